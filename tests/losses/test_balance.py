"""The water balance, UARL and ILI against the papers and hand arithmetic."""

import pandas as pd
import pytest
from pytest import approx

import leakmap
from support import TOWN_ILI, by_dma, found, one_row, refusal, town

SYSTEM = {"mains_km": 10, "connections": 400, "pressure_m": 40}  # UARL (180 + 320) x 40 x 0.365 = 7300 m³


def test_hamilton():
    row = one_row(
        mains_km=1500, connections=60_000, private_pipe_km=360, pressure_m=30, pressurised_pct=90, real_losses_m3=4e6
    )
    assert row.uarl_m3 == approx(827_820)
    assert row.real_losses_l_conn_day == approx(202.9, abs=0.05)
    assert (row.ili, row.ili_band) == (approx(4.83, abs=0.005), "C")


def test_lambert():
    volumes = {
        "system_input": (6117, 2),
        "billed_metered": (5200, 1),
        "unbilled_unmetered": (80, 50),
        "apparent_losses": (111, 50),
    }
    columns = {f"{name}_megalitres": value for name, (value, _) in volumes.items()}
    columns |= {f"{name}_margin_pct": margin for name, (_, margin) in volumes.items()}
    row = one_row(mains_km=603, connections=16_359, pressure_m=65, **columns)
    assert row.uarl_m3 == approx(568_000, abs=50)
    assert (row.nrw_m3, row.water_losses_m3, row.real_losses_m3) == approx((917_000, 837_000, 726_000))
    assert row.real_losses_margin_pct == approx(20.6, abs=0.05)
    assert row.ili == approx(1.28, abs=0.005)


def test_exports_are_billed_and_apparent_losses_may_be_a_share():
    row = one_row(
        **SYSTEM,
        system_input_m3=100_000,
        exported_m3=20_000,
        billed_metered_m3=60_000,
        unbilled_metered_m3=1750,
        apparent_losses_pct=20,
    )
    assert (row.nrw_m3, row.nrw_pct, row.real_losses_m3, row.ili) == approx((20_000, 20, 14_600, 2))


def test_limits_of_the_ili_add_in_quadrature():
    exact = {"mains_margin_pct": 0, "connections_margin_pct": 0}
    row = one_row(**SYSTEM, **exact, real_losses_m3=14_600, real_losses_margin_pct=12, pressure_margin_pct=5)
    assert (row.ili_low, row.ili_high) == approx((2 * 0.87, 2 * 1.13))


def test_both_days_of_the_period_count():
    row = one_row(**SYSTEM, period_start="2024-02-01", period_end="2024-02-29", real_losses_m3=580)
    assert (row.uarl_m3, row.ili) == approx((580, 1))


@pytest.mark.parametrize(
    ("ili", "rich", "other"), [(1.99, "A", "A"), (2, "B", "A"), (4, "C", "B"), (8, "D", "C"), (16, "D", "D")]
)
def test_bands(ili, rich, other):
    table = pd.DataFrame([{"dma_id": "A", **SYSTEM, "real_losses_m3": 7300 * ili}])
    assert leakmap.score(balance=table).dmas.ili_band[0] == rich
    assert leakmap.score(balance=table, country_group="low-middle-income").dmas.ili_band[0] == other


@pytest.mark.parametrize(
    ("column", "value", "si", "expected"),
    [
        ("real_losses_mgal", 1, "real_losses_m3", 3785.411784),
        ("real_losses_acft", 1, "real_losses_m3", 1233.481838),
        ("real_losses_megalitres", 1.5, "real_losses_m3", 1500),
        ("mains_mi", 10, "mains_km", 16.09344),
        ("pressure_psi", 100, "pressure_m", 70.307),
        ("pressure_kpa", 490.3325, "pressure_m", 50),
        ("pressure_bar", 5, "pressure_m", 50.986),
    ],
)
def test_the_suffix_is_the_unit(column, value, si, expected):
    others = {name: number for name, number in (SYSTEM | {"real_losses_m3": 1}).items() if name != si}
    assert one_row(**others, **{column: value})[si] == approx(expected, rel=1e-5)


def test_negative_losses_are_kept_and_flagged_and_have_no_band():
    result = leakmap.score(
        balance=pd.DataFrame([{"dma_id": "A", **SYSTEM, "system_input_m3": 50_000, "billed_metered_m3": 57_300}])
    )
    assert result.dmas.ili[0] == approx(-1)
    assert pd.isna(result.dmas.ili_band[0])
    assert len(found(result, "consumption_above_input")) == 1


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("system_input_m3", None, "system input is empty"),
        ("billed_metered_m3", None, "billed consumption is empty"),
        ("billed_metered_m3", -5, "billed_metered_m3 is negative"),
        ("pressure_m", None, "no model or pressures"),
        ("pressure_m", 0, "pressure is zero"),
        ("pressurised_pct", 140, "over 100"),
        ("mains_km", 0, "no mains"),
        ("period_start", "2024-01-01", "lacks a date"),
    ],
)
def test_a_dma_that_cannot_be_scored_has_a_reason_and_spares_the_others(column, value, reason):
    table = town()["balance"].assign(period_start=None, period_end=None).astype(object)
    table.loc[1, column] = value
    result = leakmap.score(**town(balance=table))
    assert by_dma(result, "ili")["West"] == approx(2.5)
    assert pd.isna(by_dma(result, "ili")["East"])
    assert reason in by_dma(result, "notes")["East"]


def test_no_connections_in_the_layer_is_a_gap_not_a_zero():
    result = leakmap.score(**town(connections=town()["connections"][:40]))
    assert pd.isna(by_dma(result, "ili")["East"])
    assert "no connection lies in this DMA" in by_dma(result, "notes")["East"]


def test_the_table_overrides_the_layers():
    result = leakmap.score(**town(balance=town()["balance"].assign(connections=[None, 51.25])))
    assert by_dma(result, "ili") == approx({"West": 2.5, "East": 5})
    assert "connections is the table's" in by_dma(result, "notes")["East"]


def test_defaults_are_shown_with_the_result():
    result = leakmap.score(**town())
    assert by_dma(result, "ili") == TOWN_ILI
    for default in ("Apparent losses are not given", "365 days", "Private pipe length is not given"):
        assert default in by_dma(result, "notes")["West"]
    assert any("pressure ±10 %" in sentence for sentence in result.assumptions)


def periods(*rows):
    table = pd.DataFrame(rows, columns=["period_start", "period_end", "real_losses_m3"])
    return leakmap.score(balance=table.assign(dma_id="A", **SYSTEM))


def test_the_map_shows_the_latest_period():
    result = periods(("2025-01-01", "2025-12-31", 21_900), ("2023-01-01", "2023-12-31", 7300))
    assert result.periods.ili.tolist() == approx([1, 3])
    assert result.dmas.ili.tolist() == approx([3])
    assert found(result, "overlapping_periods").empty


def test_overlapping_periods_are_scored_and_reported():
    result = periods(
        ("2025-01-01", "2025-12-31", 7300), ("2025-06-01", "2025-06-30", 1200), ("2024-01-01", "2024-12-31", 7320)
    )
    assert sorted(result.periods.ili) == approx([1, 1, 2])
    assert sorted(found(result, "overlapping_periods").place) == [
        "the balance table, row 1",
        "the balance table, row 2",
    ]


def test_two_rows_that_contradict_each_other_give_no_ili():
    result = periods(("2025-01-01", "2025-12-31", 7300), ("2025-01-01", "2025-12-31", 9000))
    assert result.periods.ili.notna().all()
    assert result.dmas.ili.isna().all()
    assert result.system.empty
    assert len(found(result, "overlapping_periods")) == 2


def test_rows_with_no_dma_and_dmas_with_no_row():
    result = leakmap.score(**town(balance=town()["balance"].assign(dma_id=["West", "Esat"])))
    assert found(result, "row_without_dma").dma_id.tolist() == ["Esat"]
    assert found(result, "dma_without_row").dma_id.tolist() == ["East"]
    assert found(result, "dma_without_row").within(town()["dmas"].geometry[1]).all()
    assert by_dma(result, "nrw_m3")["Esat"] == 3650


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"pressure_m": 4}, "implausible_pressure"),
        ({"pressure_m": 400}, "implausible_pressure"),
        ({"connections": 4000}, "implausible_density"),
        ({"system_input_m3": 60}, "implausible_volume"),
        ({"private_pipe_km": 2400}, "implausible_private_pipe"),
        ({"real_losses_m3": 500}, "losses_disagree"),
    ],
)
def test_implausible_values(change, kind):
    row = {"dma_id": "A", **SYSTEM, "system_input_m3": 60_000, "billed_metered_m3": 45_400}
    assert leakmap.score(balance=pd.DataFrame([row])).findings.empty
    assert len(found(leakmap.score(balance=pd.DataFrame([row | change])), kind)) == 1


def test_fractions_are_not_taken_for_percentages():
    assert "fractions" in refusal(**town(balance=town()["balance"].assign(apparent_losses_pct=0.2)))
