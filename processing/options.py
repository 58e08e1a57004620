"""Each kind of parameter: how QGIS shows it, and what it becomes on the engine's command line.

Arguments take the form --flag=value, so a value that starts with a dash is still a value.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameters,
    QgsProcessingParameterString,
)

from ..plugin.text import tr
from .sources import Run, engine_source

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLES = QgsProcessing.SourceType.TypeVector


class Option:
    """A parameter's name is its flag in capitals, unless another flag is given."""

    def __init__(self, definition: QgsProcessingParameterDefinition, flag: str | None = None) -> None:
        self.definition = definition
        self.name: str = definition.name()
        self.flag = flag or "--" + self.name.lower().replace("_", "-")

    def explained(self, text: str) -> Option:
        self.definition.setHelp(text)
        return self

    def advanced(self) -> Option:
        self.definition.setFlags(self.definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        return self

    def arguments(self, run: Run) -> list[str]:
        return [f"{self.flag}={value}" for value in self.values(run)] if is_set(run, self.name) else []

    def values(self, run: Run) -> list[Any]:
        text = run.algorithm.parameterAsString(run.parameters, self.name, run.context)
        return [text] if text else []


def is_set(run: Run, name: str) -> bool:
    value = run.parameters.get(name)
    return not (
        value is None or (isinstance(value, str) and not value) or (hasattr(value, "isNull") and value.isNull())
    )


class Layer(Option):
    def __init__(self, name: str, label: str, kind: Any, optional: bool = True) -> None:
        super().__init__(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional))

    def arguments(self, run: Run) -> list[str]:
        if not is_set(run, self.name):
            return []
        source, code_page = engine_source(run, self.name)
        return [f"{self.flag}={source}", *([f"--encoding={self.name.lower()}={code_page}"] if code_page else [])]


class MainTable(Layer):
    """The one input that a command takes without a flag."""

    def __init__(self, name: str, label: str) -> None:
        super().__init__(name, label, TABLES, optional=False)

    def arguments(self, run: Run) -> list[str]:
        source, *rest = super().arguments(run)
        return [_positional(source.partition("=")[2]), *rest]


class Column(Option):
    """A field chooser for one role of a layer. Its name is the layer's and the role's."""

    def __init__(self, layer: str, role: str, label: str) -> None:
        name = f"{layer}_{role.upper()}"
        super().__init__(QgsProcessingParameterField(name, label, parentLayerParameterName=layer, optional=True))
        self.explained(tr("If empty, LeakMap looks for a field with a fitting name."))
        self._layer, self.flag = layer, f"--field {layer.lower()}.{role}"

    def arguments(self, run: Run) -> list[str]:
        return [argument.replace(" ", "=", 1) for argument in super().arguments(run) if is_set(run, self._layer)]


class Crs(Option):
    def __init__(self, of: str, label: str) -> None:
        super().__init__(QgsProcessingParameterCrs(f"{of}_CRS", label, optional=True), f"--crs {of.lower()}")
        self._of = of

    def arguments(self, run: Run) -> list[str]:
        if not (is_set(run, self.name) and is_set(run, self._of)):
            return []
        crs = run.algorithm.parameterAsCrs(run.parameters, self.name, run.context)
        known = crs.authid().startswith(("EPSG:", "ESRI:"))
        return [f"--crs={self._of.lower()}={crs.authid() if known else crs.toWkt()}"] if crs.isValid() else []


class File(Option):
    def __init__(self, name: str, label: str, file_filter: str) -> None:
        super().__init__(QgsProcessingParameterFile(name, label, optional=True, fileFilter=file_filter))


class MainFile(Option):
    """The one file that a command takes without a flag."""

    def __init__(self, name: str, label: str, file_filter: str) -> None:
        super().__init__(QgsProcessingParameterFile(name, label, fileFilter=file_filter))

    def arguments(self, run: Run) -> list[str]:
        return [_positional(path) for path in self.values(run)]


def _positional(path: str) -> str:
    return os.path.join(os.curdir, path)  # noqa: PTH118 (a path may start with a dash)


class Number(Option):
    def __init__(self, name: str, label: str, default: float | None = None) -> None:
        kind = QgsProcessingParameterNumber.Type.Double
        super().__init__(QgsProcessingParameterNumber(name, label, kind, default, optional=default is None, minValue=0))
        self.definition.setMetadata({"widget_wrapper": {"decimals": 3}})

    def values(self, run: Run) -> list[Any]:
        return [run.algorithm.parameterAsDouble(run.parameters, self.name, run.context)]


class Bandwidth(Number):
    """0 asks the engine to choose."""

    def values(self, run: Run) -> list[Any]:
        return [value or "auto" for value in super().values(run)]


class Day(Option):
    def __init__(self, name: str, label: str, flag: str) -> None:
        kind = QgsProcessingParameterDateTime.Type.Date
        super().__init__(QgsProcessingParameterDateTime(name, label, kind, optional=True), flag)

    def values(self, run: Run) -> list[Any]:
        day = QgsProcessingParameters.parameterAsDate(self.definition, run.parameters, run.context)
        if not day.isValid():
            raise QgsProcessingException(
                tr("{name}: give a date such as 2024-03-31.").format(name=self.definition.description())
            )
        return [day.toString("yyyy-MM-dd")]


class Choice(Option):
    """Saved models store a choice by its position, so new choices go at the end. The first is the default."""

    def __init__(self, name: str, label: str, choices: Sequence[tuple[str | None, str]]) -> None:
        super().__init__(QgsProcessingParameterEnum(name, label, [text for _, text in choices], defaultValue=0))
        self.choices = [value for value, _ in choices]

    def values(self, run: Run) -> list[Any]:
        value = self.choices[run.algorithm.parameterAsEnum(run.parameters, self.name, run.context)]
        return [value] if value else []


class Lines(Option):
    """An option that may be repeated, one to a line."""

    def __init__(self, name: str, label: str, flag: str) -> None:
        super().__init__(QgsProcessingParameterString(name, label, multiLine=True, optional=True), flag)

    def values(self, run: Run) -> list[Any]:
        return [line.strip() for text in super().values(run) for line in text.splitlines() if line.strip()]
