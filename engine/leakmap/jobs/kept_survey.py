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
from leakmap.inputs.files.source import parse_source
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

State = dict[str, dict[Path, tuple[int, int]]]
"""By input, each of its files with its size and time."""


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
    def __init__(self, run: Run, options: PlacingOptions, slot: cache.Slot, state: State) -> None:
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
        unchanged = state_of(self._run) == self._state  # a file may have been saved while it was being read
        if unchanged and not self._run.journal.problems:
            self._slot.keep(self._content.getvalue())
        self._content.close()
        return failing


def surveyor_for(run: Run, options: PlacingOptions, state: State) -> Surveyor | Recalled:
    """`state` is from before any input was read."""
    slot = None
    with suppress(OSError, InputError):  # the proper reading will say what is wrong
        if state and not run.journal.problems:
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


def state_of(run: Run) -> State:
    """Of all that a survey reads. Empty if none is to be kept, or its files are not all known."""
    if run.only_checking or not cache.folder():
        return {}
    state = {}
    try:
        for name in sorted(run.data.keys() - set(_OF_VOLUMES)):
            if (files := files_of(run.data[name])) is None:
                return {}
            stats = zip(files, map(Path.stat, files), strict=True)
            state[name] = {file: (stat.st_size, stat.st_mtime_ns) for file, stat in stats}
    except (OSError, InputError):
        return {}
    return state


def _slot(run: Run, options: PlacingOptions, state: State) -> cache.Slot | None:
    sizes = {file: size for files in state.values() for file, (size, _) in files.items()}
    if sum(sizes.values()) < LEAST_BYTES:
        return None
    run.journal.progress(4, "Looking for changes in the layers")
    digests = {file: digest_of(file) for file in sizes}
    given = (
        dt.date.today(),  # it decides which dates are believed
        sorted(run.data),
        [(_how_read(run, name), [(file.name, digests[file]) for file in files]) for name, files in state.items()],
        options.balance_ids,
        {name: value for name, value in vars(run.settings).items() if name not in (*_AFTERWARDS, *_BY_INPUT)},
    )
    return cache.Slot("survey", repr(given))


def _how_read(run: Run, name: str) -> object:
    """No result names a folder, and a study spells paths in its own way. The repr of a CRS is cut short."""
    source, reading = parse_source(run.data[name]), run.readings[name]
    return replace(source, path=Path(source.path.name)), replace(reading, crs=reading.crs and str(reading.crs))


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
