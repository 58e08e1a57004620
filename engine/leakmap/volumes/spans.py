"""Volumes over spans of days, and their sums by day. A span has its first day, and ends before `end`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Ints, Mask
from leakmap.findings import Kind
from leakmap.inputs.records.meter_rows import Entries, report_rows
from leakmap.inputs.table import Table

ALL_DAYS = 2**16
"""Days count from 1970, and none is as late as this."""


@dataclass(frozen=True)
class Spans:
    meter: Ints
    start: Ints
    end: Ints
    m3: Floats
    """NaN where it is only known that the meter was there."""
    estimated: Mask
    row: Ints

    def __len__(self) -> int:
        return len(self.meter)

    def __getitem__(self, which: Ints | Mask) -> "Spans":
        if which.dtype == bool and which.all():
            return self
        return Spans(**{name: values[which] for name, values in vars(self).items()})

    def __add__(self, other: "Spans") -> "Spans":
        if not (len(self) and len(other)):
            return self if len(self) else other
        return Spans(**{name: np.append(values, vars(other)[name]) for name, values in vars(self).items()})

    @property
    def days(self) -> Ints:
        return self.end - self.start

    def in_order(self) -> "Spans":
        return self[order_by(self.meter, self.start)]


@dataclass(frozen=True)
class Window:
    start: int
    end: int

    def __len__(self) -> int:
        return self.end - self.start

    @property
    def days(self) -> Ints:
        return np.arange(self.start, self.end)


class Spread:
    """Called with a daily rate for each span, it gives their sum by group and day of the window."""

    def __init__(self, group: Ints, groups: int, start: Ints, end: Ints, window: Window) -> None:
        self._shape = (groups, len(window) + 1)
        offset = group.astype(np.int64) * self._shape[1] - window.start
        self._start, self._end = (offset + days.clip(window.start, window.end) for days in (start, end))

    def __call__(self, rate: Floats | Mask | None = None) -> Floats:
        size = self._shape[0] * self._shape[1]
        steps = np.bincount(self._start, rate, size) - np.bincount(self._end, rate, size)
        return np.cumsum(steps.reshape(self._shape), axis=1, dtype=float)[:, :-1]


@dataclass(frozen=True)
class Reporter:
    """Findings about rows of readings. They go by row number, never by account."""

    table: Table
    dma_ids: pd.Series
    """By meter."""

    def __call__(self, kind: Kind, what: Entries | Spans, which: Ints | Mask, detail: str) -> None:
        if len(rows := what.row[which]):
            report_rows(self.table, kind, rows, detail, self.dma_ids.iloc[what.meter[which]])


def order_by(meter: Ints, *days: Ints) -> Ints | Mask:
    """An index that sorts by meter and days, and keeps the order of equals."""
    key = meter.astype(np.int64)
    for each in days:
        key = key * ALL_DAYS + each.clip(0)
    return np.ones(len(key), bool) if (key[1:] >= key[:-1]).all() else np.argsort(key, kind="stable")


def follows(*keys: Ints | Floats) -> Mask:
    """Which entries have the same keys as the one before."""
    same = np.zeros(len(keys[0]), bool)
    same[1:] = np.logical_and.reduce([key[1:] == key[:-1] for key in keys])
    return same


def reached(spans: Spans) -> Ints:
    """For spans in order: the day up to which a meter's earlier ones reach. For its first, that one's start."""
    offset = spans.meter.astype(np.int64) * ALL_DAYS
    before = np.roll(np.maximum.accumulate(offset + spans.end), 1) - offset
    return np.where(follows(spans.meter), before, spans.start).astype(np.int32)


def median_by(meter: Ints, values: Floats | Ints, size: int) -> Floats:
    """NaN for a meter that has none."""
    return np.asarray(pd.Series(values).groupby(meter).median().reindex(range(size)).to_numpy(float))


def ratio(amount: Floats, of: Floats | Ints, otherwise: float = np.nan) -> Floats:
    shape = np.broadcast_shapes(np.shape(amount), np.shape(of))
    return np.asarray(np.divide(amount, of, out=np.full(shape, otherwise, float), where=abs(of) > 1e-7))


def as_date(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def day_closed(table: Table, dates: Ints) -> int:
    """0 if a reading is taken as its day begins; 1 if as it ends, as where meters are read on each month's last day."""
    after = (dates[:: len(dates) // 10_000 + 1] + 1).astype("datetime64[D]")
    at_month_ends = bool((after == after.astype("datetime64[M]")).mean() > 0.5)
    table.journal.assume(
        f"{table.label}: readings are on the last days of months, so each closes its own day."
        if at_month_ends
        else f"{table.label}: a reading closes the day before its date."
    )
    return int(at_month_ends)
