"""One input as rows and columns, read by role, with the place of every row."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from leakmap.arrays import Floats, Ints, Mask
from leakmap.errors import InputError, Problem, listing, refusal, remedy
from leakmap.findings import Kind
from leakmap.inputs.cells.dates import DATE_ORDERS, Dates, Days, read_dates
from leakmap.inputs.cells.numbers import Numbers, Percentage, read_numbers
from leakmap.inputs.cells.rates import times_in
from leakmap.inputs.cells.words import as_text
from leakmap.inputs.columns.candidates import Candidate, candidates_for, proposal
from leakmap.inputs.columns.headers import NAMED, USUAL, Match
from leakmap.inputs.columns.matching import Matching, match_columns
from leakmap.inputs.columns.unit_choice import choose_unit
from leakmap.inputs.columns.values import Values
from leakmap.journal import Journal
from leakmap.options.wording import Setting, column_for
from leakmap.quantities import Quantity
from leakmap.settings import Reading
from leakmap.units import Unit

_MOST_OFFERED = 3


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
    captions: Sequence[str] = ()
    """The titles above the header, and the notes among or below the rows."""
    units_read: dict[str, Unit] = field(default_factory=dict, init=False)
    """By column."""
    offered: dict[str, list[str]] = field(default_factory=dict, init=False)
    """For each role that was missed, the columns that could fill it."""
    _values: dict[str, Values] = field(default_factory=dict, init=False)
    _dates: dict[str, Dates] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def name(self) -> str:
        return self.reading.name

    def without_cells(self) -> "Table":
        """Enough to say how many rows it has, and how its columns were read."""
        table = replace(self, frame=pd.DataFrame(columns=self.frame.columns))
        table.columns, table.units_read = self.columns, self.units_read
        return table

    def noting(self) -> AbstractContextManager[None]:
        return self.journal.noting(self.name)

    @cached_property
    def _matching(self) -> Matching:
        return match_columns(list(self.frame.columns), self.reading, self.label, self.values)

    @cached_property
    def columns(self) -> dict[str, Match]:
        """By the role's name."""
        with self.noting():
            raise InputError(*self._matching.problems.values())
        if usual := [match for match in self._matching.columns.values() if match.why == USUAL]:
            taken = ", ".join(f'"{match.column}" as {match.quantity.name}' for match in usual)
            self.journal.assume(f"{self.label}: by their headers, columns are taken so: {taken}.")
        if repeats := self._matching.repeats:
            self.journal.assume(f"{self.label}: {listing(repeats)} only repeat other columns in other units.")
        return self._matching.columns

    def has(self, quantity: Quantity) -> bool:
        return quantity.name in self.columns

    def is_open(self, quantity: Quantity) -> bool:
        """Whether a role has no column, and the user has not switched it off."""
        roles = {quantity.stem, *(f"{quantity.stem}_{unit.suffix}" for unit in quantity.units)}
        named = roles & self.reading.fields.keys()
        return not (self.has(quantity) or named or quantity.name in self._matching.problems)

    def unused_columns(self) -> list[str]:
        used = {match.column for match in self.columns.values()}
        return [column for column in self.frame if column not in used]

    def explained_columns(self) -> list[str]:
        """Those that a problem of this table already names, or that repeat another."""
        settings = (each for problem in self._matching.problems.values() for each in problem.remedy.settings)
        return [each.value for each in settings if each.value] + self._matching.repeats

    def values(self, column: str) -> Values:
        if column not in self._values:
            self._values[column] = Values(self.frame[column], self.reading.discreet)
        return self._values[column]

    def candidates(self, quantity: Quantity) -> list[Candidate]:
        return candidates_for(quantity, self.unused_columns(), self.name, self.values)

    def states_unit(self, quantity: Quantity) -> bool:
        """Whether a role has a column that its header or the user gives a unit. Any other may mean something else."""
        match = self.columns.get(quantity.name)
        return bool(match and (match.unit or match.why == NAMED))

    def use(self, quantity: Quantity, column: str, guessed: bool = True) -> None:
        """Give a role to a column. A guess is shown with the result."""
        self.columns[quantity.name] = Match(column, quantity)
        self.__dict__.pop("_numbers", None)
        if guessed:
            self.journal.assume(f'{self.label}: column "{column}" is taken as {quantity.name}.')

    def require(self, quantity: Quantity, candidates: list[Candidate] | None = None) -> None:
        """Refuse a table that lacks the role, and propose the columns that could fill it."""
        if self.has(quantity):
            return
        if problem := self._matching.problems.get(quantity.name):
            raise InputError(problem)
        cause = f"no column is called {quantity.name}."
        if offers := self._offer(quantity, self.candidates(quantity) if candidates is None else candidates):
            cause += f" It may be {' or '.join(map(str, offers))}."
            raise InputError(Problem(self.label, cause, proposal(self.name, offers, "If so, say so with {}.")))
        cause += f" Its columns are {listing(self.frame.columns, 30)}."
        raise refusal(self.label, cause, "Name the right one with {}.", column_for(self.name, quantity.name))

    def propose(self, quantity: Quantity, candidates: Iterable[Candidate], outcome: str = "") -> None:
        """Warn that columns which could fill a role were not used. `outcome` says what was done instead."""
        if offers := self._offer(quantity, list(candidates)):
            detail = f"Column {' or '.join(map(str, offers))} may be {quantity.name}, and was not used. {outcome}"
            off = remedy("If not, {} silences this.", column_for(self.name, quantity.name, ""))
            offer = proposal(self.name, offers, "If it is, say so with {}.")
            self.journal.find(Kind.unused_column, self.name, self.label, detail.strip(), remedy=offer.then(off))

    def _offer(self, quantity: Quantity, candidates: list[Candidate]) -> list[Candidate]:
        offers = ([each for each in candidates if each.hinted] or candidates)[:_MOST_OFFERED]
        self.offered[quantity.name] = [each.column for each in offers]
        return offers

    def place(self, row: int) -> str:
        return f"{self.label}, {self.row_word} {self.rows[row]}"

    def places(self, rows: Ints | Mask) -> pd.Series:
        return f"{self.label}, {self.row_word} " + pd.Series(self.rows[rows]).astype("str")

    def cells(self, quantity: Quantity) -> pd.Series:
        return self.frame[self.columns[quantity.name].column]

    def text(self, quantity: Quantity) -> pd.Series:
        """A role's cells as trimmed text: all missing where it has no column."""
        return as_text(self.cells(quantity)) if self.has(quantity) else pd.Series(pa.nulls(len(self)), dtype="str")

    def filled(self, quantity: Quantity) -> Mask:
        """Which cells of a column of numbers hold anything."""
        return self._numbers[quantity.name].filled

    def numbers(self, quantity: Quantity, strict: bool = True, periods: Days | None = None) -> Floats:
        """A role's cells in the quantity's own unit; NaN where empty. Unless `strict`, other text is NaN too.

        A volume that is given as a rate is that of its row's first to last day in `periods`.
        """
        if not self.has(quantity):
            return np.full(len(self), np.nan)
        match, problems = self.columns[quantity.name], []
        try:
            values = self._plain_numbers(match, strict)
        except InputError as error:
            problems += error.problems
        try:
            scale = self._scale(match, periods) if self.filled(quantity).any() else 1.0
        except InputError as error:
            problems += error.problems
        if problems:
            raise InputError(*problems)
        return np.asarray(values * scale)

    def dates(self, *quantities: Quantity, strict: bool = True) -> list[Days]:
        """For each role, the first and last day of each cell. All the columns share one order of day and month."""
        columns = [self.columns[quantity.name].column for quantity in quantities]
        self._dates |= {column: read_dates(self.frame[column]) for column in columns if column not in self._dates}
        parsed = [self._dates[column] for column in columns]
        days = {order: np.concatenate([p.spans[order][:, 0] for p in parsed]) for order in DATE_ORDERS}
        read = {order: ~np.isnat(values) for order, values in days.items()}
        readable = np.logical_or.reduce(list(read.values()))

        def refuse(cells: Mask, fault: str, words: str, *settings: Setting) -> InputError:
            column, row = divmod(int(cells.argmax()), len(self))
            cell = f'{columns[column]} is "{self.frame[columns[column]].iloc[row]}"'
            more = "" if settings else self._others(np.asarray(cells.reshape(len(columns), -1).any(axis=0)), row)
            return refusal(self.place(row), f"{cell}, {fault}.{more}", words, *settings)

        errors, stated = [], self.reading.date_order
        unread = np.concatenate([p.filled for p in parsed]) & ~readable
        if unread.any() and (strict or not readable.any()):
            errors.append(refuse(unread, "which is not a date", "Write a day as 2024-03-31, or a month as 2024-03."))
        fits = [order for order in DATE_ORDERS if read[order][readable].all()]
        order = stated or max(DATE_ORDERS, key=lambda order: read[order].sum())
        if order not in fits:
            fault = f"which cannot be read in the order {order} {'that was stated' if stated else 'of the other dates'}"
            errors.append(refuse(readable & ~read[order], fault, "Write all dates the same way."))
        elif (
            not stated
            and (differs := np.logical_or.reduce([readable & (days[other] != days[order]) for other in fits])).any()
        ):
            if all(p.dotted for p in parsed):
                self.journal.assume(f"{self.label}: dates with dots are read as day.month.year.")
            else:
                fault, orders = (
                    "and no date shows whether day or month comes first",
                    (Setting("date_order", each) for each in fits),
                )
                errors.append(refuse(differs, fault, "Say which with {}.", *orders))
        if errors:
            raise InputError(*(error.problems[0] for error in errors))
        return [p.spans[order].copy() for p in parsed]

    def _others(self, wrong: Mask, shown: int) -> str:
        """So that a user need not find the rows that have the same fault one run at a time."""
        rows = self.rows[wrong & (np.arange(len(self)) != shown)]
        more = f" and {len(rows) - 8:,} more" if len(rows) > 8 else ""
        return f" The same holds for {self.row_word} {', '.join(map(str, rows[:8]))}{more}." if len(rows) else ""

    @cached_property
    def _numbers(self) -> dict[str, Numbers]:
        def spellings(match: Match) -> tuple[str, ...]:
            return ({"m3": "m[3³]", "pct": "%"}.get(match.unit.suffix, match.unit.suffix),) if match.unit else ()

        numeric = {name: match for name, match in self.columns.items() if match.quantity.numeric}
        return {name: read_numbers(self.frame[match.column], spellings(match)) for name, match in numeric.items()}

    def _plain_numbers(self, match: Match, strict: bool) -> Floats:
        parsed, cells = self._numbers[match.quantity.name], self.frame[match.column]
        values = parsed.with_comma if self._decimal_mark(match) == "comma" else parsed.with_point
        unread = parsed.filled & ~np.isfinite(values)
        if strict and unread.any():
            row = int(unread.argmax())
            mixed = np.isfinite(parsed.with_point[row]) or np.isfinite(parsed.with_comma[row])
            words = (
                "Use one decimal mark throughout the column." if mixed else "Enter a number, or leave the cell empty."
            )
            raise refusal(self.place(row), f'{match.column} is "{cells.iloc[row]}".{self._others(unread, row)}', words)
        if cells.dtype == object and not match.quantity.is_share:
            for row in (row for row, cell in enumerate(cells) if isinstance(cell, Percentage)):
                cause = f'{match.column} is {cells.iloc[row]:g} %, but LeakMap reads it as "{match.quantity.label}".'
                raise refusal(self.place(row), cause, "Enter the amount, or move the share to a column of percentages.")
        return np.where(unread, np.nan, values)

    def _scale(self, match: Match, periods: Days | None) -> Floats | float:
        quantity = match.quantity
        if not quantity.units:
            if match.unsettled:
                cause = (
                    f'column "{match.column}" is in {match.unsettled.text}, but LeakMap reads it as "{quantity.label}".'
                )
                raise refusal(self.label, cause, f"Convert it, and call it {quantity.name}.")
            return 1.0
        choice = choose_unit(match, self.reading, self.label, self.values(match.column), self.captions)
        unit = self.units_read[match.column] = choice.unit
        if choice.doubt:
            self.journal.find(Kind.assumed_unit, self.name, self.label, choice.doubt, remedy=choice.remedy)
            self.journal.assume(f"{self.label}: {choice.doubt}")
        elif unit.per or (unit.multiple_of and unit.size != quantity.unit.size):
            over = ", and multiplied by the length of each row's period" if unit.per else ""
            self.journal.assume(f'{self.label}: column "{match.column}" is read in {unit.suffix}{over}.')
        if unit.per and periods is None:
            raise refusal(
                self.label, f'column "{match.column}" is a rate, and its rows have no period.', "Give volumes."
            )
        return (
            unit.size / quantity.unit.size * (times_in(periods, unit.per) if unit.per and periods is not None else 1.0)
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
                *(Setting("decimal", mark) for mark in ("point", "comma")),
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
