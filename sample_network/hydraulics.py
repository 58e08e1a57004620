"""Write the town as an EPANET model and simulate a day of it."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import wntr

from districts import SOURCE
from landscape import BY_NAME, CRS, ORIGIN, elevation_m

PATTERN = (0.35, 0.25, 0.20, 0.20, 0.25, 0.50, 1.15, 1.80, 1.70, 1.35, 1.20, 1.10,
           1.15, 1.10, 1.00, 1.00, 1.15, 1.40, 1.60, 1.50, 1.30, 1.15, 0.95, 0.65)  # fmt: skip
ROUGHNESS = {"cast iron": 95, "asbestos cement": 130, "ductile iron": 125, "PVC": 140, "PE": 145}
SOURCE_ABOVE_TOWN_M = 27
TOWER_DEPTH_M = 5  # of its floor below the head of the source


@dataclass(frozen=True)
class Model:
    """What stays the same from year to year."""

    nodes: pd.DataFrame
    links: gpd.GeoDataFrame
    tower: str

    @property
    def junctions(self) -> pd.DataFrame:
        return self.nodes.drop([SOURCE, self.tower])


@dataclass(frozen=True)
class State:
    """What changes: demands in L/s and emitters in L/s per metre, by junction, and the tower's level at midnight."""

    demand: pd.Series
    emitter: pd.Series
    level_m: float


@dataclass(frozen=True)
class Day:
    """Means over 24 hours, and the extremes of pressure."""

    pressure_m: pd.Series
    flow_l_s: pd.Series
    pressure_range_m: tuple[float, float]
    last_level_m: float


def list_nodes(links: gpd.GeoDataFrame) -> pd.DataFrame:
    """The place, ground level and DMA of both ends of every link."""
    rows = {}
    for link in links.itertuples():
        rows[link.start] = (*link.geometry.coords[0], link.from_dma)
        rows[link.end] = (*link.geometry.coords[-1], link.dma_id)
    nodes = pd.DataFrame.from_dict(rows, orient="index", columns=["x", "y", "dma_id"]).sort_index()
    return nodes.assign(elevation_m=elevation_m(nodes[["x", "y"]].to_numpy() - ORIGIN).round(2))


def site_tower(nodes: pd.DataFrame, links: gpd.GeoDataFrame) -> str:
    """The highest dead end in the town."""
    ends = pd.concat([links.start, links.end]).value_counts().drop(SOURCE)
    return str(nodes.elevation_m[ends.index[ends == 1]].idxmax())


def static_head_m(nodes: pd.DataFrame, name: str) -> float:
    """What the utility knows without a model: the head of the nearest PRV upstream, else the reservoir's level."""
    quarter = BY_NAME[name]
    if quarter.prv_head_m or not quarter.fed_from:
        return float(quarter.prv_head_m or _source_head_m(nodes))
    return static_head_m(nodes, quarter.fed_from)


def _source_head_m(nodes: pd.DataFrame) -> int:
    return round(float(nodes.elevation_m.max()) + SOURCE_ABOVE_TOWN_M)


def inp_text(model: Model, state: State) -> str:
    nodes, links = model.nodes, model.links
    head = _source_head_m(nodes)
    pipes, valves, vertices = [], [], []
    for link in links.itertuples():
        ends, prv_head = f"{link.link_id} {link.start} {link.end}", BY_NAME[link.dma_id].prv_head_m
        if link.kind == "meter" and prv_head:
            valves.append(f"{ends} {link.diameter_mm} PRV {prv_head - nodes.elevation_m[link.end]:.0f} 0")
        else:
            status = "Closed" if link.kind == "closed_valve" else "Open"
            pipes.append(f"{ends} {link.geometry.length:.2f} {link.diameter_mm} {ROUGHNESS[link.material]} 0 {status}")
        vertices += [f"{link.link_id} {x:.2f} {y:.2f}" for x, y in shapely.get_coordinates(link.geometry)[1:-1]]
    sections = {
        "TITLE": ["LeakMap sample town (made up), 2025", f"Coordinates in {CRS}. Leakage is in the emitters."],
        "JUNCTIONS": [f"{n} {z:.2f} {state.demand[n]:.5f} DAY" for n, z in model.junctions.elevation_m.items()],
        "RESERVOIRS": [f"{SOURCE} {head}"],
        "TANKS": [f"{model.tower} {head - TOWER_DEPTH_M} {state.level_m:.4f} 0.5 {TOWER_DEPTH_M + 1} 10 0"],
        "PIPES": pipes,
        "VALVES": valves,
        "EMITTERS": [f"{node} {size:.8f}" for node, size in state.emitter[state.emitter > 0].items()],
        "PATTERNS": ["DAY " + " ".join(f"{factor:.2f}" for factor in row) for row in np.reshape(PATTERN, (4, 6))],
        "TIMES": ["Duration 24:00", "Hydraulic Timestep 1:00", "Pattern Timestep 1:00", "Report Timestep 1:00"],
        "OPTIONS": ["Units LPS", "Headloss H-W", "Emitter Exponent 1.0", "Accuracy 0.00001", "Pattern DAY"],
        "COORDINATES": [f"{node.Index} {node.x:.2f} {node.y:.2f}" for node in nodes.itertuples()],
        "VERTICES": vertices,
    }
    return "".join(f"[{name}]\n" + "\n".join(lines) + "\n\n" for name, lines in sections.items()) + "[END]\n"


def simulate(model: Model, state: State) -> Day:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "town.inp")
        path.write_text(inp_text(model, state))
        simulator = wntr.sim.EpanetSimulator(wntr.network.WaterNetworkModel(str(path)))
        results = simulator.run_sim(file_prefix=str(Path(folder, "run")), convergence_error=True)
        if "WARNING" in (report := Path(folder, "run.rpt").read_text()):
            raise ValueError(f"EPANET warns:\n{report}")
    pressure = results.node["pressure"].astype(float)
    hourly = pressure[model.junctions.index].iloc[:24]  # the row for 24:00 belongs to the next day
    return Day(
        pressure_m=hourly.mean(),
        flow_l_s=1000 * results.link["flowrate"].astype(float).iloc[:24].mean(),
        pressure_range_m=(hourly.min(axis=None), hourly.max(axis=None)),
        last_level_m=pressure[model.tower].iloc[24],
    )
