"""From rows of volumes to spans: which days each covers, and which rows repeat, cancel or replace others."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Ints, Mask, sum_by
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.records.meter_days import NO_DAY
from leakmap.inputs.records.meter_rows import Entries
from leakmap.options.wording import column_for
from leakmap.volumes.spans import Reporter, Spans, day_closed, follows, median_by, order_by, ratio, reached

_ROW_MISSING = 1.6
"""An interval this many times the usual one may hide a row that is missing."""


def spans_of_bills(entries: Entries, per_day: Mask, report: Reporter) -> tuple[Spans, float]:
    """The spans that count, and the volume of the rows that do not. `per_day` is by meter."""
    entries = entries[order_by(entries.meter, entries.last, entries.first)]
    start, end = _stated_periods(entries, report)
    if (undated := entries.first == NO_DAY).any():
        start[undated], end[undated] = _since_last_reading(entries, per_day, report, undated)
    m3 = entries.value * np.where(per_day[entries.meter], end - start, 1) if per_day.any() else entries.value
    spans = Spans(entries.meter, start, end, m3, entries.estimated, entries.row)
    spare = _spare(spans, report)
    kept = spans[~spare].in_order()
    _report_overlaps(kept, report)
    return kept, float(np.nansum(m3[spare]))


def _stated_periods(entries: Entries, report: Reporter) -> tuple[Ints, Ints]:
    """Both days count, unless one period ends on the day that the next begins: they are then dates of readings."""
    first, last, size = entries.first, entries.last, int(entries.meter.max()) + 1
    dated = first != NO_DAY
    pause = np.where(follows(entries.meter) & dated, first - np.roll(last, 1), NO_DAY)
    touches, adjoins = (pause == 0) & (first < last), pause == 1
    if touches.any():
        votes = sum_by(entries.meter, touches, size) - sum_by(entries.meter, adjoins, size)
        shared = np.where(votes == 0, touches.sum() > adjoins.sum(), votes > 0)[entries.meter] & dated
    else:
        shared = dated & (not adjoins.any() and dated.any() and _in_whole_months(first[dated], last[dated]))
    if not shared.any():
        return first.copy(), last + 1
    report.table.journal.assume(
        f"{report.table.label}: where a period ends on the day that the next begins, that day counts once."
    )
    shift = day_closed(report.table, last[shared])
    end = np.where(shared, last + shift, last + 1)
    return np.minimum(np.where(shared, first + shift, first), end - 1), end


def _in_whole_months(first: Ints, last: Ints) -> bool:
    """Such as from 1 January to 1 April."""
    starts, ends = (pd.DatetimeIndex(days[:10_000].astype("datetime64[D]")) for days in (first, last))
    return bool(((starts.day == ends.day) & (starts < ends)).mean() > 0.5)


def _since_last_reading(entries: Entries, per_day: Mask, report: Reporter, which: Mask) -> tuple[Ints, Ints]:
    """A volume with one date is that day's, if the meter has one for each day. Otherwise it runs up to that date."""
    size, table = len(per_day), report.table
    opens = ~follows(entries.meter, entries.last)
    date = np.cumsum(opens) - 1
    meter, day = entries.meter[opens], entries.last[opens]
    m3 = sum_by(date, np.nan_to_num(entries.value), len(day))
    # A credit on a date of its own is no reading, so it does not part an interval.
    read = np.flatnonzero((m3 >= 0) | (table.name == "bulk"))
    steps = read[1:][meter[read[1:]] == meter[read[:-1]]]
    since = np.zeros(len(day), np.int32)
    since[read[1:]] = np.diff(day[read])
    usual = median_by(meter[steps], since[steps], size)
    daily = sum_by(meter[steps], since[steps] == 1, size) > 0.25 * np.bincount(meter[steps], minlength=size)
    daily |= np.isnan(usual) & (daily.sum() >= np.isfinite(usual).sum() / 2) & (table.name == "bulk" or daily.any())
    if daily[meter].all():
        return entries.last[which], entries.last[which] + 1
    if not len(steps):
        raise refusal(
            table.label,
            "each account has one volume with one date, so nothing shows how long it took.",
            "Name the first day of its period with {}, or its month with {}.",
            *(column_for(table.name, role.name) for role in (q.PERIOD_START, q.MONTH)),
        )
    table.journal.assume(
        f"{table.label}: a volume is what passed since the meter's last date. Its first takes its usual interval."
    )
    usual = np.nan_to_num(usual, nan=np.median(since[steps])).round()
    length = usual[meter]
    length[steps] = since[steps]
    if len(long := steps[since[steps] > _ROW_MISSING * usual[meter[steps]]]):
        rate = median_by(meter[steps], m3[steps] / since[steps], size)[meter[long]]
        one_interval = ratio(m3[long], rate) < np.sqrt(usual[meter[long]] * since[long])
        missing = long[one_interval & ~per_day[meter[long]]]
        length[missing] = usual[meter[missing]]
    end = day + np.where(daily[meter], 1, day_closed(table, day))
    start = end - np.where(daily[meter], 1, length).astype(int)
    return start[date][which], end[date][which]


def _spare(spans: Spans, report: Reporter) -> Mask:
    """Among the rows of one meter and period: those that repeat another, and bills that a later one replaces."""
    spare, again = np.zeros(len(spans), bool), follows(spans.meter, spans.start, spans.end)
    if not again.any():
        return spare
    tied = np.flatnonzero((again | np.roll(again, -1)) & ~np.isnan(spans.m3))
    rows = pd.DataFrame({"period": np.cumsum(~again)[tied], "m3": spans.m3[tied], "meter": spans.meter[tied]}, tied)
    rows = rows.assign(size=rows["m3"].abs(), sign=np.sign(rows["m3"]), guess=spans.estimated[tied])

    # A bill, its credit and the same bill again leave one bill.
    net = np.sign(rows.groupby(["period", "size"])["sign"].transform("sum"))
    repeated = rows.duplicated(["period", "m3"]) | (net * rows["sign"] < 0)
    spare[rows.index[repeated]] = True
    report(
        Kind.repeated_reading,
        spans,
        spare,
        "Another row of the same period repeats or cancels this one. It counts once.",
    )

    rows = rows[~repeated]
    bills = rows[(rows.groupby("period")["m3"].transform("min") >= 0) & (rows["m3"] > 0)]
    earlier = bills.sort_values("guess", ascending=False, kind="stable").duplicated("period", keep="last").sort_index()
    size = int(spans.meter.max()) + 1
    doubled = np.bincount(bills[earlier].drop_duplicates("period")["meter"], minlength=size)
    # Several volumes in most periods are those of several meters, dials or tariffs.
    several = (doubled > sum_by(spans.meter, ~again, size) / 2)[bills["meter"]]
    replaced, added = (np.asarray(bills.index[earlier & each]) for each in (~several, several))
    spare[replaced] = True
    detail = "Another row gives this meter another volume for the same period. The later or real one was used."
    report(Kind.doubtful_reading, spans, replaced, detail)
    detail = (
        "Most of its periods have several volumes, as those of several meters or tariffs would. They were added up."
    )
    report(Kind.doubtful_reading, spans, added[~follows(spans.meter[added])], detail)
    return spare


def _report_overlaps(spans: Spans, report: Reporter) -> None:
    bills = spans[~(spans.m3 <= 0) & ~np.isnan(spans.m3)]
    overlaps = (bills.start < reached(bills) - 1) & ~follows(bills.meter, bills.start, bills.end)
    credited = np.isin(bills.meter, spans.meter[spans.m3 < 0]) if overlaps.any() else overlaps
    detail = "Its period overlaps another of the same meter. Both volumes were counted."
    report(Kind.overlapping_periods, bills, overlaps & ~credited, detail)
