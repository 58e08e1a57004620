"""A grid to type or paste volumes into. It is kept as a balance table beside the project."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QBrush, QColor
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QMessageBox,
    QPushButton,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...study import files, typed
from ...text import tr
from ..widgets import plain_label
from .grid import Grid

_DMA, _DAYS = "dma_id", ("period_start", "period_end")
_FIRST_VOLUME, _PRESSURE = 3, 5
Row = Mapping[str, "str | None"]


def _headings(us: bool) -> dict[str, str]:
    volume, unit, pressure = ("mgal", tr("million gal"), "psi") if us else ("m3", "m³", "m")
    return {
        _DMA: tr("DMA"),
        "period_start": tr("First day"),
        "period_end": tr("Last day"),
        f"system_input_{volume}": tr("System\ninput") + f"\n({unit})",
        f"billed_metered_{volume}": tr("Billed\nmetered") + f"\n({unit})",
        f"pressure_{pressure}": tr("Average\npressure") + f"\n({pressure})",
        f"exported_{volume}": tr("Exported") + f"\n({unit})",
        f"billed_unmetered_{volume}": tr("Billed\nunmetered") + f"\n({unit})",
        f"unbilled_unmetered_{volume}": tr("Unbilled\nuse") + f"\n({unit})",
        f"apparent_losses_{volume}": tr("Apparent\nlosses") + f"\n({unit})",
    }


class Volumes(QDialog):
    def __init__(self, path: Path, dmas: list[str], replaces: str, us: bool, parent: QWidget | None) -> None:
        """`replaces` names the balance table that the study has now, if that is another. A file keeps its units."""
        stored = files.read_rows(path) if path.is_file() else []  # first, since it may raise
        super().__init__(parent, objectName="volumes", windowTitle=tr("Volumes and pressures"))
        self._path, self._dmas = path, dmas
        ours = _headings(bool(stored[0].keys() & list(_headings(True))[_FIRST_VOLUME:]) if stored else us)
        self._numbers, self._pressure = list(ours)[_FIRST_VOLUME:], list(ours)[_PRESSURE]
        # Columns that were added to the file elsewhere are kept.
        self._headings = ours | {name: name for row in stored[:1] for name in row if name and name not in ours}
        self._grid, self._fault = Grid(len(self._headings), objectName="volumes_grid"), plain_label()
        self._grid.setHorizontalHeaderLabels(list(self._headings.values()))
        self._grid.itemChanged.connect(self._mark)
        self._grid.fill([self._cells(row) for row in (*stored, *self._lacking(stored))])
        self._opened_with = self._grid.cells()
        self._build(replaces)

    def _build(self, replaces: str) -> None:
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
        self._grid.resizeColumnsToContents()
        for column in range(self._grid.columnCount()):
            self._grid.setColumnWidth(column, min(max(self._grid.columnWidth(column) + 6, 96), 200))
        self._grid.setCurrentCell(0, _FIRST_VOLUME)
        self._grid.setFocus()
        self.resize(1100, 560)

    def _cells(self, row: Row) -> list[str]:
        return [self._shown(name, row.get(name) or "") for name in self._headings]

    def _shown(self, name: str, text: str) -> str:
        try:
            return typed.written(float(text)) if name in self._numbers else text
        except ValueError:
            return text

    def _lacking(self, rows: Sequence[Row]) -> list[Row]:
        """A row for each DMA that the last period has none for. At first, that is last year."""
        last = _last(rows)
        days = [last.get(name) or "" for name in _DAYS] if rows else typed.period_after("", "")
        has = {row.get(_DMA) for row in rows if row.get("period_end") == last.get("period_end")}
        return [{_DMA: dma, **dict(zip(_DAYS, days))} for dma in self._dmas or [""] * (not rows) if dma not in has]

    def _add_period(self) -> None:
        """Each DMA keeps its pressure."""
        self._grid.end_editing()
        rows, first = self._rows(), self._grid.rowCount()
        days = dict(zip(_DAYS, typed.period_after(*(_last(rows).get(name) or "" for name in _DAYS))))
        pressures = {row[_DMA]: row[self._pressure] for row in rows if row[self._pressure]}
        dmas = self._dmas or list(dict.fromkeys(row[_DMA] or "" for row in rows if row[_DMA])) or [""]
        self._grid.append([self._cells({_DMA: dma, self._pressure: pressures.get(dma), **days}) for dma in dmas])
        self._grid.scrollToBottom()
        self._grid.setCurrentCell(first, _FIRST_VOLUME)
        self._grid.setFocus()

    def _read(self, name: str, text: str) -> str | None:
        """As the file holds it, or None if it cannot be read."""
        if text and name in self._numbers:
            return None if (value := typed.read_number(text)) is None else typed.plain(value)
        return typed.read_day(text) if text and name in _DAYS else text

    def _rows(self) -> list[dict[str, str | None]]:
        return [{name: self._read(name, text) for name, text in zip(self._headings, row)} for row in self._grid.cells()]

    def _mark(self, item: QTableWidgetItem) -> None:
        name = list(self._headings)[item.column()]
        wrong = self._read(name, item.text().strip()) is None
        self._grid.blockSignals(True)
        item.setBackground(QColor("#f6b6b0") if wrong else QBrush())
        item.setForeground(QColor("#222222") if wrong else QBrush())
        if name in self._numbers:
            item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._grid.blockSignals(False)

    def reject(self) -> None:
        """One Escape too many must not cost all that was typed."""
        self._grid.end_editing()
        answer, choices = QMessageBox.StandardButton.Discard, QMessageBox.StandardButton
        if self._grid.cells() != self._opened_with:
            buttons = choices.Save | choices.Discard | choices.Cancel
            answer = QMessageBox.question(self, "LeakMap", tr("Save what you have typed?"), buttons, choices.Save)
        if answer == choices.Save:
            self._save()
        elif answer == choices.Discard:
            super().reject()

    def _save(self) -> None:
        self._grid.end_editing()
        rows = self._rows()
        for row, column in (
            (r, c) for r, cells in enumerate(rows) for c, cell in enumerate(cells.values()) if cell is None
        ):
            self._grid.setCurrentCell(row, column)
            self._grid.setFocus()
            text = tr("Row {row}: “{text}” cannot be read. Write a number as {number}, and a day as 2024-03-31.")
            self._fault.setText(
                text.format(row=row + 1, text=self._grid.currentItem().text(), number=typed.written(1234.5))
            )
            return
        kept = [{name: cell or "" for name, cell in row.items()} for row in rows if any(map(row.get, self._numbers))]
        try:
            files.write_rows(
                self._path, [name for name in self._headings if any(row[name] for row in kept)] or [_DMA], kept
            )
            self.accept()
        except OSError as error:
            message = tr("{file} cannot be written: {cause}. Check its folder, and close it in other programs.")
            self._fault.setText(message.format(file=self._path.name, cause=error.strerror))


def _last(rows: Sequence[Row]) -> Row:
    return max(rows, key=lambda row: row.get("period_end") or "", default={})
