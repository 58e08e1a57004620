"""The error that pro-rating leaves: use swings with the seasons, but a span's volume is spread evenly over its days.

A yearly wave is passed through the spans that were really read. For staggered readings, what is left of it in a
month is the swing times 1 - sinc²(π interval / 365). For periods that begin and end on readings, it is nothing.
"""

from dataclasses import dataclass

import numpy as np

from leakmap.arrays import Floats, Ints
from leakmap.volumes.spans import ALL_DAYS, Spread, Window, ratio

YEAR_DAYS = 365
USUAL_SWING = 0.3
"""As a share of the mean, where the inflow does not show it."""
_SWINGS = (0.1, 1.0)
_MONTH_DAYS, _LEAST_MONTHS = 30, 10
_WAVES = [wave(2 * np.pi * np.arange(ALL_DAYS) / 365.25) for wave in (np.cos, np.sin)]


def wave_errors(spread: Spread, start: Ints, end: Ints, rate: Floats, window: Window) -> list[Floats]:
    """By group and day, in m³ for a swing of 100 %: one error for each of the wave's two phases."""
    total = spread(rate)
    errors: list[Floats] = []
    each = rate / (end - start).clip(1)
    for wave in _WAVES:
        summed = np.append(0, np.cumsum(wave))
        errors.append(spread(each * (summed[end] - summed[start])) - total * wave[window.days])
    return errors


@dataclass(frozen=True)
class Swing:
    m3_day: Floats
    """By DMA: the amplitude of a wave that varies as much as its monthly net inflow does, or NaN."""

    def share(self, dma: Ints, mean_m3_day: Floats) -> Floats:
        return np.nan_to_num(ratio(self.m3_day[dma], abs(mean_m3_day)).clip(*_SWINGS), nan=USUAL_SWING)


def swing_of(net_m3: Floats, seen: Floats) -> Swing:
    """Both are by DMA and day. `seen` is 1 where all its meters are read often enough to show the seasons."""
    months = net_m3.shape[1] // _MONTH_DAYS
    net, share = (
        each[:, : months * _MONTH_DAYS].reshape(len(each), months, _MONTH_DAYS).mean(2) for each in (net_m3, seen)
    )
    known = share > 0.5
    count = known.sum(axis=1)
    mean = ratio((net * known).sum(axis=1), count, 0)
    variance = ratio(((net - mean[:, None]) ** 2 * known).sum(axis=1), count)
    return Swing(np.where(count >= _LEAST_MONTHS, np.sqrt(2 * variance), np.nan))
