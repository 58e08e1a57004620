"""The rate at which each segment is expected to fail: its cohort's, times a factor for all that sets it apart."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from leakmap.arrays import Floats, Ints, sum_by
from leakmap.failures.cohorts import cohort_rates
from leakmap.failures.forecast.kinds import Kinds
from leakmap.failures.forecast.surroundings import Surroundings
from leakmap.failures.forecast.trend import coming_level, steady
from leakmap.failures.forecast.trials import Replay
from leakmap.failures.forecast.weights import Weights, learn, learn_spread
from leakmap.failures.forecast.years import in_years
from leakmap.failures.history import History

_ERR_TOGETHER = 2
"""About how many segments of a stretch share each local error."""


@dataclass(frozen=True)
class Expected:
    """Arrays are by segment, and rates per km and year."""

    cohort: Floats
    """Over the whole period."""
    trend: float
    """The rate of the mains now in the ground in the coming years, over their cohorts' in the period."""
    kind: Floats
    """What finer classes of mains, and their recent years, add to the cohort."""
    district: Floats
    street: Floats
    own: Floats
    shared_error: Floats
    """The rate's relative variance, as far as the mains around share it. The rest is `local_error`."""
    local_error: Floats
    weights: Weights
    learned_from: int
    """The later failures that the weights were fitted to."""
    tells_time: bool
    yearly: tuple[Floats, Floats]
    """By year: the network's failures, and those that its mains would have had at a steady rate."""

    @property
    def rate(self) -> Floats:
        return self.cohort * self.trend * self.kind * self.district * self.street * self.own

    def limits(self) -> Floats:
        """The lower and the upper 95 % limit of each rate."""
        return _gamma_limits(self.rate, self.shared_error + self.local_error)

    def limits_per_year(self, stretch: Ints, length_m: Floats) -> Floats:
        """The same for the failures of each stretch, where the errors of its segments partly cancel."""

        def total(values: Floats) -> Floats:
            return sum_by(stretch, values, int(stretch.max()) + 1)

        mean = self.rate * length_m / 1000
        shared, local = mean * np.sqrt(self.shared_error), mean * np.sqrt(self.local_error)
        variance = total(shared) ** 2 + np.minimum(total(local) ** 2, _ERR_TOGETHER * total(local**2))
        return _gamma_limits(total(mean), variance / total(mean) ** 2)


def _gamma_limits(mean: Floats, error: Floats) -> Floats:
    errors = np.geomspace(error.min(initial=1), error.max(initial=1), 500)
    return np.array([mean * np.interp(error, errors, gammaincinv(1 / errors, p) * errors) for p in (0.025, 0.975)])


def expected_rates(history: History, around: Surroundings) -> Expected:
    segments, years = history.segments, in_years(history, around.place)
    kinds = Kinds(history, years)
    replay = Replay(segments, years, kinds, around)
    trials, worth = replay.trials()
    weights = learn(trials, worth)

    today = kinds.rates(len(years))
    evidence = replay.evidence(len(years), today)
    failures, predicted = kinds.failures.sum(axis=0), today.rate @ kinds.km_years
    trend = coming_level(failures, predicted) if years.tell_time else steady(failures.sum(), predicted.sum())
    # The places only share out the failures that the trend gives to the mains now in the ground.
    km = segments.total(years.km * (history.km_years > 0))
    scale = trend.level * (evidence.cohort * km).sum() / (weights.rates(evidence) * km).sum()

    of_district, of_street, of_own = weights.errors(evidence) / learn_spread(weights, trials, worth)
    cohort = segments.mean(cohort_rates(history))
    overall = float(trend.level * (evidence.cohort * km).sum() / (cohort * km).sum())
    district, street, _ = weights.factors(replay.of_others(evidence))
    return Expected(
        cohort=cohort,
        trend=overall,
        kind=scale * evidence.cohort**weights.cohort / cohort / overall,
        district=district,
        street=street,
        own=weights.factors(evidence).prod(axis=0) / district / street,
        shared_error=of_district + segments.mean(today.error[kinds.of_cell]) + trend.error,
        local_error=of_street + of_own,
        weights=weights,
        learned_from=round(worth * sum(trial.failures.sum() for trial in trials)),
        tells_time=years.tell_time,
        yearly=(failures, predicted),
    )
