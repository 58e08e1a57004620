"""The report and the atlas from QGIS, and the text that the panel shows."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import processing
import pytest
from helpers import ROOT, SAMPLE, Log, public, source
from leakmap_qgis.plugin import text
from leakmap_qgis.plugin.gui.rows import RowTable
from leakmap_qgis.plugin.results import pictures, saved
from leakmap_qgis.plugin.results.card import write_card
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, Qt
from qgis.PyQt.QtGui import QColor, QTextDocument

import translation


@pytest.fixture
def atlas(tmp_path):
    def pages(result, feedback=None, **more):
        parameters = {"RESULT": str(result), "OUTPUT": str(tmp_path / "atlas.pdf"), **more}
        path = processing.run("leakmap:atlas", parameters, feedback=feedback)["OUTPUT"]
        return subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True).split("\f")[:-1]

    return pages


@pytest.fixture
def table(tmp_path):
    """The UARL of each is (180 + 400) x 50 x 0.365 = 10,585 m³."""
    rows = "<b>A&B</b>,10,500,50,1000000,957660\n[% 1+1 %],10,500,50,1000000,978830"
    (tmp_path / "t.csv").write_text(f"dma_id,mains_km,connections,pressure_m,system_input_m3,billed_metered_m3\n{rows}")
    return str(tmp_path / "t.csv")


def test_the_atlas_has_a_page_for_each_dma_and_leaves_the_project_alone(scored_sample, atlas, project, tmp_path):
    pages = atlas(scored_sample)
    assert len(pages) == 8
    assert pages[0].split()[:2] == ["Old", "Market"]
    assert "Page 8 of 8" in pages[7]
    assert not project.mapLayers()
    assert (tmp_path / "atlas.pdf").stat().st_size < 3e6  # hatching, or text as outlines, adds 1 MB to a page
    assert all("Connections" in page for page in pages)


def test_an_atlas_without_a_map_keeps_names_as_text(score, atlas, table):
    pages = atlas(score(BALANCE=table)["OUTPUT"], TITLE="[% 2+2 %]")
    assert "<b>A&B</b>" in pages[0]
    assert "[% 1+1 %]" in pages[1]
    assert all("[% 2+2 %]" in page for page in pages)


def test_a_dma_without_a_shape_does_not_get_its_neighbours_map(score, atlas, table, tmp_path):
    pages = atlas(score(DMAS=source("dmas"), BALANCE=table)["OUTPUT"])
    for number, page in enumerate(pages, 1):
        shapeless = "<b>A&B</b>" in page or "[%" in page
        assert ("has no shape" in page) == shapeless
        patch = ["-r", "10", "-x", "20", "-y", "20", "-W", "40", "-H", "40", "-f", str(number), "-l", str(number)]
        pixels = subprocess.check_output(["pdftoppm", "-gray", *patch, tmp_path / "atlas.pdf"])[-1600:]
        assert (set(pixels) == {255}) == shapeless
    assert len(pages) == 10


def test_the_atlas_shows_the_ticked_layers_that_are_no_results(score, atlas, project, tmp_path):
    result, log = score(DMAS=source("dmas"))["OUTPUT"], Log()
    ground = QgsVectorLayer(f"Polygon?crs={saved.Saved(result).crs().authid()}", "Streets", "memory")
    feature = QgsFeature()
    feature.setGeometry(QgsGeometry.fromRect(saved.Saved(result).extent().buffered(5000)))
    ground.dataProvider().addFeature(feature)
    ground.renderer().symbol().setColor(QColor("#00ff00"))
    about = ground.metadata()
    about.setRights(["© Mapmakers"])
    ground.setMetadata(about)
    project.addMapLayers([ground, QgsVectorLayer(f"{result}|layername=dmas", "Result")])

    def greenness():
        middle = ["-r", "10", "-x", "39", "-y", "40", "-W", "1", "-H", "1", "-l", "1"]
        red, green, _ = subprocess.check_output(["pdftoppm", *middle, tmp_path / "atlas.pdf"])[-3:]
        return green - red

    assert "© Mapmakers" in atlas(result, BASEMAP=True)[0]
    assert greenness() > 80
    project.layerTreeRoot().findLayer(ground).setItemVisibilityChecked(False)
    atlas(result, log, BASEMAP=True)
    assert greenness() < 10
    assert any("the atlas has none" in line for line in log.lines)


def test_a_long_card_fits_its_page(score, atlas, table, tmp_path):
    result = score(BALANCE=table)["OUTPUT"]
    with closing(sqlite3.connect(result)) as db, db:
        db.execute("UPDATE actions SET reason = ?", ["Many words. " * 400 + "Finis."])
    assert all("Finis." in page and "Connections" in page for page in atlas(result))


def test_the_atlas_of_narok(score, atlas, tmp_path):
    layers = {"DMAS": "dma", "MAINS": "pipeline", "CONNECTIONS": "meter"}
    result = score(**{role: public(f"narok/network.gpkg|layername={name}") for role, name in layers.items()})
    assert len(atlas(result["OUTPUT"])) == 28
    assert (tmp_path / "atlas.pdf").stat().st_size < 5e6


def test_a_refused_or_cancelled_atlas_writes_nothing(score, atlas, tmp_path):
    with pytest.raises(QgsProcessingException, match="is not a LeakMap result"):
        atlas(SAMPLE / "town.gpkg")
    log = Log()
    log.progressChanged.connect(log.cancel)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        atlas(score(DMAS=source("dmas"))["OUTPUT"], log)
    assert [path.name for path in tmp_path.iterdir()] == ["out.gpkg"]


def test_the_report(score, table, tmp_path):
    parameters = {"RESULT": score(BALANCE=table)["OUTPUT"], "TITLE": "--Board", "OUTPUT": "TEMPORARY_OUTPUT"}
    assert "<h1>--Board</h1>" in Path(processing.run("leakmap:report", parameters)["OUTPUT"]).read_text("utf-8")


@pytest.mark.parametrize(("units", "expected"), [(0, "(m³) System input 1,000,000"), (1, "gal) System input 264 ")])
def test_the_card(score, table, units, expected):
    result, document = saved.Saved(score(BALANCE=table, UNITS=units)["OUTPUT"]), QTextDocument()
    (dma,) = (row for row in saved.ranked_dmas(result) if "A&B" in row["dma_id"])
    write_card(document, result, dma, QColor("black"))
    words = " ".join(document.toPlainText().split())
    assert words.startswith("<b>A&B</b> ILI 4.00")
    assert expected in words


def test_shapes_are_read_as_qgis_reads_them(scored_sample):
    result = saved.Saved(scored_sample)
    for name in ("dmas", "failures"):
        layer, row = QgsVectorLayer(result.source(name)), result.rows(name)[0]
        assert saved.geometry(row).equals(layer.getFeature(row["fid"]).geometry())
    assert result.crs() == layer.crs()


def test_tables_sort_by_value_with_empty_cells_last():
    table = RowTable("test")
    table.fill([{"a": value} for value in (9.0, None, 1000.0, 20.0)], {"a": "A"})
    for order, values in ((Qt.SortOrder.AscendingOrder, [9, 20, 1000]), (Qt.SortOrder.DescendingOrder, [1000, 20, 9])):
        table.sortByColumn(0, order)
        assert [table.topLevelItem(index).row["a"] for index in range(4)] == [*values, None]


def test_the_plugin_and_the_engine_agree_on_bands_and_format():
    program = (
        "from leakmap.outputs import record, styles; from leakmap import settings;"
        "print(record.FORMAT_VERSION, *styles.BAND_FILLS, *(f'{e:g}' for g in settings.BAND_EDGES.values() for e in g))"
    )
    theirs = subprocess.check_output([ROOT / ".venv" / "bin" / "python", "-I", "-c", program], text=True).split()
    edges = [edge for group in pictures.BAND_EDGES.values() for edge in group]
    assert theirs == list(map(str, [saved.NEWEST_FORMAT, *pictures.BAND_FILLS.values(), *edges]))


def test_a_translation_is_picked_up():
    path = Path(sys.modules["leakmap_qgis"].__file__).with_name("i18n") / "leakmap_pt.ts"
    translation.update(path)
    before, after = "Score DMAs</source>\n      <translation", ">Avaliar DMAs</translation>"
    path.write_text(path.read_text().replace(f'{before} type="unfinished" />', before + after))
    translation.update(path)
    QgsSettings().setValue("locale/overrideFlag", True)
    QgsSettings().setValue("locale/userLocale", "pt_BR")
    translator = text.install_translator()
    QgsSettings().remove("locale")
    assert (text.tr("Score DMAs"), text.tr("Manual")) == ("Avaliar DMAs", "Manual")
    QCoreApplication.removeTranslator(translator)


def test_night_flow_reaches_the_card_and_the_map(score, tmp_path):
    cases = ROOT / "tests" / "cases" / "advice"
    inputs = {"FLOWS": str(cases / "night_flows.csv"), "ZONES": str(cases / "night_zones.csv")}
    night = processing.run("leakmap:nightflow", inputs | {"OUTPUT": str(tmp_path / "night.xlsx")})["OUTPUT"]
    result, cards = saved.Saved(score(NIGHT_FLOW=night)["OUTPUT"]), {}
    for dma in saved.ranked_dmas(result):
        write_card(document := QTextDocument(), result, dma, QColor("black"))
        cards[dma["dma_id"]] = document.toPlainText()
    assert "Bursts of 20.0 m³/h still ran on 2025-12-31, the first since 2025-12-01." in cards["BurstInDecember"]
    assert "was mended on 2025-03" in cards["FixedInMarch"]
    assert "It cannot tell how much leaks." in cards["RoofTanks"]
    assert "Night flow now" in QgsVectorLayer(result.source("dmas")).listStylesInDatabase()[2]
