"""A balance table to fill in, with the user's DMA ids already in it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.inputs.dma_ids import DmaIds, natural_order
from leakmap.inputs.layers import Layer, read_table
from leakmap.journal import Journal
from leakmap.network.dmas.polygons import polygon_names
from leakmap.network.dmas.rules import own_codes
from leakmap.network.placing import ids_on_mains
from leakmap.settings import Reading

_WHAT_TO_ENTER = {
    q.DMA_ID: "One row for each DMA and period. Copy a row to add a period.",
    q.PERIOD_START: "The first day that the volumes cover. Without dates, the period counts as 365 days.",
    q.PERIOD_END: "The last day that the volumes cover.",
    q.SYSTEM_INPUT: "Needed. All water that entered the DMA in the period.",
    q.EXPORTED: "Water that passed on to other DMAs or utilities.",
    q.BILLED_METERED: "Needed, unless all billing is unmetered. Customers' metered consumption.",
    q.BILLED_UNMETERED: "Consumption billed on an estimate or at a flat rate.",
    q.UNBILLED_METERED: "Metered use that is not billed.",
    q.UNBILLED_UNMETERED: "Firefighting, flushing and the like.",
    q.APPARENT_LOSSES: "Theft and meter under-registration. If empty, all losses count as real.",
    q.APPARENT_SHARE: "Instead of the volume: apparent losses as a percentage of water losses, such as 20.",
    q.MAINS: "Only to override the mains layer.",
    q.CONNECTIONS: "Only to override the connections layer.",
    q.PRIVATE_PIPE: "Only to override the layers: all pipe between property lines and meters.",
    q.PRESSURE_HEAD: "Only to override the model, or if there is none.",
    q.PRESSURISED: "The percentage of the time with supply. If empty, 100.",
}


def template(
    data: Mapping[str, Any], readings: Mapping[str, Reading], start: np.datetime64 | None, end: np.datetime64 | None
) -> dict[str, pd.DataFrame]:
    """The sheets of the workbook. The ids are those that `score` would give the same layers."""
    journal, ids = Journal(), DmaIds()
    layers = {name: Layer.unmapped(read_table(source, readings[name], journal)) for name, source in data.items()}
    if "dmas" in layers:
        ids.define(polygon_names(layers["dmas"], ids_on_mains(layers)))
    else:
        layers["mains"].table.require(q.DMA_ID)
    if "mains" in layers:
        own_codes(layers["mains"], ids)
    balance = pd.DataFrame(np.nan, index=range(len(ids)), columns=[quantity.name for quantity in _WHAT_TO_ENTER])
    dates = np.array([start, end], dtype="datetime64[s]")
    balance = balance.assign(dma_id=sorted(ids.names, key=natural_order), period_start=dates[0], period_end=dates[1])
    guide = pd.DataFrame(
        [(each.name, each.label, text) for each, text in _WHAT_TO_ENTER.items()],
        columns=["Column", "Meaning", "What to enter"],
    )
    return {"balance": balance, "guide": guide}
