"""The DMAs that a model's nodes and pipes are given outright: by a node-to-DMA table, or by their tags."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.words import as_text
from leakmap.inputs.dma_ids import DmaIds, share_known
from leakmap.inputs.layers import Layer
from leakmap.inputs.model.run import Model
from leakmap.inputs.table import Table
from leakmap.options.wording import Setting, column_for


def stated_dmas(
    model: Model, nodes: Layer, node_dmas: Table | None, ids: DmaIds, balance_ids: list[str]
) -> tuple[Ints, Ints]:
    """Each node's and each link's DMA, or NONE. A link with no tag takes its end node's, else its start's."""
    structure = model.structure
    known = [*ids.names, *balance_ids]
    by_node = _from_tags(model, nodes, "node", structure.node_tags, ids, known)
    if node_dmas is not None:
        listed = _from_table(node_dmas, structure.node_ids, model.label, ids)
        by_node = np.where(listed == NONE, by_node, listed)
    by_link = _from_tags(model, nodes, "link", structure.link_tags, ids, [*known, *ids.names])
    start, end = structure.ends.T
    tagged = by_link
    for node in (end, start):
        by_link = np.where(by_link == NONE, by_node[node], by_link)
    between = (tagged == NONE) & (by_node[start] != by_node[end]) & structure.is_pipe
    if between.any():
        nodes.table.journal.assume(
            f"{structure.length_m[between].sum() / 1000:.3g} km of the model's pipes have their ends in two DMAs, "
            "or only one end in any. Each counts for the DMA of its end node, else of its start node."
        )
    # A node with no tag between links that agree takes their DMA.
    around = (
        pd.Series(np.tile(tagged, 2))
        .groupby(np.append(start, end))
        .agg(["min", "max"])
        .reindex(range(len(by_node)), fill_value=NONE)
    )
    return np.where((by_node == NONE) & (around["min"] == around["max"]), around["min"], by_node), by_link


def _from_tags(model: Model, nodes: Layer, kind: str, tags: list[str], ids: DmaIds, known: list[str]) -> Ints:
    """Tags may hold anything, such as materials. They are DMA ids if most name known DMAs, or if the user says so."""
    names = as_text(pd.Series(tags, dtype="str"))
    choice = model.reading.fields.get("dma_id")
    if choice not in (None, "", "tag") or set(model.reading.fields) - {"dma_id"}:
        choices = (column_for("model", "dma_id", column) for column in ("tag", ""))
        raise refusal(
            Setting("fields"), "a model has one role.", "Set {} to use its tags as DMAs, or {} not to.", *choices
        )
    if choice and not any(model.structure.node_tags + model.structure.link_tags):
        raise refusal(model.label, "its tags were named as its DMAs, but the model has no [TAGS].")
    if names.notna().any() and choice != "":
        forced = choice and (kind == "node" or not any(model.structure.node_tags))
        if forced or share_known(names, known) >= 0.5:
            nodes.table.journal.assume(f"{model.label}: its {kind} tags are taken as DMA ids.")
            return ids.match(names, nodes.table)
        if kind == "node":
            detail = f"Its node tags ({listing(names.dropna().unique(), 6)}) name no known DMA, and were not used."
            nodes.table.journal.find(Kind.model_tags_unused, "model", model.label, detail)
    return np.full(len(tags), NONE)


def _from_table(table: Table, node_ids: list[str], model_label: str, ids: DmaIds) -> Ints:
    table.require(q.NODE_ID)
    table.require(q.DMA_ID)
    names, code = table.text(q.NODE_ID), ids.match(table.text(q.DMA_ID), table)
    every = DmaIds()
    for name in node_ids:
        every.add(name)
    node = every.lookup(names)
    if (code == NONE).all():
        raise refusal(table.label, "no row has a dma_id.", "Give each node of the model its DMA.")
    if (node == NONE).all():
        raise refusal(table.label, f"none of its nodes is in {model_label}, whose ids are like {listing(node_ids, 3)}.")
    unknown = np.flatnonzero(node == NONE)
    table.journal.find(
        Kind.bad_value, table.name, table.places(unknown), "The model has no such node.", names.iloc[unknown]
    )
    usable = (node != NONE) & (code != NONE)
    by_node = np.full(len(node_ids), NONE)
    by_node[node[usable]] = code[usable]
    clash = usable & (by_node[node] != code)
    if clash.any():
        row = int(clash.argmax())
        raise refusal(
            table.place(row), f'node "{names.iloc[row]}" is given two different DMAs.', "Keep one row for it."
        )
    return by_node
