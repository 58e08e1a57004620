"""The twelve months up to each period's end. A month's ILI follows the billing cycle; a year's follows the leaks."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Floats, Ints, Mask, among, expand, sum_by
from leakmap.losses import lag
from leakmap.losses.rows import DAYS_WITHOUT_DATES, NEARLY_DAYS, Rows
from leakmap.losses.scored import Scored
from leakmap.losses.uncertain import Uncertain

LEAST_DAYS = 330
"""A year may lack one month."""
_STALE_DAYS = 186
_MEANS = ("mains_km", "connections", "private_pipe_km")
_APART = 10_000_000
"""In days, more than any two dates are."""


@dataclass(frozen=True)
class Years:
    scored: Scored
    """Those rows that end a year have the year here, and any other row is as it was."""
    whole: Mask
    """Which of them are years."""
    days: Floats
    """The days in each that have a result."""
    periods: Ints
    of_row: Ints
    """The year that stands for each row, or NONE. A row without an ILI takes that of a row shortly before."""

    @property
    def complete(self) -> Mask:
        return self.whole & (self.days >= DAYS_WITHOUT_DATES - NEARLY_DAYS)


def twelve_months(scored: Scored, rows: Rows, overlapping: Mask) -> Years:
    size, own = len(scored), np.arange(len(scored))
    versions = scored.keys.assign(ili=scored.ili.value).groupby(["code", "period_start", "period_end"], dropna=False)
    is_year = (abs(rows.days - DAYS_WITHOUT_DATES) <= NEARLY_DAYS) & scored.has_ili
    is_year &= (versions["ili"].transform("nunique") == 1).to_numpy()
    dated = scored.keys["period_end"].notna().to_numpy() & np.isfinite(rows.days)
    usable = scored.has_ili & dated & ~overlapping
    if not (usable & ~is_year).any():
        return Years(scored, is_year, rows.days, np.ones(size, int), np.where(is_year, own, NONE))

    first, last = (_day(scored, scored.keys[name]) for name in ("period_start", "period_end"))
    opens = _day(scored, scored.keys["period_end"] + pd.Timedelta(days=1) - pd.DateOffset(years=1))
    ordered = np.flatnonzero(usable)[np.argsort(last[usable])]
    group, member, weight = _members(ordered, ordered[~is_year[ordered]], opens, first, last)
    built = sum_by(group, weight * rows.days[member], size) >= LEAST_DAYS
    keep = built[group]
    group, member = (np.append(each[keep], own[~built]) for each in (group, member))
    weight = np.append(weight[keep], np.ones((~built).sum()))

    days = sum_by(group, weight * rows.days[member], size)
    adjoins = (group == np.roll(group, 1)) & (first[member] - np.roll(last[member], 1) == 1)
    years = _summed(scored, group, member, weight, rows.days[member] / days[group], adjoins)
    begins = pd.Series(np.where(weight < 1, opens[group], first[member])).groupby(group).min().to_numpy()
    start = scored.keys["period_end"] - pd.to_timedelta(np.where(built, last - begins, 0), "D")
    keys = scored.keys.assign(period_start=scored.keys["period_start"].mask(built, start))

    whole = is_year | built
    before = ordered[(np.searchsorted(last[ordered], last, "right") - 1).clip(0)]
    follows = ~scored.has_ili & dated & built[before] & (last >= last[before]) & (last - last[before] <= _STALE_DAYS)
    of_row = np.where(whole, own, np.where(follows, before, NONE))
    return Years(replace(years, keys=keys), whole, days, np.bincount(group, minlength=size), of_row)


def latest_rows(keys: pd.DataFrame) -> Mask:
    """Each DMA's last row. Of two that end on the same day, the longer is the later."""
    order = keys.sort_values(
        ["period_end", "period_start"], ascending=[True, False], na_position="first", kind="stable"
    )
    return among(order.drop_duplicates("code", keep="last").index.to_numpy(int), len(keys))


def over_twelve_months(dmas: pd.DataFrame, annual: pd.DataFrame | None) -> pd.DataFrame:
    """The DMAs' latest rows, with the figures of the year in place of the period's wherever there is a year."""
    days = ((dmas["period_end"] - dmas["period_start"]).dt.days + 1).fillna(DAYS_WITHOUT_DATES)
    dmas = pd.concat([dmas, days.rename("days")], axis=1)
    if annual is None or not (annual["periods"] > 1).any():
        return dmas
    year = annual.drop_duplicates("dma_id").set_index("dma_id").reindex(dmas["dma_id"]).set_axis(dmas.index)
    names, has_year = dmas.columns.intersection(year.columns).drop("notes"), dmas["annual_ili"].notna()
    chosen = pd.concat([year.loc[has_year, names], dmas.loc[~has_year, names]]).loc[dmas.index]
    return pd.concat([dmas.drop(columns=names), chosen], axis=1).copy()


def _day(scored: Scored, dates: pd.Series) -> Ints:
    """Numbers that sort by DMA, then by date."""
    return np.asarray(dates.fillna(pd.Timestamp(0)).to_numpy("datetime64[D]").astype(int) + scored.code * _APART)


def _members(ordered: Ints, closing: Ints, opens: Ints, first: Ints, last: Ints) -> tuple[Ints, Ints, Floats]:
    """For the year that each closing row ends: that row, each row in it, and the share of that which counts."""
    low, high = np.searchsorted(last[ordered], opens[closing]), np.searchsorted(last[ordered], last[closing], "right")
    index, step = expand(high - low)
    group, member = closing[index], ordered[low[index] + step]
    days, outside = last[member] - first[member] + 1, (opens[group] - first[member]).clip(0)
    near = np.minimum(NEARLY_DAYS, days / 2)
    weight = np.where(outside <= near, 1, np.where(days - outside <= near, 0, 1 - outside / days))
    return group[weight > 0], member[weight > 0], weight[weight > 0]


def _summed(scored: Scored, group: Ints, member: Ints, weight: Floats, share: Floats, adjoins: Mask) -> Scored:
    """Every error lasts through the year, except the lag's."""
    size = len(scored)

    def add(value: Uncertain, by: Floats) -> Uncertain:
        parts = value.take(member) * by
        total = parts.summed(group, size, ())
        if lag.LAG in parts.effects:
            total.effects[lag.LAG] = lag.joined(parts.effects[lag.LAG], group, size, adjoins)
        return total

    f = scored.figures
    means = {name: add(getattr(f, name), np.nan_to_num(weight * share, nan=1)) for name in _MEANS}
    components = scored.components.take(member, weight).summed(group, size)
    return Scored(
        scored.keys,
        replace(f.each(lambda value: add(value, weight)), **means),
        replace(components, basis=scored.components.basis),
    )
