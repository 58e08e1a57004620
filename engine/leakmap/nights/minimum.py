"""Minimum night flow, and what it says of a day's leakage. Series are by DMA, day and step of the day."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from leakmap.arrays import Floats, Mask

Window = tuple[float, float]
"""The hours of the clock at which the night begins and ends."""

_OUTAGE_NIGHTS = 9


def in_window(steps: int, night: Window) -> Mask:
    middle = (np.arange(steps) + 0.5) * 24 / steps
    inside = (middle >= night[0]) & (middle <= night[1])
    return inside if inside.any() else np.arange(steps) == int(sum(night) / 2 * steps / 24)


def mean_known(values: Floats, axis: int = -1, least: float = 1) -> Floats:
    """NaN where fewer than `least` are known."""
    count = np.isfinite(values).sum(axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(count >= least, count, np.nan))


def median_known(values: Floats, least: int = 1) -> Floats:
    """Along the last axis."""
    ordered, count = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, index.clip(0), axis=-1) for index in ((count - 1) // 2, count // 2))
    return np.where(count >= least, (low + high) / 2, np.nan)[..., 0]


def around(values: Floats, before: int, after: int) -> Floats:
    """For each night, those from `before` nights earlier to `after` later, on a new last axis."""
    padded = np.pad(values, [(0, 0), (before, after)], constant_values=np.nan)
    return sliding_window_view(padded, before + after + 1, axis=1)


def minimum_night_flow(flow: Floats, night: Window) -> Floats:
    """By DMA and night: the lowest mean over an hour in which over half of the readings are there."""
    steps = flow[:, :, in_window(flow.shape[2], night)]
    hour = min(max(round(flow.shape[2] / 24), 1), steps.shape[2])
    return np.asarray(
        np.fmin.reduce(mean_known(sliding_window_view(steps, hour, axis=2), least=hour / 2 + 0.1), axis=2)
    )


def outages(minimum: Floats) -> Mask:
    """Nights with under half of the flow of those around them: the supply or the meter was off, and not the leaks."""
    usual = median_known(around(minimum, _OUTAGE_NIGHTS // 2, _OUTAGE_NIGHTS // 2), least=3)
    return np.asarray((minimum < usual / 2) & (usual > 0))


def night_day_factor(pressure_m: Floats, night: Window, n1: Floats) -> tuple[Floats, Floats]:
    """From a mean day's pressures by DMA: the hours of night leakage that make a day's, and the night's pressure."""
    at_night = pressure_m[:, in_window(pressure_m.shape[1], night)].mean(axis=1)
    ratio = pressure_m.clip(0) / np.where(at_night > 0, at_night, np.nan)[:, None]
    return 24 * (ratio ** n1[:, None]).mean(axis=1), at_night


def background_l_h(mains_km: Floats, connections: Floats, private_pipe_km: Floats, pressure_m: Floats) -> Floats:
    """Unavoidable background leakage: what no survey will find."""
    return (20 * mains_km + 1.25 * connections + 33.3 * private_pipe_km) * (pressure_m / 50) ** 1.5


def filled(nightly: Floats) -> Floats:
    """Missing nights lie on a straight line between those either side."""
    result = nightly.copy()
    for row in result:
        if (known := np.isfinite(row)).any():
            row[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), row[known])
    return result
