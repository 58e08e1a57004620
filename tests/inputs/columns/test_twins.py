"""Two columns for one role are no problem where they say the same."""

import pandas as pd
import pytest
from pytest import approx

import leakmap
from support import found, refusal

ROW = {"year": 2023, "system_input_m3": 500_000, "billed_metered_m3": 400_000, "connections": 4000, "pressure_m": 40}


def table(km, miles):
    return pd.DataFrame({"dma_id": ["A", "B"], "Mains (miles)": miles, "Mains (km)": km} | ROW)


@pytest.mark.parametrize(("name", "sheet"), [("us.csv", ""), ("us.xlsx", "|layername=periods")])
def test_a_result_in_us_units_is_a_balance_table(tmp_path, name, sheet):
    leakmap.audit(pd.DataFrame([{"dma_id": "A", "mains_km": 50} | ROW]), units="us", output=tmp_path / name)
    again = leakmap.audit(f"{tmp_path / name}{sheet}")
    assert again.periods.ili[0] == approx(100_000 / ((18 * 50 + 0.8 * 4000) * 40 * 0.365))
    assert found(again, "unused_column").empty


@pytest.mark.parametrize(
    ("km", "miles", "used"),
    [
        ([50.25, 20.1], [31.2, 12.5], [50.25, 20.1]),
        ([50, 161], [31.25, 100], [50.292, 160.9344]),
        (["50,25", "20,1"], ["31,2", "12,5"], [50.25, 20.1]),
    ],
)
def test_the_less_rounded_is_used(km, miles, used):
    result = leakmap.audit(table(km, miles))
    assert result.periods.mains_km.tolist() == approx(used)
    assert found(result, "unused_column").empty


@pytest.mark.parametrize(
    ("km", "miles"), [([50.25, 20.1], [31.2, 12.6]), ([1, 1], [1, 1]), ([50.25, None], [31.2, 12.5])]
)
def test_one_row_that_differs_is_a_refusal(km, miles):
    assert "could each be mains_km" in refusal(leakmap.audit, balance=table(km, miles))
