"""Expected rates, against the truth of made-up cities and the later failures of real ones."""

import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap.failures.forecast.trend import coming_level
from support import ROOT, found, lines, points, public, refusal

_made_up = runpy.run_path(str(ROOT / "benchmarks" / "failing_city.py"))
City, judged = _made_up["City"], _made_up["judged"]
CALM = City(side=30, rate=0.5, weather=0.03, attributes=False)
FACTORS = ["trend_factor", "kind_factor", "district_factor", "street_factor", "own_factor"]


@pytest.mark.parametrize(
    "changes",
    [
        {"attributes": True},
        {"trend": -0.05},
        {"trend": 0.04},
        {"district": 1.1, "street": 0.8, "own": 1.0},
        {"district": 0, "street": 0, "own": 0},
        {"years": 65, "fading": 0.1, "own": 1.0},
        {"years": 1, "rate": 3},
    ],
    ids=str,
)
def test_rates_come_true(changes):
    ratios = judged(replace(CALM, **changes), seed=1)
    assert (ratios["overall"], ratios["worst"]) == approx((1, 1), abs=0.2)
    assert 0.6 < ratios["quietest"] < 1.5
    assert ratios["covered"] > 0.92


@pytest.mark.parametrize("district", [0, 1])
def test_an_undated_log_still_learns_how_clustered_it_is(district):
    ratios = judged(replace(CALM, district=district, street=0, own=district), seed=2, dated=False)
    assert (ratios["overall"], ratios["worst"], ratios["quietest"]) == approx((1, 1, 1), abs=0.25)


def test_a_few_dozen_failures_lean_on_the_defaults():
    runs = pd.DataFrame([judged(City(side=12, years=8), seed) for seed in range(6)]).mean()
    assert (runs.overall, runs.worst) == approx((1, 1), abs=0.3)
    assert runs.covered > 0.92
    mains, failures = City(side=12, years=8).make(0)
    assert "rest mostly on defaults" in " ".join(leakmap.hotspots(mains=mains, failures=failures).assumptions)


@pytest.mark.parametrize(
    ("failures", "coming"),
    [
        ([100] * 12, 100),
        (1000 * 0.95 ** np.arange(-19, 1), 1000 * (0.95 ** np.arange(1, 6)).mean()),
        ([200] * 10 + [100] * 8, 100),
        ([100] * 11 + [170], 106),
        ([0] * 9 + [100] * 6, 100),
        ([100] * 6 + [0] * 9, 100),
    ],
    ids=["steady", "falling", "a step", "one hard winter", "begun late", "ended early"],
)
def test_the_trend(failures, coming):
    assert coming_level(np.array(failures, float), np.ones(len(failures))).level == approx(coming, rel=0.15)


def test_a_log_that_is_not_up_to_date_is_a_finding():
    mains, failures = replace(CALM, side=15, rate=2, years=10).make(0)

    def details(**period):
        return " ".join(
            found(leakmap.hotspots(mains=mains, failures=failures, **period), "failure_period_doubtful").detail
        )

    assert not details(date_from=2011, date_to=2020)
    assert "last twelve months" in details(date_from=2011, date_to="2021-09-30")
    assert "in 7 of its 17 years" in details(date_from=2011, date_to=2027)


def test_failures_that_ended_a_mains_life_are_said_to_be_missing():
    mains, failures = replace(CALM, side=15, attributes=True, relaid=0.3).make(0)
    assert "followed within a year by a new main" in " ".join(
        leakmap.hotspots(mains=mains, failures=failures).assumptions
    )


def test_each_segment_says_what_raised_its_rate():
    days = pd.date_range("2010", periods=12, freq="200D")
    failures = points(*((5010 + 7 * x, 0) for x in range(12)), date=days)
    segments = leakmap.hotspots(mains=lines([(0, 0), (10_000, 0)]), failures=failures).segments
    assert (segments.cohort_per_km_year * segments[FACTORS].prod(axis=1)).tolist() == approx(
        segments.expected_per_km_year.tolist()
    )
    assert segments.raised_by[50] == "own failures"
    assert set(segments.raised_by[51].split(", ")) == {"street", "district"}
    assert pd.isna(segments.raised_by[0])


@pytest.fixture(scope="module")
def city():
    mains, failures = replace(CALM, side=20, attributes=True).make(5)
    return {"mains": mains, "failures": failures, "date_from": 2001, "date_to": 2020}


def test_a_back_test_knows_nothing_of_later_years(city):
    """It expects just what a run on the earlier years alone does, even with the bandwidth left to the data."""
    tested = leakmap.hotspots(**city, backtest=2012, backtest_years=4, bandwidth_m="auto")
    then = leakmap.hotspots(**city | {"date_to": 2012}, bandwidth_m="auto").segments.query("km_years > 0")
    then = then.sort_values("expected_per_km_year", ascending=False)
    km, expected = then.length_m.cumsum(), (4 * then.expected_per_km_year * then.length_m / 1000).cumsum()
    tenths = np.interp(np.arange(1, 11) / 10 * km.max(), km, expected)
    assert tested.backtest_tenths.predicted_failures.cumsum().tolist() == approx(tenths, rel=1e-4)
    assert set(tested.backtest_tenths.years) == {4}


def test_a_horizon_alone_chooses_the_cut_offs(city):
    result = leakmap.hotspots(**city, backtest_years=5)
    assert result.backtest.cutoff.dt.strftime("%F").unique().tolist() == ["2005-12-31", "2010-12-31", "2015-12-31"]
    tenths = result.backtest_tenths.groupby("cutoff", dropna=False).observed_failures.sum()
    assert tenths.iloc[-1] == approx(tenths.iloc[:-1].sum())
    assert "oldest first" in set(result.backtest_leads.ranking)
    assert "not twice as long" in refusal(leakmap.hotspots, **city, backtest_years=15)


def test_the_paired_lead_by_hand():
    """Of 100 islands, the first failed before and 3 times after; the oldest, once after; four others, once each."""
    years = [1950] * 100
    years[9] = 1949
    mains = lines(*([(0, 3000 * row), (100, 3000 * row)] for row in range(100)), install_year=years)
    rows = [0, 0, 0, 0, 0, 9, 20, 30, 40, 50]
    days = [*pd.date_range("2016", periods=2, freq="YS"), *pd.date_range("2021", periods=8, freq="MS")]
    failures = points(*((10 + 5 * index, 3000 * row) for index, row in enumerate(rows)), date=days)
    leads = leakmap.hotspots(mains=mains, failures=failures, date_from=2016, date_to=2022, backtest=2020).backtest_leads
    (row,) = leads.query("ranking == 'oldest first' and top_pct == 1").itertuples()
    margin = 196 * np.sqrt((3 - 0.75) ** 2 + (-1 - 0.25) ** 2 + 4 * 0.25**2 + 2) / 8
    assert (row.found_pct, row.lead_points, row.lead_points_low) == approx((12.5, 25, 25 - margin), abs=0.01)


@pytest.mark.parametrize(
    ("name", "cutoffs", "past", "boosting"),
    [
        ("kitchener_whole", [2010, 2015, 2020], [9.2, 31.8, 50.0, 57.2], [8.9, 30.7, 51.4, 74.3]),
        ("syracuse", [2013], [6.6, 25.8, 35.5, 49.3], [9.3, 23.6, 35.5, 53.0]),
    ],
)
def test_whole_cities(name, cutoffs, past, boosting):
    layers = {"mains": public(f"{name}/mains.gpkg"), "failures": public(f"{name}/breaks.gpkg")}
    result = leakmap.hotspots(**layers, backtest=cutoffs, backtest_years=5)
    shares = result.backtest_leads.groupby(["ranking", "top_pct"]).found_pct.last()
    assert shares["past failures per km"].tolist() == approx(past, abs=0.5)
    assert shares["LeakMap"].mean() >= np.mean(boosting)
    expected, observed = result.backtest_tenths[["predicted_failures", "observed_failures"]].tail(10).to_numpy().T
    assert (expected.sum(), expected[0]) == approx((observed.sum(), observed[0]), rel=0.2)
    assert expected[7:].sum() < 1.5 * observed[7:].sum()
    assert result.hotspots.length_m.min() > 5
