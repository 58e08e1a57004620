"""Pressures from a model: their speed beside wntr's, and their memory over a long run."""

import os
import sys
from pathlib import Path

from timing import LEAKMAP, Contender, Target, race

_WNTR = """
import sys, time, wntr
begun = time.perf_counter()
network = wntr.network.WaterNetworkModel(sys.argv[1])
network.options.quality.parameter = sys.argv[3] or network.options.quality.parameter
wntr.sim.EpanetSimulator(network).run_sim(sys.argv[2]).node["pressure"].mean()
print(time.perf_counter() - begun)
"""
_STREETS, _JUNCTIONS_ON_EACH = 400, 250


def pacific_city(folder: Path) -> list[Target]:
    if not (data := os.environ.get("LEAKMAP_PUBLIC_DATA")):
        print("PacificCity was left out: LEAKMAP_PUBLIC_DATA does not name the folder of public data.")
        return []
    model = Path(data, "models", "PacificCity.inp")
    command = [*LEAKMAP, "score", f"--model={model}", f"--output={folder / 'out.gpkg'}"]
    ours, again, theirs, hydraulic = race(
        Contender(command),
        Contender(command, variables={"LEAKMAP_CACHE": str(folder / "cache")}),
        *(Contender([sys.executable, "-c", _WNTR, model, folder / "wntr", quality], True) for quality in ("", "NONE")),
    )
    detail = f"{ours}, or {again.seconds:.1f} s when run again; "
    detail += f"wntr {theirs}, or {hydraulic.seconds:.1f} s without water quality"
    return [
        Target("PacificCity: wntr's load and run over `score`", theirs.seconds / ours.seconds, least=5, detail=detail)
    ]


def long_run(folder: Path) -> list[Target]:
    command = [*LEAKMAP, "score", f"--output={folder / 'out.gpkg'}"]
    day, week = race(*(Contender([*command, f"--model={_comb(folder, hours)}"]) for hours in (24, 168)))
    ratio = week.gigabytes / day.gigabytes
    return [Target("100,000 junctions: a week's memory over a day's", ratio, most=1.1, detail=f"{week}; {day}")]


def _comb(folder: Path, hours: int) -> Path:
    """Streets off one trunk main, joined in pairs at their far ends."""
    places = [(street, step) for street in range(_STREETS) for step in range(_JUNCTIONS_ON_EACH)]
    last = _JUNCTIONS_ON_EACH - 1
    lines = [
        "[JUNCTIONS]",
        *(f"J{x}_{y} {(x + y) % 20} 0.002 day" for x, y in places),
        "[RESERVOIRS]",
        "J-1_0 80",
        "[PIPES]",
    ]
    lines += [f"P{x}_{y} J{x - (not y)}_{max(y - 1, 0)} J{x}_{y} 20 {150 if y else 800} 120" for x, y in places]
    lines += [f"L{x} J{x}_{last} J{x + 1}_{last} 20 150 120" for x in range(0, _STREETS, 2)]
    lines += [
        "[PATTERNS]",
        "day 0.4 0.6 1.6 1.2 1.4 0.8",
        "[TIMES]",
        f"Duration {hours}",
        "Hydraulic Timestep 1",
        "Pattern Timestep 4",
    ]
    lines += [
        "[OPTIONS]",
        "Units LPS",
        "[COORDINATES]",
        "J-1_0 80 100",
        *(f"J{x}_{y} {100 + 20 * x} {100 + 20 * y}" for x, y in places),
    ]
    (path := folder / f"comb_{hours}.inp").write_text("\n".join(lines))
    return path
