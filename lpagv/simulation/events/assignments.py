"""Turns a policy's order into an *assignment*: which AGV makes which stops, with which load."""

from lpagv.compiled import inner
from lpagv.policies.routines.board import CARRY, IDLE, Choice
from lpagv.records import NONE
from lpagv.simulation.events.loads import new_load
from lpagv.simulation.events.stops import add_stop
from lpagv.simulation.state.records import DROP_OFF, PICK_UP, VISIT, Plant


@inner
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


@inner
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


@inner
def _book_load(plant: Plant, f: int) -> int:
    """The flow's oldest load that has no AGV yet. It is booked, with a place at its destination, until it is loaded."""
    flow = plant.flows[f]
    plant.places[flow.destination].promised += 1
    if flow.is_supply:
        return new_load(plant)
    load = flow.first_unbooked
    if load == NONE:
        raise IndexError("The policy gave an order for a flow on which no load waits.")
    flow.booked += 1
    flow.first_unbooked = plant.loads[load].next
    if flow.first_unbooked != NONE:
        flow.unbooked_ready = plant.loads[flow.first_unbooked].ready
    return load


@inner
def assign_visit(plant: Plant, a: int, place: int) -> None:
    plant.status[0].assignments += 1
    add_stop(plant, a, VISIT, place, NONE, NONE)


@inner
def assign_load(plant: Plant, a: int, f: int) -> None:
    load = _book_load(plant, f)
    plant.status[0].assignments += 1
    add_stop(plant, a, PICK_UP, plant.flows[f].origin, f, load)
    add_stop(plant, a, DROP_OFF, plant.flows[f].destination, f, load)


@inner
def assign(plant: Plant, order: Choice) -> int:
    """Give the order's stops to an idle AGV, and return which."""
    a, f = _agv_for(plant, order), order.books
    if order.kind == CARRY:
        f = _flow_between(plant, order.origin, order.destination)
    if f == NONE:
        assign_visit(plant, a, order.destination)
    else:
        assign_load(plant, a, f)
    return a
