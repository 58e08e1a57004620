"""Which main a failure happened on: the one that it names, else the nearest that fits its description."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, expand, take
from leakmap.findings import Kind
from leakmap.inputs.records.failure_log import FailureLog
from leakmap.inputs.records.pipes import read_diameters_mm, read_materials
from leakmap.network.assets.mains import Mains
from leakmap.network.assets.points import Points
from leakmap.network.geometry.lines import Lines, choose
from leakmap.shapes import points_at

MISMATCH_M = 10.0
"""A main of another material than the failure's counts as this much further off, and so does one of another size."""
_SAME_SIZE = 0.12
"""Wide enough for 100 mm, 110 mm outside and 4 inches to be one size."""
_FAR_FROM_NAMED_M = 100.0
_ON_MAIN_M = 5.0
_ENOUGH_TO_JUDGE = 10
_GOLDEN = (5**0.5 - 1) / 2


def match_to_mains(points: Points, log: FailureLog, mains: Mains, snap_m: float) -> tuple[Ints, Floats, Floats]:
    """By point: the piece or NONE, the position on it, and the distance to it."""
    piece, position, distance = _by_id(points, log, mains, snap_m)
    rest = (piece == NONE) & points.drawn
    piece[rest], position[rest], distance[rest] = _by_distance(points, np.flatnonzero(rest), mains, snap_m)
    return piece, position, distance


def _by_distance(points: Points, which: Ints, mains: Mains, snap_m: float) -> tuple[Ints, Floats, Floats]:
    log, pipes, row = points.layer.table, mains.layer.table, points.row[which]
    both = [each for each in (q.MATERIAL, q.DIAMETER) if log.has(each) and pipes.has(each)]
    preference = f", preferring one of its {' and '.join(each.stem for each in both)}" if both else ""
    log.journal.assume(f"A failure belongs to the nearest main within {snap_m:g} m{preference}.")
    if not both:
        return mains.snap(points.xy[which], snap_m)
    material = pd.concat([read_materials(log), read_materials(pipes)]).factorize()[0]
    recorded, actual = material[: len(log)][row], material[len(log) :]
    recorded_mm, actual_mm = read_diameters_mm(log)[row], read_diameters_mm(pipes)

    def penalty_m(point: Ints, main: Ints) -> Floats:
        other_material = (recorded[point] != actual[main]) & (recorded[point] != NONE) & (actual[main] != NONE)
        other_size = abs(np.log(recorded_mm[point] / actual_mm[main])) > _SAME_SIZE
        return np.asarray(MISMATCH_M * other_material + MISMATCH_M * other_size)

    return mains.snap(points.xy[which], snap_m, 2 * MISMATCH_M, penalty_m)


def _spread(lines: Lines, point: Ints, line: Ints, turn: Floats) -> Floats:
    """Places for failures that have only an id, given each one's lines: NaN on all but one of them.

    Together in the middle they would pass for a hotspot, so the failures of a main lie evenly along it. Each place
    depends only on `turn`, the number of earlier ones, as a back-test needs.
    """
    order = np.lexsort((*lines.xy_at((lines.start + lines.end)[line] / 2).round(2).T, point))
    length = pd.Series((lines.end - lines.start)[line[order]])
    own = length.groupby(point[order])
    along = ((0.5 + _GOLDEN * turn[point[order]]) % 1 * own.transform("sum") - own.cumsum() + length).to_numpy()
    position = np.empty(len(point))
    position[order] = np.where((along >= -1e-6) & (along <= length), lines.start[line[order]] + along.clip(0), np.nan)
    return position


def _by_id(points: Points, log: FailureLog, mains: Mains, snap_m: float) -> tuple[Ints, Floats, Floats]:
    layer, lines, count = points.layer, mains.lines, len(points.row)
    nothing = np.full(count, NONE), np.full(count, np.nan), np.full(count, np.nan)
    if not layer.table.has(q.PIPE_ID):
        return nothing
    named = layer.table.text(q.PIPE_ID).iloc[points.row]
    ids, column = mains.layer.ids_as_in(layer.table)
    code = pd.concat([named, ids.iloc[mains.layer.owner]]).str.casefold().factorize()[0]
    wanted, by_id = code[:count], np.argsort(code[count:], kind="stable")
    first, stop = (np.searchsorted(code[count:][by_id], wanted, side) for side in ("left", "right"))
    point, step = expand(np.where(wanted == NONE, 0, stop - first))
    line, drawn = by_id[first[point] + step], points.drawn[point]
    position = np.empty(len(line))
    alike = [wanted, points.drawn, log.in_period[points.row], log.asset[points.row]]
    turn = pd.Series(log.day[points.row].astype(np.int64)).groupby(alike).rank(method="first").to_numpy() - 1
    position[~drawn] = _spread(lines, point[~drawn], line[~drawn], turn)
    position[drawn] = lines.position_of(line[drawn], points_at(points.xy[point[drawn]]))
    placed = np.isfinite(position)
    point, line, position = point[placed], line[placed], position[placed]
    distance = np.hypot(*(lines.xy_at(position) - points.xy[point]).T)
    best = choose(point, count, np.nan_to_num(distance), lines.start[line] - lines.end[line])
    piece, position, distance = (
        take(mains.piece_at(position), best),
        np.append(position, np.nan)[best],
        np.append(distance, np.nan)[best],
    )

    table, far = layer.table, distance > max(snap_m, _FAR_FROM_NAMED_M)
    off = np.flatnonzero((distance > max(snap_m, _ON_MAIN_M)) & ~far)
    far[off] = mains.snap(points.xy[off], _ON_MAIN_M)[0] != NONE
    if far.sum() >= _ENOUGH_TO_JUDGE and far.sum() > np.isfinite(distance).sum() / 2:
        detail = "Most failures lie far from the main whose id they give, so the ids were not used."
        table.journal.find(Kind.pipe_id_doubtful, table.name, table.label, detail)
        return nothing
    if ids.notna().any():
        naming = table.columns[q.PIPE_ID.name].column
        table.journal.assume(f'A failure belongs to the main that its "{naming}" names, by the mains\' "{column}".')
    if not drawn.all():
        table.journal.assume("Failures with an id but no position are spread evenly along their main.")
    details = [f"It lies {metres:,.0f} m from the main that it names. That main was used." for metres in distance[far]]
    layer.report(Kind.pipe_id_doubtful, points.row[far], details, xy=points.xy[far])
    unknown = (piece == NONE) & (wanted != NONE)
    for kind, these, outcome in (
        (Kind.unknown_pipe, points.drawn, "It went by distance"),
        (Kind.no_geometry, ~points.drawn, "It has no place"),
    ):
        layer.report(
            kind, points.row[unknown & these], 'No main has the id "' + named[unknown & these] + f'". {outcome}.'
        )
    return piece, position, distance
