"""GeoPackage, Shapefile, GeoJSON, File Geodatabase and whatever else GDAL reads from a local file."""

import re
import warnings
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from leakmap import limits
from leakmap.arrays import Shapes
from leakmap.errors import InputError, listing, refusal
from leakmap.inputs.cells.words import squash
from leakmap.inputs.columns.headers import roles_in
from leakmap.inputs.files import wkb
from leakmap.inputs.files.source import Source, archive_members
from leakmap.inputs.files.text import decode_legacy, report_legacy
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.quantities import ID_COLUMNS
from leakmap.settings import Reading

_DIMENSIONS = {"point": 0, "line": 1, "curve": 1, "polygon": 2, "surface": 2}
_RESULT_LAYERS = {"zones": "dmas", "meters": "inlets"}
"""The layer of one of LeakMap's own results that serves as an input."""
_NOT_REPEATED = ("connections", "private_pipes")
_EXACT_TYPES = {
    pa.int16(): pd.Int16Dtype(),
    pa.int32(): pd.Int32Dtype(),
    pa.int64(): pd.Int64Dtype(),
    pa.bool_(): pd.BooleanDtype(),
    pa.date32(): pd.ArrowDtype(pa.date32()),
}


def read_gis(
    source: Source, reading: Reading, journal: Journal, dimension: int | None
) -> tuple[Table, Shapes | None, Any]:
    """A layer's attributes, its geometries if it has any and `dimension` asks for them, and its CRS."""
    label = source.label
    try:
        with warnings.catch_warnings(action="ignore"):
            path = _gdal_path(source)
            layer, only = _choose_layer(path, source, reading, dimension)
            label = label if only else f'{label}, layer "{layer}"'
            info = pyogrio.read_info(path, layer=layer, encoding=_encoding(source, reading))
            limits.check(label, 0 if source.subset else info["features"], limits.FEATURES, "features")
            options = _options(layer, info, source, reading)
            table, geometry, crs = _read(path, options, reading, journal, label, dimension)
    except InputError:
        raise
    except (DataSourceError, DataLayerError, ValueError, OSError, pa.ArrowException) as error:
        cause = re.sub(r"; It might help.*", "", str(error), flags=re.DOTALL).rstrip(".")
        if source.subset and isinstance(error, DataLayerError | ValueError | OSError):
            raise refusal(
                label, f"the filter {source.subset} failed: {cause}.", "Check its column names and quotes."
            ) from None
        raise refusal(label, f"it cannot be read as a GIS layer: {cause}.", "Check that it opens in QGIS.") from None
    if not source.subset and len(table) < info["features"]:
        raise refusal(
            label, f"only {len(table):,} of its {info['features']:,} features can be read.", "Save the layer again."
        )
    if source.geometry_type and geometry is not None:
        dimensions = shapely.get_dimensions(geometry) if geometry.ndim == 1 else np.zeros(len(geometry))
        keep = dimensions == _dimension(source.geometry_type)
        table.frame, table.rows, geometry = table.frame[keep].reset_index(drop=True), table.rows[keep], geometry[keep]
    return table, geometry, crs


def _dimension(type_name: str | None) -> int | None:
    return next((number for word, number in _DIMENSIONS.items() if word in (type_name or "").lower()), None)


def _encoding(source: Source, reading: Reading) -> str | None:
    """Only a shapefile can be in a legacy code page."""
    return reading.encoding if source.path.suffix.lower() in (".shp", ".dbf", ".zip") else None


def _gdal_path(source: Source) -> str:
    if source.path.suffix.lower() == ".shp":
        with source.path.open("rb") as file:  # GDAL would give the missing features no geometry, and carry on
            if 2 * int.from_bytes(file.read(28)[24:]) > source.path.stat().st_size:
                raise refusal(source.label, "the file is shorter than its header says.", "Copy or save it again.")
    if source.path.suffix.lower() != ".zip":
        return str(source.path.resolve())
    names = [name for name in archive_members(source.path, limits.ARCHIVE_BYTES) if "__MACOSX" not in name]
    sets = sorted({found[0] for name in names if (found := re.match(r"(?i).+?\.(shp$|gpkg$|geojson$|gdb(?=/))", name))})
    if source.member:
        sets = [source.member]
    elif len(sets) > 1 and source.layer is not None:
        sets = [name for name in sets if PurePosixPath(name).stem == source.layer] or sets
    if len(sets) != 1:
        advice = f"Choose from {listing(sets)} with {source.label}/NAME." if sets else "Unpack it, and name the file."
        raise refusal(source.label, f"the archive holds {len(sets)} GIS data sets. {advice}")
    return f"/vsizip/{{{source.path.resolve().as_posix()}}}/{sets[0]}"


def _choose_layer(path: str, source: Source, reading: Reading, dimension: int | None) -> tuple[str, bool]:
    """The layer asked for; else the only one, the one named as the input, or the only one of the right kind."""
    layers = {name: kind for name, kind in pyogrio.list_layers(path) if name != "layer_styles"}
    if source.layer is not None:
        fitting = [
            name for i, name in enumerate(layers) if source.layer == i or str(source.layer).lower() == name.lower()
        ]
    elif len(layers) == 1:
        fitting = list(layers)
    else:
        fitting = [name for name in layers if name.lower() == reading.name]
        fitting = fitting or [name for name in layers if name == _RESULT_LAYERS.get(reading.name)]
        fitting = fitting or [
            name for name, kind in layers.items() if _dimension(kind) == dimension or kind == "Unknown"
        ]
    if len(fitting) != 1:
        cause = f"it is not clear which layer holds the {reading.name}"
        cause = cause if source.layer is None else f'there is no layer "{source.layer}"'
        raise refusal(
            source.label, f"{cause}.", f"Choose from {listing(layers, 30)} with {source.label}|layername=NAME."
        )
    return fitting[0], len(layers) == 1


def _options(layer: str, info: dict[str, Any], source: Source, reading: Reading) -> dict[str, Any]:
    is_query = bool(source.subset and re.match(r"(?i)\s*select\s", source.subset))
    rows = {"sql": source.subset} if is_query else {"layer": layer, "where": source.subset}
    return rows | {
        "columns": _needed_columns(info, source, reading),
        "encoding": _encoding(source, reading),
        "return_fids": True,
    }


def _read(
    path: str, options: dict[str, Any], reading: Reading, journal: Journal, label: str, dimension: int | None
) -> tuple[Table, Shapes | None, Any]:
    # As text, a date and time keeps the day that was written; typed, GDAL moves mixed time zones to UTC.
    meta, data = pyogrio.read_arrow(path, datetime_as_string=reading.name != "mains", **options)
    limits.check(label, len(data), limits.FEATURES, "features")
    fids = data.column(0).to_numpy()
    geometry = None
    if meta["geometry_type"]:
        column, data = data.column(-1), data.remove_column(data.num_columns - 1)
        if dimension is not None:
            geometry = _geometries(column, dimension, path, options)
    # A GeoPackage's key column is an attribute to its users, and may be the id that they name.
    if (
        data.column_names[0] in ("fid", "OGC_FID", "leakmap_fid", "", *data.column_names[1:])
        and "fid" not in reading.fields.values()
    ):
        data = data.remove_column(0)
    data = data.replace_schema_metadata()
    try:
        data.validate(full=True)
    except pa.ArrowInvalid:
        data = pa.table([_from_legacy(column) for column in data.columns], names=data.column_names)
        report_legacy(label, reading, journal)
    frame = data.to_pandas(types_mapper=_EXACT_TYPES.get).reindex(range(len(fids)))
    return Table(reading, journal, label, frame, fids, "feature"), geometry, meta["crs"]


def _geometries(column: pa.ChunkedArray, dimension: int, path: str, options: dict[str, Any]) -> Shapes:
    if dimension == 0 and (xy := wkb.point_coordinates(column)) is not None:
        return xy
    if (geometry := wkb.straight_geometries(column)) is not None:
        return geometry
    # GDAL's row-by-row reader turns curves into short straight lines.
    return np.asarray(shapely.from_wkb(pyogrio.raw.read(path, **options)[2], on_invalid="fix"))


def _needed_columns(info: dict[str, Any], source: Source, reading: Reading) -> list[str] | None:
    """None for all: those that a result repeats, a filter may use, or a refusal would list."""
    names, stated = list(info["fields"]), set(filter(None, reading.fields.values()))
    if reading.name not in _NOT_REPEATED or source.subset or not info["geometry_type"] or not stated <= set(names):
        return None
    return [
        name
        for name in names
        if name in stated or roles_in([name], reading) or squash(name) in ID_COLUMNS[reading.name]
    ]


def _from_legacy(column: pa.ChunkedArray) -> Any:
    if not pa.types.is_string(column.type):
        return column
    return pa.array(
        [cell and decode_legacy(cell) if cell != b"" else "" for cell in column.cast(pa.binary()).to_pylist()],
        pa.string(),
    )
