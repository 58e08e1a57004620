"""The first step of a job on a map: read the layers and place them, while the model is solved."""

from contextlib import ExitStack

from leakmap.inputs.layers import DIMENSIONS, Layer, read_layer
from leakmap.inputs.model.run import Model, solving
from leakmap.jobs.run import Run
from leakmap.network.placing import Placed, PlacingOptions, place_inputs


def read_and_place(run: Run, options: PlacingOptions) -> tuple[Placed, Model | None]:
    """This comes after the tables, since a layer's problem ends the reading."""
    journal, model = run.journal, None
    with ExitStack() as stack:
        if "model" in run.data:
            with journal.noting("model"):
                model = stack.enter_context(solving(run.data["model"], run.readings["model"], journal))
        layers = _read_layers(run)
        if any(problem.input in (*DIMENSIONS, "model", "node_dmas") for problem in journal.problems):
            if model:
                with journal.noting("model"):
                    _ = model.structure
            raise journal.refusal()
        found = place_inputs(layers, model, options, journal)
        journal.stop_at_problems()
        return found, model


def _read_layers(run: Run) -> dict[str, Layer]:
    layers = {}
    for step, name in enumerate(filter(run.data.__contains__, DIMENSIONS)):
        run.journal.progress(5 + 4 * step, f"Reading the {name.replace('_', ' ')}")
        with run.journal.noting(name):
            layers[name] = read_layer(run.data[name], run.readings[name], run.journal)
    return layers
