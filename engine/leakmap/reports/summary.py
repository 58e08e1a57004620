"""What the sheet that a workbook opens on says: the verdict, and a row for each DMA."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from leakmap.losses.years import latest_rows, over_twelve_months
from leakmap.outputs.summary_sheet import Summary
from leakmap.reports.basis import SPOIL, basis_of, to_year
from leakmap.reports.shown import Shown, period
from leakmap.reports.verdict import verdict_of

_DECIMALS = {"ili": 1, "ili_low": 1, "ili_high": 1, "nrw_supplied_pct": 0, "mains_km": 1, "connections": 0}
_YEARLY = {"real_losses_m3": "Real losses ({}/year)", "real_losses_value": "Their value a year"}


def summary_sheet(tables: Mapping[str, pd.DataFrame], defaults: Mapping[str, Any], title: str, shown: Shown) -> Summary:
    verdict = verdict_of(tables, defaults, shown)
    paragraphs = [(question, " ".join(sentences)) for question, sentences in verdict.answers.items()]
    paragraphs += [
        ("What to do first" * (number == 1), f"{number}. {what}. {why}")
        for number, (what, why) in enumerate(verdict.steps, 1)
    ]
    note = (
        "Each DMA's latest twelve months, or else its latest period, as for a year. The other sheets have every digit."
    )
    return Summary(title, verdict.headline, [*paragraphs, ("The DMAs", note)], *_dmas(tables, shown))


def _dmas(tables: Mapping[str, pd.DataFrame], shown: Shown) -> tuple[pd.DataFrame, dict[str, int]]:
    rows = _in_order(tables)
    columns = {"DMA": rows["dma_id"].map(shown.named).astype("str")}
    decimals = {}
    for name, label in _YEARLY.items():
        label = label.format(shown.unit(name))
        columns[label], decimals[label] = shown.convert(rows[name] * to_year(rows), name), 0
    decimals[_YEARLY["real_losses_m3"].format(shown.unit("real_losses_m3"))] = 2 * shown.us
    for name, digits in _DECIMALS.items():
        values = rows[name].astype(float).clip(0 if name in ("ili_low", "ili_high") else None)
        columns[shown.label(name)], decimals[shown.label(name)] = shown.convert(values, name), digits
    columns["Band"] = rows["ili_band"] + rows["band_certain"].map({True: "", False: "?"}).astype("str")
    doubts = basis.doubts if (basis := basis_of(tables)) else {}
    causes = {name: SPOIL[kind] for kind, names in reversed(doubts.items()) for name in names}
    columns["In doubt, because"] = rows["dma_id"].map(causes).astype("str")
    dates = rows[["period_start", "period_end"]].to_dict("records")
    columns["Period"] = pd.Series(map(period, dates), rows.index, "str").where(rows["real_losses_m3"].notna())
    if "action" in rows:
        columns["First action"], columns["Why"] = rows["action"].str.capitalize(), rows["reason"].map(shown.sentence)
    else:
        columns["Why there is no ILI"] = rows["why_no_result"]
    table = pd.DataFrame(columns).round(decimals)
    return table.loc[:, table.notna().any() | (table.columns == "DMA")], decimals


def _in_order(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """That of the work list, or in an audit the highest ILI first."""
    if "dmas" in tables:
        rows = over_twelve_months(pd.DataFrame(tables["dmas"]), tables.get("annual"))
        return tables["worklist"][["dma_id", "action", "reason"]].merge(rows, on="dma_id")
    periods = tables["periods"].reset_index(drop=True)
    latest = periods[latest_rows(periods[["period_start", "period_end"]].assign(code=periods["dma_id"]))]
    return over_twelve_months(latest, tables.get("annual")).sort_values("ili", ascending=False, kind="stable")
