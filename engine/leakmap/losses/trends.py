"""How each DMA's ILI moves from period to period and from year to year, and whether that is beyond its limits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Ints, Mask, sum_by
from leakmap.losses.lag import LAG
from leakmap.losses.rows import DAYS_WITHOUT_DATES, NEARLY_DAYS
from leakmap.losses.scored import PERIOD, Scored
from leakmap.losses.uncertain import Uncertain
from leakmap.units import YEAR_DAYS

LASTING = 0.8
"""The share of the variance of a volume's error that is the same in every period: a meter keeps its bias."""
_LEAST_SHIFT_DAYS = 85
_UNCLEAR = "not clear"
_NO_MOVES = pd.DataFrame({"move": [], "margin": [], "verdict": pd.array([], dtype="str")})


def changes(scored: Scored, usable: Mask) -> pd.DataFrame:
    """Each row's change since its DMA's period before."""
    row = _in_order(scored, usable)
    later = np.flatnonzero(np.diff(scored.code[row]) == 0) + 1
    return between(scored, row[later - 1], row[later]).set_axis(row[later]).reindex(range(len(scored)))


def between(scored: Scored, first: Ints, last: Ints) -> pd.DataFrame:
    """The change from each of the `first` rows to its `last`."""
    pair, sign = np.tile(np.arange(len(last)), 2), np.repeat([1.0, -1.0], len(last))
    frame = _moves(scored, np.append(last, first), sign, pair)
    return frame.set_axis(["ili_change", "ili_change_margin", "change"], axis=1)


def trends(scored: Scored, usable: Mask, years: Scored, whole: Mask) -> pd.DataFrame:
    """For each DMA with two periods or more, a least-squares slope that no season can cause.

    It is that of twelve-month ILIs where the DMA's periods are shorter, and else that of periods a year or more apart.
    """
    row = _in_order(scored, usable)
    code, start, count = np.unique(scored.code[row], return_index=True, return_counts=True)
    first, last = row[start], row[start + count - 1]
    slopes = [_NO_MOVES]
    days = np.diff(scored.keys[PERIOD].to_numpy("datetime64[D]")[row]).astype(int).ravel() + 1
    by_years = np.isin(code, scored.code[row][days < DAYS_WITHOUT_DATES - NEARLY_DAYS]) & np.isin(
        code, years.code[whole]
    )
    if not by_years.all():
        slopes.append(_slopes(scored, row[np.repeat(~by_years, count)], DAYS_WITHOUT_DATES - NEARLY_DAYS))
    if by_years.any():
        slopes.append(_slopes(years, _spaced(years, whole & np.isin(years.code, code[by_years])), _LEAST_SHIFT_DAYS))
    slope = pd.concat(slopes).reindex(code).reset_index(drop=True)
    overall = {
        "dma_id": scored.keys["dma_id"].array[first],
        "period_start": scored.keys["period_start"].array[first],
        "period_end": scored.keys["period_end"].array[last],
        "periods": count,
        "ili_first": scored.ili.value[first],
        "ili_last": scored.ili.value[last],
        "ili_per_year": slope["move"],
        "ili_per_year_margin": slope["margin"],
        "trend": slope["verdict"].fillna(_UNCLEAR),
    }
    return pd.DataFrame(overall)


def _in_order(scored: Scored, usable: Mask) -> Ints:
    """The dated rows of the DMAs that have several."""
    end = scored.keys["period_end"].to_numpy()
    row = np.flatnonzero(usable & scored.has_ili & ~np.isnat(end))
    row = row[np.lexsort((end[row], scored.code[row]))]
    _, dma, count = np.unique(scored.code[row], return_inverse=True, return_counts=True)
    return np.asarray(row[count[dma] > 1])


def _spaced(years: Scored, whole: Mask) -> Ints:
    """Each DMA's latest twelve months, the twelve before, and so on; and its first twelve."""
    keys = years.keys.iloc[_in_order(years, whole)]
    ends = keys.groupby("code")["period_end"]
    back = (ends.transform("max") - keys["period_end"]).dt.days / YEAR_DAYS
    off = (back - back.round()).abs()
    nearest = off.groupby([keys["code"], back.round()]).transform("min") == off
    return np.asarray(keys.index[nearest | (keys["period_end"] == ends.transform("min"))].to_numpy(int))


def _slopes(scored: Scored, row: Ints, least_days: float) -> pd.DataFrame:
    """The slope per year and its limit, by code, where the rows' middles span enough days."""
    middle = pd.Series(sum(scored.keys[name].to_numpy("datetime64[D]")[row].astype(float) for name in PERIOD) / 2)
    of_dma = middle.groupby(scored.code[row])
    enough = (of_dma.transform("max") - of_dma.transform("min") >= least_days).to_numpy()
    years = ((middle - of_dma.transform("mean")) / YEAR_DAYS).to_numpy()[enough]
    code, dma = np.unique(scored.code[row[enough]], return_inverse=True)
    return _moves(scored, row[enough], years / sum_by(dma, years**2, len(code))[dma], dma).set_axis(code)


def _moves(scored: Scored, row: Ints, weight: Floats, group: Ints) -> pd.DataFrame:
    """The sum of each group's weighted ILIs, its limit, and the verdict.

    A change of pressure can move the ILI one way and the losses the other. The losses then decide.
    """
    if not len(row):
        return _NO_MOVES
    sizes, f = scored.sizes().iloc[row], scored.figures
    same = {each.stem: sizes[each.name].round(6).groupby(group).nunique().to_numpy() == 1 for each in q.SYSTEM}
    ili, unmeasured, metres = scored.ili.take(row), (f.unmeasured / f.uarl).value[row], sizes["pressure_m"].to_numpy()
    move, margin = _weighted_sum(ili, unmeasured, weight, group, same)
    lost = _weighted_sum(ili.with_shares({q.PRESSURE_HEAD.stem: 0 * weight}), unmeasured, weight * metres, group, same)
    decisive, limit = np.where(move * lost[0] < 0, lost, (move, margin))
    verdict = np.where(abs(decisive) > limit + 1e-9, np.where(decisive > 0, "worse", "better"), _UNCLEAR)
    return pd.DataFrame({"move": move, "margin": margin, "verdict": pd.array(verdict, dtype="str")})


def _weighted_sum(
    value: Uncertain, unmeasured: Floats, weight: Floats, group: Ints, same: Mapping[str, Mask]
) -> tuple[Floats, Floats]:
    """An error that lasts mostly cancels. A length, count or pressure that is the `same` in all is one measurement."""
    size = int(group.max()) + 1
    lasting = {**same, **dict.fromkeys((LAG, q.REAL_LOSSES.stem), np.zeros(size, bool))}
    variance = sum_by(group, weight * unmeasured, size) ** 2
    for name, effect in value.effects.items():
        moved, share = weight * effect, 1.0 * lasting[name] if name in lasting else LASTING
        variance += share * sum_by(group, moved, size) ** 2 + (1 - share) * sum_by(group, moved**2, size)
    return sum_by(group, weight * value.value, size), np.sqrt(variance)
