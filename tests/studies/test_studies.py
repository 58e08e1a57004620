"""A study saves retyping: from a file or a result, after a move, and under other options."""

import json
import shutil
from contextlib import chdir

import pandas as pd
import pyogrio
import pytest
from pytest import approx

import leakmap
from leakmap.cli import main
from support import TOWN_ILI, by_dma, flags, points, refusal, saved, town

FIELD = "--field=balance.billed_metered_m3=Facturé"


def ili(path):
    return pyogrio.read_dataframe(path, layer="dmas").set_index("dma_id").ili.to_dict()


@pytest.fixture
def folder(tmp_path):
    """Inputs in data/, with a study and its result beside that."""
    (tmp_path / "work" / "data").mkdir(parents=True)
    inputs = town(failures=points((300, 0), (400, 30), date=["2023-01-05", "2023-11-01"]))
    inputs["balance"] = inputs["balance"].rename(columns={"billed_metered_m3": "Facturé"})
    paths = saved(inputs, tmp_path / "work" / "data")
    paths["mains"] = f"{paths['mains']}|layername=mains"
    outputs = [f"--output={tmp_path / 'work' / 'town.gpkg'}", f"--save-study={tmp_path / 'work' / 'study.json'}"]
    assert main(["score", *flags(paths), FIELD, "--snap-m=40", "--from=2023", "--to=2023", *outputs]) == 0
    return tmp_path / "work"


def test_a_study_can_be_read_by_a_person(folder):
    study = json.loads((folder / "study.json").read_text("utf-8"))
    assert study["inputs"]["mains"] == "data/mains.gpkg|layername=mains"
    assert (study["columns"], study["output"]) == ({"balance.billed_metered_m3": "Facturé"}, "town.gpkg")
    assert study["settings"] == {"date_from": "2023", "date_to": "2023", "snap_m": 40}


@pytest.mark.parametrize("name", ["study.json", "town.gpkg"])
def test_it_is_moved_with_its_data_and_run_on_new_volumes(folder, name):
    moved = folder.rename(folder.with_name("elsewhere"))
    table = moved / "data" / "balance.csv"
    table.write_text(table.read_text("utf-8").replace("8650", "6825"), "utf-8")
    assert main(["score", "--study", str(moved / name)]) == 0
    assert ili(moved / "town.gpkg") == approx({"West": 2.5, "East": 5}, rel=1e-5)


def test_a_copy_reads_its_own_data_and_a_result_alone_finds_the_old(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "data" / "balance.csv").write_text("dma_id,real_losses_m3,Facturé,pressure_m\nEast,730,1,40\n", "utf-8")
    assert by_dma(leakmap.score(study=copy / "town.gpkg"), "ili")["East"] == approx(2, rel=1e-5)
    alone = leakmap.score(study=shutil.copy(folder / "town.gpkg", tmp_path))
    assert by_dma(alone, "ili") == TOWN_ILI and "was not moved with town.gpkg" in " ".join(alone.assumptions)


def test_other_options_override_it(folder):
    study = folder / "study.json"
    assert leakmap.score(study=study).dmas.failures.sum() == 2
    assert leakmap.score(study=study, snap_m=25).dmas.failures.sum() == 1  # although 25 is the default
    assert by_dma(leakmap.score(study=study, fields={"balance.billed_metered_litres": "Facturé"}), "ili")[
        "East"
    ] == approx(8645 / 365, rel=1e-5)
    assert by_dma(leakmap.score(study=study, fields={"balance.exported_m3": ""}), "ili") == TOWN_ILI
    assert leakmap.score(study=study, balance="").dmas.ili.isna().all()


def test_python_writes_only_where_it_is_told(folder):
    before = (folder / "town.gpkg").read_bytes()
    leakmap.score(study=folder / "town.gpkg", snap_m=1)
    assert (folder / "town.gpkg").read_bytes() == before


def test_another_job_takes_what_applies_to_it(folder):
    before = (folder / "town.gpkg").read_bytes()
    assert main(["hotspots", f"--study={folder / 'town.gpkg'}"]) == 2  # it never takes the output
    result = leakmap.hotspots(study=folder / "town.gpkg")
    assert result.segments.failures.sum() == 2 and (folder / "town.gpkg").read_bytes() == before


def test_a_study_is_taken_out_of_a_result_without_a_run(folder, tmp_path):
    with chdir(tmp_path):
        assert main(["score", "--study=work/town.gpkg", "--check", "--save-study=out.json"]) == 0
    assert json.loads((tmp_path / "out.json").read_text("utf-8"))["inputs"]["balance"] == "work/data/balance.csv"


def test_a_workbook_holds_its_study_but_not_a_dataframe(tmp_path):
    table = pd.DataFrame({"real_losses_m3": [7300], "mains_km": 10, "connections": 400, "pressure_m": 40})
    leakmap.audit(table, output=tmp_path / "a.xlsx", country_group="low-middle-income")
    assert "its balance was no file" in refusal(leakmap.audit, study=tmp_path / "a.xlsx")
    assert leakmap.audit(table.assign(real_losses_m3=21_900), study=tmp_path / "a.xlsx").periods.ili_band[0] == "A"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"snap_m"', '"snap"', 'score has no setting "snap"'),
        ('"columns"', '"colums"', 'a study has no "colums"'),
        ("data/balance.csv", "data\\volumes.csv", "line 8: this is not a valid study"),
        ('"leakmap_study": 1', '"leakmap_study": 2', "a newer LeakMap"),
        ('"score"', '["score"]', "not a LeakMap study"),
        ("40", '"far"', '--snap-m: "far" is not a number'),
    ],
)
def test_a_study_that_was_edited_wrongly(folder, old, new, expected):
    study = folder / "study.json"
    study.write_text(study.read_text("utf-8").replace(old, new), "utf-8")
    assert expected in refusal(study=study)


def test_a_study_never_replaces_another_file(folder):
    (folder / "mains.json").write_text("{}")
    assert main(["score", f"--study={folder / 'study.json'}", f"--save-study={folder / 'mains.json'}"]) == 2
    assert (folder / "mains.json").read_text() == "{}"


def test_the_remedy_for_an_input_that_was_no_file_can_be_pasted(tmp_path, capsys):
    table = pd.DataFrame({"real_losses_m3": [7300], "mains_km": 10, "connections": 400, "pressure_m": 40})
    leakmap.audit(table, output=tmp_path / "a.xlsx")
    table.to_csv(tmp_path / "b.csv", index=False)
    assert main(["audit", f"--study={tmp_path / 'a.xlsx'}"]) == 2
    assert capsys.readouterr().err.endswith("cannot hold it. Give it as --balance.\n")
    assert main(["audit", f"--study={tmp_path / 'a.xlsx'}", f"--balance={tmp_path / 'b.csv'}"]) == 0


def test_a_check_saves_the_study_with_its_problems(tmp_path):
    (tmp_path / "b.csv").write_text("real_losses_m3\nmuch")
    assert main(["audit", str(tmp_path / "b.csv"), "--check", f"--save-study={tmp_path / 's.json'}"]) == 2
    assert json.loads((tmp_path / "s.json").read_text("utf-8"))["inputs"] == {"balance": "b.csv"}
