"""The public functions: the typed signature of each job that `options` declares."""

# mypy: disable-error-code="empty-body"

import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar, cast

import pandas as pd

from leakmap.inputs.layers import Data
from leakmap.journal import Journal, Progress
from leakmap.options import common, jobs
from leakmap.result import Audit, Balance, Hotspots, NightFlow, Result, Trace
from leakmap.runner import run_job, stated

File = str | os.PathLike[str] | None
Day = str | dt.date | None
PerInput = str | Mapping[str, str] | None
"""One value for every input, or a value by input name, where the key "" stands for the other inputs."""

_Options = ParamSpec("_Options")
_Result = TypeVar("_Result")


def _job(function: Callable[_Options, _Result]) -> Callable[_Options, _Result]:
    """Run the job with the arguments that the caller gave. Only those, and not the defaults, override a study."""

    @wraps(function)
    def run(*args: _Options.args, **kwargs: _Options.kwargs) -> _Result:
        given = signature(function).bind(*args, **kwargs).arguments
        journal = Journal(given.pop("progress", None))
        job = jobs.JOBS[function.__name__.replace("_", "-")]
        options = stated(job, given, journal)
        if given.get("output") is None:  # a function writes only where it is told to
            options.pop("output", None)
        result = run_job(job, options, journal)
        return cast(_Result, None if signature(function).return_annotation is None else result)

    return run


@_job
def score(
    *,
    dmas: Data | None = None,
    mains: Data | None = None,
    connections: Data | None = None,
    private_pipes: Data | None = None,
    failures: Data | None = None,
    model: Any = None,
    balance: Data | NightFlow | None = None,
    readings: Data | None = None,
    bulk: Data | None = None,
    meters: Data | None = None,
    night_flow: Data | NightFlow | None = None,
    pressure_points: Data | None = None,
    node_dmas: Data | None = None,
    output: File = None,
    study: File = None,
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, Any] | None = None,
    date_from: Day = None,
    date_to: Day = None,
    period: str | None = None,
    unmetered_l_day: float | None = None,
    flow_unit: str | None = None,
    timezone: str | None = None,
    snap_m: float = common.SNAP_M.default,
    nearest_main_m: float = jobs.NEAREST_MAIN_M.default,
    service_lines: str = jobs.SERVICE_LINES.default,
    bandwidth_m: float = common.BANDWIDTH_M.default,
    private_pipe_m: float | None = None,
    street_part_m: float | None = None,
    pressure_weighting: str = jobs.PRESSURE_WEIGHTING.default,
    country_group: str = common.COUNTRY_GROUP.default,
    uarl_formula: str = common.UARL_FORMULA.default,
    units: str = common.UNITS.default,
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
    `night_flow` is a result of `night_flow`, or its workbook, to set beside the balance.
    `study` is a study file or a result, whose options those given here override.
    `progress(percent, step)` is called as the run goes on. Refused input raises InputError, with every problem.
    """


@_job
def balance(
    *,
    readings: Data | None = None,
    bulk: Data | None = None,
    meters: Data | None = None,
    connections: Data | None = None,
    dmas: Data | None = None,
    mains: Data | None = None,
    balance: Data | None = None,
    private_pipes: Data | None = None,
    pressure_points: Data | None = None,
    model: Any = None,
    output: File = None,
    study: File = None,
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, Any] | None = None,
    date_from: Day = None,
    date_to: Day = None,
    period: str | None = None,
    unmetered_l_day: float | None = None,
    flow_unit: str | None = None,
    timezone: str | None = None,
    nearest_main_m: float = jobs.NEAREST_MAIN_M.default,
    service_lines: str = jobs.SERVICE_LINES.default,
    street_part_m: float | None = None,
    defaults: Mapping[str, float] | None = None,
    decimal: PerInput = None,
    date_order: PerInput = None,
    encoding: PerInput = None,
    volume_unit: str | None = None,
    progress: Progress | None = None,
) -> Balance:
    """Each DMA's volumes from customer readings and bulk meters, as a balance table that `score` and `audit` accept.

    An .xlsx `output` gets every table, and a .csv one `balance`. The options are those of `leakmap balance --help`.
    """


@_job
def hotspots(
    *,
    mains: Data | None = None,
    failures: Data | None = None,
    dmas: Data | None = None,
    connections: Data | None = None,
    model: Any = None,
    output: File = None,
    study: File = None,
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, Any] | None = None,
    date_from: Day = None,
    date_to: Day = None,
    snap_m: float = common.SNAP_M.default,
    bandwidth_m: float | str = common.BANDWIDTH_M.default,
    segment_m: float = jobs.SEGMENT_M.default,
    gap_m: float = common.GAP_M.default,
    q_value: float = jobs.Q_VALUE.default,
    service_lines: str = jobs.SERVICE_LINES.default,
    backtest: Day | Sequence[Day] = None,
    backtest_years: float | None = None,
    renewal_km: float | None = None,
    budget: float | None = None,
    repair_cost: float | None = None,
    renewal_cost_per_km: float | None = None,
    horizon_years: float = jobs.HORIZON_YEARS.default,
    stretch_m: float = jobs.STRETCH_M.default,
    new_main_rate: float | None = None,
    units: str = common.UNITS.default,
    decimal: PerInput = None,
    date_order: PerInput = None,
    encoding: PerInput = None,
    progress: Progress | None = None,
) -> Hotspots:
    """Find the stretches of main that fail more than chance allows, how often each segment will, and what to renew.

    `bandwidth_m` may be "auto". `backtest` is one or more days to fit up to, and then to test the ranking on the later
    failures, or on those of the next `backtest_years`. The renewal plan ends at `renewal_km` or at `budget`.
    The other arguments are as in `score`, and the options are those of `leakmap hotspots --help`.
    """


@_job
def audit(
    balance: Data | NightFlow | None = None,
    *,
    failures: Data | None = None,
    output: File = None,
    study: File = None,
    fields: Mapping[str, str] | None = None,
    date_from: Day = None,
    date_to: Day = None,
    country_group: str = common.COUNTRY_GROUP.default,
    uarl_formula: str = common.UARL_FORMULA.default,
    units: str = common.UNITS.default,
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


@_job
def trace(
    *,
    boundaries: Data | None = None,
    mains: Data | None = None,
    model: Any = None,
    dmas: Data | None = None,
    output: File = None,
    study: File = None,
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, Any] | None = None,
    snap_m: float = jobs.BOUNDARY_SNAP_M.default,
    service_lines: str = jobs.SERVICE_LINES.default,
    gap_m: float = common.GAP_M.default,
    decimal: PerInput = None,
    encoding: PerInput = None,
    progress: Progress | None = None,
) -> Trace:
    """Find the DMAs of the mains or of a model, by cutting it at the meters and closed valves in `boundaries`.

    With `dmas`, the traced ones take their ids, and every open, unmetered main across their boundaries is a finding.
    The other arguments are as in `score`, and the options are those of `leakmap trace --help`.
    """


@_job
def night_flow(
    *,
    flows: Data | None = None,
    zones: Data | None = None,
    meters: Data | None = None,
    pressures: Data | None = None,
    model: Any = None,
    dmas: Data | None = None,
    node_dmas: Data | None = None,
    output: File = None,
    study: File = None,
    fields: Mapping[str, str] | None = None,
    crs: Mapping[str, Any] | None = None,
    night: str = jobs.NIGHT.default,
    period: str = jobs.PERIOD.default,
    n1: float = jobs.N1.default,
    household_l_h: float = jobs.HOUSEHOLD_L_H.default,
    person_l_h: float = jobs.PERSON_L_H.default,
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


@_job
def template(
    *,
    dmas: Data | None = None,
    mains: Data | None = None,
    output: File = None,
    study: File = None,
    fields: Mapping[str, str] | None = None,
    date_from: Day = None,
    date_to: Day = None,
    encoding: PerInput = None,
) -> pd.DataFrame:
    """An empty balance table with a row for each DMA of the polygons, or of the mains' DMA column.

    With `output`, it is written to that new .xlsx or .csv file.
    """


@_job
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
