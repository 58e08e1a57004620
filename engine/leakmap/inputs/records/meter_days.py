"""When each row of a table of meter readings was read, or which days it covers."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Ints
from leakmap.errors import remedy
from leakmap.findings import Kind
from leakmap.inputs.cells.dates import Days
from leakmap.inputs.cells.words import unaccented
from leakmap.inputs.records.periods import read_periods
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for

NO_DAY = -(10**6)
"""Days are counted from 1970. This stands for none."""
CALENDAR = (q.MONTH, q.QUARTER, q.PERIOD, q.YEAR)
_EARLIEST = np.datetime64("1971-01-01")
_LATEST = np.datetime64("2099-01-01")
"""Dates beyond these are codes for "unknown" or "open"."""
_OF_A_READING = re.compile(r"read|lect|leit|relev|ables|lettur")
_CLOCK = r"[T ]\d\d?:\d\d.*"


def read_days(table: Table, has_volumes: bool) -> tuple[Ints, Ints]:
    """Each row's first and last day. A row that has only the date of its reading has no first."""
    roles = _roles(table)
    short, index = _distinct(table, roles)
    if roles[0] in CALENDAR:
        first, last = read_periods(short).T
    elif len(roles) == 2:
        start, end = short.dates(*roles, strict=False)
        first, last = start[:, 0], end[:, 1]
    else:
        first, last = short.dates(*roles, strict=False)[0].T
        first = np.where(first < last, first, np.datetime64("NaT"))
        if has_volumes and roles[0] is q.READ_DATE:
            first, last = _perhaps_months(table, first, last)
    return _numbered(first)[index], _numbered(last)[index]


def _roles(table: Table) -> list[q.Quantity]:
    if not any(map(table.has, CALENDAR[:3])):
        _use_hinted(table)
    ends = [role for role in (q.PERIOD_END, q.READ_DATE) if table.has(role)]
    if table.has(q.PERIOD_START):
        if not ends:
            table.require(q.PERIOD_END)
        return [q.PERIOD_START, ends[0]]
    if not (ends or any(map(table.has, CALENDAR))):
        table.require(q.READ_DATE)
    return ends[:1] or [role for role in CALENDAR if table.has(role)]


def _use_hinted(table: Table) -> None:
    """A column of dates is used if its header says which it is, or if the table has no other."""
    for role in (q.PERIOD_START, q.PERIOD_END):
        hinted = [each.column for each in table.candidates(role) if each.hinted] if table.is_open(role) else []
        if len(hinted) == 1 and not (role is q.PERIOD_END and table.has(q.READ_DATE)):
            table.use(role, hinted[0])
    if table.is_open(q.READ_DATE) and not table.has(q.PERIOD_END):
        dated = [each.column for each in table.candidates(q.READ_DATE) if each.hinted]
        if table.has(q.TIME) and table.values(stamps := table.columns[q.TIME.name].column).could_be_dates:
            table.use(q.READ_DATE, stamps, guessed=False)
        elif len(dated) == 1:
            table.use(q.READ_DATE, dated[0])


def _distinct(table: Table, roles: list[q.Quantity]) -> tuple[Table, Ints]:
    """Millions of rows have few dates: a table with one row for each, and every row's place in it."""
    key = np.zeros(len(table), int)
    for role in roles:
        codes, distinct = pd.factorize(cells := table.cells(role))
        if len(distinct) > 20_000 and cells.dtype.kind in "MO":  # they have times of day
            codes, distinct = pd.factorize(cells.astype("str").str.replace(_CLOCK, "", regex=True))
        key = key * (len(distinct) + 1) + codes + 1
    index, keys = pd.factorize(key)
    rows = np.empty(len(keys), int)
    rows[index[::-1]] = np.arange(len(table))[::-1]
    columns = {role.name: table.columns[role.name] for role in roles}
    frame = table.frame[list({match.column: None for match in columns.values()})].iloc[rows].reset_index(drop=True)
    short = replace(table, frame=frame, rows=table.rows[rows], reading=replace(table.reading, fields={}))
    short.columns = columns
    return short, index


def _perhaps_months(table: Table, first: Days, last: Days) -> tuple[Days, Days]:
    """A spreadsheet writes "March" as its first day. Under a header such as "read date", it is a reading's."""
    months, column = last.astype("datetime64[M]"), table.columns[q.READ_DATE.name].column
    known = ~np.isnat(last)
    steps = np.diff(np.unique(months[known]).astype(int))
    if (months[known] != last[known]).any() or not len(steps) or steps.min() > 1:
        return first, last
    if _OF_A_READING.search(unaccented(column)):
        return first, last
    detail = f'Every date in "{column}" is the first of a month. Each volume was taken as that of the month it begins.'
    other = remedy("If it is that since the reading before, use {}.", column_for(table.name, "period_end", column))
    table.journal.find(Kind.assumed_unit, table.name, table.label, detail, remedy=other)
    return last, (months + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")


def _numbered(days: Days) -> Ints:
    return np.where((days >= _EARLIEST) & (days < _LATEST), days.astype(int), NO_DAY).astype(np.int32)
