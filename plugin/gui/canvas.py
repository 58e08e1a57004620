"""Show a place of a result on the map."""

from __future__ import annotations

from contextlib import suppress

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsProject
from qgis.gui import QgsMapCanvas

from ..results.layers import layer_of
from ..results.saved import Saved

_STREET_SCALE = 2000
_SPECK = 0.3
"""As a share of the map's width or height."""


def zoom_to(canvas: QgsMapCanvas, saved: Saved, shape: QgsGeometry, flash: bool = True) -> None:
    if shape.isEmpty():
        return
    crs = saved.crs()
    with suppress(QgsCsException):
        transform = QgsCoordinateTransform(crs, canvas.mapSettings().destinationCrs(), QgsProject.instance())
        box = transform.transformBoundingBox(shape.boundingBox())
        if box.width() or box.height():
            box.grow(0.15 * max(box.width(), box.height()))
            canvas.setExtent(box)
        canvas.setCenter(box.center())
        if crs.isValid() and (canvas.scale() < _STREET_SCALE or not (box.width() or box.height())):
            canvas.zoomScale(_STREET_SCALE)
        canvas.refresh()
        if flash:
            canvas.flashGeometries([shape], crs)


def bring_into_view(canvas: QgsMapCanvas, saved: Saved) -> None:
    """A new result, if it is off the map or a speck on it."""
    layer = layer_of(saved, "dmas")
    if layer is None or layer.extent().isEmpty():
        return
    box, view = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()), canvas.extent()
    if (
        view.isEmpty()
        or not view.intersects(box)
        or max(box.width() / view.width(), box.height() / view.height()) < _SPECK
    ):
        box.scale(1.2)  # room for the labels
        canvas.setExtent(box)
        canvas.refresh()
