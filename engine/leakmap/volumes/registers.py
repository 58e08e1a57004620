"""From registers to volumes. A register that falls was misread, rolled over, was replaced, or corrects an estimate."""

from dataclasses import replace

import numpy as np

from leakmap.arrays import Floats, Ints, Mask, among, sum_by
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.records.meter_rows import Entries
from leakmap.options.wording import column_for
from leakmap.volumes.spans import Reporter, Spans, day_closed, follows, median_by, order_by, ratio

_USUAL_TIMES = 4
"""A volume is believable from a quarter of the meter's usual one to four times it."""
_SMALLEST_DIAL = 1000
_MOST_FALLS = 0.3


def spans_of_registers(entries: Entries, meters: int, report: Reporter) -> tuple[Spans, Ints]:
    """The spans between readings, and the meter that each is of: one id may stand for several, read together."""
    entries = _without_repeats(entries[order_by(entries.meter, entries.last)], report)
    shift = day_closed(report.table, entries.last)
    entries, owner = _side_by_side(entries, meters, report)
    report = replace(report, dma_ids=report.dma_ids.iloc[owner])
    entries = _without_estimates(entries)
    _check_falls(entries, report)
    for _ in range(2):  # a second misreading may hide behind the first
        misread = _misread(entries)
        report(
            Kind.doubtful_reading,
            entries,
            misread,
            "It is out of line with the readings on either side. It was passed over.",
        )
        entries = entries[~misread]
        if not misread.any():
            break

    continues = follows(entries.meter)
    rise = np.where(continues, entries.value - np.roll(entries.value, 1), np.nan)
    if len(fell := np.flatnonzero(rise < 0)):
        rise[fell] = _across_falls(entries, fell, report)
    end = entries.last + shift
    start = np.where(continues, np.roll(end, 1), end)
    start -= (start == end) & continues & ~np.isnan(rise)
    spans = Spans(entries.meter, start, end, rise * entries.m3_each, entries.estimated, entries.row)
    alone = ~continues & ~np.roll(continues, -1)
    return spans[continues | alone], owner


def _without_repeats(entries: Entries, report: Reporter) -> Entries:
    """Within a day the highest comes first, as an old meter's last reading does before a new one's first."""
    again = follows(entries.meter, entries.last)
    if not again.any():
        return entries
    order, tied = np.arange(len(entries)), np.flatnonzero(again | np.roll(again, -1))
    order[tied] = tied[np.lexsort((entries.estimated[tied], -entries.value[tied], np.cumsum(~again)[tied]))]
    entries = entries[order]
    repeated = follows(entries.meter, entries.last, entries.value)
    report(Kind.repeated_reading, entries, repeated, "An earlier row has the same reading. It counts once.")
    return entries[~repeated]


def _side_by_side(entries: Entries, meters: int, report: Reporter) -> tuple[Entries, Ints]:
    """Where most dates have several readings, they are of several meters, which keep their order of size."""
    again, owner = follows(entries.meter, entries.last), np.arange(meters)
    extra = sum_by(entries.meter, again, meters)
    several = (extra > 1) & (extra > 0.6 * sum_by(entries.meter, ~again, meters))
    if not several.any():
        return entries, owner
    detail = "Most of its dates have several readings. They were taken for those of several meters, by their size."
    report(Kind.doubtful_reading, entries, several[entries.meter] & ~follows(entries.meter), detail)
    position = np.arange(len(entries))
    rank = (position - np.maximum.accumulate(np.where(again, 0, position))) * several[entries.meter]
    pairs, new = np.unique((rank * meters + entries.meter)[rank > 0], return_inverse=True)
    meter = entries.meter.copy()
    meter[rank > 0] = meters + new
    return replace(entries, meter=meter)[order_by(meter, entries.last)], np.append(owner, pairs % meters)


def _without_estimates(entries: Entries) -> Entries:
    """Real readings on both sides say more."""
    if not entries.estimated.any():
        return entries
    real, size = ~entries.estimated, int(entries.meter.max()) + 1
    count = sum_by(entries.meter, real, size)
    before = np.cumsum(real) - (np.cumsum(count) - count)[entries.meter]
    return entries[real | (before == 0) | (before == count[entries.meter])]


def _check_falls(entries: Entries, report: Reporter) -> None:
    """Volumes fall about as often as they rise."""
    change, table = np.diff(entries.value)[follows(entries.meter)[1:]], report.table
    falls, rises = (change < 0).sum(), (change > 0).sum()
    if table.name == "readings" and falls >= 10 and falls > _MOST_FALLS * (falls + rises):
        raise refusal(
            table.label,
            f"its registers fall {falls:,} times, and rise {rises:,} times.",
            "If they are volumes, say so with {}. If accounts have several meters, name those with {}.",
            column_for(table.name, "volume_m3"),
            column_for(table.name, "meter_id"),
        )


def _usual_rate(entries: Entries, fell: Ints) -> Floats:
    """For each fall: its meter's median rise a day away from all falls, or NaN."""
    size = int(entries.meter.max()) + 1
    calm = among(entries.meter[fell], size)[entries.meter] & follows(entries.meter) & ~follows(entries.last)
    beside = among(np.r_[fell - 1, fell, fell + 1], len(entries) + 1)[:-1]
    steps = np.flatnonzero(calm & ~beside)
    rate = (entries.value[steps] - entries.value[steps - 1]) / (entries.last[steps] - entries.last[steps - 1])
    return median_by(entries.meter[steps], rate, size)[entries.meter[fell]]


def _misread(entries: Entries) -> Mask:
    """One of the two readings of a fall, if the others rise as usual without it."""
    value, day, continues = entries.value, entries.last, np.append(follows(entries.meter), False)
    fell = np.flatnonzero(continues[:-1] & (value < np.roll(value, 1)))
    if not len(fell):
        return np.zeros(len(entries), bool)
    usual = _usual_rate(entries, fell)

    def out_of_line(odd: Ints) -> Floats:
        before, after = odd - 1, np.minimum(odd + 1, len(entries) - 1)
        rate = (value[after] - value[before]) / (day[after] - day[before]).clip(1)
        fits = continues[odd] & continues[odd + 1] & (rate >= np.nan_to_num(usual) / _USUAL_TIMES)
        return np.where(fits, abs(value[odd] - value[before] - rate * (day[odd] - day[before])), 0)

    high, low = out_of_line(fell - 1), out_of_line(fell)
    return among(np.where(high > low, fell - 1, fell)[high + low > 0], len(entries))


def _across_falls(entries: Entries, fell: Ints, report: Reporter) -> Floats:
    """What passed while the register fell, in its own units. NaN leaves a gap, which is filled like any other."""
    before, after = entries.value[fell - 1], entries.value[fell]
    days, size = entries.last[fell] - entries.last[fell - 1], int(entries.meter.max()) + 1
    rate = _usual_rate(entries, fell)
    for step in (fell - 1, np.minimum(fell + 1, len(entries) - 1)):  # with few readings, the rise next to it
        near = ratio(entries.value[step] - entries.value[step - 1], entries.last[step] - entries.last[step - 1])
        rate = np.where(np.isnan(rate) & (entries.meter[step] == entries.meter[step - 1]) & (near >= 0), near, rate)
    usual = rate * days
    most = _USUAL_TIMES * rate * days.clip(1) + 5 / entries.m3_each[fell]

    full = 10 ** np.ceil(np.log10(before + 1))
    around = full - before + after
    rolled = (full >= _SMALLEST_DIAL) & (around <= np.where(np.isnan(rate), full / 10, most))
    falls = sum_by(entries.meter[fell], after > before / 2, size)[entries.meter[fell]]
    both_ways = (falls > 2) & (falls > 0.2 * np.bincount(entries.meter)[entries.meter[fell]])
    slight = (before - after <= np.fmax(most, before * np.isnan(rate) / 20)) | both_ways
    corrected = ~rolled & (after > before / 2) & slight
    replaced = ~rolled & ~corrected & ((after <= most) | (after < before / 20))
    for kind, which, detail in (
        (Kind.register_restarted, rolled, "The register rolled over. What passed was counted."),
        (
            Kind.register_restarted,
            replaced,
            "The register starts again, as a new meter's does. What passed was estimated.",
        ),
        (Kind.doubtful_reading, corrected, "The register falls a little. That was taken off, as a correction."),
        (Kind.doubtful_reading, ~(rolled | replaced | corrected), "The register falls. What passed was estimated."),
    ):
        report(kind, entries, fell[which], detail)
    at_least = replaced & (days > 0) & (after <= most) & (after >= usual)
    return np.select([rolled, corrected, at_least], [around, after - before, after], np.nan)
