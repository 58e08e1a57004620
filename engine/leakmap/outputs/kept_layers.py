"""A score's large layers are kept, since copying one from SQLite to SQLite is several times as fast as writing it.

They are found by all that they hold, apart from the scores that mains take from their DMA. Those are filled in.
"""

import hashlib
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import shapely

from leakmap import cache
from leakmap.outputs.feed import Feed
from leakmap.outputs.frames import SCORES_ON_MAINS
from leakmap.outputs.layers import columns_of, open_draft, quoted, write_layer

LEAST_ROWS = 20_000
_BY_DMA = {"mains": SCORES_ON_MAINS, "nodes": [], "failures": []}
_INDEX = ("node", "parent", "rowid")
_REGISTERS = {"gpkg_contents": "min_x, min_y, max_x, max_y", "gpkg_ogr_contents": "feature_count"}


class KeptLayers:
    def __init__(self, layers: Mapping[str, pd.DataFrame], draft: Path) -> None:
        self._large = {name: layers[name] for name in _BY_DMA if len(layers.get(name, ())) >= LEAST_ROWS}
        self._draft, self._kept = draft, draft.with_name("kept.sqlite")
        self._slot = cache.Slot("layers", _digest(self._large)) if self._large and cache.folder() else None
        if content := self._slot and self._slot.read():
            self._kept.write_bytes(content)

    def copy(self, name: str, feed: Feed) -> bool:
        """Into the draft, if it was kept."""
        if name in self._large and self._kept.exists():
            write_layer(self._draft, name, frame := self._large[name], feed, rows=0)
            with suppress(sqlite3.Error):  # some builds of SQLite guard the index's tables
                if _crs_number(self._draft, name) == _crs_number(self._kept, name):
                    _copy_in(self._draft, self._kept, name, frame)
                    feed.passed(frame.size)
                    return True
                self._kept.unlink()
        return False

    def keep(self) -> None:
        """The finished draft, whole."""
        if self._slot and not self._kept.exists():
            self._slot.keep(self._draft.read_bytes())


def _digest(layers: Mapping[str, gpd.GeoDataFrame]) -> str:
    digest = hashlib.sha256()
    for name, frame in layers.items():
        digest.update(name.encode())
        for column, values in columns_of(frame.drop(columns=_BY_DMA[name])).items():
            filled = pa.table({column: values.drop_null()})  # the bytes of an empty cell may be anything
            with pa.ipc.new_stream(cells := pa.BufferOutputStream(), filled.schema) as stream:
                stream.write_table(filled)
            digest.update(cells.getvalue())
            digest.update(values.is_null().to_numpy(zero_copy_only=False))
        digest.update(shapely.get_num_coordinates(frame.geometry.to_numpy()))
        digest.update(shapely.get_coordinates(frame.geometry.to_numpy()))
    return digest.hexdigest()


def _crs_number(file: Path, name: str) -> object:
    """Every geometry holds it. For a CRS without a code, it depends on what the file has held before."""
    with closing(sqlite3.connect(file)) as db:
        return db.execute("SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?", (name,)).fetchone()


def _copy_in(draft: Path, kept: Path, name: str, frame: pd.DataFrame) -> None:
    """Into the empty layer. Its triggers, which need GDAL's functions, are set aside meanwhile."""
    scores = columns_of(frame[["dma_id", *_BY_DMA[name]]].drop_duplicates("dma_id"))
    with closing(open_draft(draft)) as db, db:
        db.execute("ATTACH ? AS kept", (str(kept),))
        db.execute("BEGIN")
        listing = "SELECT name, sql FROM main.sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        triggers = dict(db.execute(listing, (name,)))
        columns = [column for _, column, *_ in db.execute(f"PRAGMA main.table_info({name})")]
        chosen = ", ".join(f"{'scores' if each in _BY_DMA[name] else 'old'}.{quoted(each)}" for each in columns)
        db.execute(f"CREATE TEMP TABLE scores ({', '.join(['dma_id TEXT PRIMARY KEY', *_BY_DMA[name]])})")
        db.executemany(
            f"INSERT INTO scores VALUES ({', '.join('?' * len(scores))})",  # nosec B608
            zip(*(values.to_pylist() for values in scores.values()), strict=True),
        )
        its = f"WHERE table_name = '{name}'"
        statements = [
            *(f"DROP TRIGGER {quoted(trigger)}" for trigger in triggers),
            f"INSERT INTO main.{name} SELECT {chosen} FROM kept.{name} old LEFT JOIN scores USING (dma_id)",  # nosec B608
            *(
                f"REPLACE INTO main.rtree_{name}_geom_{part} SELECT * FROM kept.rtree_{name}_geom_{part}"  # nosec B608
                for part in _INDEX
            ),
            *(
                f"UPDATE main.{table} SET ({facts}) = (SELECT {facts} FROM kept.{table} {its}) {its}"  # nosec B608
                for table, facts in _REGISTERS.items()
            ),
            *triggers.values(),
        ]
        for statement in statements:
            db.execute(statement)
