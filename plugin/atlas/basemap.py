"""The project's own layers under the atlas's maps: one picture to a page, however much they hold."""

from __future__ import annotations

from qgis.core import (
    QgsLayoutItemMap,
    QgsMapLayer,
    QgsMapRendererCustomPainterJob,
    QgsMapSettings,
    QgsProject,
)
from qgis.PyQt.QtCore import QPointF, QRectF, QSize, QSizeF
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from ..paths import same_file
from ..results.layers import is_input, place_of, results_in_project
from ..results.saved import Saved
from ..text import tr

_DPI = 120
_FADE = QColor(255, 255, 255, 50)


class Basemap:
    def __init__(self, project: QgsProject, saved: Saved) -> None:
        """Of the ticked layers, apart from results, and the DMAs and mains that the atlas draws itself."""
        results = {saved.path, *(each.path for each in results_in_project())}
        root = project.layerTreeRoot()
        self._project, self._errors = project, set[str]()
        self.layers: list[QgsMapLayer] = [
            layer
            for layer in root.layerOrder()
            if layer.isValid() and layer.isSpatial() and root.findLayer(layer).isVisible()
            if not any(same_file(place_of(layer)[0], path) for path in results)
            and not any(is_input(layer, saved, name) for name in ("dmas", "mains"))
        ]

    def credits(self) -> str:
        """Most basemaps may be printed only with their publisher's name."""
        rights = (text for layer in self.layers for text in layer.metadata().rights() or [_attribution(layer)])
        return "; ".join(dict.fromkeys(filter(None, rights)))

    def paint(self, view: QgsLayoutItemMap, painter: QPainter, size: QSizeF) -> None:
        pixels = QSize(*(round(mm * _DPI / 25.4) for mm in (view.rect().width(), view.rect().height())))
        settings = QgsMapSettings()
        settings.setLayers(self.layers)
        settings.setDestinationCrs(view.crs())
        settings.setTransformContext(self._project.transformContext())
        settings.setLabelingEngineSettings(self._project.labelingEngineSettings())
        settings.setFlag(QgsMapSettings.Flag.DrawSelection, False)
        settings.setOutputSize(pixels)
        settings.setOutputDpi(_DPI)
        settings.setExtent(view.extent())
        image = QImage(pixels, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(QColor("white"))
        canvas = QPainter(image)
        job = QgsMapRendererCustomPainterJob(settings, canvas)
        job.renderSynchronously()
        canvas.fillRect(image.rect(), _FADE)
        canvas.end()
        self._errors.update(error.message for error in job.errors())
        painter.drawImage(QRectF(QPointF(), size), image.convertToFormat(QImage.Format.Format_RGB32))

    def warnings(self) -> list[str]:
        """What a reader will miss on the pages that have been painted."""
        said = [tr("Part of the basemap was not drawn: {cause}").format(cause=each) for each in sorted(self._errors)]
        if not self.layers:
            said.append(tr("The project shows no layer that could be a basemap, so the atlas has none."))
        return said


def _attribution(layer: QgsMapLayer) -> str:
    server = layer.serverProperties()  # it has the attribution from QGIS 3.38
    return str((server if hasattr(server, "attribution") else layer).attribution())
