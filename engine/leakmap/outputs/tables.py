"""Tables to CSV files and workbooks, in which users' text stays text."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from leakmap.outputs.atomic import draft_of, publish

SUFFIXES = (".xlsx", ".csv")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def write_tables(path: Path, sheets: dict[str, pd.DataFrame]) -> None:
    """A workbook gets every sheet, and a CSV file the first."""
    with draft_of(path) as draft:
        if draft.suffix == ".csv":
            _write_csv(draft, next(iter(sheets.values())))
        else:
            _write_workbook(draft, sheets)
        publish(draft, path)


def _write_csv(path: Path, frame: pd.DataFrame) -> None:
    """An apostrophe keeps a spreadsheet from running text as a formula. LeakMap's reader drops it again."""
    text = {name: frame[name].str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True) for name in frame.select_dtypes("str")}
    frame.assign(**text).to_csv(path, index=False, encoding="utf-8-sig", date_format="%Y-%m-%d", lineterminator="\n")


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
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        formats = [{"O": "@", "M": "yyyy-mm-dd"}.get(frame[column].dtype.kind) for column in frame]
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
