"""GeoParquet and plain Parquet tables. The GDAL that comes with pyogrio reads neither."""

import json
from typing import Any

import geopandas as gpd
import pyarrow as pa
import pyarrow.parquet as pq

from leakmap import limits
from leakmap.arrays import Shapes
from leakmap.errors import refusal
from leakmap.inputs.files import wkb
from leakmap.inputs.files.crs import WGS84
from leakmap.inputs.files.source import Source
from leakmap.shapes import POINTS

SUFFIXES = (".parquet", ".geoparquet", ".parq")
_BARE_WKB = ("geometry", "geom", "wkb_geometry", "shape")


def read_parquet(source: Source, dimension: int | None) -> tuple[pa.Table, Shapes | None, Any]:
    if source.subset:
        raise refusal(source.label, "subset= cannot filter a Parquet file.", "Filter it in QGIS, or delete the rows.")
    with pq.ParquetFile(source.path) as file:
        limits.check(source.label, file.metadata.num_rows, limits.FEATURES, "features")
        shapes, data = _geometry_columns(file), file.read()
    names = [name for name in data.column_names if name not in shapes and not name.startswith("__index_level_")]
    attributes = data.select(names)
    for index, name in enumerate(names):
        attributes = attributes.set_column(index, name, data[name].cast(_plain(data[name].type)))
    if not shapes or dimension is None:
        return attributes, None, None
    name, about = next(iter(shapes.items()))
    geometry: Shapes | None
    if str(about.get("encoding", "WKB")).upper() != "WKB":
        geometry = gpd.read_parquet(source.path, columns=[name]).geometry.to_numpy()
    else:
        column = data[name].cast(pa.large_binary())
        geometry = wkb.point_coordinates(column) if dimension == POINTS else None
        geometry = wkb.straight_geometries(column) if geometry is None else geometry
    if geometry is None:
        raise refusal(source.label, "it holds curves, which GeoParquet does not allow.", "Save it as a GeoPackage.")
    return attributes, geometry, about.get("crs", WGS84)  # a CRS of null is unknown, but one left out is degrees


def _geometry_columns(file: pq.ParquetFile) -> dict[str, dict[str, Any]]:
    """The encoding and CRS of each, the main one first: by GeoParquet, else by Parquet's own types, else by name."""
    metadata = file.metadata.metadata or {}
    if b"geo" in metadata:
        try:
            geo = json.loads(metadata[b"geo"])
            return {name: dict(geo["columns"][name]) for name in (geo["primary_column"], *geo["columns"])}
        except (KeyError, TypeError):
            raise ValueError("its GeoParquet metadata names no geometry column") from None
    columns: dict[str, dict[str, Any]] = {}
    for column in file.schema:
        logical = json.loads(column.logical_type.to_json())
        if logical["Type"] in ("Geometry", "Geography"):
            columns[column.name] = {"crs": _typed_crs(logical.get("crs"), metadata)}
        elif logical["Type"] == "None" and column.physical_type == "BYTE_ARRAY" and column.path.lower() in _BARE_WKB:
            columns[column.name] = {"crs": None}
    return columns


def _typed_crs(crs: Any, metadata: dict[bytes, bytes]) -> Any:
    scheme, _, key = str(crs).partition(":")
    if scheme == "projjson":
        return metadata.get(key.encode(), b"").decode() or None
    if scheme == "srid":
        return None if key == "0" else f"EPSG:{key}"
    return crs or WGS84


def _plain(kind: pa.DataType) -> pa.DataType:
    """The type that GDAL would give such a column."""
    if pa.types.is_dictionary(kind):
        return _plain(kind.value_type)
    if pa.types.is_decimal(kind):
        return pa.int64() if kind.scale == 0 and kind.precision <= 18 else pa.float64()
    return kind
