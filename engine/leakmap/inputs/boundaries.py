"""What each point of a boundaries layer is."""

import re

import numpy as np

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints
from leakmap.errors import InputError
from leakmap.inputs.table import Table

METER, CLOSED, OPEN, SOURCE = range(4)
_KINDS = {
    METER: r"meter|inlet|outlet|prv|flow",
    SOURCE: r"source|reservoir|tank|works|well|borehole",
    OPEN: r"\bopen",
    CLOSED: r"clos|shut|valve|boundary|\bbv\b",
}
_STATUSES = {OPEN: r"^(o|1|.*\bopen.*)$", CLOSED: r"^(c|0|.*(clos|shut).*)$"}


def read_boundary_kinds(table: Table) -> Ints:
    """A point with no kind is a meter, or with a status a valve. A valve is closed unless said to be open."""
    kind, status = (
        _classify(table, q.BOUNDARY_KIND, _KINDS, "meter, closed_valve, open_valve or source"),
        np.full(len(table), NONE),
    )
    valves = np.isin(kind, (CLOSED, NONE))
    if table.has(q.STATUS) and valves.any():
        status = _classify(table, q.STATUS, _STATUSES, "open or closed", valves)
    if ((kind == NONE) & (status == NONE)).any():
        table.journal.assume(f"{table.label}: a point with no kind or status is a meter.")
    return np.where(valves & (status != NONE), status, np.where(kind == NONE, METER, kind))


def _classify(
    table: Table, role: q.Quantity, patterns: dict[int, str], choices: str, among: np.ndarray | bool = True
) -> Ints:
    cells = table.text(role)
    named = {
        text: next(
            (kind for kind, pattern in patterns.items() if re.search(pattern, text.casefold().replace("_", " "))), NONE
        )
        for text in cells.dropna().unique()
    }
    codes: Ints = cells.map(named).to_numpy(int, na_value=NONE)
    if (unknown := (codes == NONE) & cells.notna().to_numpy() & among).any():
        row = int(unknown.argmax())
        raise InputError(
            f'{table.place(row)}: {table.columns[role.name].column} is "{cells.iloc[row]}". Use {choices}, '
            f"or ignore the column with --field {table.name}.{role.name}=."
        )
    return codes
