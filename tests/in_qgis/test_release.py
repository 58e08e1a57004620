"""Models, scripts and results of each release in tests/release still work in QGIS, reached by algorithm id only."""

import json
import re
from pathlib import Path

import processing
import pytest
from helpers import ROOT, by_dma
from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsVectorLayer

from record_release import algorithm_surface, unpack

RELEASES = ROOT / "tests" / "release"
SURFACES = {file.parent.name: json.loads(file.read_text("utf-8")) for file in sorted(RELEASES.glob("*/surface.json"))}
assert SURFACES, "no release is recorded"
each_release = pytest.mark.parametrize("release", SURFACES)
REWORDED = {"None": "Work it out from the file"}


@pytest.fixture
def town(release, tmp_path):
    unpack(RELEASES / release, tmp_path)
    return tmp_path


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in SURFACES for name in SURFACES[r]["algorithms"]])
def test_algorithms_keep_their_parameters_and_outputs(release, name):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(name)
    assert algorithm
    old, new = SURFACES[release]["algorithms"][name], algorithm_surface(algorithm)
    assert old["outputs"].items() <= new["outputs"].items()
    assert old["parameters"].keys() <= new["parameters"].keys()
    for key, now in new["parameters"].items():
        if was := old["parameters"].get(key):
            assert (now["type"], now["default"]) == (was["type"], was["default"]), key
            assert now["optional"] or not was["optional"], key
            options = [REWORDED.get(label, label) for label in was["options"]]
            assert now["options"][: len(options)] == options, f"models store {key} by its position"
        else:
            assert now["optional"] or now["default"] is not None, f"saved models lack {key}"


@each_release
def test_settings_keep_their_names(release):
    assert set(SURFACES[release]["settings"]) <= ProcessingConfig.settings.keys()


@each_release
def test_the_released_model_runs(release, town, fresh_engine):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(town / "score_and_report.model3"))
    assert model.validate() == (True, [])
    files = SURFACES[release]["runs"]["score.gpkg"]["arguments"]
    names = ("dmas", "mains", "connections", "private_pipes", "failures", "model", "balance")
    paths = {"Score": town / "new.gpkg", "Hotspots": town / "new_spots.gpkg", "Report": town / "new.html"}
    outputs = {each.name(): str(paths[each.description()]) for each in model.destinationParameterDefinitions()}
    processing.run(model, {name: str(town / files[name]) for name in names} | outputs)
    stored = by_dma(f"{town / 'score.gpkg'}|layername=dmas", "ili")
    assert by_dma(f"{paths['Score']}|layername=dmas", "ili") == pytest.approx(stored, rel=1e-5)
    assert QgsVectorLayer(f"{paths['Hotspots']}|layername=hotspots").featureCount() > 0
    assert "West" in paths["Report"].read_text("utf-8")


@each_release
@pytest.mark.parametrize("name", ["score.gpkg", "hotspots.gpkg", "trace.gpkg"])
def test_a_stored_result_gives_a_report(release, name, town):
    made = processing.run("leakmap:report", {"RESULT": str(town / name), "OUTPUT": str(town / "new.html")})
    assert "East" in Path(made["OUTPUT"]).read_text("utf-8")


@each_release
def test_a_stored_result_gives_an_atlas(release, town):
    files = {"RESULT": "score.gpkg", "HOTSPOTS": "hotspots.gpkg", "OUTPUT": "atlas.pdf"}
    made = processing.run("leakmap:atlas", {name: str(town / file) for name, file in files.items()})
    pages = re.findall(rb"/Type\s*/Page\b", Path(made["OUTPUT"]).read_bytes())
    assert len(pages) == len(by_dma(f"{town / 'score.gpkg'}|layername=dmas", "ili")) == 2
