"""Cells to calendar days.

A time of day and a time zone are dropped, not converted: the day is the one that was written.
A cell may name a whole month or year, so each has a first and a last day.
"""

import calendar
import datetime as dt
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from leakmap.arrays import Mask
from leakmap.errors import refusal
from leakmap.inputs.cells.numbers import EMPTY
from leakmap.inputs.cells.words import unaccented
from leakmap.options.common import DATE_ORDER
from leakmap.options.wording import Setting
from leakmap.units import DAY_S

DATE_ORDERS = tuple(DATE_ORDER.choices)
Days = NDArray[np.datetime64]
Span = tuple[dt.date, dt.date]

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
)
_MONTHS = {
    name[:letters]: month
    for names in _MONTH_NAMES
    for month, name in enumerate(names.split(), 1)
    for letters in (3, 4, None)
    if name[:letters] != "jui"
} | {"mrz": 3, "mrt": 3}
_TIME = re.compile(
    r"(?:t|[ ,]+(?:at )?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
    r" ?(?:[ap]\.?m\.?)? ?[a-z]{0,5} ?(?:[+-]\d\d?:?(?:\d\d)?)?(?!\d)"
)
_PLAIN = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[T ]\d\d:\d\d:\d\d(?:\.\d+)?Z?)?")
_IN_TEXT = re.compile(
    r"\b(?:(?P<figures>\d{4}-\d\d(?:-\d\d)?|(?:\d\d?[./])?\d\d?[./]\d{4})"
    rf"|(?:(?P<day>\d\d?)(?:\.|st|nd|rd|th|er| de)? )?(?P<month>{'|'.join(_MONTHS)})\b\.?"
    r"(?: (?P<after>\d\d?)(?:st|nd|rd|th)?\b,?)?(?:(?: de |[ /-])(?P<year>\d{4}))?)(?!\w)"
)
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)


@dataclass(frozen=True)
class Dates:
    """One column read in each order of day, month and year: `spans[order]` has a first and a last day per cell."""

    spans: dict[str, Days]
    filled: Mask
    dotted: bool
    """Every cell that depends on the order is written as 03.04.2024, which is day first wherever it is used."""


def read_dates(cells: pd.Series) -> Dates:
    codes, distinct = pd.factorize(cells)
    values = [None if isinstance(cell, str) and cell.strip() in EMPTY else cell for cell in distinct]
    readings = [{} if cell is None else _readings(cell) for cell in values]

    def days(order: str) -> Days:
        return np.array([*(r.get(order, (None, None)) for r in readings), (None, None)], dtype="datetime64[D]")[codes]

    alike = all(len(r) in (0, len(DATE_ORDERS)) and len(set(r.values())) < 2 for r in readings)
    spans = dict.fromkeys(DATE_ORDERS, days("ymd")) if alike else {order: days(order) for order in DATE_ORDERS}
    varying = [str(cell) for cell, r in zip(values, readings, strict=True) if len(set(r.values())) > 1]
    dotted = all(re.match(r"\s*\d\d?\. ?\d\d?\. ?\d", text) for text in varying)
    return Dates(spans, np.array([*(cell is not None for cell in values), False])[codes], dotted)


def read_dates_in(sentence: str) -> list[Span]:
    """The dates in running text, as they come. In "January to March 2024" both months are of that year."""
    text = unaccented(sentence)
    years = re.findall(r"\b(?:19|20)\d\d\b", text)
    spans = []
    for found in _IN_TEXT.finditer(text) if years else ():
        day = f"{found['day'] or found['after'] or ''} {found['month']} {found['year'] or years[-1]}"
        readings = _readings(found["figures"] or day.strip())
        spans += list(readings.values())[:1]
    return spans


def option_date(option: Setting, value: object, last: bool = False) -> np.datetime64 | None:
    """A date given as an option. A month or year stands for its first day, or with `last` for its last."""
    if value is None:
        return None
    spans = set(_readings(value).values())
    if len(spans) != 1:
        raise refusal(option, f'"{value}" is not a clear date.', "Write it as year-month-day, such as 2024-03-31.")
    return np.datetime64(spans.pop()[last], "D")


def _readings(cell: Any) -> dict[str, Span]:
    """The days that a cell stands for, under each order in which it can be read."""
    if isinstance(cell, np.datetime64):
        cell = pd.Timestamp(cell)
    if isinstance(cell, dt.date):
        return _in_any_order(_span(cell.year, cell.month, cell.day))
    if isinstance(cell, str) and (plain := _PLAIN.fullmatch(cell)):
        return _in_any_order(_span(int(plain[1]), int(plain[2]), int(plain[3])))
    text = unicodedata.normalize("NFKD", str(cell)).casefold().strip().lstrip("'")
    if re.fullmatch(r"-?\d+([.,]\d+)?(e\+?\d+)?", text) and not re.fullmatch(r"\d\d?\.\d{4}", text):
        return _in_any_order(_from_number(float(text.replace(",", "."))))
    text = re.sub("[\u0300-\u036f]", "", _TIME.sub(" ", text)).strip()
    text = re.sub(r"^(\d{4}-\d\d-\d\d)(?:z|[+-]\d\d:?\d\d)$", r"\1", text)
    if re.fullmatch(r"\d{8}t\d{4,6}z?", text):
        return _in_any_order(_from_number(float(text[:8])))
    digits, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    if quarter := re.fullmatch(r"q([1-4])\W*(\d{4})|(\d{4})\W*q([1-4])", text):
        last = 3 * int(quarter[1] or quarter[4])
        return _in_any_order(_months(int(quarter[2] or quarter[3]), last - 2, last))
    if months := [_MONTHS[word] for word in words if word in _MONTHS]:
        if len(digits) == 1 and (len(digits[0]) == 4 or re.fullmatch(r"\w+\.?[-'/]\d\d", text)):
            return _in_any_order(_months(_year(digits[0]), months[0], months[-1]))
        return _in_any_order(_with_month(months[-1], digits))
    if set(words) - {"年", "月", "日", "r"}:
        return {}
    if len(digits) == 2 and sorted(map(len, digits))[1] == 4:
        month, year = sorted(map(int, digits))
        # 2011/12 may be a financial year, and 2024/25 can only be one: neither is taken for a month.
        return {} if int(digits[1]) == (int(digits[0]) + 1) % 100 and "/" in text else _in_any_order(_span(year, month))
    if len(digits) != 3:
        return {}
    a, b, c = digits
    if len(a) == 4:
        return _in_any_order(_span(int(a), int(b), int(c)))
    spans = {"dmy": _span(_year(c), int(b), int(a)), "mdy": _span(_year(c), int(a), int(b))}
    if len(a) == len(c) == 2 and "-" in text:
        spans["ymd"] = _span(_year(a), int(b), int(c))
    return {order: span for order, span in spans.items() if span}


def _in_any_order(span: Span | None) -> dict[str, Span]:
    return dict.fromkeys(DATE_ORDERS, span) if span else {}


def _months(year: int, first: int, last: int) -> Span | None:
    start, end = _span(year, first), _span(year, last)
    return (start[0], end[1]) if start and end and first <= last else None


def _with_month(month: int, digits: list[str]) -> Span | None:
    if len(digits) != 2:
        return None
    year, day = digits if len(digits[0]) == 4 else digits[::-1]
    return _span(_year(year), month, int(day))


def _from_number(number: float) -> Span | None:
    """A year, an Excel serial, 202403, 20240331, or seconds or milliseconds since 1970 (UTC). No two ranges meet."""
    if 1800 <= number <= 2100 and number.is_integer():
        return _span(int(number))
    if 190001 <= number <= 210012:
        return _span(int(number) // 100, int(number) % 100)
    if 19000101 <= number <= 21001231:
        return _span(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    if 10_000 <= number <= 73_415:
        day = _EXCEL_DAY_ZERO + dt.timedelta(days=int(number))
    elif 1e8 <= abs(number) < 4.2e12:
        day = dt.date(1970, 1, 1) + dt.timedelta(days=number // (DAY_S if abs(number) < 4.2e9 else 1000 * DAY_S))
    else:
        return None
    return day, day


def _year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits) if len(digits) == 4 else 0
    return int(digits) + (2000 if 2000 + int(digits) <= dt.date.today().year + 5 else 1900)


def _span(year: int, month: int | None = None, day: int | None = None) -> Span | None:
    try:
        if month is None:
            return dt.date(year, 1, 1), dt.date(year, 12, 31)
        if day is None:
            return dt.date(year, month, 1), dt.date(year, month, calendar.monthrange(year, month)[1])
        return dt.date(year, month, day), dt.date(year, month, day)
    except (ValueError, OverflowError):
        return None
