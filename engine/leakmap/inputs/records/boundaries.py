"""What each point of a boundaries layer is."""

import re

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints, Mask
from leakmap.errors import listing, refusal
from leakmap.inputs.cells.words import as_text, unaccented
from leakmap.inputs.columns.candidates import Candidate
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for

METER, CLOSED, OPEN, SOURCE = range(4)
_NAMES = ("a meter", "a closed valve", "open", "a source")
_IN_ENGLISH = {
    "closed": r"cerrad[ao]|fechad[ao]|fermee?|geschlossen(er?)?|chius[ao]",
    "open": r"abiert[ao]|abert[ao]|ouverte?|offen(er?)?|geoffnet(er?)?|apert[ao]",
    "not": r"(no|nao|non|nicht)(?= (open|closed))",
    "valve": r"valv[uo]la|registro|vanne|\w*schieber|saracinesca",
    "meter": r"contador|caudalimetro|(macro)?medidor|compteur|debitmetre|\w*zahler|contatore|misuratore",
    "prv": r"reductora|redutora|reguladora|reducteur|stabilisateur|druckminder\w+|riduttore|riduttrice|vrp",
    "tank": r"deposito|reservatorio|\w*behalter|serbatoio",
    "source": r"fuente|fonte|quelle|sorgente|pozo|poco|forage|brunnen|pozzo",
    "inlet": r"entrada|entree|zulauf|ingresso",
    "outlet": r"salida|saida|sortie|ablauf|uscita",
}
_SHUT = r"(?<!not )\b(clos|shut)|not open"
_WORKS = r"source|reservoir|tank|works|well|borehole"
_SUPPLIES = rf"{_WORKS}|\bwt[wp]\b|plant|pump|booster|tower"
_KINDS = {
    r"^(normally )?(clos|shut)|(?<!not )\b(closed|shut)\W*$": CLOSED,
    r"meter|inlet|outlet|import|export|prv|pressure.?(reduc|control|regul)|flow": METER,
    _SHUT: CLOSED,
    r"\bair\b|wash.?out|scour|non.?return|check valve|\bnrv\b": OPEN,
    rf"^(?!.*valve).*({_WORKS})": SOURCE,
    r"\bopen|not (clos|shut)": OPEN,
    r"valve|boundary|\bbv\b": CLOSED,
}
"""The first that fits counts."""
_OF_A_STATUS = r"stat|posi[tcz]|normal|open|estado|etat|zustand|stellung"
_WORDED_STATUSES = {_SHUT: CLOSED, r"\bopen|not clos": OPEN}
_STATUSES = _WORDED_STATUSES | {r"^[o1]$": OPEN, r"^[c0]$": CLOSED}


def read_boundary_kinds(table: Table) -> Ints:
    """A point with no kind is a meter, or with a status a valve. A valve is closed unless said to be open."""
    _find_status_column(table)
    _propose_kind_column(table)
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
    words = _in_english(table.text(q.BOUNDARY_KIND))
    inward, outward, of_works = (
        words.str.contains(word).to_numpy(int) for word in ("inlet|import", "outlet|export", _SUPPLIES)
    )
    return (inward - outward) * (1 - 2 * of_works)


def _find_status_column(table: Table) -> None:
    """Under a header such as state or position, only words count: a column of 0 and 1 may say what is in service."""
    if table.has(q.STATUS) or q.STATUS.name in table.reading.fields:
        return
    found = []
    for column in table.unused_columns():
        cells = _in_english(as_text(table.frame[column])).dropna()
        if len(cells) and cells.str.fullmatch(r"(normally )?(open|closed?|shut)").all():
            if re.search(_OF_A_STATUS, unaccented(column)):
                table.use(q.STATUS, column)
                return
            found.append(Candidate(column, q.STATUS, table.values(column), False))
    table.propose(q.STATUS, found, "A valve counts as closed.")


def _propose_kind_column(table: Table) -> None:
    """Without it, a closed valve would count as a meter."""
    found = []
    for column in table.unused_columns() if table.is_open(q.BOUNDARY_KIND) else ():
        if column in table.offered.get(q.STATUS.name, ()):
            continue
        kinds = _codes(table.values(column).text, _KINDS)
        if np.isin(kinds, (CLOSED, OPEN, SOURCE)).any() and (kinds != NONE).mean() >= 0.8:
            found.append(Candidate(column, q.BOUNDARY_KIND, table.values(column), False))
    table.propose(q.BOUNDARY_KIND, found, "A point with no status is a meter.")


def _codes(cells: pd.Series, patterns: dict[str, int]) -> Ints:
    def code(words: str) -> int:
        return next((kind for pattern, kind in patterns.items() if re.search(pattern, words)), NONE)

    return _in_english(cells).map(code, na_action="ignore").to_numpy(int, na_value=NONE)


def _in_english(cells: pd.Series) -> pd.Series:
    def translated(text: str) -> str:
        text = unaccented(text).replace("_", " ")
        for word, pattern in _IN_ENGLISH.items():
            text = re.sub(rf"\b(?:{pattern})\b", word, text)
        return text

    return cells.map({text: translated(text) for text in cells.dropna().unique()}).astype("str")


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
