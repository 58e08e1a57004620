"""What a message proposes gives the right number when it is pasted."""

import pandas as pd
import pytest
from pytest import approx

import leakmap
from support import found

SIZE = {"mains_km": 50, "connections": 4000, "pressure_m": 40}


def table(columns):
    return pd.DataFrame([{"dma_id": "A"} | columns])


def proposed(balance):
    """The first column that each problem and doubt offers."""
    with pytest.raises(leakmap.InputError) as stop:
        leakmap.audit(balance)
    settings = (each.remedy.settings[0] for each in stop.value.problems + stop.value.doubts)
    return {each.key: each.value for each in settings if each.key}


def test_a_proposed_volume_takes_the_unit_that_is_stated_for_the_others():
    balance = table({"Netzeinspeisung": 500, "Wasserverkauf": 400} | SIZE)
    result = leakmap.audit(balance, fields=proposed(balance), volume_unit="thousand_m3")
    assert result.periods.real_losses_m3[0] == 100_000


def test_what_is_produced_beside_imports_is_proposed_as_a_part_of_the_input():
    balance = table({"Volume produit (m³)": 450, "Volume importé (m³)": 70, "billed_metered_m3": 400})
    assert leakmap.audit(balance, fields=proposed(balance)).periods.real_losses_m3[0] == 120


def test_the_same_where_the_imports_are_known():
    balance = table({"Volume produit (m³)": 450, "imported_m3": 70, "billed_metered_m3": 40})
    (offer,) = found(leakmap.audit(balance), "unused_column").remedy
    assert "balance.own_sources_m3" in offer


def test_the_ways_to_use_a_column_are_not_among_the_ways_to_leave_it_out():
    balance = table({"system_input_m3": 500, "billed_metered_m3": 400, "Druck": 40})
    (offer,) = found(leakmap.audit(balance), "unused_column").remedy
    to_use, to_leave = offer.split("If not")
    assert "pressure_psi" in to_use
    assert "Druck" not in to_leave


@pytest.mark.parametrize(("unit", "value", "metres"), [("atm", 4, 41.33), ("kgf/cm²", 4, 40), ("MPa", 0.4, 40.79)])
def test_pressures_near_a_bar_are_not_taken_for_bars(unit, value, metres):
    balance = table({"system_input_m3": 500, "billed_metered_m3": 400, f"Pressione media ({unit})": value})
    assert leakmap.audit(balance).periods.pressure_m[0] == approx(metres, abs=0.005)


@pytest.mark.parametrize("header", ["Supply hours per day", "Hours of supply (h/day)", "Continuity (hrs/day)"])
def test_hours_of_supply_are_not_taken_for_a_percentage_or_an_inflow(header):
    balance = table({"Bulk supply (m3)": 500, "billed_metered_m3": 400, header: 18} | SIZE)
    fields = proposed(balance)
    assert fields == {"balance.system_input_m3": "Bulk supply (m3)", "balance.pressurised_h_day": header}
    assert leakmap.audit(balance, fields=fields).periods.pressurised_pct[0] == approx(75)
    fields["balance.pressurised_pct"] = fields.pop("balance.pressurised_h_day")
    assert leakmap.audit(balance, fields=fields).periods.pressurised_pct[0] == approx(75)


def test_time_pressurised_is_in_percent_unless_it_says_hours():
    balance = {"system_input_m3": 500, "billed_metered_m3": 400} | SIZE
    assert leakmap.audit(table(balance | {"Pressurised": 18})).periods.pressurised_pct[0] == 18
    for role, value in (("pressurised", 75), ("pressurised_h_day", 18)):
        assert leakmap.audit(table(balance), defaults={role: value}).periods.pressurised_pct[0] == approx(75)
    (offer,) = found(leakmap.audit(table(balance | {"Supply hours": 18})), "unused_column").remedy
    assert "pressurised_h_day" in offer
