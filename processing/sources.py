"""A QGIS layer as the engine can read it. What the user sees is what is scored."""

from __future__ import annotations

import codecs
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..plugin.text import tr

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_GIS_FILES = (".gpkg", ".shp", ".dbf", ".geojson", ".json", ".gdb", ".zip", ".fgb")
_WHOLE_FILES = (".kml", ".kmz", ".gml", ".parquet", ".geoparquet", ".parq")
"""The engine does not divide or filter these as QGIS does, so a layer of the project is copied for it."""


@dataclass(frozen=True)
class Run:
    """One run of an algorithm. Layers are exported into `folder`, which goes when the run ends."""

    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    folder: Path
    output: Path


def names_a_file(value: Any, context: QgsProcessingContext) -> bool:
    """A path that is not in the project goes to the engine as it is: it reads files that QGIS cannot."""
    if not isinstance(value, str) or QgsProcessingUtils.mapLayerFromString(value, context, False):
        return False
    path = Path(value.partition("|")[0])
    return path.suffix.lower() in (*_TABLES, *_GIS_FILES, *_WHOLE_FILES) and path.exists()


def engine_source(run: Run, name: str) -> tuple[str, str | None]:
    """The source of a layer parameter, and its code page if the user chose one in QGIS."""
    value = run.parameters[name]
    if names_a_file(value, run.context):
        return value, None
    layer = _layer_of(run, name)
    if layer is None:
        return _export(run, name, name.lower()), None
    path = _path_of(run, layer)
    if _is_narrowed(value) or not _shows_its_file(layer, path):
        return _export(run, name, layer.name()), None
    return layer.source() if layer.providerType() == "ogr" else str(path), _code_page(layer, path)


def copy_with_column(run: Run, name: str, column: str, value_of: Callable[[QgsFeature], float | None]) -> str:
    """The path of a copy of a layer parameter, with one more column of numbers."""
    value, layer = run.parameters[name], _layer_of(run, name)
    if layer is None:
        return _export(run, name, name.lower(), (column, value_of))
    path = _path_of(run, layer)
    # QGIS would take the first layer, and the engine the one with a fitting name.
    unnamed = isinstance(value, str) and Path(value) == path
    if unnamed and len(QgsProviderRegistry.instance().querySublayers(str(path))) > 1:
        raise QgsProcessingException(tr("{file} has several layers. Choose one of them.").format(file=path.name))
    return _export(run, name, layer.name(), (column, value_of))


def _layer_of(run: Run, name: str) -> QgsVectorLayer | None:
    value, layer = run.parameters[name], run.algorithm.parameterAsVectorLayer(run.parameters, name, run.context)
    if layer is None and isinstance(value, QgsProcessingFeatureSourceDefinition):
        return QgsProcessingUtils.mapLayerFromString(
            value.source.valueAsString(run.context.expressionContext())[0], run.context
        )
    return layer


def _path_of(run: Run, layer: QgsVectorLayer) -> Path:
    """Refuses the run's own output."""
    path = Path(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path") or "")
    if path.is_file() and run.output.exists() and path.samefile(run.output):
        message = tr("{file} is one of the inputs, and LeakMap never changes an input. Choose another output.")
        raise QgsProcessingException(message.format(file=path.name))
    return path


def _is_narrowed(value: Any) -> bool:
    if not isinstance(value, QgsProcessingFeatureSourceDefinition):
        return False
    return bool(value.selectedFeaturesOnly or value.featureLimit != -1 or getattr(value, "filterExpression", ""))


def _shows_its_file(layer: QgsVectorLayer, path: Path) -> bool:
    provider = layer.dataProvider()
    if layer.isModified() or layer.fields().names() != provider.fields().names() or layer.crs() != provider.crs():
        return False
    if not path.exists():
        return False
    if path.suffix.lower() in _TABLES:
        return layer.providerType() in ("ogr", "delimitedtext") and not layer.subsetString() and not layer.isSpatial()
    return layer.providerType() == "ogr" and path.suffix.lower() in _GIS_FILES


def _code_page(layer: QgsVectorLayer, path: Path) -> str | None:
    stated = re.search(r"[?&]encoding=([\w-]+)", layer.source())
    try:
        name = codecs.lookup(stated[1] if stated else layer.dataProvider().encoding()).name
    except LookupError:
        return None
    return name if name != "utf-8" and path.suffix.lower() in (".shp", ".dbf", ".csv", ".tsv", ".txt") else None


def _export(
    run: Run, name: str, title: str, added: tuple[str, Callable[[QgsFeature], float | None]] | None = None
) -> str:
    """Named after the layer, so that the engine's messages name what the user knows."""
    source = run.algorithm.parameterAsSource(run.parameters, name, run.context)
    if source is None:
        raise QgsProcessingException(run.algorithm.invalidSourceError(run.parameters, name))
    run.feedback.setProgressText(tr("Copying {layer} for the engine").format(layer=title))
    path = Path(tempfile.mkdtemp(dir=run.folder), re.sub(r"[^\w -]", "_", title or name)[:60] + ".gpkg")
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", "layer"
    options.layerOptions = ["FID=leakmap_fid", "GEOMETRY_NAME=leakmap_geom", "SPATIAL_INDEX=NO"]
    fields = source.fields()
    if added and not fields.append(_number_field(added[0])):
        raise QgsProcessingException(tr("{layer} already has a field {field}.").format(layer=title, field=added[0]))
    writer = QgsVectorFileWriter.create(
        str(path), fields, source.wkbType(), source.sourceCrs(), run.context.transformContext(), options
    )
    request = QgsFeatureRequest()
    request.setFeedback(run.feedback)
    # The engine repairs and reports invalid geometries. Processing would skip them, or stop.
    features = source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    written = not writer.hasError() and (
        all(map(writer.addFeature, _filled(features, added[1]))) if added else writer.addFeatures(features)
    )
    written = written and writer.flushBuffer() and not writer.hasError()
    cause = writer.errorMessage()
    del writer  # closes the file
    if run.feedback.isCanceled():
        raise QgsProcessingException(tr("Cancelled. Any earlier output is unchanged."))
    if not written:
        message = tr("{layer} cannot be copied for the engine: {cause}")
        raise QgsProcessingException(message.format(layer=title, cause=cause))
    return str(path)


def _number_field(name: str) -> QgsField:
    """By way of a layer, since QGIS 3.22 and QGIS 4 share no constant for the type."""
    field = QgsField(QgsVectorLayer("None?field=number:double", "", "memory").fields().at(0))
    field.setName(name)
    return field


def _filled(features: Iterable[QgsFeature], value_of: Callable[[QgsFeature], float | None]) -> Iterator[QgsFeature]:
    for feature in features:
        feature.setAttributes([*feature.attributes(), value_of(feature)])
        yield feature
