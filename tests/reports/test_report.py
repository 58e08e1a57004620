"""The report in a real browser, and the workbook."""

import os
import re
import shutil
import sqlite3
from contextlib import closing

import openpyxl
import pandas as pd
import pytest
import shapely
from selenium import webdriver
from selenium.webdriver.common.by import By

import leakmap
from leakmap.cli import main
from support import layer, lines, points, public, refusal, sample_inputs, town, two_dmas

HOSTILE = ("<b>A&B</b>", "=1+1")


@pytest.fixture(scope="module")
def browser():
    if os.name == "nt":
        pytest.skip("There is no Chromium under Wine")
    if not (driver := shutil.which("chromedriver")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium's driver is not installed")
    options = webdriver.ChromeOptions()
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync", "dev-shm-usage")
    for argument in ("--headless", "--no-first-run", *(f"--disable-{name}" for name in quiet)):
        options.add_argument(argument)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium has no sandbox for root
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        yield chromium


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report, which must ask for nothing else and raise no complaint."""

    def open_report(result, **options):
        path = tmp_path / "report.html"
        leakmap.report(result, output=path, **options)
        browser.get("about:blank")
        browser.get_log("performance")
        browser.get(path.as_uri())
        events = [entry["message"] for entry in browser.get_log("performance")]
        requests = [event for event in events if '"Network.requestWillBeSent"' in event]
        assert {re.search(r'"url":"([^"]*)"', event)[1] for event in requests} - {"data:,"} == {path.as_uri()}
        assert browser.get_log("browser") == []
        assert not re.search(r"\b(nan|NaT|None|inf)\b|&lt;NA", path.read_text("utf-8").partition("<body>")[2])
        assert browser.execute_script(
            "return [...document.querySelectorAll('a')].every(a => document.querySelector(a.getAttribute('href')))"
        )
        return lambda selector: [
            " ".join(element.get_attribute("textContent").split())
            for element in browser.find_elements(By.CSS_SELECTOR, selector)
        ]

    return open_report


@pytest.fixture
def scored(tmp_path):
    def score(**inputs):
        leakmap.score(**inputs, output=tmp_path / "result.gpkg")
        return tmp_path / "result.gpkg"

    return score


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder, inputs = tmp_path_factory.mktemp("sample"), sample_inputs()
    leakmap.score(**inputs, output=folder / "town.gpkg")
    names = ("mains", "failures", "dmas")
    leakmap.hotspots(**{name: inputs[name] for name in names}, backtest="2022", output=folder / "spots.gpkg")
    return folder


def test_the_sample_has_every_part(show, sample, browser):
    texts = show(sample / "town.gpkg", hotspots=sample / "spots.gpkg")
    for section in ("glance", "league", "consumption", "trends", "failures", "hotspots"):
        assert texts(f"#{section} svg[role=img]"), section
    assert len(texts(".dma")) == len(texts(".dma .map")) == len(texts(".dma .balance")) == 8
    assert texts("#league tbody a")[0] == "Old Market"
    assert len(texts("#hotspots tbody tr")) == 4
    assert any("town.inp was run for" in sentence for sentence in texts("#assumptions li"))
    assert "sample_network" not in texts("body")[0]
    assert browser.execute_script("return document.documentElement.scrollWidth <= window.innerWidth")


def test_the_figures_are_those_worked_by_hand(show, scored):
    """Losses are 2,117 and 3,650 m³, against a UARL of 846.8 and 365 m³, of an input of 20,767 m³."""
    texts = show(scored(**town()))
    assert texts(".tile strong") == ["5,800", "4.8", "28 %", "2", "1.30", "60"]
    assert texts("main > :first-child .headline") == ["About 5,800 m³ a year leak from the 2 DMAs."]
    assert [row.split()[:2] for row in texts("#league tbody tr")] == [["East", "10.0*"], ["West", "2.50*"]]
    # East's 20 connections use 5,000 m³ a year, which is 685 litres a day each.
    assert sorted(texts("#consumption circle")) == ["East: 42.2 % at 685", "West: 17.5 % at 685"]


def test_error_bars_are_to_scale(show, scored, browser):
    result = scored(**town(balance=town()["balance"].assign(system_input_margin_pct=10, apparent_losses_m3=0)))
    show(result)
    bar = browser.find_elements(By.CSS_SELECTOR, "#league tbody svg")[0]
    bands = [each.rect for each in bar.find_elements(By.TAG_NAME, "rect")]
    zero, unit = bands[0]["x"], bands[0]["width"] / 2
    box = browser.execute_script("return arguments[0].getBBox().width", bar.find_element(By.TAG_NAME, "path"))
    dot = bar.find_element(By.TAG_NAME, "circle").rect
    assert (dot["x"] + dot["width"] / 2 - zero) / unit == pytest.approx(10, abs=0.3)
    # √(865² + 100²) of 3,650 m³ is 23.9 %. With 10.1 % for the UARL, that is 25.9 % of an ILI of 10.
    assert box / unit == pytest.approx(2 * 2.59, abs=0.2)


def test_a_measured_split_has_its_curve(show, scored):
    texts = show(scored(**town(balance=town()["balance"].assign(ili_background=1, ili_reported=1))))
    assert texts("#components svg[role=img]")
    assert "at best" in texts("#components")[0]


def test_the_balance_diagram_adds_up(show, scored):
    volumes = {"system_input": 1000, "exported": 100, "billed_metered": 500, "billed_unmetered": 150}
    volumes |= {"unbilled_metered": 30, "unbilled_unmetered": 20, "apparent_losses": 40}
    texts = show(scored(balance=pd.DataFrame([{"dma_id": "A"} | {f"{k}_m3": v for k, v in volumes.items()}])))
    boxes = [float(text.replace(",", "")) for text in texts(".balance b")]
    assert boxes == [1000, 800, 750, 500, 750, 150, 100, 50, 30, 250, 20, 200, 40, 160]
    assert texts("#league td")[-1] == "27.8"  # 250 of the 900 that are not exported


def test_us_units(show, scored):
    texts = show(scored(**town(failures=points((300, 1), (310, 1), date=["2020-01-05", "2023-12-20"])), units="us"))
    assert texts(".tile")[0].startswith("1.5million US gallons")  # 5,767 m³ / 3,785.4
    assert texts(".tile")[4] == "0.81miles of mains in them"
    assert texts("#hotspots td")[2] == "2,625"  # 800 m
    assert "0.21 to 0.8" in texts(".legend")[1]  # 0.13 and 0.5 per km
    assert not re.findall(r".{20}(?:m³(?!\)”)|\bkm\b|\d m\b|litre).{9}", texts("main")[0])


def test_one_newer_month_does_not_stand_for_the_system(show, scored):
    sizes = {"mains_km": 10, "connections": 500, "pressure_m": 50, "real_losses_m3": 21170}
    rows = [{"dma_id": name, "period": "2023"} for name in "ABC"] + [{"dma_id": "A", "period": "2025-01"}]
    texts = show(scored(balance=pd.DataFrame(rows).assign(**sizes)))
    assert texts(".tile strong")[1] == "2.0"  # (180 + 400) x 50 x 0.365 = 10,585 m³
    assert "Period" in texts("#league th")


def test_a_dmas_name_stands_beside_its_id(show, scored):
    result = scored(**town())
    with closing(sqlite3.connect(result)) as db, db:
        if "dma_name" in pd.read_sql("SELECT * FROM dmas", db):
            db.execute("ALTER TABLE dmas DROP dma_name")
        db.execute("ALTER TABLE dmas ADD dma_name TEXT DEFAULT 'Hill'")
    texts = show(result)
    assert texts("#league tbody a") == texts(".dma h3") == ["East (Hill)", "West (Hill)"]
    assert texts("#verdict li")[0].startswith("East (Hill)")


def test_names_stay_text(show, scored, tmp_path):
    mains = lines([(200, 0), (1500, 0)], **{"=cmd": ["=2+2"]})
    result = scored(**town(dmas=two_dmas(HOSTILE), mains=mains, balance=town()["balance"].assign(dma_id=HOSTILE)))
    texts = show(result, title="</title><script>alert(1)</script>")
    for selector in ("#league tbody a", ".dma h3", "#glance .map title"):
        assert set(texts(selector)) == set(HOSTILE)
    assert "A&B" not in texts("b")
    assert texts("script") == []

    assert main(["report", str(result), f"--output={tmp_path / 'book.xlsx'}"]) == 0
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert {cell.value for cell in book["dmas"]["A"][1:]} == set(HOSTILE)
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_the_workbook_has_a_sheet_for_each_table(sample, tmp_path):
    leakmap.report(sample / "town.gpkg", hotspots=sample / "spots.gpkg", output=tmp_path / "book.xlsx")
    sheets = pd.read_excel(tmp_path / "book.xlsx", sheet_name=None)
    with closing(sqlite3.connect(sample / "town.gpkg")) as db:
        names = [name for (name,) in db.execute("SELECT table_name FROM gpkg_contents") if name != "layer_styles"]
        assert {name: len(sheets[name]) for name in names} == {
            name: db.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in names
        }
    assert len(sheets["hotspots"]) == 4
    assert "hotspots_findings" in sheets


def test_columns_that_a_workbook_cannot_hold(scored, tmp_path):
    odd = {"photo": [b"\x00\xff"], "seen": [pd.Timestamp("2024-03-01 10:00", tz="UTC")], "size": [float("inf")]}
    leakmap.report(scored(mains=lines([(0, 0), (9, 0)], **odd)), output=tmp_path / "book.xlsx")
    row = pd.read_excel(tmp_path / "book.xlsx", sheet_name="mains").iloc[0]
    assert (row["photo"], row["seen"].hour, pd.isna(row["size"])) == ("00ff", 10, True)


@pytest.mark.parametrize(
    ("names", "maps"), [(["dmas"], 3), (["mains"], 2), (["connections"], 0), (["balance"], 0), (["dmas", "balance"], 3)]
)
def test_results_with_parts_missing(show, scored, names, maps):
    texts = show(scored(**{name: town()[name] for name in names}))
    assert len(texts(".map")) == maps
    assert "have no ILI" in texts(".notice")[0]


def test_negative_losses_and_failures_without_dates(show, scored):
    inputs = town(balance=town()["balance"].assign(billed_metered_m3=20_000), failures=points((300, 1), (310, 1)))
    texts = show(scored(**inputs))
    assert texts("#league tbody tr")[0].split()[1].startswith("-9.31")  # (12,117 - 20,000) / 846.8
    assert "It includes negative losses" in texts("#glance")[0]
    assert texts("#hotspots td")[1:4] == ["West", "800", "2"]


def test_towns_far_apart_get_a_map_each(show, scored):
    dmas = layer([shapely.box(x, 0, x + 500, 500) for x in (0, 500, 30_000)], dma_id=list("ABC"))
    assert show(scored(dmas=dmas))("#glance .map")[0].startswith("AB")
    assert len(show(scored(dmas=dmas.to_crs(4326)))("#glance .map")) == 2


def test_narok(show, scored):
    layers = {"dmas": "dma", "mains": "pipeline", "connections": "meter"}
    texts = show(scored(**{role: public(f"narok/network.gpkg|layername={name}") for role, name in layers.items()}))
    assert len(texts(".dma")) == 28
    assert texts(".headline") == ["How much water is lost is not known yet."]
    assert texts("#verdict li b")[2] == "Extend the DMAs."
    assert "69 % of the connections" in texts("#glance")[0]  # 5,358 of 7,766
    assert any("invalid polygon in dmas (4)" in text for text in texts(".finding"))


def test_hotspots_and_traces_have_reports_of_their_own(show, sample, tmp_path):
    assert len(show(sample / "spots.gpkg")("#hotspots tbody tr")) == 4
    source = sample_inputs()["mains"]
    leakmap.trace(mains=source, boundaries=source.replace("=mains", "=boundaries"), output=tmp_path / "traced.gpkg")
    assert len(show(tmp_path / "traced.gpkg")(".map .area")) == 8


def test_what_cannot_be_reported_is_refused(sample, scored, tmp_path):
    def why(result, output="out.html", **options):
        return refusal(leakmap.report, result=result, output=tmp_path / output, **options)

    assert "not a LeakMap result" in why(sample_inputs()["dmas"])
    assert "not a LeakMap result" in why(sample_inputs()["balance"])
    assert "must end in .html or .xlsx" in why(sample / "town.gpkg", "out.pdf")
    assert "Give a result of hotspots as --hotspots" in why(sample / "town.gpkg", hotspots=sample / "town.gpkg")
    result = scored(**town())
    assert "same network" in why(result, hotspots=sample / "spots.gpkg")
    with closing(sqlite3.connect(result)) as db, db:
        db.execute("UPDATE leakmap_run SET value = '99' WHERE key = 'format_version'")
    assert "a newer LeakMap" in why(result)
    assert not (tmp_path / "out.html").exists()
