"""The one way in for every table and layer, from a path or a (Geo)DataFrame."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from leakmap import limits
from leakmap import quantities as q
from leakmap.arrays import Floats, Ints, Mask, Shapes
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.words import as_text, squash
from leakmap.inputs.columns.headers import roles_in
from leakmap.inputs.files.access import refusing_unreadable
from leakmap.inputs.files.buildings import outlines_as_points
from leakmap.inputs.files.crs import WGS84, parse_crs
from leakmap.inputs.files.gis import read_gis
from leakmap.inputs.files.source import parse_source
from leakmap.inputs.files.spreadsheets import distinct_names, is_spreadsheet, read_spreadsheet
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.options.wording import ANY_COLUMN, Setting, column_for
from leakmap.settings import Reading
from leakmap.shapes import LINES, POINTS, POLYGONS, marker_points, single_parts

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_KINDS = ("points", "lines", "polygons")
DIMENSIONS = {
    "mains": LINES,
    "dmas": POLYGONS,
    "connections": POINTS,
    "private_pipes": LINES,
    "failures": POINTS,
    "pressure_points": POINTS,
    "boundaries": POINTS,
}


@dataclass(frozen=True)
class Z:
    values: Floats
    """By row; NaN where it has none."""
    crs: pyproj.CRS | None
    """That of the file, which gives their unit."""


@dataclass(frozen=True)
class Layer:
    """A table with flat, single-part geometries. `parts[i]` belongs to row `owner[i]`; a row may have none."""

    table: Table
    parts: Shapes
    owner: Ints
    crs: pyproj.CRS | None
    z: Z | None = None

    @classmethod
    def unmapped(cls, table: Table) -> "Layer":
        return cls(table, np.empty(0, object), np.empty(0, int), None)

    @cached_property
    def drawn(self) -> Mask:
        """Which rows have a geometry."""
        return np.bincount(self.owner, minlength=len(self.table)) > 0

    @property
    def is_points(self) -> bool:
        return self.parts.ndim == 2

    @cached_property
    def vertices(self) -> tuple[Floats, Ints]:
        """The coordinates of every vertex, and its part."""
        if self.is_points:
            return self.parts, np.arange(len(self.parts))
        return tuple(shapely.get_coordinates(self.parts, return_index=True))

    @cached_property
    def id_cells(self) -> pd.Series:
        """The user's own id of each row, as it was read: missing where the layer has no id column."""
        if self.table.has(q.ASSET_ID):
            return self.table.cells(q.ASSET_ID)
        for spelling in () if "id" in self.table.reading.fields else q.ID_COLUMNS.get(self.table.name, ()):
            if column := next((name for name in self.table.frame if squash(name) == spelling), None):
                self.table.use(q.ASSET_ID, column, guessed=False)
                return self.table.frame[column]
        return self.table.text(q.ASSET_ID)

    @cached_property
    def ids(self) -> pd.Series:
        return as_text(self.id_cells)

    def ids_as_in(self, other: Table) -> tuple[pd.Series, str]:
        """The ids that the other's asset_id refers to, and their column: the id column that fits best."""
        own = str(self.id_cells.name)
        spellings = (squash(other.columns[q.PIPE_ID.name].column), squash(own), *q.ID_COLUMNS.get(self.table.name, ()))
        columns = [name for spelling in spellings for name in self.table.frame if squash(name) == spelling]
        if len(set(columns)) < 2 or q.ASSET_ID.name in self.table.reading.fields:
            return self.ids, own
        named = other.text(q.PIPE_ID).dropna().str.casefold()
        choices = {name: as_text(self.table.frame[name]) for name in columns}
        best = max(choices, key=lambda name: named.isin(choices[name].str.casefold()).sum())
        return choices[best], best

    def names(self, rows: Ints) -> pd.Series:
        """What to call rows in a result: their id, else their number."""
        numbers = pd.Series(self.table.rows[rows]).astype("str")
        return numbers if self._goes_by_account else as_text(self.id_cells.iloc[rows]).fillna(numbers)

    @cached_property
    def _goes_by_account(self) -> bool:
        """An account is personal data. Beside readings, any id of a connection may be one, or lead to one."""
        if self.table.reading.discreet or not self.table.has(q.ACCOUNT):
            return self.table.reading.discreet
        return bool((self.ids.head(1000) == as_text(self.table.cells(q.ACCOUNT).head(1000))).any())

    def only(self, keep: Mask) -> "Layer":
        """The same table with fewer parts."""
        return self if keep.all() else replace(self, parts=self.parts[keep], owner=self.owner[keep])

    def report(self, kind: Kind, rows: Ints, detail: Any, dma_id: Any = None, xy: Floats | None = None) -> None:
        """Record a finding for each of the rows, placed at `xy` or else on the feature."""
        if not len(rows):
            return
        if xy is None:
            xy = np.full((len(rows), 2), np.nan)
            drawn = self.drawn[rows]
            parts = self.parts[np.searchsorted(self.owner, rows[drawn])]
            xy[drawn] = parts if self.is_points else marker_points(parts)
        self.table.journal.find(kind, self.table.name, self.table.places(rows), detail, self.names(rows), dma_id, xy)


def read_table(data: Data, reading: Reading, journal: Journal) -> Table:
    return _read(data, reading, journal, DIMENSIONS.get(reading.name))[0]


def read_layer(data: Data, reading: Reading, journal: Journal) -> Layer:
    dimension = DIMENSIONS[reading.name]
    table, geometry, crs = _read(data, reading, journal, dimension)
    if not len(table) and reading.name != "failures":
        raise refusal(table.label, "there are no features in it.", "Check the layer, its filter and its selection.")
    if geometry is None:
        geometry, crs = _from_columns(table, dimension)
    else:  # its columns of coordinates are not needed, however many there are
        unneeded = {role.name: "" for role in (q.X, q.Y, q.WKT) if role in q.ROLES[reading.name]}
        table.reading = replace(reading, fields={**unneeded, **reading.fields})
    crs = (
        parse_crs(reading.crs, Setting("crs", key=reading.name))
        if reading.crs is not None
        else parse_crs(crs, table.label)
    )
    if geometry is None:
        return Layer.unmapped(table)
    if reading.name == "connections" and geometry.ndim == 1:
        geometry = outlines_as_points(table, geometry, crs)

    layer, other = _of_dimension(table, geometry, crs, dimension)
    if q.ELEVATION in q.ROLES[reading.name] and (z := _z_of(geometry)) is not None:
        layer = replace(layer, z=Z(z, crs))
    wanted = _KINDS[dimension]
    layer.report(
        Kind.wrong_geometry,
        np.flatnonzero(other),
        f"The layer should hold {wanted}, and this feature is of another kind.",
    )
    undrawn = ~layer.drawn & ~other
    if undrawn.any():
        undrawn &= table.text(q.PIPE_ID).isna().to_numpy()
    layer.report(Kind.no_geometry, np.flatnonzero(undrawn), "The feature has no geometry.")
    return layer


def _z_of(geometry: Shapes) -> Floats | None:
    """Of several points in a row, that of the first."""
    if geometry.ndim == 2:
        return geometry[:, 2].copy() if geometry.shape[1] > 2 else None
    return np.asarray(shapely.get_z(shapely.get_geometry(geometry, 0))) if shapely.has_z(geometry).any() else None


def _of_dimension(table: Table, geometry: Shapes, crs: pyproj.CRS | None, dimension: int) -> tuple[Layer, Mask]:
    """The layer with only the parts that it should have, and the rows that have only others."""
    if geometry.ndim == 2:
        rows = np.flatnonzero(~(np.isnan(geometry[:, 0]) & np.isnan(geometry[:, 1])))
        return Layer(table, geometry[rows, :2], rows, crs), np.zeros(len(table), bool)
    parts, owner = single_parts(geometry)
    right = shapely.get_dimensions(parts) == dimension
    if len(parts) and not right.any():
        raise refusal(
            table.label,
            f"the {table.name.replace('_', ' ')} must be {_KINDS[dimension]}, "
            f"but this layer holds {parts[0].geom_type} features.",
            "Choose another layer.",
        )
    layer = Layer(
        table, shapely.get_coordinates(parts[right]) if dimension == POINTS else parts[right], owner[right], crs
    )
    return layer, (np.bincount(owner[~right], minlength=len(table)) > 0) & ~layer.drawn


def _read(data: Data, reading: Reading, journal: Journal, dimension: int | None) -> tuple[Table, Shapes | None, Any]:
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, reading, journal)
    if not isinstance(data, str | os.PathLike):
        raise refusal(Setting(reading.name), f"it is a {type(data).__name__}.", "Give a path or a (Geo)DataFrame.")
    source = parse_source(data)
    if is_spreadsheet(source):
        with refusing_unreadable(source.path):
            return read_spreadsheet(source, reading, journal), None, None
    return read_gis(source, reading, journal, dimension)


def _from_frame(frame: pd.DataFrame, reading: Reading, journal: Journal) -> tuple[Table, Shapes | None, Any]:
    label = f"the {reading.name} table"
    limits.check(label, len(frame), limits.most_features(reading.name), "rows")
    geometry = crs = None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name:
        geometry, crs = frame.geometry.to_numpy(), frame.crs
        frame = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    roles = [name for name in frame.index.names if name and name not in frame and roles_in([str(name)], reading)]
    frame = (frame.reset_index(roles) if roles else frame).reset_index(drop=True)
    frame = frame.set_axis(distinct_names([str(name) for name in frame.columns]), axis=1)
    return Table(reading, journal, label, frame, np.arange(1, len(frame) + 1)), geometry, crs


def _from_columns(table: Table, dimension: int) -> tuple[Shapes | None, pyproj.CRS | None]:
    """Geometry from columns of coordinates or WKT. Customers that name their DMA, or failures their main, need none."""
    if dimension == POINTS and table.has(q.X) and table.has(q.Y):
        x, y = table.numbers(q.X, strict=False), table.numbers(q.Y, strict=False)
        if np.isnan(x + y).all():
            x, y = table.numbers(q.X), table.numbers(q.Y)
        in_degrees = squash(table.columns["y"].column).startswith(("lat", "breite"))
        return np.where(np.isfinite(x + y)[:, None], np.column_stack([x, y]), np.nan), WGS84 if in_degrees else None
    if table.has(q.WKT):
        cells = table.cells(q.WKT).astype("str").to_numpy(object, na_value=None)
        return shapely.from_wkt(cells, on_invalid="ignore"), None
    if table.has(q.PIPE_ID) or (dimension == POINTS and table.has(q.DMA_ID)):
        return None, None
    cause = f"it has no geometry. Its columns are {listing(table.frame.columns, 30)}."
    if dimension != POINTS:
        raise refusal(table.label, cause, "Choose a GIS layer.")
    axes = [next((each.column for each in table.candidates(axis) if each.hinted), ANY_COLUMN) for axis in (q.X, q.Y)]
    options = (column_for(table.name, axis, column) for axis, column in zip("xy", axes, strict=True))
    raise refusal(table.label, cause, "Name those that hold the coordinates with {} and {}.", *options)
