"""What every job goes through: check the options, read the inputs, stop at any problem, work, and write.

A job is a module of `jobs` with `read(run)`, `work(run, what_was_read)` and an `OUTPUT`. Each is imported when it
runs, so that no command waits for the libraries of another.
"""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from leakmap.inputs.model.process import Running
from leakmap.jobs.run import Run, checked
from leakmap.journal import Journal
from leakmap.options.option import Job
from leakmap.outputs.atomic import check_output
from leakmap.studies.applying import with_study


def stated(job: Job, given: Mapping[str, Any], journal: Journal) -> dict[str, Any]:
    """The options that the user stated, in a study or beside it. They may include an `output`."""
    options = {name: value for name, value in given.items() if value is not None}
    return with_study(job, options, journal) if "study" in options else options


@pd.option_context("mode.performance_warnings", False)  # a balance has over 100 columns, but few rows
def run_job(job: Job, options: dict[str, Any], journal: Journal, begun: Running | None = None) -> Any:
    run, inputs, path = _read(job, options, journal, only_checking=False, begun=begun)
    if journal.problems or run is None:
        raise journal.refusal()
    result = _steps(job).work(run, inputs)
    journal.stop_at_problems()
    if path:
        _steps(job).OUTPUT.write(run, path, result)
    return result


@pd.option_context("mode.performance_warnings", False)
def check_job(job: Job, options: dict[str, Any], journal: Journal) -> Run | None:
    """The run, with its tables as they would be read. The problems are left in the journal."""
    return _read(job, options, journal, only_checking=True)[0]


def _read(
    job: Job, options: dict[str, Any], journal: Journal, only_checking: bool, begun: Running | None = None
) -> tuple[Run | None, Any, Path | None]:
    """All that comes before the work, with every problem that it finds noted in the journal."""
    run = inputs = path = None
    with journal.noting():
        run = replace(checked(job, options, journal), only_checking=only_checking, begun=begun)
        inputs = _steps(job).read(run)
    with journal.noting():
        if run and "output" in options:
            path = check_output(options["output"], job.suffixes, run.data.values())
            _steps(job).OUTPUT.check(run, path)
    return run, inputs, path


def _steps(job: Job) -> ModuleType:
    return import_module(f"leakmap.jobs.{job.name.replace('-', '_')}")
