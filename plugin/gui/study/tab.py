"""The study's tab: its job, inputs and settings; what a check finds; and Run."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal, pyqtSlot
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from ....engine.leakmap.options.common import UNITS
from ....engine.leakmap.options.wording import LAYER
from ...results import layers
from ...study import files
from ...study.study import Source, Study
from ...text import tr, translated
from ..widgets import add_row, narrow_combo, plain_label, scrolling
from .inputs import InputRow, chosen_sources, inputs_of
from .preview import Preview, choose_crs
from .problems import Choice, Problems
from .runs import NO_CHECK, Check, Runs
from .settings import setting_rows
from .volumes import Volumes


def job_titles() -> dict[str, str]:
    return {
        "score": tr("Score DMAs"),
        "hotspots": tr("Find burst hotspots"),
        "night-flow": tr("Losses from night flow"),
        "trace": tr("Trace DMAs"),
        "balance": tr("Balance from meter readings"),
    }


class StudyTab(QWidget):
    finished = pyqtSignal(str, str)
    """The job's name, and the path of its result."""

    def __init__(self, iface: Any) -> None:
        super().__init__(objectName="study")
        self._iface, self.study = iface, Study(QgsProject.instance(), self)
        self._runs = Runs(self.study, self)
        self._rows: dict[str, InputRow] = {}
        self._preview: Preview | None = None
        self._shown: Check | None = None
        self._checked_sources: dict[str, Source] = {}
        self._run_is_due = False
        """Run was pressed during a check, and waits for it."""
        self._build()
        self._runs.changed.connect(self._show_state)
        self._runs.progressed.connect(self._show_progress)
        self._runs.finished.connect(self._finish)
        project = self.study.project
        self._anew = QTimer(self, singleShot=True, interval=0, timeout=self._fill)
        self._watched = (
            (self.study.changed, self.refresh),
            (project.layersAdded, self._follow_layers),
            (project.layersRemoved, self._follow_layers),
            (project.readProject, self._fill_later),
            (project.cleared, self._fill_later),
        )
        for signal, slot in self._watched:
            signal.connect(slot)
        self._fill()
        self._follow_layers()

    def _build(self) -> None:
        self._jobs: QComboBox = narrow_combo(
            objectName="job", activated=lambda: self.choose_job(self._jobs.currentData())
        )
        for name, title in job_titles().items():
            self._jobs.addItem(title, name)
        self._form, self._problems, self._parts = scrolling(), scrolling(), QSplitter(Qt.Orientation.Vertical)
        self._parts.addWidget(self._form)
        self._parts.addWidget(self._problems)
        self._status, self._progress = plain_label(objectName="study_status"), QProgressBar(visible=False)
        self._run = QPushButton(objectName="run", clicked=self._start_or_cancel)
        self._again = QPushButton(tr("Check again"), clicked=self.refresh)
        foot = QHBoxLayout()
        foot.addWidget(self._status, 1)
        foot.addWidget(self._again)
        foot.addWidget(self._run)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(self._jobs)
        layout.addWidget(self._parts, 1)
        layout.addWidget(self._progress)
        layout.addLayout(foot)

    def release(self) -> None:
        for signal, slot in self._watched:
            signal.disconnect(slot)
        self._anew.stop()
        self._runs.release()
        self.study.release()

    def choose_job(self, name: str) -> None:
        if name != self.study.job.name:
            self.study.choose_job(name)
            self._fill()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.refresh()  # a file may have been edited meanwhile

    def refresh(self) -> None:
        """The engine is started only while the tab is in view."""
        if self.isVisible() or self._run_is_due:
            self._checked_sources = chosen_sources(self.study)
            self._runs.check_later()

    def _follow_layers(self, *_: object) -> None:
        """A result or a basemap that is added changes no input."""
        for layer in self.study.project.mapLayers().values():
            if isinstance(layer, QgsVectorLayer):
                with suppress(TypeError):  # it is followed already
                    layer.subsetStringChanged.connect(self._follow_filter, Qt.ConnectionType.UniqueConnection)
        if self.isVisible():
            self._show_state() if chosen_sources(self.study) == self._checked_sources else self.refresh()

    @pyqtSlot()
    def _follow_filter(self) -> None:
        self.refresh()

    def _fill_later(self, *_: object) -> None:
        self._run_is_due = False
        self._runs.cancel()
        self._anew.start()

    def _fill(self) -> None:
        """For the study's job."""
        job, page = self.study.job, QWidget()
        self._jobs.setCurrentIndex(self._jobs.findData(job.name))
        self._close_preview()
        self._rows = {option.name: InputRow(self.study, option) for option in inputs_of(job)}
        layout, main = QVBoxLayout(page), QFormLayout()
        layout.setContentsMargins(0, 0, 4, 0)
        layout.addLayout(main)
        more, settings = (self._group(layout, title) for title in (tr("More inputs"), tr("Settings")))
        for option in inputs_of(job):
            self._rows[option.name].columns_wanted.connect(self._show_columns)
            add_row(more.layout() if option.advanced else main, translated(option.label), self._rows[option.name])
            if option.name == "balance" and job.name == "score":
                main.addRow("", QPushButton(tr("Type or paste volumes…"), clicked=self._type_volumes))
        for label, control in setting_rows(self.study, job):
            add_row(settings.layout(), label, control)
        more.setCollapsed(True)
        more.setVisible(more.layout().rowCount() > 0)
        settings.setCollapsed(True)
        layout.addStretch()
        self._form.setWidget(page)
        self._runs.check, self._run_is_due = NO_CHECK, False
        self._show_state()
        self.refresh()

    def _group(self, layout: QVBoxLayout, title: str) -> QgsCollapsibleGroupBoxBasic:
        group = QgsCollapsibleGroupBoxBasic(title)
        QFormLayout(group).setContentsMargins(4, 4, 0, 4)
        layout.addWidget(group)
        return group

    def _show_state(self) -> None:
        runs, check, sources = self._runs, self._runs.check, chosen_sources(self.study)
        can_run = bool(sources) and not (runs.is_checked and check["problems"])
        if self._run_is_due and runs.is_checked:
            self._run_is_due = False
            if can_run:
                self._start()
                return
        for name, row in self._rows.items():
            row.show_source(sources.get(name, {}), name in check["tables"])
        if check is not self._shown:
            self._shown, problems = check, Problems(check)
            problems.chosen.connect(self._settle, Qt.ConnectionType.QueuedConnection)
            self._problems.setWidget(problems)
            has_any = problems.layout().count() > 1
            self._problems.setVisible(has_any)
            self._parts.setSizes([100, 120 * has_any])
        if self._preview is not None and runs.is_checked and self._preview.input in check["tables"]:
            self._preview.show_table(check["tables"][self._preview.input])
        path = files.result_path(self.study.project, self.study.job)
        is_busy = runs.is_running or self._run_is_due
        self._run.setText(tr("Cancel") if is_busy else tr("Run again") if path and path.exists() else tr("Run"))
        self._run.setEnabled(is_busy or can_run)
        self._again.setVisible(runs.is_checked and bool(check["problems"] or check["doubts"]) and not runs.is_running)
        self._progress.setVisible(runs.is_running)
        if not runs.is_running:
            self._status.setText(self._verdict(bool(sources)))

    def _verdict(self, has_inputs: bool) -> str:
        check = self._runs.check
        if self.study.is_newer:
            return tr("A newer LeakMap wrote this project's study. What you choose here is not saved.")
        if not has_inputs:
            return tr("Choose your layers and files.")
        if not self._runs.is_checked:
            return tr("Reading the inputs…")
        if check["problems"]:
            return tr("Problems to settle: {count}").format(count=len(check["problems"]))
        if check.get("failure"):
            return tr("The run was refused.")
        return tr("Ready.") if all(check["needs"].values()) else tr("It can run, but will give no ILI.")

    def _show_progress(self, percent: float, step: str) -> None:
        self._progress.setValue(int(percent))
        self._status.setText(step)

    def _settle(self, source: str | None, settings: list[Choice]) -> None:
        for setting in settings:
            name, key, value = setting["option"], setting["key"] or "", setting["value"]
            option = self.study.job.options.get(name)
            if name == "grid":
                self._type_volumes()
            elif name == "fields" and value is not None:
                table, _, with_unit = key.partition(".")
                self.study.set_column(table, setting["role"], with_unit, value)
            elif name == LAYER and source in self._rows:
                self._choose_layer(source, value)
            elif name == "crs" and (key or source):
                choose_crs(self.study, key or str(source), self)
            elif option and value is not None:
                self.study.set_setting(option, value, (source or "") if option.per_input else key)
                self._fill_settings()
            elif name == "fields" or (option and option.per_input):
                self._show_columns(key.partition(".")[0] or source or "")
            else:
                self._lead_to(self._rows.get(name) or self._form.findChild(QWidget, f"setting_{key or name}"))

    def _fill_settings(self) -> None:
        for option in self.study.job.options.values():
            if (combo := self._form.findChild(QComboBox, f"setting_{option.name}")) is not None:
                combo.setCurrentIndex(max(combo.findData(self.study.setting(option) or option.default), 0))

    def _choose_layer(self, name: str, layer: str | None) -> None:
        source = chosen_sources(self.study).get(name, {})
        if (loaded := self.study.layer_of(source)) is not None:
            source = {"file": str(layers.place_of(loaded)[0])}
        self.study.set_sources({name: source | {"layername": layer}}) if layer else self._rows[
            name
        ].choose_layer_in_file()

    def _lead_to(self, control: QWidget | None) -> None:
        if control is None:
            return
        if isinstance(group := control.parentWidget(), QgsCollapsibleGroupBoxBasic):
            group.setCollapsed(False)
        self._form.widget().adjustSize()
        self._form.ensureWidgetVisible(control)
        control.setFocus()
        if isinstance(control, InputRow):
            control.combo.showPopup()

    def _show_columns(self, name: str) -> None:
        self._close_preview()
        if name in self._rows and name in self.study.job.options:
            self._preview = Preview(self.study, name, self)
            if name in self._runs.check["tables"]:
                self._preview.show_table(self._runs.check["tables"][name])
            self._preview.show()

    def _close_preview(self) -> None:
        if self._preview is not None:
            self._preview.close()
            self._preview.deleteLater()
        self._preview = None

    def _is_saved(self) -> bool:
        """Whether the project has a folder, after asking for one."""
        if files.volumes_path(self.study.project) is None:
            text = tr("LeakMap keeps its results beside the project, so save the project first.")
            buttons = QMessageBox.StandardButton.Save | QMessageBox.StandardButton.Cancel
            if QMessageBox.question(self, "LeakMap", text, buttons) == QMessageBox.StandardButton.Save:
                self._iface.actionSaveProjectAs().trigger()
        return files.volumes_path(self.study.project) is not None

    def _type_volumes(self) -> None:
        if not self._is_saved() or (path := files.volumes_path(self.study.project)) is None:
            return
        now = chosen_sources(self.study).get("balance", {})
        is_ours = "typed" in now
        path = Path(now["file"]) if is_ours else path
        replaces = self._rows["balance"].combo.currentText() if now and not is_ours else ""
        try:
            dialog = Volumes(path, self._runs.check["dmas"], replaces, self.study.setting(UNITS) == "us", self)
        except OSError as error:
            message = tr("{file} cannot be read: {cause}. Close it in other programs.")
            self._iface.messageBar().pushCritical("LeakMap", message.format(file=path.name, cause=error.strerror))
            return
        if dialog.exec():
            self.study.forget_columns("balance", list(self.study.columns("balance")))
            self.study.set_sources({"balance": {"file": str(path), "typed": "yes"}})
        dialog.deleteLater()

    def _start_or_cancel(self) -> None:
        if self._runs.is_running or self._run_is_due:
            self._run_is_due = False
            self._runs.cancel()
        else:
            if (typing := self.focusWidget()) is not None:
                typing.clearFocus()  # takes what is being typed: on macOS, a button gets no focus
            self._run_is_due = self._is_saved()
            if chosen_sources(self.study) != self._checked_sources:  # a model may lie where it has just been saved
                self.refresh()
        self._show_state()

    def _start(self) -> None:
        if path := files.result_path(self.study.project, self.study.job):
            self.study.blockSignals(True)  # what was guessed is now chosen, and has been checked
            self.study.set_sources(chosen_sources(self.study))
            self.study.blockSignals(False)
            self._runs.run(path)

    def _finish(self, job: str, path: str) -> None:
        if job == "night-flow":
            self.study.set_sources({"night_flow": {"file": path}})
        self.finished.emit(job, path)
