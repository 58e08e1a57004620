"""Failures: snapping, periods, rates and density along the pipes."""

import math

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx
from shapely import Point

import leakmap
from support import CRS, X0, Y0, by_dma, found, lines, points, refusal, town, two_dmas

FOUR_YEARS = {"date_from": "2020-01-01", "date_to": "2023-12-31"}


def smoothed(mains, *places, **options):
    """Each main's share of the failures."""
    result = leakmap.score(mains=mains, failures=points(*places), **FOUR_YEARS, **options).mains
    return (result.failure_density * result.length_m / 1000 * 4).tolist()


def test_rates_count_both_end_days():
    dates = ["2019-12-31", "2020-01-01", "2023-12-31T23:59:00", "2024-01-01", "2021-05-05"]
    failures = points((300, 1), (310, 1), (320, 1), (330, 1), (1200, 1), date=dates)
    result = leakmap.score(**town(failures=failures), **FOUR_YEARS)
    assert by_dma(result, "failures") == {"West": 2, "East": 1}
    assert by_dma(result, "failures_per_km_year") == approx({"West": 2 / 0.8 / 4, "East": 1 / 0.5 / 4})
    assert result.mains.failures.tolist() == [2, 1]


def test_the_period_defaults_to_the_logs_own_and_ignores_placeholder_dates():
    failures = points(
        (300, 1), (310, 1), (320, 1), (330, 1), date=["2020-01-01", "2023-12-31", "1900-01-01", "9999-12-31"]
    )
    result = leakmap.score(**town(failures=failures))
    assert by_dma(result, "failures_per_km_year")["West"] == approx(4 / 0.8 / 4)
    assert len(found(result, "failure_without_date")) == 2
    assert any("2020-01-01 to 2023-12-31" in sentence for sentence in result.assumptions)


def test_a_log_of_years_covers_whole_years():
    result = leakmap.score(**town(failures=points((300, 1), (310, 1), year=[2020, 2023])))
    assert by_dma(result, "failures_per_km_year")["West"] == approx(2 / 0.8 / 4)


def test_without_dates_there_is_a_count_but_no_rate():
    west = leakmap.score(**town(failures=points((300, 1)))).dmas.set_index("dma_id").loc["West"]
    assert west.failures == 1
    assert pd.isna(west.failures_per_km_year)
    assert "date_from" in west.notes


def test_an_empty_log_means_no_failures():
    result = leakmap.score(**town(failures=points((300, 1), date=["2020-01-01"])[:0]), **FOUR_YEARS)
    assert by_dma(result, "failures_per_km_year") == {"West": 0, "East": 0}
    assert result.mains.failure_density.tolist() == [0, 0]


def test_the_date_of_detection_wins_over_that_of_repair():
    failures = points(
        (300, 1), repair_date=["2024-01-05"], detection_date=["2023-12-30"], last_edit_date=["2025-01-01"]
    )
    assert by_dma(leakmap.score(**town(failures=failures), **FOUR_YEARS), "failures")["West"] == 1
    assert "--field failures.date=" in refusal(**town(failures=failures.assign(call_date="2023-12-01")))


def test_a_failure_belongs_to_the_dma_of_its_pipe():
    result = leakmap.score(dmas=two_dmas(), mains=lines([(995, -99), (995, 99)]), failures=points((1005, 0)))
    assert by_dma(result, "failures") == {"West": 1, "East": 0}


def test_a_failure_between_two_pipes_counts_once_and_always_the_same():
    mains = lines([(0, 5), (100, 5)], [(0, -5), (100, -5)], id=["north", "south"])
    counts = [
        leakmap.score(mains=order, failures=points((50, 0))).mains.set_index("id").failures.to_dict()
        for order in (mains, mains[::-1])
    ]
    assert counts[0] == counts[1]
    assert sorted(counts[0].values()) == [0, 1]


def test_failures_that_cannot_be_placed_are_findings():
    failures = gpd.GeoDataFrame(geometry=[Point(X0 + 300, Y0 + 4), Point(X0 + 300, Y0 + 6), Point(0, 0), None], crs=CRS)
    result = leakmap.score(**town(failures=failures), snap_m=5)
    assert by_dma(result, "failures")["West"] == 1
    assert sorted(result.findings.kind) == ["bad_coordinates", "failure_far_from_main", "no_geometry"]
    assert result.totals[result.totals.input == "failures"].amount.sum() == 2 * 4


def test_a_log_that_is_all_at_0_0_is_a_finding_too():
    result = leakmap.score(**town(failures=gpd.GeoDataFrame(geometry=[Point(0, 0)], crs=4326)))
    assert result.findings.kind.tolist() == ["bad_coordinates"]


def test_on_a_long_pipe_the_bandwidth_is_the_standard_deviation():
    mains = lines([(-2000, 0), (-100, 0)], [(-100, 0), (100, 0)], [(100, 0), (2000, 0)])
    within_one_deviation = math.erf(1 / math.sqrt(2))
    assert smoothed(mains, (0, 0))[1] == approx(within_one_deviation, abs=0.01)


def test_density_divides_equally_at_a_junction():
    mains = lines([(0, 0), (900, 0)], [(0, 0), (-900, 0)], [(0, 0), (0, 900)])
    assert smoothed(mains, (0, 0)) == approx([1 / 3] * 3)


def test_density_evens_out_on_a_short_loop():
    mains = lines([(0, 0), (10, 0)], [(10, 0), (10, 10), (0, 10), (0, 0)])
    assert smoothed(mains, (5, 0)) == approx([0.25, 0.75], abs=1e-3)


@pytest.mark.parametrize(
    ("other", "reached"),
    [
        ([(0, 5), (400, 5)], False),
        ([(200, -50), (200, 50)], False),
        ([(200, 0), (200, 50)], True),
        ([(200, 0.3), (200, 50)], True),
    ],
    ids=["5 m away", "crossing", "tee", "small gap"],
)
def test_density_follows_connections_only(other, reached):
    shares = smoothed(lines([(0, 0), (400, 0)], other), (190, 0))
    assert sum(shares) == approx(1)
    assert shares[1] > 0.05 if reached else shares[1] == 0


def normal_tail(z):
    return math.erfc(z / math.sqrt(2)) / 2


def test_a_y_by_hand():
    """Of the tail that reaches a junction of three, two thirds pass on: one third of twice the tail into each arm."""
    mains = lines([(0, 0), (-900, 0)], [(0, 0), (600, 600)], [(0, 0), (600, -600)])
    arm = 2 / 3 * normal_tail(0.5)
    assert smoothed(mains, (-50, 0)) == approx([1 - 2 * arm, arm, arm], abs=0.01)


def test_a_loop_by_hand():
    """On a ring of 400 m the normal curve wraps around."""
    mains = lines([(0, 0), (100, 0)], [(100, 0), (100, 100)], [(100, 100), (0, 100)], [(0, 100), (0, 0)])
    sides = [
        sum(normal_tail(side + lap - 0.5) - normal_tail(side + lap + 0.5) for lap in range(-12, 13, 4))
        for side in range(4)
    ]
    assert smoothed(mains, (50, 0)) == approx(sides, abs=0.01)


def counts(mains, failures, **options):
    result = leakmap.score(mains=mains, failures=failures, **options)
    return result.mains.failures.tolist(), result


TWO = {"asset_id": ["P1", "P2"], "material": ["PVC", "CI"], "diameter_mm": [110, 200]}


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ({}, [1, 0]),
        ({"asset_id": ["p2"]}, [0, 1]),
        ({"asset_id": ["gone"]}, [1, 0]),
        ({"material": ["ci"]}, [0, 1]),
        ({"material": ["unknown"]}, [1, 0]),
        ({"size": ['8"']}, [0, 1]),
        ({"diameter": ["DN100"]}, [1, 0]),
    ],
)
def test_a_failure_goes_by_id_then_by_description_then_by_distance(record, expected):
    assert counts(lines([(0, 2), (100, 2)], [(0, -7), (100, -7)], **TWO), points((50, 0), **record))[0] == expected


def test_a_description_does_not_pull_a_failure_across_the_block():
    assert counts(lines([(0, 0), (100, 0)], [(0, 20), (100, 20)], **TWO), points((50, 0), material=["CI"]))[0] == [1, 0]


def test_a_log_with_ids_needs_no_coordinates():
    found_on, result = counts(
        lines([(0, 0), (100, 0)], [(0, 500), (100, 500)], **TWO), pd.DataFrame({"pipe_id": ["P2", "P2", "P9"]})
    )
    assert found_on == [0, 2]
    assert result.failures.geometry[0].equals(Point(X0 + 50, Y0 + 500))
    assert found(result, "no_geometry").feature.tolist() == ["3"]


def test_ids_that_contradict_the_map():
    mains = lines([(0, 0), (100, 0)], [(0, 500), (100, 500)], **TWO)
    found_on, result = counts(mains, points((5, 0), (6, 0), asset_id=["P1", "P2"]))
    assert (found_on, len(found(result, "pipe_id_doubtful"))) == ([1, 1], 1)
    found_on, result = counts(mains, points(*((x, 0) for x in range(12)), asset_id=["P2"] * 12))
    assert (found_on, len(found(result, "pipe_id_doubtful"))) == ([12, 0], 1)
