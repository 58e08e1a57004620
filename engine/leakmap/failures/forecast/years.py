"""The log in years, counted back from its last day so that each holds every season once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap.arrays import DAY, Floats, Ints, sum_by
from leakmap.failures.history import History
from leakmap.units import YEAR_DAYS

_LEAST_DAYS = 720
_PARTS_OF_A_SHORT_LOG = 4
_SHORTEST_YEAR = 0.25


@dataclass(frozen=True)
class Years:
    """Times are in years since the start of the period."""

    edges: Floats
    tell_time: bool
    """If not, the log is short or mostly undated, and its "years" only serve to test one part against another."""
    km: Floats
    """By cell, as is `laid`: when its exposure began."""
    laid: Floats
    cell: Ints
    """By failure, as are `year` and `distinct`."""
    year: Ints
    distinct: Floats
    """0 for one more record of the same burst."""

    def __len__(self) -> int:
        return len(self.edges) - 1

    def exposure(self, weights: Floats) -> Floats:
        """By cell: its km-years, each year with its weight."""
        passed = np.append(0, np.cumsum(weights * np.diff(self.edges)))
        return np.asarray(self.km * (passed[-1] - np.interp(self.laid, self.edges, passed)))

    def failures(self, weights: Floats) -> Floats:
        """By cell: its distinct failures, each year with its weight."""
        return sum_by(self.cell, weights[self.year] * self.distinct, len(self.km))

    def by_group(self, group: Ints) -> tuple[Floats, Floats]:
        """Failures and km-years, with a row for each group of cells and a column for each year."""
        shape = int(group.max()) + 1, len(self)

        def table(rows: Ints, year: Ints, values: Floats) -> Floats:
            return sum_by(rows * shape[1] + year, values, shape[0] * shape[1]).reshape(shape)

        first = year_of(self.laid, self.edges)
        new_km = table(group, first, self.km)
        part = table(group, first, self.km * (self.edges[first + 1] - self.laid).clip(0))
        km_years = (new_km.cumsum(axis=1) - new_km).clip(0) * np.diff(self.edges) + part
        return table(group[self.cell], self.year, np.ones(len(self.cell))), km_years


def year_of(time: Floats, edges: Floats) -> Ints:
    return (np.searchsorted(edges, time, side="right") - 1).clip(0, len(edges) - 2)


def in_years(history: History, place: Ints) -> Years:
    """`place` ranks the cells by where they lie, so that the order of the rows does not matter."""

    def since_start(days: np.ndarray | np.datetime64) -> Floats:
        return np.asarray((days - history.start) / DAY / YEAR_DAYS)

    cell, time = history.cell[history.own], since_start(history.day[history.own])
    laid, length = since_start(history.exposed_from), float(since_start(history.end + DAY))
    undated = np.flatnonzero(np.isnan(time))
    dated = 2 * len(undated) < len(time)
    tell_time = dated and length * YEAR_DAYS >= _LEAST_DAYS
    edges = np.linspace(0, length, _PARTS_OF_A_SHORT_LOG + 1)
    if tell_time:
        after = pd.Timestamp(history.end + DAY)
        days = [after - pd.DateOffset(years=back) for back in range(int(length - _SHORTEST_YEAR), -1, -1)]
        edges = np.append(0, since_start(np.array(days, "datetime64[D]")))

    # A failure with no date takes one at random from those that its main lived through.
    days_known = dated and len(np.unique(time)) > _PARTS_OF_A_SHORT_LOG
    undated = undated if days_known or tell_time else np.arange(len(time))
    undated = undated[np.argsort(place[cell[undated]], kind="stable")]
    pool = np.sort(time[np.isfinite(time)]) if days_known or tell_time else np.linspace(0, length, 1000)
    earliest = np.searchsorted(pool, laid[cell[undated]]).clip(max=len(pool) - 1)
    time[undated] = np.maximum(pool[np.random.default_rng(0).integers(earliest, len(pool))], laid[cell[undated]])
    distinct = history.distinct[history.own].astype(float)
    return Years(edges, tell_time, history.segments.length_m / 1000, laid, cell, year_of(time, edges), distinct)
