"""The actions on leaks that are running: find a known burst, survey for others, and mend them sooner."""

import math

from leakmap.advice.action import DETECT, FIND_BURST, REPAIR, Action, Range, Turn
from leakmap.advice.facts import YEAR_DAYS, Dma, rounded

_BURST_MARGIN = 0.2
"""Of a step in night flow, turned into a day's volume."""
_LEAST_SHARE = 0.05
"""Of the losses: a smaller saving is not worth a change of practice."""


def find_burst(dma: Dma) -> Action | None:
    if not (m3_day := dma.night("running_burst_m3_day")) > 0:
        return None
    saving = Range(1 - _BURST_MARGIN, 1, 1 + _BURST_MARGIN).times(m3_day * YEAR_DAYS)
    size, since = dma.say.flow(dma.night("running_burst_m3_h")), dma.night("running_burst_since")
    since, last = (f"{day:%Y-%m-%d}" if day is not math.nan else "?" for day in (since, dma.night("night_date")))
    reason = (
        f"Night flow rose by {size} on {since} and was still up on {last}, which loses {dma.say.volume(m3_day)} a day."
    )
    cost = dma.given.survey_cost_per_km * dma.score.mains_km
    return Action(
        FIND_BURST, reason, Turn.BURST, saving, value_year=dma.worth(saving.likely), cost=cost, cost_year=cost
    )


def detect(dma: Dma) -> Action | None:
    """Detection reaches unreported bursts alone. Until it is measured, their share of the excess is none to all."""
    s = dma.score
    if not dma.ili.low > s.target_ili:
        return None
    excess = dma.losses.above(s.target_ili * dma.uarl)
    least, most = findable(dma)
    if math.isnan(least):
        least, most = 0, excess.likely
    least, most = (min(max(m3, 0), excess.likely) / excess.likely for m3 in (least, most))
    saving = Range(least * excess.low, (least + most) / 2 * excess.likely, most * excess.high)
    if saving.likely < _LEAST_SHARE * dma.losses.likely / 2:
        return None
    why = "" if least else ", or little if the excess is background leakage"
    reason = f"{dma.ili_text} is above {dma.target_text}, and a survey could recover {dma.say.saving(saving)}{why}."
    cost, months = dma.given.survey_cost_per_km * s.mains_km, dma.given.survey_interval_months
    cost_year = cost * (12 / months if months > 0 else 1)
    return Action(DETECT, reason, saving=saving, value_year=dma.worth(saving.likely), cost=cost, cost_year=cost_year)


def findable(dma: Dma) -> tuple[float, float]:
    """The least and the most that unreported bursts lose in a year above their target level. NaN, if not known."""
    s = dma.score
    level = math.nan if dma.by_night else dma.yearly(s.unreported_target_m3)
    return dma.yearly(s.unreported_low_m3) - level, dma.yearly(s.unreported_high_m3) - level


def repair_faster(dma: Dma) -> Action | None:
    """Reported bursts lose in proportion to their run time. It is taken to be halved, but not below the UARL's."""
    lost, unavoidable = (dma.yearly(m3) for m3 in (dma.score.reported_known_m3, dma.score.reported_uarl_m3))
    likely = min(lost / 2, lost - unavoidable)
    if not likely > _LEAST_SHARE * dma.losses.likely:
        return None
    saving = Range(likely / 2, likely, lost - unavoidable)
    reason = (
        f"Reported bursts lose {dma.say.volume(lost)} a year, {rounded(lost / unavoidable)} times the unavoidable, "
        f"so mending them sooner would save {dma.say.saving(saving)}."
    )
    return Action(REPAIR, reason, saving=saving, value_year=dma.worth(likely))
