"""The plugin's set-up on Windows' Python, with stand-ins for the few classes of QGIS that it uses."""

import os
import runpy
import shutil
import sys
import zipfile
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from support import ROOT, flags, sample_inputs
from windows import FOR_WINDOWS

pytestmark = FOR_WINDOWS
WHEELS = ROOT / "build" / "windows" / "wheels"


class Refused(Exception):
    pass


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    """Imports a module of the plugin, as it is packaged, from a profile with an awkward name."""
    profile = tmp_path_factory.mktemp("Zoë's QGIS!")
    runpy.run_path(str(ROOT / "tools" / "package.py"))["build"](profile / "plugin.zip")
    with zipfile.ZipFile(profile / "plugin.zip") as archive:
        archive.extractall(profile)
    application = SimpleNamespace(
        qgisSettingsDirPath=lambda: str(profile), applicationDirPath=lambda: r"C:\OSGeo4W\bin"
    )
    core = Mock(QgsApplication=application, QgsProcessingException=Refused)
    core.QgsSettings().value.return_value = None
    qt = Mock(QCoreApplication=SimpleNamespace(translate=lambda _, text: text))
    with pytest.MonkeyPatch.context() as patch:
        for name, module in {"qgis": Mock(), "qgis.core": core, "qgis.PyQt": Mock(), "qgis.PyQt.QtCore": qt}.items():
            patch.setitem(sys.modules, name, module)
        patch.setattr(sys, "path", [str(profile), *sys.path])
        yield lambda name: import_module(f"leakmap_qgis.plugin.{name}")
    shutil.rmtree(profile, ignore_errors=True)


@pytest.fixture
def feedback():
    return Mock(isCanceled=lambda: False)


def test_from_wheels_to_a_score(plugin, feedback, tmp_path):
    engine = plugin("set_up.install").install(None, WHEELS, {}, feedback)
    assert engine.python == Path(sys.base_prefix, "python.exe")
    assert plugin("launch.environment").current_engine() == engine
    said = plugin("launch.run").run_engine(["score", *flags(sample_inputs()), f"--output={tmp_path}/ř.gpkg"], feedback)
    assert "dmas" in said["layers"][0]
    assert (tmp_path / "ř.gpkg").exists()
    lines, trials = [], [engine.python, Path(__file__).with_name("pruned_engine.py"), tmp_path]
    assert plugin("launch.process").run(trials, engine.variables(), feedback, lines.append) == 0, "\n".join(lines)


def test_with_no_python_it_says_what_to_get(plugin, feedback, tmp_path):
    (tmp_path / "python.exe").write_text("no program")
    with pytest.raises(Refused, match=r"(?s)Python install manager.*py install 3\.13.*does not run"):
        plugin("set_up.install").install(tmp_path / "python.exe", None, {}, feedback)


def test_a_users_own_pythons_are_found(plugin, monkeypatch, tmp_path):
    import winreg

    folders = ["Python/pythoncore-3.13-64", "Programs/Python/Python312", "registered", "on the path", "on QGIS's path"]
    for folder in (*folders, "Microsoft/WindowsApps"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "python.exe").touch()
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    monkeypatch.setenv("PATH", os.pathsep.join(str(tmp_path / each) for each in (folders[4], "Microsoft/WindowsApps")))
    # The test's own branch of the registry stands for the user's.
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, r"Software\LeakMap tests") as user:
        monkeypatch.setattr(winreg, "HKEY_CURRENT_USER", user)
        winreg.SetValue(user, r"Software\Python\PythonCore\3.13\InstallPath", winreg.REG_SZ, str(tmp_path / folders[2]))
        with winreg.CreateKey(user, "Environment") as key:
            winreg.SetValueEx(key, "Path", 0, winreg.REG_EXPAND_SZ, r"C:\other;%LOCALAPPDATA%\on the path")
        found = plugin("set_up.places").candidates("win32", Path("prefix"), Path("bin"))
    assert [each.parent for each in found if each.is_relative_to(tmp_path)] == [tmp_path / each for each in folders]


def test_cancel_ends_the_program(plugin):
    lines, process = [], plugin("launch.process")
    command = [sys.executable, "-c", "import time; print('begun'); time.sleep(600)"]
    assert process.run(command, process.clean_variables(), Mock(isCanceled=lambda: bool(lines)), lines.append) != 0


def test_a_file_is_the_same_in_any_spelling(plugin, tmp_path):
    (tmp_path / "Town.gpkg").touch()
    same_file = plugin("paths").same_file
    assert same_file(tmp_path / "Town.gpkg", f"{tmp_path.as_posix()}/town.GPKG")
    assert same_file(tmp_path / "Town.gpkg", rf"\\?\{tmp_path}\Town.gpkg")
    assert not same_file(tmp_path / "Town.gpkg", tmp_path.parent / "Town.gpkg")
    assert not same_file(*(f"Point?crs=EPSG:{code}/a" for code in (3008, 4326)))
