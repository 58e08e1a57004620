"""The panel's DMAs: their ranking at a date, in step with the selection on the map, and the chosen one's results."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QSplitter, QTextBrowser, QVBoxLayout, QWidget

from ..results import over_time, stand_in
from ..results.card import write_card, write_dated_card
from ..results.layers import layer_of
from ..results.over_time import When
from ..results.saved import Row, Saved, Unreadable, ranked_dmas
from ..text import tr
from .canvas import zoom_to
from .dma_list import listed
from .period_bar import PeriodBar
from .rows import RowTable
from .what_if_box import WhatIfBox


class DmaTab(QWidget):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas, self._layer_id, self._syncing = canvas, "", False
        self._saved: Saved | None = None
        self._latest: list[Row] = []
        self._shapes: dict[str, QgsGeometry] = {}
        self._period, self._what_if = PeriodBar(), WhatIfBox()
        self._table, self._card = RowTable("dmas"), QTextBrowser(objectName="card", openLinks=False)
        self._card.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._period.changed.connect(self._go_to_date)
        self._table.chosen.connect(self._show)
        halves = QSplitter(Qt.Orientation.Vertical)
        halves.addWidget(self._table)
        halves.addWidget(self._card)
        halves.setSizes([290, 460])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.setSpacing(2)
        layout.addWidget(self._period)
        layout.addWidget(halves, 1)
        layout.addWidget(self._what_if)

    def fill(self, saved: Saved | None) -> None:
        """The DMA that was chosen stays chosen. So does the date, while the result is the same."""
        latest, before = ranked_dmas(saved) if saved else [], self._saved
        same = saved and before and (saved.path, saved.record, latest) == (before.path, before.record, self._latest)
        if same and stand_in.current() is not None:
            return
        self._saved, self._latest, self._shapes = saved, latest, {}
        self._period.fill(saved)
        self._go_to_date()

    def _go_to_date(self) -> None:
        chosen, when = (self._table.current() or {}).get("dma_id"), self._period.when
        if (layer := self._layer()) is not None:
            layer.selectionChanged.disconnect(self._follow_map)
        rows, layer = self._latest, layer_of(self._saved, "dmas") if self._saved else None
        if self._saved is None or when == When():
            stand_in.withdraw()
        else:
            rows = over_time.at(self._saved, self._latest, when)
            layer = self._map(self._saved, rows)
        self._layer_id, self._syncing = "" if layer is None else layer.id(), True
        self._table.fill(*listed(rows, when))
        self._table.choose(lambda row: row["dma_id"] == chosen)
        self._show(self._table.current())
        self._syncing = False
        if layer is not None:
            layer.selectionChanged.connect(self._follow_map)
            if (dma := self._table.current()) is not None:
                self._select(dma)

    def _map(self, saved: Saved, rows: list[Row]) -> QgsVectorLayer | None:
        self._shapes = self._shapes or stand_in.shapes_of(saved, self._latest)
        if rows[0]["since"]:
            table, title = "changes", tr("Change, {since} to {as_of}")
            features = [row["compared"] | {name: row[name] for name in ("dma_id", "dma_name")} for row in rows]
        else:
            table, title, features = "timeline", tr("ILI to {as_of}"), rows
        stand_in.show(saved, table, title.format(**rows[0]), features, self._shapes)
        return stand_in.current()

    def _layer(self) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self._layer_id)

    def _follow_map(self) -> None:
        if not self._syncing and (layer := self._layer()) is not None:
            self._syncing, selected = True, {feature["dma_id"] for feature in layer.selectedFeatures()}
            self._table.choose(lambda row: row["dma_id"] in selected)
            self._syncing = False

    def _show(self, dma: Row | None) -> None:
        if dma is None or self._saved is None:
            self._what_if.fill(None)
            self._card.setPlainText(tr("Choose a DMA here or on the map.") if self._table.topLevelItemCount() else "")
            return
        try:
            is_latest = "as_of" not in dma
            write = write_card if is_latest else write_dated_card
            write(self._card.document(), self._saved, dma, self._card.palette().text().color())
            self._card.verticalScrollBar().setValue(0)
            starts = self._saved.rows("what_if", dma_id=dma["dma_id"]) if is_latest else []
            self._what_if.fill(starts[0] if starts else None)
            if not self._syncing:
                self._select(dma)
                zoom_to(self._canvas, self._saved, self._saved.shape_of(dma), flash=not dma["geom"])
        except Unreadable as error:
            self._card.setPlainText(str(error))

    def _select(self, dma: Row) -> None:
        if (layer := self._layer()) is not None:
            self._syncing = True
            layer.selectByIds([each.id() for each in layer.getFeatures() if each["dma_id"] == dma["dma_id"]])
            self._syncing = False
