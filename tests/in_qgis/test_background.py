"""A run in the background, while the project changes; and a result under another spelling of its path."""

import shutil

import processing
import pytest
from helpers import SAMPLE, by_dma, source
from leakmap_qgis.plugin.gui.jobs import Job
from leakmap_qgis.plugin.results import layers
from leakmap_qgis.plugin.results.saved import Saved
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QThread


def in_background(parameters):
    job = Job(None)
    job.start("leakmap:score", parameters)
    while job.running:
        QThread.msleep(10)
        QCoreApplication.processEvents()
    return job


def test_layers_may_go_once_the_run_has_begun(project, tmp_path):
    shutil.copy(SAMPLE / "town.gpkg", tmp_path)
    homes = project.addMapLayer(QgsVectorLayer(f"{tmp_path / 'town.gpkg'}|layername=connections", "con"))
    dmas = project.addMapLayer(QgsVectorLayer(source("dmas"), "dmas"))
    homes.selectByIds([1, 2, 3, 4, 5, 6])
    homes.startEditing()
    homes.deleteFeature(1)
    chosen, expected = QgsProcessingFeatureSourceDefinition(homes.id(), True, 4), 4
    if hasattr(chosen, "filterExpression"):
        chosen.filterExpression, expected = "fid < 5", 3
    parameters = {"DMAS": dmas.id(), "CONNECTIONS": chosen, "OUTPUT": str(tmp_path / "out.gpkg")}
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("leakmap:score")
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    context.setProject(project)
    assert algorithm.prepare(parameters, context, feedback)
    homes.rollBack()
    project.clear()
    results = algorithm.processAlgorithm({}, None, feedback)
    assert sum(by_dma(results["OUTPUT_DMAS"], "connections").values()) == expected


def test_a_layer_that_is_gone_is_a_refusal_and_no_cancellation(tmp_path):
    job = in_background({"DMAS": "gone", "OUTPUT": str(tmp_path / "out.gpkg")})
    assert "gone" in job.feedback.errors[0]
    assert not job.feedback.isCanceled()


@pytest.mark.parametrize("way", ["toolbox", "panel"])
def test_layers_under_another_spelling_show_the_new_result(project, score, tmp_path, way):
    (folder := tmp_path / "!Projects #1 50%").mkdir()
    (tmp_path / "drive").symlink_to(folder)
    output = score(DMAS=source("dmas"), OUTPUT=str(folder / "out.gpkg"))["OUTPUT"]
    layers.add_to_project(Saved(tmp_path / "drive" / "out.gpkg"))
    shown, count = layers.layer_of(Saved(output), "dmas"), project.count()
    assert shown.featureCount() == 8
    fewer = {"DMAS": source("dmas") + "|subset=fid < 3", "OUTPUT": output}
    if way == "toolbox":
        processing.runAndLoadResults("leakmap:score", fewer)
    else:
        layers.add_to_project(Saved(in_background(fewer | {"LOAD": False}).results["OUTPUT"]))
        assert project.count() == count
    assert shown.featureCount() == len(list(shown.getFeatures())) == 2
    assert len(layers.results_in_project()) == 1
