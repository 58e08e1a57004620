"""Run an algorithm in the background, for a dialog or a panel."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal


class _Feedback(QgsProcessingFeedback):
    step = pyqtSignal(str)
    said = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(False)
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def setProgressText(self, text: str) -> None:
        self.step.emit(text)

    def pushInfo(self, text: str) -> None:
        self.said.emit(text)

    pushConsoleInfo = pushInfo

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.errors.append(text)


class Job(QObject):
    ended = pyqtSignal(bool)
    """Whether it succeeded. If not, `feedback.errors` says why, unless it was cancelled."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.feedback, self._context = _Feedback(), QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        self._task: QgsProcessingAlgRunnerTask | None = None
        self.results: dict[str, Any] = {}

    @property
    def running(self) -> bool:
        return self._task is not None

    def start(self, algorithm: str, parameters: dict[str, Any], description: str = "") -> None:
        found = QgsApplication.processingRegistry().algorithmById(algorithm)
        self._task = QgsProcessingAlgRunnerTask(found, parameters, self._context, self.feedback)
        self._task.setDescription(description or self._task.description())
        self._task.executed.connect(self._end)
        QgsApplication.taskManager().addTask(self._task)

    def cancel(self, wait: bool = False) -> None:
        if self._task is not None:
            self._task.cancel()
        while wait and self.running:
            QThread.msleep(20)
            QCoreApplication.processEvents()

    def _end(self, succeeded: bool, results: dict[str, Any]) -> None:
        self._task, self.results = None, results
        self.ended.emit(succeeded)
