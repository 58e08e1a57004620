"""The periods, a balance table beside the readings, and the same result by every way."""

import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap.cli import main
from metered import billed, bills, daily, table
from support import SAMPLE, TOWN_ILI, by_dma, flags, found, public, refusal, sample_inputs, town


def spans(rows):
    return (rows["period_start"].dt.strftime("%y%m%d") + rows["period_end"].dt.strftime("-%y%m%d")).tolist()


def north(first="2023-10", last="2025-03"):
    return {"readings": bills("A", first, last, dma_id="North"), "bulk": daily(first="2023-01-01", last="2025-04-10")}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["231001-240331", "240401-250331"]),
        (north(last="2025-06"), ["231001-240331", "240401-250331"]),
        (north(first="2024-12"), ["241201-250331"]),
        ({"period": "all"}, ["231001-250331"]),
        ({"period": "year"}, ["231001-231231", "240101-241231", "250101-250331"]),
        ({"period": "quarter", "date_from": "2024-11-15"}, ["241115-241231", "250101-250331"]),
        ({"date_from": "2024", "date_to": "2024"}, ["240101-241231"]),
    ],
)
def test_periods(options, expected):
    assert spans(leakmap.balance(**north() | options).balance) == expected


def test_the_failure_period_bounds_a_score_only_where_it_overlaps():
    inside, apart = (leakmap.score(**north(), date_from="2018", date_to=last) for last in ("2024-09", "2020"))
    assert spans(inside.periods) == ["231001-240930"]
    assert spans(apart.periods)[-1] == "240401-250331"
    assert all(any("period of the failures" in each for each in result.assumptions) for result in (inside, apart))
    assert "none of these days" in refusal(leakmap.balance, **north(), date_to="2020")


def test_records_of_different_years_are_refused():
    assert "no day in common" in refusal(leakmap.balance, **north("2020-01", "2020-12"))


def test_a_table_adds_what_the_readings_lack():
    stated = table(
        "dma_id,year,system_input_m3,billed_metered_m3,unbilled_unmetered_m3,pressure_m; "
        "North,2022,9,8,,; North,2024,1,1,366,40; North,2025,1,1,730,; South,2024,732,366,,30"
    )
    rows = billed(**north("2024-10"), balance=stated, period="quarter")[1].balance
    assert list(zip(rows["dma_id"], spans(rows), strict=True)) == [
        ("North", "220101-221231"),
        ("North", "241001-241231"),
        ("North", "250101-250331"),
        ("South", "241001-241231"),
    ]
    assert rows["system_input_m3"].tolist() == approx([9, 9200, 9000, 184])
    assert rows["unbilled_unmetered_m3"][1:3].tolist() == approx([92, 180])
    assert rows["pressure_m"][1:].tolist() == [40, 40, 30]


@pytest.mark.parametrize(
    ("lacking", "column", "m3"), [("bulk", "system_input_m3", 18_200), ("readings", "billed_metered_m3", 182)]
)
def test_a_table_may_give_one_side_and_its_periods(lacking, column, m3):
    stated = table(f"dma_id,period_start,period_end,{column}; North,2024-01-01,2024-06-30,{m3}")
    rows = leakmap.balance(**north() | {lacking: None}, balance=stated).balance
    assert spans(rows) == ["240101-240630"]
    assert rows[["system_input_m3", "billed_metered_m3"]].to_numpy().tolist() == [[18_200, 182]]


def metered_town():
    inputs = town()
    accounts = [f"A{number}" for number in range(60)]
    readings = [bills(accounts[:40], m3_day=250 / 365), bills(accounts[40:], m3_day=250 / 365)]
    return inputs | {
        "connections": inputs["connections"].assign(account=accounts),
        "readings": pd.concat(readings),
        "bulk": pd.concat([daily("in", m3=(12117 + 8650) / 365), daily("on", m3=8650 / 365)]),
        "meters": table("meter_id,from_dma,to_dma; in,,West; on,West,East"),
        "balance": inputs["balance"][["dma_id", "pressure_m"]],
    }


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_saved_table_gives_what_the_readings_give(tmp_path, suffix):
    inputs, path = metered_town(), tmp_path / f"balance{suffix}"
    direct = leakmap.score(**inputs)
    leakmap.balance(**inputs, output=path)
    assert by_dma(direct, "ili") == TOWN_ILI
    for result in (leakmap.score(**town(balance=path)), leakmap.audit(path)):
        for column in ("ili", "ili_low", "ili_high"):
            assert result.periods[column].tolist() == approx(direct.periods[column].tolist())
        assert not result.findings["kind"].str.match("unused|assumed").any()


def test_the_sample_from_raw_readings():
    raw = {name: SAMPLE / f"{name}.csv" for name in ("readings", "bulk", "meters")}
    result = leakmap.score(**sample_inputs() | {"failures": None}, **raw)
    truth = pd.read_csv(SAMPLE / "truth.csv").groupby("dma_id")["ili"].last()
    assert by_dma(result, "ili") == approx(truth.to_dict(), rel=0.05)
    assert len(found(result, "register_restarted")) == 12


def giswater():
    path = public("giswater/network.gpkg")
    layers = {"dmas": f"{path}|layername=dma", "connections": f"{path}|layername=connec|subset=state=1"}
    return layers | {name: public(f"giswater/{name}.csv") for name in ("readings", "bulk", "meters")}


def test_giswater(tmp_path):
    assert main(["balance", *flags(giswater()), "--period=month", f"--output={tmp_path / 'out.xlsx'}"]) == 0
    sheets = pd.read_excel(tmp_path / "out.xlsx", None, dtype={"dma_id": "str"})
    rows = sheets["balance"].set_index(["period_start", "dma_id"]).sort_index()
    june = rows.loc["2015-06-01"].loc[["2", "3"], ["system_input_m3", "billed_metered_m3"]]
    assert june.to_numpy().ravel() == approx([9598.1, 8823.5, 9958.8, 8891.3], abs=0.05)
    assert rows.loc[("2015-06-01", "2"), "unread_m3"] == approx(40 * 8823.5 / 239, abs=0.1)
    may = rows.loc[("2015-05-01", "3")]
    assert may["system_input_m3"] > may["billed_metered_m3"]
    assert may["input_coverage_pct"] == approx(100 * 25 / 31)
    totals = sheets["totals"]
    assert totals["amount"][totals["outcome"].str.contains("no connection")].item() == approx(103.4, abs=0.05)


def test_traced_inlets_serve_as_the_meters(tmp_path):
    mains = f"{public('giswater/network.gpkg')}|layername=arc|subset=state=1"
    inputs = giswater()
    leakmap.trace(
        mains=mains, dmas=inputs["dmas"], boundaries=public("giswater/inlets.geojson"), output=tmp_path / "t.gpkg"
    )
    rows = leakmap.balance(**inputs | {"meters": tmp_path / "t.gpkg"}, date_from="2015-06", date_to="2015-06").balance
    assert rows.set_index("dma_id").loc[["2", "3"], "system_input_m3"].tolist() == approx([9598.1, 9958.8], abs=0.05)
