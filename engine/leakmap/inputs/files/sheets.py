"""The cells of a CSV file or of one sheet, before anything is known of their meaning."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from leakmap.errors import refusal
from leakmap.inputs.cells.numbers import Percentage

Row = tuple[int, list[Any]]
"""A row's number as the user sees it, and its cells. Rows count from 1, and columns from 0."""

_END = "\x00"
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Merge(NamedTuple):
    rows: range
    columns: range


@dataclass
class Sheet:
    rows: list[Row] = field(default_factory=list)
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    scaled_columns: set[int] = field(default_factory=set)
    """Those with a format that shows thousands or millions of what the cell holds."""
    merges: list[Merge] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    """The row and column of each formula that has no result."""
    from_1904: bool = False
    """Whether day numbers count from 1904."""

    def shown(self, value: Any, number_format: str, column: int) -> Any:
        """What the user sees: a cell that shows 20% holds 0.2, and one that shows Jan-23 holds the first of January."""
        codes = _codes(number_format)
        if isinstance(value, dt.date):
            if re.search("[dhs]", codes) or not re.search("[ymq]", codes):
                return value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
            if "q" in codes:
                return f"{value.year}Q{(value.month + 2) // 3}"
            return f"{value:%Y-%m}" if "m" in codes else value.year
        if isinstance(value, float):
            if "%" in codes:
                return Percentage(100 * value)
            if "," in codes and re.search(r"[0#],+(?![0#?,])", codes):
                self.scaled_columns.add(column)
            return int(value) if value.is_integer() and abs(value) < 2**53 else value
        return None if value == "" else value


@cache
def _codes(number_format: str) -> str:
    """A format without its words, colours and locale."""
    return _LITERALS.sub("", number_format).lower()


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def csv_rows(text: str, delimiter: str, label: str) -> Iterator[Row]:
    # An end mark on a line of its own comes back as a row, unless an unclosed quotation mark has swallowed it.
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                break
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise refusal(f"{label}, row {line}", "a quotation mark is never closed.", "Close it, or remove it.")
