"""The numbers of a scenario that have a derivative, and how each enters the network's figures."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lpagv.errors import InputError
from lpagv.model.shape import Clock, PlantShape
from lpagv.model.targets import outputs_of
from lpagv.plant.changing import changed, trip_changes
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.plant.travel import Travel
from lpagv.solving.slopes import ABSOLUTE, Slopes
from lpagv.tables import Row, optional

MANY = 300  # flows or trips; past this, the defaults that follow from a rate or a reward are held fixed
_STEP = 1e-6  # relative, for a central difference
_COUPLED = ("rate", "share", "arrivals", "reward")  # with flows, other figures follow from these
Terms = dict[Clock, float]


@dataclass(frozen=True, kw_only=True)
class Owner(Row):
    """The station, flow, trip or product that a parameter belongs to. With none of them, it is the whole plant's."""

    station: str | None = None
    origin: str | None = optional()
    destination: str | None = optional()
    product: str | None = optional()

    @property
    def name(self) -> str | None:
        if self.origin:
            return f"{self.origin} to {self.destination}"
        return self.product or self.station


@dataclass(frozen=True, eq=False)
class Parameter:
    key: str
    value: float
    terms: Terms  # what each of the slopes counts towards its derivative
    part: str | None = None  # where the scenario has it; None where it cannot be set alone
    number: Any = 0  # within that part; a trip has the names of its ends
    owner: Owner = field(default_factory=Owner)

    def derivative(self, slopes: Slopes) -> float:
        total = sum(weight * slopes.figures.get(figure, 0.0) for figure, weight in self.terms.items())
        return float(total) + 0.0  # never -0.0


def _with_share(scenario: Scenario, flows: list[Any], number: int, share: float) -> None:
    """The station's other shares and its remainder make way in proportion."""
    old = flows[number].share or scenario.network.flows[number].share
    for f, flow in enumerate(flows):
        if f == number:
            flows[f] = replace(flow, share=share)
        elif flow.origin == flows[number].origin and flow.rate is None:
            flows[f] = replace(flow, share=flow.share * (1 - share) / (1 - old))


def with_values(scenario: Scenario, values: Mapping[Parameter, float]) -> Scenario:
    """One copy with all these changes."""
    lists = {part: list(getattr(scenario, part)) for part in ("stations", "flows", "products")}
    changes: dict[str, Any] = {}
    trips = {parameter.number: value for parameter, value in values.items() if parameter.part == "trips"}
    if trips and scenario.travel:
        changes["travel"] = changed(scenario.travel, trip_changes(scenario.travel, trips))
    for parameter, value in values.items():
        key, part, number = parameter.key, parameter.part, parameter.number
        if key == "share":
            _with_share(scenario, lists["flows"], number, value)
        elif part in lists:
            lists[part][number] = changed(lists[part][number], {key: value})
        elif part in ("battery", "travel"):
            changes[part] = changed(changes.get(part) or getattr(scenario, part), {key: value})
        elif part == "plant":
            changes[key] = value
    changes |= lists
    return replace(scenario, **changes)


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


class _Trips:
    """The parameters that act on the times of trips."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, shape = scenario, PlantShape.of(scenario)
        self.loaded = {Clock("loaded", f): flow for f, flow in enumerate(scenario.network.flows)}
        self.empty = {
            Clock("empty", at, goal): (at, goal) for at in shape.visited for goal in shape.goals if at != goal
        }

    def factors(self) -> Iterator[Parameter]:
        keys = ["availability", "traffic_factor"]
        if self.scenario.efficiency != 1:
            keys.append("efficiency")
        for key in keys:
            value = getattr(self.scenario, key)
            yield Parameter(key, value, dict.fromkeys([*self.loaded, *self.empty], -1 / value))

    def handling_and_speeds(self, travel: Travel) -> Iterator[Parameter]:
        terms = {figure: 1 / (self.scenario.pace * flow.loaded_time) for figure, flow in self.loaded.items()}
        yield Parameter("handling_time", travel.handling_time or 0.0, terms, "travel")
        if speed := travel.speed:
            terms = {
                figure: -flow.trip.mean / flow.loaded_time / speed for figure, flow in self.loaded.items()
            }
            if not travel.empty_speed:
                terms |= dict.fromkeys(self.empty, -1 / speed)
            yield Parameter("speed", speed, terms, "travel")
        if speed := travel.empty_speed:
            yield Parameter("empty_speed", speed, dict.fromkeys(self.empty, -1 / speed), "travel")

    def listed(self, travel: Travel) -> Iterator[Parameter]:
        """Each listed trip is part of the trips whose chains have it."""
        network, pace = self.scenario.network, self.scenario.pace
        speed = travel.speed or 1.0
        empty_speed = travel.empty_speed or speed
        trips: dict[tuple[int, int], Terms] = defaultdict(dict)
        for figure, flow in self.loaded.items():
            for trip in network.chain(flow.origin, flow.destination):
                trips[trip][figure] = 1 / (speed * pace * flow.loaded_time)
        for figure, ends in self.empty.items():
            for trip in network.chain(*ends):
                trips[trip][figure] = 1 / (empty_speed * pace * network.empty_times[ends])
        lengths = dict(travel.trips.items())
        for (start, end), terms in trips.items():
            origin, destination = names = network.waypoints[start], network.waypoints[end]
            if length := lengths[origin][destination]:  # one of 0 cannot get shorter
                yield Parameter(
                    travel.kind, length, terms, "trips", names, Owner(origin=origin, destination=destination)
                )


def parameters_of(scenario: Scenario, *, of_flow_lp: bool = False) -> list[Parameter]:
    """A plant of format 1 has no factors, so they are not among its parameters."""
    network, trips = scenario.network, _Trips(scenario)
    base = _demand_figures(network, of_flow_lp)
    found = [*_of_stations(scenario), *_of_flows(scenario), *_of_products(scenario)]
    if scenario.format > 1:
        found += trips.factors()
    if scenario.travel:
        found += [*trips.handling_and_speeds(scenario.travel), *trips.listed(scenario.travel)]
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
    if scenario.format > 1:
        demand = Parameter("demand_factor", scenario.demand_factor, {}, "plant")
        demand = _by_differences(scenario, demand, base, of_flow_lp)
        if demand.terms:
            found.append(demand)
    return found
