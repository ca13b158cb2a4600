"""An AGV works through its list of stops, and stands idle when that is empty."""

from lpagv.compiled import inner
from lpagv.policies.routines.board import EMPTY, IDLE, LOADED
from lpagv.records import NONE
from lpagv.simulation.events.assignments import assign_visit
from lpagv.simulation.events.batteries import share_chargers
from lpagv.simulation.events.stops import make_stop
from lpagv.simulation.events.trips import start_stay, start_trip
from lpagv.simulation.state import tracing
from lpagv.simulation.state.agenda import NEVER, schedule
from lpagv.simulation.state.records import WHOLE, Agv, Plant
from lpagv.simulation.state.totals import changing_place


@inner
def arrive(plant: Plant, a: int) -> None:
    """The AGV has come to the place of its next stop, or has ended its stay there."""
    agv = plant.agvs[a]
    if agv.task == EMPTY:
        changing_place(plant, agv.origin).leaving -= 1
        if agv.origin != agv.destination:
            tracing.note_stop(plant, tracing.ARRIVE, a, plant.stops[agv.first_stop], NONE)
    agv.origin = agv.destination


@inner
def _set_out(plant: Plant, a: int) -> None:
    agv = plant.agvs[a]
    stop = plant.stops[agv.first_stop]
    agv.destination = stop.place
    if agv.aboard:
        agv.task = LOADED
    else:
        agv.task = EMPTY
        changing_place(plant, agv.origin).leaving += 1
    if stop.place == agv.origin:
        start_stay(plant, a, stop)
    else:
        start_trip(plant, a, stop)


@inner
def _stand_idle(plant: Plant, a: int) -> None:
    plant.agvs[a].task = IDLE
    plant.agvs[a].phases_left = WHOLE
    plant.status[0].idle += 1
    schedule(plant, plant.status[0].first_agv + a, NEVER)


@inner
def _can_make_stop(plant: Plant, agv: Agv) -> bool:
    """Whether its next stop is where it stands, and needs no more time."""
    if agv.first_stop == NONE:
        return False
    stop = plant.stops[agv.first_stop]
    return stop.place == agv.origin and stop.stay == 0


@inner
def follow_stops(plant: Plant, a: int) -> None:
    """An AGV has arrived, or has just got stops. It makes those that are here, and sets out for the next, if any."""
    status, agv = plant.status[0], plant.agvs[a]
    was_idle = agv.task == IDLE
    if was_idle:
        status.idle -= 1
    while _can_make_stop(plant, agv):
        make_stop(plant, a)
    if agv.first_stop == NONE and status.only_goal != NONE and status.only_goal != agv.origin:
        assign_visit(plant, a, status.only_goal)

    if agv.first_stop == NONE:
        _stand_idle(plant, a)
    else:
        _set_out(plant, a)
    if status.levels and agv.origin == status.charger and (was_idle or agv.task == IDLE):
        share_chargers(plant)
