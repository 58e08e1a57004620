"""Add each hydraulic state to the averages."""

from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from leakmap.arrays import Floats, Mask
from leakmap.inputs.model.solution import Averages, Structure

_STATES_KEPT = 64
"""Pumps and valves switch back and forth, so the same links are open again and again."""


class Summing:
    def __init__(self, structure: Structure, duration_s: int, clock_s: int) -> None:
        """`clock_s` is the time of day at which the run starts."""
        nodes = len(structure.node_ids)
        self.structure, self._clock_s = structure, clock_s
        self.averages = Averages(
            duration_s,
            metre_seconds=np.zeros(nodes),
            wet_s=np.zeros(nodes),
            dry_s=np.zeros(nodes),
            cut_off_s=np.zeros(nodes),
            lowest_m=np.full(nodes, np.nan),
            highest_m=np.full(nodes, np.nan),
            metre_seconds_by_hour=np.zeros((24, nodes), np.float32),
            wet_s_by_hour=np.zeros((24, nodes), np.float32),
            ever_open=np.zeros(len(structure.link_ids), bool),
            litres=np.zeros(len(structure.link_ids)),
        )
        self._fed_nodes = lru_cache(_STATES_KEPT)(self._find_fed_nodes)

    def add(self, head_m: Floats, is_open: Mask, flow_l_s: Floats, at_s: float, seconds: float) -> None:
        run, fed = self.averages, self._fed_nodes(is_open.tobytes())
        run.ever_open |= is_open
        run.litres += flow_l_s * (is_open * seconds)
        pressure = np.where(fed, head_m - self.structure.elevation_m, np.nan)
        wet = pressure > 0
        run.solved_s += float(seconds)
        metres, start = np.where(wet, pressure, 0), self._clock_s + at_s
        run.metre_seconds += metres * seconds
        for hour in range(int(start // 3600), int(np.ceil((start + seconds) / 3600))):
            within = min(start + seconds, 3600 * (hour + 1)) - max(start, 3600 * hour)
            run.metre_seconds_by_hour[hour % 24] += metres * within
            run.wet_s_by_hour[hour % 24] += wet * within
        run.wet_s += wet * seconds
        run.dry_s += (fed & ~wet) * seconds
        run.cut_off_s += ~fed * seconds
        np.fmin(run.lowest_m, pressure, out=run.lowest_m)
        np.fmax(run.highest_m, pressure, out=run.highest_m)

    def _find_fed_nodes(self, is_open: bytes) -> Mask:
        """Nodes with an open path to a tank or reservoir. The head of any other is meaningless, however believable."""
        a, b = self.structure.ends[np.frombuffer(is_open, bool)].T
        nodes = len(self.structure.node_ids)
        _, part = connected_components(coo_array((np.ones(len(a)), (a, b)), (nodes, nodes)), directed=False)
        return np.isin(part, part[~self.structure.is_junction])
