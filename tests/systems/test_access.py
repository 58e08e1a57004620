"""Files that another program holds, and folders that are not ours."""

import os
import sqlite3
from contextlib import closing

import geopandas as gpd
import pytest

import leakmap
from leakmap.cli import main
from support import MODELS, flags, refusal, saved, town
from windows import FOR_WINDOWS, forbidden_folder, held

pytestmark = FOR_WINDOWS


@pytest.mark.parametrize("name", ["balance.csv", "balance.xlsx", "dmas.gpkg", "mains.dbf", "mains.prj", "model.inp"])
def test_an_input_that_is_held_is_named(tmp_path, name):
    inputs = saved(town(), tmp_path) | {"mains": tmp_path / "mains.shp"}
    town()["mains"].to_file(inputs["mains"])
    town()["balance"].to_excel(tmp_path / "balance.xlsx", index=False)
    (tmp_path / "model.inp").write_bytes((MODELS / "base.inp").read_bytes())
    if not name.startswith("mains"):
        inputs[name.partition(".")[0]] = tmp_path / name
    with held(tmp_path / name):
        assert f"{name}: it cannot be read: another program has it open" in refusal(**inputs)


def test_a_result_that_is_held_is_not_taken_for_a_strangers(tmp_path):
    leakmap.score(**saved(town(), tmp_path), output=(result := tmp_path / "out.gpkg"))
    with held(result):
        assert "another program has it open" in refusal(study=result)
        assert "another program has it open" in refusal(leakmap.report, result=result, output=tmp_path / "a.html")


@pytest.mark.parametrize("name", ["audit.xlsx", "audit.csv"])
def test_an_output_that_is_open_in_excel_is_refused_and_kept(tmp_path, name):
    table, output = town()["balance"].assign(mains_km=1, connections=30), tmp_path / name
    leakmap.audit(table, output=output)
    before = output.read_bytes()
    with held(output, others_may_read=True):
        assert "it cannot be replaced: another program has it open" in refusal(
            lambda: leakmap.audit(table, output=output)
        )
    assert output.read_bytes() == before
    assert list(tmp_path.iterdir()) == [output]


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_result_that_is_open_as_in_qgis_is_replaced_under_its_reader(tmp_path, journal):
    output = tmp_path / "out.gpkg"
    leakmap.score(**town(), output=output)
    with closing(sqlite3.connect(output)) as qgis:
        qgis.execute(f"PRAGMA journal_mode={journal}")
        (before,) = qgis.execute("SELECT max(ili) FROM dmas").fetchall()
        result = leakmap.score(**town(), private_pipe_m=9, output=output)
        assert qgis.execute("SELECT max(ili) FROM dmas").fetchall() == [(result.dmas.ili.max(),)] != [before]
        assert qgis.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert gpd.read_file(output, layer="dmas").ili.tolist() == result.dmas.ili.tolist()
    assert list(tmp_path.iterdir()) == [output]


@pytest.mark.parametrize("option", ["--output=out.gpkg", "--save-study=study.json"])
def test_a_folder_that_cannot_be_written_is_refused(tmp_path, capsys, option):
    inputs = flags(saved(town(), tmp_path))
    assert main(["score", *inputs, option.replace("=", f"={forbidden_folder()}/")]) == 2
    assert "you have no permission to write there" in capsys.readouterr().err


def test_a_cache_that_cannot_be_written_is_done_without(monkeypatch):
    monkeypatch.setenv("LEAKMAP_CACHE", str(forbidden_folder()))
    assert leakmap.score(model=MODELS / "base.inp").dmas.pressure_m.tolist() == pytest.approx([49.83], abs=0.01)


def test_a_result_is_not_made_in_a_private_folder(tmp_path, monkeypatch):
    """Since Python 3.12.4, mode 700 shuts colleagues out on Windows. Wine has no such rights to look at."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), mkdir(path, mode)))
    leakmap.score(**town(), output=tmp_path / "out.gpkg")
    assert set(modes) == {0o777}
