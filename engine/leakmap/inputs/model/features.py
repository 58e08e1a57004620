"""A model's nodes and pipes as layers, so that they are placed by the same rules as any other."""

import numpy as np
import pandas as pd
import pyproj
import shapely

from leakmap import quantities as q
from leakmap.arrays import Mask
from leakmap.findings import Kind
from leakmap.inputs.files.crs import parse_crs
from leakmap.inputs.layers import Layer
from leakmap.inputs.model.run import Model
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.options.wording import Setting
from leakmap.settings import Reading


def node_layer(model: Model, journal: Journal) -> Layer:
    structure = model.structure
    drawn = np.isfinite(structure.xy).all(axis=1)
    table = _table(model, "node", pd.DataFrame({"id": structure.node_ids, "tag": structure.node_tags}), journal)
    crs = parse_crs(model.reading.crs, Setting("crs", key="model"))
    layer = Layer(table, structure.xy[drawn], np.flatnonzero(drawn), crs)
    if drawn.any():
        layer.report(Kind.node_without_coordinates, np.flatnonzero(~drawn), "The node has no readable coordinates.")
    else:
        journal.find(Kind.node_without_coordinates, "model", model.label, "No node has coordinates.")
    return layer


def pipe_layer(model: Model, nodes: Layer, crs: pyproj.CRS | None, journal: Journal, links: Mask) -> Layer:
    """The chosen links, in the model's own coordinates. One with an end that `nodes` does not draw has no geometry."""
    structure = model.structure
    pipes = np.flatnonzero(links)
    start, end = structure.ends[pipes].T
    names = np.array(structure.node_ids)
    frame = pd.DataFrame(
        {
            "id": np.array(structure.link_ids)[pipes],
            "start_node": names[start],
            "end_node": names[end],
            "diameter_mm": structure.diameter_mm[pipes].round(1),
            "model_length_m": structure.length_m[pipes],
            "tag": np.array(structure.link_tags)[pipes],
        }
    )
    drawn = pipes[nodes.drawn[start] & nodes.drawn[end]]
    bends = np.isin(structure.vertex_link, drawn)
    link = np.concatenate([drawn, structure.vertex_link[bends], drawn])
    xy = np.concatenate(
        [structure.xy[structure.ends[drawn, 0]], structure.vertices[bends], structure.xy[structure.ends[drawn, 1]]]
    )
    order = np.argsort(link, kind="stable")
    lines = (
        shapely.linestrings(xy[order], indices=np.searchsorted(drawn, link[order]))
        if len(drawn)
        else np.empty(0, object)
    )
    return Layer(_table(model, "pipe", frame, journal), lines, np.searchsorted(pipes, drawn), crs)


def _table(model: Model, word: str, frame: pd.DataFrame, journal: Journal) -> Table:
    table = Table(Reading("model"), journal, model.label, frame, frame["id"].to_numpy(), word)
    table.use(q.ASSET_ID, "id", guessed=False)
    return table
