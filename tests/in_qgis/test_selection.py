"""How a selected DMA is drawn by the style that is saved with a result."""

import pytest
from leakmap_qgis.plugin.results.saved import Saved
from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPrintLayout,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QRectF, QSize, QThreadPool
from qgis.PyQt.QtGui import QColor

BAND_D, OPACITY = (0xE9, 0x73, 0x55), 0.55


@pytest.fixture
def layer(scored_sample):
    layer = QgsVectorLayer(Saved(scored_sample).source("dmas"))
    layer.setLabelsEnabled(False)
    return layer


@pytest.fixture
def worst(layer):
    (feature,) = layer.getFeatures("ili_band = 'D'")
    return feature


def middle_of(feature):
    return QgsRectangle.fromCenterAndSize(feature.geometry().centroid().asPoint(), 50, 50)


def drawn_over_black(layer, extent):
    """With the main thread waiting, as it does in many a script and plugin."""
    settings, context = QgsMapSettings(), QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.globalScope())
    settings.setExpressionContext(context)
    settings.setLayers([layer])
    settings.setOutputSize(QSize(200, 200))
    settings.setExtent(extent)
    settings.setBackgroundColor(QColor("black"))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    on_its_own = QThreadPool.globalInstance().waitForDone(30_000)
    while job.isActive():
        QCoreApplication.processEvents()
    assert on_its_own, "The style needs the main thread"
    return job.renderedImage()


@pytest.mark.parametrize("selected", [False, True])
def test_a_dma_keeps_its_colour_and_shows_what_is_below(layer, worst, selected):
    layer.selectByIds([worst.id()] * selected)
    colour = drawn_over_black(layer, middle_of(worst)).pixelColor(2, 2).getRgb()[:3]
    assert colour == pytest.approx([OPACITY * part for part in BAND_D], abs=3)


@pytest.mark.parametrize("selected", [False, True])
def test_only_a_selected_dma_has_a_yellow_outline(layer, worst, selected):
    layer.selectByIds([worst.id()] * selected)
    image = drawn_over_black(layer, worst.geometry().boundingBox().buffered(100))
    across = [image.pixelColor(x, 100).getRgb() for x in range(200)]
    yellow = [red > 200 and green > 200 and blue < 60 for red, green, blue, _ in across]
    assert (any(yellow[:100]), any(yellow[100:])) == (selected, selected)


def test_a_selected_dma_is_printed_in_its_colour(layer, worst, project):
    project.addMapLayer(layer)
    layer.selectByIds([worst.id()])
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName("Ours")
    view = QgsLayoutItemMap(layout)
    view.attemptSetSceneRect(QRectF(0, 0, 100, 100))
    view.setLayers([layer])
    view.setCrs(layer.crs())
    view.setExtent(middle_of(worst))
    layout.addLayoutItem(view)
    colour = QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 30).pixelColor(10, 10).getRgb()[:3]
    assert colour == pytest.approx([OPACITY * part + (1 - OPACITY) * 255 for part in BAND_D], abs=3)
