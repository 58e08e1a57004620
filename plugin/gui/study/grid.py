"""A table that takes keys and the clipboard as a spreadsheet does."""

from __future__ import annotations

import csv
from typing import Any

from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QAbstractItemDelegate, QApplication, QStyledItemDelegate, QTableWidget, QTableWidgetItem

from ...study import typed

Cells = list[list[str]]
_Key, _Standard = Qt.Key, QKeySequence.StandardKey
_ENTER, _TAB = (_Key.Key_Return, _Key.Key_Enter), (_Key.Key_Tab, _Key.Key_Backtab)


def _clipboard() -> Cells:
    """Without a row of headings."""
    lines = QApplication.clipboard().text().splitlines()
    rows = [[cell.strip() for cell in row] or [""] for row in csv.reader(lines, delimiter="\t")]
    figures = [any(typed.read_number(cell) is not None or typed.read_day(cell) for cell in row) for row in rows[:2]]
    return rows[1:] if figures == [False, True] and len(rows[0]) > 1 and all(rows[0]) else rows


class _Editing(QStyledItemDelegate):
    """Keys that leave a cell end its editing, and go to the grid."""

    def eventFilter(self, editor: QObject, event: Any) -> bool:
        if event.type() == QEvent.Type.KeyPress:
            pastes_block = event.matches(_Standard.Paste) and sum(map(len, _clipboard())) > 1
            if pastes_block or event.key() in (*_ENTER, *_TAB, _Key.Key_Up, _Key.Key_Down):
                self.commitData.emit(editor)
                self.closeEditor.emit(editor, QAbstractItemDelegate.EndEditHint.NoHint)
                self.parent().keyPressEvent(event)
                return True
        return bool(super().eventFilter(editor, event))


class Grid(QTableWidget):
    def __init__(self, columns: int, **properties: Any) -> None:
        super().__init__(0, columns, **properties)
        self.setItemDelegate(_Editing(self))
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self._earlier: list[Cells] = []
        self._tabbed_from: int | None = None

    def cells(self) -> Cells:
        rows = [[self.item(row, column) for column in range(self.columnCount())] for row in range(self.rowCount())]
        return [[item.text().strip() if item else "" for item in row] for row in rows]

    def put(self, places: dict[tuple[int, int], str]) -> None:
        """As one step to undo. Rows are added as needed."""
        self._earlier.append(self.cells())
        self._write(places)

    def end_editing(self) -> None:
        current = self.currentIndex()
        self.setCurrentItem(None)
        self.setCurrentIndex(current)

    def commitData(self, editor: Any) -> None:
        before = self.cells()
        super().commitData(editor)
        if before != self.cells():
            self._earlier.append(before)

    def mousePressEvent(self, event: Any) -> None:
        self._tabbed_from = None
        super().mousePressEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, column = event.key(), self.currentColumn()
        if key in _TAB and self._tabbed_from is None:
            self._tabbed_from = column
        elif key in (_Key.Key_Left, _Key.Key_Right, _Key.Key_Up, _Key.Key_Down):
            self._tabbed_from = None
        if key in _ENTER:
            self._step_down(-1 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1)
        elif event.matches(_Standard.Paste):
            self._paste(_clipboard())
        elif event.matches(_Standard.Undo):
            self._undo()
        elif event.matches(_Standard.Copy):
            self._copy()
        elif event.matches(_Standard.Cut) or key in (_Key.Key_Delete, _Key.Key_Backspace):
            if event.matches(_Standard.Cut):
                self._copy()
            self.put(dict.fromkeys(self._selected(), ""))
        else:
            super().keyPressEvent(event)

    def _step_down(self, by: int) -> None:
        """After Tab, to the column where that began. Below the last row that is filled, there is a new one."""
        row = max(self.currentRow() + by, 0)
        column, self._tabbed_from = self.currentColumn() if self._tabbed_from is None else self._tabbed_from, None
        if row == self.rowCount() and any(map(any, self.cells()[-1:])):
            self.setRowCount(row + 1)
        self.clearSelection()
        self.setCurrentCell(min(row, self.rowCount() - 1), column)

    def _selected(self) -> list[tuple[int, int]]:
        return sorted((index.row(), index.column()) for index in self.selectedIndexes())

    def _copy(self) -> None:
        cells, chosen = self.cells(), self._selected()
        rows, columns = (sorted({place[axis] for place in chosen}) for axis in (0, 1))
        QApplication.clipboard().setText("\n".join("\t".join(cells[row][each] for each in columns) for row in rows))

    def _paste(self, rows: Cells) -> None:
        """One value fills every selected cell. A block begins at the corner of the range that was selected last."""
        ranges = self.selectedRanges()
        corner = (ranges[-1].topRow(), ranges[-1].leftColumn()) if ranges else (0, 0)
        if [len(row) for row in rows] == [1]:
            self.put(dict.fromkeys(self._selected() or [corner], rows[0][0]))
        else:
            self.put(_placed(rows, *corner))

    def _undo(self) -> None:
        if self._earlier:
            cells = self._earlier.pop()
            self.setRowCount(len(cells))
            self._write(_placed(cells, 0, 0))

    def _write(self, places: dict[tuple[int, int], str]) -> None:
        self.setRowCount(max([self.rowCount(), *(row + 1 for row, _ in places)]))
        for (row, column), text in places.items():
            if column < self.columnCount():
                self.setItem(row, column, QTableWidgetItem(text))

    def fill(self, rows: Cells) -> None:
        """What it starts with, which cannot be undone."""
        self._write(_placed(rows, 0, 0))

    def append(self, rows: Cells) -> None:
        self.put(_placed(rows, self.rowCount(), 0))


def _placed(rows: Cells, top: int, left: int) -> dict[tuple[int, int], str]:
    return {(top + r, left + c): text for r, row in enumerate(rows) for c, text in enumerate(row)}
