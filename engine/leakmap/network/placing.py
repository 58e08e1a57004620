"""All the inputs placed on one ground and in their DMAs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from leakmap import quantities as q
from leakmap.arrays import NONE, Ints
from leakmap.findings import Kind
from leakmap.inputs.dma_ids import DmaIds
from leakmap.inputs.layers import Layer
from leakmap.inputs.model.run import Model
from leakmap.inputs.records.dma_column import find_dma_column, holding_ids, named_like_a_dma
from leakmap.inputs.table import Table
from leakmap.journal import Journal
from leakmap.network.assets.connections import Connections, place_connections
from leakmap.network.assets.mains import Mains, lines_of, place_mains
from leakmap.network.assets.model_map import ModelMap
from leakmap.network.assets.points import Points, points_of
from leakmap.network.assets.service_lines import Services, place_services
from leakmap.network.dmas.from_model import stated_dmas
from leakmap.network.dmas.polygons import Polygons
from leakmap.network.dmas.rules import Districts, own_codes
from leakmap.network.geometry.align import Aligner
from leakmap.network.geometry.ground import Ground
from leakmap.network.geometry.lines import Lines
from leakmap.network.pressure.relief import Relief, relief_of
from leakmap.options.jobs import NEAREST_MAIN_M

WHOLE_NETWORK = "network"


@dataclass(frozen=True)
class PlacingOptions:
    node_dmas: Table | None = None
    balance_ids: list[str] = field(default_factory=list)
    nearest_main_m: float = NEAREST_MAIN_M.default
    street_part_m: float | None = None
    for_tracing: bool = False
    only_located: tuple[str, ...] = ()
    """Layers that are put on the ground, but in no DMA."""
    on_lines: Callable[[Lines], None] = lambda lines: None
    """Called as soon as the mains are on the ground, so that work on them can begin on the other core."""


@dataclass
class Placed:
    ground: Ground
    districts: Districts
    layers: dict[str, Layer]
    mains: Mains | None = None
    services: Services | None = None
    connections: Connections | None = None
    nodes: Points | None = None
    loggers: Points | None = None
    failure_dmas: Ints | None = None
    """What each failure's own column says, where there are no mains to snap it to."""

    @cached_property
    def relief(self) -> Relief | None:
        """Worked out on demand, so that elevations which no result needs raise no findings."""
        return relief_of(self.connections, self.districts.ids) if self.connections else None


def place_inputs(read: dict[str, Layer], running: Model | None, options: PlacingOptions, journal: Journal) -> Placed:
    """`read` is by input name. The first layer that has a CRS sets the ground."""
    nearest_main_m = options.nearest_main_m
    model = ModelMap(running, journal, every_link=options.for_tracing) if running else None
    aligner = model.aligner(read) if model else Aligner(list(read.values()))
    layers = {}
    for name in read:
        with journal.noting(name):
            layers[name] = aligner.locate(read[name])
    if len(layers) < len(read):
        raise journal.refusal()
    located, layers = layers, {name: layer for name, layer in layers.items() if name not in options.only_located}
    if drawn := lines_of(layers["mains"]) if "mains" in layers else None:
        options.on_lines(drawn[1])

    ids = DmaIds()
    polygons = Polygons(layers["dmas"], ids, options.balance_ids or ids_on_mains(layers)) if "dmas" in layers else None
    naming = ["mains", "connections", "private_pipes"]
    # Loggers and failures alone cannot divide a network, so their DMA columns count only if it is divided, or absent.
    has_network = bool(model or layers.keys() & naming)
    _look_for_dma_columns(layers, polygons is not None, [*ids.names, *options.balance_ids], has_network)
    own: dict[str, Ints] = {name: own_codes(layers[name], ids) for name in naming if name in layers}
    if model:
        own["nodes"], own["links"] = stated_dmas(model.model, model.nodes, options.node_dmas, ids, options.balance_ids)
    if "pressure_points" in layers and (len(ids) or not has_network):
        own["pressure_points"] = own_codes(layers["pressure_points"], ids)
    if (
        "failures" in layers
        and not (model or "mains" in layers)
        and (len(ids) or not has_network)
        and layers["failures"].table.has(q.DMA_ID)
    ):
        own["failures"] = own_codes(layers["failures"], ids)
    districts = Districts(ids, polygons, _only_zone(ids, options, bool(layers or model), journal))
    found = Placed(aligner.ground, districts, located, failure_dmas=own.get("failures"))

    journal.progress(45, "Measuring the mains")
    if drawn:
        dots = np.flatnonzero(layers["mains"].drawn & ~drawn[0].drawn)
        layers["mains"].report(Kind.no_geometry, dots, "The main has no length.")
        found.mains = place_mains(*drawn, own["mains"], districts, found.ground)
    if model:
        found.nodes = model.place_nodes(aligner, own["nodes"], districts)
        found.mains = found.mains or model.place_pipes(aligner, own["links"], found.nodes, districts)
        if found.mains and not drawn:
            options.on_lines(found.mains.lines)
        model.finish_nodes(found.nodes, found.mains, nearest_main_m)

    if layers.keys() & {"connections", "private_pipes"}:
        journal.progress(55, "Placing the connections")
    if layer := layers.get("private_pipes"):
        found.services = place_services(
            layer, own["private_pipes"], found.mains, districts, found.ground, options.street_part_m, nearest_main_m
        )
    if layer := layers.get("connections"):
        found.connections = place_connections(
            layer, own["connections"], found.mains, found.services, districts, nearest_main_m
        )
    if layer := layers.get("pressure_points"):
        whole = np.full(len(layer.table), districts.whole)
        found.loggers = points_of(layer, own.get("pressure_points", whole))
        found.loggers.place_by_polygon(districts)
        found.loggers.place_by_nearest_main(found.mains, nearest_main_m)
        found.loggers.report_unplaced("pressure point")
    return found


def _look_for_dma_columns(layers: dict[str, Layer], has_polygons: bool, known: list[str], has_network: bool) -> None:
    """Under a header of its own, such a column is used where there are no polygons. Beside them, it is proposed."""
    names = ("mains", "connections", "private_pipes") if has_network else ("pressure_points", "failures")
    for table in (layers[name].table for name in names if name in layers):
        if has_polygons:
            table.propose(q.DMA_ID, holding_ids(table, set(known)), "The polygons place its features.")
        elif len(set(known)) == 1:
            table.propose(q.DMA_ID, named_like_a_dma(table), "All its features count for one DMA.")
        else:
            table.propose(q.DMA_ID, find_dma_column(table, set(known)))


def ids_on_mains(layers: dict[str, Layer]) -> list[str]:
    return list(layers["mains"].table.text(q.DMA_ID).dropna().unique()) if "mains" in layers else []


def _only_zone(ids: DmaIds, options: PlacingOptions, has_map: bool, journal: Journal) -> int:
    """When nothing divides the network it is one zone, named as the balance table's only DMA if it has just one."""
    if len(ids) or (options.balance_ids and not has_map):
        return NONE
    if not options.for_tracing:
        journal.assume("No polygons or DMA column were given, so the whole network is one zone.")
    return ids.add(options.balance_ids[0] if len(options.balance_ids) == 1 else WHOLE_NETWORK)
