"""One implicit step of diffusion on a graph whose edges are cut into cells.

The nodes inside an edge form a chain, which is solved on its own. Only the junctions are left for the sparse
factorisation, and they are a small share of the nodes.
"""

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from leakmap.arrays import Floats, sum_by
from leakmap.network.geometry.graph import Graph


class Step:
    """Solves size x value + flow x (value - each neighbour's value) = load.

    Nodes below `junctions` are those of the uncut graph. The others follow in order of position.
    """

    def __init__(self, cells: Graph, junctions: int, size: Floats, flow: Floats) -> None:
        a, b = cells.from_node, cells.to_node
        diagonal = size + sum_by(np.append(a, b), np.tile(flow, 2), cells.nodes)
        before = np.flatnonzero(b >= junctions)
        first, last = a[before] < junctions, b[before + 1] < junctions
        self._junctions = junctions
        # LAPACK needs at least two rows, so there are always two spare ones.
        along = np.append(-flow[before + 1] * ~last, 0)
        self._chains = dpttrf(np.append(diagonal[junctions:], [1, 1]), along)[:2]

        chain, inner = np.cumsum(first) - 1, np.tile(np.arange(len(before)), 2)
        ends = np.append(a[before][first][chain], b[before + 1][last][chain])
        pulls, shape = (flow[before] * first, flow[before + 1] * last), (len(before), junctions)
        coupling = coo_array((np.concatenate(pulls), (inner, ends)), shape).tocsr()
        coupling.eliminate_zeros()
        # How each inner node follows the junctions at the two ends of its chain.
        self._follows = coo_array((np.concatenate([*map(self._along_chains, pulls)]), (inner, ends)), shape).tocsr()

        whole = (a < junctions) & (b < junctions)
        direct = coo_array((flow[whole], (a[whole], b[whole])), (junctions, junctions))
        system = diags_array(diagonal[:junctions]) - direct - direct.T - coupling.T @ self._follows
        options = {"SymmetricMode": True}
        self._factors = splu(
            system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1, options=options
        )

    def solve(self, load: Floats) -> Floats:
        inner = load[self._junctions :]
        at_junctions = self._factors.solve(load[: self._junctions] + self._follows.T @ inner)
        return np.append(at_junctions, self._along_chains(inner) + self._follows @ at_junctions)

    def _along_chains(self, load: Floats) -> Floats:
        return np.asarray(dpttrs(*self._chains, np.append(load, [0, 0]), overwrite_b=True)[0][:-2])
