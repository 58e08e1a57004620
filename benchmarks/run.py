"""Time LeakMap beside other ways to do the same work: run.py [JOB ...]. Exits with 1 if a target is missed."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio

from city import make_city

HERE = Path(__file__).resolve().parent
LEAKMAP = [sys.executable, "-m", "leakmap"]


def measure(command: list[str]) -> tuple[float, float]:
    """The seconds and peak gigabytes of a whole process."""
    peak = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    # Through a small process of its own, since a child's peak starts at its parent's size.
    peak += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    begun = time.perf_counter()
    done = subprocess.run([sys.executable, "-S", "-c", peak, *command], capture_output=True, text=True, check=True)
    return time.perf_counter() - begun, int(done.stdout) * 1024 / 1e9


def in_qgis(job: str, folder: Path) -> float:
    command = [os.environ.get("QGIS_PYTHON", "/usr/bin/python3"), str(HERE / "qgis_tools.py"), job, str(folder)]
    tools = os.environ | {"PYTHONPATH": str(HERE.parent / "tools")}
    return float(subprocess.run(command, env=tools, capture_output=True, text=True, check=True).stdout)


def hotspots_city(folder: Path) -> bool:
    make_city(folder)
    layers = [f"--{name}={folder / 'city.gpkg'}" for name in ("mains", "failures")]
    seconds, gigabytes = measure([*LEAKMAP, "hotspots", *layers, f"--output={folder / 'out.gpkg'}"])
    theirs = in_qgis("heat_map", folder)
    print(f"hotspots, city: {seconds:.1f} s and {gigabytes:.2f} GB; QGIS's heat map and sampling {theirs:.1f} s.")
    print(f"  {seconds / theirs:.1f} times as long (target: at most 3 times, under 2 GB)")
    return seconds / theirs <= 3 and gigabytes < 2


def score_city(folder: Path) -> bool:
    make_city(folder)
    layers = [
        f"--{name}={folder / 'city.gpkg'}|layername={name}" for name in ("dmas", "mains", "connections", "failures")
    ]
    seconds, gigabytes = measure(
        [*LEAKMAP, "score", *layers, f"--balance={folder / 'balance.csv'}", f"--output={folder / 'out.gpkg'}"]
    )
    theirs = in_qgis("inventory", folder)

    ours = pyogrio.read_dataframe(folder / "out.gpkg", layer="dmas").set_index("dma_id")
    zones, lengths = (
        pyogrio.read_dataframe(folder / f"{name}.gpkg").set_index("dma_id").loc[ours.index]
        for name in ("zones", "lengths")
    )
    np.testing.assert_allclose(ours["mains_km"] * 1000, lengths["length_m"], rtol=0.002)
    np.testing.assert_allclose(ours["connections"], zones["connections"], atol=1)
    print(
        f"score, city: {seconds:.1f} s and {gigabytes:.2f} GB; QGIS's tools {theirs:.1f} s, "
        "with the same lengths and counts."
    )
    print(f"  {theirs / seconds:.1f} times as fast (target: 4 times, under 1.5 GB)")
    return theirs / seconds >= 4 and gigabytes < 1.5


def audit_table(folder: Path) -> bool:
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
    seconds, gigabytes = measure([*LEAKMAP, "audit", str(source), f"--output={result}"])
    written = pd.read_csv(result, low_memory=False)
    begun = time.perf_counter()
    pd.read_csv(source)
    written.to_csv(folder / "copy.csv", index=False)
    theirs = time.perf_counter() - begun
    assert written["ili"].notna().sum() == rows
    print(
        f"audit, {rows:,} rows: {seconds:.1f} s and {gigabytes:.2f} GB; pandas reads and writes them in {theirs:.1f} s."
    )
    print(f"  {seconds / theirs:.1f} times as long (target: under 5 times)")
    return seconds / theirs < 5


def night_flow_year(folder: Path) -> bool:
    random = np.random.default_rng(1)
    times = pd.date_range("2025-01-01", "2025-12-31 23:45", freq="15min")
    day = 1.6 - np.cos(2 * np.pi * (times.hour + times.minute / 60 - 3).to_numpy() / 24)
    flows = (day[:, None] * random.uniform(5, 40, 200) * random.normal(1, 0.04, (len(times), 200))).round(2)
    flows[random.random(flows.shape) < 0.01] = np.nan
    names = [f"DMA {number + 1}" for number in range(200)]
    source, zones, result = folder / "flows.csv", folder / "zones.csv", folder / "balance.csv"
    pd.DataFrame(flows, pd.Index(times, name="time"), [f"{name} (m3/h)" for name in names]).to_csv(source)
    pd.DataFrame({"dma_id": names, "connections": 900}).to_csv(zones, index=False)
    seconds, gigabytes = measure(
        [*LEAKMAP, "night-flow", f"--flows={source}", f"--zones={zones}", f"--output={result}"]
    )
    theirs, _ = measure(
        [sys.executable, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1], parse_dates=[0])", str(source)]
    )
    assert pd.read_csv(result)["real_losses_m3"].notna().sum() == len(names)
    print(f"night-flow, a year of 200 DMAs: {seconds:.1f} s and {gigabytes:.2f} GB; pandas reads it in {theirs:.1f} s.")
    print(f"  {seconds / theirs:.1f} times as long, each as a whole process (target: at most 3 times)")
    return seconds / theirs <= 3


if __name__ == "__main__":
    benchmarks = {"score": score_city, "audit": audit_table, "hotspots": hotspots_city, "night-flow": night_flow_year}
    compileall.compile_dir(HERE.parent / "engine", quiet=1)  # as pip does when it installs
    met = []
    for job in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as name:
            met.append(benchmarks[job](Path(name)))
    sys.exit(0 if all(met) else 1)
