"""A result of night flow as an input: what its balance says of today, and its nights and bursts."""

import os
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.errors import refusal
from leakmap.inputs.cells.words import as_text
from leakmap.inputs.files.source import parse_source
from leakmap.inputs.files.workbooks.books import is_night_flow, plain_sheets, sheet_names
from leakmap.inputs.table import Table
from leakmap.result import NightFlow

REASON, NOTES = "night_reason", "night_notes"
_DAY = "datetime64[s]"
_SHEETS = {
    "nights": {"date": _DAY, "night_flow_m3_h": "float64", "leakage_m3_day": "float64", "status": "str"},
    "bursts": {"burst_start": _DAY, "burst_end": _DAY, "burst_m3_h": "float64", "burst_m3_day": "float64"},
}


def empty_today(rows: int) -> dict[str, Any]:
    numbers = {
        each.name: np.full(rows, np.nan if each.numeric else "NaT", float if each.numeric else _DAY) for each in q.TODAY
    }
    return numbers | {name: pd.Series([None] * rows, dtype="str") for name in (REASON, NOTES)}


def is_from_night_flow(table: Table) -> bool:
    return "night_flow_m3_h" in table.frame or table.has(q.NIGHT_DATE)


def read_today(table: Table) -> dict[str, Any]:
    """The columns that only night flow's balance has. Its reasons and notes are passed on, and never read."""
    columns: dict[str, Any] = {}
    for role in filter(table.has, q.TODAY):
        with table.noting():
            columns[role.name] = table.numbers(role) if role.numeric else table.dates(role)[0][:, 0].astype(_DAY)
    for name, theirs in ((REASON, "why_no_result"), (NOTES, "notes")):
        if is_from_night_flow(table) and theirs in table.frame:
            columns[name] = as_text(table.frame[theirs]).array
    return columns


def read_series_and_bursts(data: object) -> dict[str, pd.DataFrame]:
    """`nights` and `bursts`, where the input is a whole result. A first release's has no bursts."""
    if isinstance(data, NightFlow):
        return {name: frame for name in _SHEETS if (frame := getattr(data, name)) is not None}
    if not isinstance(data, str | os.PathLike):
        return {}
    path = parse_source(data).path
    if path.suffix.lower() != ".xlsx" or not zipfile.is_zipfile(path) or not is_night_flow(names := sheet_names(path)):
        return {}
    sheets = plain_sheets(path, [name for name in _SHEETS if name in names])
    return {name: _typed(rows, _SHEETS[name], f'{path.name}, sheet "{name}"') for name, rows in sheets.items()}


def _typed(rows: list[list[Any]], types: Mapping[str, str], label: str) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(rows[1:], columns=rows[0], dtype=object)
        frame = frame.mask(frame == "").dropna(how="all").reset_index(drop=True)
        return frame[["dma_id", *types]].astype(types).assign(dma_id=as_text(frame["dma_id"]))
    except (LookupError, ValueError, TypeError):
        raise refusal(label, "it is no longer as night flow wrote it.", "Run night flow again.") from None
