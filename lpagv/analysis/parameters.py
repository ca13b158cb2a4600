"""The numbers of a scenario that have a derivative, and how each enters the network's figures."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lpagv.errors import InputError
from lpagv.model.shape import Clock, PlantShape
from lpagv.model.targets import outputs_of
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario, changed, trip_changes
from lpagv.solving.slopes import ABSOLUTE, Slopes
from lpagv.tables import Json

MANY = 300  # flows or trips; past this, the defaults that follow from a rate or a reward are held fixed
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Parameter:
    key: str
    value: float
    terms: dict[Clock, float]  # what each of the slopes counts towards its derivative
    part: str | None = None  # where the scenario has it; None where it cannot be set alone
    number: Any = 0
    labels: Json = field(default_factory=dict)

    def derivative(self, slopes: Slopes) -> float:
        return (
            float(sum(weight * slopes.figures.get(figure, 0.0) for figure, weight in self.terms.items()))
            + 0.0
        )


def _with_share(scenario: Scenario, flows: list[Any], number: int, share: float) -> None:
    """The station's other shares and its remainder make way in proportion."""
    old = flows[number].share or scenario.network.flows[number].share
    for f, flow in enumerate(flows):
        if flow.origin == flows[number].origin and flow.rate is None:
            flows[f] = replace(flow, share=share if f == number else flow.share * (1 - share) / (1 - old))


def with_values(scenario: Scenario, values: Mapping[Parameter, float]) -> Scenario:
    """One copy with all these changes."""
    lists: dict[str, list[Any]] = {
        part: list(getattr(scenario, part)) for part in ("stations", "flows", "products")
    }
    changes: dict[str, Any] = {}
    trips = {own.number: value for own, value in values.items() if own.part == "trips"}
    if trips and scenario.travel:
        changes["travel"] = changed(scenario.travel, trip_changes(scenario.travel, trips))
    for own, value in values.items():
        if own.key == "share":
            _with_share(scenario, lists["flows"], own.number, value)
        elif own.part in lists:
            lists[own.part][own.number] = changed(lists[own.part][own.number], {own.key: value})
        elif own.part in ("battery", "travel"):
            changes[own.part] = changed(
                changes.get(own.part) or getattr(scenario, own.part), {own.key: value}
            )
        elif own.part == "plant":
            changes[own.key] = value
    changes |= lists
    return replace(scenario, **changes)


def _demand_figures(network: Network, of_flow_lp: bool) -> dict[Clock, float]:
    """All that can follow from a rate, a share or a reward. The flow LP keeps products apart."""
    figures = {
        Clock("min_throughput", j): own.min_throughput or 0.0 for j, own in enumerate(outputs_of(network))
    }
    if of_flow_lp and network.products:
        for p, product in enumerate(network.products):
            figures |= {Clock("route", p): product.rate, Clock("route_reward", p): product.reward}
        return figures
    for j, own in enumerate(outputs_of(network)):
        figures |= {
            Clock("reward", j): own.reward,
            Clock("holding_cost", j): own.holding_cost * (not of_flow_lp),
        }
    for i, station in enumerate(network.stations):
        figures |= {Clock("arrivals", i): station.arrivals, Clock("remainder", i): station.remainder}
        figures[Clock("processing", i)] = station.processing.mean
    for f, flow in enumerate(network.flows):
        figures |= {Clock("rate", f): flow.rate or 0.0, Clock("share", f): flow.share}
    return figures


def _resolved(scenario: Scenario, own: Parameter, base: dict[Clock, float], of_flow_lp: bool) -> Parameter:
    """With the terms that resolving a slightly changed scenario shows. Defaults and shares follow from rates."""
    sides = []
    for step in (sign * _STEP * (abs(own.value) or 1.0) for sign in (1, -1)):
        try:
            sides.append(
                (step, _demand_figures(with_values(scenario, {own: own.value + step}).network, of_flow_lp))
            )
        except InputError:  # it is at the edge of what is allowed
            sides.append((0.0, base))
    (up, above), (down, below) = sides
    terms = {
        figure: (above[figure] - below[figure]) / (up - down) / (1 if figure.name in ABSOLUTE else value)
        for figure, value in base.items()
        if above[figure] != below[figure] and (value or figure.name in ABSOLUTE)
    }
    return replace(own, terms=terms)


def _of_stations(scenario: Scenario) -> Iterator[Parameter]:
    network = scenario.network
    for i, (station, site) in enumerate(zip(scenario.stations, network.stations, strict=True)):
        relative = {"processing_time": (site.processing.mean, Clock("processing", i))}
        if network.is_star:
            relative["delivery_time"] = station.delivery_time.mean, Clock("loaded", i)
            relative["return_time"] = station.return_time.mean, Clock("empty", i, network.start)
        if site.mtbf and site.mttr:
            relative |= {
                "mtbf": (site.mtbf.mean, Clock("mtbf", i)),
                "mttr": (site.mttr.mean, Clock("mttr", i)),
            }
        if station.arrivals:
            relative["arrivals"] = station.arrivals, Clock("arrivals", i)
        labels = {"station": site.name}
        for key, (value, figure) in relative.items():
            part = None if network.products and key == "processing_time" else "stations"
            yield Parameter(key, value, {figure: 1 / value}, part, i, labels)
        if not network.products:
            yield Parameter("reward", site.reward, {Clock("reward", i): 1}, "stations", i, labels)
        part = None if network.default_holding_cost else "stations"  # writing one cost would end the default
        yield Parameter("holding_cost", site.holding_cost, {Clock("holding_cost", i): 1}, part, i, labels)


def _of_flows(scenario: Scenario) -> Iterator[Parameter]:
    network = scenario.network
    for f, (flow, leg) in enumerate(zip(scenario.flows, network.flows, strict=False)):
        labels, output = {"from": flow.origin, "to": flow.destination}, len(network.stations) + f
        if flow.rate and (leg.rate or len(network.flows) <= MANY):
            yield Parameter("rate", flow.rate, {Clock("rate", f): 1 / flow.rate}, "flows", f, labels)
        elif flow.rate is None and 0 < leg.share < 1:
            others = [
                Clock("share", g) for g, other in enumerate(network.flows) if other.origin == leg.origin
            ]
            terms = dict.fromkeys([*others, Clock("remainder", leg.origin)], -1 / (1 - leg.share))
            yield Parameter(
                "share", leg.share, terms | {Clock("share", f): 1 / leg.share}, "flows", f, labels
            )
        yield Parameter("reward", leg.reward, {Clock("reward", output): 1}, "flows", f, labels)
        if leg.queue:
            part = None if network.default_holding_cost else "flows"
            yield Parameter(
                "holding_cost", leg.holding_cost, {Clock("holding_cost", output): 1}, part, f, labels
            )
    for p, (product, route) in enumerate(zip(scenario.products, network.products, strict=True)):
        if product.rate:
            yield Parameter(
                "rate",
                product.rate,
                {Clock("route", p): 1 / product.rate},
                "products",
                p,
                {"product": route.name},
            )
        yield Parameter(
            "reward", route.reward, {Clock("route_reward", p): 1}, "products", p, {"product": route.name}
        )


def _of_travel(scenario: Scenario) -> Iterator[Parameter]:
    network, travel, shape = scenario.network, scenario.travel, PlantShape.of(scenario)
    loaded = {Clock("loaded", f): flow for f, flow in enumerate(network.flows)}
    empty = {
        Clock("empty", at, goal): (at, goal) for at in shape.visited for goal in shape.goals if at != goal
    }
    for key in ("availability", "traffic_factor") if scenario.format > 1 else ():
        yield Parameter(
            key, getattr(scenario, key), dict.fromkeys([*loaded, *empty], -1 / getattr(scenario, key))
        )
    if travel is None:
        return
    pace, speed = scenario.availability * scenario.traffic_factor, travel.speed or 1.0
    terms = {figure: 1 / (pace * flow.loaded_time) for figure, flow in loaded.items()}
    yield Parameter("handling_time", travel.handling_time or 0.0, terms, "travel")
    if travel.speed:
        terms = {figure: -flow.trip.mean / flow.loaded_time / speed for figure, flow in loaded.items()}
        yield Parameter(
            "speed", speed, terms | dict.fromkeys(() if travel.empty_speed else empty, -1 / speed), "travel"
        )
    if travel.empty_speed:
        yield Parameter(
            "empty_speed", travel.empty_speed, dict.fromkeys(empty, -1 / travel.empty_speed), "travel"
        )
    trips: dict[tuple[int, int], dict[Clock, float]] = defaultdict(dict)
    for figure, flow in loaded.items():
        for trip in network.chain(flow.origin, flow.destination):
            trips[trip][figure] = 1 / (speed * pace * flow.loaded_time)
    for figure, ends in empty.items():
        for trip in network.chain(*ends):
            trips[trip][figure] = 1 / ((travel.empty_speed or speed) * pace * network.empty_times[ends])
    listed = dict(travel.trips.items())
    for (a, b), terms in trips.items():
        names = network.waypoints[a], network.waypoints[b]
        if listed[names[0]][names[1]] == 0:
            continue  # it cannot get shorter
        yield Parameter(
            travel.kind, listed[names[0]][names[1]], terms, "trips", names, {"from": names[0], "to": names[1]}
        )


def parameters_of(scenario: Scenario, *, of_flow_lp: bool = False) -> list[Parameter]:
    network = scenario.network
    found = [*_of_stations(scenario), *_of_flows(scenario), *_of_travel(scenario)]
    for key in ("runtime", "charge_time") if scenario.battery else ():
        found.append(
            Parameter(key, value := getattr(scenario.battery, key), {Clock(key): 1 / value}, "battery")
        )
    base = _demand_figures(network, of_flow_lp)
    if not network.is_star and len(network.flows) <= MANY:
        coupled = ("rate", "share", "arrivals", "reward")
        found = [_resolved(scenario, own, base, of_flow_lp) if own.key in coupled else own for own in found]
    if scenario.format > 1:
        demand = _resolved(
            scenario, Parameter("demand_factor", scenario.demand_factor, {}, "plant"), base, of_flow_lp
        )
        found += [demand] * bool(demand.terms)
    return found
