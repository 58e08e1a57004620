"""Values in layers and models that only stand for "not filled in" must not move a result in silence."""

import pytest
import wntr
from pytest import approx
from shapely import box

import leakmap
from support import CRS, TOWN_ILI, X0, Y0, by_dma, found, layer, lines, points, town, two_dmas

VOLUMES = town()["balance"].drop(columns="pressure_m")


def chain(folder, junctions, links=None, hours=24):
    """Junctions as "elevation demand", 100 m apart from a reservoir at 200 m. The pipes are too wide to lose head."""
    names = ["R", *(f"J{number}" for number in range(1, len(junctions) + 1))]
    pipes = [f"P{n} {names[n]} {names[n + 1]} 100 900 140" for n in range(len(junctions)) if not (links and n == 1)]
    sections = [
        "[JUNCTIONS]",
        *(f"{name} {cells}" for name, cells in zip(names[1:], junctions, strict=True)),
        "[RESERVOIRS]\nR 200\n[PIPES]",
        *pipes,
        links or "",
        f"[OPTIONS]\nUnits LPS\n[TIMES]\nDuration {hours}\n[COORDINATES]",
        *(f"{name} {X0 + 100 * n} {Y0}" for n, name in enumerate(names)),
    ]
    (folder / "chain.inp").write_text("\n".join(sections))
    return {"model": folder / "chain.inp", "crs": {"model": CRS}}


def test_a_loggers_code_for_no_reading():
    loggers = points((300, 0), (600, 0), (800, 0), (1200, 0), pressure_m=[50, 999, 50, 40])
    result = leakmap.score(**town(balance=VOLUMES, pressure_points=loggers))
    assert (by_dma(result, "ili"), result.findings.feature.tolist()) == (TOWN_ILI, ["2"])


def test_the_polygons_of_a_dma_count_by_area_and_not_at_zero():
    shapes = [box(0, -500, 750, 500), box(750, -500, 1000, 500), box(1000, -500, 1990, 500), box(1990, -500, 2000, 500)]
    dmas = layer(shapes, dma_id=["West", "West", "East", "East"], **{"Pressure (mH2O)": [40, 80, 40, 0]})
    assert by_dma(leakmap.score(**town(balance=VOLUMES, dmas=dmas)), "ili") == TOWN_ILI


@pytest.mark.parametrize("columns", [{"pressure_b": [2, 3]}, {"pressure_m": [70, 70], "pressure_a": [40, 40]}])
def test_a_pressure_column_that_may_be_cut_short(columns):
    result = leakmap.score(**town(balance=VOLUMES, dmas=two_dmas().assign(**columns)))
    assert "may be a longer name cut short" in result.dmas.notes[0]


def test_columns_that_the_run_does_not_need_are_not_refused():
    inputs = town(dmas=two_dmas().assign(pressure_m="Y"))
    inputs["connections"] = inputs["connections"].assign(POINT_X=1, POINT_Y=1, LONGITUDE=1, LATITUDE=1)
    inputs["mains"] = inputs["mains"].assign(install_year=1990, installation_date="1990-03-01")
    assert by_dma(leakmap.score(**inputs), "ili") == TOWN_ILI


@pytest.mark.parametrize("blank", ["Unknown", "#N/A", "-9999"])
def test_a_dma_column_that_says_unknown(blank):
    inputs = town()
    inputs["connections"]["dma_id"] = [blank] * 10 + ["West"] * 30 + ["East"] * 20
    assert by_dma(leakmap.score(**inputs), "ili") == TOWN_ILI


@pytest.mark.parametrize("name", ["connections", "private_pipes"])
def test_a_dma_learns_of_the_features_that_it_loses_to_dma_zero(name):
    inputs = town(private_pipes=lines([(300, 5), (300, 15)]))
    inputs[name]["dma_id"] = [0] + [None] * (len(inputs[name]) - 1)
    assert "dma disagrees (1)" in by_dma(leakmap.score(**inputs), "notes")["West"]


def test_private_pipes_that_are_drawn_only_here_and_there():
    inputs = town(private_pipes=lines([(300, 5), (300, 15)]))
    inputs["connections"]["private_pipe_m"] = [20] * 59 + [9999]
    result = leakmap.score(**inputs)
    assert by_dma(result, "private_pipe_km") == approx({"West": 0.01, "East": 0.38})
    assert found(result, "few_private_pipes").dma_id.tolist() == ["West"]
    assert len(found(result, "bad_value")) == 1


def test_a_count_of_zero_is_reported():
    inputs = town()
    inputs["connections"]["count"] = [0] * 10 + [1] * 50
    assert leakmap.score(**inputs).findings.detail.item().startswith("10 points have 0")


@pytest.mark.parametrize(
    ("elevations", "findings"), [([150, 0, 150], 1), ([5, 0, 8], 0), ([0] * 10, 1)], ids=["one", "coast", "all"]
)
def test_junctions_without_an_elevation(tmp_path, elevations, findings):
    result = leakmap.score(**chain(tmp_path, [f"{metres} 1" for metres in elevations]))
    assert len(found(result, "model_pressure_doubtful")) == findings == ("pressure doubtful" in result.dmas.notes[0])


def test_a_trunk_main_above_a_valve_is_reported(tmp_path):
    model = chain(tmp_path, ["100 0", "100 1", "100 1"], "[VALVES]\nV J1 J2 900 PRV 40")
    detail = found(leakmap.score(**model), "model_pressure_doubtful").detail.item()
    assert ("have 40.0 m" in detail, "mean to 60.0 m" in detail) == (True, True)


@pytest.mark.parametrize("connections", [None, points((100, 5), (200, 5), (300, 5))])
def test_the_critical_junction_is_not_a_pumps_suction_side(tmp_path, connections):
    pump = "[PUMPS]\nU J1 J2 HEAD C\n[CURVES]\nC 2 60\n[DEMANDS]\nJ3 0\nJ3 1"
    work = leakmap.score(**chain(tmp_path, ["198 0", "198 1", "210 0"], pump), connections=connections).worklist
    assert (work.critical_node[0], work.critical_pressure_m[0]) == ("J3", approx(50, abs=0.01))


def test_ky4s_critical_junction_is_wntrs_lowest_with_demand(tmp_path):
    path = wntr.library.model_library.get_filepath("ky4")
    network = wntr.network.WaterNetworkModel(path)
    served = [name for name, junction in network.junctions() if junction.base_demand > 0]
    lowest = wntr.sim.EpanetSimulator(network).run_sim(str(tmp_path / "ky4")).node["pressure"][served].min().min()
    assert leakmap.score(model=path).worklist.critical_pressure_m[0] == approx(lowest, abs=0.1)


def test_a_run_of_a_day_and_a_half_says_so(tmp_path):
    assert "count more than others" in leakmap.score(**chain(tmp_path, ["150 1"], hours=36)).dmas.notes[0]


def test_a_stated_pressure_below_the_models_critical_one_gives_no_saving(tmp_path):
    balance = town()["balance"][1:]
    work = leakmap.score(**chain(tmp_path, ["150 1"]), balance=balance.assign(mains_km=0.5, connections=20)).worklist
    assert (work.action[0], work.pressure_saving_m3_year.isna()[0]) == ("detect leaks", True)
