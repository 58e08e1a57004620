"""Pressures from models, against hand-made cases and against WNTR's own simulators."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import wntr
from pytest import approx

import leakmap
from leakmap.cli import main
from support import CRS, MODELS, X0, Y0, by_dma, found, lines, points, refusal, town, two_dmas

BASE = (MODELS / "base.inp").read_text()


def written(folder, text, name="model.inp", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def hillside(extra="", x0=X0, y0=Y0):
    """No demand, so the head is 100 m everywhere: W1 has 90 m of pressure, W2 70 m and E1 40 m."""
    places = "\n".join(f"{name} {x0 + x} {y0}" for name, x in (("R", 100), ("W1", 200), ("W2", 900), ("E1", 1500)))
    return (
        "[JUNCTIONS]\nW1 10\nW2 30\nE1 60\n[RESERVOIRS]\nR 100\n"
        "[PIPES]\nP0 R W1 100 100 100\nP1 W1 W2 700 100 100\nP2 W2 E1 600 100 100\n"
        f"[OPTIONS]\nUnits LPS\n[TIMES]\nDuration 24\n[COORDINATES]\n{places}\n{extra}\n[END]\n"
    )


@pytest.mark.parametrize(
    ("name", "pressure", "finding"),
    [
        *((name, 49.83, None) for name in ("base", "bom", "cp1252", "cms", "saved23", "kpa", "statmax")),
        ("no_units", 15.24, None),
        ("closed", 49.84, ("cut_off_junction", "J2")),
        ("high", 49.84, ("dry_junction", "J2")),
        ("no_xy", 49.83, ("node_without_coordinates", "J2")),
        ("comma_xy", 49.83, ("node_without_coordinates", "R")),
    ],
)
def test_cases(name, pressure, finding):
    result = leakmap.score(model=MODELS / f"{name}.inp")
    assert result.dmas.pressure_m.tolist() == approx([pressure], abs=0.006)
    doubts = result.findings[result.findings.severity != "info"]
    assert list(zip(doubts.kind, doubts.feature, strict=True)) == ([finding] if finding else [])
    assert (result.nodes.geometry.dropna().x >= 1000).all()
    assert result.mains.total_bounds[0] >= 1000
    assert ("snapshot" in result.dmas.notes[0]) == (name != "statmax")


def test_a_run_that_does_not_converge_gives_no_number():
    result = leakmap.score(model=MODELS / "unbal.inp")
    assert pd.isna(result.dmas.pressure_m[0])
    assert "did not converge" in found(result, "model_not_converged").detail.iloc[0]


def test_a_cut_off_junction_with_a_believable_head_is_left_out(tmp_path):
    result = leakmap.score(model=written(tmp_path, hillside("[STATUS]\nP2 Closed")), pressure_weighting="plain")
    assert result.dmas.pressure_m[0] == approx(80)
    assert found(result, "cut_off_junction").feature.tolist() == ["E1"]


def test_uneven_steps_count_for_as_long_as_they_last(tmp_path):
    # The control adds a step at 0:15, and the head is 100 m for 6 hours and 80 m for 18.
    extra = "[PATTERNS]\nH 1 .8 .8 .8\n[TIMES]\nPattern Timestep 6\n[CONTROLS]\nLINK P2 CLOSED AT TIME 0:15\n"
    nodes = leakmap.score(model=written(tmp_path, hillside(extra).replace("R 100\n", "R 100 H\n", 1))).nodes.set_index(
        "node_id"
    )
    assert nodes.loc["W1", ["pressure_m", "pressure_min_m", "pressure_max_m"]].tolist() == approx([75, 70, 90])


@pytest.mark.parametrize(
    ("weighting", "west"), [("connections", (3 * 90 + 70) / 4), ("length", (400 * 90 + 650 * 70) / 1050), ("plain", 80)]
)
def test_weightings(tmp_path, weighting, west):
    # The last connection is nearer to W2, but lies in East.
    connections = points((150, 9), (200, 9), (500, 9), (600, 9), (1010, 9))
    result = leakmap.score(
        dmas=two_dmas(), connections=connections, model=written(tmp_path, hillside()), pressure_weighting=weighting
    )
    assert by_dma(result, "pressure_m") == approx({"West": west, "East": 40})
    assert by_dma(result, "mains_km") == approx({"West": 0.9, "East": 0.5})


@pytest.mark.parametrize(
    ("units", "demand", "power", "lift_m"), [("LPS", 10, 5, 5 / 0.09802), ("CFS", 1, 10, 88.14 * 0.3048)]
)
def test_a_constant_power_pump_has_its_rated_power(tmp_path, units, demand, power, lift_m):
    """Head is power over weight of flow: 5 kW / (9.802 kN/m³ x 0.01 m³/s), or 8.814 x 10 hp / 1 cfs in feet."""
    text = (
        f"[JUNCTIONS]\nJ 0 {demand}\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R J POWER {power} ; rated\n[OPTIONS]\nUnits {units}"
    )
    assert leakmap.score(model=written(tmp_path, text)).dmas.pressure_m[0] == approx(lift_m, rel=1e-3)


@pytest.mark.parametrize(
    ("extra", "pressure", "solver"),
    [
        ("[TAGS]\nNODE gone A\nLINK P1", 49.83, "2.3"),
        ("[CURVES]\nunused 5 1\nunused 2 3", 49.83, "2.2"),
        ("[DEMANDS]\nMULTIPLY 0.0001", 50, "2.2"),
        ("[LEAKAGE]\nP1 0 0", 49.83, "2.3"),
    ],
)
def test_files_that_only_one_version_of_epanet_runs(tmp_path, extra, pressure, solver):
    result = leakmap.score(model=written(tmp_path, BASE.replace("[END]", extra)))
    assert result.dmas.pressure_m[0] == approx(pressure, abs=0.006)
    assert f"EPANET {solver}" in " ".join(result.assumptions)
    assert result.nodes.geometry.x.tolist() == [1100, 1200]


@pytest.mark.parametrize(("saved_by_2_3", "setting_m"), [("", 20), ("Backflow Allowed Yes", 20 / 0.4333 * 0.3048)])
def test_a_pressure_unit_that_the_two_versions_read_differently(tmp_path, saved_by_2_3, setting_m):
    extra = f"[JUNCTIONS]\nJ3 0 1\n[VALVES]\nV J2 J3 100 PRV 20\n[OPTIONS]\nPressure PSI\n{saved_by_2_3}"
    result = leakmap.score(model=written(tmp_path, BASE.replace("[END]", extra)))
    assert result.nodes.pressure_m[2] == approx(setting_m, abs=0.01)
    assert len(found(result, "model_version_matters")) == (0 if saved_by_2_3 else 1)


@pytest.mark.parametrize(("unit", "required", "doubts"), [("PSI", 60, 1), ("KPA", 60 / 0.3048 * 0.4333 * 6.895, 0)])
def test_pressure_driven_demand_in_a_unit_that_the_two_versions_read_differently(tmp_path, unit, required, doubts):
    def scored(unit, required):
        options = f"[DEMANDS]\nJ2 25\n[OPTIONS]\nPressure {unit}\nDemand Model PDA\nRequired Pressure {required}"
        return leakmap.score(model=written(tmp_path, BASE.replace("[END]", options)))

    result = scored(unit, required)
    assert result.nodes.pressure_m.tolist() == approx(scored("METERS", 60).nodes.pressure_m.tolist(), abs=0.01)
    assert len(found(result, "model_version_matters")) == doubts


def test_a_model_in_another_crs(tmp_path):
    inputs = {"dmas": two_dmas().to_crs(32633), "model": written(tmp_path, hillside()), "pressure_weighting": "plain"}
    assert "--crs model=" in refusal(**inputs)
    assert by_dma(leakmap.score(**inputs, crs={"model": CRS}), "pressure_m") == approx({"West": 80, "East": 40})


def test_a_schematic_takes_its_dmas_from_tags_or_a_table(tmp_path):
    inputs = town(balance=town()["balance"].drop(columns="pressure_m"))
    expected = approx({"West": (400 * 90 + 650 * 70) / 1050, "East": 40})
    tagged = written(tmp_path, hillside("[TAGS]\nNODE W1 west\nNODE W2 West\nNODE E1 East", 0, 5), "tagged.inp")
    result = leakmap.score(**inputs, model=tagged)
    assert by_dma(result, "pressure_m") == expected
    assert result.nodes.geometry.isna().all()
    table = pd.DataFrame({"Node": ["W1", "W2", "E1", "gone"], "DMA": ["West", "West", "East", "East"]})
    result = leakmap.score(**inputs, model=written(tmp_path, hillside("", 0, 5)), node_dmas=table)
    assert by_dma(result, "pressure_m") == expected
    assert found(result, "bad_value").feature.tolist() == ["gone"]


def test_tags_that_name_no_known_dma_are_used_only_on_request(tmp_path):
    model = written(tmp_path, hillside("[TAGS]\nNODE W1 A\nNODE W2 A\nNODE E1 B"))
    assert list(by_dma(leakmap.score(model=model), "mains_km")) == ["network"]
    assert by_dma(leakmap.score(model=model, fields={"model.dma_id": "tag"}), "mains_km") == approx(
        {"A": 0.8, "B": 0.6}
    )


def test_a_model_much_shorter_than_the_gis(tmp_path):
    mains = lines([(100, 0), (1000, 0)], [(1000, 0), (1300, 0)], [(1300, 0), (1300, 400)])
    result = leakmap.score(dmas=two_dmas(), mains=mains, model=written(tmp_path, hillside()))
    assert found(result, "model_length_differs").dma_id.tolist() == ["East"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_any_encoding_and_any_path(tmp_path, encoding):
    name = "Nœud_" + "é" * 24
    folder = tmp_path / ("données 水 " + "x" * 150) / ("y" * 150)
    folder.mkdir(parents=True)
    result = leakmap.score(
        model=written(folder, BASE.replace("J2", name).replace("\n", "\r\n"), "réseau; 1.INP", encoding)
    )
    assert result.nodes.node_id.tolist() == ["J1", name]
    assert result.dmas.pressure_m[0] == approx(49.83, abs=0.006)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("P2 J1 J2", "P2 J1 Jé", ["line 10", "undefined node Jé"]),
        ("J2 10 1\n", "J2 ten 1\n", ["line 5", "illegal numeric value ten"]),
        ("J2 10 1\n", "J2 10 1\nJ2 10 1\n", ["line 6", "duplicate"]),
        ("J2 10 1\n", "J2 10 1\nJ3 10 1\n", ["line 6", "unconnected node", "J3"]),
        ("Duration 0", "Duration 99999\nHydraulic Timestep 0:00:01", ["hydraulic steps is over the limit"]),
        ("[", "", ["no [JUNCTIONS]"]),
    ],
)
def test_what_epanet_refuses_is_refused_with_its_line_and_reason(tmp_path, old, new, expected):
    message = refusal(model=written(tmp_path, BASE.replace(old, new)))
    assert all(part in message for part in ["model.inp", *expected]), message


def test_a_model_writes_no_files_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = f"Units LPS\nHydraulics SAVE {tmp_path}/saved.hyd\n[REPORT]\nFile {tmp_path}/report.txt"
    assert leakmap.score(model=written(tmp_path, BASE.replace("Units LPS", options))).dmas.pressure_m[0] == approx(
        49.83, abs=0.006
    )
    assert list(tmp_path.iterdir()) == [tmp_path / "model.inp"]


def test_two_runs_at_once():
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda name: leakmap.score(model=MODELS / f"{name}.inp"), ["base", "no_units"] * 2))
    assert [result.dmas.pressure_m[0] for result in results] == approx([49.83, 15.24] * 2, abs=0.006)


def mean_pressures(network, results):
    """Each reported state lasts until the next."""
    pressure = results.node["pressure"][network.junction_name_list].iloc[:-1]
    return pressure.where(pressure > 0).mean()


@pytest.mark.parametrize("name", ["Net3", "ky4"])
def test_pressures_agree_with_wntrs_epanet_simulator(tmp_path, name):
    path = wntr.library.model_library.get_filepath(name)
    network = wntr.network.WaterNetworkModel(path)
    snapshot = (
        wntr.sim.EpanetSimulator(network).run_sim(str(tmp_path / "a")).node["pressure"][network.junction_name_list]
    )
    assert leakmap.score(model=path, pressure_weighting="plain").dmas.pressure_m[0] == approx(
        snapshot[snapshot > 0].stack().mean(), rel=0.002
    )

    network.options.time.duration, network.options.time.report_timestep = 24 * 3600, 300
    network.options.time.hydraulic_timestep = 300
    expected = mean_pressures(network, wntr.sim.EpanetSimulator(network).run_sim(str(tmp_path / "b")))
    wntr.network.write_json(network, str(tmp_path / "model.json"))
    for model in (network, tmp_path / "model.json"):
        ours = leakmap.score(model=model).nodes.set_index("node_id").pressure_m
        both = (ours - expected).dropna()
        assert len(both) >= len(expected) - 2
        assert np.median(abs(both)) < 0.01
        assert abs(both).max() < 0.5


def test_wntrs_own_leaks_lower_the_pressure_and_the_model_is_untouched(tmp_path):
    network = wntr.network.WaterNetworkModel(str(written(tmp_path, hillside())))
    network.get_node("E1").add_leak(network, area=0.0003, start_time=6 * 3600, end_time=18 * 3600)
    before = network.to_dict()
    wntr.network.write_json(network, str(tmp_path / "leaky.json"))
    ours = [
        leakmap.score(model=model).nodes.set_index("node_id").pressure_m for model in (network, tmp_path / "leaky.json")
    ]
    assert network.to_dict() == before
    expected = mean_pressures(network, wntr.sim.WNTRSimulator(network).run_sim())
    assert expected["E1"] < 36
    for pressures in ours:
        assert pressures.to_dict() == approx(expected.to_dict(), abs=0.01)


def test_json_that_is_no_model_is_refused(tmp_path):
    assert "not a WNTR model" in refusal(model=written(tmp_path, '{"type": "FeatureCollection"}', "a.json"))
    assert "line 1" in refusal(model=written(tmp_path, '{"nodes": [', "a.json"))


def test_pressure_from_loggers_or_from_the_dmas():
    inputs = town(balance=town()["balance"].drop(columns="pressure_m"))
    # 10 of West's connections are nearer the first logger, which has two readings, and 30 nearer the second.
    loggers = points((290, 0), (290, 0), (490, 0), (600, 0), pressure_kpa=[196.133, 392.266, 490.3325, None])
    result = leakmap.score(**inputs | {"dmas": two_dmas().assign(pressure_bar=[9, 3.92266])}, pressure_points=loggers)
    assert by_dma(result, "pressure_m") == approx({"West": 45, "East": 40})
    assert by_dma(result, "pressure_source") == {
        "West": "pressure points, weighted by connections",
        "East": "DMA layer",
    }


def test_a_pressure_without_a_unit_is_never_guessed():
    assert "does not state its unit" in refusal(dmas=two_dmas(), pressure_points=points((5, 5), pressure=[60]))
    result = leakmap.score(dmas=two_dmas().assign(pressure=[60, 70]))
    assert result.dmas.pressure_m.isna().all()
    assert len(found(result, "unused_column")) == 1


@pytest.mark.parametrize(("encoding", "node", "solvers"), [(None, "Jé", 1), ("cp1252", "JÃ©", 2)])
def test_the_commands_head_start_serves_only_the_same_text(tmp_path, monkeypatch, encoding, node, solvers):
    monkeypatch.setenv("LEAKMAP_CACHE", "")
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    model = written(tmp_path, BASE.replace("J2", "Jé").replace("\n", "\r\n"))
    options = [f"--encoding={encoding}"] if encoding else []
    assert main(["score", f"--model={model}", f"--output={tmp_path / 'out.gpkg'}", *options]) == 0
    nodes = gpd.read_file(tmp_path / "out.gpkg", layer="nodes")
    assert (nodes.node_id.tolist(), nodes.pressure_m.mean()) == (["J1", node], approx(49.83, abs=0.02))
    assert [process.poll() is not None for process in started] == [True] * solvers
