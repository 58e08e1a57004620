"""A basemap that needs no network: a picture with a street along every main, and a house at every connection."""

from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsLineSymbol,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsMapSettingsUtils,
    QgsMarkerSymbol,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor

RIVER = [(-0.4, 0.1), (-0.05, 0.25), (0.15, 0.16), (0.33, 0.27), (0.55, 0.25), (0.75, 0.27), (0.95, 0.16), (1.4, 0.3)]
ROADS = [
    [(-0.4, 0.9), (0.1, 0.82), (0.45, 0.88), (0.9, 0.78), (1.07, 0.6), (0.98, 0.2), (1.0, -0.4)],
    [(0.2, -0.4), (0.24, 0.05), (0.05, 0.27), (-0.05, 0.5), (-0.02, 0.8), (0.1, 1.3)],
]


def add_street_map(path, mains, connections, extent, pixels=2400):
    """At the bottom of the legend. `path` ends in .png."""

    def drawn(layer, symbol):
        layer = layer.clone()
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
        return layer

    def street(colour, metres, layer=mains):
        look = {"color": colour, "width": str(metres), "width_unit": "MapUnit", "capstyle": "round"}
        return drawn(layer, QgsLineSymbol.createSimple(look))

    def through(points, colour, metres):
        """A curve by shares of the extent."""
        layer, feature = QgsVectorLayer("LineString", "", "memory"), QgsFeature()
        places = [QgsPointXY(extent.xMinimum() + x * size, extent.yMinimum() + y * size) for x, y in points]
        feature.setGeometry(QgsGeometry.fromPolylineXY(places).smooth(4))
        layer.setCrs(mains.crs())
        layer.dataProvider().addFeature(feature)
        return street(colour, metres, layer)

    size = max(extent.width(), extent.height())
    house = {"name": "square", "color": "#c9bdb2", "size": "12", "size_unit": "MapUnit", "outline_style": "no"}
    layers = [street("#ffffff", 16), street("#9d968c", 22), drawn(connections, QgsMarkerSymbol.createSimple(house))]
    layers += [through(road, *look) for look in (("#fdf3c4", 22), ("#b3a888", 32)) for road in ROADS]
    layers.append(through(RIVER, "#a5cbe0", 60))
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(mains.crs())
    settings.setBackgroundColor(QColor("#dfe8d3"))
    settings.setOutputSize(QSize(pixels, pixels))
    settings.setExtent(extent.buffered(0.3 * size))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    assert job.renderedImage().save(str(path))
    path.with_suffix(".pgw").write_text(QgsMapSettingsUtils.worldFileContent(settings))
    options = QgsRasterLayer.LayerOptions()
    options.skipCrsValidation = True
    layer = QgsRasterLayer(str(path), "Street map", "gdal", options)
    layer.setCrs(mains.crs())
    QgsProject.instance().layerTreeRoot().addLayer(QgsProject.instance().addMapLayer(layer, False)).setExpanded(False)
    return layer
