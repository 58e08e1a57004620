"""A billing export has millions of rows. Arrow reads one that has nothing odd in it many times faster."""

from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from leakmap import limits
from leakmap.errors import InputError
from leakmap.findings import Kind
from leakmap.inputs.columns.headers import roles_in
from leakmap.inputs.files.layout import HEADER_WITHIN, find_header
from leakmap.inputs.files.sheets import Sheet, csv_rows
from leakmap.inputs.files.totals import PLAIN
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.quantities import ROLES
from leakmap.settings import Reading

LONG_FROM = 200_000
"""Characters."""


def read_long_csv(text: str, delimiter: str, label: str, reading: Reading, journal: Journal) -> Table | None:
    """None for a file that is short, or that needs the careful reader."""
    if reading.name not in ("readings", "bulk") or len(text) < LONG_FROM or f'{delimiter} "' in text[:200_000]:
        return None
    head = Sheet()
    with suppress(InputError):
        head.rows.extend(islice(csv_rows(text[:200_000], delimiter, label), HEADER_WITHIN + 1))
    header = find_header(head, reading)
    names = header.names
    if len(names) < 2 or not all(names) or len(set(names)) < len(names) or header.body >= len(head.rows):
        return None
    first_row = head.rows[header.body][0]
    try:
        data = csv.read_csv(
            pa.py_buffer(text.encode()),
            csv.ReadOptions(skip_rows=first_row - 1, column_names=names, block_size=1 << 24),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None
    limits.check(label, len(data), limits.METER_READINGS, "rows")
    rows = np.arange(len(data)) + first_row
    totals = pc.match_substring_regex(data.column(0), f"(?i)^(?:{PLAIN.removeprefix('(?i)')})$").fill_null(False)
    places = [f"{label}, row {row}" for row in rows[totals.to_numpy()]]
    journal.find(Kind.skipped_row, reading.name, places, "The row holds totals, and was left out.")
    empty = np.logical_and.reduce([column.is_null().to_numpy() for column in data.columns[1:]])
    odd = totals.to_numpy() | pc.equal(data.column(0), header.lines[0][0]).fill_null(False).to_numpy()
    if (odd := odd | empty).any():
        data, rows = data.filter(~odd), rows[~odd]
    if delimiter == "," and reading.decimal != "comma":
        data = _with_numbers(data, reading)
    return Table(reading, journal, label, data.to_pandas(split_blocks=True), rows, delimiter=delimiter)


def _with_numbers(data: pa.Table, reading: Reading) -> pa.Table:
    """Only amounts are converted, and only where every cell is a plain number: account 007 must stay as it is."""
    amounts = {name for role in ROLES[reading.name] if role.numeric for name in (role.name, role.stem)}
    for index, name in enumerate(data.column_names):
        if roles_in([name], reading) & amounts:
            with suppress(pa.ArrowInvalid):
                data = data.set_column(index, name, data.column(index).cast(pa.float64()))
    return data
