"""Burst hotspots: put the failures on the mains, cut these into segments, and find the worst and plan their renewal."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from leakmap import quantities as q
from leakmap.arrays import Floats, first_by, sum_by
from leakmap.cores import on_other_core
from leakmap.errors import InputError, refusal
from leakmap.failures import backtest
from leakmap.failures.cohorts import cohort_table
from leakmap.failures.density import Smoother, best_bandwidth_m, describe_smoothing
from leakmap.failures.forecast import account
from leakmap.failures.forecast.rates import Expected, expected_rates
from leakmap.failures.forecast.surroundings import Surroundings
from leakmap.failures.history import History
from leakmap.failures.renewal import plan_renewal
from leakmap.failures.review import ACTIVE_YEARS, SHORTEST_M, review_hotspots
from leakmap.failures.snapping import Failures, snap_failures
from leakmap.findings import Kind
from leakmap.inputs.cells.dates import Days
from leakmap.inputs.model.run import Model
from leakmap.inputs.records import left_over
from leakmap.inputs.records.failure_log import FailureLog, read_failure_log
from leakmap.inputs.records.pipes import read_diameters_mm, read_install_days, read_materials
from leakmap.inputs.table import Table
from leakmap.jobs import renewing
from leakmap.jobs.mapping import read_and_place
from leakmap.jobs.run import Run
from leakmap.jobs.writing_layers import ToGeoPackage
from leakmap.network.assets.connections import connections_along
from leakmap.network.assets.mains import Mains
from leakmap.network.assets.segments import cut_segments
from leakmap.network.geometry.graph import Graph, build_graph
from leakmap.network.placing import Placed, PlacingOptions
from leakmap.options.common import BANDWIDTH_M
from leakmap.options.jobs import NEAREST_MAIN_M
from leakmap.options.wording import column_for
from leakmap.outputs import frames, hotspot_frames
from leakmap.outputs.stretch_columns import Stretches
from leakmap.outputs.us_units import with_us_units
from leakmap.result import Hotspots

_ENOUGH_TO_CHOOSE = 20
_JUNCTION_WITHIN_M = 250
_WITH_LENGTHS = ("segments", "hotspots", "renewal", "renewal_curve", "cohorts")


OUTPUT = ToGeoPackage(("segments", "hotspots", "renewal", "failures", "findings"))


@dataclass(frozen=True)
class Inputs:
    found: Placed
    model: Model | None
    mains: Mains
    laid: Days
    log: FailureLog
    costs: renewing.Costs


def read(run: Run) -> Inputs:
    found, model = read_and_place(run, PlacingOptions(only_located=("connections",)))
    if found.mains is None or not len(found.mains.begin):
        raise refusal(found.layers["mains"].table.label, "no main has a usable geometry.", "Check the layer.")
    left_over.check_mains(found.mains.layer.table)
    laid = np.empty((0, 2), "datetime64[D]")
    with run.journal.noting("mains"):
        laid = read_install_days(found.mains.layer)
    costs: renewing.Costs = np.empty(0), np.empty(0)
    with run.journal.noting("mains"):
        costs = renewing.read_costs(run, found.mains.layer.table)
    log = read_failure_log(found.layers["failures"], run.period)
    if log.no_period:
        raise InputError(replace(log.no_period, cause=f"rates need a period, but {log.no_period.cause}"))
    return Inputs(found, model, found.mains, laid, log, costs)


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
    if fixed is None:
        enough = history.own.sum() >= _ENOUGH_TO_CHOOSE
        journal.assume(
            "The bandwidth was chosen by cross-validation."
            if enough
            else "There are too few failures to choose a bandwidth from."
        )
    street_m = bandwidth_m if fixed else _choose_bandwidth_m(graph, history, mains)
    journal.assume(describe_smoothing(street_m))
    density = on_other_core(lambda: _density(history, fixed.result() if fixed else Smoother(graph, street_m)))
    around = Surroundings(segments, mains.lines.xy_at(segments.middle), street_m)
    expected = _expected(history, around, found.layers["failures"].table)

    journal.progress(72, "Testing for hotspots")
    review = review_hotspots(history, expected.rate, settings.q_value)
    journal.assume(
        f"A hotspot fails more than the mean of {review.mean_rate:.3g} per km and year, at a false discovery rate of "
        f"{settings.q_value:g}, over {SHORTEST_M:g} m or more. It is active if it failed in the period's last "
        f"{ACTIVE_YEARS} years."
    )

    journal.progress(74, "Planning renewal")
    terms = renewing.terms_of(run, inputs.costs, mains, history, expected.rate)
    plan = plan_renewal(history, expected.rate, terms, around.place[first_by(segments.segment, around.place)])
    renewing.report_empty_plan(run, plan, mains.layer.table)
    tests = _back_tests(run, history, graph, mains, around)

    per_km_year = density.result() / failures.log.years
    table = hotspot_frames.segments_frame(found, mains, history, per_km_year, expected, review.hotspot, plan.stretch)
    spots = Stretches(review.hotspot, table, history, mains, failures, _connections(found, mains, history))
    result = Hotspots(
        segments=table,
        hotspots=hotspot_frames.hotspots_frame(spots, review, expected),
        renewal=hotspot_frames.renewal_frame(replace(spots, stretch=plan.stretch), expected, terms),
        renewal_curve=plan.curve,
        failures=hotspot_frames.failures_frame(found, failures, history, table),
        cohorts=cohort_table(history),
        backtest=backtest.shares_table(tests) if tests else None,
        backtest_leads=backtest.leads_table(tests) if tests else None,
        backtest_tenths=backtest.tenths_table(tests) if tests else None,
        findings=frames.findings_frame(journal.findings(), frames.dma_markers(found), found.ground),
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )
    in_us = _WITH_LENGTHS if settings.units == "us" else ()
    return replace(result, **{name: with_us_units(getattr(result, name)) for name in in_us})


def _expected(history: History, around: Surroundings, log: Table) -> Expected:
    expected = expected_rates(history, around)
    for sentence in filter(None, (*account.assumptions(expected), account.last_failures(history))):
        log.journal.assume(sentence)
    if detail := account.gap_in_log(expected):
        log.journal.find(Kind.failure_period_doubtful, log.name, log.label, detail)
    return expected


def _density(history: History, smoother: Smoother) -> Floats:
    """By segment: failures per km, once they are spread along the mains."""
    segments = history.segments
    spread = smoother.spread(history.position[history.own], segments.cells.begin, segments.cells.end)
    return segments.total(spread) / segments.total(segments.length_m / 1000)


def _connections(found: Placed, mains: Mains, history: History) -> Floats | None:
    """By segment."""
    if (layer := found.layers.get("connections")) is None:
        return None
    position, count = connections_along(layer, mains, NEAREST_MAIN_M.default)
    segments = history.segments
    return sum_by(segments.segment[segments.cells.edge_at(position)], count, segments.count) if len(count) else None


def _back_tests(run: Run, history: History, graph: Graph, mains: Mains, around: Surroundings) -> list[backtest.Test]:
    def surroundings(past: History) -> Surroundings:
        """Even the bandwidth is chosen from the past alone."""
        if run.settings.bandwidth_m != "auto":
            return around
        segments = past.segments
        return Surroundings(segments, mains.lines.xy_at(segments.middle), _choose_bandwidth_m(graph, past, mains))

    years = run.settings.backtest_years
    cutoffs = run.settings.backtest or (backtest.own_cutoffs(history, years) if years else ())
    if cutoffs:
        run.journal.progress(76, "Back-testing")
        later = "all later failures" if years is None else f"the next {years:g} years at most"
        run.journal.assume(f"The back-test learns everything anew up to each cut-off, and is judged on {later}.")
    return [backtest.back_test(history, surroundings, mains.lines, cutoff, years) for cutoff in cutoffs]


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

    days = log.day[failures.points.row[counted]]
    history = History(segments, pipes, failures.position[counted], days, *log.span, failures.repeated[counted])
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


def _choose_bandwidth_m(graph: Graph, history: History, mains: Mains) -> float:
    positions = history.position[history.own]
    if len(positions) < _ENOUGH_TO_CHOOSE:
        return float(BANDWIDTH_M.default)
    return best_bandwidth_m(graph, positions, mains.lines.xy_at(positions))
