"""The meters, valves and sources of a trace, each at its position on the mains."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask
from leakmap.errors import InputError
from leakmap.findings import Kind
from leakmap.inputs import boundaries as kinds
from leakmap.inputs.layers import Layer
from leakmap.inputs.model.run import Model
from leakmap.journal import Journal
from leakmap.network.graph import Graph
from leakmap.network.mains import Mains


@dataclass(frozen=True)
class Marks:
    """The meters, valves and sources that lie on the network."""

    position: Floats
    kind: Ints
    name: pd.Series
    place: pd.Series

    def where(self, keep: Mask) -> "Marks":
        return Marks(
            self.position[keep],
            self.kind[keep],
            *(texts[keep].reset_index(drop=True) for texts in (self.name, self.place)),
        )


def place_marks(layer: Layer, mains: Mains, snap_m: float) -> Marks:
    """A row that names a link, and has no point, is at the middle of it."""
    table, lines = layer.table, mains.lines
    undrawn = np.flatnonzero(~layer.drawn)
    named = mains.layer.ids.iloc[mains.layer.owner].reset_index(drop=True).drop_duplicates().dropna()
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
        raise InputError(
            f"{table.label}: none of its points lies within {snap_m:g} m of a main. Raise --snap-m, or check the layer."
        )
    names = layer.ids.fillna(table.text(q.PIPE_ID)).fillna(pd.Series(table.rows).astype("str"))
    return Marks(position, kind, names.iloc[row].reset_index(drop=True), table.places(row)).where(~lost)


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
        pd.concat([marks.name, names], ignore_index=True),
        pd.concat([marks.place, f"{model.label}, " + names], ignore_index=True),
    )


def report_cuts(marks: Marks, arms: pd.DataFrame, mains: Mains, journal: Journal) -> None:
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
