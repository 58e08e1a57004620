"""Bulk meters in all their forms, and the DMAs that they join."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from metered import billed, bills, daily, table
from support import found, refusal

METERS = "meter_id,from_dma,to_dma"
HOURS = pd.date_range("2025-01-01", "2025-02-28 23:00", freq="h")
DAYS = pd.date_range("2025-01-01", "2025-02-28")
FLOW = np.tile([5.0] * 12 + [15.0] * 12, 59)


def rows(bulk, meters=None, **options):
    bulk = pd.concat(bulk) if isinstance(bulk, list) else bulk
    result = billed(
        options.pop("readings", None), bulk=bulk, meters=meters and table(f"{METERS}; {meters}"), **options
    )[1]
    return result.balance.set_index("dma_id"), result


@pytest.mark.parametrize(
    "bulk",
    [
        daily(last="2025-02-28", m3=240),
        daily(last="2025-02-28", m3=240).rename(columns={"meter_id": "dma_id"}),
        table("meter_id,date,reading_m3; North,2025-01-01,95000; North,2025-02-01,2440; North,2025-03-01,9160"),
        table("meter_id,month,volume_m3; North,2025-01,7440; North,2025-02,6720"),
        table("meter_id,month,flow_m3_h; North,2025-01,10; North,2025-02,10"),
        table("meter_id,from,to,volume (m3/day); North,2025-01-01,2025-02-28,240"),
        pd.DataFrame({"date": DAYS, "North (m3)": 240}),
        pd.DataFrame({"date": DAYS, "North (m3/h)": 10}),
        pd.DataFrame({"date": pd.date_range("2025-01-01", "2025-03-01"), "North (m3)": 240 * np.arange(60)}),
        pd.DataFrame({"time": HOURS, "North (m3/h)": FLOW}),
        pd.DataFrame({"time": HOURS, "North (m3/h)": FLOW}).drop(range(100, 112)),
        pd.DataFrame({"time": HOURS, "meter_id": "North", "flow_l_s": FLOW / 3.6}),
        pd.DataFrame({"date": HOURS, "meter_id": "North", "volume_m3": FLOW}),
        pd.DataFrame({"time": HOURS, "meter_id": "North", "reading_m3": np.cumsum(FLOW)}),
        pd.DataFrame({"Fecha": DAYS, "Contador": "North", "Volumen (litros)": 240_000}),
    ],
)
def test_every_form_gives_the_same_months(bulk):
    balance, _ = rows(bulk, period="month")
    assert balance["system_input_m3"].tolist() == approx([7440, 6720])
    assert balance.index.tolist() == ["North", "North"]


def test_a_gap_is_filled_from_both_sides_and_said():
    bulk = daily(last="2025-01-31", m3=[100] * 10 + [0] * 10 + [200] * 11).drop(range(10, 20))
    balance, result = rows(bulk)
    assert balance.loc["North", ["system_input_m3", "input_coverage_pct"]].tolist() == approx([4700, 100 * 21 / 31])
    assert balance.loc["North", "system_input_margin_pct"] > 5
    assert "10 days, first on 2025-01-11. 1,500 m³" in found(result, "gap_filled")["detail"].item()


def test_one_meter_is_an_export_and_an_input():
    bulk = [daily("a", m3=300), daily("b", m3=400), daily("c"), daily("spare")]
    balance, result = rows(bulk, "a,,Top; b,,Top; c,Top,Low")
    assert balance["system_input_m3"].to_dict() == {"Low": 36_500, "Top": 255_500}
    assert balance["exported_m3"].to_dict() == {"Low": 0, "Top": 36_500}
    assert balance["fed_by"].dropna().to_dict() == {"Low": "Top"}
    assert balance["system_input_margin_pct"].tolist() == approx([3, 3 * 5 / 7])
    assert found(result, "meter_not_placed")["feature"].tolist() == ["spare"]


def test_a_meters_own_limit_comes_before_the_default():
    meters = table("meter_id,to_dma,margin_pct; a,A,1; b,B,")
    result = leakmap.balance(
        bulk=pd.concat([daily("a"), daily("b")]), meters=meters, defaults={"system_input_margin_pct": 5}
    )
    assert result.balance["system_input_margin_pct"].tolist() == approx([1, 5])


def test_a_meter_that_runs_backwards_feeds_the_other_side():
    balance, result = rows([daily("a"), daily("b"), daily("c", m3=-10)], "a,,A; b,,B; c,A,B")
    assert balance[["system_input_m3", "exported_m3"]].to_numpy().tolist() == [[40_150, 0], [36_500, 3650]]
    assert balance.loc["A", "fed_by"] == "B"
    assert len(found(result, "reverse_flow")) == 2


def test_a_meter_without_readings_leaves_its_dmas_unknown():
    balance, result = rows(daily("a"), "a,,A; b,A,B")
    assert balance["input_coverage_pct"].tolist() == [0, 0]
    assert balance["system_input_m3"].isna().tolist() == [False, True]
    assert set(found(result, "meter_without_readings")["dma_id"]) == {"A", "B"}


def test_an_export_that_was_not_read_in_a_period_is_still_taken_off():
    balance, _ = rows([daily("a"), daily("b", m3=25).drop(range(31, 59))], "a,,A; b,A,B", period="month")
    february = balance.loc["A"].iloc[1]
    assert february[["exported_m3", "input_coverage_pct"]].tolist() == approx([700, 80])
    assert np.isnan(balance.loc["B", "system_input_m3"].iloc[1])


def test_a_code_for_no_reading_is_a_gap():
    balance, result = rows(daily(m3=[100] * 200 + [-9999] + [100] * 164))
    assert balance["system_input_m3"].tolist() == [36_500]
    assert found(result, "doubtful_reading")["place"].tolist() == ["the bulk table, row 201"]


def test_a_meter_that_replaces_another_does_not_double_it():
    balance, _ = rows([daily("old", last="2025-06-20"), daily("new", first="2025-06-24")], "old,,A; new,,A")
    assert balance["system_input_m3"].tolist() == approx([36_500])
    assert balance["input_coverage_pct"].item() > 99


def test_a_works_meter_gives_the_row_outside_the_dmas():
    bulk = [daily("works", m3=250), daily("a"), daily("b")]
    balance, _ = rows(bulk, "works,,; a,,A; b,,B", readings=bills("X", dma_id="A"))
    volumes = ["system_input_m3", "exported_m3", "billed_metered_m3"]
    assert balance.loc["(outside)", volumes].tolist() == [250 * 365, 200 * 365, 0]
    assert balance["fed_by"].isna().all()

    balance, result = rows([daily("works", m3=20), daily("a")], "works,,; a,,A")
    assert balance.index.tolist() == ["A"]
    assert found(result, "meter_not_placed")["feature"].tolist() == ["works"]


def test_a_zone_that_is_no_dma_is_a_row_of_its_own():
    balance, _ = rows([daily("w", m3=110), daily("a")], "w,,trunk; a,trunk,A", readings=bills("X", dma_id="A"))
    assert balance.loc["trunk", ["system_input_m3", "exported_m3", "billed_metered_m3"]].tolist() == [40_150, 36_500, 0]


def test_a_misspelt_dma_is_found():
    readings = pd.concat([bills("X", dma_id="North"), bills("Y", dma_id="Nroth")])
    assert found(rows(daily(), readings=readings)[1], "half_a_balance")["dma_id"].tolist() == ["Nroth"]


def test_meters_that_name_no_dma_need_their_table():
    assert "--meters" in refusal(
        leakmap.balance, bulk=pd.concat([daily("a"), daily("b")]), readings=bills("X", dma_id="N")
    )
