"""The layers of results in the project."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsProject,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QLocale, QObject, pyqtSignal

from ..paths import same_file
from ..text import tr
from .saved import Row, Saved, Unreadable

_RESULT_PROPERTY, _PLACED = "leakmap/result", "leakmap/placed"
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
            "renewal": tr("Renewal plan"),
            "segments": tr("Expected failure rate"),
            "hotspots": tr("Hotspots"),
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


def shows(layer: QgsMapLayer, path: Path, table: str) -> bool:
    its_path, its_table = place_of(layer)
    return its_table == table and same_file(its_path, path)


def layer_of(saved: Saved, table: str) -> QgsVectorLayer | None:
    """The topmost in the legend."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return next((node.layer() for node in nodes if node.layer() and shows(node.layer(), saved.path, table)), None)


def results_in_project() -> list[Saved]:
    """The newest first."""
    places = map(place_of, QgsProject.instance().mapLayers().values())
    ours = {*titles("score"), *titles("hotspots"), *titles("trace")}
    results: list[Saved] = []
    for path in {path for path, table in places if path.suffix.lower() == ".gpkg" and table in ours}:
        with suppress(Unreadable):
            if not any(same_file(path, saved.path) for saved in results):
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
    _renew(saved)
    if layer_of(saved, "dmas") is None:
        _untick_scored_polygons(saved)
    for table, title in titles(saved.job).items():
        if table in saved.tables and layer_of(saved, table) is None:
            layer = QgsVectorLayer(saved.source(table), title)
            _dress(layer)
            put_in_group(QgsProject.instance().addMapLayer(layer, False) or layer, saved.job)
    show_alone(saved)


def adopt(layer: QgsVectorLayer, saved: Saved) -> None:
    """A layer that Processing has loaded. If the project had it already, that one stays, and shows the new run."""
    project, (path, table) = QgsProject.instance(), place_of(layer)
    nodes = [node for node in project.layerTreeRoot().findLayers() if node.layer() and shows(node.layer(), path, table)]
    placed = [node for node in nodes if node.customProperty(_PLACED)]
    if not placed:
        put_in_group(layer, saved.job)
        if table == "dmas":
            _untick_scored_polygons(saved)
    elif any(node.layerId() == layer.id() for node in placed):
        _remove([node for node in nodes if node.layerId() == layer.id() and not node.customProperty(_PLACED)])
    else:
        project.removeMapLayer(layer)
    _renew(saved, only=table)
    show_alone(saved)


def is_input(layer: QgsMapLayer, saved: Saved, name: str) -> bool:
    """Whether it shows the file and table that the run had as this input."""
    path, _, options = saved.record.get(f"input.{name}", "").partition("|")
    return bool(path) and shows(layer, Path(path), options.partition("layername=")[2].partition("|")[0])


def _untick_scored_polygons(saved: Saved) -> None:
    """The result has their shapes. Their own fill would tint its bands, and hide the basemap."""
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if saved.job == "score" and node.layer() and is_input(node.layer(), saved, "dmas"):
            node.setItemVisibilityChecked(False)


def _renew(saved: Saved, only: str | None = None) -> None:
    """With `only`, the job's other layers are left for their own turn."""
    project, named = QgsProject.instance(), titles(saved.job)
    for layer in list(project.mapLayers().values()):
        path, table = place_of(layer)
        if same_file(path, saved.path) and table not in saved.tables and table in named:
            project.removeMapLayer(layer)
        elif same_file(path, saved.path) and table in saved.tables and (only in (None, table) or table not in named):
            layer.reload()
            layer.updateFields()
            layer.updateExtents()
            layer.removeSelection()
            layer.loadDefaultStyle()
            _dress(layer)
            layer.triggerRepaint()


def rules_of(layer: QgsVectorLayer) -> list[QgsRuleBasedRenderer.Rule]:
    return (
        list(renderer.rootRule().children()) if isinstance(renderer := layer.renderer(), QgsRuleBasedRenderer) else []
    )


def _dress(layer: QgsVectorLayer) -> None:
    """A stored legend has English decimals. One that names DMAs has no numbers."""
    clear_undefined_crs(layer)
    marks = str.maketrans({".": str(QLocale().decimalPoint()), ",": str(QLocale().groupSeparator())})
    for rule in rules_of(layer):
        if "dma_id" not in rule.filterExpression():
            rule.setLabel(re.sub(r"\d[\d,]*\.\d+", lambda found: found[0].translate(marks), rule.label()))
    if layer.legend() is not None:
        layer.legend().itemsChanged.emit()


def show_alone(saved: Saved) -> None:
    """Hide the results that would be drawn on the same places: other scores and traces, or other hotspots."""
    rivals = {each.path for each in results_in_project() if (each.job == "hotspots") == (saved.job == "hotspots")}
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        path, table = place_of(node.layer()) if node.layer() else (Path(), "")
        group = node.parent() if same_file(_result_in(node.parent()) or "", path) else None
        is_shown, is_rival = same_file(path, saved.path), any(same_file(path, rival) for rival in rivals)
        if is_shown and table in ("dmas", "hotspots"):
            node.setItemVisibilityCheckedParentRecursive(True)
        elif is_rival and not is_shown:
            (node if group is None else group).setItemVisibilityChecked(False)
        if group is not None and is_rival:
            group.setExpanded(False)  # the legend does not follow a group that was expanded while it was empty
            group.setExpanded(is_shown)


def draw_findings(saved: Saved, kind: Row | None) -> None:
    """Those of one kind, or none. A result of the first release has no class for each kind, and stays as it is."""
    if (layer := layer_of(saved, "findings")) is None or "finding_kinds" not in saved.tables:
        return
    wanted = kind and "\"kind\" = '{kind}' AND \"input\" = '{input}'".format(**kind)
    for rule in rules_of(layer):
        if rule.filterExpression().startswith('"kind" = '):
            rule.setActive(rule.filterExpression() == wanted)
    if kind:
        QgsProject.instance().layerTreeRoot().findLayer(layer).setItemVisibilityChecked(True)
    layer.emitStyleChanged()
    layer.triggerRepaint()


def put_in_group(layer: QgsMapLayer, job: str) -> None:
    """A result's layers go into one group, points over lines over polygons. Only hotspots lie above a new group."""
    if not layer.isValid():
        return
    root, (path, table), order = QgsProject.instance().layerTreeRoot(), place_of(layer), list(titles(job))
    group = next((each for each in root.findGroups() if same_file(_result_in(each) or "", path)), None)
    if group is None:
        spots = [index for index, node in enumerate(root.children(), 1) if job != "hotspots" and _holds_hotspots(node)]
        group = root.insertGroup(max(spots, default=0), group_name(path, job))
        group.setCustomProperty(_RESULT_PROPERTY, str(path))
    earlier, below = [node for node in root.findLayers() if node.layerId() == layer.id()], order[: order.index(table)]
    tables = [
        place_of(node.layer())[1] if QgsLayerTree.isLayer(node) and node.layer() else "" for node in group.children()
    ]
    position = next((index for index, other in enumerate(tables) if other in below), len(tables))
    node = group.insertLayer(position, layer)
    node.setExpanded(table in _EXPANDED)
    node.setItemVisibilityChecked(table != "findings")
    node.setCustomProperty(_PLACED, True)
    _remove(earlier)


def _remove(nodes: list[QgsLayerTreeNode]) -> None:
    for node in nodes:
        node.parent().removeChildNode(node)


def _holds_hotspots(node: QgsLayerTreeNode) -> bool:
    if not node.customProperty(_RESULT_PROPERTY):
        return False
    return any(each.layer() and place_of(each.layer())[1] == "hotspots" for each in node.findLayers())


def _result_in(group: QgsLayerTreeGroup) -> Path | None:
    """By its layers, since the project may have been moved."""
    if not group.customProperty(_RESULT_PROPERTY):
        return None
    held = [node.layer() for node in group.findLayers() if node.layer() and node.layer().providerType() == "ogr"]
    return place_of(held[0])[0] if held else None
