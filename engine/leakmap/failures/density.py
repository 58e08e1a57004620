"""Failure density along the pipes, by diffusion on their graph.

Each failure spreads like heat through the mains: it divides at junctions, turns back at dead ends, and never jumps to a
pipe that is not connected. On a long single pipe it spreads with the bandwidth as its standard deviation.
The finite-volume scheme conserves mass exactly, and its implicit steps are stable however short a pipe is.
"""

import numpy as np

from leakmap.arrays import Floats, Ints, sum_by
from leakmap.failures.diffusion import Step
from leakmap.network.geometry.graph import Graph

CANDIDATE_BANDWIDTHS_M = (800.0, 400.0, 200.0, 100.0, 50.0, 25.0)
_CELLS_PER_BANDWIDTH = 4
_STEPS = 16
_SHORTEST_CELL_M = 0.001


def describe_smoothing(bandwidth_m: float) -> str:
    return f"Failure density spreads each failure along the mains, with a bandwidth of {bandwidth_m:g} m."


class Smoother:
    def __init__(self, graph: Graph, bandwidth_m: float) -> None:
        self.bandwidth_m = bandwidth_m
        self._cells = cells = graph.divided(bandwidth_m / _CELLS_PER_BANDWIDTH)
        a, b = cells.from_node, cells.to_node
        self._length = np.maximum(cells.end - cells.begin, _SHORTEST_CELL_M)
        self._size = sum_by(np.append(a, b), np.tile(self._length / 2, 2), cells.nodes)
        flow = bandwidth_m**2 / 2 / _STEPS / self._length
        self._step = Step(cells, graph.nodes, self._size, flow)

    def spread(self, positions: Floats, begin: Floats, end: Floats, weights: Floats | float = 1) -> Floats:
        """How much of what lies at the positions ends up on each stretch from `begin` to `end`."""
        cells = self._cells
        cell, share = self._locate(positions)
        nodes = np.append(cells.from_node[cell], cells.to_node[cell])
        load = sum_by(nodes, np.append((1 - share) * weights, share * weights), cells.nodes)
        for _ in range(_STEPS):
            load = self._step.solve(load).clip(0) * self._size

        low, high = ((load / self._size)[node] * self._length for node in (cells.from_node, cells.to_node))
        before = np.append(0, np.cumsum((low + high) / 2))

        def up_to(position: Floats) -> Floats:
            cell, share = self._locate(position)
            return np.asarray(before[cell] + share * (low[cell] + (high[cell] - low[cell]) * share / 2))

        return (up_to(end) - up_to(begin)).clip(0)

    def _locate(self, position: Floats) -> tuple[Ints, Floats]:
        cells = self._cells
        cell = cells.edge_at(position)
        return cell, ((position - cells.begin[cell]) / (cells.end - cells.begin)[cell]).clip(0, 1)


def best_bandwidth_m(graph: Graph, positions: Floats, places: Floats) -> float:
    """The bandwidth at which half of the failures best predict the other half.

    The halves are drawn by each failure's rank among `places`, so that row order does not matter. The density is mixed
    with an even one in the best proportion, or a single failure on its own would force a wide bandwidth.
    """
    in_half = np.empty(len(positions), bool)
    in_half[np.lexsort(places.round(2).T)] = np.random.default_rng(0).permutation(len(positions)) % 2 == 0
    edge = graph.edge_at(positions)
    begin, end = np.maximum(positions - 1, graph.begin[edge]), np.minimum(positions + 1, graph.end[edge])
    even, mixes = 1 / (graph.end - graph.begin).sum(), np.linspace(0, 0.98, 15)[:, None]

    def likelihood(bandwidth_m: float) -> float:
        smoother = Smoother(graph, bandwidth_m)
        fitted = [
            smoother.spread(positions[h], begin[~h], end[~h]) / (end - begin)[~h] / h.sum() for h in (in_half, ~in_half)
        ]
        return float(np.log(mixes * np.concatenate(fitted) + (1 - mixes) * even).sum(axis=1).max())

    return max(CANDIDATE_BANDWIDTHS_M, key=likelihood)
