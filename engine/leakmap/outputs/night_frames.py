"""The tables of a night flow result."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Mask
from leakmap.inputs.records.series import Series
from leakmap.losses.remarks import NO_RESULT, Remark, notes, reasons
from leakmap.nights import leakage, minimum, rises, today
from leakmap.nights.supply import Supply
from leakmap.nights.use import Use

_LEAST_COVERAGE_PCT = 10
_GOOD_COVERAGE_PCT = 70


@dataclass(frozen=True)
class Nights:
    """By DMA and night."""

    days: np.ndarray
    flow_m3_h: Floats
    outage: Mask
    no_supply: Mask
    supply: Supply


def balance_frame(
    zones: pd.DataFrame,
    flows: Series,
    nights: Nights,
    chosen: np.ndarray,
    allowance: leakage.Allowance,
    use: Use,
    overall: pd.DataFrame,
    of_the_dmas: list[Remark],
) -> pd.DataFrame:
    days, span = nights.days[chosen], slice(chosen.argmax(), chosen.argmax() + chosen.sum())
    measured, with_supply = np.isfinite(nights.flow_m3_h[:, span]).sum(axis=1), (~nights.no_supply[:, span]).sum(axis=1)
    coverage = 100 * measured / with_supply.clip(1)
    dry = with_supply < len(days) * _LEAST_COVERAGE_PCT / 100
    enough = (coverage >= _LEAST_COVERAGE_PCT) & ~dry
    flow = np.where(enough, minimum.filled(nights.flow_m3_h)[:, span].mean(axis=1), np.nan)
    seasonal, supplied = (each[:, span].mean(axis=1) for each in (allowance.seasonal_m3_h, nights.supply.share))
    daily = allowance.leakage_m3_day(np.where(flow > 0, flow, np.nan), seasonal) * supplied
    said = [
        Remark.stop(~enough & ~dry, NO_RESULT, f"under {_LEAST_COVERAGE_PCT} % of the nights have a night flow"),
        Remark.stop(
            dry | (flow <= 0),
            NO_RESULT,
            "nothing flows in at night. Check the meters' directions, and the supply hours",
        ),
        Remark.stop(
            np.isnan(allowance.night_use_m3_h) & ~use.untold,
            NO_RESULT,
            "the zones table gives no night use, properties, population or connections",
        ),
        *of_the_dmas,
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
            enough | dry, _mean_inflow(flows.values[:, span], nights.supply) * 24 * len(days), np.nan
        ),
        night_flow_m3_h=flow,
        night_leakage_m3_h=flow - allowance.night_use_m3_h - seasonal,
        leakage_m3_day=daily.value,
        coverage_pct=coverage,
        night_use_m3_h=allowance.night_use_m3_h + seasonal,
        night_use_basis=zones["night_use_basis"]
        .mask(use.from_bills, "billed use less the day's swing")
        .mask(use.from_swing, "a share of the day's use")
        .mask(use.untold),
    )
    carried = ["night_day_factor", "factor_source", "background_leakage_l_h", *(each.name for each in q.SYSTEM)]
    return pd.concat([frame, zones[carried], overall], axis=1).assign(
        pressurised_pct=100 * supplied, notes=notes(said, len(zones)), why_no_result=reasons(said, len(zones))
    )


def _mean_inflow(flows: Floats, supply: Supply) -> Floats:
    """Some loggers record nothing while the water is off. Their gaps are then no flow, and not a mean one."""
    silent = ~supply.by_rota & (np.isfinite(flows).mean(axis=(1, 2)) < (1 + supply.stated) / 2)
    profile = minimum.mean_known(flows, axis=1)
    return np.where(silent, minimum.mean_known(profile) * supply.stated, profile.mean(axis=1))


def nights_frame(zones: pd.DataFrame, nights: Nights, allowance: leakage.Allowance) -> pd.DataFrame:
    flow, dma = nights.flow_m3_h, np.repeat(np.arange(len(zones)), len(nights.days))
    status = np.select([nights.no_supply, nights.outage, np.isnan(flow)], [3, 2, 1], 0)
    leaking = flow - allowance.night_use_m3_h[:, None] - allowance.seasonal_m3_h
    columns = {
        "dma_id": zones["dma_id"].array.take(dma),
        "date": np.tile(nights.days, len(zones)).astype("datetime64[s]"),
        "night_flow_m3_h": flow.ravel(),
        "leakage_m3_day": (leaking * allowance.factor[:, None] * nights.supply.share).ravel(),
        "status": pd.array(["used", "no readings", "outage", "no supply"], dtype="str").take(status.ravel()),
    }
    return pd.DataFrame(columns)


def bursts_frame(zones: pd.DataFrame, days: np.ndarray, bursts: pd.DataFrame, hours: Floats) -> pd.DataFrame:
    """`hours` turns each DMA's night flow into a mean day's volume."""
    dma, start, end = (bursts[name].to_numpy(int) for name in ("dma", "start", "end"))
    columns = {
        "dma_id": zones["dma_id"].array.take(dma),
        "burst_start": today.dates(days, start),
        "burst_end": today.dates(days, end),
        "burst_m3_h": bursts["m3_h"].to_numpy(),
        "burst_m3_day": bursts["m3_h"].to_numpy() * hours[dma],
    }
    return pd.DataFrame(columns)


def rises_frame(zones: pd.DataFrame, days: np.ndarray, nightly: Floats, steps: rises.Steps) -> pd.DataFrame:
    steps = steps.only(steps.size > 0)
    columns = {
        "dma_id": zones["dma_id"].array.take(steps.dma),
        "date": days[steps.night].astype("datetime64[s]"),
        "before_m3_h": steps.before,
        "rise_m3_h": steps.size,
        "nights_lasted": pd.array(rises.nights_until_back(nightly, steps), dtype="Int64"),
    }
    return pd.DataFrame(columns)
