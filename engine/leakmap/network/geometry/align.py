"""Bring every layer onto the same ground, and refuse a CRS that cannot be right."""

from dataclasses import replace

import numpy as np
import pyproj
import shapely

from leakmap.arrays import Floats, Mask, among
from leakmap.errors import InputError, Problem, remedy
from leakmap.findings import Kind
from leakmap.inputs.files.crs import WGS84
from leakmap.inputs.layers import Layer
from leakmap.network.geometry.ground import Ground, reproject
from leakmap.options.wording import Setting

_NEAR_M = 1_000.0
_ORIGIN_IS_NEAR_M = 20_000.0
_SAMPLE = 20_000


class Aligner:
    """The first of the layers that has a CRS and a geometry sets the ground. The others must meet it."""

    def __init__(self, layers: list[Layer], schematic_unit_m: float | None = None) -> None:
        """Where no layer has a CRS, the first is a schematic with `schematic_unit_m` metres to its unit."""
        samples = [(layer, _sample(layer)) for layer in layers if len(layer.parts)]
        self._candidates: list[pyproj.CRS | None] = [*dict.fromkeys(layer.crs for layer, _ in samples if layer.crs)]
        usable = [(layer, xy) for layer, xy in samples if len(xy)]
        for layer, xy in usable:
            _check_claim(layer, xy)
        anchor = next(((layer, xy) for layer, xy in usable if layer.crs), None)
        if anchor and anchor[0].crs:
            self.ground = Ground.around(anchor[1], anchor[0].crs)
            self._candidates.append(WGS84)
        elif usable and schematic_unit_m is None:
            raise _no_crs(usable[0][0], "")
        else:
            self.ground, self._candidates = Ground(None, unit_m=schematic_unit_m or 1.0), [None]
            anchor = usable[0] if usable else None
        self._anchor = anchor[0] if anchor else None
        self._box = _box(self.ground.xy_from(_corners(anchor[0]), anchor[0].crs)) if anchor else None

    def locate(self, layer: Layer) -> Layer:
        """The layer in the working CRS, less its misplaced features."""
        fits, crs = self.find_crs(layer)
        if not fits:
            raise self.refusal(layer)
        if crs is not None and layer.crs is None:
            detail = f"It states no CRS. It was read as {crs.name}, in which it meets the other layers."
            if layer.table.name != "model":  # a model file has nowhere to state one
                layer.table.journal.find(Kind.assumed_crs, layer.table.name, layer.table.label, detail)
            layer.table.journal.assume(f"{layer.table.label}: {detail}")
        return self.move(layer, crs)

    def find_crs(self, layer: Layer) -> tuple[bool, pyproj.CRS | None]:
        """Whether the layer meets the others, and in which CRS: its own, or if it has none, that of another input."""
        if not len(_sample(layer)):
            return True, layer.crs
        for crs in [layer.crs] if layer.crs else self._candidates:
            if self.ground.accepts(crs) and self._meets(layer, crs):
                return True, crs
        return False, layer.crs

    def refusal(self, layer: Layer) -> InputError:
        other = self._anchor.table.label if self._anchor else "the other layers"
        if layer.crs is None:
            return _no_crs(layer, f", and in no other input's CRS does it meet {other}")
        theirs = self.ground.home.name if self.ground.home else "no CRS"
        cause = f"in {layer.crs.name}, it does not overlap {other} ({theirs})."
        return _wrong_crs(layer, f"{cause} The CRS of one of them is probably wrong, or x and y are swapped.")

    def move(self, layer: Layer, crs: pyproj.CRS | None) -> Layer:
        at_origin = _touches_origin(layer)
        if at_origin.any() and self._box is not None:
            at_origin &= not self._near(self.ground.xy_from(np.zeros((1, 2)), crs), _ORIGIN_IS_NEAR_M).any()
        parts = (self.ground.xy_from if layer.is_points else self.ground.geometry_from)(layer.parts, crs)
        unmoved = parts is layer.parts and layer.crs == self.ground.crs
        moved = layer if unmoved else replace(layer, parts=parts, crs=self.ground.crs)
        xy, part = moved.vertices
        unreal = among(part[~((abs(xy[:, 0]) < 1e9) & (abs(xy[:, 1]) < 1e9))], len(parts))
        kept = moved.only(~(at_origin | unreal))
        for wrong, cause in (
            (at_origin, "It has a point at 0, 0"),
            (unreal & ~at_origin, "Its coordinates are impossible"),
        ):
            kept.report(Kind.bad_coordinates, np.unique(layer.owner[wrong]), f"{cause}, so its geometry was left out.")
        return kept

    def _meets(self, layer: Layer, crs: pyproj.CRS | None) -> bool:
        if self._box is None:
            return True
        if crs is not None and crs.is_geographic and layer.crs is None and np.ptp(_sample(layer), axis=0).max() > 10:
            return False
        corners = self.ground.xy_from(_corners(layer, _SAMPLE), crs).reshape(-1, 2, 2)
        low, high = self._box + np.array([[-_NEAR_M], [_NEAR_M]])
        return bool(((corners.min(axis=1) <= high) & (corners.max(axis=1) >= low)).all(axis=1).any())

    def _near(self, xy: Floats, margin: float) -> Mask:
        box = np.zeros((2, 2)) if self._box is None else self._box
        return np.asarray(((xy >= box[0] - margin) & (xy <= box[1] + margin)).all(axis=1))


def _touches_origin(layer: Layer) -> Mask:
    xy, part = layer.vertices
    return among(part[(xy[:, 0] == 0) & (xy[:, 1] == 0)], len(layer.parts))


def _corners(layer: Layer, most: int | None = None) -> Floats:
    """Two corners of each part's box. Parts that touch 0, 0 are left out, unless there is nothing else."""
    step = len(layer.parts) // most + 1 if most else 1
    parts = layer.parts[::step]
    bounds = np.tile(parts, 2) if layer.is_points else shapely.bounds(parts).reshape(-1, 4)
    real = np.isfinite(bounds).all(axis=1) & bounds.any(axis=1)
    away = real & ~_touches_origin(layer)[::step]
    return np.asarray(bounds[away if away.any() else real].reshape(-1, 2))


def _sample(layer: Layer) -> Floats:
    return _corners(layer, _SAMPLE)


def _box(xy: Floats) -> Floats:
    xy = xy[np.isfinite(xy).all(axis=1)]
    return np.array([xy.min(axis=0), xy.max(axis=0)])


def _check_claim(layer: Layer, xy: Floats) -> None:
    crs = layer.crs
    if crs is None or crs.is_engineering:
        return
    like_degrees = (abs(xy) <= [360, 90]).all(axis=1)
    if crs.is_geographic and like_degrees.mean() < 0.5:
        cause = "is in degrees, but its coordinates are not"
    elif crs.is_projected and like_degrees.all() and np.ptp(xy, axis=0).max() < 3 and (xy != xy.round(2)).any():
        cause = "is projected, but its coordinates look like degrees"
    elif np.isfinite(reproject(xy[:: len(xy) // 100 + 1], crs, WGS84)).all(axis=1).mean() < 0.5:
        cause = "does not reach as far as its coordinates"
    else:
        return
    x, y = np.median(xy, axis=0)
    raise _wrong_crs(layer, f"its CRS, {crs.name}, {cause} ({x:.7g}, {y:.7g}). The CRS is probably wrong.")


def _wrong_crs(layer: Layer, cause: str) -> InputError:
    example = remedy("State the right one, such as {}.", Setting("crs", "EPSG:27700", layer.table.name))
    return InputError(Problem(layer.table.label, cause, example, layer.table.name))


def _no_crs(layer: Layer, also: str) -> InputError:
    examples = (Setting("crs", crs, layer.table.name) for crs in ("EPSG:27700", "metres"))
    state = remedy("State it, such as {}, or {} for a site grid.", *examples)
    return InputError(Problem(layer.table.label, f"it states no CRS{also}.", state, layer.table.name))
