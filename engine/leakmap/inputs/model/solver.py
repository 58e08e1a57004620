"""The solver process. It reads a job from its working folder, prints percentages, and leaves its answer there."""

import pickle  # nosec B403: both ends are LeakMap, and the folder is private to the run
from pathlib import Path
from typing import Any

from leakmap.errors import InputError
from leakmap.inputs.model.solution import Solution

JOB, ANSWER = "job.pickle", "answer.pickle"


def solve(model: Any, label: str) -> Solution:
    """`model` is the text of an .inp or JSON file, or a WaterNetworkModel."""
    shown = 0

    def progress(share: float) -> None:
        # If the engine has died, this write fails and ends the solver too.
        nonlocal shown
        if int(100 * share) > shown:
            shown = int(100 * share)
            print(shown, flush=True)

    if isinstance(model, str) and not (model.lstrip().startswith("{") or label.lower().endswith(".json")):
        from leakmap.inputs.model.toolkit import Project

        project = Project(model, label)
        structure = project.structure()
        return Solution(structure, project.run(structure, progress), project.version)
    from leakmap.inputs.model import wntr_model

    return wntr_model.solve(wntr_model.from_json(model, label) if isinstance(model, str) else model, label, progress)


def main() -> None:
    answer: Solution | InputError
    try:
        answer = solve(*pickle.loads(Path(JOB).read_bytes()))  # nosec B301
    except InputError as error:
        answer = error
    Path(ANSWER).write_bytes(pickle.dumps(answer))


if __name__ == "__main__":
    main()
