"""Tables to CSV files and workbooks, in which users' text stays text."""

import codecs
import re
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from leakmap import limits
from leakmap.errors import refusal
from leakmap.inputs.files.workbooks.books import sheet_names
from leakmap.outputs.atomic import draft_of, publish
from leakmap.outputs.record import RUN_TABLE

SUFFIXES = (".xlsx", ".csv")
_SHEET_ROWS = 2**20 - 1
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def check_workbook(path: Path) -> None:
    """A workbook is replaced whole, so one with the user's own sheets in it must not be."""
    if path.suffix.lower() == ".xlsx" and zipfile.is_zipfile(path) and RUN_TABLE not in sheet_names(path):
        raise refusal(
            path.name, "LeakMap did not write this workbook, and would replace all its sheets.", "Choose another name."
        )


def write_tables(path: Path, sheets: dict[str, pd.DataFrame]) -> None:
    """A workbook gets every sheet, and a CSV file the first."""
    if path.suffix.lower() == ".xlsx":
        for name, frame in sheets.items():
            limits.check(f'{path.name}, sheet "{name}"', len(frame), _SHEET_ROWS, "rows", "Write a .csv file instead.")
    with draft_of(path) as draft:
        if draft.suffix == ".csv":
            _write_csv(draft, next(iter(sheets.values())))
        else:
            _write_workbook(draft, sheets)
        publish(draft, path)


def _write_csv(path: Path, frame: pd.DataFrame) -> None:
    """An apostrophe keeps a spreadsheet from running text as a formula. LeakMap's reader drops it again."""
    columns = {}
    for name, values in frame.items():
        if values.dtype.kind == "O":
            values = values.str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
        # Rounded, so that 2.5 does not come out as 2.4999999999999996.
        column = pa.array(values.round(9) if values.dtype.kind == "f" else values, from_pandas=True)
        columns[name] = column.cast(pa.date32()) if values.dtype.kind == "M" else column
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8 + ",".join(frame.columns).encode() + b"\n")  # the mark tells Excel the encoding
        csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=False))


def _number_format(values: pd.Series) -> str | None:
    """Cells keep every digit, and show as many as a reader wants."""
    if values.dtype.kind == "f" and values.notna().any():
        size = values.abs().median()
        return (
            "#,##0" if size >= 1000 else "#,##0.0" if size >= 20 else "#,##0.00" if size >= 1 or not size else "0.000"
        )
    return {"O": "@", "M": "yyyy-mm-dd"}.get(values.dtype.kind)


def _for_cells(values: pd.Series) -> pd.Series:
    """A workbook has no infinity, time zone or binary cell."""
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return values.dt.tz_localize(None)
    if values.dtype == object:
        return values.map(lambda value: value.hex() if isinstance(value, bytes) else value)
    return values.where(values.abs() != float("inf")) if values.dtype.kind == "f" else values


def _write_workbook(path: Path, sheets: dict[str, pd.DataFrame]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any, number_format: str | None) -> Any:
        if number_format is None:
            return value
        made = WriteOnlyCell(sheet, _CONTROL_CHARACTERS.sub(" ", value) if isinstance(value, str) else value)
        made.number_format = number_format
        if isinstance(value, str):
            made.data_type = "s"
        return made

    book = openpyxl.Workbook(write_only=True)
    for name, frame in sheets.items():
        frame = pd.DataFrame({column: _for_cells(values) for column, values in frame.items()})
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        formats = [_number_format(frame[column]) for column in frame]
        for index, column in enumerate(frame, 1):
            longest = (
                frame[column].dropna().astype("str").str.len().to_numpy().max(initial=0)
                if formats[index - 1] == "@"
                else 10
            )
            sheet.column_dimensions[get_column_letter(index)].width = min(max(len(column), longest) + 3, 90)
        header = [cell(sheet, column, "@") for column in frame]
        for title in header:
            title.font = Font(bold=True)
        sheet.append(header)
        for values in frame.astype(object).where(frame.notna(), None).itertuples(index=False):
            sheet.append(
                [cell(sheet, value, number_format) for value, number_format in zip(values, formats, strict=True)]
            )
    book.save(path)
