"""A layer's features, copied to a file for the engine.

A layer belongs to the main thread, where the user may edit or remove it at any time. So a `Copy` is made there, and
keeps only a snapshot, as the map's renderer does. Its `write` then runs in the background.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..plugin.text import tr


class Column(Protocol):
    """One more column of numbers."""

    name: str

    def at(self, feature: QgsFeature) -> float | None: ...

    def report(self, feedback: QgsProcessingFeedback) -> None:
        """Called once every feature has its number."""


def is_narrowed(value: Any) -> bool:
    """Whether a parameter's value asks for only some of its layer's features."""
    if not isinstance(value, QgsProcessingFeatureSourceDefinition):
        return False
    return bool(value.selectedFeaturesOnly or value.featureLimit != -1 or getattr(value, "filterExpression", ""))


class Copy:
    def __init__(
        self, layer: QgsVectorLayer, value: Any, context: QgsProcessingContext, path: Path, added: Column | None
    ) -> None:
        self.path, self._title, self._added = path, layer.name(), added
        self._source, self._fields = QgsVectorLayerFeatureSource(layer), layer.fields()
        self._placing = (layer.wkbType(), layer.crs(), context.transformContext())
        if added and not self._fields.append(_number_field(added.name)):
            message = tr("{layer} already has a field {field}.")
            raise QgsProcessingException(message.format(layer=self._title, field=added.name))
        self._request, self._limit, self._filter = QgsFeatureRequest(), None, ""
        if is_narrowed(value):
            if value.selectedFeaturesOnly:
                self._request.setFilterFids(layer.selectedFeatureIds())
            self._limit = value.featureLimit if value.featureLimit >= 0 else None
            self._filter = getattr(value, "filterExpression", "")
        if self._filter:
            self._scope = QgsExpressionContext(context.expressionContext())
            self._scope.appendScopes(QgsExpressionContextUtils.globalProjectLayerScopes(layer))

    def write(self, feedback: QgsProcessingFeedback) -> None:
        feedback.setProgressText(tr("Copying {layer} for the engine").format(layer=self._title))
        self.path.parent.mkdir()
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", "layer"
        options.layerOptions = ["FID=leakmap_fid", "GEOMETRY_NAME=leakmap_geom", "SPATIAL_INDEX=NO"]
        writer = QgsVectorFileWriter.create(str(self.path), self._fields, *self._placing, options)
        try:
            written = not writer.hasError() and all(map(writer.addFeature, self._features(feedback)))
            written = written and writer.flushBuffer() and not writer.hasError()
            cause = writer.errorMessage()
        finally:
            del writer  # closes the file
        if feedback.isCanceled():
            raise QgsProcessingException(tr("Cancelled. Any earlier output is unchanged."))
        if not written:
            raise self._failure(cause)
        if self._added:
            self._added.report(feedback)

    def _features(self, feedback: QgsProcessingFeedback) -> Iterator[QgsFeature]:
        """Invalid geometries too: the engine repairs and reports them."""
        self._request.setFeedback(feedback)
        features = self._source.getFeatures(self._request)
        for feature in islice(self._matching(features) if self._filter else features, self._limit):
            if feedback.isCanceled():
                return
            if self._added:
                feature.setAttributes([*feature.attributes(), self._added.at(feature)])
            yield feature

    def _matching(self, features: Iterator[QgsFeature]) -> Iterator[QgsFeature]:
        """A request takes a selection or an expression, and not both."""
        expression = QgsExpression(f"CASE WHEN ({self._filter}\n) THEN 1 ELSE 0 END")
        for feature in features:
            self._scope.setFeature(feature)
            matches = expression.evaluate(self._scope)
            if cause := expression.parserErrorString() or expression.evalErrorString():
                raise self._failure(cause)
            if matches:
                yield feature

    def _failure(self, cause: str) -> QgsProcessingException:
        message = tr("{layer} cannot be copied for the engine: {cause}")
        return QgsProcessingException(message.format(layer=self._title, cause=cause))


def _number_field(name: str) -> QgsField:
    """By way of a layer, since QGIS 3.22 and QGIS 4 share no constant for the type."""
    field = QgsField(QgsVectorLayer("None?field=number:double", "", "memory").fields().at(0))
    field.setName(name)
    return field
