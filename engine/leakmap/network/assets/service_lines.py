"""Private pipes and service lines: which main each reaches, and how much of it is private."""

from dataclasses import dataclass

import numpy as np

from leakmap.arrays import NONE, Floats, Ints, among, sum_by, take
from leakmap.findings import Kind
from leakmap.inputs.layers import Layer
from leakmap.network.assets.duplicates import report_duplicates
from leakmap.network.assets.mains import Mains
from leakmap.network.dmas.rules import Districts, Placement, Rule, report_disagreement
from leakmap.network.geometry.graph import group_linked
from leakmap.network.geometry.ground import Ground
from leakmap.network.geometry.lines import Lines, choose

_REACHES_MAIN_M = 0.25
_JOINS_LINE_M = 0.05
_REACHES_CONNECTION_M = 1.0


@dataclass(frozen=True)
class Services:
    """Arrays are by line."""

    lines: Lines
    code: Ints
    private_m: Floats
    supplied_by: Ints
    """The DMA of the main that the line reaches, else the one that its own column names."""

    def code_reaching(self, xy: Floats) -> Ints:
        """The DMA that supplies the service line at each point, or NONE."""
        if (self.supplied_by == NONE).all():
            return np.full(len(xy), NONE)
        point, position, _ = self.lines.nearest(xy, _REACHES_CONNECTION_M)
        code = self.supplied_by[self.lines.line_at(position)]
        return take(code, choose(point, len(xy), code == NONE, code))


def place_services(
    layer: Layer,
    own: Ints,
    mains: Mains | None,
    districts: Districts,
    ground: Ground,
    street_part_m: float | None,
    nearest_main_m: float,
) -> Services:
    """Lines that touch away from the mains are one service, and the street part is taken off each service once."""
    lines, journal = Lines(layer.parts, layer.vertices), layer.table.journal
    middle = lines.xy_at((lines.start + lines.end) / 2)
    length_m = (lines.end - lines.start) / ground.scale_at(middle)
    ends, line_of_end = lines.xy[np.append(lines.first, lines.last)], np.tile(np.arange(len(lines)), 2)
    piece, _, distance = (
        mains.snap(ends, _REACHES_MAIN_M) if mains else (np.full(len(ends), NONE), None, np.zeros(len(ends)))
    )

    free = piece == NONE
    end, other, _, _ = lines.within(ends[free], _JOINS_LINE_M)
    service = group_linked(len(lines), line_of_end[free][end], other)
    count = int(service.max(initial=NONE)) + 1
    reached = np.full(count, NONE)
    taps = np.flatnonzero(~free)
    if mains:
        code = mains.code[piece[taps]]
        reached = take(code, choose(service[line_of_end[taps]], count, distance[taps].round(3), code))

    placement = Placement(own[layer.owner])
    placement.apply(Rule.SERVICE_LINE, reached[service])
    if districts.polygons:
        by_polygon = districts.polygons.code_at(middle)
        report_disagreement(layer, layer.owner, own[layer.owner], by_polygon, districts)
        placement.apply(Rule.POLYGON, by_polygon)
    placement.apply(Rule.ONE_ZONE, districts.whole)
    if mains:
        placement.apply(Rule.NEAREST_MAIN, mains.code_near(middle[placement.open], nearest_main_m), placement.open)
    layer.report(
        Kind.no_dma, layer.owner[placement.open], "This private pipe lies in no DMA.", xy=middle[placement.open]
    )
    report_duplicates(layer, placement.code, districts.ids)

    service_m = sum_by(service, length_m, count)
    private_m = length_m * ((service_m - (street_part_m or 0)).clip(0) / service_m.clip(1e-9))[service]
    outcomes = placement.outcomes(private_m / 1000) | {
        "taken off as the street part": (length_m - private_m).sum() / 1000
    }
    journal.total("private_pipes", "km", length_m.sum() / 1000, outcomes)
    touching = among(service[line_of_end[taps]], count).sum()
    if street_part_m is None and touching > count / 2:
        detail = (
            f"{touching:,} of its {count:,} pipes reach a main, so they look like whole service lines. "
            "All of their length was counted as private, which raises the UARL and lowers the ILI."
        )
        journal.find(Kind.whole_service_lines, "private_pipes", layer.table.label, detail)
    return Services(
        lines, placement.code, private_m, np.where(reached[service] == NONE, own[layer.owner], reached[service])
    )
