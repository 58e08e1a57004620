"""What the jobs return. A table that the inputs do not allow is None."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Audit:
    """The sheets of an audit workbook."""

    periods: pd.DataFrame
    system: pd.DataFrame
    annual: pd.DataFrame | None = None
    trends: pd.DataFrame
    components: pd.DataFrame
    survey_effort: pd.DataFrame
    consumption: pd.DataFrame | None = None
    failure_rates: pd.DataFrame | None = None
    failure_months: pd.DataFrame | None = None
    findings: pd.DataFrame
    totals: pd.DataFrame
    assumptions: list[str]


@dataclass(frozen=True, kw_only=True)
class Result(Audit):
    """The layers of a result GeoPackage: an audit, and its map. `findings` is a GeoDataFrame here."""

    dmas: gpd.GeoDataFrame
    worklist: pd.DataFrame
    actions: pd.DataFrame | None = None
    what_if: pd.DataFrame | None = None
    timeline: pd.DataFrame | None = None
    changes: pd.DataFrame | None = None
    mains: gpd.GeoDataFrame | None
    nodes: gpd.GeoDataFrame | None
    failures: gpd.GeoDataFrame | None
    nights: pd.DataFrame | None = None
    bursts: pd.DataFrame | None = None


@dataclass(frozen=True, kw_only=True)
class Hotspots:
    """The layers of a hotspot GeoPackage."""

    segments: gpd.GeoDataFrame
    hotspots: gpd.GeoDataFrame
    failures: gpd.GeoDataFrame
    cohorts: pd.DataFrame
    renewal: gpd.GeoDataFrame | None = None
    renewal_curve: pd.DataFrame | None = None
    backtest: pd.DataFrame | None
    backtest_leads: pd.DataFrame | None = None
    backtest_tenths: pd.DataFrame | None = None
    findings: gpd.GeoDataFrame
    totals: pd.DataFrame
    assumptions: list[str]


@dataclass(frozen=True, kw_only=True)
class Trace:
    """The layers of a trace GeoPackage."""

    dmas: gpd.GeoDataFrame
    mains: gpd.GeoDataFrame
    inlets: gpd.GeoDataFrame
    findings: gpd.GeoDataFrame
    totals: pd.DataFrame
    assumptions: list[str]


@dataclass(frozen=True, kw_only=True)
class Balance:
    """The sheets of a balance workbook. `balance` is a table that `score` and `audit` accept."""

    balance: pd.DataFrame
    bulk_meters: pd.DataFrame | None
    findings: pd.DataFrame
    totals: pd.DataFrame
    assumptions: list[str]


@dataclass(frozen=True, kw_only=True)
class NightFlow:
    """The sheets of a night flow workbook. `balance` is a table that `score` and `audit` accept."""

    balance: pd.DataFrame
    nights: pd.DataFrame
    rises: pd.DataFrame
    bursts: pd.DataFrame | None = None
    findings: pd.DataFrame
    totals: pd.DataFrame
    assumptions: list[str]
