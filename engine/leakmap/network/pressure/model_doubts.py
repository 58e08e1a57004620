"""Signs that a model's mean pressure is not that of the DMA's customers."""

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Floats, Ints
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.model.run import Model
from leakmap.network.assets.points import Points

_ABOVE_ZERO_M = 20
_FLAT_JUNCTIONS = 10
_PRESSURES_DIFFER = 0.1


def report_missing_elevations(model: Model, nodes: Points, code: Ints, ids: DmaIds) -> None:
    """A junction that was given no elevation has 0, and its head then passes for its pressure."""
    elevation = pd.Series(model.structure.elevation_m[nodes.row]).where(code != NONE)
    lowest = elevation.mask(elevation == 0).groupby(code).transform("min")
    hit = ((elevation == 0) & (lowest > _ABOVE_ZERO_M)).to_numpy()
    details = [
        f"Its elevation is 0, but the others of its DMA lie at {metres:.0f} m or more." for metres in lowest[hit]
    ]
    nodes.layer.report(Kind.model_pressure_doubtful, nodes.row[hit], details, ids.spell(code[hit]), nodes.xy[hit])
    if elevation.count() >= _FLAT_JUNCTIONS and lowest.isna().all():
        detail = "Every junction's elevation is 0, so its head was taken for its pressure."
        nodes.layer.table.journal.find(Kind.model_pressure_doubtful, "model", model.label, detail, dma_id=ids.names)


def report_other_pressure(model: Model, nodes: Points, metres: Floats, served_m: Floats, ids: DmaIds) -> None:
    dmas = np.flatnonzero(abs(metres - served_m) > _PRESSURES_DIFFER * served_m)
    details = [
        f"Its junctions with demand have {served_m[dma]:.1f} m. Those without, as on a trunk main that passes through, "
        f"bring its mean to {metres[dma]:.1f} m."
        for dma in dmas
    ]
    nodes.layer.table.journal.find(Kind.model_pressure_doubtful, "model", model.label, details, dma_id=ids.spell(dmas))
