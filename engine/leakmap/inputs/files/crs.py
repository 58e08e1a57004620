"""Coordinate reference systems as files and users state them."""

import pyproj

from leakmap.errors import refusal
from leakmap.options.wording import Setting

WGS84 = pyproj.CRS("EPSG:4326")
_SITE_GRIDS = {"metres": 'UNIT["metre",1]', "feet": 'UNIT["foot",0.3048]'}


def parse_crs(value: object, place: str | Setting) -> pyproj.CRS | None:
    """The horizontal CRS, or None where a file says that it has none. "metres" and "feet" name a site grid."""
    if value is None:
        return None
    if isinstance(value, str) and value in _SITE_GRIDS:
        value = f'LOCAL_CS["Site grid",{_SITE_GRIDS[value]}]'
    try:
        crs = pyproj.CRS.from_user_input(value)
    except pyproj.exceptions.CRSError:
        raise refusal(place, f'"{str(value)[:80]}" is not a known CRS.', "Give a code such as EPSG:27700.") from None
    if crs.name.lower().startswith("undefined"):
        return None
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if not (crs.is_projected or crs.is_geographic or crs.is_engineering):
        raise refusal(place, f"{crs.name} is not a CRS for maps.", "Give a projected or a geographic one.")
    return crs
