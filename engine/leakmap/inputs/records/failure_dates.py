"""Which column of a failure log holds its dates."""

import re

from leakmap import quantities as q
from leakmap.errors import listing, refusal
from leakmap.inputs.cells.words import squash
from leakmap.inputs.columns.headers import NAMED
from leakmap.inputs.columns.values import Holds
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for

_DATE = r"date|datum|fecha|^data"
_OF_SOMETHING_ELSE = (
    r"updat|validat|edit|modif|install?|built|laid|construc|actualiz|atualiz|aggiorn|aktual|pos[ae]$|verleg|baujahr"
)
_SECOND_BEST = r"repair|repara|ripara|fix|clos|complet|enddate|creat|cierre|cloture|chiusura|behob"
_YEAR = r"(failure|burst|break|leak|schadens?)?(year|an+o|annee|jahr)(averia|rotura|casse|guasto)?"


def find_date_column(table: Table) -> bool:
    """Where no column is named as the role: the one date that is about the failure, else that of its repair."""
    named = table.columns.get(q.DATE.name)
    # Beside a month and a year, "date" may be the day of the month.
    is_false = named and named.why != NAMED and not _has_dates(table, named.column)
    if table.is_open(q.DATE) or is_false:
        columns = [name for name in table.unused_columns() if not re.search(_OF_SOMETHING_ELSE, squash(name))]
        names = [name for name in columns if _has_dates(table, name, by_header=bool(re.search(_DATE, squash(name))))]
        names = [name for name in names if not re.search(_SECOND_BEST, squash(name))] or names
        names = names or [name for name in columns if re.fullmatch(_YEAR, squash(name)) and not is_false]
        if len(names) > 1:
            options = (column_for(table.name, q.DATE.name, name) for name in names[:4])
            raise refusal(
                table.label, f"{listing(names)} could each be the date of the failure.", "Choose with {}.", *options
            )
        if names:
            table.use(q.DATE, names[0])
    return table.has(q.DATE)


def _has_dates(table: Table, column: str, by_header: bool = True) -> bool:
    """With a header that says so, some dates among other text will do, and so will an empty column."""
    values = table.values(column)
    return values.holds(Holds.DAYS) or (by_header and (values.has_some_dates or not len(values.text)))
