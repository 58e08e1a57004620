"""Time a whole process, and state a target."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parent
LEAKMAP = [sys.executable, "-m", "leakmap"]
_RUNS, _ENOUGH_S = 3, 30


@dataclass(frozen=True, order=True)
class Run:
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


@dataclass(frozen=True)
class Target:
    what: str
    value: float
    least: float = -inf
    most: float = inf
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.least <= self.value <= self.most

    def __str__(self) -> str:
        bound = f"at most {self.most:g}" if self.most < inf else f"at least {self.least:g}"
        return f"| {self.what} | {self.value:.2f} | {bound}{'' if self.met else ': MISSED'} | {self.detail} |"


def measure(command: Sequence[object], self_timed: bool = False, **variables: str) -> Run:
    """The fastest of three runs, or of those begun in half a minute. One that times itself prints its seconds last."""
    runs: list[Run] = []
    while len(runs) < _RUNS and sum(run.seconds for run in runs) < _ENOUGH_S:
        for part in map(str, command):
            if part.startswith("--output="):
                Path(part.partition("=")[2]).unlink(missing_ok=True)
        runs.append(_once([*map(str, command)], self_timed, {"LEAKMAP_CACHE": ""} | variables))
    return min(runs)


def _once(command: list[str], self_timed: bool, variables: dict[str, str]) -> Run:
    """Memory is the peak of the process and its children together, sampled ten times a second."""
    begun, sizes, ended = time.perf_counter(), [0], threading.Event()
    process = psutil.Popen(
        command, env=os.environ | variables, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )

    def sample() -> None:
        while not ended.wait(0.1):
            with suppress(psutil.Error):
                sizes.append(sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))

    threading.Thread(target=sample, daemon=True).start()
    output, errors = process.communicate()
    seconds = time.perf_counter() - begun
    ended.set()
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)}\n{errors[-2000:]}")
    return Run(float(output.split()[-1]) if self_timed else seconds, max(sizes) / 1e9)
