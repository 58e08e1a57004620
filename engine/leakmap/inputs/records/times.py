"""The time stamps of a logger series, on the local clock: night is when the customers sleep."""

import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leakmap import quantities as q
from leakmap.arrays import Floats
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.words import as_text
from leakmap.inputs.columns.headers import Match
from leakmap.inputs.records.clock import CLOCK, clock_in
from leakmap.inputs.records.time_columns import TimeColumns, distinct_texts, times_of_day
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for
from leakmap.units import DAY_S

Times = NDArray[np.datetime64]

_EXCEL_EPOCH_DAYS = 25_569


@dataclass(frozen=True)
class Stamps:
    times: Times
    """As written; NaT where a row has none."""
    offset_s: Floats
    """Ahead of UTC; NaN where that is not written."""
    ending: bool = False
    """Each marks the end of its interval, as a day that runs to 24:00 shows."""


def read_stamps(table: Table, columns: TimeColumns) -> Stamps:
    day = columns.day[0]
    codes, texts = distinct_texts(table.frame[day])
    if not len(texts):
        raise refusal(table.label, "there are no readings in it.")
    if columns.clock is not None:
        seconds, offset_s = _separate_clock(table, columns.clock, columns.minute)
        table.journal.assume(f"{table.label}: the time of a reading is made of the columns {listing(columns.names)}.")
    elif (_numbers(texts[:100]) > 10_000).mean() > 0.9 and not _numbers(texts[:100]).between(1e7, 1e8).any():
        times, offset = _from_numbers(_numbers(texts))
        return Stamps(np.append(times, np.datetime64("NaT", "s"))[codes], np.full(len(codes), offset))
    else:
        seconds, offset_s = (np.append(values, np.nan)[codes] for values in clock_in(texts))
        if np.isnan(seconds).all():
            raise refusal(
                table.place(int((codes == 0).argmax())),
                f'{day} is "{texts[0]}", which has no time of day.',
                "Name the column that has it with {}.",
                column_for(table.name, "time"),
            )
        seconds = np.nan_to_num(seconds)  # some programs write midnight as the date alone
    times = _days(table, columns.day) + seconds.astype("timedelta64[s]")
    if ending := bool(np.nanmin(seconds) > 0 and np.nanmax(seconds) >= DAY_S):
        table.journal.assume(f"{table.label}: its days run to hour 24, so each time is the end of its interval.")
    return Stamps(times, offset_s, ending)


def _separate_clock(table: Table, clock: str, minute: str | None) -> tuple[Floats, Floats]:
    cells = table.frame[clock]
    seconds, offset_s = times_of_day(cells)
    if np.isnan(seconds).all():
        raise refusal(
            table.label,
            f'column "{clock}" holds no times of day, but {listing(cells.dropna().unique(), 3) or "nothing"}.',
            "Write them as 13:45, or name the right column with {}.",
            column_for(table.name, "time"),
        )
    if minute is not None:
        seconds = seconds + 60 * pd.to_numeric(table.frame[minute], errors="coerce").to_numpy(float)
    if np.nanmin(seconds) >= 3600 and (seconds > DAY_S).mean() > 0.01:
        table.journal.assume(f"{table.label}: its hours run from 1 to 24, so hour 1 is the one that ends at 01:00.")
        seconds = seconds - 3600
    return seconds, offset_s


def _days(table: Table, columns: list[str]) -> Times:
    """The dates without their times, of which there are few enough to read one by one."""
    if len(columns) == 1:
        dates = table.frame[columns[0]].astype("str").str.replace(CLOCK, " ", regex=True)
    else:
        year, month, day = (as_text(table.frame[name]) for name in columns)
        dates = year.str.replace(r"^(\d\d)$", r"20\1", regex=True) + "-" + month + "-" + day
    name = "-".join(columns)
    alone = Table(table.reading, table.journal, table.label, dates.to_frame(name), table.rows, table.row_word)
    alone.columns = {q.DATE.name: Match(name, q.DATE)}
    first, last = alone.dates(q.DATE)[0].T
    if (wide := first < last).any():
        row = int(wide.argmax())
        raise refusal(table.place(row), f'{name} is "{dates.iloc[row]}", which is no single day.', "Give the date.")
    return np.asarray(first.astype("datetime64[s]"))


def _numbers(texts: pd.Series) -> pd.Series:
    return pd.to_numeric(texts.str.replace(",", "."), errors="coerce")


def _from_numbers(numbers: pd.Series) -> tuple[Times, float]:
    """Excel serials are local; seconds and milliseconds since 1970 are UTC."""
    size = numbers.median()
    if (digits := len(f"{size:.0f}")) in (10, 12, 14) and f"{size:.0f}".startswith("20"):  # such as 202403310130
        full = numbers * 10 ** (14 - digits)
        days = pd.to_datetime((full // 10**6).astype("Int64").astype("str"), format="%Y%m%d", errors="coerce")
        clock = pd.to_timedelta(full // 10**4 % 100 * 3600 + full // 100 % 100 * 60 + full % 100, unit="s")
        return (days + clock).to_numpy("datetime64[s]"), np.nan
    seconds = (numbers - _EXCEL_EPOCH_DAYS) * DAY_S if size < 1e6 else numbers / (1000 if size > 1e11 else 1)
    return pd.to_datetime(seconds.round(), unit="s", errors="coerce").to_numpy(
        "datetime64[s]"
    ), np.nan if size < 1e6 else 0


def on_local_clock(table: Table, stamps: Stamps, timezone: str | None) -> Times:
    """With `timezone`, stamps in UTC or with an offset are moved to that zone's clock."""
    times, offset_s = stamps.times, stamps.offset_s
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
