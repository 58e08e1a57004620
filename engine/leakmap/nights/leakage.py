"""From night flows to a balance table, set beside the water balance where there is one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats
from leakmap.losses.balance import water_balance
from leakmap.losses.indicators import flag
from leakmap.losses.rows import Rows
from leakmap.losses.uncertain import Uncertain

METER_MARGIN_PCT = 3
NIGHT_USE_MARGIN_PCT = 30
MEASURED_FACTOR_MARGIN_PCT, DEFAULT_FACTOR_MARGIN_PCT = 5, 15
DEFAULT_FACTOR = 24.0


@dataclass(frozen=True)
class Allowance:
    """By DMA: what turns its night flow into a day's leakage."""

    night_use_m3_h: Floats
    factor: Floats
    factor_is_default: np.ndarray
    meter_margin_pct: Floats
    night_use_margin_pct: Floats
    seasonal_m3_h: Floats
    """By night too: use above the allowance that comes and goes."""

    def leakage_m3_day(self, night_flow_m3_h: Floats, seasonal_m3_h: Floats) -> Uncertain:
        """For a whole day under pressure."""
        flow = Uncertain.measured("night_flow", night_flow_m3_h, self.meter_margin_pct)
        use = Uncertain.measured("night_use", self.night_use_m3_h, self.night_use_margin_pct)
        use += Uncertain(seasonal_m3_h, {"season": seasonal_m3_h})
        margin = np.where(self.factor_is_default, DEFAULT_FACTOR_MARGIN_PCT, MEASURED_FACTOR_MARGIN_PCT)
        return (flow - use) * Uncertain.measured("factor", self.factor, margin.astype(float))


def compare_with_balance(
    zones: pd.DataFrame, days: np.ndarray, nightly: Floats, allowance: Allowance, supplied: Floats
) -> pd.DataFrame:
    """Both estimates per day, the night flow's over the nights that lie in the balance's period."""
    rows = Rows(zones)
    balance = water_balance(rows).real_losses / rows.days
    start, end = (zones[name].to_numpy("datetime64[D]")[:, None] for name in ("period_start", "period_end"))
    shared = ~(days < start) & ~(days > end)
    enough = shared.sum(axis=1) >= np.minimum(rows.days, len(days)) / 2
    flow, seasonal, share = (
        np.where(enough, (each * shared).sum(axis=1) / shared.sum(axis=1).clip(1), np.nan)
        for each in (nightly, allowance.seasonal_m3_h, supplied)
    )
    night = allowance.leakage_m3_day(flow, seasonal) * share
    gap = night - balance
    return pd.DataFrame(
        {
            "balance_m3_day": balance.value,
            "difference_m3_day": gap.value,
            "difference_margin_m3_day": gap.margin,
            "estimates_agree": flag(abs(gap.value) <= gap.margin, np.isfinite(gap.value)),
        }
    )


def night_use(zones: pd.DataFrame, per_household_l_h: float, per_person_l_h: float) -> tuple[Floats, pd.Series]:
    """By DMA, in m³/h, from the first of these that it has; and which that was."""
    use, basis = np.full(len(zones), np.nan), pd.Series([None] * len(zones), dtype="str")
    for each, litres, text in (
        (q.NIGHT_USE, 1000, "stated"),
        (q.PROPERTIES, per_household_l_h, f"{per_household_l_h:g} l/h per property"),
        (q.POPULATION, per_person_l_h, f"{per_person_l_h:g} l/h per person"),
        (q.CONNECTIONS, per_household_l_h, f"{per_household_l_h:g} l/h per connection"),
    ):
        fresh = np.isnan(use) & (zones[each.name] >= 0).to_numpy()
        use[fresh], basis[fresh] = zones[each.name][fresh] * litres / 1000, text
    return use, basis
