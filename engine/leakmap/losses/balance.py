"""The IWA standard water balance (Lambert 2003), in cubic metres over each row's period."""

from dataclasses import dataclass

import numpy as np

from leakmap import quantities as q
from leakmap.losses.rows import Rows
from leakmap.losses.uncertain import Uncertain


@dataclass(frozen=True)
class Balance:
    system_input: Uncertain
    non_revenue: Uncertain
    water_losses: Uncertain
    apparent_losses: Uncertain
    real_losses_by_balance: Uncertain
    real_losses: Uncertain
    """As the row states them, else by the balance."""


def water_balance(rows: Rows) -> Balance:
    """Exported water counts as billed. An empty part is zero, but a row needs its input and some billed consumption."""
    system_input = rows.measured(q.SYSTEM_INPUT)
    billed = rows.measured(q.EXPORTED, 0) + rows.measured(q.BILLED_METERED, 0) + rows.measured(q.BILLED_UNMETERED, 0)
    unbilled = rows.measured(q.UNBILLED_METERED, 0) + rows.measured(q.UNBILLED_UNMETERED, 0)

    non_revenue = system_input - billed.where(rows.given(q.BILLED_METERED, q.BILLED_UNMETERED))
    water_losses = non_revenue - unbilled
    share = rows.measured(q.APPARENT_SHARE, 0, margin_of=q.APPARENT_LOSSES) / 100
    apparent = rows.measured(q.APPARENT_LOSSES).where(rows.given(q.APPARENT_LOSSES), water_losses * share)
    by_balance = water_losses - apparent
    real_losses = by_balance.where(np.isnan(rows[q.REAL_LOSSES]), rows.measured(q.REAL_LOSSES))
    return Balance(system_input, non_revenue, water_losses, apparent, by_balance, real_losses)
