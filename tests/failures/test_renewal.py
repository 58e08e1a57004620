"""The review list of hotspots, and the renewal plan."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import leakmap
from support import SAMPLE, found, lines, points, refusal, sample_inputs

PERIOD = {"date_from": 2001, "date_to": 2020}


def islands(**columns):
    """Forty of 200 m. The first failed 16 times up to 2008, the second 10 times lately, and the third 20 times."""
    mains = lines(*([(0, 3000 * row), (200, 3000 * row)] for row in range(40)), id=range(40), **columns)
    logs = {0: ("2001", 16, "180D"), 1: ("2016", 10, "6MS"), 2: ("2011", 20, "6MS")}
    places = [(5 + 190 * turn / count, 3000 * row) for row, (_, count, _) in logs.items() for turn in range(count)]
    days = [day for start, count, step in logs.values() for day in pd.date_range(start, periods=count, freq=step)]
    return {"mains": mains, "failures": points(*places, date=days), **PERIOD}


def test_active_hotspots_come_first_by_what_is_expected():
    connections = points((10, 3005), (150, 2990), (50, 6010), (5000, 0), count=[1, 4, 2, 7], dma_id=list("AABB"))
    result = leakmap.hotspots(**islands(street_name=[f"Lane {row}" for row in range(40)]), connections=connections)
    spots = result.hotspots.set_index("asset_ids")
    assert (spots.index[-1], spots.active.tolist()) == ("0", [True, True, False])
    assert spots.expected_per_year.iloc[0] >= spots.expected_per_year.iloc[1]
    assert spots.recent_failures.to_dict() == {"0": 0, "1": 10, "2": 10}
    assert spots.connections.to_dict() == {"0": 0, "1": 5, "2": 2}
    assert spots.failures_by_year["1"] == "2016: 2, 2017: 2, 2018: 2, 2019: 2, 2020: 2"
    assert spots.streets["2"] == "Lane 2"
    assert result.findings.kind.tolist() == ["connection_far_from_main"]
    for layer in (result.segments, result.failures):
        assert (layer.hotspot_id[layer.geometry.bounds.miny == layer.total_bounds[1]] == 3).all()


def test_undated_failures_leave_it_open_whether_a_hotspot_is_active(tmp_path):
    inputs = islands()
    inputs["failures"] = inputs["failures"].drop(columns="date").assign(road="High St")
    spots = leakmap.hotspots(**inputs, output=tmp_path / "out.gpkg").hotspots
    assert spots[["active", "recent_failures", "connections"]].isna().all(axis=None)
    assert spots.streets.tolist() == ["High St"] * 3
    leakmap.report(tmp_path / "out.gpkg", output=tmp_path / "out.html")
    assert leakmap.hotspots(**inputs | {"date_from": 2017}).hotspots.active.all()


@pytest.mark.parametrize(("count", "lengths_m"), [(2, []), (9, [101.5])])
def test_no_hotspot_is_a_stub(count, lengths_m):
    """Two failures on 1.5 m are beyond chance only if they are placed to the metre."""
    mains = lines([(0, 0), (1.5, 0)], [(1.5, 0), (10_001.5, 0)], material=["ST", "CI"])
    places = [(0.7, 0)] * count + [(1000 * step, 0) for step in range(1, 10)]
    failures = points(*places, date=pd.date_range("2002", periods=len(places), freq="YS"))
    assert leakmap.hotspots(mains=mains, failures=failures, **PERIOD).hotspots.length_m.tolist() == approx(lengths_m)


def test_failures_avoided_by_hand():
    result = leakmap.hotspots(**islands(), horizon_years=10, new_main_rate=0.1, renewal_km=0.5)
    plan, rate = result.renewal, result.segments.groupby("asset_id").expected_per_km_year.mean()
    assert (plan["rank"].tolist(), plan.cumulative_km.tolist()) == ([1, 2], approx([0.2, 0.4]))
    assert plan.asset_ids.tolist() == rate.nlargest(2).index.tolist()
    assert plan.avoided_failures.tolist() == approx(((rate.nlargest(2) - 0.1) * 0.2 * 10).tolist())
    assert ((plan.avoided_low < plan.avoided_failures) & (plan.avoided_failures < plan.avoided_high)).all()
    assert plan.cost.isna().all()
    assert result.segments.renewal_rank.count() == 4


def test_a_plan_in_us_units(tmp_path):
    inputs = islands(install_date="1948-05-01")
    plan = leakmap.hotspots(**inputs, renewal_km=0.5, units="us", output=tmp_path / "out.gpkg").renewal
    assert (plan.length_ft[0], plan.cumulative_mi[1]) == approx((656.2, 0.2485), rel=1e-3)  # 200 m and 400 m
    styles = "".join(gpd.read_file(tmp_path / "out.gpkg", layer="layer_styles").styleQML)
    assert "expected per mile and year" in styles and "Renew mile 0.0 to 0.1" in styles
    leakmap.report(tmp_path / "out.gpkg", output=tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8").partition("<body>")[2]
    assert "all 2 stretches, 0.25 miles" in page and ">1948<" in page
    assert not re.findall(r"\bkm\b|\d m\b", page)


def test_money_changes_the_order_and_a_budget_ends_the_plan(tmp_path):
    inputs = islands(renewal_cost_per_km=[None, None, 5e7] + [None] * 37)
    assert "--renewal-cost-per-km" in refusal(leakmap.hotspots, **inputs)
    costs = {"repair_cost": 10_000, "renewal_cost_per_km": 500_000}
    plan = leakmap.hotspots(**inputs, **costs, budget=250_000, output=tmp_path / "out.gpkg").renewal
    assert set(plan.asset_ids) == {"0", "1"}
    assert plan.cumulative_cost.tolist() == approx([100_000, 200_000])
    assert plan.saved_per_cost.tolist() == approx((plan.avoided_failures / 10).tolist())
    leakmap.report(tmp_path / "out.gpkg", output=tmp_path / "out.html")
    assert "It would cost 200,000." in (tmp_path / "out.html").read_text("utf-8")


def test_a_budget_that_cannot_be_used():
    assert "--renewal-cost-per-km" in refusal(leakmap.hotspots, **islands(), budget=1e6)
    result = leakmap.hotspots(**islands(), budget=1000, renewal_cost_per_km=500_000)
    assert (len(result.renewal), len(found(result, "nothing_to_renew"))) == (0, 1)


def test_oldest_first_takes_the_oldest_and_a_sound_young_main_stays():
    result = leakmap.hotspots(**islands(install_year=[1900 + row for row in range(1, 40)] + [2010]), new_main_rate=0)
    rate, curve = result.segments.groupby("asset_id").expected_per_km_year.mean(), result.renewal_curve
    assert np.interp(0.2, curve.cumulative_km, curve.oldest_first_avoided) == approx(rate["0"] * 0.2 * 20, rel=0.01)
    assert (curve.cumulative_avoided >= curve.oldest_first_avoided - 1e-6).all()
    whole = leakmap.hotspots(**islands(install_year=[1950] * 39 + [2010]), new_main_rate=0, renewal_km=100).renewal
    assert set(whole.asset_ids) == set(map(str, range(39)))


def test_stretches_can_be_built_and_do_not_depend_on_row_order():
    inputs = {name: sample_inputs()[name] for name in ("mains", "failures")}
    result = leakmap.hotspots(**inputs)
    plan = result.renewal
    assert plan.length_m.between(50, 1000).all()
    assert (plan.avoided_per_km.diff().dropna() <= 1e-6).all()
    assert (shapely.get_num_geometries(plan.buffer(0.5).to_numpy()) == 1).all()
    assert plan.cumulative_km.max() <= result.segments.length_m.sum() / 4000
    assert plan.hotspot_id[:3].notna().all()
    mains = gpd.read_file(SAMPLE / "town.gpkg", layer="mains").sample(frac=1, random_state=1)
    assert leakmap.hotspots(**inputs | {"mains": mains}).renewal.asset_ids.tolist() == plan.asset_ids.tolist()


@pytest.mark.parametrize("failures", [0, 1])
def test_a_result_with_nothing_to_renew_has_a_report(tmp_path, failures):
    log = points((5, 0), date=["2010-01-01"])[:failures]
    leakmap.hotspots(mains=lines([(0, 0), (30, 0)]), failures=log, **PERIOD, output=tmp_path / "out.gpkg")
    leakmap.report(tmp_path / "out.gpkg", output=tmp_path / "out.html")
    assert "No stretch long enough" in (tmp_path / "out.html").read_text("utf-8")


def test_the_materials_and_ids_of_real_registers():
    names = ["PDI", "YDI", "PVCO", "HDPE", "UCI", "CON", "ST", "CPP"]
    mains = lines(*([(0, 10 * row), (90, 10 * row)] for row in range(8)), MAT=names, WATMAINID=range(500, 508))
    log = pd.DataFrame({"Incident date": ["2005-01-01", "2010-01-01"], "Related Asset ID": [503, 506]})
    result = leakmap.hotspots(mains=mains, failures=log, fields={"mains.material": "MAT"}, **PERIOD)
    assert set(result.segments.query("failures > 0").material) == {"HDPE", "ST"}
    uk = result.cohorts.query("by == 'material'").set_index("material").uk_material.reindex(names).fillna("-")
    assert uk.tolist() == ["ductile iron"] * 2 + ["PVC", "polyethylene", "cast iron", "-", "-", "-"]
