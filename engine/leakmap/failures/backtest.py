"""How well a ranking made on one date would have found the failures that came after it."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from leakmap.arrays import DAY, Floats, Ints, sum_by
from leakmap.errors import refusal
from leakmap.failures.density import Smoother
from leakmap.failures.expected import expected_rates
from leakmap.failures.history import History
from leakmap.network.geometry.lines import Lines
from leakmap.options.wording import Setting

TOP_PCT = (5, 10, 20)


def backtest(history: History, smoother: Smoother, lines: Lines, cutoff: np.datetime64) -> pd.DataFrame:
    """Fit to the end of the `cutoff` day. Mains laid later are left out: nobody could have ranked them then."""
    past, later = history.between(history.start, cutoff), history.between(cutoff + DAY, history.end)
    segments, existed = history.segments, ~(history.in_service > cutoff)
    length_m, hits = segments.total(segments.length_m * existed), segments.total(later.failures * existed)
    if not (past.failures.any() and hits.any()):
        raise refusal(
            Setting("backtest"),
            f"it needs dated failures on both sides of {cutoff}.",
            f"Choose a day in the failure period, {history.start} to {history.end}.",
        )
    heat = planar_heat(lines.xy_at(past.position), lines.xy_at(segments.middle), smoother.bandwidth_m)
    rankings = {
        "LeakMap": expected_rates(past, smoother).rate,
        "past failures per km": segments.total(past.failures) / length_m.clip(1e-9),
        "planar heat map": segments.mean(heat),
    }
    table = pd.DataFrame(
        product([cutoff.astype("datetime64[s]")], rankings, TOP_PCT), columns=["cutoff", "ranking", "top_pct"]
    )
    share = np.array([share_in_top(score, length_m, hits, pct) for score in rankings.values() for pct in TOP_PCT])
    low, high = _wilson(share, float(hits.sum()))
    table = table.assign(found_pct=100 * share, found_pct_low=100 * low, found_pct_high=100 * high)
    return table.assign(failures_before=int(past.failures.sum()), failures_after=int(hits.sum()))


def planar_heat(failures: Floats, places: Floats, radius_m: float) -> Floats:
    """QGIS's default heat map: a quartic kernel, straight across the ground."""
    pairs = KDTree(places).sparse_distance_matrix(KDTree(failures), radius_m, output_type="ndarray")
    return sum_by(pairs["i"], (1 - (pairs["v"] / radius_m) ** 2) ** 2, len(places))


def levels(score: Floats) -> Ints:
    """0 for the highest score. Scores that differ only by rounding error are one level."""
    order = np.argsort(-score)
    drops = np.diff(score[order], prepend=score[order[0]]) < -1e-7 * score.max()
    return np.cumsum(drops)[np.argsort(order)]


def share_in_top(score: Floats, length_m: Floats, hits: Floats, top_pct: float) -> float:
    """Segments with the same score share their failures in proportion to length, so no order of ties is lucky."""
    level = levels(score)
    length, found = (np.append(0, np.cumsum(np.bincount(level, values))) for values in (length_m, hits))
    return float(np.interp(top_pct / 100 * length[-1], length, found) / found[-1])


def _wilson(share: Floats, count: float) -> tuple[Floats, Floats]:
    pull = 1.96**2 / count
    middle, half = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (middle - half) / (1 + pull), (middle + half) / (1 + pull)
