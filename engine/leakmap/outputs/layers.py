"""A frame as one layer of a GeoPackage."""

import sqlite3
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely

from leakmap.cores import on_both_cores
from leakmap.inputs.files.gdal_names import gdal_name
from leakmap.outputs.feed import Feed

_GEOMETRY_TYPES = {
    "dmas": "MultiPolygon",
    "mains": "LineString",
    "segments": "LineString",
    "hotspots": "MultiLineString",
    "renewal": "MultiLineString",
    "inlets": "Point",
    "nodes": "Point",
    "failures": "Point",
    "findings": "Point",
}
_DAYS = ("period_start", "period_end", "date", "install_date", "last_failure", "cutoff")
_DAYS_COMPARED = ("annual_start", "annual_end", "as_of", "since", "earlier_start", "earlier_end")
_DAYS_OF_NIGHTS = ("night_date", "running_burst_since", "mended_burst_on", "burst_start", "burst_end")


def height(name: str) -> tuple[int, bool]:
    """QGIS stacks a file's layers in the order that they were written, the first on top."""
    kind = _GEOMETRY_TYPES.get(name, "").removeprefix("Multi")
    return ("Point", "LineString", "Polygon", "").index(kind), name in ("mains", "segments", "nodes")


def write_layer(draft: Path, name: str, frame: pd.DataFrame, feed: Feed, rows: int | None = None) -> None:
    """With all its rows, or the first few. Its columns' types are those of all."""
    options: dict[str, Any] = {"layer": name, "driver": "GPKG", "dataset_options": {"VERSION": "1.2"}}  # for old QGIS
    columns = {column: values[:rows] for column, values in columns_of(frame).items()}
    if isinstance(frame, gpd.GeoDataFrame):
        columns["geom"] = pa.array(on_both_cores(shapely.to_wkb, frame.geometry.to_numpy()[:rows]), pa.binary())
        crs = frame.crs and (":".join(frame.crs.to_authority(min_confidence=100) or ()) or frame.crs.to_wkt())
        options |= {"geometry_name": "geom", "geometry_type": _GEOMETRY_TYPES[name], "crs": crs}
    with feed.writing():
        pyogrio.write_arrow(feed.of(pa.table(columns)), gdal_name(draft), **options)


def columns_of(frame: pd.DataFrame) -> dict[str, pa.Array]:
    return {str(name): _column(values) for name, values in frame.items() if name != "geometry"}


def open_draft(draft: Path) -> sqlite3.Connection:
    """A draft need not outlast a crash. It reaches the disk once, when it is published."""
    db = sqlite3.connect(draft)
    db.executescript("PRAGMA synchronous=OFF; PRAGMA journal_mode=MEMORY; PRAGMA secure_delete=OFF")
    return db


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _column(values: pd.Series) -> pa.Array:
    if values.dtype == float:  # most are, and Arrow is slow to look over a series
        return pa.array(values.to_numpy(), from_pandas=True)
    if values.name in (*_DAYS, *_DAYS_COMPARED, *_DAYS_OF_NIGHTS) and values.dtype == "datetime64[s]":
        return pa.array(values).cast(pa.date32())
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        column = pa.nulls(0)
    plain = (
        pa.types.is_floating,
        pa.types.is_signed_integer,
        pa.types.is_boolean,
        pa.types.is_binary,
        pa.types.is_date,
        pa.types.is_timestamp,
    )
    if any(test(column.type) for test in plain) or pa.types.is_large_string(column.type):
        return column
    return pa.array(values.astype(object).map(str, na_action="ignore"), pa.string(), from_pandas=True)
