"""When each failure happened, and the period that the log covers."""

from dataclasses import dataclass

import numpy as np

from leakmap import quantities as q
from leakmap.arrays import Mask
from leakmap.errors import InputError, listing
from leakmap.findings import Kind
from leakmap.inputs.dates import Days
from leakmap.inputs.headers import squash
from leakmap.inputs.layers import Layer
from leakmap.units import YEAR_DAYS

_PLACEHOLDERS_UP_TO = np.datetime64("1901-01-01")
_SYSTEM_ZERO = np.datetime64("1970-01-01")
_LONG_SILENCE_DAYS = 5 * 365
_DATE_WORDS = ("date", "datum", "fecha", "reported", "detected", "occurred", "year")
_OTHER_DATES = ("updat", "validat", "edit", "modif", "creat", "install", "built", "laid", "construct", "reportedby")
_REPAIR_DATES = ("repair", "fix", "clos", "complet", "enddate", "year")


@dataclass(frozen=True)
class FailureLog:
    day: Days
    """By row; NaT where unknown."""
    in_period: Mask
    years: float
    """NaN where the period is not known."""
    no_period: str | None = None


def read_failure_log(layer: Layer, start: np.datetime64 | None, end: np.datetime64 | None) -> FailureLog:
    """The period runs from `start` to `end`, both included. Either defaults to the log's own first or last day."""
    table, journal = layer.table, layer.table.journal
    stated = start is not None or end is not None
    spans = np.full((len(table), 2), "NaT", "datetime64[D]")
    if _find_date_column(layer):
        spans = table.dates(q.DATE, strict=False)[0]
        _drop_placeholders(spans)
        undated = np.flatnonzero(np.isnat(spans[:, 0]))
        cells = table.text(q.DATE).iloc[undated]
        outcome = "It was left out of the stated period." if stated else "It was counted."
        details = ('"' + cells + '" is not a believable date. ').fillna("The failure has no date. ") + outcome
        layer.report(Kind.failure_without_date, undated, details)
    dated = ~np.isnat(spans[:, 0])

    if dated.any():
        if start is None:
            _report_long_silence(layer, spans[dated, 0])
        start = spans[dated, 0].min() if start is None else start
        end = spans[dated, 1].max() if end is None else end
    if start is None or end is None:
        cause = "the failures have no dates. Name their date column, or state the period with --from and --to"
        return FailureLog(spans[:, 0], np.ones(len(table), bool), np.nan, cause)
    if end < start:
        raise InputError(
            f"{table.label}: the failure period would run from {start} back to {end}. Check --from and --to."
        )
    days = int((end - start) / np.timedelta64(1, "D")) + 1
    if not stated and days < 28:
        cause = f"the failures span only {days} day(s). State the period with --from and --to"
        return FailureLog(spans[:, 0], np.ones(len(table), bool), np.nan, cause)

    basis = "" if stated else ", from the first failure to the last"
    journal.assume(f"The failure period is {start} to {end} ({days / YEAR_DAYS:.2f} years){basis}.")
    if len(table) and not table.has(q.DATE):
        journal.assume(f"{table.label} has no dates: every failure is taken to lie in the period.")
    inside = (
        (spans[:, 0] >= start) & (spans[:, 0] <= end) if stated and table.has(q.DATE) else np.ones(len(table), bool)
    )
    return FailureLog(spans[:, 0], inside, days / YEAR_DAYS)


def _find_date_column(layer: Layer) -> bool:
    """Where no column is named as the role: the one date that is about the failure, else that of its repair."""
    table = layer.table

    def mentions(name: str, words: tuple[str, ...]) -> bool:
        return any(word in squash(name) for word in words)

    if not table.has(q.DATE) and "date" not in table.reading.fields:
        typed = [name for name in table.frame if table.frame[name].dtype.kind == "M"]
        names = [name for name in table.frame if name in typed or mentions(name, _DATE_WORDS)]
        names = [name for name in names if not mentions(name, _OTHER_DATES)]
        names = [name for name in names if not mentions(name, _REPAIR_DATES)] or names
        if len(names) > 1:
            raise InputError(
                f"{table.label}: {listing(names)} could each be the date of the failure. "
                f'Choose with --field failures.date="{names[0]}".'
            )
        if names:
            table.use(q.DATE, names[0])
    return table.has(q.DATE)


def _drop_placeholders(spans: Days) -> None:
    """One 1900-01-01 or 9999-12-31 would stretch the period, and so shrink every rate."""
    first = spans[:, 0]
    false = (first <= _PLACEHOLDERS_UP_TO) | (first > np.datetime64("today") + np.timedelta64(366, "D"))
    if not ((first != _SYSTEM_ZERO) & (abs(first - _SYSTEM_ZERO) < np.timedelta64(366, "D"))).any():
        false |= first == _SYSTEM_ZERO
    spans[false] = np.datetime64("NaT", "D")


def _report_long_silence(layer: Layer, days: Days) -> None:
    days = np.sort(days)
    gaps = np.diff(days).astype(int)
    if len(gaps) >= 10 and gaps.max() > _LONG_SILENCE_DAYS:
        before, after = days[gaps.argmax()], days[gaps.argmax() + 1]
        detail = f"No failure is recorded between {before} and {after}. If none was logged then, every rate is too low."
        layer.table.journal.find(Kind.failure_period_doubtful, layer.table.name, layer.table.label, detail)
