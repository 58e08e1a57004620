"""Which columns of a logger series say when a reading was taken, by their headers and their values."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Ints
from leakmap.inputs.cells.dates import read_dates
from leakmap.inputs.cells.words import as_text, words_in
from leakmap.inputs.columns.unit_words import stated_unit
from leakmap.inputs.records.clock import CLOCK, clock_alone, clock_in
from leakmap.inputs.table import Table
from leakmap.units import DAY_S, FLOW, PRESSURE, VOLUME

_PARTS = {
    "date": r"date|fecha|data|datum",
    "year": r"year|yr|yyyy|ano|anio|annee|an|jahr|anno",
    "month": r"month|mes|mois|monat|mese",
    "day": r"day|dd|dia|jour|tag|giorno",
    "hour": r"(?:hour|hr|hora|heure|stunde)[sn]?|hh|hhmm|ora|ore|orario|horario|std|time|uhrzeit|zeit",
    "minute": r"minut[eoi][sn]?|mins?",
}
_FILLERS = r"of|the|de|del|do|da|du|la|der|des|day|dia|jour|local[e]?|utc|ending|beginning|start|end|reading|lectura"
_SAMPLE = 20_000


@dataclass(frozen=True)
class TimeColumns:
    day: list[str]
    """One with dates or whole stamps; or the year, the month and the day."""
    clock: str | None = None
    minute: str | None = None

    @property
    def names(self) -> list[str]:
        return [name for name in (*self.day, self.clock, self.minute) if name is not None]


def part_named(header: str) -> str | None:
    """Both "Hour of day" and "Hora (hh:mm)" name the hour, but "Hour Lane" does not."""
    words = words_in(re.split(r"[(\[]", header)[0])
    for part, pattern in sorted(_PARTS.items(), key=lambda item: item[0] == "day"):
        others = [word for word in words if not re.fullmatch(pattern, word)]
        if len(others) < len(words) and all(re.fullmatch(_FILLERS, word) for word in others):
            return part
    return None


def distinct_texts(cells: pd.Series) -> tuple[Ints, pd.Series]:
    """Each cell's place among the distinct texts, or -1 where it is empty, and those texts."""
    codes, distinct = pd.factorize(cells.astype("str").str.strip().replace("", None))
    return codes, pd.Series(distinct, dtype="str")


def times_of_day(cells: pd.Series) -> tuple[Floats, Floats]:
    """Of a column without dates: seconds since midnight, and ahead of UTC."""
    codes, texts = distinct_texts(cells)
    seconds, offset = clock_alone(texts) if len(texts) else (np.empty(0), np.empty(0))
    return np.append(seconds, np.nan)[codes], np.append(offset, np.nan)[codes]


def find_time_columns(table: Table) -> TimeColumns:
    """Where nothing says otherwise, the first column holds the stamps."""
    frame = table.frame.head(_SAMPLE)
    roles = [table.columns[role.name].column for role in (q.DATE, q.TIME) if table.has(role)]
    free = [*roles, *(name for name in table.unused_columns() if part_named(name) or not _states_unit(name))]
    named = {part_named(name): name for name in reversed(free)}
    stated = [name for name in roles if name in table.reading.fields.values()]
    dated = [name for name in free if _holds_days(frame[name], name in (*roles[:1], named.get("date")))]
    whole = [name for name in dated if name in roles and _holds_clock(frame[name])]
    day = ([name for name in dated if name in stated] or whole or dated)[:1]
    if not day and {"year", "month", "day"} <= named.keys():
        day = [named["year"], named["month"], named["day"]]
    day = day or [(roles or list(frame.columns))[0]]
    others = [name for name in free if name not in day]
    if len(day) == 1 and not set(stated) - set(day) and _holds_clock(frame[day[0]]):
        return TimeColumns(day)

    date = frame.groupby(day, sort=False, dropna=False).ngroup()
    clocks = [name for name in others if name in roles or part_named(name) == "hour"]
    clock = next(iter(clocks or (name for name in others if _runs_through_the_day(frame[name], date))), None)
    if clock is None or (times_of_day(frame[clock])[0] % 3600 > 0).any():
        return TimeColumns(day, clock)
    minutes = (name for name in others if name != clock and _holds_minutes(frame[name], name, frame[clock]))
    return TimeColumns(day, clock, next(minutes, None))


def has_times_of_day(table: Table, when: TimeColumns) -> bool:
    first = table.frame[when.day[0]].head(_SAMPLE)
    return when.clock is not None or (
        _holds_days(first, table.has(q.DATE) or table.has(q.TIME)) and _holds_clock(first)
    )


def repeats_the_time(table: Table, name: str, times: pd.DatetimeIndex) -> bool:
    """Whether a column is a part of the stamps, such as their hour, and so no series."""
    part = part_named(name)
    if not part and _states_unit(name):
        return False
    known = times[:_SAMPLE].notna()
    cells, times = table.frame[name].head(_SAMPLE)[known], times[:_SAMPLE][known]
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    hours = (times.hour, times.hour + 1, (times.hour - 1) % 24 + 1, times.hour + times.minute / 60)
    parts = (*hours, times.minute, times.day, times.month, times.year, times.day_of_week, times.day_of_week + 1)
    if any(np.allclose(values, each, atol=0.01, rtol=0) for each in parts):
        return bool(part or np.ptp(values))
    return part in ("date", "hour") and bool(np.isfinite(times_of_day(cells)[0]).any() or _holds_days(cells, True))


def _states_unit(header: str) -> bool:
    return any(stated_unit(header, among).unit for among in (FLOW, VOLUME, PRESSURE))


def _holds_days(cells: pd.Series, numbers_too: bool) -> bool:
    """Under another header, any number could pass for an Excel serial."""
    texts = as_text(cells.dropna().head(20)).dropna()
    if not numbers_too:
        texts = texts.mask(texts.str.fullmatch(r"-?\d+([.,]\d+)?"))
    spans = np.fmin.reduce(list(read_dates(texts.str.replace(CLOCK, " ", regex=True)).spans.values()))
    # A workbook dates a time of day alone at the start of its calendar.
    days = (spans[:, 0] == spans[:, 1]) & (spans[:, 0] > np.datetime64("1905-01-01"))
    return bool(len(texts) and days.mean() > 0.5)


def _holds_clock(cells: pd.Series) -> bool:
    """A date may come with midnight, or with midnight in UTC, in winter and in summer."""
    texts = distinct_texts(cells)[1]
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    if numbers.notna().mean() > 0.8:
        counts_seconds = numbers.median() > 1e9 and numbers.diff().abs().min() < DAY_S
        return bool((numbers % 1 > 0).any() or counts_seconds)
    return bool(len(texts) and pd.Series(clock_in(texts)[0]).nunique() > 2)


def _runs_through_the_day(cells: pd.Series, date: pd.Series) -> bool:
    """Times of day cover the day, recur on each date, and keep one order. Flows do not."""
    seconds = pd.Series(times_of_day(cells)[0])
    change = seconds.groupby(date.to_numpy()).diff().dropna()
    one_way = max((change > 0).sum(), (change < 0).sum()) > 0.85 * (change != 0).sum()
    return bool(seconds.notna().mean() > 0.9 and seconds.max() - seconds.min() >= 20 * 3600 and one_way)


def _holds_minutes(cells: pd.Series, header: str, hours: pd.Series) -> bool:
    values = pd.to_numeric(cells, errors="coerce")
    if not values.dropna().isin(range(61)).all() or values.isna().mean() > 0.1:
        return False
    steps = np.diff(np.unique(values.dropna()))
    fills_the_hour = len(set(steps)) == 1 and steps[0] * (len(steps) + 1) == 60
    return bool(part_named(header) == "minute" or (fills_the_hour and (hours == hours.shift()).mean() > 0.4))
