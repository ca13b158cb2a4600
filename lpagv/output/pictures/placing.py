"""Where the nodes of a floor plan are drawn: floor beside floor, and laid out where they have no coordinates."""

from collections import defaultdict
from typing import Any

import numpy as np

from lpagv.arrays import Floats
from lpagv.plant.floor import FloorPlan, Zones

_MOST_BY_LENGTHS = 300  # nodes of one floor. Fitting all their distances takes the square of that
_GAP = 0.3  # between floors, and of the largest one's size
_SIDEWAYS = 0.012  # of the whole, by which each half of a double lane lies to its right


def _floors(plan: FloorPlan, graph: Any) -> list[list[str]]:
    """A plan that names none has those that only lifts join."""
    import networkx

    if not plan.floors and not any(edge.is_ride for edge in plan.edges):
        return [list(plan.nodes)]
    floors, nodes_of = plan.floors, defaultdict(list)
    if not floors:
        floors = {
            node: str(i) for i, nodes in enumerate(networkx.connected_components(graph)) for node in nodes
        }
    for node in plan.nodes:
        nodes_of[floors[node]].append(node)
    return list(nodes_of.values())


def _laid_out(plan: FloorPlan, graph: Any, nodes: list[str]) -> Floats:
    """In metres, from the lower left corner."""
    import networkx

    if all(node in plan.points for node in nodes):
        points = np.array([plan.points[node] for node in nodes])
        return np.asarray(points - points.min(axis=0))
    floor = networkx.Graph()
    floor.add_nodes_from(nodes)
    floor.add_edges_from(graph.subgraph(nodes).edges(data=True))
    longest = max((metres for *_, metres in floor.edges(data="metres")), default=1.0)
    for first, *_ in list(map(sorted, networkx.connected_components(floor)))[1:]:
        floor.add_edge(nodes[0], first, metres=longest)  # or the parts would lie on top of one another
    if len(nodes) > _MOST_BY_LENGTHS:
        found = networkx.spectral_layout(floor, weight=None)
    else:
        found = networkx.kamada_kawai_layout(floor, weight="metres")
    drawn = sum(np.hypot(*(found[start] - found[end])) for start, end in floor.edges)
    points = np.array([found[node] for node in nodes]) * (floor.size("metres") / (drawn or 1))
    return np.asarray(points - points.min(axis=0))


def _of_the_plan(plan: FloorPlan) -> Floats:
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from(plan.nodes)
    lanes = [(edge.start, edge.end, max(edge.metres, 1.0)) for edge in plan.edges if not edge.is_ride]
    graph.add_weighted_edges_from(lanes, weight="metres")
    floors, points, left = _floors(plan, graph), np.zeros((len(plan.nodes), 2)), 0.0
    parts = [_laid_out(plan, graph, nodes) for nodes in floors]
    gap = _GAP * (max(part.max() for part in parts) or 1)
    for nodes, part in zip(floors, parts, strict=True):
        points[[plan.numbers[node] for node in nodes]] = part + np.array([left, 0])
        left += float(part[:, 0].max() + gap)
    return points


def node_points(zones: Zones) -> Floats:
    """[node, x or y]. Those that split a lane lie evenly along it."""
    own = _of_the_plan(zones.plan)
    points, pieces = np.resize(own, (zones.nodes, 2)), np.bincount(zones.plan_edges)
    onward = {(int(zones.plan_edges[e]), int(zones.starts[e])): int(end) for e, end in enumerate(zones.ends)}
    for number, edge in enumerate(zones.plan.edges):
        node, end = zones.plan.numbers[edge.start], zones.plan.numbers[edge.end]
        along = own[end] - own[node]
        aside = edge.is_double * _SIDEWAYS * own.max() * along[::-1] * [1, -1] / (np.hypot(*along) or 1)
        for point in np.linspace(own[node], own[end], pieces[number] + 1)[1:-1]:
            node = onward[number, node]
            points[node] = point + aside
    return points
