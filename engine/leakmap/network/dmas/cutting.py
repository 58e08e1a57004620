"""Cut lines at DMA boundaries. Only the segments near a boundary are looked at."""

import numpy as np
import shapely

from leakmap.arrays import NONE, Floats, Geometries, Ints, among, expand
from leakmap.network.dmas.polygons import ON_EDGE_M, Polygons
from leakmap.network.geometry.lines import Lines

_SHORTEST_PIECE_M = 0.001
_EDGES_IN_A_LEAF = 8


def cut_at_boundaries(lines: Lines, polygons: Polygons | None) -> tuple[Floats, Floats, Ints, Ints]:
    """Stretches that each lie in one polygon or in none: begin, end, line and DMA."""
    if polygons is None:
        return lines.start, lines.end, np.arange(len(lines)), np.full(len(lines), NONE)
    cuts = np.sort(_crossings(lines, polygons))
    line = lines.line_at(cuts)
    apart = np.diff(cuts, prepend=-1) > _SHORTEST_PIECE_M
    cuts = cuts[apart & (cuts - lines.start[line] > _SHORTEST_PIECE_M) & (lines.end[line] - cuts > _SHORTEST_PIECE_M)]
    begin, end = np.sort(np.append(lines.start, cuts)), np.sort(np.append(lines.end, cuts))
    return begin, end, lines.line_at(begin), polygons.code_at(lines.xy_at((begin + end) / 2), ON_EDGE_M)


def _crossings(lines: Lines, polygons: Polygons) -> Floats:
    """Every position at which a line crosses a boundary, or begins or ceases to run along one."""
    if not len(polygons.corner) or not len(lines):
        return np.empty(0)
    segment, edge = _meeting(lines, polygons)
    a, b, c, d = lines.xy[segment], lines.xy[segment + 1], polygons.corner[edge], polygons.next_corner[edge]
    with np.errstate(divide="ignore", invalid="ignore"):
        t, u = (_cross(c - a, direction) / _cross(b - a, d - c) for direction in (d - c, b - a))
    shares = [np.where((t >= 0) & (t <= 1) & (u >= 0) & (u <= 1), t, np.nan), _share_if_near(c, a, b)]
    shares += [np.where(np.isnan(_share_if_near(end, c, d)), np.nan, share) for share, end in ((0, a), (1, b))]
    positions = lines.at[segment] + np.array(shares) * (lines.at[segment + 1] - lines.at[segment])
    return np.asarray(positions[np.isfinite(positions)])


def _meeting(lines: Lines, polygons: Polygons) -> tuple[Ints, Ints]:
    """Pairs of a line's segment and a boundary's edge whose boxes meet. The tree holds a few edges to a leaf."""
    low = np.minimum(polygons.corner, polygons.next_corner) - ON_EDGE_M
    high = np.maximum(polygons.corner, polygons.next_corner) + ON_EDGE_M
    new_ring = np.append(True, (polygons.corner[1:] != polygons.next_corner[:-1]).any(axis=1))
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


def _diagonals(a: Floats, b: Floats) -> Geometries:
    return np.asarray(shapely.linestrings(np.stack([a, b], axis=1)))


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _share_if_near(point: Floats, a: Floats, b: Floats) -> Floats:
    """How far along each segment its point lies, as a share; NaN where the point is not on it."""
    share = (((point - a) * (b - a)).sum(axis=1) / np.maximum(((b - a) ** 2).sum(axis=1), 1e-18)).clip(0, 1)
    return np.where(np.hypot(*(a + share[:, None] * (b - a) - point).T) <= ON_EDGE_M, share, np.nan)
