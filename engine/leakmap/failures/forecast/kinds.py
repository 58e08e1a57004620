"""How each kind of main has lately failed against the others, once the good and bad years are allowed for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Ints
from leakmap.failures.forecast.years import Years
from leakmap.failures.history import DIAMETER_EDGES_MM, PRESSURE_EDGES_M, History, class_of
from leakmap.inputs.records.materials import material_named

HALF_LIFE_YEARS = 15.0
_DECADES = tuple(range(0, 130, 10))
_LENGTH_EDGES_M = (0, 10, 30, 70)
_MOST_JUNCTIONS = 3
_PRIORS = (1.0, 10.0, 5.0, 3.0, 5.0, 10.0, 20.0, 10.0)
"""For each way to class the mains: a class's factor stays near 1 until it has had about this many failures."""
_YEAR_PRIOR = 10.0
_ROUNDS = 25


@dataclass(frozen=True)
class KindRates:
    rate: Floats
    """By kind, per km in a year whose `level` is 1."""
    error: Floats
    """By kind: the variance of its logarithm."""
    level: Floats
    """By year."""


class Kinds:
    """Mains are classed by family of material, its name, diameter, decade, pressure, and family and decade together.

    They are also classed by their segment's length and junctions, since failures are often drawn at a junction.
    """

    def __init__(self, history: History, years: Years) -> None:
        segments = history.segments
        is_junction = np.bincount(np.append(segments.cells.from_node, segments.cells.to_node)) > 2
        name, names = history.pipes["material"].factorize(sort=True)
        families = pd.Series([kind.name if (kind := material_named(each)) else each for each in names], dtype="str")
        family = np.append(families.factorize(sort=True)[0] + 1, 0)[name]
        decade = class_of(history.age_years(history.end), _DECADES)
        classes = np.array(
            [
                family,
                name + 1,
                class_of(history.pipes["diameter_mm"].to_numpy(), DIAMETER_EDGES_MM),
                decade,
                class_of(history.pipes["pressure_m"].to_numpy(), PRESSURE_EDGES_M),
                class_of(segments.total(segments.length_m).round(1), _LENGTH_EDGES_M)[segments.segment],
                (segments.nodes() @ is_junction.astype(int)).clip(0, _MOST_JUNCTIONS)[segments.segment],
            ]
        )
        key = np.ravel_multi_index(tuple(classes), classes.max(axis=1) + 1)
        _, first, self.of_cell = np.unique(key, return_index=True, return_inverse=True)
        self._classes: Ints = np.vstack([classes[:, first], (family * (len(_DECADES) + 1) + decade)[first]])
        self.failures, self.km_years = years.by_group(self.of_cell)
        self._years = years

    def rates(self, known: int) -> KindRates:
        """From the first `known` years. A factor is (prior + failures) / (prior + predicted), each in turn."""
        edges = self._years.edges
        ago = (edges[known] - edges[1 : known + 1]) * self._years.tell_time
        weights = 0.5 ** (ago / HALF_LIFE_YEARS)
        failures, km_years = self.failures[:, :known], self.km_years[:, :known]
        weighted = failures @ weights
        total = max(weighted.sum(), 0.5)  # half a failure keeps the rate above zero where the log is empty
        observed = [prior + np.bincount(each, weighted) for prior, each in zip(_PRIORS, self._classes, strict=True)]
        factors, level = np.ones(self._classes.shape), np.ones(known)
        rate = np.full(len(weighted), total / max((km_years @ weights).sum(), 1e-12))
        for _ in range(_ROUNDS):
            exposure = km_years @ (weights * level)
            for index, each in enumerate(self._classes):
                rate /= factors[index]
                predicted = np.bincount(each, rate * exposure)
                factor = observed[index] / (_PRIORS[index] + predicted)
                # What the classes have in common belongs to the network's rate, which has no prior.
                if (present := predicted > 0).any():
                    factor[present] /= factor[present].mean()
                factors[index] = factor[each]
                rate *= factors[index]
                rate *= total / (rate @ exposure) if exposure.any() else 1
            if self._years.tell_time:
                level = (_YEAR_PRIOR + failures.sum(axis=0)) / (_YEAR_PRIOR + rate @ km_years)
                level /= level.mean()
        error = np.max([1 / counts[each] for counts, each in zip(observed, self._classes, strict=True)], axis=0)
        return KindRates(rate, error, level)
