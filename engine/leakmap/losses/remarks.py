"""What must be said about a row of the balance: why it cannot be scored, or why its result is in doubt."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Mask
from leakmap.findings import Kind
from leakmap.losses.balance import Balance
from leakmap.losses.rows import Rows

PRESSURE_RANGE_M = (10, 150)
DENSITY_RANGE_PER_KM = (2, 300)
INPUT_RANGE_L_CONN_DAY = (20, 100_000)
MOST_PRIVATE_PIPE_M = 200


@dataclass(frozen=True)
class Remark:
    rows: Mask
    text: str
    kind: Kind | None = None
    """With a kind, it is a finding as well as a note."""

    @property
    def is_reason(self) -> bool:
        return self.text.startswith(("No ILI:", "Not scored:"))


def refusals(rows: Rows) -> list[Remark]:
    """Values that leave a row without results."""
    frame = rows.frame
    remarks = [
        Remark(rows[each] < 0, f"Not scored: {each.name} is negative.", Kind.unusable_row) for each in q.BALANCE_NUMBERS
    ]
    remarks += [
        Remark(rows[each] > 100, f"Not scored: {each.name} is over 100.", Kind.unusable_row)
        for each in (q.PRESSURISED, q.APPARENT_SHARE)
    ]
    period = ["dma_id", "period_start", "period_end"]
    clash = frame.duplicated(period, keep=False).to_numpy() & frame["dma_id"].notna().to_numpy()
    if clash.any():
        versions = frame[clash].drop_duplicates([*period, *(each.name for each in q.BALANCE_NUMBERS)])
        contested = versions[versions.duplicated(period)][period].drop_duplicates()
        clash = (frame[period].merge(contested, how="left", indicator=True)["_merge"] == "both").to_numpy()
    return [
        *remarks,
        Remark(rows[q.PRESSURISED] == 0, "Not scored: pressurised_pct is 0.", Kind.unusable_row),
        Remark(
            np.isnan(rows.days), "Not scored: the period lacks a date, or ends before it starts.", Kind.unusable_row
        ),
        Remark(
            clash, "Not scored: another row gives other values for the same DMA and period.", Kind.overlapping_periods
        ),
    ]


def gaps(rows: Rows, in_table: Mask) -> list[Remark]:
    """Volumes that are missing, or were taken as zero."""
    by_balance = in_table & ~rows.given(q.REAL_LOSSES)
    has_input, has_billed = rows.given(q.SYSTEM_INPUT), rows.given(q.BILLED_METERED, q.BILLED_UNMETERED)
    complete = by_balance & has_input & has_billed
    remarks = [
        Remark(by_balance & ~has_input, "No ILI: system input is empty.", Kind.unusable_row),
        Remark(by_balance & has_input & ~has_billed, "No ILI: billed consumption is empty.", Kind.unusable_row),
        Remark(
            complete & ~rows.given(q.APPARENT_LOSSES, q.APPARENT_SHARE),
            "Apparent losses are not given, and count as 0.",
        ),
        Remark(
            rows.given(q.APPARENT_LOSSES) & rows.given(q.APPARENT_SHARE),
            "Apparent losses are taken from the volume, not the share.",
        ),
        Remark(
            in_table & rows.frame["period_start"].isna().to_numpy() & ~np.isnan(rows.days),
            "No dates: the period counts as 365 days.",
        ),
    ]
    for part in (q.EXPORTED, *q.CONSUMPTION):
        if rows.given(part).any():
            remarks.append(Remark(complete & ~rows.given(part), f"{part.name} is empty, and counts as 0."))
    return remarks


def doubts(rows: Rows, balance: Balance, ili: Floats) -> list[Remark]:
    """Results that are kept, but probably come from faulty data."""
    connections = np.where(rows[q.CONNECTIONS] > 0, rows[q.CONNECTIONS], np.nan)
    density = connections / np.where(rows[q.MAINS] > 0, rows[q.MAINS], np.nan)
    supply = balance.system_input.value * 1000 / connections / rows.days
    real, losses = balance.real_losses.value, balance.water_losses.value
    mismatch = abs(real - balance.real_losses_by_balance.value) > 0.01 * abs(real) + 1

    def outside(values: Floats, bounds: tuple[float, float], what: str, unit: str, kind: Kind) -> Remark:
        return Remark(
            (values < bounds[0]) | (values > bounds[1]),
            f"{what} is outside {bounds[0]:,} to {bounds[1]:,} {unit}.",
            kind,
        )

    return [
        Remark(
            losses < 0, "Consumption is above system input, so the losses are negative.", Kind.consumption_above_input
        ),
        Remark(
            (losses >= 0) & (real < 0),
            "Apparent losses are above water losses, so real losses are negative.",
            Kind.consumption_above_input,
        ),
        Remark((ili >= 0) & (ili < 1), "An ILI under 1 usually points at the data."),
        Remark(
            mismatch,
            "The stated real losses were used; the row's other volumes give a different figure.",
            Kind.losses_disagree,
        ),
        outside(rows[q.PRESSURE_HEAD], PRESSURE_RANGE_M, "The average pressure", "m", Kind.implausible_pressure),
        outside(density, DENSITY_RANGE_PER_KM, "The connection density", "per km", Kind.implausible_density),
        outside(
            supply, INPUT_RANGE_L_CONN_DAY, "System input", "litres per connection and day", Kind.implausible_volume
        ),
        Remark(
            rows[q.PRIVATE_PIPE] * 1000 / connections > MOST_PRIVATE_PIPE_M,
            f"There is more than {MOST_PRIVATE_PIPE_M} m of private pipe per connection.",
            Kind.implausible_private_pipe,
        ),
    ]


def overlaps(rows: Rows, refused: Mask) -> Remark:
    frame = (
        rows.frame[["dma_id", "period_start", "period_end"]][~refused]
        .dropna()
        .sort_values(["dma_id", "period_start", "period_end"])
    )
    by_dma = frame.groupby("dma_id")
    reached = by_dma["period_end"].cummax().groupby(frame["dma_id"]).shift()
    overlap = (frame["period_start"] <= reached) | (by_dma["period_start"].shift(-1) <= frame["period_end"])
    mask = overlap.reindex(rows.frame.index, fill_value=False).to_numpy(bool)
    return Remark(mask, "The period overlaps another of the same DMA.", Kind.overlapping_periods)


def notes(remarks: list[Remark], count: int) -> pd.Series:
    """Each row's remarks as one text, with the reasons for a missing result first."""
    remarks = sorted((remark for remark in remarks if remark.rows.any()), key=lambda remark: not remark.is_reason)
    if not remarks:
        return pd.Series([""] * count, dtype="str")
    flags = np.column_stack([remark.rows for remark in remarks])
    packed = np.ascontiguousarray(np.packbits(flags, axis=1))
    _, first, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    texts = [" ".join(dict.fromkeys(remarks[index].text for index in np.flatnonzero(flags[row]))) for row in first]
    return pd.Series(pd.array(texts, dtype="str").take(pattern))
