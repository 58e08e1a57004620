"""How well rates made on one date would have foretold the failures that came after it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from leakmap.arrays import DAY, Floats
from leakmap.errors import refusal
from leakmap.failures.forecast.rates import expected_rates
from leakmap.failures.forecast.surroundings import Surroundings
from leakmap.failures.history import History
from leakmap.failures.rankings import in_top, oldest_first, planar_heat
from leakmap.network.geometry.lines import Lines
from leakmap.options.wording import Setting
from leakmap.units import YEAR_DAYS

OURS = "LeakMap"
_FIRST_RANKINGS, _FIRST_TOP_PCT = (OURS, "past failures per km", "planar heat map"), (5, 10, 20)
_TOP_PCT = (1, *_FIRST_TOP_PCT)
_MOST_CUTOFFS = 3


@dataclass(frozen=True)
class Test:
    """One cut-off. Arrays end in an axis by segment."""

    cutoff: np.datetime64
    years: float
    failures_before: int
    hits: Floats
    tops: dict[str, Floats]
    """By ranking: how much of each segment lies in each top share."""
    tenths: Floats
    """By tenth of the length, the worst first: the failures expected, and those that followed."""


def own_cutoffs(history: History, horizon_years: float) -> list[np.datetime64]:
    """Whole horizons back from the end, for as long as they leave as much to fit to."""
    cutoffs = [_later(history.end, -step * horizon_years) for step in range(_MOST_CUTOFFS, 0, -1)]
    enough = _later(history.start - DAY, 0.9 * horizon_years)
    if cutoffs[-1] < enough:
        raise refusal(
            Setting("backtest_years"),
            f"the failure period, {history.start} to {history.end}, is not twice as long.",
            "Give fewer years, or a day with {}.",
            Setting("backtest"),
        )
    return [cutoff for cutoff in cutoffs if cutoff >= enough]


def _later(day: np.datetime64, years: float) -> np.datetime64:
    after = pd.Timestamp(day + DAY) + pd.DateOffset(months=round(12 * years))
    return np.datetime64(f"{after - pd.Timedelta(days=1):%Y-%m-%d}")


def back_test(
    history: History,
    surroundings: Callable[[History], Surroundings],
    lines: Lines,
    cutoff: np.datetime64,
    horizon_years: float | None,
) -> Test:
    """Fit to the end of the `cutoff` day. Mains laid later are left out: nobody could have ranked them then."""
    end = history.end if horizon_years is None else min(history.end, _later(cutoff, horizon_years))
    past, later = history.between(history.start, cutoff), history.between(cutoff + DAY, end)
    segments, existed = history.segments, ~(history.in_service > cutoff)
    length_m, hits = segments.total(segments.length_m * existed), segments.total(later.failures * existed)
    if not (past.failures.any() and hits.any()):
        raise refusal(
            Setting("backtest"),
            f"it needs dated failures on both sides of {cutoff}.",
            f"Choose a day in the failure period, {history.start} to {history.end}.",
        )
    around = surroundings(past)
    rate = expected_rates(past, around).rate
    heat = planar_heat(lines.xy_at(past.position), lines.xy_at(segments.middle), around.street_m)
    scores = rate, segments.total(past.failures) / length_m.clip(1e-9), segments.mean(heat)
    rankings = dict(zip(_FIRST_RANKINGS, scores, strict=True))
    if (age := oldest_first(history)) is not None:
        rankings["oldest first"] = segments.total(age * segments.length_m * existed) / length_m.clip(1e-9)
    tenths = np.diff(in_top(rate, length_m, np.arange(10, 101, 10.0)), axis=0, prepend=0)
    return Test(
        cutoff,
        float((end - cutoff) / DAY / YEAR_DAYS),
        int(past.failures.sum()),
        hits,
        {name: in_top(score, length_m, np.array(_TOP_PCT, float)) for name, score in rankings.items()},
        tenths @ np.column_stack([rate * segments.total(later.km_years * existed), hits]),
    )


def shares_table(tests: Sequence[Test]) -> pd.DataFrame:
    """Each cut-off on its own, with Wilson's limits."""
    rows = []
    for test in tests:
        count = test.hits.sum()
        for ranking in _FIRST_RANKINGS:
            for top_pct, share in zip(_FIRST_TOP_PCT, test.tops[ranking][1:] @ test.hits / count, strict=True):
                found = 100 * np.array([share, *_wilson(min(share, 1), count)])
                rows.append(
                    (test.cutoff.astype("datetime64[s]"), ranking, top_pct, *found, test.failures_before, int(count))
                )
    shares = ["found_pct", "found_pct_low", "found_pct_high"]
    return pd.DataFrame(rows, columns=["cutoff", "ranking", "top_pct", *shares, "failures_before", "failures_after"])


def leads_table(tests: Sequence[Test]) -> pd.DataFrame:
    """Our lead over each ranking, on the same failures.

    A segment's failures are one unit of chance, under all cut-offs together, so its limits allow for those that
    overlap. One unit either way is added, or two rankings that never differed would seem sure to be equal.
    """

    def table(group: Sequence[Test]) -> pd.DataFrame:
        hits, rows = np.sum([test.hits for test in group], axis=0), []
        count = hits.sum()
        found = {name: np.sum([test.tops[name] * test.hits for test in group], axis=0) for name in group[0].tops}
        for ranking, theirs in found.items():
            for top_pct, other, ours in zip(_TOP_PCT, theirs, found[OURS], strict=True):
                lead = (ours - other).sum() / count if ranking != OURS else np.nan
                margin = 1.96 * np.sqrt(((ours - other - lead * hits) ** 2).sum() + 2) / count
                shares = np.array([other.sum() / count, lead, lead - margin, lead + margin]).clip(-1, 1)
                rows.append((ranking, top_pct, *100 * shares, int(count)))
        leads = ["lead_points", "lead_points_low", "lead_points_high"]
        return pd.DataFrame(rows, columns=["ranking", "top_pct", "found_pct", *leads, "failures_after"])

    return _each_and_together(tests, table)


def tenths_table(tests: Sequence[Test]) -> pd.DataFrame:
    """The failures that were expected of each tenth of the length, and those that followed, with Poisson limits."""

    def table(group: Sequence[Test]) -> pd.DataFrame:
        expected, count = np.sum([test.tenths for test in group], axis=0).T
        days = [(test.cutoff + np.arange(round(test.years * YEAR_DAYS))).astype(int) for test in group]
        uses = np.unique(np.concatenate(days), return_counts=True)[1]
        # Where the cut-offs overlap, a failure is counted several times, and tells no more for that.
        repeats = (uses**2).sum() / uses.sum()
        apart = count / repeats
        return pd.DataFrame(
            {
                "tenth": np.arange(1, 11),
                "predicted_failures": expected,
                "observed_failures": count,
                "observed_low": repeats * np.where(apart > 0, gammaincinv(apart.clip(1e-9), 0.025), 0),
                "observed_high": repeats * gammaincinv(apart + 1, 0.975),
                "predicted_over_observed": expected / np.where(count > 1e-9, count, np.nan),
            }
        )

    return _each_and_together(tests, table)


def _each_and_together(tests: Sequence[Test], table: Callable[[Sequence[Test]], pd.DataFrame]) -> pd.DataFrame:
    """The rows for several cut-offs together come last, and have no `cutoff`."""
    groups = [([test], test.cutoff) for test in tests] + [(list(tests), np.datetime64("NaT", "D"))] * (len(tests) > 1)
    parts = []
    for group, cutoff in groups:
        about = {"cutoff": cutoff.astype("datetime64[s]"), "years": np.mean([test.years for test in group])}
        rows = table(group)
        parts.append(pd.concat([pd.DataFrame(about, index=rows.index), rows], axis=1))
    return pd.concat(parts, ignore_index=True)


def _wilson(share: float, count: float) -> tuple[float, float]:
    pull = 1.96**2 / count
    middle, half = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (middle - half) / (1 + pull), (middle + half) / (1 + pull)
