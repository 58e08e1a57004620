"""A model on the map. Its coordinates may be in the layers' CRS, in another, or in none at all."""

from dataclasses import replace

import numpy as np
import pyproj
import shapely

from leakmap.arrays import NONE, Ints
from leakmap.errors import InputError, Problem, remedy
from leakmap.findings import Kind
from leakmap.inputs.layers import Layer
from leakmap.inputs.model.features import node_layer, pipe_layer
from leakmap.inputs.model.run import Model
from leakmap.journal import Journal
from leakmap.network.assets.mains import Mains, lines_of, place_mains
from leakmap.network.assets.model_lengths import map_unit_m
from leakmap.network.assets.points import Points, points_of
from leakmap.network.dmas.polygons import ON_EDGE_M
from leakmap.network.dmas.rules import Districts, Rule
from leakmap.network.geometry.align import Aligner
from leakmap.options.wording import Setting


class ModelMap:
    def __init__(self, model: Model, journal: Journal, every_link: bool) -> None:
        """With `every_link`, pumps and valves are among the mains, with no length."""
        self.model, self.journal, self._every_link = model, journal, every_link
        self.nodes = node_layer(model, journal)
        self._crs: pyproj.CRS | None = None

    def aligner(self, layers: dict[str, Layer]) -> Aligner:
        """With no CRS anywhere and no lines to measure, the model's stated lengths give the scale of its drawing."""
        if "mains" in layers:
            return Aligner([*layers.values(), self.nodes])
        pipes = pipe_layer(self.model, self.nodes, self.nodes.crs, self.journal, self.model.structure.is_pipe)
        stated_m = pipes.table.frame["model_length_m"].to_numpy()[pipes.owner]
        unit_m = map_unit_m(stated_m, shapely.length(pipes.parts))
        aligner = Aligner([pipes, self.nodes, *layers.values()], unit_m)
        if aligner.ground.home is None and layers:
            self.journal.assume(f"No input has a CRS. By the model's pipe lengths, one map unit is {unit_m:.4g} m.")
        return aligner

    def place_nodes(self, aligner: Aligner, own: Ints, districts: Districts) -> Points:
        """A model that cannot be put on the map will do if its nodes get their DMAs some other way."""
        fits, self._crs = aligner.find_crs(self.nodes)
        fits = fits and len(self.nodes.parts) > 0
        if not fits and districts.whole == NONE and (own == NONE).all():
            drawn = self.nodes.drawn.any()
            problem = (
                aligner.refusal(self.nodes).problems[0]
                if drawn
                else Problem(self.model.label, "it has no coordinates.")
            )
            other_way = remedy("Or give its nodes their DMAs with tags or with {}.", Setting("node_dmas"))
            raise InputError(replace(problem, remedy=problem.remedy.then(other_way), input="model"))
        if fits or self.nodes.crs:
            layer = aligner.locate(self.nodes)
        else:
            layer = self.nodes.only(np.zeros(len(self.nodes.parts), bool))
            if self.nodes.drawn.any():
                detail = "Its coordinates fit no other input's CRS, so its nodes are not on the map."
                self.journal.find(Kind.model_not_placed, "model", self.model.label, detail)
        nodes = points_of(layer, own)
        nodes.place_by_polygon(districts, ON_EDGE_M)
        nodes.placement.apply(Rule.ONE_ZONE, districts.whole)
        return nodes

    def place_pipes(self, aligner: Aligner, own: Ints, nodes: Points, districts: Districts) -> Mains | None:
        structure = self.model.structure
        links = structure.is_pipe | self._every_link
        if not links.any():
            return None
        self.journal.assume(f"The pipes of {self.model.label} are the mains, with the lengths that it states.")
        layer = pipe_layer(self.model, nodes.layer, self._crs, self.journal, links)
        layer = replace(layer, parts=aligner.ground.geometry_from(layer.parts, self._crs))
        if self._every_link:  # a valve is often drawn as a point, and must still be there to cut
            dots = shapely.length(layer.parts) == 0
            layer.parts[dots] = shapely.linestrings(
                shapely.bounds(layer.parts[dots]).reshape(-1, 2, 2) + np.array([[0, 0], [0.01, 0]])
            )
        start, end = nodes.code[np.argsort(nodes.row)][structure.ends[links]].T
        lengths = (structure.length_m * structure.is_pipe)[links]
        return place_mains(
            *lines_of(layer), own[links], districts, aligner.ground, lengths, np.where(end == NONE, start, end)
        )

    def finish_nodes(self, nodes: Points, mains: Mains | None, nearest_main_m: float) -> None:
        nodes.place_by_nearest_main(mains, nearest_main_m)
        junction = self.model.structure.is_junction[nodes.row]
        nodes.report_unplaced("junction", junction)
        self.journal.total("model", "junctions", junction.sum(), nodes.placement.outcomes(junction))
