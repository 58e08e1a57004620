"""Read a result GeoPackage back."""

import json
import math
import os
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from leakmap.errors import listing, refusal
from leakmap.inputs.files.gdal_names import gdal_name
from leakmap.inputs.files.source import parse_source
from leakmap.losses.remarks import BETWEEN_REASONS
from leakmap.outputs.record import FORMAT_VERSION, RUN_TABLE
from leakmap.reports.shown import Shown

_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.int32(): pd.Int32Dtype(), pa.bool_(): pd.BooleanDtype()}


_LATER = ("annual_ili", "fed_dmas", "mains_covered_pct", "outside_losses_m3", "efficiency_pct", "lowest_ili_low")


@dataclass(frozen=True)
class Saved:
    path: Path
    record: pd.DataFrame
    tables: dict[str, pd.DataFrame]

    def fact(self, key: str, default: str = "") -> str:
        return next(iter(self.record["value"][self.record["key"] == key]), default)

    @property
    def job(self) -> str:
        return self.fact("job")

    @property
    def defaults(self) -> dict[str, float]:
        return dict(json.loads(self.fact("setting.defaults", "{}")))

    @property
    def shown(self) -> Shown:
        dmas = self.tables.get("dmas", pd.DataFrame())
        names = dmas.set_index("dma_id")["dma_name"].dropna().to_dict() if "dma_name" in dmas else {}
        return Shown(self.fact("setting.units") == "us", names)


def read_saved(source: str | os.PathLike[str]) -> Saved:
    path = parse_source(source).path
    try:
        with closing(sqlite3.connect(path)) as db:
            rows = db.execute("SELECT key, value FROM leakmap_run ORDER BY rowid").fetchall()
        version, names = int(dict(rows)["format_version"]), json.loads(dict(rows)["layers"])
    except (sqlite3.Error, KeyError, ValueError):
        raise refusal(
            path.name, "this is not a LeakMap result.", "Give the GeoPackage that score, hotspots or trace wrote."
        ) from None
    if version > FORMAT_VERSION:
        raise refusal(path.name, "a newer LeakMap wrote this result.", "Upgrade to read it.")
    try:
        if gone := set(names) - set(pyogrio.list_layers(gdal_name(path))[:, 0]):
            raise refusal(path.name, f"the layers {listing(sorted(gone))} have been removed.", "Run the job again.")
        tables = {name: _read_table(path, name) for name in names if name != RUN_TABLE}
    except (DataSourceError, DataLayerError) as error:
        raise refusal(path.name, f"it cannot be read ({error}).", "Run the job again.") from None
    _add_reasons(tables)
    return Saved(path, pd.DataFrame(rows, columns=["key", "value"]), tables)


def _add_reasons(tables: dict[str, pd.DataFrame]) -> None:
    """Results of the first release have the reasons for a missing ILI in their notes alone."""
    if (dmas := tables.get("dmas")) is not None and "notes" in dmas and "why_no_result" not in dmas:
        found = dmas["notes"].astype("str").str.findall(r"(?:No ILI|Not scored): (.*?)\.(?: |$)")
        dmas["why_no_result"] = found.map(lambda each: BETWEEN_REASONS.join(each) or None, na_action="ignore")


def with_later_columns(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables of a score, with what a report shows and the first release did not write."""
    if "actions" in tables:
        return tables
    reason = tables["worklist"]["reason"].str.replace(r"(\(| to )-[\d.]+(?= to |\))", r"\g<1>0.0", regex=True)  # limits
    later = {"worklist": tables["worklist"].assign(reason=reason, current=True, all_actions_m3_year=math.nan)}
    later["actions"] = later["worklist"][["dma_id", "action", "reason"]].assign(value_year=math.nan)
    for name in ("dmas", "periods", "system"):
        supplied = tables[name]["system_input_m3"] - tables[name]["exported_m3"]
        share = 100 * tables[name]["nrw_m3"] / supplied.where(supplied > 0)
        later[name] = tables[name].assign(nrw_supplied_pct=share, **dict.fromkeys(_LATER, math.nan))
    return tables | later


def _read_table(path: Path, name: str) -> pd.DataFrame:
    about, table = pyogrio.read_arrow(gdal_name(path), layer=name)
    frame = table.to_pandas(date_as_object=False, types_mapper=_NULLABLE.get).copy()  # in one piece
    if not about["geometry_type"]:
        return frame
    shapes = gpd.GeoSeries.from_wkb(frame.pop(about["geometry_name"]), crs=about["crs"])
    return gpd.GeoDataFrame(frame, geometry=shapes)
