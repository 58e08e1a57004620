"""What utilities call each role in English, Spanish, Portuguese, French, German and Italian, and what it holds.

A usual header can mean nothing else, so it is taken, and said. A hint only makes a column a candidate.
"""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from leakmap import quantities as q
from leakmap.inputs.cells.words import squash, words_in
from leakmap.inputs.columns.values import Holds
from leakmap.quantities import Quantity

_SMALL_WORDS = {*"of the de da do del della di du des d l la le el no na nel in en em au al der an".split()}  # noqa: SIM905
_ANY_VOLUME = {*"volume volumen vol water agua eau wasser acqua total totale".split()}  # noqa: SIM905


@dataclass(frozen=True)
class Words:
    usual: str = ""
    """Headers between commas. Accents, small words, gender, plurals and the order of the words do not count."""
    hints: str = ""
    """A pattern for the start of a word."""
    holds: Holds = Holds.NUMBERS
    size: tuple[float, float] = (0, 1e12)
    """In the role's own unit: what the middle one of a column's numbers may be."""


_DMA = r"dma|d?zon[ae]|\w+zone\b|se[ck]t[oe]|settor|distri[ct]|distrett|dmz|zmc|dmc|bezirk|\w*gebiet|area\b|system"
_NOT = r"(?<!un)(?<!no )(?<!nao )(?<!non )(?<!not )(?<!nicht )"
_BILLED = r"bill|fa[ct]+ur|abgerechn|verkauf|sold|sales|vend|consum|consomm|\w*verbrauch|\w*abgabe|registrad|erogat"
_DAY = r"date|dat[ao]\b|\w*datum|fecha|dt\b|day|when|time"
_LENGTH = r"len|long|comprim|extens|lunghezz|\w*lange\b|\w*laenge\b|lineaire"
NET_OF_EXPORTS = "water supplied, mis en distribution, disponibilizado, netzabgabe"
"""These are the system input only in a table that has no exports."""

VOCABULARY: dict[Quantity, Words] = {
    q.TABLE_DMA_ID: Words(
        "sector, sector hidraulico, setor, zona, secteur, settore, distretto, distrito, zmc, dmc, messzone, "
        "versorgungszone, druckzone, bezirk, district metered area, dma no, zone code, zona medicao controlo",
        _DMA,
        Holds.NAMES,
    ),
    q.DMA_ID: Words("", _DMA, Holds.NAMES),
    q.PERIOD_START: Words(
        "read from, period from, begin, first day, desde, inicio, fecha inicio, fecha inicial, fecha desde, de, "
        "data inicio, data inicial, du, debut, date debut, von, beginn, anfang, startdatum, dal, inizio, data inizio",
        r"from|start|begin|first|open|prev|desde|inici|inizi|anterior|preced|debut|von\b|anfang|dal\b|du\b",
        Holds.DAYS,
    ),
    q.PERIOD_END: Words(
        "read to, period to, until, last day, hasta, fin, fecha fin, fecha final, fecha hasta, ate, fim, data fim, "
        "data final, au, date fin, bis, ende, enddatum, al, fine, data fine",
        r"to\b|end|until|till|thr|last|clos|curr|hasta|fi[nm]|ate\b|a[ct]+ual|bis\b|a[lu]\b",
        Holds.DAYS,
    ),
    q.PERIOD: Words("periodo, periode, zeitraum, abrechnungszeitraum", r"period|cycle|ciclo|\w*zeitraum", Holds.SPANS),
    q.YEAR: Words(
        "ano, annee, jahr, anno, yr, ano referencia, ejercicio, exercice, calendar year, reporting year",
        r"year|yr|an+o|annee|\w*jahr",
        Holds.YEARS,
    ),
    q.QUARTER: Words("trimestre, quartal", r"quart|trimest", Holds.ANYTHING),
    q.MONTH: Words(
        "mes, mois, monat, mese, mes referencia, mes ano, billing month, year month",
        r"month|mes\b|mese|mois|\w*monat",
        Holds.ANYTHING,
    ),
    q.SYSTEM_INPUT: Words(
        "input, distribution input, suministrada, entrada, inyectada, entrada sistema, entrant, introduit, "
        f"einspeisung, netzeinspeisung, systemeinspeisung, zufluss, immesso, immesso rete, ingresso, {NET_OF_EXPORTS}",
        r"in\b|input|inflow|inlet|suppl|produ|prodott|bulk|sumin|aport|entra|inyec|injet|macromed|distribu|einspeis"
        r"|zufl|zulauf|forder|immess|ingress",
    ),
    q.OWN_SOURCES: Words("fuentes propias, fontes proprias, ressources propres, eigenforderung", r"produ|prodott"),
    q.IMPORTED: Words("importada, importato, achete gros, fremdbezug", r"import|purchas|compra|achet|\w*bezug"),
    q.EXPORTED: Words(
        "exportada, exporte, esportato, vendu gros, weiterleitung", r"e[xs]port|outflow|transfer|salida|saida"
    ),
    q.BILLED_METERED: Words(
        "metered billed, registrada, consumo facturado medido, facturado medido, faturado medido, micromedido, "
        "consumo faturado medido, consommation facturee mesuree, facture mesure, comptabilise, "
        "abgerechnet gemessen, gemessener abgerechneter verbrauch, fatturato misurato, consumo fatturato misurato",
        rf"{_NOT}(?:{_BILLED}|metered|customer|revenue|demand|use\b|usage)",
    ),
    q.BILLED_UNMETERED: Words(
        "unmetered billed, consumo facturado nicht medido, consumo faturado nicht medido, facturado nicht medido, "
        "faturado nicht medido, facture nicht mesure, consommation facturee nicht mesuree, "
        "abgerechnet nicht gemessen, fatturato nicht misurato, consumo fatturato nicht misurato",
        r"unmeter|unmeas|flat|estimad|forfait|pauschal",
    ),
    q.UNBILLED_METERED: Words("", r"unbill|n(?:o|ao|on) fa[ct]+ur"),
    q.UNBILLED_UNMETERED: Words("", r"flush|fire|hydrant|purg|spul|eigenbedarf|eigenverbrauch|de service|servico"),
    q.APPARENT_LOSSES: Words(
        "perdidas aparentes, perdas aparentes, pertes apparentes, pertes commerciales, scheinbare verluste, "
        "scheinverluste, perdite apparenti",
        r"ap+arent|commerci|comerci|schein|theft|fraud",
    ),
    q.REAL_LOSSES: Words("", r"leakage|fugas|fuites|real|reais|reel"),
    q.MAINS: Words(
        "network length, main length, length mains, longitud red, red, extensao rede, comprimento rede, rede, "
        "comprimento condutas, lineaire, lineaire reseau, longueur reseau, netzlange, leitungslange, rohrnetzlange, "
        "lunghezza rete, rete",
        rf"{_LENGTH}|mains?\b|pipe|network|km\b|miles",
        size=(0.01, 1e5),
    ),
    q.CONNECTIONS: Words(
        "no connections, acometidas, numero acometidas, n acometidas, conexiones, numero conexiones, ligacoes, "
        "numero ligacoes, ramais, numero ramais, branchements, nombre branchements, nb branchements, hausanschlusse, "
        "anschlusse, anzahl anschlusse, anzahl hausanschlusse, allacci, allacciamenti, numero allacci, prese",
        r"conn|conex|acomet|ligac|rama|branch|\w*anschl|allacc|services|customers|accounts|abon|client|utenz",
        Holds.WHOLE_NUMBERS,
        (1, 1e7),
    ),
    q.PRIVATE_PIPE: Words("", r"priva|supply pipe"),
    q.PRESSURE_HEAD: Words(
        "mean pressure, azp, average zone pressure, average operating pressure, presion, presion media, pressao, "
        "pressao media, pression, pression moyenne, druck, mittlerer druck, betriebsdruck, pressione, pressione media",
        r"press(?!uri[sz])|presi|\w*druck|azp|aznp|head\b|p\b",
        size=(5, 200),
    ),
    q.HEAD: Words(
        "hgl, hydraulic grade, hydraulic grade line, hydraulic head, piezometric head, inlet head, water level, "
        "top water level, twl, reservoir level, cota piezometrica, nivel piezometrico, altura piezometrica, "
        "nivel agua, cote piezometrique, niveau piezometrique, charge hydraulique, wasserspiegel, wasserspiegelhohe, "
        "drucklinie, quota piezometrica, carico piezometrico, carico idraulico",
        r"head\b|hgl|twl|piezo|hydraulic grade|water level|overflow|wasserspiegel",
        size=(-450, 6000),
    ),
    q.ELEVATION: Words(
        "elev, z, altitude, ground level, ground elevation, terrain elevation, top elev, cota, cota terreno, altitud, "
        "elevacion, elevacao, cote, cote tn, cote terrain, cote sol, gelandehohe, gelaendehoehe, gok, hohenlage, "
        "quota, quota terreno, altitudine",
        r"elev|alti|alt\b|z\b|cot[ae]\b|quota|\w*hoe?he\b|gok|ground|terrain|height|level|d[et]m\d*\b|sample",
        size=(-450, 6000),
    ),
    q.PRESSURISED: Words("", r"pressuri[sz]|continui|supply (?:time|hours)|hours", size=(0, 100)),
    q.POPULATION: Words("poblacion, habitantes, populacao, habitants, einwohner, popolazione, abitanti", r"pop|pobl"),
    q.NIGHT_USE: Words("consumo nocturno, consumo noturno, consommation nocturne, nachtverbrauch, consumo notturno"),
    q.INSTALLED: Words(
        "installation year, installed year, date installed, installed date, year built, build year, construction year, "
        "laid, laid year, inst year, inst date, install yr, ano instalacion, fecha instalacion, ano colocacion, "
        "ano instalacao, data instalacao, ano assentamento, annee pose, date pose, annee installation, baujahr, "
        "verlegejahr, einbaujahr, verlegedatum, einbaudatum, anno posa, data posa, anno installazione",
        r"inst|laid|lay\b|buil|constr|costr|pos[ae]|\w*bau|verleg|vintage|assent|coloc|commission",
        Holds.YEARS_OR_DAYS,
    ),
    q.MATERIAL: Words("materiau, materiale, werkstoff, rohrmaterial, matiere", r"mat|werkst", Holds.MATERIALS),
    q.PIPE_ID: Words(
        "related asset id, related asset, related pipe id, related main id, water main id, watmainid",
        holds=Holds.ANYTHING,
    ),
    q.STREET: Words("calle, rua, rue, strasse, strassenname, nom rue, nombre calle", holds=Holds.ANYTHING),
    q.DIAMETER: Words(
        "diametro, diametre, durchmesser, nennweite, diametro nominal, diametre nominal",
        r"dia|dn\b|bore|durchm|nennw|calib",
        Holds.PIPE_SIZES,
    ),
    q.DATE: Words(
        "fecha, data, datum, fecha averia, fecha rotura, data ocorrencia, data rotura, date casse, date fuite, "
        "schadensdatum, schadendatum, data guasto, data rottura",
        _DAY,
        Holds.DAYS,
    ),
    q.TIME: Words(
        "hora, heure, ora, uhrzeit, hour, stunde, zeit, zeitstempel, fecha hora, data hora, date heure, "
        "horodatage, data ora, datum uhrzeit",
        _DAY,
        Holds.ANYTHING,
    ),
    q.SERIES_ID: Words(
        "sector, setor, secteur, zona, distretto, contador, medidor, compteur, zahler, contatore", _DMA, Holds.NAMES
    ),
    q.FLOW_RATE: Words("caudal, vazao, debit, durchfluss, portata", r"flow|caudal|vaz|debit|\w*fluss|portat"),
    q.RUN_TIME: Words("duracion, duracao, duree, dauer, laufzeit, durata", r"dur[ae]|run|\w*dauer|laufz"),
    q.FAILURE_COUNT: Words(
        "numero averias, numero roturas, numero avarias, nombre casses, nombre fuites, anzahl schaden, "
        "anzahl rohrbruche, numero guasti, numero rotture",
        r"count\b|qty|quant|cantid|anzahl|averias|roturas|avarias|casses|fuites|schaden\b|guasti|rotture|leaks|repairs",
        Holds.WHOLE_NUMBERS,
        (0, 1e4),
    ),
    q.COUNT: Words(
        "numero acometidas, numero ligacoes, nombre branchements, anzahl anschlusse, numero allacci",
        r"count\b|qty|quant|cantid|anzahl|n(?:b|o|r|um)? (?:conn|serv)",
        Holds.COUNTS,
    ),
    q.PRIVATE_PIPE_EACH: Words("", rf"priva|{_LENGTH}", Holds.LENGTHS, (1, 60)),
    q.X: Words(
        "longitud, coord x, coordenada x, este, rechtswert, ostwert, langengrad, longitudine, utm x",
        r"x\b|lon|lng|east|este?\b|rechts|ost",
        size=(-1e8, 1e8),
    ),
    q.Y: Words(
        "latitud, coord y, coordenada y, norte, hochwert, nordwert, breitengrad, latitudine, utm y",
        r"y\b|lat|nor[dt]|hoch|breit",
        size=(-1e8, 1e8),
    ),
    q.BOUNDARY_KIND: Words("tipo, typ, art", holds=Holds.NAMES),
    q.NODE_ID: Words("nudo, nodo, noeud, knoten", r"node|junc|nud|nod|noeud|knot", Holds.NAMES),
    q.METER_ID: Words("contador, medidor, compteur, zahler, contatore", r"meter|contad|medid|compt|zahl", Holds.NAMES),
    q.ACCOUNT: Words(
        "account id, account no, account number, account ref, acct, acct no, customer code, customer id, customer no, "
        "customer number, customer ref, contract, contract no, cuenta, numero cuenta, contrato, numero contrato, "
        "poliza, abonado, numero abonado, codigo cliente, conta, matricula, numero cliente, compte, numero compte, "
        "contrat, numero contrat, abonne, numero abonne, n abonne, code client, kundennummer, kundennr, konto, "
        "vertragskonto, vertragsnummer, utenza, codice utenza, codice cliente, codice utente, contratto",
        r"acc(?:oun)?t|custom|contra[ct]|cuenta|conta\b|compte\b|client|abon|poliz|matric|kunde|\w*konto|vertrag|uten"
        r"|premis|subscri",
        Holds.NAMES,
    ),
    q.HAS_METER: Words("con contador, hidrometrado, avec compteur, mit zahler, con contatore", "", Holds.ANYTHING),
    q.CUSTOMER_METER: Words(
        "meter no, meter number, meter serial, meter ref, serial, serial no, serial number, contador, numero contador, "
        "medidor, numero medidor, hidrometro, compteur, numero compteur, n compteur, zahler, zahlernummer, zahlernr, "
        "zaehlernummer, contatore, matricola, matricola contatore",
        r"(?:meter|contador|medidor|compteur|zae?hler|contatore) ?(?:id|n[or]?\b|num|ref|cod)|seri[ae]",
        Holds.NAMES,
    ),
    q.READ_DATE: Words(
        "date read, read on, meter read date, current read date, day, fecha, fecha lectura, dia, data, data leitura, "
        "date releve, jour, datum, ablesedatum, tag, data lettura, giorno",
        _DAY,
        Holds.DAYS,
    ),
    q.REGISTER: Words(
        "read, current reading, current read, present reading, index, totaliser, totalizer, lectura, lectura actual, "
        "leitura, leitura atual, releve, nouvel index, index releve, zahlerstand, zaehlerstand, stand, stand neu, "
        "lettura, lettura attuale",
        r"read|regist|index|total[ie][sz]|lectur|leitur|relev|\w*stand\b|lettur",
    ),
    q.PREVIOUS_REGISTER: Words(
        "previous read, prev reading, prev read, prior reading, lectura anterior, leitura anterior, ancien index, "
        "index precedent, stand alt, alter zahlerstand, vorstand, lettura precedente",
        r"prev|prior|anterior|ancien|preced|alt(?:er)?\b",
    ),
    q.VOLUME_READ: Words(
        "consumption, usage, use, billed, billed volume, billed consumption, billed metered, quantity, daily volume, "
        "volumen, consumo, consumo facturado, volumen facturado, consumo faturado, volume faturado, consommation, "
        "volume facture, verbrauch, wasserverbrauch, menge, consumo fatturato, volume fatturato",
        rf"vol|{_BILLED}|us(?:e\b|age)|quant|qty|\w*menge|inflow|input",
    ),
    q.MULTIPLIER: Words(
        "meter multiplier, meter factor, multiplicador, multiplicateur, multiplikator, zahlerfaktor, moltiplicatore",
        r"m[uo]lt|\w*fa[ck]?t+(?:o|eu)r|coef|[ck]o?n?stant",
        size=(1e-4, 1e5),
    ),
    q.ESTIMATED: Words(
        "estimate, is estimated, is estimate, estimated flag, read type, reading type, estimada, tipo lectura, "
        "tipo leitura, estime, type releve, geschatzt, ableseart, stimata, tipo lettura",
        r"e?stim|gescha",
        Holds.ANYTHING,
    ),
    q.FROM_DMA: Words("desde, origen, origem, amont, von, monte", r"from|orig|upstr", Holds.ANYTHING),
    q.TO_DMA: Words("hasta, destino, aval, nach, valle", r"to\b|dest|downstr", Holds.ANYTHING),
}

_SOMETHING_ELSE = re.compile(
    r"\b(?:[fog]?id\b|\w*id\b|cod|ref|key|uuid|n[or]\b|num|\w*nummer|stat|estado|etat|typ|tipo|cat|class|kind|flag|prior"
    r"|elev|alt|z\b|cot[ae]|hohe|level|depth|prof|tiefe|rot|angle|label|scale|shape|x\b|y\b|lat|lon|zip|post|street|addr"
    r"|cost|price|rank|score|version|order|seq|page|floor|temp|rough|age\b|edit|updat|modif|creat|insert|tstamp|aktual"
    r"|actualiz|atualiz|aggiorn|maj\b|valid|export|survey|inspe|verif)"
)


def words_for(role: Quantity) -> Words:
    return VOCABULARY.get(role) or Words(holds=Holds.NUMBERS if role.numeric else Holds.ANYTHING)


def is_usual(name: str, role: Quantity) -> bool:
    """`name` is a header without its unit."""
    return is_among(name, words_for(role).usual, role)


def is_among(name: str, headers: str, role: Quantity) -> bool:
    is_volume = role in q.VOLUMES
    return bool(_forms(name, is_volume) & _all_forms(headers, is_volume))


def hints_at(header: str, role: Quantity) -> bool:
    pattern = words_for(role).hints
    return bool(pattern and re.search(rf"\b(?:{pattern})", " ".join(words_in(header))))


def means_something_else(header: str) -> bool:
    """Whether it names what registers commonly hold and LeakMap has no use for: ids, codes, heights, dates of edits."""
    return bool(_SOMETHING_ELSE.search(" ".join(words_in(header))))


@cache
def _all_forms(headers: str, is_volume: bool) -> frozenset[str]:
    return frozenset(form for header in headers.split(", ") if header for form in _forms(header, is_volume))


@cache
def _forms(name: str, is_volume: bool) -> frozenset[str]:
    """The header run together, and the stems of its words in alphabetical order."""
    words = words_in(name.replace("º", "").replace("°", ""))
    if is_volume:  # "no" is "not" in Spanish, and "in the" in Portuguese
        pairs = pairwise([*words, ""])
        words = [
            "nicht" if word in ("no", "nao", "non", "not") and after != "sistema" else word for word, after in pairs
        ]
    kept = [word for word in words if word not in _SMALL_WORDS and not (is_volume and word in _ANY_VOLUME)]
    stems = sorted(re.sub(r"(?<=\w{5})(?:ee|[aeio])?s?$", "", word) for word in kept)
    return frozenset(filter(None, (squash(name), " ".join(stems))))
