"""The tables of a night flow result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import DAY, Floats
from leakmap.inputs.records.series import Series
from leakmap.losses.remarks import NO_RESULT, Remark, notes, reasons
from leakmap.nights import leakage, minimum, rises

_LEAST_COVERAGE_PCT = 10
_GOOD_COVERAGE_PCT = 70


def balance_frame(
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
    daily = allowance.leakage_m3_day(np.where(flow > 0, flow, np.nan))
    said = [
        Remark.stop(~enough, NO_RESULT, f"under {_LEAST_COVERAGE_PCT} % of the nights have a night flow"),
        Remark.stop(
            flow <= 0, NO_RESULT, "nothing flows in at night. Check the meters' directions, and the supply hours"
        ),
        Remark.stop(
            np.isnan(allowance.night_use_m3_h),
            NO_RESULT,
            "the zones table gives no night use, properties, population or connections",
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
    return pd.concat([frame, zones[carried], overall], axis=1).assign(
        notes=notes(said, len(zones)), why_no_result=reasons(said, len(zones))
    )


def nights_frame(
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


def rises_frame(zones: pd.DataFrame, days: np.ndarray, nightly: Floats, steps: rises.Steps) -> pd.DataFrame:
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
