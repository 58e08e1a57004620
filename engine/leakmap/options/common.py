"""The options that several jobs have."""

from .option import Chooser, Option, Takes


def column(key: str, label: str, advanced: bool = True) -> Chooser:
    return Chooser("fields", key, label, advanced)


def metres(name: str, label: str, default: object = None, **more: object) -> Option:
    return Option(name, Takes.NUMBER, label, default=default, unit="m").but(**more)


DMAS = Option("dmas", Takes.POLYGONS, "DMA polygons", advanced=False)
MAINS = Option("mains", Takes.LINES, "Mains", advanced=False)
FAILURES = Option(
    "failures", Takes.POINTS, "Failures (bursts and leaks)", "Points, or a table with x and y.", advanced=False
)
MODEL = Option("model", Takes.MODEL, "Hydraulic model", "An EPANET .inp or WNTR JSON file.")
NODE_DMAS = Option(
    "node_dmas",
    Takes.TABLE,
    "Table of model nodes and their DMAs",
    "node_id and dma_id, for a model that is not on the map.",
)
DMA_COLUMN = column("dmas.dma_id", "DMA id field")
FAILURE_DATE = column("failures.date", "Failure date field", advanced=False)
FAILURE_COLUMNS = (
    column("failures.asset_id", "Field with the id of the main that failed"),
    column("mains.id", "Id field of the mains"),
    column("failures.asset_type", "Field that tells main, service and fitting failures apart"),
)

BALANCE_COLUMNS = (
    column("balance.period_start", "First day field of the balance table"),
    column("balance.period_end", "Last day field of the balance table"),
    column("balance.month", "Or its month field"),
    column("balance.system_input", "System input field"),
    column("balance.billed_metered", "Billed metered field"),
    column("balance.exported", "Exports field"),
    column("balance.pressure_m", "Pressure field of the balance table (m)"),
)

DATE_FROM = Option(
    "date_from", Takes.DATE, "Count failures from", "By default, from when the log was kept.", other_flag="--from"
)
DATE_TO = Option(
    "date_to",
    Takes.DATE,
    "Count failures up to",
    "This day counts. By default, as long as the log was kept.",
    other_flag="--to",
)
SNAP_M = metres("snap_m", "Furthest a failure may lie from its main", 25.0)
BANDWIDTH_M = metres(
    "bandwidth_m",
    "Failure density bandwidth",
    100.0,
    help="The standard deviation of a failure's spread along the mains.",
    bounds=(10, 10_000),
)
GAP_M = metres("gap_m", "Largest gap between mains that join", 0.5, bounds=(0, 20))

ASSETS = ("all", "mains", "trunk_mains", "distribution_pipes", "service_lines", "fittings")
"""What failure rates are given for. The mains are the trunk mains and the distribution pipes together."""
COUNTRY_GROUP = Option(
    "country_group",
    Takes.CHOICE,
    "ILI bands",
    "Those of the World Bank Institute.",
    "high-income",
    choices={
        "high-income": "High-income countries: 2, 4, 8",
        "low-middle-income": "Low- and middle-income countries: 4, 8, 16",
    },
)
UARL_FORMULA = Option(
    "uarl_formula", Takes.CHOICE, "UARL formula", default="iwa", choices={"iwa": "IWA (metric)", "awwa": "AWWA (US)"}
)
UNITS = Option(
    "units",
    Takes.CHOICE,
    "Units of the results",
    "US units are further columns, in gallons, miles and psi.",
    "si",
    choices={"si": "Metric", "us": "Metric and US"},
)
AUDIT_METHOD = (
    COUNTRY_GROUP,
    UARL_FORMULA,
    UNITS,
    Option(
        "defaults",
        Takes.PAIRS,
        "Values for empty cells",
        "Such as pressure_margin_pct=5, target_ili=1.5 or real_losses_value_per_m3=0.4.",
        form="COLUMN=VALUE",
        other_flag="--default",
    ),
    Option(
        "failure_limits",
        Takes.PAIRS,
        "Failure limits per km and year",
        f"For one of {', '.join(ASSETS)}.",
        form="ASSET=RATE",
        other_flag="--failure-limit",
    ),
)

PAIR_CONTROLS = {
    "defaults": {
        "real_losses_value_per_m3": "Value of a m³ that leaks",
        "apparent_losses_value_per_m3": "Price of a m³ that is sold",
        "survey_cost_per_km": "Cost of a leak survey, per km",
        "rate_of_rise_m3_km_day_year": "Rate of rise (m³/km/day in a year)",
        "repair_cost": "Cost of mending a burst",
        "renewal_cost_per_km": "Cost of a new main, per km",
        "pressure_scheme_cost": "Cost of a pressure-reducing valve",
        "target_ili": "Target ILI",
        "min_pressure_m": "Least pressure allowed (m)",
        "under_registration_pct": "Water that customers' meters miss (%)",
        "system_input_margin_pct": "Bulk meters' 95 % limit (± %)",
        "pressurised_pct": "Time under pressure (%)",
    },
    "failure_limits": {"mains": "Failures per km and year that call for renewal"},
}
"""The keys that the QGIS panel has a field for, each with its label."""

DECIMAL = Option(
    "decimal",
    Takes.CHOICE,
    "Decimal mark",
    "Where 1,234 could be read both ways.",
    choices={"point": "1,234.5", "comma": "1.234,5"},
    per_input=True,
)
DATE_ORDER = Option(
    "date_order",
    Takes.CHOICE,
    "Order of day and month",
    "Where 03/04/2024 could be read both ways.",
    choices={"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    per_input=True,
)
VOLUME_UNIT = Option(
    "volume_unit",
    Takes.CHOICE,
    "Unit of volumes",
    "For those whose header has none, or an unclear one such as ML or Mm3. A rate holds for its row's period.",
    choices={
        "m3": "m³",
        "megalitres": "Megalitres",
        "mgal": "Million US gallons",
        "acft": "Acre-feet",
        "litres": "Litres",
        "kgal": "Thousand US gallons",
        "thousand_m3": "Thousand m³",
        "million_m3": "Million m³",
        "hm3": "hm³",
        "ccf": "Hundred cubic feet (CCF)",
        "ft3": "Cubic feet",
        "us_gal": "US gallons",
        "imperial_gal": "Imperial gallons",
        "imperial_kgal": "Thousand imperial gallons",
        "imperial_mgal": "Million imperial gallons",
        "m3_year": "m³/year",
        "m3_month": "m³/month",
        "m3_day": "m³/day",
        "m3_h": "m³/h",
        "l_s": "l/s",
        "megalitres_day": "Megalitres/day",
        "mgal_day": "Million US gallons/day",
        "gpm": "US gallons/min",
    },
)
ENCODING = Option(
    "encoding",
    Takes.TEXT,
    "Code page of text files",
    "For text that is not Unicode, such as cp1250.",
    form="NAME",
    per_input=True,
)
FIELDS = Option(
    "fields",
    Takes.PAIRS,
    "Other columns",
    "The column that plays a role, such as failures.date=REPORTED. An empty COLUMN switches the role off.",
    form="INPUT.ROLE=COLUMN",
    other_flag="--field",
)
CRS = Option(
    "crs",
    Takes.PAIRS,
    "CRS of an input",
    "For one that has none or a wrong one, such as model=EPSG:26917.",
    form="INPUT=CRS",
)
CRS_CONTROLS = (Chooser("crs", "model", "CRS of the model"), CRS)
READING = (DECIMAL, DATE_ORDER, VOLUME_UNIT, ENCODING, FIELDS)
"""With `CRS`, these say how to read an input whose file does not."""
