"""US units beside the SI columns, which always stay."""

import pandas as pd

from leakmap.us_labels import conversion


def with_us_units(frame: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for name, values in frame.items():
        columns[name] = values
        if found := conversion(name):
            columns[found[0]] = values * found[2]
    return type(frame)(columns).copy()  # in one piece
