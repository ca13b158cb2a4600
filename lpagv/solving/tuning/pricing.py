"""From the flow LP to the terms of the priced policy."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.deadline import within
from lpagv.errors import LimitError
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant.network import Network, ResolvedFlow
from lpagv.plant.scenario import Scenario
from lpagv.policies.on_board import PricedPolicy
from lpagv.policies.routines.prices import FlowTerms, Link, PlaceTerms, Prices, TargetTerms, Weights
from lpagv.simulation.pace import loads_per_time
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.flows.flow_lp import FlowLp

_LEAST_HELP = 0.05  # of the flow that helps a target most
_LEAST_TRIP_COST = 0.25  # of a loaded trip, however much empty driving it saves
_LEAST_WORTH = -2  # so that one very poor flow does not swamp the other terms
_NEGLIGIBLE = 1e-9
_COLUMNS_PER_STATE = 3  # this many columns of the flow LP take as long as a state of the exact LP
_REVIEWS_PER_LOAD = 2


def readable(values: Floats | float) -> Floats:
    """To five digits, so that the policy that is saved is short, and is the one that was measured."""
    array = np.asarray(values, dtype=float)
    return np.array([float(f"{value:.5g}") for value in array.ravel().tolist()]).reshape(array.shape)


class Aim(NamedTuple):
    """What the flow LP wants of a policy."""

    loads: Floats  # per flow: what it is to carry
    prices: Floats  # of an empty AGV at each place, as driving time
    bound: float  # on the gain; infinite where it is not known


def _from_the_lp(scenario: Scenario, total: float | None, offered: Floats, deadline: float) -> Aim:
    lp, bound = FlowLp(scenario, total), np.inf
    try:
        optimum = lp.bound(deadline=deadline)
        bound = optimum.value
    except OutOfReach:
        optimum = lp.reach(scenario.agvs, with_rates=False, deadline=deadline)
    loads = np.maximum(optimum.loads, offered)
    prices = lp.place_times(loads, deadline)
    return Aim(loads, prices - prices.min(), bound)


def aim_of(scenario: Scenario, total: float | None = None, deadline: float = np.inf) -> Aim:
    network = scenario.network
    offered = np.array([flow.offered or 0.0 for flow in network.flows])
    size = len(network.places) * len(network.goals) // _COLUMNS_PER_STATE
    try:
        return within(
            deadline, size, "The flow LP", partial(_from_the_lp, scenario, total, offered, deadline)
        )
    except LimitError:  # no time for prices
        loads = np.where(offered > 0, offered, loads_per_time(network) / len(offered))
        return Aim(loads, np.zeros(len(network.places)), np.inf)


class _Ways:
    """Adds up a figure over the rest of a part's way through the plant."""

    def __init__(self, network: Network, prices: Floats) -> None:
        self.stations = stations = len(network.stations)
        ends = np.array([(flow.origin, flow.destination) for flow in network.flows]).clip(max=stations)
        self.origins, self.destinations = ends.T  # all places with no machine count as one, the last
        self.shares = np.array([flow.share for flow in network.flows])
        onward = np.zeros((stations + 1, stations + 1))
        np.add.at(onward, (self.origins, self.destinations), self.shares)
        self.visits = np.linalg.inv(np.eye(stations) - onward[:stations, :stations])
        # A trip costs its own time, and that of the empty driving that it causes.
        trips = [
            max(
                flow.loaded_time + prices[flow.origin] - prices[flow.destination],
                _LEAST_TRIP_COST * flow.loaded_time,
            )
            for flow in network.flows
        ]
        self.agv_times = self.ahead(np.append(np.zeros(stations), trips))

    def ahead(self, per_output: Floats) -> Floats:
        """Per flow: the expected sum over one load's outputs from there on, that flow included."""
        at_station, on_flow = per_output[: self.stations], per_output[self.stations :]
        leaving = np.bincount(self.origins, self.shares * on_flow, self.stations + 1)[:-1]
        return np.asarray(on_flow + np.append(self.visits @ (at_station + leaving), 0)[self.destinations])


def _slack(flow: ResolvedFlow) -> float:
    if not flow.due:
        return 0.0
    return float(readable(max(flow.due - flow.loaded_time, _NEGLIGIBLE * flow.due)))


def _flow_terms(network: Network, ways: _Ways, loads: Floats) -> list[FlowTerms]:
    earned = [station.reward - station.holding_cost * station.stay for station in network.stations]
    earned += [flow.reward for flow in network.flows]
    values = ways.ahead(np.array(earned, dtype=float))
    per_agv_time, worths = values / ways.agv_times, np.zeros(len(values))
    enters = np.array([not flow.from_station for flow in network.flows])
    if enters.any() and (best := per_agv_time[enters].max()) > 0:
        worths[enters] = readable((per_agv_time[enters] / best - 1).clip(_LEAST_WORTH, 0))
    is_unused = loads <= _NEGLIGIBLE * loads.max()
    return [
        FlowTerms(loses=value < 0, worth=worth, unused=float(unused), slack=_slack(flow))
        for flow, value, worth, unused in zip(
            network.flows, values.tolist(), worths.tolist(), is_unused, strict=True
        )
    ]


def _place_terms(network: Network, aim: Aim) -> list[PlaceTerms]:
    flows, places, stations = network.flows, len(network.places), len(network.stations)
    rates = np.bincount([flow.origin for flow in flows], [flow.rate or 0 for flow in flows], places)
    gaps = 1 / np.maximum(rates, _NEGLIGIBLE / max(flow.loaded_time for flow in flows))
    gaps[:stations] = [station.stay / station.machines for station in network.stations]
    entering = np.bincount([flow.destination for flow in flows], aim.loads, places)[:stations]
    entering += [station.arrivals for station in network.stations]
    machine_loads = np.zeros(places)
    machine_loads[:stations] = (entering * gaps[:stations]).clip(0, 1)
    figures = readable(np.column_stack([aim.prices, gaps, machine_loads])).tolist()
    return [PlaceTerms(price=price, gap=gap, load=load) for price, gap, load in figures]


def _with_stop_times(network: Network, places: list[PlaceTerms]) -> list[PlaceTerms]:
    if not network.has_tours:
        return places
    return [
        replace(place, load_time=load, unload_time=unload, stop_time=stop)
        for place, (load, unload, stop) in zip(
            places, readable(np.transpose(network.stop_times)).tolist(), strict=True
        )
    ]


def _drives(network: Network) -> Floats:
    if not network.has_tours:
        return network.empty_times
    return np.where(network.loaded_drives > 0, network.loaded_drives + network.stop_times.stop, 0.0)


def _target_terms(network: Network, ways: _Ways, targets: Targets) -> tuple[list[TargetTerms], list[Link]]:
    """A controller counts deliveries, so a station's target is one on all that is brought to it."""
    terms: list[TargetTerms] = []
    links: list[Link] = []
    for weights, least in zip(targets.weights, targets.least, strict=True):
        at_station = weights[: ways.stations]
        counts = weights[ways.stations :] + np.append(at_station, 0)[ways.destinations]
        least -= at_station @ np.array([station.arrivals for station in network.stations])
        helps = ways.ahead(weights) / ways.agv_times
        if least > 0 and counts.any():
            linked = np.flatnonzero((counts > 0) | (helps >= _LEAST_HELP * helps.max())).tolist()
            terms.append(TargetTerms(least=float(least), first_link=len(links), links=len(linked)))
            shares = readable(helps[linked] / helps.max()).tolist()
            links += [
                Link(flow=f, counts=float(counts[f]), helps=share)
                for f, share in zip(linked, shares, strict=True)
            ]
    return terms, links


def priced(scenario: Scenario, targets: Targets, aim: Aim) -> PricedPolicy:
    """Its weights are all 0."""
    network, ways = scenario.network, _Ways(scenario.network, aim.prices)
    trips = [flow.loaded_time for flow in network.flows]
    mean_trip = np.average(trips, weights=aim.loads) if aim.loads.any() else np.mean(trips)
    target_terms, links = _target_terms(network, ways, targets)
    prices = Prices(
        weights=[Weights()],
        places=_with_stop_times(network, _place_terms(network, aim)),
        flows=_flow_terms(network, ways, aim.loads),
        targets=target_terms,
        links=links,
        drives=readable(_drives(network)),
        runtime=network.battery.runtime if network.battery and network.has_tours else 0.0,
        unit=float(readable(float(mean_trip))),
    )
    review = 0.0
    if target_terms:  # a target falls behind by time alone, with no event
        loads = min(float(np.sum([target.least for target in target_terms])), loads_per_time(network))
        review = float(readable(1 / _REVIEWS_PER_LOAD / loads))
    return PricedPolicy(PlantShape.of(scenario).observable, prices, review)
