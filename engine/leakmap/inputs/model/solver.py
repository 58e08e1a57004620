"""The solver process. It reads a job from its working folder, prints percentages, and leaves its answer there."""

import json
import pickle  # nosec B403 # both ends are LeakMap, and the folder is private to the run
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from leakmap.errors import InputError, refusal
from leakmap.findings import Kind
from leakmap.inputs.model import store
from leakmap.inputs.model.solution import EpanetRefusal, Solution, Structure

JOB, STRUCTURE, ANSWER, REFUSAL = "job.pickle", "structure.npz", "answer.npz", "refusal.json"


def main() -> None:
    """The model is the text of an .inp or JSON file, or a WaterNetworkModel."""
    model, label = pickle.loads(Path(JOB).read_bytes())  # nosec B301
    is_inp = isinstance(model, str) and not (model.lstrip().startswith("{") or label.lower().endswith(".json"))
    try:
        _answer(_solve_inp(model, label) if is_inp else _solve_wntr(model, label))
    except InputError as refusal:
        # Written first: EPANET 2.2 crashes on some faulty files, and 2.3's reason is the one to give.
        (problem,) = refusal.problems
        Path(REFUSAL).write_text(json.dumps([problem.place, problem.cause, problem.remedy.words]), encoding="utf-8")
        if is_inp and isinstance(refusal, EpanetRefusal) and find_spec("wntr"):
            with suppress(InputError):
                _answer(_solve_inp(model, label, old_version=True))


def _answer(solution: Solution) -> None:
    store.save(Path(ANSWER), solution.flat())


def _announce(structure: Structure) -> None:
    """The engine can put the model on the map while it runs."""
    if not Path(STRUCTURE).exists():
        store.save(Path(STRUCTURE), vars(structure))
        print(STRUCTURE, flush=True)


def _solve_inp(text: str, label: str, old_version: bool = False) -> Solution:
    from leakmap.inputs.model.toolkit import open_model

    project = open_model(text, label, old_version)
    _announce(structure := project.structure())
    doubts = [(Kind.model_version_matters, project.doubt)] if project.doubt else []
    return Solution(structure, project.run(structure, _progress()), project.version, doubts)


def _solve_wntr(model: Any, label: str) -> Solution:
    if not find_spec("wntr"):
        raise refusal(label, "this engine has no wntr, which a WNTR model needs.", "Give the model as an .inp file.")
    from leakmap.inputs.model import wntr_model

    return wntr_model.solve(
        wntr_model.from_json(model, label) if isinstance(model, str) else model, label, _announce, _progress()
    )


def _progress() -> Callable[[float], None]:
    shown = 0

    def show(share: float) -> None:
        # If the engine has died, this write fails and ends the solver too.
        nonlocal shown
        if int(100 * share) > shown:
            shown = int(100 * share)
            print(shown, flush=True)

    return show


if __name__ == "__main__":
    main()
