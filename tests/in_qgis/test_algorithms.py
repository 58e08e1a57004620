"""The algorithms by every route: from Python, the dialog, a batch and a model."""

import csv
import os
import sys
import time
from pathlib import Path
from unittest.mock import Mock

import processing
import pytest
from helpers import ROOT, SAMPLE, TRUE_CONNECTIONS, TRUE_ILI, TRUTH, Log, by_dma, sample, source
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsLayerTreeModel,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProxyProgressTask,
    QgsRenderContext,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.gui import QgisInterface, QgsBrowserGuiModel, QgsLayerTreeView, QgsMapCanvas, QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QDateTime
from qgis.PyQt.QtWidgets import QMainWindow


def algorithm():
    return QgsApplication.processingRegistry().createAlgorithmById("leakmap:score")


def test_the_sample_with_progress_and_defaults_in_the_log(score, fresh_engine):
    log = Log()
    result = score(log, **sample(), DATE_FROM="2024-01-01", DATE_TO="2025-12-31")
    assert by_dma(result["OUTPUT_DMAS"], "ili") == TRUE_ILI
    assert {"Running the model", "Writing the result"} <= set(log.steps)
    assert any("2024-01-01 to 2025-12-31" in line for line in log.lines)
    assert not {"leakmap", "wntr", "geopandas"} & set(sys.modules)


def test_results_load_styled_with_readable_names(project, tmp_path):
    processing.runAndLoadResults("leakmap:score", sample() | {"OUTPUT": str(tmp_path / "out.gpkg")})
    (dmas,), (mains,) = project.mapLayersByName("ILI by DMA"), project.mapLayersByName("Scored mains")
    assert dmas.fields().field("ili_band").alias() == "ILI band"
    assert project.mapLayersByName("All periods")[0].fields().field("mains_km").alias() == "Mains (km)"
    assert dmas.labelsEnabled()
    for layer, colours in ((dmas, 4), (mains, 5)):
        renderer, context = layer.renderer().clone(), QgsRenderContext()
        renderer.startRender(context, layer.fields())
        used = set()
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            symbol, *hatching = sorted(
                renderer.symbolsForFeature(feature, context), key=lambda s: -s.symbolLayerCount()
            )
            assert bool(hatching) == (layer is dmas and not feature["band_certain"])
            used.add(symbol.color().name())
        renderer.stopRender(context)
        assert len(used) == colours


def test_a_second_run_into_a_loaded_file_shows_the_new_numbers(project, tmp_path):
    parameters = {"DMAS": source("dmas"), "CONNECTIONS": source("connections"), "OUTPUT": str(tmp_path / "out.gpkg")}
    for metres in (1, 2):
        processing.runAndLoadResults("leakmap:score", parameters | {"PRIVATE_PIPE_M": metres})
        for layer in project.mapLayersByName("ILI by DMA"):
            assert by_dma(layer, "private_pipe_km")["Fernlea"] == pytest.approx(
                TRUE_CONNECTIONS["Fernlea"] * metres / 1000
            )


def test_a_refusal_is_one_message_in_the_dialogs_terms(score, tmp_path):
    table = tmp_path / "volumes.csv"
    table.write_text("dma_id,period_start,period_end,real_losses_m3\nA,03/04/2024,02/04/2025,9", encoding="utf-16")
    with pytest.raises(QgsProcessingException) as error:
        score(BALANCE=str(table))
    assert "volumes.csv, row 2" in str(error.value)
    assert '"Order of day and month"' in str(error.value)
    assert "Traceback" not in str(error.value)
    assert by_dma(score(BALANCE=str(table), DATE_ORDER=1)["OUTPUT_DMAS"], "period_start")["A"].month() == 4


def test_a_refusal_gives_every_problem_and_says_where_its_controls_are(score, tmp_path):
    table = tmp_path / "own.csv"
    table.write_text("Zone,Inflow (m3),Billed,Pressure,mains_km,Connections\nNorth,120000,90000,45,21,1500")
    with pytest.raises(QgsProcessingException) as error:
        score(BALANCE=str(table))
    for words in ('"Billed metered field" set to "Billed"', '(m)" set to "Pressure"', "Advanced Parameters"):
        assert words in str(error.value)
    assert "--" not in str(error.value) and "balance." not in str(error.value)
    chosen = score(BALANCE=str(table), BALANCE_BILLED_METERED="Billed", BALANCE_PRESSURE_M="Pressure")
    assert by_dma(chosen["OUTPUT_DMAS"], "real_losses_m3")["North"] == 30000
    lines = "balance.billed_metered_m3=Billed\nbalance.pressure_m=Pressure"
    assert by_dma(score(BALANCE=str(table), FIELDS=lines)["OUTPUT_DMAS"], "pressure_m")["North"] == 45

    table.write_text("")
    with pytest.raises(QgsProcessingException, match="empty") as error:
        score(BALANCE=str(table))
    assert "Advanced" not in str(error.value)


def test_cancel_ends_every_process_and_keeps_the_earlier_output(score, fresh_engine, tmp_path, monkeypatch):
    before = Path(score(DMAS=source("dmas"))["OUTPUT"]).read_bytes()
    endless = tmp_path / "endless.inp"
    endless.write_text((SAMPLE / "town.inp").read_text().replace("[END]", "[TIMES]\nDuration 80000\n[END]"))
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        score(Log(cancel_at="Running the model"), MODEL=str(endless))
    assert (tmp_path / "out.gpkg").read_bytes() == before
    assert not list(scratch.iterdir())
    assert not [link for link in Path("/proc").glob("[0-9]*/cwd") if str(scratch) in os.path.realpath(link)]


def test_qgiss_variables_do_not_reach_the_engine(score, fresh_engine, monkeypatch):
    for name in ("PYTHONHOME", "PYTHONPATH", "PROJ_DATA", "GDAL_DRIVER_PATH"):
        monkeypatch.setenv(name, "/nowhere")
    assert (
        by_dma(score(DMAS=source("dmas"), CONNECTIONS=source("connections"))["OUTPUT_DMAS"], "connections")
        == TRUE_CONNECTIONS
    )


def test_the_dialogs_defaults_and_choices_are_the_engines(score):
    def settings(**parameters):
        run = QgsVectorLayer(score(DMAS=source("dmas"), **parameters)["OUTPUT"] + "|layername=leakmap_run")
        return {row["key"]: row["value"] for row in run.getFeatures() if row["key"].startswith("setting")}

    definitions = QgsApplication.processingRegistry().algorithmById("leakmap:score").parameterDefinitions()
    defaults = {each.name(): each.defaultValue() for each in definitions if each.defaultValue() is not None}
    assert settings(**defaults) == settings()
    last = {each.name(): len(each.options()) - 1 for each in definitions if each.type() == "enum"}
    del last["PERIOD"]  # it needs readings
    assert settings(**last)["setting.country_group"] == "low-middle-income"


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        QCoreApplication.processEvents()
        time.sleep(0.05)
    raise TimeoutError


@pytest.fixture
def iface(monkeypatch, project):
    """The dialogs need a main window to ask for its canvas."""
    window = Mock(spec=QgisInterface)
    window.mainWindow.return_value, window.mapCanvas.return_value = QMainWindow(), QgsMapCanvas()
    window.layerTreeView.return_value = QgsLayerTreeView()
    window.layerTreeView().setModel(QgsLayerTreeModel(project.layerTreeRoot(), window.mainWindow()))
    window.browserModel.return_value, window.messageBar.return_value = QgsBrowserGuiModel(), QgsMessageBar()
    window.activeLayer.return_value = None
    for name, module in list(sys.modules.items()):
        if name.startswith("processing.") and hasattr(module, "iface"):
            monkeypatch.setattr(module, "iface", window)
    return window


def test_the_dialog(project, iface):
    project.read(str(SAMPLE / "town.qgz"))
    dialog = AlgorithmDialog(algorithm(), parent=iface.mainWindow())
    dialog.runAlgorithm()
    wait_for(lambda: project.mapLayersByName("ILI by DMA"))
    assert by_dma(project.mapLayersByName("ILI by DMA")[0], "ili") == TRUE_ILI


def test_batch_mode(iface, tmp_path):
    dialog = BatchAlgorithmDialog(algorithm(), parent=iface.mainWindow())
    panel = dialog.mainWidget()
    panel.addRow()
    for row, wrappers in enumerate(panel.wrappers):
        values = {"DMAS": source("dmas"), "CONNECTIONS": source("connections"), "PRIVATE_PIPE_M": row + 1}
        for name, value in values.items():
            wrappers[panel.parameter_to_column[name]].setParameterValue(value, processing.createContext())
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(tmp_path / f"{row}.gpkg")
        )
    dialog.runAlgorithm()
    tasks = QgsApplication.taskManager().activeTasks
    wait_for(lambda: (tmp_path / "1.gpkg").exists() and all(task.inherits("QgsProxyProgressTask") for task in tasks()))
    for task in tasks():  # QGIS 3.44 leaves the batch's own task running here, whatever the algorithm
        sip.cast(task, QgsProxyProgressTask).finalize(True)
    wait_for(lambda: not tasks())
    for row in range(2):
        km = by_dma(f"{tmp_path / f'{row}.gpkg'}|layername=dmas", "private_pipe_km")
        assert km["Fernlea"] == pytest.approx(TRUE_CONNECTIONS["Fernlea"] * (row + 1) / 1000)


def test_in_a_model_between_other_algorithms():
    fixed, output_of = (
        QgsProcessingModelChildParameterSource.fromStaticValue,
        QgsProcessingModelChildParameterSource.fromChildOutput,
    )
    steps = {
        "native:fixgeometries": {"INPUT": fixed(source("mains"))},
        "leakmap:score": {name: fixed(value) for name, value in sample().items()}
        | {"MAINS": output_of("native:fixgeometries", "OUTPUT")},
        "native:extractbyexpression": {
            "INPUT": output_of("leakmap:score", "OUTPUT_DMAS"),
            "EXPRESSION": fixed("ili >= 4"),
        },
    }
    model = QgsProcessingModelAlgorithm("worst")
    for name, parameters in steps.items():
        child = QgsProcessingModelChildAlgorithm(name)
        child.setChildId(name)
        for parameter, value in parameters.items():
            child.addParameterSources(parameter, [value])
        if name == "native:extractbyexpression":
            output = QgsProcessingModelOutput("worst")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"worst": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    name = model.destinationParameterDefinitions()[0].name()
    worst = processing.run(model, {name: "memory:"})[name]
    assert set(by_dma(worst, "ili")) == {name for name, row in TRUTH.items() if row["ili_band"] in "CD"}


def test_hotspots_load_styled_with_failures_on_the_time_slider(project, tmp_path):
    parameters = {name: sample()[name] for name in ("MAINS", "FAILURES", "DMAS")}
    parameters |= {"BANDWIDTH_M": 0, "BACKTEST": "2022-12-31", "MAINS_DIAMETER": "diameter_mm", "RENEWAL_KM": 2}
    processing.runAndLoadResults("leakmap:hotspots", parameters | {"OUTPUT": str(tmp_path / "out.gpkg")})
    (hotspots,), (failures,) = project.mapLayersByName("Hotspots"), project.mapLayersByName("Snapped failures")
    assert set(by_dma(hotspots, "q_value")) == {"Old Market", "Kiln End", "Ashcombe", "Fernlea"}
    assert hotspots.labelsEnabled()
    assert project.mapLayersByName("Back-test")[0].featureCount() == 9
    (plan,) = project.mapLayersByName("Renewal plan")
    assert 1 < max(stretch["cumulative_km"] for stretch in plan.getFeatures()) <= 2
    assert plan.renderer().rootRule().children()[-1].label().startswith("Renew km 0.0 to")

    context = QgsVectorLayerTemporalContext()
    context.setLayer(failures)
    year = QgsDateTimeRange(QDateTime(2020, 1, 1, 0, 0, 1), QDateTime(2020, 12, 31, 23, 0))
    shown = failures.getFeatures(failures.temporalProperties().createFilterString(context, year))
    in_2020 = QgsVectorLayer(source("failures")).getFeatures("year(date) = 2020")
    assert {failure["failure_id"] for failure in shown} == {failure["failure_id"] for failure in in_2020}


def test_traced_dmas_load_styled_and_feed_a_score(project, score, tmp_path):
    parameters = {name.upper(): source(name) for name in ("mains", "boundaries", "dmas")}
    traced = processing.runAndLoadResults("leakmap:trace", parameters | {"OUTPUT": str(tmp_path / "traced.gpkg")})
    assert project.mapLayersByName("Traced DMAs")[0].labelsEnabled()
    result = score(**sample() | {"DMAS": traced["OUTPUT_DMAS"], "MAINS": traced["OUTPUT_MAINS"]})
    assert by_dma(result["OUTPUT_DMAS"], "ili") == TRUE_ILI
    assert by_dma(result["OUTPUT_WORKLIST"], "rank")["Old Market"] == 1


def test_night_flow_feeds_a_score(score, tmp_path):
    hours = [f"2025-03-{day:02} {hour:02}:00,{6 if hour < 6 else 20}" for day in (1, 2) for hour in range(24)]
    (tmp_path / "flows.csv").write_text("\n".join(["time,A", *hours]))
    (tmp_path / "zones.csv").write_text("dma_id,connections,mains_km,pressure_m\nA,800,10,40")
    parameters = {"FLOWS": str(tmp_path / "flows.csv"), "ZONES": str(tmp_path / "zones.csv"), "FLOW_UNIT": 1}
    balance = processing.run("leakmap:nightflow", parameters | {"OUTPUT": str(tmp_path / "night.xlsx")})["OUTPUT"]
    assert by_dma(score(BALANCE=balance)["OUTPUT_DMAS"], "ili") == pytest.approx({"A": 4.64 * 24 / 32.8})


def test_the_audit(tmp_path):
    table = tmp_path / "-hamilton.csv"
    table.write_text(
        "mains_km,connections,private_pipe_km,pressure_m,real_losses_m3\n1500,60000,360,30,4000000", "utf-16"
    )
    parameters = {"BALANCE": str(table), "DEFAULTS": "pressurised_pct=90\ntarget_ili=3", "UNITS": 1}
    with Path(
        processing.run("leakmap:audit", parameters | {"OUTPUT": str(tmp_path / "out.csv")})["OUTPUT"]
    ).open() as file:
        (row,) = csv.DictReader(file)
    assert float(row["target_losses_m3"]) == pytest.approx(3 * 827_820)
    assert float(row["mains_mi"]) == pytest.approx(932.06, abs=0.01)


def test_the_template(tmp_path):
    path = processing.run("leakmap:template", {"DMAS": source("dmas"), "OUTPUT": str(tmp_path / "balance.xlsx")})[
        "OUTPUT"
    ]
    rows = QgsVectorLayer(f"{path}|layername=balance").getFeatures()
    assert {row[0] for row in rows} - {"dma_id"} == set(TRUTH)


def test_dialogs_guess_their_layers_and_scripts_do_not(project, score):
    def guesses(name):
        fresh = QgsApplication.processingRegistry().createAlgorithmById(name)
        chosen = {each.name(): each.guiDefaultValueOverride() for each in fresh.parameterDefinitions()}
        return {name: project.mapLayer(key).name() for name, key in chosen.items() if key and project.mapLayer(key)}

    layers = {"network — DMA": "dmas", "Water_Mains": "mains", "pipes": "connections", "bursts": "failures"}
    project.addMapLayers([QgsVectorLayer(source(table), name) for name, table in layers.items()])
    assert guesses("leakmap:score") == {"DMAS": "network — DMA", "MAINS": "Water_Mains", "FAILURES": "bursts"}
    result = score(DMAS=source("dmas"))
    assert "OUTPUT_MAINS" not in result
    project.addMapLayer(QgsVectorLayer(result["OUTPUT_DMAS"], "dmas"))
    project.addMapLayer(QgsVectorLayer(source("private_pipes"), "pipeline"))
    assert guesses("leakmap:score") == {"DMAS": "network — DMA", "FAILURES": "bursts"}


def test_the_example_model(tmp_path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "models" / "score_and_report.model3"))
    assert model.validate() == (True, [])
    outputs = {each.name(): each.description() for each in model.destinationParameterDefinitions()}
    paths = {"Score": tmp_path / "score.gpkg", "Hotspots": tmp_path / "spots.gpkg", "Report": tmp_path / "report.html"}
    inputs = {name.lower(): value for name, value in sample().items()}
    processing.run(model, inputs | {name: str(paths[title]) for name, title in outputs.items()})
    assert by_dma(f"{paths['Score']}|layername=dmas", "ili") == TRUE_ILI
    assert "These stretches fail more often" in paths["Report"].read_text(encoding="utf-8")


def test_a_study_gives_what_the_dialog_leaves_at_its_default(score, tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("dma_id,mains_km,connections,pressure_m,Lost (m3)\nA,10,400,40,21900")
    first = score(BALANCE=str(table), COUNTRY_GROUP=1, FIELDS="balance.real_losses=Lost (m3)")["OUTPUT"]
    again = score(STUDY=first, COUNTRY_GROUP=0, UNITS=1, OUTPUT=str(tmp_path / "again.gpkg"))["OUTPUT_DMAS"]
    assert (by_dma(again, "ili_band"), by_dma(again, "mains_mi")) == (
        {"A": "A"},
        {"A": pytest.approx(6.2137, abs=1e-4)},
    )


def test_the_sample_from_raw_readings(score):
    raw = {name.upper(): str(SAMPLE / f"{name}.csv") for name in ("readings", "bulk", "meters")}
    assert by_dma(score(**sample() | {"FAILURES": None}, **raw)["OUTPUT_DMAS"], "annual_ili") == TRUE_ILI
