"""Fetch the engine's packages into a folder, with pip."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from ..launch import process
from ..launch.environment import PLUGIN, requirements
from ..paths import scratch_folder, unused_name
from ..text import tr
from .interpreters import Interpreter
from .log import without_logins
from .pruning import prune

_PACKAGES = 23
"""About as many as pip collects."""
_TESTED = ("--constraint", str(PLUGIN / "requirements.lock"))
_NO_WHEEL = ("No matching distribution", "ResolutionImpossible")
_NO_NETWORK = ("Retrying (Retry(", "ProxyError", "SOCKS")
_OPTIONS = (
    *("--only-binary=:all:", "--no-compile", "--no-input", "--no-warn-conflicts", "--progress-bar=off"),
    *("--disable-pip-version-check", "--retries=2"),
)


class Unfit(QgsProcessingException):
    """The engine cannot run on this Python. It may on another."""


@dataclass(frozen=True)
class Pip:
    interpreter: Interpreter
    wheels: Path | None
    proxy: Mapping[str, str]
    feedback: QgsProcessingFeedback

    def fetch_solver(self, folder: Path) -> None:
        """EPANET alone: it is small, and has a compiled library."""
        solver = [each for each in requirements() if each.startswith("epanet")]
        self._first_of([["--no-deps", *solver]], folder, shows_progress=False)

    def fetch_all(self, folder: Path) -> None:
        """The versions that were tested; else any that fit; else those without wntr, which has the fewest wheels."""
        self.feedback.setProgressText(tr("Fetching the packages"))
        wanted = requirements()
        essential = [each for each in wanted if not each.startswith("wntr")]
        tested = [*essential, *_TESTED]
        if self._fetch_bare_wntr(folder):
            fetched = self._first_of([tested, essential], folder, shows_progress=True)
        elif (fetched := self._first_of([wanted, tested, essential], folder, shows_progress=True)) is not wanted:
            self.feedback.pushWarning(tr("wntr has no wheel here. EPANET .inp models will work, and WNTR's will not."))
        if fetched is tested:
            prune(folder)

    def _fetch_bare_wntr(self, folder: Path) -> bool:
        """The version that was tested, which the engine can import without Matplotlib."""
        try:
            self._first_of([["--no-deps", "wntr", "networkx", *_TESTED]], folder, shows_progress=False)
        except Unfit:
            if self.feedback.isCanceled():
                raise
            return False
        return True

    def _first_of(self, attempts: Sequence[list[str]], folder: Path, shows_progress: bool) -> list[str]:
        source = ["--no-index", "--find-links", str(self.wheels)] if self.wheels else []
        for attempt in attempts:
            status, output = self._install([*_OPTIONS, f"--target={folder}", *source, *attempt], shows_progress)
            if status == 0:
                return attempt
            if any(sign in output for sign in _NO_NETWORK):
                advice = tr(
                    "The packages could not be downloaded. Check the proxy in Settings > Options > Network, "
                    "or install from a folder of wheels."
                )
                raise QgsProcessingException(advice)
            if not any(sign in output for sign in _NO_WHEEL):
                break
        errors = [line for line in output.splitlines() if line.startswith("ERROR")] or output.splitlines()
        message = tr("The packages could not be installed for {python}:").format(python=self.interpreter.python)
        failure = QgsProcessingException if "[Errno 28]" in output else Unfit  # no Python helps on a full disk
        raise failure("\n".join([message, *errors[-3:]]))

    def _install(self, arguments: list[str], shows_progress: bool) -> tuple[int, str]:
        lines: list[str] = []
        feedback, fetched = self.feedback, 0

        def show(line: str) -> None:
            nonlocal fetched
            lines.append(without_logins(line))
            feedback.pushConsoleInfo(lines[-1])
            if shows_progress and line.startswith(("Collecting", "Processing")):
                fetched += 1
                feedback.setProgress(5 + 55 * min(fetched / _PACKAGES, 1))
            elif shows_progress and line.startswith("Installing collected"):
                feedback.setProgressText(tr("Installing the packages"))
                feedback.setProgress(65)

        command = [self.interpreter.python, *self.interpreter.pip, "install", *arguments]
        with scratch_folder(unused_name(tempfile.gettempdir(), "leakmap-")) as scratch:
            variables = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))
            variables |= {"PIP_USER": "0", "PIP_REQUIRE_VIRTUALENV": "0"}
            status = process.run(command, {**process.clean_variables(), **variables, **self.proxy}, feedback, show)
        return status, "\n".join(lines)
