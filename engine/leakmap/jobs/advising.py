"""The last step of a score: from its results, its mains and their failures to the work list and the actions."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.advice import action, pressure, renewal, revenue, worklist
from leakmap.arrays import NONE, sum_by
from leakmap.errors import InputError
from leakmap.failures import stretches
from leakmap.failures.history import History
from leakmap.failures.snapping import Failures
from leakmap.failures.stretches import Renewal
from leakmap.findings import IMPLAUSIBLE, Kind
from leakmap.inputs.records import left_over
from leakmap.inputs.records.materials import rigidity
from leakmap.inputs.records.pipes import read_install_days, read_materials
from leakmap.jobs import notes
from leakmap.jobs.run import Run
from leakmap.network.assets.mains import Mains
from leakmap.network.assets.segments import cut_segments
from leakmap.network.geometry.graph import Graph
from leakmap.options.jobs import N1, SEGMENT_M
from leakmap.outputs.us_units import with_us_units

Renewals = dict[int, Renewal]


def search_for_stretches(run: Run, mains: Mains, failures: Failures) -> Callable[[Graph], Renewals]:
    """Reads what the search needs, and gives the search, which may then run on the other core."""
    table, log = mains.layer.table, failures.log
    left_over.check_install_dates(table)
    try:
        laid = read_install_days(mains.layer).astype("datetime64[s]")
    except InputError as error:  # they only refine the advice, so they do not stop a score
        problem, laid = error.problems[0], np.full((len(table), 2), "NaT", "datetime64[s]")
        detail = f"{problem.cause} Every main counts as older than every failure."
        run.journal.find(Kind.bad_value, table.name, problem.place, detail, remedy=problem.remedy)
    material, day = read_materials(table).factorize()[0][mains.row], log.day[failures.points.row]
    # One burst that was logged three times is no reason to dig up a street.
    counted = failures.on_main & ~(failures.repeated & ~np.isnat(day))

    def search(graph: Graph) -> Renewals:
        segments = cut_segments(mains, graph, material, SEGMENT_M.default)
        pipes = pd.DataFrame(laid[mains.row[segments.piece]], columns=["installed", "in_service"])
        history = History(segments, pipes, failures.position[counted], day[counted], *log.span)
        return stretches.renewals(history, mains, _limit(run))

    return search


def advise(
    run: Run,
    scores: pd.DataFrame,
    rows: pd.DataFrame,
    findings: pd.DataFrame,
    rigid: dict[int, float],
    found: Renewals | None,
) -> dict[str, pd.DataFrame]:
    serious = notes.of_kind(findings, (*IMPLAUSIBLE, Kind.losses_disagree, Kind.missing_exports))
    rows = pd.concat([rows, rows["place"].isin(findings["place"][serious]).rename("doubted")], axis=1)
    renewals = _by_rate_alone(scores, rows, _limit(run)) if found is None else found
    facts, us = worklist.Mains(rigid, renewals), run.settings.units == "us"
    work, actions, what_if = worklist.advise(scores, rows, facts, us)
    for sentence in _assumptions(run, work, actions, facts):
        run.journal.assume(sentence)
    tables = {"worklist": work, "actions": actions, "what_if": what_if}
    return {name: with_us_units(frame) if us else frame for name, frame in tables.items()}


def _limit(run: Run) -> float:
    return float(run.settings.failure_limits.get("mains", stretches.RENEW_ABOVE_PER_KM_YEAR))


def _by_rate_alone(scores: pd.DataFrame, rows: pd.DataFrame, limit: float) -> Renewals:
    count, rate = scores["failures"].to_numpy(float, na_value=0), scores["failures_per_km_year"].to_numpy(float)
    high = stretches.clearly_above(count, count / np.where(rate > 0, rate, np.inf), limit)
    return {
        code: Renewal(int(n), np.nan, *rest) for code, n, *rest in zip(rows["code"], count, rate, high, strict=True)
    }


def rigid_shares(mains: Mains | None) -> dict[int, float]:
    """By length, where the material of half of it or more is known."""
    if mains is None or not mains.layer.table.has(q.MATERIAL):
        return {}
    rigid, size = rigidity(read_materials(mains.layer.table))[mains.row], int(mains.code.max(initial=NONE)) + 1
    whole, known, hard = (sum_by(mains.code, mains.length_m * part, size) for part in (1, rigid >= 0, rigid == 1))
    return {code: hard[code] / known[code] for code in np.flatnonzero((known > 0) & (known >= whole / 2)).tolist()}


def _assumptions(run: Run, work: pd.DataFrame, actions: pd.DataFrame, mains: worklist.Mains) -> list[str]:
    advised, priced = set(actions["action"]), set(actions["action"][actions["cost"].notna()])
    n1 = "from the mains' materials, or else " * bool(mains.rigid_share)
    sentences = {
        f"Where they are not given, min_pressure_m is {pressure.MIN_PRESSURE_M:g} and n1 is {n1}{N1.default:g}.": (
            work["pressure_saving_m3_year"].notna().any() or advised & {action.MANAGE_PRESSURE, action.RESTORE_PRESSURE}
        ),
        f"Bursts fall by {pressure.BURST_FACTOR.likely:g} % for each 1 % less pressure.": (
            actions["bursts_avoided_year"][actions["action"] == action.MANAGE_PRESSURE].notna().any()
        ),
        f"Renewal is advised where mains clearly failed more than {_limit(run):g} times per km and year, "
        f"in the log's last {stretches.RECENT_YEARS} years.": any(each.failures for each in mains.renewals.values()),
        f"Apparent losses of {100 * revenue.USUAL_APPARENT_SHARE:g} % of what is billed are taken as unavoidable.": (
            action.METERS in advised
        ),
        f"The cost of a pressure scheme is spread over {pressure.SCHEME_YEARS} years, and that of a new main over "
        f"{renewal.RENEWAL_YEARS}.": priced & {action.MANAGE_PRESSURE, action.RENEW},
    }
    return [sentence for sentence, applies in sentences.items() if applies]
