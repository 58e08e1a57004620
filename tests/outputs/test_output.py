"""The result file: what it holds, and that nothing is lost in writing it."""

import datetime as dt
import glob
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
from pytest import approx

import leakmap
from leakmap.cli import main
from support import SAMPLE, flags, lines, points, refusal, sample_inputs, saved, town

COMMAND = [sys.executable, "-m", "leakmap", "score"]


def query(path, sql):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(sql).fetchall()


def ilis(path):
    return dict(query(path, "SELECT dma_id, round(ili, 3) FROM dmas"))


def test_the_fixed_columns_styles_and_record(tmp_path):
    path = tmp_path / "out.gpkg"
    leakmap.score(**sample_inputs(), output=path, snap_m=7)
    dmas = (
        "dma_id period_start period_end mains_km connections private_pipe_km pressure_m pressure_source nrw_m3 nrw_pct "
        "real_losses_m3 real_losses_margin_pct real_losses_l_conn_day uarl_m3 ili ili_low ili_high ili_band failures "
        "failures_per_km_year notes"
    )
    fixed = {
        "dmas": dmas,
        "periods": dmas,
        "mains": "material dma_id length_m ili ili_band failures failure_density",
        "nodes": "node_id dma_id pressure_m pressure_min_m pressure_max_m",
        "findings": "kind input feature place remedy",
    }
    for name, columns in fixed.items():
        assert set(columns.split()) <= set(pyogrio.read_info(path, layer=name)["fields"])
    assert set(fixed) <= {name for (name,) in query(path, "SELECT f_table_name FROM layer_styles WHERE useAsDefault")}
    record = dict(query(path, "SELECT key, value FROM leakmap_run"))
    assert (record["format_version"], record["leakmap_version"], record["setting.snap_m"]) == (
        "1",
        leakmap.__version__,
        "7",
    )
    assert record["input.model"].endswith("town.inp")
    assert query(path, "PRAGMA user_version") == [(10200,)]


def test_source_columns_keep_their_values_whatever_their_name_or_type(tmp_path):
    columns = {
        "fid": [7],
        "ILI": ["old"],
        "source_ili": [1],
        "laid": [dt.date(1950, 2, 3)],
        "size": pd.array([None], "Int32"),
    }
    columns |= {"kind": pd.Categorical(["PE"]), "tags": [["a"]], 'a "b"; --': ["=1+1"], "geom": [2.5]}
    leakmap.score(**town(mains=lines([(200, 0), (1500, 0)], **columns)), output=tmp_path / "out.gpkg")
    row = gpd.read_file(tmp_path / "out.gpkg", layer="mains").iloc[1]
    assert (row.source_fid, row.source_source_ILI, row.source_ili, row.kind, row['a "b"; --']) == (
        7,
        "old",
        1,
        "PE",
        "=1+1",
    )
    assert (row.laid, row.ili, row.source_geom) == (pd.Timestamp("1950-02-03"), approx(10), 2.5)


def test_the_users_layers_and_styles_survive_and_stale_results_do_not(tmp_path):
    path = tmp_path / "project.gpkg"
    points((1, 1), name=["pump"]).to_file(path, layer="stations")
    leakmap.score(**town(failures=points((300, 1))), output=path)
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(
            "INSERT INTO layer_styles (f_table_name, styleName, useAsDefault, owner) VALUES ('dmas', 'mine', 1, '')"
        )
    leakmap.score(**town(), private_pipe_m=40, output=path)
    assert gpd.read_file(path, layer="stations").name.tolist() == ["pump"]
    assert "failures" not in pyogrio.list_layers(path)[:, 0]
    assert ilis(path)["East"] == approx(3650 / (45 * 40 * 0.365), abs=0.001)
    assert query(path, "SELECT styleName FROM layer_styles WHERE f_table_name = 'dmas' AND useAsDefault") == [("mine",)]


def test_a_file_that_is_open_for_editing_keeps_its_latest_edits(tmp_path):
    path = tmp_path / "project.gpkg"
    pyogrio.write_dataframe(pd.DataFrame({"note": ["old"]}), path, layer="log")
    with closing(sqlite3.connect(path)) as editor:
        editor.execute("PRAGMA journal_mode=WAL")
        with editor:
            editor.execute("UPDATE log SET note = 'new'")
        subprocess.run([*COMMAND, *flags(saved(town(), tmp_path)), f"--output={path}"], check=True)
        assert editor.execute("SELECT note FROM log").fetchall() == [("new",)]
        assert editor.execute("SELECT count(*) FROM dmas").fetchall() == [(2,)]
    assert query(path, "PRAGMA integrity_check") == [("ok",)]


def test_what_is_not_ours_is_never_overwritten(tmp_path):
    inputs = saved(town(), tmp_path)
    (tmp_path / "text.gpkg").write_text("notes")
    points((1, 1)).to_file(tmp_path / "theirs.gpkg", layer="Mains")
    link = Path.hardlink_to if sys.platform == "win32" else Path.symlink_to  # there, that one takes a privilege
    link(tmp_path / "link.gpkg", inputs["connections"])
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for name, cause in (
        ("link.gpkg", "one of the inputs"),
        ("text.gpkg", "left alone"),
        ("theirs.gpkg", "layers of yours"),
        ("no/out.gpkg", "does not exist"),
        ("out.shp", ".gpkg"),
    ):
        assert cause in refusal(**inputs, output=tmp_path / name)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.gpkg"
    leakmap.score(**town(), output=path)
    return path


def test_cancelling_at_any_step_leaves_the_earlier_output(earlier):
    steps, before = [], earlier.read_bytes()
    leakmap.score(**town(), output=earlier.with_name("other.gpkg"), progress=lambda percent, _: steps.append(percent))
    assert len(steps) > 8
    assert steps == sorted(steps)
    for stop in steps:

        def cancel(percent, _, stop=stop):
            if percent >= stop:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            leakmap.score(**town(), private_pipe_m=9, output=earlier, progress=cancel)
        assert earlier.read_bytes() == before
    assert sorted(file.name for file in earlier.parent.iterdir()) == ["other.gpkg", "out.gpkg"]


@pytest.mark.parametrize("delay_s", [0, 0.03, 0.08, 0.15, 0.3])
def test_a_run_killed_while_writing_leaves_a_whole_output(earlier, delay_s):
    before = earlier.read_bytes()
    with subprocess.Popen(
        [*COMMAND, *flags(sample_inputs()), f"--output={earlier}"], stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not glob.glob(".leakmap-partial-*/*", root_dir=earlier.parent):  # noqa: PTH207
            time.sleep(0.002)
        time.sleep(delay_s)
        process.kill()
    if earlier.read_bytes() != before:
        assert query(earlier, "PRAGMA integrity_check") == [("ok",)]
        assert len(ilis(earlier)) > 2
        assert query(earlier, "SELECT count(*) FROM leakmap_run WHERE key = 'input.model'") == [(1,)]


@pytest.mark.parametrize("room_kb", [100, 260, 420])
def test_a_full_disk_leaves_the_earlier_output(earlier, room_kb):
    resource = pytest.importorskip("resource", reason="Windows has no limit on a file's size")

    def fill_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room_kb * 1024,) * 2)

    before, inputs = earlier.read_bytes(), sample_inputs()
    del inputs["model"], inputs["connections"]
    run = subprocess.run(
        [*COMMAND, *flags(inputs), f"--output={earlier}"], preexec_fn=fill_disk, capture_output=True, text=True
    )
    assert (run.returncode, run.stderr.count("\n")) == (2, 1), run.stderr
    assert "out.gpkg: it cannot be written" in run.stderr
    assert earlier.read_bytes() == before
    assert list(earlier.parent.iterdir()) == [earlier]


def test_the_audit_workbook_has_every_table_and_keeps_text_as_text(tmp_path):
    table = pd.read_csv(SAMPLE / "truth.csv").replace("Fernlea", "=1+1")
    leakmap.audit(table, output=tmp_path / "audit.xlsx")
    sheets = pd.read_excel(tmp_path / "audit.xlsx", sheet_name=None)
    assert {"periods", "system", "trends", "components", "survey_effort", "findings", "leakmap_run"} <= set(sheets)
    assert sheets["periods"].dma_id.tolist() == table.dma_id.tolist()
    assert sheets["periods"].ili.tolist() == approx(table.ili.tolist(), rel=0.005)
    assert sheets["leakmap_run"].iloc[0].tolist() == ["format_version", "1"]


def test_the_users_workbook_is_not_replaced_but_an_earlier_audit_is(tmp_path):
    table = pd.read_csv(SAMPLE / "truth.csv")
    table.to_excel(tmp_path / "mine.xlsx")
    assert "did not write" in refusal(leakmap.audit, balance=table, output=tmp_path / "mine.xlsx")
    for rows in (3, 2):
        leakmap.audit(table[:rows], output=tmp_path / "audit.xlsx")
    assert len(pd.read_excel(tmp_path / "audit.xlsx")) == 2


def test_an_audits_csv_file_can_be_audited_again(tmp_path):
    first = leakmap.audit(pd.read_csv(SAMPLE / "truth.csv").replace("Fernlea", "-1;=2"), output=tmp_path / "audit.csv")
    again = leakmap.audit(tmp_path / "audit.csv")
    assert again.periods.dma_id.tolist() == first.periods.dma_id.tolist()
    assert again.periods.ili_high.tolist() == approx(first.periods.ili_high.tolist())


def test_the_command_prints_results_and_defaults(tmp_path, capsys):
    assert main(["score", *flags(saved(town(), tmp_path)), "--output", str(tmp_path / "out.gpkg")]) == 0
    assert ilis(tmp_path / "out.gpkg") == {"West": 2.5, "East": 10}
    printed = capsys.readouterr().out
    assert "10.00" in printed
    assert "Assumed: ILI bands" in printed


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--snap-m=-1", "--snap-m: -1 is out of range"),
        ("--snap-m=nan", "--snap-m: nan is out of range"),
        ("--from=03/04/2024", "not a clear date"),
        ("--field=mains", "takes INPUT.ROLE=COLUMN"),
        ("--field=mains.colour=x", 'no role "colour"'),
        ("--field=mains.dma_id=x", 'no column "x"'),
        ("--field=failures.date=x", "was not given"),
        ("--crs=mains=EPSG:0", "not a known CRS"),
        ("--encoding=klingon", "unknown"),
        ("--snap", "unrecognized"),
    ],
)
def test_the_command_refuses_with_one_message(tmp_path, capsys, option, cause):
    assert main(["score", *flags(saved(town(), tmp_path)), option, "--output", str(tmp_path / "out.gpkg")]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not (tmp_path / "out.gpkg").exists()
