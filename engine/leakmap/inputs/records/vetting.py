"""A first look at a layer's columns, so that their problems show together and before any work on the map."""

from collections.abc import Callable, Collection
from functools import partial

from leakmap import quantities as q
from leakmap.inputs.records import left_over
from leakmap.inputs.records.failure_dates import find_date_column
from leakmap.inputs.table import Table


def vet(table: Table, given: Collection[str]) -> None:
    """`given` names the run's inputs. What is read here is read again where it is used."""
    with table.noting():
        _ = table.columns
    for step in _STEPS.get(table.name, lambda *_: [])(table, given):
        with table.noting():
            step()


Steps = list[Callable[[], object]]


def _connections(table: Table, given: Collection[str]) -> Steps:
    has_lines = "private_pipes" in given
    roles = [q.COUNT] if has_lines else [q.COUNT, q.PRIVATE_PIPE_EACH]
    return [*(partial(table.numbers, role) for role in roles), partial(left_over.check_connections, table, has_lines)]


def _failures(table: Table, given: Collection[str]) -> Steps:
    losses = [q.FLOW_RATE, q.RUN_TIME] if table.has(q.FLOW_RATE) and table.has(q.RUN_TIME) else []
    return [
        lambda: find_date_column(table) and table.dates(q.DATE, strict=False),
        *(partial(table.numbers, role) for role in losses),
        partial(left_over.check_failures, table, bool({"mains", "model", "dmas"} & set(given))),
    ]


def _meters(table: Table, given: Collection[str]) -> Steps:
    return [*_needing(q.METER_ID, q.TO_DMA)(table, given), partial(left_over.check_meters, table)]


def _needing(*roles: q.Quantity) -> Callable[[Table, Collection[str]], Steps]:
    def steps(table: Table, _: Collection[str]) -> Steps:
        numbers = [partial(table.numbers, role) for role in roles if role.numeric]
        return [*(partial(table.require, role) for role in roles), *numbers]

    return steps


_STEPS: dict[str, Callable[[Table, Collection[str]], Steps]] = {
    "connections": _connections,
    "failures": _failures,
    "pressure_points": _needing(q.PRESSURE_HEAD),
    "meters": _meters,
    "node_dmas": _needing(q.NODE_ID, q.DMA_ID),
}
