"""Score DMAs: read, place, measure, balance, and map the results back onto the mains."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from leakmap.failures.on_mains import FailureDensity
from leakmap.failures.snapping import snap_failures
from leakmap.findings import WARNING, Kind
from leakmap.inputs.layers import read_table
from leakmap.inputs.records.balance import read_balance
from leakmap.inputs.records.failure_log import Period, read_failure_log
from leakmap.jobs.audit import audit_rows, note_assumed_units, with_defaults
from leakmap.jobs.periods import join_inventory, latest, match_rows
from leakmap.jobs.reading import read_and_place
from leakmap.journal import Journal
from leakmap.losses import worklist
from leakmap.network.inventory import inventory
from leakmap.network.placing import Placed, PlacingOptions
from leakmap.outputs import frames
from leakmap.outputs.us_units import with_us_units
from leakmap.result import Result
from leakmap.settings import N1, Method, Reading


@dataclass(frozen=True)
class Settings:
    snap_m: float
    nearest_main_m: float
    bandwidth_m: float
    private_pipe_m: float | None
    street_part_m: float | None
    pressure_weighting: str


def score(
    data: Mapping[str, Any],
    readings: Mapping[str, Reading],
    settings: Settings,
    method: Method,
    period: Period,
    journal: Journal,
) -> Result:
    journal.progress(2, "Reading the tables")
    tables = {
        name: read_table(data[name], readings[name], journal) for name in ("balance", "node_dmas") if name in data
    }
    balance = read_balance(tables["balance"]) if "balance" in tables else None
    balance_ids = [] if balance is None else list(balance["dma_id"].dropna().unique())
    density = FailureDensity(settings.bandwidth_m)
    options = PlacingOptions(tables.get("node_dmas"), balance_ids, settings.nearest_main_m, settings.street_part_m)
    found, model = read_and_place(
        data, readings, replace(options, on_lines=density.prepare) if "failures" in data else options, journal
    )
    ids = found.districts.ids

    journal.progress(65, "Mapping the failures")
    failures = None
    if layer := found.layers.get("failures"):
        log = read_failure_log(layer, period)
        failures = snap_failures(layer, found.failure_dmas, log, found.mains, found.districts, settings.snap_m)
        density.begin(found.mains, failures, journal)

    journal.progress(72, "Working out the water balance")
    measured = inventory(
        found, model, journal, settings.private_pipe_m, settings.street_part_m, settings.pressure_weighting
    )
    matched = None if balance is None else match_rows(balance, tables["balance"], ids)
    _report_unknown_dmas(found, len(measured), journal)
    rows, said = join_inventory(matched, measured, ids, journal, settings.private_pipe_m, settings.street_part_m)
    rows = with_defaults(rows, method, journal)
    counted = failures.counted(len(ids) if found.failure_dmas is not None else len(measured)) if failures else None
    audit = audit_rows(rows, said, counted, method, journal)

    findings = journal.findings()
    audit["periods"] = _point_to_findings(note_assumed_units(audit["periods"], findings), findings)
    dmas = latest(audit["periods"], rows)
    work = _worklist(dmas, rows.loc[dmas.index], findings, method, journal)
    dmas = dmas.set_axis(rows["code"][dmas.index])
    mains = None
    if found.mains:
        scores = dmas[["ili", "ili_band", "band_certain"]].reindex(found.mains.code).reset_index(drop=True)
        mains = frames.mains_frame(found, found.mains, dict(scores.items()) | density.columns(found.mains, failures))
    return Result(
        **audit,
        dmas=frames.on_map(dmas, frames.dma_shapes(found)[dmas.index], found.ground),
        worklist=work,
        mains=mains,
        nodes=frames.nodes_frame(found, found.nodes, model) if model and found.nodes else None,
        failures=frames.failures_frame(found, failures) if failures else None,
        findings=frames.findings_frame(found, findings),
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )


def _worklist(
    dmas: pd.DataFrame, rows: pd.DataFrame, findings: pd.DataFrame, method: Method, journal: Journal
) -> pd.DataFrame:
    serious = findings["kind"].str.startswith("implausible") | (findings["kind"] == Kind.losses_disagree.name)
    doubted = rows["place"].isin(findings["place"][serious])
    work = worklist.worklist(dmas, rows.assign(doubted=doubted), method.failure_limits.get("mains"))
    if work["pressure_saving_m3_year"].notna().any():
        journal.assume(f"Where they are not given, min_pressure_m is {worklist.MIN_PRESSURE_M:g} and n1 is {N1:g}.")
    if (
        dmas["failures_per_km_year"].notna().any()
        and dmas["ili"].notna().any()
        and "mains" not in method.failure_limits
    ):
        journal.assume(f"Renewal is advised above {worklist.RENEW_ABOVE_PER_KM_YEAR:g} failures per km and year.")
    return with_us_units(work) if method.units == "us" else work


def _report_unknown_dmas(found: Placed, surveyed: int, journal: Journal) -> None:
    if polygons := found.districts.polygons:
        names = found.districts.ids.names[len(polygons.shapes) : surveyed]
        detail = "Features name this DMA in their own column, but it has no polygon. It was scored all the same."
        journal.find(Kind.unknown_dma, "dmas", polygons.layer.table.label, detail, names, names)


def _point_to_findings(periods: pd.DataFrame, findings: pd.DataFrame) -> pd.DataFrame:
    """Whoever reads only the DMA's row must still learn that its inputs are in doubt."""
    noted = findings["kind"].str.startswith(("implausible", "components"))
    doubts = findings[(findings["severity"] == WARNING) & (findings["input"] != "balance") & ~noted]
    counts = doubts.groupby(["dma_id", "kind"]).size().reset_index(name="count")
    items = counts["kind"].str.replace("_", " ") + " (" + counts["count"].astype("str") + ")"
    summary = (" See findings: " + items.groupby(counts["dma_id"]).agg(", ".join).astype("str") + ".").to_dict()
    for_all = " ".join(
        findings["detail"][findings["kind"] == Kind.services_among_mains.name].radd("The whole mains layer: ")
    )
    nowhere = findings["kind"].isin([Kind.no_geometry.name, Kind.wrong_geometry.name, Kind.bad_coordinates.name])
    lost = findings["input"][nowhere & (findings["input"] != "dmas")].value_counts()
    for name, count in lost.items():
        for_all += f" {count:,} of the {name.replace('_', ' ')} have no usable geometry, and may belong here."
    notes = periods["notes"] + periods["dma_id"].map(summary).astype("str").fillna("") + f" {for_all.strip()}"
    return periods.assign(notes=notes.str.strip())
