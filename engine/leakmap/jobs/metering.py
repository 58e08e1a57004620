"""The steps that turn meter readings into a balance: alone, or as the start of `score`."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE
from leakmap.errors import refusal
from leakmap.inputs.records.bulk import Bulk, read_bulk
from leakmap.inputs.records.dma_column import find_dma_column
from leakmap.inputs.records.meter_table import read_meter_table
from leakmap.inputs.records.readings import read_readings
from leakmap.inputs.records.series import Series
from leakmap.inputs.table import Table
from leakmap.jobs.reading import read_tables
from leakmap.jobs.run import Run
from leakmap.losses.rows import DEFAULT_MARGINS_PCT
from leakmap.network.placing import Placed
from leakmap.nights import cleaning
from leakmap.options.wording import Setting
from leakmap.settings import Reading
from leakmap.volumes.assembly import LABEL, Metered, Method, Volumes, volumes_of
from leakmap.volumes.periods import Asked

_NEEDS = {"meters": ("bulk",), "period": ("readings", "bulk"), "unmetered_l_day": ("readings",)}


def is_wanted(run: Run) -> bool:
    return bool(run.data.keys() & {"readings", "bulk"})


def read(run: Run) -> Metered | None:
    journal, settings = run.journal, run.settings
    for option, inputs in _NEEDS.items():
        with journal.noting():
            if option in run.given and not run.data.keys() & inputs:
                raise refusal(Setting(option), "alone, it does nothing.", "Give {} too.", *map(Setting, inputs))
    if not is_wanted(run):
        return None
    tables = read_tables(run, "readings", "bulk", "meters")
    readings = bulk = meters = None
    with journal.noting("readings"):
        readings = read_readings(tables["readings"]) if "readings" in tables else None
    with journal.noting("bulk"):
        bulk = read_bulk(tables["bulk"], settings.flow_unit, settings.timezone) if "bulk" in tables else None
        _refuse_totals(bulk)
    with journal.noting("meters"):
        meters = read_meter_table(tables["meters"]) if "meters" in tables else None
    return Metered(readings, bulk, meters)


def dma_names(metered: Metered | None, balance: pd.DataFrame | None) -> list[str]:
    """Those that the tables know of. They show which column of a layer holds the DMAs."""
    names = [] if balance is None else [balance["dma_id"]]
    if metered and metered.meters:
        names += [metered.meters.side(role) for role in (q.TO_DMA, q.FROM_DMA)]
    elif metered and metered.bulk and metered.bulk.dmas is not None:
        names.append(metered.bulk.dmas)
    if metered and metered.readings and metered.readings.table.has(q.DMA_ID):
        names.append(metered.readings.own_dmas())
    if not names and metered and metered.bulk and metered.bulk.names != [metered.bulk.table.label]:
        return metered.bulk.names
    return [name for name in pd.concat(names).dropna().unique() if name != q.OUTSIDE] if names else []


def check(run: Run, metered: Metered | None, found: Placed) -> None:
    """Readings need a way into a DMA: through the connections, by a column of their own, or as there is only one."""
    if not (metered and metered.readings) or metered.readings.table.has(q.DMA_ID):
        return
    table, connections = metered.readings.table, found.layers.get("connections")
    if connections and connections.table.has(q.ACCOUNT):
        return
    known = [*found.districts.ids.names, *dma_names(metered, None)]
    candidates = find_dma_column(table, set(known))
    if table.has(q.DMA_ID) or (found.districts.whole != NONE and len(set(known)) == 1):
        return
    with run.journal.noting("connections" if connections else "readings"):
        if connections:
            connections.table.require(
                q.ACCOUNT, [each for each in connections.table.candidates(q.ACCOUNT) if each.hinted]
            )
        elif candidates:
            table.require(q.DMA_ID, candidates)
        elif len(set(known)) > 1:
            words = "Give {} with the same accounts, or add a column dma_id."
            raise refusal(table.label, "nothing says which DMA each account is in.", words, Setting("connections"))


def work(run: Run, metered: Metered, found: Placed, balance: pd.DataFrame | None) -> Volumes:
    settings = run.settings
    roles = (q.SYSTEM_INPUT, q.EXPORTED, q.BILLED_METERED)
    margins = {role: settings.defaults.get(role.margin.name, DEFAULT_MARGINS_PCT[role]) for role in roles}
    asked = Asked(settings.period, *run.period, only_bounds="failures" in run.job.options)
    stated = None if balance is None else (balance, run.tables["balance"])
    return volumes_of(metered, found, stated, Method(asked, settings.unmetered_l_day, margins), run.journal)


def as_table(run: Run) -> Table:
    """What findings about the rows that were worked out refer to."""
    return Table(Reading("balance"), run.journal, LABEL, pd.DataFrame(), np.empty(0))


def _refuse_totals(bulk: Bulk | None) -> None:
    if bulk and isinstance(series := bulk.readings, Series):
        for name in (
            name for name, values in zip(series.names, series.values, strict=True) if cleaning.counts_up(values)
        ):
            cause = f'''"{name}" only ever rises, as a meter's total does.'''
            raise refusal(
                series.table.label, cause, "If it is one, put its unit of volume in its header, such as (m3)."
            )
