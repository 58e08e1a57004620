"""One run of a job: its options, checked against their declarations."""

import codecs
import re
import zoneinfo
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from leakmap.errors import listing, refusal
from leakmap.inputs.cells.dates import option_date
from leakmap.inputs.model.process import Running
from leakmap.inputs.records.balance import read_defaults
from leakmap.inputs.records.failure_log import Period
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.options import common
from leakmap.options.option import Job, Option, Takes
from leakmap.options.wording import Setting
from leakmap.settings import Reading, Settings, number, one_of

_READING = [option.name for option in (*common.READING, common.CRS)]
_LAST_DAYS = ("date_to", "backtest")
"""Where a month or a year stands for its last day."""


@dataclass(frozen=True)
class Run:
    job: Job
    given: dict[str, Any]
    """The options as the user gave them."""
    data: Mapping[str, Any]
    """The inputs among them."""
    readings: Mapping[str, Reading]
    settings: Settings
    journal: Journal
    only_checking: bool = False
    begun: Running | None = None
    """The solver, if the caller gave it a head start."""
    tables: dict[str, Table] = field(default_factory=dict)
    """Each input that has been opened."""

    @property
    def period(self) -> Period:
        return self.settings.date_from, self.settings.date_to


def checked(job: Job, given: dict[str, Any], journal: Journal) -> Run:
    """A refused setting is noted and left at its default, so that the inputs can still show their own problems."""
    data = {name: given[name] for name, option in job.options.items() if option.is_input and name in given}
    values = {}
    for name, option in job.options.items():
        with journal.noting(name if option.is_input else None):
            if option.required and name not in given and not any(each.input == name for each in journal.problems):
                raise refusal("", f"{option.label}: this input is needed.", "Give it as {}.", Setting(name))
            if not option.is_input:
                values[name] = _value(option, given.get(name, option.default), data)
    if any(option.required and name not in data for name, option in job.options.items()) or (
        given.keys() & _READING - values.keys()
    ):
        journal.stop_at_problems()
    settings = {
        name: values[name] if name in values else _value(option, option.default, data)
        for name, option in job.options.items()
        if not option.is_input
    }
    start, end = settings.get("date_from"), settings.get("date_to")
    if start is not None and end is not None and end < start:
        raise refusal(Setting("date_to"), f"{end} comes before {start}.", "Swap it with {}.", Setting("date_from"))
    private = ("readings", "connections") if "readings" in data else ()
    readings = {name: replace(_reading(name, settings), discreet=name in private) for name in data}
    return Run(job, given, data, readings, Settings(**settings), journal)


def _value(option: Option, value: Any, data: Mapping[str, Any]) -> Any:
    if option.takes is Takes.PAIRS:
        if not isinstance(value or {}, Mapping):
            raise refusal(Setting(option.name), f"it takes a dictionary, with {option.form} as key and value.")
        return _PAIRS[option.name](value or {}, data)
    if option.per_input:
        pairs = value if isinstance(value, Mapping) else {} if value is None else {"": value}
        return {name and _input(option.name, name, data): _single(option, each) for name, each in pairs.items()}
    if option.repeated:
        several = value if isinstance(value, list | tuple | range) else [value]
        return tuple(_single(option, each) for each in several if each is not None)
    return None if value is None else _single(option, value)


def _single(option: Option, value: Any) -> Any:
    setting = Setting(option.name)
    if option.takes is Takes.NUMBER:
        return value if option.automatic and value == "auto" else number(setting, value, *option.bounds)
    if option.takes is Takes.CHOICE:
        return one_of(setting, value, option.choices)
    if option.takes is Takes.DATE:
        return option_date(setting, value, last=option.name in _LAST_DAYS)
    return _TEXTS.get(option.name, str)(str(value))


def _input(option: str, name: str, data: Mapping[str, Any]) -> str:
    if (spelled := str(name).replace("-", "_")) not in data:
        raise refusal(Setting(option), f'it names the input "{name}", which was not given.', f"Use {listing(data)}.")
    return spelled


def _fields(pairs: Mapping[str, Any], data: Mapping[str, Any]) -> dict[str, str]:
    keys = {key: str(key).partition(".") for key in pairs}
    return {f"{_input('fields', name, data)}.{role}": str(pairs[key] or "") for key, (name, _, role) in keys.items()}


def _failure_limits(pairs: Mapping[str, Any], _: object) -> dict[str, float]:
    return {
        one_of(Setting("failure_limits"), asset, common.ASSETS): number(Setting("failure_limits", key=asset), limit)
        for asset, limit in pairs.items()
    }


def _night(text: str) -> tuple[float, float]:
    found = re.fullmatch(r"\s*(\d\d?)(?::(\d\d))?\s*-\s*(\d\d?)(?::(\d\d))?\s*", text)
    start, end = (int(found[i]) + int(found[i + 1] or 0) / 60 if found else 0 for i in (1, 3))
    if not start + 1 <= end <= 24:
        raise refusal(Setting("night"), f'"{text}" is not an hour or more of one day.', "Write it as 02:00-04:00.")
    return start, end


def _encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        raise refusal(Setting("encoding"), f'"{name}" is unknown.', "Give a name such as utf-8 or cp1250.") from None
    return name


def _timezone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise refusal(Setting("timezone"), f'"{name}" is unknown.', "Give a name such as Europe/Rome.") from None
    return name


_TEXTS: dict[str, Callable[[str], Any]] = {"night": _night, "encoding": _encoding, "timezone": _timezone}
_PAIRS: dict[str, Callable[[Mapping[str, Any], Mapping[str, Any]], dict[str, Any]]] = {
    "fields": _fields,
    "crs": lambda pairs, data: {_input("crs", name, data): crs for name, crs in pairs.items()},
    "defaults": lambda pairs, _: read_defaults(pairs),
    "failure_limits": _failure_limits,
}


def _reading(name: str, settings: Mapping[str, Any]) -> Reading:
    def own(option: str) -> Any:
        by_input = settings.get(option, {})
        return by_input.get(name, by_input.get(""))

    prefix = f"{name}."
    fields = {
        key.removeprefix(prefix): column for key, column in settings.get("fields", {}).items() if key.startswith(prefix)
    }
    return Reading(
        name, fields, own("crs"), own("decimal"), own("date_order"), own("encoding"), settings.get("volume_unit")
    )
