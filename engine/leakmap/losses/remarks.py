"""What must be said about a row of the balance: why it cannot be scored, or why its result is in doubt."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Mask
from leakmap.findings import Kind
from leakmap.losses.balance import Balance
from leakmap.losses.rows import Rows
from leakmap.losses.uarl import least_believable_ili

PRESSURE_RANGE_M = (10, 150)
DENSITY_RANGE_PER_KM = (2, 300)
INPUT_RANGE_L_CONN_DAY = (20, 100_000)
MOST_PRIVATE_PIPE_M = 200
MOST_ILI = 50
LEAST_COVERAGE_PCT = 50
NO_ILI, NO_RESULT, NOT_SCORED = "No ILI", "No result", "Not scored"
BETWEEN_REASONS = "; "


@dataclass(frozen=True)
class Remark:
    rows: Mask
    text: str
    kind: Kind | None = None
    """With a kind, it is a finding as well as a note."""
    reason: str | None = None
    """Why its rows have no result, if it says that."""

    @classmethod
    def stop(cls, rows: Mask, outcome: str, reason: str, kind: Kind | None = None) -> "Remark":
        return cls(rows, f"{outcome}: {reason}.", kind, reason)


def without_impossible(frame: pd.DataFrame) -> tuple[Rows, list[Remark], Mask]:
    """An impossible value takes the others of its group with it. Also returns the rows that lost their volumes."""
    rows, cleaned, remarks = Rows(frame), frame.copy(), []
    signed = (
        q.REAL_LOSSES,
        q.APPARENT_LOSSES,
        q.METER_ERROR,
        q.DATA_ERRORS,
        q.RATE_OF_RISE,
        q.CRITICAL_PRESSURE,
        *q.SHARES[1:],
    )
    groups = [(*q.VOLUMES, *q.SHARES), (*q.SYSTEM, q.PRESSURISED), *((each,) for each in q.EXTRAS)]
    hit = [np.zeros(len(frame), bool) for _ in groups]
    for group, spoilt in zip(groups, hit, strict=True):
        for each in group:
            faults = {"negative": (rows[each] < 0) & (each not in signed)}
            if each in (*q.SHARES, q.PRESSURISED):
                faults["over 100"] = abs(rows[each]) > 100
            if each in (q.PRESSURISED, q.UNDER_REGISTRATION):
                impossible = 0 if each is q.PRESSURISED else 100
                faults[str(impossible)] = rows[each] == impossible
            for fault, where in faults.items():
                cause = f"{each.name} is {fault}"
                remarks.append(
                    Remark.stop(where, NOT_SCORED, cause, Kind.unusable_row)
                    if len(group) > 1
                    else Remark(where, f"Ignored: {cause}.", Kind.bad_value)
                )
                spoilt |= where
        if spoilt.any():
            cleaned.loc[spoilt, [each.name for each in group]] = np.nan
    for each, what in ((q.INPUT_COVERAGE, "its bulk meters' days"), (q.BILLED_COVERAGE, "its accounts' days")):
        thin = rows[each] < LEAST_COVERAGE_PCT
        remarks.append(
            Remark.stop(thin, NO_ILI, f"under {LEAST_COVERAGE_PCT} % of {what} were read", Kind.unusable_row)
        )
        cleaned.loc[thin, [volume.name for volume in q.VOLUMES]] = np.nan
        hit[0] |= thin
    remarks.append(
        Remark.stop(
            np.isnan(rows.days), NOT_SCORED, "the period lacks a date, or ends before it starts", Kind.unusable_row
        )
    )
    return Rows(cleaned), remarks, hit[0]


def gaps(rows: Rows, in_table: Mask) -> list[Remark]:
    """Volumes that are missing, were taken as zero, or were given twice."""
    by_balance = in_table & ~rows.given(q.REAL_LOSSES)
    has_input, has_billed = rows.given(q.SYSTEM_INPUT, *q.SOURCES), rows.given(q.BILLED_METERED, q.BILLED_UNMETERED)
    untold = rows.frame["night_reason"].where(by_balance & ~has_billed)  # night flow says why it has no losses
    by_balance &= untold.isna().to_numpy()
    complete = by_balance & has_input & has_billed
    as_volume, as_share = (
        rows.given(q.APPARENT_LOSSES, *q.APPARENT_PARTS, q.UNDER_REGISTRATION),
        rows.given(q.APPARENT_SHARE),
    )
    undated = rows.frame["period_start"].isna().to_numpy() & ~np.isnan(rows.days)
    remarks = [
        *(Remark.stop((untold == why).to_numpy(bool), NO_ILI, why) for why in untold.dropna().unique()),
        Remark.stop(by_balance & ~has_input, NO_ILI, "system input is empty", Kind.unusable_row),
        Remark.stop(by_balance & has_input & ~has_billed, NO_ILI, "billed consumption is empty", Kind.unusable_row),
        Remark(
            complete & ~as_volume & ~as_share,
            "Apparent losses are not given, and count as 0. The lower limit allows for some.",
        ),
        Remark(as_volume & as_share, "Apparent losses are taken from their volume or parts, not the share."),
        Remark(in_table & undated, "No dates: the period counts as 365 days."),
        Remark.stop(rows[q.PRESSURE_HEAD] == 0, NO_ILI, "the pressure is zero"),
        Remark.stop(rows[q.MAINS] == 0, NO_ILI, "there are no mains in this DMA"),
    ]
    for part in (*q.SOURCES, q.EXPORTED, *q.CONSUMPTION):
        if rows.given(part).any():
            needed = complete & ~rows.given(q.SYSTEM_INPUT) if part in q.SOURCES else complete
            remarks.append(Remark(needed & ~rows.given(part), f"{part.name} is empty, and counts as 0."))
    return remarks


def doubts(rows: Rows, balance: Balance, ili: Floats) -> list[Remark]:
    """Results that are kept, but probably come from faulty data."""
    connections = np.where(rows[q.CONNECTIONS] > 0, rows[q.CONNECTIONS], np.nan)
    density = connections / np.where(rows[q.MAINS] > 0, rows[q.MAINS], np.nan)
    supply = balance.system_input.value * 1000 / connections / rows.days
    real, losses = balance.real_losses.value, balance.water_losses.value
    billed = np.nansum([rows[q.BILLED_METERED], rows[q.BILLED_UNMETERED]], axis=0)
    mismatches = [
        Remark(
            abs(used.value - by_parts.value) > 0.01 * abs(used.value) + 1,
            f"{total.name} was used as stated; the row's other volumes give a different figure.",
            Kind.losses_disagree,
        )
        for total, (used, by_parts) in balance.by_parts.items()
    ]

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
        Remark(np.isnan(losses) & (real < 0), "Real losses are negative.", Kind.implausible_volume),
        Remark(
            (supply > 0) & rows.given(q.BILLED_METERED, q.BILLED_UNMETERED) & (billed == 0),
            "Nothing is billed, so all of the input counts as lost.",
            Kind.implausible_volume,
        ),
        Remark(
            _is_sum_of_others(rows) & ~rows.frame["mapped"].to_numpy(bool),
            "Its figures are the sum of the other DMAs'. If it is a row of totals, it doubles the system.",
            Kind.implausible_volume,
        ),
        Remark(
            critical_above_average(rows[q.CRITICAL_PRESSURE], rows[q.PRESSURE_HEAD])
            & rows.frame["critical_node"].isna().to_numpy(),
            "The lowest pressure at the critical point is above the average pressure.",
            Kind.implausible_pressure,
        ),
        Remark(
            (ili >= 0) & (ili < 0.9 * least_believable_ili(rows[q.PRESSURE_HEAD], rows[q.N1])),
            "An ILI so far under 1 usually points at the data.",
        ),
        Remark(
            (real >= 0) & (balance.pipe_losses.value < 0), "Storage losses are above real losses.", Kind.losses_disagree
        ),
        Remark(balance.apparent_losses.value < 0, "Apparent losses are negative."),
        *mismatches,
        *_stated_totals(rows, balance),
        *(
            Remark(
                (rows[each] > 0) & (rows[each] < 0.25),
                f"{each.name} is under 0.25 %: is it a fraction?",
                Kind.bad_value,
            )
            for each in (q.UNDER_REGISTRATION, *(quantity.margin for quantity in (*q.VOLUMES, *q.SYSTEM)))
        ),
        Remark(ili > MOST_ILI, f"An ILI over {MOST_ILI} is rare.", Kind.implausible_volume),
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


def critical_above_average(critical_m: Floats, average_m: Floats) -> Mask:
    """Whether the two pressures cannot both be right."""
    return np.asarray(critical_m > 1.1 * average_m)


def _stated_totals(rows: Rows, balance: Balance) -> list[Remark]:
    """Exports may count as authorised consumption, or be taken off the input. Totals may be rounded or uncorrected."""
    corrections = np.nansum([abs(rows[each.correction]) for each in q.METERED], axis=0)
    slack = (1 + corrections) / 100 * balance.system_input.value + 1
    authorised = (balance.system_input - balance.water_losses).value
    computed = (
        [authorised, authorised - balance.exported.value],
        [balance.non_revenue.value],
        [balance.water_losses.value],
    )
    return [
        Remark(
            (abs(np.array(values) - rows.frame[name].to_numpy(float)) > slack).all(axis=0),
            f"The table's {name} was not used: the row's other volumes give a different figure.",
            Kind.losses_disagree,
        )
        for name, values in zip(q.STATED_TOTALS, computed, strict=True)
    ]


def _is_sum_of_others(rows: Rows) -> Mask:
    """A row of totals under a name of its own: it has half of every sum over its period."""
    names = [each.name for each in (q.SYSTEM_INPUT, q.BILLED_METERED, q.REAL_LOSSES, q.MAINS, q.CONNECTIONS)]
    values = rows.frame[names]
    periods = values.groupby([rows.frame["period_start"], rows.frame["period_end"]], dropna=False)
    half = abs(2 * values - periods.transform("sum")) <= 0.002 * values
    enough = (periods[names[0]].transform("size") > 2) & (half.sum(axis=1) > 2)
    return np.asarray((half | values.isna()).all(axis=1) & enough)


def overlapping(rows: Rows) -> Mask:
    """The rows whose period overlaps another of the same DMA. Two without dates do."""
    keys = ["code", "period_start", "period_end"]
    frame = rows.frame[keys][~np.isnan(rows.days)].sort_values(keys)
    by_dma = frame.groupby("code")
    reached = by_dma["period_end"].cummax().groupby(frame["code"]).shift()
    overlap = (frame["period_start"] <= reached) | (by_dma["period_start"].shift(-1) <= frame["period_end"])
    return np.asarray((overlap | frame.duplicated(keep=False)).reindex(rows.frame.index, fill_value=False), dtype=bool)


def notes(remarks: list[Remark], count: int) -> pd.Series:
    """Each row's remarks as one text, with the reasons for a missing result first."""
    ordered = sorted(remarks, key=lambda remark: remark.reason is None)
    return _joined([(remark.rows, remark.text) for remark in ordered], " ", count)


def reasons(remarks: list[Remark], count: int) -> pd.Series:
    """Why each row has no result; missing where it has one."""
    joined = _joined([(remark.rows, remark.reason) for remark in remarks if remark.reason], BETWEEN_REASONS, count)
    return joined.mask(joined == "")


def _joined(texts_by_rows: list[tuple[Mask, str]], between: str, count: int) -> pd.Series:
    said = [(rows, text) for rows, text in texts_by_rows if rows.any()]
    if not said:
        return pd.Series([""] * count, dtype="str")
    flags = np.column_stack([rows for rows, _ in said])
    packed = np.ascontiguousarray(np.packbits(flags, axis=1))
    _, first, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    texts = [between.join(dict.fromkeys(said[index][1] for index in np.flatnonzero(flags[row]))) for row in first]
    return pd.Series(pd.array(texts, dtype="str").take(pattern))
