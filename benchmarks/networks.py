"""Scoring a town, a city and a region, beside QGIS's own tools, a plain script and the floor."""

import os
import sys
from pathlib import Path

import numpy as np
import pyogrio

from city import make_city
from timing import HERE, LEAKMAP, Contender, Run, Target, race

MAINS = {"town": 5_000, "city": 100_000, "region": 1_000_000}


def compare(folder: Path, sizes: list[str]) -> list[Target]:
    runs = {size: _contest(folder / size, MAINS[size]) for size in sizes}
    print(f"| | {' | '.join(sizes)} |\n|---|{'---|' * len(sizes)}")
    for name in runs[sizes[0]]:
        print(f"| {name} | {' | '.join(str(each[name]) for each in runs.values())} |")
    if "city" not in runs:
        return []
    city = {name: run.seconds for name, run in runs["city"].items()}
    targets = [
        Target("City: QGIS's tools over `score`", city["QGIS's tools"] / city["score"], least=10),
        Target("City: the plain script over `score`", city["plain script"] / city["score"], least=1),
        Target("City: `score` over the floor", city["score"] / city["floor"], most=2),
        Target("City: seconds more through QGIS", city["score through QGIS"] - city["score"], most=1.5),
        Target("City: seconds that QGIS's window freezes", float((folder / "city/freeze.txt").read_text()), most=0.5),
        Target("City: `hotspots` over QGIS's heat map", city["hotspots"] / city["QGIS's heat map"], most=2),
    ]
    for job in ("score", "hotspots") if "region" in runs else ():
        run = runs["region"][job]
        targets.append(Target(f"`{job}`: the region over the city", run.seconds / city[job], most=12))
        targets.append(Target(f"`{job}`: the region's gigabytes", run.gigabytes, most=6))
    return targets


def _contest(folder: Path, mains: int) -> dict[str, Run]:
    print(f"Timing the {folder.name}", file=sys.stderr)
    folder.mkdir()
    make_city(folder, mains)
    pipes, places = (
        [f"--{name}={folder / 'city.gpkg'}" for name in names]
        for names in (("mains", "failures"), ("dmas", "connections"))
    )
    plain = [sys.executable, HERE / "plain.py"]

    def in_qgis(job: str) -> Contender:
        command = [os.environ.get("QGIS_PYTHON", "/usr/bin/python3"), HERE / "qgis_tools.py", job, folder]
        return Contender(command, True, {"PYTHONPATH": str(HERE.parent / "tools"), "LEAKMAP_PYTHON": sys.executable})

    contenders = {
        "score": Contender(
            [
                *LEAKMAP,
                "score",
                *pipes,
                *places,
                f"--balance={folder / 'balance.csv'}",
                f"--output={folder / 'out.gpkg'}",
            ]
        ),
        "score through QGIS": in_qgis("leakmap"),
        "floor": Contender([*plain, "floor", folder], self_timed=True),
        "plain script": Contender([*plain, "script", folder]),
        "hotspots": Contender([*LEAKMAP, "hotspots", *pipes, f"--output={folder / 'hotspots.gpkg'}"]),
        "QGIS's heat map": in_qgis("heat_map"),
        "QGIS's tools": in_qgis("inventory"),
    }
    runs = dict(zip(contenders, race(*contenders.values()), strict=True))
    _check_agreement(folder)
    return runs


def _check_agreement(folder: Path) -> None:
    """The others' lengths are planar, so they differ by the map's scale."""
    ours, plain = (
        pyogrio.read_dataframe(folder / name, layer="dmas").set_index("dma_id") for name in ("out.gpkg", "plain.gpkg")
    )
    zones, lengths = (
        pyogrio.read_dataframe(folder / name).set_index("dma_id").loc[ours.index]
        for name in ("zones.gpkg", "lengths.gpkg")
    )
    np.testing.assert_allclose(ours["mains_km"] * 1000, lengths["length_m"], rtol=0.002)
    np.testing.assert_allclose(ours["connections"], zones["connections"], atol=2)
    np.testing.assert_allclose(ours["ili"], plain["ili"][ours.index], rtol=0.005)
