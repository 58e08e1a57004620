"""Many lines laid end to end on one number line, so that a stretch of any of them is just two numbers."""

from functools import cached_property

import numpy as np
import shapely

from leakmap.arrays import NONE, Floats, Geometries, Ints, Mask, expand, first_by

_SAME_DISTANCE_M = 0.001
_CLOSE_M = 12.0


class Lines:
    """A position is a distance along the number line, on which a gap of 1 separates each line from the next."""

    def __init__(self, geometry: Geometries, vertices: tuple[Floats, Ints] | None = None) -> None:
        self.geometry = geometry
        self.xy: Floats
        self.line_of_vertex: Ints
        self.xy, self.line_of_vertex = vertices or shapely.get_coordinates(geometry, return_index=True)
        within = np.diff(self.line_of_vertex) == 0
        self.at = np.cumsum(np.append(0, np.where(within, np.hypot(*np.diff(self.xy, axis=0).T), 1)))[: len(self.xy)]
        self.segments = np.flatnonzero(within)
        """The index of each segment's first vertex."""
        counts = np.bincount(self.line_of_vertex, minlength=len(geometry))
        self.last = np.cumsum(counts) - 1
        self.first = self.last + 1 - counts
        self.start, self.end = self.at[self.first], self.at[self.last]

    def __len__(self) -> int:
        return len(self.geometry)

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.geometry)

    def line_at(self, position: Floats) -> Ints:
        return np.searchsorted(self.start, position + 0.5, side="right") - 1

    def xy_at(self, position: Floats) -> Floats:
        if not len(position):
            return np.empty((0, 2))
        return np.column_stack([np.interp(position, self.at, axis) for axis in self.xy.T])

    def position_of(self, line: Ints, points: Geometries) -> Floats:
        """The position on each line that is nearest to each point."""
        return np.minimum(self.start[line] + shapely.line_locate_point(self.geometry[line], points), self.end[line])

    def stretches(self, begin: Floats, end: Floats) -> Geometries:
        """The geometry between pairs of positions. Each pair lies on one line."""
        line = self.line_at(begin)
        geometry = self.geometry[line]
        cut = np.flatnonzero((begin > self.start[line]) | (end < self.end[line]))
        if len(cut):
            low, high = np.searchsorted(self.at, begin[cut], side="right"), np.searchsorted(self.at, end[cut])
            inner, step = expand(np.maximum(high - low, 0))
            each, vertices = np.arange(len(cut)), low[inner] + step
            owner = np.concatenate([each, inner, each])
            xy = np.concatenate([self.xy_at(begin[cut]), self.xy[vertices], self.xy_at(end[cut])])
            order = np.argsort(owner, kind="stable")
            geometry[cut] = shapely.linestrings(xy[order], indices=owner[order])
        return geometry

    def nearest(self, xy: Floats, within_m: float, slack_m: Floats | float = 0) -> tuple[Ints, Floats, Floats]:
        """Each point's nearest lines, and those up to `slack_m` further off: point, position and distance.

        Distances within a millimetre of the nearest are given as equal to it.
        """
        points = shapely.points(xy)
        distance = self._distance(points, max(within_m, 1e-6))
        found = np.flatnonzero(np.isfinite(distance))
        distance = distance[found]
        reach = np.minimum(distance + np.broadcast_to(slack_m, len(xy))[found], within_m) + _SAME_DISTANCE_M
        point, line = self.tree.query(points[found], "dwithin", reach)
        position = self.position_of(line, points[found[point]])
        own = np.hypot(*(self.xy_at(position) - xy[found[point]]).T)
        return found[point], position, np.where(own <= distance[point] + _SAME_DISTANCE_M, distance[point], own)

    def _distance(self, points: Geometries, within_m: float) -> Floats:
        """To the nearest line, or infinite. A search within a few metres is quick, and finds most."""
        distance = np.full(len(points), np.inf)
        point, line = self.tree.query(points, "dwithin", min(within_m, _CLOSE_M))
        np.minimum.at(distance, point, shapely.distance(points[point], self.geometry[line]))
        if within_m > _CLOSE_M and len(rest := np.flatnonzero(np.isinf(distance))):
            (point, _), metres = self.tree.query_nearest(
                points[rest], within_m, return_distance=True, all_matches=False
            )
            distance[rest[point]] = metres
        return distance


def choose(point: Ints, count: int, *keys: Floats | Ints | Mask) -> Ints:
    """For each of `count` points, the index of its candidate with the lowest keys, or NONE."""
    best = first_by(point, *keys)
    chosen = np.full(count, NONE)
    chosen[point[best]] = best
    return chosen
