"""Rows of meter readings, of customers or of bulk meters: registers at dates, or volumes over periods."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap import units
from leakmap.arrays import NONE, Floats, Ints, Mask, among
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.words import squash, unaccented
from leakmap.inputs.columns.unit_words import stated_unit
from leakmap.inputs.columns.vocabulary import hints_at
from leakmap.inputs.records.accounts import coded
from leakmap.inputs.records.meter_days import NO_DAY, read_days
from leakmap.inputs.table import Table

AMOUNTS = (q.VOLUME_READ, q.REGISTER, q.FLOW_RATE)
_MOST_FINDINGS = 5_000
_AN_ESTIMATE = re.compile(r"e$|e?stim|est\b|gescha|calc|average|promedio|media")
_YES = re.compile(r"(y|yes|t|true|1|x|s|si|sim|o|oui|j|ja|wahr|vrai|vero|verda\w+)$")
_MAY_MATTER = re.compile(r"cancel|void|revers|anul|annul|storn|credit|service$|servi[cz]io$|utility|commodity|sparte")


@dataclass(frozen=True)
class Entries:
    """Arrays by entry. Days count from 1970."""

    row: Ints
    meter: Ints
    first: Ints
    """NO_DAY where there is only the date of the reading."""
    last: Ints
    value: Floats
    """A volume in m³, or a register as it is written. NaN where the row has none."""
    m3_each: Floats
    """What one unit of a register stands for."""
    estimated: Mask

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: Ints | Mask) -> "Entries":
        if which.dtype == bool and which.all():
            return self
        return Entries(**{name: _some(values, which) for name, values in vars(self).items()})


@dataclass(frozen=True)
class MeterRows:
    table: Table
    volumes: Entries
    registers: Entries
    per_day: Mask | bool = False
    """Whether the volumes are rates, in m³ a day; for all meters or for each."""
    unusable_m3: float = 0.0

    def with_meters(self, new: Ints) -> "MeterRows":
        """`new` has another number for each meter."""
        volumes, registers = (replace(each, meter=new[each.meter]) for each in (self.volumes, self.registers))
        return replace(self, volumes=volumes, registers=registers)


def read_meter_rows(table: Table, meter: Ints) -> MeterRows:
    """`meter` numbers each row's meter. One that has both volumes and registers goes by its volumes."""
    if not len(table):
        raise refusal(table.label, "there are no rows below the header.")
    _find_amounts(table)
    first, last = read_days(table, has_volumes=not table.has(q.REGISTER))
    dial, m3_each = _register(table, q.REGISTER)
    volume, per_day = _volumes(table, last)
    if table.has(q.PREVIOUS_REGISTER) and table.has(q.REGISTER):
        volume = np.where(np.isnan(volume), _rise(_register(table, q.PREVIOUS_REGISTER)[0], dial) * m3_each, volume)
    entries = Entries(np.arange(len(table)), meter, first, last, volume, m3_each, _estimated(table))
    _check_left_over(table)

    usable = (meter != NONE) & (last != NO_DAY) & (first <= last)
    detail = "The row has no account or meter, no date, or an end before its start. It was left out."
    report_rows(table, Kind.unusable_reading, np.flatnonzero(~usable), detail)
    detail = "The row has no number. It counts as a gap."
    report_rows(table, Kind.unusable_reading, np.flatnonzero(usable & np.isnan(volume) & np.isnan(dial)), detail)
    if not (usable & ~(np.isnan(volume) & np.isnan(dial))).any():
        raise refusal(table.label, "no row has a meter, a date and a number.")
    by_volume = among(meter[usable & ~np.isnan(volume)], meter.max() + 1)[meter] | (not table.has(q.REGISTER))
    registers = replace(entries, value=dial)[usable & ~by_volume & ~np.isnan(dial)]
    return MeterRows(table, entries[usable & by_volume], registers, per_day, float(np.nansum(volume[~usable])))


def report_rows(table: Table, kind: Kind, rows: Ints, detail: str | list[str], dma_id: pd.Series | None = None) -> None:
    """A finding for each row, up to a number that anyone could look through."""
    shown = slice(_MOST_FINDINGS)
    details, dmas = detail if isinstance(detail, str) else detail[shown], None if dma_id is None else dma_id.iloc[shown]
    if len(rows):
        table.journal.find(kind, table.name, table.places(rows[shown]), details, dma_id=dmas)
    if len(rows) > _MOST_FINDINGS:
        table.journal.find(kind, table.name, table.label, f"{len(rows) - _MOST_FINDINGS:,} more rows are like these.")


def same_for_all(value: float, size: int) -> Floats:
    """An array that takes no memory."""
    return np.broadcast_to(value, size)


def _some(values: Any, which: Ints | Mask) -> Any:
    if len(values) and not values.strides[0]:
        return np.broadcast_to(values[0], int(which.sum()) if which.dtype == bool else len(which))
    return values[which]


def _find_amounts(table: Table) -> None:
    """A header that is only a unit, such as "m3", leaves open whether it is a volume or a register."""
    if not any(map(table.has, AMOUNTS)):
        registers = [each for each in table.candidates(q.REGISTER) if each.hinted]
        table.require(q.REGISTER if registers else q.VOLUME_READ)


def _numbers(table: Table, role: q.Quantity, days: Ints | None = None) -> Floats:
    """A cell that is no number is a gap, unless none is one."""
    periods = None if days is None else np.column_stack([days.clip(0)] * 2).astype("datetime64[D]")
    values = table.numbers(role, strict=False, periods=periods)
    unread = np.isnan(values) & table.filled(role)
    has_digits = unread.any() and table.cells(role)[unread].astype("str").str.fullmatch(r"[-\d., ]*\d").mean() > 0.5
    return table.numbers(role, periods=periods) if has_digits or np.isnan(values).all() else values


def _volumes(table: Table, last: Ints) -> tuple[Floats, bool]:
    if table.has(q.VOLUME_READ):
        unit = table.columns[q.VOLUME_READ.name].unit
        stated = next((each for each in units.VOLUME if each.suffix == table.reading.volume_unit), None)
        per_day = bool((unit := unit or stated) and unit.per)
        return _numbers(table, q.VOLUME_READ, last if per_day else None), per_day
    if table.has(q.FLOW_RATE) and not table.has(q.REGISTER):
        table.journal.assume(f"{table.label}: each flow is the mean of its day or period.")
        return 24 * _numbers(table, q.FLOW_RATE), True
    return same_for_all(np.nan, len(table)), False


def _register(table: Table, role: q.Quantity) -> tuple[Floats, Floats]:
    """As its dial shows it, since that is where it rolls over."""
    if not table.has(role):
        return same_for_all(np.nan, len(table)), same_for_all(1.0, len(table))
    m3 = _numbers(table, role)
    unit = table.units_read.get(table.columns[role.name].column, role.unit)
    size = unit.size / role.unit.size
    dial = np.where(m3 >= 0, m3 if size == 1 else (m3 / size).round(6), np.nan)
    if not table.has(q.MULTIPLIER):
        return dial, same_for_all(size, len(table))
    factor = table.numbers(q.MULTIPLIER)
    table.journal.assume(f"{table.label}: registers are multiplied by their multiplier, which is 1 where empty or 0.")
    return dial, size * np.where(factor > 0, factor, 1)


def _rise(before: Floats, after: Floats) -> Floats:
    """Between two registers in one row. A slight fall corrects an estimate, and a steep one is another meter."""
    full = 10 ** np.ceil(np.log10(before + 1))
    rolled = (after < before) & (full >= 1000) & (full - before + after < full / 10)
    return np.where(rolled, full - before + after, np.where(after < before / 2, np.nan, after - before))


def _estimated(table: Table) -> Mask:
    if not table.has(q.ESTIMATED):
        return np.broadcast_to(False, len(table))
    column = table.columns[q.ESTIMATED.name].column
    codes, words = coded(table.cells(q.ESTIMATED))
    is_flag = hints_at(column, q.ESTIMATED)
    marks = [bool(_AN_ESTIMATE.match(word) or (is_flag and _YES.match(word))) for word in map(unaccented, words)]
    estimated = np.array([*marks, False])[codes]
    table.journal.assume(
        f'{table.label}: column "{column}" marks {estimated.sum():,} rows as estimates. An estimated register between '
        "real ones is passed over. Any other estimate is used, but its days do not count as read."
    )
    return np.asarray(estimated)


def _check_left_over(table: Table) -> None:
    outcomes = {
        q.MULTIPLIER: "Every register counts as it is written.",
        q.ESTIMATED: "Every row counts as really read.",
        q.CUSTOMER_METER: "An account's rows count as one meter's, unless they run side by side.",
        q.VOLUME_READ: "The volumes come from the registers.",
    }
    for role in (role for role in outcomes if role in q.ROLES[table.name] and table.is_open(role)):
        taken = {column for columns in table.offered.values() for column in columns}
        hinted = [each for each in table.candidates(role) if each.hinted and each.column not in taken]
        table.propose(role, hinted, outcomes[role])
    if table.has(q.MULTIPLIER) and table.has(q.VOLUME_READ) and (abs(table.numbers(q.MULTIPLIER) - 1) > 0).any():
        detail = "The volumes were taken to include their multiplier already. If they do not, multiply them."
        table.journal.find(Kind.assumed_unit, table.name, table.label, detail)
    said = {column for columns in table.offered.values() for column in columns}
    left = [column for column in table.unused_columns() if column not in said]
    for column in left:
        _check_unit_column(table, column)
    if doubtful := [
        column
        for column in left
        if _MAY_MATTER.search(squash(column)) or hints_at(column, q.VOLUME_READ)
        if table.values(column).text.nunique() > 1 and not table.values(column).has_some_dates
    ]:
        detail = f"Column {listing(doubtful)} was not used, and every row counts. Filter out any that should not."
        table.journal.find(Kind.unused_column, table.name, table.label, detail)


def _check_unit_column(table: Table, column: str) -> None:
    """A column of units must agree with the one that the amounts were read in."""
    if not re.match("uni[td]|einheit|uom", squash(column)):
        return
    stated = [stated_unit(f"x ({word})", units.VOLUME).unit for word in coded(table.frame[column])[1].head(20)]
    read = {unit.size for unit in table.units_read.values()}
    if others := sorted({unit.suffix for unit in stated if unit and unit.size not in read}):
        raise refusal(
            table.label,
            f'column "{column}" gives rows the unit {listing(others)}, which is not the one that they are read in.',
            "Give all rows one unit, and put it in the header of the amounts.",
        )
