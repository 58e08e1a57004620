"""Elevations from a terrain raster. The engine reads no rasters, so it gets the points with one more column."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterRasterLayer,
    QgsRasterLayer,
    QgsUnitTypes,
    QgsWkbTypes,
)

from ..engine.leakmap.options.common import FIELDS
from ..plugin.text import tr
from .parameters import advanced, is_set
from .sources import Run, copy_with_column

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


def with_terrain(run: Run) -> tuple[Run, list[str]]:
    """The run with its points replaced by their copies, and the arguments that it then needs."""
    if not is_set(run, TERRAIN):
        return run, []
    if not _has_geometry(run, _CONNECTIONS):
        raise QgsProcessingException(
            tr("A terrain raster needs connections that QGIS can draw. Load them as a layer of points.")
        )
    if is_set(run, "CONNECTIONS_ELEVATION_M"):
        raise QgsProcessingException(tr("Give a terrain raster or the connections' elevation field, and not both."))
    unit = _UNITS[run.algorithm.parameterAsEnum(run.parameters, TERRAIN_UNIT, run.context)]
    raster = _raster(run, unit)
    column = "Terrain {} ({})".format(re.sub(r"[\W_]+", " ", raster.name()).strip()[:40], unit)
    copies = {_CONNECTIONS: _sampled(run, _CONNECTIONS, column, raster)}
    if _has_geometry(run, _LOGGERS):  # under a usual header, which gives way to elevations of their own
        copies[_LOGGERS] = _sampled(run, _LOGGERS, f"Terrain elevation ({unit})", raster)
    elif is_set(run, _LOGGERS):
        run.feedback.pushWarning(tr("QGIS cannot draw the pressure points, so the terrain gives them no elevation."))
    return replace(run, parameters=run.parameters | copies), [f"{FIELDS.flag}=connections.elevation={column}"]


def _has_geometry(run: Run, name: str) -> bool:
    source = run.algorithm.parameterAsSource(run.parameters, name, run.context) if is_set(run, name) else None
    return source is not None and source.wkbType() != QgsWkbTypes.Type.NoGeometry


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


def _sampled(run: Run, name: str, column: str, raster: QgsRasterLayer) -> str:
    """The path of the copy."""
    heights = _Heights(run, raster, run.algorithm.parameterAsSource(run.parameters, name, run.context).sourceCrs())
    path = copy_with_column(run, name, column, heights.at)
    facts = {"layer": raster.name(), "points": run.algorithm.parameterDefinition(name).description()}
    if not heights.found and name == _CONNECTIONS:
        message = tr("{points}: {layer} has no height at any of them. Check the raster's extent and both CRSs.")
        raise QgsProcessingException(message.format(**facts))
    say = run.feedback.pushInfo if heights.found == heights.asked else run.feedback.pushWarning
    message = tr("{points}: {layer} has a height at {found:,} of {asked:,}.")
    say(message.format(found=heights.found, asked=heights.asked, **facts))
    return path


class _Heights:
    def __init__(self, run: Run, raster: QgsRasterLayer, crs: QgsCoordinateReferenceSystem) -> None:
        self._provider = raster.dataProvider().clone()  # the layer's own belongs to the main thread
        self._to_raster = QgsCoordinateTransform(crs, raster.crs(), run.context.transformContext())
        self.asked = self.found = 0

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
