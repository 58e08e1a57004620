"""The panel's findings: their kinds by rank, and those of the chosen kind, in a list and on the map."""

from __future__ import annotations

from qgis.core import QgsGeometry
from qgis.gui import QgsMapCanvas

from ..results.layers import draw_findings
from ..results.measures import number
from ..results.saved import Row, Saved, Unreadable, geometry
from ..text import tr
from .place_tabs import _MOST_ROWS, _PlaceTab
from .rows import RowTable


class FindingTab(_PlaceTab):
    def __init__(self, name: str, canvas: QgsMapCanvas) -> None:
        super().__init__(name, canvas)
        self._all: list[Row] = []
        self._kinds = RowTable("kinds")
        self._kinds.chosen.connect(self._choose_kind)
        self.layout().insertWidget(0, self._kinds, 4)
        self.layout().setStretchFactor(self._detail, 2)
        self.layout().setContentsMargins(2, 2, 2, 2)

    def fill(self, saved: Saved | None) -> int:
        """Returns how many kinds there are."""
        kinds, before = _kinds(saved) if saved else [], self._saved
        if not (saved and before and (saved.path, saved.record, kinds) == (before.path, before.record, self._all)):
            self._kinds.clearSelection()
            self._saved, self._all = saved, kinds
            headings = {"what": tr("Kind"), "source": tr("Input"), "findings": tr("Count"), "share": tr("% of it")}
            self._kinds.fill(kinds, headings)
            self._list_kind(None)
        return len(kinds)

    def _choose_kind(self, kind: Row | None) -> None:
        self._list_kind(kind)
        if self._saved is not None:
            draw_findings(self._saved, kind)

    def _list_kind(self, kind: Row | None) -> None:
        rows, caption = [], ""
        if self._saved is not None and kind is None:
            choose = tr("Choose a kind to list it and draw it. The first can move a result most.")
            caption = choose if self._all else tr("Nothing doubtful was found.")
        elif self._saved is not None and kind is not None:
            try:
                which = {name: kind[name] for name in ("kind", "input") if name in kind}
                rows, caption = self._saved.rows("findings", most=_MOST_ROWS, **which), _caption(kind)
            except Unreadable as error:
                caption = str(error)
        self._list(self._saved, caption, rows, {"dma_id": tr("DMA"), "feature": tr("Feature"), "detail": tr("Doubt")})
        if rows:
            self._detail.setPlainText(rows[0]["remedy"])

    def _shape(self, saved: Saved, row: Row) -> QgsGeometry:
        """A finding about a whole DMA is drawn as a point, but the map goes to the DMA."""
        of_a_dma = row["dma_id"] is not None and (row["input"] == "balance" or row["feature"] in (None, row["dma_id"]))
        dmas = saved.rows("dmas", dma_id=row["dma_id"]) if of_a_dma else []
        return saved.shape_of(dmas[0]) if dmas else geometry(row)

    def _describe(self, row: Row) -> str:
        return f"{row['place']}: {row['detail']}\n{row['remedy']}"


def _kinds(saved: Saved) -> list[Row]:
    """The first release did not rank them. Its findings come with the most severe first."""
    kinds = saved.rows("finding_kinds") or [
        {"kind": kind, "findings": count} for kind, count in saved.counts("findings", "kind").items()
    ]
    for row in kinds:
        row["what"] = row["kind"].capitalize().replace("_", " ").replace("dma", "DMA").replace("Dma", "DMA")
        row["source"] = row["input"].replace("_", " ").replace("dmas", "DMAs") if row.get("input") else None
        share = row.get("concerns_pct")
        row["share"] = share if share is None or share < 1 else round(share)
    return kinds


def _caption(kind: Row) -> str:
    effects = {
        "a result is missing": tr("A result is missing because of this."),
        "the results": tr("This can move the results."),
        "failure rates": tr("This can move the failure rates."),
        "nothing, if it is right": tr("LeakMap made a choice that you should know of."),
    }
    more = tr("The first {count} are listed.").format(count=number(_MOST_ROWS)) * (kind["findings"] > _MOST_ROWS)
    return f"{effects.get(kind.get('can_move', ''), '')} {more}".strip()
