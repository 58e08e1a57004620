"""A made-up city of any size, with DMAs whose wavy boundaries cut across its mains.

The plain one is a jittered lattice with no service lines and no model. The whole one is what a utility has.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import Delaunay

CRS = "EPSG:32630"
_ORIGIN = np.array([450_000, 5_700_000])
_BLOCK_M = 80
_BOUNDARY_STEP_M = 10
_LOOPS = 0.08
"""For each junction of the whole city."""

Layers = dict[str, tuple[dict[str, object], np.ndarray]]


def make_city(folder: Path, mains: int) -> None:
    """Writes city.gpkg and balance.csv."""
    random = np.random.default_rng(1)
    side = int(np.sqrt(mains / 1.6)) + 1
    index = np.arange(side * side).reshape(side, side)
    nodes = _BLOCK_M * (np.column_stack(np.divmod(index.ravel(), side)) + random.uniform(-0.25, 0.25, (side * side, 2)))
    streets = np.vstack(
        [np.column_stack([a.ravel(), b.ravel()]) for a, b in ((index[:-1], index[1:]), (index[:, :-1], index[:, 1:]))]
    )
    start, end = nodes[streets[np.sort(random.choice(len(streets), mains, replace=False))].T]
    vertices = _bent(start, end, random)
    layers = _layers(vertices, side * _BLOCK_M, random)
    points = _along(vertices, 4 * mains, random)[0] + random.normal(0, 8, (4 * mains, 2))
    _write(folder, layers | {"connections": ({"connection_id": np.arange(4 * mains)}, shapely.points(points))})
    names = layers["dmas"][0]["dma_id"]
    volumes = {"system_input_m3": random.integers(400_000, 500_000, mains // 500), "billed_metered_m3": 300_000}
    pd.DataFrame({"dma_id": names, **volumes, "pressure_m": 45}).to_csv(folder / "balance.csv", index=False)


def make_whole_city(folder: Path, mains: int) -> None:
    """Also writes city.inp, with a junction for every two mains. The balance is a year of months."""
    random, count = np.random.default_rng(1), mains // 2
    width_m = 1.9 * _BLOCK_M * np.sqrt(count)
    nodes = random.uniform(0, width_m, (count, 2))
    pipes = _few_loops(nodes, random)
    # The GIS has more pieces than the model has pipes.
    start, end = nodes[pipes.T]
    split = np.arange(len(pipes)) < mains - len(pipes)
    middle = (start + end) / 2 + random.normal(0, 0.05, (len(pipes), 2)) * np.hypot(*(end - start).T)[:, None]
    ends = np.vstack([start, middle[split]]), np.vstack([np.where(split[:, None], middle, end), end[split]])
    vertices = _bent(*ends, random)

    tap, across = _along(vertices, 4 * mains, random)
    house = tap + across * (random.uniform(6, 18, len(tap)) * random.choice([-1, 1], len(tap)))[:, None]
    ids: dict[str, object] = {"connection_id": np.arange(len(tap))}
    layers = _layers(vertices, width_m, random)
    services = {
        "connections": (ids, shapely.points(house)),
        "private_pipes": (ids, shapely.linestrings(np.stack([tap, house], 1))),
    }
    _write(folder, layers | services)
    (folder / "city.inp").write_text(_model(nodes + _ORIGIN, pipes, width_m))
    rows = pd.MultiIndex.from_product([layers["dmas"][0]["dma_id"], pd.period_range("2025-01", periods=12, freq="M")])
    volumes = {"system_input_m3": random.integers(33_000, 42_000, len(rows)), "billed_metered_m3": 25_000}
    pd.DataFrame(volumes, rows).to_csv(folder / "balance.csv", index_label=["dma_id", "month"])


def _few_loops(nodes: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Pairs of nodes: the shortest tree, and some of the other short streets."""
    corners = Delaunay(nodes).simplices
    pairs = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0)
    metres = np.hypot(*(nodes[pairs[:, 0]] - nodes[pairs[:, 1]]).T)
    tree = minimum_spanning_tree(coo_array((metres, pairs.T), (len(nodes),) * 2)).nonzero()
    in_tree = np.isin(pairs @ [len(nodes), 1], np.sort(np.column_stack(tree).astype(int)) @ [len(nodes), 1])
    loops = random.choice(np.flatnonzero(~in_tree & (metres < np.median(metres))), int(_LOOPS * len(nodes)), False)
    return np.vstack([pairs[in_tree], pairs[loops]])


def _model(nodes: np.ndarray, pipes: np.ndarray, width_m: float) -> str:
    """A reservoir for every 2,500 junctions, and mains wide enough for what they carry."""
    count, sources = len(nodes), range(0, len(nodes), 2500)
    links = np.vstack([pipes, [(count, source) for source in sources]])
    order, parent = breadth_first_order(coo_array((np.ones(len(links)), links.T), (count + 1,) * 2), count, False)
    fed = np.ones(count + 1)
    for node in order[:0:-1]:
        fed[parent[node]] += fed[node]
    millimetres = (12 * np.sqrt(fed[pipes].min(axis=1))).clip(100).round()
    metres = np.hypot(*(nodes[pipes[:, 0]] - nodes[pipes[:, 1]]).T).clip(1)
    ground = 20 + 10 * np.sin(nodes.sum(axis=1) * 9 / width_m)
    sections = {
        "JUNCTIONS": [f"J{n} {z:.1f} 0.05 day" for n, z in enumerate(ground)],
        "RESERVOIRS": [f"R{n} 70" for n in sources],
        "PIPES": [
            *(f"P{n} J{a} J{b} {metres[n]:.1f} {millimetres[n]:.0f} 120" for n, (a, b) in enumerate(pipes)),
            *(f"F{n} R{n} J{n} 10 800 120" for n in sources),
        ],
        "PATTERNS": ["day 0.4 0.6 1.6 1.2 1.4 0.8"],
        "TIMES": ["Duration 24", "Hydraulic Timestep 1", "Pattern Timestep 4"],
        "OPTIONS": ["Units LPS"],
        "COORDINATES": [
            *(f"J{n} {x:.2f} {y:.2f}" for n, (x, y) in enumerate(nodes)),
            *(f"R{n} {nodes[n, 0] + 5:.2f} {nodes[n, 1]:.2f}" for n in sources),
        ],
    }
    return "".join(f"[{name}]\n" + "\n".join(lines) + "\n" for name, lines in sections.items())


def _bent(start: np.ndarray, end: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Four vertices for each main."""
    vertices = start[:, None] + np.linspace(0, 1, 4)[:, None] * (end - start)[:, None]
    vertices[:, 1:3] += random.normal(0, 2, (len(start), 2, 2))
    return vertices


def _along(vertices: np.ndarray, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Places on the mains, and the direction across each."""
    start, change = vertices[:, :-1].reshape(-1, 2), np.diff(vertices, axis=1).reshape(-1, 2)
    metres = np.hypot(*change.T)
    part = random.choice(len(start), count, p=metres / metres.sum())
    return start[part] + random.random((count, 1)) * change[part], (change / metres[:, None])[part, ::-1] * [1, -1]


def _layers(vertices: np.ndarray, width_m: float, random: np.random.Generator) -> Layers:
    mains = len(vertices)
    dmas, failures = mains // 500, mains // 5
    extent = shapely.box(-200, -200, width_m + 200, width_m + 200)
    cells = shapely.voronoi_polygons(shapely.multipoints(random.uniform(0, width_m, (dmas, 2))), extend_to=extent)
    outlines = shapely.segmentize(shapely.intersection(shapely.get_parts(cells), extent), _BOUNDARY_STEP_M)
    wavy = shapely.transform(outlines, lambda xy: xy + 25 * np.sin(xy[:, ::-1] / 70))
    days = np.datetime64("2016-01-01") + random.integers(0, 3653, failures).astype("timedelta64[D]")
    bursts = _along(vertices, failures, random)[0] + random.normal(0, 2, (failures, 2))
    pipes: dict[str, object] = {
        "asset_id": np.arange(mains),
        "material": random.choice(["CI", "DI", "PVC", "PE"], mains),
        "diameter_mm": random.choice([100, 150, 200], mains),
    }
    return {
        "dmas": ({"dma_id": [f"DMA {n + 1}" for n in range(dmas)]}, shapely.make_valid(wavy, method="structure")),
        "mains": (pipes, shapely.linestrings(vertices)),
        "failures": ({"date": days.astype(str)}, shapely.points(bursts)),
    }


def _write(folder: Path, layers: Layers) -> None:
    for name, (columns, geometry) in layers.items():
        frame = gpd.GeoDataFrame(columns, geometry=shapely.transform(geometry, lambda xy: xy + _ORIGIN), crs=CRS)
        frame.to_file(folder / "city.gpkg", layer=name, use_arrow=True, dataset_options={"VERSION": "1.2"})
