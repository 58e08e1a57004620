"""The mains, cut at DMA boundaries into pieces that each have one DMA and a length on the ground."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from leakmap.arrays import NONE, Floats, Ints, Mask, first_by, not_alone, sum_by, take
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.layers import Layer
from leakmap.inputs.records import asset_kinds
from leakmap.network.assets.duplicates import report_duplicates
from leakmap.network.assets.model_lengths import check_lengths
from leakmap.network.dmas.cutting import cut_at_boundaries
from leakmap.network.dmas.rules import Districts, Placement, Rule, report_disagreement
from leakmap.network.geometry.ground import Ground
from leakmap.network.geometry.lines import Lines, choose

_SERVICE_LINES = (asset_kinds.SERVICE, asset_kinds.PRIVATE)


@dataclass(frozen=True)
class Mains:
    """Arrays are by piece. The drawn pieces come first, in order of position; model pipes that are not drawn follow."""

    layer: Layer
    lines: Lines
    begin: Floats
    end: Floats
    row: Ints
    code: Ints
    length_m: Floats

    @cached_property
    def asset(self) -> Ints:
        return asset_kinds.read_assets(self.layer.table)[self.row]

    @property
    def is_trunk(self) -> Mask:
        return np.asarray(self.asset == asset_kinds.TRUNK)

    def piece_at(self, position: Floats) -> Ints:
        return np.searchsorted(self.begin, position, side="right") - 1

    def snap(
        self,
        xy: Floats,
        within_m: float,
        slack_m: Floats | float = 0,
        penalty_m: Callable[[Ints, Ints], Floats] | None = None,
    ) -> tuple[Ints, Floats, Floats]:
        """For each point the nearest piece (or NONE), the position on it, and the distance.

        `penalty_m(point, row)`, at most `slack_m`, makes a main count as further off than it is.
        A tie goes to a piece in a DMA, then by DMA, then by the piece's place and length: never by row order.
        """
        point, position, distance = self.lines.nearest(xy, within_m, slack_m)
        piece = self.piece_at(position)
        cost = distance + (penalty_m(point, self.row[piece]) if penalty_m else 0)
        code, middle, rivals = self.code[piece], np.zeros((len(piece), 2)), not_alone(point)
        middle[rivals] = self.lines.xy_at((self.begin + self.end)[piece[rivals]] / 2).round(2)
        best = choose(point, len(xy), cost, code == NONE, code, *middle.T, self.length_m[piece].round(2))
        return take(piece, best), np.append(position, np.nan)[best], np.append(distance, np.nan)[best]

    def code_near(self, xy: Floats, within_m: float) -> Ints:
        return take(self.code, self.snap(xy, within_m)[0])


def lines_of(layer: Layer) -> tuple[Layer, Lines]:
    """The layer without its parts that have no length, and the others as lines."""
    kept = layer.only(shapely.length(layer.parts) > 0)
    return kept, Lines(kept.parts, kept.vertices)


def without_service_lines(layer: Layer) -> Layer:
    is_service = np.isin(asset_kinds.read_assets(layer.table), _SERVICE_LINES)
    if is_service.all():
        raise refusal(layer.table.label, "every line is marked as a service line.", "Give the layer of mains.")
    if count := is_service.sum():
        layer.table.journal.assume(f"{layer.table.label}: the lines marked as service lines ({count:,}) are left out.")
    return layer.only(~is_service[layer.owner])


def place_mains(
    layer: Layer,
    lines: Lines,
    own: Ints,
    districts: Districts,
    ground: Ground,
    stated_m: Floats | None = None,
    fallback: Ints | None = None,
) -> Mains:
    """`layer` and `lines` come from `lines_of`.

    `stated_m` are a model's own lengths by row, and `fallback` the DMAs of its pipes that are not drawn.
    """
    begin, end, line, by_polygon = cut_at_boundaries(lines, districts.polygons)
    placement = Placement(own[layer.owner[line]])
    placement.apply(Rule.POLYGON, by_polygon)
    placement.apply(Rule.ONE_ZONE, districts.whole)
    longest = first_by(line, begin - end)
    outside_own = (
        sum_by(line, (end - begin) * (by_polygon != placement.code), len(lines)) > (lines.end - lines.start) / 2
    )
    doubtful = longest[outside_own]
    report_disagreement(
        layer, layer.owner[line[doubtful]], own[layer.owner[line[doubtful]]], by_polygon[doubtful], districts
    )
    if stated_m is None:  # models draw parallel pipes on top of each other as a matter of course
        report_duplicates(layer, placement.code[longest], districts.ids)

    opens = np.flatnonzero((np.diff(line, prepend=NONE) != 0) | (np.diff(placement.code, prepend=NONE) != 0))
    begin, end, line = begin[opens], np.maximum.reduceat(end, opens) if len(opens) else end, line[opens]
    row, code, rule = layer.owner[line], placement.code[opens], placement.rule[opens]
    whole_m = (lines.end - lines.start) / ground.scale_at(lines.xy_at((lines.start + lines.end) / 2))
    if stated_m is not None:
        check_lengths(layer.table, stated_m, sum_by(layer.owner, whole_m, len(stated_m)), ground)
        whole_m = stated_m[layer.owner]
    length_m = (end - begin) / (lines.end - lines.start)[line] * whole_m[line]

    undrawn = np.flatnonzero(~layer.drawn) if stated_m is not None else np.empty(0, int)
    placement = Placement(np.append(code, own[undrawn]))
    placement.rule[: len(rule)] = rule
    if stated_m is not None and fallback is not None:
        placement.apply(
            Rule.POLYGON if districts.whole == NONE else Rule.ONE_ZONE, fallback[undrawn], slice(len(rule), None)
        )
        length_m = np.append(length_m, stated_m[undrawn])
    mains = Mains(layer, lines, begin, end, np.append(row, undrawn), placement.code, length_m)

    read_m = whole_m.sum() if stated_m is None else stated_m.sum()
    layer.table.journal.total("mains", "km", read_m / 1000, placement.outcomes(length_m / 1000))
    if (own != NONE).any() and (filled_m := length_m[placement.rule == Rule.POLYGON].sum()):
        layer.table.journal.assume(f"{filled_m / 1000:.3g} km of mains name no DMA, and count for their polygon's.")
    _report_unplaced(mains)
    if service_m := length_m[np.isin(mains.asset, _SERVICE_LINES)].sum():
        detail = (
            f"{service_m / 1000:.1f} km of it are marked as service lines, and were counted as mains. "
            "That lowers the ILI."
        )
        layer.table.journal.find(Kind.services_among_mains, "mains", layer.table.label, detail)
        layer.table.journal.share(Kind.services_among_mains, "mains", service_m / read_m)
    return mains


def _report_unplaced(mains: Mains) -> None:
    pieces = np.flatnonzero(mains.code == NONE)
    middles = np.full((len(mains.code), 2), np.nan)
    drawn = pieces[pieces < len(mains.begin)]
    middles[drawn] = mains.lines.xy_at((mains.begin[drawn] + mains.end[drawn]) / 2)
    details = pd.Series(mains.length_m[pieces].round(1)).astype("str") + " m of this main lie in no DMA."
    mains.layer.report(Kind.no_dma, mains.row[pieces], details, xy=middles[pieces])
