"""GeoParquet, and plain Parquet tables."""

import json
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from pytest import approx

import leakmap
from support import CRS, ROOT, TOWN_ILI, by_dma, refusal, town

CASE = ROOT / "tests/cases/files/geoparquet_message/mains.parquet"


def bare(path, mains, geo=None):
    data = pa.table({"geometry": shapely.to_wkb(mains.geometry.to_numpy())})
    about = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB", **(geo or {})}}}
    pq.write_table(data if geo is None else data.replace_schema_metadata({"geo": json.dumps(about)}), path)
    return path


def test_the_case():
    assert leakmap.score(mains=CASE).dmas.mains_km.sum() == approx(2.001, abs=5e-4)


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_layers_and_a_table(tmp_path, encoding):
    paths = {name: tmp_path / f"{name}.parquet" for name in town()}
    for name in ("dmas", "mains", "connections"):
        town()[name].to_parquet(paths[name], geometry_encoding=encoding, write_covering_bbox=True)
    balance = town()["balance"].astype({"dma_id": "category"}).set_index("dma_id")
    balance.assign(pressure_m=[Decimal("50.00"), Decimal("40.00")]).to_parquet(paths["balance"])
    assert by_dma(leakmap.score(**paths), "ili") == TOWN_ILI


def test_a_crs_that_is_left_out_is_degrees(tmp_path):
    path = bare(tmp_path / "a.parquet", town()["mains"].to_crs(4326), {})
    assert leakmap.score(mains=path).dmas.mains_km.sum() == approx(1.3, rel=1e-5)


@pytest.mark.parametrize("geo", [{"crs": None}, None])
def test_a_crs_of_null_or_bare_wkb_has_none(tmp_path, geo):
    path = bare(tmp_path / "a.parquet", town()["mains"], geo)
    assert "states no CRS" in refusal(mains=path)
    assert leakmap.score(mains=path, crs={"mains": CRS}).dmas.mains_km.sum() == approx(1.3)


def test_coordinates_in_columns(tmp_path):
    pd.DataFrame(town()["connections"].get_coordinates()).to_parquet(tmp_path / "a.parquet")
    assert by_dma(leakmap.score(**town(connections=tmp_path / "a.parquet")), "ili") == TOWN_ILI


def test_refusals(tmp_path):
    assert "subset= cannot filter a Parquet file" in refusal(mains=f"{CASE}|subset=id = 'P1'")
    (tmp_path / "cut.parquet").write_bytes(CASE.read_bytes()[:-100])
    assert "cut.parquet: it cannot be read" in refusal(mains=tmp_path / "cut.parquet")
