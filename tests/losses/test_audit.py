"""The whole audit against the papers' worked examples."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import leakmap
from support import by_dma, found, refusal, town

SYSTEM = {"mains_km": 10, "connections": 400, "pressure_m": 40}  # UARL 7300 m³
EXACT_SYSTEM = {f"{name}_margin_pct": 0 for name in ("mains", "connections", "private_pipe", "pressure")}


def audit(*rows, **options):
    return leakmap.audit(pd.DataFrame(rows), **options)


def audited(**columns):
    return audit(columns).periods.iloc[0]


def megalitres(**volumes):
    return {f"{name}_megalitres": value for name, value in volumes.items()}


def test_hamilton():
    result = audit(
        {
            "mains_km": 1500,
            "connections": 60_000,
            "private_pipe_km": 360,
            "pressure_m": 30,
            "pressurised_pct": 90,
            "real_losses_m3": 4e6,
        }
    )
    row = result.periods.iloc[0]
    assert (row.uarl_m3, row.uarl_l_conn_day) == approx((827_820, 42))
    assert (row.real_losses_l_conn_day, row.ili) == approx((202.9, 4.83), rel=1e-3)
    by_part = result.components[result.components.dma_id != "(system)"].groupby("part").uarl_m3.sum()
    assert by_part.to_dict() == approx({"mains": 266_085, "connections": 473_040, "private_pipes": 88_695})
    assert (row.awwa_range, row.supply_rating, row.indicative) == ("3 to 5: enough water", "poor", False)


def test_lambert():
    margins = {"system_input": 2, "billed_metered": 1, "unbilled_unmetered": 50, "apparent_losses": 50}
    volumes = megalitres(system_input=6117, billed_metered=5200, unbilled_unmetered=80, apparent_losses=111)
    row = audited(
        mains_km=603,
        connections=16_359,
        pressure_m=65,
        **volumes,
        **{f"{name}_margin_pct": pct for name, pct in margins.items()},
    )
    assert (row.nrw_margin_pct, row.water_losses_margin_pct, row.real_losses_margin_pct) == approx(
        (14.5, 16.6, 20.6), abs=0.05
    )
    assert (row.uarl_m3, row.ili) == approx((568_000, 1.28), rel=2e-3)
    assert (row.largest_uncertainty, row.ili_band, row.band_certain) == ("system_input", "A", True)


def test_benchleaks_example():
    volumes = megalitres(
        own_sources=36_000,
        imported=1000,
        unmetered_input=280,
        exported=1500,
        billed_metered=32_440,
        billed_unmetered=1100,
        unbilled_metered=10,
        unbilled_unmetered=200,
    )
    values = {"real_losses_value_per_m3": 0.15, "apparent_losses_value_per_m3": 2.7, "running_cost": 45e6}
    row = audited(
        mains_km=1500,
        connections=60_000,
        pressure_m=45,
        own_sources_correction_pct=2,
        apparent_losses_pct=20,
        **volumes,
        **values,
    )
    assert (row.system_input_m3, row.authorised_m3, row.real_losses_m3, row.nrw_value) == approx(
        (38e6, 35.25e6, 2.2e6, 2_382_000)
    )
    assert row.uarl_m3 == approx(1_231_900, abs=50)
    assert (row.ili, row.nrw_pct, row.nrw_value_pct, row.real_losses_pct) == approx((1.79, 7.79, 5.29, 5.79), abs=0.005)
    assert row.authorised_l_conn_day == approx(1610, abs=0.5)
    assert (row.ili_rating, row.real_losses_rating, row.nrw_rating, row.nrw_value_rating) == (
        "good",
        "good",
        "excellent",
        "good",
    )


def test_koringberg():
    volumes = {
        "imported_m3": 47_000,
        "billed_metered_m3": 32_656 - 743,
        "unbilled_unmetered_m3": 743,
        "apparent_losses_pct": 17,
    }
    values = {
        "real_losses_value_per_m3": 3.8,
        "apparent_losses_value_per_m3": 14.09,
        "running_cost": 285_000,
        "Target loss factor": 2,
    }
    row = audited(mains_km=10.4, connections=346, pressure_m=50, **volumes, **values)
    per_connection = ["uarl", "real_losses", "target_losses", "potential_savings", "apparent_losses", "authorised"]
    assert [round(row[f"{name}_l_conn_day"]) for name in per_connection] == [67, 94, 134, -40, 19, 259]
    assert row.ili == approx(1.41, abs=0.005)
    assert (row.nrw_pct, row.nrw_value_pct) == approx((32.1, 31.6), abs=0.05)
    assert (round(row.target_losses_pct), row.nrw_rating, row.real_losses_rating) == (33, "poor", "excellent")
    assert "Indicative: fewer than 3,000 connections" in row.notes


def test_benchleaks_table_d7a():
    losses = (50, 100, 200, 500, 1000)
    table = {
        100: (33.3, 50.0, 66.7, 83.3, 90.9),
        250: (16.7, 28.6, 44.4, 66.7, 80.0),
        500: (9.1, 16.7, 28.6, 50.0, 66.7),
        1000: (4.8, 9.1, 16.7, 33.3, 50.0),
        2000: (2.4, 4.8, 9.1, 20.0, 33.3),
        3000: (1.6, 3.2, 6.3, 14.3, 25.0),
        5000: (1.0, 2.0, 3.8, 9.1, 16.7),
        10_000: (0.5, 1.0, 2.0, 4.8, 9.1),
    }
    m3 = 400 * 0.365
    rows = audit(
        *(
            SYSTEM | {"system_input_m3": (used + lost) * m3, "billed_metered_m3": used * m3}
            for used in table
            for lost in losses
        )
    ).periods
    assert rows.real_losses_pct.tolist() == approx([pct for row in table.values() for pct in row], abs=0.051)
    assert rows.real_losses_l_conn_day.tolist() == approx(losses * len(table))


def preston(**component_ilis):
    """100 connections per km with 4 m of private pipe each, at an ILI of 3."""
    result = audit(
        {
            "dma_id": "A",
            "mains_km": 100,
            "connections": 10_000,
            "private_pipe_km": 40,
            "pressure_m": 50,
            "real_losses_m3": 3 * 1.08 * 500 * 365,
            **component_ilis,
        }
    )
    curve = result.survey_effort.query("dma_id == 'A'").set_index("survey_effort").ili
    return result, result.components.query("dma_id == 'A'").set_index(["part", "leakage"]), curve


def test_preston_and_sturms_first_example():
    result, components, curve = preston()
    standard = components.uarl_l_conn_day_m.groupby("leakage").sum().to_dict()
    assert standard == approx({"background": 0.760, "reported": 0.106, "unreported": 0.214}, abs=5e-4)
    assert components.uarl_l_conn_day_m["connections", "unreported"] == approx(0.16)
    assert components.real_losses_l_conn_day_m.sum() == approx(3.24)
    assert (curve[1], curve[6]) == approx((3, 2.50), abs=0.005)
    assert result.periods.lowest_ili[0] == approx(3 * 0.8656 / 1.08)


def test_preston_and_sturms_second_example():
    result, components, curve = preston(ili_background=1, ili_reported=3, ili_private_pipes_unreported=3.5)
    assert (components.ili["mains", "unreported"], components.ili["connections", "unreported"]) == approx(
        (11.1, 11.1), abs=0.05
    )
    assert (curve[1], curve[1.5], curve[6]) == approx((3, 2.33, 1.33), abs=0.005)
    assert result.periods.component_basis[0] == "given ILIs"


def test_components_that_cannot_be_right_are_reported():
    result, components, _ = preston(ili_background=5)
    assert components.real_losses_m3.isna().all()
    assert len(found(result, "components_disagree")) == 1
    result, _, curve = preston(ili_background=1, ili_reported=1, ili_unreported=1)
    assert curve[1] == approx(1)
    assert len(found(result, "components_disagree")) == 1


def test_gwozdziej_mazurs_table_2():
    losses = np.array([433.79, 532.65, 525.59, 564.00, 473.68, 545.14, 363.08]) * 1000
    uarl = np.array([208.81, 216.65, 226.88, 232.83, 238.76, 244.73, 270.76]) * 1000
    # The paper gives the UARL and 35 m, not the network: take 200 km, and the connections that give that UARL.
    connections = (uarl / 0.365 / 35 - 18 * 200) / 0.8
    rows = leakmap.audit(
        pd.DataFrame({"real_losses_m3": losses, "connections": connections, "mains_km": 200, "pressure_m": 35})
    ).periods
    assert rows.ili.tolist() == approx([2.08, 2.46, 2.32, 2.42, 1.98, 2.23, 1.34], abs=0.005)
    assert "".join(rows.ili_band) == "BBBBABA"


def test_the_indicators_by_hand():
    row = audited(
        **SYSTEM, properties=500, private_pipe_km=1, service_pipe_km=2.5, real_losses_m3=14_600
    )  # 40,000 l/day
    names = ["conn_day", "property_day", "km_day", "system_km_day", "conn_day_m", "km_day_m"]
    assert [row[f"real_losses_l_{name}"] for name in names] == approx([100, 80, 4000, 3200, 2.5, 100])


@pytest.mark.parametrize(
    ("change", "indicator", "reason"),
    [
        ({}, "per connection", None),
        ({"mains_km": 151}, "per km of mains", "per km"),
        ({"pressure_m": 24}, "per connection", "pressure"),
        ({"connections": 2999, "mains_km": 99}, "per connection", "3,000"),
    ],
)
def test_validity_and_the_indicator_that_suits(change, indicator, reason):
    row = audited(**{"mains_km": 150, "connections": 3000, "pressure_m": 25, "real_losses_m3": 1e5} | change)
    assert (row.suitable_indicator, row.indicative) == (indicator, reason is not None)
    assert row.notes.count("Indicative") == (reason is not None)
    assert (reason or "") in row.notes


def test_apparent_losses_from_their_parts():
    volumes = {"system_input_m3": 130_000, "billed_metered_m3": 97_000, "unbilled_metered_m3": 1000}
    row = audited(**SYSTEM, **volumes, under_registration_pct=2, unauthorised_m3=300, data_errors_m3=200)
    assert (row.apparent_losses_m3, row.real_losses_m3) == approx((2500, 29_500))


def test_storage_losses_are_real_but_stay_out_of_the_ili():
    row = audited(**SYSTEM, system_input_m3=100_000, billed_metered_m3=80_000, storage_losses_m3=5400)
    assert (row.real_losses_m3, row.ili, row.background_m3 + row.reported_m3 + row.unreported_m3) == approx(
        (20_000, 2, 14_600)
    )


def test_the_us_formula_and_units():
    table = {"mains_mi": 100, "connections": 5000, "private_pipe_mi": 10, "pressure_psi": 60, "real_losses_mgal": 73}
    row = audit(table, uarl_formula="awwa", units="us").periods.iloc[0]
    assert row.uarl_mgal == approx((541 + 750 + 75) * 60 * 365 / 1e6)
    assert (row.mains_mi, row.pressure_psi, row.real_losses_gal_conn_day, row.real_losses_gal_mi_day) == approx(
        (100, 60, 40, 2000)
    )
    assert row.real_losses_gal_conn_day_psi == approx(40 / 60)
    assert 1.004 < row.uarl_m3 / audited(**table).uarl_m3 < 1.01


def test_odd_rows_keep_their_place_and_what_can_be_worked_out():
    odd = [
        {"real_losses_m3": -730},
        {"system_input_m3": -1},
        {"real_losses_m3": 1, "mains_km": -1},
        {"real_losses_m3": 7300, "pressure_margin_pct": -5},
        {},
    ]
    rows = audit(
        *(SYSTEM | {"dma_id": name} | row for name, row in zip(["Z", "A", None, "Z", "Z"], odd, strict=True))
    ).periods
    assert rows.dma_id.tolist() == ["Z", "A", "row 3", "Z", "Z"]
    assert rows.uarl_m3.tolist() == approx([7300, 7300, np.nan, 7300, 7300], nan_ok=True)
    assert rows.ili.tolist() == approx([-0.1, np.nan, np.nan, 1, np.nan], nan_ok=True)


def test_the_system_is_summed_losses_over_summed_uarl():
    upper = SYSTEM | {"dma_id": "A", "system_input_m3": 100_000, "exported_m3": 40_000, "billed_metered_m3": 52_700}
    lower = {
        "dma_id": "B",
        "mains_km": 5,
        "connections": 200,
        "pressure_m": 20,
        "system_input_m3": 40_000,
        "billed_metered_m3": 29_050,
    }
    result = audit(upper, lower, {"dma_id": "C"})
    system = result.system.iloc[0]
    assert result.periods.ili[:2].tolist() == approx([1, 6])
    assert (system.dmas, system.ili, system.nrw_pct, system.pressure_m) == approx((2, 2, 18.25, 100 / 3))
    assert "Not all of the 3 DMAs" in system.notes
    # The meter between them cancels; the customers' meters of both DMAs err alike.
    assert system.real_losses_margin_pct == approx(100 * np.hypot.reduce([3000, 0.02 * 81_750]) / 18_250)


def test_the_limits_agree_with_a_monte_carlo_run():
    inputs = {
        "own_sources_m3": (900_000, 2),
        "imported_m3": (150_000, 5),
        "exported_m3": (50_000, 3),
        "billed_metered_m3": (700_000, 1.5),
        "unbilled_unmetered_m3": (15_000, 50),
        "storage_losses_m3": (10_000, 40),
        "mains_km": (120, 4),
        "connections": (5000, 3),
        "private_pipe_km": (30, 25),
        "pressure_m": (45, 10),
    }
    margins = {f"{name.rpartition('_')[0] or name}_margin_pct": pct for name, (_, pct) in inputs.items()}
    row = audited(
        **{name: value for name, (value, _) in inputs.items()},
        **margins,
        apparent_losses_pct=20,
        apparent_losses_margin_pct=40,
    )

    random = np.random.default_rng(7)
    own, imported, exported, billed, unbilled, storage, km, count, private, pressure, share = (
        random.normal(value, value * pct / 100 / 1.96, 400_000) for value, pct in (*inputs.values(), (0.2, 40))
    )
    real = (own + imported - exported - billed - unbilled) * (1 - share)
    ili = (real - storage) / ((18 * km + 0.8 * count + 25 * private) * pressure * 0.365)
    assert row.real_losses_margin_pct == approx(196 * real.std() / real.mean(), rel=0.01)
    assert (row.ili_low, row.ili_high) == approx(np.quantile(ili, [0.025, 0.975]), rel=0.02)
    assert ((row.ili_low < ili) & (ili < row.ili_high)).mean() == approx(0.95, abs=0.005)


def test_limits_stay_finite_when_losses_are_zero():
    row = audited(
        **SYSTEM,
        system_input_m3=73_000,
        system_input_margin_pct=5,
        billed_metered_m3=73_000,
        billed_metered_margin_pct=0,
        apparent_losses_m3=0,
    )
    assert (row.ili_low, row.ili, row.ili_high) == approx((-0.5, 0, 0.5))
    assert np.isnan(row.real_losses_margin_pct)


@pytest.mark.parametrize(("ili", "certain"), [(3, True), (2.1, False), (3.7, False)])
def test_a_band_is_certain_when_both_limits_are_in_it(ili, certain):
    assert (
        audited(**SYSTEM, **EXACT_SYSTEM, real_losses_m3=7300 * ili, real_losses_margin_pct=10).band_certain == certain
    )


def test_defaults_reach_inputs_from_the_layers_and_are_shown():
    defaults = {"system_input_margin_pct": 0, "billed_metered_margin_pct": 0} | EXACT_SYSTEM | {"mains_margin_pct": 10}
    result = leakmap.score(**town(), defaults=defaults)
    assert by_dma(result, "ili_high")["East"] == approx(10 * (1 + 0.1 * 9 / 25))
    assert by_dma(result, "largest_uncertainty")["East"] == "mains"
    assert "mains_margin_pct 10 where empty" in result.dmas.assumptions[0]
    assert "takes no default" in refusal(**town(), defaults={"system_input_m3": 1})


def years(*ilis, **columns):
    rows = [
        SYSTEM | {"dma_id": "A", "year": year, "real_losses_m3": 7300 * ili, "real_losses_margin_pct": 10}
        for year, ili in zip((2021, 2022, 2023), ilis, strict=True)
    ]
    return leakmap.audit(pd.DataFrame(rows).assign(**columns)[::-1])


def test_changes_and_trends_against_their_limits():
    result = years(3, 4, 4.2, **EXACT_SYSTEM)
    assert result.periods.change.tolist()[:2] == ["not clear", "worse"]
    assert (result.periods.ili_change[1], result.periods.ili_change_margin[1]) == approx((1, 0.5))
    trend = result.trends.iloc[0]
    assert (trend.ili_per_year, trend.ili_per_year_margin) == approx((0.6, np.hypot(0.3, 0.42) / 2), rel=1e-3)
    assert result.trends.trend.tolist() == ["worse", "worse"]
    assert years(4, 3, 2).trends.trend[0] == "better"


def test_an_error_that_two_periods_share_does_not_hide_their_change():
    margins = EXACT_SYSTEM | {"pressure_margin_pct": 30}
    assert years(3, 4, 4, **margins).periods.ili_change_margin[1] == approx(np.hypot(0.5, 0.3))
    assert years(3, 4, 4, **margins, pressure_m=[40.0001, 40, 40]).periods.change[1] == "not clear"


@pytest.mark.parametrize("name", ["Total", "Total system", "All DMAs", "A Total", None])
def test_a_totals_row_does_not_double_the_system(name):
    rows = [SYSTEM | {"year": 2023, "dma_id": dma, "real_losses_m3": 7300} for dma in ("A", "B", name)]
    result = audit(*rows)
    assert (result.system.mains_km.tolist(), len(result.findings)) == ([20], 1)


def test_rows_without_ids_for_different_periods_are_one_dma():
    result = audit(*(SYSTEM | {"year": year, "real_losses_m3": 7300} for year in (2021, 2022, 2023)))
    assert result.trends.periods.tolist() == [3, 3]


def test_an_index_may_hold_the_dma_and_period():
    table = pd.DataFrame([SYSTEM | {"dma_id": "A", "month": "2023-06", "real_losses_m3": 600}])
    assert leakmap.audit(table.set_index(["dma_id", "month"])).periods.ili[0] == approx(1)


def test_a_default_does_not_override_what_a_row_states():
    volumes = SYSTEM | {"system_input_m3": 200_000, "billed_metered_m3": 99_000}
    result = audit(volumes | {"apparent_losses_pct": 40}, volumes, defaults={"under_registration_pct": 1})
    assert result.periods.apparent_losses_m3.tolist() == approx([40_400, 1000])


def test_fractions_for_percentages():
    row = SYSTEM | {"real_losses_m3": 7300}
    assert "fraction" in refusal(lambda: audit(row, defaults={"pressurised_pct": 0.9}))
    assert "fraction" in refusal(lambda: audit(row | {"pressurised_pct": 0.9}, row | {"pressurised_pct": 100}))
    assert "fraction" in audited(**row, real_losses_margin_pct=0.05).notes
    assert audited(**row, real_losses_margin_pct="±5%").real_losses_margin_pct == approx(5)


def test_a_result_gives_the_same_ili_when_it_is_audited_again():
    first = audit(SYSTEM | {"real_losses_m3": 7300, "storage_losses_m3": 730, "pressurised_pct": 25}).periods
    assert leakmap.audit(first).periods.ili[0] == approx(3.6)
