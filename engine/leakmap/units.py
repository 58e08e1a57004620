"""Units: their size in SI terms and the ways people spell them."""

from dataclasses import dataclass

INCH_MM = 25.4
FOOT_M = 0.3048
MILE_KM = 1.609344
US_GALLON_L = 3.785411784
KPA_M = 1 / 9.80665
PSI_M = 6.894757293 * KPA_M
DAY_S = 86_400
YEAR_DAYS = 365.25


@dataclass(frozen=True)
class Unit:
    suffix: str
    size: float
    spellings: tuple[str, ...] = ()


_METRES = ("metres", "meters", "metre", "meter")

VOLUME = (
    Unit("m3", 1, ("cum", "cbm", "cubicmetres", "cubicmeters", "kl", "kilolitres", "kiloliters")),
    Unit("megalitres", 1e3, ("megalitre", "megaliters", "megaliter", "103m3", "1000m3", "thousandm3")),
    Unit("mgal", US_GALLON_L * 1e3, ("usmgal", "mgalus", "millionusgallons")),
    Unit("kgal", US_GALLON_L),
    Unit("acft", 43_560 * FOOT_M**3, ("acrefeet", "acreft")),
    Unit("litres", 1e-3, ("l", "liters")),
)
LENGTH = (
    Unit("km", 1e3, ("kilometres", "kilometers")),
    Unit("mi", MILE_KM * 1e3, ("miles",)),
    Unit("m", 1, _METRES),
    Unit("ft", FOOT_M, ("feet",)),
)
PRESSURE = (
    Unit("m", 1, (*_METRES, "mh2o", "mwc", "mca", "mhead", "metreshead")),
    Unit("psi", PSI_M, ("psig",)),
    Unit("kpa", KPA_M),
    Unit("bar", 100 * KPA_M, ("bars", "barg")),
    Unit("ft", FOOT_M, ("feet",)),
)
BORE = (Unit("mm", 1), Unit("in", INCH_MM, ("inch", "inches")))
FLOW = (
    Unit("m3_h", 1, ("m3hr", "m3perhour", "cmh")),
    Unit("l_s", 3.6, ("lps", "lsec")),
    Unit("l_min", 0.06, ("lpm",)),
    Unit("l_h", 1e-3, ("lhr",)),
    Unit("m3_day", 1 / 24, ("m3d", "cmd")),
    Unit("megalitres_day", 1000 / 24, ("mld",)),
    Unit("gpm", US_GALLON_L * 0.06),
)
DURATION = (Unit("days", 1, ("d", "day")), Unit("hours", 1 / 24, ("h", "hrs")))
PRICE = (
    Unit("m3", 1, ("kl",)),
    Unit("megalitre", 1e-3),
    Unit("kgal", 1 / US_GALLON_L),
    Unit("mgal", 1e-3 / US_GALLON_L),
)
PER_LENGTH = (Unit("km", 1), Unit("mi", 1 / MILE_KM, ("mile",)))
PERCENT = (Unit("pct", 1, ("percent", "pctofwaterlosses", "pctoftime")),)

AMBIGUOUS_VOLUMES = {
    "ml": "megalitres or millilitres",
    "mg": "million US or million imperial gallons",
    "mm3": "thousand or million cubic metres",
}
