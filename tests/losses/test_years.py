"""A year, not a month. Expected values are the cases' own truths, or worked by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from support import CASES, town

SIZE = {"dma_id": "A", "mains_km": 10, "connections": 400, "pressure_m": 40}  # UARL 20 m³ a day


def months(first, count, ili=3.0, swing=0.0, lag=0, peak=200, freq="M"):
    """Use of 300 m³ a day that swings over the year, and is billed `lag` days late."""
    rows = []
    for period, true in zip(pd.period_range(first, periods=count, freq=freq), np.broadcast_to(ili, count), strict=True):
        days = pd.date_range(period.start_time, period.end_time)
        used, billed = (
            (300 * (1 + swing * np.cos((days.day_of_year - late - peak) / 365 * 2 * np.pi))) for late in (0, lag)
        )
        volumes = {"system_input_m3": sum(used) + 20 * true * len(days), "billed_metered_m3": sum(billed)}
        rows.append(SIZE | volumes | {"period_start": days[0], "period_end": days[-1]})
    return pd.DataFrame(rows)


def test_billing_lag():
    result = leakmap.score(balance=CASES / "advice" / "billing_lag.csv")
    dmas, truth = result.dmas.set_index("dma_id"), pd.Series({"Leaky": 4.0, "Tight": 1.5})
    assert dmas.annual_ili.to_dict() == approx(truth.to_dict(), abs=0.01)
    assert dmas.ili["Tight"] == approx(3.86, abs=0.01)  # May's own
    true = result.periods.dma_id.map(truth)
    assert true.between(result.periods.ili_low, result.periods.ili_high).all()
    assert set(result.periods.change.dropna()) == set(result.trends.trend) == {"not clear"}
    assert result.worklist.set_index("dma_id").action.to_dict() == {"Leaky": "detect leaks", "Tight": "keep watch"}
    assert result.worklist.ili.tolist() == approx([4, 1.5], abs=0.01)
    assert result.system.annual_ili.iloc[-1] == result.annual.ili.iloc[-1] == approx(2.75, abs=0.01)


@pytest.mark.parametrize(("freq", "count"), [("M", 26), ("Q", 9), ("W", 110)])
@pytest.mark.parametrize(("swing", "lag", "peak"), [(0.3, 45, 200), (0.6, 30, 20), (0.1, 60, 100)])
def test_other_seasons_lags_and_periods(freq, count, swing, lag, peak):
    result = leakmap.audit(months("2023-02", count, 3, swing, lag, peak, freq))
    rows = result.periods
    assert ((rows.ili_low < 3) & (rows.ili_high > 3)).all()
    assert rows.annual_ili.iloc[-1] == approx(3, abs=0.03)
    assert set(rows.change.dropna()) == set(result.trends.trend) == {"not clear"}


def test_the_lags_limit_by_hand():
    exact = {"system_input_margin_pct": 0, "billed_metered_margin_pct": 0}
    june = months("2025-06", 1).assign(**exact)
    row = leakmap.audit(june).periods.iloc[0]
    # 45 days of 300 m³, times 2 x 0.3 x sin(30/365 of 180°) = 0.1532, over losses of 1,800 m³.
    assert row.real_losses_margin_pct == approx(100 * 45 * 300 * 0.1532 / 1800, rel=0.001)
    assert row.largest_uncertainty == "billing_lag"
    assert leakmap.audit(june.assign(billing_lag_margin_pct=1)).periods.real_losses_margin_pct[0] == approx(5)


def test_twelve_months_are_as_sure_as_one_row_for_the_year():
    monthly = months("2025-01", 12).assign(billing_lag_margin_pct=0)
    whole = leakmap.audit(months("2025", 1, freq="Y")).periods.iloc[0]
    year = leakmap.audit(monthly).annual.iloc[0]
    for name in ("ili", "ili_low", "ili_high", "real_losses_m3", "nrw_margin_pct", "mains_km", "pressure_m"):
        assert year[name] == approx(whole[name]), name
    assert (year.periods, year.period_start, whole.annual_ili) == (12, pd.Timestamp("2025-01-01"), approx(3))


def test_a_year_is_summed_losses_over_summed_uarl():
    table = months("2025-01", 4, [2, 2, 2, 6], freq="Q")
    table.loc[3, "connections"] = 1025  # UARL 40 m³ a day
    assert leakmap.audit(table).annual.ili[0] == approx((273 * 40 + 92 * 120) / (273 * 20 + 92 * 40))


def test_a_longer_row_counts_by_its_share():
    table = pd.concat([months("2024", 1, 2, freq="Y"), months("2025-01", 3, 5)])
    year = leakmap.audit(table).annual.iloc[0]
    assert (year.ili, year.period_start) == (approx((275 * 2 + 90 * 5) / 365), pd.Timestamp("2024-04-01"))


def test_a_year_may_lack_one_month_but_not_two():
    table = months("2025-01", 12)
    year = leakmap.audit(table.drop(5)).annual.iloc[0]
    assert (year.ili, year.days, "Some days" in year.notes) == (approx(3), 335, True)
    result = leakmap.score(balance=table.drop([5, 6]))
    assert result.annual.empty
    assert (result.dmas.annual_ili.isna()[0], result.worklist.ili[0]) == (True, approx(3))


def test_a_last_month_that_was_hardly_read_has_no_ili_and_leaves_the_year_before_it():
    table = months("2025-01", 13, [3] * 12 + [30]).assign(billed_coverage_pct=[100] * 12 + [20])
    result = leakmap.score(balance=table)
    dma = result.dmas.iloc[0]
    assert np.isnan(dma.ili)
    assert dma.why_no_result == "under 50 % of its accounts' days were read"
    assert (dma.annual_ili, result.worklist.ili[0]) == approx((3, 3))


def test_unread_connections_lower_the_lower_limit_alone():
    before, after = (leakmap.audit(months("2025", 1, freq="Y").assign(unread_m3=m3)).periods for m3 in (0, 7300))
    limits = ["ili_low", "ili", "ili_high"]
    assert (before[limits] - after[limits]).iloc[0].tolist() == approx([1, 0, 0])


@pytest.mark.parametrize("count", [2, 6, 12, 13])
def test_no_yearly_slope_from_less_than_the_seasons(count):
    trend = leakmap.audit(months("2024-01", count, np.linspace(2, 9, count))).trends.iloc[0]
    assert (np.isnan(trend.ili_per_year), trend.trend, trend.periods) == (True, "not clear", count)


def test_a_true_rise_shows_through_the_seasons():
    result = leakmap.audit(months("2023-01", 36, 2 + np.arange(36) / 12, swing=0.3, lag=30))
    assert result.trends.ili_per_year.tolist() == approx([1, 1], abs=0.02)
    assert set(result.trends.trend) == {"worse"}


def test_the_map_and_the_report_lead_with_the_year(tmp_path):
    table = months("2025-01", 12, [1] * 11 + [5]).drop(columns=["mains_km", "connections"])
    inputs = town(balance=table.assign(dma_id="West", mains_km=10, connections=400))
    result = leakmap.score(**inputs, output=tmp_path / "a.gpkg")
    west = result.mains[result.mains.dma_id == "West"].iloc[0]
    assert (west.ili_band, west.annual_ili_band, west.annual_ili) == ("C", "A", approx((334 + 31 * 5) / 365))
    leakmap.report(tmp_path / "a.gpkg", output=tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<b>ILI 1.34</b>" in page
    assert "West · 1.3" in page
    assert "2025-12-01 to 2025-12-31, gives 5.00" in page
