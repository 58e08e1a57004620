"""An option is declared once, and everything else follows from that."""

import ast
import inspect
import re
from dataclasses import replace

import pytest

import leakmap
from leakmap.cli import main
from leakmap.jobs import audit
from leakmap.options import jobs
from leakmap.options.option import Option, Takes
from support import ROOT, saved, town


@pytest.mark.parametrize("job", jobs.JOBS.values(), ids=list(jobs.JOBS))
def test_each_function_has_its_jobs_options_and_defaults(job):
    parameters = inspect.signature(getattr(leakmap, job.name.replace("-", "_"))).parameters
    defaults = {name: None if each.default is each.empty else each.default for name, each in parameters.items()}
    for name in ("output", "study", "progress"):
        defaults.pop(name, None)
    assert defaults == {name: option.default for name, option in job.options.items()}


def test_a_new_option_needs_one_declaration(tmp_path, monkeypatch, capsys):
    option = Option("depth_m", Takes.NUMBER, "Depth of cover", default=0.9, unit="m", bounds=(0, 5))
    monkeypatch.setitem(jobs.JOBS, "audit", replace(jobs.AUDIT, controls=(*jobs.AUDIT.controls, option)))
    seen, work = [], audit.work
    monkeypatch.setattr(audit, "work", lambda run, inputs: seen.append(run.settings.depth_m) or work(run, inputs))
    command = [
        "audit",
        str(saved({"balance": town()["balance"]}, tmp_path)["balance"]),
        f"--output={tmp_path / 'a.xlsx'}",
    ]
    assert [main(command), main([*command, "--depth-m=2"]), main(["audit", f"--study={tmp_path / 'a.xlsx'}"])] == [
        0,
        0,
        0,
    ]
    assert seen == [0.9, 2, 2]
    assert main([*command, "--depth-m=6"]) == 2
    assert "--depth-m: 6 is out of range" in capsys.readouterr().err


def test_nothing_below_the_command_line_spells_a_flag():
    for file in (ROOT / "engine" / "leakmap").rglob("*.py"):
        if file.name not in ("cli.py", "api.py") and file.parent.name != "options":
            texts = [
                node.value for node in ast.walk(ast.parse(file.read_text("utf-8"))) if isinstance(node, ast.Constant)
            ]
            assert not [text for text in texts if re.search(r"(?<![\w(-])--[a-z]{2}", str(text))], file
