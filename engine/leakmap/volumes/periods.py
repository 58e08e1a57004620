"""The periods of the balance, from how far the records reach."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Ints
from leakmap.errors import refusal
from leakmap.journal import Journal
from leakmap.options.wording import Setting
from leakmap.volumes.spans import Window, as_date

WELL_COVERED = 0.8
"""A month is, when the readings of this share of the meters reach across it."""
_SOME = 0.05
_NEAR_DAYS = 7
"""Records that begin or end this near to the turn of a month are taken to it."""
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


@dataclass(frozen=True)
class Asked:
    period: str | None
    first_day: np.datetime64 | None
    last_day: np.datetime64 | None
    only_bounds: bool
    """The days are another option's too, so they count only where they cut into the records."""


@dataclass(frozen=True)
class Periods:
    """A DMA and its days, for each row of the balance."""

    dma: Ints
    start: Ints
    end: Ints

    def __len__(self) -> int:
        return len(self.dma)

    @property
    def days(self) -> Ints:
        return self.end - self.start

    @property
    def window(self) -> Window:
        return Window(int(self.start.min()), int(self.end.max()))

    def sum(self, daily: Floats, window: Window, group: Ints | None = None) -> Floats:
        """`daily` is by DMA, or by `group`, and day of the window."""
        summed, group = np.pad(np.cumsum(daily, axis=1), ((0, 0), (1, 0))), self.dma if group is None else group
        return np.asarray(summed[group, self.end - window.start] - summed[group, self.start - window.start])


def recorded(presence: dict[str, Floats]) -> tuple[Window, Floats]:
    """When all the inputs have records, and for every day since 1970 how fully. `presence` counts their meters."""
    shares = {label: each / max(each.max(), 1) for label, each in presence.items()}
    for label in (label for label, each in shares.items() if not each.any()):
        raise refusal(label, "it gives no volume for any DMA.", "Check its ids, and that each register is read twice.")
    share = np.minimum.reduce(list(shares.values()))
    if not len(days := np.flatnonzero(share >= _SOME)):
        reach = [
            f"{label} from {as_date(d[0])} to {as_date(d[-1])}"
            for label, each in shares.items()
            for d in [np.flatnonzero(each >= _SOME)]
        ]
        raise refusal("", f"The records have no day in common: they run in {', and in '.join(reach)}.")
    start, end, any_day = int(days[0]), int(days[-1]) + 1, np.flatnonzero(share > 0)
    turn, next_turn = _turn(_month(start)), _turn(_month(end - 1) + 1)
    if end - start >= 3 * _NEAR_DAYS:
        start = turn if any_day[0] - turn <= _NEAR_DAYS else start
        end = next_turn if next_turn - any_day[-1] - 1 <= _NEAR_DAYS else end
    return Window(start, end), share


def bounded(records: Window, asked: Asked, journal: Journal) -> Window:
    start = records.start if asked.first_day is None else int(asked.first_day.astype(int))
    end = records.end if asked.last_day is None else int(asked.last_day.astype(int)) + 1
    overlap = Window(max(start, records.start), min(end, records.end))
    reach = f"from {as_date(records.start)} to {as_date(records.end - 1)}"
    if overlap.start >= overlap.end:
        if not asked.only_bounds:
            cause = f"the records run {reach}, and so have none of these days."
            raise refusal(Setting("date_from" if start >= records.end else "date_to"), cause)
        journal.assume(f"The period of the failures lies outside the readings, {reach}, and does not bound them.")
        return records
    if asked.only_bounds:
        if overlap != records:
            journal.assume(
                f"The period of the failures also bounds the readings, to {as_date(overlap.start)} and "
                f"{as_date(overlap.end - 1)}. They run {reach}."
            )
        return overlap
    return Window(start, end)


def cut(span: Window, records: Window, share: Floats, asked: Asked, journal: Journal) -> list[tuple[int, int]]:
    if asked.period == "all":
        edges = [span.start, span.end]
    elif asked.period:
        step = _MONTHS[asked.period]
        turns = map(_turn, range(_month(span.start) // step * step + step, _month(span.end - 1) + 1, step))
        edges = [span.start, *turns, span.end]
    else:
        edges = _years_back(span, records, share, asked)
        journal.assume(
            f"No period was stated, so the rows run from {as_date(edges[0])} to {as_date(edges[-1] - 1)}: twelve "
            "months at a time, counted back from the last that is well covered, or as long as the records are."
        )
    return [(start, end) for start, end in pairwise(edges) if start < records.end and end > records.start]


def _years_back(span: Window, records: Window, share: Floats, asked: Asked) -> list[int]:
    months = range(_month(span.start), _month(span.end - 1) + 1)
    covered = np.array([share[_turn(month) : _turn(month + 1)].mean() for month in months])
    well = np.asarray(months)[covered >= WELL_COVERED * covered.max()]
    start = span.start if span.start > records.start else max(_turn(well[0]), span.start)
    end = span.end if span.end < records.end else min(_turn(well[-1] + 1), span.end)
    if asked.last_day is not None and span.end == int(asked.last_day.astype(int)) + 1 <= records.end:
        end = span.end
    if _years_on(end, -1) < span.start:  # too short for a year that ends there
        return [span.start, min(_years_on(span.start, 1), span.end)]
    edges = [end]
    while edges[0] > start:
        before = _years_on(end, -len(edges))
        edges.insert(0, before if before >= span.start and before >= start - 92 else start)
    return edges


def _month(day: int) -> int:
    return int(np.datetime64(day, "D").astype("datetime64[M]").astype(int))


def _turn(month: int) -> int:
    return int(np.datetime64(int(month), "M").astype("datetime64[D]").astype(int))


def _years_on(day: int, years: int) -> int:
    return int(((pd.Timestamp(as_date(day)) + pd.DateOffset(years=years)) - pd.Timestamp(0)).days)
