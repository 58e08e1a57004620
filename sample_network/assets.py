"""The utility's asset records: mains along the streets, and the houses they serve."""

from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from districts import SOURCE
from landscape import BY_NAME, CRS, ORIGIN, RIVER, Floats, curve
from streets import Streets

LONGEST_MAIN_STEPS = 12
SIZES_MM = ((2500, 350), (1200, 300), (600, 250), (300, 200), (90, 150), (0, 100))  # by connections downstream
BUILT_SHARE = 0.88  # of the plots
RENEWED_SHARE = 0.17  # of the streets laid before 1965


def lay_mains(streets: Streets) -> tuple[gpd.GeoDataFrame, dict[str, Floats]]:
    """One main from each junction to the next, long runs in parts, and the place of every node."""
    graph, xy = streets.graph, streets.xy + ORIGIN
    rows = []
    for street, vertices in enumerate(streets.vertices):
        stops = [i for i, vertex in enumerate(vertices) if graph.degree[vertex] != 2 or i in (0, len(vertices) - 1)]
        for first, last in pairwise(stops):
            parts = int(np.ceil((last - first) / LONGEST_MAIN_STEPS))
            for a, b in pairwise(np.linspace(first, last, parts + 1).round().astype(int)):
                line = shapely.LineString(xy[vertices[a : b + 1]]).simplify(0.15)
                rows.append((vertices[a], vertices[b], street, graph.edges[vertices[:2]]["main_road"], line))
    mains = gpd.GeoDataFrame(rows, columns=["start", "end", "street", "main_road", "geometry"], crs=CRS)
    names = {vertex: f"J{i:04d}" for i, vertex in enumerate(np.unique(mains[["start", "end"]]), 1)}
    mains = mains.assign(start=mains.start.map(names), end=mains.end.map(names))
    return mains, {name: xy[vertex] for vertex, name in names.items()}


def connect_houses(
    links: gpd.GeoDataFrame, dmas: gpd.GeoDataFrame, tower: str, rng: np.random.Generator
) -> gpd.GeoDataFrame:
    """Houses on both sides of each street. The geometry is the private pipe, from property line to meter."""
    rows = []
    for link in links[links.kind == "pipe"].itertuples():
        layout, line = BY_NAME[link.dma_id].layout, link.geometry
        for side in (1j, -1j):
            for plot in np.arange(rng.uniform(2, layout.frontage_m), line.length - 1, layout.frontage_m):
                along = np.clip(plot + rng.normal(0, 1.2), 1, line.length - 1)
                tap, ahead = (complex(*line.interpolate(at).coords[0]) for at in (along, along + 1))
                outward = side * (ahead - tap) / abs(ahead - tap)
                fence = tap + outward * rng.uniform(4.5, 5.5)
                meter = fence + outward * layout.garden_m * rng.uniform(0.6, 1.4)
                pipe = shapely.LineString(np.round([(fence.real, fence.imag), (meter.real, meter.imag)], 2))
                rows.append((link.Index, link.dma_id, link.start if along < line.length / 2 else link.end, pipe))
    houses = gpd.GeoDataFrame(rows, columns=["link", "dma_id", "junction", "geometry"], crs=CRS)
    built = (rng.random(len(houses)) < BUILT_SHARE) & (houses.junction != tower)
    houses = houses[built & _has_room(houses, links, dmas)].reset_index(drop=True)
    houses["connection_id"] = [f"C{i:05d}" for i in houses.index + 1]
    houses["use_l_day"] = rng.lognormal(np.log(340), 0.45, len(houses))
    return houses


def _has_room(houses: gpd.GeoDataFrame, links: gpd.GeoDataFrame, dmas: gpd.GeoDataFrame) -> np.ndarray:
    """Whether each house is inside its DMA, nearest to its own main, off the river bank and clear of the others."""
    pipes = houses.geometry.to_numpy()
    meters = shapely.get_point(pipes, -1)
    room = shapely.contains(dmas.set_index("dma_id").buffer(-2)[houses.dma_id].to_numpy(), pipes)
    for end in (shapely.get_point(pipes, 0), meters):
        room &= links.sindex.nearest(end, return_all=False)[1] == houses.link.to_numpy()
    room &= shapely.distance(meters, curve(ORIGIN + RIVER)) > 50
    room[KDTree(shapely.get_coordinates(meters)).query_pairs(7, output_type="ndarray")[:, 1]] = False
    return room


def size_mains(mains: gpd.GeoDataFrame, links: gpd.GeoDataFrame, houses: gpd.GeoDataFrame, tower: str) -> pd.Series:
    """Diameters in mm, by the houses that each main carries when the water keeps to the main roads."""
    graph = nx.Graph()
    for link in links[links.kind != "closed_valve"].itertuples():
        weight = link.geometry.length * (0.4 if mains.main_road[link.main] else 1)
        graph.add_edge(link.start, link.end, weight=weight, main=link.main)
    paths = nx.single_source_dijkstra_path(graph, SOURCE)
    carried = np.zeros(len(mains))
    for node, count in [*houses.junction.value_counts().items(), (tower, 100)]:
        carried[list({graph.edges[edge]["main"] for edge in pairwise(paths[node])})] += count
    sizes = pd.Series([next(size for least, size in SIZES_MM if count >= least) for count in carried])
    ends = pd.concat([mains.start, mains.end]).value_counts()
    sizes[(mains.end.map(ends) == 1) & (carried < 12)] = 80
    return sizes.mask(mains.main_road, sizes.clip(lower=150))


def date_mains(mains: gpd.GeoDataFrame, dma: dict[str, str], rng: np.random.Generator) -> pd.Series:
    """Install dates: a street is laid at one time, about when its quarter was built, unless it has been renewed."""
    dates = pd.Series(pd.NaT, index=mains.index, dtype="datetime64[s]")
    for (name, _), street in mains.groupby([mains.end.map(dma), "street"]):
        year = BY_NAME[name].built + np.clip(rng.normal(0, 7), -14, 12) - 10 * street.main_road.iloc[0]
        if year < 1965 and rng.random() < RENEWED_SHARE:
            year = rng.uniform(1975, 2022)
        dates[street.index] = pd.Timestamp(int(year), 1, 1) + pd.Timedelta(days=int(rng.integers(365)))
    return dates


def material(year: int, diameter_mm: int) -> str:
    if year < 1948:
        return "cast iron"
    if year < 1970:
        return "asbestos cement"
    if diameter_mm >= 200:
        return "ductile iron"
    return "PVC" if year < 1991 else "PE"
