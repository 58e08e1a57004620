"""Which column of a failure log holds its dates."""

import re

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.errors import listing, refusal
from leakmap.inputs.cells.dates import read_dates
from leakmap.inputs.cells.words import as_text, squash
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for

_DATE_WORDS = ("date", "datum", "fecha")
_OTHER_DATES = ("updat", "validat", "edit", "modif", "install", "built", "laid", "construct")
_SECOND_BEST_DATES = ("repair", "fix", "clos", "complet", "enddate", "creat")


def find_date_column(table: Table) -> bool:
    """Where no column is named as the role: the one date that is about the failure, else that of its repair."""

    def mentions(name: str, words: tuple[str, ...]) -> bool:
        return any(word in squash(name) for word in words)

    if not table.has(q.DATE) and "date" not in table.reading.fields:
        names = [name for name in table.frame if mentions(name, _DATE_WORDS) or _holds_days(table.frame[name])]
        names = [name for name in names if not mentions(name, _OTHER_DATES)]
        names = [name for name in names if not mentions(name, _SECOND_BEST_DATES)] or names
        names = names or [name for name in table.frame if re.fullmatch("(failure|burst|break|leak)?year", squash(name))]
        if len(names) > 1:
            raise refusal(
                table.label,
                f"{listing(names)} could each be the date of the failure.",
                "Choose with {}.",
                column_for("failures", "date", names[0]),
            )
        if names:
            table.use(q.DATE, names[0])
    return table.has(q.DATE)


def _holds_days(cells: pd.Series) -> bool:
    """Numbers do not count: any id could pass for an Excel serial."""
    some = as_text(cells.dropna().head(50)).dropna()
    spans = np.fmin.reduce(
        list(read_dates(some.mask(some.str.fullmatch(r"[\d.,e+]+") & (some.str.count(r"\.") < 2))).spans.values())
    )
    return bool(len(some) and (spans[:, 0] == spans[:, 1]).mean() >= 0.8)
