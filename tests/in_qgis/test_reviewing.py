"""What a user sees of a score: the map, the DMAs and Findings tabs, and that every view tells the same."""

import csv
import html
import re
import shutil
import subprocess

import processing
import pytest
from helpers import ROOT, SAMPLE, TRUTH, by_dma, source
from leakmap_qgis.plugin.gui.dma_tab import DmaTab
from leakmap_qgis.plugin.gui.finding_tab import FindingTab
from leakmap_qgis.plugin.results import card as cards
from leakmap_qgis.plugin.results import layers, stand_in, what_if
from leakmap_qgis.plugin.results.saved import Saved
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtWidgets import QWidget

from record_release import unpack

EXAMPLE = "dma_id,mains_km,connections,pressure_m,critical_pressure_m,real_losses_m3\nA,10,400,40,30,36500"
"""That of docs/worklist.md."""


@pytest.fixture(scope="module")
def town(scored_sample):
    return Saved(scored_sample)


@pytest.fixture(scope="module")
def canvas():
    return QgsMapCanvas()


@pytest.fixture
def review(canvas):
    tab = DmaTab(canvas)

    def show(saved):
        layers.add_to_project(saved)
        tab.fill(saved)
        return lambda name: tab.findChild(QWidget, name)

    yield show
    tab.fill(None)


@pytest.fixture
def german():
    before = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    yield
    QLocale.setDefault(before)


def choose(part, name):
    part("dmas").choose(lambda row: row["dma_id"] == name)
    return " ".join(part("card").toPlainText().split())


def pick(combo, text):
    combo.setCurrentIndex(combo.findText(text))
    combo.activated.emit(combo.currentIndex())


def labels(layer):
    expression, context, texts = QgsExpression(layer.labeling().settings().fieldName), QgsExpressionContext(), {}
    for feature in layer.getFeatures():
        context.setFeature(feature)
        texts[feature["dma_id"]] = expression.evaluate(context)
    return texts


def visible(project):
    return [
        node.name() for node in project.layerTreeRoot().findLayers() if node.isVisible() and node.layer().isSpatial()
    ]


def says(text, pattern, *values):
    """Whether the numbers at the pattern's #s are the values, as far as they are written out."""
    found = re.search(pattern.replace("#", r"(-?\d[\d,]*(?:\.\d+)?)"), text)
    assert found, (pattern, text)
    return all(
        abs(float(shown.replace(",", "")) - values[index]) <= 0.5001 * 10 ** -len(shown.partition(".")[2])
        for index, shown in enumerate(found.groups())
    )


def test_the_layers_the_card_the_report_and_the_atlas_agree(town, review, tmp_path, monkeypatch):
    part, printed, end = review(town), [], cards._end
    # A page's card is drawn as outlines, which cannot be read back from the PDF.
    monkeypatch.setattr(cards, "_end", lambda page, *more: (end(page, *more), printed.append(page.toPlainText())))
    for name, file in (("report", "report.html"), ("atlas", "atlas.pdf")):
        processing.run(f"leakmap:{name}", {"RESULT": str(town.path), "OUTPUT": str(tmp_path / file)})
    sections = re.findall(r'(?s)<section class="dma".*?</section>', (tmp_path / "report.html").read_text("utf-8"))
    sections = [" ".join(html.unescape(re.sub(r"<[^>]*>", " ", each)).split()) for each in sections]
    pages = subprocess.check_output(["pdftotext", "-raw", tmp_path / "atlas.pdf", "-"], text=True).split("\f")
    pages = [page.replace("\ufb01", "fi") for page in pages]
    dmas, work, actions = (list(QgsVectorLayer(town.source(n)).getFeatures()) for n in ("dmas", "worklist", "actions"))
    on_map = labels(layers.layer_of(town, "dmas"))
    assert {task["dma_id"] for task in work} == set(TRUTH)

    for number, task in enumerate(work):
        name = task["dma_id"]
        (dma,), (section,) = [d for d in dmas if d["dma_id"] == name], [s for s in sections if s.startswith(name)]
        card, page, own = (
            choose(part, name),
            " ".join(f"{printed[number]} {pages[number]}".split()),
            [a for a in actions if a["dma_id"] == name],
        )
        ili = dma["ili"], max(dma["ili_low"], 0), dma["ili_high"]
        assert (task["ili"], task["action"], task["reason"]) == (dma["ili"], own[0]["action"], own[0]["reason"])
        assert dma["ili_band"] == TRUTH[name]["ili_band"]
        assert says(on_map[name], r"ILI # \(#.#\)", *ili)
        assert re.search(rf"\b{dma['ili_band']}{'' if dma['band_certain'] else r'[?]'} ILI", section)
        for text in (card, page):
            assert f"Band {dma['ili_band']}{'.' if dma['band_certain'] else ', but not for certain'}" in text
        for text in (card, page, section):
            assert name in text
            assert says(text, r"ILI # ?, (?:with 95 % limits of|between) # (?:to|and) #", *ili)
            assert says(text, r"Non-revenue water (?:\(% of supply\) )?#", dma["nrw_supplied_pct"])
            assert says(text, r"Unavoidable (?:losses|real losses, UARL \(m³\)) #", dma["uarl_m3"])
            assert says(text, r"Real losses #", dma["real_losses_m3"])
            assert says(text, r"Apparent losses #", dma["apparent_losses_m3"])
            assert says(text, r"Connections #", dma["connections"])
            told = [re.sub(r"\s", "", f"{a['action'].capitalize()}.{a['reason']}") for a in own]
            assert "".join(told) in re.sub(r"\s", "", text)
            assert " ".join(dma["notes"].split()[:6]) in text
        supplied = dma["system_input_m3"] - dma["exported_m3"]
        assert says(section, r"System input #", dma["system_input_m3"])
        assert says(section, r"Non-revenue water #", dma["nrw_m3"])
        for text in (card, page):
            assert says(
                text, r"(?:System input|without exports) # 100 % . Billed #", supplied, supplied - dma["nrw_m3"]
            )


def test_the_what_if_starts_at_the_actions(town):
    savings = {(row["dma_id"], row["action"]): row for row in town.rows("actions")}
    compared = 0
    for start in town.rows("what_if"):
        ours = {
            "manage pressure": what_if.by_pressure(start, start["cut_m"]),
            "detect leaks": what_if.by_detection(start, start["target_ili"]),
        }
        for action, saving in ours.items():
            if row := savings.get((start["dma_id"], action)):
                assert saving == pytest.approx([row[f"saving{end}_m3_year"] for end in ("_low", "", "_high")])
                compared += 1
    assert compared == sum(action in ours for _, action in savings) > 8


@pytest.mark.parametrize(
    ("units", "cut", "first", "then"),
    [
        (
            0,
            "4,0",
            "9.100 m³ (3.800 to 16.000), a survey about 11.000 m³ (0 to 30.000), and both about 17.000",
            "7.300",
        ),
        (1, "5,69", "2.400.000 gallons", "1.900.000"),
    ],
)
def test_the_what_if_of_the_manuals_example(score, review, german, tmp_path, units, cut, first, then):
    (tmp_path / "a.csv").write_text(EXAMPLE)
    part = review(Saved(score(BALANCE=str(tmp_path / "a.csv"), UNITS=units)["OUTPUT"]))
    assert "ILI 5,00, with 95 % limits of 3,88 to 6,12" in choose(part, "A")
    answer = part("what_if_answer").text
    assert f"the cut saves about {first}" in answer()
    part("what_if_cut").setText(cut)
    part("what_if_target").setText("3")
    assert f"a survey about {then} " in answer()
    assert ("both about 2.700.000 gallons" if units else "both about 10.000 m³") in answer()
    assert ("keeps 37,0 psi" if units else "keeps 26,0 m") in answer()
    for typed, said in (("20", "below the least"), ("2.5", "such as 2,5"), ("60", "must be under")):
        part("what_if_cut").setText(typed)
        assert said in answer()


def test_the_map_and_the_list_go_through_time_and_back(town, review, project):
    with (SAMPLE / "truth.csv").open() as file:
        in_2023 = {row["dma_id"]: float(row["ili"]) for row in csv.DictReader(file) if "2023" in row["period_end"]}
    before, part = town.path.read_bytes(), review(town)
    pick(part("period"), "To 2023-12-31")
    assert [name for name in visible(project) if "ILI" in name] == ["ILI to 2023-12-31"]
    assert by_dma(stand_in.current(), "ili") == pytest.approx(in_2023, rel=0.05)
    assert labels(stand_in.current())["Tanners Reach"].endswith("\n2023")
    assert "From 2023-01-01 to 2023-12-31" in (card := choose(part, "Tanners Reach"))
    assert "Manage pressure" not in card
    assert [each["dma_id"] for each in stand_in.current().selectedFeatures()] == ["Tanners Reach"]

    pick(part("period"), "Latest")
    pick(part("since"), "Change since 2023-12-31")
    moved = {"Ashcombe": "worse", "Tanners Reach": "better"}
    assert by_dma(stand_in.current(), "change") == dict.fromkeys(TRUTH, "not clear") | moved
    assert part("dmas").topLevelItem(0).text(0) == "Ashcombe"
    pick(part("since"), "Show the ILI")
    assert [name for name in visible(project) if "ILI" in name or "Change" in name] == ["ILI by DMA"]
    assert town.path.read_bytes()[100:] == before[100:]  # QGIS itself may change the header's journal mode


def test_a_second_run_leaves_one_score_visible_and_no_layer_twice(town, project, tmp_path):
    layers.add_to_project(town)
    parameters = {"DMAS": source("dmas"), "OUTPUT": str(tmp_path / "b.gpkg")}
    for more in ({"MAINS": source("mains")}, {}):
        processing.runAndLoadResults("leakmap:score", parameters | more)
        assert visible(project) == ["Scored mains"] * len(more) + ["ILI by DMA"]
        sources = [node.layer().source() for node in project.layerTreeRoot().findLayers()]
        assert len(sources) == len(set(sources)) == len(project.mapLayers())
    layers.show_alone(town)
    assert visible(project) == ["Snapped failures", "Junction pressures", "Scored mains", "ILI by DMA"]


def test_names_units_and_findings_on_the_map(score, review, canvas, german, project, tmp_path):
    dmas = QgsVectorLayer(shutil.copy(SAMPLE / "town.gpkg", tmp_path) + "|layername=dmas")
    field = {"INPUT": dmas, "FIELD_NAME": "name", "FIELD_TYPE": 2, "FORMULA": "upper(dma_id)", "OUTPUT": "memory:"}
    named = processing.run("native:fieldcalculator", field)["OUTPUT"]
    named.dataProvider().deleteFeatures([each.id() for each in named.getFeatures("dma_id = 'Fernlea'")])
    saved = Saved(score(DMAS=named, MAINS=source("mains"), FAILURES=source("failures"), UNITS=1)["OUTPUT"])
    part = review(saved)
    assert labels(layers.layer_of(saved, "dmas"))["Kiln End"] == "Kiln End · KILN END"
    assert choose(part, "Kiln End").startswith("Kiln End · KILN END")
    assert [part("dmas").headerItem().text(index) for index in range(3)] == ["DMA", "Name", "Mains (miles)"]
    assert layers.rules_of(layers.layer_of(saved, "mains"))[1].label() == "0,209 to 0,805 failures per mile and year"

    tab, findings = FindingTab("findings", canvas), layers.layer_of(saved, "findings")
    tab.fill(saved)
    assert not [rule for rule in layers.rules_of(findings) if rule.active()]
    tab.findChild(QWidget, "kinds").choose(lambda row: (row["kind"], row["input"]) == ("no_dma", "mains"))
    (drawn,) = (rule.label() for rule in layers.rules_of(findings) if rule.active())
    assert drawn == f"No DMA: mains ({tab.findChild(QWidget, 'findings').topLevelItemCount()})"
    assert "Findings" in visible(project)


def test_a_result_of_the_first_release_opens(review, canvas, tmp_path):
    unpack(ROOT / "tests" / "release" / "5ae153f", tmp_path)
    part = review(saved := Saved(tmp_path / "score.gpkg"))
    assert says(choose(part, "West"), "ILI #", by_dma(saved.source("dmas"), "ili")["West"])
    assert part("what_if").isHidden()
    assert not part("period").count()
    tab = FindingTab("findings", canvas)
    if tab.fill(saved):
        tab.findChild(QWidget, "kinds").step(1)
        assert tab.findChild(QWidget, "findings").topLevelItemCount()
