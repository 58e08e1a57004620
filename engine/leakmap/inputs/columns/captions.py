"""What a table's titles and footnotes say of all its rows: the unit of its volumes, or a period that is no year."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from leakmap import units
from leakmap.inputs.cells.dates import read_dates_in
from leakmap.inputs.cells.words import unaccented
from leakmap.inputs.columns.unit_words import scale_named, stated_unit

_BEFORE_A_UNIT = r"\b(?:in|en|em|units?|unidade?s?|unites?|unita|einheit)\b:?|[(\[]"
_MOST_WORDS = 5
_PART_OF_A_YEAR = re.compile(
    r"\b(?:[qt][1-4]|h[12]|quarter(?:ly)?|half.?year\w*|monthly|(?:tri|se|bi)mestr\w+|mensu[ae]l\w*|mensal|mensile"
    r"|quartal\w*|halbjahr\w*|monat\w+)\b"
)


@dataclass(frozen=True)
class CaptionUnit:
    caption: str
    choices: tuple[str, ...]
    """Those of the units that a user can state which it may mean."""


def other_than_m3(captions: Sequence[str]) -> CaptionUnit | None:
    """The first caption that gives volumes a scale or another unit."""
    for caption in captions:
        for phrase in _phrases(unaccented(caption)):
            stated = stated_unit(f"x ({phrase})", units.VOLUME)
            meant = [(unit.size, unit.per) for unit in (stated.unit, *stated.readings) if unit and stated.name == "x"]
            if not meant and (scale := scale_named(phrase)):
                meant = [(scale, "")]
            if meant == [(1, "")]:
                break
            if meant:
                choices = {(unit.size, unit.per): unit.suffix for unit in reversed(units.VOLUME)}
                return CaptionUnit(caption, tuple(choices[each] for each in meant if each in choices))
    return None


def part_of_a_year(captions: Sequence[str]) -> str | None:
    """The first caption that names a month, a quarter or the like. One day alone is taken for the day of writing."""
    for caption in captions:
        spans = read_dates_in(caption)
        days = (spans[-1][1] - spans[0][0]).days + 1 if spans else 0
        if 1 < days < 360 or (days < 360 and _PART_OF_A_YEAR.search(unaccented(caption))):
            return caption
    return None


def _phrases(text: str) -> Iterator[str]:
    """The runs of words that could be a unit, the longest first: those that are announced, and those with m3."""
    for clause in re.split(r"[;)\]]|, | - ", text):
        words = re.sub(r"[(\[]", " ( ", clause).split()
        for length in range(_MOST_WORDS, 0, -1):
            for start in range(len(words) - length + 1):
                phrase = " ".join(words[start : start + length])
                before = words[start - 1] if start else ""
                is_distance = (before, phrase) == ("in", "miles")
                if "(" not in phrase and not is_distance and ("m3" in phrase or re.fullmatch(_BEFORE_A_UNIT, before)):
                    yield phrase
