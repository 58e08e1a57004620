"""The dialog that sets up the engine. It may be closed while that runs."""

from __future__ import annotations

import sys

from qgis.core import QgsProcessingException
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QRadioButton,
    QVBoxLayout,
    QWidget,
)

from ..launch.environment import current_engine, named_python, profile_folder
from ..set_up.interpreters import OLDEST
from ..set_up.places import how_to_get_one
from ..text import tr
from .jobs import Job


class SetupDialog(QDialog):
    ready = pyqtSignal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, objectName="LeakMapSetup", windowTitle=tr("Set up LeakMap's engine"))
        self._job: Job | None = None
        about = tr(
            "LeakMap computes with Python packages of its own. They are a download of about 180 MB, and take 500 MB "
            "in your QGIS profile and a few minutes to install. You need no administrator rights, and QGIS's own "
            "packages stay as they are."
        )
        if list(sys.version_info[:2]) < OLDEST:
            about += "\n\n" + tr("They need Python 3.11 or later, which this QGIS lacks, so another is looked for.")
            about += " " + how_to_get_one(sys.platform)
        self._sources = QWidget()
        self._download = QRadioButton(tr("Download them, through QGIS's proxy if it has one"), checked=True)
        grid = QGridLayout(self._sources)
        grid.setContentsMargins(0, 4, 0, 4)
        grid.addWidget(self._download, 0, 0, 1, 2)
        self._folders: dict[str, tuple[QRadioButton, QgsFileWidget]] = {}
        choices = {"WHEELS": tr("Install from a folder of wheels"), "ENVIRONMENT": tr("Use an existing environment")}
        for row, (name, text) in enumerate(choices.items(), 1):
            choice, folder = self._folders[name] = QRadioButton(text), QgsFileWidget(enabled=False)
            folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
            choice.toggled.connect(folder.setEnabled)
            grid.addWidget(choice, row, 0)
            grid.addWidget(folder, row, 1)
        self._python = QgsFileWidget(objectName="python")
        self._python.lineEdit().setPlaceholderText(tr("The first that works"))
        self._folders["ENVIRONMENT"][0].toggled.connect(self._python.setDisabled)
        grid.addWidget(QLabel(tr("Python to install for")), len(choices) + 1, 0)
        grid.addWidget(self._python, len(choices) + 1, 1)
        grid.setColumnStretch(1, 1)
        self._status = QLabel(objectName="status", wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self._status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._status.setStyleSheet("font-weight: bold")
        self._progress, self._log = QProgressBar(value=0), QPlainTextEdit(readOnly=True, placeholderText=tr("Log"))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close, rejected=self.reject)
        self._start = buttons.addButton(tr("Set up"), QDialogButtonBox.ButtonRole.ActionRole)
        self._cancel = buttons.addButton(tr("Cancel"), QDialogButtonBox.ButtonRole.ActionRole)
        self._start.clicked.connect(self._set_up)
        self._cancel.clicked.connect(lambda: self.cancel())
        layout = QVBoxLayout(self)
        for widget in (QLabel(about, wordWrap=True), self._sources, self._status, self._progress, self._log, buttons):
            layout.addWidget(widget)
        self.resize(640, 440)
        self._show_idle(_state())

    def cancel(self, wait: bool = False) -> None:
        if self._job is not None:
            self._cancel.setEnabled(False)
            self._job.cancel(wait)

    def _show_idle(self, status: str) -> None:
        self._status.setText(status)
        self._start.setText(tr("Repair") if profile_folder().exists() or named_python() else tr("Set up"))
        self._enable(running=False)
        self._start.setDefault(True)

    def _enable(self, running: bool) -> None:
        self._cancel.setEnabled(running)
        for widget in (self._sources, self._start):
            widget.setEnabled(not running)

    def _set_up(self) -> None:
        parameters = {name: folder.filePath() for name, (choice, folder) in self._folders.items() if choice.isChecked()}
        if not all(parameters.values()):
            self._status.setText(tr("Choose the folder first."))
            return
        if "ENVIRONMENT" not in parameters:
            parameters["PYTHON"] = self._python.filePath()
        self._log.clear()
        self._progress.setValue(0)
        self._enable(running=True)
        self._job = Job(self)
        self._job.feedback.step.connect(self._status.setText)
        self._job.feedback.said.connect(self._log.appendPlainText)
        self._job.feedback.progressChanged.connect(self._show_progress)
        self._job.ended.connect(self._show_outcome)
        self._job.start("leakmap:setup", parameters | {"REPAIR": True})

    def _show_progress(self, percent: float) -> None:
        self._progress.setValue(int(percent))

    def _show_outcome(self, succeeded: bool) -> None:
        if self._job is None:
            return
        feedback, self._job = self._job.feedback, None
        self._progress.setValue(100 * succeeded)
        if succeeded:
            self._show_idle(" ".join([tr("The engine is ready."), *feedback.warnings]))
            self.ready.emit()
        elif feedback.isCanceled():
            self._show_idle(tr("Cancelled. Nothing was changed."))
        else:
            advice, *more = "".join(feedback.errors[:1]).split("\n\n", 1)
            for faults in more:  # a list of Pythons, and last where the log is
                self._log.appendPlainText(faults)
                advice += "\n" + faults.splitlines()[-1]
            self._show_idle(advice)
            self.show()


def _state() -> str:
    if not (profile_folder().exists() or named_python()):
        return tr("The engine is not set up yet.")
    try:
        engine = current_engine()
    except QgsProcessingException as error:
        return str(error)
    return tr("The engine is set up: {place}").format(place=engine.packages or engine.python)
