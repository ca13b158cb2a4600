"""Turns a policy's order into an *assignment*: which AGV makes which stops, with which load."""

from lpagv.policies.routines.board import CARRY, DROP_OFF, FILL_UP, IDLE, MOVE_ON, PICK_UP, VISIT, Choice
from lpagv.policies.routines.insertion import Insertion, link_load, link_stop
from lpagv.policies.routines.prices import Prices
from lpagv.policies.routines.surveying import has_unbooked_load
from lpagv.policies.routines.touring import next_insertion, review_tours
from lpagv.records import NONE
from lpagv.simulation.events.loads import new_load
from lpagv.simulation.state import pools
from lpagv.simulation.state.records import SAME_CHARGE, STOPS, Plant, Stop, board_of


def new_stop(plant: Plant, action: int, place: int) -> int:
    """The number of a stop in the newest assignment, which has no load and is on no list yet."""
    number = pools.take(plant, STOPS, plant.stops)
    stop = plant.stops[number]
    stop.action, stop.place, stop.flow, stop.load = action, place, NONE, NONE
    stop.assignment = plant.status[0].assignments
    stop.stay, stop.is_aboard = 0.0, False
    return number


def last_stop(plant: Plant, a: int) -> int:
    """Of an AGV's list, or NONE where that is empty."""
    last, s = NONE, plant.agvs[a].first_stop
    while s != NONE:
        last, s = s, plant.stops[s].next
    return last


def add_stop(plant: Plant, a: int, action: int, place: int) -> Stop:
    """Put a stop with no load last on an AGV's list, and return it."""
    number = new_stop(plant, action, place)
    link_stop(board_of(plant), a, last_stop(plant, a), number)
    return plant.stops[number]


def _oldest_unbooked(plant: Plant, f: int) -> int:
    flow = plant.flows[f]
    if flow.is_supply:
        load = new_load(plant)
        plant.loads[load].ready = plant.status[0].now
        return load
    load = flow.first_unbooked
    if load == NONE:
        raise IndexError("The policy gave an order for a flow on which no load waits.")
    plant.places[flow.origin].booked += 1
    flow.first_unbooked = plant.loads[load].next
    if flow.first_unbooked != NONE:
        flow.unbooked_ready = plant.loads[flow.first_unbooked].ready
    return load


def book_load(plant: Plant, f: int) -> int:
    """A new assignment, for the flow's oldest load that has no AGV yet. Returns its PICK_UP, which has its DROP_OFF.

    The load is booked, with a place at its destination, until it is loaded.
    """
    status, flow, load = plant.status[0], plant.flows[f], _oldest_unbooked(plant, f)
    flow.booked += 1
    plant.places[flow.destination].promised += 1
    status.assignments += 1
    first, second = new_stop(plant, PICK_UP, flow.origin), new_stop(plant, DROP_OFF, flow.destination)
    pick_up, drop_off = plant.stops[first], plant.stops[second]
    pick_up.flow = drop_off.flow = f
    pick_up.load = drop_off.load = load
    pick_up.drop_off, pick_up.reviewed_at = second, status.now
    drop_off.ready, drop_off.planned_at = plant.loads[load].ready, status.now
    drop_off.stay = plant.places[flow.destination].unload_time
    return first


def _agv_for(plant: Plant, order: Choice, by_number: bool) -> int:
    """The fullest of the idle AGVs at the order's place and level, and among equals or `by_number` the first."""
    chosen = NONE
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        if agv.task == IDLE and agv.origin == order.origin and agv.level == order.level:
            if by_number or not plant.status[0].levels:
                return a
            if chosen == NONE or agv.charge > plant.agvs[chosen].charge + SAME_CHARGE:
                chosen = a
    if chosen == NONE:
        raise IndexError("The policy gave an order that no idle AGV can follow.")
    return chosen


def _flow_between(plant: Plant, origin: int, destination: int) -> int:
    """The most urgent one with a load. Only a log has several."""
    f = plant.places[destination].a_flow_in  # where there is just one, this saves a long search
    if plant.flows[f].origin == origin and not plant.status[0].has_priorities:
        return f
    found, f = NONE, plant.places[origin].first_with_loads
    while f != NONE:
        flow = plant.flows[f]
        is_first = found == NONE or flow.urgency > plant.flows[found].urgency
        if flow.destination == destination and has_unbooked_load(flow) and is_first:
            found = f
        f = flow.next_with_loads
    if found == NONE:
        raise IndexError("The policy gave an order for a flow on which no load waits.")
    return found


def assign_visit(plant: Plant, a: int, place: int) -> None:
    plant.status[0].assignments += 1
    add_stop(plant, a, VISIT, place)


def send_to_idle_place(plant: Plant) -> int:
    """One AGV that has got no order, unless it charges or waits to. Returns which, or NONE."""
    status = plant.status[0]
    if status.idle_place == NONE or status.only_goal != NONE:
        return NONE
    for a in range(len(plant.agvs)):
        agv = plant.agvs[a]
        if agv.task == IDLE and agv.origin != status.idle_place and not (agv.plugged or agv.has_run_out):
            assign_visit(plant, a, status.idle_place)
            return a
    return NONE


def assign_load(plant: Plant, a: int, f: int) -> None:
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


def assign(plant: Plant, order: Choice, by_number: bool) -> int:
    """Give the order's stops to an idle AGV, and return which."""
    a, f = _agv_for(plant, order, by_number), order.books
    if order.kind == CARRY:
        f = _flow_between(plant, order.origin, order.destination)
    if f == NONE:
        assign_visit(plant, a, order.destination)
    else:
        assign_load(plant, a, f)
    return a
