"""Night flow: clean the series, take each night's minimum, and turn it into real losses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import DAY, NONE, Floats, Mask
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
from leakmap.losses.remarks import Remark
from leakmap.nights import inflow, leakage, minimum, remarks, today, use
from leakmap.nights.bursts import find_bursts
from leakmap.nights.changes import find_changes
from leakmap.nights.supply import Supply
from leakmap.options.wording import Setting
from leakmap.outputs.night_frames import Nights, balance_frame, bursts_frame, nights_frame, rises_frame
from leakmap.result import NightFlow
from leakmap.settings import Settings

_PERIOD_UNITS = {"year": "datetime64[Y]", "month": "datetime64[M]"}


OUTPUT = ToTables()


@dataclass(frozen=True)
class Inputs:
    zones: pd.DataFrame
    flows: Series
    supply: Supply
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
    inflow.clean(flows, "meters" in tables, _has_rota(flows, zones, tables, ids))
    flows = inflow.by_meters(flows, tables["meters"], ids) if "meters" in tables else inflow.by_dma(flows, ids)
    zones = zones.reindex(range(len(ids))).assign(dma_id=pd.Series(ids.names, dtype="str"))
    supply = Supply.of(flows.values, zones[q.PRESSURISED.name].to_numpy(float))
    inflow.drop_dead_days(flows, supply.off)
    detail = f"{tables['zones'].label} has no row for this DMA."
    journal.find(Kind.dma_without_row, "zones", flows.table.label, detail, ids.names[listed:], ids.names[listed:])
    profiles = {"pressure series": _logged_pressures(series["pressures"], ids)} if "pressures" in series else {}
    if "model" in run.data:
        profiles["model"] = _modelled_pressures(run, tables.get("node_dmas"), ids)
    return Inputs(zones, flows, supply, profiles)


def work(run: Run, inputs: Inputs) -> NightFlow:
    settings, journal, flows, supply = run.settings, run.journal, inputs.flows, inputs.supply
    journal.progress(65, "Finding the night flows")
    days = flows.first_day + DAY * np.arange(flows.values.shape[1])
    zones, allowance = _allow(inputs.zones, inputs.profiles, len(days), settings, journal)
    supplied = np.where(supply.off, np.nan, flows.values) if supply.off.any() else flows.values
    logged = minimum.minimum_night_flow(supplied, settings.night)
    outage = minimum.outages(logged)
    nightly = np.where(outage, np.nan, logged)
    nights = Nights(days, nightly, outage, supply.nights_off(settings.night) & np.isnan(nightly), supply)

    changes = find_changes(nightly, supplied, settings.night, allowance.night_use_m3_h)
    stated = (zones[q.NIGHT_USE.name] >= 0).to_numpy()
    allowance = replace(allowance, seasonal_m3_h=changes.seasonal_m3_h * ~stated[:, None])
    uarl = today.unavoidable_m3_day(zones)
    billed = use.billed_use(zones, days, supplied, settings.night, supply.share.mean(axis=1), allowance.factor)
    day, erratic = use.Day.of(supplied, settings.night), use.on_some_nights(logged, outage)
    judged = use.judge(zones, allowance, day, billed, erratic, uarl / 24, supply.too_few_hours(supplied))
    allowance = replace(allowance, night_use_m3_h=judged.m3_h, night_use_margin_pct=judged.margin_pct)
    said = remarks.remarks(supply, judged, changes, allowance.seasonal_m3_h)
    _record(said, flows, journal)
    has_bills = bool((np.isfinite(billed.m3_h) & ~stated).any())
    for sentence in remarks.assumptions(supply, judged, has_bills, bool(allowance.seasonal_m3_h.any())):
        journal.assume(sentence)

    bursts, hours = find_bursts(changes.level, changes.steps), allowance.factor * supply.share_now
    overall = leakage.compare_with_balance(zones, days, minimum.filled(nightly), allowance, supply.share)
    overall.insert(0, q.RATE_OF_RISE.name, np.where(judged.is_allowance, changes.rise_m3_h_year * hours, np.nan))
    overall = overall.join(today.today(days, changes, bursts, allowance, supply.share_now, uarl))
    group = np.zeros(len(days)) if settings.period == "all" else days.astype(_PERIOD_UNITS[settings.period])
    parts = [
        balance_frame(zones, flows, nights, group == label, allowance, judged, overall, said)
        for label in np.unique(group)
    ]
    return NightFlow(
        balance=pd.concat(parts).sort_index(kind="stable").reset_index(drop=True),
        nights=nights_frame(zones, nights, allowance),
        rises=rises_frame(zones, days, changes.level, changes.steps),
        bursts=bursts_frame(zones, days, bursts, hours),
        findings=journal.findings()[FINDING_COLUMNS],
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )


def _has_rota(flows: Series, zones: pd.DataFrame, tables: Mapping[str, Table], ids: DmaIds) -> Mask:
    """The series of the DMAs that the table gives a rota, or of the meters that feed them."""
    pct, table = zones[q.PRESSURISED.name], tables["zones"]
    wrong = [ids.names[code] for code in zones.index[(pct <= 0) | (pct > 100)]]
    detail = "Ignored: pressurised_pct must be over 0, and at most 100."
    table.journal.find(Kind.bad_value, table.name, table.label, detail, wrong, wrong)
    by_rota = zones.index[(pct > 0) & (pct < 100)]
    if (meters := tables.get("meters")) is None:
        return np.isin(inflow.codes_of(flows, ids), by_rota)
    feeding = meters.text(q.METER_ID)[np.isin(ids.lookup(meters.text(q.TO_DMA)), by_rota)]
    return np.isin(flows.names, feeding.dropna().tolist())


def _record(said: list[Remark], flows: Series, journal: Journal) -> None:
    for remark in said:
        if remark.kind:
            names = [flows.names[dma] for dma in np.flatnonzero(remark.rows)]
            journal.find(remark.kind, flows.table.name, flows.table.label, remark.text, names, names)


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
    zones: pd.DataFrame, profiles: Mapping[str, Floats], nights: int, settings: Settings, journal: Journal
) -> tuple[pd.DataFrame, leakage.Allowance]:
    """Each DMA's night use and night-day factor, each from the first source that has it."""
    allowed, basis = leakage.night_use(zones, settings.household_l_h, settings.person_l_h)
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
    meter_pct, use_pct = (
        zones[each.margin.name].fillna(default).to_numpy(float)
        for each, default in ((q.SYSTEM_INPUT, leakage.METER_MARGIN_PCT), (q.NIGHT_USE, leakage.NIGHT_USE_MARGIN_PCT))
    )
    hours, no_season = zones["night_day_factor"].to_numpy(float), np.zeros((len(zones), nights))
    return zones, leakage.Allowance(allowed, hours, factor.isna().to_numpy(), meter_pct, use_pct, no_season)
