"""Cells and headers as text that can be compared."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

_ACCENTS, _GAPS = re.compile("[\u0300-\u036f]"), re.compile(r"[\W_]+")
_NOT_PLAIN = r"^$|^[ ']| $|[^ -~]"
"""Text that may need tidying before it serves as an id."""


def unaccented(text: object) -> str:
    """In lower case and without accents: "Pressão (m³)" is "pressao (m3)"."""
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", str(text)).casefold())


def squash(name: object) -> str:
    """A header without its case, accents, spacing and punctuation: "System input (m³)" is "systeminputm3"."""
    return _GAPS.sub("", unaccented(name).replace("%", "pct"))


def words_in(header: str) -> list[str]:
    """Those of "readFrom_date" are read, from and date."""
    return re.findall(r"[^\W_]+", unaccented(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\d)(?=[A-Z][a-z])", " ", header)))


def as_text(cells: pd.Series) -> pd.Series:
    """Ids as people read them: the number 2.0 is "2", and spaces at either end do not count."""

    def spell(cell: Any) -> str | None:
        if isinstance(cell, float | np.floating) and float(cell).is_integer():
            return str(int(cell))
        text = unicodedata.normalize("NFC", str(cell)).strip(" \t\r\n\u00a0\u200b\ufeff")
        # In a CSV file, an apostrophe keeps a spreadsheet from running text as a formula.
        return (text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text) or None

    if pd.api.types.is_integer_dtype(cells):
        return cells.astype("str").reset_index(drop=True)
    if cells.dtype == "str" and not cells.str.contains(_NOT_PLAIN).any():
        return cells.reset_index(drop=True)
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:  # lists, as GeoJSON may hold
        codes, distinct = pd.factorize(cells.map(str, na_action="ignore"))
    return pd.Series(np.array([*map(spell, distinct), None], dtype=object)[codes], dtype="str")
