"""Which changes in the night flow are leakage, and which are use.

A leak runs by day as well, so it leaves the swing from night to day as it was. Use changes that swing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leakmap.arrays import Floats, Mask
from leakmap.nights import rises
from leakmap.nights.minimum import Window, around, filled, in_window, mean_known, median_known
from leakmap.nights.rises import Steps

DAY_AFTER_NIGHT_H = (7, 14)
_WEEK, _BLOCK, _YEAR = 7, 14, 365
_LEAST_BLOCKS = 4
SEASON_NEEDS_NIGHTS = _LEAST_BLOCKS * _BLOCK
_BY_DAY = 0.5
"""The least of a leak's night flow that runs by day, when the pressure is lower."""
_USE_BY_DAY = 6
"""A change that is this many times as large by day is one of use."""
_SURE = 2.5
_BEYOND_ALLOWANCE = 0.6
"""A season is more than the allowance covers, if it spans both of that's limits."""


@dataclass(frozen=True)
class Changes:
    steps: Steps
    """Those of leakage."""
    level: Floats
    """By DMA and night: the night flow without its weekly pattern."""
    seasonal_m3_h: Floats
    """By DMA and night: use that comes and goes, above the allowance."""
    rise_m3_h_year: Floats
    no_rise: Mask
    """The DMAs whose season leaves them without a rate of rise."""


def find_changes(nightly: Floats, flows: Floats, night: Window, allowance_m3_h: Floats) -> Changes:
    level, by_day = (rises.without_weekly_pattern(each) for each in (nightly, _day_flow(flows, night)))
    found = rises.find_steps_across_gaps(level)
    found = found.only(_abrupt(found, level))
    denied, confirmed = _by_day(found, by_day)
    swing = by_day - level
    strong = _seasons(level, swing, found.only(~denied), allowance_m3_h)[1]
    # Where use is known to come and go, a step needs more than the benefit of the doubt.
    steps = found.only(~denied & (confirmed | ~strong[found.dma]))
    season, strong, unclear = _seasons(level, swing, steps, allowance_m3_h)
    seasonal = np.zeros(level.shape)
    if strong.any():
        seasonal[strong] = np.minimum(_humps(season[strong]), _humps(rises.without_steps(level, steps)[strong]))
    no_rise = strong | unclear
    return Changes(
        steps, level, seasonal, np.where(no_rise, np.nan, rises.rate_of_rise(level - season, steps)), no_rise
    )


def _humps(level: Floats) -> Floats:
    """How far each week lies above what the flow keeps to for a whole year. What lasts longer is no season."""
    weekly, monthly = (filled(median_known(around(level, half, half))) for half in (_WEEK // 2, _BLOCK))
    year = min(_YEAR, level.shape[1])
    floors = sliding_window_view(monthly, year, axis=1).min(axis=2)
    padded = np.pad(floors, [(0, 0), (year - 1, year - 1)], constant_values=-np.inf)
    return np.asarray((weekly - sliding_window_view(padded, year, axis=1).max(axis=2)).clip(0))


def _abrupt(steps: Steps, level: Floats) -> Mask:
    """Not a busy weekend at the end of the series, nor noise on a slope that runs on either side of it."""
    keep, least = np.zeros(len(steps.dma), bool), rises.least_step(level[steps.dma], steps.before[:, None])[:, 0]
    for index, (dma, night, size) in enumerate(zip(steps.dma, steps.night, steps.size, strict=True)):
        # Both sides are counted from halfway up the step, and away from it in time and in flow.
        earlier, later = np.split((level[dma] - steps.before[index] - size / 2) * np.sign(size), [night])
        sides = [side[np.isfinite(side)] for side in (-earlier[::-1], later)]
        slopes = [np.median(side[_WEEK:_BLOCK]) - np.median(side[:_WEEK]) for side in sides if len(side) >= _WEEK + 3]
        holds = all((side[:_WEEK] > 0).sum() >= 3 for side in sides)
        keep[index] = holds and abs(size) - max(min(slopes, default=0), 0) > least[index]
    return keep


def _day_flow(flows: Floats, night: Window) -> Floats:
    steps, middle = flows.shape[2], sum(night) / 2
    first, last = DAY_AFTER_NIGHT_H
    hours = np.roll(in_window(steps, (first, last)), round(middle * steps / 24))
    day = flows[:, :, hours]
    usual = mean_known(day, axis=1)[:, None]  # so that a gap at a busy hour is no fall
    return np.asarray(mean_known(day - usual, least=hours.sum() / 2) + mean_known(usual))


def _by_day(steps: Steps, by_day: Floats) -> tuple[Mask, Mask]:
    """The steps that the day's flow denies, and those that it confirms. A noisy day does neither."""
    weeks = around(by_day, _WEEK, _WEEK - 1)
    change = median_known(weeks[..., _WEEK:], 2) - median_known(weeks[..., :_WEEK], 2)
    daily = 1.48 * median_known(abs(np.diff(by_day, axis=1, append=np.nan))) / 2
    weekly = 1.48 * median_known(abs(change), least=4 * _WEEK)
    noise = _SURE * np.fmax(daily, weekly)[steps.dma]
    size = abs(steps.size)
    same = change[steps.dma, steps.night] * np.sign(steps.size)
    denied = ((same < _BY_DAY * size) & (same + noise < 0.8 * size)) | (same - noise > _USE_BY_DAY * size)
    return denied, (same > np.maximum(_BY_DAY * size, noise)) & (same < 2 * size) & (size > noise)


def _seasons(level: Floats, swing: Floats, steps: Steps, allowance_m3_h: Floats) -> tuple[Floats, Mask, Mask]:
    """The season's part of each night's flow; whether it is beyond the allowance; and whether it hides a slow rise."""
    natural = rises.without_steps(level, steps)
    season, strong, unclear = np.zeros(level.shape), np.zeros(len(level), bool), np.zeros(len(level), bool)
    nights, swings = _fortnights(natural), _fortnights(swing)
    least = np.fmax(rises.least_step(level, median_known(level)[:, None])[:, 0] / 2, rises.LEAST_STEP_M3_H)
    for dma in np.flatnonzero(np.isfinite(nights + swings).sum(axis=1) >= _LEAST_BLOCKS):
        known = np.isfinite(nights[dma] + swings[dma])
        time, flow, swung = _BLOCK * (np.flatnonzero(known) + 0.5), nights[dma, known], swings[dma, known]
        if (span := np.ptp(flow)) < least[dma]:
            continue
        creep, share, alike = _fit(time, flow, swung)
        seasonal_span = abs(share) * np.ptp(swung)
        # Leaks do not dry up by themselves, so a flow that goes both ways without a step is a season too.
        hump = min((np.maximum.accumulate(flow) - flow).max(), (flow - np.minimum.accumulate(flow)).max())
        hump *= hump > max(span / 2, 2 * least[dma])
        by_swing, every = seasonal_span > least[dma], np.arange(level.shape[1])
        strong[dma] = max(hump, seasonal_span * by_swing) > np.fmax(_BEYOND_ALLOWANCE * allowance_m3_h[dma], 0)
        unclear[dma] = alike if by_swing else hump > 0
        if strong[dma]:
            season[dma] = natural[dma] - creep * every * by_swing
        elif by_swing:
            season[dma] = np.interp(every, time, share * swung)
    return season, strong, unclear


def _fit(time: Floats, flow: Floats, swing: Floats) -> tuple[float, float, bool]:
    """Night flow = creep x time + share x swing. Also whether time and swing are too alike to be told apart."""
    if np.ptp(swing) < (1 - _BY_DAY) * np.ptp(flow) / 2:
        return 0, 0, False
    if alike := bool(abs(np.corrcoef(time, swing)[0, 1]) > 0.9):
        if np.ptp(swing) < (1 - _BY_DAY) * np.ptp(flow):  # as a growing leak changes it
            return 0, 0, False
        time = np.zeros(len(time))
    terms = np.column_stack([time - time.mean(), swing - swing.mean()])
    inverse = np.linalg.pinv(terms.T @ terms)
    creep, share = inverse @ terms.T @ flow
    scatter = ((flow - flow.mean() - terms @ (creep, share)) ** 2).sum() / (len(flow) - 3)
    return creep, share * (abs(share) > 4 * np.sqrt(scatter * inverse[1, 1])), alike


def _fortnights(values: Floats) -> Floats:
    padded = np.pad(values, [(0, 0), (0, -values.shape[1] % _BLOCK)], constant_values=np.nan)
    return mean_known(padded.reshape(len(values), -1, _BLOCK), least=4)
