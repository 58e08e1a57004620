"""A DMA's night flow, night by night, with its bursts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from leakmap.outputs.styles import BLUES, BURST, MENDED
from leakmap.reports.shown import Shown
from leakmap.reports.svg import Plot, tag

_COLUMN = "night_flow_m3_h"
_LONGEST_BRIDGED_DAYS = 7


class NightCharts:
    def __init__(self, tables: Mapping[str, pd.DataFrame], shown: Shown) -> None:
        none = pd.DataFrame(columns=["dma_id", _COLUMN])
        self._nights = dict(list(tables.get("nights", none).dropna(subset=_COLUMN).groupby("dma_id")))
        self._bursts = dict(list(tables.get("bursts", none).groupby("dma_id")))
        self._shown = shown

    def of(self, dma_id: str) -> Markup:
        if len(nights := self._nights.get(dma_id, pd.DataFrame())) < 2:
            return Markup()
        first, flow = nights["date"].min(), self._shown.convert(nights[_COLUMN].to_numpy(), _COLUMN)
        days = (nights["date"] - first).dt.days.to_numpy()
        plot = Plot((0, days.max()), flow, self._shown.label(_COLUMN), size=(900, 170))
        bursts = self._bursts[dma_id].to_dict("records") if dma_id in self._bursts else []
        for burst in bursts:
            self._mark(plot, burst, first, days.max())
        for part in np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > _LONGEST_BRIDGED_DAYS) + 1):
            drawn = np.append(part, part[-1])  # so that a lone night is a dot
            plot.line(days[drawn], flow[drawn], stroke=BLUES[2], stroke_width=1.5, stroke_linecap="round")
        marks = np.unique(np.linspace(0, days.max(), 11)[1::2].round())
        plot.x_ticks(marks, (f"{first + pd.Timedelta(days=mark):%Y-%m-%d}" for mark in marks))
        return plot.svg()

    def _mark(self, plot: Plot, burst: Mapping[str, Any], first: pd.Timestamp, last: int) -> None:
        """A band over the nights that it ran. A repair of what no step began is a line."""
        runs = pd.isna(burst["burst_end"])
        end = last if runs else (burst["burst_end"] - first).days
        start = end if pd.isna(burst["burst_start"]) else (burst["burst_start"] - first).days
        size = f"{self._shown.text(burst['burst_m3_h'], 'burst_m3_h')} {self._shown.unit('burst_m3_h')}"
        hint = f"{size}, " + (
            f"since {burst['burst_start']:%Y-%m-%d}" if runs else f"mended {burst['burst_end']:%Y-%m-%d}"
        )
        left, top, colour = plot.x(start), plot.y(plot.y_range[1]), BURST if runs else MENDED
        box = {"x": left, "y": top, "height": plot.y(plot.y_range[0]) - top, "fill": colour}
        plot.parts.append(tag("rect", tag("title", hint), **box, width=plot.x(end) - left, fill_opacity=0.18))
        plot.parts.append(tag("rect", tag("title", hint), **box | {"x": plot.x(start if runs else end) - 1}, width=2))
        plot.label(start if runs else end, plot.y_range[1], "burst" if runs else "mended", (-4,))
