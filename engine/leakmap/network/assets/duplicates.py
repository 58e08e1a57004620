"""Features that are in a layer twice. They are reported and still counted: twin mains and stacked meters exist."""

import numpy as np
import pandas as pd
import shapely

from leakmap.arrays import Ints, repeats
from leakmap.findings import Kind
from leakmap.inputs.cells.dates import Days
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.layers import Layer
from leakmap.shapes import LINES


def report_duplicates(layer: Layer, code_of_part: Ints, ids: DmaIds, also: Days | None = None) -> Ints:
    """Report each repeat of an id, and of a geometry (with the same `also`, by part). Returns the latter's rows."""
    code_of_row = np.full(len(layer.table), -1)
    code_of_row[layer.owner] = code_of_part
    names = layer.id_cells if pd.api.types.is_integer_dtype(layer.id_cells) else layer.ids
    rows = (
        np.empty(0, int) if pd.Index(names.dropna()).is_unique else np.flatnonzero(names.duplicated() & names.notna())
    )
    if len(rows) and not layer.is_points:
        rows = rows[~np.isin(rows, _continuations(layer))]
    layer.report(
        Kind.duplicate_id, rows, "An earlier feature has the same id. Both were counted.", ids.spell(code_of_row[rows])
    )

    # The box, length and mean vertex together tell shapes apart, whichever way a line was drawn.
    keys, part = layer.vertices
    if not layer.is_points:
        sums = [np.bincount(part, axis) / np.bincount(part) for axis in keys.T]
        keys = np.column_stack([*sums, shapely.bounds(layer.parts).reshape(-1, 4), shapely.length(layer.parts)])
    keys = np.round(1000 * (keys + 0.000_123)).astype(np.int64)
    days = [] if also is None else [also.astype(np.int64)]
    # Far apart, two places may have the same first key. The others tell them apart.
    rows = np.unique(layer.owner[repeats(keys[:, 0] * 1_000_000_007 + keys[:, 1], *keys.T, *days)])
    detail = f"An earlier feature has the same geometry{'' if also is None else ' and date'}. Both were counted."
    layer.report(Kind.duplicate_geometry, rows, detail, ids.spell(code_of_row[rows]))
    return rows


def _continuations(layer: Layer) -> Ints:
    """The rows whose line carries on from another with the same id, and no more: one main, drawn or cut in pieces."""
    lines = shapely.get_dimensions(layer.parts) == LINES
    ends = [shapely.get_coordinates(shapely.get_point(layer.parts[lines], index)).round(2) for index in (0, -1)]
    row = np.tile(layer.owner[lines], 2)
    frame = pd.DataFrame(np.vstack(ends)).assign(id=layer.ids.array[row])
    meets = frame.duplicated(keep=False).to_numpy()
    twin = pd.DataFrame(np.sort(np.array(ends) @ [1, 1j], axis=0).T).assign(id=frame["id"][: lines.sum()]).duplicated()
    return row[meets & ~np.tile(twin, 2)]
