"""The panel's DMAs: their ranking, in step with the selection on the map, and the chosen one's results."""

from __future__ import annotations

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QSplitter, QTextBrowser

from ..results.card import action_name, write_card
from ..results.layers import layer_of
from ..results.saved import Row, Saved, Unreadable, ranked_dmas
from ..text import tr
from .canvas import zoom_to
from .rows import RowTable


class DmaTab(QSplitter):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._canvas, self._layer_id, self._syncing = canvas, "", False
        self._saved: Saved | None = None
        self._table, self._card = RowTable("dmas"), QTextBrowser(objectName="card", openLinks=False)
        self._table.chosen.connect(self._show)
        self.addWidget(self._table)
        self.addWidget(self._card)
        self.setSizes([230, 460])

    def fill(self, saved: Saved | None) -> None:
        """The DMA that was chosen stays chosen."""
        before = (self._table.current() or {}).get("dma_id")
        if (layer := self._layer()) is not None:
            layer.selectionChanged.disconnect(self._follow_map)
        self._saved, self._layer_id, self._syncing = saved, "", True
        rows = ranked_dmas(saved) if saved else []
        for row in rows:
            unsure = row.get("ili_band") and not row["band_certain"]
            row["band"], row["todo"] = (
                f"{row['ili_band']}?" if unsure else row.get("ili_band"),
                action_name(row.get("action")) or None,
            )
        headings = {"rank": "#", "dma_id": tr("DMA"), "ili": tr("ILI"), "band": tr("Band"), "todo": tr("Action")}
        if not any(row.get("ili") is not None for row in rows):
            headings = {
                "dma_id": tr("DMA"),
                "mains_km": tr("Mains (km)"),
                "connections": tr("Connections"),
                "failures": tr("Failures"),
            }
        self._table.fill(rows, headings)
        self._table.choose(lambda row: row["dma_id"] == before)
        self._show(self._table.current())
        self._syncing = False
        if saved and (layer := layer_of(saved, "dmas")) is not None:
            self._layer_id = layer.id()
            layer.selectionChanged.connect(self._follow_map)

    def _layer(self) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self._layer_id)

    def _follow_map(self) -> None:
        if not self._syncing and (layer := self._layer()) is not None:
            self._syncing, selected = True, set(layer.selectedFeatureIds())
            self._table.choose(lambda row: row["fid"] in selected)
            self._syncing = False

    def _show(self, dma: Row | None) -> None:
        if dma is None or self._saved is None:
            self._card.setPlainText(tr("Choose a DMA here or on the map.") if self._table.topLevelItemCount() else "")
            return
        try:
            write_card(self._card.document(), self._saved, dma, self._card.palette().text().color())
            self._card.verticalScrollBar().setValue(0)
            if not self._syncing:
                self._select_on_map(self._saved, dma)
        except Unreadable as error:
            self._card.setPlainText(str(error))

    def _select_on_map(self, saved: Saved, dma: Row) -> None:
        if (layer := self._layer()) is not None:
            self._syncing = True
            layer.selectByIds([dma["fid"]])
            self._syncing = False
        zoom_to(self._canvas, saved, saved.shape_of(dma), flash=not dma["geom"])
