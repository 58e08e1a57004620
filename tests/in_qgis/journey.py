"""A new user's first day, inside the QGIS window. test_desktop.py starts it."""

import sys
from pathlib import Path

import processing
import pyplugin_installer
from driving import (
    button,
    checked,
    choose_file,
    click_heading,
    click_row,
    column,
    idle,
    later,
    menu_items,
    named,
    pause,
    picture,
    press,
    processes_naming,
    run_study,
    windows,
)
from helpers import ROOT, TRUE_ILI, by_dma
from qgis import utils
from qgis.core import QgsApplication, QgsProcessingException, QgsProject
from qgis.gui import QgsFileWidget, QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QApplication, QPushButton, QTabWidget, QToolBar
from qgis.utils import iface
from street_map import add_street_map

WORK, PROFILE = Path.cwd(), Path(QgsApplication.qgisSettingsDirPath())
ENGINE = str(PROFILE / "leakmap-engine")
WINDOW, BAR, CANVAS = iface.mainWindow(), iface.messageBar(), iface.mapCanvas()


def journey():
    arrange_window()
    before = inventory()
    for stage in (install, set_up, score_the_sample, review, hotspots, export, odd_names):
        print(stage.__name__, file=sys.__stderr__, flush=True)
        yield from stage()
    yield from unload(before)


def arrange_window():
    WINDOW.showNormal()
    WINDOW.setGeometry(0, 0, 1366, 740)
    named("Browser").hide()
    for bar in WINDOW.findChildren(QToolBar):
        if bar.parent() is WINDOW:
            bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar", "mPluginToolBar"))


def inventory():
    ours = [widget for widget in QApplication.allWidgets() if type(widget).__module__.startswith("leakmap_qgis")]
    actions = [each.text() for each in WINDOW.findChildren(QAction) if each.text() == "LeakMap"]
    providers = [provider.id() for provider in QgsApplication.processingRegistry().providers()]
    return ours, actions, providers


def install():
    pyplugin_installer.instance().installFromZipFile(str(WORK / "leakmap_qgis.zip"))
    yield menu_items
    try:
        processing.run("leakmap:audit", {"BALANCE": "balance.csv", "OUTPUT": "audit.csv"})
        raise AssertionError("It ran without an engine.")
    except QgsProcessingException as error:
        assert "Set up the engine, and press Set up" in str(error)


def set_up():
    later(menu_items()["Set up the engine"].trigger)
    yield lambda: named("LeakMapSetup")
    dialog = named("LeakMapSetup")
    yield from picture(dialog, "set_up")
    button(dialog, "Install from a folder of wheels").click()
    dialog.findChildren(QgsFileWidget)[0].setFilePath(str(ROOT / "build" / "wheels"))

    press(dialog, "Set up")
    yield lambda: named("status").text() == "Installing the packages"
    assert processes_naming(ENGINE)
    press(dialog, "Cancel")
    yield lambda: named("status").text().startswith("Cancelled")
    assert not processes_naming(ENGINE)
    assert not [*PROFILE.glob("leakmap-engine*"), *(WORK / "tmp").glob("leakmap-*"), *(WORK / "tmp").glob("pip-*")]

    press(dialog, "Set up")
    yield lambda: not idle()
    yield lambda: button(dialog, "Cancel").isEnabled() is False
    assert named("status").text() == "The engine is ready.", named("status").text()
    assert button(dialog, "Repair")
    press(dialog, "Close")
    yield pause(0.5)


def run_dialog(algorithm):
    later(lambda: processing.execAlgorithmDialog(algorithm))
    yield lambda: windows(QgsProcessingAlgorithmDialogBase)
    (dialog,) = windows(QgsProcessingAlgorithmDialogBase)
    press(dialog, "Run")
    yield dialog.wasExecuted
    dialog.close()
    yield pause(0.5)


def layer(name):
    return QgsProject.instance().mapLayersByName(name)[0]


def score_the_sample():
    later(menu_items()["Open the sample"].trigger)
    yield lambda: QgsProject.instance().mapLayersByName("mains")
    add_street_map(WORK / "streets.png", layer("mains"), layer("connections"), layer("dmas").extent())
    WINDOW.resizeDocks([named("Layers")], [250], Qt.Orientation.Horizontal)
    yield from checked()
    assert named("input_model").currentText() == "town.inp"
    BAR.clearWidgets()
    yield from picture(WINDOW, "study")
    yield from run_study()
    assert by_dma(layer("ILI by DMA"), "ili") == TRUE_ILI
    order = [each.name() for each in QgsProject.instance().layerTreeRoot().layerOrder()]
    assert order[:5] == ["Findings", "Snapped failures", "Junction pressures", "Scored mains", "ILI by DMA"], order
    assert not QgsProject.instance().layerTreeRoot().findLayer(layer("dmas")).isVisible()
    assert sum(by_dma(layer("ILI by DMA"), "failures").values()) == layer("failures").featureCount()


def review():
    table, card, dmas = named("dmas"), named("card"), layer("ILI by DMA")
    assert named("LeakMapReview").isVisible()
    assert column(table, 1)[0] == "Old Market"
    click_row(table, "Ashcombe")
    (chosen,) = dmas.selectedFeatures()
    assert chosen["dma_id"] == "Ashcombe"
    assert CANVAS.extent().contains(chosen.geometry().boundingBox())
    assert not CANVAS.extent().contains(dmas.extent())
    for part in (f"ILI {chosen['ili']:.2f}", "Renew mains", "Water balance", "background", "Trend", "Indicative"):
        assert part in card.toPlainText(), part
    CANVAS.setExtent(dmas.extent().buffered(60))
    CANVAS.refresh()
    BAR.clearWidgets()
    iface.statusBarIface().clearMessage()
    yield from picture(WINDOW, "workspace", width=1366)
    yield from picture(WINDOW, "panel")

    dmas.selectByExpression("dma_id = 'Fernlea'")
    assert table.currentItem().text(1) == "Fernlea"
    assert card.toPlainText().startswith("Fernlea")
    ilis = by_dma(dmas, "ili")
    for descending in (False, True):
        click_heading(table, 2)
        assert column(table, 1) == sorted(ilis, key=ilis.get, reverse=descending)
    dmas.removeSelection()
    assert not table.selectedItems()


def hotspots():
    """Through the toolbox's dialog, which starts with the project's layers."""
    yield from run_dialog("leakmap:hotspots")
    assert named("hotspots").isVisible()
    group = QgsProject.instance().layerTreeRoot().findGroup("LeakMap hotspots: OUTPUT")
    assert [node.name() for node in group.children()][:5] == [
        "Findings",
        "Snapped failures",
        "Hotspots",
        "Expected failure rate",
        "Renewal plan",
    ]
    for spot in sorted(layer("Hotspots").getFeatures(), key=lambda spot: spot["hotspot_id"]):
        button(named("LeakMapReview"), "Next").click()
        assert CANVAS.extent().contains(spot.geometry().boundingBox())
        assert CANVAS.scale() < 10_000
        assert named("hotspots_detail").toPlainText().startswith(f"{spot['failures']} failures")
        assert spot["failures_by_year"] in named("hotspots_detail").toPlainText()


def export_to(name):
    actions = button(named("LeakMapReview"), "Export").menu().actions()
    later(next(action for action in actions if Path(name).suffix in action.text()).trigger)
    if not name.endswith(".xlsx"):
        yield lambda: named("LeakMapExport") and named("LeakMapExport").isVisible()
        assert (named("export_title").text() == "North & South") == name.endswith(".pdf")  # it is remembered
        named("export_title").setText("North & South")
        later(named("LeakMapExport").accept)
    yield from choose_file(WORK / name)
    yield lambda: (WORK / name).exists() and idle()
    yield pause(0.2)


def export():
    for name in ("report.html", "book.xlsx", "atlas.pdf"):
        yield from export_to(name)


def odd_names():
    """A saved result, opened from the panel."""
    rows = "\n".join(f"{name},10,500,50,{m3}" for name, m3 in (("<b>A&B</b>", 42340), ("=1+1", "")))
    (WORK / "odd.csv").write_text(f"dma_id,mains_km,connections,pressure_m,real_losses_m3\n{rows}\nC,10,500,900,9")
    processing.run("leakmap:score", {"BALANCE": str(WORK / "odd.csv"), "OUTPUT": str(WORK / "odd.gpkg")})
    panel = named("LeakMapReview")
    press(panel, "Open…")
    yield from choose_file(WORK / "odd.gpkg")
    yield lambda: named("dmas").topLevelItemCount() == 3
    for name in ("=1+1", "<b>A&B</b>"):
        click_row(named("dmas"), name)
        assert named("card").toPlainText().splitlines()[0] == name
    assert "ILI 4.00" in named("card").toPlainText()
    panel.findChild(QTabWidget).setCurrentIndex(3)
    named("kinds").step(1)
    button(panel, "Next").click()
    assert "odd.csv, row" in named("findings_detail").toPlainText()


def unload(before):
    """In the middle of a repair."""
    later(menu_items()["Manual"].trigger)
    later(menu_items()["Set up the engine"].trigger)
    yield lambda: named("LeakMapSetup").isVisible()
    press(named("LeakMapSetup"), "Repair")
    yield lambda: processes_naming(ENGINE)
    assert utils.unloadPlugin("leakmap_qgis")
    assert not processes_naming(ENGINE)
    assert [path.name for path in PROFILE.glob("leakmap-engine*")] == ["leakmap-engine"]
    yield pause(0.5)
    assert inventory() == before, inventory()
    assert not [each for each in BAR.findChildren(QPushButton) if each.isVisible()]
    assert not (left := [name for name in sys.modules if name.startswith("leakmap")]), left
    layer("ILI by DMA").selectAll()  # a slot that is still connected would raise
    QgsProject.instance().clear()
    yield pause(0.5)
    assert not list((WORK / "tmp").glob("leakmap-*"))
