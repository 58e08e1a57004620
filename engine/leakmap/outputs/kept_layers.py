"""A score's large layers are kept, since copying one from SQLite to SQLite is several times as fast as writing it.

A kept layer is found by all that it holds, apart from the scores that mains take from their DMA. Those are filled in.
"""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import shapely

from leakmap import cache
from leakmap.outputs.feed import Feed
from leakmap.outputs.frames import SCORES_ON_MAINS
from leakmap.outputs.layers import columns_of, quoted, write_layer

LEAST_ROWS = 20_000
_BY_DMA = {"mains": SCORES_ON_MAINS, "nodes": [], "failures": []}
_INDEX = ("node", "parent", "rowid")
_EXTENT = "min_x, min_y, max_x, max_y"


def write_or_copy(draft: Path, name: str, frame: pd.DataFrame, feed: Feed) -> None:
    if name not in _BY_DMA or len(frame) < LEAST_ROWS or not cache.folder():
        return write_layer(draft, name, frame, feed)
    slot, kept = cache.Slot("layer", _digest(name, frame)), draft.with_name(f"{name}.sqlite")
    if content := slot.read():
        kept.write_bytes(content)
        write_layer(draft, name, frame, feed, rows=0)
        with suppress(sqlite3.Error):  # some builds of SQLite guard the index's tables
            _copy_in(draft, kept, name, frame)
            return feed.passed(frame.size)
    write_layer(draft, name, frame, feed)
    with suppress(sqlite3.Error, OSError):
        _copy_out(draft, kept, name)
        slot.keep(kept.read_bytes())
    return None


def _digest(name: str, frame: gpd.GeoDataFrame) -> str:
    digest, geometry = hashlib.sha256(name.encode()), frame.geometry.to_numpy()
    for column, values in columns_of(frame.drop(columns=_BY_DMA[name])).items():
        filled = pa.table({column: values.drop_null()})  # the bytes of an empty cell may be anything
        with pa.ipc.new_stream(cells := pa.BufferOutputStream(), filled.schema) as stream:
            stream.write_table(filled)
        digest.update(cells.getvalue())
        digest.update(values.is_null().to_numpy(zero_copy_only=False))
    digest.update(shapely.get_num_coordinates(geometry))
    digest.update(shapely.get_coordinates(geometry))
    return digest.hexdigest()


@contextmanager
def _both(draft: Path, kept: Path) -> Iterator[sqlite3.Connection]:
    """In one transaction."""
    with closing(sqlite3.connect(draft)) as db:
        db.execute("ATTACH ? AS kept", (str(kept),))
        db.executescript("PRAGMA main.synchronous=OFF; PRAGMA kept.synchronous=OFF; BEGIN")
        with db:
            yield db


def _copy_out(draft: Path, kept: Path, name: str) -> None:
    with _both(draft, kept) as db:
        for table in (name, *(f"rtree_{name}_geom_{part}" for part in _INDEX)):
            db.execute(f"CREATE TABLE kept.{table} AS SELECT * FROM main.{table}")  # nosec B608 # our own names
        db.execute(f"CREATE TABLE kept.extent AS SELECT {_EXTENT} FROM gpkg_contents WHERE table_name = ?", (name,))  # nosec B608


def _copy_in(draft: Path, kept: Path, name: str, frame: pd.DataFrame) -> None:
    """Into the empty layer. Its triggers, which need GDAL's functions, are set aside meanwhile."""
    scores = columns_of(frame[["dma_id", *_BY_DMA[name]]].drop_duplicates("dma_id"))
    with _both(draft, kept) as db:
        listing = "SELECT name, sql FROM main.sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        triggers = dict(db.execute(listing, (name,)))
        columns = [column for _, column, *_ in db.execute(f"PRAGMA main.table_info({name})")]
        chosen = ", ".join(f"{'scores' if each in _BY_DMA[name] else 'old'}.{quoted(each)}" for each in columns)
        db.execute(f"CREATE TEMP TABLE scores ({', '.join(['dma_id TEXT PRIMARY KEY', *_BY_DMA[name]])})")
        db.executemany(
            f"INSERT INTO scores VALUES ({', '.join('?' * len(scores))})",  # nosec B608
            zip(*(values.to_pylist() for values in scores.values()), strict=True),
        )
        statements = [
            *(f"DROP TRIGGER {quoted(trigger)}" for trigger in triggers),
            f"INSERT INTO main.{name} SELECT {chosen} FROM kept.{name} old LEFT JOIN scores USING (dma_id)",  # nosec B608
            *(
                f"REPLACE INTO main.rtree_{name}_geom_{part} SELECT * FROM kept.rtree_{name}_geom_{part}"  # nosec B608
                for part in _INDEX
            ),
            f"UPDATE gpkg_contents SET ({_EXTENT}) = (SELECT * FROM kept.extent) WHERE table_name = '{name}'",  # nosec B608
            f"UPDATE gpkg_ogr_contents SET feature_count = {len(frame)} WHERE table_name = '{name}'",  # nosec B608
            *triggers.values(),
        ]
        for statement in statements:
            db.execute(statement)
