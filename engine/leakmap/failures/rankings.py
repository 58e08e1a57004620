"""Simple rankings of the mains to compare ours with, and how any ranking is cut at a share of the length."""

import numpy as np
from scipy.spatial import KDTree

from leakmap.arrays import Floats, Ints, sum_by
from leakmap.failures.history import History


def oldest_first(history: History) -> Floats | None:
    """By cell: a score that puts mains of unknown age last. None where that is most of them."""
    age, length_m = history.age_years(history.end), history.segments.length_m
    return None if length_m[np.isnan(age)].sum() > length_m.sum() / 2 else np.nan_to_num(age.clip(0) + 1)


def planar_heat(failures: Floats, places: Floats, radius_m: float) -> Floats:
    """QGIS's default heat map: a quartic kernel, straight across the ground."""
    pairs = KDTree(places).sparse_distance_matrix(KDTree(failures), radius_m, output_type="ndarray")
    return sum_by(pairs["i"], (1 - (pairs["v"] / radius_m) ** 2) ** 2, len(places))


def levels(score: Floats) -> Ints:
    """0 for the highest score. Scores that differ only by rounding error are one level."""
    order = np.argsort(-score)
    drops = np.diff(score[order], prepend=score[order[0]]) < -1e-7 * score.max()
    return np.cumsum(drops)[np.argsort(order)]


def in_top(score: Floats, length_m: Floats, top_pcts: Floats) -> Floats:
    """How much of each segment lies in each top share of the length. Ties share it, so that no order is lucky."""
    level = levels(score)
    tied = np.bincount(level, length_m)
    room = top_pcts[:, None] / 100 * tied.sum() - (tied.cumsum() - tied)
    return np.asarray((room / tied.clip(1e-12)).clip(0, 1)[:, level])
