"""The parameters that act on the times of the AGVs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import permutations
from math import inf
from typing import NamedTuple

from lpagv.analysis.parameters.parameter import Owner, Parameter, Terms
from lpagv.model.shape import Clock, PlantShape
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.plant.stops import STOP_TIMES
from lpagv.plant.travel import Travel


class _Drive(NamedTuple):
    """One of the figures that have a slope."""

    figure: Clock
    ends: tuple[int, int]
    is_loaded: bool
    time: float  # of the driving alone
    unit: float  # the rise in its time that the slope is for


def _single_drives(scenario: Scenario) -> Iterator[_Drive]:
    """Their slopes are relative, and a loaded trip has its handling in it."""
    network, shape = scenario.network, PlantShape.of(scenario)
    for f, flow in enumerate(network.flows):
        yield _Drive(
            Clock("loaded", f), (flow.origin, flow.destination), True, flow.trip.mean, flow.loaded_time
        )
    for ends in ((at, goal) for at in shape.visited for goal in shape.goals if at != goal):
        time = network.empty_times[ends]
        yield _Drive(Clock("empty", *ends), ends, False, time, time)


def _drives_of_tours(network: Network) -> Iterator[_Drive]:
    pairs: Iterable[tuple[int, int]] = permutations(range(len(network.places)), 2)
    if network.round:
        pairs = dict.fromkeys(network.round.legs)
    for ends in pairs:
        if network.loaded_drives[ends] < inf:
            yield _Drive(Clock("loaded_drive", *ends), ends, True, network.loaded_drives[ends], 1.0)
            yield _Drive(Clock("empty_drive", *ends), ends, False, network.empty_times[ends], 1.0)


def _stop_terms(network: Network) -> dict[tuple[str, int], Terms]:
    """By a key of `STOP_TIMES` and a place: what the slopes count for a unit more of that time."""
    terms: dict[tuple[str, int], Terms] = defaultdict(dict)
    if network.has_tours:
        return {(key, i): {Clock(key, i): 1.0} for key in STOP_TIMES for i in range(len(network.places))}
    for f, flow in enumerate(network.flows):
        for place, handling in ((flow.origin, "load_time"), (flow.destination, "unload_time")):
            for key in (handling, "stop_time"):
                terms[key, place][Clock("loaded", f)] = 1 / flow.loaded_time
    return terms


class Trips:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.network = scenario, scenario.network
        self.drives = list(
            _drives_of_tours(self.network) if self.network.has_tours else _single_drives(scenario)
        )
        self.stops = _stop_terms(self.network)

    def _all_times(self) -> Terms:
        """What the slopes count for a relative rise of every time of an AGV."""
        if not self.network.has_tours:
            return dict.fromkeys((drive.figure for drive in self.drives), 1.0)
        terms = {drive.figure: drive.time for drive in self.drives}
        for key, times in zip(STOP_TIMES, self.network.stop_times, strict=True):
            terms |= {Clock(key, i): time for i, time in enumerate(times)}
        return terms

    def factors(self) -> Iterator[Parameter]:
        keys, all_times = ["availability", "traffic_factor"], self._all_times()
        if self.scenario.efficiency != 1:
            keys.append("efficiency")
        for key in keys:
            value = getattr(self.scenario, key)
            yield Parameter(key, value, {figure: -weight / value for figure, weight in all_times.items()})

    def _at_stops(self, key: str, names: set[str], share: float = 1.0) -> Terms:
        """For a time that counts with this share towards that key, at those places."""
        terms: Counter[Clock] = Counter()
        for i, name in enumerate(self.network.places):
            if name in names:
                terms.update(self.stops.get((key, i), {}))
        return {figure: weight * share / self.scenario.pace for figure, weight in terms.items()}

    def _where_usual(self, key: str, share: float = 1.0) -> Terms:
        """For a time of [travel], which holds at the places that have none of their own."""
        overruled = {place.name for place in self.scenario.places if getattr(place, key) is not None}
        return self._at_stops(key, set(self.network.places) - overruled, share)

    def handling(self, travel: Travel) -> Iterator[Parameter]:
        if travel.load_time is None and travel.unload_time is None:
            terms = Counter(self._where_usual("load_time", 1 / 2))
            terms.update(self._where_usual("unload_time", 1 / 2))
            yield Parameter("handling_time", travel.handling_time or 0.0, dict(terms), "travel")
        for key in STOP_TIMES:
            if (time := getattr(travel, key)) is not None:
                yield Parameter(key, time, self._where_usual(key), "travel")
            for place in self.scenario.places:
                if (time := getattr(place, key)) is not None:
                    terms_here = self._at_stops(key, {place.name})
                    yield Parameter(key, time, terms_here, "places", place.name, Owner(place=place.name))

    def speeds(self, travel: Travel) -> Iterator[Parameter]:
        terms: dict[str, Terms] = {"speed": {}, "empty_speed": {}}
        for drive in self.drives:
            key = "empty_speed" if travel.empty_speed and not drive.is_loaded else "speed"
            terms[key][drive.figure] = -drive.time / drive.unit
        for key, relative in terms.items():
            if speed := getattr(travel, key):
                yield Parameter(
                    key, speed, {figure: weight / speed for figure, weight in relative.items()}, "travel"
                )

    def listed(self, travel: Travel) -> Iterator[Parameter]:
        """Each listed trip is part of the trips whose chains have it."""
        network, speed = self.network, travel.speed or 1.0
        trips: dict[tuple[int, int], Terms] = defaultdict(dict)
        for drive in self.drives:
            its_speed = speed if drive.is_loaded else travel.empty_speed or speed
            for trip in network.chain(*drive.ends):
                trips[trip][drive.figure] = 1 / (its_speed * self.scenario.pace * drive.unit)
        lengths = dict(travel.trips.items())
        for (start, end), terms in trips.items():
            origin, destination = names = network.waypoints[start], network.waypoints[end]
            if length := lengths[origin][destination]:  # one of 0 cannot get shorter
                yield Parameter(
                    travel.kind, length, terms, "trips", names, Owner(origin=origin, destination=destination)
                )

    def interval(self) -> Iterator[Parameter]:
        if interval := self.network.round and self.network.round.interval:
            yield Parameter("interval", interval, {Clock("interval"): 1 / interval}, "round")
