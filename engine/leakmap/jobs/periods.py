"""One row per DMA and period: the balance table joined to the inventory, and scored."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints
from leakmap.errors import InputError, listing
from leakmap.findings import Kind
from leakmap.inputs.balance import empty_balance
from leakmap.inputs.ids import DmaIds, natural_order
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.losses.assess import assess
from leakmap.losses.remarks import Remark, notes

_HEAD = [
    "dma_id",
    "period_start",
    "period_end",
    "mains_km",
    "connections",
    "private_pipe_km",
    "pressure_m",
    "pressure_source",
]


def match_rows(balance: pd.DataFrame, table: Table, ids: DmaIds) -> pd.DataFrame:
    """The balance's rows with the `code` of their DMA. An id that no other input has becomes a DMA without a place."""
    known = len(ids)
    if balance["dma_id"].isna().all():
        if known != 1:
            table.require(q.DMA_ID)
            raise InputError(f"{table.label}: no row has a dma_id. The DMAs are {listing(ids.names)}.")
        balance = balance.assign(dma_id=ids.names[0])
    has_values = balance[[each.name for each in q.BALANCE_NUMBERS]].notna().any(axis=1)
    nameless = balance["dma_id"].isna()
    table.journal.find(
        Kind.missing_id, table.name, balance["place"][nameless & has_values], "The row has no DMA id, and was left out."
    )
    remark = ~has_values & (ids.lookup(balance["dma_id"]) == NONE) & bool(known)
    table.journal.find(
        Kind.skipped_row,
        table.name,
        balance["place"][remark],
        "The row has no numbers and no known DMA, and was left out.",
    )

    rows = balance[~(nameless | remark)].reset_index(drop=True)
    code = ids.match(rows["dma_id"], table)
    strays = (code >= known) & bool(known)
    detail = "No polygon, main or connection has this DMA id."
    table.journal.find(Kind.row_without_dma, table.name, rows["place"][strays], detail, dma_id=rows["dma_id"][strays])
    outcomes = {"matched to a DMA": (~strays).sum(), "with no DMA (see findings)": len(balance) - (~strays).sum()}
    table.journal.total(table.name, "rows", len(balance), outcomes)
    return rows.assign(code=code, dma_id=ids.spell(code))


def score_periods(
    balance: pd.DataFrame | None,
    inventory: pd.DataFrame,
    ids: DmaIds,
    journal: Journal,
    private_pipe_m: float | None,
    country_group: str,
) -> pd.DataFrame:
    """At least one row for every DMA, its latest last. A value in the table wins over the inventory's."""
    listed = np.empty(0, int) if balance is None else balance["code"].to_numpy()
    absent = np.setdiff1d(np.arange(len(ids)), listed)
    rows = pd.concat(
        [balance, empty_balance(len(absent)).assign(code=absent, dma_id=ids.spell(absent))], ignore_index=True
    )
    rows = rows.iloc[_order(rows, ids)].reset_index(drop=True)
    surveyed = inventory.reindex(rows["code"]).reset_index(drop=True)
    no_row = rows["place"].isna().to_numpy()
    said = [
        Remark(no_row, "No ILI: no balance table was given.")
        if balance is None
        else Remark(no_row, "No ILI: the balance table has no row for this DMA.", Kind.dma_without_row)
    ]

    stated = rows[[each.name for each in q.SYSTEM]].notna()
    for name in stated:
        rows[name] = rows[name].fillna(surveyed[name])
        if name != "pressure_m":
            said.append(
                Remark((stated[name] & surveyed[name].notna()).to_numpy(), f"{name} is the table's, not the layers'.")
            )
    rows["pressure_source"] = surveyed["pressure_source"].mask(stated["pressure_m"], "table").astype("str")
    said += _each_text(surveyed["pressure_note"].mask(stated["pressure_m"]))
    if private_pipe_m is not None and rows["private_pipe_km"].isna().any():
        journal.assume(f"Each connection has {private_pipe_m:g} m of private pipe, where no other length is given.")
        rows["private_pipe_km"] = rows["private_pipe_km"].fillna(rows["connections"] * private_pipe_m / 1000)

    # None found in a layer is far more often a gap in the layer than a fact.
    usable = rows.copy()
    for name in ("mains_km", "connections", "pressure_m"):
        usable[name] = rows[name].mask((rows[name] == 0) & ~stated[name])
        reasons = surveyed[f"why_no_{name}"].fillna(f"{name} is not in the table, and no layer has this DMA")
        said += _each_text(("No ILI: " + reasons.astype("str") + ".").where(usable[name].isna()))
    assessment = assess(usable, country_group)
    for sentence in assessment.assumptions:
        journal.assume(sentence)
    said += assessment.remarks
    _record(said, rows, journal)

    head = rows[[*_HEAD, "code"]].assign(
        private_pipe_km=rows["private_pipe_km"].fillna(0), connections=rows["connections"].round().astype("Int64")
    )
    return pd.concat([head, assessment.results], axis=1).assign(notes=notes(said, len(rows)))


def _order(rows: pd.DataFrame, ids: DmaIds) -> Ints:
    """Of two periods that end on the same day, the longer is the later."""
    rank = np.argsort(sorted(range(len(ids)), key=lambda code: natural_order(ids.names[code])))
    keys = rows.assign(rank=rank[rows["code"].to_numpy(int)])
    order = keys.sort_values(["rank", "period_end", "period_start"], ascending=[True, True, False], na_position="first")
    return np.asarray(order.index)


def _each_text(texts: pd.Series) -> list[Remark]:
    return [Remark((texts == text).to_numpy(bool), text) for text in texts.dropna().unique()]


def _record(remarks: list[Remark], rows: pd.DataFrame, journal: Journal) -> None:
    for remark in remarks:
        if remark.kind and remark.rows.any():
            hit = rows[remark.rows]
            places = hit["place"].fillna("DMA " + hit["dma_id"])
            source = np.where(hit["place"].isna() & (remark.kind != Kind.dma_without_row), "dmas", "balance")
            journal.find(remark.kind, source, places, remark.text, hit["dma_id"], hit["dma_id"])
