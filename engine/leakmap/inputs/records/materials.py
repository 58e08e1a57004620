"""What a register's word for a material means."""

import re
from enum import Enum

import numpy as np
import pandas as pd

from leakmap.arrays import Floats
from leakmap.inputs.cells.words import unaccented


class Material(Enum):
    """Each with the pattern for the start of its names, in lower case. The first that fits wins."""

    PVC = r"(mo|[umco])?-?pvc|polyvin|policloruro|vinyl"
    POLYETHYLENE = r"([hml]d?|l?ld)?-?pe(ad|bd|hd|[hlmx])?(?![a-z])|pol[yi]-?[ea]?th|polietil|poly$|alkathene"
    OTHER_PLASTIC = r"plasti|kunststoff|pp(?![a-z])|pb-?1|grp|frp|prfv|gfk|polypr|polybut"
    ASBESTOS_CEMENT = (
        r"a\.?c\.?p?(?![a-z])|az(?![a-z])|f[cz](?![a-z])|asbest|amiant|fibro|faserz|eternit|transite|cemento.amianto"
    )
    DUCTILE_IRON = r"[py]?d\.?i\.?(p|c?l)?(?![a-z])|.*du[ck]til|ggg|f[df]d?(?![a-z])|.*sferoid"
    CAST_IRON = (
        r"[lpsu]?c\.?i\.?(p|c?l)?(?![a-z])|(gr[ae]y |pit |(un)?lined )?cast|gr[ae]y iron"
        r"|spun|si(?![a-z])|iron|[gf]g(?![a-z])|fofo|fonte|fundici|ferro fund|\w*guss|ghisa"
    )
    STEEL = (
        r"(mild )?st(l|eel)?(?![a-z])|ms(cl)?(?![a-z])|gi(?![a-z])"
        r"|galv|acier|acero|aco(?![a-z])|stahl|acciaio|stainless"
    )
    CONCRETE = (
        r"con(c|crete)?(?![a-z])|cpp|[pr]cc?p|bwp|(prestressed|reinforced) conc"
        r"|hormig|bet[oa]|calcestr|concreto"
    )
    OTHER_METAL = r"cu(?![a-z])|cop(per)?(?![a-z])|lead|pb(?![a-z])|cuivre|plomb|kupfer|cobre"


_FLEXIBLE = (Material.PVC, Material.POLYETHYLENE, Material.OTHER_PLASTIC)


def material_named(name: str) -> Material | None:
    text = unaccented(name).strip()
    return next((each for each in Material if re.match(each.value, text)), None)


def rigidity(names: pd.Series) -> Floats:
    """1 where a leak's opening keeps its size under pressure, 0 where it grows, and NaN where that is not known."""
    kinds = {name: material_named(name) for name in names.dropna().unique()}
    rigid = {name: float(kind not in _FLEXIBLE) for name, kind in kinds.items() if kind}
    return np.asarray(names.map(rigid).to_numpy(float, na_value=np.nan))
