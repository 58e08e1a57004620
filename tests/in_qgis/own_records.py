"""A utility's own files in the panel, on a small screen, with no failed run and no typed column name."""

import os
import shutil
import sys
from pathlib import Path

import pyplugin_installer
import pytest
from driving import (
    button,
    checked,
    choose_file,
    fill_grid,
    later,
    menu_items,
    named,
    pause,
    pick,
    picture,
    press,
    run_study,
    settle,
    windows,
)
from helpers import ROOT, by_dma, public
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtWidgets import QMessageBox, QTabWidget
from qgis.utils import iface

WORK, PROJECT, WINDOW = Path.cwd(), QgsProject.instance(), iface.mainWindow()
FOLDER = WORK / "Wasserwerk Süd"
# June's losses over (18 x 7.006 + 0.8 x 279) and (18 x 4.819 + 0.8 x 194) x 30 m x 30 days.
UARL_M3 = {"2": 314.38, "3": 217.75}
JUNE = pytest.approx({"2": 774 / UARL_M3["2"], "3": 1068 / UARL_M3["3"]}, rel=0.005)


def journey():
    WINDOW.showNormal()
    WINDOW.setGeometry(0, 0, 1366, 740)
    named("Browser").hide()
    for stage in (load_layers, own_headers, german_table, raw_readings, next_month, other_jobs):
        print(stage.__name__, file=sys.__stderr__, flush=True)
        yield from stage()


def give_file(name, path):
    named("LeakMapReview").findChild(QTabWidget).setCurrentIndex(0)
    later(lambda: pick(named(f"input_{name}"), "Choose a file…"))
    yield from choose_file(path)
    yield from checked()


def ilis():
    (layer,) = PROJECT.mapLayersByName("ILI by DMA")
    return {name: ili for name, ili in by_dma(layer, "ili").items() if name in UARL_M3}


def load_layers():
    pyplugin_installer.instance().installFromZipFile(str(WORK / "leakmap_qgis.zip"))
    yield menu_items
    shutil.copytree(public("giswater"), FOLDER, copy_function=shutil.copyfile)
    FOLDER.chmod(0o755)
    shutil.copyfile(ROOT / "tests/cases/files/own_headers/balance.csv", FOLDER / "june.csv")
    for name, kept in (("dma", ""), ("arc", "|subset=state=1"), ("connec", "|subset=state=1")):
        PROJECT.addMapLayer(QgsVectorLayer(f"{FOLDER / 'network.gpkg'}|layername={name}{kept}", name))
    later(menu_items()["Score DMAs"].trigger)
    yield from checked()
    assert [named(f"input_{name}").currentText() for name in ("dmas", "mains", "connections")] == [
        "dma",
        "arc",
        "connec",
    ]
    assert named("study_status").text() == "It can run, but will give no ILI."
    yield from picture(WINDOW, "needs", keep=False)


def own_headers():
    yield from give_file("balance", FOLDER / "june.csv")
    assert not named("run").isEnabled()
    yield from picture(named("LeakMapReview"), "problems", keep=False)
    yield from settle('"Billed" is Billed metered')
    later(named("columns_balance").click)
    yield lambda: named("preview_grid")
    grid = named("preview_grid")
    roles = ["DMA", "Month", "System input", "Billed metered", "Average pressure"]
    assert [grid.cellWidget(0, column).currentText() for column in range(5)] == roles
    pick(grid.cellWidget(1, 4), "m")
    yield from checked()
    yield from picture(named("preview"), "preview")
    named("preview").close()
    for column, role in (("Inflow", "System input"), ("Billed", "Billed metered")):
        yield from settle(f'"{column}" is {role} in m³')

    later(named("run").click)
    yield lambda: windows(QMessageBox)
    press(windows(QMessageBox)[0], "Save")
    yield from choose_file(FOLDER / "town.qgz")
    yield lambda: PROJECT.mapLayersByName("ILI by DMA")
    yield pause(0.5)
    assert ilis() == JUNE
    assert (FOLDER / "town_score.gpkg").exists()
    yield from picture(WINDOW, "giswater", keep=False)


def german_table():
    rows = "2;01.06.2015;30.06.2015;9.598,1;8.823,5;2,942\n3;01.06.2015;30.06.2015;9.958,8;8.891,3;2,942"
    header = "Messzone;Ablesung von;Ablesung bis;Netzeinspeisung [m³];Verkauf [m³];Mittlerer Druck [bar]"
    (FOLDER / "Juni.csv").write_text(f"{header}\n{rows}", "cp1252")
    yield from give_file("balance", FOLDER / "Juni.csv")
    yield from settle('"Verkauf [m³]" is Billed metered in m³')
    yield from run_study()
    assert ilis() == JUNE


def raw_readings():
    for name in ("readings", "bulk", "meters"):
        yield from give_file(name, FOLDER / f"{name}.csv")
    pick(named("input_balance"), "None")
    for name, day in (("date_from", "2015-06-01"), ("date_to", "2015-06-30")):
        named(f"setting_{name}").setText(day)
        named(f"setting_{name}").editingFinished.emit()
    yield from checked()
    assert named("study_status").text() == "It can run, but will give no ILI."
    yield from fill_grid({("2", 1): "2015-06-01\t2015-06-30\t\t\t30\n2015-06-01\t2015-06-30\t\t\t30"})
    yield from run_study()
    assert ilis() == JUNE


def next_month():
    """In German, where 9.598,0 is a number."""
    QLocale.setDefault(QLocale("de_DE"))
    named("LeakMapReview").findChild(QTabWidget).setCurrentIndex(0)
    for name in ("readings", "bulk", "meters"):
        pick(named(f"input_{name}"), "None")
    yield from checked()
    yield from fill_grid({("2", 3): "9.598,0\t8.824\n9959\t8891"})
    yield from run_study()
    assert ilis() == JUNE
    named("LeakMapReview").findChild(QTabWidget).setCurrentIndex(0)
    yield from checked()
    yield from fill_grid({("2", 3): "10.081,5"})
    assert named("run").text() == "Run again"
    yield from run_study()
    changed = pytest.approx({"2": 4.0, "3": 1068 / UARL_M3["3"]}, rel=0.005)
    assert ilis() == changed

    assert PROJECT.write()
    PROJECT.clear()
    yield pause(0.5)
    moved = FOLDER.rename(WORK / "moved")
    os.utime(moved / "town_score.gpkg", (0, 0))
    assert iface.addProject(str(moved / "town.qgz"))
    named("LeakMapReview").findChild(QTabWidget).setCurrentIndex(0)
    yield from checked()
    yield from run_study()
    assert ilis() == changed
    assert (moved / "town_score.gpkg").stat().st_mtime > 0
    assert len(PROJECT.layerTreeRoot().findGroups()) == named("results").count() == 1
    assert sorted(path.name for path in moved.glob("town_*") if "-" not in path.suffix) == [
        "town_score.gpkg",
        "town_volumes.csv",
    ]
    QLocale.setDefault(QLocale("en_GB"))


def other_jobs():
    later(menu_items()["Trace DMAs"].trigger)
    yield from checked()
    assert not named("run").isEnabled()
    assert button(named("problems"), "Meters and closed valves…")
    yield from give_file("boundaries", WORK / "moved" / "inlets.geojson")
    yield from run_study()
    assert PROJECT.mapLayersByName("Traced DMAs")
