"""The verdict that a report and a workbook open on. Each DMA's UARL is (180 + 400) x 50 x 0.365 = 10,585 m³ a year."""

import textwrap
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import leakmap
from leakmap.reports.shown import Shown
from leakmap.reports.us_sentences import in_us_units
from leakmap.reports.verdict import verdict_of
from support import lines, sample_inputs, town

SIZES = {"mains_km": 10, "connections": 500, "pressure_m": 50}
CASES = Path(__file__).parents[1] / "cases" / "advice"


def table(*rows, **same):
    return pd.DataFrame([SIZES | same | row for row in rows])


def months(name, count, m3_day):
    periods = pd.period_range(end="2025-12", periods=count, freq="M")
    return [{"dma_id": name, "period": str(each), "real_losses_m3": m3_day * each.days_in_month} for each in periods]


def verdict(result):
    found = verdict_of({name: each for name, each in vars(result).items() if each is not None}, {}, Shown(us=False))
    return found, " ".join(sentence for answer in found.answers.values() for sentence in answer)


def test_a_year_with_a_price():
    """√(3,000² + 1,200² + 5,000²) = 5,953 m³ either side of 30,000."""
    volumes = {"system_input_m3": 100_000, "billed_metered_m3": 60_000, "apparent_losses_m3": 10_000}
    found, text = verdict(
        leakmap.audit(table({"dma_id": "A", "period": "2024"}, **volumes, real_losses_value_per_m3=2))
    )
    assert found.headline == "About 30,000 m³ a year leak from the network, worth about 60,000 a year."
    assert "between 24,000 and 36,000 m³" in text
    assert "(48,000 to 72,000)" in text
    assert "scaled" not in text
    assert [number for number, _ in found.figures] == ["30,000", "60,000", "2.8", "40 %"]


@pytest.mark.parametrize(
    ("count", "start", "basis"),
    [
        (12, "About", "for 2025."),
        (11, "About", "2025-12-31, scaled"),
        (3, "At the rate of 31 days, about", "less than"),
    ],
)
def test_months_are_given_as_a_year(count, start, basis):
    found, text = verdict(leakmap.audit(table(*months("A", count, 100), *months("B", count, 100))))
    assert found.headline == f"{start} 73,000 m³ a year leak from the 2 DMAs."
    assert basis in text


def test_a_dma_with_a_newer_month_counts_for_the_others_year():
    newer = {"dma_id": "C", "period": "2026-01", "real_losses_m3": 15_000}
    rows = [*(row for name in "ABC" for row in months(name, 12, 100)), newer, *months("No year", 3, 100)]
    found, text = verdict(leakmap.audit(table(*rows)))
    assert found.headline.startswith("About 110,000 m³ a year leak from the 3 DMAs that were assessed.")  # 109,500
    assert found.headline.endswith("That leaves out 1 other DMA and 25 % of the mains.")
    assert "scaled" not in text


def test_part_of_the_network_and_part_of_the_prices():
    rows = [{"dma_id": name, "real_losses_m3": 42_000} for name in "AB"] + [{"dma_id": "C", "mains_km": 30}]
    rows[0]["real_losses_value_per_m3"] = 1
    found, text = verdict(leakmap.score(balance=table(*rows)))
    assert found.headline == (
        "About 84,000 m³ a year leak from the 2 DMAs that were assessed. "
        "That leaves out 1 other DMA and 60 % of the mains."
    )
    assert "Only 1 of the 2 DMAs have a price" in text
    assert [what for what, _ in found.steps] == ["A: detect leaks", "B: detect leaks", "Give the volumes of C"]


def test_losses_are_stated_without_an_ili():
    rows = table({"dma_id": "A"}, {"dma_id": "B"}, system_input_m3=100_000, billed_metered_m3=60_000)
    found, text = verdict(leakmap.audit(rows.drop(columns="pressure_m")))
    assert found.headline == "About 80,000 m³ a year leak from the 2 DMAs."
    assert "all losses count as leaks" in text
    assert found.steps[0][0] == "Give the average pressure of all 2 DMAs"


def test_no_limit_is_negative():
    found, text = verdict(leakmap.audit(table({"dma_id": "A"}, system_input_m3=100_000, billed_metered_m3=99_000)))
    assert "from none to 4,600 m³" in found.headline  # 1,000 + √(3,000² + 1,980²)
    assert "-" not in text + str(found.figures)


def test_negative_losses_give_no_total():
    found, text = verdict(leakmap.audit(table({"dma_id": "A"}, system_input_m3=100_000, billed_metered_m3=120_000)))
    assert (found.in_doubt, found.figures) == (True, [])
    assert "more water is used than enters" in text


def test_missing_exports_give_no_total():
    inputs = {name: source for name, source in sample_inputs().items() if name != "failures"}
    found, text = verdict(leakmap.score(**inputs | {"balance": CASES / "town_no_exports.csv"}))
    assert (found.in_doubt, found.figures) == (True, [])
    assert "29" not in found.headline + text
    assert "exported_m3" in found.steps[0][1]


def test_a_fault_of_an_earlier_year_does_not_spoil_this_one():
    rows = [{"period": "2023", "real_losses_m3": 42_000_000}, {"period": "2025", "real_losses_m3": 42_000}]
    assert not verdict(leakmap.audit(table(*rows, dma_id="A")))[0].in_doubt
    assert verdict(leakmap.audit(table(rows[0], dma_id="A")))[0].in_doubt


def test_an_implausible_pressure_spoils_the_ili_alone():
    found, text = verdict(leakmap.audit(table({"dma_id": "A", "real_losses_m3": 42_000, "pressure_m": 500})))
    assert [number for number, _ in found.figures] == ["42,000"]
    assert "the pressure is implausible" in text


def test_an_audit_opens_on_its_summary_and_is_still_read_from_its_first_sheet(tmp_path):
    path = tmp_path / "audit.xlsx"
    leakmap.audit(table(*months("=A", 12, 100), *months("B", 12, 200)), output=path)
    book = openpyxl.load_workbook(path)
    assert (book.sheetnames[0], book.active.title, book["periods"].freeze_panes) == ("periods", "summary", "B2")
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["summary"]
    assert [row[:3] for row in book.active.values][-2:] == [("B", 73_000, 6.9), ("=A", 36_500, 3.4)]
    assert book.active.row_dimensions[4].height > 30  # a paragraph of two lines
    assert "f" not in {cell.data_type for row in book.active for cell in row}
    assert len(pd.read_excel(path)) == len(leakmap.audit(f"{path}|layername=periods").periods) == 24


def test_every_row_of_the_summary_is_tall_enough_for_its_text(tmp_path):
    """A character is taken as 0.9 of a digit's width, and a line of 11 points as 15 high."""
    rows = table({"dma_id": "A", "pressure_m": 500}, {"dma_id": "B"}, system_input_m3=100_000, billed_metered_m3=60_000)
    leakmap.score(balance=rows, output=tmp_path / "a.gpkg")
    leakmap.report(tmp_path / "a.gpkg", output=tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    widths = [each.width for each in sheet.column_dimensions.values() for _ in range(each.min, each.max + 1)]
    merged = {each.min_row: sum(widths[: each.max_col]) for each in sheet.merged_cells.ranges}
    assert max(merged.values()) <= 150  # a laptop's screen
    for cell in (cell for row in sheet for cell in row if isinstance(cell.value, str)):
        room = merged.get(cell.row, widths[cell.column - 1]) / 0.9 * 11 / cell.font.size
        assert sheet.row_dimensions[cell.row].height >= 15 * len(textwrap.wrap(cell.value, int(room))), cell.value


def test_a_workbook_can_be_cancelled_while_it_is_written(tmp_path):
    def cancel(percent, step):
        if step == "Writing the workbook" and percent > 81:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        leakmap.audit(table(*months("A", 12, 100)), output=tmp_path / "audit.xlsx", progress=cancel)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("si", "us"),
    [
        ("less than 25 m of pressure", "less than 35.6 psi of pressure"),
        ("the nearest main within 25 m.", "the nearest main within 82 ft."),
        ("3,785 m³ and 16.09 km", "1,000,000 gallons and 10 miles"),
        ("outside 2 to 300 per km", "outside 3.22 to 483 per mile"),
        ('column "5 km" is 7 m', 'column "5 km" is 7 m'),
    ],
)
def test_sentences_in_us_units(si, us):
    assert in_us_units(si) == us


@pytest.mark.parametrize("service_lines", ["count", "leave-out"])
def test_service_lines_that_count_as_mains_are_among_the_assumptions(service_lines):
    mains = lines([(200, 0), (1500, 0)], [(300, 0), (300, 200)], pipetype=["Secondary", "Service"])
    balance = pd.DataFrame({"dma_id": ["West", "East"], "real_losses_m3": 900, "pressure_m": 40})
    _, text = verdict(leakmap.score(**town(mains=mains, balance=balance), service_lines=service_lines))
    assert ("count as mains" in text) == (service_lines == "count")
