"""A print atlas of a score, with a page for each DMA: its map and its results."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsInvertedPolygonRenderer,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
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
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF, QSizeF, Qt
from qgis.PyQt.QtGui import QFont, QPainter

from ..paths import scratch_folder, unused_name
from ..results.card import dma_title
from ..results.layers import clear_undefined_crs, titles
from ..results.saved import Row, Saved, ranked_dmas
from ..text import tr
from .basemap import Basemap
from .painted import Painted, paint_card

# On an A4 page on its side, in millimetres.
_NAME, _TITLE, _FOOT = QRectF(10, 8, 182, 11), QRectF(197, 7, 90, 12), QRectF(10, 199, 277, 8)
_MAP, _LEGEND, _CARD = QRectF(10, 21, 182, 142), QRectF(10, 164, 182, 34), QRectF(197, 20, 90, 178)
_SCALE_BAR = QRectF(12, 150, 34, 9)
_FILL_OVER_BASEMAP = 0.3


def export_atlas(
    saved: Saved,
    hotspots: Saved | None,
    path: Path,
    feedback: QgsProcessingFeedback,
    title: str = "",
    basemap: Basemap | None = None,
) -> None:
    """It is built in a project of its own, so the user's is left as it is."""
    project, errors = QgsProject(), list[Exception]()
    project.setCrs(saved.crs())
    project.setEllipsoid(saved.crs().ellipsoidAcronym() or "NONE")
    basemap = basemap if basemap and basemap.layers else None
    try:
        with scratch_folder(unused_name(path.parent, ".leakmap-partial-")) as folder:
            layers = _map_layers(project, saved, hotspots, bool(basemap))
            layout = _layout(project, layers, saved, basemap, errors)
            _add_texts(layout, saved, title, basemap.credits() if basemap else "")
            settings, draft = QgsLayoutExporter.PdfExportSettings(), Path(folder, "atlas.pdf")
            settings.forceVectorOutput, settings.exportMetadata = True, False
            settings.textRenderFormat = QgsRenderContext.TextFormatAlwaysText  # so that names can be searched
            outcome, cause = QgsLayoutExporter.exportToPdf(layout.atlas(), str(draft), settings, feedback)
            if feedback.isCanceled():
                raise QgsProcessingException(tr("Cancelled. Any earlier output is unchanged."))
            if errors:
                raise errors[0]
            if outcome != QgsLayoutExporter.ExportResult.Success:
                raise OSError(0, cause)
            draft.replace(path)
    except OSError as error:
        message = tr("{file} cannot be written: {cause}. Check its folder, and close it in other programs.")
        raise QgsProcessingException(message.format(file=path, cause=error.strerror)) from None
    finally:
        project.clear()


def _map_layers(project: QgsProject, saved: Saved, hotspots: Saved | None, over_basemap: bool) -> list[QgsVectorLayer]:
    """From the top down, with the styles that the result holds."""
    layers = []
    for result, table in ((saved, "mains"), (hotspots, "hotspots"), (saved, "dmas")):
        if result and table in result.tables:
            layers.append(QgsVectorLayer(result.source(table), titles(result.job)[table]))
            clear_undefined_crs(layers[-1])
            _leave_out_hatching(layers[-1])
    if over_basemap and layers[-1].renderer():
        _let_streets_through(layers[-1])
    return list(project.addMapLayers([layer for layer in layers if layer.isValid()]))


def _leave_out_hatching(layer: QgsVectorLayer) -> None:
    """Hatching or dots would add a megabyte to each page, which says in words whether the band is certain."""
    if isinstance(renderer := layer.renderer(), QgsRuleBasedRenderer):
        for rule in renderer.rootRule().children():
            if "band_certain" in rule.filterExpression():
                renderer.rootRule().removeChild(rule)


def _let_streets_through(dmas: QgsVectorLayer) -> None:
    for symbol in dmas.renderer().symbols(QgsRenderContext()):
        for part in symbol.symbolLayers():
            if part.layerType() == "SimpleFill":
                colour = part.fillColor()
                colour.setAlphaF(min(colour.alphaF(), _FILL_OVER_BASEMAP))
                part.setFillColor(colour)


def _pages(saved: Saved, dmas: list[Row], over_basemap: bool) -> QgsVectorLayer:
    """The atlas's coverage. It also veils everything outside the page's DMA."""
    pages = QgsVectorLayer(
        "MultiPolygon?field=name:string(0)&field=number:integer&field=drawn:integer", "pages", "memory"
    )
    pages.setCrs(saved.crs())
    for number, dma in enumerate(dmas):
        feature, shape = QgsFeature(pages.fields()), saved.shape_of(dma)
        feature.setAttributes([_name(dma), number, int(not shape.isEmpty())])
        if not shape.isEmpty():
            box = shape.boundingBox()
            outline = shape if dma["geom"] else shape.convexHull().buffer(0.02 * max(box.width(), box.height()), 4)
            feature.setGeometry(QgsGeometry.collectGeometry([outline]))
        pages.dataProvider().addFeature(feature)
    veil = QgsRuleBasedRenderer(
        QgsFillSymbol.createSimple({"color": f"255,255,255,{90 if over_basemap else 170}", "outline_width": "0.5"})
    )
    veil.rootRule().children()[0].setFilterExpression("$id = @atlas_featureid")
    pages.setRenderer(QgsInvertedPolygonRenderer(veil))
    return pages


def _name(dma: Row) -> str:
    title, name = dma_title(dma), str(dma.get("dma_name") or "")
    return title if name in title else f"{title} ({name})"


def _add(item: Any, place: QRectF) -> Any:
    item.layout().addLayoutItem(item)
    item.attemptSetSceneRect(place)
    return item


def _layout(
    project: QgsProject, layers: list[QgsVectorLayer], saved: Saved, basemap: Basemap | None, errors: list[Exception]
) -> QgsPrintLayout:
    layout, dmas = QgsPrintLayout(project), ranked_dmas(saved)
    layout.initializeDefaults()
    pages = project.addMapLayer(_pages(saved, dmas, bool(basemap)), False)
    layout.atlas().setCoverageLayer(pages)
    layout.atlas().setEnabled(True)

    def under_map(painter: QPainter, size: QSizeF) -> None:
        if basemap and layout.reportContext().feature()["drawn"]:
            basemap.paint(view, painter, size)

    def card(painter: QPainter, size: QSizeF) -> None:
        paint_card(saved, dmas[layout.reportContext().feature()["number"]], painter, size)

    _add(Painted(layout, under_map, errors), _MAP)
    view = _add(QgsLayoutItemMap(layout), _MAP)
    view.setLayers([pages, *layers])
    view.zoomToExtent(pages.extent())
    view.setBackgroundEnabled(False)
    view.setFrameEnabled(True)
    view.setAtlasDriven(True)
    view.setAtlasMargin(0.12)
    _style_legend(_add(QgsLayoutItemLegend(layout), _LEGEND))
    if saved.crs().isValid():
        bar = _add(QgsLayoutItemScaleBar(layout), _SCALE_BAR)
        _style_scale_bar(bar, view, us=saved.record.get("setting.units") == "us")
    _cover_map_without_shape(_add(QgsLayoutItemLabel(layout), _MAP.united(_LEGEND).adjusted(-1, -1, 1, 1)))
    _add(Painted(layout, card, errors), _CARD)
    return layout


def _add_texts(layout: QgsPrintLayout, saved: Saved, title: str, credits: str) -> None:
    """The user's words go in as variables, so that none of them is taken for an expression."""
    for name, text in {"title": title, "file": saved.path.name, "credits": credits}.items():
        QgsExpressionContextUtils.setLayoutVariable(layout, f"leakmap_{name}", text)
    foot = tr(
        "From {file}, worked out on {day}. Its report lists the assumptions and findings. Page {page} of {pages}."
    ).format(
        file="[% @leakmap_file %]",
        day=saved.record["created"][:10],
        page="[% @atlas_featurenumber %]",
        pages="[% @atlas_totalfeatures %]",
    )
    if credits:
        foot += " " + tr("Basemap: {credits}").format(credits="[% @leakmap_credits %]")
    for text, place, font in (
        ('[% "name" %]', _NAME, _font(18, bold=True)),
        ("[% @leakmap_title %]", _TITLE, _font(10)),
        (foot, _FOOT, _font(8)),
    ):
        label = _add(QgsLayoutItemLabel(layout), place)
        label.setText(text)
        label.setFont(font)
        label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
        label.setHAlign(Qt.AlignmentFlag.AlignRight if place is _TITLE else Qt.AlignmentFlag.AlignLeft)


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


def _style_scale_bar(bar: QgsLayoutItemScaleBar, view: QgsLayoutItemMap, us: bool) -> None:
    bar.setLinkedMap(view)
    bar.setStyle("Line Ticks Up")
    bar.setBackgroundEnabled(True)
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceFeet if us else QgsUnitTypes.DistanceUnit.DistanceMeters)
    bar.setUnitLabel("ft" if us else "m")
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
    bar.attemptSetSceneRect(_SCALE_BAR)  # until now, QGIS held it to the height of its default style
