"""The parts that a network falls into when it is cut at its meters and closed valves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from leakmap.arrays import NONE, Floats, Ints, Mask, first_by
from leakmap.network.geometry.graph import Graph, group_linked

_AT_NODE_M = 0.05
_SLIVER_M = 1.0
"""An edge this short that starts and ends at one node is what is left of a closed gap."""


@dataclass(frozen=True)
class Parts:
    graph: Graph
    part: Ints
    """By edge."""
    is_cut: Mask
    """By node."""

    def arms(self, nodes: Ints) -> pd.DataFrame:
        """A row for each edge at each of the nodes: `point` (its index among them) and `part`."""
        real = ~_slivers(self.graph)
        ends = pd.DataFrame(
            {
                "node": np.append(self.graph.from_node[real], self.graph.to_node[real]),
                "part": np.tile(self.part[real], 2),
            }
        )
        return pd.DataFrame({"point": np.arange(len(nodes)), "node": nodes}).merge(ends)[["point", "part"]]


def _slivers(graph: Graph) -> Mask:
    return np.asarray((graph.from_node == graph.to_node) & (graph.end - graph.begin < _SLIVER_M))


def with_nodes_at(graph: Graph, positions: Floats) -> tuple[Graph, Ints]:
    """The graph with a node at each position, and those nodes. One that is nearly at a node is at it."""
    edge = graph.edge_at(positions)
    inward = np.minimum(positions - graph.begin[edge], graph.end[edge] - positions)
    graph = graph.split_at(
        positions[(inward > np.minimum(_AT_NODE_M, (graph.end - graph.begin)[edge] / 4)) & ~_slivers(graph)[edge]]
    )
    edge = graph.edge_at(positions)
    nearer_start = positions - graph.begin[edge] <= graph.end[edge] - positions
    return graph, np.where(nearer_start, graph.from_node[edge], graph.to_node[edge])


def link_edges(graph: Graph, is_cut: Mask, label: Ints | None = None) -> Ints:
    """By edge: a number shared by those that meet at nodes that are not cut, and have the same label."""
    count = len(graph.begin)
    edge, node = np.tile(np.arange(count), 2), np.append(graph.from_node, graph.to_node)
    joint = node if label is None else node * (label.max() + 2) + label[edge] + 1
    passing = ~is_cut[node]
    joints, joint = np.unique(joint[passing], return_inverse=True)
    return group_linked(count + len(joints), edge[passing], count + joint)[:count]


def cut(graph: Graph, nodes: Ints) -> Parts:
    is_cut = np.bincount(nodes, minlength=graph.nodes) > 0
    part, slivers = link_edges(graph, is_cut), _slivers(graph)
    # A sliver at a cut goes with an edge beside it, or it would be a DMA of its own.
    beside = np.full(graph.nodes, NONE)
    beside[graph.from_node[~slivers]], beside[graph.to_node[~slivers]] = part[~slivers], part[~slivers]
    adopted = slivers & (beside[graph.from_node] != NONE)
    part[adopted] = beside[graph.from_node[adopted]]
    return Parts(graph, np.unique(part, return_inverse=True)[1], is_cut)


def steps_from_sources(parts: int, meter_arms: pd.DataFrame, meters: int, sourced: Ints) -> Floats:
    """By part: the meters that water must pass to reach it; infinite if it cannot."""
    if not len(sourced):
        return np.full(parts, np.inf)
    links = coo_array(
        (np.ones(len(meter_arms)), (meter_arms["part"], parts + meter_arms["point"])), (parts + meters,) * 2
    )
    return np.asarray(
        dijkstra(links.tocsr(), directed=False, indices=np.unique(sourced), unweighted=True, min_only=True)[:parts] / 2
    )


def crossings(parts: Parts, polygon: Ints, length_m: Floats) -> pd.DataFrame:
    """Each node at which water passes freely from one polygon to another, or to none.

    Columns: `position`, the codes `one` and `other`, and `beyond_m`: the length of the smaller side if it leads nowhere
    else, and infinity if it does.
    """
    graph = parts.graph
    side = link_edges(graph, parts.is_cut, polygon)
    ends = pd.DataFrame(
        {
            "node": np.append(graph.from_node, graph.to_node),
            "position": np.append(graph.begin, graph.end),
            "polygon": np.tile(polygon, 2),
            "side": np.tile(side, 2),
        }
    )
    ends = ends[~parts.is_cut[ends["node"]]].drop_duplicates(["node", "polygon"])
    ends = ends[ends.duplicated("node", keep=False)]
    pairs = ends.merge(ends, on="node", suffixes=("", "_other")).query("polygon != polygon_other")
    dead_end = pairs.groupby("side")["side_other"].transform("nunique") == 1
    pairs = pairs.assign(beyond_m=np.where(dead_end, np.bincount(side, length_m)[pairs["side"]], np.inf))
    pairs = pairs.iloc[first_by(pairs["node"].to_numpy(), pairs["beyond_m"].to_numpy(), pairs["polygon"].to_numpy())]
    return pairs.rename(columns={"polygon": "one", "polygon_other": "other"})[["position", "one", "other", "beyond_m"]]
