"""A run's options as a study: JSON, with paths that are relative to where it is kept."""

import datetime as dt
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from leakmap.errors import refusal
from leakmap.inputs.files.source import split_options
from leakmap.options.option import Job, Takes
from leakmap.outputs.atomic import check_writable, draft_of, publish
from leakmap.studies.reading import MARK, STUDY_VERSION, start_of


def study_of(job: Job, given: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Only what the user stated. An input that was no file, such as a DataFrame, is null."""
    inputs = {name: given[name] for name, option in job.options.items() if option.is_input and name in given}
    settings = {
        name: _number(given[name]) if option.takes is Takes.NUMBER else _plain(given[name])
        for name, option in job.options.items()
        if name in given and name not in inputs
    }
    study = {
        MARK: STUDY_VERSION,
        "job": job.name,
        "inputs": {name: _relative(source, folder) for name, source in inputs.items()},
        "columns": settings.pop("fields", {}),
        "settings": settings,
    }
    return study | ({"output": _relative(given["output"], folder)} if "output" in given else {})


def check_study_file(path: Path) -> None:
    if path.suffix.lower() in (".gpkg", ".xlsx", ".csv"):
        raise refusal(path.name, "a study is a file of text.", "Give it a name such as study.json.")
    check_writable(path)
    if path.exists() and path.stat().st_size and not (path.is_file() and MARK.encode() in start_of(path)):
        raise refusal(path.name, "it exists and is no study, so it was left alone.", "Choose another name.")


def write_study(path: Path, job: Job, given: Mapping[str, Any]) -> None:
    with draft_of(path) as draft:
        draft.write_text(json.dumps(study_of(job, given, path.parent), indent=2, ensure_ascii=False) + "\n", "utf-8")
        publish(draft, path)


def _relative(source: object, folder: Path) -> str | None:
    if not isinstance(source, str | os.PathLike):
        return None
    location, rest = split_options(os.fspath(source))
    path = Path(re.sub(r"^/vsizip/(?:\{(.*?)\})?", r"\1", location)).expanduser().resolve()
    with suppress(ValueError):  # it is on another drive
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix() + rest


def _number(value: Any) -> Any:
    """The command line gives numbers as text."""
    with suppress(ValueError):
        return json.loads(str(value))
    return _plain(value)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _plain(value[""]) if list(value) == [""] else {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    if isinstance(value, dt.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, np.number):
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else str(value)
