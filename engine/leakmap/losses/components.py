"""Real losses by component, and how far leak detection can lower them (Preston and Sturm).

Arrays are by row, then part of the network, then kind of leakage.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import Floats, Ints, Mask, sum_by
from leakmap.findings import Kind
from leakmap.losses.figures import Figures
from leakmap.losses.remarks import Remark
from leakmap.losses.rows import Rows
from leakmap.losses.uarl import SHARES

SURVEY_EFFORTS = (0.5, 1, 1.5, 2, 3, 4, 6, 10)
_UNREPORTED = np.array([False, False, True])
ASSUMED_SPLIT = "the same ILI for all"
_BASES = (ASSUMED_SPLIT, "given ILIs", "the failure log", "given ILIs and the failure log", None)


@dataclass(frozen=True)
class Components:
    uarl_m3: Floats
    losses_m3: Floats
    least_m3: Floats
    most_m3: Floats
    """By row and kind of leakage: the bounds that what is known leaves to the split."""
    basis: pd.Series

    def take(self, rows: Ints, weight: Floats | float) -> "Components":
        by = np.reshape(weight, (-1, 1, 1))
        return Components(
            self.uarl_m3[rows] * by,
            self.losses_m3[rows] * by,
            self.least_m3[rows] * by[:, 0],
            self.most_m3[rows] * by[:, 0],
            self.basis.iloc[rows].reset_index(drop=True),
        )

    def summed(self, group: Ints, size: int) -> "Components":
        def add(values: Floats) -> Floats:
            columns = values.reshape(len(values), np.prod(values.shape[1:])).T
            return np.column_stack([sum_by(group, column, size) for column in columns]).reshape(size, *values.shape[1:])

        uarl, losses, least, most = map(add, (self.uarl_m3, self.losses_m3, self.least_m3, self.most_m3))
        return Components(uarl, losses, least, most, pd.Series(["the DMAs"] * size, dtype="str"))

    def ili_at(self, effort: float) -> Floats:
        """As the split has it, at least, and at most. Unreported losses are inverse to the survey effort."""
        total, uarl = self.losses_m3.sum(axis=(1, 2)), self.uarl_m3.sum(axis=(1, 2))
        unreported = np.array([self.losses_m3[:, :, 2].sum(axis=1), self.least_m3[:, 2], self.most_m3[:, 2]])
        ili = (total - unreported * (1 - 1 / effort)) / uarl
        return np.array([ili[0], ili[1:].min(axis=0), ili[1:].max(axis=0)])

    def summary(self) -> pd.DataFrame:
        lowest = dict(zip(("lowest_ili", "lowest_ili_low", "lowest_ili_high"), self.ili_at(np.inf), strict=True))
        by_leak = {f"{leak}_m3": m3 for leak, m3 in zip(q.LEAKS, self.losses_m3.sum(axis=1).T, strict=True)}
        return pd.DataFrame(by_leak | {"component_basis": self.basis} | lowest)

    def table(self, keys: pd.DataFrame, f: Figures) -> pd.DataFrame:
        """Nine rows for each row of `keys` that has a UARL."""
        has = np.isfinite(self.uarl_m3).all(axis=(1, 2))
        uarl, losses = self.uarl_m3[has].ravel(), self.losses_m3[has].ravel()
        base = np.repeat(f.connection_metre_days.value[has] / 1000, 9)
        base[base <= 0] = np.nan
        component = np.tile(np.arange(9), has.sum())
        return (
            keys.iloc[np.repeat(np.flatnonzero(has), 9)]
            .reset_index(drop=True)
            .assign(
                part=pd.array(q.PARTS, dtype="str").take(component // 3),
                leakage=pd.array(q.LEAKS, dtype="str").take(component % 3),
                uarl_m3=uarl,
                real_losses_m3=losses,
                ili=losses / np.where(uarl > 0, uarl, np.nan),
                uarl_l_conn_day_m=uarl / base,
                real_losses_l_conn_day_m=losses / base,
            )
        )

    def curve(self, keys: pd.DataFrame, f: Figures) -> pd.DataFrame:
        """The ILI by survey effort, and what the surveys and the losses would then cost over the period."""
        ili, low, high = np.stack([self.ili_at(effort) for effort in SURVEY_EFFORTS], axis=2)
        has, efforts = np.isfinite(ili[:, 0]), np.array(SURVEY_EFFORTS)
        value = ili * (f.uarl * f.real_value / f.real_losses).value[:, None]
        cost = efforts * f.survey_cost.value[:, None]
        columns = {"ili": ili, "ili_least": low, "ili_most": high, "survey_cost": cost, "losses_value": value}
        columns["total_cost"] = cost + value
        rows = keys.iloc[np.repeat(np.flatnonzero(has), len(efforts))].reset_index(drop=True)
        return rows.assign(
            survey_effort=np.tile(efforts, has.sum()), **{n: each[has].ravel() for n, each in columns.items()}
        )


def split_losses(rows: Rows, f: Figures, logged_m3: Floats) -> tuple[Components, list[Remark]]:
    """A component's own ILI comes first, then that of its kind of leakage, then the failure log.

    What is left of the losses goes to the remaining components, in proportion to their UARL. Where none remains,
    it goes to the logged unreported bursts, since leaks that have not been found yet are in no log.
    """
    parts = np.column_stack([f.uarl_mains.value, f.uarl_connections.value, f.uarl_private_pipes.value])
    uarl = parts[:, :, None] * SHARES
    own = np.column_stack([rows[each] for each in q.COMPONENT_ILIS]).reshape(-1, 3, 3)
    stated = np.where(np.isnan(own), np.column_stack([rows[each] for each in q.LEAK_ILIS])[:, None, :], own) * uarl
    known = np.where(np.isnan(stated), logged_m3, stated)

    free = np.isnan(known) & (uarl > 0)
    free = np.where(free.any(axis=(1, 2), keepdims=True), free, np.isnan(stated) & _UNREPORTED & (uarl > 0))
    room, total = (uarl * free).sum(axis=(1, 2)), f.pipe_losses.value
    rest = total - np.nansum(known, axis=(1, 2))
    open_ = free.any(axis=(1, 2))
    losses = np.nan_to_num(known) + (uarl * free) * np.where(open_, rest / np.where(open_, room, 1), 0)[:, None, None]
    too_much = open_ & (rest < -1e-9 * abs(total))
    losses[too_much | np.isnan(uarl).any(axis=(1, 2))] = np.nan

    uses = [(~np.isnan(values)).any(axis=(1, 2)) for values in (stated, np.where(np.isnan(stated), logged_m3, np.nan))]
    basis = np.where(np.isnan(losses).any(axis=(1, 2)), -1, uses[0] + 2 * uses[1])
    remarks = [
        Remark(
            too_much & (total >= 0),
            "The known components exceed the real losses, so these are not split.",
            Kind.components_disagree,
        ),
        Remark(
            ~open_ & uses[0] & (abs(rest) > 0.05 * abs(total)),
            "The component ILIs give losses more than 5 % away from the balance's.",
            Kind.components_disagree,
        ),
    ]
    least, most = _bounds(uarl, losses, free, np.isnan(stated) & _UNREPORTED & (uarl > 0))
    return Components(uarl, losses, least, most, pd.Series(pd.array(_BASES, dtype="str").take(basis))), remarks


def _bounds(uarl: Floats, losses: Floats, free: Mask, unfound: Mask) -> tuple[Floats, Floats]:
    """A component that is not known is at least at its unavoidable level. The rest may be any such one's."""
    floor = np.where(free, np.minimum(losses, uarl), losses)
    rest = (losses - floor).sum(axis=(1, 2))[:, None]
    takers = (free | unfound).any(axis=1)
    least, sole = floor.sum(axis=1), takers.sum(axis=1, keepdims=True) == 1
    return least + rest * (takers & sole), least + rest * takers
