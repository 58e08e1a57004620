"""Start the solver on a model, and collect its solution."""

import os
import pickle  # nosec B403 # both ends are LeakMap, and the folder is private to the run
import re
import subprocess  # nosec B404
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leakmap.errors import InputError
from leakmap.findings import Kind
from leakmap.inputs.model import solver
from leakmap.inputs.model.solution import Averages, Solution, Structure
from leakmap.inputs.source import parse_source
from leakmap.inputs.text import read_text
from leakmap.journal import Journal
from leakmap.settings import Reading


@dataclass(frozen=True)
class Model:
    label: str
    reading: Reading
    structure: Structure
    averages: Averages
    caveat: str | None
    """What every pressure from this run must be read with."""


@contextmanager
def solving(model: Any, reading: Reading, journal: Journal) -> Iterator[Callable[[float, float], Model]]:
    """Solve in the background. The function yielded waits, reporting progress between two percentages."""
    label, content = _content(model, reading, journal)
    with tempfile.TemporaryDirectory(prefix="leakmap-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        try:
            (folder / solver.JOB).write_bytes(pickle.dumps((content, label)))
        except OSError as error:
            raise InputError(
                f"{folder.parent}: the model cannot be copied there: {error.strerror}. Free some space."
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

            def wait(begin: float, end: float) -> Model:
                last_words = ""
                journal.progress(begin, "Running the model")
                for line in process.stdout or ():
                    if line.strip().isdecimal():
                        journal.progress(begin + (end - begin) * min(int(line), 100) / 100, "Running the model")
                    else:
                        last_words = line.strip() or last_words
                if process.wait() and not (folder / solver.REFUSAL).exists():
                    cause = last_words or f"exit status {process.returncode}"
                    raise InputError(
                        f"{label}: the solver stopped on this model ({cause}). Check that it runs in EPANET."
                    )
                if process.returncode or not (folder / solver.ANSWER).exists():
                    raise InputError((folder / solver.REFUSAL).read_text(encoding="utf-8"))
                answer = pickle.loads((folder / solver.ANSWER).read_bytes())  # nosec B301
                return Model(label, reading, answer.structure, answer.averages, _report(answer, label, journal))

            try:
                yield wait
            finally:
                process.kill()


def _content(model: Any, reading: Reading, journal: Journal) -> tuple[str, Any]:
    if not isinstance(model, str | os.PathLike):
        if not hasattr(model, "junction_name_list"):
            raise InputError(f"model: give a path or a WaterNetworkModel, not a {type(model).__name__}.")
        return "the WNTR model", model
    source = parse_source(model)
    if source.path.suffix.lower() == ".net":
        raise InputError(f"{source.label}: this is EPANET's binary format. In EPANET, choose File > Export > Network.")
    text = read_text(source.path, reading, journal)
    if re.search(r"(?im)^[ \t]*\[(JUNC|PIPE)", text):
        if not re.search(r"(?im)^[ \t]*UNIT\w*[ \t]+\w", text):
            journal.assume(f"{source.label} states no Units, so it is read as EPANET does: in GPM and feet.")
    elif not (text.lstrip().startswith("{") or source.path.suffix.lower() == ".json"):
        raise InputError(
            f"{source.label}: there are no [JUNCTIONS] or [PIPES] in it. Give an EPANET .inp or WNTR JSON file."
        )
    return source.label, text


def _report(solution: Solution, label: str, journal: Journal) -> str | None:
    """Record how the run went, and return the caveat for its pressures."""
    run = solution.averages
    hours = f"{run.duration_s / 3600:g} h"
    journal.assume(f"{label} was run {f'for {hours}' if run.duration_s else 'as a snapshot'} by {solution.solver}.")
    for kind, detail in solution.doubts:
        journal.find(kind, "model", label, detail)

    caveats = []
    if run.stop_cause:
        caveats.append(f"The model run stopped early, at {run.reached_s / 3600:.4g} h of {hours}: {run.stop_cause}.")
    if run.unbalanced_s:
        share = run.unbalanced_s / (run.unbalanced_s + run.solved_s)
        caveats.append(f"The model did not converge for {100 * share:.3g} % of its run; that time is left out.")
    journal.find(Kind.model_not_converged, "model", label, caveats)
    if not caveats and run.duration_s < 23 * 3600:
        length = f"covers only {hours}" if run.duration_s else "is a snapshot (duration 0)"
        caveats.append(f"The model {length}, so its pressure is not a daily mean.")
        journal.find(Kind.model_snapshot, "model", label, caveats)
    return " ".join(caveats) or None
