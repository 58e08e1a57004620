"""The series in a logger's table: a column for each (wide), or a column of ids and one of readings (long)."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Ints
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.numbers import read_numbers
from leakmap.inputs.cells.words import as_text, squash
from leakmap.inputs.columns.headers import Match
from leakmap.inputs.columns.unit_words import is_unit
from leakmap.inputs.records.series_units import LoggedUnit, chosen_unit, name_and_unit, speaks_of_unit, without_unit
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for
from leakmap.quantities import Quantity

_NAMES_NO_SERIES = re.compile(
    r"(m3)?(val[ou]|wert|messwert|reading|flow|caudal|vazao|debit|durchfluss|portata|volum|pres)"
)


@dataclass(frozen=True)
class Logged:
    name: str
    column: str
    rows: Ints | slice
    values: Floats
    """As written."""
    unit: LoggedUnit


def read_logged(
    table: Table, columns: list[str], times: pd.DatetimeIndex | None, quantity: Quantity, unit: str | None
) -> list[Logged]:
    """`columns` are those that are no part of the time. Without `times`, only problems are looked for."""
    numeric = [name for name in columns if _holds_numbers(table.frame[name])]
    if not table.has(q.SERIES_ID) and q.SERIES_ID.name not in table.reading.fields:
        if times is not None:
            _find_ids(table, columns, numeric, times, quantity)
        elif numeric != columns:
            return []  # it may be either form
    if table.has(q.SERIES_ID):
        return _long(table, columns, numeric, times, quantity, chosen_unit(unit))
    return _wide(table, columns, quantity, chosen_unit(unit))


def _holds_numbers(cells: pd.Series) -> bool:
    parsed = read_numbers(cells.iloc[:: len(cells) // 1000 + 1])
    return bool(np.isfinite(np.fmin(parsed.with_point, parsed.with_comma)).sum() > parsed.filled.sum() / 2)


def _find_ids(
    table: Table, columns: list[str], numeric: list[str], times: pd.DatetimeIndex, quantity: Quantity
) -> None:
    """The column that parts the rows into series, each with one reading at a time."""
    free = [name for name in columns if name in table.unused_columns() and not speaks_of_unit(name, quantity)]
    texts = [name for name in free if name not in numeric and not _holds_units(table.frame[name])]
    found = [name for name in texts if _parts_the_rows(table.frame[name], times)]
    if not found and len(numeric) > 1 and times.duplicated().mean() > 0.05:
        most = 2 * times.value_counts().max()
        few = (name for name in free if name in numeric and table.frame[name].nunique() <= most)
        found = [name for name in few if _parts_the_rows(table.frame[name], times)]
    if not found and len(numeric) == len(texts) == 1 and _NAMES_NO_SERIES.match(squash(numeric[0])):
        found = [name for name in texts if as_text(table.frame[name]).nunique() == 1]
    if len(found) > 1:
        choices = (column_for(table.name, "id", name) for name in found)
        raise refusal(table.label, f"{listing(found)} could each name the DMA or meter.", "Choose with {}.", *choices)
    if found:
        table.use(q.SERIES_ID, found[0])


def _parts_the_rows(cells: pd.Series, times: pd.DatetimeIndex) -> bool:
    rows = pd.DataFrame({"id": as_text(cells).factorize()[0], "at": times}).dropna().sort_values("at")
    if not 1 < rows["id"].nunique() <= len(rows) / 10 or (rows["id"] < 0).mean() > 0.05:
        return False
    pooled, own = rows["at"].diff(), rows.groupby("id")["at"].diff()
    repeated, still = ((gaps == pd.Timedelta(0)).mean() for gaps in (pooled, own))
    if repeated > 0.05:
        return bool(still < 0.01)
    # Loggers that are not in step take turns, each at its own steady pace. Flags of quality do not.
    steady = own == own.groupby(rows["id"]).transform("median")
    return bool((own > pooled).mean() > 0.2 and steady.mean() > 0.8)


def _holds_units(cells: pd.Series) -> bool:
    texts = as_text(cells).dropna().unique()
    return 0 < len(texts) < 10 and all(map(is_unit, texts)) and any(len(text) > 1 for text in texts)


def _as_written(table: Table, columns: list[str]) -> dict[str, Quantity]:
    """Gives each column a role without a unit."""
    roles = {column: Quantity(f"column {column}", column) for column in columns}
    table.columns = {role.name: Match(column, role) for column, role in roles.items()}
    return roles


def _role_unit(table: Table, quantity: Quantity, column: str) -> LoggedUnit | None:
    match = table.columns.get(quantity.name)
    return LoggedUnit(match.unit.size) if match and match.unit and match.column == column else None


def _wide(table: Table, columns: list[str], quantity: Quantity, default: LoggedUnit | None) -> list[Logged]:
    defaults = {column: _role_unit(table, quantity, column) or default for column in columns}
    logged, unitless, wanted = [], [], 0
    beside = next((name for name in columns if table.frame[name].dtype == "str" and _is_unit_column(table, name)), None)
    for column, role in _as_written(table, [name for name in columns if name != beside]).items():
        wanted += 1
        with table.journal.noting(table.name):
            values = table.numbers(role, strict=False)
            if np.isnan(values).all() and not speaks_of_unit(column, quantity):
                table.journal.find(Kind.unused_column, table.name, table.label, f'Column "{column}" holds no numbers.')
                wanted -= 1
                continue
            _report_text(table, role, values)
            header = _with_unit_beside(table, column, beside, slice(None), quantity)
            name, unit = name_and_unit(table, header, quantity, defaults[column], is_name=True)
            if unit:
                logged.append(Logged(name, column, slice(None), values, unit))
            else:
                unitless.append(column)
    if unitless:
        raise without_unit(table, unitless, quantity)
    if not wanted:
        raise refusal(table.label, "it has times, but no column of readings.")
    if len(logged) < wanted:
        raise table.journal.refusal()
    return logged


def _series_of(table: Table, times: pd.DatetimeIndex | None) -> tuple[Ints, list[str]]:
    """Each row's series, and their names. "West" and "WEST" are one, unless they have a reading at the same time."""
    codes, names = table.text(q.SERIES_ID).factorize()
    alike = names.str.normalize("NFKC").str.casefold()
    for name in alike[alike.duplicated()].unique() if times is not None else ():
        spellings = np.flatnonzero(alike == name)
        rows = np.isin(codes, spellings)
        readings = pd.DataFrame({"code": codes, "at": times})[rows].drop_duplicates()
        if not readings["at"].dropna().duplicated().any():
            codes[rows] = np.bincount(codes[rows]).argmax()
            table.journal.assume(f"{table.label}: {listing(names[spellings])} are one series.")
    if alike.is_unique:
        return codes, list(names)
    kept = np.unique(codes[codes >= 0])
    return np.where(codes < 0, codes, np.searchsorted(kept, codes)), list(names[kept])


def _long(
    table: Table,
    columns: list[str],
    numeric: list[str],
    times: pd.DatetimeIndex | None,
    quantity: Quantity,
    default: LoggedUnit | None,
) -> list[Logged]:
    ids, (codes, names) = table.columns[q.SERIES_ID.name].column, _series_of(table, times)
    if not len(names):
        raise refusal(table.label, f'column "{ids}" is empty.', "Name the DMA or meter in it.")
    others = [name for name in columns if name != ids]
    if not table.has(quantity):
        _find_readings(table, [name for name in others if name in numeric] or others, quantity)
    column = table.columns[quantity.name].column
    default = _role_unit(table, quantity, column) or default
    beside = next((name for name in others if name not in numeric and _is_unit_column(table, name)), None)
    role = _as_written(table, [column, *(name for name in numeric if name in others)])[column]
    values = table.numbers(role, strict=False)
    if np.isnan(values).all():
        table.numbers(role)  # refuses the first cell that is not a number
    _report_text(table, role, values)
    nameless = (codes < 0) & ~np.isnan(values)
    table.journal.find(Kind.missing_id, table.name, table.places(nameless), "This reading has no id, and was left out.")
    logged = []
    for code, name in enumerate(names):
        rows = np.flatnonzero(codes == code)
        header = _with_unit_beside(table, column, beside, rows, quantity)
        unit = name_and_unit(table, header, quantity, default, is_name=False)[1]
        if unit is None:
            raise without_unit(table, [column], quantity)
        logged.append(Logged(name, column, rows, values[rows], unit))
    return logged


def _find_readings(table: Table, candidates: list[str], quantity: Quantity) -> None:
    found = [name for name in candidates if speaks_of_unit(name, quantity)] or candidates
    if len(found) > 1:
        choices = (column_for(table.name, quantity.stem, name) for name in found[:5])
        raise refusal(table.label, f"{listing(found)} could each hold the readings.", "Choose with {}.", *choices)
    if found:
        table.use(quantity, found[0], guessed=False)
        table.journal.assume(f'{table.label}: column "{found[0]}" is taken as the readings.')
    table.require(quantity)


def _is_unit_column(table: Table, name: str) -> bool:
    return bool(re.match("uni[td]|einheit|uom", squash(name))) or _holds_units(table.frame[name].head(1000))


def _with_unit_beside(table: Table, column: str, beside: str | None, rows: Ints | slice, quantity: Quantity) -> str:
    """A header without a unit takes the one that a column of units gives these rows."""
    if beside is None or (speaks_of_unit(column, quantity) and not squash(column).isalpha()):
        return column
    written = as_text(table.frame[beside].iloc[rows]).dropna().unique()
    if len(written) > 1:
        raise refusal(table.label, f'column "{beside}" gives one series the units {listing(written)}.', "Use one.")
    return f"{column} ({written[0]})" if len(written) else column


def _report_text(table: Table, role: Quantity, values: Floats) -> None:
    if len(rows := np.flatnonzero(np.isnan(values) & table.filled(role))):
        detail = (
            f'{len(rows):,} cells of "{table.columns[role.name].column}" are not numbers, such as '
            f'"{table.cells(role).iloc[rows[0]]}". They were taken as gaps.'
        )
        table.journal.find(Kind.bad_value, table.name, table.place(rows[0]), detail)
