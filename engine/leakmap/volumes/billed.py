"""Each row's billed volumes, how much of them was really read, and their limits."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, sum_by
from leakmap.volumes import lag
from leakmap.volumes.customers import Use
from leakmap.volumes.periods import Periods
from leakmap.volumes.spans import Window, ratio

SHARED_LIMIT = 0.15
"""The 95 % limit of all that is estimated in a DMA, which errs alike where the season is misjudged."""
OWN_LIMIT = 0.5
"""And that of each gap on its own."""


def billed(
    use: Use,
    periods: Periods,
    window: Window,
    swing: lag.Swing,
    margin_pct: float,
    unread_connections: Floats,
    unmetered_m3: Floats,
) -> pd.DataFrame:
    """The last two are by row. `unmetered_m3` is what the balance table says that unread connections use."""
    read, filled, estimated, scatter, perhaps, days_read, days_there, *errors = (
        periods.sum(daily, window)
        for daily in (
            use.read_m3,
            use.filled_m3,
            use.estimated_m3,
            use.scatter_m3,
            use.perhaps_m3,
            use.connections_read,
            use.connections,
            *use.lag_m3,
        )
    )
    m3 = np.where((days_read > 1e-7) | (abs(read) > 1e-7), read + filled, np.nan)
    gap = np.sqrt((SHARED_LIMIT * (filled + abs(estimated))) ** 2 + OWN_LIMIT**2 * scatter.clip(0) + perhaps**2)
    gap_pct = 100 * ratio(gap, abs(m3), 0)

    daily = use.read_m3 + use.filled_m3
    usual = ratio(daily[:-1].sum(), use.connections[:-1].sum(), 0)
    each_m3 = np.nan_to_num(ratio(m3, days_there), nan=float(usual)).clip(0) * periods.days
    missed = unread_connections * each_m3
    unread = (missed - unmetered_m3).clip(0)
    expected = days_there + unread_connections * periods.days * ratio(unread, missed, 1)

    mean = ratio(daily.sum(axis=1), (use.connections > 0).sum(axis=1))[periods.dma]
    lag_m3 = swing.share(periods.dma, mean) * np.hypot(*errors)
    is_year = (periods.days == lag.YEAR_DAYS) | (periods.days == lag.YEAR_DAYS + 1)
    columns = {
        q.BILLED_METERED.name: m3,
        q.BILLED_METERED.margin.name: np.where(np.isnan(m3), np.nan, np.hypot(margin_pct, gap_pct)),
        f"{q.BILLED_METERED.stem}_gap_pct": gap_pct,
        q.LAG_MARGIN.name: 100 * ratio(lag_m3, abs(m3), 0) * ~is_year,
        q.BILLED_COVERAGE.name: 100 * ratio(days_read, expected, 0),
        q.UNREAD.name: np.maximum(unread, _unmatched_share(use, periods, window, missed, np.nan_to_num(m3).clip(0))),
    }
    return pd.DataFrame(columns)


def _unmatched_share(use: Use, periods: Periods, window: Window, missed: Floats, m3: Floats) -> Floats:
    """Volumes that match no connection are likely those of the unread ones. Any more are shared by billed volume."""
    lost = periods.sum(use.read_m3, window, np.full(len(periods), -1)).clip(0)
    together = np.unique(np.column_stack([periods.start, periods.end]), axis=0, return_inverse=True)[1].ravel()
    all_missed = sum_by(together, missed, len(periods))[together]
    all_m3 = periods.sum((use.read_m3 + use.filled_m3)[:-1].sum(axis=0, keepdims=True), window, 0 * periods.dma)
    explained = np.minimum(lost, all_missed)
    return explained * ratio(missed, all_missed, 0) + (lost - explained) * ratio(m3, all_m3, 0)
