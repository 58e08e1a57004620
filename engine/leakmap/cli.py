"""The `leakmap` command. Exit 0: a result was written. Exit 2: input was refused, with one message."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any, NoReturn

import leakmap
from leakmap import console, settings
from leakmap.errors import InputError

_LAYERS = (
    "A layer is a path, a table with x and y columns, or a source as QGIS writes it, "
    "such as 'net.gpkg|layername=arc|subset=state=1'."
)
_METRES = {
    "snap": f"how far a failure may lie from its main (default: {settings.SNAP_M:g})",
    "bandwidth": f"how far failure density spreads along the mains (default: {settings.BANDWIDTH_M:g})",
    "nearest-main": (f"a point in no polygon takes the DMA of a main this near (default: {settings.NEAREST_MAIN_M:g})"),
    "private-pipe": "private pipe per connection, where no layer or column gives it",
    "street-part": "the length from main to property line, taken off each service",
    "segment": f"the length to cut the mains into (default: {settings.SEGMENT_M:g})",
    "gap": f"a main's end joins any main this near (default: {settings.GAP_M:g})",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations: a script that used one would break when a later release adds an option.
        super().__init__(**options, allow_abbrev=False, argument_default=argparse.SUPPRESS)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


class _Pairs(argparse.Action):
    """Collects KEY=VALUE options. Where the metavar starts with a bracket, the key may be left out."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, text: Any, option: str | None = None
    ) -> None:
        key, equals, value = text.partition("=")
        if not equals and not str(self.metavar).startswith("["):
            parser.error(f'{option} takes {self.metavar}, not "{text}"')
        vars(namespace).setdefault(self.dest, {}).update({key.strip(): value} if equals else {"": text})


def _add_reading_options(parser: argparse.ArgumentParser, *names: str) -> None:
    options: dict[str, dict[str, Any]] = {
        "field": {
            "dest": "fields",
            "metavar": "INPUT.ROLE=COLUMN",
            "help": (
                "the column that plays a role, such as failures.date=REPORTED; leave COLUMN empty to ignore the role"
            ),
        },
        "crs": {"metavar": "INPUT=CRS", "help": "for an input with no CRS or a wrong one, such as model=EPSG:26917"},
        "decimal": {"metavar": "[INPUT=]point|comma", "help": "the decimal mark, where 1,234 could be read both ways"},
        "date-order": {"metavar": "[INPUT=]dmy|mdy|ymd", "help": "where 03/04/2024 could be read both ways"},
        "encoding": {"metavar": "[INPUT=]NAME", "help": "the code page of text that is not Unicode (default: cp1252)"},
        "volume-unit": {
            "action": "store",
            "choices": settings.VOLUME_UNITS,
            "help": "the unit of volumes whose header has none, or has ML or MG",
        },
    }
    group = parser.add_argument_group("how to read the inputs (each may be repeated)")
    for name in names or options:
        options[name].setdefault("action", _Pairs)
        group.add_argument(f"--{name}", **options[name])


def _add_metres(group: Any, *names: str) -> None:
    for name in names:
        group.add_argument(f"--{name}-m", type=float, metavar="METRES", help=_METRES[name])


def _add_period(group: Any, what: str) -> None:
    group.add_argument("--from", dest="date_from", metavar="DATE", help=f"the first day of {what}")
    group.add_argument("--to", dest="date_to", metavar="DATE", help=f"the last day of {what}")


def _add_score(commands: Any) -> None:
    about = "Work out each DMA's water balance, ILI and failure rate, and map them onto the mains."
    parser = commands.add_parser("score", help=about, description=about, epilog=_LAYERS)
    add = parser.add_argument_group("inputs and output").add_argument
    add("--dmas", metavar="LAYER", help="DMA polygons")
    add("--mains", metavar="LAYER", help="mains (default: the model's pipes)")
    add("--connections", metavar="LAYER", help="service connections or customer meters")
    add("--private-pipes", metavar="LAYER", help="private pipes, or whole service lines")
    add("--failures", metavar="LAYER", help="bursts and leaks")
    add("--model", metavar="FILE", help="an EPANET .inp or WNTR JSON file, for pressures")
    add("--balance", metavar="TABLE", help="volumes, one row per DMA and period (see leakmap template)")
    add("--pressure-points", metavar="LAYER", help="loggers or hydrants with a pressure, where there is no model")
    add("--node-dmas", metavar="TABLE", help="node_id and dma_id, for a model that is not on the map")
    add("--output", metavar="OUT.gpkg", required=True, help="the result; other layers in the file are kept")
    group = parser.add_argument_group("settings")
    _add_period(group, "the failure period (default: the log's own)")
    _add_metres(group, "snap", "bandwidth", "nearest-main", "private-pipe", "street-part")
    group.add_argument(
        "--pressure-weighting", choices=settings.WEIGHTINGS, help="how pressures are averaged (default: connections)"
    )
    _add_method_options(parser)
    _add_reading_options(parser)


def _add_method_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the audit").add_argument
    add(
        "--country-group",
        choices=list(settings.BAND_EDGES),
        help="which World Bank ILI bands apply (default: high-income)",
    )
    add("--uarl-formula", choices=settings.UARL_FORMULAS, help="the metric formula or the US one (default: iwa)")
    add("--units", choices=settings.UNIT_SYSTEMS, help="us adds columns in gallons, miles and psi (default: si)")
    add(
        "--default",
        dest="defaults",
        action=_Pairs,
        metavar="COLUMN=VALUE",
        help="for empty cells of the balance table, such as pressure_margin_pct=5 or target_ili=1.5",
    )
    add(
        "--failure-limit",
        dest="failure_limits",
        action=_Pairs,
        metavar="ASSET=RATE",
        help=f"failures per km and year, for one of {', '.join(settings.ASSETS)}",
    )


def _add_audit(commands: Any) -> None:
    about = "Work out the whole water audit from a table alone."
    parser = commands.add_parser("audit", help=about, description=about)
    parser.add_argument(
        "balance", metavar="TABLE", help="volumes, mains_km, connections and pressure_m by DMA and period"
    )
    parser.add_argument("--failures", metavar="TABLE", help="a log with dma_id and date")
    parser.add_argument(
        "--output", metavar="OUT.xlsx|.csv", required=True, help="a workbook gets every table, a CSV file the main one"
    )
    _add_period(parser, "the failure period (default: the log's own)")
    _add_method_options(parser)
    _add_reading_options(parser, "field", "decimal", "date-order", "encoding", "volume-unit")


def _add_hotspots(commands: Any) -> None:
    about = "Find the stretches of main that fail more than chance allows, and rank those that will fail next."
    parser = commands.add_parser("hotspots", help=about, description=about, epilog=_LAYERS)
    add = parser.add_argument_group("inputs and output").add_argument
    add("--mains", metavar="LAYER", required=True, help="mains, best with material, diameter_mm and install_date")
    add("--failures", metavar="LAYER", required=True, help="bursts and leaks, with their date")
    add("--dmas", metavar="LAYER", help="DMA polygons, to name each hotspot's DMA")
    add("--model", metavar="FILE", help="an EPANET .inp or WNTR JSON file, for the mains' pressure")
    add("--output", metavar="OUT.gpkg", required=True, help="the result; other layers in the file are kept")
    group = parser.add_argument_group("settings")
    _add_period(group, "the failure period (default: the log's own)")
    _add_metres(group, "snap", "segment", "gap")
    group.add_argument("--bandwidth-m", metavar="METRES|auto", help=_METRES["bandwidth"])
    group.add_argument(
        "--q-value", type=float, metavar="Q", help=f"the false discovery rate (default: {settings.Q_VALUE:g})"
    )
    group.add_argument(
        "--backtest",
        action="append",
        metavar="DATE",
        help="fit up to this day or year, and test on the later failures; may be repeated",
    )
    _add_reading_options(parser, "field", "crs", "decimal", "date-order", "encoding")


def _add_trace(commands: Any) -> None:
    about = "Find the DMAs from the network itself, cut at its meters and closed valves."
    parser = commands.add_parser("trace", help=about, description=about, epilog=_LAYERS)
    add = parser.add_argument
    add("--mains", metavar="LAYER", help="the network, as mains")
    add("--model", metavar="FILE", help="or as an EPANET .inp or WNTR JSON file")
    add(
        "--boundaries",
        metavar="LAYER",
        required=True,
        help="points, or a table of link_id, with a kind: meter, closed_valve, open_valve or source",
    )
    add("--dmas", metavar="LAYER", help="existing polygons, to take ids from and to check")
    add("--output", metavar="OUT.gpkg", required=True, help="the result; other layers in the file are kept")
    add(
        "--snap-m",
        type=float,
        metavar="METRES",
        help=f"how far a point may lie from its main (default: {settings.BOUNDARY_SNAP_M:g})",
    )
    _add_metres(parser, "gap")
    _add_reading_options(parser, "field", "crs", "decimal", "encoding")


def _add_night_flow(commands: Any) -> None:
    about = "Work out real losses from logged flows at night."
    parser = commands.add_parser("night-flow", help=about, description=about)
    add = parser.add_argument_group("inputs and output").add_argument
    add(
        "--flows",
        metavar="TABLE",
        required=True,
        help="a time column and a column per DMA or meter; or time, id and flow",
    )
    add(
        "--zones",
        metavar="TABLE",
        required=True,
        help="dma_id with night_use_m3_h, population or connections; or a score result",
    )
    add("--meters", metavar="TABLE", help="meter_id, from_dma and to_dma, if the flows are by meter; or a trace result")
    add("--pressures", metavar="TABLE", help="a pressure series per DMA, for the night-day factor")
    add("--model", metavar="FILE", help="or a model, for the same")
    add("--dmas", metavar="LAYER", help="polygons that place the model's nodes, unless it has tags or is one DMA")
    add("--node-dmas", metavar="TABLE", help="or node_id and dma_id")
    add("--output", metavar="OUT.xlsx|.csv", required=True, help="a workbook gets every table, a CSV file the balance")
    add = parser.add_argument_group("settings").add_argument
    add("--night", metavar="HH:MM-HH:MM", help=f"when to look for the lowest hour (default: {settings.NIGHT})")
    add("--period", choices=settings.PERIODS, help="what each row of the balance covers (default: all)")
    add("--n1", type=float, help=f"the exponent of leakage to pressure (default: {settings.N1:g})")
    add(
        "--household-l-h",
        type=float,
        metavar="LITRES",
        help=f"night use per property or connection (default: {settings.HOUSEHOLD_L_H:g})",
    )
    add("--person-l-h", type=float, metavar="LITRES", help=f"night use per person (default: {settings.PERSON_L_H:g})")
    add("--flow-unit", choices=settings.FLOW_UNITS, help="for flows whose header has no unit")
    add("--timezone", metavar="NAME", help="the local zone, such as Europe/Rome, for series that are stamped in UTC")
    _add_reading_options(parser)


def _add_template(commands: Any) -> None:
    about = "Write a balance workbook to fill in, with your DMA ids in it."
    parser = commands.add_parser("template", help=about, description=about, epilog=_LAYERS)
    parser.add_argument("--dmas", metavar="LAYER", help="DMA polygons")
    parser.add_argument("--mains", metavar="LAYER", help="mains with a DMA column, where there are no polygons")
    parser.add_argument("--output", metavar="OUT.xlsx|.csv", required=True, help="a file that does not exist yet")
    _add_period(parser, "the period to fill in")
    _add_reading_options(parser, "field", "encoding")


def _add_report(commands: Any) -> None:
    about = "Write a saved result as a report that works offline, or as a workbook."
    parser = commands.add_parser("report", help=about, description=about)
    parser.add_argument("result", metavar="RESULT.gpkg", help="from score, hotspots or trace")
    parser.add_argument("--hotspots", metavar="HOTSPOTS.gpkg", help="a hotspots result, to show beside a score")
    parser.add_argument("--title", metavar="TEXT", help="the heading (default: from the result's name)")
    parser.add_argument("--output", metavar="OUT.html|.xlsx", required=True, help="one page, or a sheet for each table")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="leakmap", description="Water losses and failures per district metered area (DMA).")
    parser.add_argument("--version", action="version", version=f"leakmap {leakmap.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_score(commands)
    _add_audit(commands)
    _add_hotspots(commands)
    _add_trace(commands)
    _add_night_flow(commands)
    _add_report(commands)
    _add_template(commands)
    return parser


def _model_begun(model: str | None) -> AbstractContextManager[None]:
    if not model:
        return nullcontext()
    from leakmap.inputs.model.process import head_start

    return head_start(Path(model))


def main(arguments: Sequence[str] | None = None) -> int:
    out = console.Console()
    # Ending by an exception lets the run remove its drafts and stop its solver.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        options = vars(_parser().parse_args(arguments))
        job = options.pop("command")
        if job == "template":
            out.say("info", f"{len(leakmap.template(**options))} DMAs to fill in.")
        elif job == "report":
            leakmap.report(**options, progress=out.progress)
        else:
            with _model_begun(options.get("model")):
                out.show_result(job, getattr(leakmap, job.replace("-", "_"))(**options, progress=out.progress))
        out.say("info", f"Wrote {options['output']}")
    except InputError as error:
        out.say("error", str(error))
        return 2
    except KeyboardInterrupt:
        out.say("error", "Cancelled.")
        return 130
    finally:
        signal.signal(signal.SIGTERM, before)
    return 0


def command() -> NoReturn:
    """`main` as a whole process. A run makes millions of objects and hardly a cycle, so it never seeks garbage."""
    gc.disable()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the core that the run needs
    status = main()
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(status)  # every file is closed, and freeing a region's objects one by one would take seconds
