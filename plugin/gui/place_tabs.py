"""The panel's hotspots and findings: lists to step through, each row with a place on the map."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsGeometry
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPlainTextEdit, QPushButton, QVBoxLayout, QWidget

from ..results.measures import FOOT_M, number
from ..results.saved import Row, Saved, Unreadable, geometry
from ..text import tr
from .canvas import zoom_to
from .rows import RowTable

_MOST_ROWS, _MOST_MAINS = 2000, 50


class _PlaceTab(QWidget):
    def __init__(self, name: str, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self._saved: Saved | None = None
        self._caption = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self._table, self._detail = RowTable(name), QPlainTextEdit(objectName=f"{name}_detail", readOnly=True)
        self._table.chosen.connect(self._show)
        buttons = QHBoxLayout()
        buttons.addWidget(QPushButton(tr("Previous"), clicked=lambda: self._table.step(-1)))
        buttons.addWidget(QPushButton(tr("Next"), clicked=lambda: self._table.step(1)))
        layout = QVBoxLayout(self)
        layout.addWidget(self._caption)
        layout.addWidget(self._table, 3)
        layout.addLayout(buttons)
        layout.addWidget(self._detail, 1)

    def _list(self, saved: Saved | None, caption: str, rows: list[Row], headings: Mapping[str, str]) -> None:
        self._saved = saved
        self._caption.setText(caption)
        self._table.fill(rows, headings)
        self._detail.clear()

    def _describe(self, row: Row) -> str:
        raise NotImplementedError

    def _shape(self, saved: Saved, row: Row) -> QgsGeometry:
        return geometry(row)

    def _show(self, row: Row | None) -> None:
        if row is None or self._saved is None:
            return
        self._detail.setPlainText(
            self._describe(row) + ("" if row["geom"] else "\n" + tr("It has no place on the map."))
        )
        try:
            zoom_to(self._canvas, self._saved, self._shape(self._saved, row))
        except Unreadable as error:
            self._detail.setPlainText(str(error))


class HotspotTab(_PlaceTab):
    _unit: tuple[str, float]
    """Of length, and its size in metres."""

    def fill(self, saved: Saved | None, hotspots: Saved | None) -> None:
        source = hotspots or saved
        self._unit = ("ft", FOOT_M) if source and source.record.get("setting.units") == "us" else ("m", 1)
        length = tr("Length ({unit})").format(unit=self._unit[0])
        headings = {"dma_id": tr("DMA"), "failures": tr("Failures"), "length": length}
        if hotspots:
            rows = self._with_length(hotspots.rows("hotspots", most=_MOST_ROWS))
            caption = tr("Stretches that fail more than chance allows, from {file}: {count}")
            if any(row.get("active") is not None for row in rows):
                words = {1: tr("yes"), 0: tr("no"), None: None}
                rows = [row | {"is_active": words[row["active"]]} for row in rows]
                active = sum(bool(row["active"]) for row in rows)
                caption += ". " + tr("Active ones come first: {active}.").format(active=active)
            headings = {
                "hotspot_id": "#",
                "is_active": tr("Active"),
                "expected_per_year": tr("Next year"),
                **headings,
                "connections": tr("Connections"),
                "streets": tr("Streets"),
            }
            self._list(hotspots, caption.format(file=hotspots.path.name, count=len(rows)), rows, headings)
            return
        rows = saved.rows("mains", "failures DESC", _MOST_MAINS) if saved and saved.job == "score" else []
        rows = self._with_length([row for row in rows if (row["failures"] or 0) > 1])
        caption = tr("To tell true hotspots from chance, run Plugins > LeakMap > Find burst hotspots.")
        self._list(saved, (tr("The mains that failed most.") + " ") * bool(rows) + caption, rows, headings)

    def _with_length(self, rows: list[Row]) -> list[Row]:
        return [row | {"length": row["length_m"] / self._unit[1], "unit": self._unit[0]} for row in rows]

    def _describe(self, row: Row) -> str:
        names = ("failures", "length", "unit", "expected_failures", "last_failure")
        values = {name: number(row.get(name)) for name in names}
        if "q_value" not in row:
            return tr("{failures} failures on {length} {unit} of main.").format(**values)
        text = tr("{failures} failures on {length} {unit}, where chance would give {expected_failures} (q = {q:.2g}).")
        last = tr("The last was on {last_failure}.") if row["last_failure"] else ""
        lines = [f"{text} {last}".format(**values, q=row["q_value"])]
        if row.get("expected_per_year") is not None:  # not in results of the first release
            rates = {name: number(row[f"expected_per_year{name}"]) for name in ("", "_low", "_high")}
            expected = tr("Expected: {rate} a year ({low} to {high}).")
            lines.append(expected.format(rate=rates[""], low=rates["_low"], high=rates["_high"]))
        for label, column in ((tr("By year: {text}"), "failures_by_year"), (tr("Streets: {text}"), "streets")):
            lines += [label.format(text=row[column])] if row.get(column) else []
        material = f" ({row['material']})" if row["material"] else ""
        return "\n".join([*lines, tr("Mains: {ids}").format(ids=row["asset_ids"]) + material])
