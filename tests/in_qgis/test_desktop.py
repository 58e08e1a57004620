"""The real QGIS window under Xvfb, from a clean profile: the steps are in journey.py, own_records.py and
untidy_layers.py."""

import os
import re
import shutil
import signal
import subprocess
import zipfile
from contextlib import suppress
from pathlib import Path

from helpers import TRUTH, missing, public, qgis_variables

import package


def drive(journey, tmp_path, closed_port, **more):
    if not shutil.which("xvfb-run"):
        missing("Xvfb")
    package.build(tmp_path / "leakmap_qgis.zip")
    (tmp_path / "tmp").mkdir()
    (tmp_path / "start.py").write_text(
        f"import sys; sys.path.append({str(Path(__file__).parent)!r})\n"
        f"import driving, {journey}; driving.drive({journey}.journey())"
    )
    # A proxy that never answers keeps QGIS from fetching its news and its list of plugins.
    proxy = f"proxyEnabled=true\nproxyType=HttpProxy\nproxyHost=127.0.0.1\nproxyPort={closed_port}"
    (tmp_path / "offline.ini").write_text(f"[proxy]\n{proxy}")
    variables = qgis_variables(QT_QPA_PLATFORM="xcb", TMPDIR=str(tmp_path / "tmp"), **more)
    options = ["--nologo", "--noversioncheck", "--profiles-path", tmp_path, "--globalsettingsfile", "offline.ini"]
    command = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24", "qgis", *options, "--code", tmp_path / "start.py"]
    with (tmp_path / "log.txt").open("w") as log:
        qgis = subprocess.Popen(command, cwd=tmp_path, env=variables, stdout=log, stderr=log, start_new_session=True)
        try:
            qgis.wait(600)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(qgis.pid, signal.SIGTERM)
    assert qgis.returncode == 0, (tmp_path / "log.txt").read_text()[-3000:]


def test_from_a_utilitys_own_records_to_the_map_and_again(tmp_path, closed_port):
    public("giswater")
    drive("own_records", tmp_path, closed_port, LEAKMAP_PYTHON=os.environ["LEAKMAP_PYTHON"])


def test_from_untidy_layers_with_no_volumes_to_a_report(tmp_path, closed_port):
    public("narok")
    drive("untidy_layers", tmp_path, closed_port, LEAKMAP_PYTHON=os.environ["LEAKMAP_PYTHON"])
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "About 110,000 m³ a year leak from the 2 DMAs that were assessed" in report  # 46,900 and 62,860


def test_from_the_zip_to_the_report(tmp_path, closed_port):
    drive("journey", tmp_path, closed_port)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r"<h3>(.*)</h3>", report)) >= set(TRUTH)
    assert "These stretches fail more often than chance allows" in report
    assert b'name="worklist"' in zipfile.ZipFile(tmp_path / "book.xlsx").read("xl/workbook.xml")
    assert b"Pages:           8" in subprocess.check_output(["pdfinfo", tmp_path / "atlas.pdf"])
