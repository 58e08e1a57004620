"""Numbers as the panel and the atlas show them, in US units where the result has those."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QLocale

from ..text import tr
from .saved import Row

PSI_M, FOOT_M, GALLONS_PER_M3 = 0.70306958, 0.3048, 264.172052


def number(value: Any, digits: int | None = None) -> str:
    """In QGIS's locale. Unless `digits` are given, it is rounded as in the report."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if digits is None:
        size = abs(value)
        digits = (
            0 if isinstance(value, int) or size >= 100 or not size else 1 if size >= 10 else 2 if size >= 0.1 else 3
        )
    locale = QLocale()
    locale.setNumberOptions(QLocale.NumberOption.DefaultNumberOptions)  # QGIS leaves out thousands separators
    return locale.toString(round(value, digits) + 0.0, "f", digits)


def two_digits(value: float) -> str:
    """A saving is no surer than that."""
    value = float(f"{value:.2g}")
    return number(value, 0 if abs(value) >= 10 else None)


def measure(row: Row, column: str) -> tuple[Any, str]:
    """The value and its unit."""
    units = {
        "_m3": ("m³", "_mgal", tr("million gal")),
        "_m3_day": (tr("m³/day"), "_gal_day", tr("gal/day")),
        "_m3_h": ("m³/h", "_gpm", tr("gal/min")),
        "_l_conn_day": (tr("l/conn./day"), "_gal_conn_day", tr("gal/conn./day")),
        "_per_km_year": (tr("per km and year"), "_per_mi_year", tr("per mile and year")),
        "_pct": ("%", "_pct", "%"),
        "_km": ("km", "_mi", tr("miles")),
        "_m": ("m", "_psi", "psi"),
    }
    for suffix, (unit, us_suffix, us_unit) in units.items():
        if column.endswith(suffix):
            us_column = column.removesuffix(suffix) + us_suffix
            return (row[us_column], us_unit) if us_column in row else (row.get(column), unit)
    return row.get(column), ""
