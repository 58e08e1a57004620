"""Polygons around traced DMAs. Each place goes to the nearest main, so that they meet without gaps or overlaps."""

import numpy as np
import shapely

from leakmap.arrays import Floats, Geometries, Ints, expand
from leakmap.network.geometry.lines import Lines
from leakmap.shapes import POLYGONS, single_parts

MARGIN_M = 60.0
"""How far a polygon reaches beyond its outermost mains."""
_BAYS_M = 120.0
"""Bays in the outline up to twice this wide are filled."""
_SEED_EVERY_M = 10.0
_SEED_INSET_M = 0.2
"""Seeds this far to either side of a cut put the boundary through the cut itself."""


def outlines(lines: Lines, begin: Floats, end: Floats, code: Ints, dmas: int) -> Geometries:
    """A MultiPolygon for each code, from the stretches that have it."""
    inset = np.minimum(_SEED_INSET_M, (end - begin) / 4)
    steps = np.ceil((end - begin) / _SEED_EVERY_M).astype(int)
    stretch, step = expand(steps + 1)
    xy = lines.xy_at((begin + inset)[stretch] + ((end - begin - 2 * inset) / steps)[stretch] * step)
    _, distinct = np.unique(xy.round(3) @ [1, 1j], return_index=True)
    seeds, owner = xy[distinct].round(3), code[stretch[distinct]]

    reach = shapely.union_all(
        shapely.buffer(shapely.simplify(lines.stretches(begin, end), 5), MARGIN_M + _BAYS_M, quad_segs=3)
    )
    solid = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(reach))))
    area = shapely.simplify(shapely.buffer(solid, -_BAYS_M), 2)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=reach, ordered=True))
    shapes = np.full(dmas, None)
    for dma in np.unique(owner):
        parts, _ = single_parts(np.array([shapely.intersection(_merged(cells[owner == dma]), area)], dtype=object))
        shapes[dma] = shapely.multipolygons(parts[shapely.get_dimensions(parts) == POLYGONS])
    return shapes


def _merged(cells: Geometries) -> shapely.Geometry:
    """The quick union needs cells whose shared edges match exactly, which rounding now and then spoils."""
    try:
        merged = shapely.coverage_union_all(cells)
        if merged.is_valid:
            return merged
    except shapely.errors.GEOSException:
        pass
    return shapely.union_all(shapely.make_valid(cells))
