"""Logger series, wide or long and at any time step, as one regular grid of days by times of day."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import limits
from leakmap import quantities as q
from leakmap.arrays import DAY, Floats, Ints
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.records import intervals
from leakmap.inputs.records.series_columns import Logged, read_logged
from leakmap.inputs.records.time_columns import find_time_columns, repeats_the_time
from leakmap.inputs.records.times import on_local_clock, read_stamps
from leakmap.inputs.table import Table
from leakmap.options.wording import Setting, column_for
from leakmap.quantities import Quantity
from leakmap.units import DAY_S

_STEPS_MIN = (15, 20, 30, 60, 120)
_MOST_REPEATED = 0.05
_NO_READING = re.compile(r"-1|-99|-?(9{3,}(\.9+)?|3276[78]|65535|4294967295|[\d.]+e\+\d+)")


@dataclass(frozen=True)
class Series:
    table: Table
    names: list[str]
    first_day: np.datetime64
    values: Floats
    """By series, day and step of the day; NaN where there is no reading."""

    @property
    def step_h(self) -> float:
        return 24 / self.values.shape[2]


def read_series(table: Table, quantity: Quantity, unit: str | None, timezone: str | None) -> Series:
    """A reading stands for the step that begins at its time. Two in a step, as when clocks go back, are averaged."""
    when, stamps, logged = find_time_columns(table), None, None
    with table.journal.noting(table.name):
        stamps = read_stamps(table, when)
    written = pd.DatetimeIndex(stamps.times) if stamps else None
    others = [name for name in table.frame if name not in (*when.names, *table.explained_columns())]
    if written is not None:
        others = [name for name in others if not repeats_the_time(table, name, written)]
    with table.journal.noting(table.name):
        logged = read_logged(table, others, written, quantity, unit)
    if stamps is None or logged is None:
        raise table.journal.refusal()

    times = on_local_clock(table, stamps, timezone)
    timed = ~np.isnat(times)
    if not any(timed[each.rows].any() for each in logged):
        raise refusal(table.label, "no row has both a date and a time of day.")
    detail = "This row has no time, and was left out."
    table.journal.find(Kind.skipped_row, table.name, table.places(~timed), detail)
    first_day = times[timed].min().astype("datetime64[D]")
    seconds = (times - first_day).astype(int)
    logged = [each for each in logged if timed[each.rows].any()]  # a totals row is no series
    names, readings, all_timed = [each.name for each in logged], [], timed.all()
    for each in logged:
        with table.journal.noting(table.name):
            keep = slice(None) if all_timed else timed[each.rows]  # a wide table's series then share their times
            at, values = seconds[each.rows][keep], each.values[keep].copy()
            _drop_placeholders(table, each.name, values)
            if quantity is q.FLOW_RATE:  # the pressures of several loggers may be averaged, but flows add up
                _check_repeated_times(table, each.name, first_day, at, values)
            readings.append(_in_own_unit(table, each, at, values, stamps.ending))
    if len(readings) < len(names):
        raise table.journal.refusal()
    return _on_grid(table, names, first_day, readings)


def _in_own_unit(table: Table, logged: Logged, at: Ints, values: Floats, ending: bool) -> tuple[Ints, Floats]:
    """The start of each reading's interval, and its flow or pressure."""
    values, known = values * logged.unit.size, ~np.isnan(values)
    if not (logged.unit.is_volume or ending):
        return at, values
    order = np.flatnonzero(known)[np.argsort(at[known], kind="stable")]
    at, values = at[order], values[order]
    if len(np.unique(at)) < 2:
        return at[:0], values[:0]
    step_s = intervals.interval_s(at)
    if logged.unit.is_volume:
        said = f'{table.label}: column "{logged.column}" is'
        if intervals.is_register(values):
            table.journal.assume(f'{said} a meter\'s total for "{logged.name}". Its flow is the rise between readings.')
            return intervals.register_flows(at, values, step_s)
        if not intervals.is_steady(at, step_s):
            cause = f'"{logged.name}" has volumes, but no steady interval between them.'
            raise refusal(table.label, cause, "Give its flows, or its meter's total.")
        minutes = ", then ".join(f"{step / 60:g}" for step in pd.unique(step_s))
        table.journal.assume(f"{said} read as the volume in each interval of {minutes} minutes, and not as a rate.")
        values = values * 3600 / step_s
    return at - step_s * ending, values


def _on_grid(table: Table, names: list[str], first_day: np.datetime64, readings: list[tuple[Ints, Floats]]) -> Series:
    step_s = _step_s(table, names, readings)
    skipped_days = min(int(at.min()) for at, _ in readings if len(at)) // DAY_S
    first_day += skipped_days * DAY
    readings = [(at - skipped_days * DAY_S if skipped_days else at, values) for at, values in readings]
    # A stamp a little early belongs to the step that it nearly reached.
    early_s = 30
    days = (max(int(at.max(initial=0)) for at, _ in readings) + early_s) // DAY_S + 1
    limits.check(
        table.label,
        days * DAY_S / step_s * len(names),
        limits.READINGS,
        "steps in all series",
        "Check its first and last times.",
    )
    grid = np.full((len(names), days * DAY_S // step_s), np.nan)
    for series, (at, values) in zip(grid, readings, strict=True):
        known = ~np.isnan(values)
        step = (at[known] + early_s) // step_s
        count = np.bincount(step, minlength=len(series))
        np.divide(np.bincount(step, values[known], len(series)), count, out=series, where=count > 0)
    return Series(table, names, first_day, grid.reshape(len(names), days, -1))


def _drop_placeholders(table: Table, name: str, values: Floats) -> None:
    """A logger's code for no reading, such as -9999, lies far from all other values, or is the only negative one."""
    for extreme in (np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)):
        if not _NO_READING.fullmatch(code := f"{extreme:.10g}"):
            continue
        same = values == extreme
        rest = values[~same & (abs(values) > 0)]
        if len(rest) and (extreme < 0 < rest.min() or abs(rest - extreme).min() > 5 * np.median(abs(rest))):
            values[same] = np.nan
            detail = f'"{name}" reads {code} {same.sum():,} times. That was taken as a code for no reading.'
            table.journal.find(Kind.bad_value, table.name, table.label, detail, name)


def _check_repeated_times(table: Table, name: str, first_day: np.datetime64, at: Ints, values: Floats) -> None:
    """Clocks go back for one hour a year. Any other time with two readings may mix two meters, or noon and midnight."""
    if (np.diff(at) > 0).all():
        return
    order = np.argsort(at, kind="stable")
    order = order[~np.isnan(values[order])]
    twice = at[order][1:][(np.diff(at[order]) == 0) & (np.diff(values[order]) != 0)]
    if len(np.unique(twice // 3600)) <= np.ptp(at) // (360 * DAY_S) + 1:
        return
    first = str(first_day + np.timedelta64(int(twice[0]), "s")).replace("T", " ")
    cause = f'"{name}" has different readings for the same time, first for {first} and {len(twice):,} times in all.'
    if len(twice) > _MOST_REPEATED * len(order):
        raise refusal(
            table.label,
            cause,
            "If they are of different DMAs or meters, name that column with {}, and give {} for meters. "
            "Otherwise write each time in full.",
            column_for(table.name, "id"),
            Setting("meters"),
        )
    table.journal.find(Kind.bad_value, table.name, table.label, f"{cause} They were averaged.", name)


def _usual_gap_min(at: Ints) -> float:
    """The longer of the usual gaps at the start and at the end, since a logger may have been set anew."""
    gaps = (np.diff(np.unique(part)) for part in (at[:1000], at[-1000:]))
    usual = [float(np.median(gap.astype(float))) / 60 for gap in gaps if len(gap)]
    return max([gap for gap in usual if gap <= 1.05 * _STEPS_MIN[-1]] or usual, default=0)


def _step_s(table: Table, names: list[str], readings: list[tuple[Ints, Floats]]) -> int:
    """The shortest step of the grid that the slowest logger fills."""
    usual = np.array([_usual_gap_min(at[~np.isnan(values)]) for at, values in readings])
    if not usual.any():
        raise refusal(table.label, "no series has two readings.")
    if usual.max() > 1.05 * _STEPS_MIN[-1]:
        raise refusal(
            table.label,
            f'"{names[usual.argmax()]}" has a reading only every {usual.max() / 60:g} hours.',
            "Night flow needs one at least every 2 hours." if table.name != "bulk" else "Give daily volumes instead.",
        )
    return 60 * next(step for step in _STEPS_MIN if usual.max() <= 1.05 * step)
