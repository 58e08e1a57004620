"""Tables as the sheets of a workbook. Text is always written as text, so a spreadsheet never runs it."""

import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from rustpy_xlsxwriter import Format, write_worksheets

from leakmap.journal import Progress
from leakmap.outputs.feed import Feed
from leakmap.outputs.record import SUMMARY
from leakmap.outputs.summary_sheet import Summary, layout_of

_CONTROL_CHARACTERS = r"[\x00-\x08\x0b\x0c\x0e-\x1f]"
_CELL_CHARACTERS = 32_767
_FIRST_DAY = pd.Timestamp("1900-03-01")
_BOOK = "xl/workbook.xml"


def write_workbook(
    path: Path, sheets: Mapping[str, pd.DataFrame], summary: Summary | None, progress: Progress, percent: float
) -> None:
    """Progress runs from `percent` on. The summary is the last sheet, and the one that the workbook opens on."""
    frames = {name: _for_cells(frame) for name, frame in sheets.items()}
    options: dict[str, Any] = {
        "freeze_panes": {name: {"row": 1, "col": 1} for name in frames},
        "header_format": {name: Format().set_bold() for name in frames},
        "column_widths": {name: [_width(*each) for each in frame.items()] for name, frame in frames.items()},
        "column_formats": {name: [_format(each) for _, each in frame.items()] for name, frame in frames.items()},
    }
    if summary:
        frames = {SUMMARY: _for_cells(summary.table)} | frames
        for option, value in layout_of(summary).items():
            options.setdefault(option, {})[SUMMARY] = value
    feed = Feed(progress, "Writing the workbook", percent, sum(frame.size for frame in frames.values()))
    written = path.with_name(f"unordered-{path.name}") if summary else path
    with feed.writing():
        fed = [(name, feed.of(pa.Table.from_pandas(frame, preserve_index=False))) for name, frame in frames.items()]
        write_worksheets(fed, written, **options)
    feed.passed(0)
    if summary:
        _move_first_sheet_last(written, path)


def _for_cells(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({str(name): _column_for_cells(values) for name, values in frame.items()})


def _column_for_cells(values: pd.Series) -> pd.Series:
    """A workbook has no infinity, time zone, binary cell or date before 1900."""
    if values.dtype.kind == "M":
        values = values.dt.tz_localize(None)
        return values.dt.strftime("%Y-%m-%d") if (values < _FIRST_DAY).any() else values
    if values.dtype == object and pd.api.types.infer_dtype(values) in ("boolean", "date", "integer", "floating"):
        return values.convert_dtypes()
    if values.dtype == object:
        values = values.map(lambda value: value.hex() if isinstance(value, bytes) else value)
    if values.dtype.kind == "O":
        return values.astype("str").str.replace(_CONTROL_CHARACTERS, " ", regex=True).str.slice(0, _CELL_CHARACTERS)
    return values.where(values.abs() != float("inf")) if values.dtype.kind == "f" else values


def _format(values: pd.Series) -> Format:
    """Cells keep every digit, and show as many as a reader wants."""
    code = {"O": "@", "M": "yyyy-mm-dd"}.get(values.dtype.kind, "General")
    if values.dtype.kind == "f" and values.notna().any():
        size = values.abs().median()
        code = (
            "#,##0" if size >= 1000 else "#,##0.0" if size >= 20 else "#,##0.00" if size >= 1 or not size else "0.000"
        )
    return Format().set_num_format(code)


def _width(name: str, values: pd.Series) -> float:
    longest = values.dropna().str.len().to_numpy().max(initial=0) if values.dtype.kind == "O" else 10
    return float(min(max(len(name), longest) + 3, 90))


def _move_first_sheet_last(source: Path, path: Path) -> None:
    """The writer can only open on its first sheet, and scripts expect a table there.

    Only the list of sheets changes. The other parts are copied as they are, since compressing them again takes seconds.
    """
    with zipfile.ZipFile(source) as old, source.open("rb") as raw, path.open("wb") as file:
        book = old.read(_BOOK).decode()
        first, *others = re.findall(r"<sheet [^>]*>", book)
        book = book.replace(first, "").replace("</sheets>", f"{first}</sheets>")
        book = book.replace("<workbookView ", f'<workbookView activeTab="{len(others)}" ')
        parts = sorted(old.infolist(), key=lambda part: part.header_offset)
        ends = [*(part.header_offset for part in parts[1:]), old.start_dir]
        for part, end in zip(parts, ends, strict=True):
            content = raw.read(end - part.header_offset)
            if part.filename != _BOOK:
                part.header_offset = file.tell()
                file.write(content)
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
            new.filelist += [part for part in parts if part.filename != _BOOK]
            new.writestr(_BOOK, book)
