"""Elevations from a raster: a plane that can be worked out by hand, and the sample's own hills."""

import numpy as np
import processing
import pytest
from helpers import TRUTH, Log, by_dma, sample, source
from osgeo import gdal, osr
from pytest import approx
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)

X, Y = 512_000, 5_786_000
gdal.UseExceptions()


def raster(path, rows, kind=gdal.GDT_Float32, west=X):
    """Cells of 100 m, east and south of X, Y."""
    rows = np.array(rows, dtype=np.float32)
    data = gdal.GetDriverByName("GTiff").Create(str(path), *rows.shape[::-1], 1, kind)
    data.SetGeoTransform((west, 100, 0, Y, 0, -100))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32630)
    data.SetProjection(crs.ExportToWkt())
    data.GetRasterBand(1).WriteRaster(0, 0, *rows.shape[::-1], rows.tobytes(), buf_type=gdal.GDT_Float32)
    data.GetRasterBand(1).SetNoDataValue(77)
    data.FlushCache()
    return str(path)


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=y&crs=EPSG:32630", path.stem, "delimitedtext")


@pytest.fixture
def street(tmp_path):
    """Five connections, one to a cell, and a head of 60 m. Their own elevations give way to the raster."""
    (tmp_path / "balance.csv").write_text("dma_id,mains_km,real_losses_m3,head_m\nA,1,900,60\n")
    homes = table(tmp_path / "homes.csv", "x,y,elevation_m", [(X + 50 + 100 * i, Y - 50, 5) for i in range(5)])
    return {"CONNECTIONS": homes, "BALANCE": str(tmp_path / "balance.csv")}


def pressure(result):
    return by_dma(result["OUTPUT_DMAS"], "pressure_m")["A"]


def test_no_data_and_points_beyond_the_raster_are_left_out(score, street, tmp_path):
    log, terrain = Log(), raster(tmp_path / "dem_ft.tif", [[10, 20, 77, 30]])
    assert pressure(score(log, **street, TERRAIN=terrain)) == approx(60 - 20)
    assert any("a height at 3 of 5" in line for line in log.lines)
    assert pressure(score(**street, TERRAIN=terrain, TERRAIN_UNIT=1)) == approx(60 - 20 * 0.3048)


def test_the_users_own_no_data_and_selection_count(score, street, tmp_path, project):
    terrain = QgsRasterLayer(raster(tmp_path / "dem.tif", [[10, 20, 44, 30, 50]]), "dem")
    terrain.dataProvider().setUserNoDataValue(1, [QgsRasterRange(44, 44)])
    homes = project.addMapLayer(street["CONNECTIONS"])
    homes.selectByExpression(f"x < {X + 400}")
    chosen = QgsProcessingFeatureSourceDefinition(homes.id(), True)
    assert pressure(score(**street | {"CONNECTIONS": chosen}, TERRAIN=terrain)) == approx(40)


def test_loggers_take_the_terrain_unless_they_have_an_elevation(score, street, tmp_path):
    street["TERRAIN"] = raster(tmp_path / "dem.tif", [[10, 20, 30, 40, 50]])
    bare = table(tmp_path / "bare.csv", "x,y,pressure_m", [(X + 50, Y - 50, 55)])
    surveyed = table(tmp_path / "surveyed.csv", "x,y,pressure_m,Cota (m)", [(X + 50, Y - 50, 55, 8)])
    assert pressure(score(**street, PRESSURE_POINTS=bare)) == approx(55 + 10 - 30)
    assert pressure(score(**street, PRESSURE_POINTS=surveyed)) == approx(55 + 8 - 30)


def test_what_cannot_give_elevations_is_refused(score, street, tmp_path):
    terrain = raster(tmp_path / "dem.tif", [[10] * 5])
    for changes, why in (
        ({"TERRAIN": raster(tmp_path / "far.tif", [[10]], west=X + 9000)}, "no height at any"),
        ({"TERRAIN": raster(tmp_path / "shade.tif", [[10] * 5], gdal.GDT_Byte)}, "hillshade"),
        ({"CONNECTIONS": str(tmp_path / "homes.csv")}, "that QGIS can draw"),
        ({"CONNECTIONS": source("connections").partition("|")[0]}, "several layers"),
        ({"CONNECTIONS_ELEVATION_M": "elevation_m"}, "not both"),
    ):
        with pytest.raises(QgsProcessingException, match=why):
            score(**street | {"TERRAIN": terrain} | changes)


def test_the_sample_with_a_raster_in_degrees_and_no_model(score, tmp_path):
    grid, terrain = str(tmp_path / "grid.tif"), str(tmp_path / "terrain.tif")
    area = {"outputBounds": (X - 2500, Y + 2500, X + 2500, Y - 2500), "width": 200, "height": 200}
    path = source("connections").partition("|")[0]
    gdal.Grid(grid, path, layers=["connections"], zfield="elevation_m", algorithm="nearest", **area)
    gdal.Warp(terrain, grid, dstSRS="EPSG:4326", dstNodata=-32768)
    bare = {"INPUT": source("connections"), "COLUMN": ["elevation_m"], "OUTPUT": "memory:"}
    connections = processing.run("native:deletecolumn", bare)["OUTPUT"]
    result = score(**sample() | {"MODEL": None, "CONNECTIONS": connections, "TERRAIN": terrain})
    truth = {name: float(row["pressure_m"]) for name, row in TRUTH.items()}
    assert by_dma(result["OUTPUT_DMAS"], "pressure_m") == approx(truth, rel=0.15)
