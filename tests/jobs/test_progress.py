"""Long steps show that they go on, and can be cancelled."""

import io
import subprocess
import sys

import pandas as pd
import pytest

import leakmap
from leakmap.outputs.feed import Feed
from leakmap.outputs.layers import write_layer
from leakmap.progress_line import ProgressLine
from support import MODELS


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_terminal_gets_one_line_and_a_log_gets_none():
    terminal, log = Terminal(), io.StringIO()
    for line in map(ProgressLine, (terminal, log)):
        line.show(5, "Reading")
        line.show(5.2, "Reading")
        line.show(50, "Sums")
        line.clear()
    assert terminal.getvalue().split("\r")[1::2] == ["  5 %  Reading", " 50 %  Sums   ", " " * 11]
    assert not log.getvalue()


def test_a_solver_that_says_nothing_is_cancelled(monkeypatch):
    started, start, steps = [], subprocess.Popen, []

    def silent(_, **options):
        started.append(
            start([sys.executable, "-c", "import time; print('ordering', flush=True); time.sleep(600)"], **options)
        )
        return started[-1]

    def cancel(_, step):
        steps.append(step)
        if steps.count("Ordering the model's equations") == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(subprocess, "Popen", silent)
    with pytest.raises(KeyboardInterrupt):
        leakmap.score(model=MODELS / "base.inp", progress=cancel)
    assert [process.poll() is not None for process in started] == [True]


def test_a_layer_can_be_cancelled_between_its_rows(tmp_path):
    percents = []

    def cancel(percent, _):
        percents.append(percent)
        if percent > 50:
            raise TimeoutError

    rows = pd.DataFrame({"n": range(800_000)})
    with pytest.raises(TimeoutError):
        write_layer(tmp_path / "a.gpkg", "periods", rows, Feed(cancel, "Writing", 18, rows.size))
    assert percents == [38, 58]  # a quarter of the way from 18 to 98 at each step
