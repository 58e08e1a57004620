"""Trace DMAs: cut the network at its meters and closed valves, name the parts, and check them against any polygons."""

from dataclasses import replace

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Floats, Ints, Mask, first_by, sum_by
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.model.run import Model
from leakmap.inputs.records import boundaries as kinds
from leakmap.jobs.mapping import read_and_place
from leakmap.jobs.run import Run
from leakmap.jobs.writing_layers import ToGeoPackage
from leakmap.journal import Journal
from leakmap.network.assets.mains import Mains
from leakmap.network.geometry.graph import Graph, build_graph
from leakmap.network.placing import Placed, PlacingOptions
from leakmap.network.tracing import parts as tracing
from leakmap.network.tracing.meters_and_valves import model_graph, place_marks, report_cuts, with_model_marks
from leakmap.network.tracing.outlines import outlines
from leakmap.network.tracing.supply import inlets_of, name_dmas, supply
from leakmap.options.wording import Setting
from leakmap.outputs import frames
from leakmap.result import Trace
from leakmap.shapes import points_at

_OVERSHOOT_M = 50
_STUB_M = 5
"""A part this short, such as the pipe from a reservoir to its meter, is no DMA."""


OUTPUT = ToGeoPackage(("dmas", "mains", "inlets", "findings"))


def read(run: Run) -> tuple[Placed, Model | None, Mains]:
    if ("mains" in run.data) == ("model" in run.data):
        raise refusal("", "One network is traced.", "Give either {}.", Setting("mains"), Setting("model"))
    # DMAs that the network's own features name are what is to be found out.
    blind = {
        name: replace(each, fields={**each.fields, "dma_id": ""})
        for name, each in run.readings.items()
        if name in ("mains", "model")
    }
    found, model = read_and_place(replace(run, readings={**run.readings, **blind}), PlacingOptions(for_tracing=True))
    mains = found.mains
    if mains is None or len(mains.begin) < len(mains.row) or not len(mains.row):
        label = model.label if model else found.layers["mains"].table.label
        raise refusal(label, "tracing needs the whole network on the map.", "Give every node its coordinates.")

    return found, model, mains


def work(run: Run, inputs: tuple[Placed, Model | None, Mains]) -> Trace:
    (found, model, mains), settings, journal = inputs, run.settings, run.journal
    journal.progress(65, "Cutting the network")
    marks = place_marks(found.layers["boundaries"], mains, settings.snap_m)
    if model:
        graph, marks = model_graph(model, mains), with_model_marks(marks, model, mains)
    else:
        graph = build_graph(mains.lines, settings.gap_m)
        journal.assume(f"A main's end joins any main within {settings.gap_m:g} m.")
    graph, nodes = tracing.with_nodes_at(graph, marks.position)
    parts = tracing.cut(graph.split_at(mains.begin), nodes[np.isin(marks.kind, (kinds.METER, kinds.CLOSED))])
    edges = parts.graph
    piece = mains.piece_at((edges.begin + edges.end) / 2)
    length_m = (edges.end - edges.begin) * (mains.length_m / (mains.end - mains.begin))[piece]
    arms = parts.arms(nodes)
    report_cuts(marks, arms, mains, "dmas" not in run.data, journal)

    journal.progress(68, "Naming the DMAs")
    part_m = sum_by(parts.part, length_m, parts.part.max() + 1)
    depth, is_dma, fed = supply(marks, arms, len(part_m), journal)
    ids, code_of_part = name_dmas(found, parts.part, mains.code[piece], length_m, is_dma & (part_m > _STUB_M))
    code = code_of_part[parts.part]
    _report_unreached(parts, ~fed & (part_m > 0), part_m, ids.spell(code_of_part), mains)
    if found.districts.polygons:
        _report_crossings(tracing.crossings(parts, mains.code[piece], length_m), found, mains, settings.snap_m)
    outcomes = {
        "in a DMA": length_m[code != NONE].sum() / 1000,
        "not reached (see findings), or a stub": length_m[code == NONE].sum() / 1000,
    }
    journal.total("traced mains", "km", length_m.sum() / 1000, outcomes)

    journal.progress(72, "Drawing the polygons")
    traced = _rejoined(mains, edges, mains.row[piece], code, length_m)
    inlets = inlets_of(marks, arms, depth, ids.spell(code_of_part))
    return _result(found, ids, traced, inlets, journal)


def _rejoined(mains: Mains, edges: Graph, row: Ints, code: Ints, length_m: Floats) -> Mains:
    """The edges as pieces of main, cut only where the DMA changes."""
    line = mains.lines.line_at(edges.begin)
    opens = np.flatnonzero((np.diff(line, prepend=NONE) != 0) | (np.diff(code, prepend=NONE) != 0))
    begin, end = edges.begin[opens], np.maximum.reduceat(edges.end, opens)
    return Mains(mains.layer, mains.lines, begin, end, row[opens], code[opens], np.add.reduceat(length_m, opens))


def _result(found: Placed, ids: DmaIds, traced: Mains, inlets: pd.DataFrame, journal: Journal) -> Trace:
    lines = traced.lines
    inside = traced.code != NONE
    shapes = outlines(lines, traced.begin[inside], traced.end[inside], traced.code[inside], len(ids))
    names = pd.Series(ids.names, dtype="str")
    listed = {
        side: inlets.groupby(side)["meter_id"].agg(", ".join).reindex(names).to_numpy()
        for side in ("to_dma", "from_dma")
    }
    dmas = pd.DataFrame({"dma_id": names, "mains_km": sum_by(traced.code, traced.length_m, len(ids)) / 1000})
    dmas = dmas.assign(inlets=listed["to_dma"], outlets=listed["from_dma"]).astype({"inlets": "str", "outlets": "str"})
    pipes = frames.mains_frame(replace(found, districts=replace(found.districts, ids=ids)), traced)
    return Trace(
        dmas=frames.on_map(dmas, shapes, found.ground),
        mains=pipes[pipes["length_m"] > 0].reset_index(drop=True),
        inlets=frames.on_map(
            inlets.drop(columns="position"), points_at(lines.xy_at(inlets["position"].to_numpy())), found.ground
        ),
        findings=frames.findings_frame(journal.findings(), frames.dma_markers(found), found.ground),
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )


def _report_unreached(parts: tracing.Parts, lost: Mask, part_m: Floats, names: pd.Series, mains: Mains) -> None:
    graph = parts.graph
    edge = first_by(parts.part, graph.begin - graph.end)[lost]
    middle = (graph.begin[edge] + graph.end[edge]) / 2
    details = [f"No source reaches the {metres:,.0f} m of mains that this one is part of." for metres in part_m[lost]]
    mains.layer.report(
        Kind.not_reached, mains.row[mains.piece_at(middle)], details, names[lost], mains.lines.xy_at(middle)
    )


def _report_crossings(crossings: pd.DataFrame, found: Placed, mains: Mains, snap_m: float) -> None:
    """A short stub across the line shows only that the polygon is drawn a little off."""
    crossings = crossings[crossings["beyond_m"] > snap_m]
    position, beyond = crossings["position"].to_numpy(), crossings["beyond_m"].to_numpy()
    one, other = (found.districts.ids.spell(crossings[side].to_numpy()) for side in ("one", "other"))
    between = ('DMA "' + one + '"').fillna("no DMA") + " and " + ('DMA "' + other + '"').fillna("no DMA")
    row, xy, short = mains.row[mains.piece_at(position)], mains.lines.xy_at(position), beyond < _OVERSHOOT_M
    for kind, these, details in (
        (Kind.open_boundary, ~short, "This main joins " + between + " with no meter or closed valve."),
        (Kind.boundary_overshoot, short, "This main crosses between " + between + ", and ends soon after."),
    ):
        mains.layer.report(kind, row[these], details[these], one.fillna(other)[these], xy[these])
