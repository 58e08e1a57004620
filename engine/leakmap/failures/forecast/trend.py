"""How often the whole network will fail in the coming years.

The logarithm of a year's rate is a slope, plus a drift that lasts, plus weather that does not. How large each may be is
not known, so every mix is tried, and weighed by how well it predicts each year from those before: its marginal
likelihood, by Laplace's method.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from leakmap.arrays import Floats, Mask

AHEAD_YEARS = 5
"""A rate is the mean for this many years after the log."""
_MOST_YEARS, _LEAST_YEARS, _LEAST_FAILURES = 25, 3, 10
_SLOPES = {0.003: 1.0, 0.02: 1.0, 0.06: 0.5}
"""Standard deviations for one year, each with its prior weight. So are the next two."""
_DRIFTS = {0.0: 1.0, 0.03: 1.0, 0.08: 0.3, 0.2: 0.05}
"""The largest is a step, as when the log comes to be kept in another way."""
_WEATHERS = {0.03: 0.3, 0.12: 1.0, 0.25: 1.0, 0.6: 0.1}
"""The largest is a year that was logged only in part."""
_DAMPING = 0.95
"""What is left of a slope after each year ahead."""
_UNKNOWN_CHANGE = 0.2
"""The standard deviation of the change to come, where the log cannot show it."""
_AROUND_YEARS, _NEXT_TO_NONE = 11, 0.1
_ROUNDS = 8


@dataclass(frozen=True)
class Trend:
    level: float
    """Failures to come, for each that is predicted."""
    error: float
    """The variance of its logarithm."""


def steady(failures: float, predicted: float) -> Trend:
    # Half a failure keeps the rate above zero where the log is empty.
    return Trend(max(failures, 0.5) / predicted, 1 / max(failures, 0.5) + _UNKNOWN_CHANGE**2)


def unlogged(failures: Floats, predicted: Floats) -> Mask:
    """The years that have next to no failures, where those around them make that unbelievable."""
    kept = np.flatnonzero((failures > 0) & (predicted > 0))
    if len(kept) < _LEAST_YEARS:
        return np.zeros(len(failures), bool)
    nearest = kept[np.argsort(abs(np.arange(len(failures))[:, None] - kept), axis=1, kind="stable")[:, :_AROUND_YEARS]]
    usual = predicted * np.median(failures[nearest] / predicted[nearest], axis=1)
    return np.asarray((usual >= _LEAST_FAILURES) & (failures < _NEXT_TO_NONE * usual))


def coming_level(failures: Floats, predicted: Floats) -> Trend:
    """Both are by year. `predicted` allows for the mains that there were, and for nothing else that changes."""
    predicted = predicted * ~unlogged(failures, predicted)
    failures = failures * (predicted > 0)
    used = np.flatnonzero(predicted > 0)[-_MOST_YEARS:]
    if (failures[used] > 0).sum() < _LEAST_YEARS or failures[used].sum() < _LEAST_FAILURES:
        return steady(float(failures.sum()), float(predicted.sum()))
    mean = failures[used].sum() / predicted[used].sum()
    failures, predicted, ahead = failures[used], mean * predicted[used], np.arange(1, AHEAD_YEARS + 1)

    # The years, and after them the time ahead: for the slope it is damped, and for the drift it is not.
    time = used - used.mean()
    sloped = np.append(time, time[-1] + np.cumsum(_DAMPING**ahead).mean())
    drifted = np.append(time, time[-1] + ahead.mean()) - time[0]
    slope, drift, weather = np.array([*product(_SLOPES, _DRIFTS, _WEATHERS)]).T[:, :, None, None]
    lasting = 4 + slope**2 * np.outer(sloped, sloped) + drift**2 * np.minimum.outer(drifted, drifted)
    identity = np.eye(len(used))
    prior = lasting[:, :-1, :-1] + weather**2 * identity

    log_rate = np.tile(np.log((failures + 1) / (predicted + 1)), (len(prior), 1))
    for _ in range(_ROUNDS):
        fitted = predicted * np.exp(log_rate)
        noisy = prior + identity / fitted[:, None]
        pull = np.linalg.solve(noisy, (log_rate + failures / fitted - 1)[..., None])
        log_rate = (prior @ pull)[..., 0]
    fit = (failures * log_rate - predicted * np.exp(log_rate) - log_rate * pull[..., 0] / 2).sum(axis=1)
    fit -= (np.linalg.slogdet(noisy)[1] + np.log(fitted).sum(axis=1)) / 2
    weight = np.exp(fit - fit.max()) * np.prod(
        [*product(_SLOPES.values(), _DRIFTS.values(), _WEATHERS.values())], axis=1
    )

    smooth = (lasting[:, :, :-1] @ pull)[..., 0]
    # The second term puts back the mean of the weather.
    level = smooth[:, -1] + np.log(failures.sum() / (np.exp(smooth[:, :-1]) @ predicted))
    link = lasting[:, :-1, -1:]
    error = lasting[:, -1, -1] - (link * np.linalg.solve(noisy, link)).sum(axis=(1, 2))
    best = np.average(level, weights=weight)
    return Trend(float(mean * np.exp(best)), float(np.average(error + (level - best) ** 2, weights=weight)))
