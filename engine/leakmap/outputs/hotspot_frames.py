"""The layers of a hotspot result."""

import geopandas as gpd
import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Floats, Ints, first_by, sum_by
from leakmap.failures.forecast.account import raised_by
from leakmap.failures.forecast.rates import Expected
from leakmap.failures.history import History
from leakmap.failures.rankings import levels
from leakmap.failures.renewal import Terms
from leakmap.failures.review import Review
from leakmap.failures.snapping import Failures
from leakmap.network.assets.mains import Mains
from leakmap.network.placing import Placed
from leakmap.outputs import frames
from leakmap.outputs.stretch_columns import Stretches


def segments_frame(
    found: Placed, mains: Mains, history: History, density: Floats, expected: Expected, hotspot: Ints, stretch: Ints
) -> gpd.GeoDataFrame:
    """A segment has the id, diameter and age of the main that most of it lies on."""
    segments = history.segments
    longest = first_by(segments.segment, -np.round(segments.length_m, 6))
    pipes, piece = history.pipes.iloc[longest].reset_index(drop=True), segments.piece[longest]
    length_m = segments.total(segments.length_m)
    low, high = expected.limits()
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
            "failure_density": density,
            "cohort_per_km_year": expected.cohort,
            "expected_per_km_year": expected.rate,
            "expected_low": low,
            "expected_high": high,
            "top_pct": _share_at_least_as_bad(expected.rate, length_m),
            "hotspot_id": pd.Series(hotspot + 1, dtype="Int64").mask(hotspot == NONE),
            "renewal_rank": pd.Series(stretch + 1, dtype="Int64").mask(stretch == NONE),
            "raised_by": raised_by(expected, length_m),
            "trend_factor": expected.trend,
            "kind_factor": expected.kind,
            "district_factor": expected.district,
            "street_factor": expected.street,
            "own_factor": expected.own,
        }
    )
    return frames.on_map(frame, segments.geometry(mains), found.ground)


def hotspots_frame(spots: Stretches, review: Review, expected: Expected) -> gpd.GeoDataFrame:
    table, total = spots.table, spots.total
    length_m, observed = total(table["length_m"]), total(table["failures"])
    per_year, failures = spots.per_year(), spots.failures
    low, high = expected.limits_per_year(spots.stretch, table["length_m"].to_numpy())
    repeated = sum_by(spots.of_failure, failures.repeated[failures.on_main], spots.count)
    return spots.on_map(
        {
            "hotspot_id": np.arange(1, spots.count + 1),
            "active": pd.Series(review.active).astype("boolean"),
            "expected_per_year": per_year,
            "expected_per_year_low": low,
            "expected_per_year_high": high,
            "dma_id": spots.commonest("dma_id"),
            "streets": spots.streets(),
            "material": spots.commonest("material"),
            "length_m": length_m,
            "connections": spots.connections(),
            "failures": observed.astype(int),
            "recent_failures": pd.Series(review.recent_failures, dtype="Int64").mask(np.isnan(review.active)),
            "expected_failures": total(review.by_chance),
            "cohort_failures": total(table["cohort_per_km_year"] * table["km_years"]),
            "q_value": review.q_value,
            "failures_per_km_year": observed / total(table["km_years"]),
            "expected_per_km_year": per_year / length_m * 1000,
            "last_failure": spots.last_failure(),
            "failures_by_year": spots.failures_by_year(),
            "repeated_failures": repeated.astype(int),
            "asset_ids": spots.asset_ids(),
        }
    )


def renewal_frame(stretches: Stretches, expected: Expected, terms: Terms) -> gpd.GeoDataFrame:
    table, total = stretches.table, stretches.total
    metres = table["length_m"].to_numpy()
    avoided = terms.avoided(expected.rate, metres)
    low, high = terms.avoided(1000 * expected.limits_per_year(stretches.stretch, metres) / total(metres), total(metres))
    length_m, cost, saved = total(metres), total(terms.cost_per_km * metres / 1000), total(avoided * terms.repair_cost)
    return stretches.on_map(
        {
            "rank": np.arange(1, stretches.count + 1),
            "length_m": length_m,
            "avoided_failures": total(avoided),
            "avoided_low": low,
            "avoided_high": high,
            "avoided_per_km": total(avoided) / length_m * 1000,
            "cumulative_km": length_m.cumsum() / 1000,
            "cumulative_avoided": total(avoided).cumsum(),
            "cost": cost,
            "cumulative_cost": cost.cumsum(),
            "repairs_saved": saved,
            "saved_per_cost": saved / cost,
            "dma_id": stretches.commonest("dma_id"),
            "streets": stretches.streets(),
            "material": stretches.commonest("material"),
            "diameter_mm": stretches.commonest("diameter_mm"),
            "install_year": stretches.commonest("install_date").dt.year.astype("Int64"),
            "connections": stretches.connections(),
            "failures": total(table["failures"]).astype(int),
            "last_failure": stretches.last_failure(),
            "expected_per_year": stretches.per_year(),
            "hotspot_id": stretches.commonest("hotspot_id"),
            "asset_ids": stretches.asset_ids(),
        }
    )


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
