"""All the parameters of a scenario."""

from collections.abc import Iterator
from dataclasses import replace

from lpagv.analysis.parameters.parameter import Owner, Parameter, Terms, with_values
from lpagv.analysis.parameters.trips import Trips
from lpagv.errors import InputError
from lpagv.model.shape import Clock
from lpagv.model.targets import outputs_of
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.solving.slopes import ABSOLUTE

MANY = 300  # flows or trips; past this, the defaults that follow from a rate or a reward are held fixed
_STEP = 1e-6  # relative, for a central difference
_COUPLED = ("rate", "share", "arrivals", "reward")  # with flows, other figures follow from these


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
    """A plant of format 1 has no factors, so they are not among its parameters."""
    network, trips = scenario.network, Trips(scenario)
    base = _demand_figures(network, of_flow_lp)
    found = [*_of_stations(scenario), *_of_flows(scenario), *_of_products(scenario)]
    if scenario.format > 1:
        found += trips.factors()
    if travel := scenario.travel:
        found += [*trips.handling(travel), *trips.speeds(travel), *trips.listed(travel), *trips.interval()]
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
