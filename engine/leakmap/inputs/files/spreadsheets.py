"""The table inside a CSV file or workbook: its header below any titles, and its rows without totals or gaps."""

import re
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from leakmap import limits
from leakmap.arrays import Ints, Mask
from leakmap.errors import InputError, refusal
from leakmap.inputs.cells.numbers import EMPTY
from leakmap.inputs.columns.headers import roles_in
from leakmap.inputs.files import unseen
from leakmap.inputs.files.choice import choose_sheet, refuse_form
from leakmap.inputs.files.layout import HEADER_WITHIN, Header, count_values, find_header, words_of
from leakmap.inputs.files.long_csv import read_long_csv
from leakmap.inputs.files.sheets import Sheet, column_letters, csv_rows
from leakmap.inputs.files.source import Source
from leakmap.inputs.files.text import read_text
from leakmap.inputs.files.totals import NAMED, find_totals
from leakmap.inputs.files.workbooks.books import workbook_sheets
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.settings import Reading

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".psv")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SERIES = ("flows", "pressures")
_NOTE = (
    r"(?i)#|```|\(?\*+\)? ?\w+ \w|(?:sources?|fuentes?|font[ei]s?|quellen?|not[ae]s?|n\.?b|remar[kq]\w*|obs\w*"
    r"|hinweise?|anmerkung\w*|units?|unidade?s?|unit[éà]s?|einheit)\.? ?:"
)
_KEYS = {"dma_id", "year", "month", "quarter", "period", "period_start"}


def is_spreadsheet(source: Source) -> bool:
    return source.path.suffix.lower() in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)


def read_spreadsheet(source: Source, reading: Reading, journal: Journal) -> Table:
    if source.subset:
        raise refusal(
            source.label, "subset= cannot filter a CSV file or workbook.", "Filter it in QGIS, or delete the rows."
        )
    if source.path.suffix.lower() in TEXT_SUFFIXES:
        text = read_text(source.path, reading, journal)
        marks = [mark for mark in ",;\t|" if mark == "," or mark in text[:200_000]]
        delimiter = max(marks, key=lambda mark: _fit(text, mark, reading)) if len(marks) > 1 else ","
        if (long := read_long_csv(text, delimiter, source.label, reading, journal)) is not None:
            return long
        limits.check(source.label, text.count("\n"), limits.ROWS, "rows")
        if (
            reading.name in _SERIES
            and delimiter == ","
            and (clean := _clean_series(text, source.label, reading, journal))
        ):
            return clean
        return _table(Sheet(list(csv_rows(text, delimiter, source.label))), source.label, reading, journal, delimiter)
    sheets = workbook_sheets(source.path)
    name = choose_sheet(sheets, source, reading, journal)
    return _table(sheets[name], f'{source.label}, sheet "{name}"', reading, journal)


def _clean_series(text: str, label: str, reading: Reading, journal: Journal) -> Table | None:
    """Logger files are long. One with nothing odd in it is read by Arrow, many times faster; any other gives None."""
    header = words_of(next(csv_rows(text[:200_000], ",", label))[1])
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
    if pc.any(pc.match_substring_regex(data.column(0), f"{NAMED}|^(?:{_NOTE})")).as_py():
        return None
    return Table(reading, journal, label, data.to_pandas(split_blocks=True), np.arange(len(data)) + 2, delimiter=",")


def _fit(text: str, delimiter: str, reading: Reading) -> tuple[int, int, bool]:
    """The right mark gives the most roles, then splits the most rows. Commas may also be in names and numbers."""
    head = Sheet()
    with suppress(InputError):  # reading the whole file will report it, with its row
        head.rows.extend(islice(csv_rows(text[:200_000], delimiter, ""), HEADER_WITHIN))
    header = find_header(head, reading)
    split = 1 + sum(len(cells) > 1 for _, cells in head.rows[header.body :]) if header.width > 1 else 0
    return len(header.roles), split, bool(split) and delimiter != ","


def _table(sheet: Sheet, label: str, reading: Reading, journal: Journal, delimiter: str | None = None) -> Table:
    header = find_header(sheet, reading)
    if not header.width:
        raise refusal(label, "the table is empty.")
    refuse_form(sheet, header, label, reading)
    unseen.refuse_uncalculated(sheet, sheet.rows[header.body - len(header.lines)][0], label)

    body = sheet.rows[header.body :]
    numbers = np.array([number for number, _ in body], dtype=int)
    widest = max([len(header.names), *(len(cells) for _, cells in body)])
    limits.check(label, widest, limits.COLUMNS, "columns")
    padded = [cells + [None] * (widest - len(cells)) for _, cells in body]
    frame = pd.DataFrame(padded, columns=range(widest), dtype="str" if delimiter else object)
    words = frame.astype("str").fillna("").apply(lambda column: column.str.strip())
    beyond = (words.iloc[:, len(header.names) :] != "").to_numpy(bool).any(axis=1)
    if delimiter and beyond.any():
        raise refusal(
            f"{label}, row {numbers[beyond.argmax()]}",
            "the row has more cells than the header has names.",
            f'Put quotation marks around any value that holds "{delimiter}".',
        )

    notes = _notes(words, header)
    titles = (" ".join(filter(None, words_of(cells))) for _, cells in sheet.rows[: header.body])
    captions = [*list(filter(None, titles))[: -len(header.lines)], *notes.head(HEADER_WITHIN)]
    keep = _records(words, header) & ~words.index.isin(notes.index)
    labels = _labels(words[keep], numbers[keep], sheet, header, reading)
    keep[keep] = ~find_totals(labels, words[keep], numbers[keep], label, reading, journal)
    names = _names(header, words[keep])
    frame, numbers = frame[keep], numbers[keep]
    unseen.spread_merged(frame, numbers, names, sheet, label, reading, journal)
    unseen.report_unseen(sheet, numbers, names, label, reading, journal)
    frame = frame[list(names)].set_axis(distinct_names(list(names.values())), axis=1).reset_index(drop=True)
    if sheet.from_1904:
        unseen.date_days_from_1904(frame, label, reading, journal)
    return Table(reading, journal, label, frame, numbers, delimiter=delimiter, captions=captions)


def _first_words(words: pd.DataFrame) -> pd.Series:
    first = pd.Series("", words.index, dtype="str")
    for column in reversed(words.columns):
        first = words[column].mask(words[column].isin(EMPTY), first)
    return first


def _notes(words: pd.DataFrame, header: Header) -> pd.Series:
    """The cells that stand alone in their row, and begin as a remark does."""
    alone = _first_words(words[((words != "").to_numpy(bool).sum(axis=1) == 1) & (header.width > 1)])
    return alone[alone.str.match(_NOTE)]


def _records(words: pd.DataFrame, header: Header) -> Mask:
    """The rows that are not empty or the header again."""
    keep = np.array((words != "").to_numpy(bool).any(axis=1))
    for line in header.lines:
        keep &= ~(words.iloc[:, : len(line)] == line).all(axis=1).to_numpy(bool)
    return keep


def _labels(words: pd.DataFrame, numbers: Ints, sheet: Sheet, header: Header, reading: Reading) -> pd.Series:
    """Where a row of totals would say so: in its first cell, one merged down to it, or that of its DMA or period."""
    labels = _first_words(words)
    for merge in sheet.merges:
        first, end = np.searchsorted(numbers, [merge.rows.start, merge.rows.stop])
        if end - first > 1 and re.search(NAMED, name := words.iloc[first].get(merge.columns.start, "")):
            labels.iloc[first:end] = name
    for column, name in enumerate(header.names):
        if name and roles_in([name], reading) & _KEYS:
            labels = labels.mask(words[column].str.contains(NAMED), words[column])
    return labels


def _names(header: Header, words: pd.DataFrame) -> dict[int, str]:
    """By position. A column without a header goes by its letter, unless it only holds remarks or counts the rows."""
    names = {column: name for column, name in enumerate(header.names) if name}
    for column in words.columns.difference(list(names)):
        cells = words[column][words[column] != ""].tolist()
        counts_rows = cells in ([str(row + start) for row in range(len(words))] for start in (0, 1))
        if not counts_rows and (count_values(cells[:HEADER_WITHIN]) or (not column and cells)):
            names[column] = f"column {column_letters(column)}"
    return dict(sorted(names.items()))


def distinct_names(names: list[str]) -> list[str]:
    """Repeated names get trailing underscores: they stay apart, and still compete for their role."""
    return [name + "_" * names[:position].count(name) for position, name in enumerate(names)]
