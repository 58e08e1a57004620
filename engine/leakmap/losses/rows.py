"""The rows of a balance table as values with limits, with every default that was filled in on record."""

from functools import cached_property

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Mask
from leakmap.losses.uncertain import Uncertain
from leakmap.quantities import Quantity

DEFAULT_MARGINS_PCT = {
    q.SYSTEM_INPUT: 3,
    q.OWN_SOURCES: 3,
    q.IMPORTED: 3,
    q.UNMETERED_INPUT: 20,
    q.EXPORTED: 3,
    q.BILLED_METERED: 2,
    q.BILLED_UNMETERED: 20,
    q.UNBILLED_METERED: 2,
    q.UNBILLED_UNMETERED: 50,
    q.APPARENT_LOSSES: 50,
    q.UNAUTHORISED: 50,
    q.METER_ERROR: 50,
    q.DATA_ERRORS: 50,
    q.STORAGE_LOSSES: 50,
    q.REAL_LOSSES: 20,
    q.MAINS: 2,
    q.CONNECTIONS: 2,
    q.PRIVATE_PIPE: 25,
    q.PRESSURE_HEAD: 10,
}
"""LeakMap's own choices for a utility with ordinary meters and records. No standard sets them."""

DAYS_WITHOUT_DATES = 365
NEARLY_DAYS = 15
"""A period within this of a year is one."""


class Rows:
    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self._columns: dict[str, Floats] = {}
        self.defaulted: dict[Quantity, Mask] = {}
        """The rows in which each quantity got its default margin."""

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, quantity: Quantity) -> Floats:
        if quantity.name not in self._columns:
            self._columns[quantity.name] = self.frame[quantity.name].to_numpy(float)
        return self._columns[quantity.name]

    def given(self, *quantities: Quantity) -> Mask:
        """The rows that have any of these."""
        return np.asarray(np.logical_or.reduce([~np.isnan(self[quantity]) for quantity in quantities]))

    @cached_property
    def days(self) -> Floats:
        """Both days count. NaN where only one date is given, or the end comes before the start."""
        start, end = self.frame["period_start"], self.frame["period_end"]
        days = ((end - start).dt.days + 1).to_numpy(float)
        return np.where(start.isna() & end.isna(), DAYS_WITHOUT_DATES, np.where(days > 0, days, np.nan))

    @property
    def short(self) -> Mask:
        return self.days < DAYS_WITHOUT_DATES - NEARLY_DAYS

    def measured(self, quantity: Quantity, empty: float = np.nan, margin_of: Quantity | None = None) -> Uncertain:
        """A column with its margin, or the default one. Empty cells become `empty`."""
        margin_of = margin_of or quantity
        value, margin = np.nan_to_num(self[quantity], nan=empty), self[margin_of.margin]
        if not (abs(value) > 0).any():
            return Uncertain(value)
        self.defaulted[margin_of] = self.defaulted.get(margin_of, np.False_) | (np.isnan(margin) & (abs(value) > 0))
        return Uncertain.measured(margin_of.stem, value, np.nan_to_num(margin, nan=DEFAULT_MARGINS_PCT[margin_of]))
