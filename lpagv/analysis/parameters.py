"""The numbers of a scenario that have a derivative, and how each enters the figures that the duals price."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lpagv.analysis.drives import Drive, drives_of, passages_of
from lpagv.errors import InputError
from lpagv.model.shape import Clock
from lpagv.model.targets import outputs_of
from lpagv.plant.changing import changed, changed_places, round_as_driven, trip_changes, with_plan
from lpagv.plant.floor import DOOR, Lane
from lpagv.plant.motion import ACCELERATING, AT_TOP_SPEED, CORNERS, DOORS, RIDES, STARTING
from lpagv.plant.network import Network
from lpagv.plant.parts import STOP_TIMES
from lpagv.plant.scenario import Scenario, travel_of
from lpagv.plant.travel import Travel
from lpagv.solving.bound import ABSOLUTE, Slopes
from lpagv.solving.flows.driving import held
from lpagv.tables import Row, optional

Terms = dict[Clock, float]

MANY = 300  # flows or trips; past this, the defaults that follow from a rate or a reward are held fixed
_STEP = 1e-6  # relative, for a central difference
_COUPLED = ("rate", "share", "arrivals", "reward")  # with flows, other figures follow from these


@dataclass(frozen=True, kw_only=True)
class Owner(Row):
    """The station, flow, trip, product or place that a parameter belongs to. With none, it is the whole plant's."""

    station: str | None = None
    origin: str | None = optional()
    destination: str | None = optional()
    product: str | None = optional()
    place: str | None = optional()

    @property
    def name(self) -> str | None:
        if self.origin:
            return f"{self.origin} to {self.destination}"
        return self.product or self.station or self.place


@dataclass(frozen=True, eq=False)
class Parameter:
    key: str
    value: float
    terms: Terms  # what each of the slopes counts towards its derivative
    part: str | None = None  # where the scenario has it; None where it cannot be set alone
    number: Any = 0  # within that part; a trip or a lane has the names of its ends, and a place its name
    owner: Owner = field(default_factory=Owner)

    def derivative(self, slopes: Slopes) -> float:
        total = sum(weight * slopes.get(figure, 0.0) for figure, weight in self.terms.items())
        return float(total) + 0.0  # never -0.0


def _with_share(scenario: Scenario, flows: list[Any], number: int, share: float) -> None:
    """The station's other shares and its remainder make way in proportion."""
    old = flows[number].share or scenario.network.flows[number].share
    for f, flow in enumerate(flows):
        if f == number:
            flows[f] = replace(flow, share=share)
        elif flow.origin == flows[number].origin and flow.rate is None:
            flows[f] = replace(flow, share=flow.share * (1 - share) / (1 - old))


def _with_delays(travel: Travel, delays: Mapping[tuple[Lane, float], float]) -> Travel:
    """By a lane, and the delay that it has."""
    plan = travel.trips.plan
    assert plan
    edges = (
        edge._replace(delay=delays[lane] * plan.seconds)
        if (lane := (edge.lane, edge.delay)) in delays
        else edge
        for edge in plan.edges
    )
    return with_plan(travel, replace(plan, edges=tuple(edges)))


def with_values(scenario: Scenario, values: Mapping[Parameter, float]) -> Scenario:
    """One copy with all these changes. A shortest round stays the one that it is."""
    lists = {part: list(getattr(scenario, part)) for part in ("stations", "flows", "products")}
    changes: dict[str, Any] = {"round": round_as_driven(scenario.network)}
    trips = {parameter.number: value for parameter, value in values.items() if parameter.part == "trips"}
    if trips and scenario.travel:
        changes["travel"] = changed(scenario.travel, trip_changes(scenario.travel, trips))
    if delays := {
        parameter.number: value for parameter, value in values.items() if parameter.part == "lanes"
    }:
        changes["travel"] = _with_delays(travel_of(scenario), delays)
    for parameter, value in values.items():
        key, part, number = parameter.key, parameter.part, parameter.number
        if key == "share":
            _with_share(scenario, lists["flows"], number, value)
        elif part in lists:
            lists[part][number] = changed(lists[part][number], {key: value})
        elif part in ("battery", "travel"):
            changes[part] = changed(changes.get(part) or getattr(scenario, part), {key: value})
        elif part == "places":
            changes[part] = changed_places(changes.get(part, scenario.places), {number: {key: value}})
        elif part == "round":
            changes[part] = replace(changes[part], interval=value)
        elif part == "plant":
            changes[key] = value
    changes |= lists
    return replace(scenario, **changes)


def _counts_stops_apart(network: Network) -> bool:
    """Otherwise the slope of a loaded trip has its handling in it."""
    return network.has_tours or network.floor is not None


def _stop_terms(network: Network) -> dict[tuple[str, int], Terms]:
    """By a key of `STOP_TIMES` and a place: what the slopes count for a unit more of that time."""
    terms: dict[tuple[str, int], Terms] = defaultdict(dict)
    for key, i in itertools.product(STOP_TIMES, range(len(network.places))):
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


def _at_its_peak(drive: Drive) -> float:
    """What a metre more takes on a single run, over what it takes at the top speed."""
    if drive.parts is None or not drive.parts[STARTING]:
        return 1.0
    return float(
        (drive.parts[AT_TOP_SPEED] + drive.parts[ACCELERATING]) / (drive.time - drive.parts[STARTING])
    )


class Trips:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.network = scenario, scenario.network
        self.drives = drives_of(scenario)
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
            terms[key][drive.figure] = (
                -(drive.time if drive.parts is None else drive.parts[AT_TOP_SPEED]) / drive.unit
            )
        for key, relative in terms.items():
            if speed := getattr(travel, key):
                weights = (relative | self._in_zones(relative)).items()
                yield Parameter(key, speed, {figure: weight / speed for figure, weight in weights}, "travel")

    def _by_part(self, part: int, factor: float) -> Terms:
        terms = {
            drive.figure: factor * drive.parts[part] / drive.unit
            for drive in self.drives
            if drive.parts is not None and drive.parts[part]
        }
        return terms | self._in_zones(terms)

    def motion(self, travel: Travel) -> Iterator[Parameter]:
        plan, per_pace = travel.trips.plan, 1 / self.scenario.pace
        if travel.acceleration and self.network.trip_parts:
            terms = self._by_part(ACCELERATING, -1 / travel.acceleration)
            yield Parameter("acceleration", travel.acceleration, terms, "travel")
        if not plan:
            return
        door_time = travel.motion.door_time if any(edge.device == DOOR for edge in plan.edges) else None
        times = {"turn_time": travel.turn_time, "lift_time": travel.lift_time, "door_time": door_time}
        for (key, time), part in zip(times.items(), (CORNERS, RIDES, DOORS), strict=True):
            if time:
                yield Parameter(key, time, self._by_part(part, per_pace), "travel")
        passages, lanes = passages_of(self.scenario, self.drives), dict[tuple[Lane, float], Parameter]()
        for edge in (edge for edge in plan.edges if edge.delay):
            number, owner = (edge.lane, edge.delay), Owner(origin=edge.start, destination=edge.end)
            lane = lanes.setdefault(
                number, Parameter("delay", edge.delay / plan.seconds, {}, "lanes", number, owner)
            )
            terms = passages.get(edge, {})
            for figure, weight in (terms | self._in_zones(terms)).items():
                lane.terms[figure] = lane.terms.get(figure, 0.0) + weight
        yield from lanes.values()

    def listed(self, travel: Travel) -> Iterator[Parameter]:
        """Each listed trip is part of the trips whose chains have it. Or else a plan's edges count."""
        if self.network.floor or travel.is_timed_on_its_plan:
            return
        network, speed = self.network, travel.speed or 1.0
        trips: dict[tuple[int, int], Terms] = defaultdict(dict)
        for drive in self.drives:
            its_speed = speed if drive.is_loaded else travel.empty_speed or speed
            for trip in network.chain(*drive.ends):
                trips[trip][drive.figure] = _at_its_peak(drive) / (
                    its_speed * self.scenario.pace * drive.unit
                )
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


def _demand_figures(network: Network, of_flow_lp: bool) -> Terms:
    """All that can follow from a rate, a share or a reward. The flow LP keeps products apart."""
    outputs = list(enumerate(outputs_of(network)))
    figures = {Clock("min_throughput", j): output.min_throughput or 0.0 for j, output in outputs}
    if of_flow_lp and network.products:
        for p, product in enumerate(network.products):
            figures |= {Clock("route", p): product.rate, Clock("route_reward", p): product.reward}
        return figures
    for j, output in outputs:
        figures[Clock("reward", j)] = output.reward
        if not of_flow_lp:  # it leaves out the default cost, and no other follows from anything
            figures[Clock("holding_cost", j)] = output.holding_cost
    for i, station in enumerate(network.stations):
        figures |= {Clock("arrivals", i): station.arrivals, Clock("remainder", i): station.remainder}
        figures[Clock("processing", i)] = station.processing.mean
    for f, flow in enumerate(network.flows):
        figures |= {Clock("rate", f): flow.rate or 0.0, Clock("share", f): flow.share}
    return figures


def _by_differences(scenario: Scenario, parameter: Parameter, base: Terms, of_flow_lp: bool) -> Parameter:
    """With the terms that resolving a slightly changed scenario shows. Defaults and shares follow from rates."""
    sides = []
    for sign in (1, -1):
        step = sign * _STEP * (abs(parameter.value) or 1.0)
        try:
            network = with_values(scenario, {parameter: parameter.value + step}).network
            sides.append((step, _demand_figures(network, of_flow_lp)))
        except InputError:  # it is at the edge of what is allowed
            sides.append((0.0, base))
    (up, above), (down, below) = sides
    terms = {}
    for figure, value in base.items():
        unit = 1 if figure.name in ABSOLUTE else value
        if unit and above[figure] != below[figure]:
            terms[figure] = (above[figure] - below[figure]) / (up - down) / unit
    return replace(parameter, terms=terms)


def _holding_cost_part(network: Network, part: str) -> str | None:
    """A default cost cannot be set alone, since writing one cost would end the default for all."""
    return None if network.default_holding_cost else part


def _of_stations(scenario: Scenario) -> Iterator[Parameter]:
    network = scenario.network
    for i, (written, station) in enumerate(zip(scenario.stations, network.stations, strict=True)):
        owner = Owner(station=station.name)
        relative = {"processing_time": (station.processing.mean, Clock("processing", i))}
        if written.delivery_time:
            relative["delivery_time"] = written.delivery_time.mean, Clock("loaded", i)
            relative["return_time"] = written.return_time.mean, Clock("empty", i, network.start)
        if station.mtbf and station.mttr:
            relative["mtbf"] = station.mtbf.mean, Clock("mtbf", i)
            relative["mttr"] = station.mttr.mean, Clock("mttr", i)
        if written.arrivals:
            relative["arrivals"] = written.arrivals, Clock("arrivals", i)
        for key, (value, figure) in relative.items():
            is_a_mixture = bool(network.products) and key == "processing_time"
            yield Parameter(key, value, {figure: 1 / value}, None if is_a_mixture else "stations", i, owner)
        if not network.products:
            yield Parameter("reward", station.reward, {Clock("reward", i): 1}, "stations", i, owner)
        part = _holding_cost_part(network, "stations")
        yield Parameter("holding_cost", station.holding_cost, {Clock("holding_cost", i): 1}, part, i, owner)


def _share_terms(network: Network, f: int) -> Terms:
    """The station's other shares and its remainder make way in proportion."""
    flow = network.flows[f]
    others = [Clock("share", g) for g, other in enumerate(network.flows) if other.origin == flow.origin]
    terms = dict.fromkeys([*others, Clock("remainder", flow.origin)], -1 / (1 - flow.share))
    return terms | {Clock("share", f): 1 / flow.share}


def _of_flows(scenario: Scenario) -> Iterator[Parameter]:
    network = scenario.network
    for f, (written, flow) in enumerate(zip(scenario.flows, network.flows, strict=False)):
        owner = Owner(origin=written.origin, destination=written.destination)
        output = len(network.stations) + f
        if written.rate and (flow.rate or len(network.flows) <= MANY):
            yield Parameter("rate", written.rate, {Clock("rate", f): 1 / written.rate}, "flows", f, owner)
        elif written.rate is None and 0 < flow.share < 1:
            yield Parameter("share", flow.share, _share_terms(network, f), "flows", f, owner)
        yield Parameter("reward", flow.reward, {Clock("reward", output): 1}, "flows", f, owner)
        if flow.queue:
            part = _holding_cost_part(network, "flows")
            yield Parameter(
                "holding_cost", flow.holding_cost, {Clock("holding_cost", output): 1}, part, f, owner
            )


def _of_products(scenario: Scenario) -> Iterator[Parameter]:
    for p, (written, product) in enumerate(zip(scenario.products, scenario.network.products, strict=True)):
        owner = Owner(product=product.name)
        if written.rate:
            yield Parameter("rate", written.rate, {Clock("route", p): 1 / written.rate}, "products", p, owner)
        yield Parameter("reward", product.reward, {Clock("route_reward", p): 1}, "products", p, owner)


def parameters_of(scenario: Scenario, *, of_flow_lp: bool = False) -> list[Parameter]:
    """The paper's plant has no factors, so they are not among its parameters."""
    network, trips = scenario.network, Trips(scenario)
    base = _demand_figures(network, of_flow_lp)
    found = [*_of_stations(scenario), *_of_flows(scenario), *_of_products(scenario)]
    if not scenario.is_the_papers:
        found += trips.factors()
    if travel := scenario.travel:
        found += [*trips.handling(travel), *trips.speeds(travel), *trips.motion(travel)]
        found += [*trips.listed(travel), *trips.interval()]
        if len(network.flows) <= MANY:
            found = [
                _by_differences(scenario, parameter, base, of_flow_lp)
                if parameter.key in _COUPLED
                else parameter
                for parameter in found
            ]
    if battery := scenario.battery:
        for key, value in {"runtime": battery.runtime, "charge_time": battery.charge_time}.items():
            found.append(Parameter(key, value, {Clock(key): 1 / value}, "battery"))
    if not scenario.is_the_papers:
        demand = Parameter("demand_factor", scenario.demand_factor, {}, "plant")
        demand = _by_differences(scenario, demand, base, of_flow_lp)
        if demand.terms:
            found.append(demand)
    return found
