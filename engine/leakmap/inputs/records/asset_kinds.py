"""What failed, and how it was found, from the words that utilities use in their logs."""

import re
import unicodedata

import numpy as np
import pandas as pd

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints, Mask
from leakmap.errors import listing, refusal, remedy
from leakmap.findings import Kind
from leakmap.inputs.cells.words import as_text, squash
from leakmap.inputs.table import Table
from leakmap.options.wording import column_for

MAIN, TRUNK, DISTRIBUTION, SERVICE, PRIVATE, FITTING = range(6)
"""MAIN is a main that may be either a trunk main or a distribution pipe."""

_ASSETS = {
    PRIVATE: r"private|supply pipe|customer (pipe|side)",
    SERVICE: r"(?<!in )(?<!of )services?|connections?|lateral|communication|comms?|ferrules?"
    r"|stop ?(tap|cock)s?|(curb|corp\w*) stops?|boundary box"
    r"|branchement|\w*anschlu\w+|acometidas?|conexion(es)?|rama(l|is)|ligac(ao|oes)|allacci\w*|przylacz\w*",
    FITTING: r"fittings?|valves?|hydrants?(?! (lead|pipe))|meters?|appurt\w+|armatur\w*|vannes?|valv[uo]l[ae]s?"
    r"|hidrantes?|idrant[ei]|schieber|saracinesc\w+|contador|hidrometro|compteur|contatore|\w*zahler",
    TRUNK: r"trunk|transmission|transport|rising|feeder|magistral\w*",
    DISTRIBUTION: r"distribu\w+|secondary|tertiary|reticulation|rozdziel\w+",
    MAIN: r"(water)?mains?",
}
_ANY_PIPE = (
    r"\b(pipes?|pipeline|conduites?|canalisations?|reseau|\w*leitung|\w*netz|tuberias?|condut[ao]s?|tubulacao|condott[ae]"
    r"|tubazion[ei]|rede|rete)\b|^red\b"
)
_LIKELY_HEADER = r"(?i)^((asset|leak|burst|break|failure|job).?)?(typ|tipo|art\b|class|[ck]ategor|kind)"
_MOST_KINDS = 50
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


def _named_assets(cells: pd.Series) -> Ints:
    return cells.map({text: _asset(words) for text, words in _plain(cells).items()}).to_numpy(int, na_value=NONE)


def _mostly_known(asset: Ints, cells: pd.Series) -> bool:
    return bool((asset != NONE).sum() >= max(cells.notna().sum() / 2, 1))


def find_asset_column(table: Table) -> None:
    """Where a log says what failed under a header of its own: use it if that is a likely one, else report it."""
    cells = table.text(q.ASSET_TYPE)
    if q.ASSET_TYPE.name in table.reading.fields or _mostly_known(_named_assets(cells), cells):
        return
    for column in sorted(table.unused_columns(), key=lambda name: not re.search(_LIKELY_HEADER, name)):
        if not pd.api.types.is_string_dtype(table.frame[column].dtype):
            continue
        cells = as_text(table.frame[column])
        if cells.nunique() <= _MOST_KINDS and _mostly_known(asset := _named_assets(cells), cells):
            others, is_likely = (asset > DISTRIBUTION).sum(), re.search(_LIKELY_HEADER, column)
            has_mains = others < (asset != NONE).sum()
            if not others or not (has_mains or (is_likely and others < cells.notna().sum())):
                continue
            if is_likely and has_mains:
                table.use(q.ASSET_TYPE, column, guessed=False)
                return
            detail = (
                f'By column "{column}", {others:,} failures may be of services or fittings, but all count as mains.'
            )
            offer = remedy("To use it, set {}.", column_for(table.name, "asset_type", column))
            table.journal.find(Kind.unused_column, table.name, table.label, detail, remedy=offer)


def read_assets(table: Table) -> Ints:
    """Each row's asset. A column called "type" may hold anything, so it counts only if it mostly names assets."""
    cells = table.text(q.ASSET_TYPE)
    if cells.isna().all():
        return np.full(len(table), MAIN)
    asset, column = _named_assets(cells), table.columns["asset_type"].column
    unknown = cells[asset == NONE].dropna().unique()
    if not _mostly_known(asset, cells):
        if "asset_type" in table.reading.fields:
            raise refusal(
                table.label,
                f'column "{column}" holds {listing(unknown, 5)}.',
                "Use main, trunk, distribution, service or fitting.",
            )
        if table.name != "failures" or not (squash(column) == "assettype" or (asset > DISTRIBUTION).any()):
            return np.full(len(table), MAIN)
    table.journal.assume(f'{table.label}: column "{column}" is taken as asset_type.')
    if len(unknown) and table.name == "failures":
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
        raise refusal(table.place(row), f'the detection is "{cells.iloc[row]}".', "Enter reported or unreported.")
    return cells.isin(unreported).to_numpy(bool) if plain else None
