"""Real losses from logger series."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap.cli import main
from support import by_dma, flags, found, refusal, saved, town

ZONES = pd.DataFrame({"dma_id": ["A"], "night_use_m3_h": [1.0]})


def series(days=14, step="15min", night=6.0, noise=0.02, seed=0, start="2025-03-01"):
    """A smooth day that is lowest, and flat, from 02:00 to 04:00. `night` may be given by day."""
    times = pd.date_range(
        start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, inclusive="left", name="time"
    )
    hour = (times.hour + times.minute / 60).to_numpy()
    use = np.where((hour >= 2) & (hour < 4), 0, 8 * np.sin(np.pi * ((hour - 4) % 24) / 22))
    base = np.broadcast_to(night, days)[(times - times[0]).days]
    return pd.DataFrame({"A (m3/h)": base + use + np.random.default_rng(seed).normal(0, noise, len(times))}, times)


def run(flows, zones=ZONES, **options):
    return leakmap.night_flow(flows=flows, zones=zones, **options)


def test_the_worked_example(tmp_path):
    times = pd.date_range("2025-03-01", periods=48, freq="h", name="time")
    inputs = {
        "flows": pd.DataFrame({"time": times, "A (m³/h)": np.where(times.hour < 6, 6, 20)}),
        "pressures": pd.DataFrame({"time": times, "A (m)": np.where(times.hour < 6, 50, 40)}),
        "zones": pd.DataFrame({"dma_id": ["A"], "connections": 800, "mains_km": 10}),
    }
    assert main(["night-flow", *flags(saved(inputs, tmp_path)), f"--output={tmp_path / 'night.csv'}"]) == 0
    row = pd.read_csv(tmp_path / "night.csv").iloc[0]
    assert (row.night_use_m3_h, row.night_day_factor, row.system_input_m3) == approx((1.36, 20.4, 2 * 396))
    assert row.leakage_m3_day == approx(94.7, abs=0.05)
    for scored in (leakmap.audit(tmp_path / "night.csv"), leakmap.score(balance=tmp_path / "night.csv")):
        assert (scored.periods.uarl_m3[0] / 2, scored.periods.ili[0]) == approx((34.85, 2.72), abs=0.005)
        assert scored.findings.empty


def test_background_leakage():
    zones = ZONES.assign(mains_km=10, connections=800, pressure_m=40)
    assert run(series(), zones).balance.background_leakage_l_h[0] == approx(859, abs=0.5)


def test_the_factor_from_a_model_follows_its_clock_and_n1(tmp_path):
    """From 18:00, the head is 40 m, then 50 m from midnight to 06:00, then 40 m."""
    (tmp_path / "a.inp").write_text(
        "[JUNCTIONS]\nJ 0\n[RESERVOIRS]\nR 50 H\n[PIPES]\nP R J 100 100 100\n[PATTERNS]\nH .8 1 .8 .8\n"
        "[OPTIONS]\nUnits LPS\n[TIMES]\nDuration 24\nPattern Timestep 6\nStart ClockTime 6 PM"
    )
    row = run(series(), model=tmp_path / "a.inp", n1=1.5).balance.iloc[0]
    assert (row.night_day_factor, row.factor_source) == (approx(6 + 18 * 0.8**1.5), "model")


def test_night_use_and_the_default_factor_are_shown():
    flows = series().assign(**{f"{name} (m3/h)": series()["A (m3/h)"] for name in "BCD"})
    zones = pd.DataFrame({"dma_id": list("ABC"), "population": [2000, 2000, None], "properties": [None, 1000, None]})
    result = run(flows, zones)
    assert result.balance.leakage_m3_day.tolist() == approx([4.8 * 24, 4.3 * 24, np.nan, np.nan], rel=0.01, nan_ok=True)
    assert "night-day factor is taken as 24" in result.balance.notes[0]
    assert result.balance.notes[2].startswith("No result")
    assert found(result, "dma_without_row").dma_id.tolist() == ["D"]


@pytest.mark.parametrize("step", ["1min", "5min", "7min", "20min", "30min", "1h", "2h"])
def test_any_time_step(step):
    row = run(series(step=step)).balance.iloc[0]
    assert (row.night_flow_m3_h, row.coverage_pct) == approx((6, 100), rel=0.01)


@pytest.mark.parametrize(
    "write",
    [
        lambda flows, path: flows.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
        lambda flows, path: flows.to_csv(path, date_format="%m/%d/%Y %I:%M:%S %p"),
        lambda flows, path: flows.tz_localize("+01:00").to_csv(path),
        lambda flows, path: flows[::-1].set_axis(["A_l_s"], axis=1).div(3.6).to_csv(path),
        lambda flows, path: flows.set_axis((flows.index - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).to_csv(
            path
        ),
        lambda flows, path: (
            flows.set_axis([flows.index.date, flows.index.time]).rename_axis(["Date", "Time"]).to_csv(path)
        ),
        lambda flows, path: flows.set_axis(["flow_m3_h"], axis=1).assign(dma_id="A").to_csv(path),
        lambda flows, path: path.write_text("Logger export\n\n" + flows.to_csv().replace("\n", "\n\n", 3)),
    ],
)
def test_forms_of_the_series(tmp_path, write):
    write(series(), tmp_path / "flows.csv")
    columns = ["period_start", "period_end", "real_losses_m3", "system_input_m3"]
    pd.testing.assert_frame_equal(run(tmp_path / "flows.csv").balance[columns], run(series()).balance[columns])


def test_what_is_not_a_series_of_flows_is_refused():
    assert "--flow-unit" in refusal(run, flows=series().set_axis(["A"], axis=1))
    assert run(series().set_axis(["A"], axis=1), flow_unit="l_s").balance.night_flow_m3_h[0] == approx(21.6, rel=0.01)
    assert "no known unit" in refusal(run, flows=series().set_axis(["A (t/h)"], axis=1), flow_unit="l_s")
    assert "every 6 hours" in refusal(run, flows=series(step="6h"))


def test_clock_changes_and_utc():
    for start in ("2025-03-24", "2025-10-20"):
        flows = series(start=start)
        instants = pd.date_range(start, periods=13 * 96, freq="15min", tz="Europe/Rome", name="time")
        on_the_clock = flows.loc[instants.tz_localize(None)]
        in_utc = on_the_clock.set_axis(instants.tz_convert("UTC"))
        for result in (run(on_the_clock), run(in_utc, timezone="Europe/Rome")):
            assert result.nights.night_flow_m3_h[:13].tolist() == approx([6] * 13, rel=0.01)
        assert len(found(run(in_utc), "assumed_timezone")) == 1


def test_gaps_spikes_outages_and_stuck_meters_do_not_move_the_result():
    flows = series(days=30)
    flows.loc["2025-03-03":"2025-03-05"] = np.nan
    flows.loc["2025-03-09 02:30"] = -400
    flows.loc["2025-03-12":"2025-03-13"] = 17.0
    flows.loc["2025-03-20 01:00":"2025-03-20 05:00"] = 0.0
    flows.loc["2025-03-25 02:00":"2025-03-25 03:15"] *= 0.1
    result = run(flows)
    assert result.balance.real_losses_m3[0] == approx(5 * 24 * 30, rel=0.005)
    assert result.balance.coverage_pct[0] == approx(100 * 23 / 30)
    assert sorted(result.findings.kind) == ["spikes", "stuck_meter"]
    assert result.rises.empty
    assert result.totals.amount[0] == result.totals.amount[1:].sum()


def test_meters_between_dmas():
    inlet, onward = series(night=10)["A (m3/h)"], series(night=4, seed=1)["A (m3/h)"]
    long = pd.concat(
        [pd.DataFrame({"meter": "M1", "flow_m3_h": inlet}), pd.DataFrame({"meter": "M2", "flow_m3_h": onward[::4]})]
    )
    meters = pd.DataFrame({"meter_id": ["M1", "M2", "M3"], "from_dma": [None, "A", None], "to_dma": ["A", "B", "C"]})
    result = run(long, pd.DataFrame({"dma_id": list("ABC"), "night_use_m3_h": 1}), meters=meters)
    assert result.balance.night_flow_m3_h.tolist() == approx([6, 4, np.nan], rel=0.01, nan_ok=True)
    assert found(result, "unusable_row").feature.tolist() == ["M3"]


def test_bursts_and_the_rate_of_rise():
    """Leakage creeps up by 2 m³/h a year. One burst is mended after 12 nights, and one goes on."""
    nights = np.arange(365)
    level = 6 + 2 * nights / 365.25 + 0.8 * (nights % 7 >= 5) + np.random.default_rng(2).normal(0, 0.1, 365)
    result = run(series(365, "1h", level + 3 * ((nights >= 100) & (nights < 112))))
    (burst,) = result.rises.itertuples()
    assert (burst.date, burst.nights_lasted) == (pd.Timestamp("2025-03-01") + pd.Timedelta(days=100), 12)
    assert burst.rise_m3_h == approx(3, abs=0.25)
    assert result.balance.rate_of_rise_m3_day_year[0] == approx(48, rel=0.15)

    (burst,) = run(series(365, "1h", level + 2 * (nights >= 361))).rises.itertuples()
    assert pd.isna(burst.nights_lasted)


def test_a_row_for_each_month():
    balance = run(series(45, night=np.where(np.arange(45) < 31, 6, 8)), period="month").balance
    assert balance.real_losses_m3.tolist() == approx([5 * 24 * 31, 7 * 24 * 14], rel=0.005)
    assert balance.period_end.tolist() == [pd.Timestamp("2025-03-31"), pd.Timestamp("2025-04-14")]


def test_a_score_serves_as_the_zones_and_is_compared(tmp_path):
    """By their balances, West loses 5.8 m³ a day and East 10."""
    leakmap.score(**town(), output=tmp_path / "score.gpkg")
    flows = pd.DataFrame(
        {
            f"{name} (m3/h)": series(night=night, noise=0.001)["A (m3/h)"]
            for name, night in (("West", 0.31), ("East", 1))
        }
    )
    result = run(flows, tmp_path / "score.gpkg", output=tmp_path / "night.xlsx")
    rows = result.balance.set_index("dma_id").loc[["West", "East"]]
    assert rows.balance_m3_day.tolist() == approx([5.8, 10])
    assert rows.estimates_agree.tolist() == [True, False]
    assert by_dma(leakmap.score(**town(balance=tmp_path / "night.xlsx")), "ili") == approx(
        {"West": 2.5, "East": 0.966 * 24}, rel=0.02
    )


@pytest.mark.parametrize("odd", ["totals row", "column of remarks", "text for a reading"])
def test_what_is_not_a_reading_is_left_out_and_reported(tmp_path, odd):
    flows = series(noise=0).astype(object)
    if odd == "totals row":
        flows.loc["Total"] = 99_999
    elif odd == "column of remarks":
        flows["Remarks"] = "checked"
    else:
        flows.iloc[50] = "fault"
    flows.to_csv(tmp_path / "flows.csv")
    result = run(tmp_path / "flows.csv")
    assert result.balance.night_flow_m3_h[0] == approx(6)
    assert len(result.findings) == 1


def test_a_long_form_without_ids_is_refused():
    flows = series().reset_index().set_axis(["time", "flow_m3_h"], axis=1).assign(dma_id=None)
    assert '"dma_id" is empty' in refusal(leakmap.night_flow, flows=flows, zones=ZONES)


def test_two_meters_under_one_name_are_not_averaged():
    flow = series()["A (m3/h)"]
    inlets = pd.concat(
        pd.DataFrame({"dma_id": "A", "inlet": name, "flow_m3_h": share * flow})
        for name, share in (("N", 0.7), ("S", 0.3))
    )
    assert "--field flows.id=COLUMN" in refusal(run, flows=inlets)
    meters = pd.DataFrame({"meter_id": ["N", "S"], "to_dma": "A"})
    assert run(inlets, meters=meters, fields={"flows.id": "inlet"}).balance.night_flow_m3_h[0] == approx(6, rel=0.01)

    without_pm = series().set_axis(series().index.strftime("%Y-%m-%d %I:%M"))
    assert "different readings for the same time" in refusal(run, flows=without_pm.reset_index())
    assert run(pd.concat([series(), series()])).findings.empty
    corrected = pd.concat([series(), series()["2025-03-05 10:00":"2025-03-05 13:00"] + 1])
    assert "13 times in all" in run(corrected).findings.detail.item()


def test_a_meters_total_is_not_a_flow():
    flows = series()
    for total in (flows.cumsum() / 4 + 1e6, flows.groupby(flows.index.date).cumsum() / 4):
        assert "only ever rises" in refusal(run, flows=total)
    creeping = flows.assign(**{"A (m3/h)": np.linspace(5.9, 6.1, len(flows))})
    assert run(creeping).balance.night_flow_m3_h[0] == approx(6, rel=0.01)


@pytest.mark.parametrize("step", ["1min", "15min"])
@pytest.mark.parametrize("false", [-9999, -1, 0, 65535])
def test_a_code_for_no_reading_is_a_gap(step, false):
    flows = series(step=step)
    flows[(flows.index.day % 2 == 0) & np.isin(flows.index.hour, [2, 14]) & (flows.index.minute >= 15)] = false
    result = run(flows)
    # The day's use is half a sine wave, 8 m³/h high and 22 hours long.
    expected = (5 * 24 * 14, (6 * 24 + 8 * 22 * 2 / np.pi) * 14)
    assert (result.balance.real_losses_m3[0], result.balance.system_input_m3[0]) == approx(expected, rel=0.01)
    assert result.findings.severity.tolist() == ["warning"]


def test_a_code_for_no_pressure_is_a_gap():
    pressures = series(noise=0.001).set_axis(["A (m)"], axis=1) / 1000 + 40
    pressures["2025-03-04 10:00":"2025-03-04 16:00"] = 9999
    assert run(series(), pressures=pressures).balance.night_day_factor[0] == approx(24, rel=0.001)


def test_a_logger_of_few_pulses_really_reads_zero():
    """A pulse is 1 m³, so a quarter of an hour has 0, 4 or 8 m³/h. At night there are two pulses in an hour."""
    pulses = np.floor(series(night=2, noise=0).cumsum().round(6) / 4).diff().dropna()
    assert run(4 * pulses).balance.night_flow_m3_h[0] == approx(2)


def test_weeks_without_flow_are_left_out_but_a_great_repair_is_not():
    flows = series(days=60)
    flows["2025-03-21":"2025-04-09"] *= 0.001
    result = run(flows)
    assert result.balance.real_losses_m3[0] == approx(5 * 24 * 60, rel=0.005)
    assert "on 20 days, first on 2025-03-21" in found(result, "no_flow").detail.item()
    repaired = run(series(days=60, night=np.where(np.arange(60) < 40, 40, 2)))
    assert repaired.balance.real_losses_m3[0] == approx(24 * (39 * 40 + 1 * 20), rel=0.005)


def test_no_inflow_at_night_gives_no_result():
    intermittent = series()
    intermittent[intermittent.index.hour < 6] = 0
    for flows in (intermittent, -series()):
        (row,) = run(flows).balance.itertuples()
        assert np.isnan(row.real_losses_m3)
        assert row.notes.startswith("No result")


@pytest.mark.parametrize(
    ("is_shut", "coverage_pct"),
    [
        (lambda times: (times.hour >= 1) & (times.hour < 5), 100),
        (lambda times: (times.day != 9) | (times.hour < 8), 100),
        (lambda times: (times.day >= 10) & (times.day < 20), 100 * 20 / 30),
    ],
    ids=["shuts at night", "on standby", "dead for ten days"],
)
def test_a_second_inlet_that_reads_zero(is_shut, coverage_pct):
    whole = series(days=30)["A (m3/h)"]
    second = (whole / 3).mask(is_shut(whole.index), 0)
    first = whole - second if coverage_pct == 100 else whole * 2 / 3
    meters = pd.DataFrame({"meter_id": ["M1", "M2"], "to_dma": "A"})
    result = run(pd.DataFrame({"M1 (m3/h)": first, "M2 (m3/h)": second}), meters=meters)
    assert (result.balance.night_flow_m3_h[0], result.balance.coverage_pct[0]) == approx((6, coverage_pct), rel=0.01)
    assert "M2" in result.findings.feature.tolist()


def test_a_logger_that_is_set_to_a_longer_step():
    flows = series(days=90)
    row = run(flows[(flows.index < "2025-04-10") | (flows.index.minute == 0)]).balance.iloc[0]
    assert (row.night_flow_m3_h, row.coverage_pct) == approx((6, 100), rel=0.01)


@pytest.mark.parametrize("at_night", [-4, 40])
def test_a_meter_that_has_its_own_steady_flow_at_night(at_night):
    net = series()["A (m3/h)"]
    export = (net / 10).mask(np.isin(net.index.hour, [2, 3]), at_night)
    meters = pd.DataFrame({"meter_id": ["In", "Out"], "from_dma": [None, "A"], "to_dma": ["A", None]})
    result = run(pd.DataFrame({"In (m3/h)": net + export, "Out (m3/h)": export}), meters=meters)
    assert result.balance.night_flow_m3_h[0] == approx(6, rel=0.01)


def test_a_flow_without_noise_that_creeps_up_is_no_total():
    flows = series()
    flows["A (m3/h)"] = np.where(flows.index.hour < 5, 5, 20) + np.arange(len(flows)) / 96 / 20
    assert run(flows).balance.night_flow_m3_h[0] == approx(5 + 6.6 / 20, abs=0.01)
