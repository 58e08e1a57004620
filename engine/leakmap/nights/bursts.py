"""From steps up and down to bursts: those that still run, and those that were mended."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Floats
from leakmap.nights import rises
from leakmap.nights.rises import Steps

_WEEK = 7
_DIP_NIGHTS = 14
_SAME_SIZE = 0.3


@dataclass
class _Burst:
    start: int
    """NONE if no step began it: it is older than the series, or grew slowly."""
    m3_h: float
    end: int = NONE


def find_bursts(level: Floats, steps: Steps) -> pd.DataFrame:
    """A row for each: `dma`, its first night `start`, the first night without it `end`, and `m3_h`."""
    natural, rows = rises.without_steps(level, steps), []
    for dma in np.unique(steps.dma):
        own = steps.only(steps.dma == dma)
        bursts: list[_Burst] = []
        for night, size in zip(own.night, own.size, strict=True):
            (_rise if size > 0 else _fall)(bursts, night, abs(size))
        rows += [(dma, each.start, each.end, each.m3_h) for each in bursts if _holds(each, natural[dma])]
    types = {"dma": int, "start": int, "end": int, "m3_h": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _alike(one: float, other: float) -> bool:
    return abs(one - other) <= _SAME_SIZE * max(one, other)


def _rise(bursts: list[_Burst], night: int, size: float) -> None:
    """A rise that only ends a short dip is no burst, and that dip was no repair."""
    last = bursts[-1] if bursts else None
    if last and last.start == NONE and night - last.end <= _DIP_NIGHTS and _alike(last.m3_h, size):
        bursts.pop()
    else:
        bursts.append(_Burst(night, size))


def _fall(bursts: list[_Burst], night: int, size: float) -> None:
    """It ends the running burst of its own size; else the newest ones; and what is left over, one with no start."""
    running = [each for each in reversed(bursts) if each.end == NONE]
    nearest = min(running, key=lambda each: abs(each.m3_h - size), default=None)
    if nearest and _alike(nearest.m3_h, size):
        nearest.end = night
        return
    left = size
    if size * (1 - _SAME_SIZE) <= sum(each.m3_h for each in running):
        for each in running:
            if left > _SAME_SIZE * size and each.m3_h * (1 - _SAME_SIZE) <= left:
                each.end, left = night, left - each.m3_h
            elif left > _SAME_SIZE * size:  # a part of it
                bursts.append(_Burst(each.start, left, night))
                each.m3_h, left = each.m3_h - left, 0
    if left > _SAME_SIZE * size:
        bursts.append(_Burst(NONE, left, night))


def _holds(burst: _Burst, natural: Floats) -> bool:
    """Whether its last step has lasted. One whose half has ebbed away without a step was neither burst nor repair."""
    if burst.start != NONE and burst.end != NONE:
        return True
    since = natural[max(burst.start, burst.end) :]
    since = since[np.isfinite(since)]
    if burst.end == NONE:
        return bool(np.median(since[:_WEEK]) - np.median(since[-_WEEK:]) < burst.m3_h / 2)
    return bool(np.median(since[: 4 * _WEEK][-_WEEK:]) - np.median(since[:_WEEK]) < burst.m3_h / 2)
