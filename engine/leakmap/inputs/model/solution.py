"""What the solver process hands back."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from leakmap.arrays import Floats, Ints, Mask
from leakmap.findings import Kind


@dataclass
class Structure:
    """The model's nodes and links, in metres."""

    node_ids: list[str]
    node_tags: list[str]
    is_junction: Mask
    is_reservoir: Mask
    elevation_m: Floats
    xy: Floats
    """NaN for a node without coordinates."""
    link_ids: list[str]
    link_tags: list[str]
    is_pipe: Mask
    starts_closed: Mask
    """Pumps never count: one that is off is no boundary."""
    ends: Ints
    length_m: Floats
    diameter_mm: Floats
    vertices: Floats
    vertex_link: Ints


class Averages:
    """Running sums over the hydraulic steps, so that memory does not grow with the length of the run."""

    def __init__(self, structure: Structure, duration_s: int, clock_s: int) -> None:
        nodes = len(structure.node_ids)
        self.structure = structure
        self.duration_s = duration_s
        self.solved_s = 0.0
        self.unbalanced_s = 0.0
        self.reached_s = 0
        self.stop_cause: str | None = None
        self.metre_seconds, self.wet_s, self.dry_s, self.cut_off_s = (np.zeros(nodes) for _ in range(4))
        self.lowest_m, self.highest_m = np.full(nodes, np.nan), np.full(nodes, np.nan)
        self.ever_open = np.zeros(len(structure.link_ids), bool)
        self.clock_s = clock_s
        """The time of day at which the run starts."""
        self.metre_seconds_by_hour, self.wet_s_by_hour = np.zeros((2, 24, nodes), np.float32)
        self._open: Mask | None = None
        self._fed = np.ones(nodes, bool)

    @property
    def mean_m(self) -> Floats:
        """By node, over the time that it is wet and fed; NaN if it never is."""
        return self.metre_seconds / np.where(self.wet_s > 0, self.wet_s, np.nan)

    def add(self, head_m: Floats, is_open: Mask, at_s: float, seconds: float) -> None:
        if self._open is None or (is_open != self._open).any():
            self._open, self._fed = is_open, self._fed_nodes(is_open)
            self.ever_open |= is_open
        pressure = np.where(self._fed, head_m - self.structure.elevation_m, np.nan)
        wet = pressure > 0
        self.solved_s += seconds
        metres, start = np.where(wet, pressure, 0), self.clock_s + at_s
        self.metre_seconds += metres * seconds
        for hour in range(int(start // 3600), int(np.ceil((start + seconds) / 3600))):
            within = min(start + seconds, 3600 * (hour + 1)) - max(start, 3600 * hour)
            self.metre_seconds_by_hour[hour % 24] += metres * within
            self.wet_s_by_hour[hour % 24] += wet * within
        self.wet_s += wet * seconds
        self.dry_s += (self._fed & ~wet) * seconds
        self.cut_off_s += ~self._fed * seconds
        np.fmin(self.lowest_m, pressure, out=self.lowest_m)
        np.fmax(self.highest_m, pressure, out=self.highest_m)

    def _fed_nodes(self, is_open: Mask) -> Mask:
        """Nodes with an open path to a tank or reservoir. The head of any other is meaningless, however believable."""
        a, b = self.structure.ends[is_open].T
        nodes = len(self.wet_s)
        _, part = connected_components(coo_array((np.ones(len(a)), (a, b)), (nodes, nodes)), directed=False)
        return np.isin(part, part[~self.structure.is_junction])


@dataclass
class Solution:
    structure: Structure
    averages: Averages
    solver: str
    doubts: list[tuple[Kind, str]] = field(default_factory=list)
