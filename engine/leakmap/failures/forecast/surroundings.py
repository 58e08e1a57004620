"""What lies around each segment: its street, along the mains, and its district, across the ground.

Both sum columns of values by segment, with a weight of about 1 close by and less with distance.
"""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from leakmap.arrays import Floats, Ints, sum_by
from leakmap.network.assets.segments import Segments

DISTRICT_M = 400.0
"""The standard deviation of the district's weights."""
_SHORTEST_CELL_M = 0.01
_BATCHES = 8


class Surroundings:
    def __init__(self, segments: Segments, xy: Floats, street_m: float) -> None:
        """`xy` is the middle of each cell."""
        self.street_m = street_m
        self.place: Ints = np.argsort(np.lexsort(xy.round(2).T))
        """By cell: its rank by where it lies."""
        self._prepare_streets(segments)
        self._prepare_districts(np.column_stack([segments.mean(axis) for axis in xy.T]))

    def _prepare_streets(self, segments: Segments) -> None:
        """One implicit step of diffusion: along a single pipe, the weights fall by e every `street_m`."""
        cells = segments.cells
        length = np.maximum(cells.end - cells.begin, _SHORTEST_CELL_M)
        ends, others = np.append(cells.from_node, cells.to_node), np.append(cells.to_node, cells.from_node)
        # These hold exactly for a cell of any length.
        size = np.tile(self.street_m * np.tanh(length / self.street_m / 2), 2)
        flow = np.tile(self.street_m / np.sinh(np.minimum(length / self.street_m, 50)), 2)
        shape = cells.nodes, cells.nodes
        system = diags_array(sum_by(ends, size + flow, cells.nodes)) - coo_array((flow, (ends, others)), shape)
        options = {"SymmetricMode": True}
        self._factors = splu(
            system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1, options=options
        )
        share = np.tile(length / segments.total(length)[segments.segment] / 2, 2)
        self._nodes = coo_array((share, (np.tile(segments.segment, 2), ends)), (segments.count, cells.nodes)).tocsr()

    def _prepare_districts(self, xy: Floats) -> None:
        """Segments are gathered into squares, of which only those with mains are kept."""
        side = DISTRICT_M / 2
        corners, self._square = np.unique(((xy - xy.min(axis=0)).round(2) // side) @ [1, 1j], return_inverse=True)
        tree = KDTree(np.column_stack([corners.real, corners.imag]) * side)
        pairs = tree.sparse_distance_matrix(tree, 2.6 * DISTRICT_M, output_type="ndarray")
        weights = np.exp(-((pairs["v"] / DISTRICT_M) ** 2) / 2)
        self._near = coo_array((weights, (pairs["i"], pairs["j"])), (len(corners),) * 2).tocsr()
        self._gather = coo_array((np.ones(len(xy)), (self._square, np.arange(len(xy))))).tocsr()

    def own_weights(self, chosen: Ints) -> Floats:
        """By district and street: what each of the chosen segments, which come in order of place, weighs in its own.

        They are taken a few batches at a time, in which they seldom lie close together.
        """
        batch, marks = np.arange(len(chosen)) % _BATCHES, np.zeros((len(self._square), _BATCHES))
        marks[chosen, batch] = 1
        return np.array([np.ones(len(chosen)), self.street(marks)[chosen, batch].clip(max=1)])

    def street(self, columns: Floats) -> Floats:
        return np.asarray(2 * self.street_m * (self._nodes @ self._factors.solve(self._nodes.T @ columns))).clip(0)

    def district(self, columns: Floats) -> Floats:
        return np.asarray((self._near @ (self._gather @ columns))[self._square])
