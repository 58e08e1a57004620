"""Run the engine in its own process: relay what it says, and end it on Cancel."""

from __future__ import annotations

import json
import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
from contextlib import suppress
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .environment import engine_python, engine_variables, set_up_advice
from .text import tr

_GRACE_S = 3


class Refused(QgsProcessingException):
    """The engine refused an input."""


def run_engine(arguments: list[str], feedback: QgsProcessingFeedback) -> list[str]:
    """Run `leakmap` with the arguments, with no shell between. Returns the names of the layers that it wrote."""
    python = engine_python()
    try:
        process = subprocess.Popen(  # nosec B603
            [str(python), "-P", "-m", "leakmap", *arguments],
            env=engine_variables(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise QgsProcessingException(
            tr("{python} cannot be started: {cause}.").format(python=python, cause=error.strerror)
        ) from None
    with process:
        try:
            said = _relay(process, feedback)
        finally:
            _stop(process)

    if process.returncode == 0:
        return " ".join(said["layers"]).split()
    if feedback.isCanceled():
        raise QgsProcessingException(tr("Cancelled. Any earlier output is unchanged."))
    if said["error"]:
        raise Refused(said["error"][0])
    output = "\n".join(said["other"][-25:])
    if "ModuleNotFoundError" in output or "Unknown option: -P" in output:
        raise QgsProcessingException(f"{said['other'][-1]}\n{set_up_advice(python.parents[1])}")
    raise QgsProcessingException(
        tr("The engine stopped with status {status}:\n").format(status=process.returncode) + output
    )


def _relay(process: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> dict[str, list[str]]:
    """Pass messages on until the engine ends or the user cancels. Returns those that the caller must act on."""
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        for line in process.stdout or ():
            lines.put(line)
        lines.put(None)

    def show_table(text: str) -> None:
        feedback.pushConsoleInfo(text.replace(" ", "\u00a0"))  # the log would fold the spaces that align it

    threading.Thread(target=read, daemon=True).start()
    show = {"info": feedback.pushInfo, "table": show_table, "warning": feedback.pushWarning}
    said: dict[str, list[str]] = {"error": [], "layers": [], "other": []}
    step = None
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            process.wait()
            break
        message = _parse(line)
        if message["level"] == "progress":
            feedback.setProgress(message["percent"])
            if message["text"] != step:
                step = message["text"]
                feedback.setProgressText(step)
        elif message["level"] in show:
            show[message["level"]](message["text"])
        else:
            said[message["level"]].append(message["text"])
    return said


def _parse(line: str) -> dict[str, Any]:
    if line.startswith('{"level"'):
        with suppress(ValueError):
            return json.loads(line)
    return {"level": "other", "text": line.rstrip()}


def _stop(process: subprocess.Popen[str]) -> None:
    """End the engine and its solver. Where the system allows, it first gets a moment to remove its drafts."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        taskkill = rf"{os.environ['SYSTEMROOT']}\System32\taskkill.exe"
        subprocess.run(
            [taskkill, "/F", "/T", "/PID", str(process.pid)], creationflags=subprocess.CREATE_NO_WINDOW, check=False
        )  # nosec B603
    else:
        process.terminate()
        try:
            process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
