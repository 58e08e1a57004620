"""How each DMA's ILI moves from period to period, and whether that is more than its limits allow."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Ints, Mask, sum_by
from leakmap.losses.uncertain import Uncertain
from leakmap.units import YEAR_DAYS


def trends(rows: pd.DataFrame, ili: Uncertain, usable: Mask) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each row's change since its DMA's period before, and a least-squares trend for each DMA with two periods or more.

    `rows` has `code`, `dma_id`, the period, and the lengths, connections and pressure.
    """
    dated = rows[usable & np.isfinite(ili.value) & rows["period_end"].notna().to_numpy()].sort_values(
        ["code", "period_end"]
    )
    dated = dated[dated.duplicated("code", keep=False)]
    row = dated.index.to_numpy(int)
    _, first, dma, count = np.unique(
        dated["code"].to_numpy(int), return_index=True, return_inverse=True, return_counts=True
    )

    later = np.flatnonzero(np.diff(dma) == 0) + 1
    pair = np.tile(np.arange(len(later)), 2)
    change, margin = _weighted_sum(
        rows, ili, np.append(row[later], row[later - 1]), np.repeat([1.0, -1.0], len(later)), pair
    )
    changes = pd.DataFrame({"ili_change": change, "ili_change_margin": margin, "change": _verdict(change, margin)})

    days = [dated[name].to_numpy("datetime64[D]").astype(float) for name in ("period_start", "period_end")]
    years = (days[0] + days[1]) / 2 / YEAR_DAYS
    years = years - (sum_by(dma, years, len(count)) / count)[dma]
    slope, margin = _weighted_sum(rows, ili, row, years / sum_by(dma, years**2, len(count))[dma], dma)
    last = first + count - 1
    overall = {
        "dma_id": dated["dma_id"].array[first],
        "period_start": dated["period_start"].array[first],
        "period_end": dated["period_end"].array[last],
        "periods": count,
        "ili_first": ili.value[row[first]],
        "ili_last": ili.value[row[last]],
        "ili_per_year": slope,
        "ili_per_year_margin": margin,
        "trend": _verdict(slope, margin),
    }
    return changes.set_axis(row[later]).reindex(rows.index), pd.DataFrame(overall)


def _weighted_sum(rows: pd.DataFrame, ili: Uncertain, row: Ints, weight: Floats, group: Ints) -> tuple[Floats, Floats]:
    """The sum of each group's weighted ILIs, and its limit.

    Volumes err anew in each period. A length, count or pressure that is the same in all of them is one measurement,
    whose error moves them together and so mostly cancels.
    """
    size = int(group.max(initial=-1)) + 1
    shared = {each.stem: rows[each.name].iloc[row].groupby(group).nunique().to_numpy() == 1 for each in q.SYSTEM}
    variance = np.zeros(size)
    for name, effect in ili.effects.items():
        moved = weight * effect[row]
        variance += np.where(shared.get(name, False), sum_by(group, moved, size) ** 2, sum_by(group, moved**2, size))
    return sum_by(group, weight * ili.value[row], size), np.sqrt(variance)


def _verdict(change: Floats, margin: Floats) -> pd.Series:
    return pd.Series(
        np.where(abs(change) <= margin + 1e-9, "not clear", np.where(change > 0, "worse", "better")), dtype="str"
    )
