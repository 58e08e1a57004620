"""Give each year its leaks, and keep its books: the utility's water balance and the truth behind it."""

import geopandas as gpd
import numpy as np
import pandas as pd

from hydraulics import PATTERN, TOWER_DEPTH_M, Day, Model, State, simulate
from landscape import QUARTERS, YEARS

M3_DAY_PER_L_S = 86.4
USE_FACTOR = {2023: 0.985, 2024: 0.975, 2025: 1.0}
UNBILLED_SHARE = 0.008  # of the water that is used
LEAKINESS = {"cast iron": 3.0, "asbestos cement": 2.0, "PVC": 1.3, "ductile iron": 1.0, "PE": 0.5}
ROUNDS = 4  # enough for the ILIs to reach their targets and the tower to end the day as it began


def dma_sizes(links: gpd.GeoDataFrame, houses: gpd.GeoDataFrame) -> pd.DataFrame:
    """Lengths and counts. A boundary lies at the middle of its fitting, or at the start of the town's own meter."""
    sides = pd.concat([links.from_dma.fillna(links.dma_id), links.dma_id]).to_numpy()
    sizes = {
        "mains_km": pd.Series(np.tile(links.length / 2000, 2)).groupby(sides).sum(),
        "connections": houses.groupby("dma_id").size(),
        "private_pipe_km": houses.length.groupby(houses.dma_id).sum() / 1000,
    }
    return pd.DataFrame(sizes).loc[[quarter.name for quarter in QUARTERS]].rename_axis("dma_id")


def spread_leaks(model: Model, rng: np.random.Generator) -> pd.Series:
    """Each junction's share of its DMA's emitters: uneven, and larger on long mains of poor material."""
    pipes = model.links[model.links.kind == "pipe"]
    weight = pipes.length * pipes.material.map(LEAKINESS)
    share = weight.groupby(pipes.start).sum().add(weight.groupby(pipes.end).sum(), fill_value=0)
    share = share[model.junctions.index] * rng.lognormal(0, 1, len(model.junctions))
    return share / share.groupby(model.junctions.dma_id).transform("sum")


def settle_year(model: Model, houses: gpd.GeoDataFrame, leak_share: pd.Series, year: int) -> tuple[State, Day]:
    """Scale each DMA's emitters until the simulated day gives the ILI that its quarter asks for."""
    dma = model.junctions.dma_id
    use = houses.groupby("junction").use_l_day.sum().reindex(dma.index, fill_value=0)
    demand = (use * USE_FACTOR[year] / 86_400).round(5)
    target = pd.Series({quarter.name: quarter.target_ili[YEARS.index(year)] for quarter in QUARTERS})
    scale = target * _uarl_l_day(dma_sizes(model.links, houses), pressure_m=1.0) / 86_400
    level_m = TOWER_DEPTH_M - 0.5
    for _ in range(ROUNDS):
        state = State(demand, (leak_share * dma.map(scale)).round(8), round(level_m, 4))
        day = simulate(model, state)
        scale *= target / truth(model, houses, state, day, year).ili
        level_m = day.last_level_m
    return state, day


def truth(model: Model, houses: gpd.GeoDataFrame, state: State, day: Day, year: int) -> pd.DataFrame:
    table = dma_sizes(model.links, houses)
    table["pressure_m"] = houses.junction.map(day.pressure_m).groupby(houses.dma_id).mean()
    table["real_losses_m3"] = _m3((state.emitter * day.pressure_m).groupby(model.junctions.dma_id).sum(), year)
    table["uarl_m3"] = _m3(_uarl_l_day(table, table.pressure_m) / 86_400, year)
    table["ili"] = table.real_losses_m3 / table.uarl_m3
    table["ili_band"] = pd.cut(table.ili, [0, 2, 4, 8, np.inf], labels=list("ABCD"), right=False)
    return _dated(table, year)


def balance(model: Model, state: State, day: Day, year: int) -> pd.DataFrame:
    """What the meters show. The model's demand is all water used: billed, unbilled or missed by customers' meters."""
    meters = model.links[model.links.kind == "meter"]
    metered = _m3(meters.link_id.map(day.flow_l_s), year).round()
    used = _m3(state.demand.groupby(model.junctions.dma_id).sum() * np.mean(PATTERN), year).round()
    missed = pd.Series({quarter.name: 0.02 + 0.0003 * (2010 - quarter.built) for quarter in QUARTERS})
    unbilled, apparent = (used * UNBILLED_SHARE).round(), (used * missed).round()
    volumes = {
        "system_input_m3": metered.groupby(meters.dma_id).sum(),
        "exported_m3": metered.groupby(meters.from_dma).sum(),
        "billed_metered_m3": used - unbilled - apparent,
        "unbilled_unmetered_m3": unbilled,
        "apparent_losses_m3": apparent,
    }
    return _dated(pd.DataFrame(volumes).loc[missed.index].fillna(0).astype(int).rename_axis("dma_id"), year)


def _uarl_l_day(sizes: pd.DataFrame, pressure_m: pd.Series | float) -> pd.Series:
    return (18 * sizes.mains_km + 0.8 * sizes.connections + 25 * sizes.private_pipe_km) * pressure_m


def _m3(flow_l_s: pd.Series, year: int) -> pd.Series:
    return flow_l_s * M3_DAY_PER_L_S * pd.Timestamp(year, 12, 31).dayofyear


def _dated(table: pd.DataFrame, year: int) -> pd.DataFrame:
    dated = table.assign(period_start=f"{year}-01-01", period_end=f"{year}-12-31")
    return dated[["period_start", "period_end", *table]]
