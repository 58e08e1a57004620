"""One input as rows and columns, read by role, with the place of every row."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from leakmap import units
from leakmap.arrays import Floats, Ints, Mask
from leakmap.errors import InputError, listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.dates import DATE_ORDERS, Days, read_dates
from leakmap.inputs.cells.numbers import Numbers, Percentage, read_numbers
from leakmap.inputs.cells.words import as_text, squash
from leakmap.inputs.columns.headers import Match, match_columns, unit_named
from leakmap.journal import Journal
from leakmap.options.wording import Setting, column_for
from leakmap.quantities import Quantity
from leakmap.settings import Reading


@dataclass
class Table:
    reading: Reading
    journal: Journal
    label: str
    """The file, and the sheet or layer in it."""
    frame: pd.DataFrame
    rows: NDArray[Any]
    """What the user calls each row: its line in the file, its feature id, or its id in a model."""
    row_word: str = "row"
    delimiter: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        return self.reading.name

    @cached_property
    def columns(self) -> dict[str, Match]:
        def over_100(column: str) -> bool:
            parsed = read_numbers(self.frame[column])
            return bool((np.fmin(parsed.with_point, parsed.with_comma) > 100).any())

        return match_columns(list(self.frame.columns), self.reading, self.label, over_100)

    def has(self, quantity: Quantity) -> bool:
        return quantity.name in self.columns

    def unused_columns(self) -> list[str]:
        used = {match.column for match in self.columns.values()}
        return [column for column in self.frame if column not in used]

    def states_unit(self, quantity: Quantity) -> bool:
        """Whether a role has a column that its header or the user gives a unit. Any other may mean something else."""
        match = self.columns.get(quantity.name)
        return bool(match and (match.unit or match.column in self.reading.fields.values()))

    def use(self, quantity: Quantity, column: str, guessed: bool = True) -> None:
        """Give a role to a column. A guess is shown with the result."""
        self.columns[quantity.name] = Match(column, quantity)
        if guessed:
            self.journal.assume(f'{self.label}: column "{column}" is taken as {quantity.name}.')

    def require(self, quantity: Quantity) -> None:
        if not self.has(quantity):
            raise refusal(
                self.label,
                f"no column is called {quantity.name}. Its columns are {listing(self.frame.columns, 30)}.",
                "Name the right one with {}.",
                column_for(self.name, quantity.name),
            )

    def place(self, row: int) -> str:
        return f"{self.label}, {self.row_word} {self.rows[row]}"

    def places(self, rows: Ints | Mask) -> pd.Series:
        return f"{self.label}, {self.row_word} " + pd.Series(self.rows[rows]).astype("str")

    def cells(self, quantity: Quantity) -> pd.Series:
        return self.frame[self.columns[quantity.name].column]

    def text(self, quantity: Quantity) -> pd.Series:
        """A role's cells as trimmed text: all missing where it has no column."""
        return as_text(self.cells(quantity)) if self.has(quantity) else pd.Series(pa.nulls(len(self)), dtype="str")

    def numbers(self, quantity: Quantity, strict: bool = True) -> Floats:
        """A role's cells in the quantity's own unit; NaN where empty. Unless `strict`, other text is NaN too."""
        if not self.has(quantity):
            return np.full(len(self), np.nan)
        match, parsed = self.columns[quantity.name], self._numbers[quantity.name]
        values = parsed.with_comma if self._decimal_mark(match) == "comma" else parsed.with_point
        unread = parsed.filled & ~np.isfinite(values)
        if strict and unread.any():
            row = int(unread.argmax())
            mixed = np.isfinite(parsed.with_point[row]) or np.isfinite(parsed.with_comma[row])
            raise refusal(
                self.place(row),
                f'{match.column} is "{self.cells(quantity).iloc[row]}".',
                "Use one decimal mark throughout the column." if mixed else "Enter a number, or leave the cell empty.",
            )
        values = np.where(unread, np.nan, values)
        self._check_meaning(match)
        return (
            values * (self._unit(match).size / quantity.unit.size) if quantity.units and parsed.filled.any() else values
        )

    def filled(self, quantity: Quantity) -> Mask:
        """Which cells of a column of numbers hold anything."""
        return self._numbers[quantity.name].filled

    def dates(self, *quantities: Quantity, strict: bool = True) -> list[Days]:
        """For each role, the first and last day of each cell. All the columns share one order of day and month."""
        parsed = [read_dates(self.cells(quantity)) for quantity in quantities]
        days = {order: np.concatenate([p.spans[order][:, 0] for p in parsed]) for order in DATE_ORDERS}
        read = {order: ~np.isnat(values) for order, values in days.items()}
        readable = np.logical_or.reduce(list(read.values()))

        def refuse(cells: Mask, fault: str, words: str, *settings: Setting) -> InputError:
            column, row = divmod(int(cells.argmax()), len(self))
            cell = f'{self.columns[quantities[column].name].column} is "{self.cells(quantities[column]).iloc[row]}"'
            return refusal(self.place(row), f"{cell}, {fault}.", words, *settings)

        unread = np.concatenate([p.filled for p in parsed]) & ~readable
        if unread.any() and (strict or not readable.any()):
            raise refuse(unread, "which is not a date", "Write a day as 2024-03-31, or a month as 2024-03.")
        stated = self.reading.date_order
        fits = [order for order in DATE_ORDERS if read[order][readable].all()]
        if not fits or (stated and stated not in fits):
            order = stated or max(DATE_ORDERS, key=lambda order: read[order].sum())
            fault = f"which cannot be read in the order {order} {'that was stated' if stated else 'of the other dates'}"
            raise refuse(readable & ~read[order], fault, "Write all dates the same way.")
        order = stated or fits[0]
        differs = np.logical_or.reduce([readable & (days[other] != days[order]) for other in fits])
        if differs.any() and not stated:
            if not all(p.dotted for p in parsed):
                orders = (Setting("date_order", other) for other in fits)
                raise refuse(
                    differs, "and no date shows whether day or month comes first", "Say which with {}.", *orders
                )
            self.journal.assume(f"{self.label}: dates with dots are read as day.month.year.")
        return [p.spans[order] for p in parsed]

    @cached_property
    def _numbers(self) -> dict[str, Numbers]:
        def spellings(match: Match) -> tuple[str, ...]:
            return ({"m3": "m[3³]", "pct": "%"}.get(match.unit.suffix, match.unit.suffix),) if match.unit else ()

        numeric = {name: match for name, match in self.columns.items() if match.quantity.numeric}
        return {name: read_numbers(self.frame[match.column], spellings(match)) for name, match in numeric.items()}

    def _check_meaning(self, match: Match) -> None:
        quantity, cells = match.quantity, self.frame[match.column]
        if match.unit_text and not quantity.units:
            raise refusal(
                self.label,
                f'column "{match.column}" is in {match.unit_text}, but LeakMap reads it as "{quantity.label}".',
                f"Convert it, and call it {quantity.name}.",
            )
        if cells.dtype == object and quantity.units is not units.PERCENT:
            row = next((row for row, cell in enumerate(cells) if isinstance(cell, Percentage)), None)
            if row is not None:
                raise refusal(
                    self.place(row),
                    f'{match.column} is {cells.iloc[row]:g} %, but LeakMap reads it as "{quantity.label}".',
                    "Enter the amount, or move the share to a column of percentages.",
                )

    def _decimal_mark(self, match: Match) -> str:
        """The user's word, else the column's own proof, else that of the other columns of numbers."""
        parsed = self._numbers[match.quantity.name]
        if parsed.with_point is parsed.with_comma:  # a typed column
            return "point"
        if len(parsed.marks) == 1 and not parsed.ambiguous.any():
            return min(parsed.marks)
        if self.reading.decimal:
            return self.reading.decimal
        marks = parsed.marks or {mark for other in self._numbers.values() for mark in other.marks}
        if len(marks) == 1:
            return min(marks)
        if parsed.marks or not parsed.ambiguous.any():
            return "point"
        cells = self.frame[match.column][parsed.ambiguous].astype("str")
        if cells.str.contains(",").any() or not self._point_is_decimal():
            raise refusal(
                self.place(int(parsed.ambiguous.argmax())),
                f'{match.column} is "{cells.iloc[0]}", and no other number shows whether that mark is for decimals '
                "or for thousands.",
                "Say which with {}.",
                Setting("decimal", "point"),
                Setting("decimal", "comma"),
            )
        return "point"

    def _point_is_decimal(self) -> bool:
        """Whether 7.006 needs no proof. Where points group thousands, CSV files have semicolons or tabs."""
        if self.delimiter in (None, ","):
            return True
        ungrouped = (
            self.frame[self.columns[name].column].astype("str").str.fullmatch(r"\d{4,}") for name in self._numbers
        )
        return self.delimiter != ";" and any(found.any() for found in ungrouped)

    def _unit(self, match: Match) -> units.Unit:
        quantity, text = match.quantity, squash(match.unit_text)
        if match.unit:
            return match.unit
        is_volume = quantity.units is units.VOLUME
        if is_volume and self.reading.volume_unit and (not text or text in units.AMBIGUOUS_VOLUMES):
            return unit_named(self.reading.volume_unit, units.VOLUME) or quantity.unit
        column, known = f'column "{match.column}"', listing(unit.suffix for unit in quantity.units)
        if is_volume and text in units.AMBIGUOUS_VOLUMES:
            choices = (Setting("volume_unit", unit) for unit in ("megalitres", "mgal"))
            raise refusal(
                self.label,
                f"{column} may be in {units.AMBIGUOUS_VOLUMES[text][0]}.",
                "Say which, such as with {}.",
                *choices,
            )
        if text:
            rates = " Volumes are totals for the row's period, not rates." if is_volume else ""
            raise refusal(
                self.label,
                f"{column} is in an unknown unit, {match.unit_text}.",
                f"Convert it to one of {known}, and put that in the header.{rates}",
            )
        if not (is_volume or match.cut or len(quantity.units) == 1):
            raise refusal(
                self.label,
                f"{column} does not state its unit.",
                f"Put one of {known} in the header, or state it in the role: {{}}.",
                column_for(self.name, quantity.name, match.column),
            )
        if len(quantity.units) > 1:
            detail = f'Column "{match.column}" states no unit. It was read as {quantity.name}.'
            self.journal.find(Kind.assumed_unit, self.name, self.label, detail)
            self.journal.assume(f"{self.label}: {detail}")
        return quantity.unit
