"""Water that is used and not paid for."""

import math

from leakmap import quantities as q
from leakmap.advice.action import METERS, Action, Range
from leakmap.advice.facts import Dma, rounded
from leakmap.losses.rows import DEFAULT_MARGINS_PCT

USUAL_APPARENT_SHARE = 0.05
"""Of billed consumption: what ordinary meters miss."""


def check_meters(dma: Dma) -> Action | None:
    s = dma.score
    lost, billed = dma.yearly(s.apparent_losses_m3), dma.yearly(s.billed_metered_m3 + s.billed_unmetered_m3)
    if not lost > 1.5 * USUAL_APPARENT_SHARE * billed > 0:
        return None
    stated, price = dma.given.apparent_losses_margin_pct, dma.given.apparent_losses_value_per_m3
    margin = (DEFAULT_MARGINS_PCT[q.APPARENT_LOSSES] if math.isnan(stated) else stated) / 100
    saving = Range(1 - margin, 1, 1 + margin).times(lost).above(USUAL_APPARENT_SHARE * billed)
    worth = f" and cost {rounded(lost * price)} a year" if price > 0 else ""
    reason = (
        f"Apparent losses are {100 * lost / billed:.0f} % of what is billed{worth}, "
        f"so better meters and a search for theft could bill {dma.say.saving(saving)} more."
    )
    return Action(METERS, reason, saving=saving, value_year=saving.likely * price)
