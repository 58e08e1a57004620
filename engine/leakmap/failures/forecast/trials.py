"""The log replayed: what was known at the end of some of its years, and the failures that followed."""

from dataclasses import replace

import numpy as np

from leakmap.arrays import Floats, Ints, Mask, first_by
from leakmap.failures.forecast.kinds import KindRates, Kinds
from leakmap.failures.forecast.surroundings import Surroundings
from leakmap.failures.forecast.trend import AHEAD_YEARS
from leakmap.failures.forecast.weights import HALF_LIVES_YEARS, Evidence, Trial
from leakmap.failures.forecast.years import Years
from leakmap.network.assets.segments import Segments

_TRIALS, _FURTHEST_BACK_YEARS = 4, 20
_MOST_FAILED, _MOST_OTHERS = 6000, 3000
"""Of a trial's segments. A larger network is sampled evenly."""


class Replay:
    def __init__(self, segments: Segments, years: Years, kinds: Kinds, around: Surroundings) -> None:
        self._segments, self._years, self._kinds, self._around = segments, years, kinds, around
        self._by_place = np.argsort(around.place[first_by(segments.segment, around.place)])

    def evidence(self, known: int, rates: KindRates) -> Evidence:
        """From the first `known` years."""
        segments, years = self._segments, self._years
        rate, ago = rates.rate[self._kinds.of_cell], (years.edges[known] - years.edges[1:]) * years.tell_time
        level = np.append(rates.level, np.zeros(len(years) - known))
        memories = [0.5 ** (ago.clip(0) / half_life) * (level > 0) for half_life in HALF_LIVES_YEARS]
        observed = np.array([segments.total(years.failures(each)) for each in memories])
        predicted = np.array([segments.total(rate * years.exposure(each * level)) for each in memories])
        predicted *= (observed.sum(axis=1) / predicted.sum(axis=1).clip(1e-12))[:, None]
        own = np.vstack([observed, predicted]).T
        places = np.stack([self._around.district(own).T, self._around.street(own).T, own.T], axis=1)
        return Evidence(segments.mean(rate), *np.split(places, 2))

    def of_others(self, evidence: Evidence) -> Evidence:
        """Without what each segment's own failures add to its district and its street."""
        failed = self._by_place[evidence.observed[-1, -1, self._by_place] > 0]
        excess = (evidence.observed[:, -1:, failed] - evidence.predicted[:, -1:, failed]).clip(0)
        observed = evidence.observed.copy()
        observed[:, :2, failed] -= excess * self._around.own_weights(failed)
        return replace(evidence, observed=observed.clip(0))

    def trials(self) -> tuple[list[Trial], float]:
        """And what each of their failures is worth, given that the trials overlap."""
        segments, years, count = self._segments, self._years, len(self._years)
        first, last = max(count / 3, count - _FURTHEST_BACK_YEARS, 1), count - np.clip(count // 4, 1, 3)
        trials, uses = [], np.zeros(count)
        for known in np.unique(np.linspace(first, last, _TRIALS).round().astype(int)).tolist():
            later = ((np.arange(count) >= known) & (np.arange(count) < known + AHEAD_YEARS)).astype(float)
            existed = years.laid < years.edges[known]
            km_years, failures = (segments.total(each(later) * existed) for each in (years.exposure, years.failures))
            if not (failures.any() and (years.year < known).any()):
                continue
            before = self.evidence(known, self._kinds.rates(known))
            failed = (failures > 0) | (before.observed[-1, -1] > 0)
            rows, stands_for = self._sample(failed & (km_years > 0), ~failed & (km_years > 0))
            if failures[rows].any():
                trials.append(Trial(before.of(rows), km_years[rows], failures[rows], stands_for / stands_for[0]))
                uses += later
        return trials, float((uses > 0).sum() / max(uses.sum(), 1))

    def _sample(self, failed: Mask, others: Mask) -> tuple[Ints, Floats]:
        rows, stands_for = [], []
        for chosen, most in ((failed, _MOST_FAILED), (others, _MOST_OTHERS)):
            every = self._by_place[chosen[self._by_place]]
            rows.append(every[:: len(every) // most + 1])
            stands_for.append(np.full(len(rows[-1]), len(every) / max(len(rows[-1]), 1)))
        return np.concatenate(rows), np.concatenate(stands_for)
