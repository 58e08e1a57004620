"""The meters, valves and sources of a trace, each at its position on the mains."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.layers import Layer
from leakmap.inputs.model.run import Model
from leakmap.inputs.records import boundaries as kinds
from leakmap.journal import Journal
from leakmap.network.assets.mains import Mains
from leakmap.network.geometry.graph import Graph
from leakmap.options.wording import Setting
from leakmap.shapes import points_at

_GAP_M = 3


@dataclass(frozen=True)
class Marks:
    """The meters, valves and sources that lie on the network."""

    position: Floats
    kind: Ints
    direction: Ints
    """1 for a stated inlet, -1 for a stated outlet, else 0."""
    name: pd.Series
    place: pd.Series

    def where(self, keep: Mask) -> "Marks":
        return Marks(
            self.position[keep],
            self.kind[keep],
            self.direction[keep],
            *(texts[keep].reset_index(drop=True) for texts in (self.name, self.place)),
        )


def place_marks(layer: Layer, mains: Mains, snap_m: float) -> Marks:
    """A row that names a link, and has no point, is at the middle of it."""
    table, lines = layer.table, mains.lines
    undrawn = np.flatnonzero(~layer.drawn)
    ids = mains.layer.ids_as_in(table)[0] if table.has(q.PIPE_ID) else mains.layer.ids
    named = ids.iloc[mains.layer.owner].reset_index(drop=True).drop_duplicates().dropna()
    line = table.text(q.PIPE_ID).iloc[undrawn].map(pd.Series(named.index, named)).to_numpy(int, na_value=NONE)
    row = np.append(layer.owner, undrawn)
    position = np.append(
        mains.snap(layer.vertices[0], snap_m)[1], np.where(line == NONE, np.nan, (lines.start + lines.end)[line] / 2)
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
        raise refusal(
            table.label,
            f"none of its points lies within {snap_m:g} m of a main.",
            "Raise {}, or check the layer.",
            Setting("snap_m"),
        )
    names = layer.ids.fillna(table.text(q.PIPE_ID)).fillna(pd.Series(table.rows).astype("str"))
    return Marks(
        position, kind, kinds.read_directions(table)[row], names.iloc[row].reset_index(drop=True), table.places(row)
    ).where(~lost)


def model_graph(model: Model, mains: Mains) -> Graph:
    """A model says itself what joins what, however it is drawn."""
    start, end = model.structure.ends[mains.layer.owner].T
    return Graph(mains.lines.start, mains.lines.end, start, end, len(model.structure.node_ids))


def with_model_marks(marks: Marks, model: Model, mains: Mains) -> Marks:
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
    return Marks(
        np.concatenate([marks.position, (lines.start + lines.end)[closed] / 2, np.append(lines.start, lines.end)[end]]),
        np.concatenate([marks.kind, np.full(len(closed), kinds.CLOSED), np.full(len(end), kinds.SOURCE)]),
        np.append(marks.direction, np.zeros(len(names), int)),
        pd.concat([marks.name, names], ignore_index=True),
        pd.concat([marks.place, f"{model.label}, " + names], ignore_index=True),
    )


def report_cuts(marks: Marks, arms: pd.DataFrame, mains: Mains, check_valves: bool, journal: Journal) -> None:
    """Without polygons to check against, a closed valve that parts nothing is the only sign of a missing one."""
    counts = arms.groupby("point")["part"].agg(["size", "nunique"]).reindex(range(len(marks.kind)), fill_value=0)
    cuts = np.isin(marks.kind, (kinds.METER, kinds.CLOSED))
    bypassed = (counts["size"] > 1) & (counts["nunique"] == 1)
    for kind, these, detail in (
        (
            Kind.boundary_at_junction,
            cuts & (counts["size"] > 2),
            "It lies on a junction, so all the mains there were cut apart.",
        ),
        (
            Kind.meter_bypassed,
            (marks.kind == kinds.METER) & bypassed,
            "Both of its sides are in one DMA, so water can pass around it.",
        ),
        (
            Kind.valve_bypassed,
            (marks.kind == kinds.CLOSED) & bypassed & check_valves,
            "Both of its sides are in one DMA. If it is a boundary valve, two DMAs have been taken for one.",
        ),
        (
            Kind.meter_at_gap,
            (marks.kind == kinds.METER) & (counts["size"] == 1) & _beside_another_end(marks, mains),
            f"Its main ends here, within {_GAP_M:g} m of the end of another that it does not join.",
        ),
    ):
        some = marks.where(these.to_numpy())
        journal.find(kind, "boundaries", some.place, detail, some.name, xy=mains.lines.xy_at(some.position))


def _beside_another_end(marks: Marks, mains: Mains) -> Mask:
    lines = mains.lines
    ends = shapely.STRtree(points_at(lines.xy[np.append(lines.first, lines.last)]))
    mark, _ = ends.query(points_at(lines.xy_at(marks.position)), "dwithin", _GAP_M)
    short = (lines.end - lines.start)[lines.line_at(marks.position)] <= _GAP_M
    return np.asarray((np.bincount(mark, minlength=len(short)) > 1) & ~short)
