"""The manual against the product: its commands run, its sums come out, and its figures are those of the results."""

import math
import re
import runpy
import shlex
import shutil
from functools import cache
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
from pytest import approx

from leakmap.cli import main
from support import ROOT, SAMPLE

EXAMPLES = {
    "network": ("network.gpkg", {"": ("dmas", "dma_id == 'West'")}),
    "losses": ("audit.xlsx", {"": ("periods", "dma_id == 'North'")}),
    "readings": ("volumes.csv", {"": ("", "dma_id == 'North'")}),
    "periods": (
        "year.xlsx",
        {"Spring": ("periods", "period_end.dt.month == 6"), "": ("periods", "period_end.dt.month == 12")},
    ),
    "hotspots": (
        "sample_network/hotspots.gpkg",
        {"Renewal": ("renewal", "rank == 1"), "": ("hotspots", "hotspot_id == 1")},
    ),
    "trace": ("traced.gpkg", {"West": ("dmas", "inlets == 'M1'"), "East": ("dmas", "dma_id == 'DMA 1'")}),
    "night-flow": ("night.xlsx", {"": ("balance", "dma_id == 'North'")}),
    "worklist": (
        "advice.gpkg",
        {
            "Detect": ("actions", "action == 'detect leaks' and priority == 1"),
            "Manage": ("actions", "action == 'manage pressure'"),
            "Both": ("worklist", "dma_id == 'North'"),
        },
    ),
    "columns": ("audit.csv", {"": ("", "dma_id == 'North'")}),
    "files": ("audit.xlsx", {name: ("periods", f"dma_id == '{name}'") for name in ("North", "South")}),
    "data": ("audit.xlsx", {"": ("periods", "dma_id == 'North'")}),
    "results": ("result.gpkg", {name: ("dmas", f"dma_id == '{name}'") for name in ("North", "South")}),
}
"""For each page: its output, and by the first word of each of its sums, the layer and row that the sum is about."""

QUOTED = {
    "hotspots": {
        "four planted clusters": "Hotspots: 4.",
        "7.99 years": "7.99 years",
        "0.438 times": "mean of 0.438",
        "0.319 times": "less 0.319",
        "Ten stretches": "to renew: 10,",
        "about 109 failures": "avoid 109",
        "216 failures\nwhere 214": "216 failures, and 214",
    },
    "files": {"`skipped_row`": "skipped_row: export.csv"},
}
"""What a page's prose takes from the run's own words."""


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", text)


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Does as a page says: saves its files, and types each block of commands at the project's root."""

    def follow(text):
        for name, content in re.findall(r"(?s)`([\w.]+)`:\n\n```csv\n(.*?)```", text):
            (tmp_path / name).write_text(content, encoding="utf-8")
        for block in blocks(text, "sh"):
            monkeypatch.chdir(tmp_path)
            for program, *arguments in map(shlex.split, block.replace("\\\n", "").splitlines()):
                if program == "cd":
                    monkeypatch.chdir(shutil.copytree(ROOT / arguments[0], tmp_path / arguments[0]))
                elif program != "pip":
                    assert (program, main(arguments)) == ("leakmap", 0)

    return follow


@cache
def layer_of(path, name):
    if path.suffix == ".gpkg":
        return pyogrio.read_dataframe(path, layer=name, read_geometry=False)
    return pd.read_excel(path, name, engine="calamine") if path.suffix == ".xlsx" else pd.read_csv(path)


def worked_out(formula):
    for printed, python in {",": "", "×": "*", "−": "-", "²": "**2", "^": "**", "√": "sqrt"}.items():
        formula = formula.replace(printed, python)
    return eval(formula, {"sqrt": math.sqrt})


def about(figure):
    """Half of the last digit shown. A sum that starts from rounded figures may be a little further off."""
    return approx(float(figure.replace(",", "")), abs=0.5 / 10 ** len(figure.partition(".")[2]), rel=0.002)


def assert_sums(text, output, places):
    table = re.search(r"\| Sum \| Result \|\n.*\n((?:\|.*\n)+)", text)[1]
    for step, formula, figure in (line.strip("| ").split(" | ") for line in table.splitlines()):
        name, row = next(place for word, place in places.items() if step.startswith(word))
        assert worked_out(formula) == about(figure), step
        assert layer_of(output, name).query(row)[re.search(r"`(\w+)`", step)[1]].item() == about(figure), step


@pytest.mark.parametrize("page", EXAMPLES)
def test_a_worked_example(page, follow, tmp_path, capsys):
    text, (output, places) = text_of(f"docs/{page}.md"), EXAMPLES[page]
    follow(text)
    assert_sums(text, tmp_path / output, places)
    said = capsys.readouterr().out
    for on_the_page, by_the_run in QUOTED.get(page, {}).items():
        assert on_the_page in text
        assert by_the_run in said


def test_every_page_with_sums_is_run():
    pages = [page for page in (ROOT / "docs").rglob("*.md") if "| Sum | Result |" in text_of(page)]
    assert {page.stem for page in pages} == EXAMPLES.keys()


def test_the_check_says_what_its_page_shows(follow, tmp_path, monkeypatch, capsys):
    text = text_of("docs/data.md")
    follow(text.partition("```console")[0])
    monkeypatch.chdir(tmp_path)
    command, *shown = blocks(text, "console")[0].splitlines()
    assert main(shlex.split(command)[2:]) == 2
    said = "".join(capsys.readouterr())
    assert not [line for line in shown if line.removesuffix("...") not in said]


def test_the_readme(follow, tmp_path, monkeypatch):
    monkeypatch.setenv("LEAKMAP_CACHE", str(tmp_path / "cache"))  # its two scores have one model
    text = text_of("README.md")
    follow(text)
    assert Path("../report.html").exists()
    first = layer_of(Path("../result.gpkg").resolve(), "dmas").query("dma_id == 'Old Market'").iloc[0]
    shown = re.search(r"Old Market comes first: it leaks (\S+) times .* of (\S+) to ([\d.]+\d)", text).groups()
    assert [first.ili, first.ili_low, first.ili_high] == list(map(about, shown))
    truth = pd.read_csv(SAMPLE / "truth.csv").query("dma_id == 'Old Market'").ili.iloc[-1]
    assert truth == about(shown[0])

    names = {}
    exec(blocks(text, "python")[0], names)
    assert names["result"].worklist.dma_id[0] == "Old Market"


def test_the_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
            file = page.parent / target if target else page
            assert file.exists(), (page, target)
            if heading:
                titles = re.findall(r"(?m)^#+ (.*)", text_of(file))
                anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
                assert heading in anchors, (page, target)


def test_the_generated_pages_are_current():
    for page, text in runpy.run_path(str(ROOT / "tools" / "reference.py"))["pages"]().items():
        assert text_of(page) == text, "run python tools/reference.py"
