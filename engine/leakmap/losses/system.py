"""Several DMAs as one: summed losses over summed UARL, and never a mean of ILIs."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, sum_by
from leakmap.losses.balance import water_balance
from leakmap.losses.feeds import Feeds
from leakmap.losses.indicators import limits
from leakmap.losses.remarks import Remark
from leakmap.losses.rows import DAYS_WITHOUT_DATES, NEARLY_DAYS, Rows
from leakmap.losses.scored import KEYS, PERIOD, Scored

SYSTEM = "(system)"
"""The `dma_id` of the whole system."""
PASSES_ON = 0.5
"""A DMA that exports more than this share of its input is also scored with those that it feeds."""
_LONG_AGO = -10_000_000
_SIZES = {"mains_km": "mains_covered_pct", "connections": "connections_covered_pct"}


@dataclass(frozen=True)
class Outside:
    """What lies in no DMA."""

    rows: pd.DataFrame | None = None
    """Its balance, from a works meter."""
    sizes: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class System:
    scored: Scored
    """A row for each period. Its `code` is the same where the DMAs are."""
    about: pd.DataFrame
    remarks: list[Remark]
    group: Ints
    """For each row of the DMAs, the row here that includes it, or NONE."""


def same_periods(keys: pd.DataFrame) -> tuple[Ints, pd.DataFrame]:
    """Each row's period, and the periods in order of time. Dates within days of a more common period count as it."""
    days, first, exact = np.unique(_days(keys), axis=0, return_index=True, return_inverse=True)
    near, taken = _near_days(days), np.full(len(days), NONE)
    dmas = [set(codes) for _, codes in keys["code"].groupby(exact)]
    for period in np.argsort(-np.bincount(exact), kind="stable"):
        if taken[period] == NONE:
            taken[period], off = period, abs(days - days[period]).max(axis=1)
            close = np.flatnonzero((off <= near[period]) & (taken == NONE))
            for other in close[np.argsort(off[close], kind="stable")]:
                if dmas[period].isdisjoint(dmas[other]):
                    taken[other], dmas[period] = period, dmas[period] | dmas[other]
    kept, number = np.unique(taken, return_inverse=True)
    return number[exact], keys[PERIOD].iloc[first[kept]].reset_index(drop=True)


def whole_system(dmas: Scored, counts: Mask, feeds: Feeds, sizes: pd.DataFrame, outside: Outside) -> System:
    """Of the rows that count. `sizes` has the latest mains and connections of every DMA, by code."""
    rows = np.flatnonzero(counts & ~dmas.keys.duplicated(["code", *PERIOD], keep=False).to_numpy())
    members = dmas.take(rows)
    group, periods = same_periods(members.keys)
    size = len(periods)
    # A system of other DMAs is another system: only periods with the same ones are compared.
    which = pd.Series(pd.util.hash_array(members.code)).groupby(group).sum().factorize()[0]
    keys = periods.assign(dma_id=pd.Series([SYSTEM] * size, dtype="str"), code=which)[[*KEYS, "code"]]
    whole = _summed(members, group, keys, feeds)

    about = pd.concat([keys[KEYS].assign(dmas=np.bincount(group, minlength=size)), whole.sizes()], axis=1)
    for name, share in _SIZES.items():
        latest = sizes[name].fillna(0)
        others = latest.sum() - sum_by(group, latest[members.code].to_numpy(), size) + outside.sizes.get(name, 0)
        about[share] = (100 * about[name] / (about[name] + others.clip(0))).round(9)
    about = about.assign(**_losses_outside(outside.rows, periods))

    def some(which_rows: Mask) -> Mask:
        return sum_by(group, which_rows, size) > 0

    shifted = (_days(members.keys) != _days(periods)[group]).any(axis=1)
    remarks = [
        Remark(
            (about["dmas"] < len(sizes)).to_numpy(), f"Not all of the {len(sizes):,} DMAs have an ILI for this period."
        ),
        Remark(some(shifted), "Some DMAs' dates differ from these by days."),
        Remark(
            (about["dmas"] > 1).to_numpy() & some(members.figures.exported.value > 0),
            "System input and authorised consumption are net of exports.",
        ),
        Remark(some(members.figures.pipe_losses.value < 0), "It includes negative losses, which lower its ILI."),
    ]
    of_row = np.full(len(dmas), NONE)
    of_row[rows] = group
    return System(whole, about, remarks, of_row)


def with_those_fed(dmas: Scored, counts: Mask, feeds: Feeds) -> pd.DataFrame:
    """By row. Alone, a DMA that passes most of its water on has a small difference of large meters for losses."""
    rows, passes_on = np.flatnonzero(counts), dmas.figures.exported.value > PASSES_ON * dmas.figures.system_input.value
    frame = pd.DataFrame(
        np.nan, range(len(dmas)), ["fed_dmas", "with_fed_ili", "with_fed_ili_low", "with_fed_ili_high"]
    )
    if not (len(feeds.pairs) and passes_on.any()):
        return frame.astype({"fed_dmas": "Int64"})
    members = dmas.keys[["code"]].iloc[rows].assign(row=rows, period=same_periods(dmas.keys.iloc[rows])[0])
    members = members.drop_duplicates(["code", "period"], keep=False)
    heads = members[passes_on[members["row"]]]
    pairs = heads.merge(feeds.downstream(heads["code"].to_numpy(int)), left_on="code", right_on="feeder").merge(
        members, left_on=["fed", "period"], right_on=["code", "period"], suffixes=("_head", "")
    )
    pairs = pairs[pairs.duplicated("row_head", keep=False)]
    head, group = np.unique(pairs["row_head"].to_numpy(int), return_inverse=True)
    together = _summed(dmas.take(pairs["row"].to_numpy(int)), group, dmas.keys.iloc[head], feeds)
    frame.iloc[head] = np.column_stack([np.bincount(group) - 1, together.ili.value, *limits(together.figures)])
    return frame.astype({"fed_dmas": "Int64"})


def leading(system: pd.DataFrame, dmas: pd.DataFrame) -> pd.DataFrame:
    """The system's row, if any, for the period that is the latest of the most DMAs. `dmas` has their latest rows.

    One DMA that has a newer month must not stand for the system.
    """
    theirs, count = np.unique(_days(dmas[PERIOD][dmas["ili"].notna()]), axis=0, return_counts=True)
    ours = _days(system)
    votes = (abs(ours[:, None] - theirs).max(axis=2) <= _near_days(ours)[:, None]) @ count
    best = np.lexsort((ours[:, 1], votes))[-1:]
    return system.iloc[best[votes[best] > 0]]


def leading_system(system: pd.DataFrame, annual: pd.DataFrame | None, periods: pd.DataFrame) -> pd.DataFrame:
    """Of a result's tables: the system's latest twelve months, unless under half of the DMAs have a year."""
    order = periods.sort_values(["period_end", "period_start"], ascending=[True, False], na_position="first")
    latest = leading(system, order.dropna(subset="ili").drop_duplicates("dma_id", keep="last"))
    year = system.iloc[:0] if annual is None else annual[annual["dma_id"] == SYSTEM]
    return year if len(year) and 2 * year["dmas"].sum() > latest["dmas"].sum() else latest


def _days(keys: pd.DataFrame) -> Ints:
    """The first and last day of each row, as numbers. A year without dates comes before all others."""
    days = np.column_stack([keys[name].to_numpy("datetime64[D]") for name in PERIOD])
    return np.where(np.isnat(days), (_LONG_AGO, _LONG_AGO + DAYS_WITHOUT_DATES - 1), days.astype(int))


def _near_days(days: Ints) -> Floats:
    return np.asarray(np.minimum(NEARLY_DAYS, (days[:, 1] - days[:, 0] + 1) / 7))


def _summed(members: Scored, group: Ints, keys: pd.DataFrame, feeds: Feeds) -> Scored:
    size, f = len(keys), members.figures
    figures = f.summed(group, size, feeds.still_measured(f, members.code, group, size))
    return Scored(keys, figures, members.components.summed(group, size))


def _losses_outside(frame: pd.DataFrame | None, periods: pd.DataFrame) -> dict[str, Floats]:
    """Over each period, from the rows that cover nearly all of it."""
    value = margin = np.full(len(periods), np.nan)
    if frame is not None and len(frame):
        rows = Rows(frame.fillna({q.BILLED_METERED.name: 0}).reset_index(drop=True))
        losses = water_balance(rows).water_losses
        (start, end), (first, last) = _days(periods).T[:, :, None], _days(rows.frame).T
        shared = (np.minimum(end, last) - np.maximum(start, first) + 1).clip(0) * np.isfinite(losses.value + rows.days)
        covered = shared.sum(axis=1) / (end - start + 1).ravel()
        weight = np.nan_to_num(shared / rows.days) / np.where(abs(covered - 1) <= 0.1, covered, np.nan)[:, None]
        value, margin = weight @ np.nan_to_num(losses.value), weight @ np.nan_to_num(losses.margin)
    return {"outside_losses_m3": value, "outside_losses_margin_m3": margin}
