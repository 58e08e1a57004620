"""Workbooks of Excel 97 to 2003, through xlrd."""

import io
from pathlib import Path
from typing import Any

import xlrd

from leakmap.inputs.files.sheets import Merge, Sheet


def sheets(path: Path) -> dict[str, Sheet]:
    with xlrd.open_workbook(path, logfile=io.StringIO(), formatting_info=True, ragged_rows=True) as book:
        formats = {key: each.format_str or "" for key, each in book.format_map.items()}
        styles = [formats.get(style.format_key, "") for style in book.xf_list]
        return {page.name: _sheet(page, styles, book.datemode) for page in book.sheets()}


def _sheet(page: Any, styles: list[str], datemode: int) -> Sheet:
    sheet = Sheet(
        hidden=bool(page.visibility),
        hidden_rows={row + 1 for row, info in page.rowinfo_map.items() if info.hidden},
        hidden_columns={column for column, info in page.colinfo_map.items() if info.hidden},
        merges=[Merge(range(top + 1, end + 1), range(left, right)) for top, end, left, right in page.merged_cells],
        from_1904=bool(datemode),
    )
    for number, row in enumerate(page.get_rows(), 1):
        cells = [sheet.shown(_value(cell, datemode), styles[cell.xf_index], at) for at, cell in enumerate(row)]
        if any(cell is not None for cell in cells):
            sheet.rows.append((number, cells))
    return sheet


def _value(cell: Any, datemode: int) -> Any:
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_900_000:  # later days are past the year 9999
        moment = xlrd.xldate_as_datetime(cell.value, datemode)
        return moment.time() if cell.value < 1 else moment
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
