"""What became of every cubic metre that was read, and what was assumed on the way."""

from collections.abc import Mapping

import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import among
from leakmap.journal import Journal
from leakmap.volumes import billed
from leakmap.volumes.bulk_days import BESIDE_DAYS, BulkDays
from leakmap.volumes.customers import Customers, Use
from leakmap.volumes.periods import Periods
from leakmap.volumes.spans import Spread, Window


def of_bulk(
    days: BulkDays,
    crossings: pd.DataFrame,
    links: pd.DataFrame,
    margins_pct: Mapping[q.Quantity, float],
    journal: Journal,
) -> None:
    inside = (
        Spread(
            links["meter"].to_numpy() % len(days.read_m3),
            len(days.read_m3),
            links["start"].to_numpy(),
            links["end"].to_numpy(),
            days.window,
        )()
        > 0
    )
    placed = among(crossings["meter"].to_numpy(), len(days.read_m3))[:, None]
    outcomes = {
        "placed in a DMA and period": days.read_m3[inside].sum(),
        "outside the periods": days.read_m3[placed & ~inside].sum(),
        "of meters that were not placed (see findings)": days.read_m3[~placed[:, 0]].sum(),
    }
    _total(journal, "bulk", days.read_m3.sum() + sum(days.left_out.values()), outcomes | days.left_out)
    if crossings["margin_pct"].isna().any():
        entering, leaving = (margins_pct[role] for role in (q.SYSTEM_INPUT, q.EXPORTED))
        journal.assume(
            f"Where no limit is stated, each bulk meter errs on its own, within ± {entering:g} % as an input and "
            f"± {leaving:g} % as an export."
        )
    if (links["filled_m3"] != 0).any():
        journal.assume(
            f"A bulk meter's gap is filled from the {BESIDE_DAYS} days on either side. Its limit is what that gets "
            "wrong on the days that were read."
        )


def of_readings(
    customers: Customers,
    use: Use,
    periods: Periods,
    window: Window,
    outside: int,
    margins_pct: Mapping[q.Quantity, float],
    journal: Journal,
) -> None:
    spans = customers.spans
    inside = Spread(periods.dma, len(use.read_m3), periods.start, periods.end, window)() > 0
    lost = (customers.home == customers.homes.nowhere)[spans.meter]
    beyond = 1 - (spans.end.clip(window.start, window.end) - spans.start.clip(window.start, window.end)) / spans.days
    no_dma = 0 if inside[outside].any() else use.read_m3[outside].sum()
    outcomes = {
        "placed in a DMA and period": use.read_m3[inside].sum(),
        "outside the periods": (spans.m3 * beyond)[~lost].sum() + use.read_m3[:-1][~inside[:-1]].sum() - no_dma,
        "of connections in no DMA (see findings)": no_dma,
        "of accounts with no connection (see findings)": spans.m3[lost].sum(),
    }
    _total(journal, "readings", customers.passed.read_m3, outcomes | customers.passed.left_out)
    journal.assume(f"Customers' meters err together, within ± {margins_pct[q.BILLED_METERED]:g} %.")
    if filled := round(float(use.filled_m3[inside].sum()), 1):
        journal.assume(
            f"{filled:,.1f} m³ were estimated for days on which customers' meters were not read, from each one's own "
            f"mean and the others' season: within ± {100 * billed.OWN_LIMIT:g} % for a gap, and "
            f"± {100 * billed.SHARED_LIMIT:g} % for all together."
        )


def _total(journal: Journal, source: str, read_m3: float, outcomes: Mapping[str, float]) -> None:
    journal.total(source, "m³", read_m3, {name: m3 for name, m3 in outcomes.items() if abs(m3) > 1e-6})
