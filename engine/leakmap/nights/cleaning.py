"""Readings that a meter cannot really have given. Arrays are by series, day and step of the day."""

import numpy as np

from leakmap.arrays import Floats, Mask

_ALWAYS_STUCK_H = 24
_STUCK_H = 3
_SPIKE_SCALES = 8
_SPIKE_SHARE = 0.25


def stuck(series: Floats) -> Mask:
    """One series' runs of the same value: a day long, or three hours where the readings normally vary.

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
    """One series' lone readings that are far from those either side, and from that time on the days either side."""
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
