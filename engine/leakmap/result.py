"""What a job returns."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Result:
    """The layers of a result GeoPackage. One that the inputs do not allow is None."""

    dmas: gpd.GeoDataFrame
    periods: pd.DataFrame
    mains: gpd.GeoDataFrame | None
    nodes: gpd.GeoDataFrame | None
    failures: gpd.GeoDataFrame | None
    findings: gpd.GeoDataFrame
    totals: pd.DataFrame
    assumptions: list[str]
