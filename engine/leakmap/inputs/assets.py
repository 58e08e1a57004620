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
    PRIVATE: r"private|supply pipe|customer (pipe|side)",
    SERVICE: r"(?<!in )(?<!of )services?|connections?|lateral|communication"
    r"|branchement|\w*anschlu\w+|acometida|ramal|przylacz\w*",
    FITTING: r"fittings?|valves?|hydrants?(?! (lead|pipe))|meters?|appurt\w+|armatur\w*|vanne|valvula",
    TRUNK: r"trunk|transmission|transport|rising|feeder|magistral\w*",
    DISTRIBUTION: r"distribu\w+|secondary|tertiary|reticulation|rozdziel\w+",
    MAIN: r"(water)?mains?",
}
_ANY_PIPE = r"\b(pipes?|pipeline|conduite|\w*leitung|tuberia)\b"
_DETECTIONS = {
    r"\b(un|non?t?[ -]?)(reported|visible)\b": True,
    r"\b(reported|reactive|customer|public|call|visible)|^(y|yes|true|1)$": False,
    r"\b(detect|survey|(pro)?active|hidden)|^(no?|false|0)$": True,
}
"""Whether a failure was unreported, by the first of these that fits."""


def _asset(words: str) -> int:
    """The first thing named is what failed: in "main near valve" it is the main."""
    starts = {
        asset: found.start() for asset, pattern in _ASSETS.items() if (found := re.search(rf"\b({pattern})\b", words))
    }
    if not starts:
        return MAIN if re.search(_ANY_PIPE, words) else NONE
    first = min(starts, key=starts.__getitem__)
    return next((kind for kind in (TRUNK, DISTRIBUTION) if kind in starts), MAIN) if first == MAIN else first


def _plain(cells: pd.Series) -> dict[str, str]:
    """Each distinct cell in lower case and without accents."""
    texts = cells.dropna().unique()
    return {
        text: re.sub(
            "[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold().replace("ł", "l").replace("_", " ")
        )
        for text in texts
    }


def read_assets(table: Table) -> Ints:
    """Each row's asset. A column called "type" may hold anything, so it counts only if it mostly names assets."""
    cells = table.text(q.ASSET_TYPE)
    named = {text: _asset(words) for text, words in _plain(cells).items()}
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
    verdicts = {
        text: next((is_so for pattern, is_so in _DETECTIONS.items() if re.search(pattern, words)), None)
        for text, words in plain.items()
    }
    unreported, unknown = ([text for text, verdict in verdicts.items() if verdict is wanted] for wanted in (True, None))
    if unknown:
        row = int(cells.isin(unknown).argmax())
        raise InputError(f'{table.place(row)}: the detection is "{cells.iloc[row]}". Enter reported or unreported.')
    return cells.isin(unreported).to_numpy(bool) if plain else None
