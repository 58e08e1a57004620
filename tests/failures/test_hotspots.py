"""Segments, expected rates, hotspots and the back-test."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx
from scipy import stats

import leakmap
from leakmap.cli import main
from support import SAMPLE, flags, lines, points, refusal, sample_inputs, town

PERIOD = {"date_from": "2016-01-01", "date_to": "2023-12-31"}  # 8 years of 365.25 days
TOWN = {name: sample_inputs()[name] for name in ("mains", "failures")}


def dated(*places, **columns):
    return points(*places, date=pd.date_range("2017-01-01", periods=len(places), freq="20D"), **columns)


def hotspots(mains, failures=None, **options):
    return leakmap.hotspots(mains=mains, failures=dated((1, 0)) if failures is None else failures, **PERIOD | options)


def scattered(mains, rates, random):
    """Poisson failures over the period, at a rate per km and year for each main."""
    main = np.repeat(np.arange(len(mains)), random.poisson(rates * mains.length / 1000 * 8))
    places = shapely.line_interpolate_point(mains.geometry.to_numpy()[main], random.random(len(main)), normalized=True)
    return gpd.GeoDataFrame(
        {"date": np.datetime64("2016-01-01") + random.integers(0, 2922, len(main)).astype("timedelta64[D]")},
        geometry=places,
        crs=mains.crs,
    )


@pytest.fixture(scope="module")
def sample_mains():
    return gpd.read_file(SAMPLE / "town.gpkg", layer="mains")


def test_segments_are_equal_however_the_main_was_drawn():
    cuts = [0, 3, 40, 41, 380, 700, 1040]
    pieces = [[(a, 0), (b, 0)][:: 1 if a % 2 else -1] for a, b in pairwise(cuts)]
    segments = hotspots(lines(*pieces, [(380, 0), (380, 190)])).segments
    assert sorted(segments.length_m) == approx([95] * 2 + [104] * 10) == sorted(segments.length)


def test_segments_end_where_material_or_dma_changes():
    mains = lines([(700, 0), (730, 0)], [(730, 0), (1070, 0)], material=["PE", "CI"])
    segments = hotspots(mains, dated((800, 0)), dmas=town()["dmas"]).segments
    assert sorted(zip(segments.material, segments.dma_id, segments.length_m.round(), strict=True)) == [
        ("CI", "East", 70),
        *[("CI", "West", 90)] * 3,
        ("PE", "West", 30),
    ]


def test_density_integrates_to_the_failures_with_loops_dead_ends_and_islands():
    ring, island = [(0, 0), (150, 0), (150, 150), (0, 150), (0, 0)], [(400, 400), (402, 400)]
    mains = lines(
        ring, [(150, 70), (180, 70)], island, [(500, 0), (600, 0)], [(600, 0), (550, 70)], [(550, 70), (500, 0)]
    )
    segments = hotspots(mains, dated((0, 0), (180, 70), (401, 400), (70, 150), (550, 0))).segments
    assert (segments.failure_density * segments.length_m).sum() / 1000 * 8 == approx(5, rel=1e-6)
    assert segments.length_m.sum() == approx(mains.length.sum(), rel=1e-6) == segments.length.sum()


def test_nothing_crosses_to_an_unconnected_pipe_5_m_away():
    result = hotspots(
        lines([(0, 0), (3000, 0)], [(0, 5), (3000, 5)], id=["bad", "good"]), dated(*((1500 + x, 0) for x in range(20)))
    )
    assert (result.segments.failure_density[result.segments.asset_id == "good"] == 0).all()
    assert result.hotspots.asset_ids.tolist() == ["bad"]


def test_a_hotspot_by_hand():
    """12 of 20 failures on one of 50 segments, where 0.4 are expected. Each segment is tested at four sizes."""
    failures = dated(
        *((2010 + 5 * x, 0) for x in range(12)), *((x, 0) for x in (150, 650, 1150, 1550, 3050, 3650, 4250, 4850))
    )
    (row,) = hotspots(lines([(0, 0), (5000, 0)], material=["CI"]), failures).hotspots.itertuples()
    assert (row.length_m, row.failures, row.expected_failures) == approx((100, 12, 0.4), rel=1e-5)
    assert row.q_value == approx(stats.poisson.sf(11, 0.4) * 200, rel=1e-4)
    assert (row.hotspot_id, row.material, row.last_failure) == (1, "CI", failures.date[11])


def test_one_burst_logged_many_times_is_a_finding_and_no_hotspot():
    result = hotspots(lines([(0, 0), (5000, 0)]), points(*[(2010, 0)] * 8, date=["2020-05-05"] * 8))
    assert result.hotspots.empty
    assert result.findings.kind.tolist() == ["duplicate_geometry"] * 7


def test_random_failures_seldom_make_a_hotspot(sample_mains):
    mains = sample_mains[["geometry"]]
    runs = [
        hotspots(mains, scattered(mains, (0.1, 0.5, 3)[seed % 3], np.random.default_rng(seed))) for seed in range(45)
    ]
    assert sum(run.hotspots.empty for run in runs) >= 41


def test_the_samples_planted_clusters_are_found(tmp_path):
    assert main(["hotspots", *flags(TOWN), "--bandwidth-m=auto", f"--output={tmp_path / 'out.gpkg'}"]) == 0
    result = gpd.read_file(tmp_path / "out.gpkg", layer="hotspots")
    planted = pd.read_csv(SAMPLE / "true_clusters.csv").groupby("cluster_id").asset_id.agg(set)
    assert len(result) == len(planted)
    for pipes in planted:
        assert max(len(pipes & set(names.split(", "))) for names in result.asset_ids) >= 0.6 * len(pipes)
    assert result.length_m.max() < 1000
    assert result.active.all()
    assert result.expected_per_year.is_monotonic_decreasing


def test_results_do_not_depend_on_row_order_or_direction(sample_mains):
    shuffled = sample_mains.sample(frac=1, random_state=1)
    one, other = (
        leakmap.hotspots(**TOWN),
        leakmap.hotspots(**TOWN | {"mains": shuffled.set_geometry(shuffled.reverse())}),
    )
    assert other.hotspots.q_value.tolist() == approx(one.hotspots.q_value.tolist())
    assert sorted(other.segments.expected_per_km_year) == approx(sorted(one.segments.expected_per_km_year), rel=1e-4)


def test_exposure_starts_when_the_main_was_laid():
    mains = lines(
        [(0, 0), (100, 0)], [(0, 200), (100, 200)], [(0, 400), (100, 400)], install_date=["2020-01-01", "0", "2030"]
    )
    failures = points((5, 0), (6, 0), (5, 200), (5, 400), date=["2019-12-31", "2020-01-01", "2016-06-01", "2020-01-01"])
    result = hotspots(mains, failures)
    segments = result.segments.sort_values("asset_id")
    assert segments.km_years.tolist() == approx([0.4, 0.8, 0])
    assert (segments.failures.tolist(), segments.predecessor_failures.tolist()) == ([1, 1, 0], [1, 0, 1])
    assert result.failures.status.tolist() == ["older than its main", "counted", "counted", "older than its main"]
    assert (segments.expected_per_km_year > 0).all()


def test_service_and_fitting_failures_are_not_the_mains():
    result = hotspots(lines([(0, 0), (100, 0)]), dated((5, 0), (6, 0), (7, 0), type=["Main", "Service", "Hydrant"]))
    assert result.segments.failures.tolist() == [1]
    assert result.failures.status.tolist() == ["counted", "not of a main", "not of a main"]


def test_rates_by_cohort_with_exact_limits_and_the_uks():
    mains = lines(
        [(0, 0), (5000, 0)],
        [(0, 900), (2500, 900)],
        material=["DI", "Steel"],
        diameter_mm=[150, 300],
        install_date=["2002-01-01", None],
    )
    failures = points(*((100 * x, 0) for x in range(1, 11)), date=["2017-06-01"] * 3 + ["2023-06-01"] * 7)
    cohorts = hotspots(mains, failures).cohorts
    iron = cohorts[cohorts.material == "DI"].set_index("by")
    # The 95 % limits of a Poisson count of 10 are 4.795 and 18.39.
    assert iron.loc["material", ["per_100_km_year", "per_100_km_year_low", "per_100_km_year_high"]].tolist() == approx(
        [25, 11.99, 45.98], rel=1e-3
    )
    assert (iron.uk_per_100_km_year.tolist(), iron.uarl_per_100_km_year.tolist()) == ([4.8, 6.8], [13, 13])
    ages = cohorts[cohorts.by == "age"].set_index("age")
    assert ages.km_years.to_dict() == approx({"unknown": 20, "10 to 20 years": 30, "20 to 40 years": 10}, rel=1e-3)
    assert ages.failures.tolist() == [0, 3, 7]


def test_expected_rates_find_the_truth_and_their_limits_cover_it():
    random = np.random.default_rng(3)
    iron, high = random.random(3000) < 0.4, random.random(3000) < 0.5
    mains = lines(
        *([(0, 30 * row), (100, 30 * row)] for row in range(3000)),
        material=np.where(iron, "CI", "PE"),
        pressure_m=np.where(high, 70, 35),
    )
    truth = np.where(iron, 1.2, 0.2) * np.where(high, 1.5, 1) * random.gamma(2, 0.5, 3000)
    segments = hotspots(mains, scattered(mains, truth, random)).segments.sort_values(
        "asset_id", key=lambda ids: ids.astype(int)
    )
    assert segments.cohort_per_km_year.groupby([iron, high]).mean().tolist() == approx([0.2, 0.3, 1.2, 1.8], rel=0.15)
    assert ((segments.expected_low < truth) & (truth < segments.expected_high)).mean() == approx(0.95, abs=0.03)
    assert np.mean((segments.expected_per_km_year - truth) ** 2) < 0.85 * np.mean(
        (segments.cohort_per_km_year - truth) ** 2
    )


def test_neighbours_raise_a_segments_rate():
    segments = hotspots(lines([(0, 0), (3000, 0)]), dated(*((1550 + x, 0) for x in range(9)))).segments
    own, next_door, far = (segments.expected_per_km_year[index] for index in (15, 16, 25))
    assert own > next_door > 2 * far


@pytest.mark.parametrize(("spread_m", "chosen"), [(15, (25,)), (300, (100, 200, 400))])
def test_the_bandwidth_follows_the_data(spread_m, chosen):
    random = np.random.default_rng(1)
    places = np.repeat(np.arange(2000, 40_000, 4000), 12) + random.normal(0, spread_m, 120)
    result = hotspots(lines([(0, 0), (40_000, 0)]), dated(*((x, 0) for x in places)), bandwidth_m="auto")
    assert any(f"bandwidth of {metres} m." in " ".join(result.assumptions) for metres in chosen)


def test_the_back_test_by_hand():
    """Of 20 islands, the first had 2 failures before the cut-off. After it, it has 1, and the tenth has 3."""
    mains = lines(
        *([(0, 3000 * row), (100, 3000 * row)] for row in range(21)), install_date=[None] * 20 + ["2022-01-01"]
    )
    places = [(40, 0), (60, 0), (50, 0), (10, 27_000), (20, 27_000), (30, 27_000), (50, 60_000)]
    failures = points(*places, date=["2018-01-01", "2020-12-31", *["2021-01-01"] * 4, "2023-01-01"])
    table = hotspots(mains, failures, backtest="2020").backtest
    assert table.found_pct.tolist() == approx([25, 25 + 75 / 19, 25 + 75 * 3 / 19] * 3)
    assert (table.failures_before[0], table.failures_after[0]) == (2, 4)
    assert (table.found_pct_low[0], table.found_pct_high[0]) == approx(
        100 * np.array(stats.binomtest(1, 4).proportion_ci(method="wilson")), abs=0.01
    )
    assert "both sides" in refusal(hotspots, mains=mains, failures=failures, backtest="2017")


def test_an_empty_log_and_one_without_dates(tmp_path):
    result = hotspots(lines([(0, 0), (500, 0)]), dated((1, 0))[:0], output=tmp_path / "out.gpkg")
    assert result.hotspots.empty
    assert (result.segments.failure_density == 0).all()
    assert "--from" in refusal(leakmap.hotspots, mains=lines([(0, 0), (500, 0)]), failures=points((1, 0)))


def test_hotspots_do_not_replace_a_score(tmp_path):
    leakmap.score(**town(), output=tmp_path / "out.gpkg")
    assert "holds a result of score" in refusal(leakmap.hotspots, **TOWN, output=tmp_path / "out.gpkg")


def named(ids, days=None):
    return pd.DataFrame(
        {"asset_id": ids, "date": pd.date_range("2017", periods=len(ids), freq="20D") if days is None else days}
    )


def test_failures_with_only_an_id_make_no_hotspot_of_an_ordinary_main():
    mains = lines(*([(0, 200 * i), (1000, 200 * i)] for i in range(20)), asset_id=range(20))
    result = hotspots(mains, named(list(range(20)) * 5))
    assert (len(result.hotspots), result.segments.failures.sum(), result.segments.failures.max()) == (0, 100, 1)
    assert set(hotspots(mains, named(list(range(20)) + [7] * 40)).hotspots.asset_ids) == {"7"}


def test_an_id_is_shared_by_the_pieces_of_its_main():
    mains = lines([(700, 0), (1000, 0)], [(1000, 0), (1700, 0)], asset_id=["M", "M"])
    assert leakmap.score(**town(mains=mains, failures=named(["M"] * 10))).dmas.failures.tolist() == [7, 3]


def test_an_id_refers_to_the_column_that_it_fits():
    mains = lines([(0, 0), (500, 0)], [(1000, 0), (1500, 0)], id=[1, 2], asset_id=[2, 1])
    assert leakmap.score(**town(mains=mains, failures=named([2] * 3))).dmas.failures.tolist() == [0, 3]
    by_key = named([2] * 3).rename(columns={"asset_id": "pipe_id"})
    assert leakmap.score(**town(mains=mains, failures=by_key)).dmas.failures.tolist() == [3, 0]


def test_failures_that_lie_on_another_main_than_they_name():
    mains = lines([(0, 0), (500, 0)], [(0, 80), (500, 80)], asset_id=["A", "B"])
    result = hotspots(mains, dated(*((20 * i, 0) for i in range(20)), asset_id=["B"] * 20))
    assert result.segments.groupby("asset_id").failures.sum().to_dict() == {"A": 20, "B": 0}
    assert result.findings.kind.tolist() == ["pipe_id_doubtful"]


@pytest.mark.parametrize("placed", [True, False])
def test_one_burst_with_eight_work_orders_is_no_hotspot(placed):
    mains = lines(*([(0, 200 * i), (100, 200 * i)] for i in range(100)), asset_id=range(100))
    ids, days = [*range(1, 11), *[0] * 8], [*pd.date_range("2017", periods=10, freq="90D"), *[pd.Timestamp("2021")] * 8]
    places = [(50 + index / 5, 200 * main) for index, main in enumerate(ids)]
    result = hotspots(mains, points(*places, date=days) if placed else named(ids, days))
    assert (len(result.hotspots), result.findings.kind.tolist()) == (0, ["duplicate_geometry"] * 7)


def test_a_default_address_and_a_failure_in_the_year_of_a_renewal():
    mains = lines([(0, 0), (500, 0)], [(0, 80), (500, 80)], install_year=[1960, 2017])
    result = hotspots(mains, dated(*[(250, 0)] * 6, (100, 80)))
    assert "6 different days" in result.findings.detail.item()
    assert result.failures.status.tolist() == ["counted"] * 6 + ["older than its main"]
    assert result.segments.km_years.sum() == approx(0.5 * 8 + 0.5 * 6, rel=1e-3)
    assert result.cohorts.query("by == 'age'").km_years.sum() == approx(7, rel=1e-3)


def test_sizes_and_years_that_are_not_what_they_seem():
    sizes, years = ["150mm", '6"', "PE100 DN63", "9999", "PE 110"], [1900, 1900, 1900, 1905, 1960]
    mains = lines(
        *([(0, 50 * i), (90, 50 * i)] for i in range(5)), diameter=sizes, install_year=years, asset_id=range(5)
    )
    segments = hotspots(mains).segments.sort_values("asset_id")
    assert segments.diameter_mm.tolist() == approx([150, 152.4, 63, np.nan, 110], nan_ok=True)
    assert segments.install_date.isna().tolist() == [True, True, True, False, False]


def test_other_failures_do_not_move_those_with_only_an_id():
    mains = lines([(600, 0), (1500, 0)], asset_id=["M"])
    log = named(["M"] * 3, ["2010-01-01", "2020-01-01", "2020-01-01"]).assign(asset_type=["main", "service", "main"])
    for failures in (log, log[::-1], log[2:]):
        assert leakmap.score(**town(mains=mains, failures=failures), **PERIOD).dmas.failures.tolist() == [1, 0]


def test_a_bare_year_is_the_last_choice_for_the_date_of_installation():
    segments = hotspots(lines([(0, 0), (90, 0)], year=[2023], date_laid=["1950-06-01"])).segments
    assert segments.install_date.tolist() == [pd.Timestamp("1950-06-01")]
