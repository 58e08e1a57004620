"""One column for each role: the user's choice, else the best header whose values fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from leakmap import quantities as q
from leakmap import units
from leakmap.errors import InputError, Problem, listing, refusal, remedy
from leakmap.inputs.cells.words import squash
from leakmap.inputs.columns import headers as h
from leakmap.inputs.columns.headers import Match
from leakmap.inputs.columns.twins import finest_of_twins
from leakmap.inputs.columns.unit_words import stated_unit
from leakmap.inputs.columns.values import Holds, Values
from leakmap.inputs.columns.vocabulary import NET_OF_EXPORTS, is_among, words_for
from leakmap.options.wording import column_for
from leakmap.quantities import Quantity
from leakmap.settings import Reading
from leakmap.units import Unit

_REFINING = (q.ASSET_TYPE, q.MATERIAL, q.DIAMETER, q.INSTALLED, q.ELEVATION, q.STREET, q.DMA_NAME)
"""Where several columns could fill one of these, the first does, and the result says so."""
_PAIRS = ((q.PERIOD_START, q.PERIOD_END), (q.X, q.Y))


@dataclass
class Matching:
    columns: dict[str, Match] = field(default_factory=dict)
    problems: dict[str, Problem] = field(default_factory=dict)
    """Both are by the role's name."""
    repeats: list[str] = field(default_factory=list)
    """The columns that only give another's figures in other units."""


def match_columns(headers: Sequence[str], reading: Reading, label: str, values: Callable[[str], Values]) -> Matching:
    result, settled = Matching(), set()
    for role, column in reading.fields.items():
        try:
            quantity, unit = h.role_named(role, reading.name)
            settled.add(role := quantity.name)
            if column:
                result.columns[role] = _named(_find(column, headers, label), quantity, unit, label)
        except InputError as error:
            result.problems[role] = error.problems[0]

    found: dict[Quantity, list[Match]] = {}
    taken = {match.column for match in result.columns.values()}
    for header in (header for header in headers if header not in taken):
        matches = [m for m in h.matches_for(header, reading.name) if m.quantity.name not in settled]
        matches = [m for m in matches if _is_sure(m) or _bears_out(m, reading, values(header))]
        if len(matches) > 1 and (values(header).numbers > 100).any():
            matches = [match for match in matches if not match.quantity.is_share]
        if len(matches) > 1 and not matches[0].unsettled:
            options = (column_for(reading.name, match.quantity.name, header) for match in matches)
            choose = remedy("Choose with {}.", *options)
            problem = Problem(label, f'column "{header}" can be read in more than one way.', choose)
            result.problems |= dict.fromkeys((match.quantity.name for match in matches), problem)
        elif matches:
            found.setdefault(matches[0].quantity, []).append(matches[0])
    for quantity, matches in found.items():
        best = [match for match in matches if _rank(match) == min(map(_rank, matches))]
        if quantity is q.TIME and len(best) > 1:  # the time of day may stand beside the whole stamp
            best = [match for match in best if values(match.column).holds(Holds.DAYS)] or best
        if len(best) == 1 or quantity in _REFINING:
            result.columns[quantity.name] = best[0]
        elif finest := finest_of_twins(best, values):
            result.columns[quantity.name] = finest
            result.repeats += [match.column for match in best if match is not finest]
        elif best[0].why != h.USUAL:  # of two usual ones, neither is taken, and both are left over
            options = (column_for(reading.name, quantity.name, match.column) for match in best[:3])
            cause = f"columns {listing(match.column for match in best)} could each be {quantity.name}."
            result.problems[quantity.name] = Problem(label, cause, remedy("Delete one, or choose with {}.", *options))
    _drop_doubtful(result.columns)
    return result


def _is_sure(match: Match) -> bool:
    """A bare "Head" may be a pressure, and a bare "Elevation" in feet, so a height must always be borne out."""
    return match.why != h.USUAL and match.quantity.units is not units.HEIGHT


def _bears_out(match: Match, reading: Reading, values: Values) -> bool:
    """A usual header counts if the cells suit it. A length or a pressure must also state its unit."""
    role, holds = match.quantity, words_for(match.quantity).holds
    if role is q.TABLE_DMA_ID and reading.name == "failures":
        return False  # a log's district need not be a DMA, so its values decide
    if role.units in (units.LENGTH, units.HEIGHT, units.PRESSURE, units.DURATION) or (
        role is q.FLOW_RATE and reading.name == "failures"
    ):
        return bool(match.unit) and values.holds(holds)
    if holds in (Holds.DAYS, Holds.YEARS_OR_DAYS):
        return values.holds(holds) or values.could_be_dates
    return values.holds(Holds.ANYTHING if role in (*_REFINING, q.PERIOD) else holds)


def _drop_doubtful(columns: dict[str, Match]) -> None:
    """A usual header gives way where it is half of a pair, or would count something twice."""

    def is_usual(role: Quantity) -> bool:
        return role.name in columns and columns[role.name].why == h.USUAL

    for pair in _PAIRS:
        if not all(role.name in columns for role in pair):
            for role in filter(is_usual, pair):
                del columns[role.name]
    if is_usual(q.SYSTEM_INPUT) and q.EXPORTED.name in columns:
        name = stated_unit(columns[q.SYSTEM_INPUT.name].column, units.VOLUME).name
        if is_among(name, NET_OF_EXPORTS, q.SYSTEM_INPUT):
            del columns[q.SYSTEM_INPUT.name]


def _rank(match: Match) -> int:
    """The role's own name wins over another spelling of it, and that over a usual header. "Year" may be any year."""
    if squash(match.column) == "year" and match.quantity is not q.YEAR:
        return 3
    return {h.OWN_NAME: 0, h.USUAL: 2}.get(match.why, 1)


def _find(column: str, headers: Sequence[str], label: str) -> str:
    for same in (
        lambda header: header == column,
        lambda header: squash(header) == squash(column),
        lambda header: header.casefold() == column[: h.SHAPEFILE_NAME].casefold(),
    ):
        if len(matching := [header for header in headers if same(header)]) == 1:
            return matching[0]
    raise refusal(label, f'there is no column "{column}".', f"Its columns are {listing(headers, 30)}.")


def _named(column: str, quantity: Quantity, unit: Unit | None, label: str) -> Match:
    """The user's choice of column. Its header may scale the role's unit, as "thousand m3" does m3, but not deny it."""
    if not quantity.units:
        return Match(column, quantity, why=h.NAMED)
    stated = stated_unit(column, quantity.units)
    own = stated.unit
    if unit and own and (unit.size, unit.per) != (own.size, own.per) and own.multiple_of != unit.suffix:
        role = f"{quantity.stem}_{own.suffix}" if own in quantity.units else quantity.stem
        cause = f'column "{column}" says it is in {own.suffix}, but its role names it as {unit.suffix}.'
        raise refusal(label, cause, f"Use the role {role}, or rename the column.")
    match = Match(column, quantity, own or unit, why=h.NAMED)
    return replace(match, unsettled=stated) if stated.text and not own else match
