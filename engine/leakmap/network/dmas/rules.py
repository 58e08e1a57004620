"""The rules that give a feature its DMA. The first that applies wins, and each is counted."""

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, Ints, Mask, sum_by
from leakmap.findings import Kind
from leakmap.inputs.cells.numbers import EMPTY
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.layers import Layer
from leakmap.network.dmas.polygons import Polygons


class Rule(IntEnum):
    OWN_COLUMN = 0
    SERVICE_LINE = 1
    POLYGON = 2
    NEAREST_MAIN = 3
    ONE_ZONE = 4
    NO_DMA = 5


_OUTCOMES = (
    "placed by its own DMA column",
    "placed by the main that its service line reaches",
    "placed by polygon",
    "placed by the nearest main",
    "placed in the only zone",
    "in no DMA (see findings)",
)


_NO_DMA = r"(?i)#?n/a|none|unknown|unassigned|undefined|\?+|-9{3,}"


@dataclass(frozen=True)
class Districts:
    """The DMAs as the inputs define them."""

    ids: DmaIds
    polygons: Polygons | None
    whole: int = NONE
    """The code of the only zone, when nothing divides the network."""


class Placement:
    def __init__(self, own: Ints) -> None:
        self.code = own.copy()
        self.rule = np.where(own == NONE, Rule.NO_DMA, Rule.OWN_COLUMN)

    @property
    def open(self) -> Mask:
        return np.asarray(self.code == NONE)

    def apply(self, rule: Rule, code: Ints | int, among: Mask | Ints | slice = slice(None)) -> None:
        """Give `code` to those of `among` that are still open."""
        offered = np.full(len(self.code), NONE)
        offered[among] = code
        placed = self.open & (offered != NONE)
        self.code[placed], self.rule[placed] = offered[placed], rule

    def outcomes(self, amount: Floats | Mask) -> dict[str, float]:
        return dict(zip(_OUTCOMES, sum_by(self.rule, amount, len(Rule)), strict=True))


def own_codes(layer: Layer, ids: DmaIds) -> Ints:
    """Each row's DMA by its own column, or NONE."""
    table = layer.table
    if not table.has(q.DMA_ID):
        return np.full(len(table), NONE)
    names = table.text(q.DMA_ID)
    blanks = {name for name in names.dropna().unique() if name in EMPTY or re.fullmatch(_NO_DMA, name)}
    return ids.match(names.mask(names.isin(blanks - set(ids.names))), table)


def report_disagreement(layer: Layer, rows: Ints, own: Ints, by_polygon: Ints, districts: Districts) -> None:
    """Report the rows whose column names one DMA while they lie in another.

    If the named one has no polygon, it may be a code for "not filled in": then the DMA that loses them is told.
    """
    drawn = len(districts.polygons.shapes) if districts.polygons else 0
    differs = (own != NONE) & (by_polygon != NONE) & (own != by_polygon)
    rows, first = np.unique(rows[differs], return_index=True)
    named, found = (districts.ids.spell(codes[differs][first]) for codes in (own, by_polygon))
    details = 'Its column says DMA "' + named + '", but it lies in "' + found + '". The column was used.'
    layer.report(Kind.dma_disagrees, rows, details, named.where(own[differs][first] < drawn, found))
