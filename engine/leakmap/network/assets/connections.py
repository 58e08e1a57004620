"""Service connections: how many each point stands for, and its DMA."""

from dataclasses import dataclass

import numpy as np

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints
from leakmap.findings import Kind
from leakmap.inputs.layers import Layer
from leakmap.network.assets.duplicates import report_duplicates
from leakmap.network.assets.mains import Mains
from leakmap.network.assets.points import Points, points_of
from leakmap.network.assets.service_lines import Services
from leakmap.network.dmas.rules import Districts, Rule

_NO_PRIVATE_PIPE_M = 999
"""From here up, a length is a code for "unknown"."""


@dataclass(frozen=True)
class Connections:
    points: Points
    count: Floats
    """By point."""

    def private_pipe_m(self, stated_m: float | None, street_part_m: float) -> Floats:
        """By point, from the layer's column of lengths per connection. `stated_m` fills its gaps."""
        layer = self.points.layer
        each = layer.table.numbers(q.PRIVATE_PIPE_EACH)
        unknown = ~((each >= 0) & (each < _NO_PRIVATE_PIPE_M))
        if stated_m is None:
            detail = (
                f"Its private pipe length is empty, negative or {_NO_PRIVATE_PIPE_M} m or more, and was taken as 0."
            )
            layer.report(Kind.bad_value, np.flatnonzero(unknown), detail)
        elif unknown.any():
            layer.table.journal.assume(
                f"{unknown.sum():,} connections have no private pipe length, and got {stated_m:g} m."
            )
        return (np.where(unknown, stated_m or 0, each) - street_part_m).clip(0)[self.points.row] * self.count


def place_connections(
    layer: Layer, own: Ints, mains: Mains | None, services: Services | None, districts: Districts, nearest_main_m: float
) -> Connections:
    points = points_of(layer, own)
    if services:
        waiting = points.placement.open & points.drawn
        points.placement.apply(Rule.SERVICE_LINE, services.code_reaching(points.xy[waiting]), waiting)
    points.place_by_polygon(districts)
    points.place_by_nearest_main(mains, nearest_main_m)
    points.report_unplaced("connection")
    report_duplicates(layer, points.code[points.drawn], districts.ids)

    count = counts_of(layer, points.row)
    layer.table.journal.total("connections", "connections", count.sum(), points.placement.outcomes(count))
    return Connections(points, count)


def counts_of(layer: Layer, row: Ints) -> Floats:
    """Each point is one connection, unless its row has a count, which its points then share."""
    if not layer.table.has(q.COUNT):
        return np.ones(len(row))
    stated = layer.table.numbers(q.COUNT)
    usable = (stated >= 0) & (stated == stated.round())
    layer.report(
        Kind.bad_value, np.flatnonzero(~usable), "Its count is empty or not a whole number, and was taken as 1."
    )
    column = layer.table.columns["count"].column
    layer.table.journal.assume(
        f'{layer.table.label}: each point stands for as many connections as its column "{column}" says.'
    )
    if none := (stated == 0).sum():
        detail = f'{none:,} points have 0 in column "{column}", and so stand for no connection.'
        layer.table.journal.find(Kind.bad_value, layer.table.name, layer.table.label, detail)
    return np.where(usable[row], stated[row] / np.bincount(row)[row], 1.0)


def connections_along(layer: Layer, mains: Mains, within_m: float) -> tuple[Floats, Floats]:
    """For the points that have a main nearby: the position on the nearest, and how many each stands for."""
    points = points_of(layer, np.full(len(layer.table), NONE))
    count, position = counts_of(layer, points.row), np.full(len(points.row), np.nan)
    position[points.drawn] = mains.snap(points.xy[points.drawn], within_m)[1]
    near, journal = np.isfinite(position), layer.table.journal
    journal.assume(f"A connection is on the nearest main within {within_m:g} m.")
    outcomes = {"on a main": count[near].sum(), "near no main": count[~near].sum()}
    journal.total("connections", "connections", count.sum(), outcomes)
    if not near.all():
        detail = f"{count[~near].sum():,.0f} connections have no main within {within_m:g} m, and were not counted."
        journal.find(Kind.connection_far_from_main, layer.table.name, layer.table.label, detail)
    return position[near], count[near]
