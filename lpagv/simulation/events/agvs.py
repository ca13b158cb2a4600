"""An AGV works through its list of stops, and stands idle when that is empty."""

from lpagv.policies.routines.board import DROP_OFF, EMPTY, HALT, IDLE, LOADED, PICK_UP
from lpagv.records import NONE
from lpagv.simulation.events.assignments import assign_visit
from lpagv.simulation.events.batteries import send_to_charge, share_chargers
from lpagv.simulation.events.onward import unload_first
from lpagv.simulation.events.stops import make_stop
from lpagv.simulation.events.trips import start_stay, start_trip
from lpagv.simulation.state import tracing
from lpagv.simulation.state.agenda import NEVER, schedule
from lpagv.simulation.state.records import WHOLE, Agv, Plant, Stop
from lpagv.simulation.state.totals import changing_place, count_agv
from lpagv.simulation.traffic import control
from lpagv.simulation.traffic.records import Floor


def arrive(plant: Plant, a: int) -> None:
    """The AGV has come to the place of its next stop, or has ended its stay there."""
    agv, has_tours = plant.agvs[a], plant.status[0].has_tours
    if agv.task == EMPTY:
        changing_place(plant, agv.origin).leaving -= 1
    if has_tours:
        count_agv(plant, agv, -1)
    if agv.origin != agv.destination:
        if plant.status[0].times_stops or agv.task == EMPTY:  # a single load's trip ends with its unloading
            tracing.note_stop(plant, tracing.ARRIVE, a, plant.stops[agv.first_stop], NONE)
        agv.origin, agv.has_stopped = agv.destination, False
    if has_tours:
        unload_first(plant, a)


def _set_out(plant: Plant, floor: Floor | None, a: int) -> None:
    agv = plant.agvs[a]
    stop = plant.stops[agv.first_stop]
    agv.destination = stop.place
    if agv.aboard:
        agv.task = LOADED
    else:
        agv.task = EMPTY
        changing_place(plant, agv.origin).leaving += 1
    if plant.status[0].has_tours:
        count_agv(plant, agv, 1)
    if floor is not None:
        control.set_out(plant, floor, a, stop)
    elif stop.place == agv.origin:
        start_stay(plant, a, stop)
    else:
        start_trip(plant, a, stop)


def _stand_idle(plant: Plant, a: int) -> None:
    plant.agvs[a].task = IDLE
    plant.agvs[a].phases_left = WHOLE
    plant.agvs[a].free_at = plant.status[0].now
    plant.status[0].idle += 1
    schedule(plant, plant.status[0].first_agv + a, NEVER)


def _add_stop_time(plant: Plant, agv: Agv, stop: Stop) -> None:
    """An AGV spends it once at a place: before it first handles a load there, or on a round before anything."""
    if not agv.has_stopped and (stop.action in (PICK_UP, DROP_OFF) or agv.visit != NONE):
        agv.has_stopped = True
        stop_time = plant.places[stop.place].stop_time
        stop.stay += stop_time
        if agv.aboard:
            plant.status[0].loaded_stop_time += stop_time
        else:
            plant.status[0].empty_stop_time += stop_time


def _make_stops_here(plant: Plant, floor: Floor | None, a: int) -> bool:
    """As many as take no more time. Returns whether the AGV must then halt."""
    agv = plant.agvs[a]
    while agv.first_stop != NONE and plant.stops[agv.first_stop].place == agv.origin:
        stop = plant.stops[agv.first_stop]
        _add_stop_time(plant, agv, stop)
        if stop.stay:
            return False
        if floor is not None and not control.may_make(plant, floor, a, stop):
            return False
        if stop.action == HALT:
            return True
        make_stop(plant, a)
    return False


def follow_stops(plant: Plant, floor: Floor | None, a: int) -> None:
    """An AGV has arrived, or has just got stops. It makes those that are here, and sets out for the next, if any."""
    status, agv = plant.status[0], plant.agvs[a]
    was_idle = agv.task == IDLE
    if was_idle:
        status.idle -= 1
    halts = _make_stops_here(plant, floor, a)
    if agv.first_stop == NONE and agv.has_run_out and agv.origin != status.charger:
        send_to_charge(plant, a)
    if agv.first_stop == NONE and status.only_goal != NONE and status.only_goal != agv.origin:
        assign_visit(plant, a, status.only_goal)

    if agv.first_stop == NONE or halts:
        _stand_idle(plant, a)
        if floor is not None:
            control.fall_idle(plant, floor, a)
    else:
        _set_out(plant, floor, a)
    if status.levels and agv.origin == status.charger and (was_idle or agv.task == IDLE):
        share_chargers(plant)
