"""The DMAs of a score at an earlier date, and their change between two dates, as the engine stored them."""

from __future__ import annotations

from dataclasses import dataclass

from .saved import Row, Saved


@dataclass(frozen=True)
class When:
    as_of: str | None = None
    """None for each DMA's latest."""
    since: str | None = None
    """The date to compare with."""


def dates(saved: Saved) -> list[str]:
    """In order. There are none in a result with one period, or of the first release."""
    return sorted(saved.counts("timeline", "as_of"))


def comparable(saved: Saved, as_of: str) -> list[str]:
    return sorted(saved.counts("changes", "since", as_of=as_of))


def at(saved: Saved, latest: list[Row], when: When) -> list[Row]:
    """A row for each of `latest`, with nothing of it but its names and shape. `compared` has its row of `changes`."""
    as_of = when.as_of or dates(saved)[-1]
    figures = {row["dma_id"]: row for row in saved.rows("timeline", as_of=as_of)}
    changes = {row["dma_id"]: row for row in saved.rows("changes", as_of=as_of, since=when.since)}
    rows = []
    for dma in latest:
        row = figures.get(dma["dma_id"], {}) | {name: dma.get(name) for name in ("dma_id", "dma_name", "geom")}
        rows.append(row | {"as_of": as_of, "since": when.since, "compared": changes.get(dma["dma_id"], {})})
    if when.since:
        return sorted(rows, key=lambda row: _highest_first(row["compared"].get("ili_change")))
    return sorted(rows, key=lambda row: _highest_first(row.get("ili")))


def _highest_first(value: float | None) -> tuple[bool, float]:
    return value is None, -(value or 0)
