"""What each DMA loses now, and the bursts that explain it."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints
from leakmap.losses.rows import Rows
from leakmap.losses.uarl import uarl_l_day
from leakmap.losses.uncertain import Uncertain
from leakmap.nights.changes import Changes
from leakmap.nights.leakage import Allowance
from leakmap.nights.minimum import mean_known, median_known

LATEST_NIGHTS = 7
_WITHIN_NIGHTS = 28


def unavoidable_m3_day(zones: pd.DataFrame) -> Floats:
    """The UARL of a whole day under pressure."""
    rows = Rows(zones)
    sizes = (rows[q.MAINS], rows[q.CONNECTIONS], np.nan_to_num(rows[q.PRIVATE_PIPE]), rows[q.PRESSURE_HEAD])
    mains, connections, private, pressure = (Uncertain(np.where(size >= 0, size, np.nan)) for size in sizes)
    return np.asarray(
        np.sum([part.value for part in uarl_l_day(mains, connections, private, pressure, "iwa")], 0) / 1000
    )


def dates(days: np.ndarray, nights: Ints) -> np.ndarray:
    return np.where(nights == NONE, np.datetime64("NaT"), days[nights]).astype("datetime64[s]")


def today(
    days: np.ndarray,
    changes: Changes,
    bursts: pd.DataFrame,
    allowance: Allowance,
    supplied: Floats,
    uarl_m3_day: Floats,
) -> pd.DataFrame:
    """By DMA. Volumes are for a mean day, of which it has water for the share `supplied`."""
    level, nights, count = changes.level, np.arange(len(days)), len(changes.level)
    known = np.isfinite(level)
    last = np.where(known, nights, NONE).max(axis=1)
    first = last - _WITHIN_NIGHTS + 1
    np.maximum.at(first, changes.steps.dma, changes.steps.night)
    latest = known & (known[:, ::-1].cumsum(axis=1)[:, ::-1] <= LATEST_NIGHTS) & (nights >= first[:, None])
    flow = median_known(np.where(latest, level, np.nan))
    seasonal = mean_known(np.where(latest, allowance.seasonal_m3_h, np.nan))
    now = allowance.leakage_m3_day(np.where(flow > 0, flow, np.nan), seasonal) * supplied

    running = bursts[bursts["end"] == NONE].groupby("dma").agg({"m3_h": "sum", "start": "min"}).reindex(range(count))
    by_day = bursts[bursts["end"] != NONE].groupby(["dma", "end"], as_index=False)["m3_h"].sum()
    mended = by_day.drop_duplicates("dma", keep="last").set_index("dma").reindex(range(count))
    hours = allowance.factor * supplied
    return pd.DataFrame(
        {
            q.LEAKAGE_NOW.name: now.value,
            q.LEAKAGE_NOW_MARGIN.name: now.margin_pct,
            q.NIGHT_DATE.name: dates(days, last),
            q.EXCESS_NOW.name: (now.value - uarl_m3_day * supplied).clip(0),
            q.RUNNING_BURST.name: running["m3_h"].to_numpy(),
            q.RUNNING_BURST_DAILY.name: running["m3_h"].to_numpy() * hours,
            q.RUNNING_SINCE.name: dates(days, running["start"].fillna(NONE).to_numpy(int)),
            q.MENDED_BURST.name: mended["m3_h"].to_numpy() * hours,
            q.MENDED_ON.name: dates(days, mended["end"].fillna(NONE).to_numpy(int)),
        }
    )
