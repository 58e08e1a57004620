"""The water audit: alone from a table, or as the middle of `score`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE
from leakmap.failures.rates import Counted, rate_tables
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.layers import Layer
from leakmap.inputs.records.balance import read_balance, split_outside, with_feeders
from leakmap.inputs.records.dma_column import find_dma_column, holding_ids, named_like_a_dma
from leakmap.inputs.records.failure_log import Period, read_counts, read_failure_log
from leakmap.inputs.table import Table
from leakmap.jobs.notes import with_assumed_units
from leakmap.jobs.reading import read_tables
from leakmap.jobs.run import Run
from leakmap.jobs.writing import ToTables
from leakmap.journal import FINDING_COLUMNS, Journal
from leakmap.losses.assess import assess
from leakmap.losses.remarks import NO_ILI, Remark, notes, reasons
from leakmap.losses.scored import KEYS
from leakmap.losses.system import Outside
from leakmap.network.placing import WHOLE_NETWORK
from leakmap.outputs.us_units import with_us_units
from leakmap.reports.shown import Shown
from leakmap.reports.summary import summary_sheet
from leakmap.result import Audit
from leakmap.settings import Settings

OUTPUT = ToTables(
    lambda run, tables, title: summary_sheet(tables, run.settings.defaults, title, Shown(run.settings.units == "us"))
)


@dataclass(frozen=True)
class Inputs:
    rows: pd.DataFrame
    outside: pd.DataFrame | None
    counted: Counted | None


def read(run: Run) -> Inputs:
    journal, ids, rows, outside, counted = run.journal, DmaIds(), None, None, None
    journal.progress(5, "Reading the table")
    tables = read_tables(run, "balance", "failures")
    if "balance" in tables:
        with journal.noting("balance"):
            rows, outside = split_outside(read_balance(tables["balance"]))
            rows = _named(rows, tables["balance"])
            rows["code"] = ids.match(rows["dma_id"], tables["balance"])
            journal.total("balance", "rows", len(rows), {"audited": len(rows)})
    if "failures" in tables:
        with journal.noting("failures"):
            counted = _count(Layer.unmapped(tables["failures"]), run.period, ids)
    return Inputs(rows, outside, counted)


def work(run: Run, inputs: Inputs) -> Audit:
    method, journal, rows, counted = run.settings, run.journal, inputs.rows, inputs.counted
    journal.progress(40, "Working out the water balance")
    rows = with_defaults(rows, method, journal).assign(pressure_source="table")
    rows["pressure_source"] = rows["pressure_source"].where(rows["pressure_m"].notna())
    said = [
        Remark.stop(rows[name].isna().to_numpy(), NO_ILI, f"{name} is empty")
        for name in ("mains_km", "connections", "pressure_m")
    ]
    unused = (rows[q.HEAD.name].notna() & rows["pressure_m"].isna()).to_numpy()
    said.append(Remark(unused, "A head gives a pressure only in a score, with the connections' elevations."))
    tables, _ = audit_rows(rows, said, counted, Outside(inputs.outside), method, journal)
    findings = journal.findings()
    tables["periods"] = with_assumed_units(tables["periods"], findings)
    return Audit(**tables, findings=findings[FINDING_COLUMNS], totals=journal.totals(), assumptions=journal.assumptions)


def _named(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Without ids, rows for different periods are one DMA's. Any other row without an id stands alone."""
    nameless = rows["dma_id"].isna()
    if nameless.all() and not rows.duplicated(["period_start", "period_end"]).any():
        return rows.assign(dma_id=WHOLE_NETWORK)
    if not nameless.all():
        detail = "The row has no DMA id. It was audited alone, and is no part of the system."
        table.journal.find(Kind.missing_id, table.name, rows["place"][nameless], detail)
    names = rows["dma_id"].fillna(rows["place"].str.removeprefix(f"{table.label}, "))
    return rows.assign(dma_id=names, alone=nameless & ~nameless.all())


def with_defaults(rows: pd.DataFrame, method: Settings, journal: Journal) -> pd.DataFrame:
    for name, value in method.defaults.items():
        journal.assume(f"Where {name} is not given, it is {value:g}.")
    filled, shares = rows.fillna(dict(method.defaults)), [q.APPARENT_SHARE.name, q.UNDER_REGISTRATION.name]
    # A row that gives its apparent losses in one way must not get them by default in another.
    stated = rows[[q.APPARENT_LOSSES.name, q.APPARENT_SHARE.name]].notna().any(axis=1)
    filled.loc[stated, shares] = rows.loc[stated, shares]
    for source in (q.OWN_SOURCES, q.IMPORTED):  # what is said of the whole input holds for its metered parts
        for own, whole in ((source.margin, q.SYSTEM_INPUT.margin), (source.correction, q.SYSTEM_INPUT.correction)):
            filled[own.name] = filled[own.name].fillna(filled[whole.name])
    return with_feeders(filled)


def audit_rows(
    rows: pd.DataFrame,
    said: list[Remark],
    counted: Counted | None,
    outside: Outside,
    method: Settings,
    journal: Journal,
    for_map: bool = False,
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """The audit's tables, and what advice needs besides. `periods` keeps the order of `rows`.

    `rows` is the balance with `code` and `pressure_source`.
    """
    logged_m3 = np.full((len(rows), 3, 3), np.nan)
    if counted:
        failures, logged_m3 = counted.in_periods(rows)
        rows = rows.fillna({q.PERIOD_FAILURES.name: pd.Series(failures)})
    assessment = assess(
        rows.assign(connections=rows["connections"].mask(rows["layer_gap"])), logged_m3, outside, method
    )
    for sentence in assessment.assumptions:
        journal.assume(sentence)
    said = said + assessment.remarks
    rates = rate_tables(counted, rows, method.failure_limits) if counted else {}
    if counted and (problem := counted.log.no_period):
        text = f"No failure rate: {problem.cause} {problem.remedy.worded(journal.wording)}"
        said.append(Remark(np.ones(len(rows), bool), text))
    _record(said, rows, journal)

    head = rows[[*KEYS, *(each.name for each in q.SYSTEM), "pressure_source", "pressurised_pct"]]
    more = rows[[q.INPUT_COVERAGE.name, q.BILLED_COVERAGE.name, q.FED_BY.name]].astype({q.FED_BY.name: "str"})
    head = head.fillna({"private_pipe_km": 0, "pressurised_pct": 100})
    results = assessment.results.drop(columns="assumptions")
    periods = pd.concat(
        [head, results, more, _failure_columns(rows, counted, rates), assessment.results["assumptions"]], axis=1
    )
    periods = periods.assign(notes=notes(said, len(rows)), why_no_result=reasons(said, len(rows)))
    tables = {"periods": periods, **assessment.tables, **rates, **(assessment.over_time() if for_map else {})}
    for name in ("periods", "system", "annual"):
        tables[name]["connections"] = tables[name]["connections"].clip(upper=2.0**62).round().astype("Int64")
    if method.units == "us":
        tables = {name: with_us_units(frame) for name, frame in tables.items()}
    return tables, assessment.for_advice


def _count(layer: Layer, period: Period, ids: DmaIds) -> Counted:
    """With no map, a failure names its DMA. It need not, if there is only one."""
    table, log = layer.table, read_failure_log(layer, period)
    if len(ids) > 1:
        table.require(q.DMA_ID, find_dma_column(table, ids.names) or None)
    else:
        others = [each for each in holding_ids(table, ids.names) if each.values.text.nunique() > 1]
        table.propose(q.DMA_ID, others or named_like_a_dma(table), "Every failure counts for the one DMA.")
    code = ids.lookup(table.text(q.DMA_ID)) if table.has(q.DMA_ID) else np.zeros(len(table), int)
    lost = log.in_period & (code == NONE)
    layer.report(Kind.no_dma, np.flatnonzero(lost), "This failure names no DMA of the balance table.")
    count = read_counts(table, log)
    row = np.repeat(np.arange(len(table)), count * (log.in_period & ~lost))
    outcomes = {
        "counted": len(row),
        "outside the period, or undated": count[~log.in_period].sum(),
        "in no DMA (see findings)": count[lost].sum(),
    }
    table.journal.total("failures", "failures", count.sum(), outcomes)
    return Counted(log, row, code[row], log.asset[row], len(ids))


def _failure_columns(rows: pd.DataFrame, counted: Counted | None, rates: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Over the failure period, and so the same in each of a DMA's rows."""
    code, nothing = rows["code"].to_numpy(int), np.full(len(rows), np.nan)
    groups = {"failures": "mains", "service_failures": "service_lines", "fitting_failures": "fittings"}
    counts = {
        name: counted.count(group).reindex(code).to_numpy(float) if counted else nothing
        for name, group in groups.items()
    }
    # A log with no service lines or fittings in it does not show that none failed.
    frame = pd.DataFrame(
        {name: n if name == "failures" or (n > 0).any() else nothing for name, n in counts.items()}
    ).astype("Int64")
    rate = nothing
    if counted and (table := rates.get("failure_rates")) is not None:
        whole = table["failures_per_km_year"][(table["asset_type"] == "mains") & table["year"].isna()].to_numpy()
        rate = pd.Series(whole[:-1], pd.unique(code[code < counted.dmas])).reindex(code).to_numpy()
    frame.insert(1, "failures_per_km_year", rate)
    return frame


def _record(remarks: list[Remark], rows: pd.DataFrame, journal: Journal) -> None:
    dma, unlisted = rows["dma_id"].to_numpy(object), rows["place"].isna().to_numpy()
    place = rows["place"].fillna("DMA " + rows["dma_id"]).to_numpy(object)
    for remark in remarks:
        if remark.kind and (hit := remark.rows).any():
            source = np.where(unlisted[hit] & (remark.kind != Kind.dma_without_row), "dmas", "balance")
            journal.find(remark.kind, source, place[hit], remark.text, dma[hit], dma[hit])
