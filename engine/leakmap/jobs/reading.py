"""The first step of every job on a map: read the layers and place them, while the model is solved."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from leakmap.inputs.layers import DIMENSIONS, read_layer
from leakmap.inputs.model.run import Model, solving
from leakmap.journal import Journal
from leakmap.network.placing import Placed, PlacingOptions, place_inputs
from leakmap.settings import Reading


def read_and_place(
    data: Mapping[str, Any], readings: Mapping[str, Reading], options: PlacingOptions, journal: Journal
) -> tuple[Placed, Model | None]:
    with solving(data["model"], readings["model"], journal) if "model" in data else nullcontext() as model:
        layers = {}
        for step, name in enumerate(name for name in DIMENSIONS if name in data):
            journal.progress(5 + 4 * step, f"Reading the {name.replace('_', ' ')}")
            layers[name] = read_layer(data[name], readings[name], journal)
        return place_inputs(layers, model, options, journal), model
