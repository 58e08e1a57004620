"""From rows of volumes and system data to the whole audit: by period and by year, for each DMA and for the system."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, first_by, sum_by, take
from leakmap.findings import Kind
from leakmap.losses import assumptions, lag, remarks
from leakmap.losses.balance import water_balance
from leakmap.losses.components import split_losses
from leakmap.losses.consumption import consumption
from leakmap.losses.feeds import Feeds, with_missing_exports
from leakmap.losses.figures import figures
from leakmap.losses.indicators import indicative, verdicts
from leakmap.losses.remarks import Remark, notes
from leakmap.losses.rows import Rows
from leakmap.losses.scored import KEYS, Scored
from leakmap.losses.system import Outside, System, leading, same_periods, whole_system, with_those_fed
from leakmap.losses.targets import targets
from leakmap.losses.timeline import over_time
from leakmap.losses.trends import changes, trends
from leakmap.losses.uncertain import Uncertain
from leakmap.losses.years import Years, latest_rows, twelve_months
from leakmap.settings import Settings


@dataclass(frozen=True)
class Assessment:
    results: pd.DataFrame
    for_advice: pd.DataFrame
    """Both are by row."""
    remarks: list[Remark]
    assumptions: list[str]
    tables: dict[str, pd.DataFrame]
    """`annual`, `system`, `components`, `survey_effort` `trends`, and perhaps `consumption`."""
    over_time: Callable[[], dict[str, pd.DataFrame]]
    """Makes `timeline` and `changes`, which only a map needs."""


def assess(frame: pd.DataFrame, logged_m3: Floats, outside: Outside, method: Settings) -> Assessment:
    """`frame` is a balance table with each row's DMA `code`. `logged_m3` has the failure log's losses by component."""
    rows, said, no_volumes = remarks.without_impossible(frame)
    keys, feeds, balance = frame[[*KEYS, "code"]], Feeds.of(frame), water_balance(rows)
    f, of_exports, lacks_exports = with_missing_exports(
        rows, figures(rows, balance, method.uarl_formula), feeds, same_periods(keys)[0]
    )
    components, disagreements = split_losses(rows, f, logged_m3)
    aims = targets(rows, components, method)
    f = replace(f, target_losses=Uncertain(aims.losses_m3), target_unreported=Uncertain(aims.unreported_m3))
    periods, overlapping = Scored(keys, f, components), remarks.overlapping(rows)
    years = twelve_months(periods, rows, overlapping)
    uses, of_uses = consumption(rows, periods)
    said += [
        *remarks.gaps(rows, frame["place"].notna().to_numpy() & ~no_volumes),
        Remark(
            np.isfinite(f.uarl.value) & ~rows.given(q.PRIVATE_PIPE),
            "Private pipe length is not given, and counts as 0.",
        ),
        Remark(lag.is_assumed(rows) & periods.has_ili, "In a period this short, billing lag widens the limits."),
        *of_exports,
        *remarks.doubts(rows, balance, periods.ili.value),
        Remark(overlapping, "The period overlaps another of the same DMA.", Kind.overlapping_periods),
        *disagreements,
        of_uses,
        *_validity(periods, method),
    ]

    counts, last = periods.has_ili & ~frame["alone"].to_numpy(bool), latest_rows(keys)
    sizes = periods.sizes().set_axis(periods.code)[last & ~frame["alone"].to_numpy(bool)]
    system = whole_system(periods, counts, feeds, sizes, outside)
    all_years = years.scored is periods and years.whole[counts].all()
    yearly = system if all_years else whole_system(years.scored, counts & years.whole, feeds, sizes, outside)
    system_table = _system_table(system, lacks_exports, method)
    yearly_table = system_table if all_years else _system_table(yearly, lacks_exports, method)
    stands_for = np.where(years.of_row == NONE, np.arange(len(keys)), years.of_row)
    results = [
        periods.results(method),
        aims.basis.rename("target_basis"),
        _annual_columns(years.scored, years.of_row, method),
        with_those_fed(years.scored, counts, feeds).iloc[stands_for].reset_index(drop=True),
        changes(periods, ~overlapping),
        assumptions.of_each_row(rows, method).rename("assumptions"),
    ]
    comparable = ~remarks.overlapping(Rows(system.scored.keys))
    whole = [
        system_table.drop(columns="notes"),
        _annual_columns(yearly.scored, _year_of(system, yearly), method),
        changes(system.scored, comparable),
        system_table["notes"],
    ]
    tables = {
        "annual": _annual_table(years, years.of_row[last], yearly_table, method),
        "system": pd.concat(whole, axis=1),
        "components": _stacked(
            *(each.components.table(each.keys[KEYS], each.figures) for each in (periods, system.scored))
        ),
        "survey_effort": _stacked(
            *(each.components.curve(each.keys[KEYS], each.figures) for each in (periods, system.scored))
        ),
        "trends": _stacked(
            trends(periods, ~overlapping, years.scored, years.complete),
            _system_trends(system, comparable, yearly, years),
        ),
    }

    if uses is not None:
        tables["consumption"] = uses
    sentences = assumptions.of_the_run(rows, aims.basis, method) if periods.has_ili.any() else []
    sentences += assumptions.between_rows(
        len(sizes) > 1 and feeds.pairs.empty and (f.exported.value[counts] > 0).any(), len(tables["trends"]) > 0
    )
    for_advice = years.scored.for_advice().iloc[stands_for].reset_index(drop=True)
    for_map = partial(over_time, periods, years, overlapping, method)
    return Assessment(pd.concat(results, axis=1), for_advice, said, sentences, tables, for_map)


def _stacked(*frames: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True)


def _validity(scored: Scored, method: Settings) -> list[Remark]:
    reasons = indicative(scored.figures, method.uarl_formula)
    return [Remark(where, f"Indicative: {reason}.") for reason, where in reasons.items()]


def _system_table(system: System, lacks_exports: Mask, method: Settings) -> pd.DataFrame:
    size = len(system.scored)
    doubt = "Some DMAs feed others but have no exports, so water counts twice, and the ILI is too high."
    said = [
        Remark(sum_by(system.group, lacks_exports, size) > 0, doubt),
        *system.remarks,
        *_validity(system.scored, method),
    ]
    return pd.concat([system.about, system.scored.results(method)], axis=1).assign(notes=notes(said, size))


def _annual_columns(years: Scored, year: Ints, method: Settings) -> pd.DataFrame:
    return pd.DataFrame(verdicts(years.figures, method)).add_prefix("annual_").reindex(year).reset_index(drop=True)


def _year_of(system: System, yearly: System) -> Ints:
    """For each of the system's periods, the year that most of its DMAs' rows end."""
    both = np.column_stack([system.group, yearly.group])
    pairs, count = np.unique(both[(both != NONE).all(axis=1)], axis=0, return_counts=True)
    year, most = np.full(len(system.scored), NONE), first_by(pairs[:, 0], -count)
    year[pairs[most, 0]] = pairs[most, 1]
    return year


def _system_trends(system: System, comparable: Mask, yearly: System, of_dmas: Years) -> pd.DataFrame:
    """A year of the system goes with its periods of the same DMAs."""
    year, code = _year_of(system, yearly), np.full(len(yearly.scored), NONE)
    same = take(yearly.about["dmas"].to_numpy(int), year) == system.about["dmas"].to_numpy()
    code[year[same]] = system.scored.code[same]
    years = replace(yearly.scored, keys=yearly.scored.keys.assign(code=code))
    complete = sum_by(yearly.group, ~of_dmas.complete, len(code)) == 0
    return trends(system.scored, comparable, years, complete & (code != NONE))


def _annual_table(years: Years, latest: Ints, system: pd.DataFrame, method: Settings) -> pd.DataFrame:
    """Each DMA's latest twelve months, and the system's."""
    latest = latest[latest != NONE]
    dmas, days = years.scored.take(latest), years.days[latest]
    gap = Remark(~years.complete[latest], "Some days of the year have no result, and are in none of its volumes.")
    counts = pd.DataFrame({"periods": pd.array(years.periods[latest], "Int64"), "days": days})
    table = pd.concat([dmas.keys[KEYS], counts, dmas.sizes(), dmas.results(method)], axis=1)
    table["notes"] = notes([gap, *_validity(dmas, method)], len(dmas))
    stacked = _stacked(table, leading(system, table).astype({"dmas": "Int64"}))
    return stacked[[*stacked.columns.drop("notes"), "notes"]].copy()
