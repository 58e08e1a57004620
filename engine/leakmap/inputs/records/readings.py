"""Customers' readings: whose meter each row is of, and the DMA that it names."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints
from leakmap.inputs.records.accounts import account_column, coded
from leakmap.inputs.records.meter_rows import MeterRows, read_meter_rows
from leakmap.inputs.table import Table


@dataclass(frozen=True)
class Readings:
    rows: MeterRows
    accounts: pd.Series
    """The distinct ones, as they are spelled."""
    account: Ints
    """By meter, as are the next two."""
    serial: Ints
    """The same for meters that have the same id."""
    row: Ints
    """Its last row."""

    @property
    def table(self) -> Table:
        return self.rows.table

    def own_dmas(self) -> pd.Series:
        """By meter: the DMA that the last of its rows to name one names."""
        names = pd.Series(None, range(len(self.row)), dtype="str")
        if not self.table.has(q.DMA_ID):
            return names
        codes, distinct = coded(self.table.cells(q.DMA_ID))
        own = np.full(len(self.row), NONE)
        for entries in (self.rows.volumes, self.rows.registers):
            named = codes[entries.row] != NONE
            own[entries.meter[named]] = codes[entries.row[named]]
        return distinct.reindex(own).reset_index(drop=True)


def read_readings(table: Table) -> Readings:
    hinted = [each for each in table.candidates(q.ACCOUNT) if each.hinted] if table.is_open(q.ACCOUNT) else []
    # A column of few values holds classes of customer.
    hinted = [each for each in hinted if each.values.text.nunique() > min(10, len(each.values.text) / 50)]
    if len(hinted) == 1:
        table.use(q.ACCOUNT, hinted[0].column)
    if (column := account_column(table)) is None:
        table.require(q.ACCOUNT)
    account, accounts = coded(table.frame[column])
    meter = account
    serial: Ints = np.zeros(len(table), np.int8)
    if table.has(q.ACCOUNT) and table.has(q.CUSTOMER_METER):
        serial = coded(table.cells(q.CUSTOMER_METER))[0] + 1
        meter = pd.factorize(account * (int(serial.max(initial=0)) + 1) + serial)[0]
        meter[account == NONE] = NONE
    rows = read_meter_rows(table, meter)
    last = np.zeros(meter.max() + 2, int)
    last[meter] = np.arange(len(table))
    last = last[:-1]
    return Readings(rows, accounts, account[last].clip(0), serial[last], last)
