"""Tables that could pass for something else: each gives the right value, a refusal or a warning."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from shapely import box

import leakmap
from support import found, layer, points, refusal, town

A = {"dma_id": "A", "mains_km": 10, "connections": 400, "pressure_m": 40}  # UARL 20 m³ a day
VOLUMES = {"system_input_m3": 100_000, "billed_metered_m3": 78_100}  # ILI 3 in a year
YEAR = {"date_from": "2023", "date_to": "2023"}


def audit(*rows, **options):
    return leakmap.audit(pd.DataFrame(rows), **options)


def refused(*rows, **options):
    return refusal(leakmap.audit, balance=pd.DataFrame(rows), **options)


@pytest.mark.parametrize(("year", "month"), [("2023/24", "Apr"), ("2023-24", "Apr"), (2023, "01-Jan")])
def test_a_year_beside_a_month_never_makes_one_day(year, month):
    assert "period_start and period_end" in refused(A | VOLUMES | {"Year": year, "Month": month})


def test_an_empty_quarter_is_the_year_only_where_no_row_divides_it():
    rows = [("A", 2023, "Q1"), ("B", 2023, None), ("A", 2022, None)]
    periods = audit(*(A | {"dma_id": d, "year": y, "Qtr": q, "real_losses_m3": 3600} for d, y, q in rows)).periods
    assert periods.ili.tolist() == approx([3600 / 90 / 20, np.nan, 3600 / 365 / 20], nan_ok=True)


@pytest.mark.parametrize(("cell", "days"), [("Jan-Jun", 181), ("March", 31), ("Q2", 91), ("2023-02", 28)])
def test_months_under_a_header_of_their_own(cell, days):
    row = A | {"year": 2023, "Billing cycle": cell, "real_losses_m3": 3600}
    assert '--field balance.period="Billing cycle"' in refused(row)
    assert audit(row, fields={"balance.period": "Billing cycle"}).periods.ili[0] == approx(180 / days)
    assert audit(row, fields={"balance.period": ""}).periods.ili[0] == approx(180 / 365)


@pytest.mark.parametrize(
    ("first", "last", "days"), [("Jan-23", "Mar-23", 90), ("01/2023", "03/2023", 90), ("Jan 01", "Mar 01", 60)]
)
def test_an_ods_cell_that_shows_a_month(tmp_path, first, last, days):
    def row(cells):
        return (
            "<t:table-row>"
            + "".join(f"<t:table-cell {a}><x:p>{c}</x:p></t:table-cell>" for a, c in cells)
            + "</t:table-row>"
        )

    values = A | {"real_losses_m3": 3600}
    dates = [('o:date-value="2023-01-01"', first), ('o:date-value="2023-03-01"', last)]
    body = row(("", name) for name in [*values, "start", "end"]) + row([*(("", v) for v in values.values()), *dates])
    spaces = " ".join(
        f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for short, name in (("t", "table"), ("o", "office"), ("x", "text"))
    )
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", f'<t:table {spaces} t:name="a">{body}</t:table>')
    assert leakmap.audit(tmp_path / "a.ods").periods.ili[0] == approx(180 / days)


def test_a_percentage_is_not_a_volume(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*A, *VOLUMES, "apparent_losses_m3"])
    book.active.append([*A.values(), *VOLUMES.values(), 0.2])
    book.active["G2"].number_format = "0%"
    book.save(tmp_path / "a.xlsx")
    assert "row 2: apparent_losses_m3 is 20 %" in refusal(leakmap.audit, balance=tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "header", ["Rate of rise (l/s/year)", "Operating cost (£000)", "Operating cost ($M)", "Properties (thousands)"]
)
def test_a_unit_in_a_header_is_never_dropped(header):
    assert f'column "{header}" is in' in refused(A | VOLUMES | {header: 12})


@pytest.mark.parametrize("header", ["Inflow m3/d", "inflow_m3_day"])
def test_a_named_rate_is_not_a_volume(header):
    row = A | {header: 300, "billed_metered_m3": 73_000, "year": 2023}
    assert audit(row, fields={"balance.system_input_m3": header}).periods.ili[0] == approx(5)


def test_a_rate_of_an_unknown_unit():
    row = A | {"Inflow per day": 300, "billed_metered_m3": 200}
    assert "unknown unit, per day" in refused(row, fields={"balance.system_input_m3": "Inflow per day"})


def test_leakmaps_own_labels_are_read():
    labels = {
        "Value of real losses (per m³)": 0.5,
        "Cost of a leak survey (per km)": 100,
        "Rate of rise (m³/day in a year)": 20,
        "Operating cost (£)": 1e5,
        "Target ILI": 2,
    }
    work = leakmap.score(balance=pd.DataFrame([A | VOLUMES | labels])).worklist
    assert (work.recoverable_value_year[0], work.survey_interval_months[0]) == approx((3650, 78.9**0.5))


def test_a_mean_private_pipe_is_not_taken_for_the_total_in_silence():
    assert "If it is per connection" in audit(A | VOLUMES | {"Private pipe length (m)": 15}).periods.notes[0]
    assert audit(A | VOLUMES | {"Private pipe length (m)": 6000}).findings.empty


@pytest.mark.parametrize(
    "cells",
    [
        VOLUMES | {"billed_metered_m3": 0},
        VOLUMES | {"critical_pressure_m": 999},
        VOLUMES | {"water_losses_m3": 10_000},
        VOLUMES | {"Authorised consumption, with exports (m³)": 90_000},
        {"real_losses_m3": -9999},
    ],
)
def test_placeholders_and_totals_that_disagree_send_no_crew(cells):
    result = leakmap.score(balance=pd.DataFrame([A | cells]))
    assert (result.findings.severity.tolist(), result.worklist.action[0]) == (["warning"], "check the data")


def test_stated_totals_that_agree():
    totals = {"exported_m3": 1000, "authorised_m3": 78_100, "nrw_m3": 20_900, "water_losses_m3": 20_900}
    assert audit(A | VOLUMES | totals).findings.empty


def test_a_row_of_totals_under_another_name():
    rows = [A | VOLUMES, A | VOLUMES | {"dma_id": "B"}]
    total = {name: 2 * value for name, value in (A | VOLUMES).items()} | {"pressure_m": 40}
    for name in ("Overall", "Total/Average", "All districts"):
        assert audit(*rows, total | {"dma_id": name}).system.real_losses_m3.item() == 43_800
    assert audit(*rows, total | {"dma_id": "Gesamtnetz"}).findings.dma_id.tolist() == ["Gesamtnetz"]
    assert audit(*rows).findings.empty


def test_what_is_said_of_the_input_holds_for_its_sources():
    sources = {"own_sources_m3": 60_000, "imported_m3": 40_000, "billed_metered_m3": 83_100}
    row = audit(A | sources | {"system_input_correction_pct": 5, "system_input_margin_pct": 15}).periods.iloc[0]
    assert row.ili == approx(3)
    assert row.nrw_margin_pct == approx(np.linalg.norm([63_000 * 15, 42_000 * 15, 83_100 * 2]) / 21_900)


@pytest.mark.parametrize(
    "columns",
    [
        {"Leak type": ["Main"] * 2 + ["Service"] * 8},
        {
            "type": ["Split"] * 10,
            "Job category": ["Burst main"] * 2 + ["Comm pipe", "Ferrule", "Stop tap", "Valve"] * 2,
        },
    ],
)
def test_service_leaks_under_a_header_of_their_own(columns):
    assert audit(A, failures=pd.DataFrame(columns), **YEAR).periods.failures[0] == 2


@pytest.mark.parametrize(
    ("columns", "mains"),
    [
        ({"asset_type": ["WM"] * 7 + ["Service"] * 3}, 7),
        ({"asset_type": ["M"] * 7 + ["S"] * 3}, 10),
        ({"failure_type": ["Split"] * 7 + ["Service leak"] * 3}, 7),
        ({"what": ["Main"] * 7 + ["Service"] * 3}, 10),
    ],
)
def test_assets_that_are_in_doubt_are_reported(columns, mains):
    result = audit(A | VOLUMES, failures=pd.DataFrame(columns).assign(date="2023-05-01"), **YEAR)
    assert (result.periods.failures[0], result.findings.severity.tolist()) == (mains, ["warning"])


def test_a_table_of_failure_counts():
    log = pd.DataFrame({"DMA": "A", "Year": [2021, 2022, 2023], "Number of bursts": [30, 0, 45]})
    row = audit(A, failures=log).periods.iloc[0]
    assert (row.failures, row.failures_per_km_year) == approx((75, 2.5), rel=1e-3)
    assert "row 2: Number of bursts is no count" in refused(A, failures=log.replace(0, 0.5))
    mapped = leakmap.score(**town(failures=points((300, 0), count=[4], date=["2023-05-01"])), **YEAR)
    assert len(found(mapped, "failure_counts")) == 1


@pytest.mark.parametrize(
    "cells",
    [
        {"peak_month": "July"},
        {"billing_period": "monthly"},
        {"read on": pd.Timestamp("2023-05-05")},
        {"nrw_m3": 22_000},
        {"nrw_m3": 19_939, "system_input_m3": 100_000 / 1.02, "system_input_correction_pct": 2},
        {"Properties (2023/24)": 500},
    ],
)
def test_ordinary_columns_change_nothing(cells):
    work = leakmap.score(balance=pd.DataFrame([A | VOLUMES | {"year": 2023, "apparent_losses_m3": 0} | cells])).worklist
    assert (work.ili[0], work.action[0]) == (approx(3), "detect leaks")


@pytest.mark.parametrize(
    "columns",
    [
        {"order_type": "Service Request"},
        {"road_class": ["main", "service", "private"]},
        {"count": None},
        {"count": [1, None, None]},
        {"failures": ["burst", "leak", "burst"]},
    ],
)
def test_ordinary_columns_of_a_log_change_nothing(columns):
    log = pd.DataFrame({"date": ["2023-05-01"] * 3, **columns})
    assert audit(A, failures=log, **YEAR).periods.failures[0] == 3


def test_a_drawn_dma_may_be_as_large_as_the_others_together():
    inputs = town(connections=None)
    row = {"connections": 20, "mains_km": 1, "real_losses_m3": 1000, "pressure_m": 40}
    inputs["dmas"] = layer([box(x, -9, x + 500, 9) for x in (0, 500, 1000)], dma_id=list("ABC"))
    inputs["balance"] = pd.DataFrame([row, row, {name: 2 * value for name, value in row.items()}]).assign(
        dma_id=list("ABC")
    )
    assert leakmap.score(**inputs).findings.empty


def test_a_full_stop_makes_no_new_dma():
    inputs = town()
    result = leakmap.score(**inputs | {"balance": inputs["balance"].assign(dma_id=["West.", "East"])})
    assert result.dmas.set_index("dma_id").ili.to_dict() == approx({"West": 2.5, "East": 10}, rel=1e-5)
