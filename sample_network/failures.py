"""Eight years of bursts: a background by material and age, and a few planted clusters."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from landscape import CRS, ORIGIN

DAYS = pd.date_range("2018-01-01", "2025-12-31")
RATES = {"cast iron": 0.30, "asbestos cement": 0.28, "PVC": 0.20, "ductile iron": 0.10, "PE": 0.08}  # per km-year at 50
AGEING_YEARS = 110  # the rate grows by a factor of e in this time
CLUSTERS = (((150, -90), 24), ((-800, 60), 20), ((330, 700), 18), ((800, -780), 16))  # place, expected extra bursts
CLUSTER_M = 300
RECORDED_SHARE = 0.7  # of bursts whose record names the main


def plant_clusters(mains: gpd.GeoDataFrame) -> pd.Series:
    """The cluster number of each main in a cluster: a connected stretch of about CLUSTER_M, older than the record."""
    old = mains[mains.install_date < DAYS[0]]
    graph = nx.Graph([(m.start, m.end, {"main": m.Index, "weight": m.geometry.length}) for m in old.itertuples()])
    clusters: dict[int, int] = {}
    for number, (place, _) in enumerate(CLUSTERS, 1):
        first = old.loc[old.distance(shapely.Point(ORIGIN + place)).idxmin()]
        reach, paths = nx.single_source_dijkstra(graph, first.start)
        path = paths[min(reach, key=lambda node: abs(reach[node] - CLUSTER_M))]
        clusters |= {graph.edges[edge]["main"]: number for edge in nx.utils.pairwise(path)}
    return pd.Series(clusters, name="cluster_id")


def draw_failures(mains: gpd.GeoDataFrame, clusters: pd.Series, rng: np.random.Generator) -> gpd.GeoDataFrame:
    planted = pd.Series(0.0, index=mains.index)
    for number, (_, expected) in enumerate(CLUSTERS, 1):
        lengths = mains.length[clusters.index[clusters == number]]
        planted[lengths.index] = expected * lengths / lengths.sum()
    season = 1 + 0.6 * np.cos(2 * np.pi * (DAYS.dayofyear.to_numpy() - 20) / 365.25)
    rows = []
    for main in mains.itertuples():
        age = (DAYS - main.install_date).days.to_numpy() / 365.25
        background = RATES[main.material] * np.exp((age - 50) / AGEING_YEARS) * main.geometry.length / 1000 / 365.25
        daily = (background + planted[main.Index] / len(DAYS)) * season * (age > 0)
        for day in DAYS.repeat(rng.poisson(daily)):
            spot = main.geometry.interpolate(rng.random(), normalized=True)
            point = shapely.Point(np.round(spot.coords[0] + rng.normal(0, 1.6, 2).clip(-3, 3), 2))
            asset_id = main.asset_id if rng.random() < RECORDED_SHARE else None
            rows.append((day, asset_id, main.material, main.diameter_mm, point))
    failures = gpd.GeoDataFrame(rows, columns=["date", "asset_id", "material", "diameter_mm", "geometry"], crs=CRS)
    failures = failures.sort_values("date", kind="stable", ignore_index=True)
    failures.insert(0, "failure_id", [f"F{i:04d}" for i in failures.index + 1])
    return failures
