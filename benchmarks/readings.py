"""Scoring from raw readings: six for each connection, beside scoring the same network from a balance table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
from pyarrow import csv

from city import make_city
from networks import MAINS
from timing import LEAKMAP, Contender, Run, Target, race

_USE_M3_DAY, _INFLOW_M3_DAY = 0.4, 1200


def city(folder: Path) -> list[Target]:
    ours, plain = race(*_contenders(folder / "city_readings", MAINS["city"]))
    _check(folder / "city_readings")
    detail = f"{_shown(ours)}; {_shown(plain)}"
    return [
        Target("`score` from 2.4 million readings, over `score`", ours.seconds / plain.seconds, most=2, detail=detail),
        Target("Its gigabytes", ours.gigabytes, most=2),
    ]


def region(folder: Path) -> list[Target]:
    small, large = race(*(_contenders(folder / f"{size}_of_two", MAINS[size])[0] for size in ("city", "region")))
    _check(folder / "region_of_two")
    detail = f"{_shown(large)}; {_shown(small)}"
    return [Target("`score` from 24 million readings, over 2.4", large.seconds / small.seconds, most=12, detail=detail)]


def make_readings(folder: Path, accounts: int, dmas: int) -> None:
    """Quarterly registers on staggered days, in the order of their rounds, and a year of daily inflows with gaps."""
    random, start = np.random.default_rng(1), np.datetime64("2025-01-01")
    names = pa.array(pd.Series(np.arange(accounts)).astype("str").radd("A"))
    first_day, dial = random.integers(-91, 0, accounts), random.integers(0, 10_000, accounts)
    rate, order = _USE_M3_DAY * random.uniform(0.3, 1.7, accounts), np.argsort(first_day)
    rounds = []
    for day in (first_day + 92 * turn for turn in range(6)):
        columns = {"account": names, "date": start + day, "reading_m3": (dial + rate * day).round() % 10_000}
        rounds.append(pa.table(columns).take(order))
    csv.write_csv(pa.concat_tables(rounds), folder / "readings.csv", csv.WriteOptions(quoting_style="none"))
    meter, day = np.divmod(np.flatnonzero(random.random(dmas * 365) > 0.01), 365)
    volume = random.normal(_INFLOW_M3_DAY, 30, len(day)).round(1)
    pd.DataFrame({"meter_id": meter, "date": start + day, "volume_m3": volume}).to_csv(folder / "bulk.csv", index=False)
    zones = [f"DMA {number + 1}" for number in range(dmas)]
    pd.DataFrame({"meter_id": range(dmas), "from_dma": "", "to_dma": zones}).to_csv(folder / "meters.csv", index=False)
    pd.DataFrame({"dma_id": zones, "pressure_m": 45}).to_csv(folder / "pressures.csv", index=False)


def _contenders(folder: Path, mains: int) -> list[Contender]:
    folder.mkdir()
    make_city(folder, mains)
    connections = pyogrio.read_dataframe(folder / "city.gpkg", layer="connections", use_arrow=True)
    connections["account"] = "A" + connections["connection_id"].astype("str")
    pyogrio.write_dataframe(connections, folder / "accounts.gpkg", layer="connections", use_arrow=True)
    make_readings(folder, len(connections), mains // 500)
    score = [*LEAKMAP, "score", *(f"--{name}={folder / 'city.gpkg'}" for name in ("mains", "failures", "dmas"))]
    files = {name: f"{name}.csv" for name in ("readings", "bulk", "meters")}
    files |= {"connections": "accounts.gpkg", "balance": "pressures.csv", "output": "out.gpkg"}
    plain = {"connections": "city.gpkg", "balance": "balance.csv", "output": "plain.gpkg"}
    return [
        Contender([*score, *(f"--{name}={folder / file}" for name, file in each.items())]) for each in (files, plain)
    ]


def _check(folder: Path) -> None:
    dmas = pyogrio.read_dataframe(folder / "out.gpkg", layer="dmas")
    np.testing.assert_allclose(dmas["system_input_m3"], 365 * _INFLOW_M3_DAY, rtol=0.01)
    billed_m3 = (dmas["system_input_m3"] - dmas["nrw_m3"]).sum()
    np.testing.assert_allclose(billed_m3, 365 * _USE_M3_DAY * dmas["connections"].sum(), rtol=0.003)


def _shown(run: Run) -> str:
    return f"{run}, {run.cpu_seconds:.1f} s of CPU"
