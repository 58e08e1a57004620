"""What to do first: each DMA's recoverable losses, survey interval and pressure saving, and its best action."""

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from leakmap import quantities as q
from leakmap.arrays import Floats
from leakmap.losses.components import ASSUMED_SPLIT
from leakmap.losses.remarks import BETWEEN_REASONS, NO_ILI, critical_above_average
from leakmap.options.jobs import N1

MIN_PRESSURE_M = 20.0
RENEW_ABOVE_PER_KM_YEAR = 0.5
"""About four times the burst rate that the UARL assumes. The user's limit for the mains replaces it."""
_WORTH_A_VALVE = 0.1
"""The least share of the losses that lower pressure must save."""
_YEAR_DAYS = 365
_STALE_DAYS = 186
_ACTIONS = ("check the data", "renew mains", "manage pressure", "detect leaks", "keep watch")


def survey_interval_months(survey_cost: Floats, value_per_m3: Floats, rise_m3_day_year: Floats) -> Floats:
    """When the water lost to new leaks is worth as much as a survey costs (Lambert and Lalonde's method)."""
    waste = value_per_m3 * rise_m3_day_year
    return np.sqrt(0.789 * survey_cost / np.where(waste > 0, waste, np.nan))


def pressure_saving(losses: Floats, pressure_m: Floats, reduction_m: Floats, n1: Floats) -> Floats:
    return losses * (1 - ((pressure_m - reduction_m).clip(0) / np.where(pressure_m > 0, pressure_m, np.nan)) ** n1)


def worklist(scores: pd.DataFrame, rows: pd.DataFrame, renew_above: float | None) -> pd.DataFrame:
    """`scores` has each DMA's latest results, and `rows` the same periods' inputs. Volumes are per year."""
    days = scores["days"]
    km, value = scores["mains_km"].where(scores["mains_km"] > 0), rows[q.REAL_VALUE.name].clip(0)
    losses = (scores["ili"] * scores["uarl_m3"]).clip(0) * _YEAR_DAYS / days
    recoverable = scores["potential_savings_m3"].clip(0) * _YEAR_DAYS / days
    rise = rows[q.RATE_OF_RISE.name].fillna(rows[q.RATE_OF_RISE_PER_KM.name] * km)
    least, n1 = rows[q.MIN_PRESSURE.name].fillna(MIN_PRESSURE_M), rows[q.N1.name].fillna(N1.default)
    reduction = (rows[q.CRITICAL_PRESSURE.name] - least).clip(0)
    reduction = reduction.mask(critical_above_average(rows[q.CRITICAL_PRESSURE.name], scores["pressure_m"]))
    saving = pressure_saving(losses, scores["pressure_m"], reduction, n1)
    work = scores[["dma_id", "ili", "mains_km"]].assign(
        recoverable_m3_year=recoverable,
        recoverable_value_year=recoverable * value,
        recoverable_m3_km_year=recoverable / km,
        recoverable_value_km_year=recoverable * value / km,
        survey_interval_months=survey_interval_months(rows[q.SURVEY_COST.name].clip(0) * km, value, rise),
        critical_node=rows["critical_node"].astype("str"),
        critical_pressure_m=rows[q.CRITICAL_PRESSURE.name],
        min_pressure_m=least,
        pressure_reduction_m=reduction,
        n1=n1,
        pressure_saving_m3_year=saving,
        pressure_saving_value_year=saving * value,
    )
    more = work.assign(losses=losses, feeds_others=rows[q.EXPORTED.name] > 0, doubted=rows["doubted"])
    ends = scores["period_end"].where(scores["ili"].notna())
    more["stale"] = ends.quantile(0.5, interpolation="higher") - ends > pd.Timedelta(days=_STALE_DAYS)
    facts = pd.concat([more, scores.drop(columns=work.columns, errors="ignore")], axis=1)
    limit = RENEW_ABOVE_PER_KM_YEAR if renew_above is None else renew_above
    work[["action", "reason"]] = pd.DataFrame(
        [_advise(dma, limit) for dma in facts.itertuples()], work.index, range(2), "str"
    )

    gain = np.fmax(recoverable, np.where(work["action"] == "manage pressure", saving, np.nan)) / km
    gain *= value if value[gain > 0].notna().all() else 1
    stage = work["action"].map(dict.fromkeys(_ACTIONS, 0) | {"check the data": 1, "keep watch": 2})
    work = work.iloc[np.lexsort((-gain.fillna(-1), stage))].reset_index(drop=True)
    first = ["dma_id", "action", "reason"]
    return work.assign(rank=np.arange(1, len(work) + 1))[["rank", *first, *work.columns.drop(first)]]


def _advise(dma: pd.Series, renew_above: float) -> tuple[str, str]:
    check, renew, pressure, detect, watch = _ACTIONS
    if np.isnan(dma.ili):
        return check, f"{NO_ILI}: {dma.why_no_result.partition(BETWEEN_REASONS)[0]}."
    ili = f"ILI {dma.ili:.1f} ({max(dma.ili_low, 0):.1f} to {dma.ili_high:.1f})"
    if dma.stale:
        return check, f"{ili} is for the period to {dma.period_end:%Y-%m-%d}, and the other DMAs have newer volumes."
    if dma.doubted:
        return check, f"{ili} rests on values that are implausible or disagree: see its notes."
    if dma.ili < 1:
        return check, f"{ili} is below the unavoidable level, which usually points at the data."
    failures = 0 if pd.isna(dma.failures) else int(dma.failures)
    if failures and dma.failures_per_km_year * gammaincinv(failures, 0.025) / failures > renew_above:
        return (
            renew,
            f"Its mains fail {dma.failures_per_km_year:.2f} times per km and year, "
            f"clearly above {renew_above:g}, at {ili}.",
        )
    above = dma.ili_low > dma.target_ili
    if not above and dma.ili_high > 1.5 * dma.target_ili:
        return (
            check,
            f"{ili} may or may not be well above the target of {dma.target_ili:g}, "
            f"so measure {dma.largest_uncertainty.replace('_', ' ')} better.",
        )
    if dma.pressure_saving_m3_year > max(dma.recoverable_m3_year, _WORTH_A_VALVE * dma.losses):
        others = ", if the DMAs that it feeds allow" if dma.feeds_others else ""
        saving = (
            f"{dma.pressure_reduction_m:.0f} m less pressure would save {dma.pressure_saving_m3_year:,.0f} m³ a year"
        )
        return pressure, f"{saving} and leave {dma.min_pressure_m:g} m at its critical point{others}."
    if above and dma.component_basis != ASSUMED_SPLIT and dma.lowest_ili > (dma.ili + dma.target_ili) / 2:
        return renew, f"Detection alone could lower {ili} only to {dma.lowest_ili:.1f}."
    if above:
        return (
            detect,
            f"{ili} is above the target of {dma.target_ili:g}, "
            f"by {dma.recoverable_m3_km_year:,.0f} m³ a year for each km to survey.",
        )
    return watch, f"{ili} is not clearly above the target of {dma.target_ili:g}."
