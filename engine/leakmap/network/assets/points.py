"""Connections, loggers and model nodes: points that each belong to one DMA."""

from dataclasses import dataclass

import numpy as np

from leakmap.arrays import NONE, Floats, Ints, Mask
from leakmap.findings import Kind
from leakmap.inputs.layers import Layer
from leakmap.network.assets.mains import Mains
from leakmap.network.dmas.rules import Districts, Placement, Rule, report_disagreement


@dataclass(frozen=True)
class Points:
    """Arrays are by point. The layer's parts come first; each row without geometry follows, at NaN."""

    layer: Layer
    row: Ints
    xy: Floats
    placement: Placement

    @property
    def code(self) -> Ints:
        return self.placement.code

    @property
    def drawn(self) -> Mask:
        return np.arange(len(self.row)) < len(self.layer.parts)

    def place_by_polygon(self, districts: Districts, tolerance_m: float = 0.002) -> None:
        if districts.polygons:
            drawn = self.drawn
            by_polygon = districts.polygons.code_at(self.xy[drawn], tolerance_m)
            own = np.where(self.placement.rule == Rule.OWN_COLUMN, self.code, NONE)[drawn]
            report_disagreement(self.layer, self.row[drawn], own, by_polygon, districts)
            self.placement.apply(Rule.POLYGON, by_polygon, drawn)
        self.placement.apply(Rule.ONE_ZONE, districts.whole, self.drawn)

    def place_by_nearest_main(self, mains: Mains | None, within_m: float) -> None:
        waiting = self.placement.open & self.drawn
        if mains and waiting.any():
            self.placement.apply(Rule.NEAREST_MAIN, mains.code_near(self.xy[waiting], within_m), waiting)
            self.layer.table.journal.assume(
                f"A point in no DMA polygon takes the DMA of the nearest main within {within_m:g} m."
            )

    def report_unplaced(self, what: str, among: Mask | bool = True) -> None:
        lost = self.placement.open & among & (self.drawn | (not len(self.layer.parts)))
        self.layer.report(Kind.no_dma, self.row[lost], f"This {what} lies in no DMA.", xy=self.xy[lost])


def points_of(layer: Layer, own: Ints) -> Points:
    """The layer's points, placed so far only by `own`, the DMA that each row names."""
    undrawn = np.flatnonzero(~layer.drawn)
    row = np.append(layer.owner, undrawn)
    return Points(layer, row, np.vstack([layer.vertices[0], np.full((len(undrawn), 2), np.nan)]), Placement(own[row]))
