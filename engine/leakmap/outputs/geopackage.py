"""The result GeoPackage: layers, their styles, and a record of the run, beside whatever else the file holds."""

import json
import sqlite3
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from leakmap.errors import listing, refusal
from leakmap.inputs.files.gdal_names import gdal_name
from leakmap.journal import Progress
from leakmap.outputs.atomic import cannot_write, draft_of, publish
from leakmap.outputs.feed import Feed
from leakmap.outputs.kept_layers import KeptLayers
from leakmap.outputs.layers import height, open_draft, quoted, write_layer
from leakmap.outputs.record import FORMAT_VERSION, RUN_TABLE
from leakmap.outputs.styles import Style

_OWNER = "LeakMap"
_SYNCING = "OGR_SQLITE_SYNCHRONOUS"
_STYLE_COLUMNS = (
    "f_table_catalog",
    "f_table_schema",
    "f_table_name",
    "f_geometry_column",
    "styleName",
    "styleQML",
    "styleSLD",
)
_STYLE_SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in _STYLE_COLUMNS),
        ("useAsDefault", pa.bool_()),
        *((name, pa.string()) for name in ("description", "owner", "ui")),
        ("update_time", pa.timestamp("s")),
    ]
)


def check_room(path: Path, job: str, names: Collection[str]) -> list[str]:
    """The layers of an earlier result in the file. Refused if one of `names` is taken by a layer of the user's."""
    if not path.exists() or not path.stat().st_size:
        return []
    try:
        with closing(sqlite3.connect(path)) as db:
            db.execute("SELECT 1 FROM gpkg_contents")
            tables = {name.lower() for (name,) in db.execute("SELECT name FROM sqlite_master")}
            record = dict(db.execute("SELECT key, value FROM leakmap_run")) if RUN_TABLE in tables else {}
    except sqlite3.Error as error:
        raise refusal(
            path.name, f"it cannot be opened as a GeoPackage ({error}), so it was left alone.", "Choose another output."
        ) from None
    if int(record.get("format_version", 0)) > FORMAT_VERSION:
        raise refusal(path.name, "a newer LeakMap wrote this result.", "Upgrade, or choose another output.")
    if record.get("job", job) != job:
        raise refusal(
            path.name, f"it holds a result of {record['job']}, which {job} would replace.", "Choose another output."
        )
    ours: list[str] = json.loads(record.get("layers", "[]"))
    if theirs := sorted(tables.intersection(names).difference(ours)):
        raise refusal(
            path.name,
            f"it has layers of yours with the names of results ({listing(theirs)}).",
            "Choose another output.",
        )
    return ours


def write_geopackage(
    path: Path,
    layers: Mapping[str, pd.DataFrame],
    styles: Mapping[str, list[Style]],
    record: list[tuple[str, str]],
    progress: Progress,
) -> None:
    """Everything is written to a copy of the file, which then takes its place in one step."""
    contents = [("layers", json.dumps([*layers, RUN_TABLE]))]
    layers = {**layers, RUN_TABLE: pd.DataFrame(record + contents, columns=["key", "value"])}
    job = dict(record)["job"]
    earlier = check_room(path, job, layers)
    try:
        with draft_of(path) as draft, _without_syncing(), warnings.catch_warnings(action="ignore"):
            if path.exists() and path.stat().st_size:
                _copy(path, open_draft(draft))
                _drop(draft, earlier)
            before = _state(path)
            feed = Feed(progress, "Writing the result", 82, sum(frame.size for frame in layers.values()))
            # The user's own layers are not ours to keep.
            kept = KeptLayers(layers if job == "score" and not _has_layers(draft) else {}, draft)
            for name in sorted(layers, key=height):
                if not kept.copy(name, feed):
                    write_layer(draft, name, layers[name], feed)
            _write_styles(draft, styles, layers)
            _verify(draft, layers)
            kept.keep()
            if _state(path) != before:
                raise cannot_write(path, "another program changed it during this run")
            _publish(draft, path)
    except (DataSourceError, DataLayerError, sqlite3.Error) as error:
        raise cannot_write(path, error) from None


@contextmanager
def _without_syncing() -> Iterator[None]:
    """As `open_draft`, for GDAL."""
    before = pyogrio.get_gdal_config_option(_SYNCING)
    pyogrio.set_gdal_config_options({_SYNCING: "OFF"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({_SYNCING: before})


def _state(path: Path) -> list[tuple[int, int]]:
    files = [file for file in (path, Path(f"{path}-wal")) if file.exists()]
    return [(stat.st_mtime_ns, stat.st_size) for stat in map(Path.stat, files) if stat.st_size]


def _has_layers(draft: Path) -> bool:
    if not draft.exists():
        return False
    with closing(open_draft(draft)) as db:
        return bool(db.execute("SELECT 1 FROM gpkg_contents WHERE table_name <> 'layer_styles'").fetchone())


def _copy(source: Path, target: sqlite3.Connection) -> None:
    """Through SQLite, which sees edits that are still in the write-ahead log, and writes in one transaction."""

    def give_up_if_locked(status: int, _remaining: int, _total: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise sqlite3.OperationalError("another program has it locked")

    with closing(target) as writing, closing(sqlite3.connect(source)) as reading:
        reading.backup(writing, progress=give_up_if_locked)


def _publish(draft: Path, path: Path) -> None:
    """A file that QGIS has open must not be swapped: its log would no longer match it, and Windows forbids it."""
    if not Path(f"{path}-wal").exists():
        try:
            return publish(draft, path)
        except PermissionError:
            pass
    return _copy(draft, sqlite3.connect(path))


def _drop(draft: Path, names: list[str]) -> None:
    with closing(open_draft(draft)) as db:
        tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type='table'")}
        registers = {
            "gpkg_geometry_columns",
            "gpkg_extensions",
            "gpkg_ogr_contents",
            "gpkg_data_columns",
            "gpkg_metadata_reference",
            "gpkg_contents",
        }
        with db:
            for name in names:
                for table in (name, f"rtree_{name}_geom"):
                    db.execute(f"DROP TABLE IF EXISTS {quoted(table)}")
                for register in registers & tables:
                    db.execute(f"DELETE FROM {register} WHERE table_name = ?", (name,))  # nosec B608 # our own names
            if "layer_styles" in tables:
                db.execute("DELETE FROM layer_styles WHERE owner = ?", (_OWNER,))


def _write_styles(draft: Path, styles: Mapping[str, list[Style]], layers: Mapping[str, pd.DataFrame]) -> None:
    """A default style that the user saved for a result layer stays the default."""
    if "layer_styles" not in pyogrio.list_layers(gdal_name(draft))[:, 0]:
        pyogrio.write_arrow(
            _STYLE_SCHEMA.empty_table(),
            gdal_name(draft),
            layer="layer_styles",
            driver="GPKG",
            layer_options={"FID": "id"},
        )
    with closing(open_draft(draft)) as db, db:
        customised = {name for (name,) in db.execute("SELECT f_table_name FROM layer_styles WHERE useAsDefault")}
        for name, choices in styles.items():
            geometry = "geom" if isinstance(layers[name], gpd.GeoDataFrame) else ""
            db.executemany(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, "
                "description, styleQML, styleSLD, useAsDefault, owner) VALUES ('', '', ?, ?, ?, ?, ?, '', ?, ?)",
                [
                    (name, geometry, style.name, style.name, style.qml, index == 0 and name not in customised, _OWNER)
                    for index, style in enumerate(choices)
                ],
            )


def _verify(draft: Path, layers: Mapping[str, pd.DataFrame]) -> None:
    """GDAL builds a spatial index as it closes the file, and a failure then raises nothing."""
    with closing(sqlite3.connect(draft)) as db:
        for name, frame in layers.items():
            expected = {name: len(frame)}
            if isinstance(frame, gpd.GeoDataFrame):
                expected[f"rtree_{name}_geom_rowid"] = int(frame.geometry.notna().sum())
            for table, rows in expected.items():
                if db.execute(f"SELECT count(*) FROM {quoted(table)}").fetchone()[0] != rows:  # nosec B608
                    raise sqlite3.OperationalError(f"layer {name} is incomplete")
