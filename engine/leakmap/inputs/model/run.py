"""Start the solver on a model, and collect its solution."""

import json
import os
import queue
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from leakmap.cache import Slot
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.files.source import parse_source
from leakmap.inputs.files.text import read_text
from leakmap.inputs.model import process, solver, store
from leakmap.inputs.model.solution import ORDERING, Averages, Solution, Structure
from leakmap.journal import Journal
from leakmap.options.wording import Setting
from leakmap.settings import Reading
from leakmap.units import DAY_S

_SILENCE_S = 0.5


class Model:
    """Its structure is known soon. Asking for anything else waits for the run to end."""

    def __init__(self, label: str, reading: Reading, journal: Journal, source: "_Solver | Solution") -> None:
        self.label, self.reading, self._journal, self._source = label, reading, journal, source

    @cached_property
    def structure(self) -> Structure:
        return self._source.structure if isinstance(self._source, Solution) else self._source.structure()

    @property
    def averages(self) -> Averages:
        return self._outcome[0]

    @property
    def caveat(self) -> str | None:
        """What every pressure from this run must be read with."""
        return self._outcome[1]

    def wait(self) -> None:
        _ = self._outcome

    @cached_property
    def _outcome(self) -> tuple[Averages, str | None]:
        solution = self._source if isinstance(self._source, Solution) else self._source.solution()
        return solution.averages, _report(solution, self.label, self._journal)


@contextmanager
def solving(model: Any, reading: Reading, journal: Journal, begun: process.Running | None = None) -> Iterator[Model]:
    """The model is solved in the background, unless it has been before. It can be waited for only inside the block."""
    label, content = _content(model, reading, journal)
    slot = store.slot_of(content) if isinstance(content, str) else None
    if slot and (known := slot.read()):
        yield Model(label, reading, journal, Solution.from_flat(store.load(known)))
    else:
        with process.running(content, label, begun) as running:
            yield Model(label, reading, journal, _Solver(running, slot, journal))


class _Solver:
    def __init__(self, running: process.Running, slot: Slot | None, journal: Journal) -> None:
        self._running, self._slot, self._journal = running, slot, journal
        self._lines: queue.Queue[str | None] = queue.Queue()
        threading.Thread(target=self._relay, daemon=True).start()

    def structure(self) -> Structure:
        self._listen(28, "Reading the model", until=solver.STRUCTURE)
        return Structure(**store.load((self._running.folder / solver.STRUCTURE).read_bytes()))

    def solution(self) -> Solution:
        self._listen(60, "Running the model")
        answer = (self._running.folder / solver.ANSWER).read_bytes()
        if self._slot:
            self._slot.keep(answer)
        return Solution.from_flat(store.load(answer))

    def _relay(self) -> None:
        with suppress(OSError, ValueError):  # the run has ended, and closed the pipe
            for line in self._running.process.stdout or ():
                self._lines.put(line.strip())
        self._lines.put(None)

    def _listen(self, percent: float, step: str, until: str | None = None) -> None:
        """Progress is reported while the solver is silent too, so that the run can be cancelled."""
        last_words, done = "", 0
        while True:
            self._journal.progress(percent + done / 20, step)
            try:
                line = self._lines.get(timeout=_SILENCE_S)
            except queue.Empty:
                continue
            if line is None:
                return self._check_outcome(last_words)
            if line == until:
                return None
            if line == ORDERING:
                step = "Ordering the model's equations" if until else step
            elif line.isdecimal():
                done = min(int(line), 100)
            else:
                last_words = line or last_words

    def _check_outcome(self, last_words: str) -> None:
        status, folder = self._running.process.wait(), self._running.folder
        if status and not (folder / solver.REFUSAL).exists():
            cause = f"the solver stopped on this model ({last_words or f'exit status {status}'})."
            raise refusal(self._running.label, cause, "Check that it runs in EPANET.")
        if status or not (folder / solver.ANSWER).exists():
            raise refusal(*json.loads((folder / solver.REFUSAL).read_text(encoding="utf-8")))


def _content(model: Any, reading: Reading, journal: Journal) -> tuple[str, Any]:
    if not isinstance(model, str | os.PathLike):
        if not hasattr(model, "junction_name_list"):
            raise refusal(Setting("model"), f"it is a {type(model).__name__}.", "Give a path or a WaterNetworkModel.")
        return "the WNTR model", model
    source = parse_source(model)
    if source.path.suffix.lower() == ".net":
        raise refusal(source.label, "this is EPANET's binary format.", "In EPANET, choose File > Export > Network.")
    text = read_text(source.path, reading, journal)
    if re.search(r"(?im)^[ \t]*\[(JUNC|PIPE)", text):
        if not re.search(r"(?im)^[ \t]*UNIT\w*[ \t]+\w", text):
            journal.assume(f"{source.label} states no Units, so it is read as EPANET does: in GPM and feet.")
    elif not (text.lstrip().startswith("{") or source.path.suffix.lower() == ".json"):
        raise refusal(
            source.label, "there are no [JUNCTIONS] or [PIPES] in it.", "Give an EPANET .inp or WNTR JSON file."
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
    elif not caveats and run.duration_s < 5 * DAY_S and 3600 < run.duration_s % DAY_S < DAY_S - 3600:
        caveats.append(f"The model covers {hours}, so some hours of the day count more than others in its pressure.")
    return " ".join(caveats) or None
