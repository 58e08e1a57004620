"""The GIS formats, and sources as QGIS writes them."""

import math
import struct
import zipfile

import geopandas as gpd
import pyarrow as pa
import pyogrio
import pytest
from pytest import approx

import leakmap
from leakmap import limits
from support import CRS, TOWN_ILI, X0, Y0, by_dma, found, lines, refusal, town, two_dmas

LAYERS = ("dmas", "mains", "connections")


@pytest.mark.parametrize(
    ("suffix", "driver"),
    [(".gpkg", "GPKG"), (".shp", None), (".geojson", None), (".gdb", "OpenFileGDB"), (".fgb", None)],
)
def test_formats(tmp_path, suffix, driver):
    paths = {name: tmp_path / f"{name} é{suffix}" for name in LAYERS}
    for name, path in paths.items():
        town()[name].to_file(path, driver=driver, layer=None if suffix == ".shp" else name)
    assert by_dma(leakmap.score(**town(**paths)), "ili") == TOWN_ILI


def test_zipped_shapefiles(tmp_path, monkeypatch):
    for name in LAYERS:
        town()[name].to_file(tmp_path / f"{name}.shp")
    for archive_name, pattern in (("all.zip", "[dmc]*.???"), ("one.zip", "dmas.*")):
        with zipfile.ZipFile(tmp_path / archive_name, "w") as archive:
            for file in tmp_path.glob(pattern):
                archive.write(file, f"export/{file.name}")
    everything = tmp_path / "all.zip"
    sources = {
        "dmas": tmp_path / "one.zip",
        "mains": f"{everything}|layername=mains",
        "connections": f"/vsizip/{everything}/export/connections.shp",
    }
    assert by_dma(leakmap.score(**town(**sources)), "ili") == TOWN_ILI
    assert "export/mains.shp" in refusal(mains=everything)
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 100)
    assert "bytes unpacked" in refusal(dmas=tmp_path / "one.zip")


@pytest.mark.parametrize(
    ("name", "written", "stated"),
    [("Bignières", "cp1252", None), ("Łódź", "cp1250", "cp1250"), ("Łódź", "utf-8", None)],
)
def test_a_shapefile_that_does_not_state_its_code_page(tmp_path, name, written, stated):
    two_dmas((name, "East")).to_file(tmp_path / "dmas.shp", encoding=written)
    (tmp_path / "dmas.cpg").unlink()
    assert name in set(leakmap.score(dmas=tmp_path / "dmas.shp", encoding=stated).dmas.dma_id)


def test_layer_names_and_filters(tmp_path):
    path = tmp_path / "net.gpkg"
    lines([(0, 0), (100, 0)], [(0, 9), (900, 9)], state=["a|b", "it's"]).to_file(path, layer="arc")
    two_dmas().to_file(path, layer="zones")
    assert leakmap.score(mains=path, dmas=path).dmas.mains_km.sum() == approx(1)
    for subset, expected in (
        ("state = 'a' || '|b'", 0.1),
        ("\"state\" = 'it''s'", 0.9),
        ("SELECT * FROM arc WHERE fid = 1", 0.1),
    ):
        assert leakmap.score(mains=f"{path}|layername=arc|subset={subset}").dmas.mains_km[0] == approx(expected)
    assert "the filter nope = 1 failed" in refusal(mains=f"{path}|layername=arc|subset=nope = 1")
    assert 'no layer "pipes". Choose from "arc", "zones"' in refusal(mains=f"{path}|layername=pipes")
    lines([(0, 0), (5, 0)]).to_file(path, layer="link")
    assert "not clear which layer" in refusal(mains=path)


def test_curves(tmp_path):
    half_circle = struct.pack("<BII6d", 1, 8, 3, X0 + 100, Y0, X0 + 200, Y0 + 100, X0 + 300, Y0)
    data = pa.table({"id": ["arc"], "geom": [half_circle]})
    pyogrio.write_arrow(data, tmp_path / "a.gpkg", geometry_name="geom", geometry_type="Unknown", crs=CRS)
    assert leakmap.score(mains=tmp_path / "a.gpkg").mains.length_m.tolist() == approx([100 * math.pi], rel=5e-4)


def test_geojson_with_projected_coordinates_is_refused(tmp_path):
    (tmp_path / "mains.geojson").write_text(town()["mains"].set_crs(None, allow_override=True).to_json())
    assert "is in degrees, but its coordinates are not" in refusal(mains=tmp_path / "mains.geojson")


def test_findings_name_the_file_layer_and_feature(tmp_path):
    gpd.GeoDataFrame(geometry=[town()["mains"].geometry[0], None], crs=CRS).to_file(
        tmp_path / "net.gpkg", layer="pipes"
    )
    two_dmas().to_file(tmp_path / "net.gpkg", layer="zones")
    result = leakmap.score(mains=f"{tmp_path / 'net.gpkg'}|layername=pipes")
    assert found(result, "no_geometry").place.tolist() == ['net.gpkg, layer "pipes", feature 2']


def test_unreadable_sources(tmp_path, monkeypatch):
    assert "no such file" in refusal(mains=tmp_path / "gone.gpkg")
    assert "reads files only" in refusal(mains="PG:dbname=water")
    (tmp_path / "junk.gpkg").write_text("junk")
    assert "junk.gpkg: it cannot be read" in refusal(mains=tmp_path / "junk.gpkg")
    town()["connections"].to_file(tmp_path / "points.shp")
    monkeypatch.setattr(limits, "FEATURES", 59)
    assert "60 features is over the limit" in refusal(connections=tmp_path / "points.shp")


@pytest.mark.parametrize("suffix", [".shp", ".dbf"])
def test_a_shapefile_that_was_cut_short_is_refused(tmp_path, suffix):
    town()["connections"].to_file(tmp_path / "points.shp")
    part = tmp_path / f"points{suffix}"
    part.write_bytes(part.read_bytes()[:-300])
    assert "points.shp" in refusal(connections=tmp_path / "points.shp")
