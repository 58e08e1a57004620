"""A run tells all its problems at once, each as data, and `--check` tells them without running."""

import json
import os
import pickle
import subprocess
import sys

import pandas as pd
import pytest

import leakmap
from leakmap.cli import main
from support import CASES, TOWN_ILI, flags, points, refusal, sample_inputs, saved, town

THREE = CASES / "files" / "three_problems" / "balance.csv"


def problems(job, **arguments):
    with pytest.raises(leakmap.InputError) as error:
        job(**arguments)
    return error.value.problems


def test_three_problems_of_one_table():
    message = refusal(leakmap.audit, balance=THREE)
    assert message.startswith("There are 3 problems.")
    assert all(part in message for part in ("--date-order dmy", 'balance.pressure_m="Pressure"', '"see note"'))


def test_the_problems_of_every_input_setting_and_output(tmp_path):
    inputs = town(failures=points((300, 0), (400, 0), date=["01/02/2024", "03/04/2024"]))
    inputs["balance"]["system_input_m3"] = ["n/a", "tbc"]
    inputs["connections"] = inputs["connections"].assign(count="many").set_crs(4326, allow_override=True)
    found = problems(leakmap.score, **inputs, snap_m=-1, output=tmp_path / "absent" / "a.gpkg")
    assert [problem.input for problem in found] == [None, "balance", "connections", "failures", "connections", None]
    assert "The same holds for row 2." in found[1].cause


def test_every_missing_file_is_named(tmp_path):
    found = problems(leakmap.score, mains=tmp_path / "a.gpkg", model=tmp_path / "b.inp", balance=tmp_path / "c.csv")
    assert {problem.input for problem in found} == {"mains", "model", "balance"}


def test_each_caller_gets_the_remedy_in_its_own_terms(tmp_path, capsys, monkeypatch):
    with pytest.raises(leakmap.InputError) as error:
        leakmap.audit(THREE)
    assert 'date_order="dmy"' in str(error.value) and 'fields={"balance.pressure_m": "Pressure"}' in str(error.value)
    assert "--" not in str(error.value)
    assert str(pickle.loads(pickle.dumps(error.value))) == str(error.value)
    assert str(leakmap.InputError("plain words")) == "plain words"

    monkeypatch.setenv("LEAKMAP_MESSAGES", "json")
    assert main(["audit", str(THREE), f"--output={tmp_path / 'a.csv'}"]) == 2
    said = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert '"Order of day and month" set to "Day, month, year"' in said["text"] and "--" not in said["text"]
    assert main(["audit", str(THREE), "--check"]) == 0
    check = json.loads(json.loads(capsys.readouterr().out.splitlines()[-1])["text"])
    assert check["problems"][0]["choices"][0]["settings"] == [{"option": "date_order", "value": "dmy", "key": None}]


def test_check_gives_the_reading_and_writes_nothing(tmp_path, capsys):
    inputs = town()
    inputs["balance"] = inputs["balance"].rename(columns={"system_input_m3": "Zufluss (Tm³)"}).assign(Spülung=3)
    arguments = flags(saved(inputs, tmp_path))
    before = set(tmp_path.iterdir())
    assert main(["score", *arguments, f"--output={tmp_path / 'a.gpkg'}", "--check"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "Zufluss (Tm³) system_input thousand_m3 its header is a usual one 12117, 8650" in said
    assert "Spülung - left over 3" in said and 'Could be unbilled_unmetered_m3: "Spülung"' in said
    assert set(tmp_path.iterdir()) == before


def test_check_ends_as_a_refusal_does(capsys):
    assert main(["audit", str(THREE), "--check"]) == 2
    said = capsys.readouterr()
    assert "period_start" in said.out and "There are 3 problems." in said.err


def test_check_on_the_sample(capsys):
    assert main(["score", *flags(sample_inputs()), "--check"]) == 0
    assert capsys.readouterr().out.endswith("Nothing stops the run.\n")


def test_a_result_records_what_became_of_each_column(tmp_path):
    leakmap.audit(town()["balance"].assign(remark="secret"), output=tmp_path / "a.xlsx")
    record = pd.read_excel(tmp_path / "a.xlsx", "leakmap_run", index_col="key").value
    assert '"pressure_m" as pressure (m). Left over: "remark".' in record["columns.balance"]


@pytest.mark.parametrize("more", [["--output=a.gpkg"], ["--check"], ["--help"]])
def test_a_reader_that_stops_early_costs_nothing(tmp_path, more):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "leakmap", "score", *flags(saved(town(), tmp_path)), *more]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, cwd=tmp_path, text=True, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, "")
    if "--output=a.gpkg" in more:
        assert leakmap.score(study=tmp_path / "a.gpkg").dmas.set_index("dma_id").ili.to_dict() == TOWN_ILI
