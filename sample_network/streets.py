"""Grow the streets: main roads first, then through streets, side streets and closes in the room that is left."""

from itertools import pairwise

import networkx as nx
import numpy as np
import shapely
from scipy.spatial import KDTree

from landscape import MAIN_ROADS, STEP_M, Floats, Layout, building_land, curve, nearest_quarter

# Attempts, multiple of the layout's gap, and shortest and longest street in metres.
ROUNDS = ((2500, 2.2, 260, 900), (5000, 1.3, 130, 620), (8000, 1.0, 60, 420), (3000, 0.8, 55, 130))


class Streets:
    """A graph of street vertices. Each edge says whether it is part of a main road."""

    def __init__(self) -> None:
        self.graph = nx.Graph()
        self.xy: Floats = np.zeros((1, 2))
        self.tree = KDTree(self.xy)
        self.vertices: list[list[int]] = []  # of each street, oldest first

    def add(self, start: int, points: Floats, end: int | None, main_road: bool = False) -> None:
        new = range(len(self.xy), len(self.xy) + len(points))
        self.xy = np.vstack([self.xy, points.round(2)])
        self.tree = KDTree(self.xy)
        nodes = [start, *new] if end is None else [start, *new, end]
        self.graph.add_edges_from(pairwise(nodes), main_road=main_road)
        self.vertices.append(nodes)

    def nearest(self, xy: Floats) -> int:
        return int(self.tree.query(xy)[1])

    def heading(self, node: int) -> float:
        """The direction of the oldest street at a vertex."""
        dx, dy = self.xy[next(iter(self.graph[node]))] - self.xy[node]
        return float(np.arctan2(dy, dx))

    def junction_near(self, node: int) -> int:
        """A junction or street end within two steps, or else the vertex itself."""
        near = nx.single_source_shortest_path_length(self.graph, node, 2)
        return next((other for other in near if self.graph.degree[other] != 2), node)


def grow_streets(rng: np.random.Generator) -> Streets:
    streets = Streets()
    for road in MAIN_ROADS:
        _add_main_road(streets, np.array(road, dtype=float))
    grain = _Grain(streets)
    land = building_land()
    for attempts, spread, shortest_m, longest_m in ROUNDS:
        for _ in range(attempts):
            start = streets.junction_near(int(rng.integers(len(streets.xy))))
            if streets.graph.degree[start] not in (2, 3):
                continue
            layout = nearest_quarter(streets.xy[start]).layout
            heading = streets.heading(start) + rng.choice([-1, 1]) * np.pi / 2 + rng.normal(0, 0.08)
            path = _wander(streets.xy[start], heading, int(longest_m / STEP_M), layout, grain, rng)
            path = path[: _first(~shapely.contains_xy(land, *path.T))]
            if len(path) * STEP_M < shortest_m or not shapely.LineString(path).is_simple:
                continue
            gap_m = layout.gap_m * spread
            joined = _build_through(streets, start, path, gap_m, max(shortest_m, layout.block_m))
            if not joined and rng.random() < layout.dead_ends / spread**4:
                _build_dead_end(streets, start, path, gap_m, shortest_m)
    return streets


def _add_main_road(streets: Streets, through: Floats) -> None:
    line = curve(through)
    steps = np.linspace(0, line.length, round(line.length / STEP_M) + 1)
    points = shapely.get_coordinates(shapely.line_interpolate_point(line, steps))
    start, rest = streets.nearest(points[0]), points[1:]
    for waypoint in through[1:]:
        if streets.tree.query(waypoint)[0] < STEP_M:  # it meets an earlier road here
            at, junction = int(np.hypot(*(rest - waypoint).T).argmin()), streets.nearest(waypoint)
            streets.add(start, rest[:at], junction, main_road=True)
            start, rest = junction, rest[at + 1 :]
    if len(rest):
        streets.add(start, rest, None, main_road=True)


class _Grain:
    """The direction that streets tend to: along or square to the nearest main roads."""

    def __init__(self, main_roads: Streets) -> None:
        self.places = main_roads.xy[::6] @ np.array([1, 1j])
        self.turns = np.exp(4j * np.array([main_roads.heading(node) for node in range(0, len(main_roads.xy), 6)]))

    def pull(self, place: complex, heading: float) -> float:
        blend = (self.turns / (np.abs(self.places - place) + 60) ** 4).sum()
        return float(np.angle(blend * np.exp(-4j * heading)) / 4)


def _wander(xy: Floats, heading: float, steps: int, layout: Layout, grain: _Grain, rng: np.random.Generator) -> Floats:
    place, bend, path = complex(*xy), rng.normal(0, layout.bend / 2), []
    for jolt in rng.normal(0, layout.bend * 0.3, steps):
        place += STEP_M * np.exp(1j * heading)
        path.append((place.real, place.imag))
        bend = 0.92 * bend + jolt
        heading += bend + (layout.order * grain.pull(place, heading) if layout.order else 0)
    return np.array(path)


def _build_through(streets: Streets, start: int, path: Floats, gap_m: float, shortest_m: float) -> bool:
    """Build the path up to the first street in its way, if it meets that squarely and crowds no other."""
    room, nearest = streets.tree.query(path)
    meets = _first(room < 0.7 * STEP_M)
    if meets == len(path) or (meets + 1) * STEP_M < shortest_m:
        return False
    end = streets.junction_near(int(nearest[meets]))
    eased = path[:meets] + np.outer(np.linspace(0, 1, meets) ** 2, streets.xy[end] - path[meets])
    needed = _room_needed(meets, gap_m)
    crowds = (streets.tree.query(eased)[0] < np.minimum(needed, needed[::-1])).any()
    if crowds or end == start or streets.graph.degree[end] not in (2, 3):
        return False
    streets.add(start, eased, end)
    return True


def _build_dead_end(streets: Streets, start: int, path: Floats, gap_m: float, shortest_m: float) -> None:
    free = _first(streets.tree.query(path)[0] < _room_needed(len(path), gap_m))
    if free * STEP_M >= shortest_m:
        streets.add(start, path[: min(free, int(2 * shortest_m / STEP_M))], None)


def _room_needed(steps: int, gap_m: float) -> Floats:
    """The distance that a street must keep from all others as it leaves its junction."""
    return np.minimum(gap_m, 0.78 * STEP_M * np.arange(1, steps + 1))


def _first(flags: np.ndarray) -> int:
    """The index of the first true flag, or the length if there is none."""
    return int(flags.argmax()) if flags.any() else len(flags)
