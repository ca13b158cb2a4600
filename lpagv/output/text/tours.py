"""Several loads a trip, the times at stops, and a round, in the planner's words."""

from typing import TYPE_CHECKING

from lpagv.errors import listed
from lpagv.output.table import Column, Table
from lpagv.output.text.words import (
    LISTED_ROWS,
    counted,
    figure,
    hourly,
    percent,
    shortened,
    time_units,
)
from lpagv.plant.parts import STOP_TIMES
from lpagv.plant.scenario import Scenario

if TYPE_CHECKING:
    from lpagv.solving.flows.lap import Lap

_WORDS = {"load_time": "to load", "unload_time": "to unload", "stop_time": "to stop"}
_LOOSE_WORKLOAD = (
    "That workload takes every AGV to drive full, which loads would have to wait for. "
    "So a gap to it may be the bound's own."
)
_NAMED_PLACES = 5
_NAMED_STOPS = 50
_ROUNDING = 1e-9


def _times_in_words(holder: object) -> str:
    given = {key: time for key in STOP_TIMES if (time := getattr(holder, key, None)) is not None}
    return ", ".join(f"{time:.6g} {_WORDS[key]}" for key, time in given.items())


def stop_lines(scenario: Scenario) -> list[str]:
    """What was read of the capacity and the times at stops."""
    lines, unit = [], time_units(scenario)
    if scenario.network.has_tours:
        lines.append(f"An AGV holds {counted(scenario.capacity, 'load')}.")
    if times := _times_in_words(scenario.travel):
        lines.append(f"Times at a place ({unit}): {times}. Loading and unloading count for each load.")
    places = [f"{place.name} ({times})" for place in scenario.places if (times := _times_in_words(place))]
    if places:
        lines.append(f"With times of their own ({unit}): {listed(places, _NAMED_PLACES)}.")
    return lines


def round_line(scenario: Scenario) -> list[str]:
    network = scenario.network
    if not (network.round and scenario.round):
        return []
    stops = listed([network.places[place] for place in network.round.stops], _NAMED_STOPS)
    which = "the round" if scenario.round.named_stops else "the shortest round (proven)"
    line = f"Every AGV drives {which}: {stops}, and back."
    if interval := network.round.interval:
        line += f" One gets its turn to load at the first stop every {interval:.6g} {time_units(scenario)}."
    return [line]


def laps_line(scenario: Scenario, lap: "Lap") -> str:
    (factor, period), leg = hourly(scenario), lap.fullest
    laps, needed = (f"{rate * factor:.4g}" for rate in (lap.laps, lap.needed))
    if not (scenario.round and scenario.round.interval):
        return f"The loads need {needed} laps {period}, set by the leg from {leg.name}."
    return (
        f"The timetable has {laps} laps {period}. The fullest leg, from {leg.name}, needs {needed}: "
        f"it is {percent(leg.fill, 0)} full."
    )


def overloaded_peak_line(scenario: Scenario, lap: "Lap | None") -> list[str]:
    """Where the busiest time needs more laps than the timetable has."""
    if lap is None or lap.fullest.fill <= 1 + _ROUNDING:
        return []
    factor, period = hourly(scenario)
    return [
        f"The leg from {lap.fullest.name} then needs {lap.needed * factor:.4g} laps {period}, and the timetable has "
        f"{lap.laps * factor:.4g}. So loads pile up in that time, however many AGVs there are."
    ]


def leg_table(scenario: Scenario, lap: "Lap") -> Table:
    factor, period = hourly(scenario)
    return Table.of(
        Column.of_text("Leg from", [leg.origin for leg in lap.legs]),
        Column.of_text("To", [leg.destination for leg in lap.legs]),
        Column(f"Driving ({time_units(scenario)})", [leg.time for leg in lap.legs], figure),
        Column(f"Loads {period}", [leg.loads for leg in lap.legs], figure).scaled(factor),
        Column("Full", [leg.fill for leg in lap.legs], percent),
        title="Legs of the round",
    )


def lap_time_line(scenario: Scenario, lap: "Lap") -> str:
    unit = time_units(scenario)
    return (
        f"A lap takes {lap.driving + lap.stopping:.4g} {unit}: {lap.driving:.4g} of driving and {lap.stopping:.4g} "
        f"at its stops. Its loads add {lap.handling:.4g} of handling, which makes {lap.time:.4g} {unit}."
    )


def lap_lines(scenario: Scenario, lap: "Lap | None") -> list[str]:
    if lap is None:
        return []
    legs = leg_table(scenario, lap).first(LISTED_ROWS).paragraph() + shortened(len(lap.legs), "legs")
    return ["", *round_line(scenario), laps_line(scenario, lap), lap_time_line(scenario, lap), *legs]


def loose_workload_line(scenario: Scenario) -> list[str]:
    """Where AGVs that hold several loads are dispatched freely."""
    if scenario.capacity == 1 or scenario.round:
        return []
    return [_LOOSE_WORKLOAD]
