"""The balance table: one row per DMA and period, in SI units."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Floats, take
from leakmap.errors import refusal
from leakmap.findings import Kind
from leakmap.inputs.cells.dates import Days
from leakmap.inputs.cells.numbers import read_numbers
from leakmap.inputs.cells.words import squash
from leakmap.inputs.columns.candidates import Candidate
from leakmap.inputs.columns.headers import role_named
from leakmap.inputs.columns.values import Holds
from leakmap.inputs.columns.vocabulary import hints_at
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.records.left_over import check_balance
from leakmap.inputs.records.night_results import empty_today, read_today
from leakmap.inputs.records.periods import read_periods
from leakmap.inputs.table import Table
from leakmap.labels import LABELS
from leakmap.options.wording import Setting
from leakmap.quantities import Quantity
from leakmap.settings import number

_FRACTIONS = {q.PRESSURISED: 1.0, q.APPARENT_SHARE: 0.999}
_TOTALS = (
    r"(?i)(.+ )?(sub-?)?totals?([ /].+)?:?|all( dmas| zones| districts| areas)?|overall|average|mean"
    r"|(whole )?system|whole (network|company)|(system|company).?wide|\(system\)"
)


def empty_balance(rows: int) -> pd.DataFrame:
    """Rows in the form of `read_balance`, with nothing filled in.

    Jobs set `alone` on a row that is no part of the system, `layer_gap` on one whose connections cannot be used,
    `mapped` on one whose DMA is in the layers, and `critical_node` where the critical pressure is a model's.
    """
    no_dates = np.full(rows, "NaT", "datetime64[s]")
    frame = pd.DataFrame(
        np.nan, index=range(rows), columns=[*(each.name for each in q.BALANCE_NUMBERS), *q.STATED_TOTALS]
    )
    return frame.assign(
        dma_id=pd.Series([None] * rows, dtype="str"),
        fed_by=pd.Series([None] * rows, dtype="str"),
        period_start=no_dates,
        period_end=no_dates,
        place=None,
        alone=False,
        layer_gap=False,
        mapped=False,
        critical_node=None,
        **empty_today(rows),
    )


def read_balance(table: Table, beside_readings: bool = False) -> pd.DataFrame:
    """Every column of the balance, NaN where it is not given, with `dma_id` as spelled and each row's `place`."""
    if not len(table):
        raise refusal(table.label, "there are no rows below the header.", "Add a row for each DMA and period.")
    periods = _periods(table)
    if not beside_readings:
        _require_volumes(table)

    _propose_dma_column(table)
    check_balance(table)

    frame = empty_balance(len(table)).assign(
        dma_id=table.text(q.DMA_ID), fed_by=table.text(q.FED_BY), place=table.places(np.arange(len(table)))
    )
    start, end = periods.astype("datetime64[s]").T
    frame = frame.assign(
        **_numbers(table, q.BALANCE_NUMBERS, periods), **_stated_totals(table), period_start=start, period_end=end
    ).assign(**read_today(table))
    with table.noting():
        _check_shares(table, frame)
    _check_private_pipe(table, frame)
    totals = frame["dma_id"].str.fullmatch(_TOTALS).to_numpy(bool)
    if totals.all():  # a table of the whole system alone
        return frame
    table.journal.find(Kind.skipped_row, table.name, frame["place"][totals], "This row holds totals, and was left out.")
    return frame[~totals].reset_index(drop=True)


def split_outside(balance: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of the DMAs, and those of what lies between the works and them."""
    outside = (balance["dma_id"].str.casefold() == q.OUTSIDE).to_numpy(bool) & (balance["dma_id"].nunique() > 1)
    return balance[~outside].reset_index(drop=True), balance[outside]


def with_feeders(rows: pd.DataFrame) -> pd.DataFrame:
    """With the codes of the DMAs that each row's `fed_by` names, and NONE for a name that is no DMA's."""
    stated, ids = rows[q.FED_BY.name].dropna().astype("str"), DmaIds()
    if stated.empty:
        return rows.assign(feeders=None)
    code_of = rows["code"].groupby(ids.define(rows["dma_id"])).first().to_numpy(int)
    names = stated.str.split(q.BETWEEN_IDS.strip()).explode().astype("str").str.strip()
    names = names[(names != "") & (names != q.OUTSIDE)]
    return rows.assign(feeders=pd.Series(take(code_of, ids.lookup(names)), names.index).groupby(level=0).agg(list))


def read_zones(table: Table, ids: DmaIds) -> pd.DataFrame:
    """The zones of a night flow, by the code that each is given in `ids`. Of several periods, the latest counts."""
    periods = _periods(table)
    with table.noting():
        table.require(q.DMA_ID)
    check_balance(table)
    start, end = periods.astype("datetime64[s]").T
    names = [each.name for each in q.ZONE_NUMBERS]
    numbers = pd.DataFrame(_numbers(table, q.ZONE_NUMBERS, periods), range(len(table)), names, float)
    frame = numbers.assign(period_start=start, period_end=end).set_axis(ids.match(table.text(q.DMA_ID), table))
    with table.noting():
        _check_shares(table, frame.assign(**{q.APPARENT_SHARE.name: np.nan}))
    frame = frame[frame.index != NONE].sort_values("period_end", kind="stable", na_position="first")
    if (twice := frame.reset_index().duplicated(["index", "period_end"])).any() and not table.journal.problems:
        raise refusal(table.label, f'DMA "{ids.names[frame.index[twice][0]]}" has two rows.', "Keep one.")
    return frame[~frame.index.duplicated(keep="last")]


def read_defaults(defaults: Mapping[str, object]) -> dict[str, float]:
    """The user's values for empty cells, in SI units. Volumes and sizes belong to one DMA, so they have none."""
    allowed = {*q.SHARES, q.PRESSURISED, *q.EXTRAS} - {q.UNREAD, q.POPULATION, *q.USES}
    values = {}
    for role, text in defaults.items():
        setting = Setting("defaults", key=role)
        quantity, unit = role_named(role, "balance", Setting("defaults"))
        if quantity not in allowed or (len(quantity.units) > 1 and not unit and not quantity.is_share):
            raise refusal(
                Setting("defaults"), f"{role} takes no default.", "Give a margin, share, value or ILI, with its unit."
            )
        value = number(setting, text, -100 if quantity in q.SHARES else 0, 1e15)
        if 0 < value <= _FRACTIONS.get(quantity, 0):
            raise refusal(setting, f"{value:g} looks like a fraction.", "Give a percentage, such as 90.")
        values[quantity.name] = value * (unit.size / quantity.unit.size if unit else 1)
    return values


def _require_volumes(table: Table) -> None:
    """With no volumes at all, a table of lengths, connections and pressures still gives the UARL."""
    needed = [
        role
        for role, others in ((q.SYSTEM_INPUT, q.SOURCES), (q.BILLED_METERED, [q.BILLED_UNMETERED]))
        if not any(map(table.has, others))
    ]
    if table.has(q.REAL_LOSSES):
        needed = []
    elif not any(map(table.has, q.VOLUMES)):
        is_inventory = any(each.hinted for each in table.candidates(q.MAINS)) and not table.candidates(q.SYSTEM_INPUT)
        needed = [q.MAINS] if table.has(q.MAINS) or is_inventory else needed
    for role in needed:
        with table.noting():
            table.require(role, _for_input(table) if role is q.SYSTEM_INPUT else None)


def _for_input(table: Table) -> list[Candidate]:
    """Beside imports, what is produced is only a part of the input."""
    candidates = table.candidates(q.SYSTEM_INPUT)
    if not any(each.hinted for each in table.candidates(q.IMPORTED)):
        return candidates
    return [replace(each, role=q.OWN_SOURCES) if hints_at(each.column, q.OWN_SOURCES) else each for each in candidates]


def _periods(table: Table) -> Days:
    with table.noting():
        return read_periods(table)
    return np.full((len(table), 2), "NaT", "datetime64[D]")


def _numbers(table: Table, roles: Iterable[Quantity], periods: Days) -> dict[str, Floats]:
    columns = {}
    for role in filter(table.has, roles):
        with table.noting():
            columns[role.name] = table.numbers(role, periods=periods)
    return columns


def _propose_dma_column(table: Table) -> None:
    """Rows that nothing tells apart are taken for one DMA's, or each for its own."""
    if table.is_open(q.DMA_ID):
        names = [each for each in table.candidates(q.DMA_ID) if each.values.text.nunique() > 1]
        table.propose(q.DMA_ID, [each for each in names if each.hinted or not each.values.holds(Holds.NUMBERS)])


def _stated_totals(table: Table) -> dict[str, Floats]:
    names = {squash(spelling): name for name in q.STATED_TOTALS for spelling in (name, LABELS[name])}
    cells = {
        names[squash(column)]: read_numbers(table.frame[column]) for column in table.frame if squash(column) in names
    }
    return {name: np.where(n.ambiguous, np.nan, np.fmax(n.with_point, n.with_comma)) for name, n in cells.items()}


def _check_private_pipe(table: Table, frame: pd.DataFrame) -> None:
    """Audit forms often ask for the mean length per connection."""
    metres = 1000 * frame[q.PRIVATE_PIPE.name]
    if 0 < metres.max() <= 100 and not (metres > frame["connections"]).any():
        detail = (
            f'Column "{table.columns[q.PRIVATE_PIPE.name].column}" is at most {metres.max():.0f} m, and was read as '
            "each DMA's total. If it is per connection, multiply it by the connections."
        )
        table.journal.find(Kind.assumed_unit, table.name, table.label, detail)


def _check_shares(table: Table, frame: pd.DataFrame) -> None:
    """Refuse 0.9 where 90 was meant."""
    for quantity, at_most in _FRACTIONS.items():
        small = frame[quantity.name].between(0, at_most, "right")
        # Apparent losses may really be under 1 % in one DMA, but no network has water for minutes a day.
        if small.any() and (quantity is q.PRESSURISED or frame[quantity.name].max() <= at_most):
            row = int(small.argmax())
            raise refusal(
                table.place(row),
                f"{table.columns[quantity.name].column} is {frame[quantity.name].iloc[row]:g}, "
                "and such values look like fractions.",
                "Enter percentages, such as 90 for 90 %.",
            )
