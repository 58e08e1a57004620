"""Tables to CSV files and workbooks, in which users' text stays text."""

import codecs
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from leakmap import limits
from leakmap.errors import refusal
from leakmap.inputs.files.workbooks.books import sheet_names
from leakmap.journal import Progress
from leakmap.outputs.atomic import draft_of, publish
from leakmap.outputs.record import RUN_TABLE
from leakmap.outputs.summary_sheet import Summary

SUFFIXES = (".xlsx", ".csv")
_SHEET_ROWS = 2**20 - 1


def check_workbook(path: Path) -> None:
    """A workbook is replaced whole, so one with the user's own sheets in it must not be."""
    if path.suffix.lower() == ".xlsx" and zipfile.is_zipfile(path) and RUN_TABLE not in sheet_names(path):
        raise refusal(
            path.name, "LeakMap did not write this workbook, and would replace all its sheets.", "Choose another name."
        )


def write_tables(
    path: Path, sheets: dict[str, pd.DataFrame], progress: Progress, percent: float, summary: Summary | None = None
) -> None:
    """A workbook gets every sheet, and a CSV file the first. Progress runs from `percent` on."""
    if path.suffix.lower() == ".xlsx":
        for name, frame in sheets.items():
            limits.check(f'{path.name}, sheet "{name}"', len(frame), _SHEET_ROWS, "rows", "Write a .csv file instead.")
    with draft_of(path) as draft:
        if draft.suffix == ".csv":
            _write_csv(draft, next(iter(sheets.values())))
        else:
            from leakmap.outputs.workbook import write_workbook

            write_workbook(draft, sheets, summary, progress, percent)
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
