"""The drives whose times the duals price, and what each consists of."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpagv.arrays import Floats
from lpagv.model.shape import Clock, PlantShape
from lpagv.plant.floor import PlanEdge
from lpagv.plant.motion import Moves
from lpagv.plant.network import EITHER, EMPTY, Network, ResolvedFloor
from lpagv.plant.scenario import Scenario
from lpagv.solving.flows.routes import move_figure


class Drive(NamedTuple):
    """One of the figures that have a slope."""

    figure: Clock
    ends: tuple[int, int]  # its places, or with traffic its mode and its move
    is_loaded: bool
    time: float  # of the driving alone
    unit: float  # the rise in its time that the slope is for
    parts: Floats | None  # as in `motion`. None where it is a length at one speed


def _trip(network: Network, figure: Clock, ends: tuple[int, int], is_loaded: bool, unit: float) -> Drive:
    time = (network.loaded_drives if is_loaded else network.empty_times)[ends]
    parts = network.trip_parts.parts[is_loaded][ends] if network.trip_parts else None
    return Drive(figure, ends, is_loaded, time, unit, parts)


def _single_drives(scenario: Scenario) -> Iterator[Drive]:
    """Their slopes are relative, and a loaded trip has its handling in it."""
    network, shape = scenario.network, PlantShape.of(scenario)
    for f, flow in enumerate(network.flows):
        trip = _trip(network, Clock("loaded", f), (flow.origin, flow.destination), True, flow.loaded_time)
        yield trip._replace(time=flow.trip.mean)
    for ends in ((at, goal) for at in shape.visited for goal in shape.goals if at != goal):
        yield _trip(network, Clock("empty", *ends), ends, False, network.empty_times[ends])


def _drives_of_tours(network: Network) -> Iterator[Drive]:
    pairs: Iterable[tuple[int, int]] = itertools.permutations(range(len(network.places)), 2)
    if network.round:
        pairs = dict.fromkeys(network.round.legs)
    for ends in pairs:
        if network.loaded_drives[ends] < inf:
            yield _trip(network, Clock("loaded_drive", *ends), ends, True, 1.0)
            yield _trip(network, Clock("empty_drive", *ends), ends, False, 1.0)


def _moves(floor: ResolvedFloor) -> Iterator[Drive]:
    for mode, moves in enumerate(floor.moves):
        for m in np.flatnonzero(np.isfinite(moves.times)).tolist():
            is_loaded = bool(floor.is_faster_loaded[moves.edges[m]]) if mode == EITHER else mode != EMPTY
            yield Drive(move_figure(mode, m), (mode, m), is_loaded, moves.times[m], 1.0, moves.parts[m])


def drives_of(scenario: Scenario) -> list[Drive]:
    if scenario.network.floor:
        return list(_moves(scenario.network.floor))
    if scenario.network.has_tours:
        return list(_drives_of_tours(scenario.network))
    return list(_single_drives(scenario))


def _waits_of(moves: Moves) -> sparse.csr_array:
    """[move, edge of the plan]: 1 where the move begins with that edge's wait."""
    lanes = moves.lanes
    has_wait = np.array([edge.has_wait for edge in lanes.plan.edges])[lanes.plan_edges] & lanes.is_first
    waiting = np.flatnonzero(has_wait[moves.edges])
    cells = waiting, lanes.plan_edges[moves.edges[waiting]]
    return sparse.csr_array((np.ones(len(waiting)), cells), shape=(len(moves.edges), len(lanes.plan.edges)))


def passages_of(scenario: Scenario, drives: list[Drive]) -> dict[PlanEdge, dict[Clock, float]]:
    """Per edge that has a wait: what the slopes count for a unit more of that."""
    network, plan = scenario.network, scenario.floor_plan
    if not (plan and network.trip_parts and any(edge.has_wait for edge in plan.edges)):
        return {}
    graphs = network.floor.moves if network.floor else [ways.moves for ways in network.trip_parts.ways]
    waits, rows = list(map(_waits_of, graphs)), dict[tuple[bool, int], sparse.csr_array]()
    found: dict[PlanEdge, dict[Clock, float]] = defaultdict(dict)
    for drive in drives:
        (first, row), is_loaded = drive.ends, drive.is_loaded
        if not network.floor and (is_loaded, first) not in rows:
            rows[is_loaded, first] = network.trip_parts.ways[is_loaded].routes(first) @ waits[is_loaded]
        counts = waits[first] if network.floor else rows[is_loaded, first]
        for cell in range(counts.indptr[row], counts.indptr[row + 1]):
            found[plan.edges[counts.indices[cell]]][drive.figure] = (
                counts.data[cell] / drive.unit / scenario.pace
            )
    return found
