"""Failure rates by asset, year and calendar month, and the water that the logged failures lost."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import DAY, Floats, Ints, Mask, first_by, sum_by
from leakmap.inputs.records import asset_kinds
from leakmap.inputs.records.failure_log import FailureLog
from leakmap.losses.indicators import flag
from leakmap.losses.rows import DAYS_WITHOUT_DATES
from leakmap.losses.system import SYSTEM
from leakmap.units import YEAR_DAYS

Columns = dict[str, Any]

_MAINS = (asset_kinds.MAIN, asset_kinds.TRUNK, asset_kinds.DISTRIBUTION)
_GROUPS = {
    "all": (*_MAINS, asset_kinds.SERVICE, asset_kinds.PRIVATE, asset_kinds.FITTING),
    "mains": _MAINS,
    "trunk_mains": (asset_kinds.TRUNK,),
    "distribution_pipes": (asset_kinds.MAIN, asset_kinds.DISTRIBUTION),
    "service_lines": (asset_kinds.SERVICE, asset_kinds.PRIVATE),
    "fittings": (asset_kinds.FITTING,),
}
_PART = np.array([0, 0, 0, 1, 2, 0])
"""The part of the network that each asset's losses belong to. Fittings go with the mains."""
_COVERED = 0.9
"""A balance period takes its failures from the log only if the log's period covers this much of it."""


@dataclass(frozen=True)
class Counted:
    """The failures that count, each with its DMA."""

    log: FailureLog
    row: Ints
    code: Ints
    asset: Ints
    dmas: int
    """Codes from here up are DMAs that no failure could be placed in: nothing is known of theirs."""

    def count(self, group: str) -> pd.Series:
        return pd.Series(np.bincount(self.code[np.isin(self.asset, _GROUPS[group])], minlength=self.dmas))

    def in_periods(self, periods: pd.DataFrame) -> tuple[Floats, Floats]:
        """For each row of the balance: its number of failures, and their losses by part and kind of leakage."""
        log = self.log
        unreported = np.zeros(len(self.row), bool) if log.unreported is None else log.unreported[self.row]
        component = 3 * _PART[self.asset] + 1 + unreported
        volume = pd.Series(log.volume_m3[self.row])
        volume = volume.fillna(volume.groupby(component).transform("mean")).to_numpy()
        member = component[:, None] == np.arange(9)
        amounts = np.column_stack(
            [np.ones(len(volume)), member * np.nan_to_num(volume)[:, None], member & np.isnan(volume)[:, None]]
        )
        sums = np.where(periods[["code"]] < self.dmas, self._sums(periods, amounts), np.nan)

        # Only what the log speaks of at all is known to be zero where it has no entry.
        losses = np.where((sums[:, 10:] == 0) & member[~np.isnan(volume)].any(axis=0), sums[:, 1:10], np.nan)
        return sums[:, 0], losses.reshape(-1, 3, 3)

    def _sums(self, periods: pd.DataFrame, amounts: Floats) -> Floats:
        """The amounts of each row's DMA and period. A row without dates gets those of a mean year."""
        log, code = self.log, periods["code"].to_numpy(int)
        if log.start is None or log.end is None:
            return np.full((len(periods), amounts.shape[1]), np.nan)
        day = log.day[self.row]
        start, end = (periods[name].to_numpy("datetime64[D]") for name in ("period_start", "period_end"))
        undated, length = np.isnat(start) & np.isnat(end), int((log.end - log.start).astype(int)) + 1

        def key(codes: Ints, offset: Ints) -> Ints:
            return codes * (length + 2) + offset

        keys = key(self.code, np.where(np.isnat(day), length, (day - log.start).astype(int)))
        order = np.argsort(keys)
        before = np.vstack([np.zeros(amounts.shape[1]), np.cumsum(amounts[order], axis=0)])
        first = np.where(undated, 0, (start - log.start).astype(int).clip(0, length))
        stop = np.where(undated, length + 1, ((end - log.start).astype(int) + 1).clip(0, length))
        sums = (
            before[np.searchsorted(keys[order], key(code, stop))]
            - before[np.searchsorted(keys[order], key(code, first))]
        )
        dated = ~np.isnat(start) & ~np.isnat(end) & (not len(day) or not np.isnat(day).all())
        covered = (
            dated
            & (stop - first >= _COVERED * ((end - start).astype(int) + 1))
            & (stop - first >= _COVERED * log.resolution_days)
        )
        return np.asarray(sums * np.where(undated, DAYS_WITHOUT_DATES / length, np.where(covered, 1, np.nan))[:, None])


def rate_tables(counted: Counted, periods: pd.DataFrame, limits: Mapping[str, float]) -> dict[str, pd.DataFrame]:
    """`failure_rates` has a row for each DMA, asset and year, and one with no year for the whole period."""
    log, periods = counted.log, periods[periods["code"] < counted.dmas]
    if log.start is None or log.end is None or periods.empty:
        return {}
    days = pd.DatetimeIndex(np.arange(log.start, log.end + DAY, DAY))
    when = pd.DatetimeIndex(log.day[counted.row])
    dmas = periods.drop_duplicates("code")
    dma, year, month = pd.Index(dmas["code"]).get_indexer(counted.code), when.year.to_numpy(), when.month.to_numpy()
    observed = (days.year.value_counts() / YEAR_DAYS).sort_index()
    exposure = {each: _sizes(periods, each) * years for each, years in observed.items()}
    whole = np.sum(list(exposure.values()), axis=0)
    dated, rates, months = when.notna().any() or not len(when), [], []

    def rows(chosen: Mask, amounts: Floats, asset: str, years: float) -> Columns:
        return _rates(sum_by(dma, chosen, len(dmas)).astype(int), amounts, asset, years)

    for asset in _groups_worth_showing(counted, periods, limits):
        ours = np.isin(counted.asset, _GROUPS[asset])
        rates.append(rows(ours, whole, asset, log.years) | {"year": np.nan})
        if dated:
            rates += [rows(ours & (year == y), exposure[y], asset, observed[y]) | {"year": y} for y in exposure]
        if dated and log.resolution_days <= 31:
            total = rows(ours & when.notna(), whole, asset, log.years)["failures"]
            for each, share in days.month.value_counts(normalize=True).sort_index().items():
                part = rows(ours & (month == each), whole * share, asset, log.years * share)
                months.append(
                    part | {"month": each, "share_pct": 100 * part["failures"] / np.where(total > 0, total, np.nan)}
                )

    names = pd.array([*dmas["dma_id"], SYSTEM], dtype="str")

    def table(parts: list[Columns], time: str) -> pd.DataFrame:
        """By DMA, and within each in the order of the parts."""
        order = dict.fromkeys(["asset_type", time, *parts[0]])
        columns = {
            name: np.column_stack([np.broadcast_to(part[name], len(names)) for part in parts]).ravel() for name in order
        }
        return pd.DataFrame({"dma_id": names.repeat(len(parts)), **columns}).astype({time: "Int64"})

    by_year = table(rates, "year")
    limit = by_year["asset_type"].map(dict(limits)).to_numpy(float, na_value=np.nan)
    rate = by_year["failures_per_km_year"].to_numpy()
    by_year = by_year.assign(limit_per_km_year=limit, over_limit=flag(rate > limit, np.isfinite(rate + limit)))
    return {"failure_rates": by_year} | ({"failure_months": table(months, "month")} if months else {})


def _groups_worth_showing(counted: Counted, periods: pd.DataFrame, limits: Mapping[str, float]) -> list[str]:
    """A log of mains alone says nothing of service lines: a rate of zero for them would mislead."""
    shown = {"mains", *limits} | {
        group for group in ("service_lines", "fittings") if np.isin(counted.asset, _GROUPS[group]).any()
    }
    if shown - {"mains"}:
        shown.add("all")
    if (
        np.isin(counted.asset, (asset_kinds.TRUNK, asset_kinds.DISTRIBUTION)).any()
        or (periods[q.TRUNK_MAINS.name] > 0).any()
    ):
        shown |= {"trunk_mains", "distribution_pipes"}
    return [group for group in _GROUPS if group in shown]


def _sizes(periods: pd.DataFrame, year: int) -> Floats:
    """By DMA, from its period nearest that year: the km of each group of assets, and then the connections."""
    start, end = (periods[name].to_numpy("datetime64[s]") for name in ("period_start", "period_end"))
    nearest = first_by(periods["code"].factorize()[0], abs(start + (end - start) / 2 - np.datetime64(f"{year}-07-02")))
    names = (q.MAINS, q.TRUNK_MAINS, q.SERVICE_PIPE, q.CONNECTIONS)
    mains, trunk, services, connections = (periods[each.name].to_numpy(float)[nearest] for each in names)
    trunk = np.nan_to_num(trunk)
    return np.column_stack([mains + np.nan_to_num(services), mains, trunk, mains - trunk, services, mains, connections])


def _rates(counts: Ints, exposure: Floats, asset: str, years: float) -> Columns:
    """A row for each DMA, and a last one for the system. Its rates are over the DMAs that have a rate."""
    km_years = exposure[:, list(_GROUPS).index(asset)]

    def per(amount: Floats) -> Floats:
        known = amount > 0
        overall = counts[known].sum() / amount[known].sum() if known.any() else np.nan
        return np.append(counts / np.where(known, amount, np.nan), overall)

    return {
        "asset_type": asset,
        "failures": np.append(counts, counts.sum()),
        "years": years,
        "length_km": np.append(km_years, np.nan if np.isnan(km_years).all() else np.nansum(km_years)) / years,
        "failures_per_km_year": per(km_years),
        "failures_per_1000_conn_year": 1000 * per(exposure[:, -1]),
    }
