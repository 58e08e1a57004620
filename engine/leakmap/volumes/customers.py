"""What customers used, by DMA and day: their volumes pro-rated, and their gaps filled."""

from dataclasses import dataclass, replace

import numpy as np

from leakmap.arrays import Floats, Ints, Mask, among, sum_by
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.records.meter_rows import report_rows
from leakmap.inputs.records.readings import Readings
from leakmap.volumes import lag, tenure
from leakmap.volumes.homes import Homes
from leakmap.volumes.passed import Passed, passed
from leakmap.volumes.spans import ALL_DAYS, Reporter, Spans, Spread, Window, follows, ratio, reached

_SEASON_FROM = 20
"""So many meters show how use runs through the year."""
_EVER = Window(0, ALL_DAYS - 1)


@dataclass(frozen=True)
class Customers:
    readings: Readings
    homes: Homes
    passed: Passed
    spans: Spans
    """Those with a volume, in order. Meters that replaced one another are one."""
    home: Ints
    """By meter of the spans, as are the next two: where it is, and from when to when it is known."""
    first: Ints
    last: Ints
    weight: Floats
    """The connections that it stands for: an account's meters share them."""
    has_volume: Mask
    """By meter of the readings."""

    def presence(self) -> Floats:
        """For every day since 1970, how many meters are between their first reading and their last."""
        there = among(self.spans.meter, len(self.home)) & (self.home != self.homes.nowhere)
        return Spread(np.zeros(there.sum(), int), 1, self.first[there], self.last[there], _EVER)()[0]


@dataclass(frozen=True)
class Use:
    """By DMA and day. The last row is for the accounts that are nowhere."""

    read_m3: Floats
    filled_m3: Floats
    estimated_m3: Floats
    """The part of `read_m3` that the utility itself estimated."""
    scatter_m3: Floats
    """Summed over days, the sum of the squares of the gaps' volumes."""
    perhaps_m3: Floats
    """What accounts that were taken as closed would have used."""
    connections_read: Floats
    connections: Floats
    """Those whose accounts are open, and have a volume at some time."""
    lag_m3: list[Floats]

    @property
    def has_readings(self) -> Mask:
        """By DMA."""
        return np.asarray(self.connections[:-1].any(axis=1))


def customers_of(readings: Readings, homes: Homes, ids: DmaIds) -> Customers:
    # Accounts that are spelled in two ways have met in their connection, and so do their meters.
    key = homes.account * (int(readings.serial.max()) + 1) + readings.serial
    _, some, same = np.unique(key, return_index=True, return_inverse=True)
    rows = readings.rows if len(some) == len(key) else readings.rows.with_meters(some[same])
    report = Reporter(readings.table, ids.spell(np.where(homes.home < homes.nowhere, homes.home, -1)))
    result = passed(rows, report)

    spans, owner = result.spans, result.owner
    first, last = _extents(spans, len(owner))
    origin = tenure.successions(homes.account[owner], first, last)
    if (origin != np.arange(len(origin))).any():
        spans = replace(spans, meter=origin[spans.meter]).in_order()
        first, last = _extents(spans, len(owner))
    spans = spans[~np.isnan(spans.m3)]
    has_volume = among(owner[spans.meter], len(key))
    account = homes.account[owner]
    weight = ratio(
        homes.connections[owner], sum_by(account, among(spans.meter, len(owner)), account.max() + 1)[account], 0
    )
    return Customers(readings, homes, result, spans, homes.home[owner], first, last, weight, has_volume)


def use_of(customers: Customers, window: Window, ids: DmaIds) -> Use:
    spans, homes, home, weight = customers.spans, customers.homes, customers.home, customers.weight

    def spread(meter: Ints, start: Ints, end: Ints) -> Spread:
        return Spread(home[meter], homes.size, start, end, window)

    # Where spans overlap, as a credit does its bill, each day is still read once.
    reach = reached(spans)
    fresh = np.maximum(spans.start, reach).clip(max=spans.end)
    size, rate = len(home), spans.m3 / spans.days
    m3 = sum_by(spans.meter, spans.m3, size).clip(0)
    mean = ratio(m3, sum_by(spans.meter, (spans.end - fresh).astype(float), size), 0)[spans.meter]
    season = _season(spans, fresh, rate, mean)
    summed = np.append(0, np.cumsum(season))
    level = ratio(m3, sum_by(spans.meter, summed[spans.end] - summed[fresh], size), 0)

    whole = spread(spans.meter, spans.start, spans.end)
    once = whole if (fresh == spans.start).all() else spread(spans.meter, fresh, spans.end)
    (meter, start, end), doubtful = _gaps(customers, reach, window, ids)
    gaps, shape, known = spread(meter, start, end), season[window.days], once(weight[spans.meter])
    length = end.clip(window.start, window.end) - start.clip(window.start, window.end)
    any_estimate = spans.estimated.any()
    parts = (
        whole(rate),
        gaps(level[meter]) * shape,
        whole(rate * spans.estimated) if any_estimate else 0 * known,
        gaps(level[meter] ** 2 * length) * shape**2,
        spread(*doubtful)(level[doubtful[0]]) * shape,
        once(weight[spans.meter] * ~spans.estimated) if any_estimate else known,
        (known + gaps(weight[meter])).round(7),
    )
    read, filled, estimated, scatter, perhaps, really_read, there = map(homes.by_dma, parts)
    errors = [homes.by_dma(each) for each in lag.wave_errors(once, fresh, spans.end, mean, window)]
    return Use(read, filled, estimated, scatter, perhaps, really_read, there, errors)


def report_unmatched(customers: Customers) -> None:
    """One finding for each account, at its first row."""
    spans = customers.passed.spans
    meter = customers.passed.owner
    spans = spans[(customers.home == customers.homes.nowhere)[spans.meter]]
    account = customers.homes.account[meter[spans.meter]]
    _, first, index = np.unique(account, return_index=True, return_inverse=True)
    m3 = sum_by(index, np.nan_to_num(spans.m3), len(first))
    order = np.argsort(-m3, kind="stable")
    details = [f"No connection has this row's account. Its {each:,.1f} m³ are in no DMA." for each in m3[order]]
    report_rows(customers.readings.table, Kind.account_without_connection, spans.row[first[order]], details)


def _extents(spans: Spans, size: int) -> tuple[Ints, Ints]:
    first, last = np.full(size, ALL_DAYS - 1), np.zeros(size, int)
    opens = np.flatnonzero(~follows(spans.meter))
    first[spans.meter[opens]], last[spans.meter[opens]] = spans.start[opens], np.maximum.reduceat(spans.end, opens)
    return first, last


def _season(spans: Spans, fresh: Ints, rate: Floats, mean: Floats) -> Floats:
    """For every day since 1970: what the meters that were read then passed, over what they pass on average."""
    step = len(spans) // 1_000_000 + 1
    some = spans.meter % step == 0
    spread = Spread(np.zeros(some.sum(), int), 1, fresh[some], spans.end[some], _EVER)
    count = spread()[0]
    # Each meter counts alike, so that one works does not set the season for all the houses.
    relative = spread(ratio(rate[some], mean[some], 1).clip(0, 3))[0]
    seen = np.flatnonzero(count >= _SEASON_FROM)
    return np.interp(_EVER.days, seen, (relative[seen] / count[seen]).clip(0.2)) if len(seen) else np.ones(len(_EVER))


Stretches = tuple[Ints, Ints, Ints]
"""A meter, a start and an end for each."""


def _gaps(customers: Customers, reach: Ints, window: Window, ids: DmaIds) -> tuple[Stretches, Stretches]:
    """The days that meters were there and not read, and those on which they may have been."""
    spans, journal = customers.spans, customers.readings.table.journal
    opens = np.flatnonzero(~follows(spans.meter))
    closes = np.append(opens[1:], len(spans)) - 1
    meter, read_from, read_to = spans.meter[opens], spans.start[opens], np.maximum(reach, spans.end)[closes]
    first, last, home = customers.first[meter], customers.last[meter], customers.home[meter]
    interval = tenure.intervals(spans.meter, spans.days)
    before = tenure.end_of(first, first + spans.days[opens], interval, home)
    after = tenure.end_of(-last, spans.days[closes] - last, interval, home)

    opened, closed = ~before.runs_on & (first > window.start), ~after.runs_on & (last < window.end)
    if opened.any() or closed.any():
        journal.assume(
            f"{opened.sum():,} customers' meters are first read, and {closed.sum():,} last read, over one of their "
            "intervals from the end of the export. Their accounts count as opened or closed then."
        )
    cut_off = (before.cut_off & (first > window.start)) | (after.cut_off & (last < window.end))
    counts = np.bincount(home[cut_off & (home < customers.homes.nowhere)])
    details = [
        f"The readings of {count:,} meters begin or stop together. The rest was estimated."
        for count in counts[counts > 0]
    ]
    table = customers.readings.table
    journal.find(Kind.readings_cut_off, table.name, table.label, details, dma_id=ids.spell(np.flatnonzero(counts)))

    inside = spans.start > reach
    since, until = np.minimum(first, window.start), np.maximum(last, window.end)
    gaps = (
        np.r_[spans.meter[inside], meter, meter],
        np.r_[reach[inside], np.where(before.runs_on, since, first), read_to],
        np.r_[spans.start[inside], read_from, np.where(after.runs_on, until, last)],
    )
    early, late = before.perhaps, after.perhaps
    return gaps, (np.r_[meter[early], meter[late]], np.r_[since[early], last[late]], np.r_[first[early], until[late]])
