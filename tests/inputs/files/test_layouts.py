"""Headers, rows of totals and code pages, in tables whose words LeakMap does not know."""

from pathlib import Path

import pytest
from pytest import approx

import leakmap
from leakmap.inputs.files.code_pages import code_page
from leakmap.inputs.files.source import Source
from leakmap.inputs.files.spreadsheets import read_spreadsheet
from leakmap.inputs.files.text import other_readings
from leakmap.journal import Journal
from leakmap.settings import Reading
from support import found

HEAD = "dma_id;year;system_input_m3;billed_metered_m3"
TWO = f"{HEAD}\nA;2024;2000;1500\nB;2024;1000;800\n"


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return write


def losses(result):
    return result.periods.set_index("dma_id").real_losses_m3.to_dict()


def columns(path, name="balance"):
    return list(read_spreadsheet(Source(path), Reading(name), Journal()).frame)


def test_a_national_download_with_its_totals():
    (path,) = (Path(__file__).parents[2] / "cases/files/snis_total_row").iterdir()
    roles = {
        "dma_id": "Município",
        "year": "Ano de Referência",
        "system_input_megalitres": "Produzido",
        "billed_metered_megalitres": "Faturado",
    }
    result = leakmap.audit(path, fields={f"balance.{role}": column for role, column in roles.items()})
    assert losses(result) == approx({"Vila Um": 500_250, "Vila Dois": 200_000})
    assert "TOTAL da AMOSTRA" in found(result, "skipped_row").detail.item()


@pytest.mark.parametrize("year", ["2024", "---", ""])
@pytest.mark.parametrize(
    "name",
    [
        *("Total of all zones", "Total general", "Sumas", "Soma dos setores", "Total réseau", "Sous-total Nord"),
        *("Summe aller Zonen", "Gesamtsumme", "Zwischensumme Nord", "Totale complessivo", "Totale Nord", "Nord Gesamt"),
    ],
)
def test_a_row_that_adds_up_is_left_out_and_named(file, name, year):
    result = leakmap.audit(file(f"{TWO}{name};{year};3000;2300"))
    assert losses(result) == {"A": 500, "B": 200}
    assert name in found(result, "skipped_row").detail.item()


def test_subtotals_and_totals_above(file):
    rows = "Totale rete;;3500;2700\nA;2024;2000;1500\nB;2024;1000;800\nTotale Nord;;3000;2300\nC;2024;500;400\n"
    result = leakmap.audit(file(f"{HEAD}\n{rows}C;Totale;500;400"))
    assert losses(result) == {"A": 500, "B": 200, "C": 100}


@pytest.mark.parametrize("name", ["Totale Nord", "Sumas", "Val de Somme"])
def test_a_dma_that_is_named_like_totals_counts(file, name):
    result = leakmap.audit(file(f"{TWO}{name};2024;700;600"))
    assert losses(result) == {"A": 500, "B": 200, name: 100}
    assert name in found(result, "total_or_dma").detail.item()


def test_a_dma_whose_whole_name_means_totals_is_a_warning(file):
    assert "Soma" in found(leakmap.audit(file(f"{TWO}Soma;2024;700;600")), "total_or_dma").detail.item()


@pytest.mark.parametrize(
    "title", ["", "Bilans wody, 2024, wersja 2, robocza, poufne\n\n", "Year;2024\nZone;North\n", "Raport;Miasto;2024\n"]
)
def test_a_header_of_unknown_words(file, title):
    path = file(f"{title}Obszar;Rok;Wtłoczono;Sprzedano\nZone;2024;1,5;0,5\nB;2024;2,5;1,5\n")
    assert columns(path) == ["Obszar", "Rok", "Wtłoczono", "Sprzedano"]


def test_a_header_of_numbers(file):
    path = file("Eksport\nCzas;1;2\n2024-01-01 00:00;1;2\n2024-01-01 01:00;n/a;n/a\n")
    assert columns(path, "flows") == ["Czas", "1", "2"]


def test_a_column_without_a_header_goes_by_its_letter(file):
    assert columns(file("Obszar;Rok;;Sprzedano\nA;2024;5;4\n")) == ["Obszar", "Rok", "column C", "Sprzedano"]


def test_units_stay_with_unknown_names(file):
    path = file("Obszar;Wtłoczono;Sprzedano\n;m3;[m3]\nA;5;4\n")
    assert columns(path) == ["Obszar", "Wtłoczono (m3)", "Sprzedano (m3)"]


def test_a_header_of_two_rows_that_was_saved_as_csv(file):
    text = "DMA;Year;System input (m3);Billed (m3);\n;;;Metered;Unmetered\nA;2024;2000;1000;500\n"
    assert losses(leakmap.audit(file(text))) == {"A": 500}


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", "Śródmieście Łódź Północ"),
        ("cp1250", "Střed Plzeň Náměstí"),
        ("cp1251", "Центр Заречье"),
        ("cp1253", "Κέντρο Λιμάνι"),
        ("cp1254", "Kadıköy Şişli Bağcılar"),
        ("cp850", "Mühlberg Höhe Gärten"),
        ("mac-roman", "Château Hôpital Forêt"),
        ("cp932", "西配水区 みなと"),
        ("gb18030", "中心区 工业园区"),
        ("cp949", "중앙 해운대"),
        ("cp1252", "Bignières Süd"),
    ],
)
def test_a_legacy_code_page_is_found_and_named(file, page, names):
    result = leakmap.audit(file(HEAD + "".join(f"\n{name};2024;5;4" for name in names.split()), page))
    assert set(losses(result)) == set(names.split())
    assert f"({page})" in found(result, "assumed_encoding").detail.item()


@pytest.mark.parametrize(
    "text",
    [
        *("Süd", "Forlì", "SÃO JOÃO", "Sønderby Næstved", "Þingholt Hlíðar", "l’Île", "Nº 2", "Input (m³)", "20 °C"),
        *("Cost (£/m³)", "St John’s", "Ø110", "Città Höhe Château Peñalba Århus"),
    ],
)
def test_western_text_stays_western(text):
    assert code_page(text.encode("cp1252")) == "cp1252"


def test_a_name_is_matched_whichever_input_was_misread():
    assert "Střed" in other_readings("Støed")
    assert "Støed" in other_readings("Střed")


@pytest.mark.parametrize("name", ["Goë Lébé-Beçsöfé", "Beë Réfä-Meçgöfé"])
def test_accents_are_not_read_as_another_alphabet_inside_latin_words(name):
    data = name.encode("cp1252")
    assert data.decode(code_page(data)) == name
