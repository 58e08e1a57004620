"""The losses to aim for: as stated; else the economic level; else the top of the country group's best band."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats
from leakmap.losses.components import Components
from leakmap.losses.rows import Rows
from leakmap.settings import BAND_EDGES, Settings

STATED, ECONOMIC, COUNTRY_GROUP = "stated", "economic", "country group"


@dataclass(frozen=True)
class Targets:
    """By row, over its period."""

    losses_m3: Floats
    unreported_m3: Floats
    """What would be left of the unreported bursts."""
    basis: pd.Series


def default_target_ili(method: Settings) -> float:
    return BAND_EDGES[method.country_group][0]


def survey_interval_months(rows: pd.DataFrame) -> Floats:
    """When the water lost to new leaks is worth as much as a survey costs (Lambert and Lalonde's method)."""
    waste = rows[q.REAL_VALUE.name].clip(0) * _rise_m3_day_year(rows)
    cost = rows[q.SURVEY_COST.name].clip(0) * rows[q.MAINS.name].where(lambda km: km > 0)
    return np.asarray(np.sqrt(0.789 * cost / waste.where(waste > 0)))


def targets(rows: Rows, components: Components, method: Settings) -> Targets:
    """The short-run economic level is background and reported losses, and the mean of what builds up between surveys.

    Where the first two are not measured, they count at their unavoidable level.
    """
    uarl = components.uarl_m3.sum(axis=1)
    unreported = _rise_m3_day_year(rows.frame).to_numpy() * survey_interval_months(rows.frame) / 12 / 2 * rows.days
    economic = np.fmax(components.least_m3, uarl)[:, :2].sum(axis=1) + unreported
    stated, is_economic = rows.given(q.TARGET_ILI), ~rows.given(q.TARGET_ILI) & np.isfinite(economic)
    by_ili = uarl.sum(axis=1) * np.where(stated, rows[q.TARGET_ILI], default_target_ili(method))
    basis = pd.Series(np.select([stated, is_economic], [STATED, ECONOMIC], COUNTRY_GROUP), dtype="str")
    return Targets(
        np.where(is_economic, economic, by_ili), np.where(is_economic, unreported, uarl[:, 2]), basis.where(by_ili >= 0)
    )


def _rise_m3_day_year(rows: pd.DataFrame) -> pd.Series:
    return rows[q.RATE_OF_RISE.name].fillna(rows[q.RATE_OF_RISE_PER_KM.name] * rows[q.MAINS.name])
