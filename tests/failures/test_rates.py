"""Failure rates by asset, year and month, and losses from the failure log."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap.cli import main
from support import by_dma, found, lines, points, refusal, town

A = {"dma_id": "A", "mains_km": 10, "connections": 400, "pressure_m": 40}  # UARL 7300 m³
YEAR = {"date_from": "2023-01-01", "date_to": "2023-12-31"}


def rates(result, dma="A"):
    return result.failure_rates[result.failure_rates.dma_id == dma]


def test_gwozdziej_mazurs_months():
    by_month = [21, 21, 21, 5, 6, 11, 17, 13, 23, 8, 14, 16]
    log = pd.DataFrame(
        {"date": [f"{2013 + i % 4}-{month:02}-15" for month, count in enumerate(by_month, 1) for i in range(count)]}
    )
    months = leakmap.audit(pd.DataFrame([A]), failures=log, date_from="2013", date_to="2016").failure_months.query(
        "dma_id == 'A'"
    )
    assert months.failures.tolist() == by_month
    assert months.share_pct.tolist() == approx(
        [11.9, 11.9, 11.9, 2.8, 3.4, 6.3, 9.7, 7.4, 13.1, 4.5, 8.0, 9.1], abs=0.051
    )
    assert months.failures_per_km_year.iloc[1] == approx(21 / 10 / (113 / 365.25))


def test_gwozdziej_mazurs_rates_of_2013_and_the_users_limits():
    # The paper's 0.51, 0.15 and 0.29, with lengths that its counts imply.
    table = pd.DataFrame([A | {"mains_km": 153, "service_pipe_km": 61}])
    log = pd.DataFrame(
        {"type": ["Service line"] * 31 + ["Distribution pipe"] * 23 + ["Fitting"] * 8, "date": "2023-06-01"}
    )
    result = leakmap.audit(
        table, failures=log, **YEAR, failure_limits={"service_lines": 0.5, "distribution_pipes": 0.5}
    )
    year = rates(result).query("year == 2023").set_index("asset_type")
    assert year.failures_per_km_year[["service_lines", "distribution_pipes", "all"]].tolist() == approx(
        [0.51, 0.15, 0.29], abs=0.005
    )
    assert year.over_limit.dropna().to_dict() == {"distribution_pipes": False, "service_lines": True}
    assert year.failures_per_1000_conn_year["service_lines"] == approx(31 / 0.4, rel=1e-3)
    assert result.periods.loc[0, ["failures", "service_failures", "fitting_failures"]].tolist() == [23, 31, 8]


def test_each_year_has_its_own_length_and_share_of_the_period():
    table = pd.DataFrame([A | {"year": 2022}, A | {"year": 2023, "mains_km": 20}])
    log = pd.DataFrame({"date": ["2022-08-01", "2023-01-01", "2023-02-01"]})
    result = rates(leakmap.audit(table, failures=log, date_from="2022-07-01", date_to="2023-12-31"))
    assert (result.failures_per_km_year / 365.25).tolist() == approx([3 / (1840 + 7300), 1 / 1840, 2 / 7300])


def test_loss_per_failure_by_both_definitions():
    table = pd.DataFrame([A | {"year": year, "real_losses_m3": 11_300} for year in (2022, 2023)])
    log = pd.DataFrame({"dma_id": ["a", "A", "A", "A", "B"], "date": "2023-03-01"})
    result = leakmap.audit(table, failures=log, **YEAR)
    assert result.periods.loss_per_failure_m3.tolist() == approx([np.nan, 2825], nan_ok=True)
    assert result.periods.excess_per_failure_m3[1] == approx(1000)
    assert len(found(result, "no_dma")) == 1
    assert leakmap.audit(table.assign(period_failures=8)).periods.excess_per_failure_m3.tolist() == approx([500, 500])


def logged(**columns):
    log = pd.DataFrame(
        [
            ("main", "reported", 10, 48),
            ("main", "reported", None, 48),
            ("service", "customer call", 1, 240),
            ("service", "leak survey", 0.5, 2400),
        ],
        columns=["asset_type", "detection", "Flow rate (l/s)", "run_time_hours"],
    )
    result = leakmap.audit(
        pd.DataFrame([A | {"year": 2023, "real_losses_m3": 21_900} | columns]),
        failures=log.assign(date="2023-05-05"),
        **YEAR,
    )
    return result.periods.iloc[0], result.components.query("dma_id == 'A'").set_index(
        ["part", "leakage"]
    ).real_losses_m3


def test_components_from_flow_rates_and_run_times():
    row, losses = logged()
    assert (
        losses["mains", "reported"],
        losses["connections", "reported"],
        losses["connections", "unreported"],
    ) == approx((2 * 1728, 864, 4320))
    # The log says nothing of unreported bursts on mains: they share the rest with the background, 26 : 336.
    rest = 21_900 - 3456 - 864 - 4320
    assert (row.background_m3, losses["mains", "unreported"]) == approx((rest * 336 / 362, rest * 26 / 362))
    assert row.component_basis == "the failure log"


def test_with_a_known_background_the_rest_is_unreported():
    row, _ = logged(ili_background=1)
    assert (row.background_m3, row.reported_m3) == approx((336 * 14.6, 4320))
    assert row.lowest_ili == approx((336 * 14.6 + 4320) / 7300)


def test_on_the_map_only_failures_of_mains_count_for_the_mains():
    mains = lines([(200, 0), (1000, 0)], [(200, 300), (400, 300)], function=["Distribution", "Trunk main"])
    failures = points(
        (300, 1),
        (300, 299),
        (400, 1),
        (500, 90),
        (600, 1),
        break_type=["MAIN", "MAIN", "SERVICE", "SERVICE", "Valve"],
        date=["2023-05-05"] * 5,
    )
    result = leakmap.score(**town(mains=mains, failures=failures), **YEAR, private_pipe_m=3, street_part_m=0)
    assert result.mains.failures.tolist() == [1, 1]
    assert (by_dma(result, "failures")["West"], by_dma(result, "service_failures")["West"]) == (2, 2)
    west = rates(result, "West").dropna(subset="year").set_index("asset_type").failures_per_km_year * 365 / 365.25
    assert west[["trunk_mains", "distribution_pipes", "service_lines", "fittings"]].tolist() == approx(
        [5, 1.25, 2 / 0.12, 1]
    )


def test_a_type_column_about_something_else_is_left_alone():
    failures = points((300, 1), (400, 1), type=["corrosion", "crack"])
    assert by_dma(leakmap.score(**town(failures=failures)), "failures")["West"] == 2
    assert "Use main" in refusal(**town(failures=failures), fields={"failures.asset_type": "type"})


def test_service_lines_among_the_mains_are_reported():
    result = leakmap.score(
        **town(mains=lines([(200, 0), (1500, 0)], [(300, 0), (300, 200)], pipetype=["Secondary", "Service"]))
    )
    assert "0.2 km" in found(result, "services_among_mains").detail.iloc[0]


def test_the_command_says_how_to_leave_service_lines_out(tmp_path, capsys):
    lines([(200, 0), (1500, 0)], [(300, 0), (300, 200)], pipetype=["Secondary", "Service"]).to_file(tmp_path / "a.gpkg")
    assert main(["score", "--mains", str(tmp_path / "a.gpkg"), "--output", str(tmp_path / "b.gpkg")]) == 0
    assert "--service-lines leave-out" in capsys.readouterr().err


def test_service_lines_can_be_left_out():
    mains = lines([(300, 0), (300, 200)], [(200, 0), (1500, 0)], pipetype=["Service", "Secondary"], asset_id=["s", "m"])
    failures = points((300, 10), asset_id=["s"])
    result = leakmap.score(**town(mains=mains, failures=failures), service_lines="leave-out")
    assert by_dma(result, "mains_km") == pytest.approx({"West": 0.8, "East": 0.5}, rel=1e-5)
    assert found(result, "services_among_mains").empty and found(result, "no_geometry").empty
    assert any("service lines (1) are left out" in each for each in result.assumptions)
    assert "every line" in refusal(**town(mains=mains[:1]), service_lines="leave-out")


@pytest.mark.parametrize(
    ("words", "asset"),
    [
        *(
            (text, "main")
            for text in (
                "Large diameter main",
                "150 millimeter pipe",
                "Main - crack near valve",
                "Mains burst, out of service",
                "WATERMAIN",
            )
        ),
        ("Service connection to main", "service line"),
        ("Conduite de transport", "trunk main"),
        ("AIR_VALVE", "fitting"),
    ],
)
def test_what_failed(words, asset):
    assert leakmap.score(**town(failures=points((300, 1), type=[words]))).failures.asset_type[0] == asset


@pytest.mark.parametrize(
    ("words", "column"),
    [
        ("Reactive", "reported"),
        ("Detected by customer", "reported"),
        ("Non-reported", "unreported"),
        ("Not visible", "unreported"),
        ("Active", "unreported"),
    ],
)
def test_how_it_was_found(words, column):
    log = pd.DataFrame([{"date": "2023-05-05", "detection": words, "flow_m3_h": 1, "run_time_days": 1}])
    parts = leakmap.audit(pd.DataFrame([A | {"real_losses_m3": 7300}]), failures=log, **YEAR).components.query(
        "dma_id == 'A' and part == 'mains'"
    )
    assert parts.set_index("leakage").real_losses_m3[column] == approx(24)


def test_the_date_is_found_by_its_contents_and_is_not_the_pipes_year():
    log = pd.DataFrame({"WO_OPENED": ["13/01/2022", "25/03/2023"], "PIPE_YEAR": [1965, 1980], "ref": [45000, 45001]})
    assert leakmap.audit(pd.DataFrame([A]), failures=log, **YEAR).periods.failures[0] == 1
    assert (
        len(found(leakmap.audit(pd.DataFrame([A]), failures=log[["PIPE_YEAR"]], **YEAR), "failure_without_date")) == 1
    )


def test_a_log_of_years_says_nothing_of_months():
    log = pd.DataFrame({"date": [2021, 2022, 2023]})
    result = leakmap.audit(pd.DataFrame([A | {"month": "2023-01"}]), failures=log, date_from="2021-04-01")
    assert result.failure_months is None
    assert np.isnan(result.periods.period_failures[0])
    assert len(found(result, "failure_without_date")) == 1


def test_the_systems_rate_leaves_out_dmas_of_unknown_length():
    table = pd.DataFrame([A, A | {"dma_id": "B", "mains_km": None}])
    result = leakmap.audit(table, failures=pd.DataFrame({"dma_id": list("ABBB"), "date": "2023-05-05"}), **YEAR)
    system = rates(result, "(system)").iloc[0]
    assert (system.failures_per_km_year, system.failures_per_1000_conn_year) == approx((0.1, 5), rel=1e-3)
