"""Failure rates by asset, year and calendar month, and the water that the logged failures lost."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import DAY, NONE, Floats, Ints
from leakmap.inputs import assets
from leakmap.inputs.failure_log import FailureLog
from leakmap.losses.assess import SYSTEM
from leakmap.losses.indicators import flag
from leakmap.losses.rows import DAYS_WITHOUT_DATES
from leakmap.units import YEAR_DAYS

_MAINS = (assets.MAIN, assets.TRUNK, assets.DISTRIBUTION)
_GROUPS = {
    "all": (*_MAINS, assets.SERVICE, assets.PRIVATE, assets.FITTING),
    "mains": _MAINS,
    "trunk_mains": (assets.TRUNK,),
    "distribution_pipes": (assets.MAIN, assets.DISTRIBUTION),
    "service_lines": (assets.SERVICE, assets.PRIVATE),
    "fittings": (assets.FITTING,),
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
    sizes = {year: _sizes(periods, year) for year in days.year.unique()}
    observed = days.year.value_counts() / YEAR_DAYS
    exposure = {year: size * observed[year] for year, size in sizes.items()}
    whole = sum(exposure.values(), 0 * next(iter(sizes.values())))
    failures = pd.DataFrame({"code": counted.code, "year": when.year, "month": when.month})
    dated, rates, months = when.notna().any() or not len(when), [], []
    for asset in _groups_worth_showing(counted, periods, limits):
        ours = failures[np.isin(counted.asset, _GROUPS[asset])]
        rates.append(_rates(ours, whole, asset, log.years).assign(year=pd.NA))
        if dated:
            rates += [_rates(ours[ours["year"] == y], exposure[y], asset, observed[y]).assign(year=y) for y in sizes]
        if dated and log.resolution_days <= 31:
            for month, share in (days.month.value_counts(normalize=True).sort_index()).items():
                rows = _rates(ours[ours["month"] == month], whole * share, asset, log.years * share)
                total = _rates(ours.dropna(), whole, asset, log.years)["failures"]
                months.append(rows.assign(month=month, share_pct=100 * rows["failures"] / total.where(total > 0)))

    names = periods.drop_duplicates("code").set_index("code")["dma_id"].reindex([*whole.index, NONE]).fillna(SYSTEM)

    def table(parts: list[pd.DataFrame], time: str) -> pd.DataFrame:
        frame = pd.concat([part.assign(position=np.arange(len(part)), dma_id=names) for part in parts])
        frame = frame.sort_values("position", kind="stable").astype({time: "Int64"}).reset_index(drop=True)
        first = ["dma_id", "asset_type", time]
        return frame[[*first, *frame.columns.drop([*first, "position"])]]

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
    if np.isin(counted.asset, (assets.TRUNK, assets.DISTRIBUTION)).any() or (periods[q.TRUNK_MAINS.name] > 0).any():
        shown |= {"trunk_mains", "distribution_pipes"}
    return [group for group in _GROUPS if group in shown]


def _sizes(periods: pd.DataFrame, year: int) -> pd.DataFrame:
    """Each DMA's connections and km of each asset, from its period nearest that year."""
    middle = periods["period_start"] + (periods["period_end"] - periods["period_start"]) / 2
    gap = abs(middle - pd.Timestamp(year, 7, 2))
    rows = (
        periods.iloc[np.argsort(gap.to_numpy(), kind="stable")]
        .drop_duplicates("code")
        .set_index("code")
        .loc[periods["code"].unique()]
    )
    mains, trunk, services = rows["mains_km"], rows[q.TRUNK_MAINS.name].fillna(0), rows[q.SERVICE_PIPE.name]
    lengths = (mains + services.fillna(0), mains, trunk, mains - trunk, services, mains)
    return pd.DataFrame(dict(zip(_GROUPS, lengths, strict=True))).assign(connections=rows["connections"])


def _rates(failures: pd.DataFrame, exposure: pd.DataFrame, asset: str, years: float) -> pd.DataFrame:
    """A row for each DMA, and a last one, NONE, for the system. Its rates are over the DMAs that have a rate."""
    counts = failures["code"].value_counts().reindex(exposure.index, fill_value=0)

    def per(amount: pd.Series) -> Floats:
        known = amount.where(amount > 0)
        return np.append(counts / known, counts[amount > 0].sum() / known.sum() if (amount > 0).any() else np.nan)

    columns = {
        "asset_type": asset,
        "failures": np.append(counts, counts.sum()),
        "years": years,
        "length_km": np.append(exposure[asset], exposure[asset].sum(min_count=1)) / years,
        "failures_per_km_year": per(exposure[asset]),
        "failures_per_1000_conn_year": 1000 * per(exposure["connections"]),
    }
    return pd.DataFrame(columns, index=[*exposure.index, NONE])
