"""Which layers each map of the report shows, and its legend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from leakmap.arrays import Geometries, Ints
from leakmap.outputs.styles import (
    BAND_FILLS,
    BAND_LINES,
    DISTINCT,
    GREY,
    GREY_LINE,
    INACTIVE,
    RENEWAL_LINES,
    VIOLETS,
    renewal_steps,
    spans,
)
from leakmap.reports.charts import band_colour
from leakmap.reports.maps import PLAIN_MAIN, Key, Map, ground_for, rate_classes, towns
from leakmap.reports.shown import Shown

_WIDE, _TOWN, _SMALL = (900, 700), (900, 460), (440, 300)
_STROKES_IN_SMALL_MAPS = 300_000
_MOST_NAMED, _MOST_RANKED = 30, 15
_HOTSPOT = Key("Hotspot", VIOLETS[1], 9)
_INACTIVE = Key("No longer active", INACTIVE, 7)
_OTHER_MAIN = Key("Other mains", GREY_LINE, 0.7)


@dataclass(frozen=True)
class View:
    svg: Markup
    legends: dict[str, list[Key]]


class Views:
    def __init__(self, tables: Mapping[str, pd.DataFrame], band_edges: Sequence[float], shown: Shown) -> None:
        self._shown, self._per = shown, f"per {'mile' if shown.us else 'km'} and year"
        names = ("dmas", "mains", "segments", "hotspots", "renewal", "inlets")
        drawn = {name: tables[name] for name in names if name in tables}
        self._tables, self._edges, self._ground = tables, band_edges, ground_for(drawn.values())
        self._to_scale = bool(self._ground and self._ground.home)
        self._shapes = {name: self._on_ground(frame) for name, frame in drawn.items()}
        mains = tables.get("mains", pd.DataFrame({"dma_id": []}))
        self._mains = self._shapes.get("mains", np.empty(0, object))
        self._of_dma = mains.groupby("dma_id").indices
        self._rate, self._rate_keys = rate_classes(
            mains.get("failure_density", pd.Series(np.nan, mains.index)), shown.us
        )

    def _on_ground(self, frame: gpd.GeoDataFrame) -> Geometries:
        shapes = frame.geometry.to_numpy()
        return self._ground.geometry_from(shapes, frame.crs) if self._ground else shapes

    def _map(self, size: Sequence[int], *extent: Geometries) -> Map | None:
        shapes = np.concatenate(extent)
        if self._ground is None or pd.isna(shapes).all():
            return None
        return Map(shapes, size[0], size[1], self._to_scale, self._shown.us)

    def _mains_of(self, name: str) -> Any:
        return self._of_dma.get(name, np.empty(0, int))

    def scores(self) -> View | None:
        """DMAs by band, and mains by failure density. With no polygons, the mains take the bands."""
        dmas, areas = self._tables["dmas"], self._shapes["dmas"]
        boxes = np.array([self._box(position) or shapely.Polygon() for position in range(len(dmas))])
        groups = towns(shapely.bounds(boxes))
        if self._ground is None or not groups:
            return None
        texts = [f"{band}: ILI {span}" for band, span in zip("ABCD", spans(self._edges), strict=True)] + ["No band"]
        if pd.isna(areas).all():
            keys = [Key(text, colour, 1.6) for text, colour in zip(texts, (*BAND_LINES, GREY_LINE), strict=True)]
            index = pd.Index(list("ABCD")).get_indexer(self._tables["mains"]["ili_band"]) % len(keys)
            legends = {"ILI band": keys}
        else:
            index, keys = self._rate, self._rate_keys
            fills = [Key(*pair) for pair in zip(texts, (*BAND_FILLS, GREY), strict=True)]
            legends = {"ILI band": [*fills, Key("Band uncertain", "url(#hatch)")]}
            if len(self._mains):
                legends[f"Failures {self._per}" if len(keys) > 1 else "Network"] = keys
        size = _WIDE if len(groups) == 1 else _TOWN
        maps = [
            self._town(Map(boxes[group], *size, self._to_scale, self._shown.us), group, index, keys) for group in groups
        ]
        return View(Markup().join(maps), legends)

    def _box(self, position: int) -> Any:
        own = self._mains[self._mains_of(self._tables["dmas"]["dma_id"].iloc[position])]
        shapes = np.append(own, self._shapes["dmas"][position : position + 1])
        return None if pd.isna(shapes).all() else shapely.box(*shapely.total_bounds(shapes))

    def _town(self, view: Map, positions: Ints, index: Any, keys: Sequence[Key]) -> Markup:
        dmas, areas = self._tables["dmas"].iloc[positions], self._shapes["dmas"]
        for row in dmas.itertuples():
            unsure = pd.notna(row.band_certain) and not row.band_certain
            view.area(areas[row.Index], band_colour(row.ili_band, BAND_FILLS), row.dma_id, f"#dma-{row.Index}", unsure)
        view.lines(self._mains, index, keys)
        for row in dmas.sort_values(["ili", "mains_km"], ascending=False).head(_MOST_NAMED).itertuples():
            mains = self._mains[self._mains_of(row.dma_id)]
            place = areas[row.Index] or mains[len(mains) // 2]
            view.label(place, self._shown.named(row.dma_id) + ("" if pd.isna(row.ili) else f" · {row.ili:.1f}"))
        return view.svg("Map of the DMAs by ILI band")

    def dma(self, position: int) -> Markup:
        row, area = self._tables["dmas"].iloc[position], self._shapes["dmas"][position : position + 1]
        own = self._mains_of(row["dma_id"])
        if not (view := self._map(_SMALL, area, self._mains[own])):
            return Markup()
        view.area(area[0], band_colour(row["ili_band"], BAND_FILLS), row["dma_id"])
        most = max(_STROKES_IN_SMALL_MAPS // len(self._tables["dmas"]), 300)
        view.lines(self._mains[own], self._rate[own], self._rate_keys, most)
        return view.svg(f"Map of {row['dma_id']}")

    def hotspots(self) -> View | None:
        segments, spots = self._shapes["segments"], self._shapes["hotspots"]
        if not (view := self._map(_WIDE, segments)):
            return None
        index, keys = rate_classes(self._tables["segments"]["expected_per_km_year"], self._shown.us)
        table = self._tables["hotspots"]
        # Results of the first release do not say which are active.
        active = table.get("active", pd.Series(True, table.index)).to_numpy(bool, na_value=True)
        spot_keys = [_INACTIVE, _HOTSPOT] if not active.all() else [_HOTSPOT]
        view.lines(spots, active * (len(spot_keys) - 1), spot_keys)
        view.lines(segments, index, keys)
        for shape, rank in zip(spots[active][:_MOST_NAMED], table["hotspot_id"], strict=False):
            view.label(shape, f"#{rank}", (-16, 26))
        return View(view.svg("Map of the hotspots"), {f"Expected failures {self._per}": [*keys, *spot_keys[::-1]]})

    def renewal(self) -> View | None:
        segments, stretches, table = self._shapes["segments"], self._shapes["renewal"], self._tables["renewal"]
        if not (view := self._map(_WIDE, segments)):
            return None
        steps = renewal_steps(table["cumulative_km"], self._shown.us)
        keys = [Key(text, RENEWAL_LINES[step], 7 - 1.5 * step) for step, (text, *_) in enumerate(steps)]
        step = np.searchsorted([last for *_, last in steps], table["rank"].to_numpy(int))
        view.lines(segments, np.zeros(len(segments)), [_OTHER_MAIN])
        view.lines(stretches, len(keys) - 1 - step, keys[::-1])
        for shape, rank in zip(stretches[:_MOST_RANKED], table["rank"], strict=False):
            view.label(shape, str(rank), (-10, 20))
        return View(view.svg("Map of the stretches to renew"), {"Order of renewal": [*keys, _OTHER_MAIN]})

    def traced(self) -> View | None:
        names, areas = self._tables["dmas"]["dma_id"], self._shapes["dmas"]
        if not (view := self._map(_WIDE, areas, self._mains)):
            return None
        for position, (name, shape) in enumerate(zip(names, areas, strict=True)):
            view.area(shape, f"{DISTINCT[position % len(DISTINCT)]}38", name)
            view.label(shape, name)
        keys = [Key("Main", PLAIN_MAIN, 0.8), Key("Not reached", "#111111", 2.5)]
        view.lines(self._mains, self._tables["mains"]["dma_id"].isna().to_numpy(int), keys)
        view.dots(self._shapes["inlets"], "#111111")
        return View(view.svg("Map of the traced DMAs"), {"Network, with meters as dots": keys})
