"""A survey is kept for the next run, and used only if all that it was made from is the same.

That is the code, the day, every byte of the layers and the model, how they are read, the DMAs that the tables name, and
every setting but those listed here. So a new option counts until it is known not to.
"""

import datetime as dt
import io
import pickle  # nosec B403 # only from the user's own cache
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from leakmap import cache
from leakmap import quantities as q
from leakmap.errors import InputError
from leakmap.inputs.files.fingerprint import digest_of, files_of
from leakmap.inputs.records.accounts import find_account_column
from leakmap.inputs.table import Table
from leakmap.jobs.run import Run
from leakmap.jobs.survey import Failing, Survey, Surveyor
from leakmap.journal import Entry, Journal
from leakmap.network.placing import Placed, PlacingOptions

LEAST_BYTES = 5_000_000
"""Smaller layers are soon read again."""

_OF_VOLUMES = ("balance", "night_flow", "readings", "bulk", "meters")
_OF_METERS = ("period", "unmetered_l_day", "flow_unit", "timezone")
_AFTERWARDS = ("defaults", "country_group", "uarl_formula", "units", *_OF_METERS)
_BY_INPUT = ("fields", "crs", "decimal", "date_order", "encoding")
"""Each input's `Reading` has its own part of these."""


@dataclass(frozen=True)
class _Kept:
    found: Placed
    survey: Survey
    tables: dict[str, Table]
    read: list[Entry]
    """What went into the journal while the layers were read, and then while they were measured."""
    measured: list[Entry]
    accounts: object


class Recalled:
    """Stands in for the surveyor."""

    def __init__(self, run: Run, kept: _Kept, failing: Failing) -> None:
        self._journal, self._kept, self._failing, self.found = run.journal, kept, failing, kept.found
        run.tables.update(kept.tables)
        run.journal.entries += kept.read

    def measure(self) -> Survey:
        self._journal.entries += self._kept.measured
        return self._kept.survey

    def failing(self) -> Failing:
        return self._failing


class _Keeping(Surveyor):
    def __init__(self, run: Run, options: PlacingOptions, slot: cache.Slot, state: object) -> None:
        self._slot, self._state, self._content, before = slot, state, io.BytesIO(), len(run.journal.entries)
        super().__init__(run, options)
        self._read = run.journal.entries[before:]

    def measure(self) -> Survey:
        """It is stored at once, since the balance goes on to add to the DMAs and the tables."""
        run, before = self._run, len(self._run.journal.entries)
        survey = super().measure()
        tables = {
            name: table if name in self.found.layers else table.without_cells()
            for name, table in run.tables.items()
            if name not in _OF_VOLUMES
        }
        kept = _Kept(self.found, survey, tables, self._read, run.journal.entries[before:], _accounts(run, tables))
        _Pickler(self._content, pickle.HIGHEST_PROTOCOL).dump(kept)
        return survey

    def failing(self) -> Failing:
        pickle.dump(failing := super().failing(), self._content, pickle.HIGHEST_PROTOCOL)
        with suppress(OSError, InputError):
            unchanged = _state(self._run) == self._state  # a file may have been saved while it was being read
            if unchanged and not self._run.journal.problems:
                self._slot.keep(self._content.getvalue())
        self._content.close()
        return failing


def surveyor_for(run: Run, options: PlacingOptions) -> Surveyor | Recalled:
    state = slot = None
    with suppress(OSError, InputError):  # the proper reading will say what is wrong
        if cache.folder() and not (run.only_checking or run.journal.problems) and (state := _state(run)):
            slot = _slot(run, options, state)
    if not slot:
        return Surveyor(run, options)
    if content := slot.read():
        stream = io.BytesIO(content)
        kept = _Unpickler(stream, run.journal).load()
        if kept.accounts == _accounts(run, kept.tables):
            run.journal.progress(60, "The layers are as they were in an earlier run")
            return Recalled(run, kept, pickle.load(stream))  # nosec B301
    return _Keeping(run, options, slot, state)


def _state(run: Run) -> dict[Path, tuple[int, int]] | None:
    """Each file of the layers and the model, with its size and time. None if they are not all known."""
    files: list[Path] = []
    for name in sorted(run.data.keys() - set(_OF_VOLUMES)):
        if (own := files_of(run.data[name])) is None:
            return None
        files += own
    return {file: (stat.st_size, stat.st_mtime_ns) for file, stat in zip(files, map(Path.stat, files), strict=True)}


def _slot(run: Run, options: PlacingOptions, state: dict[Path, tuple[int, int]]) -> cache.Slot | None:
    if sum(size for size, _ in state.values()) < LEAST_BYTES:
        return None
    run.journal.progress(4, "Looking for changes in the layers")
    given = (
        dt.date.today(),  # it decides which dates are believed
        sorted(run.data),
        [(data, run.readings[name]) for name, data in run.data.items() if name not in _OF_VOLUMES],
        [(file.name, digest_of(file)) for file in state],
        options.balance_ids,
        {name: value for name, value in vars(run.settings).items() if name not in (*_AFTERWARDS, *_BY_INPUT)},
    )
    return cache.Slot("survey", repr(given))


def _accounts(run: Run, tables: dict[str, Table]) -> object:
    """All that the readings decide about the layers: which column of the connections has their accounts."""
    if "readings" not in run.tables or "connections" not in tables:
        return None
    find_account_column(afresh := replace(tables["connections"], journal=Journal()), run.tables["readings"])
    return afresh.has(q.ACCOUNT) and afresh.columns[q.ACCOUNT.name].column, afresh.offered


class _Pickler(pickle.Pickler):
    """Tables record into the journal of whichever run uses them."""

    def persistent_id(self, value: Any) -> str | None:
        return "journal" if isinstance(value, Journal) else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, journal: Journal) -> None:
        super().__init__(stream)
        self._journal = journal

    def persistent_load(self, _: Any) -> Journal:
        return self._journal
