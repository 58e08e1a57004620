"""Choose what the report says, and fill in its template. The template escapes all text."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from leakmap.advice.action import CHECK
from leakmap.losses.remarks import BETWEEN_REASONS
from leakmap.losses.scored import KEYS
from leakmap.losses.system import SYSTEM, leading_system
from leakmap.losses.years import over_twelve_months
from leakmap.outputs.styles import BAND_FILLS
from leakmap.reports import charts, plan_charts
from leakmap.reports.first_steps import unplaced_pct
from leakmap.reports.night_charts import NightCharts
from leakmap.reports.saved import Saved, with_later_columns
from leakmap.reports.shown import period
from leakmap.reports.verdict import verdict_of
from leakmap.reports.views import Views
from leakmap.settings import BAND_EDGES

_EXAMPLES, _MOST_MAINS = 3, 15


def page(result: Saved, hotspots: Saved | None, title: str) -> Iterator[str]:
    """`hotspots` is the result to take them from, which may be `result` itself."""
    theirs = hotspots.tables if hotspots else {}
    tables = {name: theirs[name] for name in ("segments", "hotspots", "renewal") if name in theirs} | result.tables
    if result.job == "score":
        tables = with_later_columns(tables)
        latest, verdict = tables["dmas"], verdict_of(tables, result.defaults, result.shown)
        tables |= _over_twelve_months(tables)
    edges = BAND_EDGES[result.fact("setting.country_group", "high-income")]
    shown = result.shown
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.tests["known"] = pd.notna
    templates.filters.update(rows=_rows, file_name=_file_name, sentence=shown.sentence)
    templates.globals.update(
        shown=shown, charts=charts, period=period, fills=BAND_FILLS, edges=edges, is_measured=_is_measured
    )
    templates.globals.update(plan_charts=plan_charts)
    runs = [result] if hotspots is None or hotspots is result else [result, hotspots]
    return templates.get_template("page.html").generate(
        title=title,
        result=result,
        hotspots=hotspots,
        views=Views(tables, edges, shown),
        night_charts=NightCharts(tables, shown),
        runs=[{"saved": run, "findings": _by_kind(run.tables["findings"])} for run in runs],
        **(_scores(tables, latest) | {"verdict": verdict} if result.job == "score" else {}),
    )


def _rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return list(frame.to_dict("records"))


def _file_name(source: str) -> str:
    """A report is passed around, so it leaves out the folders of the inputs."""
    return re.sub(r"^[^|]*[/\\]", "", source)


def _over_twelve_months(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    dmas = over_twelve_months(tables["dmas"], tables.get("annual"))
    if (mains := tables.get("mains")) is None:
        return {"dmas": dmas}
    return {"dmas": dmas, "mains": mains.assign(ili_band=mains["dma_id"].map(dmas.set_index("dma_id")["ili_band"]))}


def _scores(tables: Mapping[str, pd.DataFrame], latest: pd.DataFrame) -> dict[str, Any]:
    dmas = pd.DataFrame(tables["dmas"].drop(columns="geometry"))
    work = tables["worklist"]
    league = dmas.assign(position=np.arange(len(dmas))).join(
        work.set_index("dma_id")[work.columns.difference(dmas.columns)], on="dma_id"
    )
    league = league.sort_values(["current", "ili"], ascending=False, kind="stable")
    system = next(iter(_rows(leading_system(tables["system"], tables.get("annual"), tables["periods"]))), None)
    history = dict(list(pd.concat([tables["periods"], tables["system"]]).groupby("dma_id")))
    trends = {row["dma_id"]: row for row in _rows(tables["trends"].sort_values("period_end"))}
    return {
        "league": league,
        "latest": _rows(latest),
        "work": work[work["ili"].notna() | (work["action"] != CHECK)],
        "system": system,
        "history": history,
        "trends": trends,
        "system_id": SYSTEM,
        "components": _of_period(tables["components"], system),
        "actions": {name: _rows(each) for name, each in tables["actions"].groupby("dma_id")},
        "reasons": dmas["why_no_result"][dmas["ili"].isna()]
        .astype("str")
        .str.split(BETWEEN_REASONS)
        .explode()
        .value_counts(),
        "unplaced": unplaced_pct(tables["totals"]),
        **_failures(tables),
    }


def _is_measured(row: Mapping[str, Any]) -> bool:
    """Whether the split into kinds of leakage is known, within a twentieth of the losses."""
    if pd.isna(row["lowest_ili_low"]):  # a result of the first release
        return pd.notna(row["component_basis"]) and "ILIs" in row["component_basis"]
    return bool(row["lowest_ili_high"] - row["lowest_ili_low"] <= 0.05 * row["ili"])


def _of_period(table: pd.DataFrame, row: Mapping[str, Any] | None) -> pd.DataFrame:
    if row is None:
        return table.iloc[:0]
    same = [table[key].isna() if pd.isna(row[key]) else table[key] == row[key] for key in KEYS]
    return table[np.logical_and.reduce(same)]


def _failures(tables: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    def of_mains(name: str, time: str, column: str) -> pd.Series:
        if (table := tables.get(name)) is None:
            return pd.Series(dtype=float)
        chosen = (table["dma_id"] == SYSTEM) & (table["asset_type"] == "mains") & table[time].notna()
        return table[chosen].set_index(time)[column]

    mains = tables.get("mains", pd.DataFrame({"failures": []}))
    repeated = mains[(mains["failures"] > 1).to_numpy(bool, na_value=False)]
    return {
        "by_month": of_mains("failure_months", "month", "failures"),
        "by_year": of_mains("failure_rates", "year", "failures_per_km_year"),
        "failure_years": tables["failure_rates"]["years"].max() if "failure_rates" in tables else None,
        "worst_mains": repeated.assign(fid=repeated.index + 1)
        .fillna({"dma_id": "in no DMA"})
        .nlargest(_MOST_MAINS, "failures"),
    }


def _by_kind(findings: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        _rows(found.head(1))[0] | {"count": len(found), "examples": _rows(found.head(_EXAMPLES))}
        for _, found in findings.groupby(["severity", "kind", "input"], sort=False)
    ]
