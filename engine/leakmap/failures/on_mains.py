"""The failures and their density on each piece of main, worked out on the other core while a score goes on."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, sum_by
from leakmap.cores import on_other_core
from leakmap.failures.density import Smoother, describe_smoothing
from leakmap.failures.snapping import Failures
from leakmap.journal import Journal
from leakmap.network.assets.mains import Mains
from leakmap.network.geometry.graph import Graph, build_graph
from leakmap.network.geometry.lines import Lines

COLUMNS = ("failures", "failure_density")
_Found = TypeVar("_Found")


class FailureDensity:
    def __init__(self, bandwidth_m: float) -> None:
        self._bandwidth_m = bandwidth_m
        self._graph: Future[Graph] | None = None
        self._smoother: Future[Smoother] | None = None
        self._spread: Future[Floats] | None = None

    def prepare(self, lines: Lines) -> None:
        if len(lines):
            graph = self._graph = on_other_core(lambda: build_graph(lines))
            self._smoother = on_other_core(lambda: Smoother(graph.result(), self._bandwidth_m))

    def begin(self, mains: Mains | None, failures: Failures, journal: Journal) -> None:
        if (smoother := self._smoother) and mains and np.isfinite(failures.log.years):
            journal.assume(describe_smoothing(self._bandwidth_m))
            positions = failures.position[failures.on_main]
            self._spread = on_other_core(lambda: smoother.result().spread(positions, mains.begin, mains.end))

    def then(self, step: Callable[[Graph], _Found]) -> Future[_Found] | None:
        """More work on the mains' graph, once the density has begun."""
        graph = self._graph
        return on_other_core(lambda: step(graph.result())) if graph and self._spread else None

    def columns(self, mains: Mains, failures: Failures | None) -> dict[str, Any]:
        """Waits for the density. A model's pipe that is not drawn has none."""
        counts, density = np.full((2, len(mains.row)), np.nan)
        if failures:
            counts = sum_by(failures.piece, failures.on_main, len(counts))
        if failures and self._spread:
            drawn = len(mains.begin)
            density[:drawn] = self._spread.result() / (mains.length_m[:drawn] / 1000) / failures.log.years
        return dict(zip(COLUMNS, (pd.array(counts, dtype="Int64"), density), strict=True))
