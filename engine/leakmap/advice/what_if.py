"""What the savings of a DMA start from, so that a reader can redo them for another pressure or target."""

from collections.abc import Sequence

import pandas as pd

from leakmap.advice import leaks, pressure
from leakmap.advice.action import Action, Turn
from leakmap.advice.facts import Dma

_COLUMNS = (
    *("losses_low_m3_year", "losses_m3_year", "losses_high_m3_year", "uarl_m3_year", "target_ili"),
    *("findable_low_m3_year", "findable_high_m3_year", "pressure_m", "critical_pressure_m", "min_pressure_m"),
    *("cut_low_m", "cut_m", "cut_high_m", "n1_low", "n1", "n1_high", "real_losses_value_per_m3"),
)


def starting_points(dmas: Sequence[Dma], plans: Sequence[list[Action]]) -> pd.DataFrame:
    """A DMA whose losses are in doubt has no row, as it has no action that rests on them."""
    sound = [
        dma
        for dma, actions in zip(dmas, plans, strict=True)
        if dma.has_ili and all(action.turn is not Turn.BAD_DATA for action in actions)
    ]
    frame = pd.DataFrame(map(_numbers, sound), columns=list(_COLUMNS), dtype=float)
    frame.insert(0, "dma_id", pd.array([dma.score.dma_id for dma in sound], dtype="str"))
    return frame


def _numbers(dma: Dma) -> tuple[float, ...]:
    score, given = dma.score, dma.given
    return (
        *(*dma.losses, dma.uarl, score.target_ili),
        *(*leaks.findable(dma), score.pressure_m, given.critical_pressure_m, given.min_pressure_m),
        *(*pressure.cut_m(dma), *pressure.n1_of(dma), given.real_losses_value_per_m3),
    )
