"""Rows of totals. A word alone marks one; with further words, as in "Totale Nord", the figures must bear it out."""

import numpy as np
import pandas as pd

from leakmap.arrays import Floats, Ints, Mask
from leakmap.findings import Kind
from leakmap.inputs.cells.numbers import read_numbers
from leakmap.inputs.files.choice import BY_DMA
from leakmap.journal import Journal
from leakmap.settings import Reading

_WORD = (
    r"(?:grand? |sub-? ?|sous[- ]|zwischen|gesamt|end|jahres)?"
    r"(?:totals?|totale[sn]?|totali|totais|totaux|totaal|sum|summe|suma|soma|somme|somma|gesamt|insgesamt|razem)"
)
PLAIN = rf"(?i){_WORD}(?: g[eé]n[eé]rale?| geral| complessivo)?\s*:?"
NAMED = rf"(?i)(?:^|[ (])(?:{_WORD}|sumas|somas|summen|ensemble|tot\.)(?:$|[ :/)])"
_ROUNDING = 0.002


def find_totals(
    labels: pd.Series, words: pd.DataFrame, rows: Ints, place: str, reading: Reading, journal: Journal
) -> Mask:
    """Which rows hold totals. Each is named in a finding, and so is any row that could be either that or a DMA."""
    named = labels.str.contains(NAMED).to_numpy(bool)
    if not named.any():
        return named
    numbers = [read_numbers(words[column]) for column in words]
    adds_up = np.zeros(len(labels), bool)
    for values in ([each.with_point for each in numbers], [each.with_comma for each in numbers]):
        adds_up |= _adds_up(np.nan_to_num(np.column_stack(values)), named)
    total = adds_up | (named & (labels.str.fullmatch(PLAIN) | labels.str.endswith(":")).to_numpy(bool))
    # A DMA has all the cells that the others have, and a row of totals seldom does.
    filled = np.sum([each.filled for each in numbers], axis=0)
    complete = filled >= filled[~total].min(initial=len(numbers))
    doubtful = named & ~adds_up & (complete | ~total) & (reading.name in BY_DMA)
    for kind, which, detail in (
        (Kind.skipped_row, total & ~doubtful, "holds totals, and was left out"),
        (Kind.total_or_dma, total & doubtful, "was left out as totals, though it is not the sum of other rows"),
        (Kind.total_or_dma, ~total & doubtful, "is named like totals, but is not the sum of other rows"),
    ):
        named_as = "" if reading.discreet else ' "{}"'  # it may be a customer's name
        details = [f"The row{named_as.format(name)} {detail}." for name in labels[which]]
        journal.find(kind, reading.name, [f"{place}, row {row}" for row in rows[which]], details)
    return total


def _adds_up(values: Floats, named: Mask) -> Mask:
    """Whether two figures of a named row, or its only one, are the sum of the rows next to it, or of all."""
    rows, found = np.flatnonzero(named), np.zeros(len(named), bool)
    summed = np.vstack([np.zeros(values.shape[1]), np.cumsum(values * ~named[:, None], axis=0)])
    counted = np.r_[0, np.cumsum(~named & values.any(axis=1))]
    own = values[rows]
    for start, end in ((np.r_[0, rows[:-1]], rows), (rows, np.r_[rows[1:], len(named)]), (0, rows), (0, len(named))):
        equal = ((own != 0) & np.isclose(own, summed[end] - summed[start], rtol=_ROUNDING)).sum(axis=1)
        figures = (own != 0).sum(axis=1)
        # One row and its subtotal have all their figures in common. Two DMAs may well share a year and a pressure.
        needed = np.where(counted[end] - counted[start] > 1, np.minimum(figures, 2), figures)
        found[rows] |= equal >= np.maximum(needed, 1)
    return found
