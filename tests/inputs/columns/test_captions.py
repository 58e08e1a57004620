"""A title or a footnote may hold the unit or the period of every row."""

import pytest

import leakmap
from support import found, refusal

PLAIN, IN_M3 = "dma_id;System input;Billed metered", "dma_id;system_input_m3;billed_metered_m3"


@pytest.fixture
def table(tmp_path):
    def write(title="", header=PLAIN, note=""):
        (tmp_path / "balance.csv").write_text(f"{title}\n\n{header}\nA;500;400\n{note}\n", "utf-8")
        return tmp_path / "balance.csv"

    return write


@pytest.mark.parametrize(
    ("title", "unit", "losses"),
    [
        ("All volumes in thousands", "thousand_m3", 1e5),
        ("Balance hídrico (volúmenes en miles de m3)", "thousand_m3", 1e5),
        ("Volumes, 1.000 m³", "thousand_m3", 1e5),
        ("Bilan 2023 en milliers de m³", "thousand_m3", 1e5),
        ("Angaben in Tsd. m³", "thousand_m3", 1e5),
        ("Valori in milioni di mc", "million_m3", 1e8),
        ("Units: m3/day", "m3_day", 36_500),
        ("Water balance (ML)", "thousand_m3", 1e5),
    ],
)
def test_a_unit_in_the_title_is_proposed(table, title, unit, losses):
    message = refusal(leakmap.audit, balance=table(title))
    assert f"with --volume-unit {unit}" in message
    assert "problems" not in message
    assert leakmap.audit(table(title), volume_unit=unit).periods.real_losses_m3[0] == losses


def test_a_unit_in_a_footnote(table):
    assert "thousand_m3" in refusal(leakmap.audit, balance=table(note="Nota: datos en miles de m³;;"))


def test_a_title_that_scales_the_headers_unit_is_a_warning(table):
    assert "in thousands" in found(leakmap.audit(table("Figures in thousands", IN_M3)), "assumed_unit").detail.iloc[0]


@pytest.mark.parametrize(
    "title",
    [
        "Mill Lane works, lengths in miles",
        "Bilan de l'eau en l'an 2023 (en m³)",
        "Water balance 2023 m3",
        "Prepared 3 Feb 2025",
        "Printed February 3, 2025",
        "January to December 2023",
        "April 2023 to March 2024",
        "Del 01/01/2023 al 31/12/2023",
        "Bilanz 2023/24",
    ],
)
def test_other_titles_raise_no_doubt(table, title):
    assert not set(leakmap.audit(table(title, IN_M3)).findings.kind) & {"assumed_unit", "unused_column"}


@pytest.mark.parametrize(
    "title",
    [
        "Water balance, Q1 2024",
        "January to March 2024",
        "Balance de marzo de 2024",
        "Balanço 03/2024",
        "Bilan du 1er trimestre",
        "Zeitraum 01.04.2024 bis 30.06.2024",
        "Bilancio mensile",
    ],
)
def test_a_part_of_a_year_in_the_title_is_a_warning(table, title):
    assert title in found(leakmap.audit(table(title, IN_M3)), "unused_column").detail.item()


@pytest.mark.parametrize("note", ["Source: billing system;;", "Quelle: Stadtwerke", "* partly estimated", "```"])
def test_a_footnote_is_no_dma(table, note):
    assert leakmap.audit(table(header=IN_M3, note=note)).periods.dma_id.tolist() == ["A"]


def test_a_dma_that_is_yet_to_be_filled_in_stays(table):
    assert leakmap.audit(table(header=IN_M3, note="Fuente Alta;;")).periods.dma_id.tolist() == ["A", "Fuente Alta"]
