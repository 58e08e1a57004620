"""The last step of a job: its result to a file, which was checked before the work began."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from leakmap.inputs.account import summary_of
from leakmap.jobs.run import Run
from leakmap.outputs import geopackage, tables
from leakmap.outputs.finding_kinds import ranked_kinds
from leakmap.outputs.record import RUN_TABLE, run_record
from leakmap.outputs.styles import styles_for
from leakmap.reports.shown import Shown
from leakmap.reports.summary import summary_sheet
from leakmap.settings import BAND_EDGES
from leakmap.studies.writing import study_of


@dataclass(frozen=True)
class ToGeoPackage:
    layers: tuple[str, ...]
    """Those that a layer of the user's own must not be mistaken for."""
    if_given: tuple[str, ...] = ()

    def check(self, run: Run, path: Path) -> None:
        geopackage.check_room(path, run.job.name, [*self.layers, *run.data.keys() & self.if_given])

    def write(self, run: Run, path: Path, result: Any) -> None:
        layers = _frames(result)
        edges = BAND_EDGES.get(vars(run.settings).get("country_group", ""), ())
        rows = {name: len(table) for name, table in run.tables.items()}
        rows |= {"dmas": len(layers["dmas"])} if "dmas" in layers else {}
        kinds = ranked_kinds(result.findings, rows, result.totals, run.journal.shares, of_losses=bool(edges))
        layers["finding_kinds"] = kinds
        us = vars(run.settings).get("units") == "us"
        styles = {name: styles_for(name, frame, edges, us, kinds) for name, frame in layers.items()}
        geopackage.write_geopackage(path, layers, styles, _record(run, path), run.journal.progress)


@dataclass(frozen=True)
class ToTables:
    summarised: bool = False
    """Whether the result is an audit, whose workbook opens on a summary."""

    def check(self, run: Run, path: Path) -> None:
        tables.check_workbook(path)

    def write(self, run: Run, path: Path, result: Any) -> None:
        run.journal.progress(80, "Writing the result")
        record = pd.DataFrame(_record(run, path), columns=["key", "value"])
        frames, summary = _frames(result), None
        if self.summarised and path.suffix.lower() == ".xlsx":
            summary = summary_sheet(frames, run.settings.defaults, path.stem, Shown(run.settings.units == "us"))
        tables.write_tables(path, frames | {RUN_TABLE: record}, run.journal.progress, 80, summary)


def _frames(result: Any) -> dict[str, pd.DataFrame]:
    return {name: frame for name, frame in vars(result).items() if isinstance(frame, pd.DataFrame)}


def _record(run: Run, path: Path) -> list[tuple[str, str]]:
    by_input = {name: run.given.get(name) for name, option in run.job.options.items() if option.per_input}
    study = study_of(run.job, run.given | {"output": path}, path.parent)
    return [
        *run_record(run.job.name, run.data, vars(run.settings) | by_input, run.journal.assumptions),
        *((f"columns.{name}", summary_of(table)) for name, table in run.tables.items()),
        ("study", json.dumps(study, ensure_ascii=False)),
        ("folder", str(path.parent)),
    ]
