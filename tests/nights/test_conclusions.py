"""Night flow claims a leak where there is one, and says so where it cannot tell."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from logged_dmas import USE_BY_HOUR, judged
from support import CASES, found, refusal

FLOWS, ZONES = CASES / "advice" / "night_flows.csv", CASES / "advice" / "night_zones.csv"
UARL_M3_DAY = (18 * 30 + 0.8 * 3000) * 40 / 1000


@pytest.fixture(scope="module")
def cases():
    return leakmap.night_flow(flows=FLOWS, zones=ZONES)


def rows(result):
    return result.balance.set_index("dma_id")


def one(leak_m3_h, use_m3_h=60, shape=USE_BY_HOUR, supplied=lambda hours: True, **zone):
    """3,000 connections, whose allowance is 5.1 m³/h. `leak_m3_h` is by day."""
    times = pd.date_range("2025-01-01", periods=24 * len(leak_m3_h), freq="h", name="time")
    flow = (
        np.repeat(leak_m3_h, 24) + use_m3_h * shape[times.hour] + np.random.default_rng(0).normal(0, 0.02, len(times))
    )
    zones = pd.DataFrame([{"dma_id": "A", "mains_km": 30, "connections": 3000, "pressure_m": 40} | zone])
    return leakmap.night_flow(
        flows=pd.DataFrame({"A (m3/h)": flow * supplied(np.arange(len(times)))}, times), zones=zones
    )


def test_a_burst_that_runs_and_one_that_was_mended(cases):
    burst, fixed = rows(cases).loc["BurstInDecember"], rows(cases).loc["FixedInMarch"]
    assert (burst.running_burst_m3_h, burst.running_burst_m3_day) == approx((20, 480), rel=0.01)
    assert (burst.running_burst_since, burst.night_date) == (pd.Timestamp("2025-12-01"), pd.Timestamp("2025-12-31"))
    assert (burst.leakage_now_m3_day, burst.excess_now_m3_day) == approx(
        (480 + 1.2 * UARL_M3_DAY, 480 + 0.2 * UARL_M3_DAY), rel=0.01
    )
    assert (fixed.mended_burst_m3_day, fixed.leakage_now_m3_day) == approx((720, 1.2 * UARL_M3_DAY), rel=0.01)
    assert fixed.mended_burst_on.month == 3
    assert cases.bursts.dma_id.tolist() == ["BurstInDecember", "FixedInMarch"]


@pytest.mark.parametrize("stated", [True, False])
def test_supply_on_alternate_days(stated):
    zones = pd.read_csv(ZONES).drop(columns=[] if stated else "pressurised_pct")
    result = leakmap.night_flow(flows=FLOWS, zones=zones)
    row = rows(result).loc["AlternateDays"]
    assert (row.real_losses_m3, row.pressurised_pct, row.coverage_pct) == approx((42_900, 50, 100), rel=0.01)
    assert not {"stuck_meter", "no_flow"} & set(result.findings.kind)
    assert leakmap.audit(result).periods.set_index("dma_id").ili["AlternateDays"] == approx(2, rel=0.01)


@pytest.mark.parametrize(("name", "why"), [("NightSupply10h", "hours"), ("RoofTanks", "tanks"), ("Flats", "flats")])
def test_no_leak_is_claimed_where_night_use_is_not_the_allowance(cases, name, why):
    row = rows(cases).loc[name]
    assert row[["real_losses_m3", "leakage_now_m3_day", "excess_now_m3_day"]].isna().all()
    assert why in row.why_no_result
    assert cases.nights.leakage_m3_day[cases.nights.dma_id == name].isna().all()
    assert name in found(cases, "night_use_unknown").dma_id.tolist()


def test_irrigation_is_no_leak(cases):
    row = rows(cases).loc["Irrigation"]
    assert np.isnan(row.rate_of_rise_m3_day_year)
    assert row.real_losses_m3 * (1 - row.real_losses_margin_pct / 100) < 365 * UARL_M3_DAY
    assert "season" in row.notes
    assert "Irrigation" not in cases.rises.dma_id.tolist()


def test_a_stated_night_use_or_the_bills_settle_it():
    """Tanks draw 60 m³/h, and 54 of it at night."""
    tanks = {"leak_m3_h": np.full(28, 10.0), "shape": np.where(np.arange(24) < 12, 0.9, 1.1)}
    assert one(**tanks).balance.real_losses_m3.isna().all()
    assert one(**tanks, night_use_m3_h=54).balance.leakage_m3_day[0] == approx(240, rel=0.01)
    billed = one(**tanks, billed_metered_m3=60 * 24 * 28, period_start="2025-01-01", period_end="2025-01-28")
    assert (billed.balance.night_use_m3_h[0], billed.balance.leakage_m3_day[0]) == approx((54, 240), rel=0.01)
    assert billed.balance.real_losses_margin_pct[0] == approx(100 * np.linalg.norm([6, 0.03 * 64, 1.5]) / 10, rel=0.01)
    assert any("Billed volumes" in sentence for sentence in billed.assumptions)
    too_much = one(**tanks, billed_metered_m3=600 * 24 * 365)
    assert len(found(too_much, "consumption_above_input")) == 1
    assert too_much.balance.real_losses_m3.isna().all()


def test_a_night_flow_of_most_of_the_mean_may_still_be_a_leak():
    assert one(np.full(14, 300.0)).balance.leakage_m3_day[0] == approx((300 + 4.8 - 5.1) * 24, rel=0.001)


def test_a_clock_that_is_hours_off():
    result = one(np.full(14, 6.0), shape=np.roll(USE_BY_HOUR, 8))
    assert result.balance.real_losses_m3.isna().all()
    assert "timezone" in found(result, "night_not_lowest").remedy.item()


@pytest.mark.parametrize(
    ("extra", "running", "since", "mended", "on"),
    [
        ({20: 10, 50: 20}, 30, 20, None, None),
        ({20: 10, 50: 20, 70: -10}, 20, 50, 10, 70),
        ({20: 10, 50: 20, 70: -30}, None, None, 30, 70),
        ({20: 30, 50: -10}, 20, 20, 10, 50),
        ({20: 5, 50: -15}, 5, 20, 15, 50),
        ({20: -10, 30: 10}, None, None, None, None),
        ({20: -10, 70: 10}, 10, 70, 10, 20),
        ({97: 10}, 10, 97, None, None),
    ],
)
def test_several_bursts(extra, running, since, mended, on):
    leak = 40.0 + sum(size * (np.arange(100) >= day) for day, size in extra.items())
    row = one(leak).balance.iloc[0]
    sizes = [row.running_burst_m3_h, row.mended_burst_m3_day / 24]
    assert sizes == approx([running or np.nan, mended or np.nan], rel=0.02, nan_ok=True)
    days = [None if pd.isna(day) else day.day_of_year - 1 for day in (row.running_burst_since, row.mended_burst_on)]
    assert days == [since, on]
    assert row.leakage_now_m3_day == approx((leak[-1] + 4.8 - 5.1) * 24, rel=0.01)


def test_a_burst_in_a_gap_or_under_a_rota():
    leak = 6.0 + 10 * (np.arange(90) >= 45)
    gap = one(leak, supplied=lambda hours: np.where((hours >= 40 * 24) & (hours < 52 * 24), np.nan, 1)).balance.iloc[0]
    assert (gap.running_burst_m3_h, gap.running_burst_since.day_of_year) == (approx(10, rel=0.01), 53)
    rota = one(leak, supplied=lambda hours: hours % 72 < 24).balance.iloc[0]
    assert (rota.running_burst_m3_day, rota.leakage_now_m3_day) == approx((10 * 8, 15.7 * 8), rel=0.02)


def test_a_logger_that_is_silent_while_the_water_is_off():
    result = one(np.full(28, 6.0), supplied=lambda hours: np.where(hours % 48 < 24, 1, np.nan), pressurised_pct=50)
    row = result.balance.iloc[0]
    assert (row.real_losses_m3, row.system_input_m3) == approx(
        (5.7 * 24 * 14, (6 + 60 * USE_BY_HOUR.mean()) * 24 * 14), rel=0.01
    )
    assert "fractions" in refusal(one, leak_m3_h=[6.0], pressurised_pct=0.5)


@pytest.mark.parametrize(
    "kind",
    ["ordinary", "tanks", "slow tanks", "flats", "irrigation", "timed irrigation", "holidays", "rota", "night supply"],
)
def test_sound_dmas_of_any_size_season_and_noise(kind):
    claims = judged(kind, range(20))[["leak_claimed", "burst_claimed", "rise_claimed"]]
    assert claims.sum().max() <= 1


@pytest.mark.parametrize("kind", ["leaky", "leaky rota"])
def test_leaky_dmas_of_any_size_season_and_noise(kind):
    assert judged(kind, range(20))[["leak_claimed", "truth_in_limits"]].all(axis=None)


@pytest.mark.parametrize("kind", ["burst", "burst in tanks", "mended"])
def test_bursts_of_any_size_season_and_noise(kind):
    assert judged(kind, range(20)).on_the_day.sum() >= 18


@pytest.mark.parametrize("kind", ["tanks", "flats", "leaky flats"])
def test_bills_give_limits_that_hold_the_truth(kind):
    assert judged(kind, range(20), billed=True).truth_in_limits.sum() >= 19


def test_a_rota_behind_two_meters():
    times = pd.date_range("2025-01-01", periods=24 * 30, freq="h", name="time")
    flow = (10 + 60 * USE_BY_HOUR[times.hour] + np.random.default_rng(0).normal(0, 0.02, 720)) * (times.day % 3 > 0)
    result = leakmap.night_flow(
        flows=pd.DataFrame({"M1 (m3/h)": 0.7 * flow, "M2 (m3/h)": 0.3 * flow}, times),
        meters=pd.DataFrame({"meter_id": ["M1", "M2"], "to_dma": "A"}),
        zones=pd.DataFrame({"dma_id": ["A"], "connections": 3000}),
    )
    assert result.balance.real_losses_m3[0] == approx((10 + 4.8 - 5.1) * 24 * 20, rel=0.005)
    assert result.findings.empty
