"""Logger series, wide or long and at any time step, as one regular grid of days by times of day."""

import re
from dataclasses import dataclass

import numpy as np

from leakmap import limits
from leakmap import quantities as q
from leakmap.arrays import Floats, Ints
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.columns.headers import Match
from leakmap.inputs.columns.unit_words import unit_named
from leakmap.inputs.records.times import read_times
from leakmap.inputs.table import Table
from leakmap.options.wording import Setting, column_for
from leakmap.quantities import Quantity
from leakmap.units import DAY_S, Unit

_STEPS_MIN = (15, 20, 30, 60, 120)
_MOST_REPEATED = 0.05
_NO_READING = re.compile(r"-1|-99|-?(9{3,}(\.9+)?|3276[78]|65535|4294967295|[\d.]+e\+\d+)")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^(\[]*)[)\]]\s*")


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
    times = read_times(table, timezone)
    timed = ~np.isnat(times)
    if not timed.all():
        detail = "This row has no time, and was left out."
        table.journal.find(Kind.skipped_row, table.name, table.places(~timed), detail)
    first_day = times[timed].min().astype("datetime64[D]")
    seconds = (times[timed] - first_day).astype(int)
    default = unit_named(unit, quantity.units) if unit else None
    names, columns = (_long if table.has(q.SERIES_ID) else _wide)(table, quantity, default)
    readings = [
        (seconds[rows[timed]], values[timed[rows]]) if rows is not None else (seconds, values[timed])
        for rows, values in columns
    ]

    for name, (at, values) in zip(names, readings, strict=True):
        _drop_placeholders(table, name, values, quantity)
        if quantity is q.FLOW_RATE:  # the pressures of several loggers may be averaged, but flows add up
            _check_repeated_times(table, name, first_day, at, values)
    step_s = _step_s(table, names, readings)
    # A stamp a little early belongs to the step that it nearly reached.
    early_s = 30
    days = (int(seconds.max()) + early_s) // DAY_S + 1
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


def _drop_placeholders(table: Table, name: str, values: Floats, quantity: Quantity) -> None:
    """A logger's code for no reading, such as -9999, lies far from all other values, or is the only negative one."""
    for extreme in (np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)):
        written = (f"{extreme / unit.size:.10g}" for unit in quantity.units)
        if not (code := next(filter(_NO_READING.fullmatch, written), None)):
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
            "Night flow needs one at least every 2 hours.",
        )
    return 60 * next(step for step in _STEPS_MIN if usual.max() <= 1.05 * step)


Column = tuple[np.ndarray | None, Floats]
"""Which rows a series has, unless it has all, and its values."""


def _wide(table: Table, quantity: Quantity, default: Unit | None) -> tuple[list[str], list[Column]]:
    taken = {table.columns[role.name].column for role in (q.TIME, q.DATE) if table.has(role)}
    roles = {column: Quantity(f"column {column}", column) for column in table.frame if column not in taken}
    table.columns = {role.name: Match(column, role) for column, role in roles.items()}
    names: list[str] = []
    columns: list[Column] = []
    for column, role in roles.items():
        values = table.numbers(role, strict=False)
        if np.isnan(values).all() and not _unit_in(column, quantity):
            table.journal.find(Kind.unused_column, table.name, table.label, f'Column "{column}" holds no numbers.')
            continue
        name, unit = _name_and_unit(table, column, quantity, default)
        _report_text(table, role, values)
        names.append(name)
        columns.append((None, values * unit.size))
    if not names:
        raise refusal(table.label, "it has times, but no column of readings.")
    return names, columns


def _report_text(table: Table, role: Quantity, values: Floats) -> None:
    if len(rows := np.flatnonzero(np.isnan(values) & table.filled(role))):
        detail = (
            f'{len(rows):,} cells of "{table.columns[role.name].column}" are not numbers, such as '
            f'"{table.cells(role).iloc[rows[0]]}". They were taken as gaps.'
        )
        table.journal.find(Kind.bad_value, table.name, table.place(rows[0]), detail)


def _long(table: Table, quantity: Quantity, default: Unit | None) -> tuple[list[str], list[Column]]:
    others = table.unused_columns()
    if not table.has(quantity) and len(others) == 1:
        table.use(quantity, others[0], guessed=False)
    table.require(quantity)
    match = table.columns[quantity.name]
    unit = match.unit or _name_and_unit(table, match.column, quantity, default)[1]
    table.columns[quantity.name] = Match(match.column, quantity, unit)
    values, (codes, names) = table.numbers(quantity, strict=False), table.text(q.SERIES_ID).factorize()
    if not len(names):
        raise refusal(
            table.label, f'''column "{table.columns["id"].column}" is empty.''', "Name the DMA or meter in it."
        )
    if np.isnan(values).all():
        table.numbers(quantity)  # refuses the first cell that is not a number
    _report_text(table, quantity, values)
    masks = (codes == code for code in range(len(names)))
    return list(names), [(rows, values[rows]) for rows in masks]


def _unit_in(header: str, quantity: Quantity) -> tuple[str, Unit] | None:
    """The header without its unit, and that unit."""
    bracketed = _BRACKETED.fullmatch(header)
    splits = (
        [bracketed.groups()]
        if bracketed
        else [(header[: gap.start()], header[gap.end() :]) for gap in re.finditer(r"[_ ]", header)]
    )
    for name, ending in splits:
        if unit := unit_named(ending, quantity.units):
            return name, unit
    return None


def _name_and_unit(table: Table, header: str, quantity: Quantity, default: Unit | None) -> tuple[str, Unit]:
    if stated := _unit_in(header, quantity):
        return stated
    bracketed = _BRACKETED.fullmatch(header)
    if default and not (bracketed and re.search(r"/|^m[3³]$", bracketed[2])):
        return header, default
    offer = [Setting("flow_unit")] if quantity is q.FLOW_RATE and not default else []
    words = f"Put one of {listing(unit.suffix for unit in quantity.units)} in its header."
    raise refusal(
        table.label, f'column "{header}" states no known unit.', words + " Or state it with {}." * len(offer), *offer
    )
