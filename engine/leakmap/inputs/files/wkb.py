"""A column of well-known binary as geometries, or as bare coordinates where it holds only points."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from leakmap.arrays import Floats, Geometries

_POINT_TYPES = (1, 1001, 2001, 3001, 0x8000_0001)
"""Flat, with Z, with M, with both, and GDAL's older code for Z."""
_WITH_Z = (1001, 3001, 0x8000_0001)


def point_coordinates(column: pa.ChunkedArray) -> Floats | None:
    """None unless every cell is a little-endian point of the same size. An empty point is NaN. Z is kept."""
    sizes = pc.unique(pc.binary_length(column)).to_pylist()
    if sizes not in ([21], [29], [37]):
        return None
    cells = column.cast(pa.binary(sizes[0])).combine_chunks()
    formats = ["u1", "<u4", f"{(sizes[0] - 5) // 8}<f8"]
    layout = np.dtype({"names": ["order", "type", "axes"], "formats": formats, "itemsize": sizes[0]})
    points = np.frombuffer(cells.buffers()[1], layout, len(cells), cells.offset * sizes[0])
    if not ((points["order"] == 1).all() and np.isin(points["type"], _POINT_TYPES).all()):
        return None
    return points["axes"][:, : 3 if np.isin(points["type"], _WITH_Z).all() else 2].astype(float)


def straight_geometries(column: pa.ChunkedArray) -> Geometries | None:
    """None if Shapely cannot take them: curves, or the column of a FlatGeobuf with a missing geometry."""
    try:
        geometry = shapely.from_wkb(column.to_numpy(), on_invalid="fix")
    except (NotImplementedError, pa.ArrowException):
        return None
    return (
        np.asarray(geometry)
        if (shapely.get_type_id(geometry) <= shapely.GeometryType.GEOMETRYCOLLECTION).all()
        else None
    )
