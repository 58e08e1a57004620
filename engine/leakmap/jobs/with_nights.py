"""Night flow in a score: today's leakage and bursts beside each DMA's balance."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.records.balance import empty_balance, read_balance
from leakmap.inputs.records.night_results import NOTES, is_from_night_flow, read_series_and_bursts
from leakmap.inputs.table import Table
from leakmap.jobs.run import Run
from leakmap.losses.rows import Rows
from leakmap.options.wording import Setting
from leakmap.outputs.us_units import with_us_units

_COLUMNS = [*(each.name for each in q.TODAY), NOTES]


@dataclass(frozen=True)
class Logged:
    rows: pd.DataFrame = field(default_factory=lambda: empty_balance(0))
    """Night flow's balance."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    beside: Table | None = None
    """Its table, where that is not the score's balance."""


def read_logged(run: Run, tables: Mapping[str, Table], balance: pd.DataFrame | None) -> Logged:
    """`tables["balance"]` is night flow's own, where no other was given."""
    if table := tables.get("night_flow", tables.get("balance")):
        with table.noting():
            if table.name == "night_flow" and not is_from_night_flow(table):
                cause = "this is not a result of night flow."
                raise refusal(
                    table.label, cause, "Run night flow first, or give a water balance as {}.", Setting("balance")
                )
            beside = None if table is tables.get("balance") else table
            if (rows := read_balance(table) if beside else balance) is not None:
                return Logged(rows, read_series_and_bursts(run.data[table.name]), beside)
    return Logged()


def report_strays(logged: Logged, ids: DmaIds) -> None:
    if table := logged.beside:
        strays = logged.rows[_codes(logged.rows["dma_id"], ids) == NONE].drop_duplicates("dma_id")
        detail = "No DMA of the score has this id, so its night flow was left out."
        table.journal.find(Kind.unknown_dma, table.name, strays["place"], detail, dma_id=strays["dma_id"])


def with_today(dmas: pd.DataFrame, rows: pd.DataFrame, logged: Logged, ids: DmaIds, us: bool) -> pd.DataFrame:
    """`dmas` and `rows` are each DMA's latest result and inputs. The excess is over the score's own UARL."""
    theirs = logged.rows.assign(code=_codes(logged.rows["dma_id"], ids))
    theirs = theirs[theirs[_COLUMNS].notna().any(axis=1)].sort_values("period_end", kind="stable", na_position="first")
    theirs = theirs.drop_duplicates("code", keep="last").set_index("code").reindex(rows["code"]).set_axis(dmas.index)

    whole_day = dmas["uarl_m3"].astype(float) / Rows(rows).days / (rows[q.PRESSURISED.name].fillna(100) / 100)
    uarl = whole_day * theirs[q.PRESSURISED.name].fillna(100) / 100
    excess = (theirs[q.LEAKAGE_NOW.name] - uarl).clip(lower=0).fillna(theirs[q.EXCESS_NOW.name])
    today = theirs[_COLUMNS].assign(**{q.EXCESS_NOW.name: excess})
    return pd.concat([dmas, with_us_units(today) if us else today], axis=1)


def tables_of(logged: Logged, ids: DmaIds, us: bool) -> dict[str, pd.DataFrame]:
    """The nights and bursts of the score's DMAs, with the ids as the score spells them."""
    tables = {}
    for name, frame in logged.tables.items():
        code = _codes(frame["dma_id"], ids)
        ours = frame[code != NONE].reset_index(drop=True).assign(dma_id=ids.spell(code[code != NONE]))
        tables[name] = with_us_units(ours) if us else ours
    return tables


def _codes(names: pd.Series, ids: DmaIds) -> np.ndarray:
    return np.zeros(len(names), int) if len(ids) == 1 and names.isna().all() else ids.lookup(names)
