"""The options of a run, with their defaults and their checks. Imports nothing heavy: the command line reads it."""

import codecs
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from numbers import Real

from leakmap.errors import InputError, listing
from leakmap.quantities import ROLES
from leakmap.units import FLOW, VOLUME

SNAP_M = 25.0
NEAREST_MAIN_M = 100.0
BANDWIDTH_M = 100.0
SEGMENT_M = 100.0
GAP_M = 0.5
Q_VALUE = 0.05
BOUNDARY_SNAP_M = 2.0
NIGHT = "02:00-04:00"
N1 = 1.0
HOUSEHOLD_L_H, PERSON_L_H = 1.7, 0.6
PERIODS = ("all", "year", "month")
FLOW_UNITS = tuple(unit.suffix for unit in FLOW)

WEIGHTINGS = ("connections", "length", "plain")
BAND_EDGES = {"high-income": (2.0, 4.0, 8.0), "low-middle-income": (4.0, 8.0, 16.0)}
"""The ILIs at which the World Bank Institute's bands B, C and D begin."""
UARL_FORMULAS = ("iwa", "awwa")
UNIT_SYSTEMS = ("si", "us")
ASSETS = ("all", "mains", "trunk_mains", "distribution_pipes", "service_lines", "fittings")
"""What failure rates are given for. The mains are the trunk mains and the distribution pipes together."""
DECIMALS = ("point", "comma")
DATE_ORDERS = ("dmy", "mdy", "ymd")
VOLUME_UNITS = tuple(unit.suffix for unit in VOLUME)

PerInput = str | Mapping[str, str] | None
"""One value for every input, or a value by input name, where the key "" stands for the other inputs."""


def check_choice(option: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f'{option}: "{value}" is not one of {listing(choices)}.')


def check_number(option: str, value: float | None, least: float = 0, most: float = 10_000) -> None:
    if value is not None and not isinstance(value, Real):
        raise InputError(f"{option}: {value!r} is not a number.")
    if value is not None and not (math.isfinite(value) and least <= value <= most):
        raise InputError(f"{option} is {value:g}. Give a number from {least:,g} to {most:,g}.")


def _by_input(option: PerInput) -> dict[str, str]:
    return {"": option} if isinstance(option, str) else {k.replace("-", "_"): v for k, v in (option or {}).items()}


@dataclass(frozen=True)
class Method:
    """The choices of a water audit."""

    country_group: str
    uarl_formula: str
    units: str
    defaults: Mapping[str, float]
    failure_limits: Mapping[str, float]

    def __post_init__(self) -> None:
        check_choice("--country-group", self.country_group, BAND_EDGES)
        check_choice("--uarl-formula", self.uarl_formula, UARL_FORMULAS)
        check_choice("--units", self.units, UNIT_SYSTEMS)
        for asset, limit in self.failure_limits.items():
            check_choice("--failure-limit", asset, ASSETS)
            check_number(f"--failure-limit {asset}", limit)


def night_hours(text: str) -> tuple[float, float]:
    found = re.fullmatch(r"\s*(\d\d?)(?::(\d\d))?\s*-\s*(\d\d?)(?::(\d\d))?\s*", text)
    start, end = (int(found[i]) + int(found[i + 1] or 0) / 60 if found else 0 for i in (1, 3))
    if not start + 1 <= end <= 24:
        raise InputError(f'--night: "{text}" is not an hour or more of one day. Write it as {NIGHT}.')
    return start, end


def as_number(option: str, text: object) -> float:
    try:
        return float(str(text))
    except ValueError:
        raise InputError(f'{option}: "{text}" is not a number.') from None


@dataclass(frozen=True)
class Reading:
    """How to read one input, where its file does not say."""

    name: str
    fields: Mapping[str, str] = field(default_factory=dict)
    crs: object = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    volume_unit: str | None = None


def readings(
    given: Collection[str],
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, object] | None = None,
    decimal: PerInput = None,
    date_order: PerInput = None,
    encoding: PerInput = None,
    volume_unit: str | None = None,
) -> dict[str, Reading]:
    """Check the reading options and sort them by input. An option for an input that is not given is refused."""
    for option, pairs in (("fields", fields), ("crs", crs)):
        if pairs is not None and not isinstance(pairs, Mapping):
            raise InputError(f'{option} takes a dictionary by input, such as crs={{"model": "EPSG:26917"}}.')
    roles: dict[str, dict[str, str]] = {}
    for key, column in (fields or {}).items():
        name, _, role = key.partition(".")
        roles.setdefault(name.replace("-", "_"), {})[role] = column
    systems = {name.replace("-", "_"): value for name, value in (crs or {}).items()}
    decimals, orders, encodings = _by_input(decimal), _by_input(date_order), _by_input(encoding)

    named: dict[str, Collection[str]] = {
        "--field": roles,
        "--crs": systems,
        "--decimal": decimals,
        "--date-order": orders,
        "--encoding": encodings,
    }
    for option, values in named.items():
        for name in values:
            if name or option in ("--field", "--crs"):
                check_choice(f"{option} input", name, ROLES)
                if name not in given:
                    raise InputError(f"{option} names the input {name}, which was not given.")
    check_choice("--volume-unit", volume_unit, VOLUME_UNITS)
    for value in decimals.values():
        check_choice("--decimal", value, DECIMALS)
    for value in orders.values():
        check_choice("--date-order", value, DATE_ORDERS)
    for value in encodings.values():
        try:
            "".encode(codecs.lookup(value).name)
        except LookupError:
            raise InputError(f'--encoding: "{value}" is unknown. Give a name such as utf-8 or cp1250.') from None

    def pick(values: dict[str, str], name: str) -> str | None:
        return values.get(name, values.get(""))

    return {
        name: Reading(
            name,
            roles.get(name, {}),
            systems.get(name),
            pick(decimals, name),
            pick(orders, name),
            pick(encodings, name),
            volume_unit,
        )
        for name in given
    }
