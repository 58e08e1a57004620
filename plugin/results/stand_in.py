"""A layer in memory that stands in for a score's DMAs while the map shows another date. The file is only read."""

from __future__ import annotations

from collections import defaultdict

from qgis.core import (
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsLayerTreeLayer,
    QgsMemoryProviderUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate
from qgis.PyQt.QtXml import QDomDocument

from ..paths import same_file
from .layers import layer_of, place_of, rules_of
from .saved import Row, Saved, geometry

_STANDS_IN, _HIDDEN = "leakmap/stands_in", "leakmap/hidden_for_now"
_STYLE = "On the DMAs"


def shapes_of(saved: Saved, dmas: list[Row]) -> dict[str, QgsGeometry]:
    """Their polygons. If none has one, the hulls of their mains."""
    if any(dma["geom"] for dma in dmas):
        return {dma["dma_id"]: geometry(dma) for dma in dmas if dma["geom"]}
    lines = defaultdict(list)
    for main in saved.rows("mains"):
        if main["geom"] and main["dma_id"] is not None:
            lines[main["dma_id"]].append(geometry(main))
    hulls = {name: QgsGeometry.collectGeometry(parts).convexHull() for name, parts in lines.items()}
    return {name: QgsGeometry.collectGeometry([hull.buffer(hull.length() / 200, 2)]) for name, hull in hulls.items()}


def show(saved: Saved, table: str, title: str, rows: list[Row], shapes: dict[str, QgsGeometry]) -> None:
    """`rows` are of `table`, with `dma_name`. Whatever shows the latest ILI is hidden meanwhile."""
    withdraw()
    project, dmas = QgsProject.instance(), layer_of(saved, "dmas")
    if dmas is None:
        return
    layer = _layer(saved, table, title, dmas)
    layer.dataProvider().addFeatures([_feature(layer, row, shapes.get(row["dma_id"])) for row in rows])
    layer.updateExtents()
    layer.setReadOnly(True)
    for node in project.layerTreeRoot().findLayers():
        if node.itemVisibilityChecked() and _shows_latest(node, saved):
            node.setItemVisibilityChecked(False)
            node.setCustomProperty(_HIDDEN, node.isExpanded())
            node.setExpanded(False)
    place = project.layerTreeRoot().findLayer(dmas)
    project.addMapLayer(layer, False)
    place.parent().insertLayer(place.parent().children().index(place), layer)


def current() -> QgsVectorLayer | None:
    return next((each for each in QgsProject.instance().mapLayers().values() if each.customProperty(_STANDS_IN)), None)


def withdraw() -> None:
    """Also from a project that was saved with one, where it is empty."""
    project = QgsProject.instance()
    for node in project.layerTreeRoot().findLayers():
        if (expanded := node.customProperty(_HIDDEN)) is not None:
            node.removeCustomProperty(_HIDDEN)
            node.setItemVisibilityChecked(True)
            node.setExpanded(expanded in (True, "true"))
    while (layer := current()) is not None:
        project.removeMapLayer(layer)


def _shows_latest(node: QgsLayerTreeLayer, saved: Saved) -> bool:
    path, table = place_of(node.layer()) if node.layer() else ("", "")
    if table not in ("dmas", "mains") or not same_file(path, saved.path):
        return False
    return table == "dmas" or any("ili_band" in rule.filterExpression() for rule in rules_of(node.layer()))


def _stored_fields(saved: Saved, table: str) -> QgsFields:
    """Without those that a style works out."""
    return QgsVectorLayer(saved.source(table), options=QgsVectorLayer.LayerOptions(loadDefaultStyle=False)).fields()


def _layer(saved: Saved, table: str, title: str, dmas: QgsVectorLayer) -> QgsVectorLayer:
    fields = _stored_fields(saved, table)
    fields.remove(fields.indexOf("fid"))
    fields.append(QgsField(dmas.fields().field("dma_name")))
    layer = QgsMemoryProviderUtils.createMemoryLayer(title, fields, dmas.wkbType(), dmas.crs())
    style = QDomDocument()
    style.setContent(saved.style(table, _STYLE))
    layer.importNamedStyle(style)
    layer.setCustomProperty(_STANDS_IN, True)
    layer.setCustomProperty("skipMemoryLayersCheck", 1)  # or QGIS warns of losing it
    return layer


def _feature(layer: QgsVectorLayer, row: Row, shape: QgsGeometry | None) -> QgsFeature:
    feature = QgsFeature(layer.dataProvider().fields())
    for field in feature.fields():
        if (value := row.get(field.name())) is not None:
            feature[field.name()] = QDate.fromString(value, "yyyy-MM-dd") if field.isDateOrTime() else value
    if shape is not None:
        feature.setGeometry(shape)
    return feature
