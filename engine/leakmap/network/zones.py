"""The DMA polygons: their ids, their repair, and which of them a place lies in."""

import re

import numpy as np
import pandas as pd
import shapely

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Geometries, Ints, among, expand
from leakmap.cores import on_both_cores
from leakmap.findings import Kind
from leakmap.inputs.headers import squash
from leakmap.inputs.ids import DmaIds, share_known
from leakmap.inputs.layers import POLYGONS, Layer, marker_points, single_parts
from leakmap.inputs.table import Table, as_text
from leakmap.network.lines import Lines
from leakmap.network.patches import stand_ins

ON_EDGE_M = 0.1
"""How far a main or a model node may be from a boundary and still count as on it. Reprojection moves edges a little."""

_OVERLAP_M2 = 1.0
_EDGES_IN_A_LEAF = 8
_NESTED = 0.75
_PROBES = np.array([[np.cos(angle), np.sin(angle)] for angle in np.radians([17, 137, 257])])


class Zones:
    """`shapes[code]` is the DMA's polygon, or None.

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
        self._corner, self._next_corner = rings.xy[rings.segments], rings.xy[rings.segments + 1]

    def code_at(self, xy: Floats, tolerance_m: float = 0.002) -> Ints:
        """The DMA of each place, or NONE."""
        stand_in = stand_ins(xy, self._corner, self._next_corner, tolerance_m)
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

    def cuts(self, lines: Lines) -> Floats:
        """Every position at which a line crosses a boundary, or begins or ceases to run along one."""
        if not len(self._corner) or not len(lines):
            return np.empty(0)
        segment, edge = self._meeting(lines)
        a, b, c, d = lines.xy[segment], lines.xy[segment + 1], self._corner[edge], self._next_corner[edge]
        with np.errstate(divide="ignore", invalid="ignore"):
            t, u = (_cross(c - a, direction) / _cross(b - a, d - c) for direction in (d - c, b - a))
        shares = [np.where((t >= 0) & (t <= 1) & (u >= 0) & (u <= 1), t, np.nan), _share_if_near(c, a, b)]
        shares += [np.where(np.isnan(_share_if_near(end, c, d)), np.nan, share) for share, end in ((0, a), (1, b))]
        positions = lines.at[segment] + np.array(shares) * (lines.at[segment + 1] - lines.at[segment])
        return np.asarray(positions[np.isfinite(positions)])

    def _meeting(self, lines: Lines) -> tuple[Ints, Ints]:
        """Pairs of a line's segment and a boundary's edge whose boxes meet. The tree holds a few edges to a leaf."""
        low = np.minimum(self._corner, self._next_corner) - ON_EDGE_M
        high = np.maximum(self._corner, self._next_corner) + ON_EDGE_M
        new_ring = np.append(True, (self._corner[1:] != self._next_corner[:-1]).any(axis=1))
        first = np.flatnonzero(new_ring | (np.arange(len(low)) % _EDGES_IN_A_LEAF == 0))
        leaves = shapely.STRtree(_diagonals(np.minimum.reduceat(low, first), np.maximum.reduceat(high, first)))

        near = among(leaves.query(lines.geometry)[0], len(lines))
        segments = lines.segments[near[lines.line_of_vertex[lines.segments]]]
        segments = segments[lines.at[segments + 1] > lines.at[segments]]
        a, b = lines.xy[segments], lines.xy[segments + 1]
        found, leaf = leaves.query(_diagonals(a, b))
        pair, step = expand(np.diff(first, append=len(low))[leaf])
        found, edge = found[pair], first[leaf[pair]] + step
        meet = ((np.minimum(a, b)[found] <= high[edge]) & (np.maximum(a, b)[found] >= low[edge])).all(axis=1)
        return segments[found[meet]], edge[meet]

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
        pairs = shapely.STRtree(shapes).query(shapes, "intersects")
        larger, smaller = pairs[:, pairs[0] < pairs[1]]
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


def polygon_names(layer: Layer, ids_elsewhere: list[str]) -> pd.Series:
    table = layer.table
    if not table.has(q.DMA_ID) and (column := _guess_id_column(table, ids_elsewhere)):
        table.use(q.DMA_ID, column)
    if len(table) > 1:
        table.require(q.DMA_ID)
    elif not table.has(q.DMA_ID):
        return pd.Series(ids_elsewhere if len(ids_elsewhere) == 1 else ["1"], dtype="str")
    names = table.text(q.DMA_ID)
    missing = np.flatnonzero(names.isna())
    names.iloc[missing] = [f"unnamed {row}" for row in table.rows[missing]]
    layer.report(Kind.missing_id, missing, "The polygon has no id. It was scored on its own.", names.iloc[missing])
    table.use(q.ASSET_ID, table.columns["dma_id"].column, guessed=False)
    return names


def _guess_id_column(table: Table, ids_elsewhere: list[str]) -> str | None:
    """The one column that holds the other inputs' ids; else one named like an id; else the only one."""
    known = {
        column: share_known(pd.Series(ids_elsewhere, dtype="str"), as_text(table.frame[column]).dropna())
        for column in table.frame
    }
    best = [column for column, share in known.items() if share >= 0.5 and share == max(known.values())]
    by_name = {squash(column): column for column in best or table.frame}
    if len(by_name) == 1:
        return str(*by_name.values())
    named = next((by_name[squash(name)] for name in (*q.ZONE_NAMES, "name", "id") if squash(name) in by_name), None)
    # Row numbers match the ids 1, 2, 3 as well as the real ids do, but would pair them differently.
    if len({tuple(as_text(table.frame[column]).fillna("")) for column in best}) > 1 and squash(named) in ("id", "none"):
        return None
    return named


def _merge(parts: Geometries) -> shapely.Geometry | None:
    polygons, _ = single_parts(np.array([shapely.union_all(parts) if len(parts) != 1 else parts[0]], dtype=object))
    polygons = polygons[shapely.get_dimensions(polygons) == POLYGONS]
    return shapely.multipolygons(polygons) if len(polygons) else None


def _diagonals(a: Floats, b: Floats) -> Geometries:
    return np.asarray(shapely.linestrings(np.stack([a, b], axis=1)))


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _share_if_near(point: Floats, a: Floats, b: Floats) -> Floats:
    """How far along each segment its point lies, as a share; NaN where the point is not on it."""
    share = (((point - a) * (b - a)).sum(axis=1) / np.maximum(((b - a) ** 2).sum(axis=1), 1e-18)).clip(0, 1)
    return np.where(np.hypot(*(a + share[:, None] * (b - a) - point).T) <= ON_EDGE_M, share, np.nan)
