"""When the data must be put right, or measured better, before a crew is sent."""

from leakmap.advice.action import CHECK, WATCH, Action, Turn
from leakmap.advice.facts import Dma
from leakmap.losses.lag import LAG
from leakmap.losses.remarks import BETWEEN_REASONS, NO_ILI
from leakmap.losses.uarl import least_believable_ili

_WELL_ABOVE = 1.5
_HOW = {
    LAG: "give twelve months, or the customers' readings",
    "system_input": "measure system input better: test its inlet meters",
    "exported": "measure its exports better: test its outlet meters",
    "billed_metered": "measure billed metered consumption better: read and test the customers' meters",
}


def bad_data(dma: Dma) -> Action | None:
    s = dma.score
    if not dma.has_ili:
        reason = f"{NO_ILI}: {s.why_no_result.partition(BETWEEN_REASONS)[0]}."
    elif not dma.current:
        reason = f"{dma.ili_text} is for the period to {s.period_end:%Y-%m-%d}, and the other DMAs have newer volumes."
    elif dma.doubted:
        reason = f"{dma.ili_text} rests on values that are implausible or disagree: see its notes."
    elif s.ili < 0:
        reason = "Its losses are negative, so its volumes cannot all be right."
    elif dma.ili.high < least_believable_ili(s.pressure_m, dma.given.n1):
        reason = f"{dma.ili_text} is below the unavoidable level, which usually points at the data."
    else:
        return None
    return Action(CHECK, reason, Turn.BAD_DATA)


def measure_better(dma: Dma) -> Action | None:
    s, ili = dma.score, dma.ili
    if ili.low > s.target_ili or ili.high <= _WELL_ABOVE * s.target_ili:
        return None
    if dma.by_night:
        how = "measure its night use"
    elif s.ili - s.ili_low > 1.25 * (s.ili_high - s.ili):  # only what was not measured at all is one-sided
        unread = dma.given.unread_m3 > 0.05 * dma.given.billed_metered_m3 or s.apparent_losses_m3 > 0
        how = (
            "read the connections that have no reading"
            if unread
            else "measure apparent losses: test the customers' meters"
        )
    else:
        how = _HOW.get(s.largest_uncertainty, f"measure {s.largest_uncertainty.replace('_', ' ')} better")
    return Action(CHECK, f"{dma.ili_text} may or may not be well above {dma.target_text}, so {how}.", Turn.MEASURING)


def keep_watch(dma: Dma) -> Action:
    if dma.ili.low > dma.score.target_ili:
        return Action(WATCH, f"{dma.ili_text} is above {dma.target_text}, but no action would pay.", Turn.WATCHING)
    mended = dma.night("mended_burst_on") if dma.night("mended_burst_m3_day") > 0 else None
    since = f", since a burst was mended on {mended:%Y-%m-%d}" if mended else ""
    return Action(WATCH, f"{dma.ili_text} is not clearly above {dma.target_text}{since}.", Turn.WATCHING)
