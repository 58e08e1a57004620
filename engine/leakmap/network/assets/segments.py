"""The mains as segments of about equal length, however they were split into features.

Pieces of one material and DMA are strung end to end, straight on at junctions, and each string is cut into equal parts.
A cell is a part of a segment that lies on one feature and between two nodes.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from leakmap.arrays import NONE, Floats, Geometries, Ints, Mask, expand, first_by, sum_by
from leakmap.network.assets.mains import Mains
from leakmap.network.geometry.graph import Graph, group_linked

_HEADING_OVER_M = 5.0
_BUSIEST_JUNCTION = 8


@dataclass(frozen=True)
class Segments:
    """Arrays are by cell."""

    cells: Graph
    segment: Ints
    piece: Ints
    length_m: Floats
    along: Floats
    """Where the cell lies along its string, which it runs against if `backwards`."""
    backwards: Mask
    count: int

    @property
    def middle(self) -> Floats:
        return (self.cells.begin + self.cells.end) / 2

    def total(self, by_cell: Floats | Mask) -> Floats:
        return sum_by(self.segment, by_cell, self.count)

    def mean(self, by_cell: Floats) -> Floats:
        return self.total(by_cell * self.length_m) / self.total(self.length_m)

    def nodes(self) -> csr_array:
        """Which nodes each segment touches."""
        cells = self.cells
        entries = np.ones(2 * len(self.segment)), (np.tile(self.segment, 2), np.append(cells.from_node, cells.to_node))
        return (coo_array(entries, (self.count, cells.nodes)).tocsr() > 0).astype(np.int32)

    def geometry(self, mains: Mains) -> Geometries:
        order = np.lexsort((self.along, self.segment))
        parts = mains.lines.stretches(self.cells.begin[order], self.cells.end[order])
        parts[self.backwards[order]] = shapely.reverse(parts[self.backwards[order]])
        xy, part = shapely.get_coordinates(parts, return_index=True)
        segment = self.segment[order][part]
        repeat = np.append(
            False, (np.diff(xy, axis=0) == 0).all(axis=1) & (np.diff(segment) == 0) & (np.diff(part) > 0)
        )
        return np.asarray(shapely.linestrings(xy[~repeat], indices=segment[~repeat]))


def cut_segments(mains: Mains, graph: Graph, material: Ints, segment_m: float) -> Segments:
    """`material` is a code by piece."""
    graph = graph.split_at(mains.begin)
    string, offset, backwards = _strings(mains, graph, material)
    drawn = mains.end - mains.begin
    string_m = np.bincount(string, drawn)
    parts = np.maximum((string_m / segment_m).round(), 1).astype(int)
    step = (string_m / parts)[string]

    # The multiples of the step that fall inside each piece, and not within a hair of its ends.
    first, last = np.ceil((offset + 1e-4) / step), np.floor((offset + drawn - 1e-4) / step)
    piece, nth = expand(np.maximum(last - first + 1, 0).astype(int))
    inward = (first[piece] + nth) * step[piece] - offset[piece]
    cells = graph.split_at(np.where(backwards[piece], mains.end[piece] - inward, mains.begin[piece] + inward))

    middle = (cells.begin + cells.end) / 2
    piece = mains.piece_at(middle)
    along = offset[piece] + np.where(backwards[piece], mains.end[piece] - middle, middle - mains.begin[piece])
    within = np.minimum(along // step[piece], parts[string[piece]] - 1).astype(int)
    _, segment = np.unique((np.cumsum(parts) - parts)[string[piece]] + within, return_inverse=True)
    length_m = (cells.end - cells.begin) * (mains.length_m / drawn)[piece]
    return Segments(cells, segment, piece, length_m, along, backwards[piece], int(segment.max()) + 1)


def _strings(mains: Mains, graph: Graph, material: Ints) -> tuple[Ints, Floats, Mask]:
    """By piece: its string, the length of string before it, and whether it runs against the string."""
    count, drawn = len(mains.begin), mains.end - mains.begin
    xy = mains.lines.xy_at(np.append(mains.begin, mains.end))
    a, b = _joined_ends(mains, graph, material, xy)
    string = group_linked(count, a % count, b % count)
    # Ranks by place make the choices below the same for any order of rows.
    rank = np.argsort(np.lexsort(xy.round(2).T))
    ring = np.bincount(string[a % count], minlength=string.max() + 1) == np.bincount(string)
    opening = first_by(string[a % count], rank[a])
    keep = np.ones(len(a), bool)
    keep[opening[ring[string[a[opening] % count]]]] = False
    a, b = a[keep], b[keep]

    free = np.flatnonzero(np.bincount(np.append(a, b), minlength=2 * count) == 0)
    starts = free[first_by(string[free % count], rank[free])]
    pieces = np.arange(count)
    links = np.append(drawn, np.full(len(a), 1e-9)), (np.append(pieces, a), np.append(pieces + count, b))
    distance = dijkstra(coo_array(links, (2 * count,) * 2).tocsr(), directed=False, indices=starts, min_only=True)
    return string, np.minimum(distance[:count], distance[count:]), distance[count:] < distance[:count]


def _joined_ends(mains: Mains, graph: Graph, material: Ints, xy: Floats) -> tuple[Ints, Ints]:
    """Pairs of ends that continue each other. End `i` begins piece `i`, and end `i + count` ends it."""
    count, inward = len(mains.begin), np.minimum(_HEADING_OVER_M, (mains.end - mains.begin) / 2)
    heading = (mains.lines.xy_at(np.append(mains.begin + inward, mains.end - inward)) - xy).T.copy()
    heading /= np.hypot(*heading).clip(1e-12)
    node = np.append(graph.from_node[graph.edge_at(mains.begin)], graph.to_node[np.searchsorted(graph.end, mains.end)])
    ends = pd.DataFrame(
        {"node": node, "material": np.tile(material, 2), "code": np.tile(mains.code, 2), "end": np.arange(2 * count)}
    )
    ends = ends[np.bincount(node)[node] <= _BUSIEST_JUNCTION]
    a, b = ends.merge(ends, on=["node", "material", "code"])[["end_x", "end_y"]].to_numpy().T
    a, b = a[a % count != b % count], b[a % count != b % count]

    partner = np.full(2 * count, NONE)
    for _ in range(_BUSIEST_JUNCTION // 2):
        (ax, ay), (bx, by) = heading.take(a, axis=1), heading.take(b, axis=1)
        best = first_by(a, (ax * bx + ay * by).round(6), (ax + bx).round(6), (ay + by).round(6))
        wish = np.full(2 * count, NONE)
        wish[a[best]] = b[best]
        mutual = a[best][wish[b[best]] == a[best]]
        partner[mutual] = wish[mutual]
        left = (partner[a] == NONE) & (partner[b] == NONE)
        a, b = a[left], b[left]
    joined = np.flatnonzero(partner > np.arange(2 * count))
    return joined, partner[joined]
