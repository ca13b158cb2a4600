"""What a report rests on: what was read, what was defaulted, and what is not modelled."""

from collections.abc import Iterator, Sequence

from lpagv.errors import listed
from lpagv.output.text.day import demand_lines
from lpagv.output.text.plan import stations_with_default_places
from lpagv.output.text.tours import round_line, stop_lines
from lpagv.output.text.traffic import floor_lines, idle_in_words, motion_lines
from lpagv.output.text.words import counted, per, time_units
from lpagv.plant.network import MODEL_PLACES
from lpagv.plant.scenario import Scenario

_NOT_MODELLED = (
    "Fleets of unlike vehicles, and loads of unlike size.",
    "Set-up times, and shifts or breaks of the AGVs and machines. All figures are long-run means.",
)
_WITHOUT_TRAFFIC = "Congestion on the track, beyond a constant traffic factor."
_WITH_TRAFFIC = (
    "People or other vehicles in the aisles and lifts. "
    "Your own traffic control may be more cautious than the one that is simulated."
)
_NAMED = 5  # stations or places in one sentence


def _read(scenario: Scenario) -> Iterator[str]:
    network, travel, unit = scenario.network, scenario.travel, time_units(scenario)
    counts = {
        "place": len(network.places),
        "station": len(network.stations),
        "flow": len(network.flows),
        "product": len(network.products),
    }
    yield ", ".join(counted(count, noun) for noun, count in counts.items() if count) + "."
    if travel and travel.speed:
        length = travel.distance_unit or "m"
        empty = f", and {travel.empty_speed:.4g} when empty" if travel.empty_speed else ""
        yield f"AGVs drive {travel.speed:.4g} {length} {per(scenario)}{empty}."
    if travel and travel.handling_time:
        yield f"Loading and unloading take {travel.handling_time:.4g} {unit} per load."
    yield from motion_lines(scenario)
    yield from stop_lines(scenario)
    yield from round_line(scenario)
    yield from floor_lines(scenario)
    yield from demand_lines(scenario)
    if scenario.due:
        yield f"A load is due {scenario.due:.4g} {unit} after it is ready."
    for key in ("availability", "traffic_factor", "demand_factor", "efficiency"):
        if (value := getattr(scenario, key)) != 1:
            yield f"The {key.replace('_', ' ')} is {value:.4g}."
    if network.has_priorities:
        yield "The most urgent loads that wait are served first, and no trip is interrupted."
    if battery := network.battery:
        yield (
            f"A battery lasts {battery.runtime:.4g} {unit} of driving, and takes {battery.charge_time:.4g} to "
            f"charge at {network.places[battery.place]}."
        )


def _some(names: Sequence[str], scenario: Scenario) -> str:
    if len(names) == len(scenario.stations):
        return "every station"
    return listed(names, _NAMED)


def _defaults_of_loads(scenario: Scenario) -> Iterator[str]:
    network = scenario.network
    if any(flow.cv == 1 for flow in network.flows if flow.queue) or any(
        station.arrivals for station in network.stations
    ):
        yield "Loads come at random times (Poisson), unless a cv says otherwise. A steady takt would shorten the waits."
    if network.has_rates and not network.cycle:
        yield "The demand is the same all day. Busy hours would lengthen the waits."
    if scenario.orders:
        yield "Every run replays the same log. Intervals come from the differences between its days, if it has three."
    if network.limits.any_unlimited:
        what = "A queue" if network.has_supply else "A queue or a buffer"
        yield f"{what} with no stated size is unlimited, so no load is lost there."
    if unlimited := {network.places[flow.origin] for flow in network.flows if flow.is_supply}:
        yield f"Parts never run out at {listed(sorted(unlimited), _NAMED)}."


def _defaults_of_stations(scenario: Scenario) -> Iterator[str]:
    if names := stations_with_default_places(scenario):
        where = _some(names, scenario)
        yield f"With such a supply, a buffer with no stated size holds {MODEL_PLACES} parts: at {where}."
    times = {station.name: station.processing for station in scenario.network.stations}
    if names := [name for name, time in times.items() if time.form == "erlang" and time.phases == 1]:
        yield f"Processing at {_some(names, scenario)} is exponential, which varies more than most machines do."


def _defaults_of_agvs(scenario: Scenario) -> Iterator[str]:
    travel = scenario.travel
    if travel and travel.cv is None and travel.phases is None:
        yield "Trips take a constant time."
    if travel and (travel.speed or travel.trips.plan) and not travel.acceleration:
        yield "AGVs reach full speed at once."
    if travel and travel.trips.plan and travel.turn_time is None:
        yield "Turning takes no time."
    if travel and not scenario.network.has_handling:
        yield "Loading and unloading take no time."
    if scenario.capacity > 1:
        yield "An AGV can unload its loads in any order."
    if not scenario.round and scenario.network.idle is None:
        floor = scenario.network.floor
        yield idle_in_words(floor) if floor else "Under a rule, an idle AGV stays where it unloaded."
    if scenario.pace == 1:
        never = (
            "AGVs never fail." if scenario.network.floor else "AGVs never fail, and traffic never slows them."
        )
        yield never if scenario.battery else f"{never} They never need to charge."


def _defaulted(scenario: Scenario) -> Iterator[str]:
    yield from scenario.as_read.old_readings
    yield from _defaults_of_loads(scenario)
    yield from _defaults_of_stations(scenario)
    yield from _defaults_of_agvs(scenario)


def assumptions(scenario: Scenario) -> dict[str, list[str]]:
    return {
        "Read": list(_read(scenario)),
        "Taken by default": list(_defaulted(scenario)),
        "Not modelled": [_WITH_TRAFFIC if scenario.network.floor else _WITHOUT_TRAFFIC, *_NOT_MODELLED],
    }
