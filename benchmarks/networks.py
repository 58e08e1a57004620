"""Scoring a city and a region, beside QGIS's own tools, a plain script and the floor."""

import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio

from city import make_city, make_whole_city
from timing import HERE, LEAKMAP, Contender, Run, Target, race

MAINS = {"city": 100_000, "region": 1_000_000}


def whole_city(folder: Path) -> list[Target]:
    make_whole_city(folder, MAINS["city"])
    balance = pd.read_csv(folder / "balance.csv")
    balance.assign(system_input_m3=balance["system_input_m3"] + 500).to_csv(folder / "later.csv", index=False)
    result, first = folder / "out.gpkg", _first_score(folder)
    later = [f"--balance={folder / 'later.csv'}", "--default=real_losses_value_per_m3=0.4"]

    def replace_the_first() -> None:
        shutil.copyfile(result, folder / "again.gpkg")

    runs = _race(
        score=first,
        again=Contender([*_score(folder, "again.gpkg"), *later], variables=first.variables, prepare=replace_the_first),
        floor=_plain("floor", folder),
        workbook=Contender([*LEAKMAP, "report", result, f"--output={folder / 'out.xlsx'}"]),
        in_qgis=_as_first_run(_in_qgis("leakmap", folder), folder / "from_qgis.gpkg"),
        tools=_in_qgis("inventory", folder),
        hotspots=_hotspots(folder),
        heat_map=_in_qgis("heat_map", folder),
    )
    _check_inventory(folder)
    race(Contender([*_score(folder, "fresh.gpkg"), *later]), rounds=1)
    _check_same(folder / "again.gpkg", folder / "fresh.gpkg")
    score = runs["score"]
    return [
        _ratio("City: QGIS's tools over `score`", runs["tools"], score, least=7),
        _ratio("City: `score` over the floor", score, runs["floor"], most=2),
        Target("City: the gigabytes of `score`", score.gigabytes, most=1.2),
        _ratio("City: other volumes and prices, over the first run", runs["again"], score, most=1 / 3),
        _ratio("City: its workbook over `score`", runs["workbook"], score, most=2),
        Target("City: seconds more through QGIS", runs["in_qgis"].seconds - score.seconds, most=1.5),
        Target("City: seconds that QGIS's window freezes", float((folder / "freeze.txt").read_text()), most=0.5),
        _ratio("City: `hotspots` over QGIS's heat map", runs["hotspots"], runs["heat_map"], most=2),
    ]


def plain_city(folder: Path) -> list[Target]:
    make_city(folder, MAINS["city"])
    runs = _race(
        score=_first_score(folder),
        floor=_plain("floor", folder),
        script=_plain("script", folder),
        tools=_in_qgis("inventory", folder),
    )
    _check_inventory(folder)
    ours, plain = (_by_dma(folder / name, "dmas")["ili"] for name in ("out.gpkg", "plain.gpkg"))
    np.testing.assert_allclose(ours, plain[ours.index], rtol=0.005)
    return [
        _ratio("Plain city: QGIS's tools over `score`", runs["tools"], runs["score"], least=10),
        _ratio("Plain city: the geopandas script over `score`", runs["script"], runs["score"], least=1),
        _ratio("Plain city: `score` over the floor", runs["score"], runs["floor"], most=2),
    ]


def region(folder: Path) -> list[Target]:
    for size, mains in MAINS.items():
        (folder / size).mkdir()
        make_whole_city(folder / size, mains)
    targets = []
    for job, contender in (("score", _first_score), ("hotspots", _hotspots)):
        small, large = race(*(contender(folder / size) for size in MAINS))
        targets.append(_ratio(f"`{job}`: the region over the city", large, small, most=12))
        targets.append(Target(f"`{job}`: the region's gigabytes", large.gigabytes, most=8))
    return targets


def _race(**contenders: Contender) -> dict[str, Run]:
    return dict(zip(contenders, race(*contenders.values()), strict=True))


def _ratio(what: str, above: Run, below: Run, **bounds: float) -> Target:
    return Target(what, above.seconds / below.seconds, detail=f"{above}; {below}", **bounds)


def _layers(folder: Path, *names: str) -> list[str]:
    return [f"--{name}={folder / 'city.gpkg'}" for name in names]


def _score(folder: Path, output: str) -> list[str]:
    given = [*_layers(folder, "dmas", "mains", "connections", "failures"), f"--balance={folder / 'balance.csv'}"]
    if (model := folder / "city.inp").exists():
        given += [*_layers(folder, "private-pipes"), f"--model={model}"]
    return [*LEAKMAP, "score", *given, f"--output={folder / output}"]


def _first_score(folder: Path) -> Contender:
    return _as_first_run(Contender(_score(folder, "out.gpkg")), folder / "out.gpkg")


def _as_first_run(contender: Contender, output: Path) -> Contender:
    """It finds nothing kept, and pays for what it keeps."""
    cache = output.with_suffix(".cache")

    def forget() -> None:
        shutil.rmtree(cache, ignore_errors=True)
        output.unlink(missing_ok=True)

    return replace(contender, variables={**contender.variables, "LEAKMAP_CACHE": str(cache)}, prepare=forget)


def _hotspots(folder: Path) -> Contender:
    return Contender([*LEAKMAP, "hotspots", *_layers(folder, "mains", "failures"), f"--output={folder / 'hot.gpkg'}"])


def _plain(job: str, folder: Path) -> Contender:
    return Contender([sys.executable, HERE / "plain.py", job, folder], self_timed=job == "floor")


def _in_qgis(job: str, folder: Path) -> Contender:
    command = [os.environ.get("QGIS_PYTHON", "/usr/bin/python3"), HERE / "qgis_tools.py", job, folder]
    return Contender(command, True, {"PYTHONPATH": str(HERE.parent / "tools"), "LEAKMAP_PYTHON": sys.executable})


def _by_dma(path: Path, layer: str | None = None) -> pd.DataFrame:
    return pyogrio.read_dataframe(path, layer=layer).set_index("dma_id")


def _check_inventory(folder: Path) -> None:
    """QGIS's lengths are planar, and it counts a house where it stands, wherever its service line leads."""
    ours = _by_dma(folder / "out.gpkg", "dmas")
    zones, lengths = (_by_dma(folder / name).loc[ours.index] for name in ("zones.gpkg", "lengths.gpkg"))
    np.testing.assert_allclose(ours["mains_km"] * 1000, lengths["length_m"], rtol=0.002)
    np.testing.assert_allclose(ours["connections"], zones["connections"], rtol=0.02)
    np.testing.assert_allclose(ours["connections"].sum(), zones["connections"].sum(), atol=2)


def _check_same(first: Path, second: Path) -> None:
    for name in {*pyogrio.list_layers(first)[:, 0], *pyogrio.list_layers(second)[:, 0]} - {"leakmap_run"}:
        one, other = (pyogrio.read_arrow(path, layer=name)[1].to_pandas() for path in (first, second))
        pd.testing.assert_frame_equal(one, other, check_exact=True, obj=name)
