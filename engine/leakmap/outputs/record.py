"""The record of a run that travels with its result, so that it can be audited without LeakMap."""

import datetime as dt
import json
import os
from collections.abc import Mapping
from typing import Any

from leakmap import __version__

FORMAT_VERSION = 1
RUN_TABLE = "leakmap_run"
SUMMARY = "summary"
"""The sheet that a workbook opens on."""


def run_record(
    job: str, inputs: Mapping[str, Any], settings: Mapping[str, Any], assumptions: list[str]
) -> list[tuple[str, str]]:
    """Rows of key and value."""

    def shown(value: Any) -> str:
        if isinstance(value, tuple):
            return ", ".join(map(str, value))
        return json.dumps(dict(value), default=str, ensure_ascii=False) if isinstance(value, Mapping) else str(value)

    return [
        ("format_version", str(FORMAT_VERSION)),
        ("leakmap_version", __version__),
        ("job", job),
        ("created", dt.datetime.now(dt.UTC).isoformat(timespec="seconds")),
        *(
            (
                f"input.{name}",
                os.fspath(source) if isinstance(source, str | os.PathLike) else f"a {type(source).__name__}",
            )
            for name, source in inputs.items()
        ),
        *(
            (f"setting.{name}", shown(value))
            for name, value in settings.items()
            if value is not None and shown(value) not in ("", "{}")
        ),
        *(("assumption", sentence) for sentence in assumptions),
    ]
