"""Narok's layers as they are published, with no volumes and no pressures, to a report."""

import shutil
from pathlib import Path

import pyplugin_installer
import pytest
from driving import button, checked, choose_file, fill_grid, idle, later, menu_items, named, picture, run_study, settle
from helpers import by_dma, public
from qgis.core import QgsProject, QgsVectorLayer
from qgis.utils import iface

WORK, PROJECT, WINDOW = Path.cwd(), QgsProject.instance(), iface.mainWindow()
# By geopandas, MAJ2 has 14.884 km without its service lines, and 669 meters. OSUP has 13.029 km and 245.
# So at 40 m their UARLs are (267.9 + 535.2) x 14.6 = 11,725 m³, and (234.5 + 196) x 14.6 = 6,286 m³.
TYPED = {
    ("MAJ2", 1): "2025-01-01\t2025-12-31\t146,900\t100,000\t40",
    ("OSUP", 1): "2025-01-01\t2025-12-31\t112,860\t50,000\t40",
}


def journey():
    WINDOW.showNormal()
    WINDOW.setGeometry(0, 0, 1366, 740)
    named("Browser").hide()
    pyplugin_installer.instance().installFromZipFile(str(WORK / "leakmap_qgis.zip"))
    yield menu_items
    shutil.copyfile(public("narok/network.gpkg"), WORK / "network.gpkg")
    for name in ("dma", "pipeline", "meter", "flowmeter"):
        PROJECT.addMapLayer(QgsVectorLayer(f"{WORK / 'network.gpkg'}|layername={name}", f"network — {name}"))
    assert PROJECT.write(str(WORK / "narok.qgz"))
    later(menu_items()["Score DMAs"].trigger)
    yield from checked()
    yield from settle("Service lines among the mains: Leave them out")
    yield from fill_grid(TYPED)
    yield from run_study()
    ilis = by_dma(PROJECT.mapLayersByName("ILI by DMA")[0], "ili")
    assert (ilis["MAJ2"], ilis["OSUP"]) == pytest.approx((4, 10), rel=0.002)
    yield from picture(WINDOW, "narok", keep=False)

    later(button(named("LeakMapReview"), "Export").menu().actions()[0].trigger)
    yield lambda: named("LeakMapExport") and named("LeakMapExport").isVisible()
    later(named("LeakMapExport").accept)
    yield from choose_file(WORK / "report.html")
    yield lambda: (WORK / "report.html").exists() and idle()
