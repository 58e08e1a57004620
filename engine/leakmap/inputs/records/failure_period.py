"""The span in which a failure log was really kept, judged by its own density.

One mistyped year, or a few old records entered from memory, would add years in which nothing was logged, and so
shrink every rate. An end of the log is stray where it is far thinner than the log beside it, and than the log as a
whole, by more than chance. Time is measured by the log's own seasons, so a quiet summer is short and not thin.
"""

from dataclasses import dataclass

import numpy as np

from leakmap.arrays import DAY, Floats, Mask
from leakmap.inputs.cells.dates import Days

Span = tuple[np.datetime64, np.datetime64]
"""A first and a last day."""


@dataclass(frozen=True)
class Thinness:
    share: float
    """The most that a stretch may hold of the failures to be expected in it."""
    surprise: float
    """The least evidence: chance gives as much less than once in e to this power."""
    trend: float = 1
    """The evidence must hold even if a trend had brought the true rate down to this share; to its root in a silence."""
    most: float = 0.8
    """The most that it may hold of all failures."""


STRAY = Thinness(share=1 / 5, surprise=8, trend=0.4, most=0.5)
DOUBTFUL = Thinness(share=1 / 3, surprise=6.5)
_HOLE = Thinness(share=1 / 5, surprise=10)
_BESIDE_YEARS, _BESIDE_FAILURES = 2, 30
_KEPT_YEAR_FAILURES = 10
_LONG_SILENCE = np.timedelta64(5 * 365, "D")


def kept_span(spans: Days, count: Floats, judged: tuple[bool, bool], thin: Thinness = STRAY) -> Span:
    """`spans` has each record's first and last day. `judged` says whether the start, and the end, may be cut."""
    spans, count = _merged(spans, count)
    while True:
        begin, end = _by_seasons(spans, count).T
        keep = ~_thin_start(begin, end, count, thin) if judged[0] else np.ones(len(count), bool)
        if keep.all() and judged[1]:
            keep = ~_thin_start(-end, -begin, count, thin)
        if keep.all():
            return spans[:, 0].min(), spans[:, 1].max()
        spans, count = spans[keep], count[keep]


def holes(spans: Days, count: Floats) -> list[Span]:
    """The stretches inside a log, of a year or a third of its length, in which it has next to nothing."""
    spans, count = _merged(spans, count)
    first, after = spans[:, 0], np.maximum.accumulate(spans[:, 1]) + DAY
    silent = np.flatnonzero((first[1:] - after[:-1] >= _LONG_SILENCE) & (count.sum() > 10))
    if len(silent) or len(count) < 2:
        return [(after[i], first[i + 1] - DAY) for i in silent]

    begin, end = ((days - first[0]).astype(float) for days in (first, after))
    total = np.cumsum(count)
    # From the end of one record to the start of a later one: the stretch that lacks most of a fifth of the mean rate.
    least = _HOLE.share * total[-1] / end[-1]
    opens, closes = (least * end - total)[:-1], (least * begin - total + count)[1:]
    j = int((closes - np.minimum.accumulate(opens)).argmax()) + 1
    i = int(opens[:j].argmin())
    found, days = total[j - 1] - total[i], begin[j] - end[i]
    if days < min(365, end[-1] / 3) or (days < 365 and found):
        return []
    around = _surprise(found, days, total[-1] - found, end[-1] - days)
    sides = min(total[i] / end[i], (total[-1] - total[j - 1]) / (end[-1] - begin[j]))
    return [(after[i], first[j] - DAY)] if around > _HOLE.surprise and found <= _HOLE.share * sides * days else []


def _merged(spans: Days, count: Floats) -> tuple[Days, Floats]:
    """Each date once, in order. A heap of records on one date, as from a frost or a default, is no proof of a log."""
    distinct, index = np.unique(spans.astype(np.int64) @ [2**24, 1], return_inverse=True)
    merged = np.empty((len(distinct), 2), spans.dtype)
    merged[index] = spans
    count = np.bincount(index, count).astype(float)
    return merged, count.clip(max=3 * np.quantile(count[count > 0], 0.9, method="lower") if count.any() else 0)


def _by_seasons(spans: Days, count: Floats) -> Floats:
    """When each record begins and ends, in years whose months are as long as their share of the failures."""
    edges = spans + np.array([0, 1]) * DAY
    year = edges.astype("datetime64[Y]")
    part = (edges - year) / ((year + np.timedelta64(1, "Y")).astype("datetime64[D]") - year)
    short = spans[:, 1] - spans[:, 0] < 31 * DAY
    months = np.bincount(spans[short, 0].astype("datetime64[M]").astype(int) % 12, count[short], 12) + 1.0
    return np.asarray(year.astype(int) + np.interp(12 * part, range(13), np.append(0, months.cumsum()) / months.sum()))


def _thin_start(begin: Floats, end: Floats, count: Floats, thin: Thinness) -> Mask:
    """The records before the log began. Each record is tried as its first."""
    starts, order = begin, np.argsort(begin, kind="stable")
    begin, end, total = begin[order], np.maximum.accumulate(end[order]), np.cumsum(count[order])
    before, years = total - count[order], begin - begin[0]
    found = (before - 1).clip(0)  # a log has a first record, however thin it is

    # The last tenth is left out of the comparison, as it may be stray too.
    far = np.maximum(np.searchsorted(total, 0.9 * total[-1]), np.arange(len(total)))
    near = np.maximum(np.searchsorted(end, begin + _BESIDE_YEARS), np.searchsorted(total, before + _BESIDE_FAILURES))
    near = np.minimum(near, far)
    rate = np.minimum(*((total[last] - before) / (end[last] - begin) for last in (near, far)))
    # A year as busy as the log itself was a year of logging: what follows it is a hole.
    in_year = total - before[np.searchsorted(begin, begin - 0.999)]
    busiest = np.append(0, np.maximum.accumulate(in_year)[:-1])
    beside = total[near] - before - 1
    # One mild winter can thin a few months out, so these count for less, and must be all but empty.
    brief = years.clip(max=1)
    allowed = years * np.sqrt(brief) * thin.trend ** np.where(found, 1, 0.5)
    stray = (
        (years > 1 / 13)
        & (before < thin.most * total[-1])
        & (found <= thin.share * rate * years * brief**2)
        & (_surprise(found, allowed, beside, (beside + 1) / rate.clip(1e-9)) > thin.surprise)
        & (busiest < np.maximum(2.5 * thin.share * rate, _KEPT_YEAR_FAILURES))
    )
    if not stray.any():
        return np.zeros(len(count), bool)
    # A long silence makes the first real records look thin too. The log begins where the shortfall stops growing.
    last = np.flatnonzero(stray)[-1]
    shortfall = 1.5 * thin.share * rate[last] * years - before
    return np.asarray(starts < begin[shortfall[: last + 1].argmax()])


def _surprise(found: Floats, time: Floats, others: Floats, other_time: Floats) -> Floats:
    """The log-likelihood ratio of two Poisson rates against one."""
    counts, times = np.maximum([found, others], 1e-9), np.maximum([time, other_time], 1e-9)
    return np.asarray((counts * np.log(counts / times / (counts.sum(axis=0) / times.sum(axis=0)))).sum(axis=0))
