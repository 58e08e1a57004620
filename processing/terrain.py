"""Elevations from a terrain raster. The engine reads no rasters, so it gets the points with one more column."""

from __future__ import annotations

import math
import re

from qgis.core import (
    Qgis,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterRasterLayer,
    QgsRasterLayer,
    QgsUnitTypes,
)

from ..engine.leakmap.options.common import FIELDS
from ..plugin.text import tr
from .parameters import advanced, is_set
from .sources import Run, add_column, layer_of

TERRAIN, TERRAIN_UNIT = "TERRAIN", "TERRAIN_UNIT"
_CONNECTIONS, _LOGGERS = "CONNECTIONS", "PRESSURE_POINTS"
_UNITS = ("m", "ft")


def terrain_definitions() -> list[QgsProcessingParameterDefinition]:
    raster = QgsProcessingParameterRasterLayer(TERRAIN, tr("Terrain raster, for pressure with no model"), optional=True)
    raster.setHelp(tr("It gives the connections their elevations. The DMAs or the balance table then need a head_m."))
    unit = QgsProcessingParameterEnum(
        TERRAIN_UNIT, tr("Unit of the terrain's heights"), [tr("Metres"), tr("Feet")], defaultValue=0, optional=True
    )
    return [raster, advanced(unit)]


def add_terrain(run: Run) -> list[str]:
    """Has the run's points copied with their heights. Returns the arguments that it then needs."""
    if not is_set(run, TERRAIN):
        return []
    if not _has_geometry(run, _CONNECTIONS):
        raise QgsProcessingException(
            tr("A terrain raster needs connections that QGIS can draw. Load them as a layer of points.")
        )
    if is_set(run, "CONNECTIONS_ELEVATION_M"):
        raise QgsProcessingException(tr("Give a terrain raster or the connections' elevation field, and not both."))
    unit = _UNITS[run.algorithm.parameterAsEnum(run.parameters, TERRAIN_UNIT, run.context)]
    raster = _raster(run, unit)
    column = "Terrain {} ({})".format(re.sub(r"[\W_]+", " ", raster.name()).strip()[:40], unit)
    add_column(run, _CONNECTIONS, _Heights(run, _CONNECTIONS, column, raster))
    if _has_geometry(run, _LOGGERS):  # under a usual header, which gives way to elevations of their own
        add_column(run, _LOGGERS, _Heights(run, _LOGGERS, f"Terrain elevation ({unit})", raster))
    elif is_set(run, _LOGGERS):
        run.feedback.pushWarning(tr("QGIS cannot draw the pressure points, so the terrain gives them no elevation."))
    return [f"{FIELDS.flag}=connections.elevation={column}"]


def _has_geometry(run: Run, name: str) -> bool:
    layer = layer_of(run, name) if is_set(run, name) else None
    return layer is not None and bool(layer.isSpatial())


def _raster(run: Run, unit: str) -> QgsRasterLayer:
    raster = run.algorithm.parameterAsRasterLayer(run.parameters, TERRAIN, run.context)
    if raster is None or not raster.isValid():
        raise QgsProcessingException(run.algorithm.invalidRasterError(run.parameters, TERRAIN))
    kind = raster.dataProvider().sourceDataType(1)
    if kind in (Qgis.DataType.Byte, Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied):
        message = tr("{layer} holds colours or shades, as a map or a hillshade does. Choose a raster of heights.")
        raise QgsProcessingException(message.format(layer=raster.name()))
    doubts = {
        tr("{layer} has several bands. The first was read as the height."): raster.bandCount() > 1,
        tr("{layer} has no CRS. It was taken to be in that of the points."): not raster.crs().isValid(),
    }
    for doubt in filter(doubts.get, doubts):
        run.feedback.pushWarning(doubt.format(layer=raster.name()))
    if unit == "m" and QgsUnitTypes.encodeUnit(raster.crs().mapUnits()).startswith(("feet", "ft")):
        message = tr("The CRS of {layer} is in feet, but its heights were read in metres. Check their unit.")
        run.feedback.pushWarning(message.format(layer=raster.name()))
    return raster


class _Heights:
    """Made on the main thread, and read in the background. So it keeps nothing of the layers' own."""

    def __init__(self, run: Run, points: str, name: str, raster: QgsRasterLayer) -> None:
        self.name, self._is_needed = name, points == _CONNECTIONS
        self._facts = {"layer": raster.name(), "points": run.algorithm.parameterDefinition(points).description()}
        self._provider = raster.dataProvider().clone()
        crs = run.algorithm.parameterAsSource(run.parameters, points, run.context).sourceCrs()
        self._to_raster = QgsCoordinateTransform(crs, raster.crs(), run.context.transformContext())
        self.asked = self.found = 0

    def report(self, feedback: QgsProcessingFeedback) -> None:
        if not self.found and self._is_needed:
            message = tr("{points}: {layer} has no height at any of them. Check the raster's extent and both CRSs.")
            raise QgsProcessingException(message.format(**self._facts))
        say = feedback.pushInfo if self.found == self.asked else feedback.pushWarning
        message = tr("{points}: {layer} has a height at {found:,} of {asked:,}.")
        say(message.format(found=self.found, asked=self.asked, **self._facts))

    def at(self, feature: QgsFeature) -> float | None:
        """The value of the cell under it. None outside the raster, and where that has no data."""
        self.asked += 1
        place = feature.geometry().pointOnSurface()
        if place.isEmpty():
            return None
        try:
            value, read = self._provider.sample(self._to_raster.transform(place.asPoint()), 1)
        except QgsCsException:
            return None
        if not (read and math.isfinite(value)):
            return None
        self.found += 1
        return float(value)
