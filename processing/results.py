"""Algorithms that write a GeoPackage, whose layers load with the styles that are stored beside them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
    QgsProcessingUtils,
)

from ..plugin.results import layers, stand_in
from ..plugin.results.saved import Saved
from ..plugin.text import tr
from .base import OUTPUT, EngineAlgorithm
from .parameters import LINES, POINTS, POLYGONS, TABLES

LOAD = "LOAD"
_KINDS = {
    "dmas": POLYGONS,
    **dict.fromkeys(("mains", "segments", "hotspots", "renewal"), LINES),
    **dict.fromkeys(("nodes", "failures", "inlets", "findings"), POINTS),
}


class MapAlgorithm(EngineAlgorithm):
    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(QgsProcessingParameterBoolean(LOAD, tr("Add the results to the map"), True))
        self.addParameter(QgsProcessingParameterFileDestination(OUTPUT, tr("Result"), "GeoPackage (*.gpkg)"))
        for name, title in layers.titles(self.name()).items():
            kind = _KINDS.get(name, TABLES)
            self.addOutput(QgsProcessingOutputVectorLayer(f"{OUTPUT}_{name.upper()}", title, kind))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> bool:
        self._loads = self.parameterAsBoolean(parameters, LOAD, context)
        self._titles: dict[str, str] = {}
        return super().prepareAlgorithm(parameters, context, feedback)

    def outputs(self, path: Path, written: list[str]) -> dict[str, str]:
        self._titles = {name: title for name, title in layers.titles(self.name()).items() if name in written}
        return {OUTPUT: str(path)} | {f"{OUTPUT}_{name.upper()}": f"{path}|layername={name}" for name in self._titles}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, str]:
        if self._loads and context.project():
            _load_on_completion(str(self._output), self._titles, context)
        return {}


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        saved = Saved(layers.place_of(layer)[0])
        stand_in.withdraw()
        layers.adopt(layer, saved)
        layers.events.result_loaded.emit(str(saved.path))


def _load_on_completion(path: str, titles: dict[str, str], context: QgsProcessingContext) -> None:
    """`titles` has each layer's name in the file and in the legend."""
    for name, title in titles.items():
        details = QgsProcessingContext.LayerDetails(title, context.project(), name, QgsProcessingUtils.LayerHint.Vector)
        details.forceName = True
        styler = _Styler()
        _stylers.append(styler)
        details.setPostProcessor(styler)
        context.addLayerToLoadOnCompletion(f"{path}|layername={name}", details)


_stylers: list[_Styler] = []
"""Python must keep each alive, or QGIS is left with the C++ half."""
