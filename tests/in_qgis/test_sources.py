"""What the user sees in QGIS is what is scored."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from helpers import ROOT, SAMPLE, TRUE_CONNECTIONS, TRUE_ILI, by_dma, missing, public, sample, source
from pytest import approx
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayer,
    QgsVectorLayerExporter,
    QgsVectorLayerJoinInfo,
)
from qgis.PyQt.QtCore import QVariant


@pytest.fixture
def connections(project, tmp_path):
    shutil.copy(SAMPLE / "town.gpkg", tmp_path)
    return project.addMapLayer(QgsVectorLayer(f"{tmp_path / 'town.gpkg'}|layername=connections", "Customer meters"))


def memory(definition, *rows):
    layer = QgsVectorLayer(definition, "=scratch; $(layer)", "memory")
    for geometry, *attributes in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(attributes)
        feature.setGeometry(QgsGeometry.fromWkt(geometry))
        layer.dataProvider().addFeature(feature)
    return layer


def counted(score, layer, **parameters):
    return sum(by_dma(score(CONNECTIONS=layer, **parameters)["OUTPUT_DMAS"], "connections").values())


def test_a_filter_a_selection_and_unsaved_edits(score, connections):
    connections.setSubsetString("fid <= 10 AND 'a|b' <> 'it''s'")
    assert counted(score, connections) == 10
    connections.selectByIds([1, 2, 3])
    assert counted(score, QgsProcessingFeatureSourceDefinition(connections.id(), True)) == 3
    connections.setSubsetString("")
    connections.startEditing()
    connections.deleteFeatures([1, 2])
    assert counted(score, connections) == sum(TRUE_CONNECTIONS.values()) - 2
    connections.rollBack()


def test_a_virtual_field_and_a_join(score, connections, project):
    connections.setSubsetString("fid <= 10")
    flats = project.addMapLayer(memory("None?field=key:integer&field=flats:integer", ("", 1, 30)))
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(flats)
    join.setJoinFieldName("key")
    join.setTargetFieldName("fid")
    join.setPrefix("")
    connections.addJoin(join)
    assert counted(score, connections, CONNECTIONS_COUNT="flats") == 39
    connections.addExpressionField("2", QgsField("--two = it's", QVariant.Int))
    assert counted(score, connections, CONNECTIONS_COUNT="--two = it's") == 20


def test_a_crs_set_by_the_user(score, connections):
    connections.setCrs(QgsCoordinateReferenceSystem("EPSG:32631"))
    with pytest.raises(QgsProcessingException, match=r"Customer meters.*overlap|overlap.*Customer meters"):
        score(DMAS=source("dmas"), CONNECTIONS=connections)


def test_scratch_layers_with_curves_and_invalid_polygons(score):
    dmas = memory(
        "Polygon?crs=EPSG:3008&field=fid:string",
        ("POLYGON((150000 6e6, 150900 6000900, 150900 6e6, 150000 6000900, 150000 6e6))", "A"),
    )
    mains = memory(
        "CompoundCurve?crs=EPSG:3008",
        ("COMPOUNDCURVE(CIRCULARSTRING(150010 6000450, 150060 6000500, 150110 6000450))",),
    )
    result = score(DMAS=dmas, MAINS=mains)
    assert by_dma(result["OUTPUT_DMAS"], "mains_km") == approx({"A": 0.15708}, rel=1e-3)
    assert by_dma(result["OUTPUT_FINDINGS"], "kind") == {"A": "invalid_polygon"}


def test_a_table_loaded_as_delimited_text_is_read_from_its_file(score, tmp_path):
    path = tmp_path / "a table.csv"
    path.write_text("dma_id;real_losses_m3\n007;1.234\n008;2.345,5")
    table = QgsVectorLayer(f"{path.as_uri()}?type=csv&delimiter=;&geomType=none", "table", "delimitedtext")
    assert by_dma(score(BALANCE=table)["OUTPUT_DMAS"], "real_losses_m3") == {"007": 1234, "008": 2345.5}


@pytest.mark.parametrize("case", ["kml_folders_by_material/net.kml", "geoparquet_message/mains.parquet"])
def test_a_path_goes_to_the_engine_whole(score, case):
    result = score(MAINS=str(ROOT / "tests/cases/files" / case))
    assert sum(by_dma(result["OUTPUT_DMAS"], "mains_km").values()) == approx(2.001, abs=5e-4)


def test_an_exported_layers_file_is_still_an_input(score, connections, tmp_path):
    connections.selectByIds([1])
    with pytest.raises(QgsProcessingException, match="one of the inputs"):
        score(
            CONNECTIONS=QgsProcessingFeatureSourceDefinition(connections.id(), True), OUTPUT=str(tmp_path / "town.gpkg")
        )


@pytest.fixture
def postgis():
    """A server of our own on loopback. PostgreSQL will not run as root."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
    if not programs or not list(Path("/usr/share/postgresql").glob("*/extension/postgis*")):
        missing("PostGIS")
    user = {"user": "postgres"} if os.geteuid() == 0 else {}
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            subprocess.run([programs / program, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL, **user)

        if user:
            shutil.chown(folder, "postgres")
        run("initdb", "-D", "data", "-U", "leakmap", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            run(
                "psql",
                "-h",
                "127.0.0.1",
                "-p",
                str(port),
                "-U",
                "leakmap",
                "-c",
                "CREATE EXTENSION postgis",
                "postgres",
            )
            yield f"dbname='postgres' host=127.0.0.1 port={port} user='leakmap'"
        finally:
            run("pg_ctl", "stop", "-D", "data", "-m", "immediate")


def test_postgis(score, postgis):
    layers = {}
    for name in ("dmas", "mains", "connections", "failures", "balance"):
        original = QgsVectorLayer(sample()[name.upper()])
        uri = f'{postgis} table="public"."{name}"' + (" (geom)" if original.isSpatial() else "")
        status, message = QgsVectorLayerExporter.exportLayer(original, uri, "postgres", original.crs())
        assert not status, message
        layers[name.upper()] = QgsVectorLayer(uri, name, "postgres")
    assert by_dma(score(**sample() | layers)["OUTPUT_DMAS"], "ili") == TRUE_ILI
    layers["DMAS"].setSubsetString("dma_id = 'Fernlea'")
    assert list(by_dma(score(DMAS=layers["DMAS"])["OUTPUT_DMAS"], "ili")) == ["Fernlea"]


@pytest.mark.parametrize("own_column", [True, False])
def test_giswater(score, own_column):
    path = public("giswater/network.gpkg")
    mains, connections = (QgsVectorLayer(f"{path}|layername={name}|subset=state=1") for name in ("arc", "connec"))
    if not own_column:
        connections = connections.materialize(QgsFeatureRequest())
        connections.dataProvider().deleteAttributes([connections.fields().indexOf("dma_id")])
        connections.updateFields()
    dmas = score(
        DMAS=f"{path}|layername=dma", MAINS=mains, CONNECTIONS=connections, BALANCE=public("giswater/balance.csv")
    )["OUTPUT_DMAS"]
    for column, expected in (("mains_km", [7.006, 4.819]), ("connections", [279, 194]), ("ili", [2.06, 2.45])):
        assert [by_dma(dmas, column)[name] for name in "23"] == approx(expected, rel=0.003)


def test_kitchener(score):
    files = {"DMAS": "zones.geojson", "MODEL": "model.inp", "CONNECTIONS": "connections.csv"}
    inputs = {name: public(f"kitchener/{file}") for name, file in files.items()}
    dmas = score(**inputs, DMAS_DMA_ID="polygon_id", MODEL_CRS="EPSG:26917")["OUTPUT_DMAS"]
    assert list(by_dma(dmas, "mains_km").values()) == approx([3.374, 1.181, 1.675, 7.523, 6.836], rel=0.002)
    assert list(by_dma(dmas, "connections").values()) == [440, 178, 234, 1125, 1047]
    assert list(by_dma(dmas, "pressure_m").values()) == approx([30.45, 23.72, 20.13, 30.87, 24.98], rel=0.002)


def test_sige(score):
    path = public("sige/network.gpkg")
    result = score(
        MAINS=f"{path}|layername=pipes", FAILURES=f"{path}|layername=leaks", FAILURES_DATE="detection_date", SNAP_M=5
    )
    assert sum(main["failures"] for main in QgsVectorLayer(result["OUTPUT_MAINS"]).getFeatures()) == 209
