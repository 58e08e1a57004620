"""The terms of a renewal plan: read from the options and the mains, and said in the assumptions."""

import numpy as np

from leakmap import quantities as q
from leakmap.arrays import Floats
from leakmap.errors import refusal
from leakmap.failures import renewal
from leakmap.failures.history import History
from leakmap.failures.renewal import Plan, Terms
from leakmap.findings import Kind
from leakmap.inputs.table import Table
from leakmap.jobs.run import Run
from leakmap.network.assets.mains import Mains
from leakmap.options.wording import Setting, column_for
from leakmap.quantities import Quantity

Costs = tuple[Floats, Floats]
"""By row of the mains: the cost of a repair, and of a km of new main. Each is NaN throughout, or nowhere."""


def read_costs(run: Run, table: Table) -> Costs:
    repair, new = (_read_cost(run, table, role) for role in (q.REPAIR_COST, q.RENEWAL_COST))
    if run.settings.budget is not None and np.isnan(new).all():
        raise refusal(
            Setting("budget"), "it needs the cost of a new main.", "Give it with {}.", Setting("renewal_cost_per_km")
        )
    return repair, new


def _read_cost(run: Run, table: Table, role: Quantity) -> Floats:
    own, stated = table.numbers(role), getattr(run.settings, role.name)
    known = own > 0
    if known.any() and not known.all() and stated is None:
        raise refusal(
            table.label,
            f'{(~known).sum():,} mains have no cost above 0 in column "{table.columns[role.name].column}".',
            "Give theirs with {}, or leave the column out with {}.",
            Setting(role.name),
            column_for("mains", role.name, ""),
        )
    if known.any():
        rest = "" if known.all() else f" {(~known).sum():,} mains have none, and got {stated:,.10g}."
        run.journal.assume(f'Each main\'s {role.name} is from its column "{table.columns[role.name].column}".{rest}')
    return np.where(known, own, np.nan if stated is None else stated)


def terms_of(run: Run, costs: Costs, mains: Mains, history: History, rate: Floats) -> Terms:
    settings, segments = run.settings, history.segments
    new_rate, basis = settings.new_main_rate, "as stated"
    if new_rate is None:
        new_rate = renewal.rate_of_young_mains(history, rate)
        basis = f"as is expected of the network's mains under {renewal.YOUNG_YEARS} years old"
    if new_rate is None:
        new_rate = renewal.usual_new_rate(rate, segments.total(segments.length_m))
        basis = "the lower of the UARL's rate and the network's, as too few mains are known to be young"
    repair, new = (segments.mean(each[mains.row[segments.piece]]) for each in costs)
    terms = Terms(
        settings.horizon_years, settings.stretch_m, new_rate, repair, new, settings.renewal_km, settings.budget
    )
    run.journal.assume(
        f"Renewal avoids a main's expected failures for {terms.horizon_years:g} years, at a rate that neither ages nor "
        f"fades, less {new_rate:.3g} per km and year for the new main, {basis}."
    )
    ranking = "repairs saved over cost, undiscounted" if terms.by_money else "failures avoided for their length"
    limited = settings.renewal_km is not None or settings.budget is not None
    run.journal.assume(
        f"Stretches to renew are ranked by {ranking}. They are about {terms.least_m:g} to "
        f"{renewal.LONGEST * terms.least_m:g} m long, or down to {renewal.SHORTEST * terms.least_m:.0f} m where no "
        f"main beside them is worth renewing. A main under {renewal.YOUNG_YEARS} years old that never failed stays."
        + (
            ""
            if limited
            else f" With no budget or length, the list ends at {100 * renewal.LISTED_SHARE:g} % of the mains."
        )
    )
    return terms


def report_empty_plan(run: Run, plan: Plan, table: Table) -> None:
    if not plan.count and plan.curve["cumulative_km"].any():
        detail = "The best stretch alone is more than the length or the budget allows, so the renewal plan is empty."
        run.journal.find(Kind.nothing_to_renew, table.name, table.label, detail)
