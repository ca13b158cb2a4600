"""How a rule chooses on a plant with flows.

An idle AGV takes a load where it stands. Otherwise the rule picks a load that has room and that no AGV is coming for,
and the nearest idle AGV drives to it. The rules differ only in `_liking`. The exception is `nearest`, in `_rank`:
it asks where the AGV is, and likes all loads at one place alike. Under `fifo` the AGV *books* the oldest load and a
place at its destination, and takes no other on the way or on the spot. So it does under `first-idle`, which
sends the idle AGV with the lowest number.
An AGV that holds several loads then fills up, as `filling` says. All this is among the most urgent loads.
"""

from math import inf
from typing import NamedTuple

from lpagv.arrays import Floats
from lpagv.policies.routines.board import (
    CARRY,
    DRIVE,
    ENDLESS,
    IDLE,
    NO_ORDER,
    Board,
    Choice,
    SeenAgv,
    SeenFlow,
)
from lpagv.policies.routines.surveying import (
    any_unbooked_load,
    clear_claims,
    full_at,
    has_room_after_claims,
    has_unbooked_load,
    has_unclaimed_load,
    has_unpromised_room,
    nearest_idle,
    survey_agvs,
    would_lock,
)
from lpagv.records import NONE

# Compiled code knows a rule by its number. `policies/rules` gives each its name.
NEAREST, LONGEST_QUEUE, FULLEST_OUTPUT, OLDEST, PULL, FIFO, ROUND, FIRST_IDLE = range(8)
BOOKING = (FIFO, FIRST_IDLE)

_LAST = -float(ENDLESS)  # the liking for a supply, which counts as the shortest queue
_SUPPLY_WAIT = -1.0  # its load counts as the youngest
_NO_LOAD = (1, inf, NONE)  # the turn of every load comes before this


class RuleTerms(NamedTuple):
    """A rule, and all that it knows beside the board."""

    number: int
    guarded: bool  # it leaves a load that would lock the plant
    drives: Floats  # [from, to]: the mean times of empty trips


def first_unbooked(board: Board, at: int, guarded: bool) -> tuple[int, float, int]:
    """At one place: the turn of the first such load with room, and its flow. A supply's counts as the youngest."""
    first = _NO_LOAD
    f = board.places[at].first_with_loads
    while f != NONE:
        flow = board.flows[f]
        if has_unbooked_load(flow) and has_unpromised_room(board.places[flow.destination]):
            turn = (-flow.urgency, inf if flow.is_supply else flow.unbooked_ready, f)
            if turn < first and not (guarded and would_lock(board, at, flow.destination)):
                first = turn
        f = flow.next_with_loads
    return first


def takes_orders(agv: SeenAgv, levels: int) -> bool:
    """Whether it is idle, and has the charge for one. `levels` are those of the battery, or 0."""
    return agv.task == IDLE and (agv.level > 0 or not levels)


def _first_ready(board: Board) -> int:
    """The lowest number of an idle AGV that takes orders. There must be one."""
    a = 0
    while not takes_orders(board.agvs[a], board.status[0].levels):
        a += 1
    return a


def first_come(board: Board, rule: RuleTerms) -> Choice:
    """The next order, after `survey_agvs` has found an AGV ready. The order of the flows breaks a tie."""
    first = _NO_LOAD
    for goal in range(len(board.places)):
        here = first_unbooked(board, goal, rule.guarded)
        if here < first:
            first = here
    f = first[2]
    if f == NONE:
        return NO_ORDER
    flow = board.flows[f]
    if rule.number == FIRST_IDLE:
        agv = board.agvs[_first_ready(board)]
        at, level = agv.origin, agv.level
    else:
        at = nearest_idle(board, rule.drives, flow.origin)
        level = board.places[at].level
    if at == flow.origin:
        return Choice(CARRY, at, flow.destination, level, NONE)
    return Choice(DRIVE, at, flow.origin, level, f)


def note_booking(board: Board, f: int) -> None:
    """On a board made from counts. Those have only each flow's oldest wait, so its other loads came evenly since."""
    flow = board.flows[f]
    flow.booked += 1
    board.places[flow.destination].promised += 1
    if not flow.is_supply:
        board.places[flow.origin].booked += 1
        flow.unbooked_ready += (board.status[0].now - flow.oldest_ready) / flow.waiting


def book_for_coming_agvs(board: Board) -> None:
    """On a board made from counts, after `survey_agvs`: each empty AGV has booked the oldest load at its goal."""
    for at, place in enumerate(board.places):
        for _ in range(place.coming):
            if (f := first_unbooked(board, at, False)[2]) == NONE:
                break
            note_booking(board, f)


def _liking(board: Board, flow: SeenFlow, rule: RuleTerms) -> float:
    """How much the rule wants a load of this flow. Between equals, the longer wait decides."""
    origin, destination = board.places[flow.origin], board.places[flow.destination]
    if rule.number == LONGEST_QUEUE:
        if flow.is_supply:
            return _LAST
        return float(origin.waiting)
    if rule.number == FULLEST_OUTPUT:
        if flow.is_supply:
            return _LAST
        if flow.queue:
            return float(flow.waiting - full_at(flow.queue))
        return float(origin.waiting - full_at(origin.output_buffer))
    if rule.number == PULL:
        if not destination.machines:
            return 0.0
        return -(destination.stock + destination.inbound) / full_at(destination.buffer)
    if rule.number in (OLDEST, NEAREST):
        return 0.0
    raise ValueError("This rule has no branch in `_liking`.")


def _wait(board: Board, flow: SeenFlow) -> float:
    """How long the flow's first unclaimed load has waited.

    A controller knows only the oldest wait, so the other loads count as having come evenly since.
    """
    if flow.is_supply:
        return _SUPPLY_WAIT
    return (board.status[0].now - flow.oldest_ready) * (1 - flow.claimed / flow.waiting)


def _best_flow(board: Board, at: int, rule: RuleTerms) -> int:
    """The flow whose unclaimed load the rule takes first at a place, or NONE."""
    best, highest = NONE, (NONE, -inf, -inf)
    f = board.places[at].first_with_loads
    while f != NONE:
        flow = board.flows[f]
        if has_unclaimed_load(flow) and has_room_after_claims(board, flow):
            rank = flow.urgency, _liking(board, flow, rule), _wait(board, flow)
            if rank > highest and not (rule.guarded and would_lock(board, at, flow.destination)):
                best, highest = f, rank
        f = flow.next_with_loads
    return best


def _flow_left_over(board: Board, at: int, earlier_loads: int, rule: RuleTerms) -> int:
    """The flow whose load an AGV would get at a place, if other AGVs took that many first. It may be NONE."""
    clear_claims(board, at)
    while True:
        f = _best_flow(board, at, rule)
        if f == NONE or earlier_loads == 0:
            return f
        board.flows[f].claimed += 1
        earlier_loads -= 1


def _rank(board: Board, f: int, drive: float, rule: RuleTerms) -> tuple[int, float, float, float, float]:
    """By urgency, whether it is on the spot, the rule, the wait, and last the order of the flows."""
    flow = board.flows[f]
    on_the_spot = board.places[flow.origin].idle > 0
    liking = -drive if rule.number == NEAREST else _liking(board, flow, rule)
    return flow.urgency, 1.0 if on_the_spot else 0.0, liking, _wait(board, flow), -float(f)


def by_rule(board: Board, rule: RuleTerms) -> Choice:
    """The rule's next order."""
    status, places = board.status[0], board.places
    if not (status.levels or any_unbooked_load(board)):  # which is common, and quick to tell
        return NO_ORDER
    stranded = survey_agvs(board)
    if stranded != NONE:
        return Choice(DRIVE, stranded, status.charger, 0, NONE)
    if status.first_idle == NONE:
        return NO_ORDER
    if rule.number in BOOKING:
        return first_come(board, rule)

    choice, highest = NO_ORDER, (NONE, -inf, -inf, -inf, -inf)
    for goal in range(len(places)):
        place = places[goal]
        earlier_loads = 0 if place.idle else place.coming * status.capacity
        if place.waiting - place.booked <= earlier_loads and not place.has_supply:
            continue
        f = _flow_left_over(board, goal, earlier_loads, rule)
        if f == NONE:
            continue
        if place.idle:
            order = Choice(CARRY, goal, board.flows[f].destination, place.level, NONE)
        else:
            at = nearest_idle(board, rule.drives, goal)
            order = Choice(DRIVE, at, goal, places[at].level, NONE)
        drive = rule.drives[order.origin, goal]
        rank = _rank(board, f, drive, rule)
        if rank > highest and drive < inf:
            choice, highest = order, rank
    return choice
