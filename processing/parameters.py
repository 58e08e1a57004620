"""Each kind of declared option: how QGIS shows it, and what it becomes on the engine's command line.

Arguments take the form --flag=value, so a value that starts with a dash is still a value.
"""

from __future__ import annotations

import os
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

from ..engine.leakmap.options.common import CRS, ENCODING, FIELDS
from ..engine.leakmap.options.option import Chooser, Option, Takes
from ..plugin.text import tr, translated
from .sources import Run, engine_source

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLES = QgsProcessing.SourceType.TypeVector
LAYERS = {Takes.POINTS: TABLES, Takes.TABLE: TABLES, Takes.LINES: LINES, Takes.POLYGONS: POLYGONS}


def advanced(definition: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def definition_of(control: Option | Chooser, has_study: bool = False) -> QgsProcessingParameterDefinition:
    """Where a study may give an input, the dialog cannot demand it."""
    definition = _chooser(control) if isinstance(control, Chooser) else _option(control, has_study)
    return advanced(definition) if control.advanced else definition


def _chooser(chooser: Chooser) -> QgsProcessingParameterDefinition:
    name, label = chooser.name.upper(), translated(chooser.label)
    if chooser.option == CRS.name:
        definition = QgsProcessingParameterCrs(name, label, optional=True)
        definition.setHelp(tr("If empty, that of the layers is tried."))
    else:
        label = label if chooser.advanced else tr("{label} (guessed if empty)").format(label=label)
        definition = QgsProcessingParameterField(
            name, label, parentLayerParameterName=chooser.input.upper(), optional=True
        )
        definition.setHelp(tr("If empty, LeakMap looks for a field with a fitting name and fitting values."))
    return definition


def _option(option: Option, has_study: bool) -> QgsProcessingParameterDefinition:
    """Every setting may be left out, so that a model which was saved before it existed still runs."""
    name, label, optional = option.name.upper(), _label(option), has_study or not option.required
    if option.takes in LAYERS:
        definition = QgsProcessingParameterFeatureSource(name, label, [LAYERS[option.takes]], optional=optional)
    elif option.is_input:
        files = (
            tr("EPANET or WNTR model (*.inp *.INP *.json)") if option.takes is Takes.MODEL else "GeoPackage (*.gpkg)"
        )
        definition = QgsProcessingParameterFile(name, label, optional=optional, fileFilter=files)
    elif option.takes is Takes.NUMBER:
        least, most = option.bounds
        kind, least = QgsProcessingParameterNumber.Type.Double, 0 if option.automatic else least
        definition = QgsProcessingParameterNumber(name, label, kind, option.default, True, least, most)
        definition.setMetadata({"widget_wrapper": {"decimals": 3}})
    elif option.takes is Takes.DATE:
        definition = QgsProcessingParameterDateTime(
            name, label, QgsProcessingParameterDateTime.Type.Date, optional=True
        )
    elif option.takes is Takes.CHOICE:
        choices = _choices(option)
        texts = [translated(option.choices[each]) if each else tr("Work it out from the file") for each in choices]
        definition = QgsProcessingParameterEnum(
            name, label, texts, defaultValue=choices.index(option.default), optional=True
        )
    else:
        definition = QgsProcessingParameterString(
            name, label, option.default, option.takes is Takes.PAIRS, option.default is None
        )
    for_scripts = tr("For scripts and saved models: see the manual. The LeakMap panel has a control for these.")
    definition.setHelp(for_scripts if option.takes is Takes.PAIRS else translated(option.help))
    return definition


def _label(option: Option) -> str:
    label = translated(option.label) + (f" ({option.unit})" if option.unit else "")
    if option.takes is Takes.PAIRS:
        return tr("{label} (for scripts)").format(label=label)
    return tr("{label}, or 0 to choose it from the data").format(label=label) if option.automatic else label


def _choices(option: Option) -> list[str | None]:
    return [*([] if option.default else [None]), *option.choices]


def arguments_of(control: Option | Chooser, run: Run) -> list[str]:
    name = control.name.upper()
    if not is_set(run, name):
        return []
    if isinstance(control, Chooser):
        flag, value = (CRS.flag, _crs(run, name)) if control.option == CRS.name else (FIELDS.flag, _text(run, name))
        return (
            [f"{flag}={control.key}={value}"]
            if value and (is_set(run, control.input.upper()) or is_set(run, "STUDY"))
            else []
        )
    if control.takes in LAYERS:
        source, code_page = engine_source(run, name)
        values, more = [source], [f"{ENCODING.flag}={control.name}={code_page}"] if code_page else []
    else:
        values, more = [value for value in _values(control, run, name) if value not in (None, "")], []
    if control.positional:
        return [*(os.path.join(os.curdir, path) for path in values), *more]  # noqa: PTH118 (it may start with a dash)
    return [*(f"{control.flag}={value}" for value in values), *more]


def is_default(control: Option | Chooser, run: Run) -> bool:
    if isinstance(control, Chooser) or control.default is None or not is_set(run, control.name.upper()):
        return False
    return _values(control, run, control.name.upper()) == [control.default]


def is_set(run: Run, name: str) -> bool:
    value = run.parameters.get(name)
    return not (
        value is None or (isinstance(value, str) and not value) or (hasattr(value, "isNull") and value.isNull())
    )


def _text(run: Run, name: str) -> str:
    return str(run.algorithm.parameterAsString(run.parameters, name, run.context))


def _crs(run: Run, name: str) -> str:
    crs = run.algorithm.parameterAsCrs(run.parameters, name, run.context)
    return str(crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()) if crs.isValid() else ""


def _values(option: Option, run: Run, name: str) -> list[Any]:
    if option.takes is Takes.NUMBER:
        number = run.algorithm.parameterAsDouble(run.parameters, name, run.context)
        return ["auto" if option.automatic and not number else number]
    if option.takes is Takes.CHOICE:
        return [_choices(option)[run.algorithm.parameterAsEnum(run.parameters, name, run.context)]]
    if option.takes is Takes.DATE:
        definition = run.algorithm.parameterDefinition(name)
        day = QgsProcessingParameters.parameterAsDate(definition, run.parameters, run.context)
        if not day.isValid():
            raise QgsProcessingException(
                tr("{name}: give a date such as 2024-03-31.").format(name=definition.description())
            )
        return [day.toString("yyyy-MM-dd")]
    text = _text(run, name)
    return [line.strip() for line in text.splitlines()] if option.takes is Takes.PAIRS else [text]
