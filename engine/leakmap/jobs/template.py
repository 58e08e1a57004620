"""A balance table to fill in, with the user's DMA ids already in it."""

from pathlib import Path

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.errors import refusal
from leakmap.inputs.dma_ids import DmaIds, natural_order
from leakmap.inputs.layers import Layer
from leakmap.jobs.reading import read_tables
from leakmap.jobs.run import Run
from leakmap.network.dmas.polygons import polygon_names
from leakmap.network.dmas.rules import own_codes
from leakmap.network.placing import ids_on_mains
from leakmap.outputs.tables import write_tables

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
    q.PRESSURE_HEAD: "Needed for an ILI, unless a model or the layers give it. It overrides them.",
    q.PRESSURISED: "The percentage of the time with supply. If empty, 100.",
}


class _ToNewTables:
    def check(self, run: Run, path: Path) -> None:
        if path.exists() and path.stat().st_size:
            raise refusal(
                path.name, "the file exists, and may have been filled in.", "Delete it, or choose another name."
            )

    def write(self, run: Run, path: Path, balance: pd.DataFrame) -> None:
        guide = [(each.name, each.label, text) for each, text in _WHAT_TO_ENTER.items()]
        sheets = {"balance": balance, "guide": pd.DataFrame(guide, columns=["Column", "Meaning", "What to enter"])}
        write_tables(path, sheets, run.journal.progress, 80)


OUTPUT = _ToNewTables()


def read(run: Run) -> DmaIds:
    """The ids are those that `score` would give the same layers."""
    if not run.data:
        raise refusal("", "There are no ids to fill in.", "Give the DMAs, or mains with a DMA column.")
    layers, ids = {name: Layer.unmapped(table) for name, table in read_tables(run, "dmas", "mains").items()}, DmaIds()
    run.journal.stop_at_problems()
    if "dmas" in layers:
        ids.define(polygon_names(layers["dmas"], ids_on_mains(layers)))
    else:
        layers["mains"].table.require(q.DMA_ID)
    if "mains" in layers:
        own_codes(layers["mains"], ids)
    return ids


def work(run: Run, ids: DmaIds) -> pd.DataFrame:
    balance = pd.DataFrame(np.nan, index=range(len(ids)), columns=[quantity.name for quantity in _WHAT_TO_ENTER])
    dates = np.array(run.period, dtype="datetime64[s]")
    return balance.assign(dma_id=sorted(ids.names, key=natural_order), period_start=dates[0], period_end=dates[1])
