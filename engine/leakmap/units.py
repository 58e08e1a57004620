"""Units: their size in SI terms and the ways people spell them."""

from dataclasses import dataclass

INCH_MM = 25.4
FOOT_M = 0.3048
MILE_KM = 1.609344
US_GALLON_L = 3.785411784
IMPERIAL_GALLON_L = 4.54609
KPA_M = 1 / 9.80665
PSI_M = 6.894757293 * KPA_M
DAY_S = 86_400
YEAR_DAYS = 365.25


@dataclass(frozen=True)
class Unit:
    suffix: str
    size: float
    spellings: tuple[str, ...] = ()
    per: str = ""
    """For a volume that is a rate: one of `TIMES_S`."""
    multiple_of: str = ""
    """The unit that a header scaled or divided to make this one, as m3 in "thousands of m3 a year"."""


_METRES = ("metres", "meters", "metre", "meter", "metros", "metri")
_CUBIC_METRES = ("cubicmetres", "cubicmeters", "metroscubicos", "metrescubes", "kubikmeter", "metricubi")

TIMES_S = {
    "s": 1,
    "min": 60,
    "h": 3600,
    "day": DAY_S,
    "week": 7 * DAY_S,
    "month": YEAR_DAYS / 12 * DAY_S,
    "quarter": YEAR_DAYS / 4 * DAY_S,
    "year": YEAR_DAYS * DAY_S,
}

AMOUNTS = (
    Unit("m3", 1, ("cum", "cbm", "mc", "kl", "kilolitres", "kiloliters", *_CUBIC_METRES)),
    Unit("thousand_m3", 1e3, ("dam3", "1000m3", "103m3"), multiple_of="m3"),
    Unit("million_m3", 1e6, ("mcm",), multiple_of="m3"),
    Unit("hm3", 1e6, ("hectometroscubicos",)),
    Unit("megalitres", 1e3, ("megalitre", "megaliters", "megaliter", "megalitros", "megalitri")),
    Unit("litres", 1e-3, ("l", "lt", "litre", "liter", "liters", "litros", "litri")),
    Unit("mgal", US_GALLON_L * 1e3, ("usmgal", "mgalus")),
    Unit("kgal", US_GALLON_L),
    Unit("us_gal", US_GALLON_L / 1e3, ("usgallons", "galus", "gallonsus")),
    Unit("imperial_mgal", IMPERIAL_GALLON_L * 1e3, ("mig",)),
    Unit("imperial_kgal", IMPERIAL_GALLON_L),
    Unit("imperial_gal", IMPERIAL_GALLON_L / 1e3, ("imperialgallons", "impgal", "ukgal", "ukgallons")),
    Unit("acft", 43_560 * FOOT_M**3, ("acrefeet", "acreft", "af")),
    Unit("ccf", 100 * FOOT_M**3, ("hcf", "hundredcubicfeet", "100cf", "100ft3")),
    Unit("ft3", FOOT_M**3, ("cf", "cuft", "cubicfeet")),
)
VOLUME = (
    *AMOUNTS,
    Unit("m3_year", 1, per="year", multiple_of="m3"),
    Unit("m3_month", 1, per="month", multiple_of="m3"),
    Unit("m3_day", 1, ("cmd",), "day", "m3"),
    Unit("m3_h", 1, ("cmh",), "h", "m3"),
    Unit("l_s", 1e-3, ("lps",), "s"),
    Unit("megalitres_day", 1e3, ("mld",), "day"),
    Unit("mgal_day", US_GALLON_L * 1e3, per="day"),
    Unit("gpm", US_GALLON_L / 1e3, per="min"),
)
"""A rate stands for its volume over the row's period."""
LENGTH = (
    Unit("km", 1e3, ("kilometres", "kilometers", "kilometer", "kilometros", "quilometros", "chilometri", "kms")),
    Unit("mi", MILE_KM * 1e3, ("miles",)),
    Unit("m", 1, _METRES),
    Unit("ft", FOOT_M, ("feet",)),
)
RARE_PRESSURES = (Unit("atm", 101.325 * KPA_M), Unit("kgf_cm2", 10, ("kgcm2",)), Unit("mpa", 1000 * KPA_M))
"""Read where a header states them, and never proposed for one that does not."""
PRESSURE = (
    Unit("m", 1, (*_METRES, "mh2o", "mwc", "mca", "mce", "mws", "mhead", "metreshead")),
    Unit("psi", PSI_M, ("psig",)),
    Unit("kpa", KPA_M),
    Unit("bar", 100 * KPA_M, ("bars", "barg")),
    Unit("ft", FOOT_M, ("feet",)),
    *RARE_PRESSURES,
)
HEIGHT = (
    Unit("m", 1, (*_METRES, "masl", "mamsl", "maod", "mahd", "msnm", "mngf", "munn", "munhn", "mum", "mslm")),
    Unit("ft", FOOT_M, ("feet", "ftasl", "ftamsl", "ftmsl")),
)
"""Above a datum."""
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
_DAILY_HOURS = ("hd", "hperday", "hrday", "hrsday", "hrsperday", "hoursday", "hoursperday", "hoursaday")
HOURS_A_DAY = Unit("h_day", 100 / 24, _DAILY_HOURS, multiple_of="pct")
SHARE_OF_TIME = (*PERCENT, HOURS_A_DAY)

AMBIGUOUS_VOLUMES = {
    "ml": ("megalitres or millilitres", ("megalitres",)),
    "mg": ("million US or million imperial gallons", ("mgal", "imperial_mgal")),
    **dict.fromkeys(("mm3", "mmc"), ("thousand or million cubic metres", ("million_m3", "thousand_m3"))),
    "km3": ("thousand cubic metres or cubic kilometres", ("thousand_m3",)),
    **dict.fromkeys(("gal", "gallons"), ("US or imperial gallons", ("us_gal", "imperial_gal"))),
}
"""What each may mean, in words and as the units to choose from."""
