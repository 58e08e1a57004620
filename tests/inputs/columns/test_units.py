"""Units as people write them. One that is not understood never becomes m³."""

import pandas as pd
import pytest
from pytest import approx

import leakmap
from leakmap import units
from leakmap.options import common
from support import CASES, refusal

SPANISH = {
    "balance.dma_id": "Sector",
    "balance.system_input_m3": "Agua suministrada (miles de m3)",
    "balance.billed_metered_m3": "Agua registrada (miles de m3)",
}


def case(name):
    return CASES / "files" / name / "balance.csv"


def losses(header, period=("2023-01-01", "2023-12-31"), role="real_losses_m3", **options):
    """The m³ that a 2 under this header stands for."""
    table = pd.DataFrame([{"dma_id": "A", "period_start": period[0], "period_end": period[1], header: 2}])
    return leakmap.audit(table, fields={f"balance.{role}": header} if role else {}, **options).periods.real_losses_m3[0]


@pytest.mark.parametrize("fields", [SPANISH, {}])
def test_thousands_in_a_spanish_header(fields):
    assert leakmap.audit(case("foreign_thousands_header"), fields=fields).periods.real_losses_m3[0] == 500_000


@pytest.mark.parametrize(
    ("unit", "m3"),
    [
        *(
            (text, 1e3)
            for text in (
                "thousand m3",
                "1000 m³",
                "'000 m3",
                "m3 x 1000",
                "10³ m³",
                "mil m³",
                "milliers de m3",
                "Tsd. m³",
                "Tm³",
                "migliaia di mc",
                "dam3",
            )
        ),
        *(
            (text, 1e6)
            for text in ("million m3", "Mio. m³", "millones de m3", "milhões de m³", "10^6 m3", "hm³", "milioni di mc")
        ),
        ("CCF", 2.831685),
        ("cubic feet", 0.02831685),
        ("thousand US gallons", 3.785412),
        ("m3/day", 365),
        ("m³/ano", 1),
        ("1.000 m³/ano", 1000),
        ("m3/mois", 12),
        ("l/s", 31_536),
        ("Ml/d", 365_000),
        ("m³/h", 8760),
    ],
)
def test_the_unit_of_a_header(unit, m3):
    for header, role in (
        (f"Q ({unit})", "real_losses"),
        (f"Real losses [{unit}]", None),
        (f"Real losses in {unit}", None),
    ):
        assert losses(header, role=role) == approx(2 * m3, rel=1e-6), header


@pytest.mark.parametrize(
    ("unit", "period", "times"),
    [
        ("m3/year", ("2024-01-01", "2024-12-31"), 1),
        ("m3/year", ("2023-04-01", "2024-03-31"), 1),
        ("m3/year", ("2023-01-01", "2023-01-31"), 31 / 365.25),
        ("m3/month", ("2023-02-01", "2023-02-28"), 1),
        ("m3/month", ("2023-01-01", "2023-03-31"), 3),
        ("m3/d", ("2024-02-01", "2024-02-29"), 29),
        ("m3/d", (None, None), 365),
    ],
)
def test_a_rate_holds_for_its_rows_period(unit, period, times):
    assert losses(f"Q ({unit})", period) == approx(2 * times)


def test_a_yearly_rate_on_a_years_row():
    assert leakmap.audit(case("annual_volume_unit")).periods.ili[0] == approx(1.67, abs=0.005)


def test_mm3_is_asked_about():
    message = refusal(leakmap.audit, balance=case("mm3_advice"))
    assert "--volume-unit million_m3 or --volume-unit thousand_m3" in message and "gal" not in message
    assert leakmap.audit(case("mm3_advice"), volume_unit="million_m3").periods.ili[0] == approx(8.35, abs=0.005)
    assert "thousand or million" in refusal(leakmap.audit, balance=case("mm3_advice"), volume_unit="mgal")


def test_settling_an_ambiguous_unit_keeps_its_scale_and_its_time():
    assert losses("Q (MGD)", volume_unit="mgal", role="real_losses") == approx(2 * 365 * 3785.412)
    assert losses("Q (million gallons)", volume_unit="imperial_gal", role="real_losses") == approx(2 * 4546.09)


@pytest.mark.parametrize(
    "header",
    [
        "Q (Mm3)",
        "Q (ML)",
        "Q (gal)",
        "Q (ezer m3)",
        "Q (000s)",
        "Q (m3/conn)",
        "Q (t)",
        "Thousands lost (m3)",
        "Q (万吨)",
        "Q millions",
        "Q per day",
    ],
)
def test_a_unit_that_is_not_understood_never_becomes_cubic_metres(header):
    assert f'column "{header}"' in refusal(losses, header=header)


A_DAY = ["per day", "por día", "por dia", "par jour", "pro Tag", "je Tag", "al giorno"]


@pytest.mark.parametrize("rate", [*A_DAY, "par an", "all'anno", "por acometida"])
def test_a_rate_without_a_unit_is_refused_in_every_language(rate):
    for header in (f"Q {rate}", f"Q ({rate})"):
        assert f"unknown unit, {rate}." in refusal(losses, header=header, role="real_losses_megalitres")
    cost = pd.DataFrame([{"real_losses_m3": 2, f"Running cost ({rate})": 5}])
    assert f"is in {rate}," in refusal(leakmap.audit, balance=cost)


@pytest.mark.parametrize("header", [*(f"Q {rate} (m3)" for rate in A_DAY), "Entrada diaria (m3)", "Q journalier (m3)"])
def test_a_volume_that_may_be_a_days_is_a_warning_in_every_language(header):
    result = leakmap.audit(pd.DataFrame([{header: 2}]), fields={"balance.real_losses_m3": header})
    assert "not as a volume a day" in result.findings.detail[result.findings.kind == "assumed_unit"].item()


@pytest.mark.parametrize("header", ["Pertes par fuites", "Pérdidas por fugas", "Losses zone A h"])
def test_by_and_at_make_no_rate(header):
    assert losses(header) == 2


def test_a_role_can_vouch_for_an_unknown_unit():
    assert losses("Q (ezer m3)", role="real_losses_thousand_m3") == 2000


@pytest.mark.parametrize(
    ("header", "options"),
    [("Q (bulk meter)", {}), ("Daily losses (m3)", {}), ("Q", {"volume_unit": "megalitres"})],
)
def test_what_may_still_change_the_unit_is_a_warning(header, options):
    result = leakmap.audit(pd.DataFrame([{header: 2}]), fields={"balance.real_losses_m3": header}, **options)
    assert result.periods.real_losses_m3[0] == 2
    assert f'"{header}"' in result.findings.detail[result.findings.kind == "assumed_unit"].item()


def test_every_unit_of_volume_can_be_chosen():
    assert set(common.VOLUME_UNIT.choices) == {unit.suffix for unit in units.VOLUME}
