"""Failures that lie together because of how they were logged, and not of where the mains burst."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Ints, Mask, among
from leakmap.findings import Kind
from leakmap.inputs.records.failure_log import FailureLog
from leakmap.network.assets.points import Points
from leakmap.network.dmas.rules import Districts

_SAME_PLACE_M = 2.0
_ENOUGH_DAYS = 5
_STACKED_DAYS = 5


def logged_again(points: Points, log: FailureLog, position: Floats, known: Mask) -> Mask:
    """Several work orders for one burst: the same day, and a place within a few paces, or no place and the same main.

    A log with hardly any dates cannot show it.
    """
    day = log.day[points.row]
    usable = np.flatnonzero(np.isfinite(position) & ~np.isnat(day))
    if log.resolution_days > 1 or len(np.unique(day[usable])) < _ENOUGH_DAYS:
        return np.zeros(len(day), bool)
    drawn, undrawn = usable[points.drawn[usable]], usable[~points.drawn[usable]]
    drawn = drawn[np.lexsort((position[drawn], day[drawn]))]
    close = (day[drawn[1:]] == day[drawn[:-1]]) & (np.hypot(*np.diff(points.xy[drawn], axis=0).T) <= _SAME_PLACE_M)
    mains = points.layer.table.text(q.PIPE_ID).iloc[points.row[undrawn]].str.casefold()
    twice = pd.DataFrame({"main": mains, "day": day[undrawn]}).duplicated().to_numpy()
    again = among(np.append(drawn[1:][close], undrawn[twice]), len(day)) & ~known
    detail = "Another failure has the same date, and nearly the same place or the same main. Both were counted."
    points.layer.report(Kind.duplicate_geometry, points.row[again], detail, xy=points.xy[again])
    return again


def report_stacks(points: Points, log: FailureLog, code: Ints, districts: Districts) -> None:
    """A geocoder puts every address that it cannot find at one place."""
    drawn = np.flatnonzero(points.drawn & log.in_period[points.row])
    _, first, place = np.unique(points.xy[drawn].round(2) @ [1, 1j], return_index=True, return_inverse=True)
    days = pd.Series(log.day[points.row[drawn]].astype(np.int64)).groupby(place).nunique().to_numpy()
    stacked = days >= _STACKED_DAYS
    details = [f"Failures of {count:,} different days lie at exactly this point." for count in days[stacked]]
    one = drawn[first[stacked]]
    points.layer.report(Kind.failures_at_one_point, points.row[one], details, districts.ids.spell(code[one]))
