"""Which loads an AGV takes under a rule or on a round, where it holds several, and where it goes next."""

from math import inf

from lpagv.arrays import Floats
from lpagv.policies.routines.board import DROP_OFF, Board, SeenFlow
from lpagv.policies.routines.surveying import has_unbooked_load, has_unpromised_room, survey_agvs, would_lock
from lpagv.records import NONE


def _turn(board: Board, flow: SeenFlow) -> tuple[int, float, int]:
    """The least goes first. Supplies come last in their priority, and of those the one that has least coming."""
    if not flow.is_supply:
        return -flow.urgency, flow.unbooked_ready, 0
    destination = board.places[flow.destination]
    return -flow.urgency, inf, destination.stock + destination.inbound + destination.promised


def _may_go(board: Board, flow: SeenFlow) -> bool:
    return has_unbooked_load(flow) and has_unpromised_room(board.places[flow.destination])


def _urgency_elsewhere(board: Board, at: int) -> int:
    """Of the most urgent load that could go from another place, to which no AGV is coming."""
    survey_agvs(board)
    urgency = 0
    for i in range(len(board.places)):
        f = NONE if i == at or board.places[i].coming else board.places[i].first_with_loads
        while f != NONE:
            if _may_go(board, board.flows[f]):
                urgency = max(urgency, board.flows[f].urgency)
            f = board.flows[f].next_with_loads
    return urgency


def next_to_take(board: Board, at: int, visit: int, guarded: bool) -> int:
    """The flow of the most urgent, and then the oldest, load at a place that has room and no AGV yet, or NONE.

    `visit` is the position on the round, and NONE without one. With `guarded`, no load is taken that locks the plant.
    """
    best, first = NONE, (0, inf, 0)
    # An AGV that took on less urgent loads at every stop would never be free for the urgent ones.
    least = _urgency_elsewhere(board, at) if board.status[0].has_priorities and visit == NONE else 0
    f = board.places[at].first_with_loads
    while f != NONE:
        flow = board.flows[f]
        if flow.boards == visit and flow.urgency >= least and _may_go(board, flow):
            turn = _turn(board, flow)
            if (best == NONE or turn < first) and not (guarded and would_lock(board, at, flow.destination)):
                best, first = f, turn
        f = flow.next_with_loads
    return best


def nearest_destination(board: Board, drives: Floats, a: int) -> int:
    """Of the loads that an AGV is to deliver, or NONE. Of equals, it is that of the load that it took first."""
    at, nearest = board.agvs[a].origin, NONE
    s = board.agvs[a].first_stop
    while s != NONE:
        stop = board.stops[s]
        if stop.action == DROP_OFF and (nearest == NONE or drives[at, stop.place] < drives[at, nearest]):
            nearest = stop.place
        s = stop.next
    return nearest
