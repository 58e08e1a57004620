"""What a main is made of, how wide and how old it is. Failure logs record the first two as well."""

import re

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats
from leakmap.findings import Kind
from leakmap.inputs.cells.dates import Days
from leakmap.inputs.layers import Layer
from leakmap.inputs.table import Table
from leakmap.units import INCH_MM

_UNKNOWN = r"UNKNOWN|UNK|UN|OTHER|N/?A|NULL|NONE|INC\.?|INCONNU|X+|\?+|-+|0"
_OLDEST = np.datetime64("1800-01-01")
_PLACEHOLDERS = np.array(["1899-12-30", "1899-12-31"], dtype="datetime64[D]")
_DEFAULT_YEAR = np.datetime64("1900")
_MOSTLY_INCHES_BELOW = 20
_WIDEST_MM = 5000
_SIZE = r"(?i)(?P<size>\d+(\.\d+)?) ?((?P<mm>mm)|(?P<inch>\"|''|″|in))?"


def read_materials(table: Table) -> pd.Series:
    """In capitals, and missing where unknown."""
    names = table.text(q.MATERIAL).str.upper()
    return names.mask(names.isin([name for name in names.dropna().unique() if re.fullmatch(_UNKNOWN, name)]))


def read_diameters_mm(table: Table) -> Floats:
    """From numbers, or texts such as DN110. With no unit in the header, the sizes themselves tell inches from mm."""
    codes, texts = table.text(q.DIAMETER).factorize()
    sizes, own_unit_mm = np.array([*map(_size, texts), (np.nan, np.nan)])[codes].T
    if not (sizes > 0).any():
        return np.full(len(table), np.nan)
    match = table.columns[q.DIAMETER.name]
    unit = match.unit or q.DIAMETER.units[int(np.median(sizes[sizes > 0]) < _MOSTLY_INCHES_BELOW)]
    if not match.unit:
        table.journal.assume(f'{table.label}: column "{match.column}" is taken as the diameter in {unit.suffix}.')
    millimetres = sizes * np.nan_to_num(own_unit_mm, nan=unit.size)
    return np.where((millimetres > 0) & (millimetres < _WIDEST_MM), millimetres, np.nan)


def _size(text: str) -> tuple[float, float]:
    """The size, and its unit in mm if the text has one. In "PE100 DN63", the first number is a grade of plastic."""
    found = re.search(_SIZE, re.sub(r"(?i)PE ?(80|100)(?=\D+\d)", "", text.replace(",", ".")))
    if not found:
        return np.nan, np.nan
    return float(found["size"]), 1 if found["mm"] else INCH_MM if found["inch"] else np.nan


def read_install_days(layer: Layer) -> Days:
    """The first and the last day on which each main may have been laid; NaT where unknown."""
    table = layer.table
    if not table.has(q.INSTALLED):
        return np.full((len(table), 2), "NaT", "datetime64[D]")
    cells = table.text(q.INSTALLED)
    if (column := table.columns[q.INSTALLED.name].column) != q.INSTALLED.name:
        table.journal.assume(f'{table.label}: column "{column}" is taken as install_date.')
    if not cells.str.contains("[1-8]").any():  # nothing but 0 and 9999
        return np.full((len(table), 2), "NaT", "datetime64[D]")
    spans = table.dates(q.INSTALLED, strict=False)[0]
    days, years = spans[:, 0], spans[:, 0].astype("datetime64[Y]")
    false = (
        (days <= _OLDEST) | np.isin(days, _PLACEHOLDERS) | (days > np.datetime64("today") + np.timedelta64(3650, "D"))
    )
    # Some mains do date from 1900, but not more than from the twenty years around it.
    if 2 * (default := years == _DEFAULT_YEAR).sum() > (abs(years - _DEFAULT_YEAR) <= np.timedelta64(10, "Y")).sum():
        false |= default
    spans[false] = np.datetime64("NaT", "D")
    if unread := (np.isnat(spans[:, 0]) & cells.notna().to_numpy()).sum():
        detail = (
            f"{unread:,} mains have an install date that is not believable. They count as older than every failure."
        )
        table.journal.find(Kind.bad_value, table.name, table.label, detail)
    return spans
