"""Customers' registers and bills, pro-rated. Every expected value is worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap.inputs.files import long_csv
from metered import billed, bills, daily, table
from support import found, points, refusal, two_dmas

REGISTERS = "account,date,reading_m3"
BILLS = "account,period_start,period_end,volume_m3"


def registers(*values):
    """Ten days apart."""
    return pd.DataFrame({"account": "A", "date": pd.date_range("2025-03-10", periods=len(values), freq="10D")}).assign(
        reading_m3=values
    )


def test_a_bill_counts_by_the_share_of_its_days():
    m3, _ = billed(f"{BILLS}; A,2025-01-11,2025-02-10,33.204", period="month")
    assert m3 == approx([33.204 * 21 / 31, 10.711], abs=1e-3)


@pytest.mark.parametrize(
    "readings",
    [
        f"{BILLS}; A,2025-01-01,2025-01-31,62; A,2025-02-01,2025-02-28,28",
        f"{BILLS}; A,2025-01-01,2025-02-01,62; A,2025-02-01,2025-03-01,28",
        f"{BILLS}; A,2024-12-31,2025-01-31,62; A,2025-01-31,2025-02-28,28",
        f"{REGISTERS}; A,2025-01-01,100; A,2025-02-01,162; A,2025-03-01,190",
        f"{REGISTERS}; A,2025-02-28,190; A,2024-12-31,100; A,2025-01-31,162",
        "account,month,volume_m3; A,2025-01,62; A,2025-02,28",
        "account,year,month,volume_m3; A,2025,1,62; A,2025,2,28",
        "account,date,volume_m3; A,2025-01-01,62; A,2025-02-01,28",
        "account,date,reading_litres; A,2025-01-01,0; A,2025-02-01,62000; A,2025-03-01,90000",
        f"{REGISTERS},multiplier; A,2025-01-01,1,10; A,2025-02-01,7.2,10; A,2025-03-01,10,10",
        "account,from,to,prev read (m3),reading_m3; A,2025-01-01,2025-01-31,9990,52; A,2025-02-01,2025-02-28,52,80",
        "Cuenta,Fecha lectura,Lectura (m3); A,01/01/2025,100; A,01/02/2025,162; A,2025-03-01,190; A,2025-03-01,190",
        "Matrícula,Data início,Data fim,Consumo (m³); A,01/01/2025,31/01/2025,62; A,01/02/2025,28/02/2025,28",
        "N° abonné,Date de relevé,Index (m3); A,31/12/2024,100; A,31/01/2025,162; A,28/02/2025,190",
        "Kundennummer,Ablesedatum,Zählerstand (m³); A,01.01.2025,100; A,01.02.2025,162; A,01.03.2025,190",
        "Codice utenza,Dal,Al,Consumo (mc); A,01/01/2025,31/01/2025,62; A,01/02/2025,28/02/2025,28",
    ],
)
def test_every_form_gives_the_same_months(readings):
    m3, result = billed(readings, period="month", date_order="dmy")
    assert m3 == approx([62, 28])
    assert result.balance["billed_coverage_pct"].tolist() == [100, 100]
    assert result.balance["billing_lag_margin_pct"].tolist() == [0, 0]


def test_a_volume_with_only_a_read_date_runs_from_the_reading_before():
    rows = "A,2025-03-11,10; A,2025-03-21,20; A,2025-03-31,30"
    assert billed(f"account,read_date,volume_m3; {rows}", date_from="2025-03-06", date_to="2025-03-25")[0] == [40]


def test_a_missing_row_among_read_dates_is_a_gap():
    readings = registers(10, 10, 10, 10, 10, 10).rename(columns={"reading_m3": "volume_m3"}).drop(3)
    assert billed(readings, date_from="2025-03-01", date_to="2025-04-19")[0] == [50]


@pytest.mark.parametrize(
    ("values", "m3", "kind"),
    [
        ((9970, 9990, 10, 30), 60, "register_restarted"),
        ((99_980, 15), 35, "register_restarted"),
        ((5000, 5020, 5, 25), 60, "register_restarted"),  # a new meter, whose gap takes the mean
        ((5000, 5020, 26, 46), 66, "register_restarted"),
        ((100, 120, 1400, 160, 180), 80, "doubtful_reading"),
        ((1100, 1120, 140, 1160, 1180), 80, "doubtful_reading"),
        ((1100, 1120, 0, 1160), 60, "doubtful_reading"),
        ((100, 120, 170, 160, 180), 80, "doubtful_reading"),
        ((100, 120, 140, 135), 35, "doubtful_reading"),
        ((100, 120, 140, 90_000), 60, "doubtful_reading"),
    ],
)
def test_a_register_that_falls_or_leaps(values, m3, kind):
    volumes, result = billed(
        registers(*values), period="all", date_to=registers(*values)["date"].max() - pd.Timedelta(days=1)
    )
    assert volumes == approx([m3])
    assert result.findings["kind"].tolist() == [kind]


def test_both_meters_read_on_the_day_of_the_change():
    rows = "A,2025-01-01,500; A,2025-01-21,0; A,2025-01-21,540; A,2025-02-01,11"
    assert billed(f"{REGISTERS}; {rows}")[0] == [51]


def test_a_new_meter_takes_over_while_another_runs_beside_it():
    old = "A,1,2025-01-01,500; A,1,2025-02-10,540"
    new = "A,2,2025-02-15,0; A,2,2025-03-01,14"
    beside = "A,3,2025-01-01,0; A,3,2025-03-01,118"
    assert billed(f"account,meter_id,date,reading_m3; {old}; {new}; {beside}")[0] == approx([59 + 118])


def test_several_meters_without_ids():
    rows = "; ".join(f"A,2025-0{month}-01,{base + 10 * month}" for month in (1, 2, 3) for base in (0, 7000))
    assert billed(f"{REGISTERS}; {rows}")[0] == [40]
    assert billed(pd.concat([bills("A"), bills("A", m3_day=2)]))[0] == [3 * 365]


@pytest.mark.parametrize(
    ("march", "m3"), [([31, 31], 31), ([90, -90, 40], 40), ([31, -31, 31], 31), ([31, -5], 26), ([90, 40], 40)]
)
def test_repeats_credits_and_rebills(march, m3):
    year = bills("A")
    readings = pd.concat([year.drop(2), *(year.loc[[2]].assign(volume_m3=each) for each in march)])
    volumes, result = billed(readings)
    assert volumes == approx([334 + m3])
    assert result.balance["billed_coverage_pct"].tolist() == [100]


def test_accounts_that_open_or_close_have_no_gaps():
    opens = table(f"{BILLS}; E,2025-01-20,2025-01-31,12").astype(bills("E").dtypes.to_dict())
    readings = pd.concat(
        [bills("AB"), bills("C", first="2025-07"), bills("D", last="2025-03"), opens, bills("E", "2025-02")]
    )
    m3, result = billed(readings)
    assert m3 == approx([2 * 365 + 184 + 90 + 346])
    assert result.balance["billed_coverage_pct"].tolist() == [100]


def test_a_missing_bill_is_estimated_and_widens_the_limit():
    m3, result = billed(bills("AB").drop([3, 4]))
    row = result.balance.iloc[0]
    assert m3 == approx([730])
    assert row["billed_coverage_pct"] == approx(100 * (730 - 61) / 730)
    assert row["billed_metered_margin_pct"] == approx(np.sqrt(2**2 + (15**2 + 50**2) * (61 / 730) ** 2))


def staggered(days, every):
    day = (np.arange(every)[:, None] + np.arange(0, days, every)).ravel()
    rows = {"account": day % every, "date": np.datetime64("2025-01-01") + day, "reading_m3": day}
    return pd.DataFrame(rows)[day < days]


def test_the_staggered_ends_of_an_export_are_gaps():
    m3, result = billed(staggered(365, 91))
    assert m3 == approx([91 * 365])
    assert result.balance["billed_coverage_pct"].tolist() == approx([75], abs=0.5)


@pytest.mark.parametrize("every", [30, 91, 182])
def test_the_limit_for_lag(every):
    options = {"readings": staggered(1095, every), "date_from": "2026-01", "date_to": "2026-12"}
    months, year = (leakmap.balance(**options, period=period).balance for period in ("month", "year"))
    assert months["billing_lag_margin_pct"].tolist() == approx([30 * (1 - np.sinc(every / 365) ** 2)] * 12, rel=0.03)
    assert year["billing_lag_margin_pct"].tolist() == [0]


def test_the_swing_is_measured_from_the_inflow():
    inflow = daily(first="2026-01-01", last="2026-12-31", m3=200 + 0.5 * 91 * np.cos(2 * np.pi * np.arange(365) / 365))
    months = leakmap.balance(readings=staggered(1095, 91), bulk=inflow.drop(columns="meter_id"), period="month").balance
    assert months["billing_lag_margin_pct"].tolist() == approx([50 * (1 - np.sinc(91 / 365) ** 2)] * 12, rel=0.04)


def test_a_dma_whose_export_stops_early_has_not_closed():
    readings = pd.concat([bills("ABCDEFGH", dma_id="West"), bills("IJ", last="2025-04", dma_id="East")])
    m3, result = billed(readings, period="year")
    assert m3 == approx([730, 8 * 365])
    assert result.balance["billed_coverage_pct"].tolist() == approx([100 * 120 / 365, 100])
    assert found(result, "readings_cut_off")["dma_id"].tolist() == ["East"]


def test_estimates():
    rows = "A,2025-01-01,0,A; A,2025-02-01,50,E; A,2025-03-01,59,A; A,2025-04-01,99,E"
    m3, result = billed(f"{REGISTERS},read type; {rows}", period="month")
    assert m3 == approx([31, 28, 40])
    assert result.balance["billed_coverage_pct"].tolist() == [100, 100, 0]


def test_left_over_columns_that_could_matter():
    _, result = billed(registers(0, 10).assign(billing_factor_k=10, cancelled=["Y", "N"]))
    assert found(result, "unused_column")["detail"].str.contains("billing_factor_k|cancelled").tolist() == [True, True]
    assert "kgal" in refusal(leakmap.balance, readings=bills("A").assign(unit="kgal"))


def test_volumes_given_as_registers_are_refused():
    readings = registers(*np.random.default_rng(0).integers(5, 40, 60))
    assert "--field readings.volume_m3=" in refusal(leakmap.balance, readings=readings)


def network(accounts, column="account"):
    """The last connection is in East."""
    places = [(10 + 10 * each, 0) for each in range(len(accounts) - 1)]
    return {"dmas": two_dmas(), "connections": points(*places, (1500, 0), **{column: accounts})}


def test_an_account_on_several_connections_is_split():
    assert billed(bills("A", m3_day=3), **network(["A"] * 3))[0] == approx([365, 730])


def test_accounts_are_matched_however_they_are_spelled():
    readings = pd.concat([bills(["007", "ab", "9.0"], last="2025-06"), bills(["7", "AB ", "9"], first="2025-07")])
    m3, result = billed(readings, **network(["7", "AB", "009"]))
    assert m3 == approx([365, 730])
    assert result.findings.empty
    assert billed(pd.concat([bills(["7"]), bills(["007"], m3_day=2)]), **network(["7", "007"]))[0] == approx([730, 365])


def test_unread_connections_and_unmatched_accounts():
    readings = pd.concat([bills("AB", m3_day=2), bills("E"), bills("X", m3_day=0.2)])
    m3, result = billed(readings, **network(list("ABCDE")))
    west = result.balance.iloc[1]
    assert m3 == approx([365, 1460])
    assert [west["unread_m3"], west["billed_coverage_pct"]] == approx([1460, 50])
    assert found(result, "connection_without_reading")["dma_id"].tolist() == ["West", "West"]
    assert "73.0 m³" in found(result, "account_without_connection")["detail"].item()

    west = billed(readings[readings["account"] != "X"], **network(list("ABCDE")), unmetered_l_day=500)[1].balance.iloc[
        1
    ]
    assert west[["billed_unmetered_m3", "unread_m3", "billed_coverage_pct"]].tolist() == approx([365, 0, 100])


def test_the_allowance_is_only_for_those_marked_as_unmetered():
    layers = network(list("ABCD"))
    layers["connections"]["metered"] = ["yes", "no", "yes", "yes"]
    west = billed(bills("AD"), **layers, unmetered_l_day=2000)[1].balance.iloc[1]
    assert west[["billed_unmetered_m3", "unread_m3"]].tolist() == approx([730, 365])


@pytest.mark.parametrize("column", ["account", "id", "connection_id", "REF"])
def test_no_account_or_name_reaches_a_result(tmp_path, column):
    accounts = ["QX9001", "QX9002", "QX9002", "QX9003"]
    readings = bills(["QX9001", "QX9003", "QX9004"], customer_name="Total Quixote Ltd", meter_factor_code=9001)
    readings[["customer_name", *readings.columns.drop("customer_name")]].to_csv(tmp_path / "r.csv", index=False)
    layers = network(accounts, column)
    layers["connections"].loc[0, "geometry"] = None
    result = leakmap.score(readings=tmp_path / "r.csv", **layers, output=tmp_path / "out.gpkg")
    leakmap.report(tmp_path / "out.gpkg", output=tmp_path / "out.html")
    assert found(result, "connection_without_reading").geometry.notna().tolist() == [True, True]
    for file in ("out.gpkg", "out.html"):
        assert not [word for word in (b"QX900", b"Quixote", b"(9001") if word in (tmp_path / file).read_bytes()]


def test_readings_need_a_way_into_the_dmas():
    assert "--connections" in refusal(leakmap.balance, readings=bills("A"), dmas=two_dmas())
    assert "connections.account" in refusal(leakmap.balance, readings=bills("A"), **network(["x", "y"], "street"))


@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ",")])
def test_a_long_file_is_read_as_a_short_one_is(tmp_path, monkeypatch, sep, decimal):
    text = bills(["007", "7"], m3_day=1.5, dma_id="01").to_csv(
        index=False, sep=sep, decimal=decimal, lineterminator="\n"
    )
    lines = ["Billing export", "", text.rstrip(), "", text.partition("\n")[0], sep.join(["Total", "", "1095", "", ""])]
    (tmp_path / "r.csv").write_text("\n".join(lines))
    monkeypatch.setattr(long_csv, "LONG_FROM", 0)
    m3, result = billed(tmp_path / "r.csv")
    assert (m3, result.balance["dma_id"].item()) == ([1095], "01")
    assert result.findings["place"].tolist() == ["r.csv, row 30"]
