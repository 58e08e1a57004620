"""Results as GeoDataFrames, in the CRS of the user's main input."""

from collections.abc import Collection
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from leakmap.arrays import Geometries
from leakmap.failures.snapping import Failures
from leakmap.inputs.model.run import Model
from leakmap.journal import FINDING_COLUMNS
from leakmap.network.assets.mains import Mains
from leakmap.network.assets.points import Points
from leakmap.network.geometry.ground import Ground
from leakmap.network.placing import Placed
from leakmap.shapes import marker_points, points_at

SCORES_ON_MAINS = [f"{time}{name}" for time in ("", "annual_") for name in ("ili", "ili_band", "band_certain")]
_ASSET_NAMES = ("main", "trunk main", "distribution pipe", "service line", "private pipe", "fitting")
_RESERVED = ("fid", "geom", "geometry")


def on_map(frame: pd.DataFrame, geometry: Geometries, ground: Ground) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(frame.reset_index(drop=True), geometry=ground.geometry_home(geometry), crs=ground.home)


def dma_shapes(found: Placed) -> Geometries:
    """By DMA code; None where there is no polygon."""
    shapes = np.full(len(found.districts.ids), None)
    if polygons := found.districts.polygons:
        shapes[: len(polygons.shapes)] = polygons.shapes
    return shapes


def for_labels(dmas: pd.DataFrame, found: Placed, annual: pd.DataFrame) -> pd.DataFrame:
    """With each DMA's name, and the dates of its twelve months. `dmas` is by DMA code."""
    polygons = found.districts.polygons
    names = polygons.names().reindex(dmas.index) if polygons else pd.Series(None, dmas.index, "str")
    year = annual.drop_duplicates("dma_id").set_index("dma_id").reindex(dmas["dma_id"]).set_axis(dmas.index)
    dates = year[["period_start", "period_end"]].set_axis(["annual_start", "annual_end"], axis=1)
    named = names.mask(names == dmas["dma_id"]).rename("dma_name")
    return pd.concat(
        [dmas[["dma_id"]], named, dmas.drop(columns="dma_id"), dates[dmas["annual_ili"].notna()].reindex(dmas.index)],
        axis=1,
    )


def mains_frame(found: Placed, mains: Mains, to_come: Collection[str] = ()) -> gpd.GeoDataFrame:
    """The columns `to_come` are left empty."""
    geometry = np.full(len(mains.row), None)
    geometry[: len(mains.begin)] = mains.lines.stretches(mains.begin, mains.end)
    ours = {"dma_id": found.districts.ids.spell(mains.code), "length_m": mains.length_m} | dict.fromkeys(
        to_come, np.nan
    )
    return on_map(beside_source(mains.layer.table.frame.iloc[mains.row], ours), geometry, found.ground)


def nodes_frame(found: Placed, nodes: Points, model: Model) -> gpd.GeoDataFrame:
    """Junctions only: a tank's or reservoir's head is a water level, not a pressure in the mains."""
    run = model.averages
    junction = model.structure.is_junction[nodes.row]
    row = nodes.row[junction]
    frame = pd.DataFrame(
        {
            "node_id": np.array(model.structure.node_ids)[row],
            "dma_id": found.districts.ids.spell(nodes.code[junction]),
            "pressure_m": run.mean_m[row],
            "pressure_min_m": run.lowest_m[row],
            "pressure_max_m": run.highest_m[row],
        }
    )
    return on_map(frame, points_at(nodes.xy[junction]), found.ground)


def failures_frame(found: Placed, failures: Failures, more: dict[str, Any] | None = None) -> gpd.GeoDataFrame:
    row = failures.points.row
    ours = {
        "date": failures.log.day[row].astype("datetime64[s]"),
        "dma_id": found.districts.ids.spell(failures.code),
        "asset_type": pd.array(_ASSET_NAMES, dtype="str").take(failures.asset),
        "distance_m": failures.distance_m,
        "status": failures.status,
    } | (more or {})
    xy = failures.points.xy.copy()
    if found.mains:  # one that only names its main is shown on it
        named = ~failures.points.drawn & np.isfinite(failures.position)
        xy[named] = found.mains.lines.xy_at(failures.position[named])
    return on_map(beside_source(failures.points.layer.table.frame.iloc[row], ours), points_at(xy), found.ground)


def dma_markers(found: Placed) -> pd.DataFrame:
    """By id, the `x` and `y` of a place inside each DMA, or on one of its mains."""
    names = found.districts.ids.names
    markers = pd.DataFrame(marker_points(dma_shapes(found)), index=names, columns=["x", "y"])
    if (mains := found.mains) and len(mains.begin):
        drawn = (
            pd.Series(np.arange(len(mains.begin)))
            .groupby(mains.code[: len(mains.begin)])
            .first()
            .drop(-1, errors="ignore")
        )
        on_main = mains.lines.xy_at((mains.begin[drawn] + mains.end[drawn]) / 2)
        markers = markers.fillna(pd.DataFrame(on_main, index=[names[code] for code in drawn.index], columns=["x", "y"]))
    return markers


def findings_frame(findings: pd.DataFrame, markers: pd.DataFrame, ground: Ground) -> gpd.GeoDataFrame:
    """A finding about a whole DMA is shown at its marker."""
    xy = findings[["x", "y"]].fillna(markers.reindex(findings["dma_id"]).reset_index(drop=True))
    return on_map(findings[FINDING_COLUMNS], points_at(xy.to_numpy(float)), ground)


def beside_source(source: pd.DataFrame, ours: dict[str, Any]) -> pd.DataFrame:
    """The user's columns, then ours. One of theirs whose name is taken, in any case, gets "source_" before it."""
    theirs = {name.lower() for name in source.columns}
    taken, names = {*ours, *_RESERVED}, []
    for original in source.columns:
        name = original
        while name.lower() in taken or (name != original and name.lower() in theirs):
            name = f"source_{name}"
        taken.add(name.lower())
        names.append(name)
    return source.set_axis(names, axis=1).reset_index(drop=True).assign(**ours)
