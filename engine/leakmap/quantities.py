"""Every column that LeakMap reads, declared once.

Readers take the spellings and units from here; styles, workbooks and the reference page take the labels.
"""

from dataclasses import dataclass, replace

from leakmap.units import (
    BORE,
    DURATION,
    FLOW,
    HEIGHT,
    LENGTH,
    PER_LENGTH,
    PERCENT,
    PRESSURE,
    PRICE,
    SHARE_OF_TIME,
    VOLUME,
    Unit,
)


@dataclass(frozen=True)
class Quantity:
    name: str
    """The column name. With `units`, it ends in the suffix of the unit that the engine works in."""
    label: str
    units: tuple[Unit, ...] = ()
    spellings: tuple[str, ...] = ()
    numeric: bool = True

    @property
    def stem(self) -> str:
        return self.name.removesuffix(f"_{self.unit.suffix}") if self.units else self.name

    @property
    def unit(self) -> Unit:
        return next(unit for unit in self.units if self.name.endswith(f"_{unit.suffix}"))

    @property
    def is_share(self) -> bool:
        """A share is in percent, unless its header or its role says otherwise."""
        return PERCENT[0] in self.units

    @property
    def margin(self) -> "Quantity":
        """The column that holds this quantity's 95 % confidence limit."""
        return Quantity(f"{self.stem}_margin_pct", f"{self.label.partition(' (')[0]}, 95 % limit (± %)", PERCENT)

    @property
    def correction(self) -> "Quantity":
        """The column that holds the known error of this quantity's meters."""
        return Quantity(
            f"{self.stem}_correction_pct", f"{self.label.partition(' (')[0]}, meter correction (%)", PERCENT
        )


def _text(name: str, label: str, *spellings: str) -> Quantity:
    return Quantity(name, label, spellings=spellings, numeric=False)


def _volume(stem: str, label: str, *spellings: str) -> Quantity:
    return Quantity(f"{stem}_m3", f"{label} (m³)", VOLUME, spellings)


DMA_ID = _text("dma_id", "DMA")
DMA_NAME = _text("dma_name", "DMA name")
ZONE_NAMES = ("dma", "dma name", "dma code", "dma ref", "zone id", "zone", "zone name", "district")
TABLE_DMA_ID = replace(DMA_ID, spellings=ZONE_NAMES)
PERIOD_START = _text("period_start", "Period start", "start", "start date", "from", "from date", "date from")
PERIOD_END = _text("period_end", "Period end", "end", "end date", "to", "to date", "date to")
PERIOD = _text("period", "Period")
YEAR = _text("year", "Year")
QUARTER = _text("quarter", "Quarter", "qtr")
MONTH = _text("month", "Month")

SYSTEM_INPUT = _volume("system_input", "System input", "system input volume", "siv", "inflow")
OWN_SOURCES = _volume("own_sources", "From own sources", "own source", "volume from own sources")
IMPORTED = _volume("imported", "Imported", "water imported", "import", "imports")
UNMETERED_INPUT = _volume("unmetered_input", "Unmetered input")
EXPORTED = _volume("exported", "Exported", "water exported", "export", "exports")
BILLED_METERED = _volume("billed_metered", "Billed metered", "billed metered consumption")
BILLED_UNMETERED = _volume("billed_unmetered", "Billed unmetered", "billed unmetered consumption")
UNBILLED_METERED = _volume("unbilled_metered", "Unbilled metered", "unbilled metered consumption")
UNBILLED_UNMETERED = _volume("unbilled_unmetered", "Unbilled unmetered", "unbilled unmetered consumption")
APPARENT_LOSSES = _volume("apparent_losses", "Apparent losses", "apparent loss", "commercial losses")
APPARENT_SHARE = Quantity("apparent_losses_pct", "Apparent losses (% of water losses)", PERCENT)
UNAUTHORISED = _volume("unauthorised", "Unauthorised consumption", "unauthorized", "unauthorized consumption")
METER_ERROR = _volume("meter_error", "Customer metering inaccuracies", "meter inaccuracies")
UNDER_REGISTRATION = Quantity("under_registration_pct", "Customer meter under-registration (%)", PERCENT)
DATA_ERRORS = _volume("data_errors", "Data handling errors")
STORAGE_LOSSES = _volume("storage_losses", "Leaks and overflows at storage")
REAL_LOSSES = _volume("real_losses", "Real losses", "real loss", "physical losses", "carl")

FED_BY = _text("fed_by", "DMAs that feed it")
BETWEEN_IDS = "; "
OUTSIDE = "(outside)"
"""The `dma_id` of a row for what lies between the works and the DMAs."""
INPUT_COVERAGE = Quantity("input_coverage_pct", "Days that its bulk meters were read for (%)", PERCENT)
BILLED_COVERAGE = Quantity("billed_coverage_pct", "Days and accounts that were read (%)", PERCENT)
UNREAD = _volume("unread", "What connections with no reading may have used")
LAG_MARGIN = Quantity("billing_lag_margin_pct", "Billed metered, 95 % limit for when it was used (± %)", PERCENT)

MAINS = Quantity("mains_km", "Mains (km)", LENGTH, ("mains length", "length of mains"))
CONNECTIONS = Quantity("connections", "Connections", spellings=("service connections", "number of connections"))
PRIVATE_PIPE = Quantity("private_pipe_km", "Private pipe (km)", LENGTH, ("private pipe length", "private pipes"))
PRESSURE_HEAD = Quantity("pressure_m", "Average pressure (m)", PRESSURE, ("average pressure", "avg pressure"))
HEAD = Quantity("head_m", "Water level or inlet head, above the datum of the elevations (m)", HEIGHT)
ELEVATION = Quantity("elevation_m", "Elevation (m)", HEIGHT)
PRESSURISED = Quantity("pressurised_pct", "Time pressurised (%)", SHARE_OF_TIME, ("pressurized", "time pressurised"))
PROPERTIES = Quantity("properties", "Properties", spellings=("number of properties",))
TRUNK_MAINS = Quantity("trunk_mains_km", "Trunk mains, as part of the mains (km)", LENGTH)
SERVICE_PIPE = Quantity("service_pipe_km", "Service lines, from main to meter (km)", LENGTH, ("service lines",))

REAL_VALUE = Quantity("real_losses_value_per_m3", "Value of real losses (per m³)", PRICE)
APPARENT_VALUE = Quantity("apparent_losses_value_per_m3", "Value of apparent losses and unbilled use (per m³)", PRICE)
RUNNING_COST = Quantity("running_cost", "Cost of running the system in the period", spellings=("operating cost",))
TARGET_ILI = Quantity("target_ili", "Target ILI", spellings=("target loss factor",))
PERIOD_FAILURES = Quantity("period_failures", "Failures of all kinds in the period", spellings=("number of failures",))

SURVEY_COST = Quantity("survey_cost_per_km", "Cost of a leak survey (per km)", PER_LENGTH)
SURVEYS = Quantity("surveys_per_year", "Surveys of the whole DMA in a year, today")
REPAIR_COST = Quantity("repair_cost", "Cost of mending a burst")
RENEWAL_COST = Quantity("renewal_cost_per_km", "Cost of a new main (per km)", PER_LENGTH)
SCHEME_COST = Quantity("pressure_scheme_cost", "Cost of a pressure-reducing valve, installed")
PRICES = (REAL_VALUE, APPARENT_VALUE, SURVEY_COST, REPAIR_COST, RENEWAL_COST, SCHEME_COST)
USES = tuple(
    _volume(f"use_{name.lower().replace('-', '_').replace(' ', '_')}", f"Use: {name}")
    for name in ("households", "non-households", "standpipes", "firefighting", "flushing", "building", "other")
)
"""The categories of authorised consumption. They describe it, and do not add to it."""
RATE_OF_RISE = Quantity("rate_of_rise_m3_day_year", "Rate of rise (m³/day in a year)")
RATE_OF_RISE_PER_KM = Quantity("rate_of_rise_m3_km_day_year", "Rate of rise per km of mains (m³/km/day in a year)")
N1 = Quantity("n1", "N1, the exponent of leakage to pressure")
CRITICAL_PRESSURE = Quantity("critical_pressure_m", "Lowest pressure at the critical point (m)", PRESSURE)
MIN_PRESSURE = Quantity("min_pressure_m", "Least pressure allowed (m)", PRESSURE)

NIGHT_USE = Quantity("night_use_m3_h", "Night use (m³/h)", FLOW, ("legitimate night use",))
POPULATION = Quantity("population", "Population", spellings=("people", "inhabitants"))
NIGHT_DAY_FACTOR = Quantity("night_day_factor", "Night-day factor (h)", spellings=("ndf", "hour day factor"))
LEAKAGE_NOW = Quantity("leakage_now_m3_day", "Leakage now, by night flow (m³/day)")
LEAKAGE_NOW_MARGIN = Quantity("leakage_now_margin_pct", "Leakage now, 95 % limit (± %)", PERCENT)
NIGHT_DATE = _text("night_date", "Last night used")
EXCESS_NOW = Quantity("excess_now_m3_day", "Leakage now above the UARL (m³/day)")
RUNNING_BURST = Quantity("running_burst_m3_h", "Flow of running bursts (m³/h)")
RUNNING_BURST_DAILY = Quantity("running_burst_m3_day", "Loss from running bursts (m³/day)")
RUNNING_SINCE = _text("running_burst_since", "Bursts running since")
MENDED_BURST = Quantity("mended_burst_m3_day", "Loss that the latest repair ended (m³/day)")
MENDED_ON = _text("mended_burst_on", "Latest burst mended on")
TODAY = (
    *(LEAKAGE_NOW, LEAKAGE_NOW_MARGIN, NIGHT_DATE, EXCESS_NOW),
    *(RUNNING_BURST, RUNNING_BURST_DAILY, RUNNING_SINCE, MENDED_BURST, MENDED_ON),
)
"""What night flow says of a DMA at the end of its series."""
TIME = _text("time", "Time", "timestamp", "date time")
SERIES_ID = _text(
    "id", "DMA or meter, in the long form", "dma id", "dma", "zone", "meter id", "meter", "logger", "logger id"
)
METER_ID = _text("meter_id", "Meter", "meter", "id")
FROM_DMA = _text("from_dma", "From DMA", "from", "upstream")
TO_DMA = _text("to_dma", "To DMA", "to", "downstream", "dma id")
BOUNDARY_KIND = _text("kind", "Kind of boundary", "type")
STATUS = _text("status", "Status", "valve status")

ACCOUNT = _text("account", "Account")
HAS_METER = _text("metered", "Whether it has a meter", "is metered", "has meter")
CUSTOMER_METER = _text("meter_id", "Customer's meter", "meter")
READ_DATE = _text("date", "Date of the reading", "read date", "reading date")
REGISTER = _volume("reading", "Reading of the register", "meter reading", "register")
PREVIOUS_REGISTER = _volume("previous_reading", "Previous reading of the register")
VOLUME_READ = _volume("volume", "Volume")
MULTIPLIER = Quantity("multiplier", "What a register is multiplied by")
ESTIMATED = _text("estimated", "Whether a reading is an estimate")
METER_MARGIN = Quantity("margin_pct", "The meter's 95 % limit (± %)", PERCENT, ("meter margin", "accuracy"))

PARTS = ("mains", "connections", "private_pipes")
LEAKS = ("background", "reported", "unreported")
LEAK_ILIS = tuple(Quantity(f"ili_{leak}", f"ILI of {leak} leakage") for leak in LEAKS)
COMPONENT_ILIS = tuple(
    Quantity(f"ili_{part}_{leak}", f"ILI of {leak} leakage on {part.replace('_', ' ')}")
    for part in PARTS
    for leak in LEAKS
)

ASSET_TYPE = _text(
    "asset_type", "Asset type", "asset", "type", "kind", "break type", "failure type", "function", "pipe type"
)
DETECTION = _text("detection", "Reported or unreported", "found by", "detection method")
FLOW_RATE = Quantity("flow_m3_h", "Flow rate (m³/h)", FLOW, ("flow rate", "leak flow"))
RUN_TIME = Quantity("run_time_days", "Run time (days)", DURATION, ("duration",))
MATERIAL = _text("material", "Material", "pipe material", "asset material")
DIAMETER = Quantity(
    "diameter_mm",
    "Diameter (mm)",
    BORE,
    ("diameter nominal", "nominal diameter", "dn", "size", "pipe size", "asset size"),
)
INSTALLED = _text(
    "install_date",
    "Installed",
    "install year",
    "installed",
    "year laid",
    "date laid",
    "year",
    "built date",
    "construction date",
    "installation date",
)
STREET = _text("street", "Street", "street name", "road", "road name")
PIPE_ID = _text("asset_id", "Id of the main", "pipe id", "main id", "arc id", "link id", "link")
COUNT = Quantity("count", "Connections at this point", spellings=("connections", "connection count", "n connections"))
FAILURE_COUNT = Quantity(
    "count",
    "Failures in this row, in an audit",
    spellings=tuple(
        f"{words}{name}" for words in ("", "number of ", "no of ") for name in ("failures", "bursts", "breaks")
    ),
)
PRIVATE_PIPE_EACH = Quantity("private_pipe_m", "Private pipe per connection (m)", LENGTH, ("private pipe length",))
DATE = _text("date", "Date", "failure date", "burst date", "break date", "incident date")
ASSET_ID = _text("id", "Id")
NODE_ID = _text("node_id", "Node", "node", "junction", "junction id", "id")
X = Quantity("x", "X", spellings=("easting", "x coord", "x coordinate", "point x", "lon", "long", "lng", "longitude"))
Y = Quantity("y", "Y", spellings=("northing", "y coord", "y coordinate", "point y", "lat", "latitude"))
WKT = _text("wkt", "Geometry as text", "geometry", "geom", "wkt geom")

CONSUMPTION = (BILLED_METERED, BILLED_UNMETERED, UNBILLED_METERED, UNBILLED_UNMETERED)
SOURCES = (OWN_SOURCES, IMPORTED, UNMETERED_INPUT)
METERED = (SYSTEM_INPUT, OWN_SOURCES, IMPORTED, EXPORTED)
APPARENT_PARTS = (UNAUTHORISED, METER_ERROR, DATA_ERRORS)
VOLUMES = (
    SYSTEM_INPUT,
    *SOURCES,
    EXPORTED,
    *CONSUMPTION,
    APPARENT_LOSSES,
    *APPARENT_PARTS,
    STORAGE_LOSSES,
    REAL_LOSSES,
)
SHARES = (APPARENT_SHARE, UNDER_REGISTRATION, *(q.correction for q in METERED))
SYSTEM = (MAINS, CONNECTIONS, PRIVATE_PIPE, PRESSURE_HEAD)
EXTRAS = (
    *(PROPERTIES, TRUNK_MAINS, SERVICE_PIPE, REAL_VALUE, APPARENT_VALUE, RUNNING_COST, TARGET_ILI, PERIOD_FAILURES),
    *(SURVEY_COST, RATE_OF_RISE, RATE_OF_RISE_PER_KM, N1, CRITICAL_PRESSURE, MIN_PRESSURE),
    *(INPUT_COVERAGE, BILLED_COVERAGE, UNREAD, LAG_MARGIN),
    *(SURVEYS, REPAIR_COST, RENEWAL_COST, SCHEME_COST, POPULATION, *USES),
    *LEAK_ILIS,
    *COMPONENT_ILIS,
    *(q.margin for q in (*VOLUMES, *SYSTEM)),
)
STATED_TOTALS = ("authorised_m3", "nrw_m3", "water_losses_m3")
"""Results that a balance table may have too. They are only compared with what its volumes give."""
BALANCE_NUMBERS = (*VOLUMES, *SHARES, *SYSTEM, HEAD, PRESSURISED, *EXTRAS)
NIGHT_NUMBERS = (NIGHT_USE, NIGHT_USE.margin, POPULATION, NIGHT_DAY_FACTOR)
ZONE_NUMBERS = tuple(dict.fromkeys((*NIGHT_NUMBERS, *BALANCE_NUMBERS)))

_PLACED = (ASSET_ID, DMA_ID, X, Y, WKT)
_WHEN_READ = (READ_DATE, PERIOD_START, PERIOD_END, PERIOD, YEAR, QUARTER, MONTH)
_READ = (*_WHEN_READ, REGISTER, PREVIOUS_REGISTER, VOLUME_READ, MULTIPLIER, ESTIMATED)
ROLES: dict[str, tuple[Quantity, ...]] = {
    "dmas": (DMA_ID, DMA_NAME, PRESSURE_HEAD, HEAD, WKT),
    "mains": (
        ASSET_ID,
        DMA_ID,
        WKT,
        ASSET_TYPE,
        MATERIAL,
        DIAMETER,
        INSTALLED,
        PRESSURE_HEAD,
        STREET,
        REPAIR_COST,
        RENEWAL_COST,
    ),
    "connections": (*_PLACED, COUNT, PRIVATE_PIPE_EACH, ELEVATION, ACCOUNT, HAS_METER),
    "private_pipes": (ASSET_ID, DMA_ID, WKT),
    "failures": (
        ASSET_ID,
        X,
        Y,
        WKT,
        DATE,
        PIPE_ID,
        MATERIAL,
        DIAMETER,
        ASSET_TYPE,
        DETECTION,
        FLOW_RATE,
        RUN_TIME,
        FAILURE_COUNT,
        TABLE_DMA_ID,
        STREET,
    ),
    "pressure_points": (*_PLACED, PRESSURE_HEAD, ELEVATION),
    "model": (DMA_ID,),
    "node_dmas": (NODE_ID, TABLE_DMA_ID),
    "balance": (TABLE_DMA_ID, PERIOD_START, PERIOD_END, PERIOD, YEAR, QUARTER, MONTH, FED_BY, *BALANCE_NUMBERS, *TODAY),
    "boundaries": (ASSET_ID, X, Y, WKT, PIPE_ID, BOUNDARY_KIND, STATUS),
    "flows": (TIME, DATE, SERIES_ID, FLOW_RATE),
    "pressures": (TIME, DATE, SERIES_ID, PRESSURE_HEAD),
    "meters": (METER_ID, FROM_DMA, TO_DMA, METER_MARGIN),
    "readings": (ACCOUNT, CUSTOMER_METER, TABLE_DMA_ID, *_READ),
    "bulk": (METER_ID, TABLE_DMA_ID, *_READ, TIME, FLOW_RATE),
    "zones": (TABLE_DMA_ID, PERIOD_START, PERIOD_END, PERIOD, YEAR, QUARTER, MONTH, *ZONE_NUMBERS),
}
"""The columns that each input may have."""
ROLES["night_flow"] = ROLES["balance"]

ID_COLUMNS = {
    "mains": ("assetid", "pipeid", "mainid", "arcid", "watermainid", "watmainid", "facilityid"),
    "connections": ("connectionid", "connecid", "assetid"),
    "private_pipes": ("linkid", "pipeid", "assetid"),
    "boundaries": ("boundaryid", "meterid", "valveid", "nodeid", "name"),
    "failures": ("failureid", "leakid", "breakid", "burstid"),
}
"""Where a layer has no column called id, these hold the id of its features, without case or punctuation."""
