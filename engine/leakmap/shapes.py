"""What Shapely lacks for arrays of geometries."""

import numpy as np
import shapely

from leakmap.arrays import Floats, Geometries, Ints

POINTS, LINES, POLYGONS = 0, 1, 2


def points_at(xy: Floats) -> Geometries:
    """Points, and None where a coordinate is missing."""
    points: Geometries = shapely.points(xy)
    points[~np.isfinite(xy).all(axis=1)] = None
    return points


def marker_points(parts: Geometries) -> Floats:
    """A point on each geometry: the middle of a line, or somewhere inside a polygon."""
    points = shapely.point_on_surface(parts)
    lines = shapely.get_dimensions(parts) == LINES
    points[lines] = shapely.line_interpolate_point(parts[lines], 0.5, normalized=True)
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def single_parts(geometry: Geometries) -> tuple[Geometries, Ints]:
    """The non-empty points, lines and polygons in each geometry, without Z and M, and where each came from."""
    parts, owner = geometry, np.arange(len(geometry))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owner = owner[index]
    present = shapely.get_num_coordinates(parts) > 0
    parts, owner = parts[present], owner[present]
    raised = shapely.get_coordinate_dimension(parts) > 2
    parts[raised] = shapely.force_2d(parts[raised])
    return parts, owner
