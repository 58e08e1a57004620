"""What to renew first: stretches long enough to build, by the failures that each avoids per km, or by money."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from leakmap.arrays import NONE, Floats, Ints, sum_by, take
from leakmap.failures.history import History
from leakmap.failures.rankings import levels, oldest_first
from leakmap.failures.stretches import NEW_MAIN_PER_KM_YEAR

YOUNG_YEARS = 20
LISTED_SHARE = 0.25
"""Of the length, where no limit is given."""
LONGEST, SHORTEST = 5, 1 / 3
"""A stretch grows to this many times the usual least length. Hemmed in, it may be this share of it."""
_NEARLY_AS_GOOD = 0.8
_ENOUGH_YOUNG_KM, _ENOUGH_YOUNG_SHARE = 5.0, 0.02
_CURVE_POINTS = 100


@dataclass(frozen=True)
class Terms:
    horizon_years: float
    least_m: float
    new_rate: float
    """Failures per km and year after renewal."""
    repair_cost: Floats
    """By segment, as is the next. Each is NaN throughout, or nowhere."""
    cost_per_km: Floats
    most_km: float | None
    budget: float | None

    @property
    def by_money(self) -> bool:
        return bool(np.isfinite(self.repair_cost + self.cost_per_km).all())

    def avoided(self, rate: Floats, length_m: Floats) -> Floats:
        return (rate - self.new_rate).clip(0) * length_m / 1000 * self.horizon_years


@dataclass(frozen=True)
class Plan:
    stretch: Ints
    """By segment: its rank from 0, or NONE."""
    count: int
    curve: pd.DataFrame


def rate_of_young_mains(history: History, rate: Floats) -> float | None:
    """None where there are too few to tell."""
    km = history.segments.length_m / 1000
    young = (history.age_years(history.end) < YOUNG_YEARS) & (history.km_years > 0)
    if km[young].sum() < max(_ENOUGH_YOUNG_KM, _ENOUGH_YOUNG_SHARE * km.sum()):
        return None
    return float(np.average(rate[history.segments.segment][young], weights=km[young]))


def usual_new_rate(rate: Floats, length_m: Floats) -> float:
    """The UARL's, unless the network as a whole does better."""
    return min(NEW_MAIN_PER_KM_YEAR, float(np.average(rate, weights=length_m)))


def plan_renewal(history: History, rate: Floats, terms: Terms, place: Ints) -> Plan:
    """`place` ranks the segments by where they lie, to settle ties."""
    segments = history.segments
    length_m = segments.total(segments.length_m)
    avoided, cost = terms.avoided(rate, length_m), terms.cost_per_km * length_m / 1000
    gain = avoided * terms.repair_cost if terms.by_money else avoided
    outlay = cost if terms.by_money else length_m
    # A main that was laid lately, and has not failed since, stays.
    young = segments.mean((history.age_years(history.end) < YOUNG_YEARS).astype(float)) > 0.5
    worth = np.where(young & (segments.total(history.failures) == 0), 0, gain / outlay)

    # Enough to fill the plan, and to draw the curve beyond it.
    shown_m = max(LISTED_SHARE * length_m.sum(), 1000 * (terms.most_km or 0))
    wanted_m = max(shown_m, terms.budget / terms.cost_per_km.min() * 1000 if terms.budget else 0)
    stretch = _grow(segments.nodes(), worth, length_m, place, terms.least_m, 1.2 * wanted_m)
    count = int(stretch.max()) + 1
    order = np.argsort(-_rounded(sum_by(stretch, gain, count) / sum_by(stretch, outlay, count)), kind="stable")
    stretch = take(np.argsort(order), stretch)

    metres, costs, gains = (sum_by(stretch, each, count).cumsum() for each in (length_m, cost, avoided))
    within = np.ones(count, bool)
    if terms.most_km is not None:
        within &= metres.round(2) <= 1000 * terms.most_km
    if terms.budget is not None:
        within &= costs <= terms.budget * (1 + 1e-6)
    if terms.most_km is None and terms.budget is None:
        within[1:] = metres[1:] <= shown_m
    kept = int(within.sum())
    end_m = min(max(shown_m, metres[max(kept - 1, 0)]), metres[-1]) if count else 0
    curve = _curve(history, terms.avoided(rate[segments.segment], segments.length_m), metres, gains, end_m, kept)
    return Plan(np.where(stretch < kept, stretch, NONE), kept, curve)


def _rounded(worth: Floats) -> Floats:
    return np.asarray((worth / max(worth.max(initial=0), 1e-300)).round(9))


def _grow(nodes: csr_array, worth: Floats, length_m: Floats, place: Ints, least_m: float, wanted_m: float) -> Ints:
    """By segment: its stretch or NONE. Each starts at the best segment left, and takes in its best neighbour in turn.

    Once long enough to build, it goes on only while that neighbour is nearly as good as the rest.
    """
    touching, order = (nodes @ nodes.T).tocsr(), np.lexsort((place, -_rounded(worth)))
    turn, worths, lengths = np.argsort(order).tolist(), worth.tolist(), length_m.tolist()
    stretch = [NONE] * len(worth)
    count, total_m = 0, 0.0
    for seed in order[worth[order] > 0].tolist():
        if total_m >= wanted_m:
            break
        if stretch[seed] != NONE:
            continue
        members, beside, met = [], {seed}, set()
        metres = gain = 0.0
        while beside and metres < LONGEST * least_m:
            best = min(beside, key=turn.__getitem__)
            if metres >= least_m - 0.01 and worths[best] < _NEARLY_AS_GOOD * gain / metres:
                break
            beside.remove(best)
            members.append(best)
            stretch[best], metres, gain = count, metres + lengths[best], gain + worths[best] * lengths[best]
            for other in touching.indices[touching.indptr[best] : touching.indptr[best + 1]].tolist():
                if stretch[other] != NONE:
                    met.add(stretch[other])
                elif worths[other] > 0:
                    beside.add(other)
        if metres >= SHORTEST * least_m:
            count, total_m = count + 1, total_m + metres
            continue
        # Too short to build on its own, it goes with a stretch that it touches.
        for member in members:
            stretch[member] = max(met - {count}, default=NONE)
    return np.array(stretch)


def _curve(history: History, avoided: Floats, metres: Floats, gains: Floats, end_m: float, kept: int) -> pd.DataFrame:
    """`avoided` is by cell. `metres` and `gains` add up along the ranking, whose first `kept` are the plan."""
    length_m, age = history.segments.length_m, oldest_first(history)
    at = np.union1d(np.linspace(0, end_m, _CURVE_POINTS + 1), metres[:kept][-1:])
    oldest = np.full(len(at), np.nan)
    if age is not None:
        level = levels(age)
        renewed_m, found = (np.append(0, np.bincount(level, each).cumsum()) for each in (length_m, avoided))
        oldest = np.interp(at, renewed_m, found)
    return pd.DataFrame(
        {
            "cumulative_km": at / 1000,
            "cumulative_avoided": np.interp(at, np.append(0, metres), np.append(0, gains)),
            "oldest_first_avoided": oldest,
            "at_random_avoided": at / length_m.sum() * avoided.sum(),
        }
    )
