"""The panel: make a study and run it; then choose a result, go through it, and export it."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..paths import same_file
from ..results import layers, stand_in
from ..results.measures import number
from ..results.saved import Saved, Unreadable
from ..text import tr
from .canvas import bring_into_view
from .dma_tab import DmaTab
from .exports import Exports, formats
from .finding_tab import FindingTab
from .place_tabs import HotspotTab
from .study.tab import StudyTab


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("LeakMap", iface.mainWindow())
        self.setObjectName("LeakMapReview")
        self._iface, self._exports = iface, Exports(iface, self)
        self._saved: Saved | None = None
        self._hotspots: Saved | None = None
        self._arrived: list[Path] = []
        self._build(iface.mapCanvas())
        # Layers come and go several at a time, and a batch loads many results.
        self._later = QTimer(self, singleShot=True, interval=100, timeout=self._refresh)
        project = QgsProject.instance()
        self._watched = (project.layersAdded, project.layersRemoved, self.opened)
        for signal in self._watched:
            signal.connect(self._refresh_later)
        project.readProject.connect(self._forget_date)
        layers.events.result_loaded.connect(self.show_result)

    def _build(self, canvas: Any) -> None:
        self._results = QComboBox(objectName="results", activated=self._switch, minimumContentsLength=8)
        self._results.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._export, menu = QPushButton(tr("Export")), QMenu(self)
        self._formats = {suffix: menu.addAction(f"{name} ({suffix})…") for suffix, name in formats().items()}
        for suffix, action in self._formats.items():
            action.triggered.connect(lambda _, suffix=suffix: self._export_as(suffix))
        self._export.setMenu(menu)
        top = QHBoxLayout()
        top.addWidget(self._results, 1)
        top.addWidget(QPushButton(tr("Open…"), clicked=self._open))
        top.addWidget(self._export)
        self._hint = QLabel(tr("Run the study, or open a saved result."), wordWrap=True)
        self._dmas, self._spots = DmaTab(canvas), HotspotTab("hotspots", canvas)
        self._findings, self._tabs = FindingTab("findings", canvas), QTabWidget()
        self._study, self._bar = StudyTab(self._iface), QWidget()
        self._study.finished.connect(self._show_run)
        titles = (tr("Study"), tr("DMAs"), tr("Hotspots"), tr("Findings"))
        for tab, title in zip((self._study, self._dmas, self._spots, self._findings), titles):
            self._tabs.addTab(tab, title)
        self._tabs.currentChanged.connect(self._show_bar)
        self._bar.setLayout(top)
        top.setContentsMargins(0, 0, 0, 0)
        self._show_bar()
        self.setWidget(QWidget(minimumWidth=400))
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self._tabs)
        layout.addWidget(self._hint)
        layout.addWidget(self._bar)

    def _show_bar(self) -> None:
        reviewing = self._tabs.currentWidget() is not self._study
        self._bar.setVisible(reviewing)
        self._hint.setVisible(reviewing and self._saved is None)

    def show_study(self, job: str) -> None:
        self._study.choose_job(job)
        self._tabs.setCurrentWidget(self._study)
        self.setUserVisible(True)

    def check_again(self) -> None:
        self._study.refresh()

    def _show_run(self, job: str, path: str) -> None:
        try:
            if Path(path).suffix == ".gpkg":
                self._add_result(path)
            else:
                self._exports.tell(Path(path), [], tr("Score DMAs will use it.") * (job == "night-flow"))
        except Unreadable as error:
            self._complain(error)

    def _add_result(self, path: str) -> None:
        layers.add_to_project(saved := Saved(path))
        bring_into_view(self._iface.mapCanvas(), saved)
        self.show_result(path)

    def release(self) -> None:
        for signal in self._watched:
            signal.disconnect(self._refresh_later)
        QgsProject.instance().readProject.disconnect(self._forget_date)
        layers.events.result_loaded.disconnect(self.show_result)
        self._later.stop()
        self._exports.cancel()
        self._study.release()
        self._dmas.fill(None)

    def show_result(self, path: str) -> None:
        stand_in.withdraw()
        self._refresh_later()
        self._arrived.append(Path(path))
        self.setUserVisible(True)
        self._later.start()

    def _refresh_later(self) -> None:
        if self.isVisible():
            self._later.start()

    def _refresh(self) -> None:
        results = layers.results_in_project()
        self._results.clear()
        for index, saved in enumerate(results):
            self._results.addItem(f"{saved.path.name} ({saved.job})", str(saved.path))
            self._results.setItemData(index, escape(str(saved.path)), Qt.ItemDataRole.ToolTipRole)
        if shown := self._to_show(results):
            self._results.setCurrentIndex(results.index(shown))
        self._choose()

    def _to_show(self, results: list[Saved]) -> Saved | None:
        """What has just arrived, else what was shown. New hotspots go beside the score under review."""
        arrived, self._arrived = (
            [saved for saved in results if any(same_file(saved.path, new) for new in self._arrived)],
            [],
        )
        shown = next((saved for saved in results if self._saved and same_file(saved.path, self._saved.path)), None)
        if not arrived:
            return shown
        new = min(arrived, key=lambda saved: saved.job == "hotspots")
        self._tabs.setCurrentWidget(self._spots if new.job == "hotspots" else self._dmas)
        beside = shown and layers.hotspots_for(shown)
        return shown if beside and same_file(beside.path, new.path) else new

    def _forget_date(self) -> None:
        stand_in.withdraw()

    def _switch(self) -> None:
        self._choose()
        if self._saved is not None:
            layers.show_alone(self._saved)

    def _choose(self) -> None:
        try:
            self._fill(Saved(self._results.currentData()) if self._results.count() else None)
        except Unreadable as error:
            self._fill(None)
            self._complain(error)

    def _fill(self, saved: Saved | None) -> None:
        self._saved, self._hotspots = saved, layers.hotspots_for(saved) if saved else None
        self._show_bar()
        self._export.setEnabled(saved is not None)
        self._formats[".pdf"].setEnabled(saved is not None and saved.job == "score")
        self._dmas.fill(saved)
        self._spots.fill(saved, self._hotspots)
        count = self._findings.fill(saved)
        self._tabs.setTabText(3, tr("Findings") + f" ({number(count)})" * bool(count))
        self._tabs.setTabEnabled(1, saved is None or "dmas" in saved.tables)

    def _open(self) -> None:
        start = str(self._saved.path.parent) if self._saved else QgsProject.instance().homePath()
        if path := QFileDialog.getOpenFileName(self, tr("Open a LeakMap result"), start, "GeoPackage (*.gpkg)")[0]:
            try:
                self._add_result(path)
            except Unreadable as error:
                self._complain(error)

    def _export_as(self, suffix: str) -> None:
        if self._saved is not None:
            self._exports.export(self._saved, self._hotspots if self._saved.job == "score" else None, suffix)

    def _complain(self, error: Unreadable) -> None:
        self._iface.messageBar().pushMessage("LeakMap", escape(str(error)), Qgis.MessageLevel.Critical, 0)
