"""Renewal: of the stretches that keep failing, or of mains whose leaks are too small to find."""

import math

from scipy.special import gammaincinv

from leakmap.advice.action import RENEW, Action, Range, Turn
from leakmap.advice.facts import Dma
from leakmap.failures.stretches import NEW_MAIN_PER_KM_YEAR, Renewal, Stretch

RENEWAL_YEARS = 20
"""A new main's cost is set against this many years of what it saves."""
_MOST_STRETCHES, _MOST_IDS = 3, 4


def renew(dma: Dma) -> Action | None:
    if dma.renewal and (dma.renewal.stretches or dma.renewal.everywhere):
        return _for_failures(dma, dma.renewal)
    s = dma.score
    if dma.ili.low > s.target_ili and s.lowest_ili_low > (s.ili + s.target_ili) / 2 and s.background_m3 > s.reported_m3:
        reason = (
            f"Detection alone could lower {dma.ili_text} only to {s.lowest_ili_low:.1f}: the rest is "
            "background leakage, which yields to lower pressure or to new mains and service lines."
        )
        return Action(RENEW, reason, Turn.UNPRICED_RENEWAL)
    return None


def _for_failures(dma: Dma, renewal: Renewal) -> Action:
    say, stretches = dma.say, renewal.stretches
    if not stretches:
        reason = (
            f"Its mains fail {say.rate(renewal.per_km_year)}, which is clearly high; give the mains to name stretches."
        )
        return Action(RENEW, reason, Turn.UNPRICED_RENEWAL)
    metres, count = sum(each.length_m for each in stretches), sum(each.failures for each in stretches)
    per_year = sum(each.per_year for each in stretches)
    spread = Range(gammaincinv(count, 0.025), count, gammaincinv(count + 1, 0.975))
    bursts = spread.times(per_year / count).above(NEW_MAIN_PER_KM_YEAR * metres / 1000)
    # Its part of the avoidable losses lies between its share of the length and its share of the failures.
    least, most = sorted((min(metres / 1000 / dma.score.mains_km, 1), count / renewal.failures))
    avoidable = dma.losses.above(dma.uarl)
    saving = Range(least * avoidable.low, (least + most) / 2 * avoidable.likely, most * avoidable.high)

    named = "; ".join(_described(each, dma, len(stretches) > 1) for each in stretches[:_MOST_STRETCHES])
    more = f"; and {len(stretches) - _MOST_STRETCHES} more" if len(stretches) > _MOST_STRETCHES else ""
    share = f"{count} of its {renewal.failures} failures in {renewal.years:.0f} years"
    reason = f"{say.length(metres)} of main had {share}: {named}{more}."
    value, cost = dma.worth(saving.likely, bursts.likely), dma.given.renewal_cost_per_km * metres / 1000
    turn = Turn.UNPRICED_RENEWAL if math.isnan(cost + value) else Turn.SAVING
    ids = ", ".join(dict.fromkeys(name for each in stretches for name in each.asset_ids))
    return Action(RENEW, reason, turn, saving, bursts, value, cost, cost / RENEWAL_YEARS, metres, ids)


def _described(stretch: Stretch, dma: Dma, with_size: bool) -> str:
    ids = ", ".join(stretch.asset_ids[:_MOST_IDS]) + f" and {len(stretch.asset_ids) - _MOST_IDS} more" * (
        len(stretch.asset_ids) > _MOST_IDS
    )
    return ids + f" ({dma.say.length(stretch.length_m)}, {stretch.failures} failures)" * with_size
