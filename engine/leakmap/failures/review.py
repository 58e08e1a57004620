"""Which hotspots still fail, and the order in which to look at them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap.arrays import DAY, NONE, Floats, Ints, sum_by, take
from leakmap.failures.clusters import find_hotspots
from leakmap.failures.history import History

ACTIVE_YEARS = 5
SHORTEST_M = 25.0


@dataclass(frozen=True)
class Review:
    """Hotspots are numbered in order: the active first, by the failures expected of them."""

    hotspot: Ints
    """By segment, as is `by_chance`: its failures at the mean rate."""
    by_chance: Floats
    mean_rate: float
    q_value: Floats
    """By hotspot, as are the rest."""
    recent_failures: Floats
    active: Floats
    """1, 0, or NaN where only undated failures could be recent."""


def review_hotspots(history: History, rate: Floats, most_q: float) -> Review:
    segments = history.segments
    length_m, segment = segments.total(segments.length_m), segments.segment[history.cell]
    mean_rate = float(history.failures.sum() / history.km_years.sum())
    by_chance = mean_rate * segments.total(history.km_years)
    # One burst that was logged three times is not a hotspot.
    tested = sum_by(segment, history.distinct, segments.count)
    hotspot, q_value = find_hotspots(segments.nodes(), tested, by_chance, most_q, length_m / SHORTEST_M)

    count, undated = len(q_value), np.isnat(history.day)
    since = np.datetime64(pd.Timestamp(history.end + DAY) - pd.DateOffset(years=ACTIVE_YEARS), "D")
    is_recent = np.where(undated, history.start, history.day) >= since
    recent, unknown = (sum_by(hotspot[segment], history.own & each, count) for each in (is_recent, undated))
    active = np.select([recent > 0, unknown > 0], [1, np.nan], 0)
    order = np.lexsort((-sum_by(hotspot, rate * length_m, count).round(6), -np.nan_to_num(active, nan=0.5)))
    hotspot = take(np.argsort(order), hotspot) if count else np.full(len(hotspot), NONE)
    return Review(hotspot, by_chance, mean_rate, q_value[order], recent[order], active[order])
