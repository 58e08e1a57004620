"""Failure density along the pipes, by diffusion on their graph.

Each failure spreads like heat through the mains: it divides at junctions, turns back at dead ends, and never jumps to a
pipe that is not connected. On a long single pipe it spreads with the bandwidth as its standard deviation.
The finite-volume scheme conserves mass exactly, and its implicit steps are stable however short a pipe is.
"""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from leakmap.arrays import Floats, sum_by
from leakmap.network.graph import Graph

_CELLS_PER_BANDWIDTH = 4
_STEPS = 16
_SHORTEST_CELL_M = 0.001


class Density:
    def __init__(self, graph: Graph, positions: Floats, bandwidth_m: float) -> None:
        self._cells = cells = graph.divided(bandwidth_m / _CELLS_PER_BANDWIDTH)
        a, b = cells.from_node, cells.to_node
        length = np.maximum(cells.end - cells.begin, _SHORTEST_CELL_M)
        size = sum_by(np.append(a, b), np.tile(length / 2, 2), cells.nodes)

        cell = cells.edge_at(positions)
        share = ((positions - cells.begin[cell]) / length[cell]).clip(0, 1)
        load = sum_by(np.append(a[cell], b[cell]), np.append(1 - share, share), cells.nodes)

        flow = bandwidth_m**2 / 2 / _STEPS / length
        entries = (
            np.concatenate([flow, flow, -flow, -flow]),
            (np.concatenate([a, b, a, b]), np.concatenate([a, b, b, a])),
        )
        system = (coo_array(entries, (cells.nodes,) * 2) + diags_array(size)).tocsc()
        solve = splu(
            system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1, options={"SymmetricMode": True}
        ).solve
        for _ in range(_STEPS):
            load = solve(load).clip(0) * size
        per_m = load / size
        self._at_begin, self._at_end = per_m[a] * length, per_m[b] * length
        self._before = np.append(0, np.cumsum((self._at_begin + self._at_end) / 2))

    def failures_between(self, begin: Floats, end: Floats) -> Floats:
        """The smoothed number of failures on each stretch."""
        return (self._up_to(end) - self._up_to(begin)).clip(0)

    def _up_to(self, position: Floats) -> Floats:
        cells = self._cells
        cell = cells.edge_at(position)
        share = ((position - cells.begin[cell]) / (cells.end - cells.begin)[cell]).clip(0, 1)
        low, high = self._at_begin[cell], self._at_end[cell]
        return np.asarray(self._before[cell] + share * (low + (high - low) * share / 2))
