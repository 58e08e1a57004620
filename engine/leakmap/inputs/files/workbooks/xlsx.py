"""The marks of an .xlsx workbook, transitional or strict: names are compared without their namespace."""

import re
import zipfile
from functools import cache
from pathlib import Path
from typing import IO, Any

from defusedxml import ElementTree

from leakmap import limits
from leakmap.inputs.files.sheets import Merge, Sheet
from leakmap.inputs.files.workbooks.excel import Marks, parts, style_formats, with_values

_TRUE = ("1", "true")


def sheets(path: Path, archive: zipfile.ZipFile) -> dict[str, Sheet]:
    (main,) = parts(archive, "", "officeDocument").values()
    book = ElementTree.fromstring(archive.read(main))
    from_1904 = any(each.get("date1904") in _TRUE for each in book.iterfind("{*}workbookPr"))
    # A program that cannot calculate stores 0 for each formula, and asks the next reader to do it.
    pending = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind("{*}calcPr"))
    formats, members, marked = _formats(archive, main), parts(archive, main, "worksheet"), {}
    for entry in book.iterfind("{*}sheets/{*}sheet"):
        if member := next((members.get(link) for key, link in entry.items() if key.endswith("}id")), None):
            sheet = Sheet(hidden=entry.get("state", "visible") != "visible", from_1904=from_1904)
            with archive.open(member) as content:
                marked[entry.get("name")] = _marks(content, sheet, formats, pending)
    return with_values(path, marked)


def _formats(archive: zipfile.ZipFile, main: str) -> dict[int, str]:
    for member in parts(archive, main, "styles").values():
        styles = ElementTree.fromstring(archive.read(member))
        custom = {int(each.get("numFmtId")): each.get("formatCode") for each in styles.iterfind("{*}numFmts/*")}
        return style_formats((int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/*")), custom)
    return {}


def _marks(content: IO[bytes], sheet: Sheet, formats: dict[int, str], pending: bool) -> Marks:
    marks, number = Marks(sheet), 0
    for _, element in ElementTree.iterparse(content):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            number = int(element.get("r", number + 1))
            if element.get("hidden") in _TRUE or element.get("ht") == "0":
                sheet.hidden_rows.add(number)
            _mark_cells(element, number, marks, formats, pending)
            element.clear()
        elif tag == "col" and element.get("hidden") in _TRUE:
            sheet.hidden_columns.update(
                range(int(element.get("min")) - 1, min(int(element.get("max")), limits.COLUMNS))
            )
        elif tag == "mergeCell" and ":" in element.get("ref"):
            (left, top), (right, bottom) = re.findall(r"([A-Z]+)\$?(\d+)", element.get("ref"))
            sheet.merges.append(Merge(range(int(top), int(bottom) + 1), range(_column(left), _column(right) + 1)))
    return marks


def _mark_cells(row: Any, number: int, marks: Marks, formats: dict[int, str], pending: bool) -> None:
    column, space = -1, row.tag.removesuffix("row")
    for cell in row:
        column = _column(cell.get("r").rstrip("0123456789")) if cell.get("r") else column + 1
        if not len(cell):
            continue
        marks.cell(number, column, formats.get(int(cell.get("s", 0)), ""))
        stored, kind = cell.findtext(f"{space}v"), cell.get("t")
        if kind == "e":
            marks.errors[number, column] = stored or "#N/A"
        elif cell.find(f"{space}f") is not None and cell.find(f"{space}is") is None:
            empty_text = stored == "" and kind == "str" and not pending
            if not (stored or empty_text) or (pending and stored in ("0", "0.0")):
                marks.sheet.uncalculated.append((number, column))


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1])) - 1
