"""The dispatcher of an openTCS kernel: the rules `fifo`, `first-idle` and `nearest`, by where the AGVs really are.

It serves wherever idle AGVs need not be at a place. An order stays with its AGV. Where orders outnumber the free AGVs,
an AGV chooses its order. Otherwise the oldest order chooses its AGV.
"""

from math import inf

from lpagv.policies.routines.choosing import FIRST_IDLE, NEAREST, RuleTerms, first_unbooked, takes_orders
from lpagv.policies.routines.surveying import any_unbooked_load, room
from lpagv.records import NONE
from lpagv.simulation.state.records import Plant, board_of
from lpagv.simulation.traffic.records import FETCH, MOVES, STANDS, Floor


def _distance(floor: Floor, a: int, place: int) -> float:
    """From the last node that the AGV has reached."""
    driver = floor.drivers[a]
    node = floor.edges[driver.edge].start if driver.stage == MOVES and driver.edge != NONE else driver.node
    return float(floor.costs[floor.goals[place, FETCH], node])


def _has_more_orders_than(plant: Plant, agvs: int) -> bool:
    """Of those that have room at their destinations."""
    orders = 0
    for i in range(len(plant.places)):
        f = plant.places[i].first_with_loads
        while f != NONE and orders <= agvs:
            flow = plant.flows[f]
            there = plant.places[flow.destination]
            orders += min(
                agvs + 1 if flow.is_supply else flow.waiting - flow.booked, room(there) - there.promised
            )
            f = flow.next_with_loads
    return orders > agvs


def _best_order(plant: Plant, floor: Floor, guarded: bool, near: int) -> int:
    """The flow of the oldest among the most urgent. With an AGV in `near`, that of the nearest."""
    board, best = board_of(plant), (1, inf, inf, NONE)
    for place in range(len(plant.places)):
        lateness, ready, f = first_unbooked(board, place, guarded)
        if f != NONE:
            turn = (lateness, 0.0 if near == NONE else _distance(floor, near, place), ready, f)
            if turn < best:
                best = turn
    return best[3]


def _best_agv(plant: Plant, floor: Floor, near: int) -> int:
    """Standing AGVs come first, and then the lowest number. With a place in `near`, the nearest comes before all."""
    best = (inf, 2, NONE)
    for a in range(len(plant.agvs)):
        if takes_orders(plant.agvs[a], plant.status[0].levels):
            is_under_way = int(floor.drivers[a].stage != STANDS)
            turn = (0.0 if near == NONE else _distance(floor, a, near), is_under_way, a)
            if turn < best:
                best = turn
    return best[2]


def next_match(plant: Plant, floor: Floor, rule: RuleTerms) -> tuple[int, int]:
    """An AGV, and the flow whose load it is to fetch. That is NONE where there is nothing to do."""
    a = _best_agv(plant, floor, NONE) if any_unbooked_load(board_of(plant)) else NONE
    if a == NONE:
        return NONE, NONE
    free = 0
    for b in range(len(plant.agvs)):
        free += takes_orders(plant.agvs[b], plant.status[0].levels)
    if _has_more_orders_than(plant, free):
        return a, _best_order(plant, floor, rule.guarded, a if rule.number == NEAREST else NONE)
    f = _best_order(plant, floor, rule.guarded, NONE)
    if f == NONE or rule.number == FIRST_IDLE:
        return a, f
    return _best_agv(plant, floor, plant.flows[f].origin), f
