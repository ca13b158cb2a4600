"""Deadlocks under openTCS control: the stretches that invite one, and the AGVs that a run has left in one."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lpagv.plant.floor import Zones, joined
from lpagv.plant.network import Network
from lpagv.simulation.traffic.goals import Goals
from lpagv.simulation.traffic.holding import held_step, leads_into
from lpagv.simulation.traffic.records import QUEUES, Floor

Points = tuple[str, ...]


class Lock(NamedTuple):
    """AGVs that wait in a circle, each for the next."""

    time: float  # since when
    run: int
    agvs: tuple[int, ...]
    nodes: tuple[int, ...]  # on which they stand
    zones: tuple[int, ...]  # for which they wait

    @property
    def is_head_on(self) -> bool:
        """Whether two AGVs face each other, and each wants the other's node."""
        return len(self.agvs) == 2 and set(self.nodes) == set(self.zones)


def _holders(floor: Floor, z: int) -> list[int]:
    if not floor.zones[z].is_shared:
        return [floor.zones[z].owner]
    return [
        a
        for a, driver in enumerate(floor.drivers)
        for step in (held_step(floor, a, n) for n in range(driver.first_held, driver.end_held))
        if leads_into(floor, step.node, step.edge, z)
    ]


def lock_of(floor: Floor | None, run: int, long_ago: float) -> Lock | None:
    """The earliest that the run is in, if any. The run must be between two moments.

    An order turns an AGV that is on its way to park. So that one counts only if it has stood since `long_ago`.
    """
    if floor is None or not floor.control[0].is_opentcs:
        return None
    waiting = {
        a
        for a, driver in enumerate(floor.drivers)
        if driver.stage == QUEUES and (not driver.is_parking or driver.queueing_since < long_ago)
    }
    ahead = {a: set(_holders(floor, floor.drivers[a].waits_for)) for a in waiting}
    while free := {a for a in waiting if not ahead[a] & waiting}:
        waiting -= free
    locks = []
    for a in sorted(waiting):
        chain = [a]
        while (following := min(ahead[chain[-1]] & waiting)) not in chain:
            chain.append(following)
        if following == a:
            drivers = [floor.drivers[b] for b in chain]
            nodes, zones = tuple(d.node for d in drivers), tuple(d.waits_for for d in drivers)
            locks.append(Lock(max(d.queueing_since for d in drivers), run, tuple(chain), nodes, zones))
    return min(locks, default=None)


def points_of(zones: Zones, nodes: Iterable[int]) -> Points:
    """As the plan has them, and in its order. A node that splits a lane stands for the two ends of that."""
    plan, points = zones.plan, set()
    for node in nodes:
        if node < len(plan.nodes):
            points.add(plan.nodes[node])
        else:
            lane = zones.plan_edge(int(np.searchsorted(zones.starts, node)))
            points |= {lane.start, lane.end}
    return tuple(point for point in plan.nodes if point in points)


def _is_guarded(zones: Zones, stretch: set[int], used: set[int], docks: set[int]) -> bool:
    """Whether AGVs claim one block on every way into its nodes. One for a direction is no help where they turn."""
    edges = {e for e in used if zones.ends[e] in stretch}
    in_blocks: dict[int, set[int]] = {}
    for passage in zones.passages:
        if passage.edge in edges and (passage.zone < zones.exclusive or not stretch & docks):
            in_blocks.setdefault(passage.zone, set()).add(passage.edge)
    return edges in in_blocks.values()


def unguarded_stretches(network: Network) -> list[Points]:
    """The points of each stretch that routes use both ways, and that no block guards."""
    if not ((floor := network.floor) and floor.is_opentcs):
        return []
    zones, used = floor.zones, Goals.of(network, floor).used_edges
    aisles = {(int(zones.starts[e]), int(zones.ends[e])) for e in used}
    # No AGV heads for a parking point that another one holds, and one that parked in a block would close it.
    ways_out = Counter(start for start, _ in aisles)
    ends = {node for node in floor.parking if ways_out[node] == 1} - set(floor.all_docks)
    stretches = joined(
        (start, end) for start, end in aisles if (end, start) in aisles and not {start, end} & ends
    )
    return [
        points_of(zones, stretch)
        for stretch in stretches
        if not _is_guarded(zones, stretch, used, set(floor.all_docks))
    ]
