"""Where the header is among a sheet's first rows, whether or not its names are known, and what it calls each column."""

import re
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from leakmap.inputs.columns.headers import roles_in
from leakmap.inputs.columns.unit_words import is_unit
from leakmap.inputs.files.sheets import Merge, Row, Sheet
from leakmap.quantities import ROLES
from leakmap.settings import Reading

HEADER_WITHIN = 50
_VALUE = re.compile(r"[-+−]?\d[-+\d.,:/ \u00a0\u202f'TZeE]*%?")
_BRACKETED = re.compile(r"[(\[](.*)[)\]]$")


@dataclass(frozen=True)
class Header:
    names: list[str]
    roles: set[str]
    lines: list[list[str]]
    """Its one or two rows, as they are written."""
    body: int
    """The index of the first row below it."""

    @property
    def width(self) -> int:
        return _filled(self.names)


def words_of(cells: list[Any]) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).replace("\ufeff", "").split()) for cell in cells]


def count_values(words: list[str]) -> int:
    """How many are numbers or dates."""
    return sum(bool(_VALUE.fullmatch(word)) for word in words)


def find_header(sheet: Sheet, reading: Reading) -> Header:
    head = [(number, words) for number, cells in sheet.rows[:HEADER_WITHIN] if any(words := words_of(cells))]
    if not head:
        return Header([], set(), [], 0)
    lines = [words for _, words in head]
    first = last = max(range(len(lines)), key=lambda index: _likeness(lines, index, reading))
    if first and _groups(head[first - 1 :], sheet.merges):
        first -= 1
    elif _groups(head[first:], sheet.merges):
        last += 1
    names = _joined(head[first], lines[last], sheet.merges, reading) if first < last else lines[first]
    if last + 1 < len(lines) and _holds_units(lines[last + 1], names, reading):
        last += 1
        names = [_with_unit(name, unit, reading) for name, unit in zip_longest(names, lines[last], fillvalue="")]
    body = sum(number <= head[last][0] for number, _ in sheet.rows[:HEADER_WITHIN])
    return Header(names, _roles(names, reading), lines[first : last + 1], body)


def _filled(words: list[str]) -> int:
    return sum(map(bool, words))


def _roles(words: list[str], reading: Reading) -> set[str]:
    return roles_in([word for word in words if word], reading)


def _likeness(lines: list[list[str]], index: int, reading: Reading) -> tuple[int, float]:
    """A header names the most roles. Failing that it is the first full row, and rather of words than of values.

    A role or two prove nothing in a title such as "Year: 2024", or in a cell of the table.
    """
    words, width = lines[index], _filled(lines[index])
    roles, values = len(_roles(words, reading)), count_values(words)
    below = max(map(_filled, lines[index + 1 : index + 6]), default=0)
    is_first = width > max(map(_filled, lines[:index]), default=0)
    spans_table = width >= below if values else 2 * width > below
    proven = roles > 2 or (roles == 2 and not values) or (spans_table and (is_first or not values))
    return roles * proven, width + (0 if values else 1.5)


def _groups(rows: list[Row], merges: list[Merge]) -> bool:
    """Whether the first of these rows holds headings, each over some of the names in the second."""
    if len(rows) < 3 or rows[1][0] != rows[0][0] + 1 or count_values(rows[1][1]):
        return False
    (number, top), (_, low), (_, data) = rows[:3]
    spanned = [_filled(low[m.columns.start : m.columns.stop]) for m in merges if m.rows == range(number, number + 1)]
    if any(1 < count < _filled(low) + _filled(top) - 1 for count in spanned):
        return True
    # A CSV file keeps no merges. There, each of the two rows names a column that the other leaves empty.
    columns = list(zip_longest(top, low, data, fillvalue=""))
    return (
        _filled(top) > 1
        and any(above and cell and not name for above, name, cell in columns)
        and any(name and count_values([cell]) and not above for above, name, cell in columns)
    )


def _joined(upper: Row, low: list[str], merges: list[Merge], reading: Reading) -> list[str]:
    """ "Billed" over "Metered" is "Billed Metered". A name that is a role without its heading takes only its unit."""
    number, top = upper
    starts = {column: m.columns.start for m in merges if number in m.rows for column in m.columns}
    names, heading = [], ""
    for column, (above, name) in enumerate(zip_longest(top, low, fillvalue="")):
        continues = starts.get(column, column) < column if starts else bool(name and column and low[column - 1])
        heading = above or (heading if continues else "")
        stem, unit = heading, ""
        if (bracketed := _BRACKETED.search(heading)) and not _BRACKETED.search(name):
            stem, unit = heading[: bracketed.start()].strip(), f" ({bracketed[1]})"
        elif is_unit(heading):
            stem, unit = "", f" ({heading})"
        if not (heading and name):
            names.append(heading or name)
        elif is_unit(name):
            names.append(f"{heading} ({name.strip('()[]')})")
        else:
            choices = [f"{stem} {name}{unit}".strip(), f"{name} {stem}{unit}", f"{name}{unit}"]
            names.append(next((choice for choice in choices if _roles([choice], reading)), choices[0]))
    return names


def _holds_units(cells: list[str], names: list[str], reading: Reading) -> bool:
    """Whether a row is the header's last line: no numbers, and a unit under a quantity that has one, or several."""
    under = [name for name, cell in zip(names, cells, strict=False) if name and is_unit(cell)]
    is_proof = _is_measured(under, reading) or (len(under) > 1 and _filled(cells) <= 2 * len(under))
    return is_proof and not count_values(cells)


def _is_measured(names: list[str], reading: Reading) -> bool:
    return bool(_roles(names, reading) & {quantity.name for quantity in ROLES[reading.name] if quantity.units})


def _with_unit(name: str, unit: str, reading: Reading) -> str:
    """A name that is no role keeps what stands below it too, since the user may yet give it one."""
    if name and unit and (_is_measured([name], reading) or not _roles([name], reading)):
        return f"{name} ({unit.strip('()[]')})"
    return name
