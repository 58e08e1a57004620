"""The Pythons on this machine that are new enough for the engine."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback

from ..launch import process
from ..text import tr
from .places import candidates

OLDEST = [3, 11]
_PROBE = Path(__file__).with_name("scripts") / "probe.py"


@dataclass(frozen=True)
class Interpreter:
    python: Path
    pip: list[str]
    """The arguments that start pip."""


def interpreters(
    chosen: Path | None, wheels: Path | None, faults: list[str], feedback: QgsProcessingFeedback
) -> Iterator[Interpreter]:
    """Each once, whatever names it goes by. Why another was passed over is added to `faults`."""
    usual = candidates(sys.platform, Path(sys.base_prefix), Path(QgsApplication.applicationDirPath()))
    spare_pip = sorted(wheels.glob("pip-*.whl"))[-1:] if wheels else []
    seen = []
    for python in [chosen] if chosen else dict.fromkeys(filter(os.path.isfile, usual)):
        facts = _probe(python, feedback)
        if facts and facts in seen:
            continue
        seen.append(facts)
        if not facts:
            faults.append(tr("{python} does not run.").format(python=python))
        elif facts["version"] < OLDEST:
            faults.append(tr("{python} is too old.").format(python=python))
        elif pip := facts["pip"] or [str(wheel / "pip") for wheel in spare_pip]:
            yield Interpreter(python, pip)
        else:
            faults.append(tr("{python} has no pip; on Linux, install python3-pip.").format(python=python))


def _probe(python: Path, feedback: QgsProcessingFeedback) -> dict | None:
    lines: list[str] = []
    with suppress(QgsProcessingException, ValueError, TypeError, IndexError):
        process.run([python, _PROBE], process.clean_variables(), feedback, lines.append)
        feedback.pushConsoleInfo("\n".join([f"{python}:", *lines]))
        return dict(json.loads(lines[-1]))
    return None
