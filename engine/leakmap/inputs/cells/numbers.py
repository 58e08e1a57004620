"""Cells to numbers, whatever marks the decimals and the thousands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Mask

EMPTY = ("", "-", "--", "---", "----", "–", "—", "NA", "NULL", "Null", "null", "<Null>", "NaN", "nan", "None", "\\N")
"""What programs write in a cell that has no value."""


def _pattern(decimal: str, group: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}}"
    return rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"


_TO_ASCII = {ord("−"): "-", ord("±"): "+"} | {
    0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)
}  # and the full-width forms
_SPACES = " '’\u00a0\u202f\u2009"
_WITH_POINT, _WITH_COMMA = _pattern(".", "," + _SPACES), _pattern(",", "." + _SPACES)


class Percentage(float):
    """A workbook's cell that shows a per cent sign, as the number before it."""


@dataclass(frozen=True)
class Numbers:
    """One column read both ways. Each reading is NaN where the cell is empty or cannot be read that way."""

    with_point: Floats
    with_comma: Floats
    filled: Mask

    @cached_property
    def marks(self) -> frozenset[str]:
        """The decimal marks that some cell proves."""
        if self.with_point is self.with_comma:
            return frozenset()
        point, comma = np.isfinite(self.with_point), np.isfinite(self.with_comma)
        return frozenset(mark for mark, proof in (("point", point & ~comma), ("comma", comma & ~point)) if proof.any())

    @property
    def ambiguous(self) -> Mask:
        return np.isfinite(self.with_point) & np.isfinite(self.with_comma) & (self.with_point != self.with_comma)


def read_numbers(cells: pd.Series, unit_spellings: tuple[str, ...] = ()) -> Numbers:
    """Read a column. A cell may repeat the column's unit, as in "30 m"."""
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        return Numbers(values, values, ~np.isnan(values))

    typed = np.full(len(cells), np.nan)
    if not isinstance(cells.dtype, pd.StringDtype):
        cells = cells.astype(object)
        is_number = cells.map(lambda cell: not isinstance(cell, str | bool) and pd.api.types.is_number(cell)).to_numpy(
            bool
        )
        typed[is_number] = cells[is_number].astype(float)
        cells = cells.mask(is_number).astype("str")
    text = cells.fillna("").str.strip()
    if not text.str.isascii().all():
        text = text.str.translate(_TO_ASCII)
    filled = ~text.isin(EMPTY).to_numpy() | ~np.isnan(typed)
    if unit_spellings:
        text = text.str.replace(rf"(?i)(\d)[{_SPACES}]*(?:{'|'.join(unit_spellings)})$", r"\1", regex=True)

    def reading(pattern: str, group: str) -> Floats:
        valid = text.str.fullmatch(pattern).to_numpy(bool)
        digits = text[valid].str.replace(f"[{group}{_SPACES}+]", "", regex=True).str.replace(",", ".")
        values = typed.copy()
        values[valid] = digits.astype("float64[pyarrow]").to_numpy(float)
        return values

    return Numbers(reading(_WITH_POINT, ","), reading(_WITH_COMMA, "."), filled)
