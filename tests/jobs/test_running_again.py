"""A run that uses what an earlier one kept gives the result of a fresh run, and no changed layer passes for the old."""

import os
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pandas as pd
import pyogrio
import pyproj
import pytest
from pytest import approx

import leakmap
from leakmap import cache
from leakmap.jobs import kept_survey, metering
from leakmap.outputs import kept_layers
from metered import bills, daily
from support import SAMPLE, TOWN_ILI, by_dma, lines, points, sample_inputs, saved, town

SHORTER = lines([(600, 0), (1500, 0)])
"""In place of the town's main. West then has 0.4 km."""


@pytest.fixture(autouse=True)
def kept(tmp_path, monkeypatch):
    monkeypatch.setenv("LEAKMAP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(kept_survey, "LEAST_BYTES", 0)
    monkeypatch.setattr(kept_layers, "LEAST_ROWS", 1)
    return tmp_path / "cache"


@pytest.fixture
def inputs(tmp_path):
    """The town, which has been scored once."""
    inputs = saved(town(), tmp_path)
    assert not score(**inputs)[1]
    return inputs


def score(**inputs):
    """Also whether the earlier survey was used."""
    steps = []
    result = leakmap.score(**inputs, progress=lambda _, step: steps.append(step))
    return result, "The layers are as they were in an earlier run" in steps


def dump(path):
    """Every table that does not hold the time or the path."""
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        schema = dict(db.execute("SELECT name, sql FROM sqlite_master"))
        tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        queries = {name: f"SELECT * FROM {name}" for name in tables - {"leakmap_run"}}
        queries["gpkg_contents"] = "SELECT table_name, min_x, min_y, max_x, max_y FROM gpkg_contents"
        return schema, {name: sorted(db.execute(sql), key=repr) for name, sql in queries.items()}


def test_other_volumes_and_prices_give_the_file_of_a_fresh_run(tmp_path, monkeypatch):
    other = pd.read_csv(SAMPLE / "balance.csv")
    other["system_input_m3"] *= 1.2
    changed = sample_inputs() | {"balance": other, "defaults": {"real_losses_value_per_m3": 0.7}}
    first, _ = score(**sample_inputs(), output=tmp_path / "again.gpkg")
    shutil.copyfile(tmp_path / "again.gpkg", tmp_path / "fresh.gpkg")
    copied, copy_in = [], kept_layers._copy_in
    monkeypatch.setattr(kept_layers, "_copy_in", lambda *given: (copy_in(*given), copied.append(given[2])))
    again, recalled = score(**changed, output=tmp_path / "again.gpkg")
    assert recalled and sorted(copied) == ["failures", "mains", "nodes"]
    assert (again.dmas["ili"] > first.dmas["ili"]).all()

    monkeypatch.setenv("LEAKMAP_CACHE", "")
    fresh, recalled = score(**changed, output=tmp_path / "fresh.gpkg")
    assert not recalled
    assert again.assumptions == fresh.assumptions
    assert dump(tmp_path / "again.gpkg") == dump(tmp_path / "fresh.gpkg")


def test_new_volumes_reach_the_dmas_and_the_mains(inputs, tmp_path):
    score(**inputs, output=tmp_path / "out.gpkg")
    balance = town()["balance"].assign(system_input_m3=[14234, 6825])  # twice West's losses, and half of East's
    result, recalled = score(**inputs | {"balance": balance}, output=tmp_path / "out.gpkg")
    assert recalled and by_dma(result, "ili") == approx({"West": 5, "East": 5}, rel=1e-5)
    assert pyogrio.read_dataframe(tmp_path / "out.gpkg", layer="mains")["ili"].tolist() == approx([5, 5], rel=1e-5)


def test_an_output_with_layers_of_the_users_is_not_kept(inputs, tmp_path, kept):
    SHORTER.to_file(tmp_path / "out.gpkg", layer="mine")
    score(**inputs, output=tmp_path / "out.gpkg")
    assert not list(kept.glob("layers-*"))


def test_a_layer_that_keeps_its_size_and_time_is_still_seen_to_change(inputs, tmp_path):
    before = inputs["mains"].stat()
    (tmp_path / "other").mkdir()
    shutil.copyfile(saved({"mains": SHORTER}, tmp_path / "other")["mains"], inputs["mains"])
    os.utime(inputs["mains"], ns=(before.st_atime_ns, before.st_mtime_ns))
    assert inputs["mains"].stat().st_size == before.st_size
    assert by_dma(score(**inputs)[0], "mains_km")["West"] == approx(0.4)


def test_an_edit_that_is_still_in_the_write_ahead_log(inputs):
    with closing(sqlite3.connect(inputs["connections"], isolation_level=None)) as db:
        db.execute("PRAGMA journal_mode=WAL")
        assert by_dma(score(**inputs)[0], "connections")["West"] == 40
        before = inputs["connections"].read_bytes()
        db.execute("DELETE FROM connections WHERE fid <= 3")
        assert inputs["connections"].read_bytes() == before
        assert by_dma(score(**inputs)[0], "connections")["West"] == 37


def test_a_shapefile_whose_table_alone_changes(inputs, tmp_path):
    for name, count in (("first", 2), ("second", 7)):
        points((300, 5), count=[count]).to_file(tmp_path / f"{name}.shp")
    inputs |= {"connections": tmp_path / "first.shp"}
    assert [score(**inputs)[1] for _ in range(2)] == [False, True]
    shutil.copyfile(tmp_path / "second.dbf", tmp_path / "first.dbf")
    assert by_dma(score(**inputs)[0], "connections")["West"] == 7


def test_a_layer_that_is_saved_while_it_is_read_is_not_kept(inputs, tmp_path, kept):
    shutil.rmtree(kept)
    original = inputs["mains"].read_bytes()

    def save(_, step):
        if step == "Reading the mains":
            SHORTER.to_file(inputs["mains"])

    assert by_dma(leakmap.score(**inputs, progress=save), "mains_km")["West"] == approx(0.4)
    inputs["mains"].write_bytes(original)
    assert by_dma(score(**inputs)[0], "ili") == TOWN_ILI


def test_a_filter_or_a_setting_of_the_survey_is_a_change(inputs):
    assert by_dma(score(**inputs, private_pipe_m=10)[0], "private_pipe_km")["West"] == approx(0.4)
    filtered = inputs | {"connections": f"{inputs['connections']}|subset=fid > 5"}
    assert by_dma(score(**filtered)[0], "connections")["West"] == 35
    result, recalled = score(**inputs)
    assert recalled and by_dma(result, "ili") == TOWN_ILI


def test_a_crs_counts_with_all_its_parameters(inputs):
    for scale in (1, 0.8):
        crs = pyproj.CRS(f"+proj=tmerc +lat_0=0 +lon_0=13.5 +x_0=150000 +y_0=0 +k={scale} +ellps=GRS80")
        result, _ = score(**inputs, crs=dict.fromkeys(("dmas", "mains", "connections"), crs))
        assert by_dma(result, "mains_km")["West"] == approx(0.8 / scale, rel=1e-4)


def test_the_same_coordinates_in_another_crs_give_the_file_of_a_fresh_run(inputs, tmp_path, monkeypatch):
    """Each geometry names its CRS. These two have one projection, so the lengths are the same too."""
    for name, code in (("first", 25833), ("again", 3006), ("fresh", 3006)):
        if name == "fresh":
            monkeypatch.setenv("LEAKMAP_CACHE", "")
        score(**inputs, crs=dict.fromkeys(("dmas", "mains", "connections"), code), output=tmp_path / f"{name}.gpkg")
    assert dump(tmp_path / "again.gpkg") == dump(tmp_path / "fresh.gpkg")


def test_a_table_of_nodes_that_is_saved_once_it_was_read_is_not_kept(tmp_path, monkeypatch):
    inputs = {"model": SAMPLE / "town.inp", "node_dmas": tmp_path / "nodes.csv"}
    node = score(model=inputs["model"])[0].nodes["node_id"][0]
    inputs["node_dmas"].write_text(f"node_id,dma_id\n{node},Old\n")

    def save(_):
        inputs["node_dmas"].write_text(f"node_id,dma_id\n{node},Newer\n")

    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(metering, "read", save)
        score(**inputs)
    assert score(**inputs)[0].dmas["dma_id"].tolist() == ["Newer"]


@pytest.mark.parametrize(
    "source",
    ["{0}/one.shp|subset=SELECT far.n AS n FROM one JOIN '{0}/far.shp'.far ON one.k = far.k", "{0}/a.zip/a.vrt"],
)
def test_a_layer_that_draws_on_another_file(inputs, tmp_path, source):
    points((300, 5), k=[1]).to_file(tmp_path / "one.shp")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        layer = f'<OGRVRTLayer name="far"><SrcDataSource>{tmp_path / "far.shp"}</SrcDataSource></OGRVRTLayer>'
        archive.writestr("a.vrt", f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    inputs |= {"connections": source.format(tmp_path), "fields": {"connections.count": "n"}}
    for count in (2, 7):
        points((300, 5), k=[1], n=[count]).to_file(tmp_path / "far.shp")
        assert by_dma(score(**inputs)[0], "connections")["West"] == count


def test_files_go_by_what_they_hold_and_not_by_their_path(inputs, tmp_path, monkeypatch):
    (tmp_path / "other").mkdir()
    saved(town(mains=SHORTER), tmp_path / "other")
    for folder, km, is_recalled in ((tmp_path, 0.8, True), (tmp_path / "other", 0.4, False)):
        monkeypatch.chdir(folder)
        result, recalled = score(**{name: path.name for name, path in inputs.items()})
        assert (by_dma(result, "mains_km")["West"], recalled) == (approx(km), is_recalled)


def test_a_layer_in_memory_is_never_recalled(inputs):
    assert [score(**inputs | {"mains": SHORTER})[1] for _ in range(2)] == [False, False]


def test_new_readings_are_placed_by_the_kept_connections(tmp_path):
    layers = town(connections=points((300, 5), (1100, 5), account=["w", "e"]))
    inputs = saved(layers | {"balance": pd.DataFrame({"dma_id": ["West", "East"], "pressure_m": 50})}, tmp_path)
    inputs["bulk"] = pd.concat([daily("a", m3=10.0), daily("b", m3=10.0)])
    inputs["meters"] = pd.DataFrame({"meter_id": ["a", "b"], "from_dma": None, "to_dma": ["West", "East"]})
    score(**inputs, readings=bills(["w", "e"]))
    result, recalled = score(**inputs, readings=pd.concat([bills(["w"], m3_day=2.0), bills(["e"], m3_day=4.0)]))
    assert recalled and by_dma(result, "nrw_pct") == approx({"West": 80, "East": 60})


@pytest.mark.parametrize("damage", [lambda content: content[:-9], lambda content: content[:99] + b"?" + content[100:]])
def test_what_is_damaged_is_worked_out_again(inputs, kept, tmp_path, damage):
    score(**inputs, output=tmp_path / "first.gpkg")
    for file in kept.iterdir():
        file.write_bytes(damage(file.read_bytes()))
    result, recalled = score(**inputs, output=tmp_path / "second.gpkg")
    assert not recalled and by_dma(result, "ili") == TOWN_ILI
    assert dump(tmp_path / "first.gpkg") == dump(tmp_path / "second.gpkg")


def test_the_oldest_work_makes_room_and_other_files_stay(kept):
    kept.mkdir()
    (kept / "survey-notes.txt").write_text("mine")
    for number in range(22):
        before = set(kept.iterdir())
        cache.Slot("survey", str(number)).keep(b"x")
        (new,) = set(kept.iterdir()) - before
        os.utime(new, (number, number))
    assert [cache.Slot("survey", str(number)).is_filled for number in range(22)] == [False] * 2 + [True] * 20
    assert (kept / "survey-notes.txt").read_text() == "mine"
