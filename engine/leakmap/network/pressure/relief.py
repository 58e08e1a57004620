"""How high each DMA's customers lie."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Floats, Ints, Mask, sum_by
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.records.elevations import read_elevations
from leakmap.network.assets.connections import Connections

LEAST_SHARE, AMPLE_SHARE = 0.5, 0.9
"""Of a DMA's connections, those with an elevation: for any mean, and for one without a warning."""
SEA_LEVEL_M = 5
"""An elevation of 0 or -1 is believed only where all the others of the DMA are this near to 0."""
EMPTY_M = (0, -1)
_STRAY_M = 150
"""From the DMA's median. No one head serves both."""
_ALONE_M, _AMONG = 10, 10
"""The highest point is not believed if it is this far above the next, among at least so many."""


@dataclass(frozen=True)
class Relief:
    metres: Floats
    """By connection point: NaN where it has no believable elevation, or stands for no connection."""
    dmas: pd.DataFrame
    """By code: the `share` of connections with an elevation, and where that is enough, `mean_m`, `lowest_m`,
    `highest_m`, and `upper_m`, which a tenth of the points lie above."""


def relief_of(connections: Connections, ids: DmaIds) -> Relief | None:
    points, size = connections.points, len(ids)
    by_row = read_elevations(points.layer)
    if by_row is None:
        return None
    code = np.where(connections.count > 0, points.code, NONE)
    metres = np.where(code == NONE, np.nan, by_row[points.row])
    metres[_stands_for_empty(metres, code)] = np.nan
    for is_wrong, fault in (
        (_strays, f"over {_STRAY_M} m from the middle one of its DMA"),
        (_stands_alone, f"over {_ALONE_M} m above every other of its DMA"),
    ):
        wrong = is_wrong(metres, code)
        details = [f"Its elevation, {value:.1f} m, is {fault}, and was left out." for value in metres[wrong]]
        points.layer.report(Kind.bad_value, points.row[wrong], details, ids.spell(code[wrong]), points.xy[wrong])
        metres[wrong] = np.nan

    weight = connections.count * np.isfinite(metres)
    known, total = (pd.Series(sum_by(code, each, size)) for each in (weight, connections.count))
    by_dma, share = pd.Series(metres).groupby(code), (known / total).fillna(0)
    heights = {
        "mean_m": sum_by(code, weight * np.nan_to_num(metres), size) / known,
        "lowest_m": by_dma.min(),
        "highest_m": by_dma.max(),
        "upper_m": by_dma.quantile(0.9, "lower"),
    }
    return Relief(metres, pd.DataFrame(heights, range(size)).where(share >= LEAST_SHARE, axis=0).assign(share=share))


def report_few_elevations(connections: Connections, relief: Relief, used: Ints, ids: DmaIds) -> None:
    """For the DMAs whose pressure rests on their mean elevation."""
    share, table = relief.dmas["share"].to_numpy(), connections.points.layer.table
    few = used[share[used] < AMPLE_SHARE]
    details = [f"Its mean elevation is that of only {100 * share[dma]:.0f} % of its connections." for dma in few]
    table.journal.find(Kind.few_elevations, table.name, table.label, details, dma_id=ids.spell(few))


def _stands_for_empty(metres: Floats, code: Ints) -> Mask:
    maybe = np.isin(metres, EMPTY_M)
    furthest = pd.Series(abs(metres)).mask(maybe).groupby(code).transform("max").to_numpy()
    return np.asarray(maybe & ~(furthest <= SEA_LEVEL_M))


def _strays(metres: Floats, code: Ints) -> Mask:
    return np.asarray(abs(metres - pd.Series(metres).groupby(code).transform("median").to_numpy()) > _STRAY_M)


def _stands_alone(metres: Floats, code: Ints) -> Mask:
    values = pd.Series(metres)
    highest = values == values.groupby(code).transform("max")
    next_m = values.mask(highest).groupby(code).transform("max")
    alone = highest & (highest.groupby(code).transform("sum") == 1) & (values > next_m + _ALONE_M)
    return np.asarray(alone & (values.groupby(code).transform("count") >= _AMONG))
