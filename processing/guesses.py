"""What a dialog or a study starts with: the project's layers and files whose names say what they are.

A guess only fills in a control, where the user sees it. A script or a model never gets one.
"""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsProcessingParameterDefinition, QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QThread

from ..engine.leakmap.options.option import Job, Option
from ..plugin.paths import same_file
from ..plugin.results.layers import hotspots_for, place_of, results_in_project
from .parameters import LAYERS

_NAMES = {
    "dmas": r"(dma|district|zone|district metered area|dma (polygon|boundarie|area))s?",
    "mains": r"((water|distribution) ?)?(main|pipe|pipeline|arc)s?",
    "connections": r"((service|customer) ?)?(connection|connec|customer|subscriber|meter)s?",
    "private_pipes": r"private ?pipes?",
    "failures": r"((mains?|pipe) ?)?(failure|burst|break|leak)s?",
    "balance": r"(water )?balance( table)?|volumes",
    "boundaries": r"boundaries|boundary (valves|points)",
    "readings": r"((customer|meter) ?)?readings|billing",
    "bulk": r"bulk( (meter )?readings)?",
    "flows": r"(in)?flows",
}


def guessed_inputs(job: Job) -> dict[str, str]:
    """By input, a layer's id or a file's path."""
    project = QgsProject.instance()
    if QThread.currentThread() != project.thread() or not project.count():
        return {}
    results = results_in_project()
    layers = [
        layer
        for layer in project.mapLayers().values()
        if not any(same_file(place_of(layer)[0], saved.path) for saved in results)
    ]
    shown = {name: option for name, option in job.options.items() if option.is_input and not option.advanced}
    guesses = {name: _layer(option, layers) for name, option in shown.items() if name in _NAMES}
    # Tracing takes mains or a model, never both.
    if project.absolutePath() and not (job.name == "trace" and guesses.get("mains")):
        guesses["model"] = _only([str(path) for path in Path(project.absolutePath()).glob("*.[iI][nN][pP]")])
    if saved := next((saved for saved in results if saved.job == "score"), None):
        spots = hotspots_for(saved)
        guesses |= {"result": str(saved.path), "zones": str(saved.path), "hotspots": str(spots.path) if spots else None}
    return {name: guess for name, guess in guesses.items() if guess and name in shown}


def fill_in(definitions: list[QgsProcessingParameterDefinition], job: Job) -> None:
    guesses = guessed_inputs(job)
    for definition in definitions:
        if guess := guesses.get(definition.name().lower()):
            definition.setGuiDefaultValueOverride(guess)


def _layer(option: Option, layers: list[QgsVectorLayer]) -> str | None:
    """QGIS names a layer from a file with several as "file — layer"."""
    fitting = QgsProcessingUtils.compatibleVectorLayers(QgsProject.instance(), [LAYERS[option.takes]], False)
    names = {
        layer.id(): re.sub(r"[\W_]+", " ", layer.name().rpartition("—")[2]).strip()
        for layer in fitting
        if layer in layers
        and (layer.isSpatial() or not layer.name().lower().startswith("meter"))  # a table of meters is the bulk meters
    }
    return _only([key for key, name in names.items() if re.fullmatch(_NAMES[option.name], name, re.IGNORECASE)])


def _only(choices: list[str]) -> str | None:
    return choices[0] if len(choices) == 1 else None
