"""Install the engine's packages in the QGIS profile.

They go into a plain folder, not a virtual environment: Debian's Python cannot make one as it comes, and one made from
QGIS's Python on Windows or macOS misses its libraries. A new folder replaces the old only once it has passed its check.
"""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from qgis.core import QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QLockFile

from ..launch import process
from ..launch.environment import PLUGIN, STAMP, Engine, profile_folder, requirements
from ..text import tr
from .fetching import Pip, Unfit
from .interpreters import interpreters
from .places import how_to_get_one

_SCRIPTS = Path(__file__).with_name("scripts")


def install(
    python: Path | None, wheels: Path | None, proxy: Mapping[str, str], feedback: QgsProcessingFeedback
) -> Engine:
    folder = profile_folder()
    draft, old = folder.with_suffix(".new"), folder.with_suffix(".old")
    lock = QLockFile(str(folder.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    if not lock.tryLock(0):
        raise QgsProcessingException(
            tr("Another set-up is running, or {folder} is read-only.").format(folder=folder.parent)
        )
    try:
        for leftover in (draft, old):
            shutil.rmtree(leftover, ignore_errors=True)
        python = _fill_for_some_python(draft, python, wheels, proxy, feedback)
        stamp = {"python": str(python), "requirements": requirements()}
        (draft / STAMP).write_text(json.dumps(stamp), encoding="utf-8")
        if folder.exists():
            folder.rename(old)
        draft.rename(folder)
    except OSError as error:
        message = tr("{folder} cannot be written: {cause}. Check the disk's space, and let other LeakMap runs end.")
        raise QgsProcessingException(message.format(folder=folder, cause=error.strerror)) from None
    finally:
        if old.exists() and not folder.exists():
            old.rename(folder)
        for leftover in (draft, old):
            shutil.rmtree(leftover, ignore_errors=True)
        lock.unlock()
    return Engine(python, folder)


def check(engine: Engine, feedback: QgsProcessingFeedback) -> None:
    """The engine must have every package, and find the sample's true ILIs."""
    feedback.setProgressText(tr("Checking the engine on the sample town"))
    feedback.setProgress(85)
    _try(engine, [_SCRIPTS / "check.py", PLUGIN / "sample_network", *requirements()], feedback)


def _fill_for_some_python(
    folder: Path, chosen: Path | None, wheels: Path | None, proxy: Mapping[str, str], feedback: QgsProcessingFeedback
) -> Path:
    """The first Python with which the engine passes its check."""
    feedback.setProgressText(tr("Looking for Python"))
    faults: list[str] = []
    for interpreter in interpreters(chosen, wheels, faults, feedback):
        try:
            _fill(folder, Pip(interpreter, wheels, proxy, feedback), feedback)
        except Unfit as fault:
            if feedback.isCanceled():
                raise
            faults.append(str(fault))
            feedback.pushInfo(str(fault))
        else:
            return interpreter.python
    advice = [tr("No Python was found that can run the engine. It needs Python 3.11 or later, with pip.")]
    if wheels:
        advice.append(tr("A folder of wheels must be made for this system, and for that version of Python."))
    advice += [how_to_get_one(sys.platform), tr("Then set up again. QGIS need not be restarted.")]
    raise QgsProcessingException("\n".join([*advice, "", *faults]))


def _fill(folder: Path, pip: Pip, feedback: QgsProcessingFeedback) -> None:
    """One small library comes first. The Python of a signed QGIS for macOS, for one, installs wheels but loads none."""
    engine = Engine(pip.interpreter.python, folder)
    feedback.setProgressText(tr("Trying {python}").format(python=engine.python))
    _begin(folder)
    pip.fetch_solver(folder)
    _try(engine, ["-P", "-c", "import ctypes, sqlite3, epanet"], feedback)
    feedback.pushInfo(tr("Using {python}").format(python=engine.python))
    _begin(folder)
    pip.fetch_all(folder)
    check(engine, feedback)


def _begin(folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir()
    shutil.copyfile(_SCRIPTS / "isolate.py", folder / "sitecustomize.py")


def _try(engine: Engine, arguments: Sequence[object], feedback: QgsProcessingFeedback) -> None:
    lines: list[str] = []
    if process.run([engine.python, *arguments], engine.variables() | {"LEAKMAP_CACHE": ""}, feedback, lines.append):
        feedback.pushConsoleInfo("\n".join(lines))
        message = tr("The engine does not work with {python}:").format(python=engine.python)
        raise Unfit("\n".join([message, *lines[-3:]]))
