"""What the panel's study keeps, and how it reads what is typed."""

import json

import pytest
from leakmap_qgis.engine.leakmap.options import common, jobs
from leakmap_qgis.plugin.gui.study.volumes import Volumes
from leakmap_qgis.plugin.study import typed
from leakmap_qgis.plugin.study.study import Study
from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox, QTableWidget


@pytest.fixture
def in_locale():
    before = QLocale()
    yield lambda name: QLocale.setDefault(QLocale(name))
    QLocale.setDefault(before)


@pytest.fixture
def study(project):
    study = Study(project)
    yield study
    study.release()


@pytest.mark.parametrize(
    ("locale", "numbers"),
    [
        ("en_GB", {"1,234.5": 1234.5, "1.234": 1.234, "1,5": None, "0,123": None, "-.5": -0.5, "1e3": None, ".": None}),
        ("de_DE", {"1.234,5": 1234.5, "1.234": 1234, "1,5": 1.5, "1.5": None, "0.123": None}),
        ("fr_FR", {"1 234,5": 1234.5, "1\u202f234": 1234, "1.234": None}),
    ],
)
def test_typed_numbers(in_locale, locale, numbers):
    in_locale(locale)
    assert {text: typed.read_number(text) for text in numbers} == numbers
    assert typed.read_number(typed.written(1234567.125)) == 1234567.125


@pytest.mark.parametrize(
    ("locale", "text", "day"),
    [
        ("de_DE", "03.04.24", "2024-04-03"),
        ("en_US", "03/04/2024", "2024-03-04"),
        ("en_US", "2024-04-03", "2024-04-03"),
        ("en_GB", "04/31/2024", None),
        ("en_GB", "2024-06", "2024-06"),
    ],
)
def test_typed_days(in_locale, locale, text, day):
    in_locale(locale)
    assert typed.read_day(text) == day


def test_the_grid_takes_keys_and_blocks_as_a_spreadsheet_does(in_locale, tmp_path):
    in_locale("en_US")
    dialog = Volumes(tmp_path / "typed.csv", ["A", "B"], "", True, None)
    grid = dialog.findChild(QTableWidget)
    QApplication.clipboard().setText("Inflow\tBilled\n1,200.5\t900\n70\t60")
    QTest.keyClick(grid, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClick(grid, Qt.Key.Key_Return)
    QTest.keyClick(grid, Qt.Key.Key_Delete)
    assert [row[3:5] for row in grid.cells()] == [["1,200.5", "900"], ["", "60"]]
    QTest.keyClick(grid, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    dialog.findChild(QDialogButtonBox).accepted.emit()
    rows = [line.split(",")[3:] for line in (tmp_path / "typed.csv").read_text().splitlines()]
    assert rows == [["system_input_mgal", "billed_metered_mgal"], ["1200.5", "900"], ["70", "60"]]


@pytest.mark.parametrize(
    ("last", "following"),
    [(("2024-01-01", "2024-01-31"), ("2024-02-01", "2024-02-29")), (("2024", "2024"), ("2025-01-01", "2025-12-31"))],
)
def test_the_next_period_is_as_long_as_the_last(last, following):
    assert typed.period_after(*last) == following


def test_jobs_share_how_a_file_is_read_and_keep_their_own_settings(study):
    study.set_setting(common.SNAP_M, 40.0)
    study.set_setting(common.DECIMAL, "comma", "mains")
    study.set_column("mains", "material", "material", "Werkstoff")
    study.choose_job("trace")
    assert study.setting(jobs.BOUNDARY_SNAP_M) is None
    made = study.for_engine(["mains"])
    assert (made["settings"], made["columns"]) == ({"decimal": {"mains": "comma"}}, {"mains.material": "Werkstoff"})
    assert study.for_engine(["model"])["settings"] == {}


def test_a_column_has_one_role(study):
    study.set_column("balance", "exported_m3", "exported", "Q")
    study.set_column("balance", "system_input_m3", "system_input_hm3", "Q")
    assert study.for_engine(["balance"])["columns"] == {"balance.system_input_hm3": "Q"}


def test_paths_follow_a_project_that_is_saved_elsewhere(study, project, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "t.csv").touch()
    project.write(str(tmp_path / "a" / "p.qgs"))
    study.set_sources({"balance": {"file": str(tmp_path / "t.csv")}})
    project.write(str(tmp_path / "p.qgs"))
    project.clear()
    assert study.source("balance") is None
    project.read(str(tmp_path / "p.qgs"))
    assert study.source("balance") == {"file": str(tmp_path / "t.csv")}


def test_a_later_releases_study_is_left_alone(study, project):
    later = json.dumps({"version": 2, "inputs": 5})
    project.writeEntry("leakmap", "study", later)
    study.read()
    study.choose_job("trace")
    assert project.readEntry("leakmap", "study")[0] == later
