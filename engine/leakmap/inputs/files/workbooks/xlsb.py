"""The marks of an .xlsb workbook, which is a run of numbered records ([MS-XLSB] 2.1.4 and 2.3)."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from struct import unpack_from

from xlrd import error_text_from_code

from leakmap import limits
from leakmap.inputs.files.sheets import Merge, Sheet
from leakmap.inputs.files.workbooks.excel import Marks, parts, style_formats, with_values

_MAIN = "xl/workbook.bin"
_ROW, _FORMAT, _STYLE, _COLUMNS, _PROPERTIES, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 60, 153, 156, 176, 617
_CELLS, _ERRORS = (*range(2, 12), 62), (3, 11)
_SHORT_CELLS = range(13, 19)
"""Some programs write these, and calamine passes over them."""


def sheets(path: Path, archive: zipfile.ZipFile) -> dict[str, Sheet]:
    formats, members = _formats(archive), parts(archive, _MAIN, "worksheet")
    from_1904, marked = False, {}
    for kind, data in _records(archive.read(_MAIN)):
        if kind == _PROPERTIES:
            from_1904 = bool(data[0] & 1)
        elif kind == _SHEET and (link := _text(data, 8)) in members:
            sheet = Sheet(hidden=bool(data[0]), from_1904=from_1904)
            marked[_text(data, 12 + 2 * len(link))] = _marks(archive.read(members[link]), sheet, formats)
    return with_values(path, marked)


def _formats(archive: zipfile.ZipFile) -> dict[int, str]:
    custom, format_ids = {}, []
    for member in parts(archive, _MAIN, "styles").values():
        for kind, data in _records(archive.read(member)):
            if kind == _FORMAT:
                custom[unpack_from("<H", data)[0]] = _text(data, 2)
            elif kind == _STYLE:
                format_ids.append(unpack_from("<H", data, 2)[0])
            elif kind == _CELL_STYLES:  # those before were the named styles
                format_ids.clear()
    return style_formats(format_ids, custom)


def _marks(content: bytes, sheet: Sheet, formats: dict[int, str]) -> Marks:
    marks, number = Marks(sheet), 0
    for kind, data in _records(content):
        if kind in _CELLS:
            column, style = unpack_from("<II", data)
            marks.cell(number, column, formats.get(style & 0xFFFFFF, ""))
            if kind in _ERRORS:
                marks.errors[number, column] = error_text_from_code.get(data[8], "#N/A")
        elif kind == _ROW:
            number = unpack_from("<I", data)[0] + 1
            if data[11] & 0x10:
                sheet.hidden_rows.add(number)
        elif kind == _COLUMNS and data[16] & 1:
            first, last = unpack_from("<II", data)
            sheet.hidden_columns.update(range(first, min(last + 1, limits.COLUMNS)))
        elif kind == _MERGE:
            top, bottom, left, right = unpack_from("<4I", data)
            sheet.merges.append(Merge(range(top + 1, bottom + 2), range(left, right + 1)))
        elif kind in _SHORT_CELLS:
            raise ValueError("cells without a column")
    return marks


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, at = _number(content, at)
        size, at = _number(content, at)
        yield kind, content[at : at + size]
        at += size


def _number(content: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, in up to four bytes; and where it ends."""
    number = 0
    for index in range(4):
        number |= (content[at + index] & 0x7F) << 7 * index
        if content[at + index] < 0x80:
            break
    return number, at + index + 1


def _text(data: bytes, at: int) -> str:
    return data[at + 4 : at + 4 + 2 * unpack_from("<I", data, at)[0]].decode("utf-16-le")
