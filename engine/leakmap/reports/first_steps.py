"""The first three actions. Each is for other DMAs than the rest, so no two save the same water."""

from collections.abc import Mapping

import pandas as pd

from leakmap.advice.action import CHECK, FIND_BURST, WATCH
from leakmap.advice.facts import rounded
from leakmap.reports.basis import SPOIL, Basis, to_year
from leakmap.reports.shown import Shown

Step = tuple[str, str]
_MOST = 3
_MUCH_PCT = 10
_NEEDS = {
    "real_losses_m3": ("Give the volumes", "Enter what flowed in and what was billed, for twelve months if you can."),
    "pressure_m": ("Give the average pressure", "It can come from loggers, a model, or a reservoir's level."),
    "mains_km": ("Give the mains", "Add a layer of mains that covers them, or enter their length."),
    "connections": ("Give the connections", "Add a layer of connections that covers them, or enter their number."),
}


def first_steps(tables: Mapping[str, pd.DataFrame], basis: Basis | None, shown: Shown) -> list[Step]:
    """A running burst comes first. Data come before field work only where the total cannot be stated without them."""
    doubted = basis.doubted(SPOIL) if basis else []
    if "actions" in tables:
        bursts, work = _advised(tables, doubted, shown)
    else:
        bursts, work = [], _above_target(basis, doubted, shown) if basis else []
    data = [
        *(_corrections(basis, shown) if basis else []),
        *_missing(tables["periods"], shown),
        *_unplaced(tables["totals"]),
    ]
    sound = basis and pd.notna(basis.total["ili"]) and basis.stands(SPOIL)
    steps = bursts + (work + data if sound else data + work)
    return steps[:_MOST] or [("Keep watch", "No DMA is clearly above its target, or no action would pay.")]


def _advised(tables: Mapping[str, pd.DataFrame], doubted: list[str], shown: Shown) -> tuple[list[Step], list[Step]]:
    """The best of each DMA, in the work list's order: running bursts, and the others."""
    actions, work = tables["actions"], tables["worklist"]
    name, unscored = actions["action"], actions["dma_id"].isin(work["dma_id"][work["ili"].isna()])
    idle = (name == WATCH) | ((name == CHECK) & unscored) | (actions["dma_id"].isin(doubted) & (name != FIND_BURST))
    idle |= actions["dma_id"].isin(work["dma_id"][work["action"] == WATCH])  # its other actions do not pay
    bursts: list[Step] = []
    others: list[Step] = []
    for row in actions[~idle].drop_duplicates("dma_id").head(_MOST).to_dict("records"):
        why = shown.sentence(row["reason"])
        if row["value_year"] > 0:
            cost = f", and costs {rounded(row['cost_year'])} a year" if row["cost_year"] > 0 else ""
            why += f" It is worth about {rounded(row['value_year'])} a year{cost}."
        step = f"{shown.some([row['dma_id']])}: {row['action']}", why
        (bursts if row["action"] == FIND_BURST else others).append(step)
    return bursts, others


def _above_target(basis: Basis, doubted: list[str], shown: Shown) -> list[Step]:
    """An audit has no work list."""
    rows = basis.members.query("ili_low > target_ili and dma_id not in @doubted", local_dict={"doubted": doubted})
    rows = rows.assign(excess=rows["potential_savings_m3"] * to_year(rows))
    return [
        (
            f"{shown.some([row.dma_id])}: reduce leakage",
            f"Its ILI of {row.ili:.1f} is clearly above the target of {rounded(row.target_ili)}, "
            f"by about {shown.volume(row.excess)} a year.",
        )
        for row in rows.nlargest(_MOST, "excess").itertuples()
    ]


def _corrections(basis: Basis, shown: Shown) -> list[Step]:
    """A DMA is named for its first doubt alone, which tends to cause the others."""
    steps, named = [], set[str]()
    for kind, names in basis.doubts.items():
        if fresh := [name for name in names if name not in named]:
            steps.append((f"{shown.some(fresh)}: {CHECK}", kind.remedy.words))
            named.update(fresh)
    return steps


def _missing(periods: pd.DataFrame, shown: Shown) -> list[Step]:
    """What the DMAs without any ILI lack."""
    rows = periods[~periods["dma_id"].isin(periods["dma_id"][periods["ili"].notna()])]
    steps = []
    for column, (what, how) in _NEEDS.items():
        given = rows[column].notna() if column == "real_losses_m3" else (rows[column] > 0).fillna(False)
        if names := list(rows["dma_id"][~rows["dma_id"].isin(rows["dma_id"][given])].unique()):
            everyone = len(names) == periods["dma_id"].nunique() > 1
            steps.append((f"{what} of {f'all {len(names):,} DMAs' if everyone else shown.some(names)}", how))
    if len(rows) and not steps:
        steps.append((f"{shown.some(list(rows['dma_id'].unique()))}: {CHECK}", "The notes say why there is no ILI."))
    return steps


def _unplaced(totals: pd.DataFrame) -> list[Step]:
    shares = unplaced_pct(totals).filter(["mains", "connections"]).loc[lambda share: share >= _MUCH_PCT]
    which = " and ".join(f"{share:.0f} % of the {name}" for name, share in shares.items())
    return [("Extend the DMAs", f"{which} lie in none, and are left out.")] if which else []


def unplaced_pct(totals: pd.DataFrame) -> pd.Series:
    """By input, the share that lies in no DMA, where that is 1 % or more."""
    read, lost = (
        totals[totals["outcome"].str.startswith(outcome)].groupby("input")["amount"].sum()
        for outcome in ("read", "in no DMA")
    )
    return (100 * lost / read).loc[lambda share: share >= 1]
