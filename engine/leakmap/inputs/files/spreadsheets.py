"""The table inside a CSV file or workbook: its header below any titles, and its rows without totals or gaps."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from leakmap import limits
from leakmap.errors import InputError, listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.columns.headers import roles_in
from leakmap.inputs.columns.unit_words import is_unit
from leakmap.inputs.files.sheets import Row, csv_rows, workbook_sheets
from leakmap.inputs.files.source import Source
from leakmap.inputs.files.text import read_text
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.quantities import ROLES
from leakmap.settings import Reading

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".psv")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods")
_SERIES = ("flows", "pressures")
_HEADER_WITHIN = 50
_TOTAL = r"(?i)(grand |sub-? ?)?(totals?|sum|summe|gesamt|totaal|totale|suma|razem|somme)( general| général)?\s*:?"


def is_spreadsheet(source: Source) -> bool:
    if source.path.suffix.lower() in (".xls", ".xlsb"):
        raise refusal(source.label, "this is a binary Excel workbook.", "Save it as .xlsx or .csv.")
    return source.path.suffix.lower() in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)


def read_spreadsheet(source: Source, reading: Reading, journal: Journal) -> Table:
    if source.subset:
        raise refusal(
            source.label, "subset= cannot filter a CSV file or workbook.", "Filter it in QGIS, or delete the rows."
        )
    if source.path.suffix.lower() in TEXT_SUFFIXES:
        text = read_text(source.path, reading, journal)
        limits.check(source.label, text.count("\n"), limits.ROWS, "rows")
        delimiter = max(",;\t|", key=lambda mark: _fit(text, mark, reading))
        if (
            reading.name in _SERIES
            and delimiter == ","
            and (clean := _clean_series(text, source.label, reading, journal))
        ):
            return clean
        return _table(csv_rows(text, delimiter, source.label), source.label, reading, journal, delimiter)
    with workbook_sheets(source.path) as sheets:
        if source.layer is None:
            scores = {name: _header(list(islice(rows(), _HEADER_WITHIN)), reading)[1] for name, rows in sheets.items()}
            names = [
                name for name, (roles, cells) in scores.items() if cells and roles >= min(max(scores.values())[0], 2)
            ]
            names = names or list(sheets)[:1]
        else:
            names = [name for index, name in enumerate(sheets) if source.layer in (name, index)]
        if len(names) != 1:
            cause = "several sheets could be the table" if names else f'there is no sheet "{source.layer}"'
            raise refusal(
                source.label,
                f"{cause}.",
                f"Choose from {listing(names or sheets)} with {source.label}|layername=SHEET.",
            )
        return _table(sheets[names[0]](), f'{source.label}, sheet "{names[0]}"', reading, journal)


def _clean_series(text: str, label: str, reading: Reading, journal: Journal) -> Table | None:
    """Logger files are long. One with nothing odd in it is read by Arrow, many times faster; any other gives None."""
    header = _words(next(csv_rows(text[:200_000], ",", label))[1])
    if len(header) < 2 or not all(header) or len(set(header)) < len(header):
        return None
    texts = [name for name in header if name == header[0] or roles_in([name], reading) & {"time", "date", "id"}]
    types = dict.fromkeys(header, pa.float64()) | dict.fromkeys(texts, pa.string())
    options = (
        csv.ReadOptions(skip_rows=1, column_names=header, block_size=1 << 24),
        csv.ParseOptions(ignore_empty_lines=False),
    )
    try:
        data = csv.read_csv(pa.py_buffer(text.rstrip().encode()), *options, csv.ConvertOptions(column_types=types))
    except pa.ArrowInvalid:
        return None
    if pc.any(pc.match_substring_regex(data.column(0), f"^(?:{_TOTAL}|#.*)$")).as_py():
        return None
    return Table(reading, journal, label, data.to_pandas(split_blocks=True), np.arange(len(data)) + 2, delimiter=",")


def _fit(text: str, delimiter: str, reading: Reading) -> tuple[int, int]:
    head: list[Row] = []
    with suppress(InputError):  # reading the whole file will report it, with its row
        head.extend(islice(csv_rows(text[:200_000], delimiter, ""), _HEADER_WITHIN))
    return _header(head, reading)[1]


def _words(cells: list[Any]) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).replace("\ufeff", "").split()) for cell in cells]


def _header(head: list[Row], reading: Reading) -> tuple[int, tuple[int, int]]:
    """The index of the first row that names the most roles, with that number and its number of cells."""
    names = [[word for word in _words(cells) if word] for _, cells in head]
    scores = [(len(roles_in(words, reading)), len(words)) for words in names] or [(0, 0)]
    best = scores.index(max(scores))
    return best, scores[best]


def _table(rows: Iterator[Row], label: str, reading: Reading, journal: Journal, delimiter: str | None = None) -> Table:
    every = list(rows)
    index, (_, width) = _header(every[:_HEADER_WITHIN], reading)
    if not width:
        raise refusal(label, "the table is empty.")
    header, body = _words(every[index][1]), every[index + 1 :]
    below = _words(body[0][1]) if body else []
    if _holds_units(below, header, reading):
        header = [
            f"{name} ({unit})" if unit and roles_in([name], reading) & _measured(reading) else name
            for name, unit in zip(header, below + [""] * len(header), strict=False)
        ]
        body = body[1:]

    numbers = np.array([number for number, _ in body], dtype=int)
    widest = max(len(cells) for _, cells in every[index:])
    limits.check(label, widest, limits.COLUMNS, "columns")
    padded = [cells + [None] * (widest - len(cells)) for _, cells in body]
    frame = pd.DataFrame(padded, columns=range(widest), dtype="str" if delimiter else object)
    words = frame.astype("str").fillna("").apply(lambda column: column.str.strip())
    filled = (words != "").to_numpy(bool)
    beyond = filled[:, len(header) :].any(axis=1)
    if delimiter and beyond.any():
        raise refusal(
            f"{label}, row {numbers[beyond.argmax()]}",
            "the row has more cells than the header has names.",
            f'Put quotation marks around any value that holds "{delimiter}".',
        )

    first = pd.Series(words.to_numpy()[np.arange(len(frame)), filled.argmax(axis=1)], dtype="str")
    total = first.str.fullmatch(_TOTAL).to_numpy(bool)
    remark = first.str.startswith("#").to_numpy(bool) & (filled.sum(axis=1) == 1) & (width > 1)
    repeated = (words.iloc[:, : len(header)] == header).all(axis=1).to_numpy(bool)
    places = [f"{label}, row {number}" for number in numbers[total]]
    journal.find(Kind.skipped_row, reading.name, places, "This row holds totals, and was left out.")
    keep = filled.any(axis=1) & ~(total | remark | repeated)

    named = [position for position, name in enumerate(header) if name]
    frame = frame.iloc[keep, named].set_axis(distinct_names([header[position] for position in named]), axis=1)
    return Table(reading, journal, label, frame.reset_index(drop=True), numbers[keep], delimiter=delimiter)


def _measured(reading: Reading) -> set[str]:
    return {quantity.name for quantity in ROLES[reading.name] if quantity.units}


def _holds_units(cells: list[str], header: list[str], reading: Reading) -> bool:
    """Whether a row is the header's second line: no numbers, and a unit under a quantity that has one."""
    under = [name for name, cell in zip(header, cells, strict=False) if is_unit(cell)]
    return bool(roles_in(under, reading) & _measured(reading)) and not any(
        re.fullmatch(r"[\d.,/ -]+", cell) for cell in cells
    )


def distinct_names(names: list[str]) -> list[str]:
    """Repeated names get trailing underscores: they stay apart, and still compete for their role."""
    return [name + "_" * names[:position].count(name) for position, name in enumerate(names)]
