"""Performance indicators, with their limits, bands and ratings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Mask
from leakmap.losses.figures import Figures
from leakmap.losses.uarl import PRESSURE_RANGE_M
from leakmap.losses.uncertain import Uncertain
from leakmap.settings import BAND_EDGES, Settings
from leakmap.units import MILE_KM

DENSE_PER_KM = 20
"""From here up, losses are best given per connection, and the UARL formula holds."""
_LARGE_CONNECTIONS = 3000
_LOWEST_PRESSURE_M = 25

_RATINGS = ("excellent", "good", "poor")
_AWWA_RANGES = (
    "under 1",
    "1 to 3: scarce water",
    "3 to 5: enough water",
    "5 to 8: plentiful water",
    "over 8: discouraged",
)


def ratio(amount: Uncertain, base: Uncertain, times: float = 1) -> Floats:
    return times * amount.value / np.where(base.value > 0, base.value, np.nan)


def classify(values: Floats, edges: Sequence[float], names: Sequence[str]) -> pd.Series:
    """Each class includes its lower edge. A negative or missing value has none."""
    index = np.where(values >= 0, np.searchsorted(edges, values.round(9), side="right"), -1)
    return pd.Series(pd.array([*names, None], dtype="str").take(index))


def flag(true: Mask, known: Mask) -> Any:
    return pd.arrays.BooleanArray(np.asarray(true), ~known)


def indicative(f: Figures, formula: str) -> dict[str, Mask]:
    """The reasons why the UARL formula may not hold, with the rows that each applies to."""
    size = f.connections.value + (32 * f.mains_km.value / MILE_KM if formula == "awwa" else 0)
    small = "32 x miles + connections is under 3,000" if formula == "awwa" else "fewer than 3,000 connections"
    pressure_m, (low, high) = ratio(f.km_metre_days, f.km_days), PRESSURE_RANGE_M
    reasons = {
        small: size < _LARGE_CONNECTIONS,
        f"fewer than {DENSE_PER_KM} connections per km": ratio(f.connections, f.mains_km) < DENSE_PER_KM,
        f"less than {_LOWEST_PRESSURE_M} m of pressure": pressure_m < _LOWEST_PRESSURE_M,
        f"the pressure is outside the UARL's range of {low} to {high} m": (pressure_m < low) | (pressure_m > high),
    }
    return {reason: rows & np.isfinite(f.uarl.value) for reason, rows in reasons.items()}


def limits(f: Figures) -> tuple[Floats, Floats]:
    """Of the ILI, at 95 %."""
    ili = f.ili
    below = np.hypot(ili.margin, ratio(f.unstated_apparent, f.uarl)) + ratio(f.unmeasured, f.uarl)
    return ili.value - below, ili.value + ili.margin


def verdicts(f: Figures, method: Settings) -> dict[str, Any]:
    """The ILI with its limits and its band."""
    ili, (low, high), edges = f.ili.value, limits(f), BAND_EDGES[method.country_group]
    band = classify(ili, edges, "ABCD")
    # A lower limit below zero still means band A.
    certain = (classify(low.clip(0), edges, "ABCD") == classify(high, edges, "ABCD")).to_numpy(bool)
    known = band.notna().to_numpy()
    return {"ili": ili, "ili_low": low, "ili_high": high, "ili_band": band, "band_certain": flag(certain, known)}


def indicators(f: Figures, method: Settings) -> pd.DataFrame:
    ili, real = f.ili, f.real_losses
    density, savings = ratio(f.connections, f.mains_km), f.pipe_losses - f.target_losses
    per_connection = ratio(real, f.connection_days, 1000)
    nrw_supplied_pct = ratio(f.non_revenue, f.system_input - f.exported, 100)
    value_pct = ratio(f.nrw_value, f.running_cost, 100)
    columns = {
        **verdicts(f, method),
        "indicative": flag(
            np.logical_or.reduce(list(indicative(f, method.uarl_formula).values())), np.isfinite(ili.value)
        ),
        **_largest_uncertainty(ili.where(np.isfinite(ili.value), real)),
        "system_input_m3": f.system_input.value,
        "exported_m3": f.exported.value + 0 * f.system_input.value,
        **{each.name: getattr(f, each.stem).value for each in q.CONSUMPTION},
        "authorised_m3": f.authorised.value,
        "nrw_m3": f.non_revenue.value,
        "nrw_pct": ratio(f.non_revenue, f.system_input, 100),
        "nrw_supplied_pct": nrw_supplied_pct,
        "nrw_margin_pct": f.non_revenue.margin_pct,
        "water_losses_m3": f.water_losses.value,
        "water_losses_margin_pct": f.water_losses.margin_pct,
        "water_losses_pct": ratio(f.water_losses, f.system_input, 100),
        "water_losses_m3_km_day": ratio(f.water_losses, f.calendar_km_days),
        "water_losses_l_conn_day": ratio(f.water_losses, f.calendar_connection_days, 1000),
        "efficiency_pct": ratio(f.authorised, f.system_input, 100),
        "apparent_losses_m3": f.apparent_losses.value,
        "real_losses_m3": real.value,
        "real_losses_margin_pct": real.margin_pct,
        "storage_losses_m3": real.value - f.pipe_losses.value,
        "uarl_m3": f.uarl.value,
        "uarl_margin_pct": f.uarl.margin_pct,
        "connections_per_km": density,
        "suitable_indicator": classify(density, [DENSE_PER_KM], ["per km of mains", "per connection"]),
        "real_losses_pct": ratio(real, f.system_input, 100),
        "real_losses_l_conn_day": per_connection,
        "real_losses_l_property_day": ratio(real, f.property_days, 1000),
        "real_losses_l_km_day": ratio(real, f.km_days, 1000),
        "real_losses_l_system_km_day": ratio(real, f.system_km_days, 1000),
        "real_losses_l_conn_day_m": ratio(real, f.connection_metre_days, 1000),
        "real_losses_l_km_day_m": ratio(real, f.km_metre_days, 1000),
        "uarl_l_conn_day": ratio(f.uarl, f.connection_days, 1000),
        "apparent_losses_l_conn_day": ratio(f.apparent_losses, f.calendar_connection_days, 1000),
        "authorised_l_conn_day": ratio(f.authorised, f.calendar_connection_days, 1000),
        "real_losses_value": f.real_value.value,
        "nrw_value": f.nrw_value.value,
        "nrw_value_pct": value_pct,
        "target_ili": ratio(f.target_losses, f.uarl).round(12),
        "target_losses_m3": f.target_losses.value,
        "target_losses_l_conn_day": ratio(f.target_losses, f.connection_days, 1000),
        "target_losses_pct": ratio(f.target_losses, f.system_input - savings, 100),
        "potential_savings_m3": savings.value,
        "potential_savings_l_conn_day": ratio(savings, f.connection_days, 1000),
        "awwa_range": classify(ili.value, (1, 3, 5, 8), _AWWA_RANGES),
        "ili_rating": classify(
            ili.value, [share * BAND_EDGES[method.country_group][0] for share in (0.75, 1.5)], _RATINGS
        ),
        "real_losses_rating": classify(per_connection, (100, 200), _RATINGS),
        "nrw_rating": classify(nrw_supplied_pct, (10, 30), _RATINGS),
        "nrw_value_rating": classify(value_pct, (5, 15), _RATINGS),
        "supply_rating": classify(ratio(f.connection_days, f.calendar_connection_days), [1], ["poor", "excellent"]),
        "period_failures": f.failures.value,
        "loss_per_failure_m3": ratio(real, f.failures),
        "excess_per_failure_m3": ratio(real - f.uarl, f.failures),
    }
    return pd.DataFrame(columns)


def _largest_uncertainty(value: Uncertain) -> dict[str, Any]:
    """The input to measure better first (Lambert 2003)."""
    variances = np.nan_to_num(np.array([0 * value.value, *value.effects.values()]) ** 2) * np.isfinite(value.value)
    total = variances.sum(axis=0)
    return {
        "largest_uncertainty": pd.array([None, *value.effects], dtype="str").take(variances.argmax(axis=0)),
        "largest_uncertainty_pct": 100 * variances.max(axis=0) / np.where(total > 0, total, np.nan),
    }
