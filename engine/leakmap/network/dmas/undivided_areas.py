"""Places that no boundary separates, so that one of them can be looked up for all."""

import numpy as np

from leakmap.arrays import NONE, Floats, Ints, expand

_CELLS_PER_PLACE = 4
_WORTH_IT = 2000


def stand_ins(xy: Floats, a: Floats, b: Floats, margin: float) -> Ints:
    """For each place, the index of one that is on the same side of every edge from `a` to `b`. It may be its own.

    On a grid, the cells within `margin` of an edge are marked. A run of unmarked cells in a column is one patch.
    """
    own = np.arange(len(xy))
    if len(xy) < _WORTH_IT or not len(a):
        return own
    low, high = np.minimum(a, b).min(axis=0), np.maximum(a, b).max(axis=0)
    cell = max((high - low).max() / np.sqrt(_CELLS_PER_PLACE * len(xy)), 4 * margin)
    shape = ((high - low) // cell).astype(int) + 5

    def cells_of(places: Floats) -> Ints:
        """Whatever is off the grid goes to its rim, which no edge reaches."""
        x, y = (((places[:, axis] - low[axis]) / cell + 2).clip(0, shape[axis] - 1).astype(int) for axis in (0, 1))
        return x * shape[1] + y

    # Steps of half a cell, with the margin, have boxes that touch no cells but those of their corners.
    steps = np.ceil(abs(b - a).max(axis=1) / (cell / 2)).astype(int).clip(1)
    edge, step = expand(steps)
    stride = ((b - a) / steps[:, None])[edge]
    middle, reach = a[edge] + stride * (step[:, None] + 0.5), abs(stride) / 2 + margin
    marked = np.zeros(shape.prod(), bool)
    for corner in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        marked[cells_of(middle + reach * corner)] = True

    # A run that passes from the end of one column to the start of the next stays on the rim, outside every edge.
    at = cells_of(xy)
    patch, clear = np.cumsum(marked, dtype=np.int32)[at], ~marked[at]
    chosen = np.full(patch.max() + 1, NONE)
    chosen[patch[clear]] = own[clear]
    return np.where(clear, chosen[patch], own)
