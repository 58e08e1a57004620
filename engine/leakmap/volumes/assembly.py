"""From readings to the rows of a balance table: place the meters, choose the periods, and sum each."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, among
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds, natural_order
from leakmap.inputs.records.balance import empty_balance
from leakmap.inputs.records.bulk import Bulk
from leakmap.inputs.records.meter_table import MeterTable
from leakmap.inputs.records.readings import Readings
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.network.placing import Placed
from leakmap.volumes import beside, billed, inflow, lag, totals
from leakmap.volumes.bulk_days import BulkDays, days_of, fill_gaps
from leakmap.volumes.crossings import crossings_of, lifetimes, with_works
from leakmap.volumes.customers import Customers, Use, customers_of, report_unmatched, use_of
from leakmap.volumes.homes import homes_of, without_reading
from leakmap.volumes.periods import Asked, Periods, bounded, cut, recorded
from leakmap.volumes.spans import ALL_DAYS, Spread, Window

LABEL = "the balance from the readings"


@dataclass(frozen=True)
class Metered:
    readings: Readings | None
    bulk: Bulk | None
    meters: MeterTable | None


@dataclass(frozen=True)
class Method:
    asked: Asked
    unmetered_l_day: float | None
    margins_pct: Mapping[q.Quantity, float]
    """The 95 % limits of the meters themselves."""


@dataclass(frozen=True)
class Volumes:
    rows: pd.DataFrame
    """In the form of `read_balance`."""
    bulk_meters: pd.DataFrame | None


@dataclass(frozen=True)
class _Supply:
    bulk: Bulk
    crossings: pd.DataFrame
    days: BulkDays

    def presence(self) -> Floats:
        first, last = (each[self.crossings["meter"]] for each in self.days.extents())
        return Spread(0 * first, 1, first, last, Window(0, ALL_DAYS - 1))()[0]


def volumes_of(
    metered: Metered, found: Placed, stated: tuple[pd.DataFrame, Table] | None, method: Method, journal: Journal
) -> Volumes:
    """`stated` is a balance table beside the readings. The DMAs of `found` stay as they are."""
    ids, readings, bulk = deepcopy(found.districts.ids), metered.readings, metered.bulk
    own = ids.match(readings.own_dmas(), readings.table) if readings else np.empty(0, int)
    table = _coded(*stated, ids) if stated else None
    crossings = crossings_of(bulk, metered.meters, ids) if bulk else pd.DataFrame()
    table = _for_the_only_dma(table, stated[1], ids) if stated and table is not None else None
    outside = ids.add(q.OUTSIDE)
    customers = customers_of(readings, homes_of(readings, own, found, ids), ids) if readings else None
    supply = _Supply(bulk, crossings, days_of(bulk, _fed(crossings, bulk, ids))) if bulk else None

    presence = {each.readings.table.label: each.presence() for each in [customers] if each}
    presence |= {each.bulk.table.label: each.presence() for each in [supply] if each}
    records, share = recorded(presence)
    span = bounded(records, method.asked, journal)
    lent = _periods_of_table(table, metered, records) if span == records and not method.asked.period else None
    edges = cut(span, records, share, method.asked, journal) if lent is None else []
    window = lent.window if lent is not None else Window(edges[0][0], edges[-1][1])

    use = use_of(customers, window, ids) if customers else None
    if supply:
        supply = _completed(supply, window, float(use.read_m3[outside].sum()) if use else 0.0, ids)
    has_meter = among(supply.crossings[["to", "from"]].to_numpy().ravel() if supply else own[:0], len(ids) + 1)[:-1]
    has_readings = use.has_readings if use else np.zeros(len(ids), bool)
    has_readings[outside] &= has_meter[outside]
    periods = _periods(has_meter | has_readings, table, edges, lent)
    from_table = None if table is None else beside.pro_rated(table, periods)

    rows, sheet = empty_balance(len(periods)), None
    swing = lag.Swing(np.full(len(ids), np.nan))
    if supply:
        links = inflow.links_of(supply.crossings, supply.days, periods)
        inflow.report_meters(links, supply.bulk.table, ids)
        rows = rows.assign(**inflow.inflows(links, len(periods), method.margins_pct, ids))
        swing, sheet = inflow.swing_of(supply.crossings, supply.days, len(ids)), inflow.by_meter(links, ids)
        totals.of_bulk(supply.days, supply.crossings, links, method.margins_pct, journal)
    if customers and use:
        rows = rows.assign(**_billed(customers, use, periods, window, swing, from_table, found, ids, method))
        totals.of_readings(customers, use, periods, window, outside, method.margins_pct, journal)
        passes_on = (rows[q.EXPORTED.name] > 0) & ~has_readings[periods.dma]
        rows.loc[
            passes_on & _has_no_customers(found, ids)[periods.dma], [q.BILLED_METERED.name, q.BILLED_COVERAGE.name]
        ] = 0, 100
    if from_table is not None:
        rows = beside.merged(rows, from_table, method.margins_pct, journal)
    if supply and customers:
        _report_one_sided(rows, periods, ids, journal)
    return Volumes(_finished(rows, periods, has_meter, has_readings, table, ids), sheet)


def _coded(table: pd.DataFrame, source: Table, ids: DmaIds) -> pd.DataFrame:
    has_values = beside.has_any(table, *q.BALANCE_NUMBERS)
    code = np.full(len(table), NONE)
    code[has_values] = ids.match(table["dma_id"][has_values], source)
    if (has_values & table["period_start"].isna() & beside.has_any(table, *q.VOLUMES)).any():
        source.journal.assume(f"{source.label}: a row without dates holds the volumes of 365 days.")
    return table.assign(code=code, dma_id=ids.spell(code).fillna(table["dma_id"]))


def _for_the_only_dma(table: pd.DataFrame, source: Table, ids: DmaIds) -> pd.DataFrame:
    if table["dma_id"].notna().any():
        return table
    if len(ids) != 1:
        raise refusal(source.label, f"no row has a dma_id. The DMAs are {listing(ids.names)}.")
    return table.assign(code=0, dma_id=ids.names[0])


def _fed(crossings: pd.DataFrame, bulk: Bulk, ids: DmaIds) -> pd.Series:
    """By meter of the readings, the DMA that its findings are shown in."""
    code = np.full(len(bulk.names) + 1, NONE)
    code[crossings["meter"]] = crossings["to"].where(crossings["to"] != NONE, crossings["from"])
    return ids.spell(code[:-1])


def _periods_of_table(table: pd.DataFrame | None, metered: Metered, records: Window) -> Periods | None:
    """Where the table gives one side of the balance, its periods serve, so that this side need not be pro-rated."""
    if table is None or (metered.readings and metered.bulk):
        return None
    start, end = beside.days_of(table)
    gives = beside.has_any(table, *(beside.INPUTS if metered.readings else beside.BILLED))
    rows = gives & (start < end) & (start < records.end) & (end > records.start) & (table["code"] != NONE).to_numpy()
    if not rows.any():
        return None
    return Periods(*np.unique(np.array([table["code"][rows], start[rows], end[rows]], int), axis=1))


def _periods(metered: Mask, table: pd.DataFrame | None, edges: list[tuple[int, int]], lent: Periods | None) -> Periods:
    dmas = np.union1d(np.flatnonzero(metered), [] if table is None else table["code"][table["code"] != NONE]).astype(
        int
    )
    if lent is not None:
        dmas, edges = np.setdiff1d(np.flatnonzero(metered), lent.dma), [(lent.window.start, lent.window.end)]
    start, end = np.tile(np.array(edges).T, len(dmas))
    own = Periods(np.repeat(dmas, len(edges)), start, end)
    return own if lent is None else Periods(*(np.append(vars(lent)[name], each) for name, each in vars(own).items()))


def _completed(supply: _Supply, wanted: Window, billed_outside_m3: float, ids: DmaIds) -> _Supply:
    """With its gaps filled, and its works in place."""
    bulk, crossings, read = supply.bulk, supply.crossings, supply.days.window
    days = supply.days.within(Window(min(read.start, wanted.start), max(read.end, wanted.end)))
    first, last = (each[crossings["meter"]] for each in days.extents())
    since, until = lifetimes(crossings, first, last, days.window.start, days.window.end)
    lives = zip(crossings["meter"], map(Window, since, until), strict=True)
    said = {meter: fill_gaps(days, meter, there, wanted) for meter, there in lives if meter != NONE}
    for kind in (Kind.gap_filled, Kind.no_flow):
        meters = [meter for meter in said if kind in said[meter]]
        names, details = [bulk.names[meter] for meter in meters], [said[meter][kind] for meter in meters]
        places = [f'{bulk.table.label}, "{name}"' for name in names]
        bulk.table.journal.find(kind, "bulk", places, details, names, _fed(crossings, bulk, ids).iloc[meters])
    m3 = (days.read_m3 + days.filled_m3)[:, wanted.days - days.window.start].sum(axis=1)
    return _Supply(bulk, with_works(crossings, m3, billed_outside_m3, bulk, ids.add(q.OUTSIDE)), days)


def _billed(
    customers: Customers,
    use: Use,
    periods: Periods,
    window: Window,
    swing: lag.Swing,
    from_table: pd.DataFrame | None,
    found: Placed,
    ids: DmaIds,
    method: Method,
) -> pd.DataFrame:
    journal, allowance = customers.readings.table.journal, method.unmetered_l_day
    report_unmatched(customers)
    covered, unread = without_reading(customers.homes, customers.has_volume, found, ids, allowance is not None)
    stated = np.zeros(len(periods)) if from_table is None else from_table[q.BILLED_UNMETERED.name].fillna(0).to_numpy()
    margin = method.margins_pct[q.BILLED_METERED]
    frame = billed.billed(use, periods, window, swing, margin, unread[periods.dma], stated)
    if allowance is not None:
        journal.assume(f"{covered.sum():,.0f} connections with no reading each take {allowance:g} l/day, unmetered.")
        frame[q.BILLED_UNMETERED.name] = covered[periods.dma] * periods.days * allowance / 1000
        all_covered = ((covered > 0) & (unread == 0) & ~use.has_readings)[periods.dma]
        frame.loc[all_covered, q.BILLED_COVERAGE.name] = 100
    if (frame[q.UNREAD.name] > 0).any():
        journal.assume(
            "Connections with no reading, and accounts with no connection, add nothing to the billed volume. What they "
            "may have used is unread_m3, which widens the limits."
        )
    if (frame[q.LAG_MARGIN.name] > 1e-6).any():
        journal.assume(
            "Volumes are pro-rated by days. The limit for that allows for a seasonal swing like the inflow's, or of "
            f"± {100 * lag.USUAL_SWING:g} % where under ten months of it were read."
        )
    return frame


def _report_one_sided(rows: pd.DataFrame, periods: Periods, ids: DmaIds, journal: Journal) -> None:
    """An id that is misspelt in one table takes its volumes from the DMA that was meant."""
    fed, bills = (periods.dma[beside.has_any(rows, *side)] for side in (beside.INPUTS, beside.BILLED))
    for dmas, detail in (
        (np.setdiff1d(bills, fed), "It has billed volumes, but no bulk meter gives its input."),
        (np.setdiff1d(fed, bills), "It has an input, but no customer's readings are in it."),
    ):
        names = ids.spell(dmas)
        journal.find(Kind.half_a_balance, "balance", f'{LABEL}, DMA "' + names + '"', detail, names, names)


def _has_no_customers(found: Placed, ids: DmaIds) -> Mask:
    """A zone that is on no map and has no connections, such as a trunk main, bills nothing."""
    none = np.arange(len(ids)) >= len(found.districts.ids)
    if found.connections:
        none |= ~among(found.connections.points.code, len(ids) + 1)[:-1]
    return none


def _finished(
    rows: pd.DataFrame, periods: Periods, has_meter: Mask, has_readings: Mask, table: pd.DataFrame | None, ids: DmaIds
) -> pd.DataFrame:
    """In order, with the table's rows that stay as they are."""

    def dates(days: Ints) -> pd.Series:
        return pd.Series(days.astype("datetime64[D]").astype("datetime64[s]"))

    numbers = [each.name for each in q.BALANCE_NUMBERS]
    rows[numbers] = rows[numbers].round(7) + 0.0
    no_exports = rows[q.EXPORTED.name].isna() & has_meter[periods.dma] & (rows[q.INPUT_COVERAGE.name] > 0)
    rows.loc[no_exports, q.EXPORTED.name] = 0.0
    rows = rows.assign(
        dma_id=ids.spell(periods.dma), period_start=dates(periods.start), period_end=dates(periods.end - 1)
    )
    rows["place"] = f'{LABEL}, DMA "' + rows["dma_id"] + '" from ' + rows["period_start"].dt.strftime("%Y-%m-%d")
    rows["place"] += " to " + rows["period_end"].dt.strftime("%Y-%m-%d")
    kept = (has_meter | has_readings)[periods.dma] | beside.has_any(
        rows, *beside.INPUTS, q.BILLED_METERED, q.REAL_LOSSES
    )
    rows = rows.loc[kept, empty_balance(0).columns]
    if table is not None:
        alone = beside.standing_alone(table, Periods(periods.dma[kept], periods.start[kept], periods.end[kept]))
        rows = pd.concat([rows, table.loc[alone, rows.columns]])
    rank = {name: place for place, name in enumerate(sorted(rows["dma_id"].dropna().unique(), key=natural_order))}
    order = rows.assign(rank=rows["dma_id"].map(rank | {q.OUTSIDE: len(rank)})).reset_index(drop=True)
    return order.sort_values(["rank", "period_end"]).drop(columns="rank").reset_index(drop=True)
