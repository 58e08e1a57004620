"""Start and stop the solver's process. Imports nothing heavy, so that a command can start it first of all."""

import os
import pickle  # nosec B403 # both ends are LeakMap, and the folder is private to the run
import subprocess  # nosec B404
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leakmap import limits
from leakmap.errors import InputError, refusal
from leakmap.inputs.model import solver, store


@dataclass(frozen=True)
class Running:
    process: "subprocess.Popen[str]"
    folder: Path
    content: Any
    label: str


@contextmanager
def head_start(path: Path) -> Iterator[Running | None]:
    """Solve a plain .inp file while the engine imports its libraries. Any fault in it is left to the proper reading."""
    with ExitStack() as stack:
        begun = None
        with suppress(OSError, ValueError, InputError):
            if path.suffix.lower() == ".inp" and path.is_file() and path.stat().st_size <= limits.TEXT_BYTES:
                text = path.read_text(encoding="utf-8-sig")
                if not store.slot_of(text).is_filled:
                    begun = stack.enter_context(running(text, path.name))
        yield begun


@contextmanager
def running(content: Any, label: str, begun: Running | None = None) -> Iterator[Running]:
    """The process that had a head start, if it was given exactly this; else a new one."""
    if begun:
        if (begun.content, begun.label) == (content, label):
            yield begun
            return
        begun.process.kill()
    with tempfile.TemporaryDirectory(prefix="leakmap-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        try:
            (folder / solver.JOB).write_bytes(pickle.dumps((content, label)))
        except OSError as error:
            raise refusal(
                str(folder.parent), f"the model cannot be copied there: {error.strerror}.", "Free some space."
            ) from None
        same_modules = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        with subprocess.Popen(  # nosec B603
            [sys.executable, "-P", "-m", solver.__name__],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": same_modules, "PYTHONWARNINGS": "ignore", "PYTHONUTF8": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process:
            try:
                yield Running(process, folder, content, label)
            finally:
                process.kill()
