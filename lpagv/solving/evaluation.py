"""The one evaluation: a plant with its fleet and its demand, and a controller, give an `Outcome`."""

from dataclasses import replace
from math import floor, inf
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats
from lpagv.model.targets import Targets
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.simulation.deciders.adapter import is_asked
from lpagv.simulation.design import Design
from lpagv.simulation.settling import Trend
from lpagv.solving.long_run import first_runs, lengthened
from lpagv.solving.outcome import Outcome

_ROUNDING = 1e-6


class Saturation(NamedTuple):
    """The AGVs that first come, first served keeps busy once loads wait everywhere.

    Each load then costs its own trip, and the mean drive from a random destination to a random origin. A smaller
    fleet may run well for months, and then never clears a backlog. Simulation could miss that.
    """

    agvs: float
    is_exact: bool

    @classmethod
    def of(cls, network: Network, loads: Floats) -> "Saturation":
        """`loads` are per flow and unit time."""
        flows, places = network.flows, len(network.places)
        leaving = np.bincount([flow.origin for flow in flows], loads, places)
        arriving = np.bincount([flow.destination for flow in flows], loads, places)
        origins, destinations = np.flatnonzero(leaving), np.flatnonzero(arriving)
        drives = network.empty_times[np.ix_(destinations, origins)]
        empty = arriving[destinations] @ drives @ leaving[origins] / (loads.sum() or 1)
        # Only Poisson loads that are never turned away, and never wait for room, follow one another at random.
        is_exact = (
            not (network.stations or network.battery or network.has_zones or network.has_tours)
            and all(flow.cv == 1 for flow in flows)
            and set(network.limits.queues) == {inf}
        )
        return cls(float(loads @ [flow.loaded_time for flow in flows] + empty), is_exact)

    @property
    def fleet(self) -> int:
        """The smallest that is larger."""
        return floor(self.agvs * (1 + _ROUNDING)) + 1


def saturation_past(scenario: Scenario, controller: Controller | None) -> float | None:
    """Where it is exact, and rules this fleet out."""
    if not (controller and controller.is_fifo):
        return None
    saturation = Saturation.of(
        scenario.network, np.array([flow.rate or 0.0 for flow in scenario.network.flows])
    )
    return saturation.agvs if saturation.is_exact and scenario.agvs < saturation.fleet else None


def first_outcome(
    scenario: Scenario, targets: Targets, controller: Controller, deadline: float = inf
) -> Outcome:
    """Of the shortest runs that are worth making. `lengthened` takes it as far as a question needs."""
    network, policy = scenario.network, controller.policy_for(scenario)
    has_targets = targets or any(product.min_throughput for product in network.products)
    # Outputs take long runs to measure, and so does a shop that jams now and then.
    if network.has_supply or has_targets or not network.has_waits or controller.guarded:
        design = Design.for_outputs(scenario)
    else:
        design = Design.brief(scenario)
    if is_asked(policy):
        design = design.for_python()
    outcome = first_runs(scenario, targets, controller.name, policy, design, deadline)
    if saturation_past(scenario, controller):
        return replace(outcome, raw_runs=replace(outcome.raw_runs, trend=Trend.BEHIND))
    return outcome


def evaluate(scenario: Scenario, targets: Targets, controller: Controller, deadline: float = inf) -> Outcome:
    """With its figures known well."""
    return lengthened(first_outcome(scenario, targets, controller, deadline), deadline=deadline)
