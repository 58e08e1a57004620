"""Which DMAs each bulk meter lies between. One meter is one DMA's export and another's input."""

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.records.bulk import Bulk
from leakmap.inputs.records.meter_table import MeterTable
from leakmap.options.wording import Setting
from leakmap.volumes.tenure import successions

_WORKS_SHARE = (0.9, 3.0)
"""What the works may pass, as a share of what the DMAs take from outside and the customers outside them use."""


def crossings_of(bulk: Bulk, meters: MeterTable | None, ids: DmaIds) -> pd.DataFrame:
    """A row for each meter: its `name`, its `meter` in the readings, the DMAs `to` and `from`, and its `margin_pct`."""
    if meters is None:
        to = ids.match(_dmas_fed(bulk, ids), bulk.table)
        frame = pd.DataFrame(
            {"name": bulk.names, "meter": range(len(to)), "to": to, "from": NONE, "margin_pct": np.nan}
        )
        frame = frame[to != NONE].assign(place=bulk.table.label)
    else:
        to, source = meters.sides(ids)
        frame = pd.DataFrame(
            {"name": meters.names, "meter": meters.among(bulk.names, bulk.table), "to": to, "from": source}
        )
        frame = frame.assign(
            margin_pct=meters.table.numbers(q.METER_MARGIN), place=meters.table.places(np.arange(len(to)))
        )
        inside = (to == source) & (to != NONE)
        detail = "Both of its sides are the same DMA, so it was not used."
        meters.table.journal.find(Kind.skipped_row, "meters", frame["place"][inside], detail, frame["name"][inside])
        frame = frame[~inside & (frame["name"].notna() | (to != source))]
    listed = set(frame["meter"] if meters is None else meters.among(bulk.names, bulk.table))
    strays = [name for meter, name in enumerate(bulk.names) if meter not in listed]
    detail = "Nothing says which DMAs this meter lies between, so its readings were not used."
    bulk.table.journal.find(
        Kind.meter_not_placed, "bulk", [f'{bulk.table.label}, "{name}"' for name in strays], detail, strays
    )
    return frame.reset_index(drop=True)


def _dmas_fed(bulk: Bulk, ids: DmaIds) -> pd.Series:
    """With no table of meters, each is the net inflow of the DMA that it names, or is named after."""
    journal, known = bulk.table.journal, [name for name in ids.names if name != q.OUTSIDE]
    journal.assume(f"{bulk.table.label}: with no table of meters, each volume is a DMA's inflow, and none exports.")
    if bulk.dmas is not None:
        return bulk.dmas.reset_index(drop=True)
    names = pd.Series(bulk.names, dtype="str")
    bare = names.str.replace(r"(?i)^(dma|zone)[\s_-]*", "", regex=True)
    names = names.mask((ids.lookup(names) == NONE) & (ids.lookup(bare) != NONE), bare)
    if not known or (ids.lookup(names) != NONE).any():
        return names
    if len(names) == len(known) == 1:
        return pd.Series(known, dtype="str")
    cause = f"its meters {listing(names, 4)} are not named after the DMAs {listing(known, 4)}."
    raise refusal(bulk.table.label, cause, "Say which DMA each feeds with {}.", Setting("meters"))


def with_works(crossings: pd.DataFrame, m3: Floats, billed_outside_m3: float, bulk: Bulk, outside: int) -> pd.DataFrame:
    """A meter with no DMA on either side feeds all that the DMAs draw from, if it passes about as much."""
    works, inlets = (
        (crossings["from"] == NONE) & (crossings["to"] == NONE),
        (crossings["from"] == NONE) & (crossings["to"] != NONE),
    )
    if not works.any():
        return crossings
    supplied, taken = (float(m3[crossings["meter"][each]].sum()) for each in (works, inlets))
    if taken > 0 and _WORKS_SHARE[0] * taken <= supplied <= _WORKS_SHARE[1] * (taken + billed_outside_m3):
        bulk.table.journal.assume(
            f"Meter {listing(crossings['name'][works])} has no DMA on either side, and is taken for the works. "
            f'What lies between it and the DMAs is the row "{q.OUTSIDE}".'
        )
        return crossings.assign(
            to=crossings["to"].mask(works, outside), **{"from": crossings["from"].mask(inlets, outside)}
        )
    detail = (
        f"It has no DMA on either side, as the works would. But such meters pass {supplied:,.0f} m³, and the DMAs take "
        f"{taken:,.0f} m³ from outside. It was not used."
    )
    bulk.table.journal.find(
        Kind.meter_not_placed, "meters", crossings["place"][works], detail, crossings["name"][works]
    )
    return crossings[~works].reset_index(drop=True)


def lifetimes(crossings: pd.DataFrame, first: Ints, last: Ints, start: int, end: int) -> tuple[Ints, Ints]:
    """When each is there: always, unless another between the same DMAs begins as it ends."""
    sides = crossings.groupby(["from", "to"]).ngroup().to_numpy()
    line = successions(sides, np.where(first < last, first, last + 1), last)
    turns = pd.DataFrame({"line": line, "first": first}).sort_values("first")
    until = turns.groupby("line")["first"].shift(-1).sort_index().fillna(end).to_numpy(int)
    return np.where(line == np.arange(len(line)), start, first), np.maximum(until, last)
