"""The layers of results in the project."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsMapLayer,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from .saved import Saved, Unreadable
from .text import tr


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
            "worklist": tr("Work list"),
            "dmas": tr("ILI by DMA"),
            "mains": tr("Scored mains"),
            "nodes": tr("Junction pressures"),
            **failures,
        },
        "hotspots": {
            "cohorts": tr("Rates by material, diameter and age"),
            "backtest": tr("Back-test"),
            "hotspots": tr("Hotspots"),
            "segments": tr("Expected failure rate"),
            **failures,
        },
        "trace": {"dmas": tr("Traced DMAs"), "mains": tr("Traced mains"), "inlets": tr("Inlets")},
    }
    return by_job.get(job, {}) | {"findings": tr("Findings")}


def group_name(path: str | Path) -> str:
    return tr("LeakMap: {file}").format(file=Path(path).stem)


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
    results = []
    for path in {path for path, table in places if path.suffix.lower() == ".gpkg" and table in ("dmas", "hotspots")}:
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
    project = QgsProject.instance()
    if layer_of(saved, "hotspots" if saved.job == "hotspots" else "dmas") is not None:
        return
    group = project.layerTreeRoot().insertGroup(0, group_name(saved.path))
    for table, title in titles(saved.job).items():
        if table in saved.tables and (layer := QgsVectorLayer(saved.source(table), title)).isValid():
            clear_undefined_crs(layer)
            group.insertLayer(0, project.addMapLayer(layer, False)).setExpanded(table in ("dmas", "hotspots"))
