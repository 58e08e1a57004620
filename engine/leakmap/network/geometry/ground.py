"""The plane that all geometry is worked in: metres, true to shape, with the map's scale taken out of lengths."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pyproj
import shapely
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion

from leakmap.arrays import Floats, Geometries
from leakmap.inputs.files.crs import WGS84

_GRID = 5
_PROBE_M = 10.0


@cache
def _transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def reproject(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    if source == target or not len(xy):
        return xy
    return np.column_stack(_transformer(source, target).transform(xy[:, 0], xy[:, 1]))


@dataclass(frozen=True)
class Ground:
    home: pyproj.CRS | None
    """The CRS of the main input, which results are written in."""
    crs: pyproj.CRS | None = None
    """The working CRS. None for a site grid or a schematic, which is only scaled."""
    unit_m: float = 1.0
    """Metres per unit of a site grid or schematic."""
    _box: Floats | None = None
    _scale: Floats | None = None

    @classmethod
    def around(cls, xy: Floats, crs: pyproj.CRS) -> "Ground":
        """Keep a national grid or UTM as it is. For any other CRS, use a transverse Mercator centred on the data."""
        if crs.is_engineering:
            return cls(crs, unit_m=crs.axis_info[0].unit_conversion_factor)
        if crs.is_projected:
            box, scales = _probe(xy, crs)
            if np.isfinite(scales).all() and abs(scales - 1).max() < 0.005 and np.ptp(scales, axis=0).max() < 2e-5:
                return cls(crs, crs, 1.0, box, _fit(scales))
        centre = np.quantile(xy, 0.5, axis=0, method="nearest", keepdims=True)
        longitude, latitude = reproject(centre, crs, WGS84)[0].round(2)
        local = ProjectedCRS(TransverseMercatorConversion(latitude, longitude), geodetic_crs=WGS84)
        box, scales = _probe(reproject(xy, crs, local), local)
        return cls(crs, local, 1.0, box, _fit(scales))

    def accepts(self, crs: pyproj.CRS | None) -> bool:
        return crs == self.home if self.crs is None else crs is not None and not crs.is_engineering

    def xy_from(self, xy: Floats, crs: pyproj.CRS | None) -> Floats:
        return xy * self.unit_m if self.crs is None or crs is None else reproject(xy, crs, self.crs)

    def geometry_from(self, geometry: Geometries, crs: pyproj.CRS | None) -> Geometries:
        if crs == self.crs and self.unit_m == 1:
            return geometry
        return np.asarray(shapely.transform(geometry, lambda xy: self.xy_from(xy, crs)))

    def geometry_home(self, geometry: Geometries) -> Geometries:
        source, home = self.crs, self.home
        if source == home and self.unit_m == 1:
            return geometry
        if source is None or home is None:
            return np.asarray(shapely.transform(geometry, lambda xy: xy / self.unit_m))
        return np.asarray(shapely.transform(geometry, lambda xy: reproject(xy, source, home)))

    def scale_at(self, xy: Floats) -> Floats:
        """Map metres per metre on the ellipsoid."""
        if self._box is None or self._scale is None:
            return np.ones(len(xy))
        low, high = self._box
        return _terms(((xy - low) / (high - low)).clip(0, 1)) @ self._scale


def _unit_grid() -> Floats:
    return np.stack(np.meshgrid(*[np.linspace(0, 1, _GRID)] * 2), axis=-1).reshape(-1, 2)


def _terms(uv: Floats) -> Floats:
    u, v = uv.T
    return np.column_stack([np.ones(len(uv)), u, v, u * u, u * v, v * v])


def _fit(scales: Floats) -> Floats:
    """The scale of a conformal projection is very nearly quadratic over any area that one utility serves."""
    return np.linalg.lstsq(_terms(_unit_grid()), scales.mean(axis=0), rcond=None)[0]


def _probe(xy: Floats, crs: pyproj.CRS) -> tuple[Floats, Floats]:
    """The box around the data, and the scale in three directions at a grid of points in it.

    Measured against geodesics, since PROJ's own scale factors take Web Mercator's sphere for the Earth.
    """
    xy = xy[np.isfinite(xy).all(axis=1)]
    centre = np.median(xy, axis=0)
    box = np.array([xy.min(axis=0) - 100, xy.max(axis=0) + 100]).clip(centre - 1e6, centre + 1e6)
    points = box[0] + _unit_grid() * (box[1] - box[0])
    geodetic, geod = crs.geodetic_crs, crs.get_geod()
    if geodetic is None or geod is None:
        return box, np.full((3, len(points)), np.nan)
    degrees = np.degrees(geodetic.axis_info[0].unit_conversion_factor)
    origin = reproject(points, crs, geodetic).T * degrees
    steps = _PROBE_M * np.array([[1, 0], [0, 1], [0.6, 0.8]])
    return box, np.array(
        [_PROBE_M / geod.inv(*origin, *reproject(points + step, crs, geodetic).T * degrees)[2] for step in steps]
    )
