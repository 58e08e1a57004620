"""Score DMAs: survey the layers, balance the volumes, advise, and map the results back onto the mains."""

from dataclasses import dataclass, replace

import pandas as pd

from leakmap import quantities as q
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.records.balance import read_balance, split_outside
from leakmap.inputs.records.dma_column import holding_ids
from leakmap.inputs.table import Table
from leakmap.jobs import metering, notes, with_nights
from leakmap.jobs.advising import advise
from leakmap.jobs.audit import audit_rows, with_defaults
from leakmap.jobs.kept_survey import Recalled, state_of, surveyor_for
from leakmap.jobs.periods import join_inventory, latest, match_rows
from leakmap.jobs.reading import read_tables
from leakmap.jobs.run import Run
from leakmap.jobs.survey import Surveyor
from leakmap.jobs.writing_layers import ToGeoPackage
from leakmap.journal import Journal
from leakmap.losses.system import Outside
from leakmap.losses.years import over_twelve_months
from leakmap.network.placing import Placed, PlacingOptions
from leakmap.network.pressure.static import with_static_margins
from leakmap.options.wording import Setting
from leakmap.outputs import frames
from leakmap.result import Result
from leakmap.volumes.assembly import Metered

OUTPUT = ToGeoPackage(("dmas", "periods", "findings"), if_given=("mains", "failures"))


@dataclass(frozen=True)
class Inputs:
    surveyor: Surveyor | Recalled
    balance: pd.DataFrame | None
    balance_table: Table | None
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
    state = state_of(run)
    tables = read_tables(run, "balance", "night_flow", "node_dmas")
    if "night_flow" in tables and not ("balance" in run.data or metering.is_wanted(run)):
        tables["balance"] = tables["night_flow"]
    if "balance" in tables:
        with journal.noting("balance"):
            balance = read_balance(tables["balance"], beside_readings=metering.is_wanted(run))
    metered = metering.read(run)
    balance_ids = metering.dma_names(metered, balance)
    logged = with_nights.read_logged(run, tables, balance)
    options = PlacingOptions(tables.get("node_dmas"), balance_ids, settings.nearest_main_m, settings.street_part_m)
    surveyor = surveyor_for(run, options, state)
    if "balance" in tables and len(ids := surveyor.found.districts.ids) != 1:
        with journal.noting("balance"):
            tables["balance"].require(q.DMA_ID, holding_ids(tables["balance"], ids.names) or None)
    metering.check(run, metered, surveyor.found)
    return Inputs(surveyor, balance, tables.get("balance"), metered, logged)


def work(run: Run, inputs: Inputs) -> Result:
    settings, journal, us = run.settings, run.journal, run.settings.units == "us"
    survey, found = inputs.surveyor.measure(), inputs.surveyor.found
    ids, measured = found.districts.ids, survey.measured

    journal.progress(72, "Working out the water balance")
    balance, table = inputs.balance, inputs.balance_table
    if inputs.metered:
        balance, table = metering.work(run, inputs.metered, found, balance).rows, metering.as_table(run)
    matched = None if table is None else match_rows(balance, table, ids)
    _report_unknown_dmas(found, len(measured), journal)
    rows, said = join_inventory(matched, measured, found, journal, settings.private_pipe_m, settings.street_part_m)
    rows = with_static_margins(with_defaults(rows, settings, journal), journal)
    with_nights.report_strays(inputs.logged, ids)
    counted = survey.counted
    if counted and found.failure_dmas is not None:  # a log that names its DMAs covers those of the table too
        counted = replace(counted, dmas=len(ids))
    outside = Outside(None if balance is None else split_outside(balance)[1], survey.outside)
    audit, for_advice = audit_rows(rows, said, counted, outside, settings, journal, True)

    journal.progress(78, "Drawing up the work list")
    findings, failing = journal.findings(), inputs.surveyor.failing()
    audit["periods"] = notes.with_map_findings(notes.with_assumed_units(audit["periods"], findings), findings)
    dmas = latest(audit["periods"], rows)
    dmas = with_nights.with_today(dmas, rows.loc[dmas.index], inputs.logged, ids, us)
    scores = over_twelve_months(dmas, audit["annual"]).join(for_advice)
    advice = advise(run, scores, rows.loc[dmas.index], findings, survey.rigid_shares, failing.renewals)
    dmas = frames.for_labels(dmas.set_axis(rows["code"][dmas.index]), found, audit["annual"])
    on_mains = dmas[frames.SCORES_ON_MAINS].reindex(survey.mains_code).reset_index(drop=True)
    return Result(
        **audit,
        **with_nights.tables_of(inputs.logged, ids, us),
        dmas=frames.on_map(dmas, frames.dma_shapes(found)[dmas.index], found.ground),
        **advice,
        mains=None if survey.mains is None else survey.mains.assign(**on_mains, **failing.on_mains),
        nodes=survey.nodes,
        failures=survey.failures,
        findings=frames.findings_frame(findings, survey.markers, found.ground),
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )


def _report_unknown_dmas(found: Placed, surveyed: int, journal: Journal) -> None:
    if polygons := found.districts.polygons:
        names = found.districts.ids.names[len(polygons.shapes) : surveyed]
        detail = "Features name this DMA in their own column, but it has no polygon. It was scored all the same."
        journal.find(Kind.unknown_dma, "dmas", polygons.layer.table.label, detail, names, names)
