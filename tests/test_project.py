"""Promises that the project makes about itself."""

import ast
import configparser
import runpy
import sys

import leakmap
from support import ROOT


def imported(folder):
    nodes = (node for file in (ROOT / folder).rglob("*.py") for node in ast.walk(ast.parse(file.read_text())))
    return {
        name
        for node in nodes
        for name in (
            [alias.name for alias in node.names]
            if isinstance(node, ast.Import)
            else [node.module]
            if isinstance(node, ast.ImportFrom) and not node.level
            else []
        )
    }


def test_the_plugin_imports_only_the_standard_library_and_qgis():
    packages = {name.partition(".")[0] for name in imported("plugin") | imported("processing")}
    assert packages - sys.stdlib_module_names == {"qgis", "processing"}


def test_imports_run_one_way():
    order = ["inputs", "network", "losses", "failures", "nights", "outputs", "reports", "jobs", "api"]
    for position, package in enumerate(order[:-1]):
        used = {name.split(".")[1] for name in imported(f"engine/leakmap/{package}") if name.startswith("leakmap.")}
        assert not used & set(order[position + 1 :]), package
    assert not {name for name in imported("engine") if name.startswith("qgis")}
    assert not {name for name in imported("engine/leakmap/losses") if name.startswith(("leakmap.inputs", "shapely"))}


def test_the_plugin_and_the_engine_have_one_version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    assert metadata["general"]["version"] == leakmap.__version__


def test_the_reference_page_is_current():
    reference = runpy.run_path(str(ROOT / "tools" / "reference.py"))
    assert reference["PAGE"].read_text(encoding="utf-8") == reference["page"](), "run python tools/reference.py"
