"""Customers' accounts: which column holds them, and which are the same. No message ever quotes one."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints, take
from leakmap.inputs.cells.numbers import EMPTY
from leakmap.inputs.cells.words import as_text
from leakmap.inputs.columns.candidates import Candidate
from leakmap.inputs.columns.headers import NAMED
from leakmap.inputs.columns.values import Holds
from leakmap.inputs.columns.vocabulary import hints_at
from leakmap.inputs.table import Table

_SURE, _POSSIBLE = 0.5, 0.1
"""Shares of a sample of the readings' accounts that a column of the connections holds."""


def coded(cells: pd.Series) -> tuple[Ints, pd.Series]:
    """Each cell's place among the distinct ids, or NONE where it is empty, and those ids."""
    codes, distinct = pd.factorize(cells.astype("str") if cells.dtype == object else cells)
    written = pd.Series(distinct)
    names = as_text(written)
    names = names.mask(names.isin(EMPTY))
    if names.equals(written):
        return codes, names
    merged, distinct = pd.factorize(names)
    return take(merged, codes), pd.Series(distinct, dtype="str")


def find_among(names: pd.Series, known: pd.Series) -> Ints:
    """Where each name is among the distinct `known`, or NONE. 007, 7 and 7.0 are one, unless `known` has several."""
    found = _index_in(names, known)
    if len(missed := np.flatnonzero(found == NONE)):
        keys = _key(known)
        found[missed] = _index_in(_key(names.iloc[missed]), keys.mask(keys.duplicated(keep=False)))
    return found


def account_column(readings: Table) -> str | None:
    """A list by meter has the meter for its account."""
    role = next(filter(readings.has, (q.ACCOUNT, q.CUSTOMER_METER)), None)
    return readings.columns[role.name].column if role else None


def find_account_column(connections: Table, readings: Table) -> None:
    """It is the one that holds the readings' accounts. Any serial number may hold some, so there the header counts."""
    column, own = account_column(readings), connections.columns.get(q.ACCOUNT.name)
    if column is None or (own.why == NAMED if own else not connections.is_open(q.ACCOUNT)):
        return
    sample = readings.values(column).text

    def share(name: str) -> float:
        return float((find_among(sample, coded(connections.frame[name])[1]) != NONE).mean()) if len(sample) else 0.0

    if own and (_index_in(connections.text(q.ACCOUNT), sample) != NONE).sum() >= _SURE * sample.nunique():
        return
    ids = [connections.columns[q.ASSET_ID.name].column] if connections.has(q.ASSET_ID) else []
    free = [*([own.column] if own else []), *connections.unused_columns(), *ids]
    shares = {name: share(name) for name in free if connections.values(name).holds(Holds.NAMES)}
    possible = sorted((name for name in shares if shares[name] >= _POSSIBLE), key=lambda name: -shares[name])
    if own and own.column in possible:
        return
    hinted = [name for name in possible if name == column or hints_at(name, q.ACCOUNT)]
    is_text = not readings.values(column).holds(Holds.NUMBERS)
    sure = hinted or [name for name in possible if is_text or (len(possible) == 1 and shares[name] >= _SURE)]
    if sure:
        connections.use(q.ACCOUNT, sure[0])
    elif not own:
        offers = [Candidate(name, q.ACCOUNT, connections.values(name), True) for name in possible]
        connections.propose(q.ACCOUNT, offers)


def _key(names: pd.Series) -> pd.Series:
    return names.str.lower().str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True).str.lstrip("'0")


def _index_in(names: pd.Series, known: pd.Series) -> Ints:
    among = pa.array(known, pa.large_string())
    found = pc.index_in(pa.array(names, pa.large_string()), among, skip_nulls=True)
    return np.array(found.fill_null(NONE), dtype=int)
