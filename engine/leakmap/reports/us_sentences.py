"""A result's notes and assumptions in US units.

Metres are a length or a pressure, so they are converted only where the words beside them say which. Anything else
keeps its SI number with its SI unit.
"""

import re

from leakmap.units import FOOT_M, MILE_KM, PSI_M, US_GALLON_L

_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"
_AMOUNT = rf"(?<![\w.,])(?P<amount>{_NUMBER}(?: to {_NUMBER})?)"
_RULES = (
    # The words before, the SI unit, the words after, the US unit, and the factor.
    ("", "m", " (?:of|less) pressure| at its critical point", "psi", 1 / PSI_M),
    ("UARL's range of |pressure is outside ", "m", r"\b(?!³)", "psi", 1 / PSI_M),
    ("", "m", " of (?:private pipe|main)| from | long| away| apart", "ft", 1 / FOOT_M),
    (r"main within |bandwidth of |district \(about |, over |down to ", "m", r"\b(?!³)", "ft", 1 / FOOT_M),
    ("", "m²", "", "sq ft", 1 / FOOT_M**2),
    ("", "m³/h", "", "gpm", 1000 / 60 / US_GALLON_L),
    ("", "m³", "(?!/km| per km)", "gallons", 1000 / US_GALLON_L),
    ("", "litres", " per connection", "gallons", 1 / US_GALLON_L),
    ("", "l/day", "", "gallons/day", 1 / US_GALLON_L),
    ("", "km", r"\b(?!²)", "miles", 1 / MILE_KM),
    *(("", f"{what}per km", "", f"{what}per mile", MILE_KM) for what in ("", "connections ", "times ", "failures ")),
)


def in_us_units(text: str) -> str:
    """What stands in quotation marks is the user's own, and stays."""
    parts = text.split('"')
    for rule in _RULES:
        parts[::2] = [_converted(part, *rule) for part in parts[::2]]
    return '"'.join(parts)


def _converted(text: str, before: str, unit: str, after: str, us_unit: str, factor: float) -> str:
    def number(found: re.Match[str]) -> str:
        value = float(found[0].replace(",", "")) * factor
        return f"{float(f'{value:.3g}'):,.15g}"

    def amount(found: re.Match[str]) -> str:
        return f"{found['before']}{re.sub(_NUMBER, number, found['amount'])} {us_unit}"

    return re.sub(f"(?P<before>{before}){_AMOUNT} {unit}(?={after})", amount, text)
