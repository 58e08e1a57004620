"""A study as the options of a run, under those that the user gives beside it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leakmap.errors import listing, refusal
from leakmap.inputs.files.source import split_options
from leakmap.journal import Journal
from leakmap.options.jobs import JOBS
from leakmap.options.option import Job
from leakmap.options.wording import Setting
from leakmap.studies.reading import read_study


def with_study(job: Job, given: Mapping[str, Any], journal: Journal) -> dict[str, Any]:
    """The options of `given["study"]`, overridden by the rest of `given`. An empty value takes one away."""
    given = dict(given)
    path = Path(given.pop("study")).expanduser()
    study, written_in = read_study(path)
    options = _options(study, path, written_in, journal)
    if study["job"] != job.name:
        options = _shared(options, JOBS[study["job"]], job)
        journal.assume(f"{path.name} is a study of {study['job']}. Taken from it: {', '.join(options) or 'nothing'}.")
    for name in [name for name, value in options.items() if value is None and name not in given]:
        with journal.noting(name):
            raise refusal(
                path.name, f"its {name} was no file, so the study cannot hold it.", "Give it as {}.", Setting(name)
            )
    removed = {name for name, value in given.items() if isinstance(value, str) and not value}
    for name, value in options.items():
        override = given.get(name, {})
        if isinstance(value, dict) and isinstance(override, Mapping):
            given[name] = _merged(value, override, removed, by_column=name == "fields")
        elif isinstance(override, Mapping) and override and job.options[name].per_input:
            given[name] = {"": value, **override}
    return {name: value for name, value in (options | given).items() if name not in removed and value is not None}


def _merged(ours: Mapping[str, Any], override: Mapping[str, Any], removed: set[str], by_column: bool) -> dict[str, Any]:
    """Key by key. A key goes with the input that it names, and a column that is given a new role loses its old one."""
    renamed = {(key.partition(".")[0], value) for key, value in override.items() if by_column and value}
    kept = {
        key: value
        for key, value in ours.items()
        if not (
            "" in override
            or key in override
            or (source := key.partition(".")[0]) in removed
            or (source, str(value)) in renamed
        )
    }
    return kept | dict(override)


def _shared(options: dict[str, Any], theirs: Job, ours: Job) -> dict[str, Any]:
    """The inputs that both jobs take, and the settings that mean the same in both."""
    names = [name for name in options if name in ours.options and name in theirs.options]
    inputs = {name for name in names if ours.options[name].is_input}
    kept = {
        name: options[name]
        for name in names
        if name in inputs or ours.options[name].label == theirs.options[name].label
    }
    for name, value in kept.items():
        if isinstance(value, dict):
            kept[name] = {
                key: each for key, each in value.items() if key.partition(".")[0] not in theirs.options.keys() - inputs
            }
    return kept


def _options(study: dict[str, Any], path: Path, written_in: Path | None, journal: Journal) -> dict[str, Any]:
    declared = JOBS[study["job"]].options
    for group, wanted in (("inputs", True), ("settings", False)):
        known = [name for name, option in declared.items() if option.is_input == wanted]
        if strange := [name for name in study.get(group, {}) if name not in known]:
            raise refusal(
                path.name,
                f"{study['job']} has no {group[:-1]} {listing(strange)}.",
                f"Its {group} are {listing(known, 30)}.",
            )

    def located(source: object) -> str | None:
        if source is None:
            return None
        location, rest = split_options(str(source))
        beside = path.parent / location
        if written_in and not _exists(beside) and _exists(written_in / location):
            beside = written_in / location
            journal.assume(f"{Path(location).name} was not moved with {path.name}, and is read where it was before.")
        return os.path.normpath(beside) + rest

    options = {name: located(source) for name, source in study.get("inputs", {}).items()}
    options |= {name: value for name, value in study.get("settings", {}).items() if value is not None}
    options |= {"fields": study["columns"]} if study.get("columns") else {}
    return options | ({"output": os.path.normpath(path.parent / str(study["output"]))} if study.get("output") else {})


def _exists(path: Path) -> bool:
    """The path may lead into a zip archive."""
    return path.exists() or any(folder.is_file() for folder in path.parents)
