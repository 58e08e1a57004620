"""Bulk meters' readings in any of their forms: rows by meter, a column for each meter, or a logger's series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints
from leakmap.errors import remedy
from leakmap.findings import Kind
from leakmap.inputs.records.accounts import coded
from leakmap.inputs.records.meter_days import CALENDAR, NO_DAY, read_days
from leakmap.inputs.records.meter_rows import AMOUNTS, Entries, MeterRows, read_meter_rows
from leakmap.inputs.records.series import Series, read_series
from leakmap.inputs.records.series_columns import read_logged
from leakmap.inputs.records.time_columns import find_time_columns, has_times_of_day
from leakmap.inputs.records.times import read_stamps
from leakmap.inputs.table import Table

_LOGGED_A_DAY = 2
"""More readings a day than this are a logger's."""
_SURELY_A_REGISTER = 12
"""So many rises in a row do not happen to volumes."""


@dataclass(frozen=True)
class Bulk:
    names: list[str]
    readings: MeterRows | Series
    dmas: pd.Series | None = None
    """By meter: the DMA that its rows name."""

    @property
    def table(self) -> Table:
        return self.readings.table


def read_bulk(table: Table, flow_unit: str | None, timezone: str | None) -> Bulk:
    hinted = [each for each in table.candidates(q.METER_ID) if each.hinted and table.is_open(q.METER_ID)]
    if len(hinted) == 1 and (not hinted[0].values.numbers.size or any(map(table.has, AMOUNTS))):
        table.use(q.METER_ID, hinted[0].column)
    key = next(filter(table.has, (q.METER_ID, q.DMA_ID)), None)
    meter, names = coded(table.cells(key)) if key else (np.zeros(len(table), int), pd.Series([table.label]))
    dmas = None
    if table.has(q.DMA_ID):
        dmas = table.text(q.DMA_ID).groupby(meter).last().reindex(range(len(names))).set_axis(names)
    unit = flow_unit or {"m3": "m3_interval", "litres": "litres_interval"}.get(table.reading.volume_unit or "")
    times = _logged_times(table, meter)
    if times is not None and not table.has(q.REGISTER):
        if key:
            table.use(q.SERIES_ID, table.columns[key.name].column, guessed=False)
        series = read_series(table, q.FLOW_RATE, unit, timezone)
        return Bulk(series.names, series, None if dmas is None else dmas.reindex(series.names))
    if not key and not any(map(table.has, AMOUNTS)):
        return _by_columns(table, unit)
    if not key and table.is_open(q.METER_ID):
        several = [each for each in table.candidates(q.METER_ID) if not each.values.numbers.size]
        if several := [each for each in several if each.values.text.nunique() > 1]:
            table.require(q.METER_ID, several)
    if flow_unit and table.has(q.FLOW_RATE) and not (match := table.columns[q.FLOW_RATE.name]).unit:
        stated = next((each for each in q.FLOW_RATE.units if each.suffix == flow_unit), None)
        table.columns[q.FLOW_RATE.name] = replace(match, unit=stated)
    rows = read_meter_rows(table, meter)
    if times is not None:  # of a logged register, each day's first reading is enough
        each = rows.registers[np.argsort(times[rows.registers.row], kind="stable")]
        rows = replace(rows, registers=each[~pd.DataFrame({"meter": each.meter, "day": each.last}).duplicated().values])
    return Bulk(list(names), rows, dmas)


def _logged_times(table: Table, meter: Ints) -> np.ndarray | None:
    """Each row's time, if the meters are read many times a day."""
    if not len(table):
        return None
    when = find_time_columns(table)
    if not has_times_of_day(table, when):
        return None
    times = read_stamps(table, when).times
    seen = pd.DataFrame({"meter": meter, "day": times.astype("datetime64[D]"), "time": times}).head(200_000).dropna()
    return times if seen.groupby(["meter", "day"])["time"].nunique().median() > _LOGGED_A_DAY else None


def _by_columns(table: Table, unit: str | None) -> Bulk:
    """A row for each day or period, and a column for each meter."""
    first, last = read_days(table, has_volumes=False)
    when = (q.READ_DATE, q.TIME, q.PERIOD_START, q.PERIOD_END, *CALENDAR)
    dated = {table.columns[role.name].column for role in when if table.has(role)}
    trial = replace(table, reading=replace(table.reading, fields={q.SERIES_ID.name: ""}))
    trial.columns = {}
    logged = read_logged(trial, [name for name in table.frame if name not in dated], None, q.FLOW_RATE, unit)
    rows = np.flatnonzero((last != NO_DAY) & (first <= last))
    rows = rows[np.argsort(last[rows], kind="stable")]
    undated = table.places(np.setdiff1d(np.arange(len(table)), rows))
    table.journal.find(Kind.unusable_reading, table.name, undated, "The row has no date, and was left out.")
    counts_up = np.array([each.unit.is_volume and _counts_up(table, each.name, each.values[rows]) for each in logged])
    if not counts_up.any():
        first, last = read_days(table, has_volumes=True)
    table.columns |= trial.columns

    meter, row = np.repeat(np.arange(len(logged)), len(rows)), np.tile(rows, len(logged))
    is_rate = np.array([not each.unit.is_volume for each in logged])
    size = (np.array([each.unit.size for each in logged]) * np.where(is_rate, 24, 1))[meter]
    value = np.concatenate([each.values[rows] for each in logged])
    entries = Entries(row, meter, first[row], last[row], value, size, meter == NONE)
    volumes = replace(entries, value=value * size)[~counts_up[meter]]
    registers = entries[counts_up[meter] & ~np.isnan(value)]
    return Bulk([each.name for each in logged], MeterRows(table, volumes, registers, is_rate))


def _counts_up(table: Table, name: str, values: np.ndarray) -> bool:
    change = np.diff(values[~np.isnan(values)])
    rises, falls = (change > 0).sum(), (change < 0).sum()
    if not rises or rises < len(change) / 2 or falls > rises / 8:
        return False
    said = f'"{name}" keeps rising, and was read as a register.'
    table.journal.assume(f"{table.label}: {said}")
    if rises < _SURELY_A_REGISTER:
        advice = remedy("If it holds volumes, give the table the columns meter_id, date and volume_m3.")
        table.journal.find(Kind.assumed_unit, table.name, table.label, said, remedy=advice)
    return True
