"""Choose the date that the map and the list show, and another to compare it with."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QToolButton, QWidget

from ..results import over_time
from ..results.over_time import When
from ..results.saved import Saved, Unreadable
from ..text import tr
from .widgets import narrow_combo


class PeriodBar(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._saved: Saved | None = None
        self._dates: list[str] = []
        self._as_of = narrow_combo(objectName="period", activated=self._choose)
        self._as_of.setToolTip(tr("The twelve months up to this date, or else the period that ends on it"))
        self._since = narrow_combo(objectName="since", activated=self._choose)
        self._earlier = QToolButton(objectName="earlier", arrowType=Qt.ArrowType.LeftArrow, toolTip=tr("Earlier"))
        self._later = QToolButton(objectName="later", arrowType=Qt.ArrowType.RightArrow, toolTip=tr("Later"))
        self._earlier.clicked.connect(lambda: self._step(1))
        self._later.clicked.connect(lambda: self._step(-1))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        for widget, stretch in ((self._earlier, 0), (self._as_of, 1), (self._later, 0), (self._since, 2)):
            row.addWidget(widget, stretch)
        self.hide()

    @property
    def when(self) -> When:
        return When(self._as_of.currentData(), self._since.currentData())

    def fill(self, saved: Saved | None) -> None:
        """Back to the latest."""
        self._saved, self._dates = saved, over_time.dates(saved) if saved else []
        self._as_of.clear()
        self._since.clear()
        self.setVisible(bool(self._dates))
        if self._dates:
            self._as_of.addItem(tr("Latest"))
            for day in reversed(self._dates[:-1]):
                self._as_of.addItem(tr("To {day}").format(day=day), day)
            self._offer_comparisons()

    def _step(self, by: int) -> None:
        self._as_of.setCurrentIndex(self._as_of.currentIndex() + by)
        self._choose()

    def _choose(self) -> None:
        try:
            self._offer_comparisons()
        except Unreadable:
            self.fill(None)
        self.changed.emit()

    def _offer_comparisons(self) -> None:
        when = self.when
        self._since.clear()
        self._since.addItem(tr("Show the ILI"))
        for day in reversed(over_time.comparable(self._saved, when.as_of or self._dates[-1]) if self._saved else []):
            self._since.addItem(tr("Change since {day}").format(day=day), day)
        self._since.setCurrentIndex(max(self._since.findData(when.since), 0))
        self._earlier.setEnabled(self._as_of.currentIndex() < self._as_of.count() - 1)
        self._later.setEnabled(self._as_of.currentIndex() > 0)
