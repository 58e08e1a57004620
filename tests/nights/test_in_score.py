"""Night flow reaches a score's layer, tables, styles and report."""

import re
import sqlite3
from contextlib import closing

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap.quantities import TODAY
from support import CASES, found, refusal, town

COLUMNS = [each.name for each in TODAY]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """The last quarter of the cases, in each form."""
    folder = tmp_path_factory.mktemp("night")
    flows = pd.read_csv(CASES / "advice" / "night_flows.csv").query("time >= '2025-10'")
    forms = {name: folder / f"night.{name}" for name in ("csv", "xlsx")}
    for path in forms.values():
        result = leakmap.night_flow(
            flows=flows, zones=CASES / "advice" / "night_zones.csv", output=path, period="month"
        )
    return forms | {"result": result, "frame": result.balance, "sheet": f"{forms['xlsx']}|layername=balance"}


@pytest.mark.parametrize("role", ["balance", "night_flow"])
@pytest.mark.parametrize("form", ["csv", "xlsx", "sheet", "result", "frame"])
def test_every_form_gives_the_same(night, form, role):
    result = leakmap.score(**{role: night[form]})
    dmas = result.dmas.set_index("dma_id")
    burst = dmas.loc["BurstInDecember"]
    assert (burst.running_burst_m3_h, burst.excess_now_m3_day) == approx((20, 480 + 0.2 * 117.6), rel=0.01)
    assert burst.running_burst_since == pd.Timestamp("2025-12-01")
    assert dmas.excess_now_m3_day["AlternateDays"] == approx(117.6 / 2, rel=0.02)
    assert dmas.why_no_result["RoofTanks"].startswith("the flow falls little")
    assert result.findings.empty
    if form in ("csv", "frame"):
        assert result.nights is result.bursts is None
    else:
        assert (len(result.nights), len(result.bursts)) == (8 * 92, 1)


def test_an_audit_reads_it_without_warnings(night):
    audit = leakmap.audit(night["xlsx"])
    assert audit.findings.empty
    assert audit.periods.why_no_result[audit.periods.dma_id == "Flats"].str.contains("blocks of flats").all()


def test_without_night_flow_the_columns_are_empty():
    result = leakmap.score(**town())
    assert result.dmas[COLUMNS].isna().all(axis=None)
    assert result.nights is None


def test_beside_a_water_balance(night, tmp_path):
    """At half the pressure, the score's own UARL is 58.8 m³ a day."""
    sizes = {"mains_km": 30, "connections": 3000, "pressure_m": 20}
    ids = ["burstindecember", "RoofTanks", "Unlogged"]
    balance = pd.DataFrame({"dma_id": ids, "real_losses_m3": 3 * 58.8 * 365, **sizes})
    result = leakmap.score(balance=balance, night_flow=night["xlsx"], output=tmp_path / "score.gpkg", units="us")
    assert result.dmas.ili.tolist() == approx([3, 3, 3])
    assert result.dmas.excess_now_m3_day[0] == approx(480 + 1.2 * 117.6 - 58.8, rel=0.01)
    assert result.dmas.loc[2, COLUMNS].isna().all()
    assert result.dmas.why_no_result.isna().all()
    assert set(result.nights.dma_id) == set(ids[:2])
    assert len(found(result, "unknown_dma")) == 6

    with closing(sqlite3.connect(tmp_path / "score.gpkg")) as db:
        assert db.execute("SELECT running_burst_since FROM dmas").fetchone() == ("2025-12-01",)
        assert ("Night flow now",) in db.execute("SELECT styleName FROM layer_styles").fetchall()
    leakmap.report(tmp_path / "score.gpkg", output=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    gpm = re.search(r"Bursts of (\S+) US gallons/min still ran on 2025-12-31, the first since 2025-12-01", page)
    assert float(gpm[1]) == approx(20 * 4.403, rel=0.01)
    assert page.count("<b>Night flow.</b>") == page.count('aria-label="Minimum night flow') == 2
    assert "roof tanks" in page


def test_what_is_no_night_flow_is_refused(night, tmp_path):
    assert "not a result of night flow" in refusal(**town(), night_flow=town()["balance"])
    book = openpyxl.load_workbook(night["xlsx"])
    book["nights"]["C2"] = "about 6"
    book.save(tmp_path / "edited.xlsx")
    assert 'sheet "nights": it is no longer' in refusal(balance=tmp_path / "edited.xlsx")
