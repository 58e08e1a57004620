"""The last step of a job that makes a map: its result to a GeoPackage, with styles."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leakmap.jobs.run import Run
from leakmap.jobs.writing import frames_of, record_of
from leakmap.outputs import geopackage
from leakmap.outputs.finding_kinds import ranked_kinds
from leakmap.outputs.styles import styles_for
from leakmap.settings import BAND_EDGES


@dataclass(frozen=True)
class ToGeoPackage:
    layers: tuple[str, ...]
    """Those that a layer of the user's own must not be mistaken for."""
    if_given: tuple[str, ...] = ()

    def check(self, run: Run, path: Path) -> None:
        geopackage.check_room(path, run.job.name, [*self.layers, *run.data.keys() & self.if_given])

    def write(self, run: Run, path: Path, result: Any) -> None:
        layers = frames_of(result)
        edges = BAND_EDGES.get(vars(run.settings).get("country_group", ""), ())
        rows = {name: len(table) for name, table in run.tables.items()}
        rows |= {"dmas": len(layers["dmas"])} if "dmas" in layers else {}
        kinds = ranked_kinds(result.findings, rows, result.totals, run.journal.shares, of_losses=bool(edges))
        layers["finding_kinds"] = kinds
        us = vars(run.settings).get("units") == "us"
        styles = {name: styles_for(name, frame, edges, us, kinds) for name, frame in layers.items()}
        geopackage.write_geopackage(path, layers, styles, record_of(run, path), run.journal.progress)
