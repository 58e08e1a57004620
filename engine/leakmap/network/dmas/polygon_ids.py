"""Which column names the DMA polygons."""

from dataclasses import replace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.findings import Kind
from leakmap.inputs.cells.words import as_text, squash
from leakmap.inputs.columns.vocabulary import is_usual
from leakmap.inputs.dma_ids import share_known
from leakmap.inputs.layers import Layer
from leakmap.inputs.table import Table

_NAME_HEADERS = ("zonename", "name", "nombre", "nome", "nom", "naam", "bezeichnung")


def find_id_column(table: Table, ids_elsewhere: list[str]) -> None:
    if not table.has(q.DMA_ID) and (column := _guess_id_column(table, ids_elsewhere)):
        table.use(q.DMA_ID, column)
    if len(table) > 1:
        table.require(q.DMA_ID)
    _find_name_column(table)


def _find_name_column(table: Table) -> None:
    """A column that serves as the id is no name besides."""
    if table.has(q.DMA_ID) and table.has(q.DMA_NAME) and table.cells(q.DMA_ID).name == table.cells(q.DMA_NAME).name:
        del table.columns[q.DMA_NAME.name]
    unused = {squash(column): column for column in table.unused_columns()}
    if table.is_open(q.DMA_NAME) and (found := [unused[name] for name in _NAME_HEADERS if name in unused]):
        table.use(q.DMA_NAME, found[0], guessed=False)


def polygon_names(layer: Layer, ids_elsewhere: list[str]) -> pd.Series:
    table = layer.table
    find_id_column(table, ids_elsewhere)
    if not table.has(q.DMA_ID):
        return pd.Series(ids_elsewhere if len(ids_elsewhere) == 1 else ["1"], dtype="str")
    names = table.text(q.DMA_ID)
    missing = np.flatnonzero(names.isna())
    names.iloc[missing] = [f"unnamed {row}" for row in table.rows[missing]]
    layer.report(Kind.missing_id, missing, "The polygon has no id. It was scored on its own.", names.iloc[missing])
    table.columns[q.ASSET_ID.name] = replace(table.columns[q.DMA_ID.name], quantity=q.ASSET_ID)
    return names


def _guess_id_column(table: Table, ids_elsewhere: list[str]) -> str | None:
    """The one column that holds the other inputs' ids; else one named like an id; else the only one."""
    known = {
        column: share_known(pd.Series(ids_elsewhere, dtype="str"), as_text(table.frame[column]).dropna())
        for column in table.frame
    }
    best = [column for column, share in known.items() if share >= 0.5 and share == max(known.values())]
    by_name = {squash(column): column for column in best or table.frame}
    if len(by_name) == 1:
        return str(*by_name.values())
    usual = (column for column in by_name.values() if is_usual(column, q.TABLE_DMA_ID))
    named = next((by_name[squash(name)] for name in (*q.ZONE_NAMES, "name", "id") if squash(name) in by_name), None)
    named = named or next(usual, None)
    # Row numbers match the ids 1, 2, 3 as well as the real ids do, but would pair them differently.
    if len({tuple(as_text(table.frame[column]).fillna("")) for column in best}) > 1 and squash(named) in ("id", "none"):
        return None
    return named
