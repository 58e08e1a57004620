"""A workbook is read as its user sees it, in every format. What they cannot see is said or refused.

Most rows lose 40,000 m3 in 2024. The UARL is (18 * 10 + 0.8 * 800) * 50 l/day, or 15,006 m3, so the ILI is 2.67.
"""

import datetime as dt
import shutil
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import leakmap
from support import found, refusal

CASES = Path(__file__).parents[2] / "cases"
BOOKS = CASES / "workbooks"
ILI = approx(2.67, abs=0.01)
HEAD = ["dma_id", "year", "system_input_m3", "billed_metered_m3", "mains_km", "connections", "pressure_m"]
OWN = ["Obszar", "Rok", "Wtłoczono", "Sprzedano"]
ROW = ["A", 2024, 200_000, 160_000, 10, 800, 50]


def ilis(result):
    return result.periods.set_index("dma_id").ili.to_dict()


def said(result, kind):
    return " ".join(found(result, kind).detail)


def days(column):
    return column.dt.strftime("%Y-%m-%d").tolist()


@pytest.fixture(params=["xlsx", "xlsb", "xls", "ods"])
def layout(request):
    """A sheet of the same workbook in each format."""
    return lambda sheet: f"{BOOKS}/layouts.{request.param}|layername={sheet}"


@pytest.fixture
def book(tmp_path):
    def write(hidden=(), **sheets):
        made = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = made.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
        made.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


@pytest.mark.parametrize("name", ["no_value.ods", "prefixed_xml.xlsx", "stored_as_zero.xlsx", "typed_text.xlsx"])
def test_a_formula_that_was_never_calculated_is_refused(name):
    assert "cell F2: the formula has never" in refusal(leakmap.audit, balance=BOOKS / f"formula_{name}")


@pytest.mark.parametrize("name", ["carriage_return_in_header", "strict", "very_hidden_sheet", "hidden_row"])
def test_odd_workbooks(name):
    assert ilis(leakmap.audit(BOOKS / f"{name}.xlsx")) == {"A": ILI, "B": ILI}


def test_what_is_hidden_is_said():
    assert "counted: 3." in said(leakmap.audit(BOOKS / "hidden_row.xlsx"), "hidden_cells")
    assert 'hidden sheet "old"' in said(leakmap.audit(BOOKS / "very_hidden_sheet.xlsx"), "unused_sheet")


def test_a_merged_dma_has_both_years():
    assert leakmap.audit(BOOKS / "merged_dma.xlsx").periods.dma_id.tolist() == ["A", "A"]


def test_words_in_a_months_format_are_not_days():
    assert leakmap.audit(BOOKS / "month_format_with_words.xlsx").periods.ili.tolist() == approx([3.15, 3.36], abs=0.01)


def test_day_numbers_from_1904():
    periods = leakmap.audit(BOOKS / "serials_1904.xlsx").periods
    assert (days(periods.period_start), days(periods.period_end)) == (["2024-01-01"] * 2, ["2024-12-31"] * 2)


def test_a_day_shown_without_its_year():
    periods = leakmap.audit(BOOKS / "day_shown_without_year.ods").periods
    assert (days(periods.period_end), periods.ili[0]) == (["2024-06-24"], approx(5.54, abs=0.01))


def test_spaces_in_names():
    assert "Old Market" in ilis(leakmap.audit(BOOKS / "spaces_in_names.ods"))


@pytest.mark.parametrize(
    ("sheet", "names"), [("plain", ["Old  Market", "Łódź"]), ("two rows", "AB"), ("formulas", "AB"), ("old", "Z")]
)
def test_every_format_reads_alike(layout, sheet, names):
    result = leakmap.audit(layout(sheet))
    assert ilis(result) == dict.fromkeys(names, ILI)
    assert result.findings.empty


def test_hidden_rows_and_columns_count(layout):
    result = leakmap.audit(layout("hidden"))
    assert ilis(result) == {"A": ILI, "B": ILI}
    assert "counted: 3." in said(result, "hidden_cells")
    assert '"billed_unmetered_m3"' in said(result, "hidden_cells")


def test_merged_names_and_years_belong_to_each_row(layout):
    periods = leakmap.audit(layout("merged")).periods
    assert sorted(periods.dma_id + days(periods.period_end)) == ["A2023-12-31", "A2024-12-31", "B2024-12-31"]


def test_a_merged_amount_is_never_repeated_in_silence(layout):
    assert "cells E2:E3: one billed_unmetered_m3 is merged" in refusal(leakmap.audit, balance=layout("merged volume"))
    result = leakmap.audit(layout("merged length"))
    assert result.periods.mains_km.tolist() == [10, 10]
    assert '"mains_km" was repeated' in said(result, "merged_cells")
    assert 'leaves "billed_unmetered_m3" empty' in said(leakmap.audit(layout("merged across")), "merged_cells")


def test_formats_say_what_a_cell_means(layout):
    assert leakmap.audit(layout("per cent")).periods.real_losses_m3.tolist() == approx([30_000, 30_000])
    ends = days(leakmap.audit(layout("dates")).periods.sort_values("dma_id").period_end)
    assert ends == ["2024-06-24", "2024-06-30", "2024-06-30", "2024-12-31"]
    assert '"system_input_m3" shows thousands' in said(leakmap.audit(layout("scaled")), "assumed_unit")


def test_an_error_is_not_an_empty_cell(layout):
    assert 'row 3: billed_unmetered_m3 is "#DIV/0!"' in refusal(leakmap.audit, balance=layout("error"))


def test_several_tables_are_offered(layout):
    message = refusal(leakmap.audit, balance=layout("").partition("|")[0])
    assert '"plain", "hidden"' in message


@pytest.mark.parametrize(("real", "named"), [("xlsx", "xls"), ("xls", "xlsx"), ("xlsb", "xlsx")])
def test_the_content_says_the_format(tmp_path, real, named):
    shutil.copy(BOOKS / f"layouts.{real}", tmp_path / f"b.{named}")
    assert ilis(leakmap.audit(f"{tmp_path}/b.{named}|layername=old")) == {"Z": ILI}


@pytest.mark.parametrize("suffix", ["xlsx", "xlsb", "xls", "ods"])
def test_half_a_workbook_is_refused(tmp_path, suffix):
    data = (BOOKS / f"layouts.{suffix}").read_bytes()
    (tmp_path / f"b.{suffix}").write_bytes(data[: len(data) // 2])
    assert "damaged" in refusal(leakmap.audit, balance=tmp_path / f"b.{suffix}")


def test_a_cell_at_the_far_corner_does_not_exhaust_the_memory(book):
    made = openpyxl.load_workbook(path := book(data=[HEAD, ROW]))
    made["data"]["XFD1048576"] = 1
    made.save(path)
    assert "far from the table" in refusal(leakmap.audit, balance=path)


def test_a_second_table_is_never_passed_over_in_silence(book):
    own, notes = [["Bilans"], OWN, ROW[:4]], [["Read me"], ["Made on", dt.date(2025, 1, 1)]]
    assert leakmap.audit(book(notes=notes, data=[HEAD, ROW])).findings.empty
    assert '"north", "south"' in refusal(leakmap.audit, balance=book(notes=notes, north=own, south=own))
    assert '"south"' in said(leakmap.audit(book(north=[HEAD, ROW], south=own)), "unused_sheet")
    assert '"old", "new"' in refusal(leakmap.audit, balance=book(old=[HEAD, ROW], new=own, hidden=["old"]))
    assert '"Wtłoczono"' in refusal(leakmap.audit, balance=book(notes=notes, data=own))


def test_a_form_is_not_a_table():
    message = refusal(leakmap.audit, balance=CASES / "files/easycalc_workbook/form.xlsx")
    assert "this is a form" in message
    assert "a row for each DMA" in message


@pytest.mark.parametrize(
    "rows",
    [
        list(zip(HEAD, ROW, strict=True)),
        list(zip(HEAD, ROW, ["B", *ROW[1:]], strict=True)),
        [["Item", "North", "South"], *zip(HEAD[2:], ROW[2:], ROW[2:], strict=True)],
        [["Item", 2023, 2024], ["Wtłoczono", 5, 6], ["Sprzedano", 3, 4]],
        [["Volume produit", 500], ["Volume facturé", 400]],
        [
            ["Water Audit Report for:", "Town"],
            ["Volume from own sources:", "n/a", 7, 1000.5, "MG/Yr"],
            ["Billed metered:", "n/a", 8, 700, "MG/Yr"],
            ["Unbilled metered:", "n/a", 9, 20, "MG/Yr"],
            ["Length of mains:", None, 9, 100, "miles"],
        ],
    ],
)
def test_labels_that_run_down_the_sheet(book, rows):
    assert "form or a table on its side" in refusal(leakmap.audit, balance=book(data=rows))
