"""Values as a reader sees them: rounded, and in the units that the run asked for."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from leakmap.advice.facts import rounded
from leakmap.labels import LABELS
from leakmap.reports.us_sentences import in_us_units
from leakmap.units import MILE_KM
from leakmap.us_labels import conversion

MISSING = "–"
_MOST_NAMED = 4
_US_ONLY_HERE = {
    "failure_density": ("Failure density (per mile and year)", MILE_KM),
    "per_100_km_year": ("Failures per 100 miles and year", MILE_KM),
    **{name: (LABELS[name], MILE_KM) for name in ("per_100_km_year_low", "per_100_km_year_high")},
}
"""The label and factor of columns that have no US column beside them in a result."""


def _in_us(column: str) -> tuple[str, float] | None:
    return found[1:] if (found := conversion(column)) else _US_ONLY_HERE.get(column)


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
    names: Mapping[str, str] = field(default_factory=dict)
    """Of the DMAs that have one, by id."""

    def convert(self, values: Any, column: str) -> Any:
        return values * found[1] if self.us and (found := _in_us(column)) else values

    def label(self, column: str) -> str:
        return found[0] if self.us and (found := _in_us(column)) else LABELS.get(column, column)

    def amount(self, m3: float) -> str:
        """A volume in a sentence is no surer than two digits."""
        return rounded(self.convert(m3, "real_losses_m3"))

    def volume(self, m3: float) -> str:
        return f"{self.amount(m3)} {self.unit('real_losses_m3')}"

    def sentence(self, text: str) -> str:
        return in_us_units(text) if self.us and isinstance(text, str) else text

    def totals(self, totals: pd.DataFrame) -> pd.DataFrame:
        for unit, column in {"km": "mains_km", "m³": "nrw_m3", "m3": "nrw_m3"}.items() if self.us else ():
            totals = totals.assign(
                amount=totals["amount"].mask(totals["unit"] == unit, self.convert(totals["amount"], column)),
                unit=totals["unit"].replace(unit, self.unit(column)),
            )
        return totals

    def named(self, dma_id: str) -> str:
        name = str(self.names.get(dma_id, "")).strip()
        return f"{dma_id} ({name})" if name and name != dma_id else dma_id

    def some(self, dma_ids: Sequence[str]) -> str:
        """DMAs in a sentence."""
        names = ["DMA " * each.isdecimal() + self.named(each) for each in dma_ids]
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1:,} more"]
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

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
            return str(value) if column in ("year", "install_year") or column.endswith("id") else f"{value:,}"
        if not isinstance(value, Real):
            return (
                self.named(value) if column == "dma_id" else self.sentence(value) if column == "reason" else str(value)
            )
        if column.endswith(("ili_low", "ili_high")):  # no network gains water
            value = max(float(value), 0)
        if column == "q_value":
            return "< 0.001" if value < 0.001 else f"{value:.3f}"
        if column == "amount" and value == round(value):
            return f"{value:,.0f}"
        return f"{value:z.1f}" if column.endswith("_pct") else number(self.convert(value, column))
