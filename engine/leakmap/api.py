"""The public functions. Each checks its options, runs its job and writes the result."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from leakmap import settings
from leakmap.errors import InputError
from leakmap.inputs.balance import read_defaults
from leakmap.inputs.dates import option_date
from leakmap.inputs.failure_log import Period
from leakmap.inputs.layers import Data
from leakmap.jobs import audit as audit_job
from leakmap.jobs import hotspots as hotspots_job
from leakmap.jobs import score as score_job
from leakmap.jobs import template as template_job
from leakmap.journal import Journal, Progress
from leakmap.outputs import geopackage, tables
from leakmap.outputs.atomic import check_output
from leakmap.outputs.record import RUN_TABLE, run_record
from leakmap.outputs.styles import styles_for
from leakmap.result import Audit, Hotspots, Result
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
    chosen = score_job.Settings(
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
    result = score_job.score(data, readings, chosen, method, period, journal)
    if path:
        options = vars(chosen) | vars(method) | _given(date_from=date_from, date_to=date_to) | reading
        layers = {"dmas": result.dmas} | _tables(result)
        styles = {name: styles_for(name, frame, settings.BAND_EDGES[country_group]) for name, frame in layers.items()}
        geopackage.write_geopackage(
            path, layers, styles, run_record("score", data, options, result.assumptions), journal.progress
        )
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
    chosen = hotspots_job.Settings(
        snap_m, bandwidth_m, segment_m, gap_m, q_value, tuple(day for day in days if day is not None)
    )
    period = _period(date_from, date_to)
    reading = _given(fields=fields, crs=crs, decimal=decimal, date_order=date_order, encoding=encoding)
    readings = settings.readings(data, **reading)
    path = _geopackage(output, "hotspots", data, ["segments", "hotspots", "failures", "findings"])

    journal = Journal(progress)
    result = hotspots_job.hotspots(data, readings, chosen, period, journal)
    if path:
        options = vars(chosen) | _given(date_from=date_from, date_to=date_to) | reading
        layers = _tables(result)
        styles = {name: styles_for(name, frame) for name, frame in layers.items()}
        geopackage.write_geopackage(
            path, layers, styles, run_record("hotspots", data, options, result.assumptions), journal.progress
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
    data = {"balance": balance} | _given(failures=failures)
    method, period = _method(country_group, uarl_formula, units, defaults, failure_limits), _period(date_from, date_to)
    reading = _given(fields=fields, decimal=decimal, date_order=date_order, encoding=encoding, volume_unit=volume_unit)
    readings = settings.readings(data, **reading)
    path = None if output is None else check_output(output, tables.SUFFIXES, data.values())
    if path:
        tables.check_workbook(path)

    journal = Journal(progress)
    result = audit_job.audit(data, readings, method, period, journal)
    if path:
        journal.progress(70, "Writing the result")
        record = run_record(
            "audit", data, vars(method) | _given(date_from=date_from, date_to=date_to) | reading, result.assumptions
        )
        tables.write_tables(path, _tables(result) | {RUN_TABLE: pd.DataFrame(record, columns=["key", "value"])})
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
    data = _given(dmas=dmas, mains=mains)
    if not data:
        raise InputError("Give the DMAs, or mains with a DMA column, to take the ids from.")
    path = None if output is None else check_output(output, tables.SUFFIXES, data.values())
    if path and path.exists() and path.stat().st_size:
        raise InputError(
            f"{path.name}: the file exists, and may have been filled in. Delete it, or choose another name."
        )
    sheets = template_job.template(
        data, settings.readings(data, fields, encoding=encoding), *_period(date_from, date_to)
    )
    if path:
        tables.write_tables(path, sheets)
    return sheets["balance"]


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _geopackage(output: Output, job: str, data: Mapping[str, Any], layers: list[str]) -> Path | None:
    if output is None:
        return None
    path = check_output(output, [".gpkg"], data.values())
    geopackage.check_room(path, job, layers)
    return path


def _tables(result: Audit | Hotspots) -> dict[str, pd.DataFrame]:
    return {name: frame for name, frame in vars(result).items() if isinstance(frame, pd.DataFrame)}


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
