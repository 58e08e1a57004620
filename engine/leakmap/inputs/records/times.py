"""The time stamps of a logger series, on the local clock: night is when the customers sleep."""

import zoneinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leakmap import quantities as q
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.table import Table
from leakmap.units import DAY_S

Times = NDArray[np.datetime64]

_CLOCK = (
    r"(?i)(?:^|[T ])(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?"
)
_EXCEL_EPOCH_DAYS = 25_569


def read_times(table: Table, timezone: str | None) -> Times:
    """NaT where the cell is empty. With `timezone`, stamps in UTC or with an offset are moved to that zone's clock."""
    if not (table.has(q.TIME) or table.has(q.DATE)):
        table.use(q.TIME, table.frame.columns[0], guessed=False)
    day_role = q.DATE if table.has(q.DATE) else q.TIME
    cells = table.cells(q.TIME if table.has(q.TIME) else q.DATE)
    codes, distinct = pd.factorize(cells.astype("str").str.strip().replace("", None))
    if not len(distinct):
        raise refusal(table.label, "there are no readings in it.")
    numbers = pd.to_numeric(pd.Series(distinct[:100]).str.replace(",", "."), errors="coerce")
    if day_role is q.TIME and numbers.notna().all():
        times, offset = _from_numbers(pd.to_numeric(pd.Series(distinct).str.replace(",", "."), errors="coerce"))
        times, offset_s = np.append(times, np.datetime64("NaT", "s"))[codes], np.full(len(codes), offset)
    else:
        seconds, offset_s = (np.append(values, np.nan)[codes] for values in _clock(pd.Series(distinct)))
        if np.isnan(seconds).all():
            raise refusal(table.place(0), f'"{cells.iloc[0]}" has no time of day. The first column must hold the time.')
        # Some programs write midnight as the date alone.
        times = _days(table, day_role) + np.nan_to_num(seconds).astype("timedelta64[s]")
    return _local(table, times, offset_s, timezone)


def _days(table: Table, role: q.Quantity) -> Times:
    """The dates without their times, of which there are few enough to read one by one."""
    column = table.columns[role.name].column
    dates = table.cells(role).astype("str").str.replace(_CLOCK, " ", regex=True)
    alone = Table(table.reading, table.journal, table.label, dates.to_frame(column), table.rows, table.row_word)
    alone.columns = {role.name: table.columns[role.name]}
    return alone.dates(role)[0][:, 0].astype("datetime64[s]")


def _clock(texts: pd.Series) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Seconds since midnight, and ahead of UTC; each NaN where it is not written."""
    codes, clocks = texts.str.replace(r"^.*?[T ](\d\d?:\d\d)", r"\1", regex=True).factorize()
    parts = pd.Series(clocks).str.upper().str.extract(_CLOCK)
    hours, minutes, seconds = (pd.to_numeric(parts[name]) for name in "hms")
    hours = hours.mask(parts["half"].notna(), hours % 12 + 12 * (parts["half"] == "PM"))
    zone = parts["zone"].str.replace("Z|UTC|GMT", "+00", regex=True).str.replace(":", "").str.ljust(5, "0")
    offset = pd.to_numeric(zone.str[:3]) * 3600 + pd.to_numeric(zone.str[0] + zone.str[3:]) * 60
    return (hours * 3600 + minutes * 60 + seconds.fillna(0)).to_numpy(float)[codes], offset.to_numpy(float)[codes]


def _from_numbers(numbers: pd.Series) -> tuple[Times, float]:
    """Excel serials are local; seconds and milliseconds since 1970 are UTC."""
    size = numbers.median()
    seconds = (numbers - _EXCEL_EPOCH_DAYS) * DAY_S if size < 1e6 else numbers / (1000 if size > 1e11 else 1)
    return pd.to_datetime(seconds.round(), unit="s", errors="coerce").to_numpy(
        "datetime64[s]"
    ), np.nan if size < 1e6 else 0


def _local(table: Table, times: Times, offset_s: NDArray[np.float64], timezone: str | None) -> Times:
    zoned = np.isfinite(offset_s)
    if timezone is None:
        if zoned.any() and not offset_s[zoned].any():
            detail = "Its times are in UTC, and were taken for the local clock."
            table.journal.find(Kind.assumed_timezone, table.name, table.label, detail)
        return times

    if not zoned.any():
        table.journal.assume(f"{table.label} states no offset, so its times are taken as UTC and moved to {timezone}.")
    utc = pd.DatetimeIndex(times - np.nan_to_num(offset_s).astype("timedelta64[s]"), tz="UTC")
    return np.asarray(utc.tz_convert(zoneinfo.ZoneInfo(timezone)).tz_localize(None).to_numpy("datetime64[s]"))
