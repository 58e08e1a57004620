"""Which DMA each customer's meter is in: that of its account's connections, else the one that its rows name."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, among, sum_by, take
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.records.accounts import coded, find_among
from leakmap.inputs.records.readings import Readings
from leakmap.network.assets.connections import Connections
from leakmap.network.placing import Placed

_NO_METER = r"(?i)n|no|not?n?|n[aã]o|nein|f|false|falso|faux|falsch|0|un-?metered"


@dataclass(frozen=True)
class Homes:
    """A home is a DMA; or `nowhere`; or, after that, one account whose connections lie in several DMAs."""

    nowhere: int
    home: Ints
    """By meter, as are the next two."""
    account: Ints
    joined: Mask
    """Whether a connection has its account."""
    connections: Floats
    """How many its account has, or 1."""
    point_account: Ints
    splits: pd.DataFrame
    """The `share` of a `home` that lies in a `dma`."""

    @property
    def size(self) -> int:
        return int(self.splits["home"].to_numpy().max(initial=self.nowhere)) + 1

    def by_dma(self, by_home: Floats) -> Floats:
        """The last row is `nowhere`."""
        summed = by_home[: self.nowhere + 1].copy()
        home, dma, share = (self.splits[name].to_numpy() for name in ("home", "dma", "share"))
        np.add.at(summed, dma, by_home[home] * share[:, None])
        return summed


def homes_of(readings: Readings, own: Ints, found: Placed, ids: DmaIds) -> Homes:
    """`own` is the DMA that each meter's rows name. Connections in no DMA are in the one called OUTSIDE."""
    nowhere, connections, whole = len(ids), found.connections, found.districts.whole
    account, splits = readings.account, pd.DataFrame({"home": [0], "dma": [0], "share": [0.0]})[:0]
    home, point_account, count = np.full(len(account), NONE), np.empty(0, int), np.ones(len(account))
    if connections and (table := connections.points.layer.table).has(q.ACCOUNT):
        codes, known = coded(table.cells(q.ACCOUNT))
        point_account = codes[connections.points.row]
        match = find_among(readings.accounts, known)
        account = np.where(match == NONE, len(known) + np.arange(len(match)), match)[account]
        count = sum_by(point_account, connections.count, len(known) + len(match))[account].clip(1)
        of_account, splits = _of_accounts(connections, point_account, len(known), ids)
        home = take(of_account, match[readings.account])
    elif (own == NONE).all() and len(ids) == 2:  # the only DMA, and OUTSIDE
        own = np.zeros(len(own), int)
    joined = home != NONE
    # A connection in no DMA, or in a network that nothing divides, says less than the rows do.
    vague = ~joined | (home == ids.add(q.OUTSIDE)) | (home == whole)
    if differ := (~vague & (own != NONE) & (own != home) & (home < nowhere)).sum():
        detail = f"The rows of {differ:,} meters name another DMA than their connection's. The connection's was used."
        readings.table.journal.find(Kind.dma_disagrees, readings.table.name, readings.table.label, detail)
    home = np.where(vague & (own != NONE), own, home)
    return Homes(nowhere, np.where(home == NONE, nowhere, home), account, joined, count, point_account, splits)


def without_reading(homes: Homes, read: Mask, found: Placed, ids: DmaIds, allowed: bool) -> tuple[Floats, Floats]:
    """By DMA, the connections with no reading: those that an allowance covers, and the others.

    `read` says which meters have a volume. Accounts that are placed by their own rows stand in for connections.
    """
    size, connections = homes.nowhere, found.connections
    if not connections:
        return np.zeros(size), np.zeros(size)
    points, table = connections.points, connections.points.layer.table
    dma = np.where(points.code == NONE, ids.add(q.OUTSIDE), points.code)
    unread = connections.count > 0
    if len(homes.point_account):
        accounts = int(max(homes.account.max(), homes.point_account.max())) + 2
        unread &= ~among(homes.account[read], accounts)[homes.point_account]
    covered = unread & allowed
    if allowed and table.has(q.HAS_METER):
        covered &= table.text(q.HAS_METER).str.fullmatch(_NO_METER).to_numpy(bool)[points.row]
    if len(homes.point_account):
        shown = np.flatnonzero(unread & ~covered)
        detail = "No reading gives a volume for this connection's account."
        names = ids.spell(points.code[shown])
        points.layer.report(Kind.connection_without_reading, points.row[shown], detail, names, points.xy[shown])
    loose = np.flatnonzero(read & ~homes.joined & (homes.home < size))
    stand_ins = np.bincount(homes.home[loose[np.unique(homes.account[loose], return_index=True)[1]]], minlength=size)
    with_allowance, without = (sum_by(dma, connections.count * each, size) for each in (covered, unread & ~covered))
    with_allowance, without = (with_allowance - (stand_ins - without).clip(0)).clip(0), (without - stand_ins).clip(0)
    if not len(homes.point_account) and len(short := np.flatnonzero(without > 0)):
        details = [f"It has {without[each]:,.0f} more connections than accounts with a reading." for each in short]
        table.journal.find(Kind.connection_without_reading, table.name, table.label, details, dma_id=ids.spell(short))
    return with_allowance, without


def _of_accounts(connections: Connections, account: Ints, accounts: int, ids: DmaIds) -> tuple[Ints, pd.DataFrame]:
    """An account's volume is split among its connections' DMAs by their number."""
    dma = np.where(connections.points.code == NONE, ids.add(q.OUTSIDE), connections.points.code)
    home = np.full(accounts + 1, NONE)
    home[account] = dma
    split = among(account[home[account] != dma], accounts + 1)
    split[NONE] = False
    home[split] = len(ids) + 1 + np.arange(split.sum())
    points = split[account]
    links = pd.DataFrame(
        {"home": home[account[points]], "dma": dma[points], "share": connections.count[points] + 1e-12}
    )
    if split.any():
        connections.points.layer.table.journal.assume(
            f"{split.sum():,} accounts have connections in several DMAs. Each one's volume is split by their number."
        )
    return home[:-1], links.assign(share=links["share"] / links.groupby("home")["share"].transform("sum"))
