"""Which lines pass within a metre or so of many points.

The lines are cut into short pieces, and each piece is listed in the cells of a grid that it comes near. A point is then
measured only against the pieces in its own cell. For a city's service lines, this is several times as fast as a tree.
"""

import numpy as np

from leakmap.arrays import Floats, Ints, expand
from leakmap.cores import on_other_core

MOST_M = 2.0
_CELL_M = 16.0
_MOST_PIECES = 20
"""For each segment, on average. With longer segments the cells grow."""
_AT_ONCE = 50_000


def segments_within(start: Floats, end: Floats, xy: Floats, within_m: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Each pair of a point and a segment that are so near: the two, the share of the way along, and the distance.

    `start` and `end` have a row of x and a row of y.
    """
    (x, y), (dx, dy) = start, end - start
    squared = dx**2 + dy**2
    cell_m = max(_CELL_M, np.sqrt(squared).mean() / _MOST_PIECES) if len(x) else _CELL_M
    usable = np.flatnonzero(np.isfinite(xy).all(axis=1))
    sorting = on_other_core(lambda: _in_order(_key(*np.floor(xy[usable].T / cell_m).astype(np.int64)), usable))
    cells, segments = _listing(x, y, dx, dy, cell_m, within_m)
    keys, points = sorting.result()

    def search(part: slice) -> tuple[Ints, Ints, Floats, Floats]:
        first = np.searchsorted(cells, keys[part])
        index, step = expand(np.searchsorted(cells, keys[part], "right") - first)
        point, segment = points[part][index], segments[first[index] + step]
        px, py, ux, uy = xy[point, 0] - x[segment], xy[point, 1] - y[segment], dx[segment], dy[segment]
        share = ((px * ux + py * uy) / squared[segment].clip(1e-18)).clip(0, 1)
        metres = np.sqrt((px - share * ux) ** 2 + (py - share * uy) ** 2)
        near = metres <= within_m
        return point[near], segment[near], share[near], metres[near]

    parts = [slice(at, at + _AT_ONCE) for at in range(0, max(len(keys), 1), _AT_ONCE)]
    second = on_other_core(lambda: [search(part) for part in parts[1::2]])
    found = [search(part) for part in parts[::2]] + second.result()
    point, segment, share, metres = map(np.concatenate, zip(*found, strict=True))
    return point, segment, share, metres


def _key(column: Ints, row: Ints) -> Ints:
    return np.asarray((column << 32) + row)


def _in_order(keys: Ints, values: Ints) -> tuple[Ints, Ints]:
    order = np.argsort(keys)
    return keys[order], values[order]


def _listing(x: Floats, y: Floats, dx: Floats, dy: Floats, cell_m: float, margin_m: float) -> tuple[Ints, Ints]:
    """Cells in order, each with a segment that comes near it. A segment may be listed twice for a cell."""
    pieces = (np.maximum(abs(dx), abs(dy)) // (cell_m - 2 * margin_m)).astype(int) + 1
    segment, step = expand(pieces)
    bounds = []
    for origin, change in ((x, dx), (y, dy)):
        stride = (change / pieces)[segment]
        low = origin[segment] + step * stride + np.minimum(stride, 0) - margin_m
        bounds.append([np.floor(each / cell_m).astype(np.int64) for each in (low, low + abs(stride) + 2 * margin_m)])
    (left, right), (bottom, top) = bounds  # a piece is smaller than a cell, so it meets four at most
    wide, tall = right > left, top > bottom
    corners = ((left, bottom, slice(None)), (right, bottom, wide), (left, top, tall), (right, top, wide & tall))
    keys = np.concatenate([_key(column[which], row[which]) for column, row, which in corners])
    return _in_order(keys, np.concatenate([segment[which] for _, _, which in corners]))
