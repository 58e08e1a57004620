"""The column that names each row's DMA, where its header is the utility's own: it is the one that holds their ids."""

from collections.abc import Collection
from dataclasses import replace

from leakmap import quantities as q
from leakmap.inputs.columns.candidates import Candidate
from leakmap.inputs.columns.values import Holds
from leakmap.inputs.columns.vocabulary import hints_at, means_something_else
from leakmap.inputs.dma_ids import share_known
from leakmap.inputs.table import Table

_MOST, _SOME = 0.8, 0.3


def holding_ids(table: Table, known: Collection[str]) -> list[Candidate]:
    """The left-over columns of DMA ids, the fullest first.

    Any code may run 1, 2, 3, so a column of numbers is sure (`hinted`) only under a header that suggests a DMA.
    """
    found = {}
    for column in table.unused_columns() if table.is_open(q.DMA_ID) and len(known) else ():
        values, hinted = table.values(column), hints_at(column, q.DMA_ID)
        share, numbers = share_known(values.text, known), values.holds(Holds.NUMBERS)
        if (
            numbers
            and not hinted
            and (means_something_else(column) or share < 0.95 or 2 * values.text.nunique() < max(len(known), 4))
        ):
            continue
        if share >= _SOME:
            found[Candidate(column, q.DMA_ID, values, (hinted or not numbers) and share >= _MOST)] = share
    return sorted(found, key=lambda each: -found[each])


def named_like_a_dma(table: Table) -> list[Candidate]:
    """Where there are no ids to compare with."""
    candidates = table.candidates(q.DMA_ID) if table.is_open(q.DMA_ID) else []
    return [each for each in candidates if each.hinted and each.values.text.nunique() > 1]


def find_dma_column(table: Table, known: Collection[str]) -> list[Candidate]:
    """Use the one column that surely holds the ids. If there is none, return those that may."""
    candidates = holding_ids(table, known)
    sure = [each for each in candidates if each.hinted]
    if len({tuple(table.frame[each.column].astype("str")) for each in sure} if sure[1:] else sure) == 1:
        table.use(q.DMA_ID, sure[0].column)
        return []
    return [replace(each, hinted=True) for each in candidates] or named_like_a_dma(table)
