"""What meters passed, by their registers or their volumes, with a look at what is hard to believe."""

from dataclasses import dataclass, replace

import numpy as np

from leakmap.arrays import Ints, Mask, sum_by
from leakmap.findings import Kind
from leakmap.inputs.records.meter_rows import MeterRows
from leakmap.volumes.bills import spans_of_bills
from leakmap.volumes.registers import spans_of_registers
from leakmap.volumes.spans import Reporter, Spans, follows, ratio

_ODD = (20, 200)
_IMPOSSIBLE = (100, 2000)
"""So many times what the meter passes otherwise, and at least so many m³."""
_NO_READING = [10**digits - 1 for digits in range(3, 10)]


@dataclass(frozen=True)
class Passed:
    spans: Spans
    """In order."""
    owner: Ints
    """For each meter of the spans, that of the rows."""
    left_out: dict[str, float]
    """In m³, by the reason."""

    @property
    def read_m3(self) -> float:
        return float(np.nansum(self.spans.m3)) + sum(self.left_out.values())


def passed(rows: MeterRows, report: Reporter) -> Passed:
    meters, parts = len(report.dma_ids), []
    owner: Ints = np.arange(meters)
    left_out = {"in unusable rows (see findings)": rows.unusable_m3}
    if len(rows.volumes):
        spans, spare_m3 = spans_of_bills(rows.volumes, np.broadcast_to(rows.per_day, meters), report)
        left_out["in repeated or replaced rows (see findings)"] = spare_m3
        odd = _far_above(spans)[0]
        codes = odd & np.isin(abs(spans.m3), _NO_READING) if odd.any() else odd
        _report_odd(spans, odd & ~codes, report)
        report(Kind.doubtful_reading, spans, codes, "This was taken as a code for no reading, and so as a gap.")
        left_out["in codes for no reading (see findings)"] = float(spans.m3[codes].sum())
        spans = replace(spans, m3=np.where(codes, np.nan, spans.m3))
        _report_rising(spans, report)
        parts.append(spans)
    if len(rows.registers):
        spans, owner = spans_of_registers(rows.registers, meters, report)
        report = replace(report, dma_ids=report.dma_ids.iloc[owner])
        odd, leaps = _far_above(spans)
        _report_odd(spans, odd & ~leaps, report)
        detail = f"The register leaps by over {_IMPOSSIBLE[0]} times its usual rise. What passed was estimated instead."
        report(Kind.doubtful_reading, spans, leaps, detail)
        left_out["in leaps of a register (see findings)"] = float(spans.m3[leaps].sum())
        spans.m3[leaps] = np.nan
        parts.append(spans)
    return Passed((parts[0] + parts[1]).in_order() if len(parts) > 1 else parts[0], owner, left_out)


def _far_above(spans: Spans) -> list[Mask]:
    """Which spans are odd, and which impossible. A meter that is otherwise still gives nothing to compare with."""
    size, known = int(spans.meter.max(initial=0)) + 1, ~np.isnan(spans.m3)
    m3 = np.where(known, abs(spans.m3), 0)
    large = np.flatnonzero(m3 > _ODD[1])
    meter, own, days = spans.meter[large], m3[large], spans.days[large]
    other_m3 = sum_by(spans.meter, m3, size)[meter] - own
    other_days = sum_by(spans.meter, 1.0 * spans.days * known, size)[meter] - days
    times = ratio(own, ratio(other_m3, other_days) * days)
    masks = [np.zeros(len(spans), bool) for _ in range(2)]
    for mask, (most, least_m3) in zip(masks, (_ODD, _IMPOSSIBLE), strict=True):
        mask[large] = (times > most) & (own > least_m3)
    return masks


def _report_odd(spans: Spans, odd: Mask, report: Reporter) -> None:
    detail = f"This is over {_ODD[0]} times what the meter passes otherwise. It was counted."
    report(Kind.doubtful_reading, spans, odd, detail)


def _report_rising(spans: Spans, report: Reporter) -> None:
    change = np.diff(spans.m3)[follows(spans.meter)[1:]]
    if len(change) >= 11 and (change > 0).mean() > 0.95:
        detail = "Its volumes nearly always rise, as registers do. If they are registers, call them reading_m3."
        report.table.journal.find(Kind.assumed_unit, report.table.name, report.table.label, detail)
