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
    QgsProcessingParameterFileDestination,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ..plugin.launch.environment import PLUGIN, current_engine
from ..plugin.launch.run import Refused, run_engine
from ..plugin.text import tr
from .guesses import fill_in
from .options import Layer, Option
from .sources import Run, names_a_file

OUTPUT = "OUTPUT"


class Algorithm(QgsProcessingAlgorithm):
    def options(self) -> list[Option]:
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return QIcon(str(PLUGIN / "plugin" / "icon.svg"))

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        definitions = [option.definition for option in self.options()]
        fill_in(definitions)
        for definition in definitions:
            self.addParameter(definition)


class EngineAlgorithm(Algorithm):
    command = ""
    """The engine's command, where that is not the algorithm's name."""

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        try:
            current_engine()
        except QgsProcessingException as error:
            return False, str(error)
        # QGIS would refuse a file that only the engine can read, so it is shown an empty layer in its place.
        layers = [option.name for option in self.options() if isinstance(option, Layer)]
        stand_in = QgsVectorLayer("None", "", "memory")
        files = {name: stand_in for name in layers if names_a_file(parameters.get(name), context)}
        return super().checkParameterValues(parameters | files, context)

    def run_command(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> tuple[str, list[str]]:
        """The path of the output, and the layers in it."""
        feedback = feedback or QgsProcessingFeedback()
        output = str(Path(self.parameterAsFileOutput(parameters, OUTPUT, context)).absolute())
        options = self.options()
        with tempfile.TemporaryDirectory(prefix="leakmap-") as folder:
            run = Run(self, parameters, context, feedback, Path(folder), Path(output))
            arguments = [argument for option in options for argument in option.arguments(run)]
            try:
                layers = run_engine([self.command or self.name(), *arguments, f"--output={output}"], feedback)
            except Refused as refusal:
                raise QgsProcessingException(_in_dialog_terms(str(refusal), options)) from None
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


def _in_dialog_terms(message: str, options: list[Option]) -> str:
    """The engine's remedies name command-line flags. Add which parameter each one is."""
    rest, hints = message, []
    for option in sorted(options, key=lambda option: -len(option.flag)):
        if option.flag in rest:
            rest = rest.replace(option.flag, "")
            hints.append(
                tr('In QGIS, {flag} is "{label}".').format(flag=option.flag, label=option.definition.description())
            )
    return " ".join([message, *hints])
