"""A study from its file, or from the record of a result."""

import json
import re
import sqlite3
import zipfile
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from leakmap.errors import listing, refusal
from leakmap.inputs.files.access import check_readable, refusing_unreadable
from leakmap.options.jobs import JOBS
from leakmap.options.option import Takes
from leakmap.outputs.record import FORMAT_VERSION, RUN_TABLE

STUDY_VERSION = 1
MARK = "leakmap_study"
_KEYS = (MARK, "job", "inputs", "columns", "settings", "output")
_MOST_BYTES = 10**7


def read_study(path: Path) -> tuple[dict[str, Any], Path | None]:
    """The study, and for a result also the folder in which it was written."""
    check_readable(path)
    if not path.is_file():
        raise refusal(str(path), "there is no such file.", "Give a study file, or a result.")
    start, written_in = start_of(path), None
    if start.startswith((b"SQLite", b"PK")):
        record = _record(path)
        study = _parse(record["study"], path) if "study" in record else _from_first_release(record)
        study["output"], written_in = path.name, Path(record.get("folder", "."))
    elif path.suffix.lower() == ".csv":
        raise refusal(path.name, "a CSV file holds a table alone, and no study.", "Give a workbook, or a study file.")
    else:
        study = _parse(path.read_bytes()[:_MOST_BYTES], path)
    if not isinstance(study.get(MARK), int) or not (study.get("job") in list(JOBS) and JOBS[study["job"]].has_study):
        raise refusal(path.name, "this is not a LeakMap study.", "Give a study file, or a result.")
    if study[MARK] > STUDY_VERSION:
        raise refusal(path.name, "a newer LeakMap wrote this study.", "Upgrade to run it.")
    if strange := [key for key in study if key not in _KEYS]:
        raise refusal(path.name, f"a study has no {listing(strange)}.", f"Its parts are {listing(_KEYS)}.")
    for group in (group for group in ("inputs", "columns", "settings") if not isinstance(study.get(group, {}), dict)):
        raise refusal(path.name, f'its "{group}" are not names with values.', 'Write them as {"name": "value"}.')
    return study, written_in


def start_of(path: Path) -> bytes:
    with refusing_unreadable(path), path.open("rb") as file:
        return file.read(1000)


def _parse(text: str | bytes, path: Path) -> dict[str, Any]:
    try:
        study = json.loads(text)
    except json.JSONDecodeError as error:
        words = "Correct it. In a path, write / and not \\."
        raise refusal(f"{path.name}, line {error.lineno}", f"this is not a valid study: {error.msg}.", words) from None
    except UnicodeError:
        raise refusal(path.name, "the text is not Unicode.", "Save it as UTF-8.") from None
    return study if isinstance(study, dict) else {}


def _record(path: Path) -> dict[str, str]:
    record: dict[str, str] = {}
    with suppress(sqlite3.Error, KeyError, OSError, ValueError, zipfile.BadZipFile):
        if zipfile.is_zipfile(path):
            import openpyxl

            with path.open("rb") as file:
                rows = openpyxl.load_workbook(file, read_only=True)[RUN_TABLE].values
                record = {str(row[0]): str(row[1]) for row in rows if len(row) > 1}
        else:
            with closing(sqlite3.connect(path)) as db:
                record = dict(db.execute("SELECT key, value FROM leakmap_run"))
    if record.get("job") not in JOBS:
        raise refusal(path.name, "this is not a LeakMap result.", "Give a study file, or a result.")
    if record.get("format_version", "").isdecimal() and int(record["format_version"]) > FORMAT_VERSION:
        raise refusal(path.name, "a newer LeakMap wrote this result.", "Upgrade to run it.")
    return record


def _from_first_release(record: Mapping[str, str]) -> dict[str, Any]:
    """Its results have no study, but they list their inputs and settings as text."""

    def night(text: str) -> str:
        return "-".join(f"{int(hour):02}:{round(hour % 1 * 60):02}" for hour in map(float, text.split(", ")))

    job = JOBS[record["job"]]
    inputs, settings = {}, {}
    for name, option in job.options.items():
        if source := record.get(f"input.{name}"):
            inputs[name] = None if re.fullmatch(r"a [A-Z]\w+", source) else source
        elif text := record.get(f"setting.{name}"):
            read: Callable[[str], Any] = json.loads if text.startswith("{") else night if name == "night" else str
            settings[name] = (
                text.split(", ")
                if option.repeated
                else float(text)
                if option.takes is Takes.NUMBER and text != "auto"
                else read(text)
            )
    return {MARK: 1, "job": job.name, "inputs": inputs, "columns": settings.pop("fields", {}), "settings": settings}
