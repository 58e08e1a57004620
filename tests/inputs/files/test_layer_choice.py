"""Layers and columns that are passed over."""

import dataclasses
import zipfile

import numpy as np
import pytest

import leakmap
from leakmap import result as results
from leakmap.inputs.files import gis
from leakmap.inputs.files.layer_choice import RESULT_LAYERS
from leakmap.inputs.layers import read_layer
from leakmap.journal import Journal
from leakmap.settings import Reading
from support import SAMPLE, found, points, refusal, town


def passed_over(**inputs):
    return " ".join(found(leakmap.score(**inputs), "unused_layer").detail)


@pytest.mark.parametrize("suffix", [".gpkg", ".gdb"])
@pytest.mark.parametrize(
    ("wanted", "other", "is_named"),
    [
        *(("mains", other, True) for other in ("mains_north", "trunk_mains", "PVC", "pipes_and_services", "segments")),
        *(("mains", other, False) for other in ("private_pipes", "service_lines", "acometidas", "mains_abandoned")),
        *(("connections", other, True) for other in ("connections2", "customer_meters", "new")),
        *(("connections", other, False) for other in ("failures", "valves", "service_leaks", "pressure_points")),
        *(("dmas", other, True) for other in ("dmas_2024", "zones", "boundaries")),
    ],
)
def test_a_layer_of_the_same_kind(tmp_path, suffix, wanted, other, is_named):
    path = tmp_path / f"net{suffix}"
    for name in (wanted, other):
        town()[wanted].to_file(path, layer=name, driver="OpenFileGDB" if suffix == ".gdb" else None)
    assert (f'"{other}"' in passed_over(**{wanted: path})) == is_named
    assert not passed_over(**{wanted: f"{path}|layername={wanted}"})


def test_the_sample_and_its_result_have_no_rivals(tmp_path):
    names = ("dmas", "mains", "connections", "private_pipes", "failures")
    result = leakmap.score(**dict.fromkeys(names, SAMPLE / "town.gpkg"), output=tmp_path / "result.gpkg")
    assert found(result, "unused_layer").empty
    assert not passed_over(**dict.fromkeys(("dmas", "mains", "failures"), tmp_path / "result.gpkg"))


def test_every_layer_of_a_result_is_known():
    kinds = filter(dataclasses.is_dataclass, vars(results).values())
    frames = {field.name for kind in kinds for field in dataclasses.fields(kind) if "DataFrame" in str(field.type)}
    assert frames <= set(RESULT_LAYERS)


def test_the_only_layer_of_its_kind_may_be_something_else(tmp_path):
    town()["mains"].to_file(tmp_path / "a.gpkg", layer="mains")
    town()["connections"].to_file(tmp_path / "a.gpkg", layer="valves")
    assert '"valves"' in found(leakmap.score(connections=tmp_path / "a.gpkg"), "doubtful_layer").detail.item()


def test_a_layer_is_taken_by_its_name_only_if_no_other_could_be_meant(tmp_path):
    path = tmp_path / "a.gpkg"
    town()["mains"].to_file(path, layer="pipeline", geometry_type="Unknown")
    for wanted, name in (("dmas", "dma"), ("connections", "flowmeter"), ("connections", "meter")):
        town()[wanted].to_file(path, layer=name)
    result = leakmap.score(dmas=path, mains=path, connections=path)
    assert result.dmas.connections.sum() == len(town()["connections"])
    assert any('no connections in "pipeline", "flowmeter"' in each for each in result.assumptions)
    town()["connections"].to_file(path, layer="new")
    assert 'Choose from "meter", "new", ' in refusal(connections=path)


def test_an_archive_with_a_layer_in_another_format(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("mains.geojson", "mains.fgb", "north.fgb"):
            town()["mains"].to_file(tmp_path / name)
            archive.write(tmp_path / name, name)
    assert '. "north.fgb" may hold more' in passed_over(mains=tmp_path / "a.zip")


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_only_a_large_layer_goes_without_its_addresses(tmp_path, monkeypatch, suffix):
    number = np.arange(1200)
    columns = {
        "id": [f"C{n}" for n in number],
        "address": [f"{n} High Street" for n in number],
        "p_area": np.where(number < 600, "North", "South"),
        "flats": number % 3,
        "reach": [f"{n},5" for n in number],
        "late": [f"x{n}" if n > 1100 else None for n in number],
    }
    points(*zip(number, number, strict=True), **columns).to_file(tmp_path / f"a{suffix}")

    def read():
        return set(read_layer(tmp_path / f"a{suffix}", Reading("connections"), Journal()).table.frame)

    assert read() == set(columns)
    monkeypatch.setattr(gis, "_LARGE", 1200)
    assert read() == set(columns) - {"address"}
