"""leakmap:setup"""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
)

from ..plugin.launch.environment import SETTING, Engine, engine_in_profile, python_of
from ..plugin.set_up.install import check, install
from ..plugin.set_up.log import Log, log_path
from ..plugin.set_up.proxy import proxy_variables
from ..plugin.text import tr
from .base import Algorithm
from .parameters import advanced


class SetupAlgorithm(Algorithm):
    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return tr("Set up the engine")

    def shortHelpString(self) -> str:
        return tr(
            "Installs the Python packages that LeakMap computes with. They take about 500 MB in your QGIS profile. "
            "You need no administrator rights, and QGIS's own packages stay as they are.\n"
            "They are downloaded through QGIS's proxy, or taken from a <b>folder of wheels</b>. Or name an "
            "<b>existing environment</b> that has them, which is only checked.\n"
            "An engine that works is kept, unless you ask for a repair."
        )

    def definitions(self) -> list[QgsProcessingParameterDefinition]:
        folder = QgsProcessingParameterFile.Behavior.Folder
        return [
            QgsProcessingParameterFile("WHEELS", tr("Folder of wheels"), folder, optional=True),
            QgsProcessingParameterFile("ENVIRONMENT", tr("Existing environment"), folder, optional=True),
            QgsProcessingParameterBoolean("REPAIR", tr("Repair: install everything again"), False),
            advanced(QgsProcessingParameterFile("PYTHON", tr("Python to install for"), optional=True)),
        ]

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputString("ENGINE", tr("Where the engine is")))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._proxy = proxy_variables()  # on the main thread, whose network settings are current
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, str]:
        feedback = Log(feedback or QgsProcessingFeedback())
        wheels, environment, python = (
            self._path(parameters, name, context) for name in ("WHEELS", "ENVIRONMENT", "PYTHON")
        )
        if environment and (wheels or python):
            raise QgsProcessingException(tr("Give either an existing environment, or what to install from."))
        try:
            if environment:
                self._engine = _existing(environment, feedback)
            else:
                kept = None if python or self.parameterAsBoolean(parameters, "REPAIR", context) else _working(feedback)
                self._engine = kept or install(python and python_of(python), wheels, self._proxy, feedback)
        except QgsProcessingException as error:
            if feedback.isCanceled():
                raise QgsProcessingException(tr("Cancelled. Nothing was changed.")) from None
            where = "\n" + tr("If you ask for help, send this log: {file}").format(file=log_path())
            raise QgsProcessingException(str(error) + where * feedback.save(str(error))) from None
        with suppress(OSError):
            log_path().unlink()
        if os.environ.get(SETTING):
            feedback.pushWarning(tr("The environment variable {name} still overrides it.").format(name=SETTING))
        feedback.setProgress(100)
        return {"ENGINE": str(self._engine.packages or self._engine.python)}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, str]:
        ProcessingConfig.setSettingValue(SETTING, "" if self._engine.packages else str(self._engine.python))
        return {}

    def _path(self, parameters: dict[str, Any], name: str, context: QgsProcessingContext) -> Path | None:
        text = self.parameterAsString(parameters, name, context)
        if text and not Path(text).exists():
            raise QgsProcessingException(tr("{file} does not exist.").format(file=text))
        return Path(text).absolute() if text else None


def _existing(environment: Path, feedback: QgsProcessingFeedback) -> Engine:
    engine = Engine(python_of(environment))
    if not engine.python.is_file():
        message = tr("{folder} has no Python in it. Choose a virtual or conda environment.")
        raise QgsProcessingException(message.format(folder=environment))
    check(engine, feedback)
    return engine


def _working(feedback: QgsProcessingFeedback) -> Engine | None:
    with suppress(QgsProcessingException):
        if engine := engine_in_profile():
            check(engine, feedback)
        return engine
    return None
