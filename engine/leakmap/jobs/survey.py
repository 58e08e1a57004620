"""The part of a score that volumes and prices cannot change: what the layers and the model say."""

from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Ints
from leakmap.failures.on_mains import COLUMNS, FailureDensity
from leakmap.failures.rates import Counted
from leakmap.failures.snapping import Failures, snap_failures
from leakmap.inputs.records.failure_log import read_failure_log
from leakmap.jobs.advising import Renewals, rigid_shares, search_for_stretches
from leakmap.jobs.mapping import read_and_place
from leakmap.jobs.run import Run
from leakmap.network.inventory import inventory
from leakmap.network.placing import Placed, PlacingOptions
from leakmap.outputs import frames


@dataclass(frozen=True)
class Survey:
    measured: pd.DataFrame
    """By DMA code, as are `rigid_shares`."""
    rigid_shares: dict[int, float]
    outside: dict[str, float]
    """How much lies in no DMA."""
    counted: Counted | None
    markers: pd.DataFrame
    mains: gpd.GeoDataFrame | None
    """Their columns of scores and of failures are still empty."""
    mains_code: Ints
    nodes: gpd.GeoDataFrame | None
    failures: gpd.GeoDataFrame | None


@dataclass(frozen=True)
class Failing:
    """Where the mains fail."""

    on_mains: dict[str, Any]
    renewals: Renewals | None


class Surveyor:
    """It reads and places the layers when it is made. `measure` comes next, and `failing` last."""

    def __init__(self, run: Run, options: PlacingOptions) -> None:
        self._run, self._density = run, FailureDensity(run.settings.bandwidth_m)
        if "failures" in run.data:
            options = replace(options, on_lines=self._density.prepare)
        self.found, self._model = read_and_place(run, options)
        layer = self.found.layers.get("failures")
        self._log = read_failure_log(layer, run.period) if layer else None
        self._mains = self.found.mains
        self._failures: Failures | None = None
        self._renewals: Future[Renewals] | None = None

    def measure(self) -> Survey:
        """Afterwards `found` holds only the DMAs and the connections, which heads and meter readings need."""
        settings, journal, found, model = self._run.settings, self._run.journal, self.found, self._model
        journal.progress(65, "Mapping the failures")
        mains, failures = found.mains, self._begin_on_failures()
        journal.progress(68, "Measuring the DMAs")
        measured = inventory(
            found, model, journal, settings.private_pipe_m, settings.street_part_m, settings.pressure_weighting
        )
        layers = {name: layer for name, layer in found.layers.items() if name in ("dmas", "connections")}
        self.found = replace(found, layers=layers, mains=None, services=None, nodes=None, loggers=None)
        if "relief" in vars(found):  # or its findings would be recorded twice
            self.found.relief = found.relief
        return Survey(
            measured=measured,
            rigid_shares=rigid_shares(mains),
            outside=_outside(found),
            counted=failures.counted(len(measured)) if failures else None,
            markers=frames.dma_markers(found),
            mains=frames.mains_frame(found, mains, (*frames.SCORES_ON_MAINS, *COLUMNS)) if mains else None,
            mains_code=mains.code if mains else np.empty(0, int),
            nodes=frames.nodes_frame(found, found.nodes, model) if model and found.nodes else None,
            failures=frames.failures_frame(found, failures) if failures else None,
        )

    def failing(self) -> Failing:
        """Waits for the other core, which has been at it since `measure`."""
        on_mains = self._density.columns(self._mains, self._failures) if self._mains else {}
        return Failing(on_mains, self._renewals.result() if self._renewals else None)

    def _begin_on_failures(self) -> Failures | None:
        run, found, log = self._run, self.found, self._log
        if log:
            self._failures = failures = snap_failures(
                found.layers["failures"], found.failure_dmas, log, found.mains, found.districts, run.settings.snap_m
            )
            self._density.begin(found.mains, failures, run.journal)
            if found.mains and np.isfinite(log.years):
                self._renewals = self._density.then(search_for_stretches(run, found.mains, failures))
        return self._failures


def _outside(found: Placed) -> dict[str, float]:
    sizes = {}
    if found.mains:
        sizes["mains_km"] = found.mains.length_m[found.mains.code == NONE].sum() / 1000
    if found.connections:
        sizes["connections"] = found.connections.count[found.connections.points.code == NONE].sum()
    return sizes
