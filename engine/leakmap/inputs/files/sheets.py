"""The cells of CSV files and workbooks, before anything is known of their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from defusedxml import ElementTree

from leakmap import limits
from leakmap.errors import InputError, refusal
from leakmap.inputs.cells.numbers import Percentage
from leakmap.inputs.files.source import archive_members

Row = tuple[int, list[Any]]
"""A row's number as the user sees it, and its cells."""
Sheets = dict[str, Callable[[], Iterator[Row]]]

_END = "\x00"
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)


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


@contextmanager
def workbook_sheets(path: Path) -> Iterator[Sheets]:
    members = archive_members(path, limits.WORKBOOK_BYTES)
    try:
        if "content.xml" in members:
            yield {name: rows.__iter__ for name, rows in _ods_sheets(path).items()}
        else:
            with _xlsx_sheets(path, members) as sheets:
                yield sheets
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, OSError, SyntaxError, zipfile.BadZipFile) as error:
        raise refusal(path.name, f"the workbook is damaged ({error}).", "Open it and save it again.") from None


@contextmanager
def _xlsx_sheets(path: Path, members: list[str]) -> Iterator[Sheets]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        sheets = (archive.read(name) for name in members if name.startswith("xl/worksheets/sheet"))
        uncalculated = any(re.search(rb"</f>(<v ?/>|<v></v>)?</c>", data) for data in sheets)

    def rows(name: str) -> Iterator[Row]:
        sheet = book[name]
        sheet.reset_dimensions()
        if uncalculated:
            _refuse_formulas_without_values(path, sheet)
        for number, cells in enumerate(sheet.iter_rows(), 1):
            limits.check(path.name, number, limits.ROWS, "rows")
            yield number, [_xlsx_value(cell) for cell in cells]

    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        yield {sheet.title: (lambda name=sheet.title: rows(name)) for sheet in book.worksheets}  # type: ignore[misc]


def _refuse_formulas_without_values(path: Path, values: Any) -> None:
    import openpyxl

    with path.open("rb") as file:
        formulas = openpyxl.load_workbook(file, read_only=True)[values.title]
        formulas.reset_dimensions()
        for written, stored in zip(formulas.iter_rows(), values.iter_rows(), strict=False):
            for formula, value in zip(written, stored, strict=False):
                if formula.data_type == "f" and value.value is None and value.data_type == "n":
                    raise refusal(
                        f'{path.name}, sheet "{values.title}", cell {formula.coordinate}',
                        "the formula has never been calculated.",
                        "Open the workbook in a spreadsheet program and save it.",
                    )


def _xlsx_value(cell: Any) -> Any:
    """What the user sees: a cell that shows 20% holds 0.2, and one that shows Jan-23 holds the first of January."""
    if isinstance(cell.value, datetime) and re.fullmatch(
        r"[^d]*y[^d]*", shown := re.sub(r"\[.*?\]", "", cell.number_format.lower())
    ):
        return f"{cell.value:%Y-%m}" if "m" in shown else cell.value.year
    if cell.data_type == "n" and cell.value is not None and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Percentage(cell.value * 100)
    return cell.value


def _ods_sheets(path: Path) -> dict[str, list[Row]]:
    sheets: dict[str, list[Row]] = {}
    rows: list[Row] = []
    number = size = 0
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if cells := _ods_cells(element, path.name):
                    size += repeats
                    limits.check(path.name, size, limits.ROWS, "rows")
                    rows += [(number + repeat + 1, cells) for repeat in range(repeats)]
                number += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                sheets[element.get(f"{_TABLE}name", "")] = rows
                rows, number = [], 0
    return sheets


def _ods_cells(row: Any, label: str) -> list[Any]:
    cells: list[Any] = []
    column = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        text = " ".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{_TEXT}p"))
        kind = cell.get(f"{_OFFICE}value-type")
        value: Any = _ods_date(date, text) if (date := cell.get(f"{_OFFICE}date-value")) else text
        if kind in ("float", "currency", "percentage") and not text.startswith(("#", "Err:")):
            value = float(cell.attrib[f"{_OFFICE}value"])
            value = Percentage(100 * value) if kind == "percentage" else value
        if value != "":
            limits.check(label, column + repeats, limits.COLUMNS, "columns")
            cells += [None] * (column - len(cells)) + [value] * repeats
        column += repeats
    return cells


def _ods_date(date: str, shown: str) -> str:
    """As in `_xlsx_value`, a cell that shows only its year, or its month and year, stands for all of that."""
    parts = re.findall(r"\d+|[^\W\d]+", shown)
    return date[: 1 + 3 * len(parts)] if len(parts) <= 2 and {date[:4], date[2:4]} & set(parts) else date
