"""The average pressure of each DMA, from the model, from loggers or from a column on the DMAs."""

from dataclasses import dataclass

import numpy as np
import shapely

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, sum_by, take
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.model.run import Model
from leakmap.network.assets.connections import Connections
from leakmap.network.assets.points import Points
from leakmap.network.dmas.polygons import Polygons
from leakmap.network.geometry.lines import choose
from leakmap.network.placing import Placed
from leakmap.network.pressure.logger_heights import correction_m
from leakmap.network.pressure.model_doubts import report_missing_elevations, report_other_pressure

_APART_M = 1e8
"""Each DMA is lifted this far above the last, so that one search finds the nearest point of the same DMA."""
_MOST_M = 300

_WEIGHTED = {"connections": "weighted by connections", "length": "weighted by pipe length", "plain": "plain mean"}


@dataclass(frozen=True)
class Pressures:
    """By DMA: NaN and None where this source has nothing."""

    metres: Floats
    source: list[str | None]
    notes: list[str | None]
    critical_m: Floats
    """The lowest pressure at any time, at a place that serves customers."""
    critical_node: list[str | None]


def from_model(model: Model, nodes: Points, connections: Connections | None, weighting: str, ids: DmaIds) -> Pressures:
    """The mean over junctions and time, leaving out the time that a junction is dry or cut off."""
    structure, run = model.structure, model.averages
    code = np.where(structure.is_junction[nodes.row], nodes.code, NONE)
    weights = {"length": adjoining_length_m(model)[nodes.row], "plain": np.ones(len(code))}
    if weighting == "plain":
        del weights["length"]
    elif weighting == "connections" and connections:
        weights = {"connections": _connections_nearest(nodes.xy, code, connections)} | weights
    metres, source = _mean(code, run.metre_seconds[nodes.row], run.wet_s[nodes.row], weights, len(ids), "model")

    junctions = sum_by(code, np.ones(len(code)), len(ids))
    notes = [[model.caveat] if model.caveat else [] for _ in range(len(ids))]
    for kind, seconds, state in (
        (Kind.dry_junction, run.dry_s[nodes.row], "at or below zero pressure"),
        (Kind.cut_off_junction, run.cut_off_s[nodes.row], "cut off from every source"),
    ):
        share = 100 * seconds / max(run.solved_s, 1)
        hit = (share > 0) & structure.is_junction[nodes.row]
        details = [
            f"The junction is {state} for {value:.3g} % of the run. That time was left out." for value in share[hit]
        ]
        nodes.layer.report(kind, nodes.row[hit], details, ids.spell(code[hit]), nodes.xy[hit])
        for dma, total in enumerate(sum_by(code, share, len(ids))):
            if total:
                notes[dma].append(f"{total / junctions[dma]:.2g} % of junction-hours are {state}, and left out.")
    report_missing_elevations(model, nodes, code, ids)
    with_demand = {name: weight * structure.has_demand[nodes.row] for name, weight in weights.items()}
    served_m = _mean(code, run.metre_seconds[nodes.row], run.wet_s[nodes.row], with_demand, len(ids), "")[0]
    report_other_pressure(model, nodes, metres, served_m, ids)

    nearest = weights.get("connections")
    if connections and nearest is None:
        nearest = _connections_nearest(nodes.xy, code, connections)
    critical = _critical(model, nodes, code, np.zeros(len(code), bool) if nearest is None else nearest > 0, len(ids))
    names = np.array([*structure.node_ids, None])[take(nodes.row, critical)]
    lowest = np.append(run.lowest_m[nodes.row], np.nan)[critical]
    return Pressures(metres, source, [" ".join(note) or None for note in notes], lowest, list(names))


def from_points(found: Placed, points: Points, weighting: str) -> Pressures:
    """Readings at the same place share that place's weight, so a logger's series may be given as it is."""
    layer, connections, ids = points.layer, found.connections, found.districts.ids
    layer.table.require(q.PRESSURE_HEAD)
    values = layer.table.numbers(q.PRESSURE_HEAD)
    values = np.where(_believable(values), values, np.nan)
    detail = f"Its pressure is empty, zero, negative or over {_MOST_M} m, and was left out."
    layer.report(Kind.bad_value, np.flatnonzero(np.isnan(values)), detail)
    values = values[points.row]
    code = np.where(values > 0, points.code, NONE)
    outcomes = points.placement.outcomes(values > 0) | {
        "without a pressure (see findings)": float((~(values > 0)).sum())
    }
    layer.table.journal.total("pressure_points", "points", len(values), outcomes)

    site = _sites(points.xy, code)[1]
    weights = {"plain": np.where(site == NONE, 1, 1 / np.bincount(site + 1)[site + 1])}
    if weighting == "connections" and connections:
        weights = {"connections": _connections_nearest(points.xy, code, connections)} | weights
    change_m = correction_m(found, points, values, code)
    values = np.nan_to_num(values) + np.nan_to_num(change_m)
    metres, source = _mean(code, values, np.ones(len(values)), weights, len(ids), "pressure points")
    for dma in np.unique(code[np.isfinite(change_m)]):
        source[dma] = f"{source[dma]}, corrected to the mean elevation"
    return Pressures(metres, source, [None] * len(ids), np.full(len(ids), np.nan), [None] * len(ids))


def from_polygons(polygons: Polygons, ids: DmaIds) -> Pressures:
    """The polygons of one DMA count by their area."""
    layer, column = polygons.layer, polygons.layer.table.columns[q.PRESSURE_HEAD.name].column
    values = layer.table.numbers(q.PRESSURE_HEAD, strict=False)
    usable = _believable(values)
    detail = f'Its "{column}" is no believable pressure, and was left out.'
    layer.report(Kind.bad_value, np.flatnonzero(layer.table.filled(q.PRESSURE_HEAD) & ~usable), detail)
    area = sum_by(layer.owner, shapely.area(layer.parts), len(values)).clip(1) * usable
    metres = _mean(polygons.code_of_row, np.nan_to_num(values), np.ones(len(values)), {"plain": area}, len(ids), "")[0]
    return Pressures(
        metres,
        [None if np.isnan(value) else "DMA layer" for value in metres],
        [None] * len(ids),
        np.full(len(ids), np.nan),
        [None] * len(ids),
    )


def _believable(metres: Floats) -> Mask:
    """Codes such as 9999 are left out. If most are that high, the unit is wrong, and the DMA's mean will show it."""
    positive = metres > 0
    return positive & (metres <= max(_MOST_M, 2 * np.median(metres[positive]) if positive.any() else 0))


def by_hour_of_day(model: Model, nodes: Points, size: int) -> Floats:
    """By DMA and hour of the clock, weighted by pipe length. NaN in the hours that the run does not cover."""
    run, code = model.averages, np.where(model.structure.is_junction[nodes.row], nodes.code, NONE)
    weights = {"length": adjoining_length_m(model)[nodes.row], "plain": np.ones(len(code))}
    hours = zip(run.metre_seconds_by_hour[:, nodes.row], run.wet_s_by_hour[:, nodes.row], strict=True)
    return np.column_stack([_mean(code, amount, time, weights, size, "")[0] for amount, time in hours])


def _critical(model: Model, nodes: Points, code: Ints, near_connections: Mask, size: int) -> Ints:
    """By DMA, the junction with the lowest pressure: of those nearest to some connection, else of those with demand.

    One without demand at a pump, valve or tank serves nobody, however near the houses are.
    """
    structure, run = model.structure, model.averages
    at_works = structure.ends[~structure.is_pipe | ~structure.is_junction[structure.ends].all(axis=1)]
    demand, lowest_m = structure.has_demand[nodes.row], np.where(run.wet_s > 0, run.lowest_m, np.nan)[nodes.row]
    serving = near_connections & (demand | ~np.isin(nodes.row, at_works))
    usable = np.flatnonzero((code != NONE) & np.isfinite(lowest_m))
    return take(usable, choose(code[usable], size, ~serving[usable], ~(serving | demand)[usable], lowest_m[usable]))


def adjoining_length_m(model: Model) -> Floats:
    """Half the length of the pipes at each node."""
    structure = model.structure
    pipes = structure.is_pipe
    return sum_by(structure.ends[pipes].ravel(), np.repeat(structure.length_m[pipes] / 2, 2), len(structure.node_ids))


def _mean(
    code: Ints, amount: Floats, time: Floats, weights: dict[str, Floats], size: int, name: str
) -> tuple[Floats, list[str | None]]:
    """For each DMA, the mean under the first of the weights that gives it any."""
    metres = np.full(size, np.nan)
    source: list[str | None] = [None] * size
    for method, weight in weights.items():
        total = sum_by(code, weight * time, size)
        fresh = np.isnan(metres) & (total > 0)
        metres[fresh] = sum_by(code, weight * amount, size)[fresh] / total[fresh]
        source = [f"{name}, {_WEIGHTED[method]}" if new else old for old, new in zip(source, fresh, strict=True)]
    return metres, source


def _sites(xy: Floats, code: Ints) -> tuple[Floats, Ints]:
    """The distinct places of the points that have a DMA, lifted by DMA, and the site of each point or NONE."""
    usable = (code != NONE) & np.isfinite(xy).all(axis=1)
    site = np.full(len(code), NONE)
    place = np.unique(xy[usable] @ [1, 1j], return_inverse=True)[1]
    _, first, site[usable] = np.unique(place * (code.max(initial=0) + 1) + code[usable], True, True)
    return np.column_stack([xy, code * _APART_M])[usable][first], site


def _connections_nearest(xy: Floats, code: Ints, connections: Connections) -> Floats:
    """How many of its DMA's connections each point is the nearest to. Points at one place, or as near, share them."""
    from scipy.spatial import KDTree  # slow to import, and only pressures by place need it

    sites, site = _sites(xy, code)
    customers = connections.points
    usable = np.flatnonzero(customers.drawn & (customers.code != NONE))
    usable = usable[np.argsort(customers.code[usable], kind="stable")]  # neighbours are searched for faster in turn
    if not len(sites) or not len(usable):
        return np.zeros(len(code))
    lifted = np.column_stack([customers.xy, customers.code * _APART_M])[usable]
    distance, nearest = KDTree(sites).query(lifted, k=2, distance_upper_bound=_APART_M / 2, workers=2)
    second = np.where(distance[:, 1] <= distance[:, 0] + 0.001, 0.5, 0)
    shares = np.column_stack([1 - second, second]) * connections.count[usable, None]
    served = np.bincount(nearest.ravel(), shares.ravel(), len(sites) + 1)
    served[-1] = 0
    return np.asarray(served[site] / np.bincount(site + 1)[site + 1])
