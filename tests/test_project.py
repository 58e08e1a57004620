"""Promises that the project makes about itself."""

import ast
import configparser
import graphlib
import runpy
import sys
import zipfile
from pathlib import PurePosixPath

import pytest

import leakmap
from support import ROOT


def imported(folder):
    files = [
        file for file in (ROOT / folder).rglob("*.py") if file.parent.name != "scripts"
    ]  # QGIS never imports those
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_bytes())))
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
    packages = {
        name.partition(".")[0]
        for name in imported("plugin") | imported("processing") | imported("engine/leakmap/options")
    }
    assert packages - sys.stdlib_module_names == {"qgis", "processing"}


def test_imports_run_one_way():
    order = [
        "inputs",
        "network",
        "volumes",
        "losses",
        "failures",
        "nights",
        "advice",
        "outputs",
        "reports",
        "studies",
        "jobs",
        "controls",
        "runner",
        "api",
    ]
    for position, package in enumerate(order[:-1]):
        used = {name.split(".")[1] for name in imported(f"engine/leakmap/{package}") if name.startswith("leakmap.")}
        assert not used & set(order[position + 1 :]), package
    assert not {name for name in imported("engine") if name.startswith("qgis")}
    assert not {name for name in imported("engine/leakmap/losses") if name.startswith(("leakmap.inputs", "shapely"))}


def modules_and_uses(root, folders):
    files = [file for folder in folders for file in (root / folder).rglob("[!_]*.py")]
    modules = {".".join(file.relative_to(root).with_suffix("").parts): file for file in files}
    uses = {name: set() for name in modules}
    for name, file in modules.items():
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                base = ".".join([*name.split(".")[: -node.level], *filter(None, [node.module])])
                uses[name] |= {base, *(f"{base}.{alias.name}" for alias in node.names)} & modules.keys()
    assert sum(map(len, uses.values())) > len(uses)
    return uses


@pytest.mark.parametrize(("root", "folders"), [(ROOT / "engine", ["leakmap"]), (ROOT, ["plugin", "processing"])])
def test_no_modules_import_each_other(root, folders):
    graphlib.TopologicalSorter(modules_and_uses(root, folders)).prepare()  # raises on a cycle


def test_the_plugins_imports_run_one_way():
    order = ["text", "paths", "launch", "set_up", "results", "study", "atlas", "sample", "processing", "gui", "main"]

    def position(module):
        return order.index(module.removeprefix("plugin.").partition(".")[0])

    uses = modules_and_uses(ROOT, ["plugin", "processing"])
    assert not [(name, used) for name in uses for used in uses[name] if position(used) > position(name)]


def test_the_plugin_and_the_engine_have_one_version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    assert metadata["general"]["version"] == leakmap.__version__


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    runpy.run_path(str(ROOT / "tools" / "package.py"))["build"](tmp_path / "plugin.zip")
    assert (tmp_path / "plugin.zip").stat().st_size < 25e6
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        paths = list(map(PurePosixPath, archive.namelist()))
        assert {"leakmap_qgis/LICENSE", "leakmap_qgis/metadata.txt", "leakmap_qgis/__init__.py"} <= set(map(str, paths))
        assert {path.parts[0] for path in paths} == {"leakmap_qgis"}
        assert not [path for path in paths if any(part.startswith((".", "__pycache__")) for part in path.parts)]
        assert not {path.suffix for path in paths} & {".pyc", ".so", ".dll", ".pyd", ".exe", ".whl", ".dylib"}
        assert not [each.filename for each in archive.infolist() if each.external_attr >> 16 & 0o111]


def test_the_plugin_is_written_for_python_3_9():
    for file in (
        file for folder in ("plugin", "processing", "engine/leakmap/options") for file in (ROOT / folder).rglob("*.py")
    ):
        assert ast.parse(file.read_text(encoding="utf-8"), feature_version=(3, 9)).body
