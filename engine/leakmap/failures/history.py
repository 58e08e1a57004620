"""The mains' record: what each cell is, how long it was in the ground, and which failures were its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Ints, Mask
from leakmap.inputs.cells.dates import Days
from leakmap.network.assets.segments import Segments
from leakmap.units import YEAR_DAYS

DIAMETER_EDGES_MM = (0, 70, 95, 135, 185, 275, 425)
"""Between the usual sizes, so that each class holds one of 80, 100, 150 and 200 mm in any of their spellings."""
AGE_EDGES_YEARS = (0, 10, 20, 40, 60, 80, 100)
PRESSURE_EDGES_M = (0, 30, 45, 60, 80)


@dataclass(frozen=True)
class History:
    segments: Segments
    pipes: pd.DataFrame
    """By cell: `material`, `diameter_mm`, `installed`, `in_service` and `pressure_m`, each missing where unknown."""
    position: Floats
    """By failure, as is `day`."""
    day: Days
    start: np.datetime64
    end: np.datetime64
    repeated: Mask | None = None
    """By failure: whether it may be one more record of the same burst."""

    @cached_property
    def distinct(self) -> Mask:
        """By failure: its main's own, and no such record."""
        return self.own if self.repeated is None else self.own & ~(self.repeated & ~np.isnat(self.day))

    @cached_property
    def installed(self) -> Days:
        return np.asarray(self.pipes["installed"].to_numpy("datetime64[D]"))

    @cached_property
    def in_service(self) -> Days:
        """The last day on which it may have been laid. A main is often renewed for its failures earlier that year."""
        return np.asarray(self.pipes["in_service"].to_numpy("datetime64[D]"))

    @cached_property
    def exposed_from(self) -> Days:
        return np.fmax(self.in_service, self.start)

    @cached_property
    def cell(self) -> Ints:
        return self.segments.cells.edge_at(self.position)

    @cached_property
    def own(self) -> Mask:
        """A failure older than its main was its predecessor's."""
        laid = self.in_service[self.cell]
        return np.asarray(~(self.day < laid) & ~(laid > self.end))

    @cached_property
    def failures(self) -> Floats:
        """By cell."""
        return np.bincount(self.cell[self.own], minlength=len(self.pipes)).astype(float)

    @cached_property
    def km_years(self) -> Floats:
        """By cell."""
        days = (self.end - self.exposed_from).astype(float) + 1
        return np.asarray(self.segments.length_m / 1000 * days.clip(0) / YEAR_DAYS)

    def age_years(self, on: np.datetime64 | Days) -> Floats:
        """By cell; NaN where unknown."""
        return np.asarray((on - self.installed) / np.timedelta64(1, "D") / YEAR_DAYS)

    def between(self, start: np.datetime64, end: np.datetime64) -> "History":
        inside = (self.day >= start) & (self.day <= end)
        repeated = None if self.repeated is None else self.repeated[inside]
        return replace(
            self, position=self.position[inside], day=self.day[inside], start=start, end=end, repeated=repeated
        )


def class_of(values: Floats, edges: tuple[int, ...]) -> Ints:
    """1 for the first class, and 0 where the value is unknown."""
    return np.where(np.isnan(values), 0, np.searchsorted(edges, values.clip(0), side="right"))
