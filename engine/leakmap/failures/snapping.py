"""Each failure on its main, and so in its DMA."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from leakmap.arrays import NONE, Floats, Ints, Mask, take
from leakmap.failures.matching import match_to_mains
from leakmap.failures.rates import Counted
from leakmap.failures.repeats import logged_again, report_stacks
from leakmap.findings import Kind
from leakmap.inputs.layers import Layer
from leakmap.inputs.records import asset_kinds
from leakmap.inputs.records.failure_log import FailureLog, report_unused_counts
from leakmap.network.assets.duplicates import report_duplicates
from leakmap.network.assets.mains import Mains
from leakmap.network.assets.points import Points, points_of
from leakmap.network.dmas.rules import Districts

COUNTED = "counted"


@dataclass(frozen=True)
class Failures:
    """Arrays are by point. `piece` and `code` are NONE for a failure that does not count."""

    points: Points
    log: FailureLog
    piece: Ints
    position: Floats
    distance_m: Floats
    code: Ints
    status: pd.Series
    asset: Ints
    repeated: Mask
    """An earlier failure has the same date, and the same place or nearly."""

    @property
    def on_main(self) -> Mask:
        """The failures of the mains themselves, and not of service lines or fittings."""
        return np.asarray((self.piece != NONE) & (self.asset <= asset_kinds.DISTRIBUTION))

    def counted(self, dmas: int) -> Counted:
        placed = self.code != NONE
        return Counted(self.log, self.points.row[placed], self.code[placed], self.asset[placed], dmas)


def snap_failures(
    layer: Layer, own: Ints | None, log: FailureLog, mains: Mains | None, districts: Districts, snap_m: float
) -> Failures:
    """With no mains to snap to, a failure belongs to the DMA that it names (`own`), else to its polygon."""
    journal = layer.table.journal
    report_unused_counts(layer.table)
    points = points_of(layer, np.full(len(layer.table), NONE) if own is None else own)
    drawn, in_period = points.drawn, log.in_period[points.row]
    piece, position, distance = np.full(len(drawn), NONE), np.full(len(drawn), np.nan), np.full(len(drawn), np.nan)
    asset = log.asset[points.row]
    if not mains or (asset > asset_kinds.DISTRIBUTION).any():
        points.place_by_polygon(districts)
    if mains:
        piece, position, distance = match_to_mains(points, log, mains, snap_m)
        piece[~in_period] = NONE
        asset = np.where(
            (asset == asset_kinds.MAIN) & (take(mains.asset, piece) == asset_kinds.TRUNK), asset_kinds.TRUNK, asset
        )
        # A service line may rightly fail far from its main.
        off_main = (piece == NONE) & in_period & (asset > asset_kinds.DISTRIBUTION)
        code, too_far = (
            np.where(off_main, points.code, take(mains.code, piece)),
            drawn & in_period & (piece == NONE) & ~off_main,
        )
        detail = f"No main lies within {snap_m:g} m, so the failure was not counted."
        layer.report(Kind.failure_far_from_main, points.row[too_far], detail, xy=points.xy[too_far])
    else:
        journal.assume("There are no mains, so a failure belongs to the DMA that it names or lies in.")
        code, too_far = np.where(in_period, points.code, NONE), np.zeros(len(drawn), bool)
    outside = (drawn | (piece != NONE)) & in_period & ~too_far & (code == NONE)
    layer.report(Kind.no_dma, points.row[outside], "This failure belongs to no DMA.", xy=points.xy[outside])
    repeated = np.isin(points.row, report_duplicates(layer, code[drawn], districts.ids, log.day[layer.owner]))
    repeated |= logged_again(points, log, np.where(piece == NONE, np.nan, position), repeated)
    report_stacks(points, log, code, districts)

    reasons = {
        "no place (see findings)": ~drawn & np.isnan(position) & (points.code == NONE),
        "no date (see findings)": ~in_period & np.isnat(log.day[points.row]),
        "outside the period": ~in_period,
        "far from any main (see findings)": too_far,
        "in no DMA (see findings)": outside,
    }
    status = pd.Series(np.select(list(reasons.values()), list(reasons), COUNTED), dtype="str")
    journal.total("failures", "failures", len(status), status.value_counts().to_dict())
    return Failures(points, log, piece, position, distance, code, status, asset, repeated)
