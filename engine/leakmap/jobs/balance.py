"""The balance from meter readings: read and place them, sum them by DMA and period, and add what the layers say."""

from dataclasses import dataclass

import pandas as pd

from leakmap import quantities as q
from leakmap.errors import refusal
from leakmap.inputs.model.run import Model
from leakmap.inputs.records.balance import read_balance
from leakmap.jobs import metering
from leakmap.jobs.mapping import read_and_place
from leakmap.jobs.reading import read_tables
from leakmap.jobs.run import Run
from leakmap.jobs.writing import ToTables
from leakmap.journal import FINDING_COLUMNS
from leakmap.network.inventory import inventory
from leakmap.network.placing import Placed, PlacingOptions
from leakmap.options.jobs import PRESSURE_WEIGHTING
from leakmap.options.wording import Setting
from leakmap.result import Balance
from leakmap.volumes.assembly import Metered

OUTPUT = ToTables()

_VOLUMES = (q.SYSTEM_INPUT, q.EXPORTED, q.BILLED_METERED)
_ALWAYS = (
    *(q.DMA_ID, q.PERIOD_START, q.PERIOD_END, *_VOLUMES, q.BILLED_UNMETERED),
    *(role.margin for role in _VOLUMES),
    *(q.LAG_MARGIN, q.INPUT_COVERAGE, q.BILLED_COVERAGE, q.UNREAD, q.FED_BY),
)


@dataclass(frozen=True)
class Inputs:
    metered: Metered
    balance: pd.DataFrame | None
    found: Placed
    model: Model | None


def read(run: Run) -> Inputs:
    settings, journal, balance = run.settings, run.journal, None
    journal.progress(2, "Reading the meter readings")
    if not metering.is_wanted(run) or (metered := metering.read(run)) is None:
        raise refusal("", "There are no readings.", "Give {} and {}.", Setting("readings"), Setting("bulk"))
    if (table := read_tables(run, "balance").get("balance")) is not None:
        with journal.noting("balance"):
            balance = read_balance(table, beside_readings=True)
    names = metering.dma_names(metered, balance)
    found, model = read_and_place(run, PlacingOptions(None, names, settings.nearest_main_m, settings.street_part_m))
    metering.check(run, metered, found)
    return Inputs(metered, balance, found, model)


def work(run: Run, inputs: Inputs) -> Balance:
    journal, found = run.journal, inputs.found
    journal.progress(65, "Summing the readings")
    volumes = metering.work(run, inputs.metered, found, inputs.balance)
    surveyed = inventory(found, inputs.model, journal, None, run.settings.street_part_m, PRESSURE_WEIGHTING.default)
    surveyed = surveyed.filter([each.name for each in q.BALANCE_NUMBERS]).astype(float)
    # None found in a layer is far more often a gap in the layer than a fact.
    surveyed["connections"] = surveyed["connections"].mask(surveyed["connections"] == 0)
    rows = volumes.rows
    rows = rows.fillna(surveyed.reindex(found.districts.ids.lookup(rows["dma_id"])).reset_index(drop=True))
    others = [each for each in q.BALANCE_NUMBERS if each not in _ALWAYS and rows[each.name].notna().any()]
    return Balance(
        balance=rows[[each.name for each in (*_ALWAYS, *others)]],
        bulk_meters=volumes.bulk_meters,
        findings=journal.findings()[FINDING_COLUMNS],
        totals=journal.totals(),
        assumptions=journal.assumptions,
    )
