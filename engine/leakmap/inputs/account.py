"""How an input was read, as data: every column, with its role and unit or with none."""

from dataclasses import dataclass

from leakmap.inputs.columns.headers import Match
from leakmap.inputs.table import Table
from leakmap.quantities import ROLES


@dataclass(frozen=True)
class ColumnAccount:
    column: str
    values: list[str]
    """A few of them."""
    role: str | None = None
    unit: str | None = None
    why: str | None = None


@dataclass(frozen=True)
class Account:
    input: str
    label: str
    rows: int
    used: list[ColumnAccount]
    left_over: list[ColumnAccount]
    candidates: dict[str, list[str]]
    """For each role that has no column, those that could fill it."""


def account_of(table: Table) -> Account:
    used = [_used(table, match) for match in _matches(table)]
    order = {column: position for position, column in enumerate(table.frame.columns)}
    hinted = {
        role.name: [each.column for each in table.candidates(role) if each.hinted]
        for role in ROLES[table.name]
        if table.is_open(role)
    }
    offered = {role: columns for role, columns in table.offered.items() if columns and role not in table.columns}
    return Account(
        table.name,
        table.label,
        len(table),
        sorted(used, key=lambda each: order[each.column]),
        [ColumnAccount(column, table.values(column).few()) for column in table.unused_columns()],
        {role: columns for role, columns in (hinted | offered).items() if columns},
    )


def summary_of(table: Table) -> str:
    """For a result's record, which holds none of the values."""
    used = [
        f'"{match.column}" as {_role(table, match)}' + (f" ({unit})" if (unit := _unit(table, match)) else "")
        for match in _matches(table)
    ]
    unused = ", ".join(f'"{column}"' for column in table.unused_columns())
    return f"Used: {', '.join(used) or 'none'}. Left over: {unused or 'none'}."


def _matches(table: Table) -> list[Match]:
    """One for each column: a polygon's DMA id also serves as its own."""
    return list({match.column: match for match in reversed(table.columns.values())}.values())[::-1]


def _used(table: Table, match: Match) -> ColumnAccount:
    return ColumnAccount(
        match.column, table.values(match.column).few(), _role(table, match), _unit(table, match), match.why
    )


def _role(table: Table, match: Match) -> str:
    """A wide series has a role of its own for each column."""
    known = any(role.name == match.quantity.name for roles in ROLES.values() for role in roles)
    return match.quantity.stem if known else "a series"


def _unit(table: Table, match: Match) -> str | None:
    unit = table.units_read.get(match.column) or match.unit
    return unit.suffix if unit else None
