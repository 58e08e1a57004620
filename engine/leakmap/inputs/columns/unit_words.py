"""The unit in a header, as people write it: "m³", "miles de m3", "Mio. m³/a", "l/s"."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from leakmap import units
from leakmap.inputs.cells.words import squash, unaccented
from leakmap.units import Unit

_THOUSAND = (
    r"thousands?|x?1000s?|x?103|x?10e3|000s?|miles|milhar(?:es)?|milliers?|mille|migliaia|tsd|tausend|duizend|tys|тыс"
    r"|(?:mil|t)(?=(?:de)?(?:m3|metros))"  # before gallons, mil is a million
)
_MILLION = r"million(?:s|en)?|millon(?:es)?|milh(?:ao|oes)|milion[ei]|mio|mill|mln|mn|млн|x?106|x?10e6|x?1000000"
_SCALES = ((1e6, _MILLION), (1e3, _THOUSAND))
_TIMES = {
    "s": r"s|sec|second|seg|segundo|seconde|sekunde|secondo",
    "min": r"min|minute|minuto",
    "h": r"h|hr|hour|hora|heure|std|stunde|ora",
    "day": r"d|day|dia|j|jour|tag|g|gg|giorno",
    "week": r"wk|week|semana|semaine|woche|settimana",
    "month": r"mo|month|mes|mois|monat|mese",
    "quarter": r"qtr|quarter|trimestre|quartal",
    "year": r"a|y|yr|year|annum|pa|an|ano|annee|jahr|anno",
}
_LEAD = re.compile(r"^(?:in|en|em) ")
_LINKS = "per|por|par|pro|al|all|a|ao|je"
_PER = re.compile(rf"/| (?:{_LINKS}) ")
_RATE = re.compile(rf"(/|\b(?:{_LINKS})\b)(?=[ ']*(\w*))")
_SIZES = r"km|mi|mile|(?:conn|acometida|ligac|branchement|(?:haus)?anschl|allacc)\w*"
_DAILY = re.compile(r"\b(daily|diari[oa]|journali|quotidien|taglich|tages|giornalier)")
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]\s*", re.DOTALL)
_PART_OF_A_NAME = re.compile(r"(?i)(mill|t|mn)[ _]")
"""As in "Old Mill m3/h"."""
_OPEN = re.compile(r"[(\[][^)\]]*$")
_UNIT_LIKE = re.compile(
    rf"[mм]3|\b(?:x ?)?10[\d ,.^]*\b|\b0{{3}}"
    rf"|\b(?:{_THOUSAND}|{_MILLION}|mil|gal\w*|lit\w+|tonn?e?s?|barrels?)\b"
    r"|^\w{1,3}$|[千万吨]"
)
_ODD = re.compile(rf"(?i)\S*(/|m[3³])\S*|\b({_MILLION}|thousands?|000s?)\b")
_SCALE = re.compile(rf"\b(?!\d)({_MILLION}|{_THOUSAND}|mil)\b")
_SHORT_RATES = {"mgd": "mg/day", "gpd": "gal/day"}


@dataclass(frozen=True)
class Stated:
    """What a header says of its unit. With `text` and no `unit`, it says something that does not settle it."""

    name: str
    """The header without that."""
    text: str = ""
    unit: Unit | None = None
    ambiguous: str = ""
    """The part of the text that is among `AMBIGUOUS_VOLUMES`."""
    readings: tuple[Unit, ...] = ()
    """The units that it may stand for."""

    @property
    def doubt(self) -> str:
        """What an ambiguous text may mean."""
        return units.AMBIGUOUS_VOLUMES[self.ambiguous][0] if self.ambiguous else ""

    @property
    def looks_like_a_unit(self) -> bool:
        """Brackets may also hold a remark, such as (bulk meter)."""
        return bool(self.doubt or per_what(self.text) or _UNIT_LIKE.search(unaccented(self.text)))


@lru_cache(maxsize=10_000)
def stated_unit(header: str, among: tuple[Unit, ...]) -> Stated:
    """From its brackets, or else from the most of its last words that make a unit."""
    bracketed = _BRACKETED.fullmatch(header)
    gaps = re.finditer(r"^|[\s_,:-]+|(?<=[a-z]{3})(?=[A-Z])", header)
    splits = [(header[: gap.start()], header[gap.end() :]) for gap in gaps if not _OPEN.search(header[: gap.end()])]
    splits = [(name, text) for name, text in splits if not _PART_OF_A_NAME.match(text)]
    for name, text in [(bracketed[1], bracketed[2]), *splits] if bracketed else splits:
        if (found := _read(text, among)) and (name or len(squash(text)) > 1):
            return _with_rest_of(name, found, among)
    if bracketed:
        outside = stated_unit(bracketed[1], among)
        remark = Stated(bracketed[1], bracketed[2])
        return outside if outside.text and not remark.looks_like_a_unit else remark
    return Stated(header, _odd_words(header.replace("_", " ")) if among is units.VOLUME else "")


def per_what(text: str) -> str:
    """What the text makes an amount a rate of: one of `TIMES_S`, "size" for the network's, else its own word; or "".

    A slash and "per" always make a rate. The other languages' words also mean "by" and "at", as in "pertes par fuites",
    and make one only before a time or a size.
    """
    found = []
    for link, word in _RATE.findall(unaccented(text).replace("_", " ")):
        sure = link in ("/", "per")
        time = _time(word) if sure or len(word) > 2 or word == "an" else None
        found.append(time or ("size" if re.fullmatch(_SIZES, word) else (word or link) * sure))
    return next(filter(None, found), "")


def is_daily(header: str) -> bool:
    return per_what(header) == "day" or bool(_DAILY.search(unaccented(header).replace("_", " ")))


def scale_named(text: str) -> float | None:
    """For a scale that stands without its unit, as in "in thousands"."""
    return next((scale for scale, words in _SCALES if re.fullmatch(words, squash(text))), None)


def is_unit(text: str) -> bool:
    every = (units.VOLUME, units.LENGTH, units.PRESSURE, units.PERCENT, units.FLOW, units.DURATION)
    return any(_read(text, among) for among in every)


def _odd_words(header: str) -> str:
    """Those that scale a volume or make it a rate, in a header that has no unit."""
    if odd := _ODD.search(header):
        return odd[0]
    return next(filter(per_what, re.findall(rf"(?i)\b(?=((?:{_LINKS})[ ']+\w+))", header)), "")


def _with_rest_of(name: str, found: Stated, among: tuple[Unit, ...]) -> Stated:
    """In "Thousands billed (m3)" the name scales the unit, which is then left open."""
    if among is units.VOLUME and (scale := _SCALE.search(unaccented(name).replace("_", " "))):
        return Stated(name, f"{scale[0]} {found.text}")
    return replace(found, name=name)


@lru_cache(maxsize=10_000)
def _read(text: str, among: tuple[Unit, ...]) -> Stated | None:
    plain = _LEAD.sub("", " ".join(re.sub(r"[_()\[\]']", " ", unaccented(text)).split()))
    if unit := _spelled(plain, among):
        return Stated("", text, unit)
    if among is not units.VOLUME and among is not units.FLOW:
        return None
    amount, per, times = _amount_and_time(_SHORT_RATES.get(plain, plain))
    scale, base = _scale_and_base(amount)
    doubt, names = units.AMBIGUOUS_VOLUMES.get(base, ("", ()))
    known = [unit for name in names or [base] if (unit := _spelled(name, units.AMOUNTS))]
    if not known or per is None or (among is units.FLOW and not per):
        return None
    made = tuple(_made(unit, scale, per, times, among) for unit in known)
    return Stated("", text, None, base, made) if doubt else Stated("", text, made[0])


def _spelled(text: str, among: tuple[Unit, ...]) -> Unit | None:
    name = squash(text)
    return next((unit for unit in among if name in (squash(unit.suffix), *unit.spellings)), None)


def _amount_and_time(text: str) -> tuple[str, str | None, int]:
    """The time is "" where there is none, and None where it is unknown. "m3/15 min" has 15 of it."""
    amount, *rest = _PER.split(text, 1)
    if not rest and (joined := re.fullmatch(r"(.*(?:m3|\w\w ))\s*([a-z]+)", text)) and _time(joined[2]):
        amount, rest = joined[1], [joined[2]]
    if not rest:
        return amount, "", 1
    count, name = re.findall(r"(\d*)(.*)", squash(rest[0]))[0]
    return amount, _time(name), int(count or 1) or 1


def _time(word: str) -> str | None:
    return next((name for name, pattern in _TIMES.items() if re.fullmatch(f"(?:{pattern})s?", word)), None)


def _scale_and_base(text: str) -> tuple[float, str]:
    name = squash(text)
    for scale, words in _SCALES:
        for pattern in (rf"(?:{words})(?:de|di|of)?(\D.*)", rf"(.+?)(?:in|en|em)?(?:{words})"):
            found = re.fullmatch(pattern, name)
            if found and (found[1] in units.AMBIGUOUS_VOLUMES or _spelled(found[1], units.AMOUNTS)):
                return scale, found[1]
    return 1, name


def _made(unit: Unit, scale: float, per: str, times: int, among: tuple[Unit, ...]) -> Unit:
    size, time = unit.size * scale / times, f"{times if times > 1 else ''}{per}"
    suffix = "_".join(filter(None, ({1e3: "thousand", 1e6: "million"}.get(scale), unit.suffix, time)))
    if among is units.FLOW:
        return Unit(suffix, size * 3600 / units.TIMES_S[per])
    return Unit(suffix, size, per=per, multiple_of=unit.multiple_of or unit.suffix)
