"""The layers of results in the project."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..text import tr
from .saved import Saved, Unreadable

_RESULT_PROPERTY = "leakmap/result"
_EXPANDED = ("dmas", "mains", "hotspots", "renewal")


class _Events(QObject):
    result_loaded = pyqtSignal(str)
    """An algorithm has put the result with this path on the map."""


events = _Events()


def titles(job: str) -> dict[str, str]:
    """The layers that a job puts on the map, from the bottom of the legend up."""
    failures = {"failures": tr("Snapped failures")}
    by_job = {
        "score": {
            "periods": tr("All periods"),
            "system": tr("Whole system"),
            "actions": tr("All actions"),
            "bursts": tr("Bursts by night flow"),
            "worklist": tr("Work list"),
            "dmas": tr("ILI by DMA"),
            "mains": tr("Scored mains"),
            "nodes": tr("Junction pressures"),
            **failures,
        },
        "hotspots": {
            "cohorts": tr("Rates by material, diameter and age"),
            "backtest": tr("Back-test"),
            "backtest_leads": tr("Back-test: lead over other rankings"),
            "backtest_tenths": tr("Back-test: expected and observed"),
            "hotspots": tr("Hotspots"),
            "renewal": tr("Renewal plan"),
            "segments": tr("Expected failure rate"),
            **failures,
        },
        "trace": {"dmas": tr("Traced DMAs"), "mains": tr("Traced mains"), "inlets": tr("Inlets")},
    }
    return by_job.get(job, {}) | {"findings": tr("Findings")}


def group_name(path: str | Path, job: str) -> str:
    return f"LeakMap {job}: {Path(path).stem}"


def place_of(layer: QgsMapLayer) -> tuple[Path, str]:
    """Its file, and its table there."""
    path, _, options = layer.source().partition("|")
    return Path(path), options.partition("layername=")[2].partition("|")[0]


def layer_of(saved: Saved, table: str) -> QgsVectorLayer | None:
    """The topmost in the legend."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return next(
        (node.layer() for node in nodes if node.layer() and place_of(node.layer()) == (saved.path, table)), None
    )


def results_in_project() -> list[Saved]:
    """The newest first."""
    places = map(place_of, QgsProject.instance().mapLayers().values())
    ours = {*titles("score"), *titles("hotspots"), *titles("trace")}
    results = []
    for path in {path for path, table in places if path.suffix.lower() == ".gpkg" and table in ours}:
        with suppress(Unreadable):
            results.append(Saved(path))
    return sorted(results, key=lambda saved: saved.path.stat().st_mtime, reverse=True)


def hotspots_for(saved: Saved) -> Saved | None:
    """The result itself; or, for a score, the project's newest hotspots in the same place."""
    if saved.job != "score":
        return saved if saved.job == "hotspots" else None
    ours = saved.extent()
    for other in results_in_project():
        if other.job == "hotspots" and ours is not None and (theirs := other.extent()) is not None:
            with suppress(QgsCsException):
                transform = QgsCoordinateTransform(other.crs(), saved.crs(), QgsProject.instance())
                if transform.transformBoundingBox(theirs).intersects(ours):
                    return other
    return None


def clear_undefined_crs(layer: QgsMapLayer) -> None:
    """An older QGIS takes GDAL's mark for "no CRS" as a CRS, and complains that it cannot transform it."""
    if "Undefined SRS" in layer.crs().toWkt():
        layer.setCrs(QgsCoordinateReferenceSystem())


def add_to_project(saved: Saved) -> None:
    """Layers that are there from an earlier run show the new one, and keep their place in the legend."""
    project, named = QgsProject.instance(), titles(saved.job)
    for layer in list(project.mapLayers().values()):
        path, table = place_of(layer)
        if path == saved.path and table in saved.tables:
            _read_anew(layer)
        elif path == saved.path and table in named:
            project.removeMapLayer(layer)
    for table, title in named.items():
        if table in saved.tables and layer_of(saved, table) is None:
            layer = QgsVectorLayer(saved.source(table), title)
            clear_undefined_crs(layer)
            put_in_group(project.addMapLayer(layer, False) or layer, saved.job)


def _read_anew(layer: QgsVectorLayer) -> None:
    layer.reload()
    layer.updateFields()
    layer.updateExtents()
    layer.loadDefaultStyle()
    layer.triggerRepaint()


def put_in_group(layer: QgsMapLayer, job: str) -> None:
    """A result's layers go into one group at the top of the legend, points over lines over polygons."""
    if not layer.isValid():
        return
    root, (path, table), order = QgsProject.instance().layerTreeRoot(), place_of(layer), list(titles(job))
    group = next((each for each in root.findGroups() if _result_in(each) == path), None)
    if group is None:
        group = root.insertGroup(0, group_name(path, job))
        group.setCustomProperty(_RESULT_PROPERTY, str(path))
    earlier, below = root.findLayer(layer), order[: order.index(table)]
    tables = [
        place_of(node.layer())[1] if QgsLayerTree.isLayer(node) and node.layer() else "" for node in group.children()
    ]
    position = next((index for index, other in enumerate(tables) if other in below), len(tables))
    group.insertLayer(position, layer).setExpanded(table in _EXPANDED)
    if earlier is not None:
        earlier.parent().removeChildNode(earlier)


def _result_in(group: QgsLayerTreeGroup) -> Path | None:
    """By its layers, since the project may have been moved."""
    held = [node.layer() for node in group.findLayers() if node.layer()]
    return place_of(held[0])[0] if held and group.customProperty(_RESULT_PROPERTY) else None
