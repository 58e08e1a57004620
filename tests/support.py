"""Small networks whose right answers can be worked out by hand."""

import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, Point, box

import leakmap
from leakmap.options.wording import as_flag

ROOT = Path(__file__).parents[1]
SAMPLE = ROOT / "sample_network"
CASES = ROOT / "tests" / "cases"
MODELS = ROOT / "tests" / "models"

# SWEREF99 13 30 has a scale of exactly 1 on its meridian, x = 150 000. The origin is at about 55.5° N.
CRS = "EPSG:3008"
X0, Y0 = 150_000, 6_150_000


def layer(geometries, **columns):
    """Geometries in metres from the origin."""
    moved = shapely.transform(list(geometries), lambda xy: np.add(xy, (X0, Y0)))
    return gpd.GeoDataFrame(columns, geometry=moved, crs=CRS)


def lines(*paths, **columns):
    return layer([LineString(path) for path in paths], **columns)


def points(*places, **columns):
    return layer([Point(place) for place in places], **columns)


def two_dmas(names=("West", "East")):
    return layer([box(0, -500, 1000, 500), box(1000, -500, 2000, 500)], dma_id=list(names))


def town(**changes):
    """West has 0.8 km and 40 connections, so its UARL at 50 m is (14.4 + 32) x 50 x 0.365 = 846.8 m³, and its ILI 2.5.

    East has 0.5 km and 20 connections: (9 + 16) x 40 x 0.365 = 365 m³, and an ILI of 10.
    """
    west, east = [(210 + 19 * i, 10) for i in range(40)], [(1010 + 20 * i, 10) for i in range(20)]
    volumes = {"system_input_m3": [12117, 8650], "billed_metered_m3": [10000, 5000], "pressure_m": [50, 40]}
    return {
        "dmas": two_dmas(),
        "mains": lines([(200, 0), (1500, 0)]),
        "connections": points(*west, *east),
        "balance": pd.DataFrame({"dma_id": ["West", "East"], **volumes}),
    } | changes


TOWN_ILI = pytest.approx({"West": 2.5, "East": 10}, rel=1e-5)


def by_dma(result, column):
    return result.dmas.set_index("dma_id")[column].to_dict()


def found(result, kind):
    return result.findings[result.findings["kind"] == kind]


def one_row(**columns):
    """The result for a table that needs no layers."""
    return leakmap.score(balance=pd.DataFrame([{"dma_id": "A"} | columns])).dmas.iloc[0]


def refusal(job=None, **arguments):
    """The message, as the command line words it."""
    with pytest.raises(leakmap.InputError) as error:
        (job or leakmap.score)(**arguments)
    return error.value.worded(as_flag)


def public(name):
    folder, subfolder = os.environ.get("LEAKMAP_PUBLIC_DATA"), name.partition("/")[0]
    if not folder:
        pytest.skip("No public data: set LEAKMAP_PUBLIC_DATA to a folder with a subfolder for each set")
    if not Path(folder, subfolder).is_dir():
        pytest.skip(f"No public data: {folder} has no subfolder {subfolder}")
    return str(Path(folder, name))


def sample_inputs():
    names = ("dmas", "mains", "connections", "private_pipes", "failures")
    layers = {name: f"{SAMPLE / 'town.gpkg'}|layername={name}" for name in names}
    return layers | {"model": str(SAMPLE / "town.inp"), "balance": str(SAMPLE / "balance.csv")}


def flags(inputs):
    return [f"--{name.replace('_', '-')}={value}" for name, value in inputs.items()]


def saved(inputs, folder):
    """The inputs as files."""
    paths = {
        name: folder / f"{name}{'.gpkg' if isinstance(frame, gpd.GeoDataFrame) else '.csv'}"
        for name, frame in inputs.items()
    }
    for name, path in paths.items():
        inputs[name].to_file(path) if path.suffix == ".gpkg" else inputs[name].to_csv(path, index=False)
    return paths
