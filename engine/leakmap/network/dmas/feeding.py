"""Which DMAs feed which, by the mean flows of a model's run."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, sum_by
from leakmap.inputs.dma_ids import DmaIds, natural_order
from leakmap.inputs.model.run import Model
from leakmap.network.assets.points import Points

_TRICKLE_L_S = 0.01
_TRICKLE_SHARE = 0.01
"""Of what enters the smaller of the two DMAs."""


def fed_by(model: Model, nodes: Points, ids: DmaIds) -> pd.Series:
    """By code, the ids of the DMAs whose water enters it next. A reservoir is in no DMA, wherever it is drawn."""
    structure, run, size = model.structure, model.averages, len(ids)
    code = np.where(structure.is_reservoir, NONE, nodes.code[np.argsort(nodes.row)])
    mean_l_s = run.litres / max(run.solved_s, 1)
    flowing = abs(mean_l_s) > 0
    up, down = np.where(mean_l_s[:, None] > 0, structure.ends, structure.ends[:, ::-1])[flowing].T
    flow = abs(mean_l_s[flowing])

    crossing = code[up] != code[down]
    entering, leaving = (sum_by(code[end], flow * crossing, size) for end in (down, up))
    supply = np.maximum(entering, leaving)  # a DMA may have a well of its own
    names: list[list[str]] = [[] for _ in range(size)]
    outside = (code[up] == NONE) | crossing
    mixing, into = _Mixing(code, up[outside], down[outside], flow[outside]), code[down[outside]]
    for giver in sorted(np.flatnonzero(leaving > _TRICKLE_L_S), key=lambda each: natural_order(ids.names[each])):
        given = sum_by(into, mixing.water_of(int(giver)), size)
        for taker in np.flatnonzero(given > np.maximum(_TRICKLE_SHARE * supply.clip(max=supply[giver]), _TRICKLE_L_S)):
            if taker != giver:
                names[taker].append(ids.names[giver])
    return pd.Series([q.BETWEEN_IDS.join(each) or None for each in names], dtype="str")


class _Mixing:
    """Water mixes at each node that is in no DMA, and leaves it by each link in the same proportions."""

    def __init__(self, code: Ints, up: Ints, down: Ints, flow: Floats) -> None:
        """`code` is by node. The rest is by link, for all the links that are not within one DMA."""
        from scipy.sparse import csc_array, identity  # slow to import, and only a model needs them
        from scipy.sparse.linalg import splu

        mixers = np.where(code[[up, down]] == NONE, [up, down], NONE)  # one number does for all the other nodes
        used, ends = np.unique(mixers, return_inverse=True)
        (self._up, self._down), size = ends.reshape(2, -1), max(len(used), 1)
        self._from, self._flow, self._size = code[up], flow, size
        # A little is lost at each node, or water that is pumped in a circle would have no solution.
        through = np.maximum(*(sum_by(end, flow, size) for end in (self._up, self._down))) * (1 + 1e-9)
        self._part = np.where(code[down] == NONE, flow / through[self._down], 0)
        passed_on = csc_array((self._part * (self._from == NONE), (self._down, self._up)), (size, size))
        self._solver = splu(csc_array(identity(size) - passed_on))

    def water_of(self, dma: int) -> Floats:
        """By link, the flow whose last DMA was this one."""
        own = self._from == dma
        share = self._solver.solve(sum_by(self._down, self._part * own, self._size))
        return np.asarray(self._flow * np.where(own, 1, share[self._up]))
