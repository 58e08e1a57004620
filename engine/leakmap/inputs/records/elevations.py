"""The elevation of each row of a layer of points: from a column, else from its Z."""

import numpy as np
import pyproj

from leakmap import quantities as q
from leakmap.arrays import Floats, Mask
from leakmap.errors import remedy
from leakmap.findings import Kind
from leakmap.inputs.layers import Layer
from leakmap.options.wording import column_for
from leakmap.units import FOOT_M

_ON_EARTH_M = (-450, 6000)
_CODES = np.outer((-9999, -999, -99, 999, 9999), (1, FOOT_M))
"""For "unknown", in metres or feet."""
_DEPTH_M = 3
"""A Z that stays within this of 0 may be a depth of cover."""


def is_real(metres: Floats) -> Mask:
    """Whether each could be a height above a datum."""
    return np.asarray((metres > _ON_EARTH_M[0]) & (metres < _ON_EARTH_M[1]) & ~np.isin(metres, _CODES))


def read_elevations(layer: Layer) -> Floats | None:
    """By row, NaN where it is empty or a code. None if no row has one. The column and Z are never mixed."""
    table = layer.table
    if not table.has(q.ELEVATION):
        return _from_z(layer) if table.is_open(q.ELEVATION) else None
    metres = table.numbers(q.ELEVATION, strict=False)
    metres = np.where(is_real(metres), metres, np.nan)
    return metres if (abs(metres) > 0).any() else None


def propose_elevations(layer: Layer, outcome: str) -> None:
    """Name the columns that look like elevations, and were passed over."""
    table = layer.table
    if table.is_open(q.ELEVATION):
        table.propose(q.ELEVATION, [each for each in table.candidates(q.ELEVATION) if each.hinted], outcome)


def _from_z(layer: Layer) -> Floats | None:
    if layer.z is None:
        return None
    table, (size_m, unit, stated) = layer.table, _unit_of_z(layer.z.crs)
    metres = np.where(
        is_real(layer.z.values * size_m) & ~np.isin(layer.z.values, _CODES), layer.z.values * size_m, np.nan
    )
    filled = metres[abs(metres) > 0]
    if not len(filled) or (np.ptp(filled) == 0 and abs(filled[0]) <= _DEPTH_M):
        return None
    table.journal.assume(f"{table.label}: the Z of its points is taken as their elevation, in {unit}.")
    propose_elevations(layer, "The Z of the points was used.")
    other = remedy("If it is not, give the elevations in a column, with {}.", column_for(table.name, q.ELEVATION.name))
    if size_m != 1 and not stated:
        detail = f"Its CRS has no unit for heights. Z was read in {unit}, as x and y are."
        table.journal.find(Kind.assumed_unit, table.name, table.label, detail, remedy=other)
    if abs(filled).max() <= _DEPTH_M or (np.ptp(filled) == 0 and table.name == "connections"):
        detail = f"Its Z lies between {filled.min():.4g} and {filled.max():.4g} m only. It was read as the elevation."
        table.journal.find(Kind.assumed_unit, table.name, table.label, detail, remedy=other)
    return metres


def _unit_of_z(crs: pyproj.CRS | None) -> tuple[float, str, bool]:
    """Its size in metres, its name, and whether the CRS states it."""
    axes = crs.axis_info if crs else []
    upward = [axis for axis in axes if axis.direction == "up"]
    axis = next(iter(upward or (axes if crs and crs.is_projected else [])), None)
    size_m = axis.unit_conversion_factor if axis else 1.0
    return (
        size_m,
        "metres" if size_m == 1 else "feet" if abs(size_m - FOOT_M) < 1e-4 else "the CRS's unit",
        bool(upward),
    )
