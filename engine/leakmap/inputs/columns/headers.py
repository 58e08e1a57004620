"""Which column plays which role, and in what unit."""

import difflib
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from leakmap import units
from leakmap.errors import listing, refusal
from leakmap.inputs.cells.words import squash
from leakmap.labels import LABELS
from leakmap.options.wording import Setting, column_for
from leakmap.quantities import EXTRAS, PROPERTIES, ROLES, SERVICE_PIPE, TRUNK_MAINS, Quantity
from leakmap.settings import Reading
from leakmap.units import Unit

SHAPEFILE_NAME = 10
_FIELDS = Setting("fields")
_NEVER_CUT = {*EXTRAS} - {PROPERTIES, TRUNK_MAINS, SERVICE_PIPE}
"""Ten letters do not tell these from others."""
_HINTS = ("asset_type", "material", "diameter_mm", "install_date")
"""Roles that only refine a result. Where several columns could fill one, the first does, and the result says so."""
_NUMBER = re.compile(r"[-+\d.,:;/ \t]*")
_BRACKETS = re.compile(r"(.*?)[(\[](.*)[)\]]\s*", re.DOTALL)
_SCALED = re.compile(
    r"(?i)\b0{3}|\b10{3}|thousand|million|^[km]$|\b[km] ?[£$€]|[£$€] ?[km]\b"
    r"|(/|\bper\b) ?(km|mi|mile|conn\w*|s|h|d|day|month|a|yr|year|annum)\b"
)
"""What, in a header's brackets, makes a count or a cost something else."""
_RATE = re.compile(r"(?i)(/|[\W_]per[\W_]|m[3³][\W_]) ?(d|day|h|hr|hour|s|sec)$")


@dataclass(frozen=True)
class Match:
    column: str
    quantity: Quantity
    unit: Unit | None = None
    """None when the quantity has no unit, or the header does not settle it."""
    unit_text: str = ""
    """What the header has in the unit's place, when that is no unit that LeakMap knows."""
    cut: bool = False
    """The name was cut to ten letters."""


def unit_named(text: str, among: Iterable[Unit]) -> Unit | None:
    return next((unit for unit in among if squash(text) in (squash(unit.suffix), *unit.spellings)), None)


def is_unit(text: str) -> bool:
    every = (*units.VOLUME, *units.LENGTH, *units.PRESSURE, *units.PERCENT, *units.FLOW, *units.DURATION)
    return bool(unit_named(text, every)) or squash(text) in units.AMBIGUOUS_VOLUMES


def roles_in(headers: Sequence[str], reading: Reading) -> set[str]:
    """The roles that these would fill, if they were a table's header."""
    named = {squash(column): role for role, column in reading.fields.items() if column}
    words = [header for header in headers if not _NUMBER.fullmatch(header)]
    matches = (match for header in words for match in _candidates(header, reading.name)[:1])
    stated = {named[name] for name in map(squash, headers) if name in named} if named else set()
    return {match.quantity.name for match in matches} | stated


def match_columns(
    headers: Sequence[str], reading: Reading, label: str, over_100: Callable[[str], bool]
) -> dict[str, Match]:
    """The column of each role that has one, by the role's name. The user's own choices come first.

    `over_100` says whether a column holds a number that cannot be a percentage.
    """
    chosen: dict[str, Match] = {}
    settled = set()
    for role, column in reading.fields.items():
        quantity, unit = role_named(role, reading.name)
        settled.add(quantity.name)
        if column:
            chosen[quantity.name] = _stated(_find(column, headers, label), quantity, unit, label)

    found: dict[str, list[Match]] = {}
    taken = {match.column for match in chosen.values()}
    for header in headers:
        matches = [] if header in taken else _candidates(header, reading.name)
        matches = [match for match in matches if match.quantity.name not in settled]
        if len(matches) > 1 and over_100(header):
            matches = [match for match in matches if match.quantity.units is not units.PERCENT]
        if len(matches) > 1 and (matches[0].cut or not matches[0].unit_text):
            options = (column_for(reading.name, match.quantity.name, header) for match in matches)
            raise refusal(label, f'column "{header}" can be read in more than one way.', "Choose with {}.", *options)
        if matches:
            found.setdefault(matches[0].quantity.name, []).append(matches[0])
    for name, matches in found.items():
        best = [m for m in matches if _rank(m) == min(map(_rank, matches))]
        if len(best) > 1 and name in _HINTS:
            best = best[:1]
        if len(best) > 1:
            raise refusal(
                label,
                f"columns {listing(m.column for m in best)} could each be {name}.",
                "Delete one, or choose with {}.",
                column_for(reading.name, name),
            )
        chosen[name] = best[0]
    return chosen


def role_named(role: str, source: str, option: Setting = _FIELDS) -> tuple[Quantity, Unit | None]:
    """The quantity and unit that a role such as `pressure_psi` stands for."""
    for quantity in ROLES[source]:
        if unit := next((u for u in quantity.units if role == f"{quantity.stem}_{u.suffix}"), None):
            return quantity, unit
    for quantity in ROLES[source]:
        if role in (quantity.stem, *quantity.spellings):
            return quantity, None
    raise refusal(
        option, f'{source} has no role "{role}". Its roles are {listing((q.name for q in ROLES[source]), 20)}.'
    )


def near_miss(header: str, missing: Iterable[Quantity]) -> Quantity | None:
    """The role that an unrecognised header was probably meant for."""
    if squash(header) in _result_names():
        return None
    names = {squash(name): q for q in missing for name in (q.name, q.stem) if len(name) > 6}
    words = squash(re.split(r"[(\[]", header)[0])
    close = difflib.get_close_matches(words, [name for name in names if abs(len(name) - len(words)) <= 2], 1, 0.85)
    return names[close[0]] if close else None


@cache
def _result_names() -> frozenset[str]:
    return frozenset(squash(name) for pair in LABELS.items() for name in pair)


def is_result_column(header: str) -> bool:
    return squash(header) in _result_names()


def _rank(match: Match) -> int:
    """A column that has the role's own name wins over one that has another spelling of it. "Year" comes last."""
    if squash(match.column) == "year":
        return 2
    return 0 if squash(match.column).startswith(squash(match.quantity.stem)) else 1


def _find(column: str, headers: Sequence[str], label: str) -> str:
    for same in (
        lambda header: header == column,
        lambda header: squash(header) == squash(column),
        lambda header: header.casefold() == column[:SHAPEFILE_NAME].casefold(),
    ):
        if len(matching := [header for header in headers if same(header)]) == 1:
            return matching[0]
    raise refusal(label, f'there is no column "{column}". Its columns are {listing(headers, 30)}.')


def _stated(column: str, quantity: Quantity, unit: Unit | None, label: str) -> Match:
    """The user's choice of column. The header's own unit fills in for the role's, and must not contradict it."""
    bracketed = _BRACKETS.fullmatch(column)
    words = re.split(r"[_\s]", column)[1:]
    ending = (
        bracketed[2]
        if bracketed
        else "".join(words[-2:] if unit_named("".join(words[-2:]), quantity.units) else words[-1:])
    )
    own = unit_named(ending, quantity.units)
    if unit and own and unit != own:
        raise refusal(
            label,
            f'column "{column}" says it is in {own.suffix}, but its role names it as {unit.suffix}.',
            f"Use the role {quantity.stem}_{own.suffix}, or rename the column.",
        )
    # Naming the role settles "ML", but cannot turn gallons or a daily rate into cubic metres.
    foreign = (
        not own
        and bracketed
        and squash(ending) not in units.AMBIGUOUS_VOLUMES
        and re.search(r"(?i)/|per\b|gal", ending)
    )
    if quantity.units is units.VOLUME and _RATE.search(column):
        return Match(column, quantity, None, column.split()[-1])
    if foreign and quantity.units is units.VOLUME:
        unit = None
    doubtful = quantity.units and not (unit or own) and (bracketed or is_unit(ending))
    return Match(column, quantity, unit or own, ending if doubtful else "")


@cache
def _spellings(source: str) -> dict[str, list[tuple[Quantity, Unit | None, str]]]:
    table: dict[str, list[tuple[Quantity, Unit | None, str]]] = {}
    for quantity in ROLES[source]:
        endings: dict[str, tuple[Unit | None, str]] = {"": (None, "")}
        words = ("", "per") if quantity.units in (units.PRICE, units.PER_LENGTH) else ("", "in")
        for unit in quantity.units:
            endings |= {
                f"{word}{text}": (unit, "") for text in (squash(unit.suffix), *unit.spellings) for word in words
            }
        if quantity.units is units.VOLUME:
            endings |= {text: (None, text) for text in units.AMBIGUOUS_VOLUMES}
        names = {squash(name) for name in (quantity.stem, quantity.label.partition(" (")[0], *quantity.spellings)}
        for name in names:
            for ending, (stated, text) in endings.items():
                table.setdefault(name + ending, []).append((quantity, stated, text))
        table.setdefault(squash(quantity.label), [(quantity, quantity.unit if quantity.units else None, "")])
    return table


def _candidates(header: str, source: str) -> list[Match]:
    spellings = _spellings(source)
    if whole := spellings.get(squash(header)):
        return [Match(header, *entry) for entry in whole]
    if is_result_column(header):
        return []
    if (bracketed := _BRACKETS.fullmatch(header)) and (named := spellings.get(squash(bracketed[1]))):
        repeated = [
            Match(header, q, unit) for q, unit, _ in named if unit and unit == unit_named(bracketed[2], q.units)
        ]
        scaled = source in ("balance", "zones") and _SCALED.search(bracketed[2])
        return repeated or [
            Match(header, q, None, bracketed[2] if q.units or (scaled and q.numeric) else "") for q, _, _ in named
        ]
    if len(header) != SHAPEFILE_NAME:
        return []
    matches = []
    for quantity in ROLES[source]:
        if quantity.name.endswith(("_margin_pct", "_correction_pct")) or quantity in _NEVER_CUT:
            continue
        fits = [unit for unit in quantity.units if f"{quantity.stem}_{unit.suffix}".startswith(header.lower())]
        if fits or quantity.name.startswith(header.lower()):
            matches.append(Match(header, quantity, fits[0] if len(fits) == 1 else None, cut=True))
    return matches
