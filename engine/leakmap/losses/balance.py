"""The IWA standard water balance (Lambert 2003), in cubic metres over each row's period."""

from dataclasses import dataclass

import numpy as np

from leakmap import quantities as q
from leakmap.losses.lag import LAG, lag_margin_m3
from leakmap.losses.rows import Rows
from leakmap.losses.uncertain import Uncertain
from leakmap.quantities import Quantity


@dataclass(frozen=True)
class Balance:
    """Where a row states a total and also its parts, the total counts. `by_parts` has what the parts would give."""

    system_input: Uncertain
    exported: Uncertain
    unbilled: Uncertain
    non_revenue: Uncertain
    water_losses: Uncertain
    apparent_losses: Uncertain
    real_losses: Uncertain
    pipe_losses: Uncertain
    """Real losses without those at storage: the ILI is about pipes only."""
    by_parts: dict[Quantity, tuple[Uncertain, Uncertain]]
    """For each total: what counts, and what its parts give."""


def water_balance(rows: Rows) -> Balance:
    """Exported water counts as billed. An empty part is zero, but a row needs its input and some billed consumption."""
    sources = _corrected(rows, q.OWN_SOURCES) + _corrected(rows, q.IMPORTED) + rows.measured(q.UNMETERED_INPUT, 0)
    sources = sources.where(rows.given(*q.SOURCES))
    system_input = _corrected(rows, q.SYSTEM_INPUT).where(rows.given(q.SYSTEM_INPUT), sources)
    exported = _corrected(rows, q.EXPORTED)
    billed_metered, unbilled_metered = rows.measured(q.BILLED_METERED, 0), rows.measured(q.UNBILLED_METERED, 0)
    billed = exported + billed_metered + rows.measured(q.BILLED_UNMETERED, 0)
    if (lag_m3 := lag_margin_m3(rows)).any():
        billed += Uncertain(np.zeros(len(rows)), {LAG: lag_m3})
    unbilled = unbilled_metered + rows.measured(q.UNBILLED_UNMETERED, 0)

    non_revenue = system_input - billed.where(rows.given(q.BILLED_METERED, q.BILLED_UNMETERED))
    water_losses = non_revenue - unbilled

    parts = _apparent_parts(rows, billed_metered + unbilled_metered)
    share = rows.measured(q.APPARENT_SHARE, 0, margin_of=q.APPARENT_LOSSES) / 100
    estimate = parts.where(~np.isnan(parts.value), water_losses * share)
    apparent = rows.measured(q.APPARENT_LOSSES).where(rows.given(q.APPARENT_LOSSES), estimate)

    remainder = water_losses - apparent
    real = rows.measured(q.REAL_LOSSES).where(rows.given(q.REAL_LOSSES), remainder)
    by_parts = {
        q.SYSTEM_INPUT: (system_input, sources),
        q.APPARENT_LOSSES: (apparent, parts),
        q.REAL_LOSSES: (real, remainder),
    }
    pipe_losses = real - rows.measured(q.STORAGE_LOSSES, 0)
    return Balance(system_input, exported, unbilled, non_revenue, water_losses, apparent, real, pipe_losses, by_parts)


def _corrected(rows: Rows, quantity: Quantity) -> Uncertain:
    """A correction of +2 % adds 2 % to what the meter recorded, as in BENCHLEAK."""
    return rows.measured(quantity, 0) * (1 + np.nan_to_num(rows[quantity.correction]) / 100)


def _apparent_parts(rows: Rows, metered: Uncertain) -> Uncertain:
    """Under-registration is the share of the water that passes the customers' meters unrecorded."""
    missed = rows.measured(q.UNDER_REGISTRATION, 0, margin_of=q.METER_ERROR) / 100
    meter_error = rows.measured(q.METER_ERROR).where(rows.given(q.METER_ERROR), metered / (missed * -1 + 1) - metered)
    parts = rows.measured(q.UNAUTHORISED, 0) + meter_error + rows.measured(q.DATA_ERRORS, 0)
    return parts.where(rows.given(*q.APPARENT_PARTS, q.UNDER_REGISTRATION))
