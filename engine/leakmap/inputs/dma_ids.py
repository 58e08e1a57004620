"""One list of DMAs for all inputs, however each spells their ids."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Ints
from leakmap.errors import listing
from leakmap.findings import Kind
from leakmap.inputs.files.text import other_readings
from leakmap.inputs.table import Table


def natural_order(name: str) -> tuple[list[tuple[int, int, str]], str]:
    """Sorts "DMA 2" before "DMA 10"."""
    return [
        (0, int(p), "") if p.isdecimal() else (1, 0, p.casefold()) for p in re.split(r"(\d{1,18})", name) if p
    ], name


def _text_key(name: str) -> str:
    """The same for "North", "north" and "North.", and for "2" and "2.0"."""
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", name)


def _number_key(name: str) -> str:
    """The same for "007" and "7", as a spreadsheet would make them."""
    key = _text_key(name).lstrip("'")
    return f"{Decimal(key).normalize():f}" if re.fullmatch(r"-?\d{1,20}(\.\d{1,8})?", key) else key


class DmaIds:
    """A DMA's code is its position in `names`. Codes do not depend on the order of any input's rows."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._codes: dict[str, int] = {}
        self._by_key: dict[Callable[[str], str], dict[str, list[int]]] = {_text_key: {}, _number_key: {}}

    def __len__(self) -> int:
        return len(self.names)

    def add(self, name: str) -> int:
        if name not in self._codes:
            self._codes[name] = len(self.names)
            for key, codes in self._by_key.items():
                codes.setdefault(key(name), []).append(len(self.names))
            self.names.append(name)
        return self._codes[name]

    def define(self, names: pd.Series) -> Ints:
        """Add ids exactly as they are spelled, and give each cell's code."""
        for name in sorted(names.dropna().unique(), key=natural_order):
            self.add(name)
        return names.map(self._codes).to_numpy(int, na_value=NONE)

    def match(self, names: pd.Series, table: Table) -> Ints:
        """Each cell's code. An id that fits exactly one known DMA is that DMA; any other becomes a new one."""
        distinct = sorted(names.dropna().unique(), key=natural_order)
        # An input that has both 007 and 7 tells them apart.
        rivals = Counter(_number_key(key) for key in set(map(_text_key, distinct)))
        known, codes = len(self), {}
        loose, ambiguous = {}, {}
        for name in distinct:
            fits = self._fits(name, by_number=rivals[_number_key(name)] == 1, known=known)
            codes[name] = fits[0] if len(fits) == 1 else self.add(name)
            if len(fits) > 1:
                ambiguous[name] = (
                    f'"{name}" could be any of {listing(self.names[code] for code in fits)}. It was kept apart.'
                )
            elif self.names[codes[name]] != name:
                loose[name] = f'"{name}" was taken for DMA "{self.names[codes[name]]}".'
        for kind, details in ((Kind.id_matched_loosely, loose), (Kind.ambiguous_id, ambiguous)):
            dma_ids = [self.names[codes[name]] for name in details]
            table.journal.find(kind, table.name, table.label, list(details.values()), list(details), dma_ids)
        return names.map(codes).to_numpy(int, na_value=NONE)

    def lookup(self, names: pd.Series) -> Ints:
        """Each cell's code where it fits exactly one known id, else NONE. Nothing is added."""
        fits = {name: self._fits(name, by_number=True, known=len(self)) for name in names.dropna().unique()}
        return names.map({name: codes[0] for name, codes in fits.items() if len(codes) == 1}).to_numpy(
            int, na_value=NONE
        )

    def spell(self, codes: Ints) -> pd.Series:
        """The id of each code, missing for NONE."""
        return pd.Series(pd.array([*self.names, None], dtype="str").take(np.asarray(codes)))

    def _fits(self, name: str, by_number: bool, known: int) -> list[int]:
        if name in self._codes:
            return [self._codes[name]]
        fits = self._by_key[_text_key].get(_text_key(name), [])
        if not fits and by_number:
            fits = self._by_key[_number_key].get(_number_key(name), [])
        if not fits and known:
            fits = sorted(
                {
                    c
                    for other in other_readings(name)
                    for c in self._by_key[_text_key].get(_text_key(other), [])
                    if c < known
                }
            )
        return fits


def share_known(names: pd.Series, known: Iterable[str]) -> float:
    """The share of the filled cells that name one of the known DMAs."""
    keys = set(map(_number_key, known))
    counts = names.value_counts()
    return float(sum(count for name, count in counts.items() if _number_key(name) in keys) / max(counts.sum(), 1))
