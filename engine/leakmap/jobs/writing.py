"""The last step of a job: its result to a file, which was checked before the work began."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from leakmap.inputs.account import summary_of
from leakmap.jobs.run import Run
from leakmap.outputs import tables
from leakmap.outputs.record import RUN_TABLE, run_record
from leakmap.outputs.summary_sheet import Summary
from leakmap.studies.writing import study_of


@dataclass(frozen=True)
class ToTables:
    summarise: Callable[[Run, dict[str, pd.DataFrame], str], Summary] | None = None
    """From the tables and a title, the sheet that a workbook opens on."""

    def check(self, run: Run, path: Path) -> None:
        tables.check_workbook(path)

    def write(self, run: Run, path: Path, result: Any) -> None:
        run.journal.progress(80, "Writing the result")
        record = pd.DataFrame(record_of(run, path), columns=["key", "value"])
        frames, summary = frames_of(result), None
        if self.summarise and path.suffix.lower() == ".xlsx":
            summary = self.summarise(run, frames, path.stem)
        tables.write_tables(path, frames | {RUN_TABLE: record}, run.journal.progress, 80, summary)


def frames_of(result: Any) -> dict[str, pd.DataFrame]:
    return {name: frame for name, frame in vars(result).items() if isinstance(frame, pd.DataFrame)}


def record_of(run: Run, path: Path) -> list[tuple[str, str]]:
    by_input = {name: run.given.get(name) for name, option in run.job.options.items() if option.per_input}
    study = study_of(run.job, run.given | {"output": path}, path.parent)
    return [
        *run_record(run.job.name, run.data, vars(run.settings) | by_input, run.journal.assumptions),
        *((f"columns.{name}", summary_of(table)) for name, table in run.tables.items()),
        ("study", json.dumps(study, ensure_ascii=False)),
        ("folder", str(path.parent)),
    ]
