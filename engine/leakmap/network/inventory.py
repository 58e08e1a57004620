"""What the layers and the model say of each DMA: mains, connections, private pipe, pressure, and who feeds it."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, sum_by
from leakmap.errors import remedy
from leakmap.findings import Kind
from leakmap.inputs.columns.headers import CUT, SHAPEFILE_NAME, Match
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.model.run import Model
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.network.assets.connections import Connections
from leakmap.network.assets.points import Points
from leakmap.network.dmas.feeding import fed_by
from leakmap.network.placing import Placed
from leakmap.network.pressure import average as pressure
from leakmap.options.wording import column_for

_LENGTHS_DIFFER = 0.25
_FEW_PRIVATE_PIPES = 0.5


def inventory(
    found: Placed,
    model: Model | None,
    journal: Journal,
    private_pipe_m: float | None,
    street_part_m: float | None,
    weighting: str,
) -> pd.DataFrame:
    """One row per DMA code. A value is NaN where the inputs do not give it, and `why_no_...` has the reason."""
    size = len(found.districts.ids)
    frame = pd.DataFrame(np.nan, index=range(size), columns=["mains_km", "trunk_mains_km", "connections"])
    frame = frame.assign(why_no_mains_km="no mains or model were given", why_no_connections="no connections were given")
    if found.mains:
        km = sum_by(found.mains.code, found.mains.length_m, size) / 1000
        frame["mains_km"] = km
        if found.mains.is_trunk.any():
            frame["trunk_mains_km"] = sum_by(found.mains.code, found.mains.length_m * found.mains.is_trunk, size) / 1000
    if found.connections:
        count = sum_by(found.connections.points.code, found.connections.count, size)
        frame = frame.assign(
            connections=count, why_no_connections="no connection lies in this DMA (if that is so, enter 0 in the table)"
        )
    frame["private_pipe_km"] = _private_pipe_km(found, journal, private_pipe_m, street_part_m)
    if model and found.nodes and "mains" in found.layers:
        _compare_lengths(model, found.nodes, frame["mains_km"].to_numpy(), found.districts.ids, journal)
    frame["fed_by"] = (
        fed_by(model, found.nodes, found.districts.ids) if model and found.nodes else pd.Series(dtype="str")
    )
    return frame.join(_pressure(found, model, weighting, journal))


def _private_pipe_km(found: Placed, journal: Journal, stated_m: float | None, street_part_m: float | None) -> Floats:
    """From lines, else from a column on the connections. A stated length is applied later, to each period."""
    size, connections = len(found.districts.ids), found.connections
    if street_part_m:
        journal.assume(f"{street_part_m:g} m of each service lies in the street, and does not count as private pipe.")
    metres = np.full(size, np.nan)
    if services := found.services:
        drawn = sum_by(services.code, np.ones(len(services.code)), size)
        metres = np.where(drawn > 0, sum_by(services.code, services.private_m, size), np.nan)
        if connections:
            _report_few_private_pipes(found, connections, drawn, journal)
    if connections and connections.points.layer.table.has(q.PRIVATE_PIPE_EACH) and np.isnan(metres).any():
        by_column = sum_by(connections.points.code, connections.private_pipe_m(stated_m, street_part_m or 0), size)
        metres = np.where(np.isnan(metres), by_column, metres)
    return metres / 1000


def _report_few_private_pipes(found: Placed, connections: Connections, drawn: Floats, journal: Journal) -> None:
    """Often only new services are drawn. `drawn` is the number of lines by DMA."""
    points = sum_by(connections.points.code, connections.count > 0, len(drawn))
    few = np.flatnonzero((drawn > 0) & (drawn < _FEW_PRIVATE_PIPES * points))
    details = [f"It has {drawn[dma]:,.0f} private pipes for {points[dma]:,.0f} connections." for dma in few]
    label, names = found.layers["private_pipes"].table.label, found.districts.ids.spell(few)
    journal.find(Kind.few_private_pipes, "private_pipes", label, details, dma_id=names)


def _pressure(found: Placed, model: Model | None, weighting: str, journal: Journal) -> pd.DataFrame:
    """Each DMA takes the first source that has a pressure for it."""
    ids, polygons = found.districts.ids, found.districts.polygons
    sources, why = [], "no model or pressures were given for it"
    if model and found.nodes:
        sources.append(pressure.from_model(model, found.nodes, found.connections, weighting, ids))
        why = (
            "no junction of the model has a pressure in this DMA"
            if model.averages.solved_s
            else "the model did not converge"
        )
    if found.loggers:
        sources.append(pressure.from_points(found, found.loggers, weighting))
        why = why if model else "no pressure point lies in this DMA"
    if polygons and polygons.layer.table.has(q.PRESSURE_HEAD):
        table = polygons.layer.table
        column = table.columns["pressure_m"]
        if table.states_unit(q.PRESSURE_HEAD):
            if not sources:
                _report_cut_name(table, column)
            sources.append(pressure.from_polygons(polygons, ids))
            why = why if len(sources) > 1 else "its pressure in the DMA layer is empty"
        elif not sources:
            offer = remedy("To use it, set {}.", column_for("dmas", "pressure_m", column.column))
            detail = f'Column "{column.column}" states no unit, and was not used.'
            journal.find(Kind.unused_column, "dmas", table.label, detail, remedy=offer)

    frame = pd.DataFrame(np.nan, range(len(ids)), ["pressure_m", "critical_pressure_m"])
    frame = frame.assign(pressure_source=None, pressure_note=None, critical_node=None)
    for source in sources:
        fresh = frame["pressure_m"].isna() & np.isfinite(source.metres)
        offered = (source.metres, source.critical_m, source.source, source.notes, source.critical_node)
        frame = (
            pd.DataFrame(dict(zip(frame.columns, offered, strict=True)))
            .astype(frame.dtypes)
            .where(fresh, frame, axis=0)
        )
    return frame.assign(why_no_pressure_m=why)


def _report_cut_name(table: Table, match: Match) -> None:
    """In a shapefile, pressure_b may be a band, and pressure_m beside pressure_a the maximum."""
    column = match.column
    alike = [name for name in table.frame if len(name) == SHAPEFILE_NAME and name[:-1].lower() == column[:-1].lower()]
    if (match.why == CUT or len(alike) > 1) and match.unit and column not in table.reading.fields.values():
        detail = (
            f'Column "{column}" may be a longer name cut short. It was read as the average, in {match.unit.suffix}.'
        )
        table.journal.find(Kind.assumed_unit, table.name, table.label, detail)


def _compare_lengths(model: Model, nodes: Points, gis_km: Floats, ids: DmaIds, journal: Journal) -> None:
    model_km = sum_by(nodes.code, pressure.adjoining_length_m(model)[nodes.row], len(gis_km)) / 1000
    codes = np.flatnonzero((abs(model_km - gis_km) > np.maximum(_LENGTHS_DIFFER * gis_km, 0.1)) & (gis_km > 0))
    details = [
        f"The model has {model_km[code]:.2f} km of pipe here, and the mains layer {gis_km[code]:.2f} km."
        for code in codes
    ]
    journal.find(Kind.model_length_differs, "model", model.label, details, dma_id=ids.spell(codes))
