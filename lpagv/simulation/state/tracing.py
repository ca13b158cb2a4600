"""Notes what happens, where a run is traced. `simulation/trace` makes a table of it."""

from lpagv.records import NONE
from lpagv.simulation.state.pools import take_unused
from lpagv.simulation.state.records import TRACE, Plant, Stop, TraceRow

_OF_THE_PLANT = ("ready", "lost", "load", "unload", "drive", "arrive", "fail", "repair", "warmed-up")
READY, LOST, LOAD, UNLOAD, SET_OUT, ARRIVE, FAIL, REPAIR, WARMED_UP = range(len(_OF_THE_PLANT))
# Each way of taking a zone is followed by that of leaving it.
EVENTS = (*_OF_THE_PLANT, "claim", "free", "dock", "undock", "plug", "unplug")
CLAIM, FREE, DOCK, UNDOCK, PLUG, UNPLUG = range(len(_OF_THE_PLANT), len(EVENTS))


def _new_row(plant: Plant, event: int, at: int, to: int) -> TraceRow:
    row = plant.trace[take_unused(plant, TRACE, len(plant.trace))]
    row.time, row.event, row.at, row.to = plant.status[0].now, event, at, to
    row.agv = row.load = row.assignment = NONE
    return row


def note(plant: Plant, event: int, at: int, to: int, load_number: int) -> None:
    """An event that no AGV has a part in."""
    if plant.status[0].tracing:
        _new_row(plant, event, at, to).load = load_number


def note_stop(plant: Plant, event: int, a: int, stop: Stop, to: int) -> None:
    """What an AGV does at a stop."""
    if plant.status[0].tracing:
        row = _new_row(plant, event, stop.place, to)
        row.agv, row.assignment = a, stop.assignment
        if stop.load != NONE:
            row.load = plant.loads[stop.load].number


def note_zones(plant: Plant, event: int, a: int, at: int, to: int) -> None:
    """What an AGV does on the floor. The trace numbers the zones after the places."""
    if plant.status[0].tracing:
        row = _new_row(plant, event, len(plant.places) + at, NONE)
        row.agv = a
        if to != NONE:
            row.to = len(plant.places) + to
        if to != NONE and plant.agvs[a].first_stop != NONE:  # a drive to park has no assignment
            row.assignment = plant.stops[plant.agvs[a].first_stop].assignment


def note_charger(plant: Plant, event: int, a: int) -> None:
    if plant.status[0].tracing:
        _new_row(plant, event, plant.status[0].charger, NONE).agv = a


def note_drive(plant: Plant, a: int, stop: Stop, delay: float) -> None:
    """An AGV sets out for a stop, after the delay that its loading takes."""
    if plant.status[0].tracing:
        row = _new_row(plant, SET_OUT, plant.agvs[a].origin, stop.place)
        row.agv, row.assignment = a, stop.assignment
        row.time += delay
