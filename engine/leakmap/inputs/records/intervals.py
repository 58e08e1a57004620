"""From volumes to flows: a logger's own interval, and the rises of a meter's total. Times are seconds, in order."""

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Ints

_RUN = 12
"""So many equal gaps in a row show how the logger was set."""
_LONGEST_S = 2 * 3600


def interval_s(at: Ints) -> Ints:
    """For each reading, the interval that the logger was set to. Missing readings do not lengthen it."""
    times, index = np.unique(at, return_inverse=True)
    gaps = np.diff(times)
    gaps = np.where(gaps > 100, (gaps + 30) // 60 * 60, gaps)
    run = np.cumsum(np.diff(gaps, prepend=0) != 0)
    settled = pd.Series(gaps).where((np.bincount(run)[run] >= _RUN) & (gaps <= _LONGEST_S))
    steps = settled.ffill().bfill().fillna(pd.Series(gaps).mode().iloc[0]).to_numpy(int)
    return np.asarray(np.append(steps, steps[-1])[index])


def is_steady(at: Ints, step_s: Ints) -> bool:
    """Whether nearly all readings are a whole number of intervals apart."""
    steps = (np.diff(at) / step_s[:-1])[np.diff(at) > 0]
    return bool((abs(steps - steps.round().clip(1)) < 0.1).mean() > 0.9)


def is_register(values: Floats) -> bool:
    """A volume per interval falls about as often, and as far, as it rises. A meter's total does not."""
    change = np.diff(values)
    rises, falls = change[change > 0], -change[change < 0]
    if len(rises) < _RUN:
        return False
    flows_both_ways = rises.sum() > 2 * falls.sum() and np.median(values) > 100 * np.median(rises)
    return bool(len(rises) > 8 * len(falls) or flows_both_ways)


def register_flows(at: Ints, total_m3: Floats, step_s: Ints) -> tuple[Ints, Floats]:
    """In m³/h, from each reading to the next. There is none across a gap, or beside a reset or a change of meter."""
    change, time_s = np.diff(total_m3), np.diff(at)
    reset = (total_m3[1:] < total_m3[:-1] / 2) | (change < -3 * np.quantile(change[change > 0], 0.9))
    # The hour that a clock repeats has no clear order.
    unclear = np.convolve(reset | (time_s == 0), np.ones(3), "same") > 0
    return at[:-1], np.where(unclear | (time_s > 1.5 * step_s[:-1]), np.nan, change * 3600 / time_s.clip(1))
