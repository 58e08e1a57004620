"""Score the sample through QGIS and draw its map: python3 tools/demo.py PLUGIN.zip OUT_FOLDER"""

import sys
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

import qgis_session

SAMPLE = Path(__file__).resolve().parents[1] / "sample_network"
_MAP_MM, _LEGEND_MM = 205, 75


class _Printed(QgsProcessingFeedback):
    def pushConsoleInfo(self, text: str) -> None:
        print(text)

    def pushInfo(self, text: str) -> None:
        if not text.startswith("Results:"):
            print(text)

    pushWarning = pushConsoleInfo


def score_sample(output: Path) -> dict[str, Any]:
    import processing

    layers = ("dmas", "mains", "connections", "private_pipes", "failures")
    parameters = {name.upper(): f"{SAMPLE / 'town.gpkg'}|layername={name}" for name in layers}
    parameters |= {"MODEL": str(SAMPLE / "town.inp"), "BALANCE": str(SAMPLE / "balance.csv"), "OUTPUT": str(output)}
    return processing.run(
        "leakmap:score", parameters | {"DATE_FROM": "2018-01-01", "DATE_TO": "2025-12-31"}, feedback=_Printed()
    )


def draw(result: Path, picture: Path) -> None:
    """The layers as QGIS opens them from the file, with no styling here."""
    project = QgsProject()
    titles = {"dmas": "Infrastructure Leakage Index", "mains": "Failure density on the mains"}
    layers = [
        project.addMapLayer(QgsVectorLayer(f"{result}|layername={name}", title)) for name, title in titles.items()
    ]
    project.setCrs(layers[0].crs())
    extent = layers[0].extent()
    extent.scale(1.04)
    height = _MAP_MM * extent.height() / extent.width()

    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(_MAP_MM + _LEGEND_MM, height))
    view, legend, bar = QgsLayoutItemMap(layout), QgsLayoutItemLegend(layout), QgsLayoutItemScaleBar(layout)
    view.attemptSetSceneRect(QRectF(0, 0, _MAP_MM, height))
    view.setLayers(layers[::-1])
    view.zoomToExtent(extent)
    legend.setLinkedMap(view)
    legend.setStyleFont(QgsLegendStyle.Style.Subgroup, QFont("Sans", 10, QFont.Weight.Bold))
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, QFont("Sans", 9))
    legend.rstyle(QgsLegendStyle.Style.Subgroup).setMargin(QgsLegendStyle.Side.Top, 6)
    legend.attemptMove(QgsLayoutPoint(_MAP_MM - 2, 4))
    bar.setLinkedMap(view)
    bar.applyDefaultSize()
    bar.setStyle("Line Ticks Up")
    bar.attemptMove(QgsLayoutPoint(_MAP_MM, height - 18))
    for item in (view, legend, bar):
        layout.addLayoutItem(item)
    if not QgsLayoutExporter(layout).renderPageToImage(0, dpi=130).save(str(picture)):
        raise RuntimeError(f"QGIS could not write {picture}.")


def main(plugin_zip: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as profile:
        application = qgis_session.start(Path(profile), plugin_zip)
        score_sample(folder / "town.gpkg")
        draw(folder / "town.gpkg", folder / "town.png")
        print(f"Wrote {folder / 'town.png'}")
        application.exitQgis()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
