"""Seeded DMAs whose leakage is known. `python tests/logged_dmas.py 200` prints how each kind is judged."""

import sys

import numpy as np
import pandas as pd

import leakmap

USE_BY_HOUR = (
    np.array(
        [25, 13, 8, 8, 16, 50, 100, 165, 175, 150, 135, 125, 125, 120, 112, 110, 122, 145, 165, 160, 135, 110, 80, 46]
    )
    / 100
)
SOUND = (
    "ordinary",
    "tanks",
    "slow tanks",
    "flats",
    "irrigation",
    "timed irrigation",
    "holidays",
    "rota",
    "night supply",
)
LEAKY = ("leaky", "leaky rota", "leaky flats", "burst", "burst in tanks", "mended", "creeping", "burst in irrigation")
ROTAS_H = ((24, 24), (48, 24), (24, 48), (72, 96), (36, 36), (144, 24))


def logged_dma(kind, seed, days=365):
    """Its hourly inflow, its row of the zones table, and its truth."""
    rng = np.random.default_rng([seed, (SOUND + LEAKY).index(kind)])
    connections = int(np.exp(rng.uniform(np.log(300), np.log(10_000))))
    mains_km, pressure_m = connections / rng.uniform(40, 120), rng.uniform(30, 65)
    uarl = (18 * mains_km + 0.8 * connections) * pressure_m / 24_000
    hour, day = np.tile(np.arange(24), days), np.repeat(np.arange(days), 24)
    summer = np.cos(2 * np.pi * (day - rng.choice([15, 197]) + rng.uniform(-20, 20)) / 365)

    homes = connections * (rng.uniform(3, 12) if "flats" in kind else 1)
    mean = homes * rng.uniform(330, 650) / 24_000
    shape = USE_BY_HOUR[hour]
    if kind == "slow tanks":  # they refill for hours after they were drawn on
        kernel = np.exp(-np.arange(24) / rng.uniform(4, 12))
        shape = np.fft.irfft(np.fft.rfft(USE_BY_HOUR) * np.fft.rfft(kernel / kernel.sum()))[hour]
    elif "tanks" in kind:
        shape = 1 + (shape - 1) * rng.uniform(0.05, 0.3)
    season = rng.uniform(0.4, 0.7) if kind == "holidays" else rng.uniform(0, 0.15)
    noise = rng.choice([0.005, 0.02, 0.05])
    use = mean * shape * (1 + season * summer) * (1 + noise * rng.normal(size=days))[day]
    use *= (1 + 0.08 * (day % 7 >= 5)) * (1 + noise * rng.normal(size=len(day)))
    if "irrigation" in kind:
        watered = (summer > 0.3) if kind == "timed irrigation" else summer.clip(0)
        use += watered * ((hour >= rng.integers(22, 25)) | (hour < 5)) * connections * rng.uniform(2, 15) / 1000

    leak = np.full(len(day), uarl * (rng.uniform(5, 20) if "leaky" in kind else rng.uniform(1, 1.6)))
    event, size = rng.integers(days // 8, days - 8), uarl * rng.uniform(2, 8)
    leak += size * {"burst": day >= event, "mended": day < event, "creeping": day / 365}.get(kind.split()[0], 0)
    leak *= 1 - rng.uniform(0, 0.2) * (shape - shape.min()) / USE_BY_HOUR.max()  # use lowers the pressure

    supplied = np.ones(len(day), bool)
    if "rota" in kind:
        on, off = ROTAS_H[rng.integers(len(ROTAS_H))]
        supplied = (np.arange(len(day)) + rng.choice([0, 6, 18])) % (on + off) < on
    elif kind == "night supply":
        since = (hour - rng.integers(18, 24)) % 24
        supplied = since < rng.integers(8, 15)
        use = use.mean() * np.exp(-since / rng.uniform(4, 40)) * (1 + noise * rng.normal(size=len(day))) * 2
    stated = 100 * supplied.mean() if rng.random() < 0.5 else np.nan
    zone = {"connections": connections, "mains_km": mains_km, "pressure_m": pressure_m, "pressurised_pct": stated}
    truth = {
        "true_m3": (leak * supplied).sum(),
        "uarl_m3": uarl * supplied.sum(),
        "used_m3": (use * supplied).sum(),
        "event": pd.Timestamp("2025-01-01") + pd.Timedelta(days=int(event)),
        "size_m3_h": size,
    }
    return (use + leak) * supplied, zone, truth


def judged(kind, seeds, days=365, billed=False):
    """Night flow's balance beside the truth, with the ILI, its limits, and whether a leak or a burst is claimed."""
    flows, zones, truths = zip(*(logged_dma(kind, seed, days) for seed in seeds), strict=True)
    names, times = [f"Z{seed}" for seed in seeds], pd.date_range("2025-01-01", periods=24 * days, freq="h", name="time")
    truth, zones = pd.DataFrame(truths), pd.DataFrame(zones).assign(dma_id=names)
    if billed:  # meters miss 3 %
        zones = zones.assign(billed_metered_m3=0.97 * truth.used_m3, period_start=times[0], period_end=times[-24])
    flows = pd.DataFrame(np.transpose(flows), times, [f"{name} (m3/h)" for name in names])
    rows = leakmap.night_flow(flows=flows, zones=zones).balance.join(truth)
    ili, true_ili = rows.real_losses_m3 / rows.uarl_m3, rows.true_m3 / rows.uarl_m3
    margin = abs(ili) * rows.real_losses_margin_pct / 100
    return rows.assign(
        no_result=ili.isna(),
        leak_claimed=ili - margin > 2,
        truth_in_limits=(abs(ili - true_ili) <= margin) & ili.notna(),
        burst_claimed=rows.running_burst_m3_h.notna(),
        repair_claimed=rows.mended_burst_on.notna(),
        on_the_day=(abs(rows.running_burst_since.fillna(rows.mended_burst_on) - rows.event) <= pd.Timedelta(days=3)),
        rise_claimed=rows.rate_of_rise_m3_day_year > rows.uarl_m3 / days / 2,
    )


if __name__ == "__main__":
    for days, billed in ((365, False), (365, True), (120, False), (21, False)):
        shares = {
            kind: judged(kind, range(1000, 1000 + int(sys.argv[1])), days, billed).loc[:, "no_result":].mean()
            for kind in SOUND + LEAKY
        }
        table = (100 * pd.DataFrame(shares).T).round().astype(int).to_string()
        sys.stdout.write(f"% of DMAs, {days} days{', with billing' * billed}\n{table}\n")
