"""The five rules on flows and the guard against deadlock, as routines over a board.

The simulator compiles every function here, so they keep to numbers, records and loops.
"""

from math import inf

from lpagv.arrays import Floats
from lpagv.plant.network import MODEL_PLACES
from lpagv.policies.board import (
    CARRY,
    DRIVE,
    EMPTY,
    ENDLESS,
    IDLE,
    NO_ORDER,
    NONE,
    Board,
    Choice,
    Record,
    Records,
)

FLOW_RULES = ("nearest", "longest-queue", "fullest-output", "oldest", "pull")
_NEAREST, _LONGEST_QUEUE, _FULLEST_OUTPUT, _OLDEST, _PULL = range(5)


def room(place: Record) -> int:
    free: int = place.buffer - place.stock - place.inbound
    return free


def full_at(places: int) -> int:
    """The count at which a policy takes a queue or a buffer for full. An unlimited one has the model's places."""
    return MODEL_PLACES if places == ENDLESS else places


def would_lock(clock: Record, places: Records, flows: Records, origin: int, destination: int) -> bool:
    """Whether one more part for `destination` leaves it full, with all that its finished parts lead to."""
    place = places[destination]
    if room(place) != 1 or place.output_buffer == 0 or place.finished < place.output_buffer:
        return False
    clock.stamp += 1
    place.mark, place.next_marked, pending = clock.stamp, NONE, destination
    while pending != NONE:
        f, pending = places[pending].first_flow, places[pending].next_marked
        while f != NONE:
            there = flows[f].destination
            place = places[there]
            if flows[f].waiting and place.mark != clock.stamp:
                has_space = place.output_buffer == 0 or place.finished < place.output_buffer
                if there == origin or room(place) or has_space:  # the part frees a place at its origin
                    return False
                place.mark, place.next_marked, pending = clock.stamp, pending, there
            f = flows[f].next_flow
    return True


def survey(clock: Record, places: Records, agvs: Records) -> int:
    """Note per place the empty AGVs that are coming and the fullest idle one, and link the places that have one.

    Returns the first place where an AGV stands that must drive to the charger, if any.
    """
    stranded, clock.first_idle, clock.driving = NONE, NONE, 0
    for i in range(len(places)):
        places[i].coming, places[i].idle, places[i].level = 0, 0, NONE
    for a in range(len(agvs)):
        agv = agvs[a]
        place = places[agv.destination]
        clock.driving += agv.task != IDLE
        if clock.levels and not agv.level:
            if (
                agv.task == IDLE
                and agv.origin != clock.charger
                and (stranded == NONE or agv.origin < stranded)
            ):
                stranded = agv.origin
        elif agv.task == IDLE:
            place.idle, place.level = place.idle + 1, max(place.level, agv.level)
        elif agv.task == EMPTY:
            place.coming += 1
    for i in range(len(places) - 1, -1, -1):
        if places[i].level != NONE:
            places[i].next_idle, clock.first_idle = clock.first_idle, i
    return stranded


def _priority(clock: Record, places: Records, flow: Record, rule: int) -> tuple[float, float]:
    """The rule's liking for a flow's first unclaimed load, and then that load's wait.

    A controller knows only the oldest wait, so the other loads count as having come evenly since.
    """
    origin, there = places[flow.origin], places[flow.destination]
    wait = -1.0 if flow.unlimited else (clock.now - flow.oldest) * (1 - flow.claimed / flow.waiting)
    if rule == _PULL:
        return -(there.stock + there.inbound) / full_at(there.buffer) if there.machines else 0.0, wait
    if rule != _LONGEST_QUEUE and rule != _FULLEST_OUTPUT:
        return 0.0, wait
    if flow.unlimited:
        return -float(ENDLESS), wait
    if rule == _LONGEST_QUEUE:
        return float(origin.finished), wait
    if flow.queue:
        return float(flow.waiting - full_at(flow.queue)), wait
    return float(origin.finished - full_at(origin.output_buffer)), wait


def _first_load(
    clock: Record, places: Records, flows: Records, at: int, claims: int, rule: int, guarded: bool
) -> int:
    """The flow whose load the rule takes at a place, once `claims` other AGVs have had their pick."""
    f, best = places[at].first_flow, NONE
    while f != NONE:
        flows[f].claimed, f = 0, flows[f].next_flow
    for turn in range(claims + 1):
        f, best, most = places[at].first_flow, NONE, (-inf, -inf)
        while f != NONE:
            flow = flows[f]
            if (flow.unlimited or flow.waiting > flow.claimed) and room(
                places[flow.destination]
            ) > flow.claimed:
                own = _priority(clock, places, flow, rule)
                if own > most and not (guarded and would_lock(clock, places, flows, at, flow.destination)):
                    best, most = f, own
            f = flow.next_flow
        if best == NONE:
            break
        flows[best].claimed += turn < claims
    return best


def _nearest_idle(clock: Record, places: Records, drives: Floats, goal: int) -> int:
    at = nearest = int(clock.first_idle)
    while at != NONE:
        if drives[at, goal] < drives[nearest, goal]:
            nearest = at
        at = places[at].next_idle
    return nearest


def by_rule(board: Board, drives: Floats, rule: int, guarded: bool) -> Choice:
    clock, places, flows = board.clock[0], board.places, board.flows
    stranded = survey(clock, places, board.agvs)
    if stranded != NONE:
        return DRIVE, stranded, clock.charger, 0
    choice, most = NO_ORDER, (-inf, -inf, -inf, -inf)
    if clock.first_idle == NONE:
        return choice
    for goal in range(len(places)):
        place = places[goal]
        here = place.level != NONE
        claims = 0 if here else place.coming
        if place.first_flow == NONE or (place.finished <= claims and not place.supplies):
            continue
        f = _first_load(clock, places, flows, goal, claims, rule, guarded)
        if f == NONE:
            continue
        at = goal if here else _nearest_idle(clock, places, drives, goal)
        liking, wait = _priority(clock, places, flows[f], rule)
        own = (1.0 if here else 0.0, -drives[at, goal] if rule == _NEAREST else liking, wait, -float(f))
        if own > most and drives[at, goal] < inf:
            level = places[at].level
            choice, most = (CARRY, at, flows[f].destination, level) if here else (DRIVE, at, goal, level), own
    return choice
