"""First come, first served: the oldest load that has room and no AGV yet gets the idle AGV nearest to it.

That AGV *books* the load and a place at its destination, and takes no other load on the way or on the spot.
"""

from math import inf

from lpagv.arrays import Floats
from lpagv.policies.routines.board import CARRY, DRIVE, NO_ORDER, Board, Choice
from lpagv.policies.routines.surveying import has_unbooked_load, has_unpromised_room, nearest_idle, would_lock
from lpagv.records import NONE


def _oldest_unbooked(board: Board, at: int, guarded: bool) -> tuple[float, int]:
    """At one place: when the oldest such load with room was ready, and its flow. A supply's counts as the youngest."""
    oldest = (inf, NONE)
    f = board.places[at].first_with_loads
    while f != NONE:
        flow = board.flows[f]
        if has_unbooked_load(flow) and has_unpromised_room(board.places[flow.destination]):
            ready = inf if flow.is_supply else flow.unbooked_ready
            is_older = ready < oldest[0] or oldest[1] == NONE
            if is_older and not (guarded and would_lock(board, at, flow.destination)):
                oldest = (ready, f)
        f = flow.next_with_loads
    return oldest


def first_come(board: Board, drives: Floats, guarded: bool) -> Choice:
    """The next order, after `survey_agvs` has found an AGV ready. The order of the flows breaks a tie."""
    oldest = (inf, NONE)
    for goal in range(len(board.places)):
        here = _oldest_unbooked(board, goal, guarded)
        if here[1] != NONE and (here < oldest or oldest[1] == NONE):
            oldest = here
    f = oldest[1]
    if f == NONE:
        return NO_ORDER
    flow = board.flows[f]
    at = nearest_idle(board, drives, flow.origin)
    if at == flow.origin:
        return Choice(CARRY, at, flow.destination, board.places[at].level, NONE)
    return Choice(DRIVE, at, flow.origin, board.places[at].level, f)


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
            if (f := _oldest_unbooked(board, at, False)[1]) == NONE:
                break
            note_booking(board, f)
