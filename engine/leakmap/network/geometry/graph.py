"""Mains as they are drawn, as a graph.

An end joins any main within a small gap of it, whether at that main's end or along it.
Mains that only cross do not join.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from leakmap.arrays import Floats, Ints, expand
from leakmap.network.geometry.lines import Lines
from leakmap.options.common import GAP_M


def group_linked(count: int, a: Ints, b: Ints) -> Ints:
    """A label for each of `count` things, the same for those that the pairs link, directly or not."""
    return np.asarray(
        connected_components(coo_array((np.ones(len(a)), (a, b)), (count, count)), directed=False)[1], dtype=int
    )


@dataclass(frozen=True)
class Graph:
    """Edges are stretches of the lines, in order of position, and together cover them."""

    begin: Floats
    end: Floats
    from_node: Ints
    to_node: Ints
    nodes: int

    def edge_at(self, position: Floats) -> Ints:
        return np.searchsorted(self.begin, position, side="right") - 1

    def split_at(self, positions: Floats) -> "Graph":
        """With a new node at each of the positions that lies inside an edge."""
        positions = np.unique(positions)
        edge = self.edge_at(positions)
        inside = (positions > self.begin[edge]) & (positions < self.end[edge])
        positions, edge = positions[inside], edge[inside]
        new = self.nodes + np.arange(len(positions))
        return Graph(
            np.insert(self.begin, edge + 1, positions),
            np.insert(self.end, edge, positions),
            np.insert(self.from_node, edge + 1, new),
            np.insert(self.to_node, edge, new),
            self.nodes + len(positions),
        )

    def divided(self, longest_m: float) -> "Graph":
        """Each edge cut into equal parts of at most `longest_m`."""
        length = self.end - self.begin
        parts = np.maximum(np.ceil(length / longest_m - 1e-6), 1).astype(int)
        edge, step = expand(parts - 1)
        return self.split_at(self.begin[edge] + length[edge] * (step + 1) / parts[edge])


def build_graph(lines: Lines, gap_m: float = GAP_M.default) -> Graph:
    end_at = np.append(lines.start, lines.end)
    sites, first_end, site = np.unique(
        lines.xy[np.append(lines.first, lines.last)] @ [1, 1j], return_index=True, return_inverse=True
    )
    points = shapely.points(sites.real, sites.imag)
    near, line = lines.tree.query(
        shapely.box(sites.real - gap_m, sites.imag - gap_m, sites.real + gap_m, sites.imag + gap_m)
    )
    apart = (site[line] != near) & (site[line + len(lines)] != near)
    near, line = near[apart], line[apart]
    touching = shapely.dwithin(points[near], lines.geometry[line], gap_m)
    near, line = near[touching], line[touching]
    tee_at = lines.position_of(line, points[near])

    stops = np.unique(np.append(end_at, tee_at))
    joined = np.searchsorted(stops, np.append(end_at, tee_at))
    edges = np.flatnonzero(np.diff(lines.line_at(stops)) == 0)
    # Ends that overlap a little meet twice, each on the other's main. That is one junction.
    is_tee = np.bincount(joined[len(end_at) :], minlength=len(stops)) > 0
    slivers = edges[(stops[edges + 1] - stops[edges] <= gap_m) & (is_tee[edges] | is_tee[edges + 1])]
    partners = np.append(joined[first_end[np.append(site, near)]], slivers + 1)
    node = group_linked(len(stops), np.append(joined, slivers), partners)
    return Graph(stops[edges], stops[edges + 1], node[edges], node[edges + 1], int(node.max(initial=-1)) + 1)
