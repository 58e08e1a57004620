"""Readings that a meter cannot really have given. Each function takes one series, by day and step of the day."""

import numpy as np

from leakmap.arrays import Floats, Mask

_ALWAYS_STUCK_H = 24
_STUCK_H = 3
_SPIKE_SCALES = 8
_SPIKE_SHARE = 0.25
_STANDBY_SHARE = 0.9
_DEAD_SHARE = 0.05


def counts_up(series: Floats) -> bool:
    """Whether it is a meter's running total: it rises by 10 or more a day, and falls only to about 0."""
    values = series.ravel()
    change = np.diff(values)
    rises, falls = change[change > 0], change < 0
    if len(rises) <= 15 * max(falls.sum(), 1):
        return False
    resets = values[1:][falls] < values[:-1][falls] / 10
    return bool((~resets).sum() <= len(series) / 5 and rises.sum() > 10 * len(series))


def shut(series: Floats) -> Mask:
    """The zeros of a meter that really passes nothing: it is on standby, or stops at that time on many days."""
    zero, known = series == 0, np.isfinite(series)
    if zero.sum() >= _STANDBY_SHARE * known.sum():
        return np.asarray(zero)
    running = (known & ~zero).any(axis=1)
    days = zero[running].sum(axis=0)
    return np.asarray(zero & running[:, None] & (days > 1) & (days >= known[running].sum(axis=0) / 4))


def dropouts(series: Floats) -> Mask:
    """Zeros in a series that otherwise stays clear of zero. A logger that counts few pulses does not."""
    zero = np.asarray(series == 0)
    levels = np.unique(abs(series[np.isfinite(series)])) if zero.any() else np.empty(0)
    return zero & (len(levels) > 2 and levels[1] > 3 * np.diff(levels).min())


def dead_days(series: Floats) -> Mask:
    """Whole days with next to no flow. Even after the repair of a great burst, customers draw more."""
    known = np.isfinite(series).sum(axis=1)
    daily = np.nansum(abs(series), axis=1) / np.where(known > 0, known, np.nan)
    return np.asarray(daily < _DEAD_SHARE * (np.quantile(daily[known > 0], 0.9) if known.any() else 0))


def stuck(series: Floats) -> Mask:
    """Runs of the same value: a day long, or three hours where the readings normally vary.

    A series that never changes at all is taken as it is.
    """
    values, step_h = series.ravel(), 24 / series.shape[1]
    same = values[1:] == values[:-1]
    if not same.any() or np.nanmin(values) == np.nanmax(values):
        return np.zeros(series.shape, bool)
    run = np.append(0, np.cumsum(~same))
    steps = np.bincount(run)
    hours = steps[run] * step_h
    lively = same[hours[1:] < _ALWAYS_STUCK_H].sum() < 0.2 * np.isfinite(values).sum()
    return np.asarray((hours >= (max(_STUCK_H, 4 * step_h) if lively else _ALWAYS_STUCK_H)).reshape(series.shape))


def spikes(series: Floats) -> Mask:
    """Lone readings that are far from those either side, and from that time on the days either side."""
    values, day = series.ravel(), series.shape[1]
    change = np.diff(values, prepend=np.nan, append=np.nan)
    sample = slice(None, None, 7 if len(values) > 5000 else 1)
    known = np.isfinite(change[1:][sample])
    found = np.zeros(len(values), bool)
    if known.any():
        far = max(
            _SPIKE_SCALES * np.median(abs(change[1:][sample][known])),
            _SPIKE_SHARE * np.median(abs(values[sample][known])),
        )
        lone = np.flatnonzero((change[:-1] * change[1:] < 0) & (np.minimum(abs(change[:-1]), abs(change[1:])) > far))
        padded = np.pad(values, day, constant_values=np.nan)
        usual = (abs(values[lone] - padded[lone]) <= far) | (abs(values[lone] - padded[lone + 2 * day]) <= far)
        found[lone[~usual]] = True
    return found.reshape(series.shape)
