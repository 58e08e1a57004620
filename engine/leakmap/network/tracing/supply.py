"""The parts of a cut network as DMAs: which water reaches, what they are called, and their inlets."""

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Floats, Ints, Mask, among, first_by
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.records import boundaries as kinds
from leakmap.journal import Journal
from leakmap.network.placing import Placed
from leakmap.network.tracing import parts as tracing
from leakmap.network.tracing.meters_and_valves import Marks


def supply(marks: Marks, arms: pd.DataFrame, parts: int, journal: Journal) -> tuple[Floats, Mask, Mask]:
    """By part: its distance from a source in meters passed, whether it is a DMA, and whether water reaches it."""
    kind = marks.kind[arms["point"]]
    meters = arms[kind == kinds.METER]
    stated = arms["part"][kind == kinds.SOURCE].to_numpy()
    from_outside = meters["part"][
        ~meters.duplicated("point", keep=False) & (marks.direction[meters["point"]] >= 0)
    ].to_numpy()
    depth = tracing.steps_from_sources(parts, meters, len(marks.kind), stated if len(stated) else from_outside)
    is_dma = np.isin(np.arange(parts), np.append(meters["part"], stated)) | (not len(meters) and not len(stated))
    if not len(stated):
        journal.assume(
            "No source was given: water enters at the meters on dead ends, and reaches every part that has a meter."
        )
    return depth, is_dma, np.isfinite(depth) | np.isin(np.arange(parts), from_outside) if len(stated) else is_dma


def name_dmas(found: Placed, part: Ints, polygon: Ints, length_m: Floats, is_dma: Mask) -> tuple[DmaIds, Ints]:
    """The longest first. Each takes the id of the polygon that most of it lies in, if there are polygons."""
    shares = pd.Series(length_m).groupby([part, polygon]).sum().sort_values(kind="stable").reset_index()
    commonest = shares.groupby("level_0")["level_1"].last().to_numpy()
    drawn = found.districts.ids.spell(commonest if found.districts.polygons else np.full(len(is_dma), NONE))
    ids, code = DmaIds(), np.full(len(is_dma), NONE)
    order = np.argsort(-np.bincount(part, length_m).round(3), kind="stable")
    for number, each in enumerate(order[is_dma[order]], 1):
        name = base = f"DMA {number}" if pd.isna(drawn[each]) else drawn[each]
        copies = 1
        while name in ids.names:
            name = f"{base} ({(copies := copies + 1)})"
        code[each] = ids.add(name)
    return ids, code


def inlets_of(marks: Marks, arms: pd.DataFrame, depth: Floats, names: pd.Series) -> pd.DataFrame:
    """Water runs away from the sources. The direction is a guess where both sides are as near to one.

    So it is where a DMA could be fed from elsewhere: this meter may then export, or fill a reservoir.
    """
    sides = arms[marks.kind[arms["point"]] == kinds.METER].drop_duplicates()
    point, part = sides["point"].to_numpy(), sides["part"].to_numpy()
    order = names.factorize(sort=True)[0][part]
    upper, lower = part[first_by(point, depth[part], order)], part[first_by(point, -depth[part], -order)]
    meter = np.unique(point)
    ends = np.bincount(arms["point"], minlength=len(marks.kind))[meter]
    spelled = pd.concat([names, pd.Series([None], dtype="str")], ignore_index=True).array
    stated, dead_end = marks.direction[meter], ends == 1
    leaves = dead_end & (stated < 0)
    sourced = among(arms["part"][marks.kind[arms["point"]] == kinds.SOURCE].to_numpy(), len(depth))
    feeds = np.bincount(lower, ~leaves & (dead_end | (depth[upper] < depth[lower])), len(depth))
    from_outside = dead_end | (sourced[upper] & (sourced.sum() > 1))
    at_source = np.isin(marks.position[meter].round(), marks.position[marks.kind == kinds.SOURCE].round())
    doubtful = (stated == 0) & ~at_source & from_outside & ((feeds[lower] > 1) | sourced[lower])
    doubtful |= leaves & np.isinf(depth[lower])
    frame = pd.DataFrame(
        {
            "meter_id": marks.name.array[meter],
            "from_dma": spelled[np.where(dead_end & ~leaves, NONE, upper)],
            "to_dma": spelled[np.where(leaves, NONE, lower)],
            "direction_known": (dead_end | (depth[upper] < depth[lower])) & ~doubtful,
            "position": marks.position[meter],
        }
    )
    return frame[dead_end | (upper != lower)].reset_index(drop=True)
