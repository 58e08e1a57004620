"""The actions on pressure: lower it where there is some to spare, and restore it where customers lack it."""

import math

from leakmap.advice.action import MANAGE_PRESSURE, RESTORE_PRESSURE, UNKNOWN, Action, Range, Turn
from leakmap.advice.facts import Dma
from leakmap.failures.stretches import NEW_MAIN_PER_KM_YEAR
from leakmap.options.jobs import N1

MIN_PRESSURE_M = 20.0
N1_RANGE = (0.5, 1.5)
"""From fixed openings to background leaks."""
BURST_FACTOR = Range(0.7, 1.4, 2.8)
"""The % fall in bursts for each % cut in pressure (Thornton, Sturm and Kunkel, from 112 systems)."""
SCHEME_YEARS = 10
_HIGH_M, _ENOUGH_M = 60, 50
"""With no critical point known, an average above the first may well come down to the second."""
_FRICTION_M = 10
_WORTH_A_VALVE = 0.1
"""The least share of the losses that lower pressure must save."""


def n1_of(dma: Dma) -> Range:
    """As given; else by the share of rigid mains (Thornton and Lambert), within the whole range."""
    if not math.isnan(given := dma.given.n1):
        return Range(given, given, given)
    if math.isnan(dma.rigid_share) or not dma.ili.likely > 0:
        return Range(N1_RANGE[0], N1.default, N1_RANGE[1])
    return Range(N1_RANGE[0], 1.5 - (1 - 0.65 / max(dma.ili.likely, 0.65)) * dma.rigid_share, N1_RANGE[1])


def saved_share(pressure_m: float, reduction_m: float, n1: float) -> float:
    return float(1 - (max(pressure_m - reduction_m, 0) / pressure_m) ** n1) if pressure_m > 0 else math.nan


def manage_pressure(dma: Dma) -> Action | None:
    say, pressure_m, cut = dma.say, dma.score.pressure_m, cut_m(dma)
    shares = [saved_share(pressure_m, metres, n1) for metres, n1 in zip(cut, n1_of(dma), strict=True)]
    saving = Range(*(share * m3 for share, m3 in zip(shares, dma.losses, strict=True)))
    if not (shares[1] > _WORTH_A_VALVE and saving.likely > 0):
        return None
    fewer = Range(*(min(factor * metres / pressure_m, 1) for factor, metres in zip(BURST_FACTOR, cut, strict=True)))
    rate, km = dma.renewal.per_km_year if dma.renewal else math.nan, dma.score.mains_km
    bursts = Range(*(min(share * rate, max(rate - NEW_MAIN_PER_KM_YEAR, 0)) * km for share in fewer))
    also = f" and about {bursts.likely:.0f} bursts a year" if bursts.likely >= 1.5 else " and some bursts"
    if math.isnan(dma.given.spare_pressure_m):
        reason = (
            f"Its average pressure of {say.pressure(pressure_m)} is high, so log its critical point: "
            f"coming down to {say.pressure(_ENOUGH_M)} would save up to {say.volume(saving.high)} a year."
        )
    else:
        reason = (
            f"{say.pressure(cut.likely)} less pressure would save {say.saving(saving)}{also}, "
            f"and leave {say.pressure(dma.given.min_pressure_m)} at its critical point{_proviso(dma, cut)}."
        )
    value, cost = dma.worth(saving.likely, bursts.likely), dma.given.pressure_scheme_cost
    return Action(MANAGE_PRESSURE, reason, Turn.SAVING, saving, bursts, value, cost, cost / SCHEME_YEARS)


def restore_pressure(dma: Dma) -> Action | None:
    lowest, least = dma.given.critical_pressure_m, dma.given.min_pressure_m
    where = "Its critical point falls to"
    if math.isnan(lowest):
        lowest, where = dma.score.pressure_m, "Its average pressure is"
    if not lowest < least - 0.5:
        return None
    reason = (
        f"{where} {dma.say.pressure(lowest)}, below the least of {dma.say.pressure(least)}: "
        "this is a service problem, and more pressure will raise its losses."
    )
    return Action(RESTORE_PRESSURE, reason, Turn.NO_SERVICE if lowest < least / 2 else Turn.WEAK_SERVICE)


def cut_m(dma: Dma) -> Range:
    spare, above = dma.given.spare_pressure_m, dma.score.pressure_m - _ENOUGH_M
    if math.isnan(spare):
        unmeasured = math.isnan(dma.given.critical_pressure_m) and dma.score.pressure_m > _HIGH_M
        return Range(0, above / 2, above) if unmeasured else UNKNOWN
    least = min(spare, dma.tightest_fed[1]) if dma.tightest_fed else spare
    # At the peak of demand, friction takes some of a static head.
    return Range(max(least - _FRICTION_M * dma.given.is_static, 0), spare, spare)


def _proviso(dma: Dma, cut: Range) -> str:
    if dma.tightest_fed and dma.tightest_fed[1] < cut.likely:
        name, spare = dma.tightest_fed
        return f", if {name} is not lowered with it: it is fed from here, and has {dma.say.pressure(spare)} to spare"
    if dma.given.is_static:
        return " when nobody draws water, so log that point first"
    return ", if the DMAs that it feeds allow" if dma.given.exported_m3 > 0 and not dma.tightest_fed else ""
