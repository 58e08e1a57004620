"""Burst hotspots: put the failures on the mains, cut these into segments, and find and rank the worst."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from leakmap import quantities as q
from leakmap.arrays import Floats, sum_by
from leakmap.cores import on_other_core
from leakmap.errors import InputError, refusal
from leakmap.failures.backtest import backtest
from leakmap.failures.clusters import find_hotspots
from leakmap.failures.cohorts import cohort_table
from leakmap.failures.density import Smoother, best_bandwidth_m, describe_smoothing
from leakmap.failures.expected import expected_rates
from leakmap.failures.history import History
from leakmap.failures.snapping import Failures, snap_failures
from leakmap.inputs.cells.dates import Days
from leakmap.inputs.model.run import Model
from leakmap.inputs.records import left_over
from leakmap.inputs.records.failure_log import FailureLog, read_failure_log
from leakmap.inputs.records.pipes import read_diameters_mm, read_install_days, read_materials
from leakmap.jobs.mapping import read_and_place
from leakmap.jobs.run import Run
from leakmap.jobs.writing import ToGeoPackage
from leakmap.journal import Journal
from leakmap.network.assets.mains import Mains
from leakmap.network.assets.segments import cut_segments
from leakmap.network.geometry.graph import Graph, build_graph
from leakmap.network.placing import Placed, PlacingOptions
from leakmap.options.common import BANDWIDTH_M
from leakmap.options.wording import column_for
from leakmap.outputs import frames, hotspot_frames
from leakmap.result import Hotspots

_ENOUGH_TO_CHOOSE = 20
_JUNCTION_WITHIN_M = 250


OUTPUT = ToGeoPackage(("segments", "hotspots", "failures", "findings"))


@dataclass(frozen=True)
class Inputs:
    found: Placed
    model: Model | None
    mains: Mains
    laid: Days
    log: FailureLog


def read(run: Run) -> Inputs:
    found, model = read_and_place(run, PlacingOptions())
    if found.mains is None or not len(found.mains.begin):
        raise refusal(found.layers["mains"].table.label, "no main has a usable geometry.", "Check the layer.")
    left_over.check_mains(found.mains.layer.table)
    laid = np.empty((0, 2), "datetime64[D]")
    with run.journal.noting("mains"):
        laid = read_install_days(found.mains.layer)
    log = read_failure_log(found.layers["failures"], run.period)
    if log.no_period:
        raise InputError(replace(log.no_period, cause=f"rates need a period, but {log.no_period.cause}"))
    return Inputs(found, model, found.mains, laid, log)


def work(run: Run, inputs: Inputs) -> Hotspots:
    settings, journal, found, mains = run.settings, run.journal, inputs.found, inputs.mains
    failures = snap_failures(found.layers["failures"], None, inputs.log, mains, found.districts, settings.snap_m)

    journal.progress(65, "Cutting the mains into segments")
    graph = build_graph(mains.lines, settings.gap_m)
    bandwidth_m = settings.bandwidth_m
    fixed = None if isinstance(bandwidth_m, str) else on_other_core(lambda: Smoother(graph, bandwidth_m))
    history = _history(inputs, graph, failures, settings.segment_m)
    segments = history.segments
    journal.assume(
        f"Segments are about {settings.segment_m:g} m long. A main's end joins any main within {settings.gap_m:g} m."
    )

    journal.progress(66, "Estimating failure rates")
    smoother = fixed.result() if fixed else Smoother(graph, _choose_bandwidth_m(graph, history, mains, journal))
    journal.assume(describe_smoothing(smoother.bandwidth_m))
    expected = expected_rates(history, smoother)

    journal.progress(74, "Testing for hotspots")
    # One burst that was logged three times is not a hotspot.
    distinct = history.own & ~(failures.repeated[failures.on_main] & ~np.isnat(history.day))
    tested = sum_by(segments.segment[history.cell], distinct, segments.count)
    mean_rate = history.failures.sum() / history.km_years.sum()
    journal.assume(
        f"A hotspot fails more than the mean of {mean_rate:.3g} per km and year, "
        f"at a false discovery rate of {settings.q_value:g}."
    )
    by_chance = mean_rate * segments.total(history.km_years)
    hotspot, q_values = find_hotspots(segments.nodes(), tested, by_chance, settings.q_value)
    tests = [backtest(history, smoother, mains.lines, cutoff) for cutoff in settings.backtest]

    table = hotspot_frames.segments_frame(found, mains, history, failures.log.years, expected, hotspot)
    return Hotspots(
        segments=table,
        hotspots=hotspot_frames.hotspots_frame(table, mains, history, failures, by_chance, q_values),
        failures=hotspot_frames.failures_frame(found, failures, history, table),
        cohorts=cohort_table(history),
        backtest=pd.concat(tests, ignore_index=True) if tests else None,
        findings=frames.findings_frame(found, journal.findings()),
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )


def _history(inputs: Inputs, graph: Graph, failures: Failures, segment_m: float) -> History:
    found, model, mains, laid = inputs.found, inputs.model, inputs.mains, inputs.laid
    table, log, counted = mains.layer.table, failures.log, failures.on_main
    if (laid[:, 0] < laid[:, 1]).any():
        table.journal.assume("A main with only a year or month of installation counts from the end of it.")
    pipes = pd.DataFrame(
        {
            "material": read_materials(table),
            "diameter_mm": read_diameters_mm(table),
            "installed": laid[:, 0].astype("datetime64[s]"),
            "in_service": laid[:, 1].astype("datetime64[s]"),
            "pressure_m": table.numbers(q.PRESSURE_HEAD, strict=False)
            if table.states_unit(q.PRESSURE_HEAD)
            else np.nan,
        }
    )
    segments = cut_segments(mains, graph, pipes["material"].factorize()[0][mains.row], segment_m)
    pipes = pipes.iloc[mains.row[segments.piece]].reset_index(drop=True)
    if model:
        pipes["pressure_m"] = pipes["pressure_m"].fillna(
            pd.Series(_model_pressure(found, model, mains.lines.xy_at(segments.middle)))
        )
    factors = {"material": "material", "diameter_mm": "diameter", "installed": "age", "pressure_m": "pressure"}
    known = [factor for name, factor in factors.items() if pipes[name].notna().any()]
    table.journal.assume(
        f"Cohorts are by {', '.join(known)}."
        if known
        else "The mains have no material, diameter or age, so they are one cohort."
    )

    history = History(segments, pipes, failures.position[counted], log.day[failures.points.row[counted]], *log.span)
    if not history.km_years.any():
        raise refusal(
            table.label,
            "every main was laid after the failure period.",
            "Check its install dates, or leave them out with {}.",
            column_for("mains", "install_date", ""),
        )
    others = ((failures.piece >= 0) & ~counted).sum()
    outcomes = {
        "of the main itself": history.own.sum(),
        "of its predecessor": (~history.own).sum(),
        "of a service line or fitting": others,
    }
    table.journal.total("failures on mains", "failures", (failures.piece >= 0).sum(), outcomes)
    if older := (~history.own).sum():
        table.journal.assume(f"{older:,} failures are older than their main, and count for its predecessor.")
    return history


def _model_pressure(found: Placed, model: Model, xy: Floats) -> Floats:
    """That of the nearest junction."""
    nodes = found.nodes
    if nodes is None:
        return np.full(len(xy), np.nan)
    metres = model.averages.mean_m[nodes.row]
    usable = nodes.drawn & model.structure.is_junction[nodes.row] & np.isfinite(metres)
    nearest = KDTree(nodes.xy[usable]).query(xy, distance_upper_bound=_JUNCTION_WITHIN_M)[1]
    return np.append(metres[usable], np.nan)[nearest]


def _choose_bandwidth_m(graph: Graph, history: History, mains: Mains, journal: Journal) -> float:
    positions = history.position[history.own]
    if len(positions) < _ENOUGH_TO_CHOOSE:
        journal.assume("There are too few failures to choose a bandwidth from.")
        return float(BANDWIDTH_M.default)
    journal.assume("The bandwidth was chosen by cross-validation.")
    return best_bandwidth_m(graph, positions, mains.lines.xy_at(positions))
