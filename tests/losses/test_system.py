"""The DMAs as one system."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from support import CASES, SAMPLE, found, lines, sample_inputs, town

YEAR = {"period_start": "2025-01-01", "period_end": "2025-12-31"}
SIZE = {"mains_km": 10, "connections": 400, "pressure_m": 40, "billed_metered_margin_pct": 0}  # UARL 7,300 m³ a year


def chain(**changes):
    """A takes 100,000 m³ and passes 80,000 to B, which passes 30,000 to C. Each loses 7,300 m³."""
    volumes = {
        "system_input_m3": [100_000, 80_000, 30_000],
        "exported_m3": [80_000, 30_000, 0],
        "billed_metered_m3": [12_700, 42_700, 22_700],
    }
    return pd.DataFrame({"dma_id": list("ABC"), "fed_by": [None, "A", "B"], **YEAR, **SIZE, **volumes} | changes)


def margin_m3(row):
    return row.real_losses_m3 * row.real_losses_margin_pct / 100


@pytest.mark.parametrize("fed_by", [[None, "A", "B"], None])
def test_a_meter_between_dmas_errs_once(fed_by):
    assert margin_m3(leakmap.audit(chain(fed_by=fed_by)).system.iloc[0]) == approx(3000)


def test_meters_on_the_outside_of_the_system_all_err():
    assert margin_m3(leakmap.audit(chain()[:2]).system.iloc[0]) == approx(np.hypot(3000, 900))
    apart = chain(fed_by=[None, None, "B"], exported_m3=[0, 30_000, 0])
    assert margin_m3(leakmap.audit(apart).system.iloc[0]) == approx(0.03 * np.linalg.norm([100_000, 80_000]))


def test_most_of_a_meters_error_lasts():
    later = chain(period_start="2026-01-01", period_end="2026-12-31")
    row = leakmap.audit(pd.concat([chain(), later])).periods.iloc[-1]
    assert row.ili_change_margin == approx(np.sqrt(2 * 0.2) * 900 / 7300)


def test_a_dma_that_passes_its_water_on_is_also_scored_with_those_it_feeds():
    rows = leakmap.audit(chain(billed_metered_m3=[5400, 42_700, 22_700])).periods
    assert rows.fed_dmas.fillna(0).tolist() == [2, 0, 0]
    assert (rows.ili[0], rows.with_fed_ili[0]) == approx((2, 4 / 3))
    assert rows.with_fed_ili_high[0] - 4 / 3 < (rows.ili_high[0] - 2) / 2.5


def test_a_feeder_that_is_not_known():
    assert found(leakmap.audit(chain(fed_by=[None, "Z", "b"])), "bad_value").dma_id.tolist() == ["B"]


def test_an_input_that_is_already_net_raises_no_doubt():
    net = chain(system_input_m3=[20_000, 50_000, 30_000], exported_m3=None)
    assert found(leakmap.audit(net), "missing_exports").empty


@pytest.mark.parametrize(
    ("starts", "ends", "dmas"),
    [
        (["2025-01-01", "2025-01-04", "2024-12-22"], ["2025-12-31", "2025-12-29", "2026-01-09"], [3]),
        (["2025-03-01", "2025-03-03", "2025-03-01"], ["2025-03-31", "2025-04-02", "2025-03-30"], [3]),
        (["2025-03-01", "2025-03-15", "2025-03-01"], ["2025-03-31", "2025-04-14", "2025-03-31"], [2, 1]),
    ],
)
def test_dates_that_differ_by_days(starts, ends, dmas):
    assert leakmap.audit(chain(period_start=starts, period_end=ends)).system.dmas.tolist() == dmas


def test_the_share_of_the_network_that_the_system_covers():
    inputs = town(mains=lines([(200, 0), (1500, 0)], [(5000, 0), (5700, 0)]))
    system = leakmap.score(**inputs | {"balance": inputs["balance"][:1]}).system.iloc[0]
    assert (system.mains_covered_pct, system.connections_covered_pct) == approx((40, 100 * 40 / 60), rel=1e-4)


@pytest.mark.parametrize("job", [leakmap.score, leakmap.audit])
def test_a_works_meter_gives_the_losses_outside_the_dmas(job):
    works = pd.DataFrame([YEAR | {"dma_id": "(outside)", "system_input_m3": 125_000, "exported_m3": 100_000}])
    result = job(balance=pd.concat([chain(), works]))
    system = result.system.iloc[0]
    assert (system.outside_losses_m3, system.outside_losses_margin_m3) == approx((25_000, np.hypot(3750, 3000)))
    assert (system.ili, result.periods.dma_id.tolist()) == (approx(1), ["A", "B", "C"])


def sample(case=None):
    inputs = sample_inputs() | ({"balance": CASES / "advice" / f"{case}.csv"} if case else {})
    return leakmap.score(**inputs | {"failures": None})


def test_the_sample():
    result = sample()
    system, dmas = result.system.iloc[-1], result.dmas.set_index("dma_id")
    assert system.real_losses_margin_pct == approx(8.1, abs=0.06)
    returned = ["water_losses_m3_km_day", "water_losses_l_conn_day", "water_losses_pct", "efficiency_pct"]
    assert system[returned].tolist() == approx([20.3, 292, 44.9, 55.1], rel=0.003)
    ashcombe = dmas.loc["Ashcombe"]
    assert (ashcombe.nrw_supplied_pct, ashcombe.nrw_rating) == (approx(53.8, abs=0.05), "poor")
    truth = pd.read_csv(SAMPLE / "truth.csv").tail(8).set_index("dma_id").drop(["Beacon Rise", "Kiln End"])
    assert ashcombe.with_fed_ili == approx(truth.real_losses_m3.sum() / truth.uarl_m3.sum(), rel=0.01)
    assert found(result, "missing_exports").empty


def test_town_uneven_dates():
    system = sample("town_uneven_dates").system
    assert (system.dmas.tolist(), system.ili[0]) == ([8], approx(5.0, abs=0.06))


def test_town_no_exports():
    result = sample("town_no_exports")
    doubts = found(result, "missing_exports").set_index("dma_id").detail
    assert set(doubts.index) == {"Beacon Rise", "Ashcombe", "Old Market", "Weirside"}
    assert '"Fernlea"' in doubts["Weirside"]
    assert "would be 4.8" in doubts["Weirside"]
    assert set(result.worklist.set_index("dma_id").action[doubts.index]) == {"check the data"}
    system = result.system.iloc[0]
    assert system.ili_low < 5.0
    assert "no exports" in system.notes


def test_town_stale_row():
    result = sample("town_stale_row")
    system = result.annual.iloc[-1]
    assert (system.dmas, system.period_end.year, system.mains_covered_pct) == (
        7,
        2025,
        approx(100 * 75.2 / 83.8, abs=0.1),
    )
    work = result.worklist.set_index("dma_id")
    assert work.action["Tanners Reach"] == "check the data"
    assert "2023" in work.reason["Tanners Reach"]
    assert work["rank"]["Tanners Reach"] > work["rank"][work.current & (work.action != "keep watch")].max()
