"""With lag, gaps and meter errors, the 95 % limits hold the true ILI about 95 times in 100."""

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
