"""Install the engine's packages in the QGIS profile.

They go into a plain folder, not a virtual environment: Debian's Python cannot make one as it comes, and one made from
QGIS's Python on Windows or macOS misses its libraries. A new folder replaces the old only once it has passed its check.
"""

from __future__ import annotations

import json
import re
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QLockFile

from ..launch import process
from ..launch.environment import PLUGIN, STAMP, Engine, profile_folder, requirements
from ..text import tr
from .interpreters import Interpreter, find_interpreter

_SCRIPTS = Path(__file__).with_name("scripts")
_PACKAGES = 32
"""About as many as pip collects."""
_NO_WHEEL = ("No matching distribution", "ResolutionImpossible")
_NO_NETWORK = ("Retrying (Retry(", "ProxyError", "SOCKS")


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
        feedback.setProgressText(tr("Looking for Python"))
        interpreter = find_interpreter(python, wheels, feedback)
        feedback.pushInfo(tr("Using {python}").format(python=interpreter.python))
        _fill(draft, interpreter, wheels, proxy, feedback)
        shutil.copy(_SCRIPTS / "isolate.py", draft / "sitecustomize.py")
        stamp = {"python": str(interpreter.python), "requirements": requirements()}
        (draft / STAMP).write_text(json.dumps(stamp), encoding="utf-8")
        check(Engine(interpreter.python, draft), feedback)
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
    return Engine(interpreter.python, folder)


def check(engine: Engine, feedback: QgsProcessingFeedback) -> None:
    """The engine must have every package, and find the sample's true ILIs."""
    feedback.setProgressText(tr("Checking the engine on the sample town"))
    feedback.setProgress(85)
    lines: list[str] = []
    command = [engine.python, _SCRIPTS / "check.py", PLUGIN / "sample_network", *requirements()]
    if process.run(command, engine.variables() | {"LEAKMAP_CACHE": ""}, feedback, lines.append):
        message = tr("The engine does not work with {python}:").format(python=engine.python)
        raise QgsProcessingException("\n".join([message, *lines[-6:]]))


def _fill(
    folder: Path,
    interpreter: Interpreter,
    wheels: Path | None,
    proxy: Mapping[str, str],
    feedback: QgsProcessingFeedback,
) -> None:
    """The versions that were tested; else any that fit; else those without wntr, which has the fewest wheels."""
    source = ["--no-index", "--find-links", str(wheels)] if wheels else []
    options = ["--only-binary=:all:", "--no-compile", "--no-input", "--no-warn-conflicts", "--progress-bar=off"]
    options += ["--disable-pip-version-check", "--retries=2", f"--target={folder}", *source]
    wanted = requirements()
    essential = [each for each in wanted if not each.startswith("wntr")]
    for attempt in ([*wanted, "--constraint", PLUGIN / "requirements.lock"], wanted, essential):
        status, output = _pip([interpreter.python, *interpreter.pip, "install", *options, *attempt], proxy, feedback)
        if status == 0:
            if attempt is essential:
                feedback.pushWarning(tr("wntr has no wheel here. EPANET .inp models will work, and WNTR's will not."))
            return
        if any(sign in output for sign in _NO_NETWORK):
            advice = tr(
                "The packages could not be downloaded. Check the proxy in Settings > Options > Network, "
                "or install from a folder of wheels."
            )
            raise QgsProcessingException(advice)
        if not any(sign in output for sign in _NO_WHEEL):
            break
    errors = [line for line in output.splitlines() if line.startswith("ERROR")] or output.splitlines()
    raise QgsProcessingException("\n".join([tr("The packages could not be installed:"), *errors[-3:]]))


def _pip(command: list[object], proxy: Mapping[str, str], feedback: QgsProcessingFeedback) -> tuple[int, str]:
    lines: list[str] = []
    fetched = 0

    def show(line: str) -> None:
        nonlocal fetched
        lines.append(re.sub(r"://[^/@\s]*@", "://", line))
        feedback.pushConsoleInfo(lines[-1])
        if line.startswith(("Collecting", "Processing")):
            fetched += 1
            feedback.setProgress(5 + 55 * min(fetched / _PACKAGES, 1))
        elif line.startswith("Installing collected"):
            feedback.setProgressText(tr("Installing the packages"))
            feedback.setProgress(65)

    feedback.setProgressText(tr("Fetching the packages"))
    with tempfile.TemporaryDirectory(prefix="leakmap-") as scratch:
        variables = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch) | {"PIP_USER": "0", "PIP_REQUIRE_VIRTUALENV": "0"}
        status = process.run(command, {**process.clean_variables(), **variables, **proxy}, feedback, show)
    return status, "\n".join(lines)
