"""Every column that LeakMap reads or writes, declared once.

Readers take the spellings and units from here; styles, workbooks and the reference page take the labels.
"""

from dataclasses import dataclass, replace

from leakmap.units import LENGTH, PERCENT, PRESSURE, VOLUME, Unit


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
        return self.name.rpartition("_")[0] if self.units else self.name

    @property
    def unit(self) -> Unit:
        return next(unit for unit in self.units if self.name.endswith(f"_{unit.suffix}"))

    @property
    def margin(self) -> "Quantity":
        """The column that holds this quantity's 95 % confidence limit."""
        return Quantity(f"{self.stem}_margin_pct", f"{self.label.partition(' (')[0]}, 95 % limit (± %)", PERCENT)


def _text(name: str, label: str, *spellings: str) -> Quantity:
    return Quantity(name, label, spellings=spellings, numeric=False)


def _volume(stem: str, label: str, *spellings: str) -> Quantity:
    return Quantity(f"{stem}_m3", f"{label} (m³)", VOLUME, spellings)


DMA_ID = _text("dma_id", "DMA")
ZONE_NAMES = ("dma", "dma name", "dma code", "dma ref", "zone id", "zone", "zone name", "district")
TABLE_DMA_ID = replace(DMA_ID, spellings=ZONE_NAMES)
PERIOD_START = _text("period_start", "Period start", "start", "start date", "from", "from date", "date from")
PERIOD_END = _text("period_end", "Period end", "end", "end date", "to", "to date", "date to")
PERIOD = _text("period", "Period", "year", "month")

SYSTEM_INPUT = _volume("system_input", "System input", "system input volume", "siv", "inflow")
EXPORTED = _volume("exported", "Exported", "water exported", "export", "exports")
BILLED_METERED = _volume("billed_metered", "Billed metered", "billed metered consumption")
BILLED_UNMETERED = _volume("billed_unmetered", "Billed unmetered", "billed unmetered consumption")
UNBILLED_METERED = _volume("unbilled_metered", "Unbilled metered", "unbilled metered consumption")
UNBILLED_UNMETERED = _volume("unbilled_unmetered", "Unbilled unmetered", "unbilled unmetered consumption")
APPARENT_LOSSES = _volume("apparent_losses", "Apparent losses", "apparent loss", "commercial losses")
APPARENT_SHARE = Quantity("apparent_losses_pct", "Apparent losses (% of water losses)", PERCENT)
REAL_LOSSES = _volume("real_losses", "Real losses", "real loss", "physical losses", "carl")

MAINS = Quantity("mains_km", "Mains (km)", LENGTH, ("mains length", "length of mains"))
CONNECTIONS = Quantity("connections", "Connections", spellings=("service connections", "number of connections"))
PRIVATE_PIPE = Quantity("private_pipe_km", "Private pipe (km)", LENGTH, ("private pipe length", "private pipes"))
PRESSURE_HEAD = Quantity("pressure_m", "Average pressure (m)", PRESSURE, ("average pressure", "avg pressure"))
PRESSURISED = Quantity("pressurised_pct", "Time pressurised (%)", PERCENT, ("pressurized", "time pressurised"))

COUNT = Quantity("count", "Connections at this point", spellings=("connections", "connection count", "n connections"))
PRIVATE_PIPE_EACH = Quantity("private_pipe_m", "Private pipe per connection (m)", LENGTH, ("private pipe length",))
DATE = _text("date", "Date", "failure date", "burst date", "break date", "incident date")
ASSET_ID = _text("id", "Id")
NODE_ID = _text("node_id", "Node", "node", "junction", "junction id", "id")
X = Quantity("x", "X", spellings=("easting", "x coord", "x coordinate", "point x", "lon", "long", "lng", "longitude"))
Y = Quantity("y", "Y", spellings=("northing", "y coord", "y coordinate", "point y", "lat", "latitude"))
WKT = _text("wkt", "Geometry as text", "geometry", "geom", "wkt geom")

CONSUMPTION = (BILLED_METERED, BILLED_UNMETERED, UNBILLED_METERED, UNBILLED_UNMETERED)
VOLUMES = (SYSTEM_INPUT, EXPORTED, *CONSUMPTION, APPARENT_LOSSES, REAL_LOSSES)
SYSTEM = (MAINS, CONNECTIONS, PRIVATE_PIPE, PRESSURE_HEAD)
BALANCE_NUMBERS = (*VOLUMES, APPARENT_SHARE, *SYSTEM, PRESSURISED, *(q.margin for q in (*VOLUMES, *SYSTEM)))

_PLACED = (ASSET_ID, DMA_ID, X, Y, WKT)
ROLES: dict[str, tuple[Quantity, ...]] = {
    "dmas": (DMA_ID, PRESSURE_HEAD, WKT),
    "mains": (ASSET_ID, DMA_ID, WKT),
    "connections": (*_PLACED, COUNT, PRIVATE_PIPE_EACH),
    "private_pipes": (ASSET_ID, DMA_ID, WKT),
    "failures": (ASSET_ID, X, Y, WKT, DATE),
    "pressure_points": (*_PLACED, PRESSURE_HEAD),
    "model": (DMA_ID,),
    "node_dmas": (NODE_ID, TABLE_DMA_ID),
    "balance": (TABLE_DMA_ID, PERIOD_START, PERIOD_END, PERIOD, *BALANCE_NUMBERS),
}
"""The columns that each input may have."""

RESULTS = (
    _text("pressure_source", "Pressure from"),
    _volume("nrw", "Non-revenue water"),
    Quantity("nrw_pct", "Non-revenue water (% of input)"),
    _volume("water_losses", "Water losses"),
    Quantity("real_losses_l_conn_day", "Real losses (l/connection/day)"),
    _volume("uarl", "Unavoidable real losses, UARL"),
    Quantity("ili", "ILI"),
    Quantity("ili_low", "ILI, lower 95 % limit"),
    Quantity("ili_high", "ILI, upper 95 % limit"),
    _text("ili_band", "ILI band"),
    Quantity("failures", "Failures"),
    Quantity("failures_per_km_year", "Failures per km and year"),
    _text("notes", "Notes"),
    Quantity("length_m", "Length (m)"),
    Quantity("failure_density", "Failure density (per km and year)"),
    Quantity("pressure_min_m", "Lowest pressure (m)"),
    Quantity("pressure_max_m", "Highest pressure (m)"),
    Quantity("distance_m", "Distance to the main (m)"),
    _text("status", "Status"),
    _text("kind", "Kind"),
    _text("severity", "Severity"),
    _text("input", "Input"),
    _text("feature", "Feature"),
    _text("place", "Place"),
    _text("detail", "What is doubtful"),
    _text("remedy", "Remedy"),
    _text("outcome", "Outcome"),
    Quantity("amount", "Amount"),
    _text("unit", "Unit"),
)

LABELS = {q.name: q.label for q in (*ROLES["balance"], NODE_ID, DATE, *RESULTS)}
