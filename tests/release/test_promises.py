"""What was written against a release keeps working, and what a release stored still opens.

Each folder here was made by tools/record_release.py, and is never edited. Only public names are used.
"""

import dataclasses
import json
import re
import runpy
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest
import shapely

import leakmap
from leakmap.cli import main

HERE = Path(__file__).resolve().parent
recorder = SimpleNamespace(**runpy.run_path(str(HERE.parents[1] / "tools" / "record_release.py")))
SURFACES = {file.parent.name: json.loads(file.read_text("utf-8")) for file in sorted(HERE.glob("*/surface.json"))}
PROSE = {"notes", "assumptions", "detail", "remedy", "reason", "place", "Meaning", "What to enter"}
# The columns that a release got wrong, and why. Their right values are tested where they are made.
CORRECTED = {
    r".*\.(ili_change_margin|change|ili_per_year_margin|trend)": "most of a meter's error lasts, and so cancels",
    r"system\.(ili_low|ili_high|band_certain|largest_unc.*|(nrw|\w+_losses)_margin_pct)": "an inner meter errs once",
    r".*\.nrw_rating": "exports no longer flatter it",
    r"worklist\.(action|rank)": "it is the best of all that apply, and no longer the first",
    r"worklist\.(n1|pressure_saving.*)": "N1 follows the mains' materials",
    r".*\.(ili_rating|target_.*|potential_savings.*|recoverable.*)": "the target follows the country group and prices",
    r"(segments|hotspots)\.expected_per_km_year": "it overrated quiet streets, and followed no trend",
    r"segments\.(expected_low|expected_high|top_pct)": "they follow the expected rate",
}
# The town's tables have decimal points, so the comma is stated for an input that has no numbers as text.
DECIMAL_COMMA = {
    "score": ["--decimal", "dmas=comma"],
    "audit": ["--failures", "log.csv", "--decimal", "failures=comma"],
    "night-flow": ["--model", "town.inp", "--node-dmas", "node_dmas.csv", "--decimal", "node_dmas=comma"],
}


def each(part, wanted=lambda name: True):
    cases = [(release, name) for release, surface in SURFACES.items() for name in surface[part] if wanted(name)]
    assert cases, part
    return pytest.mark.parametrize(("release", "name"), cases)


@pytest.fixture
def town(release, tmp_path, monkeypatch):
    """Works in a copy of the release's inputs and results. New results go to its folder `new`."""
    recorder.unpack(HERE / release, tmp_path)
    (tmp_path / "new").mkdir()
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_same_parameters(recorded, function):
    now = recorder.parameters_of(function)
    by_name = {parameter["name"]: parameter for parameter in now}
    for position, old in enumerate(recorded):
        assert old["name"] in by_name
        assert old.items() <= by_name[old["name"]].items()
        if old["kind"] != "KEYWORD_ONLY":
            assert now[position]["name"] == old["name"]
    for name in by_name.keys() - {old["name"] for old in recorded}:
        assert "default" in by_name[name] or by_name[name]["kind"].startswith("VAR_"), f"{name} needs a default"


def assert_same_table(name, old, new):
    assert not set(old) - set(new), f"{name} lost columns"
    if name.endswith("leakmap_run"):
        assert set(old["key"]) <= set(new["key"])
    elif name.endswith("findings"):  # a later release may find more
        was, now = (Counter(map(tuple, t[["kind", "severity", "input"]].fillna("").to_numpy())) for t in (old, new))
        assert was <= now
    else:
        if name.endswith("totals"):  # and may count more
            new = old[["input", "outcome", "unit"]].merge(new)
        assert len(new) == len(old), name
        for column in (column for column in old if column not in PROSE):
            if re.fullmatch("|".join(CORRECTED), f"{name}.{column}"):
                continue
            if column == "geometry":
                assert new.crs == old.crs, name
                was, now = (shapely.normalize(table.geometry.to_numpy()) for table in (old, new))
                assert (shapely.equals_exact(was, now, 0.01) | (pd.isna(was) & pd.isna(now))).all(), name
            else:
                pd.testing.assert_series_equal(
                    new[column], old[column], check_dtype=False, rtol=1e-5, atol=1e-8, obj=f"{name}.{column}"
                )


def assert_same_result(recorded, stored, fresh):
    old, new = recorder.tables_of(stored), recorder.tables_of(fresh)
    assert {name: list(table) for name, table in old.items()} == recorded
    assert old.keys() <= new.keys()
    for name in old:
        assert_same_table(name, old[name], new[name])


@each("all")
def test_public_names(release, name):
    assert name in leakmap.__all__
    assert getattr(leakmap, name)


@each("functions")
def test_functions_take_the_same_arguments(release, name):
    assert_same_parameters(SURFACES[release]["functions"][name], getattr(leakmap, name))


@each("classes")
def test_classes_keep_their_bases_and_members(release, name):
    recorded, now = SURFACES[release]["classes"][name], getattr(leakmap, name)
    assert set(recorded["bases"]) <= {base.__name__ for base in now.__mro__}
    assert set(recorded["members"]) <= {*dir(now), *recorded["fields"]}
    if recorded["fields"]:
        assert set(recorded["fields"]) <= {field.name for field in dataclasses.fields(now)}
        assert_same_parameters(recorded["parameters"], now)


@each("commands")
def test_help_lists_every_flag_and_choice(release, name):
    now, words = recorder.flags_of(name), set(re.findall(r"[\w-]+", recorder.help_of(name)))
    for flag, old in SURFACES[release]["commands"][name].items():
        assert flag in now
        assert now[flag]["value"] == old["value"], flag
        assert set(old["choices"]) <= words, flag


@each("commands")
def test_every_choice_is_accepted(release, name, town):
    runs = {output: run["command"] for output, run in SURFACES[release]["runs"].items() if run["command"][0] == name}
    output = min(runs, key=lambda output: ("--model" in runs[output], len(runs[output])))
    for flag, old in SURFACES[release]["commands"][name].items():
        line = list(runs[output])
        if flag in line:
            del line[line.index(flag) : line.index(flag) + 2]
        for choice in old["choices"]:
            given = (
                DECIMAL_COMMA.get(name, [flag, choice]) if (flag, choice) == ("--decimal", "comma") else [flag, choice]
            )
            assert main([*line, *given, "--output", f"new/{output}"]) == 0, given


def test_the_command_runs_as_a_module():
    def run(*arguments):
        return subprocess.run([sys.executable, "-m", "leakmap", *arguments], capture_output=True, text=True)

    assert run("--version").stdout.split() == ["leakmap", leakmap.__version__]
    assert run("audit", "absent.csv", "--output", "out.csv").returncode == 2


@each("roles")
def test_every_role_can_be_named(release, name, town):
    """A known role gets as far as the search for its column, so that the refusal names the column."""
    runs = [run for run in SURFACES[release]["runs"].values() if name in run["arguments"]]
    run = min(runs, key=lambda run: ("model" in run["arguments"], run["function"] != "audit"))

    def attempt(role, column):
        getattr(leakmap, run["function"])(**run["arguments"] | {"fields": {f"{name}.{role}": column}})

    if name == "model":  # it has no columns
        for role in SURFACES[release]["roles"][name]:
            attempt(role, "")
        return
    for role in SURFACES[release]["roles"][name]:
        with pytest.raises(leakmap.InputError, match="Absent column"):
            attempt(role, "Absent column")
    with pytest.raises(leakmap.InputError) as refusal:
        attempt("no_such_role", "Absent column")
    assert "Absent column" not in str(refusal.value)


@each("runs")
def test_commands_give_the_recorded_results(release, name, town):
    run = SURFACES[release]["runs"][name]
    assert main([*run["command"], "--output", f"new/{name}"]) == 0
    assert_same_result(run["layers"], town / name, town / "new" / name)


@each("runs")
def test_functions_give_the_recorded_results(release, name, town):
    run = SURFACES[release]["runs"][name]
    result = getattr(leakmap, run["function"])(**run["arguments"], output=f"new/{name}")
    assert_same_result(run["layers"], town / name, town / "new" / name)
    if "returns" in run:
        assert run["returns"] in {base.__name__ for base in type(result).__mro__}
        for field, columns in run["frames"].items():
            assert set(columns) <= set((getattr(result, field) if field else result).columns), field


@each("runs", lambda name: name.endswith(".gpkg"))
def test_stored_results_open_whole(release, name, town):
    before = (town / name).read_bytes()
    leakmap.report(name, output="new/report.html", title="Tiny town")
    assert "Tiny town" in (town / "new" / "report.html").read_text("utf-8")
    leakmap.report(name, output="new/tables.xlsx")
    sheets = recorder.tables_of(town / "new" / "tables.xlsx")
    for layer, table in recorder.tables_of(town / name).items():
        assert set(table) - {"geometry"} <= set(sheets[layer]), layer
        assert len(sheets[layer]) == len(table), layer
        for column in table.select_dtypes("number"):
            assert list(sheets[layer][column]) == pytest.approx(list(table[column]), nan_ok=True), (layer, column)
    assert (town / name).read_bytes() == before


@pytest.mark.parametrize("release", SURFACES)
def test_stored_results_serve_as_inputs(release, town):
    for table in ("audit.csv", "night.csv", "night.xlsx"):
        stored = next(iter(recorder.tables_of(town / table).values()))
        assert list(leakmap.audit(table).periods["real_losses_m3"]) == pytest.approx(list(stored["real_losses_m3"]))
    nights = leakmap.night_flow(flows="meter_flows.csv", flow_unit="m3_h", zones="score.gpkg", meters="trace.gpkg")
    assert set(nights.balance.dropna(subset="real_losses_m3")["dma_id"]) == {"East", "West"}
    traced = recorder.tables_of(town / "trace.gpkg")["dmas"]
    assert set(leakmap.score(dmas="trace.gpkg", mains="trace.gpkg").dmas["dma_id"]) == set(traced["dma_id"])


@pytest.mark.parametrize("release", SURFACES)
@pytest.mark.parametrize("name", ["trace.gpkg", "audit.xlsx"])
def test_a_stored_result_can_be_written_over(release, name, town):
    run = SURFACES[release]["runs"][name]
    shutil.copy(name, "new")
    assert main([*run["command"], "--output", f"new/{name}"]) == 0
    assert_same_result(run["layers"], town / name, town / "new" / name)


@pytest.mark.parametrize("release", SURFACES)
def test_the_stored_template_is_read_once_filled_in(release, town):
    entered = {
        "system_input_m3": 50_000,
        "exported_m3": 4_000,
        "billed_metered_m3": 30_000,
        "billed_unmetered_m3": 2_000,
        "unbilled_metered_m3": 300,
        "unbilled_unmetered_m3": 200,
        "apparent_losses_m3": 1_500,
        "mains_km": 3,
        "connections": 200,
        "private_pipe_km": 1,
        "pressure_m": 50,
        "pressurised_pct": 100,
    }
    book = openpyxl.load_workbook("template.xlsx")
    header, *rows = book["balance"].iter_rows()
    columns = [cell.value for cell in header]
    for row in rows:
        for column, value in entered.items():
            row[columns.index(column)].value = value
    book.save("filled.xlsx")
    uarl = (18 * 3 + 0.8 * 200 + 25 * 1) * 50 * 366 / 1000
    for result in (leakmap.audit("filled.xlsx"), leakmap.score(dmas="dmas.geojson", balance="filled.xlsx")):
        assert sorted(result.periods["dma_id"]) == ["East", "West"]
        for column, value in (entered | {"real_losses_m3": 12_000, "ili": 12_000 / uarl}).items():
            assert list(result.periods[column]) == pytest.approx([value, value]), column


@each("runs", lambda name: name.endswith((".gpkg", "audit.xlsx", "night.xlsx")))
def test_stored_results_run_again_as_studies(release, name, town):
    run = SURFACES[release]["runs"][name]
    assert main([run["command"][0], "--study", name, "--output", f"new/{name}"]) == 0
    assert_same_result(run["layers"], town / name, town / "new" / name)
