"""A setting as each kind of user would give it: a flag, a Python argument, or a control in QGIS."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass

from .jobs import JOBS
from .option import Chooser, Job

ANY_COLUMN = "COLUMN"


@dataclass(frozen=True)
class Setting:
    """An option, perhaps with a value for it, or for one of its keys."""

    option: str
    value: str | None = None
    key: str | None = None


def column_for(source: str, role: str, column: str = ANY_COLUMN) -> Setting:
    """The setting that gives a role its column. An empty name switches the role off."""
    return Setting("fields", column, f"{source}.{role}")


def as_flag(setting: Setting) -> str:
    option = next((job.options[setting.option] for job in JOBS.values() if setting.option in job.options), None)
    flag = option.flag if option else "--" + setting.option.replace("_", "-")
    if setting.value is None:
        return f"{flag} {setting.key}" if setting.key else flag
    is_name = setting.option == "fields" and setting.value not in ("", ANY_COLUMN)
    # In double quotes, a shell would expand these.
    quote = "'" if re.search(r'["$`]', setting.value) else '"' if is_name or " " in setting.value else ""
    return f"{flag} {f'{setting.key}=' if setting.key else ''}{quote}{setting.value}{quote}"


def as_argument(setting: Setting) -> str:
    if setting.value is None:
        return f'{setting.option}["{setting.key}"]' if setting.key else setting.option
    value = {setting.key: setting.value} if setting.key else setting.value
    return f"{setting.option}={json.dumps(value, ensure_ascii=False)}"


def as_control(job: Job, setting: Setting) -> str:
    named = None if setting.value == ANY_COLUMN else setting.value
    for chooser in job.controls:
        # An empty chooser means "look for one", so it cannot switch a role off.
        if (
            isinstance(chooser, Chooser)
            and (chooser.option, chooser.key) == (setting.option, setting.key)
            and named != ""
        ):
            return _set_to(chooser.label, named)
    option = job.options.get(setting.option)
    if option is None:
        return setting.option.replace("_", " ")
    if setting.key:
        line = setting.key if setting.value is None else f"{setting.key}={setting.value}"
        return f'the line {line} in "{option.label}"'
    return _set_to(option.label, named and option.choices.get(named, named))


def _set_to(label: str, value: str | None) -> str:
    return f'"{label}" set to "{value}"' if value else f'"{label}"'
