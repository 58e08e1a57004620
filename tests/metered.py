"""Small tables of meter readings, and a simulation whose true ILIs are known."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

import leakmap


def table(text):
    """Rows are parted by semicolons."""
    return pd.read_csv(io.StringIO(text.replace("; ", "\n")), dtype="str")


def daily(meter="North", first="2025-01-01", last="2025-12-31", m3=100.0):
    return pd.DataFrame({"meter_id": meter, "date": pd.date_range(first, last), "volume_m3": m3})


def bills(accounts, first="2025-01", last="2025-12", m3_day=1.0, **columns):
    """One for each account and calendar month."""
    months = pd.period_range(first, last, freq="M")
    one = {"period_start": months.start_time, "period_end": months.end_time.normalize()}
    one = pd.DataFrame(one | {"volume_m3": m3_day * months.days_in_month})
    return pd.concat([one.assign(account=account, **columns) for account in accounts], ignore_index=True)


def billed(readings, **options):
    """The billed volumes of one DMA, and the result."""
    result = leakmap.balance(readings=table(readings) if isinstance(readings, str) else readings, **options)
    totals = result.totals.assign(read=result.totals["outcome"] == "read").groupby(["input", "read"])["amount"].sum()
    for source in totals.index.unique("input"):
        np.testing.assert_allclose(totals[source].get(False, 0), totals[source, True], atol=1e-6)
    return result.balance["billed_metered_m3"].tolist(), result


DMAS = pd.DataFrame(
    {
        "name": ["Top", "Below", "Apart"],
        "fed_by": [None, "Top", None],
        "read_every_days": [91, 30, 182],
        "ili": [3.0, 1.5, 6.0],
    }
)
_ACCOUNTS, _USE_M3_DAY, _SWING, _MAINS_KM, _PRESSURE_M = 60, 0.5, 0.3, 1.0, 50
_DAYS = pd.date_range("2023-07-01", "2026-06-30")


@dataclass(frozen=True)
class Simulated:
    inputs: dict
    """For `balance` or `score`."""
    truth: pd.DataFrame
    """Each `dma_id` with its `run`, `name` and `ili`. All have the same UARL, so the system's ILI is their mean."""


def simulate(runs, seed):
    """Towns of three DMAs. Every error is drawn once for all years, to match its default 95 % limit.

    Each bulk meter has its own. A town's survey and its customers' meters err alike in all its DMAs.
    """
    random = np.random.default_rng(seed)

    def error(limit_pct, size):
        return 1 + random.normal(0, limit_pct / 196, size)

    truth = DMAS.merge(pd.DataFrame({"run": range(runs)}), how="cross").sort_values("run", kind="stable")
    truth = truth.reset_index(drop=True)
    truth["dma_id"] = truth["name"] + " " + truth["run"].astype("str")
    size, day = len(truth), np.arange(len(_DAYS))
    season = 1 + _SWING * np.cos(2 * np.pi * (day - 20) / 365.25)
    shape = season * random.normal(1, 0.05, (size, len(day)))
    level = _USE_M3_DAY * random.lognormal(0, 0.4, (size, _ACCOUNTS))
    uarl_m3_day = (18 * _MAINS_KM + 0.8 * _ACCOUNTS) * _PRESSURE_M / 1000
    passed = shape * level.sum(axis=1)[:, None] + uarl_m3_day * truth["ili"].to_numpy()[:, None]
    passed[0::3] += passed[1::3]

    recorded = passed * error(3, (size, 1))
    for _ in range(4):
        start, length = random.integers(0, len(day), (size, 1)), random.integers(1, 30, (size, 1))
        recorded[(day >= start) & (day < start + length)] = np.nan
    bulk = pd.DataFrame(recorded, pd.Index(truth["dma_id"], name="meter_id"), pd.Index(_DAYS, name="date"))
    bulk = bulk.loc[:, "2024":"2025"].stack().dropna().rename("volume_m3").reset_index()
    meters = {"meter_id": truth["dma_id"], "from_dma": truth["fed_by"] + " " + truth["run"].astype("str")}

    used = np.pad(np.cumsum(shape, axis=1), ((0, 0), (1, 0))) * error(2, runs)[truth["run"], None]
    parts = []
    for every, dmas in truth.groupby("read_every_days").groups.items():
        grid = np.meshgrid(dmas, range(_ACCOUNTS), range(len(day) // every), indexing="ij")
        dma, account, turn = (each.ravel() for each in grid)
        start = random.integers(0, every, (size, _ACCOUNTS))[dma, account] + turn * every
        kept = (start + every < len(day)) & (random.random(len(start)) > 0.03)
        dma, account, start = dma[kept], account[kept], start[kept]
        columns = {
            "account": dma * _ACCOUNTS + account,
            "dma_id": truth["dma_id"].array[dma],
            "period_start": _DAYS[start],
            "period_end": _DAYS[start + every - 1],
            "volume_m3": level[dma, account] * (used[dma, start + every] - used[dma, start]),
        }
        parts.append(pd.DataFrame(columns))
    survey = {
        "dma_id": truth["dma_id"],
        "mains_km": _MAINS_KM * error(2, runs)[truth["run"]],
        "connections": _ACCOUNTS * error(2, runs)[truth["run"]],
        "pressure_m": _PRESSURE_M * error(10, runs)[truth["run"]],
        "apparent_losses_m3": 0,
    }
    inputs = {
        "readings": pd.concat(parts),
        "bulk": bulk,
        "meters": pd.DataFrame(meters | {"to_dma": truth["dma_id"]}),
        "balance": pd.DataFrame(survey),
    }
    return Simulated(inputs, truth[["dma_id", "run", "name", "ili"]])
