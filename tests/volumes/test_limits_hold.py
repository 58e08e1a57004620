"""With lag, gaps and meter errors, the 95 % limits hold the true ILI about 95 times in 100."""

import pandas as pd
import pytest

import leakmap
from metered import simulate


@pytest.fixture(scope="module")
def simulated():
    return simulate(runs=400, seed=1)


@pytest.fixture(scope="module")
def years(simulated):
    """The balance of 2024 and 2025, with each row's `run`."""
    return leakmap.balance(**simulated.inputs).balance.merge(simulated.truth[["dma_id", "run"]])


def test_each_dmas_limits_hold_its_true_ili(simulated, years):
    periods = leakmap.audit(years.drop(columns="run")).periods
    rows = periods[periods["period_start"] == "2025-01-01"].merge(simulated.truth, on="dma_id", suffixes=("", "_true"))
    assert len(rows) == len(simulated.truth)
    held = rows["ili_true"].between(rows["ili_low"], rows["ili_high"]).groupby(rows["name"]).mean()
    assert held.between(0.90, 0.99).all(), held


def test_the_systems_limits_hold_its_true_ili(simulated, years):
    """Each run's town is made a year of one table, since a period is what makes a system."""
    rows = years[years["period_start"] == "2025-01-01"]
    names = {name: rows[name].str.replace(r" \d+$", "", regex=True) for name in ("dma_id", "fed_by")}
    towns = rows.assign(**names, year=1900 + rows["run"] % 200, batch=rows["run"] // 200)
    towns = towns.drop(columns=["run", "period_start", "period_end"])
    system = pd.concat(leakmap.audit(batch.drop(columns="batch")).system for _, batch in towns.groupby("batch"))
    true = simulated.truth.groupby("run")["ili"].mean().to_numpy()  # its DMAs have one size
    assert set(system["dmas"]) == {3}
    held = ((system["ili_low"] < true) & (true < system["ili_high"])).mean()
    assert 0.90 <= held <= 0.99
