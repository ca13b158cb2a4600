"""New stops for an AGV's list, and the booking of the load that they are for."""

from lpagv.policies.routines.board import DROP_OFF, PICK_UP
from lpagv.policies.routines.insertion import link_stop
from lpagv.records import NONE
from lpagv.simulation.events.loads import new_load
from lpagv.simulation.state import pools
from lpagv.simulation.state.records import STOPS, Plant, Stop, board_of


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
