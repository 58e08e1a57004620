"""Pressure from a head and elevations. West's 40 connections lie at 10 and 20 m in turn, and East's 20 at 30 m."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import leakmap
from support import SAMPLE, TOWN_ILI, by_dma, found, points, public, sample_inputs, saved, town, two_dmas

ELEVATIONS = np.array([10.0, 20.0] * 20 + [30.0] * 20)
PRESSURES = approx({"West": 50, "East": 40})


def hilly(heads=(65, 70), z=None, **columns):
    inputs = town()
    connections = inputs["connections"].assign(**(columns or ({} if z is not None else {"elevation_m": ELEVATIONS})))
    if z is not None:
        connections.geometry = shapely.force_3d(connections.geometry.to_numpy(), z)
    dmas = two_dmas().assign(head_m=heads) if heads else two_dmas()
    return inputs | {"dmas": dmas, "connections": connections, "balance": inputs["balance"].drop(columns="pressure_m")}


def changed(**values):
    """The elevations, with others at the positions such as at3."""
    metres = ELEVATIONS.copy()
    for name, value in values.items():
        metres[int(name[2:])] = value
    return metres


def west(result):
    return result.dmas.set_index("dma_id").loc["West"]


def critical(result):
    return result.worklist.set_index("dma_id").critical_pressure_m.to_dict()


def test_a_head_less_the_mean_elevation():
    result = leakmap.score(**hilly())
    assert by_dma(result, "pressure_m") == PRESSURES
    assert by_dma(result, "ili") == TOWN_ILI
    assert critical(result) == {"West": 45, "East": 40}
    assert west(result).pressure_source == "DMA layer's head less elevation"
    assert "understates the ILI" in west(result).notes
    assert result.findings.empty


def test_connections_count_by_their_number():
    """(20 x 10 + 60 x 20) / 80 = 17.5 m in West. A point that stands for none is not East's highest."""
    result = leakmap.score(**hilly(elevation_m=changed(at59=35), count=[1, 3] * 20 + [1] * 19 + [0]))
    assert by_dma(result, "pressure_m") == approx({"West": 47.5, "East": 40})
    assert critical(result)["East"] == 40


def test_the_margin_is_wider_unless_the_user_gives_one():
    def limits(**inputs):
        result = leakmap.score(**inputs)
        return west(result).ili_high, any("±20 %" in each and "head" in each for each in result.assumptions)

    stated = {margin: limits(**town(), defaults={"pressure_margin_pct": margin})[0] for margin in (5, 20)}
    assert limits(**hilly()) == (approx(stated[20]), True)
    assert limits(**hilly(), defaults={"pressure_margin_pct": 5}) == (approx(stated[5]), False)


def test_each_row_may_have_its_own_head_and_a_stated_pressure_wins():
    rows = {"year": [2023, 2024, 2025], "head_m": [None, 55, 55], "pressure_m": [None, None, 39]}
    balance = pd.DataFrame(rows).assign(dma_id="West", real_losses_m3=2000)
    periods = leakmap.score(**hilly() | {"balance": balance}).periods.query("dma_id == 'West'")
    assert periods.pressure_m.tolist() == [50, 40, 39]
    assert periods.pressure_source.tolist()[1:] == ["table's head less elevation", "table"]
    assert periods.notes.str.contains("static").tolist() == [True, True, False]


def test_loggers_and_a_pressure_on_the_dmas_win():
    inputs = hilly() | {"pressure_points": points((500, 0), pressure_m=[47])}
    inputs["dmas"]["pressure_m"] = [1, 38]
    assert by_dma(leakmap.score(**inputs), "pressure_m") == {"West": 47, "East": 38}


@pytest.mark.parametrize(
    ("head", "elevation", "size"),
    [
        ("HGL (ft)", "Ground level (ft)", 0.3048),
        ("head_ft", "elevation_ft", 0.3048),
        ("Cota piezométrica (m)", "Cota (msnm)", 1),
        ("Nível da água (m)", "Cota do terreno (m)", 1),
        ("Cote piézométrique (m NGF)", "Altitude (m)", 1),
        ("Wasserspiegel [m ü. NN]", "Geländehöhe [m]", 1),
        ("Quota piezometrica (m)", "Quota (m s.l.m.)", 1),
    ],
)
def test_usual_headers_and_feet(head, elevation, size):
    inputs = hilly(None, **{elevation: ELEVATIONS / size})
    inputs["dmas"][head] = np.array([65, 70]) / size
    assert by_dma(leakmap.score(**inputs), "pressure_m") == PRESSURES


@pytest.mark.parametrize("suffix", [None, ".gpkg", ".shp", ".parquet"])
def test_z_serves_as_the_elevation(tmp_path, suffix):
    inputs = hilly(z=ELEVATIONS)
    if suffix:
        layer, inputs["connections"] = inputs["connections"], tmp_path / f"connections{suffix}"
        (layer.to_parquet if suffix == ".parquet" else layer.to_file)(inputs["connections"])
    assert by_dma(leakmap.score(**inputs), "pressure_m") == PRESSURES


def test_z_is_in_the_unit_of_its_crs_with_a_warning():
    inputs = hilly(z=ELEVATIONS / 0.3048)
    inputs["connections"] = inputs["connections"].to_crs("+proj=tmerc +lon_0=13.5 +ellps=GRS80 +units=ft")
    result = leakmap.score(**inputs)
    assert by_dma(result, "pressure_m") == PRESSURES
    assert "Z was read in feet" in found(result, "assumed_unit").detail.item()


@pytest.mark.parametrize("z", [0, -9999, 9999, -1, 1, -3.4e38])
def test_a_placeholder_z_is_no_elevation(tmp_path, z):
    dma = west(leakmap.score(**saved(hilly(z=z), tmp_path)))
    assert np.isnan(dma.pressure_m)
    assert "no connection has an elevation" in dma.notes


@pytest.mark.parametrize("z", [25, -ELEVATIONS / 20])
def test_a_z_that_is_constant_or_like_a_depth_is_in_doubt(z):
    assert "Its Z lies between" in west(leakmap.score(**hilly(z=z))).notes


@pytest.mark.parametrize("code", [0, -9999, 999, None])
def test_codes_among_the_elevations_are_left_out(code):
    result = leakmap.score(**hilly(elevation_m=changed(at0=code, at1=code)))
    assert by_dma(result, "pressure_m") == PRESSURES


def test_zero_is_an_elevation_at_sea_level():
    assert west(leakmap.score(**hilly(elevation_m=[0, 2] * 30))).pressure_m == 64


@pytest.mark.parametrize("wrong", [200, 45])
def test_one_bad_elevation_moves_neither_pressure(wrong):
    result = leakmap.score(**hilly(elevation_m=changed(at59=wrong)))
    assert (by_dma(result, "pressure_m")["East"], critical(result)["East"]) == (40, 40)
    assert found(result, "bad_value").feature.tolist() == ["60"]


def test_few_elevations_give_a_warning_and_too_few_no_pressure():
    metres = ELEVATIONS.copy()
    metres[:22] = metres[40:45] = np.nan
    result = leakmap.score(**hilly(elevation_m=metres))
    assert by_dma(result, "pressure_m") == approx({"West": np.nan, "East": 40}, nan_ok=True)
    assert "under half of its connections" in west(result).notes
    assert "75 %" in found(result, "few_elevations").detail.item()


@pytest.mark.parametrize(
    ("head", "why"), [(14, "may be a pressure"), (18, "over a tenth of its connections"), (400, "unit or the datum")]
)
def test_a_head_that_cannot_be_right_gives_no_ili(head, why):
    result = leakmap.score(**hilly((head, 70)))
    assert np.isnan(west(result).ili)
    assert why in west(result).why_no_result
    assert found(result, "head_unusable").dma_id.tolist() == ["West"]


def test_pressures_given_as_heads_are_given_away_by_the_higher_dma():
    assert "may be a pressure" in found(leakmap.score(**hilly((50, 28))), "head_doubtful").detail.item()
    inputs = hilly((50, 40))
    inputs["balance"]["pressure_m"] = [None, 40]
    assert "they disagree" in found(leakmap.score(**inputs), "head_doubtful").detail.item()


def test_connections_above_the_head_are_on_the_map():
    result = leakmap.score(**hilly(elevation_m=changed(at0=66, at1=67)))
    assert found(result, "elevation_doubtful").feature.tolist() == ["1", "2"]
    assert "head doubtful" in west(result).notes


def test_polygons_of_one_dma_must_agree_on_its_head():
    inputs = hilly()
    inputs["dmas"]["dma_id"] = "West"
    assert "different heads" in west(leakmap.score(**inputs)).notes


@pytest.mark.parametrize("column", ["top_elev", "elevation", "COTA"])
def test_a_column_without_a_unit_is_proposed_only_where_a_head_needs_it(column):
    inputs = hilly(**{column: ELEVATIONS})
    result = leakmap.score(**inputs)
    assert result.dmas.pressure_m.isna().all()
    assert f'"connections.elevation_m": "{column}"' in " ".join(found(result, "unused_column").remedy)
    assert by_dma(leakmap.score(**inputs, fields={"connections.elevation_m": column}), "pressure_m") == PRESSURES
    assert leakmap.score(**inputs | {"balance": town()["balance"]}).findings.empty


def test_a_bare_head_column_is_only_proposed():
    inputs = hilly(None)
    inputs["dmas"]["Head"] = inputs["balance"]["Head"] = [65, 70]
    result = leakmap.score(**inputs)
    assert result.dmas.pressure_m.isna().all()
    assert set(found(result, "unused_column").input) == {"dmas", "balance"}


def logged(pressure_m, elevation_m):
    loggers = points((300, 0), (1200, 0), pressure_m=pressure_m, elevation_m=elevation_m)
    return leakmap.score(**hilly(None), pressure_points=loggers)


def test_loggers_are_corrected_to_the_mean_elevation():
    """57 + 8 - 15 = 50, and 34 + 36 - 30 = 40."""
    result = logged([57, 34], [8, 36])
    assert by_dma(result, "pressure_m") == PRESSURES
    assert west(result).pressure_source.endswith("corrected to the mean elevation")
    assert result.findings.empty


@pytest.mark.parametrize("elevation", [None, 0, 480])
def test_a_logger_without_a_fitting_elevation_counts_as_read(elevation):
    result = logged([57, 34], [elevation, 36])
    assert by_dma(result, "pressure_m") == approx({"West": 57, "East": 40})
    assert found(result, "elevation_doubtful").dma_id.tolist() == ["West"]


def test_the_sample_without_its_model():
    result = leakmap.score(**sample_inputs() | {"model": None})
    truth = pd.read_csv(SAMPLE / "truth.csv").groupby("dma_id").pressure_m.last()
    assert by_dma(result, "pressure_m") == approx(truth.to_dict(), rel=0.15)
    assert result.findings.empty


def test_giswaters_top_elev():
    path = public("giswater/network.gpkg")
    dmas, connections = (gpd.read_file(path, layer=name) for name in ("dma", "connec"))
    inputs = {"dmas": dmas.assign(head_m=90), "connections": connections}
    assert found(leakmap.score(**inputs), "unused_column").detail.str.contains("top_elev").any()
    result = leakmap.score(**inputs, fields={"connections.elevation_m": "top_elev"})
    mean = connections.groupby(connections.dma_id.astype(str)).top_elev.mean()
    assert [by_dma(result, "pressure_m")[name] for name in "23"] == approx([90 - mean[name] for name in "23"])
