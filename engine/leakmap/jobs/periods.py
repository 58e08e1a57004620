"""One row per DMA and period: the balance table joined to the inventory."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds, natural_order
from leakmap.inputs.records.balance import empty_balance, split_outside
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.losses.remarks import NO_ILI, Remark
from leakmap.network.placing import Placed
from leakmap.network.pressure.static import with_static_pressures


def match_rows(balance: pd.DataFrame, table: Table, ids: DmaIds) -> pd.DataFrame:
    """The balance's rows with the `code` of their DMA. An id that no other input has becomes a DMA without a place."""
    known, balance = len(ids), split_outside(balance)[0]
    if balance["dma_id"].isna().all():
        if known != 1:
            raise refusal(table.label, f"no row has a dma_id. The DMAs are {listing(ids.names)}.")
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


def join_inventory(
    balance: pd.DataFrame | None,
    inventory: pd.DataFrame,
    found: Placed,
    journal: Journal,
    private_pipe_m: float | None,
    street_part_m: float | None,
) -> tuple[pd.DataFrame, list[Remark]]:
    """At least one row for every DMA, its latest last. A value in the table wins over the inventory's."""
    ids = found.districts.ids
    listed = np.empty(0, int) if balance is None else balance["code"].to_numpy()
    absent = np.setdiff1d(np.arange(len(ids)), listed)
    rows = pd.concat(
        [balance, empty_balance(len(absent)).assign(code=absent, dma_id=ids.spell(absent))], ignore_index=True
    )
    rows = rows.iloc[_order(rows, ids)].reset_index(drop=True)
    surveyed = with_static_pressures(inventory.reindex(rows["code"]).reset_index(drop=True), rows, found, journal)
    no_row = rows["place"].isna().to_numpy()
    said = [
        Remark.stop(no_row, NO_ILI, "no balance table was given")
        if balance is None
        else Remark.stop(no_row, NO_ILI, "the balance table has no row for this DMA", Kind.dma_without_row)
    ]

    stated = rows[[each.name for each in (*q.SYSTEM, q.TRUNK_MAINS)]].notna()
    for name in stated:
        rows[name] = rows[name].fillna(surveyed[name])
        if name != "pressure_m":
            said.append(
                Remark((stated[name] & surveyed[name].notna()).to_numpy(), f"{name} is the table's, not the layers'.")
            )
    rows["fed_by"] = rows["fed_by"].fillna(surveyed["fed_by"])
    rows["mapped"] = surveyed[["mains_km", "connections"]].notna().any(axis=1)
    rows["pressure_source"] = surveyed["pressure_source"].mask(stated["pressure_m"], "table").astype("str")
    rows["is_static"] = surveyed["is_static"]
    rows["critical_node"] = surveyed["critical_node"].where(rows["critical_pressure_m"].isna())
    rows["critical_pressure_m"] = rows["critical_pressure_m"].fillna(surveyed["critical_pressure_m"])
    said += _each_text(surveyed["pressure_note"].mask(stated["pressure_m"]))
    if private_pipe_m is not None and rows["private_pipe_km"].isna().any():
        each_m = max(private_pipe_m - (street_part_m or 0), 0)
        journal.assume(f"Each connection has {each_m:g} m of private pipe, where no other length is given.")
        rows["private_pipe_km"] = rows["private_pipe_km"].fillna(rows["connections"] * each_m / 1000)
    if street_part_m is not None:
        services = rows["private_pipe_km"].fillna(0) + rows["connections"] * street_part_m / 1000
        rows["service_pipe_km"] = rows["service_pipe_km"].fillna(services)

    # None found in a layer is far more often a gap in the layer than a fact.
    rows["layer_gap"] = (rows["connections"] == 0) & ~stated["connections"]
    for name in ("mains_km", "connections", "pressure_m"):
        why = surveyed[f"why_no_{name}"].fillna(f"{name} is not in the table, and no layer has this DMA")
        missing = rows[name].isna() | (rows["layer_gap"] & (name == "connections"))
        said += [Remark.stop(((why == each) & missing).to_numpy(bool), NO_ILI, each) for each in why[missing].unique()]
    return rows, said


def latest(periods: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Each DMA's latest period, indexed as `rows`. Where two rows claim it and differ, neither is shown."""
    period = ["code", "period_start", "period_end"]
    versions = rows.drop_duplicates([*period, *(each.name for each in q.BALANCE_NUMBERS)])
    last = versions.drop_duplicates("code", keep="last").index
    contested = versions.duplicated(period, keep=False)[last]
    chosen = periods.loc[last]
    if not contested.any():
        return chosen
    results = chosen.columns.drop(["dma_id", *period[1:], "notes", *(name for name in chosen if "failures" in name)])
    chosen[results] = chosen[results].mask(contested, axis=0)
    why = "two rows give different values for its latest period"
    chosen.loc[contested, ["notes", "why_no_result"]] = f"{NO_ILI}: {why}. See All periods.", why
    return chosen


def _order(rows: pd.DataFrame, ids: DmaIds) -> Ints:
    """Of two periods that end on the same day, the longer is the later."""
    rank = np.argsort(sorted(range(len(ids)), key=lambda code: natural_order(ids.names[code])))
    keys = rows.assign(rank=rank[rows["code"].to_numpy(int)])
    order = keys.sort_values(["rank", "period_end", "period_start"], ascending=[True, True, False], na_position="first")
    return np.asarray(order.index)


def _each_text(texts: pd.Series) -> list[Remark]:
    return [Remark((texts == text).to_numpy(bool), text) for text in texts.dropna().unique()]
