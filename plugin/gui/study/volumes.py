"""A grid to type or paste volumes into. It is kept as a balance table beside the project."""

from __future__ import annotations

import csv
from pathlib import Path

from qgis.PyQt.QtCore import QDate, Qt
from qgis.PyQt.QtGui import QBrush, QColor, QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...study import files, typed
from ...text import tr
from ..widgets import plain_label

_DMA, _DAYS = "dma_id", ("period_start", "period_end")


def _headings() -> dict[str, str]:
    return {
        _DMA: tr("DMA"),
        "period_start": tr("First day"),
        "period_end": tr("Last day"),
        "system_input_m3": tr("System\ninput (m³)"),
        "billed_metered_m3": tr("Billed\nmetered (m³)"),
        "pressure_m": tr("Average\npressure (m)"),
        "exported_m3": tr("Exported\n(m³)"),
        "billed_unmetered_m3": tr("Billed\nunmetered (m³)"),
        "unbilled_unmetered_m3": tr("Unbilled\nuse (m³)"),
        "apparent_losses_m3": tr("Apparent\nlosses (m³)"),
    }


class _Grid(QTableWidget):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self._paste(list(csv.reader(QApplication.clipboard().text().splitlines(), delimiter="\t")))
        elif event.key() == Qt.Key.Key_Delete:
            for item in self.selectedItems():
                item.setText("")
        else:
            super().keyPressEvent(event)

    def _paste(self, rows: list[list[str]]) -> None:
        """From the first selected cell. One value fills them all."""
        cells = sorted((index.row(), index.column()) for index in self.selectedIndexes()) or [(0, 0)]
        if [len(row) for row in rows] == [1]:
            places = dict.fromkeys(cells, rows[0][0])
        else:
            top, left = cells[0]
            places = {(top + r, left + c): text for r, row in enumerate(rows) for c, text in enumerate(row)}
        for (row, column), text in places.items():
            self.setRowCount(max(self.rowCount(), row + 1))
            if column < self.columnCount():
                self.setItem(row, column, QTableWidgetItem(text.strip()))


class Volumes(QDialog):
    def __init__(self, path: Path, dmas: list[str], replaces: str, parent: QWidget) -> None:
        """`replaces` names the balance table that the study has now, if that is another."""
        stored = files.read_rows(path) if path.is_file() else []  # first, since it may raise
        super().__init__(parent, objectName="volumes", windowTitle=tr("Volumes and pressures"))
        self._path, self._dmas = path, dmas
        # Columns that were added to the file elsewhere are kept.
        self._headings = _headings() | {name: name for row in stored[:1] for name in row if name not in _headings()}
        self._grid, self._fault = _Grid(0, len(self._headings), objectName="volumes_grid"), plain_label()
        self._grid.setHorizontalHeaderLabels(list(self._headings.values()))
        self._grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self._grid.itemChanged.connect(self._mark)
        for row in stored:
            self._add({name: self._shown(name, text or "") for name, text in row.items()})
        if not stored:
            self._add_period()
        text = tr("Type, or paste from a spreadsheet. Both days count. A row with no numbers is left out.")
        if replaces:
            text += " " + tr("These figures will take the place of {table} in the study.").format(table=replaces)
        buttons = QDialogButtonBox(accepted=self._save, rejected=self.reject)
        buttons.addButton(QDialogButtonBox.StandardButton.Save).setAutoDefault(False)
        buttons.addButton(QDialogButtonBox.StandardButton.Cancel).setAutoDefault(False)
        more = QPushButton(tr("Add a period"), clicked=self._add_period, autoDefault=False)
        buttons.addButton(more, QDialogButtonBox.ButtonRole.ResetRole)
        layout = QVBoxLayout(self)
        for widget in (plain_label(text), self._grid, self._fault, buttons):
            layout.addWidget(widget)
        self.resize(1100, 480)

    def _shown(self, name: str, text: str) -> str:
        try:
            return typed.written(float(text)) if self._is_number(name) else text
        except ValueError:
            return text

    def _is_number(self, name: str) -> bool:
        return name in _headings() and name not in (_DMA, *_DAYS)

    def _add(self, cells: dict[str, str]) -> None:
        row = self._grid.rowCount()
        self._grid.insertRow(row)
        for column, name in enumerate(self._headings):
            self._grid.setItem(row, column, QTableWidgetItem(cells.get(name, "")))

    def _add_period(self) -> None:
        """As long as the last, and following it; at first, last year. Each DMA keeps its pressure."""
        rows = self._rows()
        ends = [row["period_end"] or "" for row in rows]
        last = rows[ends.index(max(ends))] if rows else {}
        start, end = (QDate.fromString(last.get(name) or "", "yyyy-MM-dd") for name in _DAYS)
        if start.isValid() and end.isValid():
            first = end.addDays(1)
            days = first, first.addMonths(max(round((start.daysTo(end) + 1) / 30.44), 1)).addDays(-1)
        else:
            days = QDate(QDate.currentDate().year() - 1, 1, 1), QDate(QDate.currentDate().year() - 1, 12, 31)
        pressures = {row[_DMA] or "": row["pressure_m"] or "" for row in rows}
        for dma in self._dmas or list(pressures) or [""]:
            period = {name: day.toString("yyyy-MM-dd") for name, day in zip(_DAYS, days)}
            self._add({_DMA: dma, "pressure_m": self._shown("pressure_m", pressures.get(dma, "")), **period})
        self._grid.scrollToBottom()

    def _read(self, row: int, column: int) -> str | None:
        """As the file holds it, or None if it cannot be read."""
        item, name = self._grid.item(row, column), list(self._headings)[column]
        if not (text := item.text().strip() if item else ""):
            return ""
        if self._is_number(name):
            return None if (value := typed.read_number(text)) is None else typed.plain(value)
        return typed.read_day(text) if name in _DAYS else text

    def _rows(self) -> list[dict[str, str | None]]:
        rows = range(self._grid.rowCount())
        return [{name: self._read(row, column) for column, name in enumerate(self._headings)} for row in rows]

    def _mark(self, item: QTableWidgetItem) -> None:
        wrong = self._read(item.row(), item.column()) is None
        self._grid.blockSignals(True)
        item.setBackground(QColor("#f6b6b0") if wrong else QBrush())
        item.setForeground(QColor("#222222") if wrong else QBrush())
        if self._is_number(list(self._headings)[item.column()]):
            item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._grid.blockSignals(False)

    def _save(self) -> None:
        self._grid.setCurrentItem(None)  # takes what is still being typed
        rows = self._rows()
        for row, column in (
            (r, c) for r, cells in enumerate(rows) for c, cell in enumerate(cells.values()) if cell is None
        ):
            self._grid.setCurrentCell(row, column)
            text = tr("Row {row}: “{text}” cannot be read. Write a number as {number}, and a day as 2024-03-31.")
            self._fault.setText(
                text.format(row=row + 1, text=self._grid.currentItem().text(), number=typed.written(1234.5))
            )
            return
        kept = [
            {name: cell or "" for name, cell in row.items()}
            for row in rows
            if any(row[n] for n in row if self._is_number(n))
        ]
        try:
            files.write_rows(
                self._path, [name for name in self._headings if any(row[name] for row in kept)] or [_DMA], kept
            )
            self.accept()
        except OSError as error:
            message = tr("{file} cannot be written: {cause}. Check its folder, and close it in other programs.")
            self._fault.setText(message.format(file=self._path.name, cause=error.strerror))
