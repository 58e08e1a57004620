"""What the name of a layer or folder says it holds, in English, Spanish, Portuguese, French, German and Italian."""

import re
from enum import Enum, auto

from leakmap.inputs.cells.words import words_in


class Holds(Enum):
    THE_INPUT = auto()
    SOMETHING_ELSE = auto()
    UNKNOWN = auto()


_IN_USE = r"\b(in|en|em) (servi[cz]i?[eo]|betrieb)\b"
_DISUSED = (
    r"abandon\w*|aband|abbandon\w*|disused|retired|removed|decommissioned|inactive|proposed|planned|future"
    r"|(out of|not in|fuera de|fora de|hors|fuori) (servi[cz]i?[eo]|uso?e?)|(ausser|nicht in) betrieb"
    r"|(retirad|anulad|proyectad|projetad|desativad|desactivad|inactiv|inativ|futur)[oa]s?|de baja"
    r"|(desaffecte|projete|depose)e?s?|stillgelegt\w*|geplant\w*|dismess[aeio]|in progetto"
)
_NOT_WATER = (
    r"sewers?|sewerage|wastewater|storm\w*|drains?|drainage|gas|gaz|cables?|roads|streets|contours|rivers"
    r"|alcantarill\w+|saneamiento|calles|esgotos?|ruas|assainissement|egouts?|eaux usees|rues"
    r"|abwasser\w*|kanal\w*|gasleitung\w*|strassen|fogna\w+|strade"
)
_SERVICES = (
    r"services?|connections?|connecs?|acometidas?|conexion(es)?|ligac(ao|oes)|branchements?|\w*anschlu\w+|allacci\w*"
)
_METERS = r"(water)?meters?|contador(es)?|(micro)?medidor(es)?|hidrometros?|compteurs?|\w*zae?hler|contator[ei]"
_HYDRANTS = r"hydrants?|hidrantes?|(poteaux?|bouches?) (d )?incendie|\w*hydranten|idrant[ei]"
_VALVES = r"valves?|valvulas?|registros?|vannes?|\w*schieber|\w*ventile?|valvol[ae]|saracinesc\w+"
_BULK_METERS = (
    r"(flow|bulk|district|zone|inlet|boundary) ?meters?|caudalimetros?|macro ?medidor(es)?|debitmetres?"
    r"|durchfluss\w*|misurator[ei]"
)
_WORKS = (
    r"tanks?|reservoirs?|pumps?|wells?|fittings?|nodes?|junctions?|depositos?|tanques?|bombas?|pozos?|nodos?"
    r"|reservatorios?|pompes?|noeuds?|\w*behae?lter|pumpen?|knoten|serbatoi?o?|nodi"
)
_CUSTOMERS = (
    r"customers?|consumers?|subscribers?|client(es?|s|i)|abonados?|usuarios?|consumidor(es)?|abonnes?|kunden"
    r"|utenz[ae]|utenti"
)
_BUILDINGS = (
    r"buildings?|parcels?|premises|edificios?|parcelas?|predios?|lotes?|batiments?|parcelles?|gebae?ude|edifici"
)
_FAILURES = (
    r"failures?|leaks?|breaks?|bursts?|repairs?|averias?|roturas?|fugas?|avarias?|vazamentos?|fuites?|casses?"
    r"|\w*schae?den|\w*brue?che?|rottur[ae]|perdit[ae]|guast[io]"
)
_LOGGERS = r"loggers?|pressures?|presion(es)?|press(ao|oes)|pressions?|druck\w*|pression[ei]"
_MAINS = (
    r"(water)?mains?|trunks?|distribu\w+|transmission|pipes?|pipelines?|tuberias?|red(es?)?|tubulac(ao|oes)|condutas?"
    r"|adutoras?|conduites?|canalisations?|reseaux?|(haupt|versorgungs|wasser)?leitung(en)?|condott[ae]|ret[ei]"
)
_BRANCHES = (
    rf"{_SERVICES}|private|laterals?|(communication|supply) pipes?|ramal(es)?|ramais|priva[dt][aeio]s?|privee?s?"
)
_ZONES = r"dmas?|dmcs?|districts?|zon(es?|as?|en)|sec?tor(s|es)?|distritos?|secteurs?|messzonen?|distrett[io]"
_OUTLINES = r"boundary|boundaries|limites?|\w*grenzen?|confin[ei]"
_PRESSURE_ZONES = r"press(ure)? ?zones?|zon\w+ d[ei] pres\w+|druckzonen?"

_WORDS = {
    "mains": (_MAINS, f"{_BRANCHES}|{_HYDRANTS}|{_OUTLINES}|{_BUILDINGS}", ""),
    "private_pipes": (_BRANCHES, f"{_HYDRANTS}|{_OUTLINES}", _MAINS),
    "dmas": (_ZONES, _PRESSURE_ZONES, f"{_BUILDINGS}|{_CUSTOMERS}|{_WORKS}|{_MAINS}"),
    "connections": (
        f"{_SERVICES}|{_METERS}|{_CUSTOMERS}|{_BUILDINGS}",
        f"{_FAILURES}|{_VALVES}|{_HYDRANTS}|{_BULK_METERS}",
        f"{_WORKS}|{_LOGGERS}|{_OUTLINES}|{_MAINS}",
    ),
    "failures": (
        _FAILURES,
        "",
        f"{_SERVICES}|{_METERS}|{_CUSTOMERS}|{_VALVES}|{_HYDRANTS}|{_BULK_METERS}|{_WORKS}|{_LOGGERS}|{_OUTLINES}",
    ),
    "pressure_points": (
        f"{_LOGGERS}|{_HYDRANTS}",
        f"{_FAILURES}|{_VALVES}",
        f"{_SERVICES}|{_METERS}|{_CUSTOMERS}|{_WORKS}|{_OUTLINES}",
    ),
    "boundaries": (
        f"{_VALVES}|{_METERS}|{_BULK_METERS}|{_OUTLINES}",
        f"{_FAILURES}|{_CUSTOMERS}|{_SERVICES}",
        f"{_HYDRANTS}|{_LOGGERS}",
    ),
}
"""For each input: its own words, those that overrule them ("service pipes"), and those that yield ("valve leaks")."""


def holds(names: tuple[str, ...], wanted: str) -> Holds:
    """`names` lead from the outermost folder to the layer."""
    own, overruling, yielding = _WORDS.get(wanted, ("", "", ""))
    if any(_says(name, _DISUSED) for name in names):
        return Holds.SOMETHING_ELSE
    # "Pipes" in a folder "Sewer" are sewers, but a folder "Water and sewer" may hold anything.
    if any(_says(name, f"{_NOT_WATER}|{overruling}") for name in names if name == names[-1] or not _is_mixed(name)):
        return Holds.SOMETHING_ELSE
    if names and _says(names[-1], yielding) and not _says(names[-1], own):
        return Holds.SOMETHING_ELSE
    return Holds.THE_INPUT if any(_says(name, own) for name in names) else Holds.UNKNOWN


def plainly_other(name: str, wanted: str) -> bool:
    """Unlike "pipes_and_services" or "mains_service_area_2", which may hold some of what is wanted."""
    if _says(name, wanted) and not _says(name, _DISUSED):
        return False
    return holds((name,), wanted) is Holds.SOMETHING_ELSE and not _is_mixed(name)


def _is_mixed(name: str) -> bool:
    return "&" in name or "+" in name or _says(name, "and|y|e|et|und")


def _says(name: str, pattern: str) -> bool:
    words = re.sub(r"(?<=\D)\d", r" \g<0>", " ".join(words_in(name)))
    words = words if pattern == _DISUSED else re.sub(_IN_USE, "", words)
    return bool(pattern) and bool(re.search(rf"\b({pattern.strip('|')})\b", words))
