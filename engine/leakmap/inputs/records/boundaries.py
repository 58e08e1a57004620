"""What each point of a boundaries layer is."""

import re

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints, Mask
from leakmap.errors import listing, refusal
from leakmap.inputs.cells.words import as_text
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for

METER, CLOSED, OPEN, SOURCE = range(4)
_NAMES = ("a meter", "a closed valve", "open", "a source")
_SHUT = r"(?<!not )\b(clos|shut)|not open"
_WORKS = r"source|reservoir|tank|works|well|borehole"
_SUPPLIES = rf"{_WORKS}|\bwt[wp]\b|plant|pump|booster|tower"
_KINDS = {
    r"^(normally )?(clos|shut)|(?<!not )\b(closed|shut)\W*$": CLOSED,
    r"meter|inlet|outlet|import|export|prv|pressure.?(reduc|control|regul)|flow": METER,
    _SHUT: CLOSED,
    r"\bair\b|wash.?out|scour|non.?return|check valve|\bnrv\b": OPEN,
    rf"^(?!.*valve).*({_WORKS})": SOURCE,
    r"\bopen": OPEN,
    r"valve|boundary|\bbv\b": CLOSED,
}
"""The first that fits counts."""
_WORDED_STATUSES = {_SHUT: CLOSED, r"\bopen|not clos": OPEN}
_STATUSES = _WORDED_STATUSES | {r"^[o1]$": OPEN, r"^[c0]$": CLOSED}


def read_boundary_kinds(table: Table) -> Ints:
    """A point with no kind is a meter, or with a status a valve. A valve is closed unless said to be open."""
    _find_status_column(table)
    kind = _classify(table, q.BOUNDARY_KIND, _KINDS, "meter, closed_valve, open_valve or source")
    valves = np.isin(kind, (CLOSED, NONE))
    status = _classify(table, q.STATUS, _STATUSES, "open or closed", valves)
    if ((kind == NONE) & (status == NONE)).any():
        table.journal.assume(f"{table.label}: a point with no kind or status is a meter.")
    shut = (kind == METER) & (_codes(table.text(q.STATUS), _WORDED_STATUSES) == CLOSED)
    kind = np.where((valves & (status != NONE)) | shut, status, np.where(kind == NONE, METER, kind))

    words = (table.text(q.BOUNDARY_KIND).fillna("") + " " + table.text(q.STATUS).fillna("")).str.strip()
    for code, name in enumerate(_NAMES):
        if len(read := words[(kind == code) & (words != "")].unique()):
            table.journal.assume(f"{table.label}: taken as {name}: {listing(sorted(read))}.")
    return kind


def read_directions(table: Table) -> Ints:
    """1 where a meter's kind says that water comes in, -1 where it goes out, and else 0. A tank's outlet lets it in."""
    words = table.text(q.BOUNDARY_KIND).str.casefold()
    inward, outward, of_works = (
        words.str.contains(word).to_numpy(int) for word in ("inlet|import", "outlet|export", _SUPPLIES)
    )
    return (inward - outward) * (1 - 2 * of_works)


def _find_status_column(table: Table) -> None:
    """Under a header such as state or position, only words count: a column of 0 and 1 may say what is in service."""
    if table.has(q.STATUS) or q.STATUS.name in table.reading.fields:
        return
    for column in (name for name in table.unused_columns() if re.search(r"(?i)stat|posit|normal|open", name)):
        cells = as_text(table.frame[column]).dropna()
        if len(cells) and cells.str.fullmatch(r"(?i)(normally )?(open|closed?|shut)").all():
            table.use(q.STATUS, column)
            return


def _codes(cells: pd.Series, patterns: dict[str, int]) -> Ints:
    def code(words: str) -> int:
        return next((kind for pattern, kind in patterns.items() if re.search(pattern, words)), NONE)

    named = {text: code(text.casefold().replace("_", " ")) for text in cells.dropna().unique()}
    return cells.map(named).to_numpy(int, na_value=NONE)


def _classify(
    table: Table, role: q.Quantity, patterns: dict[str, int], choices: str, among: Mask | bool = True
) -> Ints:
    cells = table.text(role)
    codes = _codes(cells, patterns)
    if (unknown := (codes == NONE) & cells.notna().to_numpy() & among).any():
        row = int(unknown.argmax())
        raise refusal(
            table.place(row),
            f'{table.columns[role.name].column} is "{cells.iloc[row]}".',
            f"Use {choices}, or ignore the column with {{}}.",
            column_for(table.name, role.name, ""),
        )
    return codes
