"""What a logger would read at the mean elevation of its DMA's connections."""

import numpy as np

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask
from leakmap.findings import Kind
from leakmap.inputs.records.elevations import propose_elevations, read_elevations
from leakmap.network.assets.points import Points
from leakmap.network.placing import Placed
from leakmap.network.pressure.relief import EMPTY_M, SEA_LEVEL_M, report_few_elevations

_NEAR_M, _FAR_M = 25, 100
"""Above the highest connection or below the lowest: for a warning, and for no correction."""
_AS_READ = "The pressure points count as they were read."


def correction_m(found: Placed, loggers: Points, pressure_m: Floats, code: Ints) -> Floats:
    """By point, what to add to its pressure. NaN where it counts as it was read."""
    nothing, ids = np.full(len(code), np.nan), found.districts.ids
    if not found.connections:
        return nothing
    by_row = read_elevations(loggers.layer)
    if by_row is None:
        if found.connections.points.layer.table.has(q.ELEVATION):
            propose_elevations(loggers.layer, _AS_READ)
        return nothing
    if not (relief := found.relief):
        propose_elevations(found.connections.points.layer, _AS_READ)
        loggers.layer.table.journal.assume(f"The connections have no elevations. {_AS_READ}")
        return nothing

    dma = relief.dmas.reindex(code)
    mean_m, lowest_m, highest_m = dma[["mean_m", "lowest_m", "highest_m"]].to_numpy().T
    own_m = by_row[loggers.row]
    own_m[np.isin(own_m, EMPTY_M) & (abs(mean_m) > SEA_LEVEL_M)] = np.nan
    beyond_m, change_m = np.maximum(own_m - highest_m, lowest_m - own_m), own_m - mean_m
    wrong = (beyond_m > _FAR_M) | (pressure_m + change_m <= 0)

    def report(hit: Mask, detail: str) -> None:
        at = np.flatnonzero(hit & (code != NONE))
        at = at[np.unique(np.column_stack([np.nan_to_num(loggers.xy[at]), code[at]]), True, axis=0)[1]]  # once a place
        loggers.layer.report(Kind.elevation_doubtful, loggers.row[at], detail, ids.spell(code[at]), loggers.xy[at])

    report(np.isnan(own_m), "It has no elevation, so its pressure counts as it was read.")
    report(
        np.isfinite(own_m) & np.isnan(mean_m), "Its DMA has no mean elevation, so its pressure counts as it was read."
    )
    report(wrong, "Its elevation does not fit those of its DMA's connections, so its pressure counts as it was read.")
    report(~wrong & (beyond_m > _NEAR_M), f"It lies over {_NEAR_M} m above or below every connection of its DMA.")
    change_m[wrong] = np.nan
    report_few_elevations(found.connections, relief, np.unique(code[np.isfinite(change_m)]), ids)
    return np.asarray(change_m)
