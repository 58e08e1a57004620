"""What a set-up said, as a file that can be sent to whoever helps."""

from __future__ import annotations

import platform
import re
import sys
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProcessingFeedback

from ..launch.environment import PLUGIN, profile_folder

_SAYING = ("setProgressText", "pushInfo", "pushConsoleInfo", "pushWarning")


def log_path() -> Path:
    return profile_folder("leakmap-set-up.log")


def without_logins(text: str) -> str:
    return re.sub(r"://[^/\s]*@", "://", text)


class Log:
    """Stands in for a feedback, and keeps what is said through it."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._lines: list[str] = []

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = getattr(self._feedback, name)

        def keep(text: str) -> None:
            self._lines.append(text)
            method(text)

        return keep if name in _SAYING else method

    def save(self, failure: str) -> bool:
        release = re.findall(r"(?m)^version=(.*)", (PLUGIN / "metadata.txt").read_text(encoding="utf-8"))
        about = [
            f"LeakMap {''.join(release)}, {datetime.now():%Y-%m-%d %H:%M}",
            f"QGIS {Qgis.version()} on {platform.platform()}, with Python {sys.version}",
        ]
        try:
            log_path().write_text(without_logins("\n".join([*about, *self._lines, failure, ""])), "utf-8", "replace")
        except OSError:
            return False
        return True
