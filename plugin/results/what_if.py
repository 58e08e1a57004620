"""A DMA's savings for another pressure or target, by the work list's formulas. `start` is its row of `what_if`."""

from __future__ import annotations

from typing import NamedTuple

from .saved import Row


class Range(NamedTuple):
    """In m³ a year."""

    low: float
    likely: float
    high: float


def by_pressure(start: Row, cut_m: float) -> Range:
    """L x (1 - ((P - cut) / P)^N1), with the low, likely and high value of each."""
    pressure_m, n1 = start["pressure_m"], (start["n1_low"], start["n1"], start["n1_high"])
    shares = (1 - (max(pressure_m - cut, 0) / pressure_m) ** n for cut, n in zip(_cuts(start, cut_m), n1))
    return Range(*(share * m3 for share, m3 in zip(shares, _losses(start))))


def by_detection(start: Row, target_ili: float) -> Range:
    """The share of the losses above the target that unreported bursts can be. Unless it is measured, none to all."""
    excess = Range(*(max(m3 - target_ili * start["uarl_m3_year"], 0) for m3 in _losses(start)))
    bounds = start["findable_low_m3_year"], start["findable_high_m3_year"]
    if None in bounds:
        least, most = 0.0, 1.0
    elif excess.likely:
        least, most = (min(max(m3, 0), excess.likely) / excess.likely for m3 in bounds)
    else:
        least, most = 0.0, float(bounds[1] > 0)
    return Range(least * excess.low, (least + most) / 2 * excess.likely, most * excess.high)


def together(start: Row, pressure: Range, detection: Range) -> float:
    """Lower pressure acts on what the survey leaves."""
    losses: float = start["losses_m3_year"]
    return losses - (losses - detection.likely) * (1 - pressure.likely / losses) if losses else 0.0


def _losses(start: Row) -> Range:
    return Range(start["losses_low_m3_year"], start["losses_m3_year"], start["losses_high_m3_year"])


def _cuts(start: Row, cut_m: float) -> tuple[float, float, float]:
    """What holds back the advised cut, such as a DMA that it feeds, holds back the low value of any other."""
    low, advised, high = start["cut_low_m"], start["cut_m"], start["cut_high_m"]
    if cut_m == advised:
        return low, advised, high
    return min(cut_m, low) if advised is not None and low < advised else cut_m, cut_m, cut_m
