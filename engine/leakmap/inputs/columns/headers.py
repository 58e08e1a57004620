"""The roles that one header could name, each with the unit that it states."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from leakmap import quantities as q
from leakmap import units
from leakmap.errors import listing, refusal
from leakmap.inputs.cells.words import squash
from leakmap.inputs.columns.unit_words import Stated, per_what, stated_unit
from leakmap.inputs.columns.vocabulary import is_usual
from leakmap.labels import LABELS
from leakmap.options.wording import Setting
from leakmap.quantities import ROLES, Quantity
from leakmap.settings import Reading
from leakmap.units import Unit
from leakmap.us_labels import US_LABELS

SHAPEFILE_NAME = 10
NAMED, OWN_NAME, SPELLING, CUT, USUAL, GUESSED = (
    "you named it",
    "its header is the role's name",
    "its header is a name of the role",
    "its header is the role's name, cut to ten letters",
    "its header is a usual one",
    "by its header and its values",
)
"""Why a column has its role."""

_FIELDS = Setting("fields")
_NEVER_CUT = {*q.EXTRAS} - {q.PROPERTIES, q.TRUNK_MAINS, q.SERVICE_PIPE}
"""Ten letters do not tell these from others."""
_NUMBER = re.compile(r"[-+\d.,:;/ \t]*")
_SCALED = re.compile(
    r"(?i)\b0{3}|\b10{3}|thousand|mill|\bmil(es|hares)?\b|migliaia|tsd|tausend|^[km]$|\b[km] ?[£$€]|[£$€] ?[km]\b"
)
"""What, in a header's brackets, scales a count or a cost."""


@dataclass(frozen=True)
class Match:
    column: str
    quantity: Quantity
    unit: Unit | None = None
    """None when the quantity has no unit, or nothing settles it."""
    unsettled: Stated | None = None
    """What the header has in the unit's place, when that is unknown or ambiguous."""
    why: str = GUESSED


def roles_in(headers: Sequence[str], reading: Reading) -> set[str]:
    """The roles that these would fill, if they were a table's header."""
    named = {squash(column): role for role, column in reading.fields.items() if column}
    words = [header for header in headers if not _NUMBER.fullmatch(header)]
    matches = (match for header in words for match in matches_for(header, reading.name)[:1])
    stated = {named[name] for name in map(squash, headers) if name in named} if named else set()
    return {match.quantity.name for match in matches} | stated


@lru_cache(maxsize=10_000)
def matches_for(header: str, source: str) -> tuple[Match, ...]:
    if whole := _spellings(source).get(squash(header)):
        return tuple(_known(Match(header, quantity, unit), header) for quantity, unit in whole)
    if is_result_column(header) or len(header) > 200:
        return ()
    parts = [_split(header, quantity, source) for quantity in ROLES[source]]
    known = [each for name, match in parts for each in _with_name(match, name, source)]
    usual = (replace(match, why=USUAL) for name, match in parts if is_usual(name, match.quantity))
    return tuple(known or _cut(header, source) or usual)


def role_named(role: str, source: str, option: Setting = _FIELDS) -> tuple[Quantity, Unit | None]:
    """The quantity and unit that a role such as `pressure_psi` stands for."""
    for quantity in ROLES[source]:
        if unit := next((u for u in quantity.units if role == f"{quantity.stem}_{u.suffix}"), None):
            return quantity, unit
    for quantity in ROLES[source]:
        if role in (quantity.stem, *quantity.spellings):
            return quantity, None
    names = [quantity.name for quantity in ROLES[source]]
    near = difflib.get_close_matches(role, names, 3)
    raise refusal(
        option, f'{source} has no role "{role}".', f"Its roles include {listing(dict.fromkeys(near + names), 20)}."
    )


def near_miss(header: str, missing: Iterable[Quantity]) -> Quantity | None:
    """The role that an unrecognised header was probably meant for."""
    names = {squash(name): role for role in missing for name in (role.name, role.stem) if len(name) > 6}
    words = squash(re.split(r"[(\[]", header)[0])
    close = difflib.get_close_matches(words, [name for name in names if abs(len(name) - len(words)) <= 2], 1, 0.85)
    return names[close[0]] if close else None


def is_result_column(header: str) -> bool:
    return squash(header) in _result_names()


@cache
def _result_names() -> frozenset[str]:
    return frozenset(squash(name) for name in (*LABELS, *LABELS.values(), *US_LABELS))


def _split(header: str, quantity: Quantity, source: str) -> tuple[str, Match]:
    """The header without its unit or its brackets, and the match that it would be."""
    stated = stated_unit(header, quantity.units)
    is_other = _SCALED.search(stated.text) or per_what(stated.text) in (*units.TIMES_S, "size")
    is_scaled = quantity.numeric and source in ("balance", "zones") and is_other
    unsettled = stated if stated.text and not stated.unit and (quantity.units or is_scaled) else None
    return stated.name, Match(header, quantity, stated.unit, unsettled)


def _with_name(match: Match, name: str, source: str) -> list[Match]:
    """The name may have a unit of its own, as in "pressure_m (metres)". The brackets must then repeat it."""
    own_units = [unit for quantity, unit in _spellings(source).get(squash(name), ()) if quantity is match.quantity]
    if own_units and own_units[0] and match.unit and own_units[0].size != match.unit.size:
        match = replace(match, unit=None, unsettled=Stated(name, match.column.removeprefix(name).strip()))
    return [_known(match, name)] if own_units else []


def _known(match: Match, name: str) -> Match:
    if match.quantity.units is units.VOLUME and not match.unit and not match.unsettled:
        ambiguous = next((text for text in units.AMBIGUOUS_VOLUMES if squash(name).endswith(text)), None)
        match = replace(match, unsettled=(ambiguous and stated_unit(f"x ({ambiguous})", units.VOLUME)) or None)
    return replace(match, why=OWN_NAME if squash(name).startswith(squash(match.quantity.stem)) else SPELLING)


def _cut(header: str, source: str) -> list[Match]:
    matches = []
    for quantity in ROLES[source] if len(header) == SHAPEFILE_NAME else ():
        if quantity.name.endswith(("_margin_pct", "_correction_pct")) or quantity in _NEVER_CUT:
            continue
        fits = [u for u in quantity.units if f"{quantity.stem}_{u.suffix}".startswith(header.lower()) and not u.per]
        if fits or quantity.name.startswith(header.lower()):
            matches.append(Match(header, quantity, fits[0] if len(fits) == 1 else None, why=CUT))
    return matches


@cache
def _spellings(source: str) -> dict[str, list[tuple[Quantity, Unit | None]]]:
    """Each name of each role, run together with each way to write its unit."""
    table: dict[str, list[tuple[Quantity, Unit | None]]] = {}
    for quantity in ROLES[source]:
        endings = _endings(quantity.units)
        for name in {squash(name) for name in (quantity.stem, quantity.label.partition(" (")[0], *quantity.spellings)}:
            for ending, unit in endings.items():
                table.setdefault(name + ending, []).append((quantity, unit))
        table.setdefault(squash(quantity.label), [(quantity, quantity.unit if quantity.units else None)])
    return table


@cache
def _endings(among: tuple[Unit, ...]) -> dict[str, Unit | None]:
    words = ("", "per") if among in (units.PRICE, units.PER_LENGTH) else ("", "in")
    known = {word + text: unit for unit in among for text in (squash(unit.suffix), *unit.spellings) for word in words}
    return {"": None, **dict.fromkeys(units.AMBIGUOUS_VOLUMES if among is units.VOLUME else ()), **known}
