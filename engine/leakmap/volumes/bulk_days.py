"""What each bulk meter passed on each day, with its gaps filled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Ints, Mask
from leakmap.findings import Kind
from leakmap.inputs.records.bulk import Bulk
from leakmap.inputs.records.series import Series
from leakmap.volumes import lag
from leakmap.volumes.passed import passed
from leakmap.volumes.spans import Reporter, Spread, Window, as_date, ratio

BESIDE_DAYS = 7
"""A gap is filled in a straight line between the means of so many days on either side."""
_LEAST_LIMIT, _UNKNOWN_LIMIT, _PART_DAY_LIMIT = 0.05, 0.3, 0.15
"""95 % limits of what is filled in, as shares of it."""
_SHOWS_SEASONS_DAYS = 100


@dataclass(frozen=True)
class BulkDays:
    """By meter and day of the window."""

    window: Window
    read_m3: Floats
    filled_m3: Floats
    share_read: Floats
    limit_m3: Floats
    """The 95 % limit of what is filled in."""
    variance: Floats
    """Summed over days, the sum of the squares of the gaps' limits."""
    lag_m3: list[Floats]
    shows_seasons: Mask
    left_out: dict[str, float]

    @property
    def known(self) -> Mask:
        return np.asarray((self.share_read > 0) | (abs(self.read_m3) > 1e-7))

    def extents(self) -> tuple[Ints, Ints]:
        """From when to when each meter has readings. One that has none ends where it starts."""
        first = self.window.start + self.known.argmax(axis=1)
        return first, np.where(self.known.any(axis=1), self.window.end - self.known[:, ::-1].argmax(axis=1), first)

    def within(self, window: Window) -> "BulkDays":
        """On a window that holds this one."""
        margins = ((0, 0), (self.window.start - window.start, window.end - self.window.end))
        read, filled, share, limit, variance, seasons, *errors = (
            np.pad(each, margins)
            for each in (
                self.read_m3,
                self.filled_m3,
                self.share_read,
                self.limit_m3,
                self.variance,
                self.shows_seasons,
                *self.lag_m3,
            )
        )
        return BulkDays(window, read, filled, share, limit, variance, errors, seasons, self.left_out)


def days_of(bulk: Bulk, dma_ids: pd.Series) -> BulkDays:
    """One more meter, at the end, stands for those that have no readings."""
    if isinstance(bulk.readings, Series):
        return _of_series(bulk.readings)
    result = passed(bulk.readings, Reporter(bulk.table, dma_ids))
    spans = result.spans[~np.isnan(result.spans.m3)]
    window = Window(int(result.spans.start.min()), int(result.spans.end.max()) + 1)
    spread = Spread(result.owner[spans.meter], len(bulk.names) + 1, spans.start, spans.end, window)
    rate = spans.m3 / spans.days
    guessed = abs(spread(rate * spans.estimated)) * _PART_DAY_LIMIT
    errors = lag.wave_errors(spread, spans.start, spans.end, rate, window)
    share, often = spread(~spans.estimated).clip(0, 1), spread(spans.days <= _SHOWS_SEASONS_DAYS) > 0
    variance = guessed**2 * np.median(spans.days if len(spans) else 1)
    return BulkDays(window, spread(rate), 0 * share, share, guessed, variance, errors, often, result.left_out)


def _of_series(series: Series) -> BulkDays:
    """A step that is missing from a day takes the flow at that time on the days around it."""
    flows = np.concatenate([series.values, np.full((1, *series.values.shape[1:]), np.nan)])
    known, days = np.isfinite(flows), np.arange(flows.shape[1])
    read, share = np.nansum(flows, axis=2) * series.step_h, known.mean(axis=2)
    filled = np.zeros_like(read)
    for meter, step in zip(*np.nonzero((~known & (share > 0)[:, :, None]).any(axis=1)), strict=True):
        seen = known[meter, :, step]
        usual = (
            np.interp(days, days[seen], flows[meter, seen, step])
            if seen.any()
            else ratio(read[meter], 24 * share[meter], 0)
        )
        filled[meter] += np.where(~seen & (share[meter] > 0), usual * series.step_h, 0)
    start, limit = int(series.first_day.astype(int)), abs(filled) * _PART_DAY_LIMIT
    return BulkDays(
        Window(start, start + len(days)), read, filled, share, limit, limit**2, [0 * read] * 2, share > 0, {}
    )


def fill_gaps(days: BulkDays, meter: int, there: Window, wanted: Window) -> dict[Kind, str]:
    """Fill the days of `there` on which the meter has nothing. Returns what to say of those that are `wanted`."""
    calendar = days.window.days
    m3 = days.read_m3[meter] + days.filled_m3[meter]
    known = (days.share_read[meter] > 0) | (abs(m3) > 1e-7)
    said: dict[Kind, str] = {}
    if not known.any():
        return said
    alive, asked = ((calendar >= each.start) & (calendar < each.end) for each in (there, wanted))
    days.share_read[meter, ~alive] = 1  # another meter stands in its place
    seen, missing = np.flatnonzero(known), alive & ~known
    for start, end in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2):
        at = np.searchsorted(seen, start)
        sides = [each for each in (seen[max(at - BESIDE_DAYS, 0) : at], seen[at : at + BESIDE_DAYS]) if len(each)]
        filled = np.interp(np.arange(start, end), [each.mean() for each in sides], [m3[each].mean() for each in sides])
        length = max(int(asked[start:end].sum()), 1)
        limit = _limit_m3_day(m3[seen], length, len(sides), days.shows_seasons[meter].any())
        days.filled_m3[meter, start:end], days.limit_m3[meter, start:end] = filled, limit
        days.variance[meter, start:end] = limit**2 * length

    unread = (1 - days.share_read[meter]) * asked
    if unread.sum() >= 0.25:
        said[Kind.gap_filled] = (
            f"It was not read for {unread.sum():,.4g} days, first on {as_date(calendar[(unread > 0).argmax()])}. "
            f"{days.filled_m3[meter, asked].sum():,.0f} m³ were estimated for them."
        )
    still = known & asked & (abs(m3) < 1e-7)
    if still.sum() > 0 and (abs(m3[seen]) < 1e-7).mean() < 0.25:
        first = as_date(calendar[still.argmax()])
        said[Kind.no_flow] = f"It passed nothing on {still.sum():,} days, first on {first}. That was used."
        usual = abs(np.median(m3[seen]))
        days.limit_m3[meter, still], days.variance[meter, still] = usual, usual**2 * still.sum()
    return said


def _limit_m3_day(m3: Floats, length: int, sides: int, shows_seasons: bool) -> float:
    """Twice the error that filling makes on the days that were read."""
    size, width = float(abs(m3).mean()), length + sides * BESIDE_DAYS
    if len(m3) < 2 * width or not shows_seasons:
        return _UNKNOWN_LIMIT * size
    summed, at = np.append(0, np.cumsum(m3)), np.arange(len(m3) - width + 1)
    inside = summed[at + BESIDE_DAYS + length] - summed[at + BESIDE_DAYS]
    beside = summed[at + width] - summed[at] - inside
    error = inside / length - beside / (sides * BESIDE_DAYS)
    return max(2 * float(np.sqrt(np.mean(error**2))), _LEAST_LIMIT * size)
