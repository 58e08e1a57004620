"""Columns that have no role and could change a result. Each is used and said, or named in a warning or a refusal."""

from leakmap import quantities as q
from leakmap.errors import listing, refusal
from leakmap.findings import Kind
from leakmap.inputs.columns.candidates import Candidate
from leakmap.inputs.columns.headers import is_result_column, near_miss
from leakmap.inputs.columns.values import Holds
from leakmap.inputs.columns.vocabulary import hints_at
from leakmap.inputs.dma_ids import share_known
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for
from leakmap.quantities import Quantity

_OF_A_BALANCE = (
    q.EXPORTED,
    q.IMPORTED,
    *q.CONSUMPTION[::-1],
    q.APPARENT_LOSSES,
    q.SYSTEM_INPUT,
    q.PRESSURISED,
    *q.SYSTEM[::-1],
    q.HEAD,
)
"""Of two roles that a header hints at, the first is proposed."""


def check_balance(table: Table) -> None:
    """A misspelt column would count as zero in silence: refuse a likely one, and name every other column of numbers."""
    stems = {match.quantity.stem for match in table.columns.values()}
    missing = [role for role in q.ROLES[table.name] if role.stem not in stems and table.is_open(role)]
    said = {column for columns in table.offered.values() for column in columns} | set(table.explained_columns())
    for column in table.unused_columns():
        if column not in said and not is_result_column(column) and (role := near_miss(column, missing)):
            said.add(column)
            with table.noting():
                raise refusal(
                    table.label,
                    f'column "{column}" looks like {role.name}, but is not spelled so.',
                    "Rename it, or use {}. To leave it out, use {}.",
                    *(column_for(table.name, role.name, name) for name in (column, "")),
                )
    for role in filter(missing.__contains__, _OF_A_BALANCE):
        if role is q.SYSTEM_INPUT and table.has(q.IMPORTED) and table.is_open(q.OWN_SOURCES):
            table.propose(q.OWN_SOURCES, _hinted(table, q.OWN_SOURCES, said), "The input is the imports alone.")
            said.update(table.offered[q.OWN_SOURCES.name])
        table.propose(role, _hinted(table, role, said))
        said.update(table.offered[role.name])
    numeric = [
        name
        for name in table.unused_columns()
        if name not in said and not is_result_column(name) and len(table.values(name).numbers)
    ]
    if numeric:
        detail = f"These columns hold numbers, and were not used: {listing(numeric, 30)}."
        table.journal.find(Kind.unused_column, table.name, table.label, detail)


def _hinted(table: Table, role: Quantity, said: set[str]) -> list[Candidate]:
    hinted = (each for each in table.candidates(role) if each.hinted)
    return [each for each in hinted if each.column not in said and not is_result_column(each.column)]


def check_mains(table: Table) -> None:
    """For the rates of failure, which rest on each main's age, material and size."""
    check_install_dates(table)
    for role in (q.MATERIAL, q.DIAMETER):
        table.propose(role, _open_candidates(table, role))


def check_install_dates(table: Table) -> None:
    dated = _open_candidates(table, q.INSTALLED)
    if len(hinted := [each for each in dated if each.hinted]) == 1:
        table.use(q.INSTALLED, hinted[0].column)
    else:
        table.propose(q.INSTALLED, dated, "Every main counts as older than every failure.")


def check_connections(table: Table, has_private_pipes: bool) -> None:
    counts = _open_candidates(table, q.COUNT)
    # Small codes are common, but in them the ones seldom outnumber all the rest.
    likely = [each for each in counts if each.hinted or (each.values.numbers == 1).mean() >= 0.5]
    table.propose(q.COUNT, likely, "Each point counts as one connection.")
    if not has_private_pipes:
        lengths = [
            each
            for each in _open_candidates(table, q.PRIVATE_PIPE_EACH)
            if each.column not in table.offered[q.COUNT.name]
        ]
        table.propose(
            q.PRIVATE_PIPE_EACH, [each for each in lengths if each.hinted or not each.values.holds(Holds.WHOLE_NUMBERS)]
        )


def check_failures(table: Table, has_map: bool) -> None:
    if not len(table):
        table.journal.find(Kind.bad_value, table.name, table.label, "It has no rows, so no DMA has any failure.")
    if not table.has(q.DATE):
        spans = [name for name in table.unused_columns() if table.values(name).holds(Holds.SPANS)] * table.is_open(
            q.DATE
        )
        offers = [
            Candidate(name, q.DATE, table.values(name), False) for name in spans if not hints_at(name, q.INSTALLED)
        ]
        table.propose(q.DATE, offers)
    if not has_map:
        by_day = table.has(q.DATE) and table.values(table.columns[q.DATE.name].column).holds(Holds.DAYS)
        counts = [each for each in _open_candidates(table, q.FAILURE_COUNT) if each.values.numbers.max(initial=0) > 1]
        table.propose(
            q.FAILURE_COUNT, [each for each in counts if each.hinted or not by_day], "Each row counts as one failure."
        )
    for role, other in ((q.FLOW_RATE, q.RUN_TIME), (q.RUN_TIME, q.FLOW_RATE)):
        if table.has(other) or any(each.hinted for each in _open_candidates(table, other)):
            candidates = [each for each in _open_candidates(table, role) if each.hinted or table.has(other)]
            table.propose(role, candidates, "The log gives no volumes lost.")


def check_meters(table: Table) -> None:
    """What a DMA passes on would count as its own loss. So name any column that holds some of the DMAs."""
    dmas = table.text(q.TO_DMA).dropna().unique()
    found = [
        Candidate(name, q.FROM_DMA, table.values(name), hints_at(name, q.FROM_DMA))
        for name in (table.unused_columns() if table.is_open(q.FROM_DMA) else ())
        if name not in table.offered.get(q.TO_DMA.name, ()) and len(table.values(name).text)
    ]
    likely = [each for each in found if each.hinted or (len(dmas) and share_known(each.values.text, dmas) >= 0.3)]
    table.propose(q.FROM_DMA, likely, "No DMA passes water on to another.")


def _open_candidates(table: Table, role: Quantity) -> list[Candidate]:
    return table.candidates(role) if table.is_open(role) else []
