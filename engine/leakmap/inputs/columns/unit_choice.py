"""The unit that a column is read in: from its header, its role and the user's word. None of them is passed over."""

from collections.abc import Sequence
from dataclasses import dataclass

from leakmap import units
from leakmap.errors import InputError, Problem, Remedy, listing, refusal, remedy
from leakmap.inputs.columns.captions import CaptionUnit, other_than_m3
from leakmap.inputs.columns.headers import CUT, NAMED, Match
from leakmap.inputs.columns.unit_words import Stated, is_daily, per_what, stated_unit
from leakmap.inputs.columns.values import Values
from leakmap.inputs.columns.vocabulary import words_for
from leakmap.options.wording import Setting, column_for
from leakmap.quantities import Quantity
from leakmap.settings import Reading
from leakmap.units import Unit


@dataclass(frozen=True)
class Choice:
    unit: Unit
    doubt: str = ""
    """What the user should check, if anything."""
    remedy: Remedy | None = None


def choose_unit(match: Match, reading: Reading, label: str, values: Values, captions: Sequence[str]) -> Choice:
    role, column = match.quantity, f'"{match.column}"'
    is_volume = role.units is units.VOLUME
    general = next((unit for unit in units.VOLUME if is_volume and unit.suffix == reading.volume_unit), None)
    if match.unsettled and (is_volume or not match.unit):
        return _settled(match, match.unsettled, general, reading, label)
    if is_volume and not general and match.unit in (None, role.unit) and (said := other_than_m3(captions)):
        return _against_caption(match, said, label)
    if unit := match.unit or general:
        if is_volume and not unit.per and is_daily(match.column):
            return Choice(unit, f"Column {column} was read as each row's total, and not as a volume a day.")
        if general and general.size != unit.size and not stated_unit(match.column, role.units).text:
            drop = remedy("If it is in the other unit, use {}.", column_for(reading.name, role.stem, match.column))
            return Choice(
                unit, f"Column {column} was read in {unit.suffix}, as its role says, and not in {general.suffix}.", drop
            )
        return Choice(unit)
    if len(role.units) == 1 or role.is_share:
        return Choice(role.unit)
    if is_volume or match.why == CUT:
        ways = Setting("volume_unit", "m3"), column_for(reading.name, role.name, match.column)
        offer = remedy("Put the unit in the header, or state it, such as with {}.", *ways)
        return Choice(
            role.unit, f"Column {column} states no unit. It was read as {role.name}.", offer if is_volume else None
        )
    words = f"Put one of {listing(unit.suffix for unit in role.units)} in the header, or state it in the role: {{}}."
    options = (column_for(reading.name, name, match.column) for name in likely_roles(role, match.column, values))
    raise refusal(label, f"column {column} does not state its unit.", words, *options)


def likely_roles(role: Quantity, column: str, values: Values) -> list[str]:
    """The role with the header's unit; else with each unit in which the column's numbers have a believable size.

    A volume of any size is believable. Its role names no unit, and so leaves that to be asked for with the others'.
    """
    if len(role.units) < 2:
        return [role.name]
    stated = stated_unit(column, role.units)
    if stated.unit or role.units is units.VOLUME:
        return [f"{role.stem}_{stated.unit.suffix}" if stated.unit and stated.unit in role.units else role.stem]
    low, high = words_for(role).size
    usual = (unit for unit in role.units if unit not in units.RARE_PRESSURES)
    fitting = [unit for unit in usual if low <= values.middle * unit.size / role.unit.size <= high]
    return [f"{role.stem}_{unit.suffix}" for unit in fitting[:3]] or [role.name]


def _against_caption(match: Match, said: CaptionUnit, label: str) -> Choice:
    """For a volume that would be read in m3, under a title such as "in thousands of m3"."""
    if match.unit:
        doubt = f'Column "{match.column}" was read in m3, though the table says "{said.caption}".'
        return Choice(match.unit, doubt, remedy("If that holds for it, put that unit in its header."))
    raise refusal(
        label,
        f'its volumes have no unit in their headers, and it says "{said.caption}".',
        "Put their unit in the headers, or state it with {}.",
        *(Setting("volume_unit", unit) for unit in (*said.choices, "m3")),
    )


def _settled(match: Match, stated: Stated, general: Unit | None, reading: Reading, label: str) -> Choice:
    """For a header whose unit is ambiguous or unknown."""
    role, column = match.quantity, f'"{match.column}"'
    if stated.doubt:
        for said in filter(None, (match.unit, general)):
            for name, meant in zip(units.AMBIGUOUS_VOLUMES[stated.ambiguous][1], stated.readings, strict=True):
                plain = next(unit for unit in units.AMOUNTS if unit.suffix == name)
                if said.size in (plain.size, meant.size) and said.per in ("", meant.per):
                    return Choice(meant)
        offers = units.AMBIGUOUS_VOLUMES[stated.ambiguous][1]
        raise refusal(
            label,
            f"column {column} may be in {stated.doubt}.",
            "Say which with {}.",
            *(Setting("volume_unit", unit) for unit in offers),
        )
    if match.why == NAMED and (unit := match.unit or general):
        # The plain role is what everyone writes, so alone it does not vouch for the unit.
        vouched = unit != role.unit or general == role.unit
        if not stated.looks_like_a_unit or (vouched and (unit.per or not per_what(stated.text))):
            return Choice(
                unit, "" if vouched else f'Column {column} was read in {unit.suffix}, whatever "{stated.text}" means.'
            )
    cause = f"column {column} is in an unknown unit, {stated.text}."
    words = f"Put one of {listing((unit.suffix for unit in role.units), 30)} in the header, or in the role: {{}}."
    raise InputError(Problem(label, cause, remedy(words, column_for(reading.name, f"{role.stem}_UNIT", match.column))))
