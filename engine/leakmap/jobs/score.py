"""Score DMAs: read, place, measure, balance, and map the results back onto the mains."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE
from leakmap.errors import refusal
from leakmap.failures.on_mains import FailureDensity
from leakmap.failures.snapping import snap_failures
from leakmap.findings import Kind
from leakmap.inputs.model.run import Model
from leakmap.inputs.records.balance import read_balance, split_outside
from leakmap.inputs.records.dma_column import holding_ids
from leakmap.inputs.records.failure_log import FailureLog, read_failure_log
from leakmap.inputs.table import Table
from leakmap.jobs import metering, notes, with_nights
from leakmap.jobs.advising import advise, search_for_stretches
from leakmap.jobs.audit import audit_rows, with_defaults
from leakmap.jobs.mapping import read_and_place
from leakmap.jobs.periods import join_inventory, latest, match_rows
from leakmap.jobs.reading import read_tables
from leakmap.jobs.run import Run
from leakmap.jobs.writing import ToGeoPackage
from leakmap.journal import Journal
from leakmap.losses.system import Outside
from leakmap.losses.years import over_twelve_months
from leakmap.network.inventory import inventory
from leakmap.network.placing import Placed, PlacingOptions
from leakmap.network.pressure.static import with_static_margins
from leakmap.options.wording import Setting
from leakmap.outputs import frames
from leakmap.result import Result
from leakmap.volumes.assembly import Metered

OUTPUT = ToGeoPackage(("dmas", "periods", "findings"), if_given=("mains", "failures"))


_ON_MAINS = [f"{time}{name}" for time in ("", "annual_") for name in ("ili", "ili_band", "band_certain")]


@dataclass(frozen=True)
class Inputs:
    found: Placed
    model: Model | None
    balance: pd.DataFrame | None
    balance_table: Table | None
    log: FailureLog | None
    density: FailureDensity
    metered: Metered | None
    logged: with_nights.Logged


def read(run: Run) -> Inputs:
    settings, journal, balance = run.settings, run.journal, None
    if not run.data.keys() & {"dmas", "mains", "connections", "model", "balance", "readings", "bulk", "night_flow"}:
        raise refusal(
            "", "There is nothing to score.", "Give at least DMAs, mains, connections, a model or a balance table."
        )
    if "node_dmas" in run.data and "model" not in run.data:
        raise refusal(Setting("node_dmas"), "it lists the nodes of a model, but no model was given.")
    journal.progress(2, "Reading the tables")
    tables = read_tables(run, "balance", "night_flow", "node_dmas")
    if "night_flow" in tables and not ("balance" in run.data or metering.is_wanted(run)):
        tables["balance"] = tables["night_flow"]
    if "balance" in tables:
        with journal.noting("balance"):
            balance = read_balance(tables["balance"], beside_readings=metering.is_wanted(run))
    metered = metering.read(run)
    balance_ids = metering.dma_names(metered, balance)
    logged = with_nights.read_logged(run, tables, balance)
    density = FailureDensity(settings.bandwidth_m)
    options = PlacingOptions(tables.get("node_dmas"), balance_ids, settings.nearest_main_m, settings.street_part_m)
    found, model = read_and_place(
        run, replace(options, on_lines=density.prepare) if "failures" in run.data else options
    )
    if "balance" in tables and len(found.districts.ids) != 1:
        with journal.noting("balance"):
            tables["balance"].require(q.DMA_ID, holding_ids(tables["balance"], found.districts.ids.names) or None)
    log = read_failure_log(found.layers["failures"], run.period) if "failures" in found.layers else None
    metering.check(run, metered, found)
    return Inputs(found, model, balance, tables.get("balance"), log, density, metered, logged)


def work(run: Run, inputs: Inputs) -> Result:
    settings, journal = run.settings, run.journal
    found, model, density, ids = inputs.found, inputs.model, inputs.density, inputs.found.districts.ids
    journal.progress(65, "Mapping the failures")
    failures = stretches = None
    if inputs.log:
        layer = found.layers["failures"]
        failures = snap_failures(layer, found.failure_dmas, inputs.log, found.mains, found.districts, settings.snap_m)
        density.begin(found.mains, failures, journal)
        if found.mains and np.isfinite(inputs.log.years):
            stretches = density.then(search_for_stretches(run, found.mains, failures))

    journal.progress(72, "Working out the water balance")
    measured = inventory(
        found, model, journal, settings.private_pipe_m, settings.street_part_m, settings.pressure_weighting
    )
    balance, table = inputs.balance, inputs.balance_table
    if inputs.metered:
        balance, table = metering.work(run, inputs.metered, found, balance).rows, metering.as_table(run)
    matched = None if table is None else match_rows(balance, table, ids)
    _report_unknown_dmas(found, len(measured), journal)
    rows, said = join_inventory(matched, measured, found, journal, settings.private_pipe_m, settings.street_part_m)
    rows = with_static_margins(with_defaults(rows, settings, journal), journal)
    with_nights.report_strays(inputs.logged, ids)
    counted = failures.counted(len(ids) if found.failure_dmas is not None else len(measured)) if failures else None
    audit, for_advice = audit_rows(rows, said, counted, _outside(found, balance), settings, journal, True)

    findings = journal.findings()
    audit["periods"] = notes.with_map_findings(notes.with_assumed_units(audit["periods"], findings), findings)
    dmas = latest(audit["periods"], rows)
    dmas = with_nights.with_today(dmas, rows.loc[dmas.index], inputs.logged, ids, settings.units == "us")
    scores = over_twelve_months(dmas, audit["annual"]).join(for_advice)
    advice = advise(run, scores, rows.loc[dmas.index], findings, found.mains, stretches)
    dmas = frames.for_labels(dmas.set_axis(rows["code"][dmas.index]), found, audit["annual"])
    mains = None
    if found.mains:
        scores = dmas[_ON_MAINS].reindex(found.mains.code).reset_index(drop=True)
        mains = frames.mains_frame(found, found.mains, dict(scores.items()) | density.columns(found.mains, failures))
    return Result(
        **audit,
        **with_nights.tables_of(inputs.logged, ids, settings.units == "us"),
        dmas=frames.on_map(dmas, frames.dma_shapes(found)[dmas.index], found.ground),
        **advice,
        mains=mains,
        nodes=frames.nodes_frame(found, found.nodes, model) if model and found.nodes else None,
        failures=frames.failures_frame(found, failures) if failures else None,
        findings=frames.findings_frame(found, findings),
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )


def _outside(found: Placed, balance: pd.DataFrame | None) -> Outside:
    sizes = {}
    if found.mains:
        sizes["mains_km"] = found.mains.length_m[found.mains.code == NONE].sum() / 1000
    if found.connections:
        sizes["connections"] = found.connections.count[found.connections.points.code == NONE].sum()
    return Outside(None if balance is None else split_outside(balance)[1], sizes)


def _report_unknown_dmas(found: Placed, surveyed: int, journal: Journal) -> None:
    if polygons := found.districts.polygons:
        names = found.districts.ids.names[len(polygons.shapes) : surveyed]
        detail = "Features name this DMA in their own column, but it has no polygon. It was scored all the same."
        journal.find(Kind.unknown_dma, "dmas", polygons.layer.table.label, detail, names, names)
