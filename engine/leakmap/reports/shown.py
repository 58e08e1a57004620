"""Values as a reader sees them: rounded, and in the units that the run asked for."""

import datetime as dt
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from leakmap.labels import LABELS
from leakmap.us_labels import conversion

MISSING = "–"


def number(value: float) -> str:
    size = abs(value)
    return f"{value:z,.{0 if size >= 100 or not size else 1 if size >= 10 else 2 if size >= 0.1 else 3}f}"


def period(row: Any) -> str:
    start, end = row["period_start"], row["period_end"]
    if pd.isna(start) or pd.isna(end):
        return "a year without dates" if pd.isna(start) and pd.isna(end) else "an incomplete period"
    if (start.year, start.day_of_year) == (end.year, 1) and end.is_year_end:
        return str(start.year)
    return f"{start:%Y-%m-%d} to {end:%Y-%m-%d}"


@dataclass(frozen=True)
class Shown:
    us: bool

    def convert(self, values: Any, column: str) -> Any:
        return values * found[2] if self.us and (found := conversion(column)) else values

    def label(self, column: str) -> str:
        return found[1] if self.us and (found := conversion(column)) else LABELS.get(column, column)

    def unit(self, column: str) -> str:
        return self.label(column).rpartition("(")[2].rstrip(")")

    def text(self, value: Any, column: str = "") -> str:
        if pd.isna(value):
            return MISSING
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, dt.date):
            return f"{value:%Y-%m-%d}"
        if isinstance(value, Integral):
            return str(value) if column == "year" or column.endswith("id") else f"{value:,}"
        if not isinstance(value, Real):
            return str(value)
        if column.endswith(("ili_low", "ili_high")):  # no network gains water
            value = max(float(value), 0)
        if column == "q_value":
            return "< 0.001" if value < 0.001 else f"{value:.3f}"
        if column == "amount" and value == round(value):
            return f"{value:,.0f}"
        return f"{value:z.1f}" if column.endswith("_pct") else number(self.convert(value, column))
