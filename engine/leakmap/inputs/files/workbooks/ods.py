"""OpenDocument spreadsheets. No library tells of their formats, merged cells and hidden rows."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from defusedxml import ElementTree

from leakmap import limits
from leakmap.inputs.files.sheets import Merge, Sheet

_TABLE, _OFFICE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style", "datastyle")
)
_CODES = {"year": "y", "quarter": "q", "month": "m", "day": "d", "day-of-week": "d", "week-of-year": "d", "hours": "h"}
_MOST_COLUMNS = 16_384


@dataclass
class _Styles:
    formats: dict[str, str] = field(default_factory=dict)
    """By the name of a style, as much of Excel's format as `Sheet.shown` needs."""
    hidden: set[str] = field(default_factory=set)

    def note(self, element: Any) -> None:
        name = element.get(f"{_STYLE}name")
        if element.tag == f"{_NUMBER}date-style":
            self.formats[name] = "".join(_CODES.get(part.tag.removeprefix(_NUMBER), "") for part in element)
        elif element.tag == f"{_NUMBER}number-style":
            self.formats[name] = (
                "0," if any(part.get(f"{_NUMBER}display-factor", "1") != "1" for part in element) else ""
            )
        elif element.tag == f"{_STYLE}style":
            basis = element.get(f"{_STYLE}data-style-name") or element.get(f"{_STYLE}parent-style-name")
            self.formats[name] = self.formats.get(basis, "")
            if any(part.get(f"{_TABLE}display") == "false" for part in element):
                self.hidden.add(name)


def sheets(path: Path, archive: zipfile.ZipFile) -> dict[str, Sheet]:
    found, styles, from_1904 = {}, _Styles(), False
    sheet, number, size = Sheet(), 1, 0
    column_styles: list[str] = []
    for element in _elements(archive):
        if element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if cells := _cells(element, number, sheet, styles, column_styles, path.name):
                size += repeats
                limits.check(path.name, size, limits.ROWS, "rows")
                sheet.rows += [(number + repeat, cells) for repeat in range(repeats)]
                sheet.hidden_rows.update(range(number, number + repeats) if _is_hidden(element) else ())
            number += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            first = len(column_styles)
            column_styles += [element.get(f"{_TABLE}default-cell-style-name")] * min(
                _across(element), _MOST_COLUMNS - first
            )
            sheet.hidden_columns.update(range(first, len(column_styles)) if _is_hidden(element) else ())
        elif element.tag == f"{_TABLE}table":
            sheet.hidden, sheet.from_1904 = element.get(f"{_TABLE}style-name") in styles.hidden, from_1904
            found[element.get(f"{_TABLE}name", "")] = sheet
            sheet, number, column_styles = Sheet(), 1, []
        elif element.tag == f"{_TABLE}null-date":
            from_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
        elif element.get(f"{_STYLE}name"):
            styles.note(element)
    return found


def _elements(archive: zipfile.ZipFile) -> Iterator[Any]:
    for member in ("styles.xml", "content.xml"):
        if member in archive.namelist():
            with archive.open(member) as content:
                yield from (element for _, element in ElementTree.iterparse(content))


def _is_hidden(element: Any) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _across(element: Any) -> int:
    return int(element.get(f"{_TABLE}number-columns-repeated", 1))


def _cells(row: Any, number: int, sheet: Sheet, styles: _Styles, column_styles: list[str], label: str) -> list[Any]:
    cells: list[Any] = []
    column = 0
    for cell in row:
        down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            sheet.merges.append(Merge(range(number, number + down), range(column, column + across)))
        if cell.get(f"{_TABLE}formula") and not cell.get(f"{_OFFICE}value-type") and cell.find(f"{_TEXT}p") is None:
            sheet.uncalculated.append((number, column))
        if (value := _value(cell)) != "":
            limits.check(label, column + _across(cell), limits.COLUMNS, "columns")
            cells += [None] * (column - len(cells))
            own = cell.get(f"{_TABLE}style-name") or row.get(f"{_TABLE}default-cell-style-name")
            for at in range(column, column + _across(cell)):
                style = own or (column_styles[at] if at < len(column_styles) else "")
                is_share = cell.get(f"{_OFFICE}value-type") == "percentage"
                cells.append(sheet.shown(value, "%" if is_share else styles.formats.get(style) or _seeming(cell), at))
        column += _across(cell)
    return cells


def _seeming(cell: Any) -> str:
    """The format of a date that has no style: the first of a month may show only its year, or that and its month."""
    date = cell.get(f"{_OFFICE}date-value", "")
    parts = re.findall(r"\d+|[^\W\d]+", cell.findtext(f"{_TEXT}p", "")) if date[8:10] == "01" else []
    return "ym"[: len(parts)] if len(parts) <= 2 and {date[:4], date[2:4]} & set(parts) else ""


def _value(cell: Any) -> Any:
    text = " ".join(_text(paragraph) for paragraph in cell.findall(f"{_TEXT}p"))
    if text.strip("#") and text.startswith(("#", "Err:")):  # an error is stored as 0; #### is only a narrow column
        return text
    if date := cell.get(f"{_OFFICE}date-value"):
        return dt.datetime.fromisoformat(date)
    if cell.get(f"{_OFFICE}value-type") in ("float", "currency", "percentage"):
        return float(cell.attrib[f"{_OFFICE}value"])
    return text or cell.get(f"{_OFFICE}string-value", "")


def _text(element: Any) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
