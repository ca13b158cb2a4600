"""What changes in the plant when an AGV makes a stop. Nothing here takes time: see `trips`."""

from lpagv.policies.routines.board import DROP_OFF, FILL_UP, MOVE_ON, PICK_UP, VISIT
from lpagv.policies.routines.surveying import strike_from_list, would_lock
from lpagv.records import NONE
from lpagv.simulation.events.loads import leave_plant, mark_ready, wait_for_machine
from lpagv.simulation.events.onward import fill_up, move_on
from lpagv.simulation.state import pools, tracing
from lpagv.simulation.state.pools import leave_line
from lpagv.simulation.state.records import STOPS, Plant, Stop, board_of
from lpagv.simulation.state.totals import changing_flow, changing_place, count_delivery, count_wait


def note_any_deadlock(plant: Plant, origin: int, destination: int) -> None:
    if would_lock(board_of(plant), origin, destination):
        for i in range(len(plant.places)):
            if plant.places[i].found_in == plant.status[0].search:
                plant.places[i].locked = True


def _pick_up(plant: Plant, a: int, stop: Stop) -> None:
    """The load's wait ends, and it has the place at its destination that was promised to it."""
    flow = changing_flow(plant, stop.flow)
    plant.places[flow.destination].promised -= 1
    if plant.places[flow.destination].machines:
        note_any_deadlock(plant, flow.origin, flow.destination)
    if flow.is_supply:
        mark_ready(plant, stop.flow, stop.load)
    else:
        count_wait(plant, stop.flow, plant.loads[stop.load])
        leave_line(plant, flow, stop.load)
        if flow.first_load == NONE:
            strike_from_list(board_of(plant), stop.flow)
        else:
            flow.oldest_ready = plant.loads[flow.first_load].ready
        flow.waiting -= 1
        origin = changing_place(plant, flow.origin)
        origin.waiting -= 1
        origin.booked -= 1
    flow.booked -= 1
    flow.loaded += 1
    changing_place(plant, flow.destination).inbound += 1
    plant.agvs[a].aboard += 1
    plant.agvs[a].booked -= 1
    plant.stops[stop.drop_off].is_aboard = True
    tracing.note_stop(plant, tracing.LOAD, a, stop, flow.destination)


def _drop_off(plant: Plant, a: int, stop: Stop) -> None:
    tracing.note_stop(plant, tracing.UNLOAD, a, stop, NONE)
    plant.agvs[a].aboard -= 1
    flow = changing_flow(plant, stop.flow)
    place = changing_place(plant, stop.place)
    load = plant.loads[stop.load]
    flow.loaded -= 1
    flow.delivered += 1
    count_delivery(plant, stop.flow, load)
    place.inbound -= 1
    if load.step != NONE:
        load.step += 1
    if place.machines:
        wait_for_machine(plant, place, stop.load)
    else:
        leave_plant(plant, stop.load)


def make_stop(plant: Plant, a: int) -> None:
    """The AGV stands at the first stop of its list. It does what that is for, and strikes it off."""
    agv = plant.agvs[a]
    number = agv.first_stop
    stop = plant.stops[number]
    action = stop.action
    if action == PICK_UP:
        _pick_up(plant, a, stop)
        stop.action, stop.stay = VISIT, plant.places[stop.place].load_time
        if stop.stay:  # it stays on the list until the loading ends
            return
    elif action == DROP_OFF:
        _drop_off(plant, a, stop)
    elif action == FILL_UP:
        fill_up(plant, a)
    agv.first_stop = stop.next
    pools.give_back(plant, STOPS, plant.stops, number)
    if action == MOVE_ON:
        move_on(plant, a)
