"""Each DMA's stretches that clearly fail more than a limit allows. Only the mains now in the ground are charged."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Floats, Ints, sum_by, take
from leakmap.failures.clusters import find_hotspots, poisson_tail
from leakmap.failures.history import History
from leakmap.network.assets.mains import Mains
from leakmap.units import YEAR_DAYS

RENEW_ABOVE_PER_KM_YEAR = 0.5
"""About four times the rate of new mains. The user's limit for the mains replaces it."""
NEW_MAIN_PER_KM_YEAR = 0.13
"""The burst rate that the UARL assumes."""
RECENT_YEARS = 10
_BY_CHANCE = 0.025


@dataclass(frozen=True)
class Stretch:
    asset_ids: list[str]
    """Those with the most failures first."""
    length_m: float
    failures: int
    per_year: float


@dataclass(frozen=True)
class Renewal:
    """One DMA's failures."""

    failures: int
    years: float
    per_km_year: float
    everywhere: bool
    """Its mains outside any hotspot are clearly above the limit too."""
    stretches: list[Stretch] = field(default_factory=list)


def clearly_above(failures: Floats, km_years: Floats, limit: float) -> np.ndarray:
    return np.asarray((km_years > 0) & (poisson_tail(failures, limit * km_years) < _BY_CHANCE))


def renewals(history: History, mains: Mains, limit: float) -> dict[int, Renewal]:
    """By DMA code. Where a DMA is bad all over, its segments that failed most stand in for hotspots."""
    recent = history.end - np.timedelta64(round(RECENT_YEARS * YEAR_DAYS) - 1, "D")
    history = history.between(recent, history.end) if history.start < recent else history
    segments, size = history.segments, int(mains.code.max(initial=NONE)) + 1
    code = np.full(segments.count, NONE)
    code[segments.segment] = mains.code[segments.piece]
    failures, km_years = segments.total(history.failures), segments.total(history.km_years)
    stretch = find_hotspots(segments.nodes(), failures, limit * km_years, 2 * _BY_CHANCE)[0]

    rest = [sum_by(code, amount * (stretch == NONE), size) for amount in (failures, km_years)]
    everywhere = clearly_above(rest[0], rest[1], limit)
    most = pd.Series(failures * (stretch == NONE)).groupby(code).transform("max").to_numpy()
    worst = np.append(everywhere, False)[code] & (stretch == NONE) & (failures >= most.clip(1, 2))
    # Picked for its own few failures, a segment will do no worse than its DMA.
    rate = np.where(worst, np.append(rest[0] / rest[1].clip(1e-9), 0)[code], failures / km_years.clip(1e-9))
    stretch = np.where(worst, stretch.max() + 1 + np.arange(segments.count), stretch)

    years = (int((history.end - history.start).astype(int)) + 1) / YEAR_DAYS
    count, exposure = sum_by(code, failures, size), sum_by(code, km_years, size)
    found = _stretches(history, mains, stretch, rate)
    return {
        dma: Renewal(int(count[dma]), years, count[dma] / exposure[dma], bool(everywhere[dma]), found.get(dma, []))
        for dma in np.flatnonzero(exposure > 0).tolist()
    }


def _stretches(history: History, mains: Mains, stretch: Ints, rate: Floats) -> dict[int, list[Stretch]]:
    """A main that was laid lately, and has not failed since, is left out."""
    segments = history.segments
    relaid = (history.in_service > history.start) & (segments.total(history.failures)[segments.segment] == 0)
    cell = np.flatnonzero((take(stretch, segments.segment) != NONE) & (mains.code[segments.piece] != NONE) & ~relaid)
    segment, piece = segments.segment[cell], segments.piece[cell]
    cells = pd.DataFrame(
        {
            "code": mains.code[piece],
            "stretch": stretch[segment],
            "name": mains.layer.names(mains.row[piece]).to_numpy(),
            "length_m": segments.length_m[cell],
            "failures": history.failures[cell],
            "per_year": rate[segment] * segments.length_m[cell] / 1000,
        }
    )
    pipes = cells.groupby(["code", "stretch", "name"], as_index=False).sum()
    pipes = pipes.sort_values(["failures", "length_m"], ascending=False, kind="stable")
    sums = dict.fromkeys(("length_m", "failures", "per_year"), "sum")
    whole = pipes.groupby(["code", "stretch"], as_index=False).agg({"name": list, **sums})
    found: dict[int, list[Stretch]] = {}
    for each in (
        whole[whole["failures"] > 0].sort_values(["failures", "name"], ascending=False, key=_sortable).itertuples()
    ):
        found.setdefault(each.code, []).append(Stretch(each.name, each.length_m, int(each.failures), each.per_year))
    return found


def _sortable(column: pd.Series) -> pd.Series:
    return column.map(", ".join) if column.name == "name" else column
