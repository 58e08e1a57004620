"""The DMA polygons: their repair, and which of them a place lies in."""

import re

import numpy as np
import pandas as pd
import shapely

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Geometries, Ints
from leakmap.cores import on_both_cores
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.layers import Layer
from leakmap.network.dmas.polygon_ids import polygon_names
from leakmap.network.dmas.undivided_areas import stand_ins
from leakmap.network.geometry.lines import Lines
from leakmap.shapes import POLYGONS, marker_points, single_parts

ON_EDGE_M = 0.1
"""How far a main or a model node may be from a boundary and still count as on it. Reprojection moves edges a little."""

_OVERLAP_M2 = 1.0
_INSIDES_MEET = "T********"
_NESTED = 0.75
_PROBES = np.array([[np.cos(angle), np.sin(angle)] for angle in np.radians([17, 137, 257])])


class Polygons:
    """`shapes[code]` is the DMA's polygon, or None. Each edge of a boundary runs from `corner` to `next_corner`.

    Where DMAs overlap or share an edge the larger one wins, unless the smaller is nested in it.
    """

    def __init__(self, layer: Layer, ids: DmaIds, ids_elsewhere: list[str]) -> None:
        self.layer = layer
        self.code_of_row = ids.define(polygon_names(layer, ids_elsewhere))
        repeated = np.flatnonzero(pd.Series(self.code_of_row).duplicated(keep=False))
        detail = "Several polygons have this id. They were scored as one DMA."
        layer.report(Kind.duplicate_id, repeated, detail, ids.spell(self.code_of_row[repeated]))

        parts = self._repaired(ids)
        code = self.code_of_row[layer.owner]
        self.shapes: Geometries = np.array([_merge(parts[code == dma]) for dma in range(len(ids))], dtype=object)
        shapely.prepare(self.shapes)
        self._order = self._precedence(ids)
        rings = Lines(shapely.get_rings(shapely.get_parts(self.shapes[self._order])))
        self.corner, self.next_corner = rings.xy[rings.segments], rings.xy[rings.segments + 1]

    def names(self) -> pd.Series:
        """By code. A DMA of several polygons has the first name among them."""
        return self.layer.table.text(q.DMA_NAME).groupby(self.code_of_row).first().astype("str")

    def code_at(self, xy: Floats, tolerance_m: float = 0.002) -> Ints:
        """The DMA of each place, or NONE."""
        stand_in = stand_ins(xy, self.corner, self.next_corner, tolerance_m)
        asked, code = stand_in == np.arange(len(xy)), np.full(len(xy), NONE)
        code[asked] = self._probe(xy[asked], tolerance_m)
        return code[stand_in]

    def _probe(self, xy: Floats, tolerance_m: float) -> Ints:
        """Three probes around it make a place on an edge belong to both sides."""
        code = np.full(len(xy), NONE)
        by_x = np.argsort(xy[:, 0])
        x, y = xy[by_x].T
        for dma in self._order:
            left, bottom, right, top = shapely.bounds(self.shapes[dma]) + tolerance_m * np.array([-1, -1, 1, 1])
            low, high = np.searchsorted(x, [left, right])
            near = by_x[low:high][(y[low:high] >= bottom) & (y[low:high] <= top)]
            for offset in _PROBES * tolerance_m:
                near = near[code[near] == NONE]
                code[near[shapely.intersects_xy(self.shapes[dma], *(xy[near] + offset).T)]] = dma
        return code

    def _repaired(self, ids: DmaIds) -> Geometries:
        """The parts, each made valid. Parts of one feature that overlap are mended when they are merged."""
        layer = self.layer
        rows, feature = np.unique(layer.owner, return_inverse=True)
        whole = shapely.multipolygons(layer.parts, indices=feature) if len(rows) else layer.parts
        invalid = ~shapely.is_valid(whole)
        faults = [re.fullmatch(r"(.*)\[(\S+) ([^ \]]+).*", text) for text in shapely.is_valid_reason(whole[invalid])]
        details = [
            f"The polygon is invalid ({fault[1].lower() if fault else 'no area'}), and was repaired."
            for fault in faults
        ]
        xy = np.array([fault.groups()[1:] if fault else (np.nan, np.nan) for fault in faults], dtype=float)
        layer.report(Kind.invalid_polygon, rows[invalid], details, ids.spell(self.code_of_row[rows[invalid]]), xy)
        parts, broken = layer.parts.copy(), invalid[feature]
        parts[broken] = shapely.make_valid(parts[broken], method="structure", keep_collapsed=False)
        return parts

    def _precedence(self, ids: DmaIds) -> Ints:
        """The codes of the drawn DMAs, each before those that it wins against. Reports where they overlap."""
        codes = np.flatnonzero(~shapely.is_missing(self.shapes))
        # Areas within a few per cent count as equal and go by id, so that the order is the same in every CRS.
        codes = codes[np.argsort(-np.round(20 * np.log(shapely.area(self.shapes[codes])) + 0.3), kind="stable")]
        shapes = self.shapes[codes]
        pairs = shapely.STRtree(shapes).query(shapes)
        pairs = pairs[:, pairs[0] < pairs[1]]
        larger, smaller = pairs[:, shapely.relate_pattern(*shapes[pairs], _INSIDES_MEET)]
        shared = on_both_cores(shapely.intersection, shapes[larger], shapes[smaller])
        area = shapely.area(shared)
        depth = np.bincount(smaller, area > _NESTED * shapely.area(shapes[smaller]), len(codes))

        real = (area > _OVERLAP_M2) & (area > shapely.length(shared) * ON_EDGE_M / 4)
        inner = depth[smaller] > depth[larger]
        winners, losers = (
            ids.spell(codes[np.where(inner, *pair)[real]]) for pair in ((smaller, larger), (larger, smaller))
        )
        details = [
            f'DMAs "{one}" and "{other}" overlap by {size:,.0f} m². '
            f'What lies there and names no DMA of its own went to "{one}".'
            for one, other, size in zip(winners, losers, area[real], strict=True)
        ]
        table = self.layer.table
        xy = marker_points(shared[real])
        table.journal.find(Kind.overlapping_dmas, table.name, table.label, details, winners, losers, xy)
        return codes[np.argsort(-depth, kind="stable")]


def _merge(parts: Geometries) -> shapely.Geometry | None:
    polygons, _ = single_parts(np.array([shapely.union_all(parts) if len(parts) != 1 else parts[0]], dtype=object))
    polygons = polygons[shapely.get_dimensions(polygons) == POLYGONS]
    return shapely.multipolygons(polygons) if len(polygons) else None
