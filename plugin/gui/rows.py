"""A sortable table of rows from a result. Its cells are plain text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

from qgis.PyQt.QtCore import QCollator, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTreeWidget, QTreeWidgetItem

from ..results.measures import number
from ..results.pictures import BAND_FILLS
from ..results.saved import Row

_WIDEST = 170


def _text(column: str, value: Any) -> str:
    return number(value, 1 if column.endswith("_pct") else None)


class _Item(QTreeWidgetItem):
    def __init__(self, row: Row, columns: Iterable[str], collator: QCollator) -> None:
        self.row, self._values, self._collator = row, [row.get(column) for column in columns], collator
        super().__init__([_text(column, value) for column, value in zip(columns, self._values)])
        for index, (column, value) in enumerate(zip(columns, self._values)):
            if isinstance(value, (int, float)) and index:  # a rank must not run into the id beside it
                self.setTextAlignment(index, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            elif isinstance(value, str) and column != "band":
                self.setToolTip(index, f"<qt>{escape(value)}</qt>")  # it may be cut short
            elif column == "band" and value:
                swatch = QPixmap(10, 12)  # a dark theme would ignore the cell's background
                swatch.fill(QColor(BAND_FILLS[value[0]]))
                icon = QIcon(swatch)
                icon.addPixmap(swatch, QIcon.Mode.Selected)  # or the chosen row would tint it
                self.setIcon(index, icon)

    def __lt__(self, other: Any) -> bool:
        """Numbers by value, and DMA 2 before DMA 10. Empty cells come last, whichever way it is sorted."""
        header = self.treeWidget().header()
        ours, theirs = (item._values[header.sortIndicatorSection()] for item in (self, other))
        if ours is None or theirs is None:
            first = theirs if header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder else ours
            return first is not None
        return bool(self._collator.compare(ours, theirs) < 0 if isinstance(ours, str) else ours < theirs)


class RowTable(QTreeWidget):
    chosen = pyqtSignal(object)
    """The row that is now selected, or None."""

    def __init__(self, name: str) -> None:
        super().__init__(objectName=name, rootIsDecorated=False, uniformRowHeights=True, alternatingRowColors=True)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.itemSelectionChanged.connect(self._announce)

    def fill(self, rows: list[Row], headings: Mapping[str, str]) -> None:
        """Columns that are empty throughout are left out."""
        columns = [column for column in headings if any(row.get(column) is not None for row in rows)]
        collator = QCollator()
        collator.setNumericMode(True)
        self.setSortingEnabled(False)
        self.clear()
        self.setColumnCount(len(columns))
        self.setHeaderLabels([headings[column] for column in columns])
        self.addTopLevelItems([_Item(row, columns, collator) for row in rows])
        self.header().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.header().setSortIndicatorShown(False)  # its arrow would take the room of a narrow column
        self.header().setStretchLastSection(False)
        self.header().resizeSections(QHeaderView.ResizeMode.ResizeToContents)
        for index in range(len(columns)):
            self.setColumnWidth(index, min(self.columnWidth(index) + 4, _WIDEST))
        self.header().setStretchLastSection(bool(columns) and any(isinstance(row[columns[-1]], str) for row in rows))

    def current(self) -> Row | None:
        return next((item.row for item in self.selectedItems()), None)

    def choose(self, wanted: Callable[[Row], bool]) -> None:
        items = map(self.topLevelItem, range(self.topLevelItemCount()))
        if (item := next((item for item in items if wanted(item.row)), None)) is not None:
            self.setCurrentItem(item)
        else:
            self.clearSelection()

    def step(self, by: int) -> None:
        if count := self.topLevelItemCount():
            at = self.indexOfTopLevelItem(self.currentItem()) if self.selectedItems() else -1 if by > 0 else 0
            self.setCurrentItem(self.topLevelItem((at + by) % count))

    def _announce(self) -> None:
        self.chosen.emit(self.current())
