"""Find a Python that is new enough for the engine. Inside QGIS, sys.executable may be QGIS itself."""

from __future__ import annotations

import json
import os
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsApplication, QgsFeedback, QgsProcessingException

from ..launch import process
from ..text import tr

OLDEST = [3, 11]
_PROBE = Path(__file__).with_name("scripts") / "probe.py"


@dataclass(frozen=True)
class Interpreter:
    python: Path
    pip: list[str]
    """The arguments that start pip."""


def candidates(platform: str, prefix: Path, application: Path) -> list[Path]:
    """QGIS's own first, then those that a user can install without administrator rights."""
    if platform == "win32":
        # OSGeo4W, which the stand-alone installer is too, has it in apps\Python3xx. That is the prefix.
        places = (
            Path(os.environ.get("LOCALAPPDATA", ""), "Programs", "Python"),
            Path(os.environ.get("PROGRAMFILES", "")),
        )
        found = [python for place in places for python in sorted(place.glob("Python3*/python.exe"))]
        return [prefix / "python.exe", application / "python3.exe", *found]
    own = [prefix / "bin" / f"python3.{sys.version_info.minor}", prefix / "bin" / "python3"]
    if platform == "darwin":
        # Newer bundles have a wrapper script beside QGIS, and older ones a bin folder.
        own = [application / "python", application / "bin" / "python3", *own]
        own += sorted(Path("/Library/Frameworks/Python.framework/Versions").glob("3.*/bin/python3"))
    names = ("python3.13", "python3.12", "python3.11", "python3")
    return own + [Path(found) for found in map(shutil.which, names) if found]


def find_interpreter(chosen: Path | None, wheels: Path | None, feedback: QgsFeedback) -> Interpreter:
    usual = candidates(sys.platform, Path(sys.base_prefix), Path(QgsApplication.applicationDirPath()))
    spare_pip = sorted(wheels.glob("pip-*.whl"))[-1:] if wheels else []
    faults = []
    for python in [chosen] if chosen else dict.fromkeys(path for path in usual if path.is_file()):
        facts = _probe(python, feedback)
        if not facts:
            faults.append(tr("{python} does not run.").format(python=python))
        elif facts["version"] < OLDEST:
            faults.append(tr("{python} is too old.").format(python=python))
        elif pip := facts["pip"] or [str(wheel / "pip") for wheel in spare_pip]:
            return Interpreter(python, pip)
        else:
            faults.append(tr("{python} has no pip; on Linux, install python3-pip.").format(python=python))
    advice = tr(
        "The engine needs Python 3.11 or later, with pip. Use a newer QGIS, or install Python for your user alone, "
        "and try again."
    )
    raise QgsProcessingException(" ".join([advice, *faults]))


def _probe(python: Path, feedback: QgsFeedback) -> dict | None:
    lines: list[str] = []
    with suppress(QgsProcessingException, ValueError, IndexError):
        process.run([python, _PROBE], process.clean_variables(), feedback, lines.append)
        return dict(json.loads(lines[-1]))
    return None
