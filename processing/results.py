"""Load a result's layers when the run ends, with the styles that are stored beside them."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
)

from ..plugin.text import tr


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        path = layer.source().partition("|")[0]
        # Layers from an earlier run into the same file still hold its old contents open.
        for other in context.project().mapLayers().values():
            if other.source().partition("|")[0] == path:
                other.reload()
                other.triggerRepaint()
        layer.loadDefaultStyle()


def load_on_completion(path: str, titles: dict[str, str], context: QgsProcessingContext) -> None:
    """`titles` has each layer's name in the file and in the legend, from the bottom up."""
    for order, (name, title) in enumerate(titles.items()):
        details = QgsProcessingContext.LayerDetails(title, context.project(), name, QgsProcessingUtils.LayerHint.Vector)
        details.forceName = True
        details.groupName = tr("LeakMap: {file}").format(file=Path(path).stem)  # these two count from QGIS 3.32
        details.layerSortKey = order
        styler = _Styler()
        _stylers.append(styler)
        details.setPostProcessor(styler)
        context.addLayerToLoadOnCompletion(f"{path}|layername={name}", details)


_stylers: list[_Styler] = []
"""Python must keep each alive, or QGIS is left with the C++ half."""
