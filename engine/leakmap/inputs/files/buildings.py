"""Connections that are drawn as the outlines of their buildings."""

import numpy as np
import pyproj
import shapely

from leakmap.arrays import Floats, Geometries, first_by, sum_by
from leakmap.errors import refusal
from leakmap.inputs.table import Table
from leakmap.shapes import POINTS, POLYGONS, single_parts

_TYPICAL_M2 = 5_000
"""Where the middle polygon is larger, they are blocks or districts."""
_LARGEST_M2 = 100_000
_DEGREE_M = 111_320


def outlines_as_points(table: Table, geometry: Geometries, crs: pyproj.CRS | None) -> Geometries:
    """One point in place of each feature's polygons. Those that cannot be a connection are left as they are."""
    parts, owner = single_parts(geometry)
    dimensions = shapely.get_dimensions(parts)
    points = parts[dimensions == POINTS]
    is_outline = (dimensions == POLYGONS) & ~np.isin(owner, owner[dimensions == POINTS])
    if not is_outline.any():
        return geometry
    polygons = parts[is_outline]
    rows, feature = np.unique(owner[is_outline], return_inverse=True)
    part_m2 = _area_m2(polygons, crs)
    area_m2 = sum_by(feature, part_m2, len(rows))
    if (typical_m2 := np.median(area_m2)) > _TYPICAL_M2:
        if len(points):
            return geometry
        raise refusal(
            table.label,
            "the connections must be points or building outlines, "
            f"but its polygons typically cover {typical_m2 / 10_000:,.1f} ha.",
            "Choose another layer, or give points with a column of counts.",
        )
    usable = area_m2 <= _LARGEST_M2
    usable[feature[shapely.STRtree(points).query(polygons, "intersects")[0]]] = False  # its point counts already
    geometry = geometry.copy()
    geometry[rows[usable]] = shapely.point_on_surface(polygons[first_by(feature, -part_m2)])[usable]
    if usable.any():
        table.journal.assume(
            f"{table.label}: {usable.sum():,} outlines are each taken as one point, and so as one connection unless "
            "a column counts them. A building may have several connections, or none."
        )
    return geometry


def _area_m2(polygons: Geometries, crs: pyproj.CRS | None) -> Floats:
    """Roughly. Without a CRS, polygons in the range of degrees and under one unit across are in degrees."""
    area: Floats = shapely.area(polygons)
    bounds = shapely.bounds(polygons)
    if crs.is_geographic if crs else (abs(bounds) <= 360).all() and np.median(area) < 1:
        return np.asarray(area * _DEGREE_M**2 * np.cos(np.radians(bounds[:, 1])))
    return area * (crs.axis_info[0].unit_conversion_factor if crs else 1.0) ** 2
