"""Run the engine in its own process, and relay what it says."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from ..text import tr
from . import process
from .environment import current_engine, repair_advice

_BROKEN = ("ModuleNotFoundError", "ImportError", "Unknown option: -P")


def run_engine(arguments: list[str], feedback: QgsProcessingFeedback) -> dict[str, list[str]]:
    """Run `leakmap` with the arguments. Returns what it said of its `layers`, or of its `check`."""
    engine, listener = current_engine(), _Listener(feedback)
    status = process.run([engine.python, "-P", "-m", "leakmap", *arguments], engine.variables(), feedback, listener)
    said = listener.said
    if status == 0:
        return said
    if feedback.isCanceled():
        raise QgsProcessingException(tr("Cancelled. Any earlier output is unchanged."))
    if said["error"]:
        where = tr("The LeakMap panel offers each of these as a button. In a dialog, see also Advanced Parameters.")
        raise QgsProcessingException(said["error"][0] + f"\n{where}" * listener.names_controls)
    output = "\n".join(said["other"][-25:])
    if any(sign in output for sign in _BROKEN):
        raise QgsProcessingException(repair_advice(said["other"][-1]))
    raise QgsProcessingException(tr("The engine stopped with status {status}:").format(status=status) + "\n" + output)


class _Listener:
    """Passes messages on to the log, and keeps those that the caller must act on."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.said: dict[str, list[str]] = {"error": [], "layers": [], "check": [], "other": []}
        self.names_controls = False
        """Whether a refusal offers a setting as its remedy."""
        self._feedback, self._step = feedback, ""

    def __call__(self, line: str) -> None:
        message, feedback = _parse(line), self._feedback
        level, text = message["level"], message["text"]
        if level == "progress":
            feedback.setProgress(message["percent"])
            if text != self._step:
                self._step = text
                feedback.setProgressText(text)
        elif level == "table":
            feedback.pushConsoleInfo(text.replace(" ", "\u00a0"))  # the log would fold the spaces that align it
        elif level in self.said:
            self.said[level].append(text)
            self.names_controls |= message.get("has_controls", False)
        else:
            (feedback.pushWarning if level == "warning" else feedback.pushInfo)(text)


def _parse(line: str) -> dict[str, Any]:
    if line.startswith('{"level"'):
        with suppress(ValueError):
            return json.loads(line)
    return {"level": "other", "text": line}
