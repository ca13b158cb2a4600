"""The blocks that keep a plant's AGVs from locking under openTCS control."""

from dataclasses import dataclass, replace

from lpagv.plant.floor import Block, joined
from lpagv.plant.scenario import Scenario
from lpagv.plant.variants import on_another_plan
from lpagv.simulation.replications import replicate
from lpagv.simulation.traffic.locks import Points, points_of, unguarded_stretches
from lpagv.solving.outcome import Outcome

_MOST_TRIES = 5


@dataclass(frozen=True, eq=False)
class Cure:
    locked: Outcome  # of the plant as it is
    is_too_slow: bool = False  # with the missing blocks, no fleet can carry the demand


def with_blocks(plant: Scenario, blocks: tuple[Points, ...]) -> Scenario:
    plan = plant.floor_plan
    assert plan
    added = (Block(f"New block {number}", (), points) for number, points in enumerate(blocks, 1))
    return on_another_plan(plant, replace(plan, blocks=(*plan.blocks, *added)))


def blocks_against(locked: Outcome, known: tuple[Points, ...], deadline: float) -> tuple[Points, ...]:
    """Those with which the same runs do not lock, or else none. They take in `known`, which that plant has already.

    Each stretch that is driven both ways gets one. Where the runs still lock, so do the points of each circle.
    """
    plant, locks, floor = locked.scenario, locked.runs.locks, locked.scenario.network.floor
    assert floor
    zones, blocks, tried = floor.zones, known, plant
    for _ in range(_MOST_TRIES):
        circles = [
            points_of(zones, (z for z in (*lock.nodes, *lock.zones) if z < zones.nodes)) for lock in locks
        ]
        groups = (*blocks, *(unguarded_stretches(tried.network) or circles))
        merged = joined([zones.plan.numbers[name] for name in group] for group in groups)
        blocks = tuple(points_of(zones, nodes) for nodes in merged)
        tried = with_blocks(plant, blocks)
        if not (locks := replicate(tried, locked.policy, locked.design, deadline).locks):
            return blocks
    return ()
