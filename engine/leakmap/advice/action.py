"""One action for one DMA."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

FIND_BURST, RESTORE_PRESSURE = "find a running burst", "restore pressure"
DETECT, MANAGE_PRESSURE, REPAIR, RENEW = "detect leaks", "manage pressure", "repair faster", "renew mains"
METERS, CHECK, WATCH = "check meters and theft", "check the data", "keep watch"


class Range(NamedTuple):
    low: float
    likely: float
    high: float

    def times(self, factor: float) -> "Range":
        return Range(*(each * factor for each in self))

    def above(self, level: float) -> "Range":
        return Range(*(max(each - level, 0) for each in self))


UNKNOWN = Range(math.nan, math.nan, math.nan)


class Turn(IntEnum):
    """The order of a DMA's actions. Within a turn, the largest gain is first."""

    BURST = 0
    BAD_DATA = 1
    NO_SERVICE = 2
    SAVING = 3
    WEAK_SERVICE = 4
    MEASURING = 5
    DOUBTFUL_SAVING = 6
    UNPRICED_RENEWAL = 7
    WATCHING = 8
    DOES_NOT_PAY = 9


@dataclass(frozen=True)
class Action:
    name: str
    reason: str
    turn: Turn = Turn.SAVING
    saving: Range = UNKNOWN
    """In m³ a year."""
    bursts: Range = UNKNOWN
    """Avoided in a year."""
    value_year: float = math.nan
    cost: float = math.nan
    cost_year: float = math.nan
    length_m: float = math.nan
    asset_ids: str | None = None
