"""Night flow: clean the series, take each night's minimum, and turn it into real losses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import DAY, NONE, Floats
from leakmap.findings import Kind
from leakmap.inputs.balance import read_zones
from leakmap.inputs.ids import DmaIds
from leakmap.inputs.layers import read_table
from leakmap.inputs.series import Series, read_series
from leakmap.jobs.reading import read_layers_and_model
from leakmap.journal import FINDING_COLUMNS, Journal
from leakmap.losses.remarks import Remark, notes
from leakmap.network.pressure import by_hour_of_day
from leakmap.network.survey import Inputs, survey
from leakmap.nights import inflow, leakage, minimum, rises
from leakmap.result import NightFlow
from leakmap.settings import NEAREST_MAIN_M, Reading

_PERIOD_UNITS = {"year": "datetime64[Y]", "month": "datetime64[M]"}
_LEAST_COVERAGE_PCT = 10
_GOOD_COVERAGE_PCT = 70


@dataclass(frozen=True)
class Settings:
    night: minimum.Window
    period: str
    n1: float
    household_l_h: float
    person_l_h: float
    flow_unit: str | None
    timezone: str | None


def night_flow(
    data: Mapping[str, Any], readings: Mapping[str, Reading], settings: Settings, journal: Journal
) -> NightFlow:
    journal.progress(2, "Reading the series")
    tables = {
        name: read_table(data[name], readings[name], journal)
        for name in ("zones", "flows", "meters", "pressures")
        if name in data
    }
    ids = DmaIds()
    zones = read_zones(tables["zones"], ids)
    listed = len(ids)
    flows = read_series(tables["flows"], q.FLOW_RATE, settings.flow_unit, settings.timezone)
    inflow.clean(flows)
    flows = inflow.by_meters(flows, tables["meters"], ids) if "meters" in tables else inflow.by_dma(flows, ids)
    zones = zones.reindex(range(len(ids))).assign(dma_id=pd.Series(ids.names, dtype="str"))
    detail = f"{tables['zones'].label} has no row for this DMA."
    journal.find(Kind.dma_without_row, "zones", flows.table.label, detail, ids.names[listed:], ids.names[listed:])

    profiles = {}
    if "pressures" in tables:
        profiles["pressure series"] = _logged_pressures(
            read_series(tables["pressures"], q.PRESSURE_HEAD, None, settings.timezone), ids
        )
    if "model" in data:
        profiles["model"] = _modelled_pressures(data, readings, ids, journal)
    journal.progress(60, "Finding the night flows")
    zones, allowance = _allow(zones, profiles, settings, journal)
    nightly = minimum.minimum_night_flow(flows.values, settings.night)
    outage = minimum.outages(nightly)
    nightly[outage] = np.nan
    level = rises.without_weekly_pattern(nightly)
    steps = rises.find_steps(level)
    days = flows.first_day + DAY * np.arange(nightly.shape[1])

    overall = leakage.compare_with_balance(zones, days, minimum.filled(nightly), allowance)
    overall.insert(0, q.RATE_OF_RISE.name, rises.rate_of_rise(level, steps) * allowance.factor)
    group = np.zeros(len(days)) if settings.period == "all" else days.astype(_PERIOD_UNITS[settings.period])
    parts = [_balance(zones, flows, nightly, group == label, allowance, overall) for label in np.unique(group)]
    return NightFlow(
        balance=pd.concat(parts).sort_index(kind="stable").reset_index(drop=True),
        nights=_nights(zones, days, nightly, outage, allowance),
        rises=_rises(zones, days, level, steps),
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


def _modelled_pressures(
    data: Mapping[str, Any], readings: Mapping[str, Reading], ids: DmaIds, journal: Journal
) -> Floats:
    layers, model = read_layers_and_model(data, readings, journal)
    node_dmas = read_table(data["node_dmas"], readings["node_dmas"], journal) if "node_dmas" in data else None
    found = survey(Inputs(layers, model, node_dmas, list(ids.names)), journal, NEAREST_MAIN_M)
    theirs = found.districts.ids
    if model is None or found.nodes is None:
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


def _balance(
    zones: pd.DataFrame,
    flows: Series,
    nightly: Floats,
    chosen: np.ndarray,
    allowance: leakage.Allowance,
    overall: pd.DataFrame,
) -> pd.DataFrame:
    days, span = flows.first_day + DAY * np.flatnonzero(chosen), slice(chosen.argmax(), chosen.argmax() + chosen.sum())
    coverage = 100 * np.isfinite(nightly[:, span]).mean(axis=1)
    enough = coverage >= _LEAST_COVERAGE_PCT
    flow = np.where(enough, minimum.filled(nightly)[:, span].mean(axis=1), np.nan)
    daily = allowance.leakage_m3_day(flow)
    said = [
        Remark(~enough, f"No result: under {_LEAST_COVERAGE_PCT} % of the nights have a night flow."),
        Remark(
            np.isnan(allowance.night_use_m3_h),
            "No result: the zones table gives no night use, properties, population or connections.",
        ),
        Remark(
            enough & (coverage < _GOOD_COVERAGE_PCT),
            f"Under {_GOOD_COVERAGE_PCT} % of the nights have a night flow; the rest are filled in.",
        ),
        Remark(daily.value < 0, "Night use is above the night flow, so the losses are negative."),
        Remark(
            allowance.factor_is_default, f"No pressures: the night-day factor is taken as {leakage.DEFAULT_FACTOR:g}."
        ),
        Remark(
            (~overall["estimates_agree"]).to_numpy(bool, na_value=False),
            "The water balance disagrees beyond the limits of both.",
        ),
    ]
    start, end = days[[0, -1]].astype("datetime64[s]")
    frame = zones[["dma_id"]].assign(
        period_start=start,
        period_end=end,
        real_losses_m3=daily.value * len(days),
        real_losses_margin_pct=daily.margin_pct,
        system_input_m3=np.where(
            enough, minimum.mean_known(flows.values[:, span], axis=1).mean(axis=1) * 24 * len(days), np.nan
        ),
        night_flow_m3_h=flow,
        night_leakage_m3_h=flow - allowance.night_use_m3_h,
        leakage_m3_day=daily.value,
        coverage_pct=coverage,
    )
    carried = ["night_use_m3_h", "night_use_basis", "night_day_factor", "factor_source", "background_leakage_l_h"]
    carried += [each.name for each in q.SYSTEM]
    return pd.concat([frame, zones[carried], overall], axis=1).assign(notes=notes(said, len(zones)))


def _nights(
    zones: pd.DataFrame, days: np.ndarray, nightly: Floats, outage: np.ndarray, allowance: leakage.Allowance
) -> pd.DataFrame:
    dma = np.repeat(np.arange(len(zones)), len(days))
    status = pd.array(["used", "no readings", "outage"], dtype="str").take((np.isnan(nightly) * 1 + outage).ravel())
    columns = {
        "dma_id": zones["dma_id"].array.take(dma),
        "date": np.tile(days, len(zones)).astype("datetime64[s]"),
        "night_flow_m3_h": nightly.ravel(),
        "leakage_m3_day": (nightly.ravel() - allowance.night_use_m3_h[dma]) * allowance.factor[dma],
        "status": status,
    }
    return pd.DataFrame(columns)


def _rises(zones: pd.DataFrame, days: np.ndarray, nightly: Floats, steps: rises.Steps) -> pd.DataFrame:
    up = steps.after > steps.before
    steps = replace(steps, **{name: values[up] for name, values in vars(steps).items()})
    columns = {
        "dma_id": zones["dma_id"].array.take(steps.dma),
        "date": days[steps.night].astype("datetime64[s]"),
        "before_m3_h": steps.before,
        "rise_m3_h": steps.after - steps.before,
        "nights_lasted": pd.array(rises.nights_until_back(nightly, steps), dtype="Int64"),
    }
    return pd.DataFrame(columns)
