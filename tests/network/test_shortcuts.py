"""Each fast path against the slow, plain way to the same answer."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import leakmap
from leakmap.arrays import repeats
from leakmap.failures.diffusion import Step
from leakmap.network.geometry.graph import build_graph
from leakmap.network.geometry.lines import Lines
from support import MODELS, by_dma, found, layer, points, refusal, saved, town


@pytest.mark.parametrize("seed", range(6))
def test_many_points_fall_in_the_polygons_that_shapely_finds(seed):
    """With a hole, an island, a slit 20 cm wide, and points far outside."""
    random = np.random.default_rng(seed)
    angle = np.linspace(0, 2 * np.pi, random.integers(5, 400), endpoint=False)
    star = shapely.Polygon(random.uniform(400, 1000, (len(angle), 1)) * np.column_stack([np.cos(angle), np.sin(angle)]))
    hole, slit = shapely.Point(30, 40).buffer(100), shapely.LineString([(-2000, -1500), (2000, 1300)]).buffer(0.1)
    shapes = [star - hole - slit, hole.buffer(-60), shapely.box(-1200, -1200, 1200, 1200) - star]
    xy = np.vstack([random.normal(0, 700, (20_000, 2)), np.linspace((-2000, -1500), (2000, 1300), 3000)])
    xy = xy[~shapely.dwithin(shapely.union_all(shapely.boundary(shapes)), shapely.points(xy), 0.01)]
    result = leakmap.score(dmas=layer(shapes, dma_id=list("ABC")), connections=points(*xy))
    assert list(by_dma(result, "connections").values()) == [shapely.contains_xy(shape, xy).sum() for shape in shapes]


@pytest.mark.parametrize("longest_m", [7, 40, 1000])
def test_solving_chains_apart_equals_a_dense_solve(longest_m):
    paths = [
        [(0, 0), (90, 0)],
        [(0, 0), (45, 30), (90, 0)],
        [(90, 0), (99, 0)],
        [(99, 0), (120, 9), (120, -9), (99, 0)],
    ]
    graph = build_graph(Lines(np.array([*map(shapely.LineString, [*paths, [(0, 50), (60, 50)]])])))
    cells, random = graph.divided(longest_m), np.random.default_rng(1)
    size, load, flow = (random.uniform(1, 9, count) for count in (cells.nodes, cells.nodes, len(cells.begin)))
    incidence = np.eye(cells.nodes)[cells.from_node] - np.eye(cells.nodes)[cells.to_node]
    dense = np.linalg.solve(np.diag(size) + incidence.T @ np.diag(flow) @ incidence, load)
    assert Step(cells, graph.nodes, size, flow).solve(load) == pytest.approx(dense, rel=1e-10)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2)), max_size=30))
def test_repeats_are_those_of_pandas(rows):
    keys = np.array(rows, int).reshape(-1, 2)
    assert repeats(*keys.T).tolist() == pd.DataFrame(keys).duplicated().tolist()


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".fgb"])
@pytest.mark.parametrize("odd", [None, "z", "empty", "missing", "multi"])
def test_points_are_read_alike_in_every_form(tmp_path, suffix, odd):
    shapes = town()["connections"].geometry.to_numpy()
    shapes = {
        None: shapes,
        "z": shapely.force_3d(shapes, 7),
        "empty": [*shapes, shapely.Point()],
        "missing": [*shapes, None],
        "multi": shapely.multipoints(shapes[:, None]),
    }[odd]
    path = tmp_path / f"connections{suffix}"
    frame = gpd.GeoDataFrame({"n": range(len(shapes))}, geometry=list(shapes), crs=town()["dmas"].crs)
    frame.to_file(path, **{"SPATIAL_INDEX": "NO"} if suffix == ".fgb" else {})
    result = leakmap.score(**town(connections=path))
    assert by_dma(result, "connections") == {"West": 40, "East": 20}
    assert len(found(result, "no_geometry")) == (odd in ("empty", "missing"))


def test_every_column_that_matters_is_still_read(tmp_path):
    columns = {"Owner": "x", "CONNEC_ID": [1, 1], "Count": [3, 4], "LEN": [10, 20], "zone": "East", "live": [1, 0]}
    inputs = saved(town(connections=points((300, 5), (400, 5), **columns)), tmp_path)
    fields = {"connections.private_pipe_m": "LEN", "connections.dma_id": "zone"}
    result = leakmap.score(**inputs, fields=fields)
    assert (by_dma(result, "connections")["East"], by_dma(result, "private_pipe_km")["East"]) == pytest.approx(
        (7, 0.11)
    )
    assert len(found(result, "duplicate_id")) == 1
    filtered = leakmap.score(**inputs | {"connections": f"{inputs['connections']}|subset=live=1"})
    assert by_dma(filtered, "connections")["West"] == 3
    assert '"Owner"' in refusal(**inputs, fields={"connections.count": "gone"})


def test_only_an_unchanged_model_is_not_solved_again(tmp_path, monkeypatch):
    monkeypatch.setenv("LEAKMAP_CACHE", str(tmp_path / "cache"))
    model, text = tmp_path / "model.inp", (MODELS / "base.inp").read_text()

    def run():
        steps = []
        return leakmap.score(model=model, progress=lambda _, step: steps.append(step)), "Running the model" in steps

    model.write_text(text)
    (first, solved), (second, solved_again) = run(), run()
    assert (solved, solved_again) == (True, False)
    for name in ("dmas", "nodes", "mains", "findings"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name))
    assert first.assumptions == second.assumptions

    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:500])
    assert run()[1]
    model.write_text(text.replace("[END]", "[OPTIONS]\nDemand Multiplier 9\n[END]"))
    assert run()[1]
    monkeypatch.setenv("LEAKMAP_CACHE", str(model / "not a folder"))
    assert run()[0].dmas["pressure_m"].notna().all()


@pytest.mark.parametrize("within_m", [0.05, 1, 2])
@pytest.mark.parametrize("length_m", [3, 60, 20_000])
def test_the_grid_finds_the_lines_that_shapely_finds(within_m, length_m):
    random = np.random.default_rng(4)
    paths = random.uniform(-300, 300, (200, 1, 2)) + random.normal(0, length_m, (200, 4, 2)).cumsum(axis=1)
    lines = Lines(shapely.linestrings(paths))
    xy = lines.xy_at(random.uniform(lines.start, lines.end, (5, 200)).ravel()) + random.normal(0, within_m, (1000, 2))
    point, line, position, distance = lines.within(xy, within_m)
    expected = lines.tree.query(shapely.points(xy), "dwithin", within_m)
    assert sorted(zip(point, line, strict=True)) == sorted(zip(*expected, strict=True))
    assert distance == pytest.approx(shapely.distance(shapely.points(xy[point]), lines.geometry[line]), abs=1e-6)
    assert np.hypot(*(lines.xy_at(position) - xy[point]).T) == pytest.approx(distance, abs=1e-6)
