"""The report's maps, drawn from the result alone: they need no tiles and no network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from leakmap.arrays import Floats, Geometries, Ints
from leakmap.network.geometry.ground import Ground
from leakmap.outputs.styles import BLUES, DENSITY_EDGES, GREY_LINE, RATE_WIDTHS_MM, spans
from leakmap.reports.svg import Labels, picture, tag, ticks
from leakmap.units import FOOT_M, MILE_KM

_DETAIL = 3
"""Steps of the drawing grid to a pixel."""
_MOST_STROKES = 60_000
"""Above this, lines go onto a coarser grid, so that a region's report still opens."""
_MARGIN = 14
_PIXELS_PER_MM = 2.6
PLAIN_MAIN = "#5d7388"


@dataclass(frozen=True)
class Key:
    """An entry of a legend. Without a width, it is an area."""

    text: str
    colour: str
    width: float = 0


def ground_for(frames: Iterable[gpd.GeoDataFrame]) -> Ground | None:
    """None if nothing is drawn."""
    for frame in frames:
        if len(xy := frame.bounds.dropna().to_numpy().reshape(-1, 2)):
            return Ground.around(xy, frame.crs) if frame.crs else Ground(None)
    return None


def towns(bounds: Floats) -> list[Ints]:
    """Boxes in up to four groups, split where a gap is wider than what lies on either side of it."""
    drawn = np.flatnonzero(np.isfinite(bounds[:, 0]))
    groups = [drawn] * bool(len(drawn))
    done: list[Ints] = []
    while groups:
        group = groups.pop(0)
        for axis in (0, 1):
            order = group[np.argsort(bounds[group, axis])]
            gaps = bounds[order[1:], axis] - np.maximum.accumulate(bounds[order, axis + 2])[:-1]
            if len(gaps) and len(groups) + len(done) < 3:
                parts = np.split(order, [gaps.argmax() + 1])
                if gaps.max() > max(np.ptp(bounds[part].reshape(-1, 2), axis=0).max() for part in parts):
                    groups += parts
                    break
        else:
            done.append(np.sort(group))
    return done


def rate_classes(rates: pd.Series, us: bool) -> tuple[Any, list[Key]]:
    """The class of each rate, as an index into the keys. Without any rates, all mains look alike."""
    if rates.isna().all():
        return np.zeros(len(rates), int), [Key("Main", PLAIN_MAIN, 0.8)]
    edges = [round(edge * MILE_KM, 2) for edge in DENSITY_EDGES] if us else DENSITY_EDGES
    keys = [
        Key(text.capitalize(), colour, _PIXELS_PER_MM * width)
        for text, colour, width in zip(spans(edges), BLUES, RATE_WIDTHS_MM, strict=True)
    ]
    index = np.where(rates.isna(), len(keys), np.searchsorted(DENSITY_EDGES, rates, side="right"))
    return index, keys + [Key("No data", GREY_LINE, 0.7)] * int(rates.isna().any())


class Map:
    """Fits `extent`, which like every shape is in ground metres."""

    def __init__(self, extent: Geometries, width: int, tallest: int, to_scale: bool, us: bool) -> None:
        box = shapely.total_bounds(extent).reshape(2, 2)
        size = np.maximum(box[1] - box[0], 1e-6 + 50 * to_scale)
        self._per_m = float(min((np.array([width, tallest]) - 2 * _MARGIN) / size))
        self._centre, self._to_scale, self._us = box.mean(axis=0), to_scale, us
        self.width, self.height = width, max(round(size[1] * self._per_m) + 2 * _MARGIN, tallest // 3)
        self._shapes: list[Markup] = []
        self._texts: list[Markup] = []
        self._labels = Labels(width)

    def _pixels(self, xy: Floats) -> Floats:
        return (xy - self._centre) * (self._per_m, -self._per_m) + (self.width / 2, self.height / 2)

    def _path(self, lines: Geometries, most: int | None = None) -> str:
        """With `most`, strokes that fall on the same grid steps are drawn once."""
        xy, line = shapely.get_coordinates(lines, return_index=True)
        for step in 2 ** np.arange(8):
            grid = np.round(self._pixels(xy) * _DETAIL / step).astype(int) * step
            strokes = np.hstack([grid[:-1], grid[1:]])[(np.diff(line) == 0) & np.diff(grid, axis=0).any(axis=1)]
            if most is None or len(strokes := pd.DataFrame(strokes).drop_duplicates().to_numpy()) <= most:
                break
        joined = np.append(False, (strokes[1:, :2] == strokes[:-1, 2:]).all(axis=1))[: len(strokes)]
        return "".join(
            f" {x1 - x0},{y1 - y0}" if follows else f"M{x0},{y0}l{x1 - x0},{y1 - y0}"
            for (x0, y0, x1, y1), follows in zip(strokes.tolist(), joined.tolist(), strict=True)
        )

    def area(self, shape: Any, fill: str, hint: str, link: str = "", hatched: bool = False) -> None:
        if shape is None:
            return
        outline = self._path(
            shapely.get_rings(shapely.get_parts(shapely.simplify(shape, 0.2 / self._per_m, preserve_topology=False)))
        )
        paths = [
            tag("path", tag("title", hint), d=outline, fill=paint, class_="area")
            for paint in (fill, "url(#hatch)")[: 1 + hatched]
        ]
        self._shapes += [tag("a", *paths, href=link)] if link else paths

    def lines(self, shapes: Geometries, index: Any, keys: Sequence[Key], most: int = _MOST_STROKES) -> None:
        half = np.array([self.width, self.height + 40]) / 2 / self._per_m
        bounds = shapely.bounds(shapes)
        inside = ((bounds[:, :2] < self._centre + half) & (bounds[:, 2:] > self._centre - half)).all(axis=1)
        shapes, index = shapes[inside], index[inside]
        # A dense network needs finer lines, or they fill the map.
        ink = np.nansum(shapely.length(shapes)) * self._per_m / (self.width * self.height)
        thinning = float(np.clip(0.12 / max(ink, 1e-9), 0.25, 1))
        for position, key in enumerate(keys):
            if path := self._path(shapely.get_parts(shapes[index == position]), most):
                width = _DETAIL * key.width * thinning
                self._shapes.append(tag("path", d=path, stroke=key.colour, stroke_width=width, class_="mains"))

    def dots(self, points: Geometries, fill: str) -> None:
        for x, y in (self._pixels(shapely.get_coordinates(points)) * _DETAIL).tolist():
            self._shapes.append(tag("circle", cx=x, cy=y, r=3 * _DETAIL, fill=fill))

    def label(self, shape: Any, text: str, shifts: Sequence[float] = (4, -11, 19)) -> None:
        for x, y in self._pixels(shapely.get_coordinates(shapely.point_on_surface(shape))):
            self._texts.append(self._labels.place(text, x, y, shifts))

    def svg(self, description: str) -> Markup:
        shapes = tag("g", *self._shapes, transform=f"scale({1 / _DETAIL:.5f})")
        return picture(self.width, self.height + 20, description, [shapes, *self._texts, *self._scale_bar()], "map")

    def _scale_bar(self) -> list[Markup]:
        if not self._to_scale:
            return []
        room = 0.6 * self.width / self._per_m
        small, large = ((FOOT_M, "ft"), (1000 * MILE_KM, "mi")) if self._us else ((1.0, "m"), (1000.0, "km"))
        metres, unit = large if ticks(0, room / large[0])[1] >= 1 else small
        count = ticks(0, room / metres)[1]
        text, length, y = f"{count:,g} {unit}", float(count * metres * self._per_m), self.height + 12
        return [
            tag("path", d=f"M{_MARGIN},{y - 5} v5 h{length:.1f} v-5", class_="whisker"),
            tag("text", text, x=_MARGIN + length + 6, y=y + 1),
        ]
