"""Run a program with no shell and no console window, and end it with its children on Cancel."""

from __future__ import annotations

import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from qgis.core import QgsFeedback, QgsProcessingException

from ..text import tr

_GRACE_S = 3
_QGIS_VARIABLES = ("PYTHON", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "QT_", "DYLD_", "__PYVENV")


def clean_variables() -> dict[str, str]:
    """QGIS's variables would point another Python, GDAL or PROJ at QGIS's files."""
    variables = {name: value for name, value in os.environ.items() if not name.upper().startswith(_QGIS_VARIABLES)}
    return variables | {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}


def run(
    command: Sequence[object], variables: Mapping[str, str], feedback: QgsFeedback, on_line: Callable[[str], None]
) -> int:
    """Returns the exit status."""
    try:
        process = subprocess.Popen(  # nosec B603
            [str(part) for part in command],
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        message = tr("{python} cannot be started: {cause}.")
        raise QgsProcessingException(message.format(python=command[0], cause=error.strerror)) from None
    with process:
        try:
            _relay(process, feedback, on_line)
        finally:
            _stop(process)
    return process.returncode


def _relay(process: subprocess.Popen[str], feedback: QgsFeedback, on_line: Callable[[str], None]) -> None:
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        for line in process.stdout or ():
            lines.put(line.rstrip())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while not feedback.isCanceled():
        with suppress(queue.Empty):
            if (line := lines.get(timeout=0.1)) is None:
                process.wait()
                return
            on_line(line)


def _stop(process: subprocess.Popen[str]) -> None:
    """Where the system allows, it first gets a moment to remove its drafts."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        taskkill = [rf"{os.environ['SYSTEMROOT']}\System32\taskkill.exe", "/F", "/T", "/PID", str(process.pid)]
        subprocess.run(taskkill, creationflags=subprocess.CREATE_NO_WINDOW, check=False)  # nosec B603
        process.kill()  # in case taskkill could not
    else:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_S)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
