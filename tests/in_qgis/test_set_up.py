"""Setting up the engine, and what algorithms say until then. test_desktop.py covers the dialog."""

import base64
import json
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import processing
import pytest
from helpers import ROOT, SAMPLE, TRUE_ILI, by_dma, qgis_variables, sample, source
from leakmap_qgis.plugin.launch import environment
from leakmap_qgis.plugin.set_up import interpreters
from leakmap_qgis.plugin.set_up.places import candidates
from qgis.core import QgsNetworkAccessManager, QgsProcessingException, QgsSettings

WHEELS = ROOT / "build" / "wheels"


@pytest.fixture(autouse=True)
def no_engine(monkeypatch):
    monkeypatch.delenv("LEAKMAP_PYTHON")
    yield
    shutil.rmtree(environment.profile_folder(), ignore_errors=True)
    QgsSettings().remove("Processing/Configuration/LEAKMAP_PYTHON")


def refusal(algorithm="leakmap:setup", **parameters):
    with pytest.raises(QgsProcessingException) as error:
        processing.run(algorithm, parameters)
    return str(error.value)


def test_until_then_algorithms_say_what_to_press(tmp_path):
    def advice():
        return refusal("leakmap:score", DMAS=source("dmas"), OUTPUT=str(tmp_path / "out.gpkg"))

    assert "press Set up" in advice()
    folder = environment.profile_folder()
    folder.mkdir()
    stamps = {
        "incomplete": {},
        "needs other packages": {"python": sys.executable, "requirements": ["numpy"]},
        "does not exist": {"python": str(tmp_path / "gone"), "requirements": environment.requirements()},
        "No module named": {"python": sys.executable, "requirements": environment.requirements()},
    }
    for cause, stamp in stamps.items():
        (folder / environment.STAMP).write_text(json.dumps(stamp))
        assert cause in advice()
        assert "press Repair" in advice()


def test_an_existing_environment_is_checked_and_then_used(score, tmp_path):
    assert "has no Python in it" in refusal(ENVIRONMENT=str(tmp_path))
    assert "It lacks" in refusal(ENVIRONMENT=sys.executable)
    assert not environment.named_python()
    processing.run("leakmap:setup", {"ENVIRONMENT": str(ROOT / ".venv")})
    assert len(by_dma(score(DMAS=source("dmas"))["OUTPUT_DMAS"], "ili")) == 8
    assert not environment.profile_folder().exists()


def test_the_engine_does_without_what_is_not_fetched_or_is_pruned(tmp_path):
    processing.run("leakmap:setup", {"WHEELS": str(WHEELS)})
    engine = environment.current_engine()
    trials = [engine.python, ROOT / "tests" / "systems" / "pruned_engine.py", tmp_path]
    done = subprocess.run(trials, env=engine.variables(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_failed_repair_keeps_the_earlier_engine(tmp_path):
    folder = environment.profile_folder()
    folder.mkdir()
    (folder / "earlier").touch()
    assert "No matching distribution found for" in refusal(WHEELS=str(tmp_path), REPAIR=True)
    assert "does not run" in refusal(PYTHON=str(SAMPLE / "balance.csv"))
    assert list(folder.parent.glob("leakmap-engine*/*")) == [folder / "earlier"]


def test_a_python_that_loads_no_wheels_is_passed_over_before_the_download(monkeypatch, tmp_path):
    """As that of a signed QGIS for macOS is. Only the small first wheel is there, so the next fails later."""
    signed = tmp_path / "signed"
    refuse = "echo 'ImportError: different Team IDs'; exit 1"
    facts = json.dumps({"version": [3, 12], "pip": ["-m", "pip"]})
    signed.write_text(
        f"#!/bin/sh\ncase $1 in -P) {refuse};; *probe.py) echo '{facts}';; *) echo \"$@\" >>{tmp_path}/asked;; esac"
    )
    signed.chmod(0o755)
    monkeypatch.setattr(interpreters, "candidates", lambda *_: [signed, Path(sys.executable)])
    shutil.copy(next(WHEELS.glob("epanet*")), tmp_path)
    message = refusal(WHEELS=str(tmp_path))
    assert "different Team IDs" in message
    assert "uv python install 3.13" in message
    assert "numpy" not in (tmp_path / "asked").read_text()
    log = Path(message.rpartition("send this log: ")[2]).read_text()
    assert log.index("QGIS ") < log.index("Team IDs") < log.index(f"Using {sys.executable}") < log.index("No match")


def test_downloads_go_through_the_proxy_of_qgis(monkeypatch, closed_port):
    asked = []

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((self.path, self.headers["Proxy-Authorization"]))
            self.send_error(404)

    for name in ("PIP_FIND_LINKS", "PIP_EXTRA_INDEX_URL"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PIP_CONFIG_FILE", "/dev/null")
    monkeypatch.setenv("PIP_INDEX_URL", index := f"http://127.0.0.1:{closed_port}/simple/")
    assert "Check the proxy" in refusal()

    with HTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        proxy = {"Enabled": True, "Type": "HttpProxy", "Host": "127.0.0.1", "Port": server.server_port}
        for key, value in (proxy | {"User": "town\\ana", "Password": "p@ss/word"}).items():
            QgsSettings().setValue(f"proxy/proxy{key}", value)
        QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
        try:
            assert "word" not in refusal()
            assert "word" not in environment.profile_folder("leakmap-set-up.log").read_text()
        finally:
            server.shutdown()
            QgsSettings().remove("proxy")
            QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
    address, login = asked[0]
    assert address.startswith(index)
    assert login == "Basic " + base64.b64encode(b"town\\ana:p@ss/word").decode()


def test_where_python_is_on_windows_and_macos():
    assert candidates("win32", Path("OSGeo4W/apps/Python312"), Path("OSGeo4W/bin"))[0] == Path(
        "OSGeo4W/apps/Python312/python.exe"
    )
    inside = Path("QGIS.app/Contents/MacOS")
    assert candidates("darwin", Path("x"), inside)[:2] == [inside / "python", inside / "bin" / "python3"]


def test_qgis_process_from_set_up_to_atlas(profile, tmp_path):
    """With no wheel for wntr, as on the newest Python and on older Macs."""
    # Debian 12's wrapper script fails on an option of its own.
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    home = tmp_path / "Zoë's QGIS"
    shutil.copytree(profile / "python", home / "profiles" / "default" / "python")
    variables = qgis_variables(QGIS_CUSTOM_CONFIG_PATH=str(home), PIP_CONFIG_FILE="/dev/null", PIP_FIND_LINKS="")

    def run(*arguments):
        return subprocess.run([program, *arguments], env=variables, cwd=tmp_path, capture_output=True, text=True)

    def results(algorithm, *arguments):
        done = run("run", algorithm, "--json", *arguments)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["results"]

    run("plugins", "enable", "leakmap_qgis")
    (tmp_path / "wheels").mkdir()
    for wheel in WHEELS.glob("[!w]*.whl"):
        (tmp_path / "wheels" / wheel.name).symlink_to(wheel)
    assert Path(results("leakmap:setup", "--WHEELS=wheels")["ENGINE"]).is_relative_to(home)

    parameters = [f"--{name}={value}" for name, value in sample().items()]
    scored = results("leakmap:score", *parameters, "--DATE_FROM=2020-01-01", "--OUTPUT=out.gpkg")
    assert by_dma(scored["OUTPUT_DMAS"], "ili") == TRUE_ILI
    assert Path(results("leakmap:atlas", "--RESULT=out.gpkg", "--OUTPUT=atlas.pdf")["OUTPUT"]).stat().st_size > 50_000
    (tmp_path / "model.json").write_text("{}")
    refused = run("run", "leakmap:score", "--MODEL=model.json", "--OUTPUT=out.gpkg")
    assert refused.returncode != 0
    assert "this engine has no wntr" in refused.stdout + refused.stderr
