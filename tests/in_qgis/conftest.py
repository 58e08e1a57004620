"""Real QGIS, with the plugin zip installed in a clean profile."""

import os
import socket
import sys
import tempfile
from pathlib import Path

import pytest
from helpers import ROOT, sample
from loaded_engine import serving

import package
import qgis_session

# Before any test module is read: QGIS's `processing` can be imported only once QGIS runs.
PYTHON = os.environ.setdefault("LEAKMAP_PYTHON", str(ROOT / ".venv" / "bin" / "python"))
os.environ["LEAKMAP_CACHE"] = ""
_home = tempfile.TemporaryDirectory()
_profile = Path(_home.name, "profiles", "default")
package.build(_profile / "plugin.zip")
_application = qgis_session.start(_profile, _profile / "plugin.zip")


@pytest.fixture(scope="session")
def profile():
    assert Path(sys.modules["leakmap_qgis"].__file__).is_relative_to(_profile)
    return _profile


@pytest.fixture(scope="session", autouse=True)
def loaded_engine(profile):
    from leakmap_qgis.plugin.launch.environment import current_engine

    engine = current_engine()
    with serving(engine.python, engine.variables()) as program:
        os.environ["LEAKMAP_PYTHON"] = str(program)
        yield


@pytest.fixture
def fresh_engine(monkeypatch):
    """Each run starts a process of its own, as it does for a user."""
    monkeypatch.setenv("LEAKMAP_PYTHON", PYTHON)


@pytest.fixture(scope="session")
def scored_sample(loaded_engine, tmp_path_factory):
    """The path of a result that tests share, and so must not change."""
    import processing

    return processing.run("leakmap:score", sample() | {"OUTPUT": str(tmp_path_factory.mktemp("a") / "a.gpkg")})[
        "OUTPUT"
    ]


@pytest.hookimpl(hookwrapper=True)
def pytest_cmdline_main():
    """Leave with pytest's verdict, before Python frees Qt's windows in an order that crashes PyQGIS."""
    outcome = yield
    _home.cleanup()
    sys.stdout.flush()
    os._exit(outcome.get_result())


@pytest.fixture(autouse=True)
def project(profile):
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def closed_port():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        yield ours.getsockname()[1]


@pytest.fixture
def score(tmp_path):
    import processing

    def run(feedback=None, **parameters):
        return processing.run("leakmap:score", {"OUTPUT": str(tmp_path / "out.gpkg")} | parameters, feedback=feedback)

    return run
