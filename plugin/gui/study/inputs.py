"""The study's inputs: for each, a layer of the project or a file."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProcessingUtils, QgsProviderRegistry
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QInputDialog, QToolButton, QWidget

from ....engine.leakmap.options.option import Job, Option, Takes
from ....processing.guesses import guessed_inputs
from ....processing.parameters import LAYERS
from ...study.study import Source, Study
from ...text import tr, translated
from ..widgets import narrow_combo

TERRAIN = Option("terrain", Takes.TABLE, "Terrain raster")
TERRAIN_FEET = Option(
    "terrain_unit", Takes.CHOICE, "Unit of the terrain's heights", default="m", choices={"m": "m", "ft": "ft"}
)
_BROWSE = "browse"


def inputs_of(job: Job) -> list[Option]:
    return [option for option in job.options.values() if option.is_input] + [TERRAIN] * (job.name == "score")


def chosen_sources(study: Study) -> dict[str, Source]:
    """Where the user has not chosen, the names of the project's layers do."""
    guesses = guessed_inputs(study.job)
    sources = {option.name: study.source(option.name) for option in inputs_of(study.job)}
    for name, guess in guesses.items():
        if sources.get(name, {}) is None:
            sources[name] = {"layer": guess} if study.project.mapLayer(guess) else {"file": guess}
    if study.job.name == "trace" and sources.get("mains"):  # it takes one of the two
        sources["model"] = None
    return {name: source for name, source in sources.items() if source}


class InputRow(QWidget):
    columns_wanted = pyqtSignal(str)

    def __init__(self, study: Study, option: Option) -> None:
        super().__init__()
        self._study, self._option = study, option
        self._source: Source = {}
        self.combo: QComboBox = narrow_combo(keeps_end=True, objectName=f"input_{option.name}", activated=self._choose)
        self.combo.setToolTip(translated(option.help))
        self._columns = QToolButton(objectName=f"columns_{option.name}", text=tr("Columns"))
        self._columns.setToolTip(tr("See how its columns are read, and change that"))
        self._columns.clicked.connect(lambda: self.columns_wanted.emit(option.name))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.combo, 1)
        layout.addWidget(self._columns)
        self.setFocusProxy(self.combo)

    def show_source(self, source: Source, is_read: bool) -> None:
        self._columns.setEnabled(is_read)
        if self.combo.view().isVisible():
            return
        self._source = source
        self.combo.clear()
        self.combo.addItem(tr("None"), {})
        for layer in self._layers():
            self.combo.addItem(layer.name(), {"layer": layer.id()})
        if "file" in source:
            self.combo.addItem(" — ".join(filter(None, (Path(source["file"]).name, source.get("layername")))), source)
        self.combo.setCurrentIndex(next((i for i in range(self.combo.count()) if self.combo.itemData(i) == source), 0))
        if self._option is not TERRAIN:
            self.combo.addItem(tr("Choose a file…"), _BROWSE)

    def choose_layer_in_file(self) -> None:
        if "file" in self._source:
            names = [each.name() for each in QgsProviderRegistry.instance().querySublayers(self._source["file"])]
            name, chosen = QInputDialog.getItem(self, "LeakMap", tr("Layer or sheet"), names, 0, not names)
            if chosen and name:
                self._study.set_sources({self._option.name: self._source | {"layername": name}})

    def _layers(self) -> list[QgsMapLayer]:
        project, takes = self._study.project, self._option.takes
        if self._option is TERRAIN:
            return list(QgsProcessingUtils.compatibleRasterLayers(project))
        return list(QgsProcessingUtils.compatibleVectorLayers(project, [LAYERS[takes]])) if takes in LAYERS else []

    def _choose(self) -> None:
        source = self.combo.currentData()
        if source == _BROWSE:
            kinds = tr("EPANET or WNTR model (*.inp *.INP *.json)") if self._option.takes is Takes.MODEL else ""
            start = self._source.get("file") or self._study.project.homePath()
            path = QFileDialog.getOpenFileName(self, translated(self._option.label), start, kinds)[0]
            source = {"file": path} if path else self._source
        self._study.set_sources({self._option.name: source})
