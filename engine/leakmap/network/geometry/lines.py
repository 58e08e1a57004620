"""Many lines laid end to end on one number line, so that a stretch of any of them is just two numbers."""

from functools import cached_property

import numpy as np
import shapely

from leakmap.arrays import NONE, Floats, Geometries, Ints, Mask, expand, first_by, not_alone
from leakmap.network.geometry import touching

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

    @cached_property
    def _axes(self) -> Floats:
        return np.ascontiguousarray(self.xy.T)

    def line_at(self, position: Floats) -> Ints:
        order, line = np.argsort(position), np.empty(len(position), int)  # in order, as in `xy_at`
        line[order] = np.searchsorted(self.start, position[order] + 0.5, side="right") - 1
        return line

    def xy_at(self, position: Floats) -> Floats:
        if not len(position):
            return np.empty((0, 2))
        order = np.argsort(position)  # searches in order stay in the processor's cache
        xy, ordered = np.empty((len(position), 2)), position[order]
        xy[order] = np.column_stack([np.interp(ordered, self.at, axis) for axis in self._axes])
        return xy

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
        if within_m <= touching.MOST_M:
            return self._nearest_touching(xy, within_m, slack_m)
        points, slack = shapely.points(xy), np.broadcast_to(slack_m, len(xy))
        # A search within a few metres is quick, and settles most points.
        close_m = min(within_m, _CLOSE_M)
        point, line = self.tree.query(points, "dwithin", close_m + _SAME_DISTANCE_M)
        metres, least = shapely.distance(points[point], self.geometry[line]), np.full(len(xy), np.inf)
        np.minimum.at(least, point, metres)
        if within_m > close_m and len(rest := np.flatnonzero(np.isinf(least))):
            (found, _), far = self.tree.query_nearest(points[rest], within_m, return_distance=True, all_matches=False)
            least[rest[found]] = far
        reach = np.where(least <= max(within_m, 1e-6), np.minimum(least + slack, within_m), -1)
        settled = (reach[point] <= close_m) & (metres <= reach[point] + _SAME_DISTANCE_M)
        wider = np.flatnonzero(reach > close_m)
        found, more = self.tree.query(points[wider], "dwithin", reach[wider] + _SAME_DISTANCE_M)
        point, line = np.append(point[settled], wider[found]), np.append(line[settled], more)

        position = self.position_of(line, points[point])
        own = np.hypot(*(self.xy_at(position) - xy[point]).T)
        return point, position, np.where(own <= least[point] + _SAME_DISTANCE_M, least[point], own)

    def within(self, xy: Floats, metres: float) -> tuple[Ints, Ints, Floats, Floats]:
        """Each pair of a point and a line that are so near, which is at most 2 m: the two, position and distance."""
        first = self.segments
        start, end = self._axes.take(first, axis=1), self._axes.take(first + 1, axis=1)
        point, segment, share, distance = touching.segments_within(start, end, xy, metres)
        vertex = first[segment]
        line, position = self.line_of_vertex[vertex], self.at[vertex] + share * (self.at[vertex + 1] - self.at[vertex])
        several = not_alone(point)
        again = np.flatnonzero(several)
        best = again[first_by(point[again] * len(self) + line[again], distance[again], position[again])]
        kept = np.append(np.flatnonzero(~several), best)
        return point[kept], line[kept], np.minimum(position, self.end[line])[kept], distance[kept]

    def _nearest_touching(self, xy: Floats, within_m: float, slack_m: Floats | float) -> tuple[Ints, Floats, Floats]:
        point, _, position, metres = self.within(xy, within_m + _SAME_DISTANCE_M)
        least = np.full(len(xy), np.inf)
        np.minimum.at(least, point, metres)
        reach = np.where(least <= max(within_m, 1e-6), np.minimum(least + slack_m, within_m), -1)
        kept, least = metres <= reach[point] + _SAME_DISTANCE_M, least[point]
        return point[kept], position[kept], np.where(metres <= least + _SAME_DISTANCE_M, least, metres)[kept]


def choose(point: Ints, count: int, *keys: Floats | Ints | Mask) -> Ints:
    """For each of `count` points, the index of its candidate with the lowest keys, or NONE."""
    chosen = np.full(count, NONE)
    chosen[point] = np.arange(len(point))
    several = np.flatnonzero(not_alone(point))
    best = several[first_by(point[several], *(key[several] for key in keys))]
    chosen[point[best]] = best
    return chosen
