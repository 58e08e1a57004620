"""Night flow: clean the series, take each night's minimum, and turn it into real losses."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import DAY, NONE, Floats
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.records.balance import read_zones
from leakmap.inputs.records.series import Series, read_series
from leakmap.inputs.table import Table
from leakmap.jobs.reading import read_tables
from leakmap.jobs.run import Run
from leakmap.jobs.writing import ToTables
from leakmap.journal import FINDING_COLUMNS, Journal
from leakmap.nights import inflow, leakage, minimum, rises
from leakmap.options.wording import Setting
from leakmap.outputs.night_frames import (
    balance_frame,
    nights_frame,
    rises_frame,
)
from leakmap.result import NightFlow
from leakmap.settings import Settings

_PERIOD_UNITS = {"year": "datetime64[Y]", "month": "datetime64[M]"}


OUTPUT = ToTables()


@dataclass(frozen=True)
class Inputs:
    zones: pd.DataFrame
    flows: Series
    profiles: dict[str, Floats]
    """A mean day of pressure by DMA, from each source that has one."""


def read(run: Run) -> Inputs:
    settings, journal, ids = run.settings, run.journal, DmaIds()
    if "model" not in run.data and run.data.keys() & {"dmas", "node_dmas"}:
        placing = Setting("dmas" if "dmas" in run.data else "node_dmas")
        raise refusal(placing, "it places the nodes of a model, but no model was given.")
    journal.progress(2, "Reading the series")
    tables = read_tables(run, "zones", "flows", "meters", "pressures", "node_dmas")
    zones, series = pd.DataFrame(), {}
    with journal.noting("zones"):
        zones = read_zones(tables["zones"], ids) if "zones" in tables else zones
    for name, quantity, unit in (("flows", q.FLOW_RATE, settings.flow_unit), ("pressures", q.PRESSURE_HEAD, None)):
        if name in tables:
            with journal.noting(name):
                series[name] = read_series(tables[name], quantity, unit, settings.timezone)
    journal.stop_at_problems()

    listed, flows = len(ids), series["flows"]
    inflow.clean(flows, by_meter="meters" in tables)
    flows = inflow.by_meters(flows, tables["meters"], ids) if "meters" in tables else inflow.by_dma(flows, ids)
    inflow.drop_dead_days(flows)
    zones = zones.reindex(range(len(ids))).assign(dma_id=pd.Series(ids.names, dtype="str"))
    detail = f"{tables['zones'].label} has no row for this DMA."
    journal.find(Kind.dma_without_row, "zones", flows.table.label, detail, ids.names[listed:], ids.names[listed:])
    profiles = {"pressure series": _logged_pressures(series["pressures"], ids)} if "pressures" in series else {}
    if "model" in run.data:
        profiles["model"] = _modelled_pressures(run, tables.get("node_dmas"), ids)
    return Inputs(zones, flows, profiles)


def work(run: Run, inputs: Inputs) -> NightFlow:
    settings, journal, flows = run.settings, run.journal, inputs.flows
    journal.progress(65, "Finding the night flows")
    zones, allowance = _allow(inputs.zones, inputs.profiles, settings, journal)
    nightly = minimum.minimum_night_flow(flows.values, settings.night)
    outage = minimum.outages(nightly)
    nightly[outage] = np.nan
    level = rises.without_weekly_pattern(nightly)
    steps = rises.find_steps(level)
    days = flows.first_day + DAY * np.arange(nightly.shape[1])

    overall = leakage.compare_with_balance(zones, days, minimum.filled(nightly), allowance)
    overall.insert(0, q.RATE_OF_RISE.name, rises.rate_of_rise(level, steps) * allowance.factor)
    group = np.zeros(len(days)) if settings.period == "all" else days.astype(_PERIOD_UNITS[settings.period])
    parts = [balance_frame(zones, flows, nightly, group == label, allowance, overall) for label in np.unique(group)]
    return NightFlow(
        balance=pd.concat(parts).sort_index(kind="stable").reset_index(drop=True),
        nights=nights_frame(zones, days, nightly, outage, allowance),
        rises=rises_frame(zones, days, level, steps),
        findings=journal.findings()[FINDING_COLUMNS],
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )


def _logged_pressures(series: Series, ids: DmaIds) -> Floats:
    """A mean day by DMA."""
    code, table = inflow.codes_of(series, ids), series.table
    strays = [name for name, dma in zip(series.names, code, strict=True) if dma == NONE]
    table.journal.find(Kind.unused_column, table.name, table.label, [f'"{name}" names no DMA.' for name in strays])
    days = minimum.mean_known(np.where(series.values > 0, series.values, np.nan), axis=1)
    return np.array([minimum.mean_known(days[code == dma], axis=0) for dma in range(len(ids))])


def _modelled_pressures(run: Run, node_dmas: Table | None, ids: DmaIds) -> Floats:
    # Only this step needs SciPy, which takes as long to import as a year's flows take to clean.
    from leakmap.jobs.mapping import read_and_place
    from leakmap.network.placing import PlacingOptions
    from leakmap.network.pressure.average import by_hour_of_day

    found, model = read_and_place(run, PlacingOptions(node_dmas, list(ids.names)))
    theirs = found.districts.ids
    if model is None or found.nodes is None or run.only_checking or run.journal.problems:
        return np.full((len(ids), 24), np.nan)
    hours = np.vstack([by_hour_of_day(model, found.nodes, len(theirs)), np.full(24, np.nan)])
    return hours[theirs.lookup(pd.Series(ids.names, dtype="str"))]


def _allow(
    zones: pd.DataFrame, profiles: Mapping[str, Floats], settings: Settings, journal: Journal
) -> tuple[pd.DataFrame, leakage.Allowance]:
    """Each DMA's night use and night-day factor, each from the first source that has it."""
    use, basis = leakage.night_use(zones, settings.household_l_h, settings.person_l_h)
    factor, n1 = (
        zones[q.NIGHT_DAY_FACTOR.name].where(lambda value: value > 0),
        zones[q.N1.name].fillna(settings.n1).to_numpy(),
    )
    source, night_m = pd.Series("stated", zones.index).where(factor.notna()), pd.Series(np.nan, zones.index)
    for name, profile in profiles.items():
        offered, at_night = minimum.night_day_factor(profile, settings.night, n1)
        source = source.mask(factor.isna() & np.isfinite(offered), name)
        factor, night_m = factor.fillna(pd.Series(offered)), night_m.fillna(pd.Series(at_night))
        zones = zones.fillna({"pressure_m": pd.Series(profile.mean(axis=1))})
    sizes = (
        zones["mains_km"],
        zones["connections"],
        zones["private_pipe_km"].fillna(0),
        night_m.fillna(zones["pressure_m"]).clip(0),
    )
    zones = zones.assign(
        night_use_m3_h=use,
        night_use_basis=basis,
        night_day_factor=factor.fillna(leakage.DEFAULT_FACTOR),
        factor_source=source.fillna("default"),
        background_leakage_l_h=minimum.background_l_h(*(size.to_numpy(float) for size in sizes)),
    )
    start, end = (f"{int(hour):02}:{round(hour % 1 * 60):02}" for hour in settings.night)
    journal.assume(
        f"Minimum night flow is the lowest hour between {start} and {end}. "
        f"Leakage goes with pressure to the power {settings.n1:g}."
    )
    journal.assume(
        f"Where the table gives no 95 % limit, it is: flow ±{leakage.METER_MARGIN_PCT} %, "
        f"night use ±{leakage.NIGHT_USE_MARGIN_PCT} %, "
        f"night-day factor ±{leakage.MEASURED_FACTOR_MARGIN_PCT} %, "
        f"or ±{leakage.DEFAULT_FACTOR_MARGIN_PCT} % for the default one."
    )
    margins = (
        zones[each.margin.name].fillna(default).to_numpy(float)
        for each, default in ((q.SYSTEM_INPUT, leakage.METER_MARGIN_PCT), (q.NIGHT_USE, leakage.NIGHT_USE_MARGIN_PCT))
    )
    return zones, leakage.Allowance(use, zones["night_day_factor"].to_numpy(float), factor.isna().to_numpy(), *margins)
