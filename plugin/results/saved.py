"""Read a result GeoPackage without the engine. No file stays open, so the next run can replace it."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsProcessingException, QgsRectangle

from ..text import tr

Row = dict[str, Any]
NEWEST_FORMAT = 1
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


class Unreadable(QgsProcessingException):
    """The file is no result, or is damaged."""


class Saved:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.record = {row["key"]: row["value"] for row in self._query("SELECT key, value FROM leakmap_run")}
        if int(self.record.get("format_version", 0)) > NEWEST_FORMAT:
            raise Unreadable(tr("A newer LeakMap wrote {file}. Upgrade to read it.").format(file=self.path.name))
        self.job: str = self.record.get("job", "")
        self.tables: list[str] = json.loads(self.record.get("layers", "[]"))

    def rows(self, table: str, order: str = "fid", most: int = -1, **equal: Any) -> list[Row]:
        """No rows, if the result has no such table. Only the values in `equal` may come from a user."""
        if table not in self.tables:
            return []
        sql = f"SELECT * FROM {table} WHERE {_where(equal)} ORDER BY {order} LIMIT ?"  # nosec B608
        return self._query(sql, [*equal.values(), most])

    def counts(self, table: str, column: str, **equal: Any) -> dict[Any, int]:
        if table not in self.tables:
            return {}
        sql = f"SELECT {column} AS value, count(*) AS n FROM {table} WHERE {_where(equal)} GROUP BY 1"  # nosec B608
        return {row["value"]: row["n"] for row in self._query(f"{sql} ORDER BY min(fid)", [*equal.values()])}

    def style(self, table: str, name: str) -> str:
        sql = "SELECT styleQML FROM layer_styles WHERE f_table_name = ? AND styleName = ?"
        return next((row["styleQML"] for row in self._query(sql, [table, name])), "")

    def crs(self) -> QgsCoordinateReferenceSystem:
        sql = (
            "SELECT organization || ':' || organization_coordsys_id AS code, definition FROM gpkg_spatial_ref_sys "
            "JOIN gpkg_geometry_columns USING (srs_id) WHERE table_name = 'findings'"
        )
        for row in self._query(sql):
            if row["code"].startswith("EPSG:"):
                return QgsCoordinateReferenceSystem(row["code"])
            if "undefined" not in row["definition"].lower():
                return QgsCoordinateReferenceSystem.fromWkt(row["definition"])
        return QgsCoordinateReferenceSystem()

    def extent(self) -> QgsRectangle | None:
        sql = "SELECT min_x, min_y, max_x, max_y FROM gpkg_contents WHERE table_name = ? AND min_x IS NOT NULL"
        for table in ("segments", "mains", "dmas"):
            for row in self._query(sql, [table]) if table in self.tables else ():
                return QgsRectangle(*row.values())
        return None

    def shape_of(self, dma: Row) -> QgsGeometry:
        """Its polygon, or else its mains."""
        mains = [] if dma["geom"] else self.rows("mains", dma_id=dma["dma_id"])
        return QgsGeometry.collectGeometry([geometry(row) for row in mains if row["geom"]]) if mains else geometry(dma)

    def source(self, table: str) -> str:
        return f"{self.path}|layername={table}"

    def _query(self, sql: str, values: Sequence[Any] = ()) -> list[Row]:
        if not self.path.is_file():
            raise Unreadable(tr("{file} does not exist.").format(file=self.path))
        try:
            with closing(sqlite3.connect(self.path)) as db:
                db.row_factory = sqlite3.Row
                return [dict(row) for row in db.execute(sql, values)]
        except sqlite3.Error as error:
            foreign = any(sign in str(error) for sign in ("leakmap_run", "not a database"))
            message = tr("{file} is not a LeakMap result.") if foreign else tr("{file} cannot be read: {cause}.")
            raise Unreadable(message.format(file=self.path.name, cause=error)) from None


def _where(equal: Row) -> str:
    return " AND ".join(["1", *(f"{column} IS ?" for column in equal)])


def geometry(row: Row) -> QgsGeometry:
    """A GeoPackage geometry is WKB behind a header, whose flags give the size of its envelope."""
    shape = QgsGeometry()
    if blob := row.get("geom"):
        shape.fromWkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
    return shape


def ranked_dmas(saved: Saved) -> list[Row]:
    """Each DMA's row with that of the work list, in the work list's order.

    Its latest twelve months take the place of a shorter period, which is kept as `latest`.
    """
    work, years = ({row["dma_id"]: row for row in saved.rows(table)} for table in ("worklist", "annual"))
    rows = []
    for row in saved.rows("dmas"):
        year = years.get(row["dma_id"], {}) if row.get("annual_ili") is not None else {}
        own = {name: row.get(name) for name in ("fid", "notes")}
        rows.append(work.get(row["dma_id"], {}) | row | year | own | {"latest": row})
    return sorted(rows, key=lambda row: row.get("rank", 0))
