"""Score DMAs: read, place, measure, balance, and map the results back onto the mains."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, sum_by
from leakmap.failures.density import Density
from leakmap.failures.snapping import Failures, snap_failures
from leakmap.findings import WARNING, Kind
from leakmap.inputs.balance import read_balance
from leakmap.inputs.failure_log import read_failure_log
from leakmap.inputs.layers import DIMENSIONS, read_layer, read_table
from leakmap.inputs.model.run import solving
from leakmap.jobs.periods import match_rows, score_periods
from leakmap.journal import Journal
from leakmap.network.graph import build_graph
from leakmap.network.inventory import inventory
from leakmap.network.mains import Mains
from leakmap.network.survey import Inputs, Survey, survey
from leakmap.outputs import frames
from leakmap.result import Result
from leakmap.settings import Reading


@dataclass(frozen=True)
class Settings:
    date_from: np.datetime64 | None
    date_to: np.datetime64 | None
    snap_m: float
    nearest_main_m: float
    bandwidth_m: float
    private_pipe_m: float | None
    street_part_m: float | None
    pressure_weighting: str
    country_group: str


def score(data: Mapping[str, Any], readings: Mapping[str, Reading], settings: Settings, journal: Journal) -> Result:
    with solving(data["model"], readings["model"], journal) if "model" in data else nullcontext() as solved:
        journal.progress(2, "Reading the tables")
        tables = {
            name: read_table(data[name], readings[name], journal) for name in ("balance", "node_dmas") if name in data
        }
        balance = read_balance(tables["balance"]) if "balance" in tables else None
        layers = {}
        for step, name in enumerate(name for name in DIMENSIONS if name in data):
            journal.progress(5 + 4 * step, f"Reading the {name.replace('_', ' ')}")
            layers[name] = read_layer(data[name], readings[name], journal)
        model = solved(28, 42) if solved else None

    balance_ids = [] if balance is None else list(balance["dma_id"].dropna().unique())
    found = survey(
        Inputs(layers, model, tables.get("node_dmas"), balance_ids),
        journal,
        settings.nearest_main_m,
        settings.street_part_m,
    )
    ids = found.districts.ids

    journal.progress(65, "Working out the water balance")
    measured = inventory(
        found, model, journal, settings.private_pipe_m, settings.street_part_m, settings.pressure_weighting
    )
    rows = None if balance is None else match_rows(balance, tables["balance"], ids)
    _report_unknown_dmas(found, len(measured), journal)
    each_m = (
        None if settings.private_pipe_m is None else max(settings.private_pipe_m - (settings.street_part_m or 0), 0)
    )
    periods = score_periods(rows, measured, ids, journal, each_m, settings.country_group)

    journal.progress(70, "Mapping the failures")
    failures = None
    if layer := found.layers.get("failures"):
        log = read_failure_log(layer, settings.date_from, settings.date_to)
        failures = snap_failures(layer, log, found.mains, found.districts, settings.snap_m)
    on_mains = _failures_on_mains(found.mains, failures, settings.bandwidth_m, journal) if found.mains else {}

    findings = journal.findings()
    periods = _point_to_findings(_with_failure_rates(periods, failures, measured), findings)
    latest = periods.drop_duplicates("code", keep="last")
    mains = None
    if found.mains:
        scores = latest.set_index("code")[["ili", "ili_band"]].reindex(found.mains.code).reset_index(drop=True)
        mains = frames.mains_frame(found, found.mains, dict(scores.items()) | on_mains)
    return Result(
        dmas=frames.on_map(latest.drop(columns="code"), frames.dma_shapes(found)[latest["code"]], found.ground),
        periods=periods.drop(columns="code"),
        mains=mains,
        nodes=frames.nodes_frame(found, found.nodes, model) if model and found.nodes else None,
        failures=frames.failures_frame(found, failures) if failures else None,
        findings=frames.findings_frame(found, findings),
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )


def _report_unknown_dmas(found: Survey, surveyed: int, journal: Journal) -> None:
    if zones := found.districts.zones:
        names = found.districts.ids.names[len(zones.shapes) : surveyed]
        detail = "Features name this DMA in their own column, but it has no polygon. It was scored all the same."
        journal.find(Kind.unknown_dma, "dmas", zones.layer.table.label, detail, names, names)


def _failures_on_mains(mains: Mains, failures: Failures | None, bandwidth_m: float, journal: Journal) -> dict[str, Any]:
    pieces, drawn = len(mains.row), len(mains.begin)
    density: Floats = np.full(pieces, np.nan)
    if failures is None:
        return {"failures": pd.array(density, dtype="Int64"), "failure_density": density}
    if drawn and np.isfinite(failures.log.years):
        journal.assume(f"Failure density spreads each failure along the mains, with a bandwidth of {bandwidth_m:g} m.")
        smoothed = Density(build_graph(mains.lines), failures.position[failures.on_main], bandwidth_m)
        density[:drawn] = (
            smoothed.failures_between(mains.begin, mains.end) / (mains.length_m[:drawn] / 1000) / failures.log.years
        )
    counts = sum_by(failures.piece, failures.on_main, pieces)
    return {"failures": pd.array(counts, dtype="Int64"), "failure_density": density}


def _with_failure_rates(periods: pd.DataFrame, failures: Failures | None, measured: pd.DataFrame) -> pd.DataFrame:
    """The rate is per km of the mains that the failures were snapped to, whatever length the table states."""
    notes = periods.pop("notes")
    counts = rates = pd.Series(np.nan, index=periods.index)
    if failures:
        by_dma = measured.assign(failures=sum_by(failures.code, failures.code >= 0, len(measured)))
        surveyed = by_dma.reindex(periods["code"]).reset_index(drop=True)
        counts, km = surveyed["failures"], surveyed["mains_km"].fillna(periods["mains_km"])
        rates = counts / km.where(km > 0) / failures.log.years
        if failures.log.no_period:
            notes = notes + f" No failure rate: {failures.log.no_period}."
    return periods.assign(failures=counts.astype("Int64"), failures_per_km_year=rates, notes=notes.str.strip())


def _point_to_findings(periods: pd.DataFrame, findings: pd.DataFrame) -> pd.DataFrame:
    """Whoever reads only the DMA's row must still learn that its inputs are in doubt."""
    noted = findings["kind"].str.startswith("implausible")
    doubts = findings[(findings["severity"] == WARNING) & (findings["input"] != "balance") & ~noted]
    counts = doubts.groupby(["dma_id", "kind"]).size().reset_index(name="count")
    items = counts["kind"].str.replace("_", " ") + " (" + counts["count"].astype("str") + ")"
    summary = (" See findings: " + items.groupby(counts["dma_id"]).agg(", ".join).astype("str") + ".").to_dict()
    for_all = " ".join(findings["detail"][findings["kind"] == Kind.assumed_unit.name])
    nowhere = findings["kind"].isin([Kind.no_geometry.name, Kind.wrong_geometry.name, Kind.bad_coordinates.name])
    lost = findings["input"][nowhere & (findings["input"] != "dmas")].value_counts()
    for name, count in lost.items():
        for_all += f" {count:,} of the {name.replace('_', ' ')} have no usable geometry, and may belong here."
    notes = periods["notes"] + periods["dma_id"].map(summary).astype("str").fillna("") + f" {for_all.strip()}"
    return periods.assign(notes=notes.str.strip())
