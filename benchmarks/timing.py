"""Time a whole process, and state a target."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parent
LEAKMAP = [sys.executable, "-m", "leakmap"]
_ENOUGH_S = 20


@dataclass(frozen=True, order=True)
class Run:
    seconds: float
    gigabytes: float
    cpu_seconds: float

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
        bound = f"at most {self.most:.3g}" if self.most < inf else f"at least {self.least:g}"
        return f"| {self.what} | {self.value:.2f} | {bound}{'' if self.met else ': MISSED'} | {self.detail} |"


@dataclass(frozen=True)
class Contender:
    command: Sequence[object]
    self_timed: bool = False
    """It prints its own seconds last."""
    variables: Mapping[str, str] = field(default_factory=dict)
    prepare: Callable[[], None] | None = None
    """Called before each run, in place of deleting its output."""


def race(*contenders: Contender, rounds: int = 3) -> list[Run]:
    """The fastest run of each. They take turns, so that a slow spell of the machine hits all alike."""
    runs: list[list[Run]] = [[] for _ in contenders]
    for _ in range(rounds):
        for contender, own in zip(contenders, runs, strict=True):
            if sum(run.seconds for run in own) < _ENOUGH_S:
                own.append(_once(contender))
    return [min(own) for own in runs]


def _once(contender: Contender) -> Run:
    """Memory is the peak of the process and its children together, sampled ten times a second."""
    command, variables = [*map(str, contender.command)], {"LEAKMAP_CACHE": "", **contender.variables}
    if contender.prepare:
        contender.prepare()
    else:
        for output in (part.partition("=")[2] for part in command if part.startswith("--output=")):
            Path(output).unlink(missing_ok=True)
    os.sync()  # or it would wait for what the one before it wrote
    begun, sizes, ended = time.perf_counter(), [0], threading.Event()
    before = os.times()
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
    cpu_seconds = sum(os.times()[2:4]) - sum(before[2:4])
    return Run(float(output.split()[-1]) if contender.self_timed else seconds, max(sizes) / 1e9, cpu_seconds)
