"""The DMAs in the order to visit them, each with its best action; and the table of all their actions."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.advice import pressure
from leakmap.advice.action import Action, Turn
from leakmap.advice.facts import STALE_DAYS, YEAR_DAYS, Dma, Words
from leakmap.advice.plan import plan, together_m3_year
from leakmap.advice.what_if import starting_points
from leakmap.failures.stretches import Renewal
from leakmap.losses.feeds import Feeds
from leakmap.losses.remarks import critical_above_average
from leakmap.losses.targets import survey_interval_months

_STAGES = {Turn.BURST: 0, Turn.BAD_DATA: 2, Turn.MEASURING: 2, Turn.WATCHING: 3}
"""Of the list: running bursts, other field work, doubtful data, and the rest."""


@dataclass(frozen=True)
class Mains:
    """What the mains and their failures say, by DMA code."""

    rigid_share: dict[int, float]
    renewals: dict[int, Renewal]


def advise(scores: pd.DataFrame, rows: pd.DataFrame, mains: Mains, us: bool) -> tuple[pd.DataFrame, ...]:
    """The work list, the actions and what they start from.

    `scores` has each DMA's results, and `rows` its latest inputs, with whether they are `doubted`.
    """
    dmas = _dmas(scores, _with_derived(rows, scores), mains, Words(us))
    plans = [plan(dma) for dma in dmas]
    work = pd.DataFrame([_task(dma, actions) for dma, actions in zip(dmas, plans, strict=True)], columns=list(_TASK))
    work = work.astype(_TASK)

    best = [actions[0] for actions in plans]
    volume = np.fmax(work["recoverable_m3_year"], [action.saving.likely for action in best])
    value = np.fmax(work["recoverable_value_year"], [action.value_year for action in best])
    gain = (value if value[volume > 0].notna().all() else volume) / work["mains_km"].where(work["mains_km"] > 0)
    order = np.lexsort((-gain.fillna(-1), ~work["current"], [_STAGES.get(action.turn, 1) for action in best]))
    work = work.iloc[order].reset_index(drop=True)
    work.insert(0, "rank", np.arange(1, len(work) + 1))
    actions = [_row(dmas[index], turn, action) for index in order for turn, action in enumerate(plans[index], 1)]
    return work, pd.DataFrame(actions, columns=list(_ACTION)).astype(_ACTION), starting_points(dmas, plans)


def _with_derived(rows: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    least, critical = rows[q.MIN_PRESSURE.name].fillna(pressure.MIN_PRESSURE_M), rows[q.CRITICAL_PRESSURE.name]
    spare = (critical - least).clip(0).mask(critical_above_average(critical, scores["pressure_m"]))
    prices = [each.name for each in q.PRICES]
    derived = {
        "min_pressure_m": least,
        "spare_pressure_m": spare,
        "survey_interval_months": survey_interval_months(rows),
    }
    return pd.concat(
        [rows.drop(columns=[*prices, "min_pressure_m"]), rows[prices].clip(0), pd.DataFrame(derived)], axis=1
    )


def _dmas(scores: pd.DataFrame, rows: pd.DataFrame, mains: Mains, say: Words) -> list[Dma]:
    ends = scores["period_end"].where(scores["ili"].notna())
    stale = ends.quantile(0.5, interpolation="higher") - ends > pd.Timedelta(days=STALE_DAYS)
    tightest = _tightest_fed(rows)
    return [
        Dma(
            score,
            given,
            say,
            mains.rigid_share.get(given.code, np.nan),
            mains.renewals.get(given.code),
            tightest.get(given.code),
            given.doubted,
            not old,
        )
        for score, given, old in zip(_records(scores), _records(rows), stale, strict=True)
    ]


def _records(frame: pd.DataFrame) -> list[SimpleNamespace]:
    names = list(frame.columns)
    return [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in frame.to_numpy(object)]


def _tightest_fed(rows: pd.DataFrame) -> dict[int, tuple[str, float]]:
    if rows["feeders"].isna().all():
        return {}
    spare = rows[["code", "dma_id", "spare_pressure_m"]].dropna().sort_values("spare_pressure_m", kind="stable")
    by_code = {each.code: (each.dma_id, each.spare_pressure_m) for each in spare.itertuples()}
    return {feeder: by_code[fed] for feeder, fed in Feeds.of(rows.reset_index(drop=True)).first_fed(by_code).items()}


def _types(numbers: str, **others: str) -> dict[str, str]:
    return {name: others.get(name, "float64") for name in numbers.split()}


_TEXTS = dict.fromkeys(("dma_id", "action", "reason", "critical_node", "asset_ids"), "str")
_TASK = _types(
    "dma_id action reason ili mains_km recoverable_m3_year recoverable_value_year recoverable_m3_km_year "
    "recoverable_value_km_year survey_interval_months critical_node critical_pressure_m min_pressure_m "
    "pressure_reduction_m n1 pressure_saving_m3_year pressure_saving_value_year all_actions_m3_year period_end current",
    **_TEXTS,
    period_end="datetime64[s]",
    current="bool",
)
_ACTION = _types(
    "dma_id priority action reason saving_m3_year saving_low_m3_year saving_high_m3_year bursts_avoided_year "
    "bursts_avoided_low bursts_avoided_high value_year cost cost_year length_m asset_ids",
    **_TEXTS,
    priority="int64",
)


def _task(dma: Dma, actions: list[Action]) -> dict[str, object]:
    s, given, n1 = dma.score, dma.given, pressure.n1_of(dma).likely
    km, price = s.mains_km if s.mains_km > 0 else np.nan, given.real_losses_value_per_m3
    burst = dma.night("running_burst_m3_day") * YEAR_DAYS if dma.by_night else 0
    recoverable = np.maximum(dma.losses.likely + np.nan_to_num(burst) - s.target_ili * dma.uarl, 0)
    by_pressure = dma.losses.likely * pressure.saved_share(s.pressure_m, given.spare_pressure_m, n1)
    return {
        "dma_id": s.dma_id,
        "action": actions[0].name,
        "reason": actions[0].reason,
        "ili": s.ili,
        "mains_km": s.mains_km,
        "recoverable_m3_year": recoverable,
        "recoverable_value_year": recoverable * price,
        "recoverable_m3_km_year": recoverable / km,
        "recoverable_value_km_year": recoverable * price / km,
        "survey_interval_months": given.survey_interval_months,
        "critical_node": given.critical_node,
        "critical_pressure_m": given.critical_pressure_m,
        "min_pressure_m": given.min_pressure_m,
        "pressure_reduction_m": given.spare_pressure_m,
        "n1": n1,
        "pressure_saving_m3_year": by_pressure,
        "pressure_saving_value_year": by_pressure * price,
        "all_actions_m3_year": together_m3_year(dma, actions),
        "period_end": s.period_end,
        "current": dma.current,
    }


def _row(dma: Dma, priority: int, action: Action) -> tuple[object, ...]:
    """In the order of `_ACTION`."""
    ranges = (value for each in (action.saving, action.bursts) for value in (each.likely, each.low, each.high))
    money = (action.value_year, action.cost, action.cost_year)
    return dma.score.dma_id, priority, action.name, action.reason, *ranges, *money, action.length_m, action.asset_ids
