"""The array types used throughout, and the groupings that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Geometries = NDArray[Any]
Shapes = NDArray[Any]
"""Geometries; or, for points, rows of x and y, which take a fraction of the time and memory."""

DAY = np.timedelta64(1, "D")

NONE = -1
"""In an array of DMA codes or of indices: no DMA, or no match."""


def sum_by(codes: Ints, values: Floats | Mask, size: int) -> Floats:
    """The sum of the values of each code from 0 to `size`, leaving out NONE."""
    return np.bincount(codes + 1, weights=values, minlength=size + 1)[1:].astype(float)


def first_by(codes: Ints, *keys: NDArray[Any]) -> Ints:
    """For each code present, the index of its entry with the lowest keys. The first key counts most."""
    order = np.argsort(codes, kind="stable")
    first = np.flatnonzero(np.diff(codes[order], prepend=NONE - 1))
    for key in keys:  # each rules out most of the entries, which is quicker than sorting by all
        if len(first) < len(order):
            values = np.asarray(key)[order]
            least = np.repeat(np.fmin.reduceat(values, first), np.diff(first, append=len(order)))
            order = order[(values == least) | np.isnan(least)]
            first = np.flatnonzero(np.diff(codes[order], prepend=NONE - 1))
    return order[first]


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and 0, 1, 2... within each."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def take(values: Ints, index: Ints) -> Ints:
    """`values[index]`, and NONE where the index is NONE."""
    return np.append(values, NONE)[index]


def among(indices: Ints, size: int) -> Mask:
    """Which of the numbers from 0 to `size` are among the indices."""
    found = np.zeros(size, bool)
    found[indices] = True
    return found


def not_alone(indices: Ints) -> Mask:
    """The entries whose index another entry has too."""
    return np.bincount(indices)[indices] > 1


def repeats(*keys: NDArray[Any]) -> Mask:
    """The rows whose keys are all those of an earlier row. Sorting by the first key alone rules out most of them."""
    ordered = np.sort(keys[0])
    rows = np.flatnonzero(np.isin(keys[0], ordered[1:][ordered[1:] == ordered[:-1]]))
    rows = rows[np.lexsort([key[rows] for key in keys])]
    same = np.logical_and.reduce([key[rows[1:]] == key[rows[:-1]] for key in keys])
    return among(rows[1:][same], len(keys[0]))
