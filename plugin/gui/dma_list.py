"""The columns of the list of DMAs: for the work list, an earlier date, a change, or a result with no ILI."""

from __future__ import annotations

from ..results.card import action_name, change_name
from ..results.measures import measure
from ..results.over_time import When
from ..results.saved import Row
from ..text import tr


def listed(dmas: list[Row], when: When) -> tuple[list[Row], dict[str, str]]:
    """The rows, and the heading of each column to show."""
    rows = [dma | _cells(dma) for dma in dmas]
    names, ili = {"dma_id": tr("DMA"), "dma_name": tr("Name")}, {"ili": tr("ILI"), "band": tr("Band")}
    if when.since:
        return rows, names | {"before": tr("Before"), "after": tr("After"), "verdict": tr("Change")}
    if when.as_of:
        return rows, names | ili | {"nrw_supplied_pct": tr("NRW (%)")}
    if any(row.get("ili") is not None for row in rows):
        return rows, {"rank": "#", **names, **ili, "todo": tr("Action")}
    length = tr("Mains ({unit})").format(unit=measure(rows[0] if rows else {}, "mains_km")[1])
    return rows, names | {"length": length, "connections": tr("Connections"), "failures": tr("Failures")}


def _cells(dma: Row) -> Row:
    band, compared = dma.get("ili_band"), dma.get("compared", {})
    return {
        "band": f"{band}?" if band and not dma["band_certain"] else band,
        "todo": action_name(dma.get("action")) or None,
        "length": measure(dma, "mains_km")[0],
        "before": compared.get("ili_first"),
        "after": compared.get("ili_last"),
        "verdict": change_name(compared["change"]) if compared else None,
    }
