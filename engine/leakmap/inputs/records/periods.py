"""The period of each row of the balance table. A wrong length would scale its ILI, so no guess here is silent."""

import re

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import DAY, Mask
from leakmap.errors import InputError, Problem, listing, refusal, remedy
from leakmap.findings import Kind
from leakmap.inputs.cells.dates import Days, read_dates
from leakmap.inputs.cells.words import as_text, unaccented
from leakmap.inputs.columns.captions import part_of_a_year
from leakmap.inputs.columns.values import Holds
from leakmap.inputs.columns.vocabulary import hints_at, means_something_else
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for
from leakmap.quantities import Quantity

_REMEDY = "Give the columns period_start and period_end, with the first and last day."


def read_periods(table: Table) -> Days:
    """The first and last day of each row; NaT where the table has none."""
    _find_first_and_last_day(table)
    if table.has(q.PERIOD_START) or table.has(q.PERIOD_END):
        table.require(q.PERIOD_START)
        table.require(q.PERIOD_END)
        start, end = table.dates(q.PERIOD_START, q.PERIOD_END)
        return np.column_stack([start[:, 0], end[:, 1]])
    part = next(filter(table.has, (q.MONTH, q.QUARTER, q.PERIOD)), None)
    if part and table.has(q.YEAR) and not table.text(part).str.contains(r"\d{4}|\D-\d\d$").any():
        return _within_years(table, part)
    if part is q.MONTH:
        spans = table.dates(part)[0]
        months = spans.astype("datetime64[M]")
        _refuse(table, part, months[:, 0] < months[:, 1], "is not one month")
        return _whole(months[:, 0])
    if part:
        spans = table.dates(part)[0]
        _refuse(table, part, spans[:, 0] == spans[:, 1], "is a day, which does not show how long the period is")
        return spans
    _check_unused_months(table)
    _check_unused_days(table)
    _check_captions(table)
    if table.has(q.YEAR):
        spans = table.dates(q.YEAR)[0]
        whole = _whole(spans[:, 0].astype("datetime64[Y]"))
        is_year = (spans == whole).all(axis=1) | ((spans[:, 0] == spans[:, 1]) & (spans == whole).any(axis=1))
        _refuse(table, q.YEAR, ~is_year & ~np.isnat(spans[:, 0]), "is not a calendar year")
        return whole
    return np.full((len(table), 2), "NaT", "datetime64[D]")


def _find_first_and_last_day(table: Table) -> None:
    """Two columns of dates are used if their headers say which is which. A month or a quarter needs neither."""
    if any(map(table.has, (q.MONTH, q.QUARTER, q.PERIOD))):
        return
    roles = [role for role in (q.PERIOD_START, q.PERIOD_END) if table.is_open(role)]
    hinted = [[each.column for each in table.candidates(role) if each.hinted] for role in roles]
    whole = len(roles) + table.has(q.PERIOD_START) + table.has(q.PERIOD_END) == 2
    if whole and all(len(columns) == 1 for columns in hinted) and len({columns[0] for columns in hinted}) == len(roles):
        for role, columns in zip(roles, hinted, strict=True):
            table.use(role, columns[0])


def _check_unused_days(table: Table) -> None:
    """A quarter's volume must not pass for a year's because its dates have headers of their own."""
    if not all(map(table.is_open, (q.PERIOD_START, q.PERIOD_END, q.MONTH, q.PERIOD))):
        return
    dated = [name for name in table.unused_columns() if _holds_days(table, name)]
    taken = "each row counts as its whole year" if table.has(q.YEAR) else "each row counts as 365 days"
    about_periods = [name for name in dated if not means_something_else(name)]
    if len(about_periods) == 2 and not table.has(q.YEAR):
        first, last = sorted(about_periods, key=lambda name: table.values(name).middle_day)
        raise refusal(
            table.label,
            f'columns "{first}" and "{last}" hold dates, and without them {taken}.',
            "If they are its first and last day, use {} and {}. If not, use {}.",
            *(
                column_for(table.name, role.name, name)
                for role, name in ((q.PERIOD_START, first), (q.PERIOD_END, last), (q.PERIOD_START, ""))
            ),
        )
    if dated:
        table.offered[q.MONTH.name] = dated
        offer = remedy(
            "If each row is the month of its date, use {}. Otherwise give its first and last day with {} and {}.",
            column_for(table.name, q.MONTH.name, dated[0]),
            *(column_for(table.name, role.name) for role in (q.PERIOD_START, q.PERIOD_END)),
        )
        detail = f"The dates in column {listing(dated)} were not used: {taken}."
        table.journal.find(Kind.unused_column, table.name, table.label, detail, remedy=offer)


def _check_captions(table: Table) -> None:
    """Nor because only the title says that it is a quarter's."""
    if any(map(table.has, q.VOLUMES)) and (caption := part_of_a_year(table.captions)):
        detail = f'Each row counts as a whole year, though the table says "{caption}".'
        table.journal.find(Kind.unused_column, table.name, table.label, detail, remedy=remedy(_REMEDY))


def _holds_days(table: Table, column: str) -> bool:
    values = table.values(column)
    if hints_at(column, q.DATE) and values.could_be_dates:
        return not values.holds(Holds.YEARS)
    return values.holds(Holds.DAYS) or (
        values.holds(Holds.SPANS)
        and not values.holds(Holds.YEARS)
        and column not in table.offered.get(q.PERIOD.name, ())
    )


def _within_years(table: Table, part: Quantity) -> Days:
    """A month's name or number, or a quarter, beside a column of years.

    An empty one stands for the year, unless other rows divide that year: it may then be a merged cell, and has no end.
    """
    cells, years = table.text(part), table.text(q.YEAR)
    _refuse(table, q.YEAR, (years.notna() & ~years.str.fullmatch(r"\d{4}")).to_numpy(bool), "is not a calendar year")
    if part is q.PERIOD:
        _refuse(table, part, cells.str.isdecimal().to_numpy(bool), "could be a month or a quarter")
    if part is q.QUARTER:
        cells = cells.str.replace(r"^(\d)$", r"Q\1", regex=True)
    spans = read_dates(pd.Series(cells + " " + years).fillna(years.where(cells.isna()))).spans["dmy"]
    _refuse(table, part, ~_are_months(spans) & cells.notna().to_numpy(), "is no month or quarter of that row's year")
    spans[cells.isna() & years.isin(years[cells.notna()]), 1] = np.datetime64("NaT", "D")
    return spans


def _check_unused_months(table: Table) -> None:
    """A month's volume must not pass for a year's because its column has a name of its own."""
    if table.reading.fields.keys() & {q.PERIOD.name, q.MONTH.name, q.QUARTER.name}:
        return
    for column in table.unused_columns():
        cells = as_text(table.frame[column].head(100)).dropna()
        words = cells.where(cells.str.contains(r"[^\W\d]|^\d{4}-\d\d$"))
        spans = read_dates(words.where(words.str.contains(r"\d\d"), words + " 2000")).spans["dmy"]
        if len(cells) and _are_months(spans).all():
            table.offered.setdefault(q.PERIOD.name, []).append(column)
            cause = f'"{column}" seems to name each row\'s months.'
            offer = remedy(
                "To use it, set {}. To leave it out, set {}.",
                *(column_for(table.name, "period", name) for name in (column, "")),
            )
            if re.search(r"period|cycle|ciclo|zeitraum", unaccented(column)):
                raise InputError(Problem(table.label, f"column {cause}", offer))
            table.journal.find(Kind.unused_column, table.name, table.label, f"Column {cause}", remedy=offer)


def _are_months(spans: Days) -> Mask:
    return np.asarray(spans[:, 0] < spans[:, 1])


def _whole(units: Days) -> Days:
    following = units + np.timedelta64(1, "Y" if units.dtype == "datetime64[Y]" else "M")
    return np.column_stack([units.astype("datetime64[D]"), following.astype("datetime64[D]") - DAY])


def _refuse(table: Table, quantity: Quantity, wrong: Mask, cause: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        column, cell = table.columns[quantity.name].column, table.text(quantity).iloc[row]
        raise refusal(table.place(row), f'{column} is "{cell}", which {cause}. {_REMEDY}')
