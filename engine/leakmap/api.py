"""The public functions. Each checks its options, runs its job and writes the result.

Each imports its own job, so that no command waits for the libraries of another.
"""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from leakmap import settings
from leakmap.errors import InputError
from leakmap.inputs.cells.dates import option_date
from leakmap.inputs.layers import Data
from leakmap.inputs.records.balance import read_defaults
from leakmap.inputs.records.failure_log import Period
from leakmap.journal import Journal, Progress
from leakmap.outputs import geopackage, tables
from leakmap.outputs.atomic import check_output
from leakmap.outputs.record import RUN_TABLE, run_record
from leakmap.outputs.styles import styles_for
from leakmap.result import Audit, Hotspots, NightFlow, Result, Trace
from leakmap.settings import PerInput, check_choice, check_number

Output = str | os.PathLike[str] | None
Day = str | dt.date | None


def score(
    *,
    dmas: Data | None = None,
    mains: Data | None = None,
    connections: Data | None = None,
    private_pipes: Data | None = None,
    failures: Data | None = None,
    model: Any = None,
    balance: Data | None = None,
    pressure_points: Data | None = None,
    node_dmas: Data | None = None,
    output: Output = None,
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, Any] | None = None,
    date_from: Day = None,
    date_to: Day = None,
    snap_m: float = settings.SNAP_M,
    nearest_main_m: float = settings.NEAREST_MAIN_M,
    bandwidth_m: float = settings.BANDWIDTH_M,
    private_pipe_m: float | None = None,
    street_part_m: float | None = None,
    pressure_weighting: str = "connections",
    country_group: str = "high-income",
    uarl_formula: str = "iwa",
    units: str = "si",
    defaults: Mapping[str, float] | None = None,
    failure_limits: Mapping[str, float] | None = None,
    decimal: PerInput = None,
    date_order: PerInput = None,
    encoding: PerInput = None,
    volume_unit: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Work out each DMA's water balance, UARL, ILI and failure rate, and map them onto the mains.

    Layers and tables are paths, QGIS source strings or (Geo)DataFrames. `model` is an EPANET .inp file, a WNTR JSON
    file or a WaterNetworkModel. With `output`, the result is also written to that GeoPackage. The options are those
    of `leakmap score --help`: `fields={"failures.date": "WHEN"}`, `crs={"model": "EPSG:26917"}`.
    `progress(percent, step)` is called as the run goes on. Refused input raises InputError.
    """
    from leakmap.jobs import score as job

    data = _given(
        dmas=dmas,
        mains=mains,
        connections=connections,
        private_pipes=private_pipes,
        failures=failures,
        model=model,
        balance=balance,
        pressure_points=pressure_points,
        node_dmas=node_dmas,
    )
    if not data.keys() & {"dmas", "mains", "connections", "model", "balance"}:
        raise InputError(
            "There is nothing to score. Give at least DMAs, mains, connections, a model or a balance table."
        )
    if node_dmas is not None and model is None:
        raise InputError("--node-dmas lists the nodes of a model, but no model was given.")
    distances = {
        "--snap-m": snap_m,
        "--nearest-main-m": nearest_main_m,
        "--private-pipe-m": private_pipe_m,
        "--street-part-m": street_part_m,
    }
    for option, metres in distances.items():
        check_number(option, metres)
    check_number("--bandwidth-m", bandwidth_m, least=10)
    check_choice("--pressure-weighting", pressure_weighting, settings.WEIGHTINGS)
    method, period = _method(country_group, uarl_formula, units, defaults, failure_limits), _period(date_from, date_to)
    chosen = job.Settings(
        snap_m,
        nearest_main_m,
        bandwidth_m,
        private_pipe_m,
        street_part_m,
        pressure_weighting,
    )
    reading: dict[str, Any] = _given(
        fields=fields, crs=crs, decimal=decimal, date_order=date_order, encoding=encoding, volume_unit=volume_unit
    )
    readings = settings.readings(data, **reading)
    path = _geopackage(output, "score", data, ["dmas", "periods", "findings", *data.keys() & {"mains", "failures"}])

    journal = Journal(progress)
    result = job.score(data, readings, chosen, method, period, journal)
    options = vars(chosen) | vars(method) | _given(date_from=date_from, date_to=date_to) | reading
    _write(path, "score", data, options, result, journal)
    return result


def hotspots(
    *,
    mains: Data,
    failures: Data,
    dmas: Data | None = None,
    model: Any = None,
    output: Output = None,
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, Any] | None = None,
    date_from: Day = None,
    date_to: Day = None,
    snap_m: float = settings.SNAP_M,
    bandwidth_m: float | str = settings.BANDWIDTH_M,
    segment_m: float = settings.SEGMENT_M,
    gap_m: float = settings.GAP_M,
    q_value: float = settings.Q_VALUE,
    backtest: Day | Sequence[Day] = None,
    decimal: PerInput = None,
    date_order: PerInput = None,
    encoding: PerInput = None,
    progress: Progress | None = None,
) -> Hotspots:
    """Find the stretches of main that fail more than chance allows, and the rate at which each segment will fail.

    `bandwidth_m` may be "auto". `backtest` is one or more days to fit up to, and then to test the ranking on the later
    failures. The other arguments are as in `score`, and the options are those of `leakmap hotspots --help`.
    """
    from leakmap.jobs import hotspots as job

    data = {"mains": mains, "failures": failures} | _given(dmas=dmas, model=model)
    if bandwidth_m != "auto":
        check_number("--bandwidth-m", bandwidth_m := settings.as_number("--bandwidth-m", bandwidth_m), least=10)
    check_number("--snap-m", snap_m)
    check_number("--segment-m", segment_m, least=5)
    check_number("--gap-m", gap_m, most=20)
    check_number("--q-value", q_value, most=0.5)
    days = [
        option_date("--backtest", day, last=True)
        for day in (backtest if isinstance(backtest, list | tuple | range) else [backtest])
    ]
    chosen = job.Settings(snap_m, bandwidth_m, segment_m, gap_m, q_value, tuple(day for day in days if day is not None))
    period = _period(date_from, date_to)
    reading = _given(fields=fields, crs=crs, decimal=decimal, date_order=date_order, encoding=encoding)
    readings = settings.readings(data, **reading)
    path = _geopackage(output, "hotspots", data, ["segments", "hotspots", "failures", "findings"])

    journal = Journal(progress)
    result = job.hotspots(data, readings, chosen, period, journal)
    _write(
        path, "hotspots", data, vars(chosen) | _given(date_from=date_from, date_to=date_to) | reading, result, journal
    )
    return result


def audit(
    balance: Data,
    *,
    failures: Data | None = None,
    output: Output = None,
    fields: Mapping[str, str] | None = None,
    date_from: Day = None,
    date_to: Day = None,
    country_group: str = "high-income",
    uarl_formula: str = "iwa",
    units: str = "si",
    defaults: Mapping[str, float] | None = None,
    failure_limits: Mapping[str, float] | None = None,
    decimal: PerInput = None,
    date_order: PerInput = None,
    encoding: PerInput = None,
    volume_unit: str | None = None,
    progress: Progress | None = None,
) -> Audit:
    """The water audit of each row of a table that has its own lengths, connections and pressures.

    `failures` is a table with `dma_id` and `date`. An .xlsx `output` gets every table, and a .csv one `periods`,
    which keeps the order of the input. The options are those of `leakmap audit --help`.
    """
    from leakmap.jobs import audit as job

    data = {"balance": balance} | _given(failures=failures)
    method, period = _method(country_group, uarl_formula, units, defaults, failure_limits), _period(date_from, date_to)
    reading = _given(fields=fields, decimal=decimal, date_order=date_order, encoding=encoding, volume_unit=volume_unit)
    readings = settings.readings(data, **reading)
    path = _workbook(output, data)

    journal = Journal(progress)
    result = job.audit(data, readings, method, period, journal)
    _write(path, "audit", data, vars(method) | _given(date_from=date_from, date_to=date_to) | reading, result, journal)
    return result


def trace(
    *,
    boundaries: Data,
    mains: Data | None = None,
    model: Any = None,
    dmas: Data | None = None,
    output: Output = None,
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, Any] | None = None,
    snap_m: float = settings.BOUNDARY_SNAP_M,
    gap_m: float = settings.GAP_M,
    decimal: PerInput = None,
    encoding: PerInput = None,
    progress: Progress | None = None,
) -> Trace:
    """Find the DMAs of the mains or of a model, by cutting it at the meters and closed valves in `boundaries`.

    With `dmas`, the traced ones take their ids, and every open, unmetered main across their boundaries is a finding.
    The other arguments are as in `score`, and the options are those of `leakmap trace --help`.
    """
    from leakmap.jobs import trace as job

    if (mains is None) == (model is None):
        raise InputError("Give either --mains or --model as the network to trace.")
    data = _given(mains=mains, model=model, dmas=dmas) | {"boundaries": boundaries}
    check_number("--snap-m", snap_m)
    check_number("--gap-m", gap_m, most=20)
    chosen, reading = (
        job.Settings(snap_m, gap_m),
        _given(fields=fields, crs=crs, decimal=decimal, encoding=encoding),
    )
    readings = settings.readings(data, **reading)
    path = _geopackage(output, "trace", data, ["dmas", "mains", "inlets", "findings"])

    journal = Journal(progress)
    result = job.trace(data, readings, chosen, journal)
    _write(path, "trace", data, vars(chosen) | reading, result, journal)
    return result


def night_flow(
    *,
    flows: Data,
    zones: Data,
    meters: Data | None = None,
    pressures: Data | None = None,
    model: Any = None,
    dmas: Data | None = None,
    node_dmas: Data | None = None,
    output: Output = None,
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, Any] | None = None,
    night: str = settings.NIGHT,
    period: str = "all",
    n1: float = settings.N1,
    household_l_h: float = settings.HOUSEHOLD_L_H,
    person_l_h: float = settings.PERSON_L_H,
    flow_unit: str | None = None,
    timezone: str | None = None,
    decimal: PerInput = None,
    date_order: PerInput = None,
    encoding: PerInput = None,
    volume_unit: str | None = None,
    progress: Progress | None = None,
) -> NightFlow:
    """Real losses from logged flows, as a balance table that `score` and `audit` accept.

    An .xlsx `output` gets every table, and a .csv one `balance`. The options are those of `leakmap night-flow --help`.
    """
    from leakmap.jobs import night_flow as job

    data = {"flows": flows, "zones": zones} | _given(
        meters=meters, pressures=pressures, model=model, dmas=dmas, node_dmas=node_dmas
    )
    if model is None and data.keys() & {"dmas", "node_dmas"}:
        raise InputError("--dmas and --node-dmas place the nodes of a model, but no model was given.")
    check_choice("--period", period, settings.PERIODS)
    check_choice("--flow-unit", flow_unit, settings.FLOW_UNITS)
    check_number("--n1", n1, most=3)
    check_number("--household-l-h", household_l_h)
    check_number("--person-l-h", person_l_h)
    chosen = job.Settings(settings.night_hours(night), period, n1, household_l_h, person_l_h, flow_unit, timezone)
    reading = _given(
        fields=fields, crs=crs, decimal=decimal, date_order=date_order, encoding=encoding, volume_unit=volume_unit
    )
    readings = settings.readings(data, **reading)
    path = _workbook(output, data)

    journal = Journal(progress)
    result = job.night_flow(data, readings, chosen, journal)
    _write(path, "night-flow", data, vars(chosen) | reading, result, journal)
    return result


def template(
    *,
    dmas: Data | None = None,
    mains: Data | None = None,
    output: Output = None,
    fields: Mapping[str, str] | None = None,
    date_from: Day = None,
    date_to: Day = None,
    encoding: PerInput = None,
) -> pd.DataFrame:
    """An empty balance table with a row for each DMA of the polygons, or of the mains' DMA column.

    With `output`, it is written to that new .xlsx or .csv file.
    """
    from leakmap.jobs import template as job

    data = _given(dmas=dmas, mains=mains)
    if not data:
        raise InputError("Give the DMAs, or mains with a DMA column, to take the ids from.")
    path = None if output is None else check_output(output, tables.SUFFIXES, data.values())
    if path and path.exists() and path.stat().st_size:
        raise InputError(
            f"{path.name}: the file exists, and may have been filled in. Delete it, or choose another name."
        )
    sheets = job.template(data, settings.readings(data, fields, encoding=encoding), *_period(date_from, date_to))
    if path:
        tables.write_tables(path, sheets)
    return sheets["balance"]


def report(
    result: str | os.PathLike[str],
    *,
    output: str | os.PathLike[str],
    hotspots: str | os.PathLike[str] | None = None,
    title: str | None = None,
    progress: Progress | None = None,
) -> None:
    """Write a saved result as one offline .html page, or as an .xlsx workbook with a sheet for each table.

    `hotspots` is the GeoPackage of a hotspots run on the same network, to show beside a score.
    """
    from leakmap.jobs import report as job

    path = check_output(output, (".html", ".xlsx"), _given(result=result, hotspots=hotspots).values())
    job.report(result, hotspots, path, title, Journal(progress).progress)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _geopackage(output: Output, job: str, data: Mapping[str, Any], layers: list[str]) -> Path | None:
    if output is None:
        return None
    path = check_output(output, [".gpkg"], data.values())
    geopackage.check_room(path, job, layers)
    return path


def _workbook(output: Output, data: Mapping[str, Any]) -> Path | None:
    if output is None:
        return None
    path = check_output(output, tables.SUFFIXES, data.values())
    tables.check_workbook(path)
    return path


def _write(
    path: Path | None, job: str, data: Mapping[str, Any], options: Mapping[str, Any], result: Any, journal: Journal
) -> None:
    if path is None:
        return
    layers = {name: frame for name, frame in vars(result).items() if isinstance(frame, pd.DataFrame)}
    record = run_record(job, data, options, result.assumptions)
    if path.suffix.lower() in tables.SUFFIXES:
        journal.progress(80, "Writing the result")
        tables.write_tables(path, layers | {RUN_TABLE: pd.DataFrame(record, columns=["key", "value"])})
    else:
        edges = settings.BAND_EDGES.get(options.get("country_group", ""), ())
        styles = {name: styles_for(name, frame, edges) for name, frame in layers.items()}
        geopackage.write_geopackage(path, layers, styles, record, journal.progress)


def _method(
    country_group: str,
    uarl_formula: str,
    units: str,
    defaults: Mapping[str, Any] | None,
    limits: Mapping[str, Any] | None,
) -> settings.Method:
    numbers = {asset: settings.as_number(f"--failure-limit {asset}", limit) for asset, limit in (limits or {}).items()}
    return settings.Method(country_group, uarl_formula, units, read_defaults(defaults), numbers)


def _period(date_from: Day, date_to: Day) -> Period:
    start, end = option_date("--from", date_from), option_date("--to", date_to, last=True)
    if start is not None and end is not None and end < start:
        raise InputError(f"--to ({end}) comes before --from ({start}). Swap them.")
    return start, end
