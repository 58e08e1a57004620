"""The first step of a job on a map: read the layers and place them, while the model is solved."""

from contextlib import ExitStack

from leakmap.inputs.layers import DIMENSIONS, Layer, read_layer
from leakmap.inputs.model.run import Model, solving
from leakmap.inputs.records.accounts import find_account_column
from leakmap.inputs.records.vetting import vet
from leakmap.jobs.run import Run
from leakmap.network.assets.mains import without_service_lines
from leakmap.network.dmas.polygon_ids import find_id_column
from leakmap.network.placing import Placed, PlacingOptions, ids_on_mains, place_inputs


def read_and_place(run: Run, options: PlacingOptions) -> tuple[Placed, Model | None]:
    """This comes after the tables, since a layer that cannot be opened or placed ends the reading."""
    journal, model = run.journal, None
    with ExitStack() as stack:
        if "model" in run.data:
            with journal.noting("model"):
                model = stack.enter_context(solving(run.data["model"], run.readings["model"], journal, run.begun))
        layers = _read_layers(run)
        if "dmas" in layers:
            with journal.noting("dmas"):
                find_id_column(layers["dmas"].table, options.balance_ids or ids_on_mains(layers))
        if model:
            with journal.noting("model"):
                _ = model.structure
        unopened = run.data.keys() & DIMENSIONS.keys() - layers.keys()
        if unopened or any(problem.input == "model" for problem in journal.problems):
            raise journal.refusal()
        found = place_inputs(layers, model, options, journal)
        if model and not (journal.problems or run.only_checking):
            with journal.noting("model"):
                model.wait()
        return found, model


def _read_layers(run: Run) -> dict[str, Layer]:
    layers = {}
    for step, name in enumerate(filter(run.data.__contains__, DIMENSIONS)):
        run.journal.progress(5 + 4 * step, f"Reading the {name.replace('_', ' ')}")
        with run.journal.noting(name):
            layers[name] = read_layer(run.data[name], run.readings[name], run.journal)
            run.tables[name] = layers[name].table
            if name == "connections" and "readings" in run.tables:
                find_account_column(layers[name].table, run.tables["readings"])
            if name != "dmas":  # a polygon goes by its DMA's id
                _ = layers[name].id_cells  # so that its column is not left over
            vet(layers[name].table, run.data)
            if name == "mains" and run.settings.service_lines == "leave-out":
                layers[name] = without_service_lines(layers[name])
    return layers
