"""Numbers and dates as they are typed in QGIS's locale."""

from __future__ import annotations

import math
import re

from qgis.PyQt.QtCore import QDate, QLocale


def read_number(text: str) -> float | None:
    """Thousands come in threes, so 1.5 is no number where the decimal mark is a comma."""
    locale, text = QLocale(), re.sub(r"\s", "", text).replace("−", "-")
    point, group = (re.escape(str(mark)) for mark in (locale.decimalPoint(), locale.groupSeparator()))
    if not re.fullmatch(rf"-?(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)({point}\d*)?", text) or not re.search(r"\d", text):
        return None
    value = float(re.sub(point, ".", re.sub(group, "", text)))
    return value if math.isfinite(value) else None


def written(value: float) -> str:
    return plain(value).replace(".", str(QLocale().decimalPoint()))


def plain(value: float) -> str:
    return f"{value:.9f}".rstrip("0").rstrip(".")


def read_day(text: str) -> str | None:
    """As 2024-03-31. A year or a month stays as it is, and stands for all of it."""
    if re.fullmatch(r"\d{4}(-(0[1-9]|1[012]))?", text := text.strip()):
        return text
    parts = re.findall(r"\d+", text)
    if len(parts) != 3 or re.search(r"[^\W\d]", text):
        return None
    form = QLocale().dateFormat(QLocale.FormatType.ShortFormat)
    order = "yMd" if len(parts[0]) == 4 else sorted("yMd", key=form.find)
    part = dict(zip(order, map(int, parts)))
    day = QDate(part["y"] + 2000 * (part["y"] < 100), part["M"], part["d"])
    return str(day.toString("yyyy-MM-dd")) if day.isValid() else None


def period_after(start: str, end: str) -> tuple[str, str]:
    """Of as many months, and from the next day. The days are those of `read_day`; without them, it is last year."""
    first, after = (QDate.fromString(f"{day}-01-01"[:10], "yyyy-MM-dd") for day in (start, end))
    if first.isValid() and after.isValid():
        after = after.addDays(1) if len(end) == 10 else after.addMonths(1 if len(end) == 7 else 12)
        months = max(round(first.daysTo(after) / 30.44), 1)
    else:
        after, months = QDate(QDate.currentDate().year() - 1, 1, 1), 12
    return after.toString("yyyy-MM-dd"), after.addMonths(months).addDays(-1).toString("yyyy-MM-dd")
