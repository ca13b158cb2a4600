"""The parameters that act on the times of the AGVs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import permutations, product
from math import inf
from typing import NamedTuple

from lpagv.analysis.parameters.parameter import Owner, Parameter, Terms
from lpagv.model.shape import Clock, PlantShape
from lpagv.plant.network import Network, ResolvedFloor
from lpagv.plant.scenario import Scenario
from lpagv.plant.stops import STOP_TIMES
from lpagv.plant.travel import Travel
from lpagv.solving.slopes import held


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


def _edges(floor: ResolvedFloor) -> Iterator[_Drive]:
    ends = list(floor.zones.edge_numbers())
    for name, times in (("loaded_edge", floor.loaded_times), ("empty_edge", floor.empty_times)):
        for e, time in enumerate(times.tolist()):
            if time < inf:
                yield _Drive(Clock(name, e), ends[e], name == "loaded_edge", time, 1.0)


def _drives(scenario: Scenario) -> Iterator[_Drive]:
    if scenario.network.floor:
        return _edges(scenario.network.floor)
    if scenario.network.has_tours:
        return _drives_of_tours(scenario.network)
    return _single_drives(scenario)


def _counts_stops_apart(network: Network) -> bool:
    """Otherwise the slope of a loaded trip has its handling in it."""
    return network.has_tours or network.floor is not None


def _stop_terms(network: Network) -> dict[tuple[str, int], Terms]:
    """By a key of `STOP_TIMES` and a place: what the slopes count for a unit more of that time."""
    terms: dict[tuple[str, int], Terms] = defaultdict(dict)
    for key, i in product(STOP_TIMES, range(len(network.places))):
        terms[key, i][held(Clock(key, i))] = 1.0
        if _counts_stops_apart(network):
            terms[key, i][Clock(key, i)] = 1.0
    if _counts_stops_apart(network):
        return terms
    for f, flow in enumerate(network.flows):
        for place, handling in ((flow.origin, "load_time"), (flow.destination, "unload_time")):
            for key in (handling, "stop_time"):
                terms[key, place][Clock("loaded", f)] = 1 / flow.loaded_time
    return terms


class Trips:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.network = scenario, scenario.network
        self.drives = list(_drives(scenario))
        self.stops = _stop_terms(self.network)

    def _all_times(self) -> Terms:
        """What the slopes count for a relative rise of every time of an AGV."""
        if not _counts_stops_apart(self.network):
            return dict.fromkeys((drive.figure for drive in self.drives), 1.0)
        return {drive.figure: drive.time for drive in self.drives} | self._times_at_stops()

    def _times_at_stops(self) -> Terms:
        stop_times = zip(STOP_TIMES, self.network.stop_times, strict=True)
        return {Clock(key, i): time for key, times in stop_times for i, time in enumerate(times)}

    def _in_zones(self, terms: Terms) -> Terms:
        """The same terms for the time that zones are held."""
        if not self.network.has_zones:
            return {}
        return {held(figure): weight for figure, weight in terms.items()}

    def factors(self) -> Iterator[Parameter]:
        keys, all_times = ["availability", "traffic_factor"], self._all_times()
        if self.scenario.efficiency != 1:
            keys.append("efficiency")
        for key in keys:
            value, terms = getattr(self.scenario, key), all_times
            if key != "availability":  # an AGV that is out of service holds no zone
                terms = terms | self._in_zones(all_times | self._times_at_stops())
            yield Parameter(key, value, {figure: -weight / value for figure, weight in terms.items()})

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
                weights = (relative | self._in_zones(relative)).items()
                yield Parameter(key, speed, {figure: weight / speed for figure, weight in weights}, "travel")

    def listed(self, travel: Travel) -> Iterator[Parameter]:
        """Each listed trip is part of the trips whose chains have it. With traffic, the edges count instead."""
        if self.network.floor:
            return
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
        if interval := self.network.round_interval:
            yield Parameter("interval", interval, {Clock("interval"): 1 / interval}, "round")
