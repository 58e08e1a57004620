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


def run_engine(arguments: list[str], feedback: QgsProcessingFeedback) -> list[str]:
    """Run `leakmap` with the arguments. Returns the names of the layers that it wrote."""
    engine, listener = current_engine(), _Listener(feedback)
    status = process.run([engine.python, "-P", "-m", "leakmap", *arguments], engine.variables(), feedback, listener)
    said = listener.said
    if status == 0:
        return " ".join(said["layers"]).split()
    if feedback.isCanceled():
        raise QgsProcessingException(tr("Cancelled. Any earlier output is unchanged."))
    if said["error"]:
        where = tr("A control that you do not see is under Advanced Parameters, on the Parameters tab.")
        raise QgsProcessingException(said["error"][0] + f"\n{where}" * listener.names_controls)
    output = "\n".join(said["other"][-25:])
    if any(sign in output for sign in _BROKEN):
        raise QgsProcessingException(repair_advice(said["other"][-1]))
    raise QgsProcessingException(tr("The engine stopped with status {status}:").format(status=status) + "\n" + output)


class _Listener:
    """Passes messages on to the log, and keeps those that the caller must act on."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.said: dict[str, list[str]] = {"error": [], "layers": [], "other": []}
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
            self.names_controls |= any(problem["remedy"]["settings"] for problem in message.get("problems", ()))
        else:
            (feedback.pushWarning if level == "warning" else feedback.pushInfo)(text)


def _parse(line: str) -> dict[str, Any]:
    if line.startswith('{"level"'):
        with suppress(ValueError):
            return json.loads(line)
    return {"level": "other", "text": line}
