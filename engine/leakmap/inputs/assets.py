"""What failed, and how it was found, from the words that utilities use in their logs."""

import re
import unicodedata

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints, Mask
from leakmap.errors import InputError, listing
from leakmap.findings import Kind
from leakmap.inputs.table import Table

MAIN, TRUNK, DISTRIBUTION, SERVICE, PRIVATE, FITTING = range(6)
"""MAIN is a main that may be either a trunk main or a distribution pipe."""

_ASSETS = {
    FITTING: r"fitting|valve|hydrant(?! (lead|pipe|lateral))|meter|appurt|armatur|vanne|valvula",
    PRIVATE: r"private|supply pipe|customer",
    SERVICE: r"service|connection|lateral|communication|branchement|anschlu|acometida|ramal|przylacz",
    TRUNK: r"trunk|transmission|transport|rising|feeder|magistral",
    DISTRIBUTION: r"distribu|secondary|tertiary|reticulation|rozdziel",
    MAIN: r"main|pipe|conduite|leitung|tuberia",
}
_UNREPORTED = r"^(un|not? ?)report|detect|survey|active|hidden|^(no?|false|0)$"
_REPORTED = r"report|customer|public|call|visible|^(y|yes|true|1)$"


def _plain(cells: pd.Series) -> dict[str, str]:
    """Each distinct cell in lower case and without accents."""
    texts = cells.dropna().unique()
    return {
        text: re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold().replace("ł", "l"))
        for text in texts
    }


def read_assets(table: Table) -> Ints:
    """Each row's asset. A column called "type" may hold anything, so it counts only if it mostly names assets."""
    cells = table.text(q.ASSET_TYPE)
    named = {
        text: next((asset for asset, words in _ASSETS.items() if re.search(words, plain)), NONE)
        for text, plain in _plain(cells).items()
    }
    asset = cells.map(named).to_numpy(int, na_value=NONE)
    unknown = [text for text, code in named.items() if code == NONE]
    if not named:
        return np.full(len(table), MAIN)
    column = table.columns["asset_type"].column
    if (asset != NONE).sum() < cells.notna().sum() / 2:
        if "asset_type" in table.reading.fields:
            raise InputError(
                f'{table.label}: column "{column}" holds {listing(unknown, 5)}. Use main, trunk, '
                "distribution, service or fitting."
            )
        return np.full(len(table), MAIN)
    table.journal.assume(f'{table.label}: column "{column}" is taken as asset_type.')
    if unknown and table.name == "failures":
        detail = f'In column "{column}", {listing(unknown)} name no known kind of asset, and were taken for mains.'
        table.journal.find(Kind.bad_value, table.name, table.label, detail)
    return np.where(asset == NONE, MAIN, asset)


def read_unreported(table: Table) -> Mask | None:
    """Which failures were found by active detection. None if the log does not say."""
    cells = table.text(q.DETECTION)
    plain = _plain(cells)
    unreported = [text for text, words in plain.items() if re.search(_UNREPORTED, words)]
    unknown = [text for text, words in plain.items() if text not in unreported and not re.search(_REPORTED, words)]
    if unknown:
        row = int(cells.isin(unknown).argmax())
        raise InputError(f'{table.place(row)}: the detection is "{cells.iloc[row]}". Enter reported or unreported.')
    return cells.isin(unreported).to_numpy(bool) if plain else None
