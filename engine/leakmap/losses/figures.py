"""The amounts that every indicator is a ratio of. All of them add up over DMAs, so the system is scored as a DMA is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, sum_by
from leakmap.losses.balance import Balance
from leakmap.losses.rows import DAYS_WITHOUT_DATES, Rows
from leakmap.losses.uarl import uarl_l_day
from leakmap.losses.uncertain import Uncertain

UNSTATED_APPARENT_SHARE = 0.15
"""Of metered consumption: the most that apparent losses are taken to be, where they are not given."""
_OWN_METERS = [quantity.stem for quantity in (*q.METERED, q.REAL_LOSSES)]
"""Each DMA has its own bulk meters. Its other inputs are estimated as its neighbours' are, and so err as theirs do."""


@dataclass(frozen=True)
class Figures:
    """Volumes are in m³ over the period. `..._days` are a size times the days under pressure."""

    system_input: Uncertain
    exported: Uncertain
    billed_metered: Uncertain
    billed_unmetered: Uncertain
    unbilled_metered: Uncertain
    unbilled_unmetered: Uncertain
    authorised: Uncertain
    non_revenue: Uncertain
    water_losses: Uncertain
    apparent_losses: Uncertain
    real_losses: Uncertain
    pipe_losses: Uncertain
    unmeasured: Uncertain
    """Use that no volume holds, and that may be among the losses. It moves the lower limit alone."""
    unstated_apparent: Uncertain
    """As that, but a 95 % limit and not an estimate."""
    uarl: Uncertain
    uarl_mains: Uncertain
    uarl_connections: Uncertain
    uarl_private_pipes: Uncertain
    target_losses: Uncertain
    target_unreported: Uncertain
    survey_cost: Uncertain
    real_value: Uncertain
    nrw_value: Uncertain
    running_cost: Uncertain
    failures: Uncertain
    mains_km: Uncertain
    connections: Uncertain
    private_pipe_km: Uncertain
    calendar_connection_days: Uncertain
    calendar_km_days: Uncertain
    connection_days: Uncertain
    property_days: Uncertain
    km_days: Uncertain
    system_km_days: Uncertain
    connection_metre_days: Uncertain
    km_metre_days: Uncertain

    @property
    def ili(self) -> Uncertain:
        return self.pipe_losses / self.uarl

    def each(self, change: Callable[[Uncertain], Uncertain]) -> "Figures":
        return Figures(**{name: change(value) for name, value in vars(self).items()})

    def summed(self, group: Ints, size: int, measured: Mapping[str, Floats]) -> "Figures":
        """What one DMA exports is mostly another's input, so the input of several is taken net of exports.

        `measured` is the share of each row's bulk meters whose error does not cancel so.
        """
        sums = self.each(lambda value: value.with_shares(measured).summed(group, size, _OWN_METERS))
        passed_on = sums.exported.where(sum_by(group, group != NONE, size) > 1, 0)
        return replace(
            sums, **{name: getattr(sums, name) - passed_on for name in ("system_input", "exported", "authorised")}
        )


def lacks_apparent(rows: Rows) -> Mask:
    return ~rows.given(q.REAL_LOSSES, q.APPARENT_LOSSES, q.APPARENT_SHARE, q.UNDER_REGISTRATION, *q.APPARENT_PARTS)


def figures(rows: Rows, balance: Balance, formula: str) -> Figures:
    mains, connections, pressure = (rows.measured(each) for each in (q.MAINS, q.CONNECTIONS, q.PRESSURE_HEAD))
    private = rows.measured(q.PRIVATE_PIPE, 0)
    days = rows.days * np.nan_to_num(rows[q.PRESSURISED], nan=100) / 100
    possible = (mains.value > 0) & (pressure.value > 0) & (connections.value >= 0)
    parts = [
        (litres * days / 1000).where(possible) for litres in uarl_l_day(mains, connections, private, pressure, formula)
    ]
    uarl = parts[0] + parts[1] + parts[2]
    real_value = balance.real_losses.value * rows[q.REAL_VALUE]
    km, count, metres = mains.value, connections.value, pressure.value
    return Figures(
        system_input=balance.system_input,
        exported=balance.exported,
        **{each.stem: Uncertain(np.nan_to_num(rows[each]) + 0 * balance.non_revenue.value) for each in q.CONSUMPTION},
        authorised=balance.system_input - balance.water_losses,
        non_revenue=balance.non_revenue,
        water_losses=balance.water_losses,
        apparent_losses=balance.apparent_losses,
        real_losses=balance.real_losses,
        pipe_losses=balance.pipe_losses,
        unmeasured=Uncertain(np.where(rows.given(q.REAL_LOSSES), 0, np.nan_to_num(rows[q.UNREAD]))),
        unstated_apparent=Uncertain(
            UNSTATED_APPARENT_SHARE * np.nan_to_num(rows[q.BILLED_METERED]) * lacks_apparent(rows)
        ),
        uarl=uarl,
        uarl_mains=Uncertain(parts[0].value),
        uarl_connections=Uncertain(parts[1].value),
        uarl_private_pipes=Uncertain(parts[2].value),
        target_losses=Uncertain(np.full(len(rows), np.nan)),  # these two wait for the components
        target_unreported=Uncertain(np.full(len(rows), np.nan)),
        survey_cost=Uncertain(
            rows[q.SURVEY_COST] * km * np.nan_to_num(rows[q.SURVEYS], nan=1) * rows.days / DAYS_WITHOUT_DATES
        ),
        real_value=Uncertain(real_value),
        nrw_value=Uncertain(real_value + (balance.apparent_losses + balance.unbilled).value * rows[q.APPARENT_VALUE]),
        running_cost=Uncertain(rows[q.RUNNING_COST]),
        failures=Uncertain(rows[q.PERIOD_FAILURES]),
        mains_km=Uncertain(km),
        connections=Uncertain(count),
        private_pipe_km=Uncertain(private.value),
        calendar_connection_days=Uncertain(count * rows.days),
        calendar_km_days=Uncertain(km * rows.days),
        connection_days=Uncertain(count * days),
        property_days=Uncertain(rows[q.PROPERTIES] * days),
        km_days=Uncertain(km * days),
        system_km_days=Uncertain(
            (km + np.where(rows.given(q.SERVICE_PIPE), rows[q.SERVICE_PIPE], private.value)) * days
        ),
        connection_metre_days=Uncertain(count * metres * days),
        km_metre_days=Uncertain(km * metres * days),
    )
