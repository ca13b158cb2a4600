"""The times at each place, and the round with the ride that it gives each flow."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from math import inf, isclose
from typing import TYPE_CHECKING

import numpy as np

from lpagv.errors import LimitError, shown, suggest
from lpagv.plant import fields
from lpagv.plant.network import Network, ResolvedFlow, ResolvedRound, Ride, StopTimes
from lpagv.plant.parts import STOP_TIMES, flow_label
from lpagv.plant.resolving.checks import remedy_for_no_way
from lpagv.plant.resolving.shortest_round import MOST_PLACES, shortest_round

if TYPE_CHECKING:
    from lpagv.plant.scenario import Scenario


def stop_times(plant: "Scenario", places: Sequence[str]) -> StopTimes:
    """A place's own times come first, and then those of [travel], where handling_time counts half at each end."""
    assert plant.travel
    half = (plant.travel.handling_time or 0.0) / 2
    usual = {"load_time": half, "unload_time": half, "stop_time": 0.0}
    by_name = {place.name: place for place in plant.places}

    def time_at(name: str, key: str) -> float:
        given = (getattr(by_name.get(name), key, None), getattr(plant.travel, key), usual[key])
        return float(next(time for time in given if time is not None)) / plant.pace

    return StopTimes(*(tuple(time_at(name, key) for name in places) for key in STOP_TIMES))


def limited_docks(plant: "Scenario", numbers: Mapping[str, int]) -> tuple[tuple[int, int], ...]:
    """Each place that has a limit, by its number, with that limit."""
    return tuple((numbers[at.name], at.docks) for at in plant.places if at.docks and at.name in numbers)


def _off_the_round(
    plant: "Scenario", ends: Sequence[tuple[str, str]], stops: Collection[str]
) -> Iterator[str]:
    first_flows: dict[str, tuple[str, str]] = {}
    for pair in ends:
        for name in pair:
            first_flows.setdefault(name, pair)
    for name, pair in first_flows.items():
        if name not in stops:
            yield f"{flow_label(*pair)}: {shown(name)} is not on the round. Add it to the stops, or drop the flow."
    if plant.battery and plant.battery.place and plant.battery.place not in stops:
        yield f"battery: {shown(plant.battery.place)} is not on the round. Add it to the stops, or move the chargers."


def stop_faults(plant: "Scenario", ends: Sequence[tuple[str, str]]) -> Iterator[str]:
    """Names under [places] and [round] that do not fit the plant. `ends` are those of each flow."""
    assert plant.travel
    known = dict.fromkeys((*plant.travel.trips.names, *plant.names))
    for place in plant.places:
        if place.name not in known:
            yield f"places: {shown(place.name)} is no place of this plant. {suggest(place.name, known)}"
    stops = dict.fromkeys(plant.round.named_stops if plant.round else ())
    if strangers := [name for name in stops if name not in known]:
        for name in strangers:
            yield f"round: the stop {shown(name)} is no place of this plant. {suggest(name, known)}"
    elif stops:
        yield from _off_the_round(plant, ends, stops)


def _rides(network: Network, stops: Sequence[int]) -> list[Ride]:
    """Per flow. A load boards at the visit that gives it the shortest ride, and of equal ones at the first."""
    twice = [*stops, *stops]
    legs = [
        network.loaded_drives[origin, goal] + network.stop_times.stop[goal]
        for origin, goal in pairwise(twice)
    ]
    clock, rides = [0.0, *accumulate(legs)], []
    visits: dict[int, list[int]] = {}
    for visit, place in enumerate(stops):
        visits.setdefault(place, []).append(visit)
    for flow in network.flows:
        ends = {visit: twice.index(flow.destination, visit) for visit in visits[flow.origin]}
        times = {visit: clock[end] - clock[visit] for visit, end in ends.items()}
        first, *others = [visit for visit, time in times.items() if isclose(time, min(times.values()))]
        rides.append(Ride(first, ends[first] - first, is_tied=bool(others)))
    return rides


def _crowding(network: Network, stops: Sequence[int]) -> tuple[float, float]:
    """The loads on the fullest leg, and on all legs together. A flow with no given rate counts as none."""
    candidate = ResolvedRound(tuple(stops), None, tuple(_rides(network, stops)))
    loads = candidate.on_legs([flow.offered or 0.0 for flow in network.flows])
    return max(loads), sum(loads)


def _shortest_stops(network: Network) -> list[int]:
    """From the place where most loads start. Where both directions are as short, it takes the emptier one."""
    places = sorted({*network.goals, *(flow.destination for flow in network.flows)})
    if len(places) > MOST_PLACES:
        raise LimitError(
            f"round: the shortest round is found for up to {MOST_PLACES} places, and this plant has {len(places)}. "
            "List the stops."
        )
    leaving = np.bincount(
        [flow.origin for flow in network.flows], [flow.offered or 0 for flow in network.flows]
    )
    first = int(leaving.argmax()) if leaving.any() else network.start
    places.insert(0, places.pop(places.index(first)))
    stops = [places[i] for i in shortest_round(network.loaded_drives[np.ix_(places, places)])]
    backwards = [first, *reversed(stops[1:])]
    forth, back = (network.loaded_drives[way, np.roll(way, -1)].sum() for way in (stops, backwards))
    if isclose(forth, back):
        return min(stops, backwards, key=lambda way: (_crowding(network, way), way))
    return stops


def _riding(network: Network, flow: ResolvedFlow, legs: Sequence[tuple[int, int]]) -> ResolvedFlow:
    """The flow with its trip along these legs, and with the stops on the way as part of its handling."""
    times = network.stop_times
    driving = float(sum(network.loaded_drives[leg] for leg in legs))
    stopping = sum(times.stop[goal] for _, goal in legs)
    handling = times.load[flow.origin] + stopping + times.unload[flow.destination]
    return replace(flow, trip=replace(flow.trip, mean=driving), handling=handling)


def on_its_round(plant: "Scenario", network: Network) -> Network:
    """The network, with its AGVs on the plant's round."""
    assert plant.round and plant.travel
    stops = [network.places.index(name) for name in plant.round.named_stops] or _shortest_stops(network)
    faults = fields.Faults()
    for leg in zip(stops, [*stops[1:], stops[0]], strict=True):
        if network.loaded_drives[leg] == inf:
            origin, goal = (shown(network.places[place]) for place in leg)
            faults.add(
                f"round: there is no way from {origin} to {goal}. {remedy_for_no_way(plant.travel.trips)}"
            )
    faults.raise_any()
    resolved = ResolvedRound(tuple(stops), plant.round.interval, tuple(_rides(network, stops)))
    flows = tuple(
        _riding(network, flow, [resolved.legs[leg] for leg in resolved.legs_of(ride)])
        for flow, ride in zip(network.flows, resolved.rides, strict=True)
    )
    battery = network.battery
    if battery and plant.battery and not plant.battery.place:
        battery = replace(battery, place=stops[0])
    return replace(network, round=resolved, flows=flows, start=stops[0], battery=battery)
