"""Each job with its options. To add one: declare it here, name it in api.py, and use it as `run.settings.NAME`."""

from dataclasses import replace

from . import common as c
from .common import column, metres
from .option import Job, Option, Takes

_GEOPACKAGE = (".gpkg",), "The result. Other layers in the file are kept."
_TABLES = (".xlsx", ".csv"), "A workbook gets every table, a CSV file the main one."

NEAREST_MAIN_M = metres("nearest_main_m", "A point in no polygon takes the DMA of a main within", 100.0)
SERVICE_LINES = Option(
    "service_lines",
    Takes.CHOICE,
    "Service lines among the mains",
    "Those that the mains' asset_type marks as service or private pipe.",
    default="count",
    choices={"count": "Count them as mains", "leave-out": "Leave them out"},
)
PRESSURE_WEIGHTING = Option(
    "pressure_weighting",
    Takes.CHOICE,
    "Average pressure",
    default="connections",
    choices={
        "connections": "By the connections nearest each junction",
        "length": "By pipe length",
        "plain": "Plain mean",
    },
)
FLOW_UNIT = Option(
    "flow_unit",
    Takes.CHOICE,
    "Unit of flows",
    "For those whose header has none.",
    choices={
        "m3_h": "m³/h",
        "l_s": "l/s",
        "l_min": "l/min",
        "l_h": "l/h",
        "m3_day": "m³/day",
        "gpm": "US gallons/min",
        "megalitres_day": "Megalitres/day",
        "m3_interval": "m³ in each logger interval",
        "litres_interval": "Litres in each logger interval",
    },
)
TIMEZONE = Option(
    "timezone", Takes.TEXT, "Local time zone", "Such as Europe/Rome, for series that are stamped in UTC.", form="NAME"
)
METER_READINGS = (
    Option(
        "readings",
        Takes.TABLE,
        "Customer readings",
        "account, with date and reading_m3, or with volume_m3 and its period.",
        advanced=False,
    ),
    Option(
        "bulk",
        Takes.TABLE,
        "Bulk meter readings",
        "meter_id, with registers, volumes by day or period, or logged flows.",
        advanced=False,
    ),
    Option(
        "meters",
        Takes.TABLE,
        "Bulk meters",
        "meter_id, from_dma and to_dma; or the result of a trace. An empty side is outside the system.",
        advanced=False,
    ),
    Option(
        "period",
        Takes.CHOICE,
        "From readings, each row covers",
        "By default twelve months, counted back from the last month that is well covered.",
        choices={"all": "The whole span", "year": "A calendar year", "month": "A month", "quarter": "A quarter"},
    ),
    Option("unmetered_l_day", Takes.NUMBER, "Allowance for each connection with no reading", unit="l/day"),
    column("connections.account", "Account field of the connections"),
    column("readings.account", "Account field of the readings"),
    FLOW_UNIT,
    TIMEZONE,
)
SCORE = Job(
    "score",
    "Work out each DMA's water balance, ILI and failure rate, and map them onto the mains.",
    *_GEOPACKAGE,
    (
        c.DMAS.but(help="Without them or a DMA field, the network is one zone."),
        column("dmas.dma_id", "DMA id field", advanced=False),
        c.MAINS.but(help="Those in service. Without them, the model's pipes are used."),
        Option(
            "connections",
            Takes.POINTS,
            "Service connections",
            "Points, buildings, or a table with x and y or with dma_id.",
            advanced=False,
        ),
        Option(
            "private_pipes",
            Takes.LINES,
            "Private pipes or service lines",
            "For whole service lines, also set the street part.",
            advanced=False,
        ),
        c.MODEL.but(help="An EPANET .inp or WNTR JSON file. It is run for its whole duration.", advanced=False),
        Option("balance", Takes.TABLE, "Balance table (volumes)", "One row for each DMA and period.", advanced=False),
        *METER_READINGS,
        Option(
            "night_flow",
            Takes.TABLE,
            "Night flow result",
            "The workbook from night flow, for today's leakage and bursts. With no balance table, it serves as one.",
        ),
        c.FAILURES,
        c.FAILURE_DATE,
        c.DATE_FROM,
        c.DATE_TO,
        c.SNAP_M,
        c.BANDWIDTH_M,
        *c.FAILURE_COLUMNS,
        column("mains.dma_id", "DMA field of the mains"),
        column("connections.dma_id", "DMA field of the connections"),
        column("connections.count", "Field with the number of connections at a point"),
        column("connections.private_pipe_m", "Field with each connection's private pipe (m)"),
        metres("private_pipe_m", "Private pipe per connection", help="Where no layer or column gives it."),
        metres(
            "street_part_m",
            "Street part of each service line",
            help="From main to property line. It is taken off each service.",
        ),
        NEAREST_MAIN_M,
        SERVICE_LINES,
        c.NODE_DMAS,
        Option("pressure_points", Takes.POINTS, "Pressure loggers or hydrants", "For DMAs that have no model."),
        column("pressure_points.pressure_m", "Their pressure field (m)"),
        column("dmas.pressure_m", "Pressure field of the DMAs (m)"),
        column("dmas.head_m", "Field with the DMAs' water level or inlet head (m)"),
        column("connections.elevation_m", "Elevation field of the connections (m)"),
        column("pressure_points.elevation_m", "Elevation field of the pressure loggers (m)"),
        PRESSURE_WEIGHTING,
        *c.AUDIT_METHOD,
        column("balance.dma_id", "DMA field of the balance table"),
        *c.BALANCE_COLUMNS,
        *c.READING,
        *c.CRS_CONTROLS,
    ),
)

BALANCE = Job(
    "balance",
    "Work out each DMA's volumes from customer readings and bulk meters, as a balance table.",
    *_TABLES,
    (
        *METER_READINGS,
        SCORE.options["connections"].but(help="With their account. Not needed if the readings have a dma_id."),
        c.DMAS,
        c.MAINS,
        c.DATE_FROM.but(label="First day", help="By default, from when there are readings.", advanced=False),
        c.DATE_TO.but(label="Last day", help="By default, as long as there are readings.", advanced=False),
        Option("balance", Takes.TABLE, "Balance table", "For what the readings lack, such as unbilled use."),
        *(SCORE.options[name].but(advanced=True) for name in ("private_pipes", "pressure_points", "model")),
        SCORE.options["street_part_m"],
        NEAREST_MAIN_M,
        SERVICE_LINES,
        c.DMA_COLUMN,
        column("connections.dma_id", "DMA field of the connections"),
        SCORE.options["defaults"].but(help="The meters' limits, such as system_input_margin_pct=2."),
        *c.READING,
        *c.CRS_CONTROLS,
    ),
)

AUDIT = Job(
    "audit",
    "Work out the whole water audit from a table alone.",
    *_TABLES,
    (
        Option(
            "balance",
            Takes.TABLE,
            "Balance table",
            "Volumes, mains_km, connections and pressure_m by DMA and period.",
            required=True,
            positional=True,
            advanced=False,
        ),
        column("balance.dma_id", "DMA id field", advanced=False),
        *(replace(each, advanced=False) for each in c.BALANCE_COLUMNS),
        Option("failures", Takes.TABLE, "Failure log", "A table with dma_id and date.", advanced=False),
        c.FAILURE_DATE,
        c.DATE_FROM,
        c.DATE_TO,
        *c.AUDIT_METHOD,
        *c.READING,
    ),
)

SEGMENT_M = metres("segment_m", "Segment length", 100.0, bounds=(5, 10_000))
Q_VALUE = Option("q_value", Takes.NUMBER, "False discovery rate", default=0.05, bounds=(0, 0.5))
HORIZON_YEARS = Option(
    "horizon_years",
    Takes.NUMBER,
    "Renewal: count the failures avoided over",
    default=20.0,
    unit="years",
    bounds=(1, 100),
)
STRETCH_M = metres("stretch_m", "Renewal: least length of a stretch", 150.0, bounds=(5, 10_000))
_MONEY = (0.001, 1e15)
_RENEWAL = (
    Option(
        "renewal_km",
        Takes.NUMBER,
        "Renewal: length to plan",
        "The plan ends at the last stretch that fits.",
        unit="km",
        bounds=(0.001, 1e6),
        advanced=False,
    ),
    Option("budget", Takes.NUMBER, "Renewal: budget", "It needs the cost of a new main.", bounds=_MONEY),
    Option(
        "repair_cost",
        Takes.NUMBER,
        "Cost of mending a burst",
        "For mains that have none in a column of this name.",
        bounds=_MONEY,
    ),
    Option(
        "renewal_cost_per_km",
        Takes.NUMBER,
        "Cost of a new main, per km",
        "For mains that have none in a column of this name. With both costs, stretches are ranked by money.",
        bounds=_MONEY,
    ),
    HORIZON_YEARS,
    STRETCH_M,
    Option(
        "new_main_rate",
        Takes.NUMBER,
        "Renewal: failures of a new main, per km and year",
        "By default, those expected of the network's own young mains.",
        bounds=(0, 100),
    ),
)
HOTSPOTS = Job(
    "hotspots",
    "Find the stretches of main that fail more than chance allows, and rank those to renew.",
    *_GEOPACKAGE,
    (
        c.MAINS.but(help="Best with their material, diameter and install date.", required=True),
        column("mains.material", "Material field", advanced=False),
        column("mains.diameter", "Diameter field", advanced=False),
        column("mains.install_date", "Install date or year field", advanced=False),
        c.FAILURES.but(required=True),
        c.FAILURE_DATE,
        c.DMAS.but(help="To name each hotspot's DMA."),
        Option("connections", Takes.POINTS, "Service connections", "To count those on each hotspot and stretch."),
        Option(
            "backtest",
            Takes.DATE,
            "Back-test: fit up to this day",
            "The ranking is tested on the later failures.",
            repeated=True,
            advanced=False,
        ),
        Option(
            "backtest_years",
            Takes.NUMBER,
            "Back-test: test on the next",
            "By default, all that follow. Without a day, up to three are chosen, this far apart.",
            unit="years",
            bounds=(0.25, 100),
            advanced=False,
        ),
        *_RENEWAL,
        c.UNITS,
        c.DATE_FROM,
        c.DATE_TO,
        c.SNAP_M,
        c.BANDWIDTH_M.but(automatic=True),
        SEGMENT_M,
        c.GAP_M,
        Q_VALUE,
        SERVICE_LINES,
        *c.FAILURE_COLUMNS,
        c.DMA_COLUMN,
        c.MODEL.but(label="Hydraulic model, for pressures"),
        *(c.DECIMAL, c.DATE_ORDER, c.ENCODING, c.FIELDS),
        *c.CRS_CONTROLS,
    ),
)

BOUNDARY_SNAP_M = metres("snap_m", "Furthest a meter or valve may lie from its main", 2.0)
TRACE = Job(
    "trace",
    "Find the DMAs from the network itself, cut at its meters and closed valves.",
    *_GEOPACKAGE,
    (
        c.MAINS,
        c.MODEL.but(label="Or a hydraulic model", advanced=False),
        Option(
            "boundaries",
            Takes.POINTS,
            "Meters and closed valves",
            "Points, or a table of link_id, with a kind: meter, closed_valve, open_valve or source.",
            required=True,
            advanced=False,
        ),
        column("boundaries.kind", "Field with their kind", advanced=False),
        c.DMAS.but(label="Existing DMA polygons", help="To take ids from, and to check."),
        column("boundaries.status", "Field that says whether a valve is open"),
        column("boundaries.id", "Id field of the meters and valves"),
        c.DMA_COLUMN,
        BOUNDARY_SNAP_M,
        SERVICE_LINES,
        c.GAP_M,
        *(c.DECIMAL, c.ENCODING, c.FIELDS),
        *c.CRS_CONTROLS,
    ),
)

PERIOD = Option(
    "period",
    Takes.CHOICE,
    "Each row covers",
    default="all",
    choices={"all": "The whole series", "year": "A calendar year", "month": "A month"},
    advanced=False,
)
NIGHT = Option(
    "night", Takes.TEXT, "Hours of the night", "When to look for the lowest hour.", "02:00-04:00", form="HH:MM-HH:MM"
)
N1 = Option("n1", Takes.NUMBER, "N1, the exponent of leakage to pressure", default=1.0, bounds=(0, 3))
HOUSEHOLD_L_H = Option("household_l_h", Takes.NUMBER, "Night use per property or connection", default=1.7, unit="l/h")
PERSON_L_H = Option("person_l_h", Takes.NUMBER, "Night use per person", default=0.6, unit="l/h")
NIGHT_FLOW = Job(
    "night-flow",
    "Work out real losses from logged flows at night.",
    *_TABLES,
    (
        Option(
            "flows",
            Takes.TABLE,
            "Flows",
            "A time column and a column for each DMA or meter; or time, id and flow.",
            required=True,
            advanced=False,
        ),
        Option(
            "zones",
            Takes.TABLE,
            "Zones",
            "dma_id with night_use_m3_h, population or connections; or the result of a score.",
            required=True,
            advanced=False,
        ),
        Option(
            "meters",
            Takes.TABLE,
            "Meters",
            "meter_id, from_dma and to_dma, if the flows are by meter; or the result of a trace.",
            advanced=False,
        ),
        Option(
            "pressures",
            Takes.TABLE,
            "Pressure series",
            "For the night-day factor, which is otherwise 24.",
            advanced=False,
        ),
        PERIOD,
        c.MODEL.but(label="Hydraulic model, for the night-day factor"),
        c.DMAS.but(help="To place the model's nodes, unless it has tags or is one DMA.", advanced=True),
        c.NODE_DMAS,
        NIGHT,
        N1,
        HOUSEHOLD_L_H,
        PERSON_L_H,
        FLOW_UNIT,
        TIMEZONE,
        *c.READING,
        *c.CRS_CONTROLS,
    ),
)

TEMPLATE = Job(
    "template",
    "Write a balance workbook to fill in, with your DMA ids in it.",
    _TABLES[0],
    "A file that does not exist yet.",
    (
        c.DMAS,
        column("dmas.dma_id", "DMA id field", advanced=False),
        c.DATE_FROM.but(label="First day of the period", help="", advanced=False),
        c.DATE_TO.but(label="Last day of the period", help="", advanced=False),
        c.MAINS.but(label="Mains with a DMA field", help="Where there are no polygons.", advanced=True),
        column("mains.dma_id", "DMA field of the mains"),
        c.ENCODING,
        c.FIELDS,
    ),
)

REPORT = Job(
    "report",
    "Write a saved result as a report that works offline, or as a workbook.",
    (".html", ".xlsx"),
    "One page, or a sheet for each table.",
    (
        Option(
            "result",
            Takes.RESULT,
            "Result",
            "From score, hotspots or trace.",
            required=True,
            positional=True,
            advanced=False,
        ),
        Option("hotspots", Takes.RESULT, "Hotspots to show with a score", advanced=False),
        Option("title", Takes.TEXT, "Title", "By default, the result's name.", advanced=False),
    ),
    has_study=False,
)

JOBS = {job.name: job for job in (SCORE, BALANCE, AUDIT, HOTSPOTS, TRACE, NIGHT_FLOW, REPORT, TEMPLATE)}
