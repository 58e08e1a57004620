"""What is known of a DMA, for a year at its present rate. A number that is not known is NaN."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import pandas as pd

from leakmap.advice.action import Range
from leakmap.failures.stretches import Renewal
from leakmap.losses.targets import ECONOMIC
from leakmap.units import FOOT_M, MILE_KM, PSI_M, US_GALLON_L

YEAR_DAYS = 365
STALE_DAYS = 186


@dataclass(frozen=True)
class Words:
    """Amounts in a sentence. A saving is no surer than two digits."""

    us: bool

    def volume(self, m3: float) -> str:
        return f"{self._volume(m3)} {'gallons' if self.us else 'm³'}"

    def saving(self, m3: Range) -> str:
        if not m3.low:
            return f"up to {self.volume(m3.high)} a year"
        return f"about {self.volume(m3.likely)} a year ({self._volume(m3.low)} to {self._volume(m3.high)})"

    def flow(self, m3_h: float) -> str:
        return f"{rounded(m3_h * 1000 / US_GALLON_L / 60)} gpm" if self.us else f"{rounded(m3_h)} m³/h"

    def pressure(self, metres: float) -> str:
        return f"{metres / PSI_M:z.0f} psi" if self.us else f"{metres:z.0f} m"

    def length(self, metres: float) -> str:
        return f"{metres / FOOT_M:,.0f} ft" if self.us else f"{metres:,.0f} m"

    def rate(self, per_km_year: float) -> str:
        return f"{rounded(per_km_year * (MILE_KM if self.us else 1))} per {'mile' if self.us else 'km'} and year"

    def _volume(self, m3: float) -> str:
        return rounded(m3 * 1000 / US_GALLON_L if self.us else m3)


def rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


@dataclass(frozen=True)
class Dma:
    score: SimpleNamespace
    """Its results over twelve months, or its latest period, by column."""
    given: SimpleNamespace
    """The inputs of its latest period, by column."""
    say: Words
    rigid_share: float
    renewal: Renewal | None
    tightest_fed: tuple[str, float] | None
    """Of the DMAs that it feeds, the one with the least pressure to spare, and how much that is."""
    doubted: bool
    current: bool

    @property
    def has_ili(self) -> bool:
        return not math.isnan(self.score.ili)

    def yearly(self, m3: float) -> float:
        return float(m3 * YEAR_DAYS / self.score.days)

    @property
    def uarl(self) -> float:
        return self.yearly(self.score.uarl_m3)

    @property
    def by_night(self) -> bool:
        """Whether night flow shows that its losses are no longer the period's."""
        stepped = self.night("running_burst_m3_day") > 0 or self.night("mended_burst_m3_day") > 0
        return bool(stepped and self.has_ili and self.night("leakage_now_margin_pct") >= 0)

    @property
    def ili(self) -> Range:
        """As it is now, never below zero, and without a burst that is running."""
        if not self.by_night:
            return Range(self.score.ili_low, self.score.ili, self.score.ili_high).above(0)
        now = self.night("leakage_now_m3_day")
        margin, burst = abs(now) * self.night("leakage_now_margin_pct") / 100, self.night("running_burst_m3_day")
        burst = burst if burst > 0 else 0
        margin *= max(1 - burst / now, 0.5) if now > 0 else 1
        return Range(now - margin, now, now + margin).above(burst).times(YEAR_DAYS / self.uarl)

    @property
    def losses(self) -> Range:
        return self.ili.times(self.uarl)

    @property
    def ili_text(self) -> str:
        ili = self.ili
        when = (
            "Without the burst, night flow gives "
            if self.night("running_burst_m3_day") > 0
            else "Night flow now gives "
        )
        likely = ili.likely if self.by_night else self.score.ili
        return f"{when * self.by_night}ILI {likely:.1f} ({ili.low:.1f} to {ili.high:.1f})" + (", which" * self.by_night)

    @property
    def target_text(self) -> str:
        name = "economic level" if self.score.target_basis == ECONOMIC else "target"
        return f"the {name} of {rounded(self.score.target_ili)}"

    def night(self, column: str) -> Any:
        """What night flow says, unless its last night is long before the period's end."""
        value, old = getattr(self.score, column), (self.score.period_end - self.score.night_date).days > STALE_DAYS
        return math.nan if pd.isna(value) or old else value

    def worth(self, m3: float, bursts: float = math.nan) -> float:
        """Of water and repairs, each where it has a price."""
        parts = [m3 * self.given.real_losses_value_per_m3, bursts * self.given.repair_cost]
        return math.fsum(known) if (known := [part for part in parts if not math.isnan(part)]) else math.nan
