"""The layers of a hotspot result."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from leakmap.arrays import NONE, Floats, Ints, first_by, sum_by
from leakmap.failures.backtest import levels
from leakmap.failures.expected import Expected
from leakmap.failures.history import History
from leakmap.failures.snapping import Failures
from leakmap.network.assets.mains import Mains
from leakmap.network.placing import Placed
from leakmap.outputs import frames


def segments_frame(
    found: Placed, mains: Mains, history: History, years: float, expected: Expected, hotspot: Ints
) -> gpd.GeoDataFrame:
    """A segment has the id, diameter and age of the main that most of it lies on."""
    segments = history.segments
    longest = first_by(segments.segment, -np.round(segments.length_m, 6))
    pipes, piece = history.pipes.iloc[longest].reset_index(drop=True), segments.piece[longest]
    length_m = segments.total(segments.length_m)
    older = np.bincount(segments.segment[history.cell[~history.own]], minlength=segments.count)
    frame = pd.DataFrame(
        {
            "segment_id": np.arange(1, segments.count + 1),
            "asset_id": mains.layer.names(mains.row[piece]),
            "dma_id": found.districts.ids.spell(mains.code[piece]),
            "material": pipes["material"],
            "diameter_mm": pipes["diameter_mm"],
            "install_date": pipes["installed"],
            "length_m": length_m,
            "km_years": segments.total(history.km_years),
            "failures": segments.total(history.failures).astype(int),
            "predecessor_failures": older,
            "failure_density": expected.smoothed_failures / (length_m / 1000) / years,
            "cohort_per_km_year": expected.cohort,
            "expected_per_km_year": expected.rate,
            "expected_low": expected.limit(0.025),
            "expected_high": expected.limit(0.975),
            "top_pct": _share_at_least_as_bad(expected.rate, length_m),
            "hotspot_id": pd.Series(hotspot + 1, dtype="Int64").mask(hotspot == NONE),
        }
    )
    return frames.on_map(frame, segments.geometry(mains), found.ground)


def hotspots_frame(
    table: gpd.GeoDataFrame, mains: Mains, history: History, failures: Failures, by_chance: Floats, q_values: Floats
) -> gpd.GeoDataFrame:
    count, segments = len(q_values), history.segments
    hotspot = table["hotspot_id"].to_numpy(int, na_value=0) - 1
    inside = table[hotspot != NONE].sort_values("hotspot_id")

    def total(by_segment: pd.Series | Floats) -> Floats:
        return sum_by(hotspot, np.asarray(by_segment, dtype=float), count)

    def commonest(column: str) -> pd.Series:
        lengths = inside.groupby(["hotspot_id", column])["length_m"].sum().sort_values(kind="stable").reset_index()
        return lengths.groupby("hotspot_id")[column].last().reindex(range(1, count + 1)).reset_index(drop=True)

    cell = np.flatnonzero(hotspot[segments.segment] != NONE)
    pipes = mains.layer.names(mains.row[segments.piece[cell]]).groupby(hotspot[segments.segment[cell]])
    of_failure = np.where(history.own, hotspot[segments.segment[history.cell]], NONE)
    days = pd.Series(history.day.astype("datetime64[s]")).groupby(of_failure)
    length_m, observed = total(table["length_m"]), total(table["failures"])
    frame = pd.DataFrame(
        {
            "hotspot_id": np.arange(1, count + 1),
            "dma_id": commonest("dma_id"),
            "material": commonest("material"),
            "length_m": length_m,
            "failures": observed.astype(int),
            "expected_failures": total(by_chance),
            "cohort_failures": total(table["cohort_per_km_year"] * table["km_years"]),
            "q_value": q_values,
            "failures_per_km_year": observed / total(table["km_years"]),
            "expected_per_km_year": total(table["expected_per_km_year"] * table["length_m"]) / length_m,
            "last_failure": days.max().reindex(range(count)),
            "repeated_failures": sum_by(of_failure, failures.repeated[failures.on_main], count).astype(int),
            "asset_ids": pipes.agg(lambda names: ", ".join(sorted(set(names)))).astype("str"),
        }
    )
    lines = (
        shapely.multilinestrings(inside.geometry.to_numpy(), indices=inside["hotspot_id"].to_numpy(int) - 1)
        if count
        else []
    )
    return gpd.GeoDataFrame(frame, geometry=lines, crs=table.crs)


def failures_frame(found: Placed, failures: Failures, history: History, table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    segment = np.full(len(failures.piece), NONE)
    segment[failures.on_main] = np.where(history.own, history.segments.segment[history.cell], NONE)
    status = failures.status.mask(failures.piece != NONE, "counted").mask(
        failures.on_main & (segment == NONE), "older than its main"
    )
    status = status.mask((status == "counted") & ~failures.on_main, "not of a main")
    ids = table[["segment_id", "hotspot_id"]].astype("Int64").reindex(segment).reset_index(drop=True)
    return frames.failures_frame(found, failures, {"status": status, **dict(ids.items())})


def _share_at_least_as_bad(rate: Floats, length_m: Floats) -> Floats:
    level = levels(rate)
    return np.asarray(100 * np.cumsum(np.bincount(level, length_m))[level] / length_m.sum())
