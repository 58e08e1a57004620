"""What a map needs to go through time: the figures that led at each date, and the change between two dates."""

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Ints, Mask
from leakmap.losses.indicators import indicators
from leakmap.losses.scored import KEYS, PERIOD, Scored
from leakmap.losses.system import same_periods
from leakmap.losses.trends import between
from leakmap.losses.years import Years
from leakmap.settings import Settings

MOST_PAIRS = 50_000
"""Beyond this, a date is compared only with the one before, the one a year before, and the last."""
_FIGURES = (
    *("ili", "ili_low", "ili_high", "ili_band", "band_certain", "indicative", "system_input_m3", "exported_m3"),
    *("nrw_m3", "nrw_supplied_pct", "water_losses_m3", "apparent_losses_m3", "real_losses_m3"),
    *("real_losses_l_conn_day", "uarl_m3"),
)


def over_time(periods: Scored, years: Years, overlapping: Mask, method: Settings) -> dict[str, pd.DataFrame]:
    """The tables `timeline` and `changes`, if there are two dates or more."""
    steps = _steps(periods)
    if steps["as_of"].nunique() < 2:
        return {}
    row = steps["row"].to_numpy(int)
    leading = years.scored.take(np.where(years.of_row == NONE, np.arange(len(periods)), years.of_row)[row])
    figures = pd.concat([indicators(leading.figures, method)[list(_FIGURES)], leading.sizes()], axis=1)
    timeline = pd.concat([leading.keys[KEYS], figures], axis=1)
    timeline.insert(1, "as_of", steps["as_of"])
    timeline["connections"] = timeline["connections"].clip(upper=2.0**62).round().astype("Int64")
    return {"timeline": timeline, "changes": _changes(steps[(periods.has_ili & ~overlapping)[row]], periods, years)}


def _steps(periods: Scored) -> pd.DataFrame:
    """Each DMA's row at each date. The longer of two periods stands; of two that differ only in their ILI, neither."""
    keys = periods.keys.assign(row=np.arange(len(periods)), ili=periods.ili.value).dropna(subset=PERIOD)
    keys = keys.drop_duplicates(["code", *PERIOD, "ili"]).reset_index(drop=True)
    if keys.empty:
        return keys.assign(as_of=keys["period_end"])
    group, common = same_periods(keys)
    keys = keys.assign(
        as_of=common["period_end"].array[group], contested=keys.duplicated(["code", *PERIOD], keep=False)
    )
    keys = keys.sort_values(["as_of", "period_start"], kind="stable").drop_duplicates(["code", "as_of"])
    return keys.loc[~keys["contested"], ["code", "as_of", "row"]].reset_index(drop=True)


def _changes(steps: pd.DataFrame, periods: Scored, years: Years) -> pd.DataFrame:
    """Twelve months are compared with twelve months. Where either date lacks them, the two periods are."""
    pairs = _pairs(steps)
    first, last = (pairs[name].to_numpy(int) for name in ("row_from", "row"))
    by_years = years.whole[first] & years.whole[last]
    parts = [
        _compared(scored, first[which], last[which]).set_axis(np.flatnonzero(which))
        for scored, which in ((years.scored, by_years), (periods, ~by_years))
    ]
    changes = pd.concat(parts).sort_index().reset_index(drop=True)
    changes.insert(1, "as_of", pairs["as_of"])
    changes.insert(1, "since", pairs["since"])
    return changes


def _pairs(steps: pd.DataFrame) -> pd.DataFrame:
    dates = steps["as_of"].drop_duplicates().sort_values().array
    earlier, later = np.triu_indices(len(dates), 1)
    count = steps["code"].value_counts()
    if (count * (count - 1) / 2).sum() > MOST_PAIRS:
        a_year = abs((dates[later] - dates[earlier]).days - 365) <= 3
        kept = (later == earlier + 1) | (later == len(dates) - 1) | a_year
        earlier, later = earlier[kept], later[kept]
    before = steps.rename(columns={"as_of": "since", "row": "row_from"})
    wanted = pd.DataFrame({"since": dates[earlier], "as_of": dates[later]})
    return wanted.merge(before, on="since").merge(steps, on=["code", "as_of"])


def _compared(scored: Scored, first: Ints, last: Ints) -> pd.DataFrame:
    before, after = (scored.keys.iloc[rows].reset_index(drop=True) for rows in (first, last))
    ends = {
        "dma_id": after["dma_id"],
        "earlier_start": before["period_start"],
        "earlier_end": before["period_end"],
        **{name: after[name] for name in PERIOD},
        "ili_first": scored.ili.value[first],
        "ili_last": scored.ili.value[last],
    }
    return pd.concat([pd.DataFrame(ends), between(scored, first, last)], axis=1)
