"""Cells to times of day: 01:30, 1:30 AM, 1h30, 0130, an hour alone, or a spreadsheet's fraction of a day."""

import numpy as np
import pandas as pd

from leakmap.arrays import Floats
from leakmap.units import DAY_S

CLOCK = (
    r"(?i)(?:^|[T ])(?P<h>\d\d?)[:h](?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[AP]\.? ?M\.?)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?"
)
_RANGE_END = r"^[\d:.h]+ ?[-–] ?([\d:.h]+)$"


def clock_in(texts: pd.Series) -> tuple[Floats, Floats]:
    """Of texts that may hold a date too: seconds since midnight, and ahead of UTC; each NaN where it is not written."""
    codes, clocks = texts.str.replace(r"^.*?[T ](\d\d?[:hH]\d\d)", r"\1", regex=True).factorize()
    parts = pd.Series(clocks, dtype="str").str.upper().str.extract(CLOCK)
    hours, minutes, seconds = (pd.to_numeric(parts[name]) for name in "hms")
    hours = hours.mask(parts["half"].notna(), hours % 12 + 12 * (parts["half"].str[0] == "P"))
    hours = hours.where((hours <= 25) & (minutes < 60))
    zone = parts["zone"].str.replace("Z|UTC|GMT", "+00", regex=True).str.replace(":", "").str.ljust(5, "0")
    offset = pd.to_numeric(zone.str[:3]) * 3600 + pd.to_numeric(zone.str[0] + zone.str[3:]) * 60
    return (hours * 3600 + minutes * 60 + seconds.fillna(0)).to_numpy(float)[codes], offset.to_numpy(float)[codes]


def clock_alone(texts: pd.Series) -> tuple[Floats, Floats]:
    """The same, of the distinct texts of a column that holds only the time of day. 01:00-02:00 is 01:00."""
    if texts.str.extract(_RANGE_END)[0].nunique() > 2:  # an offset from UTC has two values at most
        texts = texts.str.replace(r" ?[-–].*", "", regex=True)
    texts = texts.str.replace(r"(?i)^h ?(\d)|(\d) ?(?:h|hs|hrs?|uhr)$", r"\1\2", regex=True)
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float)
    if np.isfinite(numbers).mean() > 0.8:
        return _from_numbers(numbers), np.full(len(texts), np.nan)
    # How a workbook holds 24:00.
    whole_day = texts.str.match(r"1 days?\b|1900-01-01")
    texts = texts.mask(whole_day & (whole_day.sum() == 1), "24:00")
    texts = texts.str.replace(r"(?i)^(\d\d?)( ?[ap]\.? ?m\.?)?$", r"\1:00\2", regex=True)
    return clock_in(texts.str.replace(r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", regex=True))


def _from_numbers(numbers: Floats) -> Floats:
    """The whole column decides what they are. All are NaN if they are no times of day."""
    known = numbers[np.isfinite(numbers)]
    most, parts = known.max(), set((known % 1).round(2))
    if known.min() < 0:
        return np.full(len(numbers), np.nan)
    if most <= 1 and parts != {0}:
        return np.asarray((numbers * DAY_S / 60).round() * 60)
    if most <= 25 and (max(parts) >= 0.6 or parts <= {0, 0.5}):
        return np.asarray((numbers * 60).round() * 60)
    # 1.30, 130 and 13000 are all half past one.
    digits = (numbers * (10_000 if most <= 25 else 100 if most <= 2400 else 1)).round()
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    if np.nanmax(hours) not in range(2, 25) or np.nanmax([minutes, seconds]) >= 60 or (most > 25 and parts != {0}):
        return np.full(len(numbers), np.nan)
    return np.asarray(hours * 3600 + minutes * 60 + seconds)
