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
    QgsProcessingParameterFileDestination,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..engine.leakmap.options.option import Job
from ..plugin.launch.environment import PLUGIN, current_engine
from ..plugin.launch.run import run_engine
from ..plugin.text import tr
from .guesses import fill_in
from .parameters import LAYERS, arguments_of, definition_of
from .sources import Run, names_a_file

OUTPUT = "OUTPUT"


class Algorithm(QgsProcessingAlgorithm):
    def definitions(self) -> list[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return QIcon(str(PLUGIN / "plugin" / "icon.svg"))

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        definitions = self.definitions()
        fill_in(definitions)
        for definition in definitions:
            self.addParameter(definition)


class EngineAlgorithm(Algorithm):
    job: Job

    def definitions(self) -> list[QgsProcessingParameterDefinition]:
        return [definition_of(control) for control in self.job.controls]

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
        return [argument for control in self.job.controls for argument in arguments_of(control, run)]

    def run_command(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> tuple[str, list[str]]:
        """The path of the output, and the layers in it."""
        feedback = feedback or QgsProcessingFeedback()
        output = str(Path(self.parameterAsFileOutput(parameters, OUTPUT, context)).absolute())
        with tempfile.TemporaryDirectory(prefix="leakmap-") as folder:
            run = Run(self, parameters, context, feedback, Path(folder), Path(output))
            layers = run_engine([self.job.name, *self.arguments(run), f"--output={output}"], feedback)
        feedback.setProgress(100)
        return output, layers


class TableAlgorithm(EngineAlgorithm):
    """One that writes a workbook or a CSV file."""

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(QgsProcessingParameterFileDestination(OUTPUT, tr("Workbook"), "Excel (*.xlsx);;CSV (*.csv)"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        return {OUTPUT: self.run_command(parameters, context, feedback)[0]}
