"""The rate at which each segment is expected to fail.

Its cohort gives a first rate. The failures on and near it, against what the cohort predicts there, scale that rate:
(a + observed) / (a + predicted), the mean of a gamma posterior. The strength `a` of the prior is fitted, so that where
failures fall by chance, the cohort's rate stands.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, gammaln

from leakmap.arrays import Floats
from leakmap.failures.density import Smoother
from leakmap.failures.history import AGE_EDGES_YEARS, DIAMETER_EDGES_MM, PRESSURE_EDGES_M, History, class_of

NEIGHBOUR_WEIGHT = 1 / 3
"""What a failure just beyond a segment counts for, against one on it."""
_COHORT_PRIOR = 5.0
"""A class's factor stays near 1 until it has had about this many failures."""
_STRENGTHS = np.geomspace(1, 64, 13)
"""From 1: repeat visits to one burst make a log look more clustered than the future turns out."""
_ROUNDS = 30


@dataclass(frozen=True)
class Expected:
    """By segment, in failures per km and year."""

    cohort: Floats
    rate: Floats
    shape: Floats
    smoothed_failures: Floats
    """Not a rate: the segment's share of the failures, once they are spread along the mains."""

    def limit(self, share: float) -> Floats:
        return np.asarray(self.rate * gammaincinv(self.shape, share) / self.shape)


def cohort_rates(history: History) -> tuple[Floats, Floats]:
    """By cell: the network's rate times a factor each for material, diameter, age and pressure; and its squared error.

    A factor is (prior + failures) / (prior + predicted) of its class, each in turn until they settle.
    """
    pipes = history.pipes
    classes = np.array(
        [
            pipes["material"].factorize(sort=True)[0] + 1,
            class_of(pipes["diameter_mm"].to_numpy(), DIAMETER_EDGES_MM),
            class_of(history.age_years(history.end), AGE_EDGES_YEARS),
            class_of(pipes["pressure_m"].to_numpy(), PRESSURE_EDGES_M),
        ]
    )
    keys, cohort = np.unique(np.ravel_multi_index(tuple(classes), classes.max(axis=1) + 1), return_inverse=True)
    levels = np.array(np.unravel_index(keys, classes.max(axis=1) + 1))
    failures, km_years = np.bincount(cohort, history.failures), np.bincount(cohort, history.km_years)
    observed = [_COHORT_PRIOR + np.bincount(level, failures) for level in levels]
    factors = np.ones(levels.shape)
    for _ in range(_ROUNDS):
        # Half a failure keeps the rate above zero where the log is empty.
        base = max(failures.sum(), 0.5) / (km_years * factors.prod(axis=0)).sum()
        for index, level in enumerate(levels):
            predicted = np.bincount(level, base * km_years * factors.prod(axis=0) / factors[index])
            factors[index] = (observed[index] / (_COHORT_PRIOR + predicted))[level]
    error = np.max([1 / counts[level] for counts, level in zip(observed, levels, strict=True)], axis=0)
    return (base * factors.prod(axis=0))[cohort], error[cohort]


def expected_rates(history: History, smoother: Smoother) -> Expected:
    segments, cells = history.segments, history.segments.cells
    cohort, error = cohort_rates(history)
    # In these units a failure weighs 1 where it happened, and less with distance along the mains.
    window = np.sqrt(2 * np.pi) * smoother.bandwidth_m / segments.total(cells.end - cells.begin)

    def evidence(own: Floats, spread: Floats) -> Floats:
        return (1 - NEIGHBOUR_WEIGHT) * own + NEIGHBOUR_WEIGHT * window * spread

    by_cohort = cohort * history.km_years
    failures, prediction = segments.total(history.failures), segments.total(by_cohort)
    spread = segments.total(smoother.spread(history.position[history.own], cells.begin, cells.end))
    observed = evidence(failures, spread)
    predicted = evidence(
        prediction, segments.total(smoother.spread(segments.middle, cells.begin, cells.end, by_cohort))
    )
    strength = _strength(failures, prediction)
    shape = 1 / (1 / (strength + observed) + segments.mean(error))
    first = segments.mean(cohort)
    return Expected(first, first * (strength + observed) / (strength + predicted), shape, spread)


def _strength(failures: Floats, predicted: Floats) -> float:
    """The negative binomial's most likely shape: small where segments differ much more than their cohorts explain."""

    def likelihood(a: float) -> float:
        hit = failures[failures > 0]
        return float(
            (gammaln(a + hit) - gammaln(a)).sum() + (a * np.log(a) - (a + failures) * np.log(a + predicted)).sum()
        )

    return float(max(_STRENGTHS, key=likelihood))
