"""What the algorithms share. Most turn their parameters into a command, and run the engine."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..engine.leakmap.options.option import Job
from ..plugin.launch.environment import PLUGIN, current_engine
from ..plugin.launch.run import run_engine
from ..plugin.text import tr
from .guesses import fill_in
from .parameters import LAYERS, advanced, arguments_of, definition_of, is_default, is_set
from .sources import Run, names_a_file

OUTPUT, STUDY = "OUTPUT", "STUDY"
CHECK = "_CHECK"
"""No parameter, but the panel's own key: only check the inputs, and return the check under this name."""


class Algorithm(QgsProcessingAlgorithm):
    job: Job | None = None
    """Whose inputs it takes."""

    def definitions(self) -> list[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return QIcon(str(PLUGIN / "plugin" / "icon.svg"))

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        definitions = self.definitions()
        if self.job:
            fill_in(definitions, self.job)
        for definition in definitions:
            self.addParameter(definition)


class EngineAlgorithm(Algorithm):
    job: Job

    def definitions(self) -> list[QgsProcessingParameterDefinition]:
        definitions = [definition_of(control, self.job.has_study) for control in self.job.controls]
        if not self.job.has_study:
            return definitions
        kinds = tr("Study or result (*.json *.gpkg *.xlsx)")
        study = QgsProcessingParameterFile(
            STUDY, tr("Study, or a result to run again"), optional=True, fileFilter=kinds
        )
        study.setHelp(tr("It gives every input and setting that is left empty, or at its default, here."))
        return [*definitions, advanced(study)]

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        try:
            current_engine()
        except QgsProcessingException as error:
            return False, str(error)
        # QGIS would refuse a file that only the engine can read, so it is shown an empty layer in its place.
        layers = [name.upper() for name, option in self.job.options.items() if option.takes in LAYERS]
        stand_in = QgsVectorLayer("None", "", "memory")
        files = {name: stand_in for name in layers if names_a_file(parameters.get(name), context)}
        return super().checkParameterValues(parameters | files, context)

    def arguments(self, run: Run) -> list[str]:
        if not is_set(run, STUDY):
            return [argument for control in self.job.controls for argument in arguments_of(control, run)]
        stated = [control for control in self.job.controls if not is_default(control, run)]
        study = self.parameterAsFile(run.parameters, STUDY, run.context)
        return [*(argument for control in stated for argument in arguments_of(control, run)), f"--study={study}"]

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, str]:
        feedback, checking = feedback or QgsProcessingFeedback(), parameters.get(CHECK)
        with tempfile.TemporaryDirectory(prefix="leakmap-") as folder:
            output = Path(folder, "none") if checking else Path(self.parameterAsFileOutput(parameters, OUTPUT, context))
            run = Run(self, parameters, context, feedback, Path(folder), output.absolute())
            last = "--check" if checking else f"--output={run.output}"
            said = run_engine([self.job.name, *self.arguments(run), last], feedback)
        feedback.setProgress(100)
        return {CHECK: said["check"][0]} if checking else self.outputs(run, " ".join(said["layers"]).split())

    def outputs(self, run: Run, written: list[str]) -> dict[str, str]:
        """`written` names the layers in the result."""
        return {OUTPUT: str(run.output)}


class TableAlgorithm(EngineAlgorithm):
    """One that writes a workbook or a CSV file."""

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(QgsProcessingParameterFileDestination(OUTPUT, tr("Workbook"), "Excel (*.xlsx);;CSV (*.csv)"))
