"""The jobs that work from tables, beside pandas."""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from timing import LEAKMAP, Contender, Target, race


def audit_table(folder: Path) -> list[Target]:
    random = np.random.default_rng(1)
    dmas, years = 10_000, 10
    rows, connections = dmas * years, np.repeat(random.integers(300, 5000, dmas), years)
    year = pd.Series(np.tile(np.arange(2016, 2016 + years), dmas)).astype(str)
    table = {
        "dma_id": np.repeat([f"DMA {number}" for number in range(dmas)], years),
        "period_start": year + "-01-01",
        "period_end": year + "-12-31",
        "system_input_m3": connections * random.integers(200, 300, rows),
        "billed_metered_m3": connections * 170,
        "unbilled_unmetered_m3": connections * 2,
        "apparent_losses_pct": 20,
        "mains_km": (connections / 55).round(2),
        "connections": connections,
        "private_pipe_km": connections * 4 / 1000,
        "pressure_m": random.uniform(25, 70, rows).round(1),
    }
    source, result = folder / "periods.csv", folder / "audit.csv"
    pd.DataFrame(table).to_csv(source, index=False)
    (ours,) = race(Contender([*LEAKMAP, "audit", source, f"--output={result}"]))
    written = pd.read_csv(result, low_memory=False)
    begun = time.perf_counter()
    pd.read_csv(source)
    written.to_csv(folder / "copy.csv", index=False)
    theirs = time.perf_counter() - begun
    assert written["ili"].notna().sum() == rows
    return [
        Target(
            "`audit` of 100,000 rows, over pandas reading and writing them",
            ours.seconds / theirs,
            most=5,
            detail=f"{ours}; {theirs:.1f} s",
        )
    ]


def audit_workbook(folder: Path) -> list[Target]:
    random, dmas = np.random.default_rng(1), 200
    months = pd.period_range("2016-01", periods=120, freq="M").astype(str)
    connections = np.repeat(random.integers(300, 5000, dmas), len(months))
    table = {
        "dma_id": np.repeat([f"DMA {number}" for number in range(dmas)], len(months)),
        "period": np.tile(months, dmas),
        "system_input_m3": connections * random.integers(17, 25, len(connections)),
        "billed_metered_m3": connections * 14,
        "apparent_losses_pct": 20,
        "mains_km": (connections / 55).round(2),
        "connections": connections,
        "pressure_m": np.repeat(random.uniform(25, 70, dmas).round(1), len(months)),
    }
    pd.DataFrame(table).to_csv(source := folder / "months.csv", index=False)
    book, plain = race(
        *(Contender([*LEAKMAP, "audit", source, f"--output={folder / name}"]) for name in ("book.xlsx", "plain.csv"))
    )
    what = "`audit` of 200 DMAs over 120 months to a workbook, over the same to a CSV file"
    return [Target(what, book.seconds / plain.seconds, most=5, detail=f"{book}; {plain}")]


def night_flow_year(folder: Path) -> list[Target]:
    random = np.random.default_rng(1)
    times = pd.date_range("2025-01-01", "2025-12-31 23:45", freq="15min")
    day = 1.6 - np.cos(2 * np.pi * (times.hour + times.minute / 60 - 3).to_numpy() / 24)
    flows = (day[:, None] * random.uniform(5, 40, 200) * random.normal(1, 0.04, (len(times), 200))).round(2)
    flows[random.random(flows.shape) < 0.01] = np.nan
    names = [f"DMA {number + 1}" for number in range(200)]
    source, zones, result = folder / "flows.csv", folder / "zones.csv", folder / "balance.csv"
    pd.DataFrame(flows, pd.Index(times, name="time"), [f"{name} (m3/h)" for name in names]).to_csv(source)
    pd.DataFrame({"dma_id": names, "connections": 900}).to_csv(zones, index=False)
    ours, theirs = race(
        Contender([*LEAKMAP, "night-flow", f"--flows={source}", f"--zones={zones}", f"--output={result}"]),
        Contender([sys.executable, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1], parse_dates=[0])", source]),
    )
    assert pd.read_csv(result)["real_losses_m3"].notna().sum() == len(names)
    return [
        Target(
            "`night-flow` of a year for 200 DMAs, over pandas reading it",
            ours.seconds / theirs.seconds,
            most=3,
            detail=f"{ours}; {theirs}",
        )
    ]
