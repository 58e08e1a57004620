"""The water audit: alone from a table, or as the middle of `score`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE
from leakmap.failures.rates import Counted, rate_tables
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.layers import Layer, read_table
from leakmap.inputs.records.balance import read_balance
from leakmap.inputs.records.failure_log import Period, read_counts, read_failure_log
from leakmap.inputs.table import Table
from leakmap.journal import FINDING_COLUMNS, Journal
from leakmap.losses.assess import KEYS, assess
from leakmap.losses.remarks import Remark, notes
from leakmap.network.placing import WHOLE_NETWORK
from leakmap.outputs.us_units import with_us_units
from leakmap.result import Audit
from leakmap.settings import Method, Reading


def audit(
    data: Mapping[str, Any], readings: Mapping[str, Reading], method: Method, period: Period, journal: Journal
) -> Audit:
    journal.progress(5, "Reading the table")
    table = read_table(data["balance"], readings["balance"], journal)
    rows, ids = read_balance(table), DmaIds()
    rows = _named(rows, table)
    rows["code"] = ids.match(rows["dma_id"], table)
    journal.total("balance", "rows", len(rows), {"audited": len(rows)})
    counted = None
    if "failures" in data:
        counted = _count(Layer.unmapped(read_table(data["failures"], readings["failures"], journal)), period, ids)

    journal.progress(40, "Working out the water balance")
    rows = with_defaults(rows, method, journal).assign(pressure_source="table")
    rows["pressure_source"] = rows["pressure_source"].where(rows["pressure_m"].notna())
    said = [
        Remark(rows[name].isna().to_numpy(), f"No ILI: {name} is empty.")
        for name in ("mains_km", "connections", "pressure_m")
    ]
    tables = audit_rows(rows, said, counted, method, journal)
    findings = journal.findings()
    tables["periods"] = note_assumed_units(tables["periods"], findings)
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


def with_defaults(rows: pd.DataFrame, method: Method, journal: Journal) -> pd.DataFrame:
    for name, value in method.defaults.items():
        journal.assume(f"Where {name} is not given, it is {value:g}.")
    filled, shares = rows.fillna(dict(method.defaults)), [q.APPARENT_SHARE.name, q.UNDER_REGISTRATION.name]
    # A row that gives its apparent losses in one way must not get them by default in another.
    stated = rows[[q.APPARENT_LOSSES.name, q.APPARENT_SHARE.name]].notna().any(axis=1)
    filled.loc[stated, shares] = rows.loc[stated, shares]
    for source in (q.OWN_SOURCES, q.IMPORTED):  # what is said of the whole input holds for its metered parts
        for own, whole in ((source.margin, q.SYSTEM_INPUT.margin), (source.correction, q.SYSTEM_INPUT.correction)):
            filled[own.name] = filled[own.name].fillna(filled[whole.name])
    return filled


def audit_rows(
    rows: pd.DataFrame, said: list[Remark], counted: Counted | None, method: Method, journal: Journal
) -> dict[str, pd.DataFrame]:
    """The audit's tables. `periods` keeps the order of `rows`.

    `rows` is the balance with `code` and `pressure_source`.
    """
    logged_m3 = np.full((len(rows), 3, 3), np.nan)
    if counted:
        failures, logged_m3 = counted.in_periods(rows)
        rows = rows.fillna({q.PERIOD_FAILURES.name: pd.Series(failures)})
    assessment = assess(rows.assign(connections=rows["connections"].mask(rows["layer_gap"])), logged_m3, method)
    for sentence in assessment.assumptions:
        journal.assume(sentence)
    said = said + assessment.remarks
    rates = rate_tables(counted, rows, method.failure_limits) if counted else {}
    if counted and counted.log.no_period:
        said.append(Remark(np.ones(len(rows), bool), f"No failure rate: {counted.log.no_period}."))
    _record(said, rows, journal)

    head = rows[[*KEYS, *(each.name for each in q.SYSTEM), "pressure_source", "pressurised_pct"]]
    head = head.fillna({"private_pipe_km": 0, "pressurised_pct": 100})
    results = assessment.results.drop(columns="assumptions")
    periods = pd.concat(
        [head, results, _failure_columns(rows, counted, rates), assessment.results["assumptions"]], axis=1
    )
    tables = {"periods": periods.assign(notes=notes(said, len(rows))), **assessment.tables, **rates}
    for name in ("periods", "system"):
        tables[name]["connections"] = tables[name]["connections"].clip(upper=2.0**62).round().astype("Int64")
    return {name: with_us_units(frame) for name, frame in tables.items()} if method.units == "us" else tables


def note_assumed_units(periods: pd.DataFrame, findings: pd.DataFrame) -> pd.DataFrame:
    units = " ".join(findings["detail"][findings["kind"] == Kind.assumed_unit.name])
    return periods.assign(notes=(periods["notes"] + f" {units}").str.strip())


def _count(layer: Layer, period: Period, ids: DmaIds) -> Counted:
    """With no map, a failure names its DMA. It need not, if there is only one."""
    table, log = layer.table, read_failure_log(layer, period)
    if len(ids) > 1:
        table.require(q.DMA_ID)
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
    for remark in remarks:
        if remark.kind and remark.rows.any():
            hit = rows.loc[remark.rows, ["place", "dma_id"]]
            source = np.where(hit["place"].isna() & (remark.kind != Kind.dma_without_row), "dmas", "balance")
            journal.find(
                remark.kind,
                source,
                hit["place"].fillna("DMA " + hit["dma_id"]),
                remark.text,
                hit["dma_id"],
                hit["dma_id"],
            )
