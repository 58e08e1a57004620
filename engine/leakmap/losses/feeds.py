"""Which DMAs feed which, and what follows: a meter between two of them is one measurement."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, sum_by
from leakmap.errors import listing
from leakmap.findings import Kind
from leakmap.losses.figures import Figures
from leakmap.losses.remarks import Remark
from leakmap.losses.rows import Rows
from leakmap.losses.uncertain import Uncertain


@dataclass(frozen=True)
class Feeds:
    pairs: pd.DataFrame
    """The codes of a `feeder` and of a DMA that is `fed`."""
    unknown: Mask
    """The rows whose `fed_by` names something that is no DMA."""

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Feeds":
        """`frame` has each row's `code`, and the codes of its `feeders`, if any."""
        feeders = frame["feeders"].dropna().explode().dropna()
        pairs = pd.DataFrame({"feeder": feeders.to_numpy(int), "fed": frame["code"][feeders.index].to_numpy(int)})
        known, others = (pairs["feeder"] != NONE).to_numpy(), pairs["feeder"] != pairs["fed"]
        return cls(pairs[known & others].drop_duplicates(), frame.index.isin(feeders.index[~known]))

    def downstream(self, feeders: Ints) -> pd.DataFrame:
        """As `pairs`, for these feeders: each with itself, and with all that it feeds directly or through others."""
        reached = pd.DataFrame({"feeder": feeders, "fed": feeders}).drop_duplicates()
        step = self.pairs.rename(columns={"feeder": "through"})
        while True:
            further = reached.rename(columns={"fed": "through"}).merge(step).drop(columns="through")
            wider = pd.concat([reached, further], ignore_index=True).drop_duplicates()
            if len(wider) == len(reached):
                return wider
            reached = wider

    def first_fed(self, ranked: Iterable[int]) -> dict[int, int]:
        """For each feeder, the first of the ranked DMAs that it feeds, directly or through others."""
        feeders: defaultdict[int, list[int]] = defaultdict(list)
        for feeder, fed in self.pairs[["feeder", "fed"]].to_numpy().tolist():
            feeders[fed].append(feeder)
        reached: defaultdict[int, list[int]] = defaultdict(list)
        for fed in ranked:
            waiting = [fed]
            while waiting:
                dma = waiting.pop()
                if len(reached[dma]) < 2 and fed not in reached[dma]:  # two, since one may be itself
                    reached[dma].append(fed)
                    waiting += feeders[dma]
        return {dma: fed for dma, found in reached.items() for fed in reversed(found) if fed != dma}

    def still_measured(self, f: Figures, code: Ints, group: Ints, size: int) -> dict[str, Floats]:
        """By the name of an effect, the share of each row's meters that lies on the outside of its group.

        Where nothing says who feeds whom, exports go to the smallest inputs, which leaves the widest limits.
        """
        supplied, exported = (np.nan_to_num(each.value).clip(0) for each in (f.system_input, f.exported))
        fed = supplied * self._fed_from_within(code, group) if len(self.pairs) else supplied
        room = sum_by(group, fed, size)
        exported_within = np.minimum(exported, room[group] - fed)
        passed = np.minimum(sum_by(group, exported_within, size), room)
        left_in = 1 - _smallest_first(fed, passed, group) / np.where(supplied > 0, supplied, 1)
        left_out = 1 - _smallest_first(exported_within, passed, group) / np.where(exported > 0, exported, 1)
        return {q.SYSTEM_INPUT.stem: left_in, q.IMPORTED.stem: left_in**2, q.EXPORTED.stem: left_out}

    def _fed_from_within(self, code: Ints, group: Ints) -> Mask:
        members = pd.DataFrame({"fed": code, "group": group})
        offered = self.pairs.merge(members.rename(columns={"fed": "feeder"}), on="feeder")
        return np.asarray(pd.MultiIndex.from_frame(members).isin(pd.MultiIndex.from_frame(offered[["fed", "group"]])))


def with_missing_exports(rows: Rows, f: Figures, feeds: Feeds, period: Ints) -> tuple[Figures, list[Remark], Mask]:
    """A DMA that feeds others and exports nothing may count their water as lost. The lower limit allows it."""
    unknown = Remark(feeds.unknown, "Its fed_by names a DMA that is not known.", Kind.bad_value)
    if feeds.pairs.empty:
        return f, [unknown], np.zeros(len(rows), bool)
    frame = rows.frame[["code", "dma_id"]].assign(period=period, m3=f.system_input.value)
    silent = ~(rows[q.EXPORTED] > 0) & ~rows.given(q.REAL_LOSSES) & (f.water_losses.value > 0)
    suspects = frame[["code", "period"]][silent].reset_index().merge(feeds.pairs, left_on="code", right_on="feeder")
    theirs = frame.drop_duplicates(["code", "period"]).set_index(["code", "period"])["m3"]
    m3 = theirs.reindex(pd.MultiIndex.from_frame(suspects[["fed", "period"]])).to_numpy()
    row, size = suspects["index"].to_numpy(int), len(frame)
    only_feeder = suspects["fed"].map(feeds.pairs["fed"].value_counts()).to_numpy() == 1
    # With less lost than they take, its input must be net of theirs already.
    is_net = sum_by(row, np.nan_to_num(m3) * only_feeder, size) > 1.1 * f.water_losses.value
    doubted = (np.bincount(row, minlength=size) > 0) & ~is_net
    passed = np.where(doubted, np.fmin(sum_by(row, m3, size), f.pipe_losses.value.clip(0)), 0)

    names, remarks = frame.groupby("code")["dma_id"].first().to_dict(), [unknown]
    rest = ((f.pipe_losses - passed) / f.uarl).value
    codes, fed = frame["code"].to_numpy(), suspects["fed"].to_numpy()[doubted[row]]
    row = row[doubted[row]]
    for code in np.unique(codes[row]):
        own = codes[row] == code
        last, takers = row[own].max(), listing(names[each] for each in pd.unique(fed[own]))
        then = f" Less their input, its latest ILI would be {rest[last]:.1f}." if rest[last] > 0 else ""
        text = f"It feeds {takers}, but has no exports, so their water counts as lost."
        remarks.append(Remark(doubted & (codes == code), text + then, Kind.missing_exports))
    return replace(f, unmeasured=f.unmeasured + Uncertain(np.nan_to_num(passed))), remarks, doubted


def _smallest_first(amounts: Floats, total: Floats, group: Ints) -> Floats:
    """Each group's total, shared out over its amounts."""
    order = np.lexsort((amounts, group))
    before = np.empty(len(order))
    before[order] = pd.Series(amounts[order]).groupby(group[order]).cumsum() - amounts[order]
    return np.asarray(np.clip(total[group] - before, 0, amounts))
