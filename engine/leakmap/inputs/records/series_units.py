"""What a logger's column is in: a rate, a pressure, or a volume."""

import re
from dataclasses import dataclass, replace
from math import isclose

from leakmap import quantities as q
from leakmap import units
from leakmap.errors import InputError, listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.words import unaccented
from leakmap.inputs.columns.unit_words import Stated, stated_unit
from leakmap.inputs.table import Table
from leakmap.options.wording import Setting
from leakmap.quantities import Quantity

_VOLUME_WORD = re.compile(r"(?i)volum(?:en|es?|i)|(?<![a-z])vol(?![a-z])\.?|(?:wasser)?menge")
_PER_INTERVAL = re.compile(r"(?i)[ _]*(?:/|p[eoa]r|pro|_)[ _]*(?:interval\w*|step|reading|period\w*)")
_SCALE = re.compile(
    r"\b(thousand|millio|millon|milh|millier|miglia|milion|tausend|imperial|(miles|mil|mio|tsd|x ?10+|000|us|imp|uk)\b)"
)
_PLAINLY_A_VOLUME = re.compile(r"m3|[mM]³|[^\W\d]{4}")
"""Without brackets, the L of "Zone L" and the M3 of "Meter M3" are more likely names."""


@dataclass(frozen=True)
class LoggedUnit:
    size: float
    is_volume: bool = False


_CHOICES = {unit.suffix: LoggedUnit(unit.size) for unit in units.FLOW} | {
    "m3_interval": LoggedUnit(1, True),
    "litres_interval": LoggedUnit(1e-3, True),
}


def chosen_unit(choice: str | None) -> LoggedUnit | None:
    return _CHOICES[choice] if choice else None


def speaks_of_unit(header: str, quantity: Quantity) -> bool:
    stated, is_volume = _stated(header, quantity)
    return bool(stated.unit or stated.doubt or is_volume)


def name_and_unit(
    table: Table, header: str, quantity: Quantity, default: LoggedUnit | None, is_name: bool
) -> tuple[str, LoggedUnit | None]:
    """The header without its unit, and that unit, else `default`. With `is_name`, the header names a DMA or meter."""
    stated, is_volume = _stated(header, quantity)
    plain = _VOLUME_WORD.search(header) or _PLAINLY_A_VOLUME.search(stated.text) or header.endswith((")", "]"))
    if is_name and is_volume and not plain:
        if default and not default.is_volume and stated.name and "_" in header:
            detail = f'Column "{header}" was read as a rate, and its "{stated.text}" as a part of its name.'
            table.journal.find(Kind.assumed_unit, table.name, table.label, detail)
        return header, default
    name = stated.name.strip(" _-") or header
    if stated.unit:
        if re.search(r"\d+(min|h)$", stated.unit.suffix):
            table.journal.assume(
                f'{table.label}: column "{header}" is in {stated.text}, which is {stated.unit.size:g} m³/h.'
            )
        return name, LoggedUnit(stated.unit.size, is_volume)
    if stated.doubt:
        if default and default.is_volume == is_volume and any(isclose(default.size, u.size) for u in stated.readings):
            return name, default
        readings = listing(f"{name} ({unit.suffix})" for unit in stated.readings)
        raise refusal(table.label, f'column "{header}" may be in {stated.doubt}.', f"Call it one of {readings}.")
    part_of_name = is_name and (re.fullmatch(r"[A-Z]?\d\d?", stated.text) or not re.search(r"[(\[]|m[3³]", header))
    if stated.text and stated.looks_like_a_unit and not part_of_name:
        raise refusal(table.label, f'column "{header}" is in no known unit, {stated.text}.', _put_one(quantity))
    if is_volume and not (default and default.is_volume):
        raise refusal(
            table.label,
            f'column "{header}" says that it is a volume, but not in what unit.',
            "Put the unit in its header, or state it with {}.",
            *(Setting("flow_unit", choice) for choice, unit in _CHOICES.items() if unit.is_volume),
        )
    return name if is_volume else header, default


def without_unit(table: Table, headers: list[str], quantity: Quantity) -> InputError:
    cause = f"column {listing(headers)} states" if len(headers) == 1 else f"columns {listing(headers)} state"
    offer = [Setting("flow_unit")] * (quantity is q.FLOW_RATE)
    words = _put_one(quantity) + " Or state it with {}, which also has volumes per interval." * len(offer)
    return refusal(table.label, f"{cause} no known unit.", words, *offer)


def _put_one(quantity: Quantity) -> str:
    volumes = ["m3", "litres"] * (quantity is q.FLOW_RATE)
    return f"Put one of {listing([*(unit.suffix for unit in quantity.units), *volumes])} in the header."


def _stated(header: str, quantity: Quantity) -> tuple[Stated, bool]:
    """What the header says, and whether that is a volume. Its unit may come first, as in "m3Volume"."""
    rate = _after_name(header, quantity.units)
    if rate.unit or rate.doubt or quantity is not q.FLOW_RATE:
        return rate, False
    rest = _VOLUME_WORD.sub(" ", _PER_INTERVAL.sub("", header)).strip(" _-")
    if rest != header and (rate := _after_name(rest, units.FLOW)).unit:
        return rate, False
    volume = _after_name("litres" if rest.lower() == "l" != header.lower() else rest, units.VOLUME)
    if volume.unit and volume.unit.per:
        return Stated(volume.name, volume.text), False
    return volume, bool(volume.unit or volume.doubt or _VOLUME_WORD.search(header))


def _after_name(header: str, among: tuple[units.Unit, ...]) -> Stated:
    """A DMA's name is no part of its unit: "Old Mill (m3/h)" is not in millions, nor "K l/s" in kilolitres."""
    whole = stated_unit(header, among)
    if not _SCALE.search(unaccented(header).replace("_", " ")):
        for gap in reversed(list(re.finditer(r"[\s_]+|(?=[(\[])", header))):
            name, text = header[: gap.start()], header[gap.end() :]
            if not re.search(r"[(\[][^)\]]*$", name):
                ending = stated_unit(f"name {text}", among)
                if ending.name.strip() == "name" and (ending.unit or ending.doubt):
                    return replace(ending, name=name)
    return whole
