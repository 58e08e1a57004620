"""A layer of a local file: GeoPackage, Shapefile, GeoJSON and whatever else GDAL reads, and KML and Parquet."""

import re
import warnings
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from leakmap import limits
from leakmap.arrays import Ints, Shapes
from leakmap.errors import InputError, listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.words import squash
from leakmap.inputs.columns.headers import roles_in
from leakmap.inputs.files import geojson, kml, parquet, wkb
from leakmap.inputs.files.crs import WGS84
from leakmap.inputs.files.gdal_names import gdal_name
from leakmap.inputs.files.layer_choice import choose_layer, dimension_of, report_passed_over
from leakmap.inputs.files.offline import offline
from leakmap.inputs.files.pages import sign_of_paging
from leakmap.inputs.files.source import Source, archive_members
from leakmap.inputs.files.text import decode_legacy, report_legacy
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.quantities import ID_COLUMNS
from leakmap.settings import Reading

_NOT_REPEATED = ("connections", "private_pipes")
_LARGE = 50_000
_SAMPLE = 1_000
_UNPACKED_ONLY = r"(?i)\.(kml|kmz|fgb|gml|tab|mif|dxf|sqlite|parquet)$"
_UNREADABLE = (
    DataSourceError,
    DataLayerError,
    ValueError,
    OSError,
    pa.ArrowException,
    shapely.errors.GEOSException,
    zipfile.BadZipFile,
    zlib.error,
)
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
    suffix = source.path.suffix.lower()
    geometry: Shapes | None
    try:
        with warnings.catch_warnings(action="ignore"), offline():
            if suffix in parquet.SUFFIXES:
                data, geometry, crs = parquet.read_parquet(source, dimension)
                table = _table(data, np.arange(1, len(data) + 1), "row", source.label, reading, journal)
            elif suffix in kml.SUFFIXES and not source.subset and not isinstance(source.layer, int):
                data, geometry, rows = kml.read_kml(source, reading.name, dimension, journal)
                table, crs = _table(data, rows, "placemark", source.label, reading, journal), WGS84
            else:
                table, geometry, crs = _read_with_gdal(source, reading, journal, dimension)
    except InputError:
        raise
    except _UNREADABLE as error:
        raise _unreadable(source, error) from None
    if source.geometry_type and geometry is not None:
        dimensions = shapely.get_dimensions(geometry) if geometry.ndim == 1 else np.zeros(len(geometry))
        keep = dimensions == dimension_of(source.geometry_type)
        table.frame, table.rows, geometry = table.frame[keep].reset_index(drop=True), table.rows[keep], geometry[keep]
    return table, geometry, crs


def _unreadable(source: Source, error: Exception) -> InputError:
    label = source.label if source.layer is None else f'{source.label}, layer "{source.layer}"'
    cause = re.sub(r"; It might help.*", "", str(error), flags=re.DOTALL).rstrip(".")
    if "offline://" in cause:
        return _elsewhere(source)
    if source.path.suffix.lower() in (".geojson", ".json") and (isinstance(error, UnicodeError) or _is_utf16(source)):
        return refusal(label, "its text is not UTF-8, as that of GeoJSON must be.", "Save it as UTF-8.")
    if source.subset and isinstance(error, DataLayerError | ValueError | OSError):
        return refusal(label, f"the filter {source.subset} failed: {cause}.", "Check its column names and quotes.")
    return refusal(label, f"it cannot be read as a GIS layer: {cause}.", "Check that it opens in QGIS.")


def _is_utf16(source: Source) -> bool:
    with source.path.open("rb") as file:
        return b"\0" in file.read(4)


def _elsewhere(source: Source) -> InputError:
    cause = "it points to data on the network, and the engine reads files only."
    return refusal(source.label, cause, "Export the layer, or load it in QGIS and run LeakMap from the toolbox.")


def _read_with_gdal(
    source: Source, reading: Reading, journal: Journal, dimension: int | None
) -> tuple[Table, Shapes | None, Any]:
    _check_whole(source)
    member = _member(source, reading, journal)
    path = gdal_name(source.path, member)
    layers = {name: kind for name, kind in pyogrio.list_layers(path) if name != "layer_styles"}
    layer = choose_layer(layers, source, reading.name, dimension, journal)
    label = source.label if len(layers) == 1 else f'{source.label}, layer "{layer}"'
    info = pyogrio.read_info(path, layer=layer, encoding=_encoding(source, reading))
    limits.check(label, 0 if source.subset else info["features"], limits.FEATURES, "features")
    table, geometry, crs = _read(path, _options(path, layer, info, source, reading), reading, journal, label, dimension)
    if not source.subset and len(table) < info["features"]:
        raise refusal(
            label, f"only {len(table):,} of its {info['features']:,} features can be read.", "Save the layer again."
        )
    if info["driver"] == "GeoJSON" and not member:
        geojson.check_all_read(source.path, label, info["features"])
    if sign := sign_of_paging(source.path, member, info["driver"], max(info["features"], len(table))):
        journal.find(Kind.partial_download, reading.name, label, f"It is one page of a longer download: {sign}.")
    return table, geometry, crs


def _encoding(source: Source, reading: Reading) -> str | None:
    """Only a shapefile can be in a legacy code page."""
    return reading.encoding if source.path.suffix.lower() in (".shp", ".dbf", ".zip") else None


def _check_whole(source: Source) -> None:
    if source.path.suffix.lower() == ".vrt" and re.search(rb"<SrcDataSource[^<]*\w\w://", source.path.read_bytes()):
        raise _elsewhere(source)  # GDAL would give a part that it cannot reach no features, and carry on
    if source.path.suffix.lower() == ".shp":
        with source.path.open("rb") as file:  # GDAL would give the missing features no geometry, and carry on
            if 2 * int.from_bytes(file.read(28)[24:]) > source.path.stat().st_size:
                raise refusal(source.label, "the file is shorter than its header says.", "Copy or save it again.")


def _member(source: Source, reading: Reading, journal: Journal) -> str | None:
    """The data set to read, where the file is an archive."""
    if source.path.suffix.lower() not in (".zip", ".kmz"):
        return None
    names = [name for name in archive_members(source.path, limits.ARCHIVE_BYTES) if "__MACOSX" not in name]
    if source.path.suffix.lower() == ".kmz":  # opened whole, GDAL drops the columns of its schema
        documents = [name for name in names if name.lower().endswith(".kml")]
        return documents[0] if len(documents) == 1 else None
    sets = sorted({found[0] for name in names if (found := re.match(r"(?i).+?\.(shp$|gpkg$|geojson$|gdb(?=/))", name))})
    if source.member:
        sets = [source.member.replace("\\", "/")]
    elif len(sets) > 1 and source.layer is not None:
        sets = [name for name in sets if PurePosixPath(name).stem == source.layer] or sets
    if len(sets) != 1:
        advice = f"Choose from {listing(sets)} with {source.label}/NAME." if sets else "Unpack it, and name the file."
        raise refusal(source.label, f"the archive holds {len(sets)} GIS data sets. {advice}")
    if not source.member and source.layer is None:
        others = [name for name in names if re.search(_UNPACKED_ONLY, name)]
        others = [name for name in others if PurePosixPath(name).stem != PurePosixPath(sets[0]).stem]
        report_passed_over(others, f'"{sets[0]}"', source, reading.name, journal)
    return sets[0]


def _options(path: str, layer: str, info: dict[str, Any], source: Source, reading: Reading) -> dict[str, Any]:
    is_query = bool(source.subset and re.match(r"(?i)\s*select\s", source.subset))
    rows = {"sql": source.subset} if is_query else {"layer": layer, "where": source.subset}
    return rows | {
        "columns": _needed_columns(path, layer, info, source, reading),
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
    return _table(data, fids, "feature", label, reading, journal), geometry, meta["crs"]


def _table(data: pa.Table, rows: Ints, row_word: str, label: str, reading: Reading, journal: Journal) -> Table:
    data = data.replace_schema_metadata()
    try:
        data.validate(full=True)
    except pa.ArrowInvalid:
        data = pa.table([_from_legacy(column) for column in data.columns], names=data.column_names)
        report_legacy(label, reading, journal)
    frame = data.to_pandas(types_mapper=_EXACT_TYPES.get).reindex(range(len(rows)))
    return Table(reading, journal, label, frame, rows, row_word)


def _geometries(column: pa.ChunkedArray, dimension: int, path: str, options: dict[str, Any]) -> Shapes:
    if dimension == 0 and (xy := wkb.point_coordinates(column)) is not None:
        return xy
    if (geometry := wkb.straight_geometries(column)) is not None:
        return geometry
    # GDAL's row-by-row reader turns curves into short straight lines.
    return np.asarray(shapely.from_wkb(pyogrio.raw.read(path, **options)[2], on_invalid="fix"))


def _needed_columns(path: str, layer: str, info: dict[str, Any], source: Source, reading: Reading) -> list[str] | None:
    """None for all. A large layer that no result repeats goes without its addresses, names and pictures."""
    names, stated = list(info["fields"]), set(filter(None, reading.fields.values()))
    if reading.name not in _NOT_REPEATED or source.subset or not info["geometry_type"] or not stated <= set(names):
        return None
    if info["features"] < _LARGE:
        return None
    options = {"layer": layer, "encoding": _encoding(source, reading), "read_geometry": False, "batch_size": _SAMPLE}
    with pyogrio.open_arrow(path, use_pyarrow=True, **options) as (_, batches):
        sample = batches.read_next_batch()
        idle = {name for name in sample.column_names if _says_nothing(sample[name])}
    return [
        name
        for name in names
        if name not in idle or name in stated or roles_in([name], reading) or squash(name) in ID_COLUMNS[reading.name]
    ]


def _says_nothing(cells: pa.Array) -> bool:
    """Binary, or text that hardly ever repeats. Numbers that are kept as text may be lengths."""
    if not pa.types.is_string(cells.type):
        return bool(pa.types.is_binary(cells.type))
    texts = cells.drop_null().cast(pa.binary())
    numbers = pc.sum(pc.match_substring_regex(texts, r"^[-+\d\s.,]*$")).as_py()
    return bool(len(texts) >= _SAMPLE / 10 and len(texts.unique()) > 0.9 * len(texts) and numbers < len(texts) / 2)


def _from_legacy(column: pa.ChunkedArray) -> Any:
    if not pa.types.is_string(column.type):
        return column
    return pa.array(
        [cell and decode_legacy(cell) if cell != b"" else "" for cell in column.cast(pa.binary()).to_pylist()],
        pa.string(),
    )
