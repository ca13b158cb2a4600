"""How long an AGV takes from one stop to the next.

With one load a trip, the loaded trip's time includes the loading and the unloading. On tours, every drive is timed
alike, and the handling is in the stops' `stay`. That is timed as a trip from a place to itself.
So the AGV is busy meanwhile, and its battery drains. Where AGVs wait for one another, `traffic` times the trips.
"""

from lpagv.plant.motion import STARTING, WAITING
from lpagv.simulation.events import draws
from lpagv.simulation.state import tracing
from lpagv.simulation.state.agenda import schedule
from lpagv.simulation.state.records import WHOLE, Agv, Plant, Stop
from lpagv.simulation.state.totals import count_slowing

_MOST_HOP_DELAY = 100  # times the model's time for a trip of no length, which makes the shortest other trip


def count_drive(plant: Plant, agv: Agv, destination: int) -> None:
    """On empty aisles, and by its mean."""
    if len(plant.slowing):
        load = min(agv.aboard, 1)
        starting = plant.slowing[load, agv.origin, destination, STARTING]
        count_slowing(plant.status[0], agv, starting, plant.slowing[load, agv.origin, destination, WAITING])


def plan_loaded_trip(plant: Plant, agv: Agv, f: int) -> None:
    flow = plant.flows[f]
    agv.trip_time = flow.trip_time
    agv.trip_mean = plant.times[flow.trip_time].mean
    agv.trip_key = draws.key_for(plant.status[0].seed, draws.LOADED_TRIP, f, flow.trips)
    agv.hops = 0
    flow.trips += 1


def plan_drive(plant: Plant, agv: Agv) -> None:
    status, place = plant.status[0], plant.places[agv.origin]
    agv.trip_time = place.empty_trip_time
    if agv.aboard:
        agv.trip_mean = plant.loaded_drives[agv.origin, agv.destination]
    else:
        agv.trip_mean = plant.drives[agv.origin, agv.destination]
    agv.trip_key = draws.key_for(status.seed, draws.EMPTY_TRIP, agv.origin, place.empty_trips)
    place.empty_trips += 1
    if agv.trip_mean >= status.hop_time:
        agv.hops = 0
        return
    # A policy that goes to and fro between two places on one spot must not stop the clock.
    if agv.hops:
        agv.trip_mean = status.hop_time * min(agv.hops, _MOST_HOP_DELAY)
    agv.hops += 1


def _draw_trip(plant: Plant, agv: Agv, phase: int) -> float:
    return draws.duration(plant.times[agv.trip_time], plant.samples, agv.trip_key, agv.trip_mean, phase)


def stretch_of(plant: Plant, agv: Agv) -> float:
    """What chance multiplies the mean of the AGV's present trip by."""
    return draws.duration(plant.times[agv.trip_time], plant.samples, agv.trip_key, 1.0, WHOLE)


def start_trip(plant: Plant, a: int, stop: Stop) -> None:
    """Time the AGV's trip to this stop, and schedule its first event."""
    agv, loading_time = plant.agvs[a], 0.0
    if agv.aboard and not plant.status[0].has_tours:
        plan_loaded_trip(plant, agv, stop.flow)
        if plant.status[0].tracing:
            loading_time = plant.flows[stop.flow].loading_share * _draw_trip(plant, agv, WHOLE)
    else:
        plan_drive(plant, agv)
    agv.free_at = plant.status[0].now + agv.trip_mean
    count_drive(plant, agv, stop.place)
    tracing.note_drive(plant, a, stop, loading_time)
    agv.phases_left = draws.phases_to_time(plant, agv.trip_time)
    schedule(plant, plant.status[0].first_agv + a, _draw_trip(plant, agv, agv.phases_left))


def start_stay(plant: Plant, a: int, stop: Stop) -> None:
    """The AGV stands at this stop, and its next event ends the stay."""
    plant.agvs[a].phases_left = WHOLE
    plant.agvs[a].free_at = plant.status[0].now + stop.stay
    schedule(plant, plant.status[0].first_agv + a, stop.stay)
    stop.stay = 0.0


def trip_goes_on(plant: Plant, a: int) -> bool:
    """At an AGV's event: whether it is still on its way. If so, its next event is scheduled."""
    agv = plant.agvs[a]
    if agv.phases_left <= 1:
        return False
    agv.phases_left -= 1
    phase = draws.erlang_phase(plant.times[agv.trip_time], agv.trip_key, agv.trip_mean, agv.phases_left)
    schedule(plant, plant.status[0].first_agv + a, phase)
    return True
