"""An ordinary table gives the same result as a clean one. An ambiguous one names the option that settles it."""

import datetime as dt
import zipfile

import openpyxl
import pandas as pd
import pyogrio
import pytest
from pytest import approx

import leakmap
from leakmap import limits
from support import CRS, TOWN_ILI, by_dma, found, refusal, town, two_dmas

HEAD = "dma_id,period_start,period_end,system_input_m3,billed_metered_m3,pressure_m"
CLEAN = f"{HEAD}\nWest,2025-01-01,2025-12-31,12117,10000,50\nEast,2025-01-01,2025-12-31,8650,5000,40\n"
ROWS = [["West", dt.date(2025, 1, 1), dt.date(2025, 12, 31), 12117, 10000, 50], ["East", 45658, 46022, 8650, 5000, 40]]


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8", name="balance.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return town(balance=tmp_path / name)

    return write


def ili(inputs, **options):
    return by_dma(leakmap.score(**inputs, **options), "ili")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(table, encoding):
    assert ili(table(CLEAN.replace("system_input_m3", "System input (m³)"), encoding)) == TOWN_ILI


@pytest.mark.parametrize(("name", "encoding"), [("Śródmieście", "cp1250"), ("Центр", "cp1251"), ("Bignières", "cp850")])
def test_names_in_a_legacy_code_page_find_their_dma(table, name, encoding):
    assert ili(table(CLEAN.replace("West", name), encoding) | {"dmas": two_dmas((name, "East"))})[name] == approx(2.5)
    alone = leakmap.score(balance=table(CLEAN.replace("West", name), encoding)["balance"], encoding=encoding)
    assert name in set(alone.dmas.dma_id)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("12117", "１２１１７．０"),
        CLEAN.replace(HEAD, f"{HEAD}\nname,date,date,m³,m³,m"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("12117", "12.117,0").replace("10000", "10.000"),
        CLEAN.replace("12117", '"12,117.00"').replace("8650", '"8,650"'),
        CLEAN.replace("12117", "12\u202f117")
        .replace("10000", "10'000")
        .replace("5000", "5E+03")
        .replace(",50\n", ",50 m\n"),
        "Water balance, 2025\n\n"
        + CLEAN.replace("\nEast", "\n,,,,,\n\nEast")
        + "Total,,,20767,15000,\nSource: billing\n",
        CLEAN.replace(HEAD, "DMA ID,Period Start, PERIOD END ,System Input [m3],BilledMetered_M3,Average pressure (m)"),
        CLEAN.replace(HEAD, "DMA,From,To,System input,Billed metered,Pressure\n,,,m³,m³,m"),
        CLEAN.replace(HEAD, "dma_id,period_sta,period_end,system_inp,billed_met,pressure_m"),
        CLEAN.replace("\nEast", f"\n{HEAD}\nEast").replace("\n", ",,\n"),
        "dma_id,year,system_input_m3,billed_metered_m3,pressure_m\nWest,2025,12117,10000,50\nEast,2025,8650,5000,40",
    ],
)
def test_ordinary_files(table, text):
    assert ili(table(text)) == TOWN_ILI


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("01/02/2025", "31/01/2026"),
        ("2/1/2025", "1/31/2026"),
        ("2/1/25 12:00 AM", "1/31/26 11:59 PM"),
        ("01.02.2025", "31.01.2026"),
        ("1 Feb 2025", '"January 31st, 2026"'),
        ("01-FEB-25", "31-JAN-26"),
        ("1 février 2025", "31 de enero de 2026"),
        ('"Sat, 01 Feb 2025 00:00:00 GMT"', "Sat Jan 31 10:00:00 UTC 2026"),
        ("2025-02-01T00:00:00+13:00", "2026-01-31T23:30:00.000-08:00"),
        ("2025/02/01 00:00:00+00", "2026-01-31T12:00:00Z"),
        ("45689", "46053.5"),
        ("1738368000000", "1769817600000"),
        ("20250201", "20260131"),
        ("2025-02", "Jan 2026"),
    ],
)
def test_dates(table, start, end):
    row = leakmap.score(**table(CLEAN.replace("2025-01-01", start).replace("2025-12-31", end))).dmas.iloc[0]
    assert (row.period_start, row.period_end) == (pd.Timestamp("2025-02-01"), pd.Timestamp("2026-01-31"))


def test_a_stray_byte_does_not_spoil_a_utf_8_file(tmp_path):
    (tmp_path / "b.csv").write_bytes("dma_id,real_losses_m3,remark\nLâmâ-Tuç,1,".encode() + b"\x92")
    assert leakmap.score(balance=tmp_path / "b.csv").dmas.dma_id.tolist() == ["Lâmâ-Tuç"]


def test_day_or_month_first_is_never_guessed(table):
    inputs = table(CLEAN.replace("2025-01-01", "03/04/2024").replace("2025-12-31", "02/04/2025"))
    assert 'balance.csv, row 2: period_start is "03/04/2024"' in refusal(**inputs)
    assert "--date-order dmy" in refusal(**inputs)
    assert ili(inputs, date_order="dmy") == TOWN_ILI
    assert leakmap.score(**inputs, date_order={"balance": "mdy"}).dmas.period_start[0] == pd.Timestamp("2024-03-04")
    assert "same way" in refusal(**table(CLEAN.replace("2025-01-01", "01/13/2025").replace("2025-12-31", "31/12/2025")))


def test_a_mark_that_could_be_decimal_or_thousands_is_never_guessed(table):
    for mark, option in ((",", "point"), (".", "comma")):
        inputs = table(CLEAN.replace(",", ";").replace("12117", f"12{mark}117"))
        assert "--decimal" in refusal(**inputs)
        assert ili(inputs, decimal=option) == TOWN_ILI


def test_a_stated_decimal_mark_is_never_overruled_in_silence(table):
    inputs = table(CLEAN.replace(",", ";").replace("12117", "12,117").replace("8650", "8650,5"))
    assert "row 3" in refusal(**inputs, decimal="point")


def test_ml_is_never_guessed(table):
    text = "dma_id,System input (ML),Billed metered (ML),pressure_m\nWest,12.117,10,50\nEast,8.65,5,40"
    assert "--volume-unit megalitres" in refusal(**table(text))
    assert ili(table(text), volume_unit="megalitres") == TOWN_ILI


def test_a_volume_without_a_unit_is_cubic_metres_and_says_so(table):
    result = leakmap.score(**table(CLEAN.replace("system_input_m3", "System input")))
    assert len(found(result, "assumed_unit")) == 1
    assert "states no unit" in result.dmas.notes[0]


def test_any_column_can_be_named_with_its_unit(table):
    inputs = table(CLEAN.replace("system_input_m3", "Q in").replace("12117", "12.117").replace("8650", "8.65"))
    assert ili(inputs, fields={"balance.system_input_megalitres": "q in"}) == TOWN_ILI
    assert "says it is in m3" in refusal(**table(CLEAN), fields={"balance.system_input_mgal": "system_input_m3"})


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("8650", "n/a", 'balance.csv, row 3: system_input_m3 is "n/a"'),
        ("8650", "inf", "row 3"),
        ("8650", "8,650", "row 3: the row has more cells"),
        ("East", '"East', "row 3: a quotation mark"),
        ("2025-12-31,8650", "2025-02-30,8650", "row 3: period_end"),
        ("system_input_m3", "System input (m3/conn)", "unknown unit, m3/conn"),
        ("system_input_m3", "volume", "no column is called system_input_m3"),
        ("pressure_m", "pressure", "does not state its unit"),
        ("pressure_m", "billed_unmeterd_m3", "looks like billed_unmetered_m3"),
        ("pressure_m", "system_input_m3", "could each be system_input_m3"),
        ("pressure_m", "apparent_l", "more than one way"),
        (CLEAN, "", "empty"),
        (CLEAN, HEAD, "no rows"),
    ],
)
def test_refusals_name_the_place_and_the_cause(table, old, new, expected):
    assert expected in refusal(**table(CLEAN.replace(old, new)))


def test_columns_of_numbers_that_were_not_used_are_reported(table):
    assert (
        "flushing"
        in found(leakmap.score(**table(CLEAN.replace("pressure_m", "flushing"))), "unused_column").detail.iloc[0]
    )


def test_the_right_sheet_of_a_workbook_is_found(tmp_path):
    path, sheet = tmp_path / "balance.xlsx", [["Audit"], [], HEAD.split(","), *ROWS, ["TOTAL", None, None, 20767]]
    workbook(path, notes=[["Read me"]], data=sheet)
    assert ili(town(balance=path)) == TOWN_ILI
    workbook(path, old=sheet[:4], new=sheet)
    assert '"old", "new"' in refusal(**town(balance=path))
    assert ili(town(balance=f"{path}|layername=new")) == TOWN_ILI


def test_a_cell_shown_as_20_per_cent_is_20(tmp_path):
    book = workbook(
        tmp_path / "b.xlsx", data=[[*HEAD.split(","), "Apparent losses (%)"], [*ROWS[0], 0.2], [*ROWS[1], 20]]
    )
    book["data"]["G2"].number_format = "0%"
    book.save(tmp_path / "b.xlsx")
    assert ili(town(balance=tmp_path / "b.xlsx")) == approx({"West": 2, "East": 8})


@pytest.mark.parametrize(
    ("cell", "expected"), [("#DIV/0!", 'sheet "data", row 2'), ("=1+1", "cell G2: the formula has never")]
)
def test_a_broken_formula_is_not_an_empty_cell(tmp_path, cell, expected):
    workbook(tmp_path / "b.xlsx", data=[[*HEAD.split(","), "exported_m3"], [*ROWS[0], cell]])
    assert expected in refusal(**town(balance=tmp_path / "b.xlsx"))


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize("name", ["b.ods", "b.xlsx", "b.gpkg", "b.dbf"])
def test_tables_written_by_gdal(tmp_path, name):
    pyogrio.write_dataframe(town()["balance"].assign(exported_m3=0, billed_unmetered_m3=0), tmp_path / name)
    assert ili(town(balance=tmp_path / name)) == TOWN_ILI


def test_tables_of_coordinates(tmp_path):
    places = town()["connections"].geometry
    pd.DataFrame({"Easting": places.x + 0.25, "Northing": places.y}).to_csv(
        tmp_path / "a.csv", sep=";", decimal=",", index=False
    )
    assert ili(town(connections=tmp_path / "a.csv"), crs={"connections": CRS}) == TOWN_ILI
    pd.DataFrame({"Latitude": places.to_crs(4326).y, "Longitude": places.to_crs(4326).x}).to_excel(tmp_path / "b.xlsx")
    pd.DataFrame({"WKT": town()["mains"].geometry.to_wkt()}).to_csv(tmp_path / "c.csv", index=False)
    assert ili(town(connections=tmp_path / "b.xlsx", mains=tmp_path / "c.csv")) == TOWN_ILI


def test_limits(table, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 2)
    assert "3 rows is over the limit of 2" in refusal(**table(CLEAN))
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2 * 10**6)
    assert "bytes unpacked" in refusal(**town(balance=tmp_path / "big.xlsx"))


def test_files_that_are_not_what_their_name_says(table):
    assert "not a readable .xlsx" in refusal(**table(CLEAN, name="b.xlsx"))
    assert "not a readable .xls" in refusal(**table(CLEAN, name="b.xls"))
    assert "not a text file" in refusal(**table("PK\x03\x04\x00\x00\x00" + CLEAN))


@pytest.mark.parametrize("name", ["balance.xlsx", "balance.csv"])
def test_the_template_keeps_ids_as_text_and_can_be_filled_in(tmp_path, name):
    dmas, path = two_dmas(("=1+1", "007")), tmp_path / name
    leakmap.template(dmas=dmas, output=path, date_from="2025", date_to="2025")
    assert "may have been filled in" in refusal(leakmap.template, dmas=dmas, output=path)
    volumes = [
        {"system_input_m3": 8650, "billed_metered_m3": 5000, "pressure_m": 40},
        {"system_input_m3": 12117, "billed_metered_m3": 10000, "pressure_m": 50},
    ]
    if name.endswith("csv"):
        blank = pd.read_csv(path, dtype=str)
        assert blank.dma_id.tolist() == ["007", "'=1+1"]
        blank.assign(**pd.DataFrame(volumes)).to_csv(path, index=False)
    else:
        book = openpyxl.load_workbook(path)
        header, *rows = book["balance"].rows
        assert [(row[0].value, row[0].data_type) for row in rows] == [("007", "s"), ("=1+1", "s")]
        for row, values in zip(rows, volumes, strict=True):
            for title, cell in zip(header, row, strict=True):
                if title.value in values:
                    cell.value = values[title.value]
        book.save(path)
    result = leakmap.score(**town(dmas=dmas, balance=path))
    assert by_dma(result, "ili") == approx({"=1+1": 2.5, "007": 10})
    assert result.findings.empty


def period_of(**columns):
    row = leakmap.audit(pd.DataFrame([columns | {"real_losses_m3": 1}])).periods.iloc[0]
    return f"{row.period_start:%Y-%m-%d} {row.period_end:%Y-%m-%d}"


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        *(({"month": cell}, "2023-02-01 2023-02-28") for cell in (dt.date(2023, 2, 1), "2023-02-28", "Feb-23", 202302)),
        *(({"year": 2023, "month": cell}, "2023-02-01 2023-02-28") for cell in (2, "February", "2023-02")),
        *(({"period": cell}, "2023-04-01 2023-06-30") for cell in ("Apr-Jun 2023", "2023Q2", "Q2 2023")),
        *(({"year": 2023, "quarter": cell}, "2023-04-01 2023-06-30") for cell in (2, "Q2")),
        ({"year": dt.date(2023, 1, 1)}, "2023-01-01 2023-12-31"),
    ],
)
def test_a_month_quarter_or_year_stands_for_all_of_it(columns, expected):
    assert period_of(**columns) == expected


@pytest.mark.parametrize(
    "columns",
    [
        {"year": "2010-11"},
        {"year": "2023-04-01"},
        {"period": "2023-01-01"},
        {"year": 2023, "period": 2},
        {"year": 2023, "month": 13},
    ],
)
def test_a_period_of_unclear_length_is_refused(columns):
    assert "period_start and period_end" in refusal(period_of, **columns)


def test_a_cell_shown_as_a_month_is_the_month(tmp_path):
    book = workbook(
        tmp_path / "b.xlsx", data=[["from", "to", "real_losses_m3"], [dt.date(2023, 1, 1), dt.date(2023, 3, 1), 5]]
    )
    book["data"]["A2"].number_format = book["data"]["B2"].number_format = "mmm-yy"
    book.save(tmp_path / "b.xlsx")
    assert leakmap.audit(tmp_path / "b.xlsx").periods.period_end[0] == pd.Timestamp("2023-03-31")


def test_naming_a_role_does_not_turn_a_rate_into_a_volume(table):
    inputs = table(CLEAN.replace("system_input_m3", "Q (m3/d)"))
    result = leakmap.score(**inputs, fields={"balance.system_input_m3": "Q (m3/d)"})
    assert by_dma(result, "system_input_m3") == {"West": 365 * 12117, "East": 365 * 8650}
