"""What .xlsx and .xlsb share: a zip archive of parts, whose values calamine reads.

Calamine gives an error or an uncalculated formula as an empty cell, and tells nothing of formats or hidden rows.
So each format's own module goes through a sheet first, and leaves `Marks`.
"""

import posixpath
import zipfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from defusedxml import ElementTree
from python_calamine import CalamineWorkbook

from leakmap import limits
from leakmap.inputs.files.sheets import Sheet

_BUILT_IN = {9: "0%", 10: "0.00%", 17: "mmm-yy"}
"""Those of Excel's own formats that change what a cell means."""


@dataclass
class Marks:
    sheet: Sheet
    formats: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    height: int = 0
    width: int = 0

    def cell(self, row: int, column: int, number_format: str) -> None:
        """Note a cell that holds something."""
        self.height, self.width = max(self.height, row), max(self.width, column + 1)
        if number_format:
            self.formats[row][column] = number_format


def style_formats(format_ids: Iterable[int], custom: dict[int, str]) -> dict[int, str]:
    """The number format of each style."""
    formats = _BUILT_IN | custom
    return {style: formats.get(format_id, "") for style, format_id in enumerate(format_ids)}


def parts(archive: zipfile.ZipFile, owner: str, kind: str) -> dict[str, str]:
    """The members of one kind that a part refers to, by the id of the reference."""
    folder, name = posixpath.split(owner)
    members = {member.lower(): member for member in archive.namelist()}
    found = {}
    for link in ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))):
        target = posixpath.normpath(posixpath.join("/", folder, link.get("Target", ""))).lstrip("/")
        if link.get("Type", "").endswith(f"/{kind}"):
            found[link.get("Id")] = members[target.lower()]
    return found


def with_values(path: Path, marked: dict[str, Marks]) -> dict[str, Sheet]:
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        for name, marks in marked.items():
            place = f'{path.name}, sheet "{name}"'
            limits.check(place, marks.height, limits.ROWS, "rows")
            # Calamine holds the whole rectangle, however little is in it.
            limits.check(
                place, marks.height * marks.width, limits.CELLS, "cells", "Delete any cell far from the table."
            )
            for number, row in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1):
                formats = marks.formats.get(number, {})
                cells = [
                    marks.errors.get((number, at)) or marks.sheet.shown(value, formats.get(at, ""), at)
                    for at, value in enumerate(row)
                ]
                if any(cell is not None for cell in cells):
                    marks.sheet.rows.append((number, cells))
    return {name: marks.sheet for name, marks in marked.items()}
