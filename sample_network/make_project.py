"""Make town.qgz beside the sample's data, with the Python of QGIS: python3 make_project.py [OUT_DIR]"""

import argparse
import re
import zipfile
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProject,
    QgsProperty,
    QgsReferencedRectangle,
    QgsRendererCategory,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
)

LAYERS = ("boundaries", "failures", "connections", "private_pipes", "mains", "dmas")  # from the top down


def marker(shape: str, size_mm: float, colour: str, outline: str = "white") -> QgsSymbol:
    look = {"name": shape, "size": str(size_mm), "color": colour, "outline_color": outline, "outline_width": "0.15"}
    return QgsMarkerSymbol.createSimple(look)


def style(layers: dict[str, QgsVectorLayer]) -> None:
    main = QgsLineSymbol.createSimple({"color": "#3d6482", "width": "0.3", "capstyle": "round", "joinstyle": "round"})
    width = QgsProperty.fromExpression('scale_linear("diameter_mm", 80, 350, 0.22, 0.9)')
    main.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeWidth, width)
    symbols = {
        "dmas": QgsFillSymbol.createSimple({"color": "#f2f0ea", "outline_color": "#a39e92", "outline_width": "0.35"}),
        "mains": main,
        "private_pipes": QgsLineSymbol.createSimple({"color": "#b9b5ab", "width": "0.15"}),
        "connections": marker("circle", 0.55, "#a8a49a", outline="transparent"),
        "failures": marker("circle", 1.5, "#c8571f"),
    }
    for name, symbol in symbols.items():
        layers[name].renderer().setSymbol(symbol)
    kinds = [
        QgsRendererCategory("meter", marker("square", 2.4, "#222222"), "Inlet meter"),
        QgsRendererCategory("closed_valve", marker("diamond", 2.2, "white", outline="#222222"), "Closed valve"),
    ]
    layers["boundaries"].setRenderer(QgsCategorizedSymbolRenderer("kind", kinds))


def make_project(folder: Path) -> None:
    layers = {name: QgsVectorLayer(f"{folder / 'town.gpkg'}|layername={name}", name, "ogr") for name in LAYERS}
    layers["balance"] = QgsVectorLayer(str(folder / "balance.csv"), "balance", "ogr")
    if not all(layer.isValid() for layer in layers.values()):
        raise SystemExit(f"{folder} has no town.gpkg or balance.csv. Run make_town.py first.")
    style(layers)
    project = QgsProject()
    project.setTitle("LeakMap sample town")
    project.setCrs(layers["dmas"].crs())
    project.writeEntryBool("Paths", "/Absolute", False)
    for layer in layers.values():
        project.addMapLayer(layer, False)
        project.layerTreeRoot().addLayer(layer)
    extent = QgsReferencedRectangle(layers["dmas"].extent().buffered(100), project.crs())
    project.viewSettings().setDefaultViewExtent(extent)
    project.write(str(folder / "town.qgz"))
    project.clear()
    anonymise(folder / "town.qgz")


def anonymise(path: Path) -> None:
    """Keep only the project itself in the archive, without the user name that QGIS records."""
    with zipfile.ZipFile(path) as archive:
        text = archive.read("town.qgs").decode()
    text = re.sub(r' saveUser(Full)?="[^"]*"', "", text)
    text = re.sub(r"<author>.*?</author>", "<author></author>", text)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("town.qgs", text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Make the sample town's QGIS project.")
    parser.add_argument("out_dir", nargs="?", type=Path, default=Path(__file__).parent)
    application = QgsApplication([], False)
    application.initQgis()
    make_project(parser.parse_args().out_dir.resolve())
    application.exitQgis()
