"""When each failure happened, what failed and what it lost, and the period that the log covers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from leakmap import limits
from leakmap import quantities as q
from leakmap.arrays import DAY, Floats, Ints, Mask
from leakmap.errors import InputError, Problem, refusal, remedy
from leakmap.findings import Kind
from leakmap.inputs.cells.dates import Days
from leakmap.inputs.layers import Layer
from leakmap.inputs.records import asset_kinds, failure_period
from leakmap.inputs.records.failure_dates import find_date_column
from leakmap.inputs.table import Table
from leakmap.options.wording import Setting, column_for
from leakmap.units import YEAR_DAYS

_PLACEHOLDERS_UP_TO = np.datetime64("1901-01-01")
_SYSTEM_ZERO = np.datetime64("1970-01-01")
_PERIOD = (Setting("date_from"), Setting("date_to"))
_STATE_PERIOD = remedy("State the period with {} and {}.", *_PERIOD)
_NAME_DATES = remedy("If a column has them, name it with {}.", column_for("failures", "date"))


Period = tuple[np.datetime64 | None, np.datetime64 | None]
"""The first and last day, as far as the user stated them."""


@dataclass(frozen=True)
class FailureLog:
    """Arrays are by row."""

    day: Days
    """NaT where unknown."""
    asset: Ints
    unreported: Mask | None
    volume_m3: Floats
    """Flow rate times run time; NaN where either is unknown."""
    in_period: Mask
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    no_period: Problem | None = None
    """Why there is no start and end."""
    resolution_days: int = 1
    """About 30 or 365 for a log that gives only months or years."""

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        """The first and the last day, for work that cannot do without them."""
        if self.start is None or self.end is None:
            raise InputError(*filter(None, [self.no_period]))
        return self.start, self.end

    @property
    def years(self) -> float:
        return (
            np.nan
            if self.start is None or self.end is None
            else (int((self.end - self.start).astype(int)) + 1) / YEAR_DAYS
        )


def read_failure_log(layer: Layer, period: Period) -> FailureLog:
    """Both days of the period count. Either defaults to that of the span in which the log was kept."""
    table, (start, end) = layer.table, period
    stated = start is not None or end is not None
    spans = _read_days(layer, stated)
    dated = ~np.isnat(spans[:, 0])
    log = FailureLog(spans[:, 0], _read_failed_assets(table), *_read_losses(table), np.ones(len(table), bool))
    if dated.any():
        log = replace(log, resolution_days=int(np.median(np.diff(spans[dated]).astype(int))) + 1)

    stray = np.zeros(len(table), bool)
    if dated.any() and (start is None or end is None):
        start, end, stray = _own_period(layer, spans, period)
    if start is None or end is None:
        return replace(
            log, no_period=Problem(table.label, "the failures have no dates.", _NAME_DATES.then(_STATE_PERIOD))
        )
    if end < start:
        raise refusal(
            table.label, f"the failure period would run from {start} back to {end}.", "Check {} and {}.", *_PERIOD
        )
    if not stated and end - start < np.timedelta64(27, "D"):
        short = Problem(table.label, "the failures span less than four weeks.", _STATE_PERIOD)
        return replace(log, no_period=short, in_period=~stray)

    log = replace(log, start=start, end=end)
    table.journal.assume(f"The failure period is {start} to {end} ({log.years:.2f} years){_basis(period, stray)}.")
    if len(table) and not table.has(q.DATE):
        detail = "No column holds dates, so every failure was taken to lie in the stated period."
        table.journal.find(Kind.failure_without_date, table.name, table.label, detail)
    if not (stated and table.has(q.DATE)):
        return replace(log, in_period=~stray)
    inside = (spans[:, 0] >= start) & (spans[:, 1] <= end)
    astride = np.flatnonzero(~inside & ~stray & (spans[:, 1] >= start) & (spans[:, 0] <= end))
    layer.report(
        Kind.failure_without_date, astride, "Its month or year lies only partly in the period. It was left out."
    )
    return replace(log, in_period=inside)


def read_counts(table: Table, log: FailureLog) -> Ints:
    """How many failures each row of a table with no map stands for."""
    count = table.numbers(q.FAILURE_COUNT, strict=False)
    if np.isnan(count).all():
        return np.ones(len(table), int)
    count, column = np.nan_to_num(table.numbers(q.FAILURE_COUNT), nan=1), table.columns["count"].column
    if (wrong := (count < 0) | (count != count.round())).any():
        raise refusal(table.place(int(wrong.argmax())), f"{column} is no count.", "Enter a whole number, or 0.")
    limits.check(table.label, count.sum(), limits.FEATURES, "failures")
    sentence = f'Each row stands for as many failures as its column "{column}" says, or for 1 where that is empty.'
    table.journal.assume(f"{table.label}: {sentence}")
    if log.resolution_days == 1 and not np.isnat(log.day).all() and (count != 1).any():
        table.journal.find(Kind.failure_counts, table.name, table.label, sentence)
    return count.astype(int)


def report_unused_counts(table: Table) -> None:
    """On a map, such a column as often holds the failures of the whole pipe."""
    if table.has(q.FAILURE_COUNT) and (table.numbers(q.FAILURE_COUNT, strict=False) > 1).any():
        detail = f'Each feature counts as one failure, whatever its column "{table.columns["count"].column}" says.'
        table.journal.find(Kind.failure_counts, table.name, table.label, detail)


def _read_days(layer: Layer, period_stated: bool) -> Days:
    table = layer.table
    if not find_date_column(table):
        return np.full((len(table), 2), "NaT", "datetime64[D]")
    spans = table.dates(q.DATE, strict=False)[0]
    _drop_placeholders(spans)
    undated = np.flatnonzero(np.isnat(spans[:, 0]))
    cells = table.text(q.DATE).iloc[undated]
    outcome = "It was left out of the stated period." if period_stated else "It was counted."
    details = ('"' + cells + '" is not a believable date. ').fillna("The failure has no date. ") + outcome
    layer.report(Kind.failure_without_date, undated, details)
    return spans


def _read_failed_assets(table: Table) -> Ints:
    """In a log that also has distribution pipes, a main is a trunk main."""
    asset_kinds.find_asset_column(table)
    asset = asset_kinds.read_assets(table)
    if (asset == asset_kinds.DISTRIBUTION).any() and not (asset == asset_kinds.TRUNK).any():
        return np.where(
            (asset == asset_kinds.MAIN) & table.text(q.ASSET_TYPE).str.contains("(?i)main").to_numpy(bool),
            asset_kinds.TRUNK,
            asset,
        )
    return asset


def _read_losses(table: Table) -> tuple[Mask | None, Floats]:
    if not (table.has(q.FLOW_RATE) and table.has(q.RUN_TIME)):
        return None, np.full(len(table), np.nan)
    flow, days = table.numbers(q.FLOW_RATE), table.numbers(q.RUN_TIME)
    volume = np.where((flow >= 0) & (days >= 0), flow * 24 * days, np.nan)
    if unknown := np.isnan(volume).sum():
        table.journal.assume(
            f"{unknown:,} failures lack a flow rate or run time. Each lost the mean volume of its component."
        )
    unreported = asset_kinds.read_unreported(table)
    if unreported is None:
        table.journal.assume(f"{table.label} has no detection column: every failure is taken as reported.")
    return unreported, volume


def _drop_placeholders(spans: Days) -> None:
    """One 1900-01-01 or 9999-12-31 would stretch the period, and so shrink every rate."""
    first = spans[:, 0]
    false = (first <= _PLACEHOLDERS_UP_TO) | (first > np.datetime64("today") + np.timedelta64(366, "D"))
    if not ((first != _SYSTEM_ZERO) & (abs(first - _SYSTEM_ZERO) < np.timedelta64(366, "D"))).any():
        false |= first == _SYSTEM_ZERO
    spans[false] = np.datetime64("NaT", "D")


def _own_period(layer: Layer, spans: Days, stated: Period) -> tuple[np.datetime64, np.datetime64, Mask]:
    """The period with the log's own day for each that was not stated, and the stray records beyond those."""
    table, dated = layer.table, ~np.isnat(spans[:, 0])
    start = spans[dated, 0].min() if stated[0] is None else stated[0]
    end = spans[dated, 1].max() if stated[1] is None else stated[1]
    within = (spans[:, 0] >= start) & (spans[:, 1] <= end)
    if not within.any():
        return start, end, within
    count = np.ones(len(table))
    if not layer.drawn.any():  # on a map, each feature is one failure
        count = np.nan_to_num(table.numbers(q.FAILURE_COUNT, strict=False), nan=1).clip(0)
    judged = (stated[0] is None, stated[1] is None)
    first, last = failure_period.kept_span(spans[within], count[within], judged)
    kept = (spans[:, 0] >= first) & (spans[:, 1] <= last)
    start, end, stray = first if judged[0] else start, last if judged[1] else end, within & ~kept

    rows = np.flatnonzero(stray & (count > 0))
    outcome = f", but the log was only kept from {start} to {end}. It was left out."
    layer.report(Kind.stray_failure, rows, "It is dated " + table.text(q.DATE).iloc[rows] + outcome)
    for detail in _doubts(spans[kept], count[kept], judged, (first, last)):
        table.journal.find(Kind.failure_period_doubtful, table.name, table.label, detail)
    return start, end, stray


def _doubts(spans: Days, count: Floats, judged: tuple[bool, bool], kept: failure_period.Span) -> Iterator[str]:
    """The holes in the period, or else its ends that are thin, but not thin enough to be cut off."""
    first, last = failure_period.kept_span(spans, count, judged, failure_period.DOUBTFUL)
    ends = [(start, end) for start, end in ((kept[0], first - DAY), (last + DAY, kept[1])) if start <= end]
    for start, end in failure_period.holes(spans, count) or ends:
        inside = count[(spans[:, 0] >= start) & (spans[:, 1] <= end)].sum()
        share = (end - start + DAY) / (kept[1] - kept[0] + DAY)
        recorded = f"Only {inside:,.0f} of the {count.sum():,.0f} failures are" if inside else "No failure is"
        yield (
            f"{recorded} recorded from {start} to {end}. If the log was not kept then, "
            f"every rate is {100 * (1 - (1 - share) / (1 - inside / count.sum())):.0f} % too low."
        )


def _basis(stated: Period, stray: Mask) -> str:
    if stray.any():
        records = "1 stray record lies" if stray.sum() == 1 else f"{stray.sum():,} stray records lie"
        return f", in which the log was kept, to judge by its density. {records} outside it"
    if stated[0] is None:
        return ", from the first failure" + " to the last" * (stated[1] is None)
    return ", up to the last failure" * (stated[1] is None)
