"""For which days a customer's meter counts. An account that opens or closes has no gap, but the export's ends do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Ints, Mask, sum_by
from leakmap.volumes.spans import follows

HANDOVER_DAYS = 7
"""A new meter may begin this long before the old one's last reading."""
_SLACK_DAYS = 3
_EARLY_SHARE = 0.02
"""The export begins when this share of the meters has begun. Any before that may have stray dates."""
_CUT_OFF_SHARE, _CUT_OFF_METERS = 0.2, 5


@dataclass(frozen=True)
class End:
    """By meter, at one end of its readings."""

    runs_on: Mask
    """It was there beyond them."""
    perhaps: Mask
    """It was taken not to be, but one missed reading would look the same."""
    cut_off: Mask
    """It runs on because too many of its DMA end together."""


def successions(account: Ints, first: Ints, last: Ints) -> Ints:
    """For each meter, the first of those that replaced one another on its account. Others run side by side."""
    origin = np.arange(len(account))
    meters = pd.DataFrame({"account": account, "first": first, "last": last})[first <= last]
    meters = meters[np.bincount(account)[meters["account"]] > 1]
    of_account = meters.groupby("account")
    old = meters[meters["last"] <= of_account["first"].transform("max") + HANDOVER_DAYS].sort_values("last")
    new = meters[meters["first"] >= of_account["last"].transform("min") - HANDOVER_DAYS].sort_values("first")
    old = old[old["first"] < of_account["first"].transform("max")[old.index]]
    new = new[new["first"] > of_account["first"].transform("min")[new.index]]
    old, new = (each.assign(turn=each.groupby("account").cumcount()).reset_index() for each in (old, new))
    pairs = old.merge(new, on=["account", "turn"], suffixes=("", "_new"))
    pairs = pairs[(pairs["first_new"] >= pairs["last"] - HANDOVER_DAYS) & (pairs["first_new"] > pairs["first"])]
    origin[pairs["index_new"]] = pairs["index"]
    while (origin[origin] != origin).any():
        origin = origin[origin]
    return origin


def end_of(edge: Ints, inner: Ints, interval: Floats, home: Ints) -> End:
    """For the start: `edge` is each meter's first day, and `inner` the end of its first span. For the end, negate both.

    A meter was there before if its reading before would have come before the export. Some exports are cut by the
    start of a period and some by its end, so both are tried.
    """
    late = [days - np.quantile(days, _EARLY_SHARE, method="lower") for days in (edge, inner)]
    partial = inner - edge < 0.75 * interval
    staggered = (~partial & (late[0] > _SLACK_DAYS) & (late[0] < 0.9 * interval)).mean() >= 0.1
    if staggered:
        runs_on = np.minimum(*late) < np.maximum(1.15 * interval + _SLACK_DAYS, HANDOVER_DAYS)
    else:  # all are read together, so a short first period is an account's very first
        runs_on = (late[0] <= _SLACK_DAYS) | (~partial & (np.minimum(*late) < 0.9 * interval))
    cut_off = _together(edge, interval, home, ~runs_on)
    perhaps = ~runs_on & ~cut_off & (late[0] < (1.25 + staggered) * interval) & (staggered | ~partial)
    return End(runs_on | cut_off, perhaps, cut_off)


def _together(edge: Ints, interval: Floats, home: Ints, ending: Mask) -> Mask:
    """Those that end within one interval of each other, if they are all of their DMA, or a large part of it."""
    found, size = np.zeros(len(edge), bool), int(home.max()) + 1
    if not len(index := np.flatnonzero(ending)):
        return found
    index = index[np.lexsort((edge[index], home[index]))]
    key = home[index] * 1e6 + edge[index]
    reach = np.searchsorted(key, key + 1.15 * interval[index] + _SLACK_DAYS, "right")
    count, meters = reach - np.arange(len(index)), np.bincount(home, minlength=size)[home[index]]
    crowds = np.flatnonzero((count >= np.maximum(_CUT_OFF_SHARE * meters, _CUT_OFF_METERS)) | (count == meters))
    inside = np.bincount(crowds, minlength=len(index) + 1) - np.bincount(reach[crowds], minlength=len(index) + 1)
    found[index] = np.cumsum(inside)[:-1] > 0
    return found


def intervals(meter: Ints, days: Ints) -> Floats:
    """By meter, for spans in order. One span alone may be a part of an interval."""
    opens = ~follows(meter)
    index = np.cumsum(opens) - 1
    count = np.bincount(index)
    mean = sum_by(index, days.astype(float), len(count)) / count
    return np.where(count > 1, mean, np.maximum(mean, np.median(mean)))
