"""From the loggers' series to each DMA's cleaned net inflow."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from leakmap.arrays import DAY, NONE, Ints, Mask
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.records.meter_table import read_meter_table
from leakmap.inputs.records.series import Series
from leakmap.inputs.table import Table
from leakmap.nights import cleaning, supply
from leakmap.options.wording import Setting

_FAULTS = (
    ("stuck", cleaning.stuck, Kind.stuck_meter, "are stuck at one value"),
    ("zeros", cleaning.dropouts, Kind.no_flow, "drop to 0"),
    ("spikes", cleaning.spikes, Kind.spikes, "are spikes"),
)


def clean(series: Series, by_meter: bool, has_rota: Mask) -> None:
    """False readings become gaps, and findings. A meter may be shut, but a DMA draws water unless a rota cuts it off.

    `has_rota` marks the series for which the table gives one.
    """
    table, read = series.table, np.isfinite(series.values).sum()
    outcomes: Counter[str] = Counter()
    details: defaultdict[Kind, list[tuple[str, str]]] = defaultdict(list)
    for name, values, expected in zip(series.names, series.values, has_rota, strict=True):
        if cleaning.counts_up(values):
            raise refusal(
                table.label,
                f'''"{name}" only ever rises, as a meter's total does.''',
                "If it is one, put its unit of volume in its header, such as (m3), and it will be turned into flows.",
            )
        shut = cleaning.shut(values) if by_meter else np.False_
        off = supply.off_by_rota(values, expected)
        for outcome, test, kind, fault in _FAULTS:
            if count := (wrong := test(np.where(off, np.nan, values) if off.any() else values) & ~shut).sum():
                values[wrong] = np.nan
                outcomes[f"{outcome} (see findings)"] += int(count)
                first = series.first_day + DAY * wrong.any(axis=1).argmax()
                hours = f"{count * series.step_h:g} hours"
                details[kind].append((name, f"{hours} of its readings {fault}, first on {first}. They were left out."))
        if np.isfinite(values[1:]).any() and np.nanmin(values) == np.nanmax(values):
            details[Kind.stuck_meter].append((name, "Its reading never changes. It was used as it is."))
        elif shut.any():
            detail = f"It reads 0 for {shut.sum() * series.step_h:g} hours, and was taken to be shut then."
            details[Kind.no_flow].append((name, detail))
    for kind, found in details.items():
        names, texts = map(list, zip(*found, strict=True))
        table.journal.find(kind, table.name, [f'{table.label}, "{name}"' for name in names], texts, names)
    table.journal.total(table.name, "steps", read, {"used": np.isfinite(series.values).sum(), **outcomes})


def drop_dead_days(inflow: Series, off: Mask) -> None:
    """By DMA: the days on which its meter was off, or its supply other than by rota, become gaps, and a finding."""
    table = inflow.table
    for name, values, by_rota in zip(inflow.names, inflow.values, off, strict=True):
        if (dead := cleaning.dead_days(np.where(by_rota, np.nan, values))).any():
            values[dead] = np.nan
            first = inflow.first_day + DAY * dead.argmax()
            detail = f"It has next to no inflow on {dead.sum():,} days, first on {first}. They were left out."
            table.journal.find(Kind.no_flow, table.name, table.label, detail, name, name)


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
        raise refusal(
            series.table.label,
            f'several series are DMA "{ids.names[twice[0]]}".',
            "Add them up, or describe them with {}.",
            Setting("meters"),
        )
    if np.array_equal(code, np.arange(len(ids))):
        return replace(series, names=list(ids.names))
    values = np.full((len(ids), *series.values.shape[1:]), np.nan)
    values[code] = series.values
    return replace(series, names=list(ids.names), values=values)


def by_meters(series: Series, meters: Table, ids: DmaIds) -> Series:
    """What flows in less what flows out. While any of a DMA's meters has a gap, so has the DMA."""
    listed = read_meter_table(meters)
    names, meter = listed.names, listed.among(series.names, series.table)
    if unused := [name for index, name in enumerate(series.names) if index not in meter]:
        detail = f"These series are in no row of {meters.label}, and were not used: {listing(unused)}."
        meters.journal.find(Kind.unused_column, series.table.name, series.table.label, detail)
    silent = np.flatnonzero(meter == NONE)
    detail = "This meter has no series, so the DMAs that it joins have no night flow."
    meters.journal.find(Kind.unusable_row, meters.name, meters.places(silent), detail, names.iloc[silent])

    sides = list(zip((1, -1), listed.sides(ids), strict=True))
    values = np.zeros((len(ids), *series.values.shape[1:]))
    for sign, codes in sides:
        for index, code in zip(meter[codes != NONE], codes[codes != NONE], strict=True):
            values[code] += np.nan if index == NONE else sign * series.values[index]
    values[~np.isin(np.arange(len(ids)), sides[0][1])] = np.nan
    return replace(series, names=list(ids.names), values=values)
