"""From the loggers' series to each DMA's cleaned net inflow."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import DAY, NONE, Ints
from leakmap.errors import InputError, listing
from leakmap.findings import Kind
from leakmap.inputs.ids import DmaIds
from leakmap.inputs.series import Series
from leakmap.inputs.table import Table
from leakmap.nights.cleaning import spikes, stuck


def clean(series: Series) -> None:
    """Stuck readings and spikes become gaps, and findings."""
    table, outcomes = series.table, {"used": 0, "stuck (see findings)": 0, "spikes (see findings)": 0}
    read = np.isfinite(series.values).sum()
    details: dict[Kind, dict[str, str]] = {Kind.stuck_meter: {}, Kind.spikes: {}}
    for name, values in zip(series.names, series.values, strict=True):
        for kind, outcome, test in (
            (Kind.stuck_meter, "stuck (see findings)", stuck),
            (Kind.spikes, "spikes (see findings)", spikes),
        ):
            if count := (wrong := test(values)).sum():
                values[wrong] = np.nan
                outcomes[outcome] += int(count)
                first = series.first_day + DAY * wrong.any(axis=1).argmax()
                details[kind][name] = (
                    f"{count * series.step_h:g} hours of its readings were left out, the first on {first}."
                )
        if np.isfinite(values[1:]).any() and np.nanmin(values) == np.nanmax(values):
            details[Kind.stuck_meter][name] = "Its reading never changes. It was used as it is."
    for kind, found in details.items():
        table.journal.find(
            kind, table.name, [f'{table.label}, "{name}"' for name in found], list(found.values()), list(found)
        )
    table.journal.total(table.name, "steps", read, outcomes | {"used": np.isfinite(series.values).sum()})


def codes_of(series: Series, ids: DmaIds) -> Ints:
    """The DMA that each series is named after, or NONE. "DMA 1" is also DMA "1", and one series is the only DMA's."""
    code = ids.lookup(pd.Series(series.names, dtype="str"))
    bare = pd.Series([re.sub(r"(?i)^(dma|zone)[\s_-]*", "", name) for name in series.names], dtype="str")
    code = np.where(code == NONE, ids.lookup(bare), code)
    if len(code) == len(ids) == 1 and code[0] == NONE:
        series.table.journal.assume(
            f'{series.table.label}: its one series, "{series.names[0]}", is DMA "{ids.names[0]}".'
        )
        return np.zeros(1, int)
    return code


def by_dma(series: Series, ids: DmaIds) -> Series:
    """Series that are each a DMA's net inflow. One that names no known DMA becomes a new one."""
    code = codes_of(series, ids)
    code[code == NONE] = ids.match(pd.Series(series.names, dtype="str")[code == NONE], series.table)
    if len(twice := np.flatnonzero(np.bincount(code) > 1)):
        raise InputError(
            f'{series.table.label}: several series are DMA "{ids.names[twice[0]]}". Add them up, '
            "or describe them with --meters."
        )
    values = np.full((len(ids), *series.values.shape[1:]), np.nan)
    values[code] = series.values
    return replace(series, names=list(ids.names), values=values)


def by_meters(series: Series, meters: Table, ids: DmaIds) -> Series:
    """What flows in less what flows out. While any of a DMA's meters has a gap, so has the DMA."""
    meters.require(q.METER_ID)
    meters.require(q.TO_DMA)
    known = DmaIds()
    for name in series.names:
        known.add(name)
    names = meters.text(q.METER_ID)
    if len(known) < len(series.names) or names.duplicated().any():
        raise InputError(f"{meters.label} or {series.table.label}: a meter is listed twice. Keep one of each.")
    meter = known.lookup(names)
    if unused := [name for index, name in enumerate(series.names) if index not in meter]:
        detail = f"These series are in no row of {meters.label}, and were not used: {listing(unused)}."
        meters.journal.find(Kind.unused_column, series.table.name, series.table.label, detail)
    silent = np.flatnonzero(meter == NONE)
    detail = "This meter has no series, so the DMAs that it joins have no night flow."
    meters.journal.find(Kind.unusable_row, meters.name, meters.places(silent), detail, names.iloc[silent])

    sides = [(sign, ids.match(meters.text(role), meters)) for sign, role in ((1, q.TO_DMA), (-1, q.FROM_DMA))]
    values = np.zeros((len(ids), *series.values.shape[1:]))
    for sign, codes in sides:
        for index, code in zip(meter[codes != NONE], codes[codes != NONE], strict=True):
            values[code] += np.nan if index == NONE else sign * series.values[index]
    values[~np.isin(np.arange(len(ids)), sides[0][1])] = np.nan
    return replace(series, names=list(ids.names), values=values)
