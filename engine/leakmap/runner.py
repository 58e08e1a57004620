"""What every job goes through: check the options, read the inputs, stop at any problem, work, and write.

A job is a module of `jobs` with `read(run)`, `work(run, what_was_read)` and an `OUTPUT`. Each is imported when it
runs, so that no command waits for the libraries of another.
"""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from leakmap.jobs.run import Run, checked
from leakmap.journal import Journal
from leakmap.options.option import Job
from leakmap.outputs.atomic import check_output


def run_job(job: Job, given: Mapping[str, Any], journal: Journal) -> Any:
    """`given` has the options that the user stated, and perhaps an `output`."""
    run, inputs, path = read_inputs(job, given, journal)
    result = _steps(job).work(run, inputs)
    journal.stop_at_problems()
    if path:
        _steps(job).OUTPUT.write(run, path, result)
    return result


def read_inputs(job: Job, given: Mapping[str, Any], journal: Journal) -> tuple[Run, Any, Path | None]:
    """All that comes before the work. It raises one error for every problem that it can find."""
    run = inputs = path = None
    with journal.noting():
        run = checked(job, {name: value for name, value in given.items() if value is not None}, journal)
        inputs = _steps(job).read(run)
    with journal.noting():
        if run and "output" in run.given:
            path = check_output(run.given["output"], job.suffixes, run.data.values())
            _steps(job).OUTPUT.check(run, path)
    if journal.problems or run is None:
        raise journal.refusal()
    return run, inputs, path


def _steps(job: Job) -> ModuleType:
    return import_module(f"leakmap.jobs.{job.name.replace('-', '_')}")
