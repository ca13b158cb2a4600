"""Turns a policy's order into an *assignment*: which AGV makes which stops, with which load."""

from lpagv.policies.routines.board import CARRY, FILL_UP, IDLE, MOVE_ON, VISIT, Choice
from lpagv.policies.routines.insertion import Insertion, link_load, link_stop
from lpagv.policies.routines.prices import Prices
from lpagv.policies.routines.touring import next_insertion, review_tours
from lpagv.records import NONE
from lpagv.simulation.events.bookings import add_stop, book_load, new_stop
from lpagv.simulation.state.records import Plant, board_of

_FULL = 1 - 1e-6  # of a battery


def _agv_for(plant: Plant, order: Choice) -> int:
    """The fullest of the idle AGVs at the order's place and level, and among equals the first."""
    chosen = NONE
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        if agv.task == IDLE and agv.origin == order.origin and agv.level == order.level:
            if not plant.status[0].levels:
                return a
            if chosen == NONE or agv.charge > plant.agvs[chosen].charge:
                chosen = a
    if chosen == NONE:
        raise IndexError("The policy gave an order that no idle AGV can follow.")
    return chosen


def _flow_between(plant: Plant, origin: int, destination: int) -> int:
    f = plant.places[destination].a_flow_in  # where there is just one, this saves a long search
    if plant.flows[f].origin == origin:
        return f
    f = plant.places[origin].first_with_loads
    while f != NONE and plant.flows[f].destination != destination:
        f = plant.flows[f].next_with_loads
    if f == NONE:
        raise IndexError("The policy gave an order for a flow on which no load waits.")
    return f


def assign_visit(plant: Plant, a: int, place: int) -> None:
    plant.status[0].assignments += 1
    add_stop(plant, a, VISIT, place)


def send_to_idle_place(plant: Plant) -> int:
    """One AGV that has got no order, unless it stands at the chargers to fill up. Returns which, or NONE."""
    status = plant.status[0]
    if status.idle_place == NONE or status.only_goal != NONE:
        return NONE
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        charges = status.levels > 0 and agv.origin == status.charger and agv.charge < _FULL
        if agv.task == IDLE and agv.origin != status.idle_place and not charges:
            assign_visit(plant, a, status.idle_place)
            return a
    return NONE


def _assign_load(plant: Plant, a: int, f: int) -> None:
    """To an idle AGV. One that holds several loads fills up where it loads."""
    board, pick_up = board_of(plant), book_load(plant, f)
    link_load(board, Insertion(a, f, NONE, NONE, 0.0), pick_up)
    if plant.status[0].has_tours:
        origin = plant.flows[f].origin
        link_stop(board, a, pick_up, new_stop(plant, MOVE_ON, origin))
        link_stop(board, a, NONE, new_stop(plant, FILL_UP, origin))


def plan_tours(plant: Plant, prices: Prices) -> int:
    """Book one more load, or else plan one afresh. Returns an AGV with more to do by this, or NONE."""
    board = board_of(plant)
    found = next_insertion(board, prices)
    if found.agv == NONE:
        return review_tours(board, prices)
    link_load(board, found, book_load(plant, found.flow))
    return found.agv


def assign(plant: Plant, order: Choice) -> int:
    """Give the order's stops to an idle AGV, and return which."""
    a, f = _agv_for(plant, order), order.books
    if order.kind == CARRY:
        f = _flow_between(plant, order.origin, order.destination)
    if f == NONE:
        assign_visit(plant, a, order.destination)
    else:
        _assign_load(plant, a, f)
    return a
