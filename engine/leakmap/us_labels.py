"""The US counterpart of each SI column of a result."""

import re

from leakmap.labels import LABELS
from leakmap.units import FOOT_M, MILE_KM, PSI_M, US_GALLON_L

_GALLONS = 1 / US_GALLON_L
_CONVERSIONS = {
    "_m3": ("_mgal", "million US gallons", _GALLONS / 1000),
    "_m3_year": ("_mgal_year", "million US gallons/year", _GALLONS / 1000),
    "_m3_km_day": ("_gal_mi_day", "US gallons/mile of mains/day", 1000 * _GALLONS * MILE_KM),
    "_m3_day": ("_gal_day", "US gallons/day", 1000 * _GALLONS),
    "_m3_h": ("_gpm", "US gallons/min", 1000 * _GALLONS / 60),
    "_l_conn_day": ("_gal_conn_day", "US gallons/connection/day", _GALLONS),
    "_l_person_day": ("_gal_person_day", "US gallons/person/day", _GALLONS),
    "_l_property_day": ("_gal_property_day", "US gallons/property/day", _GALLONS),
    "_l_system_km_day": ("_gal_system_mi_day", "US gallons/mile of system/day", _GALLONS * MILE_KM),
    "_l_km_day": ("_gal_mi_day", "US gallons/mile of mains/day", _GALLONS * MILE_KM),
    "_l_conn_day_m": ("_gal_conn_day_psi", "US gallons/connection/day/psi", _GALLONS * PSI_M),
    "_l_km_day_m": ("_gal_mi_day_psi", "US gallons/mile of mains/day/psi", _GALLONS * MILE_KM * PSI_M),
    "_per_km_year": ("_per_mi_year", "per mile and year", MILE_KM),
    "_per_km": ("_per_mi", "per mile", MILE_KM),
    "_km": ("_mi", "miles", 1 / MILE_KM),
    "length_m": ("length_ft", "ft", 1 / FOOT_M),
    "pressure_m": ("pressure_psi", "psi", 1 / PSI_M),
}


def conversion(name: str) -> tuple[str, str, float] | None:
    """The US column's name and label, and the factor."""
    for suffix, (us_suffix, unit, factor) in _CONVERSIONS.items():
        if name.endswith(suffix) and name in LABELS:
            subject = re.split(r" \(| per km", LABELS[name])[0]
            return name.removesuffix(suffix) + us_suffix, f"{subject} ({unit})", factor
    return None


US_LABELS = dict(found[:2] for name in LABELS if (found := conversion(name)))
