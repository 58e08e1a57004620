"""However a clean table's columns are renamed, a different number never comes without a word about one of them."""

import random

import numpy as np
import pandas as pd
import pytest

import leakmap
from support import lines, points, town

NOISE = ["c1", "Field_7", "valor", "Wert", "donnée", "Spalte B", "Unnamed: 3", "zzz", "Total", "Q", "misc (2)", "数"]
THEIRS = {
    "dma_id": ["Zone", "Sector", "Bezirk", "Area name", "p_zone", "Località"],
    "period_start": ["Read from", "Desde", "Anfang", "Previous reading date", "Date 1"],
    "period_end": ["Read to", "Hasta", "Ende", "Current reading date", "Date", "Fecha"],
    "year": ["Año", "Jahr", "FY", "Exercice"],
    "month": ["Mes", "Monat", "M", "Billing cycle"],
    "system_input_m3": ["Inflow", "Produzido", "Supply (m3)", "Einspeisung", "Water supplied"],
    "billed_metered_m3": ["Billed", "Facturado", "Sales (m3)", "Verbrauch"],
    "exported_m3": ["Exports", "Salida", "To next zone"],
    "unbilled_unmetered_m3": ["Flushing", "Eigenbedarf"],
    "mains_km": ["Length", "Red (km)", "Linéaire", "km"],
    "connections": ["Acometidas", "Conns", "Properties", "Clientes"],
    "pressure_m": ["Pressure", "Druck (m)", "Pression", "AZNP"],
    "pressurised_pct": ["Continuidad", "Hours %"],
    "date": ["Reported", "Fecha", "Datum", "When"],
    "count": ["Qty", "Anzahl", "N", "Units"],
    "private_pipe_m": ["Longitud", "Service len", "Lp"],
    "install_date": ["Baujahr", "YR", "Vintage", "Posa"],
    "material": ["Werkstoff", "MAT"],
    "diameter_mm": ["Nennweite", "Ø", "D"],
}
VOLUMES = {
    "dma_id": ["North", "North", "South", "South"],
    "system_input_m3": [28000, 30500, 9000, 9900],
    "exported_m3": [3000, 3100, 0, 0],
    "billed_metered_m3": [21000, 22000, 7000, 7100],
    "unbilled_unmetered_m3": [120, 90, 40, 40],
    "mains_km": [7.5, 7.5, 3.2, 3.2],
    "connections": [279, 280, 150, 150],
    "pressure_m": [45, 44, 38, 38],
    "pressurised_pct": [100, 100, 80, 75],
}


def by_dates():
    days = {"period_start": ["2024-01-01", "2024-04-01"] * 2, "period_end": ["2024-03-31", "2024-06-30"] * 2}
    log = pd.DataFrame(
        {
            "dma_id": ["North"] * 8 + ["South"] * 4,
            "date": pd.date_range("2024-01-05", periods=12, freq="13D").astype(str),
        }
    )
    return leakmap.audit, {"balance": pd.DataFrame(VOLUMES | days), "failures": log}, ["periods", "system"]


def by_months():
    log = pd.DataFrame(
        {"dma_id": ["North", "South"] * 2, "date": ["2024-02"] * 2 + ["2024-03"] * 2, "count": [4, 1, 6, 2]}
    )
    balance = pd.DataFrame(VOLUMES | {"year": 2024, "month": [2, 3] * 2})
    return leakmap.audit, {"balance": balance, "failures": log}, ["periods", "system"]


def on_a_map():
    inputs = town()
    inputs["connections"] = inputs["connections"].assign(
        dma_id=["West"] * 35 + ["East"] * 25, count=[1, 1, 4] * 20, private_pipe_m=[4.5, 12.0, 7.25] * 20
    )
    return leakmap.score, inputs, ["periods"]


def for_hotspots():
    mains = lines(
        *([(0, y), (300, y)] for y in range(0, 800, 200)),
        install_date=[1960, 1985, 2020, 2021],
        material=["CI", "CI", "PE", "PVC"],
        diameter_mm=[100, 150, 110, 63],
    )
    places = [(20 + 9 * i, 200 * (i % 4) * (i % 3 > 0)) for i in range(24)]
    failures = points(*places, date=pd.date_range("2012-01-01", periods=24, freq="6MS").astype(str))
    return leakmap.hotspots, {"mains": mains, "failures": failures}, ["segments"]


def numbers(result, tables):
    frames = [pd.DataFrame(getattr(result, name)) for name in tables]
    wanted = ("ili", "real_losses_m3", "uarl_m3", "failures", "failures_per_km_year", "expected_per_km_year")
    return np.concatenate(
        [frame[[name for name in wanted if name in frame]].to_numpy(float, na_value=np.nan).ravel() for frame in frames]
    )


@pytest.mark.parametrize(("clean", "trials"), [(by_dates, 60), (by_months, 60), (on_a_map, 40), (for_hotspots, 25)])
def test_renamed_columns(clean, trials):
    job, inputs, tables = clean()
    right, same = numbers(job(**inputs), tables), 0
    for seed in range(trials):
        chance = random.Random(seed)
        noise = chance.sample(NOISE, len(NOISE)) + [f"col{n}" for n in range(20)]
        columns = [(name, column) for name, frame in inputs.items() for column in frame if column in THEIRS]
        new = {
            (name, column): chance.choice([noise.pop(0), chance.choice(THEIRS[column])])
            for name, column in chance.sample(columns, min(chance.choice([1, 1, 2, 3, 99]), len(columns)))
        }
        renamed = {
            name: frame.rename(columns={old: now for (of, old), now in new.items() if of == name})
            for name, frame in inputs.items()
        }
        try:
            result = job(**renamed)
        except leakmap.InputError as error:
            said = str(error)
        else:
            got = numbers(result, tables)
            if got.shape == right.shape and np.allclose(got, right, equal_nan=True):
                same += 1
                continue
            said = " ".join(result.findings.detail[result.findings.severity != "info"])
        assert any(f'"{name}"' in said for name in new.values()), (seed, new, said)
    assert 0 < same < trials
