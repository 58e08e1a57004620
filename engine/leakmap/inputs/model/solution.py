"""What the solver process hands back."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from leakmap.arrays import Floats, Ints, Mask
from leakmap.errors import InputError
from leakmap.findings import Kind

ORDERING = "ordering"
"""Printed before EPANET orders its equations, which takes minutes for a large and densely looped model."""


@dataclass
class Structure:
    """The model's nodes and links, in metres."""

    node_ids: list[str]
    node_tags: list[str]
    is_junction: Mask
    is_reservoir: Mask
    has_demand: Mask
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


@dataclass
class Averages:
    """Running sums over the hydraulic steps, so that memory does not grow with the length of the run.

    Arrays are by node, apart from `ever_open` and `litres`, which are by link.
    """

    duration_s: int
    metre_seconds: Floats
    wet_s: Floats
    dry_s: Floats
    cut_off_s: Floats
    lowest_m: Floats
    highest_m: Floats
    metre_seconds_by_hour: Floats
    wet_s_by_hour: Floats
    ever_open: Mask
    litres: Floats
    """Net, from its start to its end."""
    solved_s: float = 0.0
    unbalanced_s: float = 0.0
    reached_s: int = 0
    stop_cause: str | None = None

    @property
    def mean_m(self) -> Floats:
        """By node, over the time that it is wet and fed; NaN if it never is."""
        return self.metre_seconds / np.where(self.wet_s > 0, self.wet_s, np.nan)


@dataclass
class Solution:
    structure: Structure
    averages: Averages
    solver: str
    doubts: list[tuple[Kind, str]]

    def flat(self) -> dict[str, Any]:
        doubts = [(kind.name, detail) for kind, detail in self.doubts]
        return vars(self.structure) | vars(self.averages) | {"solver": self.solver, "doubts": doubts}

    @classmethod
    def from_flat(cls, values: dict[str, Any]) -> "Solution":
        structure, averages = (
            {each.name: values[each.name] for each in fields(part)} for part in (Structure, Averages)
        )
        doubts = [(Kind[name], detail) for name, detail in values["doubts"]]
        return cls(Structure(**structure), Averages(**averages), values["solver"], doubts)


class EpanetRefusal(InputError):
    """One version of EPANET refuses the model. Another may run it."""
