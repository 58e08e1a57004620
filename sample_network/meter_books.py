"""What the utility's meters show: customers' registers on staggered days, and the inlet meters day by day.

Both are the yearly balance spread over its days. Use follows the seasons, and leakage does not.
"""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd

from landscape import BY_NAME, Floats

FIRST, LAST = pd.Timestamp("2024-01-01"), pd.Timestamp("2025-12-31")
DAYS = pd.date_range("2023-01-01", "2026-12-31")  # registers are read on both sides of the two years
SWING = 0.1  # of the mean use, up in July and down in January
WEATHER = 0.015  # its standard deviation from day to day
QUARTERLY_SHARE = 0.25  # of the accounts; the rest are read twice a year
ROLLOVER_M3 = 10_000
ROLLOVERS, REPLACED, TWO_METERS = 12, 40, 25
GAPS = (  # the DMA whose inlet meter is silent, from when, and for how many days
    ("Ashcombe", "2025-04-15", 1),
    ("Old Market", "2024-10-13", 2),
    ("Kiln End", "2025-02-10", 6),
    ("Tanners Reach", "2025-08-19", 4),
    ("Fernlea", "2024-06-03", 5),
    ("Fernlea", "2025-11-02", 3),
)
USED = ["billed_metered_m3", "unbilled_unmetered_m3", "apparent_losses_m3"]


def number_accounts(count: int, rng: np.random.Generator) -> list[str]:
    return [f"A{number}" for number in 10_000 + rng.choice(90_000, count, replace=False)]


def share_by_day(rng: np.random.Generator) -> pd.Series:
    """Each day's share of its year's use."""
    season = 1 + SWING * np.cos(2 * np.pi * (DAYS.dayofyear - 198) / 365.25)
    use = pd.Series(season * rng.normal(1, WEATHER, len(DAYS)), DAYS)
    return use / use.groupby(DAYS.year).transform("sum")


def meter_table(links: gpd.GeoDataFrame) -> pd.DataFrame:
    meters = links[links.kind == "meter"].sort_values("link_id")
    return pd.DataFrame({"meter_id": meters.link_id, "from_dma": meters.from_dma, "to_dma": meters.dma_id})


def bulk_volumes(meters: pd.DataFrame, balance: pd.DataFrame, share: pd.Series) -> pd.DataFrame:
    """Whole cubic metres. With the days of its gaps, a meter's year sums to the balance's system input."""
    tables = []
    for meter in meters.itertuples():
        used = sum(_by_day(balance, name, USED) for name in BY_NAME if meter.to_dma in _supply_route(name))
        leaked = _by_day(balance, meter.to_dma, ["system_input_m3"]) - used
        passed = (used * share + leaked / (365 + DAYS.is_leap_year))[FIRST:LAST]
        volume = pd.Series(np.diff(passed.cumsum().round(), prepend=0).astype(int), passed.index)
        for name, first, days in GAPS:
            if name == meter.to_dma:
                volume = volume.drop(pd.date_range(first, periods=days))
        tables.append(pd.DataFrame({"meter_id": meter.meter_id, "date": volume.index, "volume_m3": volume}))
    return pd.concat(tables)


def readings(houses: pd.DataFrame, balance: pd.DataFrame, share: pd.Series, rng: np.random.Generator) -> pd.DataFrame:
    """Registers in whole cubic metres, as they stand when the day begins."""
    billed = {name: np.r_[0, (_by_day(balance, name, ["billed_metered_m3"]) * share).cumsum()] for name in BY_NAME}
    part = houses.use_l_day / houses.groupby("dma_id").use_l_day.transform("sum")
    odd = ["rollover"] * ROLLOVERS + ["replaced"] * REPLACED + ["two meters"] * TWO_METERS
    oddities = dict(zip(rng.choice(houses.index, len(odd), replace=False), odd, strict=True))
    serials = iter(10_000 + rng.permutation(90_000))
    rows = []
    for house in houses.itertuples():
        used = billed[house.dma_id] * part[house.Index]
        for days, register in _registers(used, _visits(rng), oddities.get(house.Index), rng):
            meter = f"W{next(serials)}"
            rows += [(house.account, meter, day, int(m3) % ROLLOVER_M3) for day, m3 in zip(days, register, strict=True)]
    table = pd.DataFrame(rows, columns=["account", "meter_id", "date", "reading_m3"])
    return table.assign(date=DAYS[table.date]).sort_values("account", kind="stable")


def _visits(rng: np.random.Generator) -> np.ndarray:
    """Places in DAYS, from the last visit before the two years to the first after them."""
    every = 365.25 / (4 if rng.random() < QUARTERLY_SHARE else 2)
    due = np.arange(rng.uniform(0, every), len(DAYS), every)
    days = (due + rng.integers(-5, 6, len(due))).astype(int)
    return days[(days <= DAYS.get_loc(FIRST)).sum() - 1 : (days <= DAYS.get_loc(LAST)).sum() + 1]


def _registers(
    used: Floats, visits: np.ndarray, oddity: str | None, rng: np.random.Generator
) -> list[tuple[np.ndarray, Floats]]:
    """The days and readings of each meter of one account."""
    start = rng.uniform(20, 2500)
    event = rng.choice(np.setdiff1d(np.arange(DAYS.get_loc(FIRST) + 30, DAYS.get_loc(LAST) - 30), visits))
    if oddity == "rollover":
        return [(visits, ROLLOVER_M3 - used[event] + used[visits])]
    if oddity == "replaced":  # the fitter reads both meters
        old, new = np.r_[visits[visits < event], event], np.r_[event, visits[visits > event]]
        return [(old, start + used[old]), (new, used[new] - used[event])]
    cuts = (0, rng.uniform(0.6, 0.85), 1) if oddity == "two meters" else (0, 1)
    return [(visits, (high - low) * (start + used[visits])) for low, high in pairwise(cuts)]


def _by_day(balance: pd.DataFrame, name: str, columns: list[str]) -> pd.Series:
    """The volume of each day's year. The year after the balance ends is like its last."""
    rows = balance.loc[name]
    yearly = rows[columns].sum(axis=1).set_axis(pd.to_datetime(rows.period_start))
    return yearly.reindex(DAYS, method="ffill")


def _supply_route(name: str | None) -> list[str]:
    """The DMA, and all that its water passes through."""
    return [name, *_supply_route(BY_NAME[name].fed_from)] if name else []
