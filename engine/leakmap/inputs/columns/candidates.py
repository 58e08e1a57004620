"""The left-over columns that could fill a role, and what to tell the user of them."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from leakmap import quantities as q
from leakmap import units
from leakmap.errors import Remedy, remedy
from leakmap.inputs.columns.unit_choice import likely_roles
from leakmap.inputs.columns.unit_words import stated_unit
from leakmap.inputs.columns.values import Holds, Values
from leakmap.inputs.columns.vocabulary import hints_at, is_usual, means_something_else, words_for
from leakmap.options.wording import column_for
from leakmap.quantities import ROLES, Quantity

_FAMILIES = (units.VOLUME, units.LENGTH, units.PRESSURE, units.FLOW, units.PERCENT)


@dataclass(frozen=True)
class Candidate:
    column: str
    role: Quantity
    values: Values
    hinted: bool
    """Its header points to the role. Otherwise only its values suit it."""

    def __str__(self) -> str:
        return f'"{self.column}" ({", ".join(self.values.few())})'


def candidates_for(
    role: Quantity, columns: Iterable[str], source: str, values: Callable[[str], Values]
) -> list[Candidate]:
    """The likeliest first. A header that points to something else rules its column out."""
    found = []
    for column in columns:
        hinted = _points_to(column, role)
        if not hinted and (_is_spoken_for(column, role, source)):
            continue
        if _suits(role, column, values(column), hinted):
            found.append(Candidate(column, role, values(column), hinted))
    if role in q.VOLUMES:  # more goes in than is billed
        found.sort(key=lambda each: -each.values.middle)
        if role is not q.SYSTEM_INPUT and len(found) > 1 and not found[0].hinted:
            found.append(found.pop(0))
    return sorted(found, key=lambda each: not each.hinted)


def proposal(source: str, candidates: Collection[Candidate], words: str) -> Remedy:
    """`words` with the settings that would take each of the candidates."""
    options = (
        column_for(source, name, each.column)
        for each in candidates
        for name in likely_roles(each.role, each.column, each.values)[: 3 if len(candidates) == 1 else 1]
    )
    return remedy(words, *options)


def _points_to(column: str, role: Quantity) -> bool:
    stated = stated_unit(column, role.units)
    if role is not q.PRESSURISED and stated_unit(column, (units.HOURS_A_DAY,)).unit:
        return False
    if role.units and not stated.unit and any(stated_unit(column, each).unit for each in _FAMILIES) and "(" in column:
        return False  # it is in a unit of something else
    return hints_at(column, role) or is_usual(stated.name, role)


def _is_spoken_for(column: str, role: Quantity, source: str) -> bool:
    if means_something_else(column) and words_for(role).holds is not Holds.NAMES:
        return True
    family = next((each for each in _FAMILIES if stated_unit(column, each).unit), None)
    if family and not stated_unit(column, role.units).unit:
        return True
    return any(hints_at(column, other) for other in ROLES[source] if other.name != role.name)


def _suits(role: Quantity, column: str, values: Values, hinted: bool) -> bool:
    words = words_for(role)
    if words.holds in (Holds.DAYS, Holds.YEARS_OR_DAYS):
        return values.holds(words.holds) or (hinted and values.could_be_dates and not values.holds(Holds.YEARS))
    if not values.holds(words.holds) or (words.holds is Holds.ANYTHING and not hinted):
        return False
    if not role.numeric or words.holds is Holds.PIPE_SIZES:
        return True
    if not hinted and values.holds(Holds.YEARS):
        return False
    unit = stated_unit(column, role.units).unit
    possible = [unit] if unit else role.units if hinted else ()
    scales = [each.size / role.unit.size for each in possible] or [1]
    return any(words.size[0] <= values.middle * scale <= words.size[1] for scale in scales)
