"""A model's stated lengths, when its pipes serve as the mains."""

import numpy as np
import pytest

import leakmap
from support import ROOT, SAMPLE, found, public

DRAWN = [40, 50, 60, 70, 80] * 2
"""600 map units in all."""


def chain(tmp_path, stated, drawn=DRAWN, units="LPS"):
    text = "[RESERVOIRS]\nJ0 60\n[JUNCTIONS]\n" + "".join(f"J{n + 1} 10 0.1\n" for n in range(len(stated)))
    text += "[PIPES]\n" + "".join(f"P{n} J{n} J{n + 1} {length} 300 120\n" for n, length in enumerate(stated))
    if drawn:
        text += "[COORDINATES]\n" + "".join(f"J{n} {5e5 + x} 5e6\n" for n, x in enumerate(np.cumsum([0, *drawn])))
    (tmp_path / "net.inp").write_text(f"{text}[OPTIONS]\nUnits {units}\n")
    return tmp_path / "net.inp"


def doubts(model, crs=None):
    result = leakmap.score(model=model, crs={"model": crs} if crs else None)
    return " ".join([*found(result, "model_default_lengths").detail, *found(result, "model_length_differs").detail])


@pytest.mark.parametrize("crs", [None, "EPSG:32632"])
def test_the_case(crs):
    detail = doubts(ROOT / "tests/cases/files/model_default_lengths/net.inp", crs)
    assert "Every pipe has EPANET's default length: 20.000 km" in detail
    assert "1.000 km as drawn" in detail


@pytest.mark.parametrize(
    ("length", "units", "km"), [(1000, "GPM", "3.048"), (330, "GPM", "1.006"), (100, "LPS", "1.000")]
)
def test_each_default(tmp_path, length, units, km):
    assert f"default length: {km} km" in doubts(chain(tmp_path, [length] * 10, units=units))


def test_a_few_defaults_are_measured_by_the_scale_of_the_others(tmp_path):
    detail = doubts(chain(tmp_path, [1000, 1000, *DRAWN[2:]], [length / 2 for length in DRAWN]))
    assert "2 of its 10 pipes have" in detail
    assert "0.090 km as drawn, if one map unit is 2 m" in detail


def test_defaults_without_a_drawing(tmp_path):
    assert "10 of them are not drawn" in doubts(chain(tmp_path, [1000] * 10, None))


@pytest.mark.parametrize("crs", [None, "EPSG:32632"])
@pytest.mark.parametrize(
    ("stated", "km"), [([4000, *DRAWN[1:]], "4.560"), ([length / 0.3048 for length in DRAWN], "1.969")]
)
def test_a_slip_and_feet_taken_for_metres(tmp_path, stated, km, crs):
    assert f"{km} km long as stated, which was used, but 0.600 km as drawn" in doubts(chain(tmp_path, stated), crs)


@pytest.mark.parametrize(
    ("stated", "drawn", "units"),
    [([100] * 4, [100] * 4, "LPS"), ([1000] * 4, [1000] * 4, "GPM"), ([80, 900, 35, 410, 150], [10] * 5, "LPS")],
)
def test_round_lengths_that_are_true_and_a_schematic(tmp_path, stated, drawn, units):
    assert not doubts(chain(tmp_path, stated, drawn, units))


def test_the_sample():
    assert not doubts(SAMPLE / "town.inp")


@pytest.mark.parametrize("name", ["MOD", "Red1_SI", "d-town", "exnet-3"])
def test_public_models(name):
    assert not doubts(public(f"models/{name}.inp"))
