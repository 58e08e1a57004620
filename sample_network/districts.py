"""Divide the mains into DMAs, draw their polygons, and place a meter or closed valve at every crossing."""

from itertools import combinations

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from landscape import CRS, ORIGIN, QUARTERS, Floats

FITTING_M = 2.0  # the length of the model's link for a meter, PRV or closed valve
SOURCE = "WORKS"


def assign_dmas(mains: gpd.GeoDataFrame, xy: dict[str, Floats]) -> dict[str, str]:
    """The DMA of each node: near its quarter's centre, in one piece, and with few mains to cut."""
    graph = nx.Graph()
    for main in mains.itertuples():
        graph.add_edge(main.start, main.end, capacity=round(1000 + 60_000 / main.geometry.length))
    cost = {q.name: {node: int(0.8 * np.hypot(*(xy[node] - ORIGIN - q.centre))) for node in graph} for q in QUARTERS}
    dma = {node: min(cost, key=lambda name: cost[name][node]) for node in graph}
    for one, other in combinations(cost, 2):
        pair = nx.Graph()
        pair.add_edges_from(e for e in graph.edges(data=True) if {dma[e[0]], dma[e[1]]} <= {one, other})
        nodes = list(pair)
        pair.add_edges_from((one, node, {"capacity": cost[other][node]}) for node in nodes)
        pair.add_edges_from((other, node, {"capacity": cost[one][node]}) for node in nodes)
        side = nx.minimum_cut(pair, one, other)[1][0]
        dma |= {node: one if node in side else other for node in nodes}
    pieces = [max(nx.connected_components(graph.subgraph(n for n in graph if dma[n] == q)), key=len) for q in cost]
    paths = nx.multi_source_dijkstra_path(graph, sorted(set().union(*pieces)))
    return {node: dma[paths[node][0]] for node in graph}


def draw_dmas(mains: gpd.GeoDataFrame, dma: dict[str, str]) -> gpd.GeoDataFrame:
    """Polygons whose shared edges run behind the houses, midway between the streets of two DMAs."""
    points, names = [], []
    for main in mains.itertuples():
        count = 2 * int(np.ceil(main.geometry.length / 16))
        points += list(shapely.line_interpolate_point(main.geometry, (np.arange(count) + 0.5) / count, normalized=True))
        names += [dma[main.start]] * (count // 2) + [dma[main.end]] * (count // 2)
    built_up = shapely.union_all(mains.buffer(170, resolution=4)).buffer(-120, quad_segs=4)
    outline = shapely.Polygon(built_up.exterior).simplify(9)
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=outline.buffer(500), ordered=True)
    rough = gpd.GeoDataFrame({"dma_id": names}, geometry=shapely.get_parts(cells)).dissolve("dma_id")
    rough.geometry = shapely.coverage_simplify(rough.geometry.to_numpy(), 22)
    edges = shapely.union_all([*rough.boundary, outline.exterior], grid_size=0.01)
    faces = gpd.GeoSeries(shapely.get_parts(shapely.polygonize(edges.geoms)))
    faces = faces[faces.representative_point().within(outline)]
    inside = faces.representative_point()
    polygons = [max(faces[inside.within(rough.geometry[q.name])], key=lambda face: face.area) for q in QUARTERS]
    return gpd.GeoDataFrame({"dma_id": [q.name for q in QUARTERS]}, geometry=polygons, crs=CRS)


def add_feed(mains: gpd.GeoDataFrame, dmas: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Carry the first main road on to the edge of the town, where the supply comes in."""
    last = mains[mains.street == 0].iloc[-1]
    before, tip = np.array(last.geometry.coords[-2:])
    ahead = tip + 50 * (tip - before) / np.hypot(*(tip - before))
    corners = shapely.get_coordinates(dmas.geometry[0])
    line = shapely.LineString([corners[np.hypot(*(corners - ahead).T).argmin()], tip])
    feed = {"start": SOURCE, "end": last.end, "street": 0, "main_road": True, "geometry": line}
    return pd.concat([gpd.GeoDataFrame([feed], crs=CRS), mains], ignore_index=True)


def cut_at_boundaries(
    mains: gpd.GeoDataFrame, dmas: gpd.GeoDataFrame, dma: dict[str, str]
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The model's links and the boundary points. A main that crosses a boundary becomes pipe, fitting, pipe."""
    polygons = dmas.set_index("dma_id").geometry
    inlets = _choose_inlets(mains, dma)
    links: list[tuple] = []
    boundaries: list[tuple] = []
    for main in mains.itertuples():
        start, end, line = main.start, main.end, main.geometry
        here, there = dma.get(start), dma[end]
        if here == there:
            if not polygons[there].contains(line):
                raise ValueError(f"{main.asset_id} leaves {there}. Choose another seed.")
            links.append((main.asset_id, main.Index, "pipe", start, end, there, there, line))
            continue
        if inlets.get(main.Index) == here and here is not None:  # a meter points into the DMA it feeds
            start, end, here, there, line = end, start, there, here, line.reverse()
        point = line.intersection(polygons[there].exterior)
        if point.geom_type != "Point":
            raise ValueError(f"{main.asset_id} does not cross the edge of {there} just once. Choose another seed.")
        kind, prefix = ("meter", "DM") if main.Index in inlets else ("closed_valve", "BV")
        name = f"{prefix}{1 + sum(other[1] == kind for other in boundaries):02d}"
        boundaries.append((name, kind, point))
        before, after = line.project(point) - FITTING_M / 2, line.project(point) + FITTING_M / 2
        if here is None:  # the feed starts on the boundary
            near, before = start, 0
        else:
            near = f"{name}A"
            links.append((f"{main.asset_id}A", main.Index, "pipe", start, near, here, here, substring(line, 0, before)))
        rest = substring(line, after, line.length)
        links.append((name, main.Index, kind, near, f"{name}B", here, there, substring(line, before, after)))
        links.append((f"{main.asset_id}B", main.Index, "pipe", f"{name}B", end, there, there, rest))
    columns = ["link_id", "main", "kind", "start", "end", "from_dma", "dma_id", "geometry"]
    return (
        gpd.GeoDataFrame(links, columns=columns, crs=CRS),
        gpd.GeoDataFrame(sorted(boundaries), columns=["boundary_id", "kind", "geometry"], crs=CRS),
    )


def _choose_inlets(mains: gpd.GeoDataFrame, dma: dict[str, str]) -> dict[int, str]:
    """The one main that feeds each DMA: the oldest street that comes from the DMA upstream."""
    inlets = {}
    for quarter in QUARTERS:
        sides = {quarter.name, quarter.fed_from}
        crossing = [main for main in mains.itertuples() if {dma.get(main.start), dma[main.end]} == sides]
        inlets[min(crossing, key=lambda main: main.street).Index] = quarter.name
    return inlets
