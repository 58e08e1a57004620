"""The groups of parameters that several algorithms have."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterString

from ..plugin.text import tr
from .options import Choice, Crs, Day, File, Lines, MainFile, Option


def model_file(label: str) -> Option:
    return File("MODEL", label, tr("EPANET or WNTR model (*.inp *.INP *.json)"))


def saved_results() -> list[Option]:
    return [
        MainFile("RESULT", tr("Result"), "GeoPackage (*.gpkg)"),
        File("HOTSPOTS", tr("Hotspots to show with a score"), "GeoPackage (*.gpkg)"),
    ]


def crs_options() -> list[Option]:
    return [
        Crs("MODEL", tr("CRS of the model")).explained(tr("If empty, that of the layers is tried.")),
        Lines("CRS", tr("CRS of other inputs, one INPUT=CRS to a line"), "--crs"),
    ]


def failure_period() -> list[Option]:
    return [
        Day("DATE_FROM", tr("Count failures from"), "--from").explained(tr("If empty, from the first failure.")),
        Day("DATE_TO", tr("Count failures up to"), "--to").explained(
            tr("This day counts. If empty, up to the last failure.")
        ),
    ]


def method_options() -> list[Option]:
    bands = [
        ("high-income", tr("High-income countries: 2, 4, 8")),
        ("low-middle-income", tr("Low- and middle-income countries: 4, 8, 16")),
    ]
    return [
        Choice("COUNTRY_GROUP", tr("ILI bands"), bands),
        Choice("UARL_FORMULA", tr("UARL formula"), [("iwa", tr("IWA (metric)")), ("awwa", tr("AWWA (US)"))]),
        Choice("UNITS", tr("Units of the results"), [("si", tr("Metric")), ("us", tr("Metric and US"))]),
        Lines("DEFAULTS", tr("Values for empty cells, one COLUMN=VALUE to a line"), "--default").explained(
            tr("Such as pressure_margin_pct=5, target_ili=1.5 or real_losses_value_per_m3=0.4.")
        ),
        Lines(
            "FAILURE_LIMITS", tr("Failure limits per km and year, one ASSET=RATE to a line"), "--failure-limit"
        ).explained(tr("For all, mains, trunk_mains, distribution_pipes, service_lines or fittings.")),
    ]


def reading_options(*without: str) -> list[Option]:
    """For files that do not say how they are to be read."""
    detect = (None, tr("Work it out from the file"))
    decimals = [detect, ("point", "1,234.5"), ("comma", "1.234,5")]
    orders = [detect, ("dmy", tr("Day, month, year")), ("mdy", tr("Month, day, year")), ("ymd", tr("Year, month, day"))]
    volumes = [
        detect,
        ("m3", "m³"),
        ("megalitres", tr("Megalitres")),
        ("mgal", tr("Million US gallons")),
        ("acft", tr("Acre-feet")),
        ("litres", tr("Litres")),
    ]
    options = [
        Choice("DECIMAL", tr("Decimal mark"), decimals),
        Choice("DATE_ORDER", tr("Order of day and month"), orders),
        Choice("VOLUME_UNIT", tr("Unit of volumes whose header leaves it open"), volumes),
        Option(QgsProcessingParameterString("ENCODING", tr("Code page of text files, such as cp1250"), optional=True)),
        Lines("FIELDS", tr("Other columns, one INPUT.ROLE=COLUMN to a line"), "--field"),
    ]
    return [option.advanced() for option in options if option.name not in without]
