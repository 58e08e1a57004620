"""Features that are in a layer twice. They are reported and still counted: twin mains and stacked meters exist."""

import numpy as np
import pandas as pd
import shapely

from leakmap.arrays import Ints
from leakmap.findings import Kind
from leakmap.inputs.ids import DmaIds
from leakmap.inputs.layers import LINES, Layer


def report_duplicates(layer: Layer, code_of_part: Ints, ids: DmaIds, also: pd.Series | None = None) -> Ints:
    """Report each repeat of an id, and of a geometry (with the same `also`, by part). Returns the latter's rows."""
    code_of_row = np.full(len(layer.table), -1)
    code_of_row[layer.owner] = code_of_part
    rows = np.flatnonzero(layer.ids.duplicated() & layer.ids.notna())
    if len(rows):
        rows = rows[~np.isin(rows, _continuations(layer))]
    layer.report(
        Kind.duplicate_id, rows, "An earlier feature has the same id. Both were counted.", ids.spell(code_of_row[rows])
    )

    # The box, length and mean vertex together tell shapes apart, whichever way a line was drawn.
    xy, part = shapely.get_coordinates(layer.parts, return_index=True)
    keys = xy
    if len(xy) > len(layer.parts):
        sums = [np.bincount(part, axis) / np.bincount(part) for axis in xy.T]
        keys = np.column_stack([shapely.bounds(layer.parts), shapely.length(layer.parts), *sums])
    frame = pd.DataFrame(np.round(keys + 0.000_123, 3)).assign(also=0 if also is None else also)
    rows = np.unique(layer.owner[frame.duplicated()])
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
