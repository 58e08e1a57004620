"""The right conclusion, on cases whose truth is known. Expected values are the cases' own, or worked by hand."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap.inputs.records.materials import rigidity
from support import CASES, lines, points, town

A = {"dma_id": "A", "mains_km": 10, "connections": 400, "pressure_m": 40, "real_losses_m3": 36_500}  # UARL 7,300, ILI 5
PRICES = {"real_losses_value_per_m3": 0.47485, "survey_cost_per_km": 100, "rate_of_rise_m3_km_day_year": 3}
RANGE = ["saving_low_m3_year", "saving_m3_year", "saving_high_m3_year"]


def case(name):
    return leakmap.score(balance=CASES / "advice" / f"{name}.csv")


def score(row, **options):
    return leakmap.score(balance=pd.DataFrame([row]), **options)


def actions(result, dma="A"):
    return result.actions[result.actions.dma_id == dma].set_index("action")


def best(result):
    return result.worklist.set_index("dma_id").action.to_dict()


def test_pressure():
    result = case("pressure")
    assert list(actions(result, "High P, ILI 8").index) == ["manage pressure", "detect leaks"]
    assert best(result)["High P, ILI 0.95"] == "manage pressure"
    for dma, losses in (("High P, ILI 8", 972_944), ("High P, ILI 0.95", 115_537.1)):
        assert actions(result, dma).saving_m3_year["manage pressure"] == approx(losses * 55 / 85)
    assert best(result)["Low P deficit"] == "restore pressure"
    assert "service problem" in actions(result, "Low P deficit").reason.iloc[0]


def test_pressure_cut():
    result = case("pressure_cut")
    rigid = result.dmas.set_index("dma_id").loc["Rigid"]
    assert (rigid.ili, rigid.ili_change) == approx((4.24, 1.24), abs=0.01)
    assert set(result.dmas.change) == set(result.trends.trend) == {"better"}


@pytest.mark.parametrize(
    ("after_m", "losses", "verdict"), [(80, 1.41, "worse"), (20, 0.71, "better"), (30, 1.3, "worse")]
)
def test_the_losses_decide_when_pressure_moves_the_ili_the_other_way(after_m, losses, verdict):
    first = A | {"year": 2023, "real_losses_margin_pct": 5}
    second = first | {"year": 2025, "pressure_m": after_m, "real_losses_m3": 36_500 * losses}
    assert leakmap.audit(pd.DataFrame([first, second])).periods.change[1] == verdict


def test_plastic_high_theft():
    result = case("plastic_high_theft")
    assert best(result) == {
        "PE best practice 26m": "keep watch",
        "120m": "manage pressure",
        "Theft 25%": "check meters and theft",
    }
    notes = result.dmas.set_index("dma_id").notes
    assert "outside the UARL's range of 20 to 100 m" in notes["120m"]
    assert "points at the data" not in notes["PE best practice 26m"]
    theft = actions(result, "Theft 25%").iloc[0]
    assert (theft.saving_m3_year, theft.value_year) == approx((250_000 - 37_500, 425_000))
    assert "cost 500,000 a year" in theft.reason


def test_no_apparent_losses():
    result = case("no_apparent_losses")
    dma = result.dmas.set_index("dma_id").loc["Meters old"]
    assert dma.ili_low < 1.2
    assert (dma.ili, dma.ili_high) == approx((4.0, 4.9), abs=0.05)
    assert list(actions(result, "Meters old").index) == ["check the data"]
    assert "measure apparent losses" in actions(result, "Meters old").reason.iloc[0]


@pytest.mark.parametrize(("used", "missed"), [(60_000, 0.05), (150_000, 0.1), (400_000, 0.12)])
def test_meters_that_miss_water_never_send_a_crew(used, missed):
    row = A | {"real_losses_m3": None, "system_input_m3": used + 1.5 * 7300, "billed_metered_m3": used * (1 - missed)}
    result = score(row)
    assert result.dmas.ili_low[0] < 1.5
    assert "detect leaks" not in actions(result).index


def test_the_target_suits_the_country_group():
    result = score(A | {"real_losses_m3": 3.2 * 7300}, country_group="low-middle-income")
    dma = result.dmas.iloc[0]
    assert (dma.ili_band, dma.ili_rating, dma.target_ili, best(result)["A"]) == ("A", "good", 4, "keep watch")


def test_with_prices_the_target_is_the_economic_level():
    # Background and reported: (15.4 x 10 + 0.64 x 400) x 40 l a day. Unreported: 0.93 m³ a km and day.
    result = score(A | PRICES)
    assert result.dmas.target_ili[0] == approx((16.4 + 9.3) / 20, rel=0.001)
    assert result.dmas.target_basis[0] == "economic"
    detect = actions(result).loc["detect leaks"]
    assert (detect.cost, detect.cost_year) == approx((1000, 1000 * 12 / 7.44), rel=0.001)
    assert detect.value_year == approx(0.47485 * (36_500 - 25.7 * 365) / 2, rel=0.001)
    assert score(A | PRICES | {"target_ili": 3}).dmas.target_ili[0] == approx(3)


def test_an_action_that_does_not_pay_is_not_the_best():
    result = score(A | {"real_losses_value_per_m3": 0.01, "survey_cost_per_km": 500})
    assert list(actions(result).index) == ["keep watch", "detect leaks"]
    assert "does not pay" in actions(result).reason["detect leaks"]


def test_an_assumed_split_gives_a_range(tmp_path):
    exact = {f"{name}_margin_pct": 0 for name in ("real_losses", "mains", "connections", "pressure")}
    result = score(A | exact, output=tmp_path / "a.gpkg")
    assert actions(result).loc["detect leaks", RANGE].tolist() == approx([0, 10_950, 21_900])
    # Unreported bursts are (2.6 x 10 + 0.16 x 400) / 500 = 0.18 of the UARL.
    assert (result.dmas.lowest_ili_low[0], result.dmas.lowest_ili_high[0]) == approx((0.82, 4.82))
    leakmap.report(tmp_path / "a.gpkg", output=tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "anywhere from 0.82 to 4.82" in page
    assert "at best" not in page
    assert "Survey effort" not in page


def test_a_measured_split_narrows_it():
    result = score(A | {"ili_background": 1, "ili_reported": 1})
    low, likely, high = actions(result).loc["detect leaks", RANGE]
    assert likely == approx(21_900)
    assert 0.5 * likely < low < likely < high
    assert result.dmas.lowest_ili_low[0] == result.dmas.lowest_ili_high[0] == approx(0.82)


def test_slow_repairs():
    # Reported bursts are (5.8 x 10 + 0.04 x 400) x 40 x 0.365 = 1,080.4 m³ of the UARL.
    result = score(A | {"ili_background": 1, "ili_reported": 25})
    assert best(result)["A"] == "repair faster"
    assert actions(result).loc["repair faster", RANGE].tolist() == approx(np.array([6.25, 12.5, 24]) * 1080.4)


def test_savings_that_overlap_are_not_added():
    result = score(A | {"critical_pressure_m": 30, "n1": 1})
    assert actions(result).saving_m3_year.to_dict() == approx({"detect leaks": 10_950, "manage pressure": 9125})
    assert result.worklist.all_actions_m3_year[0] == approx(10_950 + (36_500 - 10_950) / 4)


def test_a_cut_that_a_dma_downstream_cannot_take_is_not_counted_on():
    rows = [A | {"critical_pressure_m": 35, "n1": 1}, A | {"dma_id": "B", "fed_by": "A", "critical_pressure_m": 20}]
    action = actions(leakmap.score(balance=pd.DataFrame(rows))).loc["manage pressure"]
    assert action.saving_low_m3_year == 0
    assert "if B is not lowered with it" in action.reason


def street(failures, laid=None, materials=("CI", "CI"), **columns):
    """East's 500 m are mains e1 and e2. It has an ILI of 10."""
    paths = [(200, 0), (1000, 0)], [(1000, 0), (1200, 0)], [(1200, 0), (1500, 0)]
    mains = lines(
        *paths, asset_id=["w", "e1", "e2"], material=["PE", *materials], install_date=["1960", laid or "1960", "1960"]
    )
    days = pd.date_range("2016-02-01", "2021-11-01", len(failures)).date
    inputs = town(mains=mains, failures=points(*((x, 1) for x in failures), date=days))
    inputs["balance"] = inputs["balance"].assign(apparent_losses_m3=0, **columns)
    return leakmap.score(**inputs, date_from="2016", date_to="2023")


BAD = range(1010, 1200, 16)


def test_renewal_names_the_stretch_and_comes_after_what_is_cheap():
    found = actions(street(BAD), "East")
    assert list(found.index) == ["detect leaks", "renew mains"]
    renew = found.loc["renew mains"]
    assert (renew.asset_ids, renew.length_m) == ("e1", approx(200, rel=1e-4))
    assert renew.bursts_avoided_year == approx(12 / 8 - 0.13 * 0.2, rel=1e-3)
    assert renew.reason == "200 m of main had 12 of its 12 failures in 8 years: e1."


def test_with_prices_renewal_may_come_first():
    prices = {"real_losses_value_per_m3": 0.5, "repair_cost": 6000, "renewal_cost_per_km": 300_000}
    renew = actions(street(BAD, **prices), "East").iloc[0]
    assert (renew.name, renew.cost, renew.cost_year) == (
        "renew mains",
        approx(60_000, rel=1e-4),
        approx(3000, rel=1e-4),
    )


def test_a_main_that_was_relaid_is_not_renewed_again():
    assert list(actions(street(BAD, laid="2022"), "East").index) == ["detect leaks"]


def test_lower_pressure_saves_bursts():
    # A cut of 41 % turns 0.67 bursts into 0.28, or 0.48 at the least.
    action = actions(street(BAD, critical_pressure_m=[20, 36.4]), "East").loc["manage pressure"]
    assert 1 - action[["bursts_avoided_year", "bursts_avoided_low"]].to_numpy(float) / 1.5 == approx(
        np.array([0.28, 0.48]) / 0.67, abs=0.01
    )


@pytest.mark.parametrize(
    ("materials", "n1"), [(("Fonte grise", "AC"), 0.72), (("DI", "HDPE"), 1.5 - 0.4 * 0.783), (("?", "x"), 1)]
)
def test_n1_from_the_materials(materials, n1):
    work = street([1100, 1400], materials=materials, system_input_m3=[12_117, 5000 + 3 * 365]).worklist
    assert work.set_index("dma_id").n1["East"] == approx(n1, abs=0.005)


def test_the_words_for_materials():
    rigid = "CI,CIP,DI,PDI,YDI,Ductile Iron,AC,Fibrocemento,GGG,Grauguss,Ghisa,ST,Acero,CON,CPP,Fundición dúctil,COP"
    flexible = "PE,PE100,MDPE,PEAD,PE-HD,uPVC,PVC-O,Polyéthylène,Polietileno,GRP"
    assert set(rigidity(pd.Series(rigid.split(",")))) == {1}
    assert set(rigidity(pd.Series(flexible.split(",")))) == {0}
    assert np.isnan(rigidity(pd.Series(["Unknown", "Pending", "Standard", None]))).all()


def test_no_sentence_shows_a_negative_limit(tmp_path):
    row = A | {"real_losses_m3": None, "system_input_m3": 900_000, "billed_metered_m3": 890_000}
    result = leakmap.score(
        balance=pd.DataFrame([row | {"year": 2024}, row | {"year": 2025}]), output=tmp_path / "a.gpkg"
    )
    assert result.dmas.ili_low[0] < 0
    leakmap.report(tmp_path / "a.gpkg", output=tmp_path / "a.html")
    text = re.sub("<[^>]*>", " ", (tmp_path / "a.html").read_text("utf-8").partition("<body")[2])
    assert "between 0 and" in text
    assert not re.search(r"[ (][-−]\d", text)


def test_sentences_are_in_us_units_when_asked():
    reason = score(A | {"critical_pressure_m": 35, "n1": 1}, units="us").worklist.reason[0]
    assert reason.startswith("21 psi less pressure would save about 3,600,000 gallons a year")


def test_the_survey_curve_in_money():
    # Preston and Sturm's second example: six times the effort takes an ILI of 3 to 1.33.
    row = {"mains_km": 10, "connections": 1000, "private_pipe_km": 4, "pressure_m": 50, "real_losses_m3": 3 * 19_710}
    row |= {"ili_background": 1, "ili_reported": 3, "real_losses_value_per_m3": 0.5, "survey_cost_per_km": 100}
    curve = (
        leakmap.audit(pd.DataFrame([row | {"surveys_per_year": 0.5}])).survey_effort.groupby("survey_effort").first()
    )
    assert curve.survey_cost[[1, 6]].tolist() == approx([500, 3000])
    assert curve.total_cost[6] == approx(3000 + 0.5 * 1.33 * 19_710, rel=0.002)


def test_benchleaks_consumption_by_category():
    uses = {"households": 25_000, "non_households": 7000, "standpipes": 510, "firefighting": 100, "flushing": 100}
    row = {f"use_{name}_megalitres": volume for name, volume in uses.items()}
    row |= {"system_input_megalitres": 38_000, "exported_megalitres": 1500, "billed_metered_megalitres": 33_750}
    row |= {"mains_km": 1500, "connections": 60_000, "pressure_m": 45, "population": 100_000}
    result = leakmap.score(balance=pd.DataFrame([row | {"dma_id": "A"}]))
    table = result.consumption.set_index("category")
    assert table.use_m3[["not itemised", "all"]].tolist() == approx([1_040_000, 33_750_000])
    assert table.use_l_person_day[["households", "all"]].tolist() == approx([684.9, 924.7], abs=0.05)
    assert not result.dmas.columns.str.startswith("use_").any()
    assert score(A).consumption is None


@pytest.fixture(scope="module")
def by_night():
    files = {"flows": "night_flows.csv", "zones": "night_zones.csv"}
    nights = leakmap.night_flow(**{name: CASES / "advice" / file for name, file in files.items()})
    return leakmap.score(balance=nights.balance)


def test_a_running_burst_comes_first(by_night):
    first = by_night.actions.iloc[0]
    assert (first.dma_id, first.action) == ("BurstInDecember", "find a running burst")
    assert first.saving_m3_year == approx(20 * 24 * 365, rel=0.05)
    assert "20 m³/h on 2025-12-01" in first.reason
    assert "detect leaks" not in actions(by_night, "BurstInDecember").index


def test_no_crew_is_sent_to_a_burst_that_was_mended_or_to_night_use(by_night):
    others = by_night.actions[~by_night.actions.dma_id.isin(["BurstInDecember", "AlternateDays"])]
    assert set(others.action) <= {"keep watch", "check the data"}
    assert "mended on 2025-03-31" in actions(by_night, "FixedInMarch").reason["keep watch"]
