"""Whether night use can be the allowance.

A leak lifts every hour alike, so the swing from the night to the day's mean is all use, however leaky the DMA is.
Set against the allowance, that swing shows customers who store water, and connections that serve many homes.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Mask
from leakmap.losses.rows import Rows
from leakmap.nights.leakage import Allowance, night_use
from leakmap.nights.minimum import Window, around, mean_known, minimum_night_flow
from leakmap.options.jobs import HOUSEHOLD_L_H, PERSON_L_H

NIGHT_SHARE, MOST_NIGHT_SHARE = 0.08, 0.24
"""Night use as a share of the mean use: 1.7 l/h is 8 % of 510 litres a day."""
LITTLE_USE, HEAVY_USE = 6, 25
"""The mean use, in allowances: 245 and 1,020 litres a day for a property."""
FLAT_NIGHT_SHARE, LATE_NIGHT_SHARE = 0.6, 0.35
LATE_H = 13.25
"""Homes without tanks centre their use about 11 hours after the middle of the night."""
BILLED_MARGIN_PCT, OTHER_SEASON_MARGIN_PCT = 10, 25
"""Billing misses what meters miss, and a series that does not cover its period may be of another season."""
_MODEST_USE = 9
_COVERED = 0.8
_TROUGH_SHARE = 0.1


@dataclass(frozen=True)
class Day:
    """By DMA, a mean day while it is supplied, in m³/h."""

    mean: Floats
    night: Floats
    lowest: Floats
    busiest_after_h: Floats
    """From the middle of the night to the crest of the day's wave."""

    @classmethod
    def of(cls, flows: Floats, night: Window) -> "Day":
        profile = mean_known(flows, axis=1)[:, None]
        at_night, lowest = (minimum_night_flow(profile, hours)[:, 0] for hours in (night, (0, 24)))
        mean, steps = mean_known(profile[:, 0]), flows.shape[2]
        turn = np.exp(2j * np.pi * ((np.arange(steps) + 0.5) / steps - sum(night) / 48))
        wave = (np.nan_to_num(profile[:, 0] - mean[:, None]) * turn).sum(axis=1)
        return cls(mean, at_night, lowest, np.angle(wave) * 12 / np.pi % 24)


@dataclass(frozen=True)
class Billed:
    """By DMA: the mean use that the bills give, and the night use that is left when the day's swing is taken off."""

    m3_h: Floats
    at_night_m3_h: Floats
    margin_m3_h: Floats
    too_much: Mask
    """More is billed than flows in, so the bills were not used."""


@dataclass(frozen=True)
class Use:
    """By DMA. The masks say what was found."""

    m3_h: Floats
    """NaN where it cannot be told."""
    margin_pct: Floats
    from_bills: Mask
    from_swing: Mask
    widened: Mask
    may_store: Mask
    bills_unused: Mask
    few_hours: Mask
    stored: Mask
    not_lowest: Mask
    heavy: Mask

    @property
    def is_allowance(self) -> Mask:
        """Or as stated. Other night use is so large that its drift would pass for a rate of rise."""
        return ~(self.untold | self.from_bills | self.from_swing)

    @property
    def untold(self) -> Mask:
        return self.few_hours | self.stored | self.not_lowest | self.heavy


def billed_use(
    zones: pd.DataFrame, days: np.ndarray, flows: Floats, night: Window, supplied: Floats, factor: Floats
) -> Billed:
    """`supplied` is the share of the time with water. Known apparent losses are use as well."""
    rows = Rows(zones)
    volume = np.nansum([rows[each] for each in (*q.CONSUMPTION, q.APPARENT_LOSSES)], axis=0)
    has_bills = rows.given(q.BILLED_METERED, q.BILLED_UNMETERED) & (volume > 0)
    m3_h = np.where(has_bills, volume / rows.days / 24 / supplied, np.nan)
    start, end = (zones[name].to_numpy("datetime64[D]")[:, None] for name in ("period_start", "period_end"))
    shared = ~(days < start) & ~(days > end)
    covered = (shared & np.isfinite(flows).any(axis=2)).sum(axis=1) >= _COVERED * rows.days * supplied
    day = Day.of(np.where((shared | ~covered[:, None])[has_bills, :, None], flows[has_bills], np.nan), night)
    mean, at_night = np.full((2, len(zones)), np.nan)
    mean[has_bills], at_night[has_bills] = day.mean, day.night
    margin = m3_h * np.where(covered, BILLED_MARGIN_PCT, OTHER_SEASON_MARGIN_PCT) / 100
    too_much = m3_h - margin > mean
    m3_h[too_much] = np.nan
    return Billed(m3_h, at_night - (mean - m3_h) * 24 / factor, margin, too_much)


def on_some_nights(nightly: Floats, outage: Mask) -> Floats:
    """By DMA: how far its nights lie above the quiet ones of their weeks. A leak takes no nights off."""
    quiet = np.sort(around(nightly, 3, 3), axis=-1)[..., 1]
    return mean_known(np.where(outage, np.nan, nightly) - quiet)


def judge(
    zones: pd.DataFrame,
    allowance: Allowance,
    day: Day,
    billed: Billed,
    erratic_m3_h: Floats,
    unavoidable_m3_h: Floats,
    few_hours: Mask,
) -> Use:
    """A night use that the table states is never questioned."""
    allowed, usual = allowance.night_use_m3_h, night_use(zones, HOUSEHOLD_L_H.default, PERSON_L_H.default)[0]
    is_open = ~(zones[q.NIGHT_USE.name] >= 0).to_numpy() & np.isfinite(allowed) & (day.night > 0)
    seasonal = allowance.seasonal_m3_h.mean(axis=1)
    night, has_bills = day.night - seasonal, np.isfinite(billed.m3_h)
    mean_use = np.where(has_bills, billed.m3_h, day.mean - (night - allowed) * allowance.factor / 24)
    typical, above_trough = NIGHT_SHARE * mean_use, night - day.lowest

    few_hours = is_open & few_hours
    is_open &= ~few_hours
    heavy = is_open & (mean_use > HEAVY_USE * np.maximum(allowed, usual))
    not_lowest = is_open & (above_trough > np.maximum(np.maximum(allowed, typical), _TROUGH_SHARE * night))
    flat = is_open & ~has_bills & (night > FLAT_NIGHT_SHARE * day.mean)
    # Tanks that refill slowly leave more of a swing, but hours late.
    late = is_open & ~has_bills & (day.busiest_after_h > LATE_H) & (night > LATE_NIGHT_SHARE * day.mean)
    stored = ((flat & (mean_use < LITTLE_USE * usual)) | late) & ~not_lowest

    own_margin = allowed * allowance.night_use_margin_pct / 100
    by_bills = billed.at_night_m3_h - seasonal
    from_bills = (
        is_open & has_bills & (heavy | not_lowest | (by_bills - allowed > np.hypot(billed.margin_m3_h, own_margin)))
    )
    not_lowest &= ~from_bills
    heavy &= ~from_bills & ~not_lowest & ~stored
    from_swing = heavy & (night > MOST_NIGHT_SHARE * mean_use + np.nan_to_num(unavoidable_m3_h))
    heavy &= ~from_swing

    use = np.select([from_bills, from_swing], [np.maximum(by_bills, typical), typical], allowed)
    margin = np.select(
        [from_bills, from_swing], [billed.margin_m3_h, (MOST_NIGHT_SHARE - NIGHT_SHARE) * mean_use], own_margin
    )
    erratic = np.where(erratic_m3_h > np.maximum(use, 2 * _TROUGH_SHARE * night), erratic_m3_h, 0)
    doubt = np.fmax.reduce([typical - use, by_bills - use, above_trough * ~from_bills, erratic])
    untold = few_hours | stored | not_lowest | heavy
    widened = is_open & ~untold & (doubt > margin)
    margin = np.where(widened, doubt, margin)
    return Use(
        m3_h=np.where(untold, np.nan, use),
        margin_pct=np.where(use > 0, 100 * margin / np.where(use > 0, use, 1), 0),
        from_bills=from_bills,
        from_swing=from_swing,
        widened=widened,
        may_store=flat & ~untold & (mean_use < _MODEST_USE * usual),
        bills_unused=is_open & billed.too_much,
        few_hours=few_hours,
        stored=stored,
        not_lowest=not_lowest,
        heavy=heavy,
    )
