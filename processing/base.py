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
from ..plugin.paths import scratch_folder, unused_name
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

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> bool:
        """On the thread of the project and its layers, which `processAlgorithm` must not touch."""
        folder, self._is_check = unused_name(tempfile.gettempdir(), "leakmap-"), bool(parameters.get(CHECK))
        output = folder / "none" if self._is_check else Path(self.parameterAsFileOutput(parameters, OUTPUT, context))
        run = Run(self, parameters, context, feedback or QgsProcessingFeedback(), folder, output.absolute())
        self._folder, self._output, self._copies, self._refusal = folder, run.output, run.copies, ""
        try:
            last = "--check" if self._is_check else f"--output={run.output}"
            self._command = [self.job.name, *self.arguments(run), last]
        except QgsProcessingException as error:
            self._refusal = str(error)  # raised here, it would count as a cancelled task
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, str]:
        feedback = feedback or QgsProcessingFeedback()
        try:
            if self._refusal:
                raise QgsProcessingException(self._refusal)
            with scratch_folder(self._folder):
                for name in list(self._copies):
                    self._copies.pop(name).write(feedback)
                said = run_engine(self._command, feedback)
        finally:
            self._copies.clear()  # their snapshots hold files open
        feedback.setProgress(100)
        if self._is_check:
            return {CHECK: said["check"][0]}
        return self.outputs(self._output, " ".join(said["layers"]).split())

    def outputs(self, path: Path, written: list[str]) -> dict[str, str]:
        """`written` names the layers in the result."""
        return {OUTPUT: str(path)}


class TableAlgorithm(EngineAlgorithm):
    """One that writes a workbook or a CSV file."""

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(QgsProcessingParameterFileDestination(OUTPUT, tr("Workbook"), "Excel (*.xlsx);;CSV (*.csv)"))
