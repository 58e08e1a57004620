"""A setting as each kind of user would give it: a flag, or a Python argument. `controls` words it for QGIS."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass

from .jobs import JOBS

ANY_COLUMN = "COLUMN"
LAYER = "layername"
"""In the place of an option: the layer or sheet of a file, whose name is the setting's key."""


@dataclass(frozen=True)
class Setting:
    """An option, perhaps with a value for it, or for one of its keys."""

    option: str
    value: str | None = None
    key: str | None = None


def column_for(source: str, role: str, column: str = ANY_COLUMN) -> Setting:
    """The setting that gives a role its column. An empty name switches the role off."""
    return Setting("fields", column, f"{source}.{role}")


def _as_source(setting: Setting) -> str:
    source = f"{setting.key}|layername={setting.value}"
    quote = "'" if re.search(r'["$`]', source) else '"'
    return f"{quote}{source}{quote}" if setting.value else "|layername=NAME"


def as_flag(setting: Setting) -> str:
    if setting.option == LAYER:
        return _as_source(setting)
    option = next((job.options[setting.option] for job in JOBS.values() if setting.option in job.options), None)
    flag = option.flag if option else "--" + setting.option.replace("_", "-")
    if setting.value is None:
        return f"{flag} {setting.key}" if setting.key else flag
    is_name = setting.option == "fields" and setting.value not in ("", ANY_COLUMN)
    # In double quotes, a shell would expand these.
    quote = "'" if re.search(r'["$`]', setting.value) else '"' if is_name or " " in setting.value else ""
    return f"{flag} {f'{setting.key}=' if setting.key else ''}{quote}{setting.value}{quote}"


def as_argument(setting: Setting) -> str:
    if setting.option == LAYER:
        return _as_source(setting)
    if setting.value is None:
        return f'{setting.option}["{setting.key}"]' if setting.key else setting.option
    value = {setting.key: setting.value} if setting.key else setting.value
    return f"{setting.option}={json.dumps(value, ensure_ascii=False)}"
