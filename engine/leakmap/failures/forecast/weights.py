"""How much the cohort, the district, the street, a segment's own failures and their recency count.

Each of the three places in turn revises the rate that the wider one gave, as a gamma prior is revised:
(strength + failures there) / (strength + failures predicted there). The weights are those that best predict the log's
later years from its earlier ones. Each has a prior, so a short log leaves them near their defaults.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import gammaln

from leakmap.arrays import Floats, Ints

HALF_LIVES_YEARS = (2.0, 10.0, np.inf)
"""The three memories, which are mixed."""


@dataclass(frozen=True)
class Evidence:
    cohort: Floats
    """By segment: the rate of its kind of main."""
    observed: Floats
    """By memory; by district, street and segment itself; and by segment. So is `predicted`, from the cohorts."""
    predicted: Floats

    def of(self, segments: Ints) -> "Evidence":
        return Evidence(self.cohort[segments], self.observed[..., segments], self.predicted[..., segments])


@dataclass(frozen=True)
class Trial:
    """What was known in one year, and what followed."""

    before: Evidence
    km_years: Floats
    failures: Floats
    stands_for: Floats
    """How many segments each one stands for."""


@dataclass(frozen=True)
class Weights:
    district: float = 4.0
    """A strength, as are the next two: the failures that count as much as all that was known without them."""
    street: float = 1.5
    own: float = 1.5
    recent: float = 0.6
    """The weight of the shortest memory against the longest."""
    middling: float = 1.0
    cohort: float = 1.0
    """The power of the cohort's rate."""
    contrast: float = 1.0
    """The power of the three places' factors."""
    taper: float = 1.0
    """Above 1, a place's own failures count for more where the wider place is quiet, and less where it is bad."""

    @property
    def memories(self) -> Floats:
        """They add up to 1, which is what a failure of the latest year counts for."""
        return np.array([self.recent, self.middling, 1]) / (self.recent + self.middling + 1)

    def kept_after(self, years: float) -> float:
        return float(self.memories @ 0.5 ** (years / np.array(HALF_LIVES_YEARS)))

    def remembered(self, values: Floats) -> Floats:
        return np.asarray(np.einsum("m,m...->...", self.memories, values))

    def factors(self, evidence: Evidence) -> Floats:
        """By district, street and segment itself, and by segment."""
        return np.asarray(self._revise(evidence)[0] ** self.contrast)

    def errors(self, evidence: Evidence) -> Floats:
        """The relative variance of each of the `factors`, if the model were the whole truth."""
        return np.asarray(1 / self._revise(evidence)[1])

    def _revise(self, evidence: Evidence) -> tuple[Floats, Floats]:
        """The mean and the shape of each place's posterior."""
        observed, predicted = self.remembered(evidence.observed), self.remembered(evidence.predicted)
        means, shapes, so_far = np.empty(observed.shape), np.empty(observed.shape), np.ones(observed.shape[1])
        for place, usual in enumerate((self.district, self.street, self.own)):
            strength = usual * so_far ** np.log(self.taper) if place else usual
            shapes[place] = strength + observed[place]
            means[place] = shapes[place] / (strength + so_far * predicted[place])
            so_far *= means[place]
        return means, shapes

    def rates(self, evidence: Evidence) -> Floats:
        """Right in proportion to each other."""
        return np.asarray(evidence.cohort**self.cohort * self.factors(evidence).prod(axis=0))


_DEFAULT = np.log(astuple(Weights()))
_DOUBT = np.array([1.2, 1.2, 1.2, 1.5, 1.5, 0.15, 0.15, 0.3])
"""The prior's standard deviation, for the logarithm of each weight."""
_SHARED_DOUBT = np.array([1.5, 1.5, 1.5, 0, 0, 0, 0, 0])
"""The three strengths also rise and fall together, since some networks' failures hardly cluster at all."""
_PRECISION = np.linalg.inv(np.diag(_DOUBT**2) + np.outer(_SHARED_DOUBT, _SHARED_DOUBT))
_ROUNDS, _NUDGE, _SETTLED = 30, 1e-5, 0.002
_SPREADS = np.geomspace(1 / 16, 16, 33)
_SPREAD_DOUBT = 0.7


def learn(trials: Sequence[Trial], worth: float) -> Weights:
    """By Fisher scoring. `worth` is under 1 where several trials share a failure.

    Each trial's total is taken as given, since a hard winter says nothing about where mains fail.
    """
    if not trials:
        return Weights()
    failures = np.concatenate([trial.failures * trial.stands_for for trial in trials])

    def log_expected(logs: Floats) -> Floats:
        weights = Weights(*np.exp(logs))
        return np.log(np.concatenate([_expected(weights, trial) * trial.stands_for for trial in trials]))

    def fit(logs: Floats, log_counts: Floats) -> float:
        return float(worth * (failures * log_counts).sum() - (logs - _DEFAULT) @ _PRECISION @ (logs - _DEFAULT) / 2)

    logs, now = _DEFAULT, log_expected(_DEFAULT)
    for _ in range(_ROUNDS):
        slopes = np.array([log_expected(logs + nudge) - now for nudge in _NUDGE * np.eye(len(logs))]) / _NUDGE
        information = worth * np.einsum("in,jn->ij", slopes * np.exp(now), slopes) + _PRECISION
        step = np.linalg.solve(information, worth * (slopes * failures).sum(axis=1) - _PRECISION @ (logs - _DEFAULT))
        step, before = step / max(1, abs(step).max()), fit(logs, now)
        while fit(logs + step, after := log_expected(logs + step)) < before and abs(step).max() > _NUDGE:
            step /= 2
        logs, now = logs + step, after
        if fit(logs, now) - before < _SETTLED:
            break
    return Weights(*np.exp(logs).tolist())


def learn_spread(weights: Weights, trials: Sequence[Trial], worth: float) -> float:
    """What to divide the `errors` by, for the later failures to scatter about the rates as they did.

    It is itself uncertain, so it is taken where it is four times as likely to be too cautious as too bold.
    """
    fit = -((np.log(_SPREADS) / _SPREAD_DOUBT) ** 2) / 2
    for trial in trials:
        shape, mean = np.outer(_SPREADS, 1 / weights.errors(trial.before).sum(axis=0)), _expected(weights, trial)
        hit = trial.failures > 0
        chance = -shape * np.log1p(mean / shape)
        count, of_hit = trial.failures[hit], shape[:, hit]
        chance[:, hit] += gammaln(of_hit + count) - gammaln(of_hit) - count * np.log(of_hit + mean[hit])
        fit += worth * (chance * trial.stands_for).sum(axis=1)
    below = np.exp(fit - fit.max()).cumsum()
    return float(_SPREADS[np.searchsorted(below, below[-1] / 5)])


def _expected(weights: Weights, trial: Trial) -> Floats:
    counts = weights.rates(trial.before) * trial.km_years
    return np.asarray(counts * (trial.failures * trial.stands_for).sum() / (counts * trial.stands_for).sum())
