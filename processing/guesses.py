"""What a dialog starts with: the project's layers and files whose names say what they are.

A guess only fills in the dialog, where the user sees it. A script or a model never gets one.
"""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsProcessingParameterDefinition, QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QThread

from ..plugin.results.layers import hotspots_for, place_of, results_in_project

_NAMES = {
    "DMAS": r"(dma|district|zone|district metered area|dma (polygon|boundarie|area))s?",
    "MAINS": r"((water|distribution) ?)?(main|pipe|pipeline|arc)s?",
    "CONNECTIONS": r"((service|customer) ?)?(connection|connec|customer|subscriber|meter)s?",
    "PRIVATE_PIPES": r"private ?pipes?",
    "FAILURES": r"((mains?|pipe) ?)?(failure|burst|break|leak)s?",
    "BALANCE": r"(water )?balance( table)?|volumes",
    "BOUNDARIES": r"boundaries|boundary (valves|points)",
    "FLOWS": r"(in)?flows",
}


def fill_in(definitions: list[QgsProcessingParameterDefinition]) -> None:
    project = QgsProject.instance()
    if QThread.currentThread() != project.thread() or not project.count():
        return
    results = results_in_project()
    theirs = {saved.path for saved in results}
    layers = [layer for layer in project.mapLayers().values() if place_of(layer)[0] not in theirs]
    guesses = {each.name(): _layer(each, layers) for each in definitions if each.name() in _NAMES}
    if project.absolutePath():
        guesses["MODEL"] = _only([str(path) for path in Path(project.absolutePath()).glob("*.[iI][nN][pP]")])
    if saved := next((saved for saved in results if saved.job == "score"), None):
        spots = hotspots_for(saved)
        guesses |= {"RESULT": str(saved.path), "HOTSPOTS": str(spots.path) if spots else None}
    for definition in definitions:
        advanced = definition.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced
        # Tracing takes mains or a model, never both.
        clashes = definition.name() == "MODEL" and "BOUNDARIES" in guesses and guesses.get("MAINS")
        if (guess := guesses.get(definition.name())) and not (advanced or clashes):
            definition.setGuiDefaultValueOverride(guess)


def _layer(definition: QgsProcessingParameterDefinition, layers: list[QgsVectorLayer]) -> str | None:
    """QGIS names a layer from a file with several as "file — layer"."""
    fitting = QgsProcessingUtils.compatibleVectorLayers(QgsProject.instance(), definition.dataTypes(), False)
    names = {
        layer.id(): re.sub(r"[\W_]+", " ", layer.name().rpartition("—")[2]).strip()
        for layer in fitting
        if layer in layers
    }
    return _only([key for key, name in names.items() if re.fullmatch(_NAMES[definition.name()], name, re.IGNORECASE)])


def _only(choices: list[str]) -> str | None:
    return choices[0] if len(choices) == 1 else None
