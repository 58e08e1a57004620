"""What a column holds, judged by a sample of its cells and not by its header."""

import datetime as dt
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from leakmap.arrays import Floats
from leakmap.inputs.cells.dates import Days, read_dates
from leakmap.inputs.cells.numbers import EMPTY, read_numbers
from leakmap.inputs.cells.words import as_text

_SAMPLE = 300
_MOST = 0.8
_MATERIAL = (
    r"(?i)(?:[umc]?pvc[a-z]?|[py]di|con|cpp|pccp|[hml]?d?pe(?:ad|hd|bd)?|ci|di|ac|gi|grp|ggg?|fd|fc|ff|fg|st|cu|pb|cast|ductile|iron|steel|asbestos"
    r"|poly\w+|poli\w+|concrete|fundici\w+|fibro\w+|ferro|fonte|acier|acero|aço|\w*guss|stahl|ghisa|acciaio)(?![a-z]).*"
)
_SIZES_MM = (25, 32, 40, 50, 60, 63, 75, 80, 90, 100, 110, 125, 140, 150, 160, 180, 200, 225, 250, 300, 315, 400, 500)
_SIZES_IN = (2, 3, 4, 6, 8, 10, 12, 16, 20, 24)


class Holds(Enum):
    ANYTHING = auto()
    NAMES = auto()
    NUMBERS = auto()
    WHOLE_NUMBERS = auto()
    COUNTS = auto()
    """Mostly 1, and now and then several."""
    LENGTHS = auto()
    DAYS = auto()
    SPANS = auto()
    YEARS = auto()
    YEARS_OR_DAYS = auto()
    MATERIALS = auto()
    PIPE_SIZES = auto()


class Values:
    def __init__(self, cells: pd.Series, discreet: bool = False) -> None:
        self.cells, self._discreet = cells, discreet
        filled = cells.dropna()
        # Drawn at random, but always alike: an even step could keep time with a table's own rhythm.
        some = (
            filled
            if len(filled) <= _SAMPLE
            else filled.iloc[np.sort(np.random.default_rng(0).choice(len(filled), _SAMPLE, False))]
        )
        text = as_text(some)
        self.text: pd.Series = text[text.notna() & ~text.isin(EMPTY)].reset_index(drop=True)

    def few(self, most: int = 3) -> list[str]:
        def short(text: str) -> str:
            text = " ".join(text.removesuffix(" 00:00:00").split())
            return text if len(text) <= 20 else f"{text[:19]}…"

        if self._discreet and not (self.holds(Holds.DAYS) or (self.numbers % 1 > 0).any()):
            return ["not shown"]
        return [short(text) for text in self.text.unique()[:most]]

    @cached_property
    def numbers(self) -> Floats:
        """Those of its cells that are numbers. Where 1,234 could be read both ways, it is the smaller."""
        parsed = read_numbers(self.text)
        numbers = np.fmin(parsed.with_point, parsed.with_comma)
        return np.asarray(numbers[np.isfinite(numbers)])

    @property
    def middle(self) -> float:
        return float(np.median(self.numbers[self.numbers != 0])) if self.numbers.any() else 0.0

    @property
    def middle_day(self) -> float:
        """As a number that sorts."""
        days = self._read(self.text)[:, 0]
        return float(np.median(days[~np.isnat(days)].astype(float)))

    def holds(self, what: Holds) -> bool:
        if not len(self.text):
            return False
        numbers, numeric = self.numbers, self._most(len(self.numbers))
        whole = numeric and bool((numbers == numbers.round()).all())
        match what:
            case Holds.ANYTHING:
                return True
            case Holds.NAMES:
                return (whole or not numeric) and not (self.holds(Holds.DAYS) or self.holds(Holds.SPANS))
            case Holds.NUMBERS:
                return 2 * len(numbers) >= len(self.text)
            case Holds.WHOLE_NUMBERS:
                return whole or bool(self.text.str.fullmatch(r"\d{1,3}([.,]\d{3})*").all())
            case Holds.COUNTS:
                return bool(whole and numbers.min() >= 0 and 1 < numbers.max() < 1000 and np.median(numbers) <= 10)
            case Holds.LENGTHS:
                return numeric and numbers.min() >= 0
            case Holds.YEARS:
                known = numbers[~np.isin(numbers, (0, -1, 9999, -9999))]
                years = (known >= 1800) & (known <= dt.date.today().year + 10)
                return whole and len(known) > 0 and years.mean() >= _MOST
            case Holds.DAYS:
                return self._most((self._spans[:, 0] == self._spans[:, 1]).sum())
            case Holds.SPANS:
                return self.holds(Holds.YEARS) or self._most((self._spans[:, 0] < self._spans[:, 1]).sum())
            case Holds.YEARS_OR_DAYS:
                return self.holds(Holds.SPANS) or self.holds(Holds.DAYS)
            case Holds.MATERIALS:
                return bool(self.text.str.fullmatch(_MATERIAL).mean() >= 0.5)
            case Holds.PIPE_SIZES:
                in_inches = np.isin(numbers, _SIZES_IN).mean() >= 0.9 and 4 <= self.middle <= 12 if numeric else False
                return bool(numeric and (in_inches or np.isin(numbers, _SIZES_MM).mean() >= 0.7))

    @property
    def could_be_dates(self) -> bool:
        """Under a header that says so, a plain number may be an Excel serial or a time in seconds."""
        return self._most((~np.isnat(self._read(self.text)[:, 0])).sum())

    @property
    def has_some_dates(self) -> bool:
        return not np.isnat(self._read(self.text)[:, 0]).all()

    def _most(self, count: int) -> bool:
        return bool(count >= _MOST * len(self.text))

    @cached_property
    def _spans(self) -> Days:
        """Any id could pass for a serial or for seconds, so only numbers like 20240331, or in milliseconds, count."""
        plain = self.text.str.fullmatch(r"-?[\d.,e+]+") & (self.text.str.count(r"\.") < 2)
        telling = self.text.str.fullmatch(r"(?:19|20)\d\d(?:0\d|1[012])(?:[0-3]\d)?|-?\d{9,10}000")
        return self._read(self.text.mask(plain & ~telling))

    @staticmethod
    def _read(text: pd.Series) -> Days:
        return np.asarray(np.fmin.reduce(list(read_dates(text).spans.values())))
