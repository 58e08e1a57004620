"""What is said of a stretch of segments, whether it is a hotspot or one to renew."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, first_by, sum_by
from leakmap.failures.history import History
from leakmap.failures.snapping import Failures
from leakmap.network.assets.mains import Mains

_MOST_STREETS = 3


@dataclass(frozen=True)
class Stretches:
    stretch: Ints
    """By segment, from 0; or NONE."""
    table: gpd.GeoDataFrame
    """The segments' layer."""
    history: History
    mains: Mains
    failures: Failures
    connected: Floats | None
    """By segment: its connections."""

    @cached_property
    def count(self) -> int:
        return int(self.stretch.max()) + 1

    @cached_property
    def of_failure(self) -> Ints:
        history = self.history
        return np.where(history.own, self.stretch[history.segments.segment[history.cell]], NONE)

    def total(self, by_segment: pd.Series | Floats) -> Floats:
        return sum_by(self.stretch, np.asarray(by_segment, dtype=float), self.count)

    def per_year(self) -> Floats:
        return self.total(self.table["expected_per_km_year"] * self.table["length_m"] / 1000)

    def connections(self) -> pd.Series:
        counts = np.full(self.count, np.nan) if self.connected is None else self.total(self.connected).round()
        return pd.Series(counts).astype("Int64")

    def commonest(self, column: str) -> pd.Series:
        """By length."""
        values = self.table[column].iloc[self._inside]
        code, known = values.factorize(sort=True)[0], values.notna().to_numpy()
        stretch = self.stretch[self._inside]
        pair = np.unique(stretch * (len(code) + 1) + code + 1, return_inverse=True)[1]
        length_m = np.bincount(pair, self.table["length_m"].to_numpy()[self._inside])[pair]
        return values.iloc[first_by(stretch, ~known, -length_m.round(3), -code)].reset_index(drop=True)

    def last_failure(self) -> pd.Series:
        days = pd.Series(self.history.day.astype("datetime64[s]"))
        return days.groupby(self.of_failure).max().reindex(range(self.count))

    def failures_by_year(self) -> pd.Series:
        """Such as "2019: 2, 2021: 1"."""
        years = pd.Series(self.history.day.astype("datetime64[s]")).dt.year
        counts = years.groupby([self.of_failure, years]).size()
        texts = pd.Series([f"{year:.0f}: {count}" for (_, year), count in counts.items()], dtype="str")
        return self._listed(counts.index.get_level_values(0).to_numpy(int), texts)

    def asset_ids(self) -> pd.Series:
        stretch, row, _ = self._cells
        names = pd.DataFrame({"stretch": stretch, "name": self.mains.layer.names(row).array})
        names = names.drop_duplicates().sort_values("name")
        return self._listed(names["stretch"].to_numpy(), names["name"])

    def streets(self) -> pd.Series:
        """Those of its mains, the longest first; or else those that its failures name most."""

        def commonest(stretch: Ints, names: pd.Series, weights: Floats | int) -> pd.Series:
            rows = pd.DataFrame({"stretch": stretch, "name": names.array, "weight": weights})
            sums = rows.groupby(["stretch", "name"], as_index=False).sum().round(3)
            most = sums.sort_values("weight", ascending=False, kind="stable").groupby("stretch").head(_MOST_STREETS)
            return self._listed(most["stretch"].to_numpy(), most["name"])

        (stretch, row, length_m), points = self._cells, self.failures.points
        if not (points.layer.table.has(q.STREET) or self.mains.layer.table.has(q.STREET)):
            return pd.Series(index=range(self.count), dtype="str")
        logged = points.layer.table.text(q.STREET).iloc[points.row[self.failures.on_main]]
        named = commonest(stretch, self.mains.layer.table.text(q.STREET).iloc[row], length_m)
        return named.fillna(commonest(self.of_failure, logged, 1))

    def on_map(self, columns: dict[str, Any]) -> gpd.GeoDataFrame:
        inside = self._inside
        parts = self.table.geometry.to_numpy()[inside]
        lines = shapely.multilinestrings(parts, indices=self.stretch[inside]) if self.count else []
        return gpd.GeoDataFrame(pd.DataFrame(columns).reset_index(drop=True), geometry=lines, crs=self.table.crs)

    @cached_property
    def _inside(self) -> Ints:
        """The segments of all stretches, in their order."""
        inside = np.flatnonzero(self.stretch != NONE)
        return inside[np.argsort(self.stretch[inside], kind="stable")]

    @cached_property
    def _cells(self) -> tuple[Ints, Ints, Floats]:
        """For the cells of all stretches: the stretch, the row of the main, and the length."""
        segments = self.history.segments
        cell = np.flatnonzero(self.stretch[segments.segment] != NONE)
        return self.stretch[segments.segment[cell]], self.mains.row[segments.piece[cell]], segments.length_m[cell]

    def _listed(self, stretch: Ints, texts: pd.Series) -> pd.Series:
        order = np.argsort(stretch, kind="stable")
        edges, ordered = np.searchsorted(stretch[order], np.arange(self.count + 1)), texts.iloc[order].tolist()
        return pd.Series([", ".join(ordered[first:stop]) or None for first, stop in pairwise(edges)], dtype="str")
