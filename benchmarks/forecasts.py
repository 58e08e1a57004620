"""How well the expected rates come true: on public cities, by back-tests, and on made-up ones, against their truth.

forecasts.py [public] [made-up] [random]. The public cities need LEAKMAP_PUBLIC_DATA.
Exits with 1 if a target is missed.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import leakmap
from failing_city import CITIES, City, judged

_PUBLIC: dict[str, tuple[str, str, dict[str, Any]]] = {
    "Kitchener": ("kitchener_whole/mains.gpkg", "kitchener_whole/breaks.gpkg", {"backtest": [2010, 2015, 2020]}),
    "Syracuse": ("syracuse/mains.gpkg", "syracuse/breaks.gpkg", {"backtest": 2013}),
    "SIGE": (
        "sige/network.gpkg|layername=pipes",
        "sige/network.gpkg|layername=leaks",
        {"backtest": [2005, 2010], "snap_m": 5, "fields": {"failures.date": "detection_date"}},
    ),
}
_SEEDS, _RANDOM_RUNS = 5, 100
_ENOUGH_TO_TELL = 200


def calibrated(overall: float, worst: float, quietest: float) -> bool:
    return abs(overall - 1) <= 0.2 and abs(worst - 1) <= 0.2 and quietest < 1.5


def public() -> bool:
    folder, met = Path(os.environ["LEAKMAP_PUBLIC_DATA"]), True
    for name, (mains, failures, options) in _PUBLIC.items():
        result = leakmap.hotspots(
            mains=f"{folder}/{mains}", failures=f"{folder}/{failures}", backtest_years=5, **options
        )
        leads, tenths = result.backtest_leads, result.backtest_tenths
        assert leads is not None
        assert tenths is not None
        leads = leads[leads["cutoff"].isna()] if leads["cutoff"].isna().any() else leads
        print(f"\n{name}", leads.drop(columns=["cutoff", "years"]).round(1).to_string(index=False), sep="\n")
        for cutoff, rows in tenths.groupby("cutoff", dropna=False):
            counts = rows[["predicted_failures", "observed_failures"]]
            parts = counts.sum(), counts.iloc[0], counts.iloc[7:].sum()
            ratios = [expected / observed if observed else np.nan for expected, observed in parts]
            shown = ", ".join(f"{ratio:.2f} of {part.iloc[1]:.0f}" for ratio, part in zip(ratios, parts, strict=True))
            label = "together" if pd.isna(cutoff) else f"{cutoff:%Y}"
            print(f"Expected over observed, {label} (all, worst tenth, quietest 30 %): {shown}")
        met &= parts[0].iloc[1] < _ENOUGH_TO_TELL or calibrated(*ratios)
    return met


def made_up() -> bool:
    means, runs = {}, []
    for number, (name, city) in enumerate(CITIES.items()):
        runs.append(pd.DataFrame([judged(city, 1000 * (number + 1) + seed) for seed in range(_SEEDS)]))
        means[name] = runs[-1].mean().to_dict() | {
            "least": runs[-1]["overall"].min(),
            "most": runs[-1]["overall"].max(),
        }
    print(f"\nExpected over true, as means of {_SEEDS} seeds", pd.DataFrame(means).T.round(2).to_string(), sep="\n")
    return all(
        calibrated(each["overall"], each["worst"], each["quietest"]) and each["covered"] >= 0.9
        for name, each in means.items()
        # Relaid mains take their last failures with them, as the run's assumptions then say.
        if each["failures"] >= _ENOUGH_TO_TELL and not CITIES[name].relaid
    )


def random() -> bool:
    even, found = City(side=20, years=8, district=0, street=0, own=0, attributes=False), 0
    for seed in range(_RANDOM_RUNS):
        mains, failures = replace(even, rate=(0.1, 0.5, 3)[seed % 3]).make(seed)
        found += not leakmap.hotspots(mains=mains[["geometry"]], failures=failures).hotspots.empty
    print(f"\nRandom failures gave a hotspot in {found} of {_RANDOM_RUNS} runs.")
    return found <= 0.05 * _RANDOM_RUNS


if __name__ == "__main__":
    parts = {"public": public, "made-up": made_up, "random": random}
    if not set(chosen := sys.argv[1:] or list(parts)) <= set(parts):
        raise SystemExit(__doc__)
    sys.exit([parts[name]() for name in chosen].count(False) > 0)
