"""The first step of every job: open its tables, noting each that cannot be opened."""

from leakmap.inputs.layers import read_table
from leakmap.inputs.records.vetting import vet
from leakmap.inputs.table import Table
from leakmap.jobs.run import Run
from leakmap.result import NightFlow


def read_tables(run: Run, *names: str) -> dict[str, Table]:
    """Those of the named inputs that were given, and can be opened."""
    tables = {}
    for name in filter(run.data.__contains__, names):
        with run.journal.noting(name):
            data = given.balance if isinstance(given := run.data[name], NightFlow) else given
            tables[name] = run.tables[name] = read_table(data, run.readings[name], run.journal)
            vet(tables[name], run.data)
    return tables
