"""What a sheet holds that differs from what it shows: merged, hidden and scaled cells, formulas, days from 1904."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from leakmap import units
from leakmap.arrays import Ints
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.numbers import read_numbers
from leakmap.inputs.columns.headers import roles_in
from leakmap.inputs.files.sheets import Merge, Sheet, column_letters
from leakmap.journal import Journal
from leakmap.quantities import ROLES, Quantity
from leakmap.settings import Reading

_DATES = {"period_start", "period_end", "period", "month", "quarter", "year", "date", "time", "install_date"}
_DAY_ZERO_1904 = dt.datetime(1904, 1, 1)


def refuse_uncalculated(sheet: Sheet, first_row: int, label: str) -> None:
    if cells := [f"{column_letters(column)}{row}" for row, column in sheet.uncalculated if row >= first_row]:
        others = f", nor have {len(cells) - 1} more" if len(cells) > 1 else ""
        raise refusal(
            f"{label}, cell {cells[0]}",
            f"the formula has never been calculated{others}.",
            "Open the workbook in a spreadsheet program, recalculate all of it, and save it.",
        )


def spread_merged(
    frame: pd.DataFrame, rows: Ints, names: dict[int, str], sheet: Sheet, label: str, reading: Reading, journal: Journal
) -> None:
    """A name or date that is merged down belongs to each of its rows. A volume could as well be their sum."""
    roles = {column: _quantity(name, reading) for column, name in names.items()}
    for merge in sheet.merges:
        first, end = np.searchsorted(rows, [merge.rows.start, merge.rows.stop])
        column = merge.columns.start
        if column not in names or first == len(rows) or rows[first] != merge.rows.start:
            continue
        value, role, place = frame.iat[first, column], roles[column], f"{label}, cells {_address(merge)}"
        if pd.isna(value):
            continue
        is_amount = (role is None or role.numeric) and _is_number(value)
        if end - first > 1:
            if is_amount and role and role.units is units.VOLUME:
                raise refusal(
                    place,
                    f"one {names[column]} is merged over {end - first} rows. It could be that of each, or their sum.",
                    "Unmerge the cells, and give each row its own.",
                )
            frame.iloc[first:end, column] = value
            journal.assume(f'{label}: a merged cell in column "{names[column]}" counts for each of its rows.')
            if is_amount:
                detail = f'{value} in column "{names[column]}" was repeated in each of {end - first} rows.'
                journal.find(Kind.merged_cells, reading.name, place, detail)
        if (beside := [names[at] for at in merge.columns[1:] if at in names]) and any(map(str.isdigit, str(value))):
            detail = f'{value} was read as "{names[column]}" alone, which leaves {listing(beside)} empty.'
            journal.find(Kind.merged_cells, reading.name, place, detail)


def date_days_from_1904(frame: pd.DataFrame, label: str, reading: Reading, journal: Journal) -> None:
    """A day number without a date format would otherwise count from 1900, and be four years early."""

    def dated(cell: Any) -> Any:
        is_day = isinstance(cell, int | float) and 8_000 <= cell <= 73_415
        return _DAY_ZERO_1904 + dt.timedelta(seconds=round(cell * units.DAY_S)) if is_day else cell

    for position, name in enumerate(frame):
        if roles_in([name], reading) & _DATES or (not position and reading.name in ("flows", "pressures")):
            frame[name] = pd.Series(map(dated, frame[name]), dtype=object)
    journal.assume(f"{label}: the workbook counts its days from 1904.")


def report_unseen(
    sheet: Sheet, rows: Ints, names: dict[int, str], label: str, reading: Reading, journal: Journal
) -> None:
    if hidden := sorted(sheet.hidden_rows.intersection(rows.tolist())) if sheet.hidden_rows else []:
        detail = f"Rows that are hidden or filtered out were counted: {_numbers(hidden)}."
        journal.find(Kind.hidden_cells, reading.name, label, detail)
    if columns := _named(sheet.hidden_columns, names):
        journal.find(Kind.hidden_cells, reading.name, label, f"Hidden columns were read like the others: {columns}.")
    if columns := _named(sheet.scaled_columns, names):
        detail = f"The format of {columns} shows thousands or millions. The whole number in each cell was read."
        journal.find(Kind.assumed_unit, reading.name, label, detail)


def _quantity(name: str, reading: Reading) -> Quantity | None:
    roles = roles_in([name], reading)
    # A role that the user names may end in another unit than the quantity's own.
    fits = (q for q in ROLES[reading.name] if roles & {q.name, q.stem, *(f"{q.stem}_{u.suffix}" for u in q.units)})
    return next(fits, None)


def _is_number(value: Any) -> bool:
    number = read_numbers(pd.Series([value], dtype=object))
    return bool(np.isfinite(np.fmax(number.with_point, number.with_comma))[0])


def _address(merge: Merge) -> str:
    return f"{column_letters(merge.columns[0])}{merge.rows[0]}:{column_letters(merge.columns[-1])}{merge.rows[-1]}"


def _numbers(rows: list[int]) -> str:
    return listing(rows).replace('"', "")


def _named(columns: Iterable[int], names: dict[int, str]) -> str:
    return listing(names[column] for column in sorted(columns) if column in names)
