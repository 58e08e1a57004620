"""Check a study whenever it changes, and run it when asked. Both go through its job's algorithm, in the background."""

from __future__ import annotations

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ....processing.base import CHECK, OUTPUT, STUDY
from ....processing.terrain import TERRAIN, TERRAIN_UNIT
from ...study.study import Study
from ...text import tr
from ..jobs import Job
from .inputs import TERRAIN_FEET, chosen_sources

Check = dict[str, Any]
"""As the engine's `check_for_panel` makes it."""
NO_CHECK: Check = {"tables": {}, "problems": [], "doubts": [], "needs": {}, "dmas": []}
_QUIET_MS = 400


class _Scratch(QObject):
    """A folder for as long as a job runs."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.folder = Path(tempfile.mkdtemp(prefix="leakmap-"))

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


class Runs(QObject):
    changed = pyqtSignal()
    progressed = pyqtSignal(float, str)
    finished = pyqtSignal(str, str)
    """The job's name, and the path of its result."""

    def __init__(self, study: Study, parent: QObject) -> None:
        super().__init__(parent)
        self.check, self.is_checked = NO_CHECK, False
        self._study = study
        self._checking: Job | None = None
        self._running: Job | None = None
        self._later = QTimer(self, singleShot=True, interval=_QUIET_MS, timeout=self._start_check)

    @property
    def is_running(self) -> bool:
        return self._running is not None

    def check_later(self) -> None:
        self.is_checked = False
        self._drop_check()
        self._later.start()
        self.changed.emit()

    def run(self, output: Path) -> None:
        name = self._study.job.name
        job = self._running = self._start({OUTPUT: str(output), "LOAD": False})
        job.feedback.step.connect(lambda step: self.progressed.emit(job.feedback.progress(), step))
        job.ended.connect(lambda succeeded: self._end_run(job, name, str(output), succeeded))
        self.changed.emit()

    def cancel(self) -> None:
        if self._running is not None:
            self._running.cancel()

    def release(self) -> None:
        self._later.stop()
        for job in self.findChildren(Job):
            job.blockSignals(True)
            job.cancel(wait=True)
        for folder in self.findChildren(_Scratch):
            folder.remove()

    def _drop_check(self) -> None:
        job, self._checking = self._checking, None
        if job is not None:
            job.cancel()

    def _start(self, more: dict[str, Any]) -> Job:
        study, sources = self._study, chosen_sources(self._study)
        job = Job(self)
        scratch = _Scratch(job)
        job.ended.connect(scratch.remove)
        path = scratch.folder / "study.json"
        path.write_text(json.dumps(study.for_engine(list(sources))), encoding="utf-8")
        parameters: dict[str, Any] = {
            name.upper(): each.get("layer")
            or each["file"] + f"|layername={each.get('layername')}" * ("layername" in each)
            for name, each in sources.items()
        }
        if TERRAIN in parameters:
            parameters[TERRAIN_UNIT] = int(study.setting(TERRAIN_FEET) == "ft")
        description = tr("Checking LeakMap's inputs") if CHECK in more else ""  # QGIS announces a long task's end
        job.start(f"leakmap:{study.job.name.replace('-', '')}", parameters | {STUDY: str(path)} | more, description)
        job.ended.connect(job.deleteLater)
        return job

    def _start_check(self) -> None:
        if chosen_sources(self._study):
            job = self._checking = self._start({CHECK: True})
            job.ended.connect(lambda succeeded: self._end_check(job, succeeded))
        else:
            self.check, self.is_checked = NO_CHECK, True
            self.changed.emit()

    def _end_check(self, job: Job, succeeded: bool) -> None:
        if job is not self._checking:
            return
        self._checking, self.is_checked = None, True
        self.check = json.loads(job.results[CHECK]) if succeeded else NO_CHECK | {"problems": _said(job)}
        for name, table in self.check["tables"].items():  # as when this month's file has other headers
            named = self._study.columns(name)
            if gone := [role for role, (_, column) in named.items() if column and column not in table["headers"]]:
                self._study.forget_columns(name, gone)
        self.changed.emit()

    def _end_run(self, job: Job, name: str, output: str, succeeded: bool) -> None:
        self._running = None
        if succeeded:
            self.finished.emit(name, output)
        elif not job.feedback.isCanceled():
            self.check = self.check | {"failure": _said(job)}
        self.changed.emit()


def _said(job: Job) -> list[dict[str, Any]]:
    return [{"input": None, "text": text, "remedy": "", "choices": []} for text in job.feedback.errors[:1]]
