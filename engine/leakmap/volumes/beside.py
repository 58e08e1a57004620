"""A balance table beside the readings. It adds what they lack, pro-rated where its periods differ."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, sum_by
from leakmap.findings import Kind
from leakmap.journal import Journal
from leakmap.volumes import lag
from leakmap.volumes.billed import SHARED_LIMIT
from leakmap.volumes.periods import Periods
from leakmap.volumes.spans import ratio

ENOUGH_PCT = 50
"""With less of a volume read, the table's takes its place."""
INPUTS = (q.SYSTEM_INPUT, *q.SOURCES)
BILLED = (q.BILLED_METERED, q.BILLED_UNMETERED)
_AMOUNTS = {each.name for each in (*q.VOLUMES, q.UNREAD, q.RUNNING_COST)}
_OF_ITS_OWN_DAYS = {each.name for each in (*INPUTS, q.EXPORTED, q.BILLED_METERED, q.REAL_LOSSES)}
"""These are never taken from another period."""
_SIDES = (
    (q.SYSTEM_INPUT, INPUTS, q.INPUT_COVERAGE, ()),
    (q.BILLED_METERED, (q.BILLED_METERED,), q.BILLED_COVERAGE, (q.UNREAD, q.LAG_MARGIN)),
)


def days_of(table: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each row's start and end, NaN where it has none."""
    start, end = ((table[name] - pd.Timestamp(0)).dt.days.to_numpy(float) for name in ("period_start", "period_end"))
    return start, end + 1


def has_any(rows: pd.DataFrame, *roles: q.Quantity) -> Mask:
    return np.asarray(rows[[role.name for role in roles]].notna().any(axis=1).to_numpy())


def pro_rated(table: pd.DataFrame, periods: Periods) -> pd.DataFrame:
    """The table's values for each of the periods. `table` has each row's `code`.

    An amount is the daily rate of the rows that overlap the period, times its days. Any other value is their mean.
    Where none overlaps, the nearest stands in. A row without dates stands for 365 days, and overlaps every period.
    """
    start, end = days_of(table)
    undated = np.isnan(start) & np.isnan(end)
    usable = np.flatnonzero(undated | (start < end))
    pairs = (
        pd.DataFrame({"code": periods.dma})
        .reset_index()
        .merge(table[["code"]].assign(own=range(len(table))).iloc[usable])
    )
    row, own, size = pairs["index"].to_numpy(), pairs["own"].to_numpy(), len(periods)
    length = np.where(undated, lag.YEAR_DAYS, end - start)[own]
    overlap = np.fmin(end[own], periods.end[row]) - np.fmax(start[own], periods.start[row])
    exact = (overlap == length) & (overlap == periods.days[row]) & ~undated[own]

    frame = pd.DataFrame(np.nan, range(size), [each.name for each in q.BALANCE_NUMBERS])
    extras = {}
    for name in (name for name in frame if table[name].notna().any()):
        value = table[name].to_numpy(float)[own]
        given = ~np.isnan(value)
        weight = np.where(sum_by(row, given & exact, size)[row] > 0, exact, 1) * overlap.clip(0) * given
        covered = sum_by(row, weight, size)
        if name == q.PERIOD_FAILURES.name:  # a count belongs to its own period
            weight = weight * exact
        elif name not in _OF_ITS_OWN_DAYS:
            weight = np.where(covered[row] > 0, weight, _nearest(row, np.where(given, overlap, np.nan)))
        per = periods.days[row] / length if name in _AMOUNTS else 1
        frame[name] = ratio(sum_by(row, weight * np.nan_to_num(value) * per, size), sum_by(row, weight, size))
        if name in _OF_ITS_OWN_DAYS:
            # What a longer period's mean misses of the season, and what was scaled up for days that it lacks.
            share = (covered / periods.days).clip(0, 1)
            blur = abs(np.sinc(periods.days[row] / lag.YEAR_DAYS) - np.sinc(length / lag.YEAR_DAYS)) * (
                overlap < length
            )
            season = lag.USUAL_SWING * ratio(sum_by(row, weight * blur, size), covered, 0)
            extras[f"{name}_share"], extras[f"{name}_limit"] = share, np.hypot(season, SHARED_LIMIT * (1 - share))
    fed_by = table.groupby("code")["fed_by"].last().reindex(periods.dma).reset_index(drop=True)
    return pd.concat([frame, pd.DataFrame(extras, frame.index), fed_by], axis=1)


def merged(
    metered: pd.DataFrame, stated: pd.DataFrame, margins_pct: Mapping[q.Quantity, float], journal: Journal
) -> pd.DataFrame:
    """Both have a row for each period. What was read wins, unless too little was."""
    rows, stated, wins = metered.copy(), stated.copy(), {}
    for role, given_as, coverage, others in _SIDES:
        given = has_any(stated, *given_as)
        wins[role] = rows[role.name].notna().to_numpy() & (~given | (rows[coverage.name] >= ENOUGH_PCT).to_numpy())
        if both := (wins[role] & given).sum():
            journal.assume(f"In {both:,} rows, the balance table also gives {role.name}. The readings' was used.")
        stated.loc[wins[role], [each.name for each in (*given_as, coverage, *others)]] = np.nan
        taken = given & ~wins[role]
        rows.loc[taken, [each.name for each in (role, role.margin, coverage, *others)]] = np.nan
        shares = stated.filter([f"{each.name}_share" for each in given_as]).max(axis=1)
        stated.loc[taken, coverage.name] = stated[coverage.name].fillna(100) * shares
        if role is q.SYSTEM_INPUT:
            rows.loc[taken & stated[q.EXPORTED.name].notna(), [q.EXPORTED.name, q.EXPORTED.margin.name]] = np.nan
    is_metered = wins[q.SYSTEM_INPUT] | wins[q.BILLED_METERED]
    for role in (q.SYSTEM_INPUT, q.EXPORTED, q.BILLED_METERED):
        read, own = rows[role.name].notna(), stated[role.margin.name]
        rows.loc[read & own.notna(), role.margin.name] = np.hypot(own, rows.get(f"{role.stem}_gap_pct", 0))
        limit = 100 * stated.get(f"{role.name}_limit", 0 * own)
        stated.loc[~read & is_metered & (limit > 1e-9), role.margin.name] = np.hypot(
            own.fillna(margins_pct[role]), limit
        )
    complete = wins[q.SYSTEM_INPUT] & wins[q.BILLED_METERED]
    if (complete & stated[q.REAL_LOSSES.name].notna()).any():
        detail = "Its real_losses_m3 was not used where the readings give the whole balance."
        journal.find(Kind.unused_column, "balance", "the balance table", detail)
        stated.loc[complete, [q.REAL_LOSSES.name, q.REAL_LOSSES.margin.name]] = np.nan
    rows[q.BILLED_UNMETERED.name] = stated[q.BILLED_UNMETERED.name].fillna(rows[q.BILLED_UNMETERED.name])
    journal.assume(
        "The balance table adds what the readings lack, pro-rated by days, or else from its nearest period. Its input "
        f"or billed use counts where under {ENOUGH_PCT} % was read, and its unmetered use in place of an allowance."
    )
    return rows.fillna(stated[[each.name for each in (*q.BALANCE_NUMBERS, q.FED_BY)]])


def standing_alone(table: pd.DataFrame, periods: Periods) -> Mask:
    """The table's rows that stay as they are: of DMAs that have no other, or whole balances of other periods."""
    start, end = days_of(table)
    reach = pd.DataFrame(vars(periods)).groupby("dma").agg({"start": "min", "end": "max"}).reindex(table["code"])
    apart = (end <= reach["start"].to_numpy()) | (start >= reach["end"].to_numpy())
    whole = (has_any(table, *INPUTS) & has_any(table, *BILLED)) | has_any(table, q.REAL_LOSSES)
    faulty = (np.isnan(start) != np.isnan(end)) | (start >= end)
    return np.asarray(reach["start"].isna().to_numpy() | (table["code"] == NONE) | (apart & whole) | faulty)


def _nearest(row: Ints, overlap: Floats) -> Mask:
    return np.asarray(overlap == pd.Series(overlap).groupby(row).transform("max").to_numpy())
