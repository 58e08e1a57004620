"""Results depend on the network, not on how it happens to be stored."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from shapely.ops import substring

import leakmap
from support import layer, lines, points

quick = settings(max_examples=12, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 10**6)
COLUMNS = [
    "mains_km",
    "connections",
    "private_pipe_km",
    "pressure_m",
    "real_losses_m3",
    "ili",
    "failures",
    "failures_per_km_year",
]


def random_town(seed):
    """Mains on a coarse lattice, so that many run along boundaries, overlap, meet and tie; and others at any angle."""
    random = np.random.default_rng(seed)
    cells = [shapely.box(x, y, x + 400, y + 400) for x in (0, 400) for y in (0, 400)]
    dmas = layer([*cells, shapely.Point(random.uniform(0, 800, 2)).buffer(150)], dma_id=list("ABCDE"))
    lattice = [
        100
        * (
            random.integers(-1, 10, 2)
            + np.cumsum([[0, 0], [random.integers(1, 4), 0], [0, random.integers(1, 4)]], axis=0)
        )
        for _ in range(10)
    ]
    mains = lines(*lattice, *(random.uniform(-100, 900, (3, 2)) for _ in range(6)))
    places = np.vstack([random.uniform(-100, 900, (80, 2)), 50 * random.integers(0, 17, (30, 2)) + [0, 0]])
    return {
        "dmas": dmas,
        "mains": mains,
        "connections": points(*places, private_pipe_m=random.uniform(0, 20, len(places))),
        "failures": points(
            *places[::3] + 3, date=pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 2000, 37), "D")
        ),
        "pressure_points": points(*random.uniform(0, 800, (20, 2)), pressure_m=random.uniform(20, 80, 20)),
        "balance": pd.DataFrame(
            {"dma_id": list("ABCDE"), "system_input_m3": random.uniform(9e3, 2e4, 5), "billed_metered_m3": 8e3}
        ),
    }


def scores(inputs):
    return leakmap.score(**inputs, nearest_main_m=70).dmas[COLUMNS].astype(float).to_numpy()


@quick
@given(seeds)
def test_row_order(seed):
    inputs = random_town(seed)
    shuffled = {name: frame.sample(frac=1, random_state=seed) for name, frame in inputs.items()}
    assert scores(shuffled) == approx(scores(inputs), rel=1e-9, nan_ok=True)


@quick
@given(seeds, st.lists(st.sampled_from([4326, 3857, 32633, 3035, 3006]), min_size=6, max_size=6))
def test_crs(seed, systems):
    inputs = random_town(seed)
    moved = {
        name: frame.to_crs(crs) if name != "balance" else frame
        for (name, frame), crs in zip(inputs.items(), systems, strict=True)
    }
    assert scores(moved) == approx(scores(inputs), rel=1e-3, nan_ok=True)


@quick
@given(
    seeds,
    st.sampled_from([("megalitres", 1e3), ("mgal", 3785.411784), ("acft", 1233.48183755)]),
    st.sampled_from([("psi", 0.70306958), ("bar", 10.197162)]),
)
def test_units(seed, volume, pressure):
    inputs = random_town(seed)

    def converted(frame, old, new, size):
        columns = [name for name in frame if name.endswith(f"_{old}")]
        return frame.assign(**{name.removesuffix(old) + new: frame[name] / size for name in columns}).drop(
            columns=columns
        )

    other = {
        "balance": converted(inputs["balance"], "m3", *volume),
        "pressure_points": converted(inputs["pressure_points"], "m", *pressure),
        "connections": converted(inputs["connections"], "m", "ft", 0.3048),
    }
    assert scores(inputs | other) == approx(scores(inputs), rel=1e-6, nan_ok=True)


@quick
@given(seeds, st.floats(0.05, 0.95))
def test_how_mains_are_split_into_features(seed, share):
    inputs = random_town(seed)
    parts = [
        substring(main, *ends, normalized=True)
        for main in inputs["mains"].geometry
        for ends in ((0, share), (1, share))
    ]
    split = gpd.GeoDataFrame(geometry=parts, crs=inputs["mains"].crs)
    assert scores(inputs | {"mains": split}) == approx(scores(inputs), rel=1e-3, nan_ok=True)


@quick
@given(seeds)
def test_lengths_counts_and_failures_are_conserved(seed):
    inputs = random_town(seed)
    result = leakmap.score(**inputs, date_from="2020-01-01", date_to="2023-12-31")
    drawn_m = sum(map(pyproj.Geod(ellps="WGS84").geometry_length, inputs["mains"].to_crs(4326).geometry))
    mains, lost = result.mains, result.findings[result.findings.kind == "no_dma"]
    assert mains.length_m.sum() == approx(drawn_m, rel=1e-6) == mains.length.sum()
    assert result.dmas.mains_km.sum() * 1000 + mains.length_m[mains.dma_id.isna()].sum() == approx(drawn_m, rel=1e-6)
    assert mains.dma_id.isna().sum() == (lost.input == "mains").sum()
    assert result.dmas.connections.sum() + (lost.input == "connections").sum() == len(inputs["connections"])
    assert (mains.failure_density * mains.length_m).sum() / 1000 * 4 == approx(mains.failures.sum(), rel=1e-6)
    for _, totals in result.totals.groupby("input"):
        assert totals.amount.iloc[0] == approx(totals.amount.iloc[1:].sum())


@quick
@given(seeds)
def test_cutting_agrees_with_geos(seed):
    random = np.random.default_rng(seed)
    cells = shapely.voronoi_polygons(shapely.multipoints(random.uniform(0, 800, (7, 2))))
    dmas = layer(shapely.intersection(shapely.get_parts(cells), shapely.box(0, 0, 800, 800)), dma_id=range(7))
    mains = lines(*random.uniform(-100, 900, (40, 2, 2)))
    expected = [mains.intersection(shape).length.sum() / 1000 for shape in dmas.geometry]
    assert leakmap.score(dmas=dmas, mains=mains).dmas.mains_km.tolist() == approx(expected, abs=1e-3)
