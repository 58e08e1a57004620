"""The one period and set of DMAs that every headline figure is for, and which of them are in doubt."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from leakmap.advice.action import Range
from leakmap.advice.facts import YEAR_DAYS
from leakmap.findings import Kind
from leakmap.losses.figures import UNSTATED_APPARENT_SHARE
from leakmap.losses.rows import NEARLY_DAYS
from leakmap.losses.scored import PERIOD
from leakmap.losses.system import SYSTEM, leading_system
from leakmap.losses.years import LEAST_DAYS

SPOIL_VOLUMES = {
    Kind.missing_exports: "water that is passed on to other DMAs counts as lost",
    Kind.implausible_volume: "the volumes are implausible",
    Kind.losses_disagree: "the volumes disagree with each other",
    Kind.consumption_above_input: "more water is used than enters",
}
SPOIL = SPOIL_VOLUMES | {
    Kind.implausible_pressure: "the pressure is implausible",
    Kind.implausible_density: "the number of connections is implausible for the length of mains",
    Kind.implausible_private_pipe: "the length of private pipe is implausible",
}
"""With the doubts that spoil the ILI alone."""
_TOLERATED = 0.1
"""The share of the losses that may be in doubt, and the total still be stated."""
_SUMMED = ["real_losses_m3", "apparent_losses_m3", "nrw_m3", "real_losses_value", "nrw_value", "billed_metered_m3"]


@dataclass(frozen=True)
class Basis:
    total: Mapping[str, Any]
    """The system's row. Where no DMA has an ILI, the sum of their balances."""
    members: pd.DataFrame
    """The DMAs' rows for the same time."""
    periods: pd.DataFrame
    """The rows of `periods` that those were made of."""
    doubts: dict[Kind, list[str]]
    others: pd.Series
    """The real losses of the same number of DMAs in each other period, as for a year."""

    @property
    def is_year(self) -> bool:
        return bool(days_of(pd.DataFrame([self.total]))[0] >= LEAST_DAYS)

    @property
    def to_year(self) -> float:
        """What the total's volumes are multiplied by. A year may lack a month in some DMAs only."""
        rows = self.members if len(self.members) else pd.DataFrame([self.total])
        return float(np.average(to_year(rows), weights=rows["real_losses_m3"].abs() + 1e-9))

    def yearly(self, column: str) -> float:
        return float(self.total[column] * self.to_year)

    @property
    def losses(self) -> Range:
        """Real losses in a year. The lower limit also allows for apparent losses that were not given."""
        t = self.total
        margin = abs(t["real_losses_m3"]) * t["real_losses_margin_pct"] / 100
        if pd.notna(t["ili"]):
            below, above = t["ili"] - t["ili_low"], t["ili_high"] - t["ili"]
            unstated = math.sqrt(max(below**2 - above**2, 0)) * t["uarl_m3"]
        else:
            unstated = (
                UNSTATED_APPARENT_SHARE * self.members.query("apparent_losses_m3 == 0")["billed_metered_m3"].sum()
            )
        real = t["real_losses_m3"]
        return Range(real - math.hypot(margin, unstated), real, real + margin).above(0).times(self.to_year)

    def doubted(self, kinds: Mapping[Kind, str]) -> list[str]:
        return list(dict.fromkeys(name for kind in kinds for name in self.doubts.get(kind, [])))

    def stands(self, kinds: Mapping[Kind, str]) -> bool:
        """Whether the total can be stated, for all the doubts of these kinds."""
        size = self.members["real_losses_m3"].abs()
        in_doubt = size[self.members["dma_id"].isin(self.doubted(kinds))].sum()
        return bool(self.total["real_losses_m3"] >= 0 and in_doubt <= _TOLERATED * size.sum())


def days_of(rows: pd.DataFrame) -> pd.Series:
    """The days that each row's volumes are of."""
    start, end = (pd.to_datetime(rows[name]) for name in PERIOD)
    days = ((end - start).dt.days + 1).fillna(YEAR_DAYS)
    return rows["days"].astype(float).fillna(days) if "days" in rows else days


def to_year(rows: pd.DataFrame) -> pd.Series:
    """A leap year is a year as it stands."""
    return YEAR_DAYS / days_of(rows).replace(YEAR_DAYS + 1, YEAR_DAYS)


def basis_of(tables: Mapping[str, pd.DataFrame]) -> Basis | None:
    """None if no DMA has a volume of losses."""
    periods, annual, system = tables["periods"], tables.get("annual"), tables["system"]
    if len(leading := leading_system(system, annual, periods)):
        total = leading.to_dict("records")[0]
        scored = periods[periods["ili"].notna()]
        years = scored.iloc[:0] if annual is None else annual[annual["dma_id"] != SYSTEM]
        members = pd.concat([_like(years, total), _like(scored, total)]).drop_duplicates("dma_id")
    elif len(system := _sums(periods)):
        total = system.sort_values(["dmas", "period_end"], na_position="first").to_dict("records")[-1]
        members = _like(_balanced(periods), total, exactly=True)
    else:
        return None
    within = ~((periods["period_end"] < total["period_start"]) | (periods["period_start"] > total["period_end"]))
    if len(members) < total["dmas"]:  # one with newer rows is in the system's year, but `annual` has its own latest
        rest = periods[within & periods["ili"].notna() & ~periods["dma_id"].isin(members["dma_id"])]
        members = pd.concat([members, _years_in(rest, total)])
    members = members.reset_index(drop=True)
    own = periods[within & periods["dma_id"].isin(members["dma_id"])]
    others = system[(system["dmas"] == total["dmas"]) & (system["period_end"] < total["period_start"])]
    return Basis(
        total, members, own, _doubts(members, own, tables["findings"]), others["real_losses_m3"] * to_year(others)
    )


def _like(rows: pd.DataFrame, total: Mapping[str, Any], exactly: bool = False) -> pd.DataFrame:
    """Those with the total's dates, give or take what the system allows."""
    if pd.isna(total["period_end"]):
        return rows[rows["period_end"].isna()]
    slack = 0 if exactly else min(NEARLY_DAYS, ((total["period_end"] - total["period_start"]).days + 1) / 7)
    return rows[np.logical_and.reduce([(rows[name] - total[name]).dt.days.abs() <= slack for name in PERIOD])]


def _balanced(periods: pd.DataFrame) -> pd.DataFrame:
    dated_alike = periods["period_start"].isna() == periods["period_end"].isna()
    rows = periods[periods["real_losses_m3"].notna() & dated_alike & (days_of(periods) > 0)]
    return rows.drop_duplicates(["dma_id", *PERIOD], keep=False)


def _sums(periods: pd.DataFrame) -> pd.DataFrame:
    """By period. The DMAs' limits are added up, as if all erred the same way, which is the widest that they can be."""
    rows = _balanced(periods)
    rows = rows[[*PERIOD, *_SUMMED]].assign(
        dmas=1,
        margin=rows["real_losses_m3"].abs() * rows["real_losses_margin_pct"] / 100,
        supplied=rows["system_input_m3"] - rows["exported_m3"],
    )
    sums = rows.groupby(PERIOD, dropna=False).sum(skipna=False).reset_index()
    return sums.assign(
        real_losses_margin_pct=100 * sums["margin"] / sums["real_losses_m3"].abs(),
        nrw_supplied_pct=100 * sums["nrw_m3"] / sums["supplied"].where(sums["supplied"] > 0),
        ili=math.nan,
    )


def _years_in(rows: pd.DataFrame, total: Mapping[str, Any]) -> pd.DataFrame:
    """The volumes of each DMA whose rows fill the total's year. A row counts by its share of days."""
    rows = rows[rows["period_end"].notna()]
    inside = rows[PERIOD].apply(lambda dates: dates.clip(total["period_start"], total["period_end"]))
    days = days_of(inside)
    parts = rows[_SUMMED].mul(days / days_of(rows), axis=0).assign(days=days, dma_id=rows["dma_id"])
    sums = parts.groupby("dma_id", as_index=False).sum(skipna=False)
    return sums[sums["days"].between(LEAST_DAYS, YEAR_DAYS + NEARLY_DAYS)]


def _doubts(members: pd.DataFrame, periods: pd.DataFrame, findings: pd.DataFrame) -> dict[Kind, list[str]]:
    """A finding has no dates, but its row's notes repeat it. One month's negative losses may be the billing cycle."""
    doubts = {}
    for kind in SPOIL:
        if kind is Kind.consumption_above_input:
            names = members["dma_id"][members["real_losses_m3"] < 0]
        else:
            found = findings[findings["kind"] == kind.name][["dma_id", "detail"]].drop_duplicates()
            pairs = found.merge(periods[["dma_id", "notes"]].dropna().drop_duplicates(), on="dma_id")
            names = pd.Series([row.dma_id for row in pairs.itertuples() if row.detail in row.notes], dtype="str")
        if len(names):
            doubts[kind] = list(names.unique())
    return doubts
