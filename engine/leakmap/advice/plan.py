"""Every action that applies to a DMA, the best first."""

import math
from dataclasses import replace
from types import SimpleNamespace

from leakmap.advice import doubts, leaks, pressure
from leakmap.advice.action import DETECT, FIND_BURST, MANAGE_PRESSURE, METERS, RENEW, REPAIR, Action, Turn
from leakmap.advice.facts import Dma
from leakmap.advice.renewal import renew
from leakmap.advice.revenue import check_meters


def plan(dma: Dma) -> list[Action]:
    """While its losses are in doubt, only what does not rest on them is advised."""
    found = [leaks.find_burst(dma), pressure.restore_pressure(dma)]
    if blocked := doubts.bad_data(dma):
        unknown = dict.fromkeys(("ili", "ili_low", "ili_high"), math.nan)
        unscored = replace(dma, score=SimpleNamespace(**vars(dma.score) | unknown))
        return sorted(filter(None, [*found, blocked, renew(unscored)]), key=lambda action: action.turn)
    steps = (doubts.measure_better, leaks.detect, pressure.manage_pressure, leaks.repair_faster, renew, check_meters)
    actions = [_in_turn(each, dma) for each in (*found, *(step(dma) for step in steps)) if each]
    if all(action.turn > Turn.WATCHING for action in actions):
        actions.append(doubts.keep_watch(dma))
    priced = not any(math.isnan(each.value_year) for each in actions if each.saving.likely > 0)
    return sorted(actions, key=lambda action: (action.turn, -_gain(action, priced)))


def together_m3_year(dma: Dma, actions: list[Action]) -> float:
    """The real losses that all of them would save. Lower pressure acts on what the others leave."""
    saving = {each.name: each.saving.likely for each in actions if each.saving.likely > 0 and each.name != METERS}
    losses, burst = dma.losses.likely, saving.get(FIND_BURST, 0)
    if not saving.keys() - {FIND_BURST}:
        return burst if dma.has_ili or burst else math.nan
    # Renewal takes out some of the very leaks that the other two would.
    mended = max(saving.get(DETECT, 0) + saving.get(REPAIR, 0), saving.get(RENEW, 0))
    return burst + losses - max(losses - mended, 0) * (1 - saving.get(MANAGE_PRESSURE, 0) / losses)


def _in_turn(action: Action, dma: Dma) -> Action:
    if action.turn is Turn.SAVING and action.value_year < action.cost_year:
        return replace(action, turn=Turn.DOES_NOT_PAY, reason=f"{action.reason} At these prices it does not pay.")
    if action.turn is Turn.SAVING and action.name != METERS and not dma.losses.low > 0:
        return replace(action, turn=Turn.DOUBTFUL_SAVING)
    return action


def _gain(action: Action, priced: bool) -> float:
    gain = action.value_year - (action.cost_year if action.cost_year > 0 else 0) if priced else action.saving.likely
    return 0 if math.isnan(gain) else gain
