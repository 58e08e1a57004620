"""A utility's own headers: taken and said where they can mean one thing, and proposed where they may."""

import pandas as pd
import pytest
from pytest import approx

import leakmap
from support import CASES, TOWN_ILI, by_dma, found, lines, points, public, refusal, town

QUARTER = ["A", "2024-05-01", "2024-07-31", 7, 279, 45, 28000, 26000]
QUARTER_ILI = approx(2000 / ((18 * 7 + 0.8 * 279) * 45 * 0.092))  # 1.38
OURS = [
    "dma_id",
    "period_start",
    "period_end",
    "mains_km",
    "connections",
    "pressure_m",
    "system_input_m3",
    "billed_metered_m3",
]


def quarter(**renamed):
    return pd.DataFrame([QUARTER], columns=OURS).rename(columns=renamed)


def case(name, file="balance.csv"):
    return CASES / "files" / name / file


def warnings(result):
    rows = result.findings[result.findings.severity == "warning"]
    return " ".join(rows.detail + " " + rows.remedy)


def test_dates_headed_read_from_and_read_to():
    result = leakmap.audit(case("unread_period"))
    assert result.periods.ili[0] == QUARTER_ILI
    assert '"Read from" as period_start' in " ".join(result.assumptions)


@pytest.mark.parametrize(
    "headers",
    [
        "District;Reading start;Reading end;Network length (km);No. of connections;"
        "AZP (m);Water supplied (m3);Metered billed (m3)",
        "Sector;Fecha de inicio;Fecha de fin;Longitud de la red (km);Nº de acometidas;Presión media (mca);"
        "Volumen suministrado (m³);Consumo facturado medido (m³)",
        "ZMC;Data de início;Data de fim;Extensão da rede (km);Número de ramais;Pressão média (m);"
        "Água entrada no sistema (m³);Consumo faturado medido (m³)",
        "Secteur;Du;Au;Linéaire de réseau (km);Nombre de branchements;Pression moyenne (mCE);"
        "Volume mis en distribution (m3);Volume comptabilisé (m3)",
        "Messzone;Ablesung von;Ablesung bis;Netzlänge [km];Hausanschlüsse;Mittlerer Druck [m];"
        "Netzeinspeisung in m³;Gemessener abgerechneter Verbrauch in m³",
        "Distretto;Dal;Al;Lunghezza rete (km);Allacci;Pressione media (m);Volume immesso in rete (mc);"
        "Consumo fatturato misurato (mc)",
    ],
)
def test_usual_headers_in_six_languages(headers):
    result = leakmap.audit(pd.DataFrame([QUARTER], columns=headers.split(";")))
    assert (result.periods.dma_id[0], result.periods.ili[0], warnings(result)) == ("A", QUARTER_ILI, "")
    said = " ".join(result.assumptions)
    assert all(f'"{header}"' in said for header in headers.split(";")[1:])


def test_water_supplied_is_not_the_input_beside_exports():
    table = quarter(system_input_m3="Water supplied (m3)").assign(exported_m3=500)
    assert 'It may be "Water supplied (m3)"' in refusal(leakmap.audit, balance=table)


@pytest.mark.parametrize(("first", "last"), [("Lectura 1", "Lectura 2"), ("b", "a")])
def test_two_dates_under_headers_that_say_nothing_are_proposed(first, last):
    table = quarter(period_start=first, period_end=last)
    assert f'balance.period_start="{first}" and --field balance.period_end="{last}"' in refusal(
        leakmap.audit, balance=table
    )
    year = leakmap.audit(table, fields={"balance.period_start": ""})
    assert (year.periods.ili[0], warnings(year)) == (approx(0.3487, abs=1e-4), "")


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Read on", "2024-07-31"), ("Fecha", "31/07/2024"), ("Datum", 45504), ("x1", 1722384000000), ("Stand", "07/2024")],
)
def test_a_date_is_named_while_the_period_is_assumed(header, cell):
    table = quarter().drop(columns=["period_start", "period_end"]).assign(**{header: cell})
    assert f'"{header}"' in warnings(leakmap.audit(table))


def test_own_headers_take_one_stop():
    source = public("giswater/network.gpkg")
    inputs = {
        "dmas": f"{source}|layername=dma",
        "mains": f"{source}|layername=arc|subset=state=1",
        "connections": f"{source}|layername=connec|subset=state=1",
        "balance": case("own_headers"),
    }
    with pytest.raises(leakmap.InputError) as stop:
        leakmap.score(**inputs)
    first_offers = [problem.remedy.settings[0] for problem in stop.value.problems]
    fields = {setting.key: setting.value for setting in first_offers}
    assert fields == {"balance.billed_metered": "Billed", "balance.pressure_m": "Pressure"}
    assert 'Column "Inflow" states no unit' in str(stop.value)
    ili = by_dma(leakmap.score(**inputs, fields=fields), "ili")["2"]
    assert ili == approx((9598 - 8824) / ((18 * 7.006 + 0.8 * 279) * 30 * 0.030), rel=2e-3)


@pytest.mark.parametrize("billed", ["Billed", "Facturado", "Faturado", "Volume facturé", "Verkauf", "Fatturato", "Q2"])
def test_what_is_billed_is_proposed_and_never_taken(billed):
    message = refusal(leakmap.audit, balance=quarter(billed_metered_m3=billed))
    assert f'--field balance.billed_metered="{billed}"' in message


def test_of_two_volumes_without_a_name_the_larger_is_proposed_as_the_input():
    with pytest.raises(leakmap.InputError) as stop:
        leakmap.audit(quarter(system_input_m3="V2", billed_metered_m3="V1").drop(columns="mains_km"))
    assert [problem.remedy.settings[0].value for problem in stop.value.problems] == ["V2", "V1"]


def test_a_pressure_is_proposed_in_the_units_that_its_size_allows():
    assert refusal(leakmap.audit, balance=quarter(pressure_m="Pressure").assign(Pressure=4.5)).endswith(
        'role: --field balance.pressure_bar="Pressure".'
    )


def test_a_year_of_installation_under_its_own_header():
    inputs = {
        name: case("installation_year_ignored", file)
        for name, file in (("mains", "mains.geojson"), ("failures", "failures.csv"))
    }
    segments = leakmap.hotspots(**inputs, date_to="2024-12-31").segments
    assert segments.failures[segments.material == "PE"].sum() == 0


@pytest.mark.parametrize(
    ("header", "used"),
    [
        *((name, True) for name in ("Baujahr", "ANNO_POSA", "Año de instalación", "annee_pose", "YR_INST")),
        ("c7", False),
    ],
)
def test_years_on_the_mains_are_used_or_named(header, used):
    mains = lines([(0, 0), (500, 0)], [(0, 200), (500, 200)], **{header: [1960, 2020]})
    failures = points((100, 0), (100, 200), (300, 200), date=["2012-01-05", "2013-01-01", "2022-06-01"])
    result = leakmap.hotspots(mains=mains, failures=failures, date_from="2010", date_to="2024")
    assert result.segments.failures.sum() == (2 if used else 3)
    assert f'"{header}"' in (" ".join(result.assumptions) if used else warnings(result))


def test_a_date_column_that_holds_the_day_of_the_month():
    folder = case("date_column_is_day_number", "")
    result = leakmap.score(mains=folder / "mains.geojson", failures=folder / "failures.csv")
    assert result.dmas.failures.sum() == 12
    assert 'column "fullDate" is taken as date' in " ".join(result.assumptions)


def test_failures_find_their_zone_by_its_ids():
    folder = case("failures_zone_column_unused", "")
    inputs = {"balance": folder / "zones.csv", "failures": folder / "breaks.csv"}
    message = refusal(**inputs)
    assert 'balance.dma_id="p_zone"' in message and 'balance.mains_km="pipe_km"' in message
    fields = {"balance.dma_id": "p_zone", "balance.mains_km": "pipe_km"}
    assert by_dma(leakmap.score(**inputs, fields=fields), "failures") == {"NORTH": 20, "SOUTH": 10}
    assert leakmap.audit(**inputs, fields=fields).periods.failures.tolist() == [20, 10]


def without_polygons(header, names=("West", "East")):
    inputs = town(dmas=None, mains=lines([(200, 0), (1000, 0)], [(1000, 0), (1500, 0)], **{header: names}))
    inputs["balance"]["dma_id"] = names
    return inputs


@pytest.mark.parametrize("header", ["Gebiet", "k9"])
def test_a_column_of_the_dmas_ids_divides_the_mains(header):
    result = leakmap.score(**without_polygons(header))
    assert by_dma(result, "ili") == TOWN_ILI
    assert f'column "{header}" is taken as dma_id' in " ".join(result.assumptions)


def test_numbers_are_the_dmas_ids_only_under_a_header_that_suggests_it():
    assert by_dma(leakmap.score(**without_polygons("sector", (1, 2))), "ili") == approx({"1": 2.5, "2": 10}, rel=1e-5)
    result = leakmap.score(**without_polygons("k9", (1, 2)))
    assert result.dmas.ili.isna().all() and '"mains.dma_id": "k9"' in warnings(result)
    assert not len(found(leakmap.score(**without_polygons("state", (1, 2))), "unused_column"))


def test_beside_polygons_such_a_column_is_named():
    inputs = town()
    inputs["connections"]["Bezirk"] = ["West"] * 39 + ["East"] * 21
    result = leakmap.score(**inputs)
    assert by_dma(result, "ili") == TOWN_ILI and '"Bezirk"' in warnings(result)
    assert not warnings(leakmap.score(**inputs, fields={"connections.dma_id": ""}))


def test_the_balances_own_id_column_is_proposed_by_its_ids():
    inputs = town()
    inputs["balance"] = inputs["balance"].rename(columns={"dma_id": "k9"}).assign(remark=["ok", "late"])
    assert refusal(**inputs).count("--field balance.dma_id") >= 1
    assert 'It may be "k9" (West, East). If so' in refusal(**inputs)


def test_the_usual_attributes_of_a_register_raise_no_warning():
    inputs = town()
    extras = {
        "state": [1] * 50 + [2] * 10,
        "elevation": 31.5,
        "rotation": 12.25,
        "customer_no": range(60),
        "type_code": [1] * 57 + [3] * 3,
    }
    inputs["connections"] = inputs["connections"].assign(**extras, updated="2024-01-01")
    assert not warnings(leakmap.score(**inputs))


def test_a_month_as_brazilian_spreadsheets_write_it():
    balance = pd.DataFrame({"Setor": "A", "Mês/Ano": ["jan/23", "fev/23"], "real_losses_m3": 100})
    assert leakmap.audit(balance).periods.period_end.dt.strftime("%F").tolist() == ["2023-01-31", "2023-02-28"]
