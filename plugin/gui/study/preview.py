"""An input's first rows, with a role and a unit over every column."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsProjectionSelectionDialog, QgsQueryBuilder
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ....engine.leakmap.options.common import CRS
from ....engine.leakmap.options.option import Takes
from ...results.measures import number
from ...study.study import Study
from ...text import tr, translated
from ..widgets import narrow_combo, plain_label
from .inputs import chosen_sources
from .settings import control_for

Column = dict[str, Any]
_ROLE, _UNIT = 0, 1


def choose_crs(study: Study, name: str, parent: QWidget) -> None:
    dialog = QgsProjectionSelectionDialog(parent)
    dialog.setShowNoProjection(True)
    dialog.setCrs(QgsCoordinateReferenceSystem(study.setting(CRS, name) or study.project.crs()))
    if dialog.exec():
        crs = dialog.crs()
        text = crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()
        study.set_setting(CRS, text if crs.isValid() else None, name)
    dialog.deleteLater()


class Preview(QDialog):
    def __init__(self, study: Study, name: str, parent: QWidget) -> None:
        option = study.job.options[name]
        super().__init__(parent, objectName="preview", windowTitle=translated(option.label))
        self.input, self._study = name, study
        self._table: dict[str, Any] = {}
        self._about, self._grid = plain_label(), QTableWidget(objectName="preview_grid")
        self._grid.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self._grid.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        how = QHBoxLayout()
        for each in (each for each in study.job.options.values() if each.per_input):
            how.addWidget(QLabel(translated(each.label)))
            how.addWidget(control_for(study, each, name), 1)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close, rejected=self.reject)
        again = QPushButton(tr("Guess again"), clicked=lambda: study.forget_columns(name, list(study.columns(name))))
        buttons.addButton(again, QDialogButtonBox.ButtonRole.ResetRole)
        if option.takes is not Takes.TABLE and CRS.name in study.job.options:
            crs = QPushButton(tr("State its CRS…"), clicked=lambda: choose_crs(study, name, self))
            buttons.addButton(crs, QDialogButtonBox.ButtonRole.ResetRole)
        layer = study.layer_of(chosen_sources(study).get(name, {}))
        if layer is not None and layer.dataProvider().supportsSubsetString():
            rows = QPushButton(tr("Filter its rows…"), clicked=lambda: self._filter(layer.id()))
            buttons.addButton(rows, QDialogButtonBox.ButtonRole.ResetRole)
        for button in buttons.buttons():
            button.setAutoDefault(False)
        layout = QVBoxLayout(self)
        layout.addWidget(self._about)
        layout.addWidget(self._grid)
        layout.addLayout(how)
        layout.addWidget(buttons)
        self.resize(1000, 440)

    def _filter(self, layer_id: str) -> None:
        """QGIS's own filter, so the map shows what is scored."""
        if (layer := self._study.project.mapLayer(layer_id)) is not None:
            builder = QgsQueryBuilder(layer, self)
            builder.exec()
            builder.deleteLater()

    def show_table(self, table: dict[str, Any]) -> None:
        if table == self._table or any(each.view().isVisible() for each in self._grid.findChildren(QComboBox)):
            return
        self._table, columns = table, table["columns"]
        text = tr("{label}: {rows} rows. A column with no role is not used.")
        self._about.setText(text.format(label=table["label"], rows=number(table["rows"])))
        rows = max((len(column["cells"]) for column in columns), default=0)
        self._grid.setColumnCount(len(columns))
        self._grid.setRowCount(rows + 2)
        self._grid.setHorizontalHeaderLabels([column["name"] for column in columns])
        self._grid.setVerticalHeaderLabels([tr("Role"), tr("Unit"), *map(str, range(1, rows + 1))])
        for index, column in enumerate(columns):
            self._grid.setColumnWidth(index, 165)
            self._show_controls(index, column)
            for row, cell in enumerate(column["cells"], 2):
                self._grid.setItem(row, index, QTableWidgetItem(cell))

    def _role(self, name: str | None) -> dict[str, Any] | None:
        return next((role for role in self._table["roles"] if role["name"] == name), None)

    def _show_controls(self, index: int, column: Column) -> None:
        roles, units = narrow_combo(toolTip=column["why"] or ""), narrow_combo()
        roles.addItem(tr("a series") if column["why"] and not column["role"] else "", None)
        for each in self._table["roles"]:
            roles.addItem(each["label"], each["name"])
        roles.setCurrentIndex(max(roles.findData(column["role"]), 0))
        known = (self._role(column["role"]) or {}).get("units", {})
        # A header may scale a unit, as in "thousands of m³ a year".
        units.addItem("" if column["unit"] in (None, *known) else column["unit"].replace("_", " "), None)
        for suffix, label in known.items():
            units.addItem(label, suffix)
        units.setCurrentIndex(max(units.findData(column["unit"]), 0))
        units.setEnabled(len(known) > 1)
        roles.activated.connect(lambda: self._choose(index, roles.currentData(), None))
        units.activated.connect(lambda: self._choose(index, column["role"], units.currentData()))
        self._grid.setCellWidget(_ROLE, index, roles)
        self._grid.setCellWidget(_UNIT, index, units)

    def _choose(self, index: int, name: str | None, unit: str | None) -> None:
        column = self._table["columns"][index]
        if role := self._role(name):
            plain = role["stem"] if len(role["units"]) > 1 else role["name"]
            self._study.set_column(self.input, role["name"], f"{plain}_{unit}" if unit else plain, column["name"])
        elif column["role"]:
            self._study.set_column(self.input, column["role"], column["role"], "")
        shown = [
            each | {"role": None, "unit": None, "why": None} if each["role"] == name else each
            for each in self._table["columns"]
        ]
        shown[index] = column | {"role": name, "unit": unit, "why": None}
        self._table = self._table | {"columns": shown}
        for position, each in enumerate(shown):
            self._show_controls(position, each)
