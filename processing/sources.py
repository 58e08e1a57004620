"""A QGIS layer as the engine can read it. What the user sees is what is scored.

All of this touches layers, so it belongs in `prepareAlgorithm`. Only the writing of copies is left for the background.
"""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ..plugin.paths import same_file
from ..plugin.text import tr
from .copies import Column, Copy, is_narrowed

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_GIS_FILES = (".gpkg", ".shp", ".dbf", ".geojson", ".json", ".gdb", ".zip", ".fgb")
_WHOLE_FILES = (".kml", ".kmz", ".gml", ".parquet", ".geoparquet", ".parq")
"""The engine does not divide or filter these as QGIS does, so a layer of the project is copied for it."""
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)\d) *", re.IGNORECASE)
"""No file on Windows can have such a name."""


@dataclass(frozen=True)
class Run:
    """One run of an algorithm. `folder` is made later, for the `copies` of layers, and goes when the run ends."""

    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    folder: Path
    output: Path
    copies: dict[str, Copy] = field(default_factory=dict)


def names_a_file(value: Any, context: QgsProcessingContext) -> bool:
    """A path that is not in the project goes to the engine as it is: it reads files that QGIS cannot."""
    if not isinstance(value, str) or QgsProcessingUtils.mapLayerFromString(value, context, False):
        return False
    path = Path(value.partition("|")[0])
    return path.suffix.lower() in (*_TABLES, *_GIS_FILES, *_WHOLE_FILES) and path.exists()


def engine_source(run: Run, name: str) -> tuple[str, str | None]:
    """The source of a layer parameter, and its code page if the user chose one in QGIS."""
    value = run.parameters[name]
    if name in run.copies:
        return str(run.copies[name].path), None
    if names_a_file(value, run.context):
        return value, None
    layer = _valid_layer(run, name)
    path = _path_of(run, layer)
    if is_narrowed(value) or not _shows_its_file(layer, path):
        return _plan_copy(run, name, layer), None
    return layer.source() if layer.providerType() == "ogr" else str(path), _code_page(layer, path)


def add_column(run: Run, name: str, column: Column) -> None:
    """The engine then gets a copy of the layer parameter, with this column."""
    value, layer = run.parameters[name], _valid_layer(run, name)
    path = _path_of(run, layer)
    # QGIS would take the first layer, and the engine the one with a fitting name.
    unnamed = isinstance(value, str) and same_file(value, path)
    if unnamed and len(QgsProviderRegistry.instance().querySublayers(str(path))) > 1:
        raise QgsProcessingException(tr("{file} has several layers. Choose one of them.").format(file=path.name))
    _plan_copy(run, name, layer, column)


def layer_of(run: Run, name: str) -> QgsVectorLayer | None:
    value = run.parameters[name]
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    layer = run.algorithm.parameterAsVectorLayer({name: value}, name, run.context)
    return layer if layer is not None and layer.isValid() else None


def _valid_layer(run: Run, name: str) -> QgsVectorLayer:
    if (layer := layer_of(run, name)) is None:
        raise QgsProcessingException(run.algorithm.invalidSourceError(run.parameters, name))
    return layer


def _path_of(run: Run, layer: QgsVectorLayer) -> Path:
    """Refuses the run's own output."""
    path = Path(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path") or "")
    if path.is_file() and run.output.exists() and path.samefile(run.output):
        message = tr("{file} is one of the inputs, and LeakMap never changes an input. Choose another output.")
        raise QgsProcessingException(message.format(file=path.name))
    return path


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


def _plan_copy(run: Run, name: str, layer: QgsVectorLayer, added: Column | None = None) -> str:
    """Named after the layer, so that the engine's messages name what the user knows."""
    stem = re.sub(r"[^\w -]", "_", layer.name() or name)[:60]
    path = run.folder / name.lower() / f"{stem}{'_' if _DEVICE.fullmatch(stem) else ''}.gpkg"
    run.copies[name] = Copy(layer, run.parameters[name], run.context, path, added)
    return str(path)
