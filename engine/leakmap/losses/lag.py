"""How far a short period's billed volume may be from what was used in it.

Bills trail the water by some weeks. So a period's bills hold some days from before it, and lack as many from its end.
That matters when use differs between the two ends, and so not in a whole year.
"""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Ints, Mask, sum_by
from leakmap.losses.rows import Rows
from leakmap.units import YEAR_DAYS

LAG = "billing_lag"
"""The name of its effect."""
LAG_DAYS = 45
"""The mean, where meters are read every quarter."""
LEAST_SWING = 0.3
"""Use is taken to rise and fall by at least this share over the year."""


def is_assumed(rows: Rows) -> Mask:
    return np.asarray(rows.short & (rows[q.BILLED_METERED] > 0) & ~rows.given(q.LAG_MARGIN, q.REAL_LOSSES))


def lag_margin_m3(rows: Rows) -> Floats:
    """The 95 % limit: the table's, or else the most that the lag can do in any season."""
    billed = np.nan_to_num(rows[q.BILLED_METERED])
    margin, assumed = billed * np.nan_to_num(rows[q.LAG_MARGIN]) / 100 * rows.short, is_assumed(rows)
    if assumed.any():
        daily = pd.Series(billed / rows.days).where(assumed)
        of_dma = daily.groupby(np.asarray(rows.frame.get("code", rows.frame.index)))
        mean, spread = of_dma.transform("mean"), of_dma.transform("std")
        swing = np.fmax(LEAST_SWING * np.fmax(daily, mean), np.minimum(np.sqrt(2) * spread, mean))
        margin = np.where(assumed, LAG_DAYS * 2 * swing * np.sin(np.pi * rows.days / YEAR_DAYS), margin)
    return np.asarray(margin)


def joined(effect: Floats, group: Ints, size: int, adjoins_last: Mask) -> Floats:
    """The effect on each group of periods, which are in order. What one period's bills lack, the next one's have."""
    shared = effect * np.roll(effect, 1) * adjoins_last
    return np.sign(sum_by(group, effect, size)) * np.sqrt(sum_by(group, effect**2 - shared, size).clip(0))
