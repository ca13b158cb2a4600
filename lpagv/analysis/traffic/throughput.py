"""What each fleet can carry at most, where AGVs get in each other's way."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpagv.analysis.fleets.margins import at_demand
from lpagv.arrays import Floats
from lpagv.deadline import each_in_time
from lpagv.model.shape import PlantShape
from lpagv.plant.fields import MAX_AGVS
from lpagv.plant.scenario import Scenario
from lpagv.simulation.deciders.adapter import is_asked
from lpagv.simulation.design import Design
from lpagv.simulation.replications import replicate
from lpagv.solving.bounds.pricing import aim_of
from lpagv.solving.flows.track import Track
from lpagv.solving.outcome import Described

_MOST_DEMAND = 3.0  # times the given one
_LARGEST_FLEET, _FLEETS = 3, 12  # times the given one, and how many are tried up to there
_SHARE_OF_A_RUN = 0.25  # a throughput is known much sooner than a wait


class FleetThroughput(NamedTuple):
    agvs: int
    loads: float  # per unit time, counted by `_weights`
    blocked: float  # the share of the fleet's time


class Throughputs(NamedTuple):
    demand_factor: float  # what was offered, over the plant's own demand
    rows: list[FleetThroughput]


def _weights(scenario: Scenario) -> Floats:
    """Per flow: the AGV time of a load, with the empty driving that it causes, over that of the mean load.

    A fleet that falls behind carries the short trips first, and would else seem to carry more than it can.
    """
    flows, offered = scenario.network.flows, [flow.offered for flow in scenario.network.flows]
    if None in offered or not any(offered):
        return np.ones(len(flows))
    prices = aim_of(scenario).prices
    times = np.array([flow.loaded_time + prices[flow.origin] - prices[flow.destination] for flow in flows])
    return np.asarray(times / np.average(times, weights=np.array(offered)))


def throughputs(found: Described, track: Track | None, deadline: float) -> Throughputs | None:
    """Under the same policy. Each is offered all that the track can take, up to thrice the demand."""
    if not found.scenario.network.has_zones:
        return None
    factor = min((track and track.limit) or _MOST_DEMAND, _MOST_DEMAND)
    busier = at_demand(found.scenario, factor)
    largest = min(_LARGEST_FLEET * busier.agvs, MAX_AGVS)
    fleets = sorted({busier.agvs, *np.linspace(1, largest, _FLEETS).round().astype(int).tolist()})
    design = replace(Design.usual(busier, "described").trial(0), cycle=0.0).scaled(_SHARE_OF_A_RUN)
    weights = _weights(found.scenario)
    if is_asked(found.policy):
        design = design.for_python()

    def row_of(agvs: int) -> FleetThroughput:
        plant = busier.with_agvs(agvs)
        policy = found.policy.for_fleet(PlantShape.of(plant).observable)
        assert policy, "only tables are for one fleet, and those run no plant with zones"
        policy.guarded = found.policy.guarded
        measures = replicate(plant, policy, design, deadline).measures
        return FleetThroughput(agvs, float(measures.moved @ weights), measures.fleet(agvs).blocked)

    rows = each_in_time(deadline, "Offering more to each fleet", fleets, row_of)
    return Throughputs(factor, rows) if len(rows) == len(fleets) else None
