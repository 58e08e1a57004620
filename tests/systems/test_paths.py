"""Names that a library could take for a URL, an archive or a pattern."""

import os
import shutil
import sys
import zipfile
from pathlib import Path

import pyogrio
import pytest

import leakmap
from leakmap.cli import main
from support import MODELS, TOWN_ILI, by_dma, lines, saved, town

AWKWARD = "!Projects #1; 50%20 [old} Vodárna 水道" + "?" * (sys.platform != "win32")


def whole_job(folder):
    """Every kind of reader and writer."""
    frames = town()
    inputs = saved(frames, folder) | {"connections": folder / "a!b.parquet", "mains": folder / "mains;2.zip"}
    frames["connections"].to_parquet(inputs["connections"])
    with zipfile.ZipFile(inputs["mains"], "w") as archive:
        frames["mains"].to_file("mains.shp")
        for part in Path().glob("mains.*"):
            archive.write(part)
    output = folder / "out!;1.gpkg"
    for _ in range(2):
        assert by_dma(leakmap.score(**inputs, output=output), "ili") == TOWN_ILI
    assert by_dma(leakmap.score(study=output), "ili") == TOWN_ILI
    for name in ("report.html", "report.xlsx"):
        leakmap.report(output, output=folder / name)
    assert "West" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def plain_writing(monkeypatch, tmp_path):
    """The tests' own files are written under a plain name, and moved."""
    monkeypatch.chdir(tmp_path)
    write = pyogrio.write_dataframe

    def moved(frame, path, **options):
        name = Path(path).name
        write(frame, name, **options)
        if Path(path).parent != Path():
            shutil.move(name, path)

    monkeypatch.setattr(pyogrio, "write_dataframe", moved)


def test_a_folder_with_an_awkward_name(tmp_path):
    (tmp_path / AWKWARD).mkdir()
    whole_job(tmp_path / AWKWARD)


@pytest.mark.parametrize("name", ["new!mains.gpkg", "mains.gpkg;new.gpkg"])
def test_a_name_is_never_cut_down_to_that_of_another_file(tmp_path, name):
    lines([(0, 0), (700, 0)], dma_id=["A"]).to_file("mains.gpkg")
    Path("mains.gpkg").rename(name)
    lines([(0, 0), (100, 0)], dma_id=["A"]).to_file("mains.gpkg")
    assert by_dma(leakmap.score(mains=name), "mains_km") == pytest.approx({"A": 0.7})


def test_a_model_with_an_awkward_temporary_folder_and_cache(tmp_path, monkeypatch):
    (folder := tmp_path / AWKWARD).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.setenv("LEAKMAP_CACHE", str(folder))
    model = shutil.copy(MODELS / "base.inp", folder / "síť.inp")
    assert main(["score", f"--model={model}", f"--output={folder / 'out.gpkg'}"]) == 0
    assert len(list(folder.glob("solution-*"))) == 1


@pytest.mark.skipif(sys.platform != "win32" or "WINEPREFIX" not in os.environ, reason="Wine stands in for the server")
@pytest.mark.parametrize("share", [r"\\localhost\gis", "//localhost/gis"])
def test_a_shared_drive(share):
    """tools/windows_python.sh makes the share, as a folder of Wine's."""
    folder = Path(share, f"{AWKWARD} {os.getpid()}")
    folder.mkdir()
    try:
        whole_job(folder)
        assert len(leakmap.score(dmas=f"{share}/{folder.name}/dmas.gpkg|layername=dmas").dmas) == 2
    finally:
        shutil.rmtree(folder)
