"""Steps in the night flow, which suggest a new burst or a repair, and the rate at which leakage creeps up."""

from dataclasses import dataclass, replace

import numpy as np

from leakmap.arrays import Floats, Ints, Mask
from leakmap.nights.minimum import around, mean_known, median_known
from leakmap.units import YEAR_DAYS

_WEEK = 7
_LEAST_NIGHTS = 3
LEAST_STEP_M3_H = 0.25
_LEAST_SHARE = 0.05
_NOISES = 3
_LONGEST_GAP = 31
RATE_NEEDS_NIGHTS = 90


@dataclass(frozen=True)
class Steps:
    """By step, in order of DMA and time."""

    dma: Ints
    night: Ints
    before: Floats
    after: Floats

    @property
    def size(self) -> Floats:
        return self.after - self.before

    def only(self, keep: Mask) -> "Steps":
        return Steps(**{name: values[keep] for name, values in vars(self).items()})


def without_weekly_pattern(minimum: Floats) -> Floats:
    """Weekend nights are often busier, which would hide a step or pass for one. It takes four weeks to know."""
    nights = minimum.shape[1]
    residual = minimum - mean_known(around(minimum, _WEEK // 2, _WEEK // 2), least=_WEEK)
    weeks = np.pad(residual, [(0, 0), (0, -nights % _WEEK)], constant_values=np.nan).reshape(len(minimum), -1, _WEEK)
    usual = np.nan_to_num(median_known(weeks.transpose(0, 2, 1), least=3))
    return minimum - usual[:, np.arange(nights) % _WEEK]


def least_step(minimum: Floats, before: Floats) -> Floats:
    closed_up = np.take_along_axis(minimum, np.argsort(np.isnan(minimum), axis=1, kind="stable"), axis=1)
    noise = 1.48 * median_known(abs(np.diff(closed_up, axis=1, append=np.nan)))[:, None] / np.sqrt(2)
    return np.asarray(np.maximum(np.maximum(_NOISES * noise, _LEAST_SHARE * abs(before)), LEAST_STEP_M3_H))


def find_steps_across_gaps(minimum: Floats) -> Steps:
    """With the nights closed up, so that neither a rota nor a gap of up to a month hides a step."""
    known, nights = np.isfinite(minimum), np.arange(minimum.shape[1])
    earlier = np.maximum.accumulate(np.where(known, nights, -1), axis=1)
    order = np.argsort(~known & (nights - earlier <= _LONGEST_GAP), axis=1, kind="stable")
    steps = find_steps(np.take_along_axis(minimum, order, axis=1))
    return replace(steps, night=order[steps.dma, steps.night])


def without_steps(minimum: Floats, steps: Steps) -> Floats:
    undo = np.zeros(minimum.shape)
    undo[steps.dma, steps.night] = steps.size
    return minimum - np.cumsum(undo, axis=1)


def find_steps(minimum: Floats) -> Steps:
    """Where the next week's median differs from the last week's by more than the noise, and does so at once."""
    week, few = around(minimum, _WEEK, _WEEK - 1), around(minimum, _LEAST_NIGHTS, _LEAST_NIGHTS - 1)
    before, after = median_known(week[..., :_WEEK], _LEAST_NIGHTS), median_known(week[..., _WEEK:], _LEAST_NIGHTS)
    step = after - before
    jump = (median_known(few[..., _LEAST_NIGHTS:]) - median_known(few[..., :_LEAST_NIGHTS])) * np.sign(step)
    large = abs(step) > least_step(minimum, before)
    # Medians tie for some nights around a step; means peak on its first night.
    sharpness = (mean_known(few[..., _LEAST_NIGHTS:]) - mean_known(few[..., :_LEAST_NIGHTS])) * np.sign(step)
    sharpness = np.where(large & (jump > 0.6 * abs(step)) & np.isfinite(minimum), sharpness, np.nan)
    rivals = np.nan_to_num(around(sharpness, _LEAST_NIGHTS + 1, _LEAST_NIGHTS + 1), nan=-np.inf)
    dma, night = np.nonzero(np.isfinite(sharpness) & (rivals.argmax(axis=2) == _LEAST_NIGHTS + 1))
    return Steps(dma, night, before[dma, night], after[dma, night])


def nights_until_back(minimum: Floats, steps: Steps) -> Floats:
    """For each step, the nights until half of it has gone again for three nights; NaN if it never has."""
    level = median_known(around(minimum, 0, _LEAST_NIGHTS - 1), 2)
    level = np.where(np.isnan(level), median_known(around(minimum, 0, _WEEK), 2), level)  # a rota leaves few nights
    nights = np.arange(minimum.shape[1])
    halfway = ((steps.before + steps.after) / 2)[:, None]
    back = (level[steps.dma] < halfway) & (minimum[steps.dma] < halfway) & (nights > steps.night[:, None])
    return np.where(back.any(axis=1), back.argmax(axis=1) - steps.night, np.nan)


def rate_of_rise(minimum: Floats, steps: Steps) -> Floats:
    """By DMA, in m³/h a year: the least-squares slope of the night flow as it would be without its repairs.

    A rise that was mended within a month was a reported burst, so it is taken out with its repair.
    """
    mended = nights_until_back(minimum, steps) <= 31
    natural = without_steps(minimum, steps.only((steps.size < 0) | mended))
    years = np.where(np.isfinite(natural), np.arange(minimum.shape[1]) / YEAR_DAYS, np.nan)
    years -= mean_known(years)[:, None]
    return mean_known(years * natural, least=RATE_NEEDS_NIGHTS) / mean_known(years**2, least=RATE_NEEDS_NIGHTS)
