"""Connected stretches of main that fail more often than chance allows.

Every segment is tested alone, and with its neighbours up to a few joints away, against the network's mean rate.
The tails are exact Poisson ones, and Benjamini and Hochberg's rule corrects for the number of tests.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.csgraph import connected_components
from scipy.special import gammainc

from leakmap.arrays import NONE, Floats, Ints, Mask, first_by

_JOINTS = 3
_MOST_SEGMENTS = 9
"""In a window. A larger one is a quarter of town, not a stretch of main."""
_JOINS_IF_BELOW = 0.02
"""A segment beside a hotspot joins it if its own failures are this unlikely."""
_LONE_STUB = 0.2
"""A main that joins no other, and is under this share of the shortest hotspot, is none."""


def poisson_tail(observed: Floats, expected: Floats) -> Floats:
    """The chance of this many or more."""
    return np.where(observed > 0, gammainc(np.maximum(observed, 1), expected), 1)


def find_hotspots(
    nodes: csr_array, observed: Floats, expected: Floats, most_q: float, spans: Floats | None = None
) -> tuple[Ints, Floats]:
    """Each segment's hotspot or NONE, and each hotspot's q-value, the surest first. `nodes` are the segments'.

    `spans` are their lengths, as multiples of the shortest hotspot. No failure is placed to the metre, so a shorter
    window is tested as if it were that long.
    """
    spans = np.ones(len(observed)) if spans is None else spans
    touching = ((nodes @ nodes.T) > 0).astype(np.int32)
    q_value = _best_windows(touching, observed, expected, spans, most_q)
    member, unlikely = np.isfinite(q_value), poisson_tail(observed, expected / spans.clip(max=1)) < _JOINS_IF_BELOW
    while (joining := unlikely & ~member & (touching @ member > 0)).any():
        member |= joining
    member = _lengthened(touching, _without_loose_ends(nodes, member, observed > 0), observed, spans)

    count, label = connected_components(touching[member][:, member], directed=False)
    lowest = np.full(count, np.inf)
    np.minimum.at(lowest, label, q_value[member])
    order = np.lexsort((-np.bincount(label, (observed - expected)[member], count), lowest))
    order = order[(np.isfinite(lowest) & (np.bincount(label, spans[member], count) >= _LONE_STUB))[order]]
    rank, hotspot = np.full(count, NONE), np.full(len(observed), NONE)
    rank[order] = np.arange(len(order))
    hotspot[member] = rank[label]
    return hotspot, lowest[order]


def _best_windows(touching: csr_array, observed: Floats, expected: Floats, spans: Floats, most_q: float) -> Floats:
    """By segment: the q-value of the significant window that it lies in, or infinity.

    Only windows that do not overlap count as discoveries. Otherwise the many windows around one strong hotspot would
    lower the bar for all others.
    """
    reach = [eye_array(len(observed), dtype=np.int32, format="csr")[touching @ observed > 0]]
    for _ in range(_JOINTS):
        reach.append(((reach[-1] @ touching) > 0).astype(np.int32))
    windows, tests = vstack(reach, format="csr"), len(observed) * (_JOINTS + 1)
    windows = windows[np.diff(windows.indptr) <= _MOST_SEGMENTS]
    p = poisson_tail(windows @ observed, windows @ expected / (windows @ spans).clip(max=1))
    candidates = np.flatnonzero(p <= most_q * (p <= most_q).sum() / tests)

    chosen: list[float] = []
    window_of = np.full(len(observed), NONE)
    for window in candidates[np.lexsort((-(windows @ observed)[candidates], p[candidates]))]:
        members = windows.indices[windows.indptr[window] : windows.indptr[window + 1]]
        if (window_of[members] == NONE).all():
            window_of[members] = len(chosen)
            chosen.append(p[window])
    q = np.minimum.accumulate((np.array(chosen) * tests / np.arange(1, len(chosen) + 1))[::-1])[::-1]
    return np.append(np.where(q <= most_q, q, np.inf), np.inf)[window_of]


def _without_loose_ends(nodes: csr_array, member: Mask, failed: Mask) -> Mask:
    """A segment that never failed stays only as a link between others."""
    while True:
        shared = nodes.T @ member.astype(np.int32) > 1
        loose = member & ~failed & (nodes @ shared.astype(np.int32) < 2)
        if not loose.any():
            return member
        member = member & ~loose


def _lengthened(touching: csr_array, member: Mask, observed: Floats, spans: Floats) -> Mask:
    """Each stretch that is too short takes in the neighbour that failed most, or else the longest, until it is not."""
    while True:
        label = connected_components(touching[member][:, member], directed=False)[1]
        short = np.bincount(label, spans[member])[label] < 1
        row, other = touching[np.flatnonzero(member)[short]].nonzero()
        stretch, other = label[short][row][~member[other]], other[~member[other]]
        if not len(other):
            return member
        member = member.copy()
        member[other[first_by(stretch, -observed[other], -spans[other].round(4))]] = True
