"""Each row's input and exports, from the bulk meters around its DMA."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, sum_by
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds, natural_order
from leakmap.inputs.table import Table
from leakmap.volumes import lag
from leakmap.volumes.bulk_days import BulkDays
from leakmap.volumes.periods import Periods
from leakmap.volumes.spans import ratio


def links_of(crossings: pd.DataFrame, days: BulkDays, periods: Periods) -> pd.DataFrame:
    """Each meter of each `row`: the `m3` that it passed into that DMA, which is negative for an export."""
    sides = [
        crossings.assign(dma=crossings[own], other=crossings[other], sign=sign)
        for own, other, sign in (("to", "from", 1), ("from", "to", -1))
    ]
    rows = pd.DataFrame(vars(periods)).reset_index(names="row")
    links = pd.concat(sides).merge(rows, on="dma")
    each = Periods(*(links[name].to_numpy() for name in ("meter", "start", "end")))
    read, filled, share, limit, variance, *errors = (
        each.sum(daily, days.window)
        for daily in (days.read_m3, days.filled_m3, days.share_read, days.limit_m3, days.variance, *days.lag_m3)
    )
    lag_m3 = lag.USUAL_SWING * np.hypot(*errors) * (each.days < lag.YEAR_DAYS)
    return links.assign(
        m3=(links["sign"] * (read + filled)).round(7),
        filled_m3=filled,
        share=(share / each.days).round(9),
        gap_m3=np.hypot(np.minimum(limit, np.sqrt(variance.clip(0))), lag_m3),
        any_read=each.sum(days.known.astype(float), days.window) > 0,
        silent=(days.known.sum(axis=1) == 0)[links["meter"]],
    )


def inflows(links: pd.DataFrame, size: int, margins_pct: Mapping[q.Quantity, float], ids: DmaIds) -> pd.DataFrame:
    """A meter counts by its net volume in the period. Separate meters err independently."""
    row, m3, share = (links[name].to_numpy() for name in ("row", "m3", "share"))
    enters = (m3 > 0) | ((m3 == 0) & (links["sign"] > 0).to_numpy())

    def total(values: Floats) -> Floats:
        return sum_by(row, values, size)

    any_read, silent = links["any_read"].to_numpy(), links["silent"].to_numpy()
    is_read = total(any_read & (enters | (links["sign"] > 0).to_numpy())) > 0
    frame = pd.DataFrame(index=range(size))
    for role, which in ((q.SYSTEM_INPUT, enters), (q.EXPORTED, ~enters)):
        volume, margin = abs(m3) * which, links["margin_pct"].fillna(margins_pct[role]).to_numpy()
        own, gap = (np.sqrt(total(each**2)) for each in (volume * margin / 100, links["gap_m3"].to_numpy() * which))
        is_known = is_read if role is q.SYSTEM_INPUT else total(which & (any_read | (is_read[row] & ~silent))) > 0
        frame[role.name] = np.where(is_known, total(volume), np.nan)
        frame[role.margin.name] = 100 * ratio(np.hypot(own, gap), frame[role.name].to_numpy())
        frame[f"{role.stem}_gap_pct"] = 100 * ratio(gap, frame[role.name].to_numpy(), 0)
    by_count = ratio(total(share), total(np.ones(len(row))), 0)
    by_volume = ratio(total(abs(m3) * share), total(abs(m3)))
    # Nothing shows how much a meter without any reading passes, so nothing shows how much is missing.
    complete = is_read & (total(silent) == 0)
    frame[q.INPUT_COVERAGE.name] = 100 * np.where(np.isnan(by_volume), by_count, by_volume) * complete

    feeders = links[enters & ~links["other"].isin([NONE, ids.add(q.OUTSIDE)])]
    names = ids.spell(feeders["other"].to_numpy()).groupby(feeders["row"].to_numpy())
    joined = names.agg(lambda each: q.BETWEEN_IDS.join(sorted(set(each), key=natural_order)))
    return frame.assign(fed_by=joined.reindex(range(size)).astype("str"))


def swing_of(crossings: pd.DataFrame, days: BulkDays, dmas: int) -> lag.Swing:
    net, unseen = np.zeros((2, dmas + 1, len(days.window)))
    meter = crossings["meter"].to_numpy()
    for side, sign in (("to", 1), ("from", -1)):
        np.add.at(net, crossings[side].to_numpy(), sign * (days.read_m3 + days.filled_m3)[meter])
        np.add.at(unseen, crossings[side].to_numpy(), ~days.shows_seasons[meter])
    return lag.swing_of(net, ((unseen == 0) & (net != 0)).astype(float))


def report_meters(links: pd.DataFrame, table: Table, ids: DmaIds) -> None:
    for kind, which, detail in (
        (
            Kind.meter_without_readings,
            links["silent"],
            "No reading gives this meter a volume, so the balance of its DMA is not known.",
        ),
        (
            Kind.reverse_flow,
            links["m3"] * links["sign"] < 0,
            "In a period, more passed it backwards than forwards. It then counts as feeding the other side.",
        ),
    ):
        hit = links[which].drop_duplicates(["place", "name", "dma"])
        table.journal.find(kind, table.name, hit["place"], detail, hit["name"], ids.spell(hit["dma"].to_numpy()))


def by_meter(links: pd.DataFrame, ids: DmaIds) -> pd.DataFrame:
    rows = links.drop_duplicates(["place", "name", "start", "end"]).sort_values(["meter", "start"]).reset_index()
    return pd.DataFrame(
        {
            "meter_id": rows["name"],
            "from_dma": ids.spell(rows["from"].to_numpy()),
            "to_dma": ids.spell(rows["to"].to_numpy()),
            "period_start": rows["start"].to_numpy().astype("datetime64[D]").astype("datetime64[s]"),
            "period_end": (rows["end"].to_numpy() - 1).astype("datetime64[D]").astype("datetime64[s]"),
            "passed_m3": (rows["m3"] * rows["sign"]).mask(rows["silent"]),
            "filled_m3": rows["filled_m3"],
            "days_read_pct": 100 * rows["share"],
        }
    )
