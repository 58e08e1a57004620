"""The table of bulk meters: the DMA on each side of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Ints
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.numbers import EMPTY
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.table import Table


@dataclass(frozen=True)
class MeterTable:
    table: Table
    names: pd.Series

    def among(self, names: Sequence[str], source: Table) -> Ints:
        """For each row, which of the meters that `source` has readings of it is, or NONE."""
        known = DmaIds()
        for name in names:
            known.add(name)
        found = known.lookup(self.names)
        if len(known) < len(names) or self.names.duplicated().any() or (np.bincount(found + 1)[1:] > 1).any():
            raise refusal(f"{self.table.label} or {source.label}", "a meter is listed twice.", "Keep one of each.")
        return found

    def side(self, role: q.Quantity) -> pd.Series:
        names = self.table.text(role)
        return names.mask(names.isin([*EMPTY, q.OUTSIDE]))

    def sides(self, ids: DmaIds) -> tuple[Ints, Ints]:
        """The DMA that each meter feeds, and the one that it draws from. NONE is outside the system."""
        return ids.match(self.side(q.TO_DMA), self.table), ids.match(self.side(q.FROM_DMA), self.table)


def read_meter_table(table: Table) -> MeterTable:
    table.require(q.METER_ID)
    table.require(q.TO_DMA)
    names = table.text(q.METER_ID)
    if "direction_known" in table.frame:  # as `trace` writes it
        guessed = np.flatnonzero(table.frame["direction_known"].astype("str").str.lower().isin(["false", "0"]))
        detail = "Its direction was guessed. If water passes the other way, swap its from_dma and to_dma."
        table.journal.find(Kind.bad_value, table.name, table.places(guessed), detail, names.iloc[guessed])
    return MeterTable(table, names)
