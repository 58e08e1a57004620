"""Trace DMAs: cut the network at its meters and closed valves, name the parts, and check them against any polygons."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, first_by, sum_by
from leakmap.errors import InputError
from leakmap.findings import Kind
from leakmap.inputs import boundaries as kinds
from leakmap.inputs.ids import DmaIds
from leakmap.inputs.layers import Layer, points_at
from leakmap.inputs.model.run import Model
from leakmap.jobs.reading import read_layers_and_model
from leakmap.journal import Journal
from leakmap.network import tracing
from leakmap.network.graph import Graph, build_graph
from leakmap.network.mains import Mains
from leakmap.network.outlines import outlines
from leakmap.network.survey import Inputs, Survey, survey
from leakmap.outputs import frames
from leakmap.result import Trace
from leakmap.settings import NEAREST_MAIN_M, Reading

_OVERSHOOT_M = 50
_STUB_M = 5
"""A part this short, such as the pipe from a reservoir to its meter, is no DMA."""


@dataclass(frozen=True)
class Settings:
    snap_m: float
    gap_m: float


@dataclass(frozen=True)
class _Marks:
    """The meters, valves and sources that lie on the network."""

    position: Floats
    kind: Ints
    name: pd.Series
    place: pd.Series

    def where(self, keep: Mask) -> "_Marks":
        return _Marks(
            self.position[keep],
            self.kind[keep],
            *(texts[keep].reset_index(drop=True) for texts in (self.name, self.place)),
        )


def trace(data: Mapping[str, Any], readings: Mapping[str, Reading], settings: Settings, journal: Journal) -> Trace:
    # DMAs that the network's own features name are what is to be found out.
    blind = {
        name: replace(each, fields={**each.fields, "dma_id": ""})
        for name, each in readings.items()
        if name in ("mains", "model")
    }
    layers, model = read_layers_and_model(data, {**readings, **blind}, journal)
    found = survey(Inputs(layers, model, for_tracing=True), journal, NEAREST_MAIN_M)
    mains = found.mains
    if mains is None or len(mains.begin) < len(mains.row) or not len(mains.row):
        label = model.label if model else layers["mains"].table.label
        raise InputError(f"{label}: tracing needs the whole network on the map. Give every node its coordinates.")

    journal.progress(60, "Cutting the network")
    marks = _place_marks(found.layers["boundaries"], mains, settings.snap_m)
    if model:
        graph, marks = _model_graph(model, mains), _with_model_marks(marks, model, mains)
    else:
        graph = build_graph(mains.lines, settings.gap_m)
        journal.assume(f"A main's end joins any main within {settings.gap_m:g} m.")
    graph, nodes = tracing.with_nodes_at(graph, marks.position)
    parts = tracing.cut(graph.split_at(mains.begin), nodes[np.isin(marks.kind, (kinds.METER, kinds.CLOSED))])
    edges = parts.graph
    piece = mains.piece_at((edges.begin + edges.end) / 2)
    length_m = (edges.end - edges.begin) * (mains.length_m / (mains.end - mains.begin))[piece]
    arms = parts.arms(nodes)
    _report_cuts(marks, arms, mains, journal)

    journal.progress(68, "Naming the DMAs")
    part_m = sum_by(parts.part, length_m, parts.part.max() + 1)
    depth, is_dma, fed = _supply(marks, arms, len(part_m), journal)
    ids, code_of_part = _name(found, parts.part, mains.code[piece], length_m, is_dma & (part_m > _STUB_M))
    code = code_of_part[parts.part]
    _report_unreached(parts, ~fed & (part_m > 0), part_m, ids.spell(code_of_part), mains)
    if found.districts.zones:
        _report_crossings(tracing.crossings(parts, mains.code[piece], length_m), found, mains, settings.snap_m)
    outcomes = {
        "in a DMA": length_m[code != NONE].sum() / 1000,
        "not reached (see findings), or a stub": length_m[code == NONE].sum() / 1000,
    }
    journal.total("traced mains", "km", length_m.sum() / 1000, outcomes)

    journal.progress(72, "Drawing the polygons")
    opens = np.flatnonzero(
        (np.diff(mains.lines.line_at(edges.begin), prepend=NONE) != 0) | (np.diff(code, prepend=NONE) != 0)
    )
    stretches = (
        edges.begin[opens],
        np.maximum.reduceat(edges.end, opens),
        mains.row[piece[opens]],
        code[opens],
        np.add.reduceat(length_m, opens),
    )
    traced = Mains(mains.layer, mains.lines, *stretches)
    inside = traced.code != NONE
    shapes = outlines(mains.lines, traced.begin[inside], traced.end[inside], traced.code[inside], len(ids))
    inlets = _inlets(marks, arms, depth, ids.spell(code_of_part))
    names = pd.Series(ids.names, dtype="str")
    listed = {
        side: inlets.groupby(side)["meter_id"].agg(", ".join).reindex(names).to_numpy()
        for side in ("to_dma", "from_dma")
    }
    dmas = pd.DataFrame({"dma_id": names, "mains_km": sum_by(code, length_m, len(ids)) / 1000})
    dmas = dmas.assign(inlets=listed["to_dma"], outlets=listed["from_dma"]).astype({"inlets": "str", "outlets": "str"})
    pipes = frames.mains_frame(replace(found, districts=replace(found.districts, ids=ids)), traced, {})
    return Trace(
        dmas=frames.on_map(dmas, shapes, found.ground),
        mains=pipes[pipes["length_m"] > 0].reset_index(drop=True),
        inlets=frames.on_map(
            inlets.drop(columns="position"), points_at(mains.lines.xy_at(inlets["position"].to_numpy())), found.ground
        ),
        findings=frames.findings_frame(found, journal.findings()),
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )


def _place_marks(layer: Layer, mains: Mains, snap_m: float) -> _Marks:
    """A row that names a link, and has no point, is at the middle of it."""
    table, lines = layer.table, mains.lines
    undrawn = np.flatnonzero(~layer.drawn)
    named = mains.layer.ids.iloc[mains.layer.owner].reset_index(drop=True).drop_duplicates().dropna()
    line = table.text(q.PIPE_ID).iloc[undrawn].map(pd.Series(named.index, named)).to_numpy(int, na_value=NONE)
    row = np.append(layer.owner, undrawn)
    position = np.append(
        mains.snap(layer.xy, snap_m)[1], np.where(line == NONE, np.nan, (lines.start + lines.end)[line] / 2)
    )
    kind, lost = kinds.read_boundary_kinds(table)[row], np.isnan(position)
    layer.report(
        Kind.boundary_off_network,
        row[lost & (kind != kinds.OPEN)],
        f"It is not within {snap_m:g} m of a main, and names none.",
    )
    table.journal.assume(f"A meter or valve cuts the nearest main within {snap_m:g} m.")
    table.journal.total(
        "boundaries", "points", len(row), {"on the network": (~lost).sum(), "off it (see findings)": lost.sum()}
    )
    if lost.all():
        raise InputError(
            f"{table.label}: none of its points lies within {snap_m:g} m of a main. Raise --snap-m, or check the layer."
        )
    names = layer.ids.fillna(table.text(q.PIPE_ID)).fillna(pd.Series(table.rows).astype("str"))
    return _Marks(position, kind, names.iloc[row].reset_index(drop=True), table.places(row)).where(~lost)


def _model_graph(model: Model, mains: Mains) -> Graph:
    """A model says itself what joins what, however it is drawn."""
    start, end = model.structure.ends[mains.layer.owner].T
    return Graph(mains.lines.start, mains.lines.end, start, end, len(model.structure.node_ids))


def _with_model_marks(marks: _Marks, model: Model, mains: Mains) -> _Marks:
    """Its reservoirs are sources, or else its tanks. A pipe or valve that never opens is a closed valve."""
    structure, lines = model.structure, mains.lines
    link = mains.layer.owner
    marked = np.isin(np.arange(len(link)), lines.line_at(marks.position[marks.kind != kinds.SOURCE]))
    closed = np.flatnonzero((structure.starts_closed & ~model.averages.ever_open)[link] & ~marked)
    sources = structure.is_reservoir if structure.is_reservoir.any() else ~structure.is_junction
    end = np.flatnonzero(sources[structure.ends[link].T.ravel()])
    ids = [
        *np.array(structure.link_ids)[link[closed]],
        *np.array(structure.node_ids)[structure.ends[link].T.ravel()[end]],
    ]
    names = pd.Series(ids, dtype="str")
    return _Marks(
        np.concatenate([marks.position, (lines.start + lines.end)[closed] / 2, np.append(lines.start, lines.end)[end]]),
        np.concatenate([marks.kind, np.full(len(closed), kinds.CLOSED), np.full(len(end), kinds.SOURCE)]),
        pd.concat([marks.name, names], ignore_index=True),
        pd.concat([marks.place, f"{model.label}, " + names], ignore_index=True),
    )


def _report_cuts(marks: _Marks, arms: pd.DataFrame, mains: Mains, journal: Journal) -> None:
    counts = arms.groupby("point")["part"].agg(["size", "nunique"]).reindex(range(len(marks.kind)), fill_value=0)
    cuts = np.isin(marks.kind, (kinds.METER, kinds.CLOSED))
    for kind, these, detail in (
        (
            Kind.boundary_at_junction,
            cuts & (counts["size"] > 2),
            "It lies on a junction, so all the mains there were cut apart.",
        ),
        (
            Kind.meter_bypassed,
            (marks.kind == kinds.METER) & (counts["size"] > 1) & (counts["nunique"] == 1),
            "Both of its sides are in one DMA, so water can pass around it.",
        ),
    ):
        some = marks.where(these.to_numpy())
        journal.find(kind, "boundaries", some.place, detail, some.name, xy=mains.lines.xy_at(some.position))


def _supply(marks: _Marks, arms: pd.DataFrame, parts: int, journal: Journal) -> tuple[Floats, Mask, Mask]:
    """By part: its distance from a source in meters passed, whether it is a DMA, and whether water reaches it."""
    kind = marks.kind[arms["point"]]
    meters = arms[kind == kinds.METER]
    stated = arms["part"][kind == kinds.SOURCE].to_numpy()
    from_outside = meters["part"][~meters.duplicated("point", keep=False)].to_numpy()
    depth = tracing.steps_from_sources(parts, meters, len(marks.kind), stated if len(stated) else from_outside)
    is_dma = np.isin(np.arange(parts), np.append(meters["part"], stated)) | (not len(meters) and not len(stated))
    if not len(stated):
        journal.assume(
            "No source was given: water enters at the meters on dead ends, and reaches every part that has a meter."
        )
    return depth, is_dma, np.isfinite(depth) | np.isin(np.arange(parts), from_outside) if len(stated) else is_dma


def _name(found: Survey, part: Ints, polygon: Ints, length_m: Floats, is_dma: Mask) -> tuple[DmaIds, Ints]:
    """The longest first. Each takes the id of the polygon that most of it lies in, if there are polygons."""
    shares = pd.Series(length_m).groupby([part, polygon]).sum().sort_values(kind="stable").reset_index()
    commonest = shares.groupby("level_0")["level_1"].last().to_numpy()
    drawn = found.districts.ids.spell(commonest if found.districts.zones else np.full(len(is_dma), NONE))
    ids, code = DmaIds(), np.full(len(is_dma), NONE)
    order = np.argsort(-np.bincount(part, length_m).round(3), kind="stable")
    for number, each in enumerate(order[is_dma[order]], 1):
        name = base = f"DMA {number}" if pd.isna(drawn[each]) else drawn[each]
        copies = 1
        while name in ids.names:
            name = f"{base} ({(copies := copies + 1)})"
        code[each] = ids.add(name)
    return ids, code


def _report_unreached(parts: tracing.Parts, lost: Mask, part_m: Floats, names: pd.Series, mains: Mains) -> None:
    graph = parts.graph
    edge = first_by(parts.part, graph.begin - graph.end)[lost]
    middle = (graph.begin[edge] + graph.end[edge]) / 2
    details = [f"No source reaches the {metres:,.0f} m of mains that this one is part of." for metres in part_m[lost]]
    mains.layer.report(
        Kind.not_reached, mains.row[mains.piece_at(middle)], details, names[lost], mains.lines.xy_at(middle)
    )


def _report_crossings(crossings: pd.DataFrame, found: Survey, mains: Mains, snap_m: float) -> None:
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


def _inlets(marks: _Marks, arms: pd.DataFrame, depth: Floats, names: pd.Series) -> pd.DataFrame:
    """Water runs away from the sources. Where both sides are as near to one, the direction is a guess."""
    sides = arms[marks.kind[arms["point"]] == kinds.METER].drop_duplicates()
    point, part = sides["point"].to_numpy(), sides["part"].to_numpy()
    order = names.factorize(sort=True)[0][part]
    upper, lower = part[first_by(point, depth[part], order)], part[first_by(point, -depth[part], -order)]
    meter = np.unique(point)
    ends = np.bincount(arms["point"], minlength=len(marks.kind))[meter]
    spelled = pd.concat([names, pd.Series([None], dtype="str")], ignore_index=True).array
    frame = pd.DataFrame(
        {
            "meter_id": marks.name.array[meter],
            "from_dma": spelled[np.where(ends == 1, NONE, upper)],
            "to_dma": spelled[lower],
            "direction_known": (ends == 1) | (depth[upper] < depth[lower]),
            "position": marks.position[meter],
        }
    )
    return frame[(ends == 1) | (upper != lower)].reset_index(drop=True)
