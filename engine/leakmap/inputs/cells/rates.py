"""How many hours, days, months or years a period has, to turn a rate into its volume."""

import numpy as np

from leakmap.arrays import DAY, Floats
from leakmap.inputs.cells.dates import Days
from leakmap.units import DAY_S, TIMES_S

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_UNDATED_DAYS = 365


def times_in(periods: Days, per: str) -> Floats:
    """`periods` has each row's first and last day. A row without them is a year.

    A whole month is one month, and twelve months are one year, however many days they have.
    """
    start, after = periods[:, 0].astype("datetime64[D]"), periods[:, 1].astype("datetime64[D]") + DAY
    days = (after - start) / DAY
    if per not in _MONTHS:
        return np.asarray(np.nan_to_num(days, nan=_UNDATED_DAYS) * DAY_S / TIMES_S[per])
    months = _in_months(after) - _in_months(start)
    # A month's share of a yearly rate goes by its days.
    by_months = (per == "month") | (abs(months / _MONTHS[per] - (months / _MONTHS[per]).round()) < 1e-9)
    return np.where(
        np.isnan(days), 12 / _MONTHS[per], np.where(by_months, months / _MONTHS[per], days * DAY_S / TIMES_S[per])
    )


def _in_months(days: Days) -> Floats:
    month = days.astype("datetime64[M]")
    first, following = month.astype("datetime64[D]"), (month + np.timedelta64(1, "M")).astype("datetime64[D]")
    return np.asarray(
        (month - np.datetime64("2000-01")) / np.timedelta64(1, "M") + (days - first) / (following - first)
    )
