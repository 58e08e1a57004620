"""A print atlas of a score, with a page for each DMA: its map and its results."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsInvertedPolygonRenderer,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutObject,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsProperty,
    QgsRenderContext,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QFont, QPainter, QTextDocument
from qgis.PyQt.QtSvg import QSvgGenerator

from .results.card import dma_title, write_card
from .results.layers import clear_undefined_crs, titles
from .results.saved import Saved, ranked_dmas
from .text import tr

# On an A4 page on its side, in millimetres.
_TITLE, _FOOT = QRectF(10, 8, 277, 11), QRectF(10, 200, 277, 6)
_MAP, _LEGEND, _CARD = QRectF(10, 21, 182, 142), QRectF(10, 164, 182, 34), QRectF(197, 20, 90, 179)
_SCALE_BAR = QRectF(12, 150, 34, 9)
_CARD_PIXELS = 400


def export_atlas(saved: Saved, hotspots: Saved | None, path: Path, feedback: QgsProcessingFeedback) -> None:
    """It is built in a project of its own, so the user's is left as it is."""
    project = QgsProject()
    project.setCrs(saved.crs())
    project.setEllipsoid(saved.crs().ellipsoidAcronym() or "NONE")
    try:
        with tempfile.TemporaryDirectory(prefix=".leakmap-partial-", dir=path.parent) as folder:
            layers = _map_layers(project, saved, hotspots)
            layout = _layout(project, _pages(saved, Path(folder)), layers, saved)
            settings, draft = QgsLayoutExporter.PdfExportSettings(), Path(folder, "atlas.pdf")
            settings.forceVectorOutput, settings.exportMetadata = True, False
            settings.textRenderFormat = QgsRenderContext.TextFormatAlwaysText  # so that names can be searched
            outcome, cause = QgsLayoutExporter.exportToPdf(layout.atlas(), str(draft), settings, feedback)
            if feedback.isCanceled():
                raise QgsProcessingException(tr("Cancelled. Any earlier output is unchanged."))
            if outcome != QgsLayoutExporter.ExportResult.Success:
                raise OSError(0, cause)
            draft.replace(path)
    except OSError as error:
        message = tr("{file} cannot be written: {cause}. Check its folder, and close it in other programs.")
        raise QgsProcessingException(message.format(file=path, cause=error.strerror)) from None
    finally:
        project.clear()


def _map_layers(project: QgsProject, saved: Saved, hotspots: Saved | None) -> list[QgsVectorLayer]:
    """From the top down, with the styles that the result holds."""
    layers = []
    for result, table in ((saved, "mains"), (hotspots, "hotspots"), (saved, "dmas")):
        if result and table in result.tables:
            layers.append(QgsVectorLayer(result.source(table), titles(result.job)[table]))
            clear_undefined_crs(layers[-1])
    _leave_out_hatching(layers[-1])
    return list(project.addMapLayers([layer for layer in layers if layer.isValid()]))


def _leave_out_hatching(dmas: QgsVectorLayer) -> None:
    """It would add over a megabyte to each page, which says in words whether the band is certain."""
    if isinstance(renderer := dmas.renderer(), QgsRuleBasedRenderer):
        for rule in renderer.rootRule().children():
            if "band_certain" in rule.filterExpression():
                renderer.rootRule().removeChild(rule)


def _pages(saved: Saved, folder: Path) -> QgsVectorLayer:
    """The atlas's coverage. It also veils everything outside the page's DMA."""
    pages = QgsVectorLayer(
        "MultiPolygon?field=name:string(0)&field=card:string(0)&field=drawn:integer", "pages", "memory"
    )
    pages.setCrs(saved.crs())
    for number, dma in enumerate(ranked_dmas(saved)):
        feature, card = QgsFeature(pages.fields()), folder / f"{number}.svg"
        _draw_card(saved, dma, card)
        shape = saved.shape_of(dma)
        feature.setAttributes([dma_title(dma), str(card), int(not shape.isEmpty())])
        if not shape.isEmpty():
            box = shape.boundingBox()
            outline = shape if dma["geom"] else shape.convexHull().buffer(0.02 * max(box.width(), box.height()), 4)
            feature.setGeometry(QgsGeometry.collectGeometry([outline]))
        pages.dataProvider().addFeature(feature)
    veil = QgsRuleBasedRenderer(QgsFillSymbol.createSimple({"color": "255,255,255,170", "outline_width": "0.5"}))
    veil.rootRule().children()[0].setFilterExpression("$id = @atlas_featureid")
    pages.setRenderer(QgsInvertedPolygonRenderer(veil))
    return pages


def _draw_card(saved: Saved, dma: dict[str, Any], path: Path) -> None:
    document, font = QTextDocument(), QFont()
    font.setPixelSize(13)
    document.setDefaultFont(font)
    write_card(document, saved, dma, QColor("#222222"), heading=False)
    document.setTextWidth(_CARD_PIXELS)
    picture, size = QSvgGenerator(), QSize(_CARD_PIXELS, int(document.size().height()) + 1)
    picture.setFileName(str(path))
    picture.setSize(size)
    picture.setViewBox(QRectF(0, 0, size.width(), size.height()))
    painter = QPainter(picture)
    painter.setPen(Qt.PenStyle.NoPen)  # or the first lines are drawn with an outline
    document.drawContents(painter)
    painter.end()


def _layout(project: QgsProject, pages: QgsVectorLayer, layers: list[QgsVectorLayer], saved: Saved) -> QgsPrintLayout:
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    project.addMapLayer(pages, False)
    layout.atlas().setCoverageLayer(pages)
    layout.atlas().setEnabled(True)

    def add(item: Any, place: QRectF) -> Any:
        layout.addLayoutItem(item)
        item.attemptSetSceneRect(place)
        return item

    view = add(QgsLayoutItemMap(layout), _MAP)
    view.setLayers([pages, *layers])
    view.zoomToExtent(pages.extent())
    view.setFrameEnabled(True)
    view.setAtlasDriven(True)
    view.setAtlasMargin(0.12)
    _style_legend(add(QgsLayoutItemLegend(layout), _LEGEND))
    if saved.crs().isValid():
        _style_scale_bar(add(QgsLayoutItemScaleBar(layout), _SCALE_BAR), view)
    _cover_map_without_shape(add(QgsLayoutItemLabel(layout), _MAP.united(_LEGEND).adjusted(-1, -1, 1, 1)))
    card = add(QgsLayoutItemPicture(layout), _CARD)
    _define(card, QgsLayoutObject.DataDefinedProperty.PictureSource, '"card"')

    foot = tr(
        "From {file}, worked out on {day}. Its report lists the assumptions and findings. Page {page} of {pages}."
    )
    facts = {"file": saved.path.name.replace("[%", "[ %"), "day": saved.record["created"][:10]}
    foot = foot.format(**facts, page="[% @atlas_featurenumber %]", pages="[% @atlas_totalfeatures %]")
    for text, place, font in (('[% "name" %]', _TITLE, _font(20, bold=True)), (foot, _FOOT, _font(8))):
        label = add(QgsLayoutItemLabel(layout), place)
        label.setText(text)
        label.setFont(font)
    return layout


def _cover_map_without_shape(cover: QgsLayoutItemLabel) -> None:
    """On such a page, QGIS leaves the map where the page before had it."""
    cover.setText("[% if(\"drawn\", '', '{}') %]".format(tr("This DMA has no shape on the map.").replace("'", "''")))
    cover.setFont(_font(11))
    cover.setBackgroundEnabled(True)
    _define(cover, QgsLayoutObject.DataDefinedProperty.BackgroundColor, "if(\"drawn\", '0,0,0,0', '255,255,255,255')")


def _font(points: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSize(points)
    font.setBold(bold)
    return font


def _define(item: Any, name: Any, expression: str) -> None:
    item.dataDefinedProperties().setProperty(name, QgsProperty.fromExpression(expression))


def _style_legend(legend: QgsLayoutItemLegend) -> None:
    legend.setColumnCount(3)
    legend.setColumnSpace(7)
    legend.setSymbolHeight(2.6)
    legend.setBackgroundEnabled(False)
    legend.setStyleFont(QgsLegendStyle.Style.Subgroup, _font(8, bold=True))
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, _font(7))
    legend.rstyle(QgsLegendStyle.Style.Symbol).setMargin(QgsLegendStyle.Side.Top, 1)


def _style_scale_bar(bar: QgsLayoutItemScaleBar, view: QgsLayoutItemMap) -> None:
    bar.setLinkedMap(view)
    bar.setStyle("Line Ticks Up")
    bar.setBackgroundEnabled(True)
    bar.setUnitLabel("m")
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    bar.setSegmentSizeMode(type(bar.segmentSizeMode())(1))  # fit a range of widths; the enum moved in QGIS 3.40
    bar.setMinimumBarWidth(11)
    bar.setMaximumBarWidth(28)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    text = bar.textFormat()
    text.setSize(8)
    bar.setTextFormat(text)
