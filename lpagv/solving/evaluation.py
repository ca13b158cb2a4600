"""The one evaluation: a plant with its fleet and its demand, and a controller, give an `Outcome`.

Runs are made longer until the verdict is clear, the figures are known well, or a budget is spent. Their lengths depend
on the runs alone. So an outcome that stopped at its verdict can be taken further, as if it had never stopped.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import floor, inf
from typing import NamedTuple

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats
from lpagv.deadline import is_past
from lpagv.errors import LimitError
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.policies.on_board import FlowRule, PricedPolicy
from lpagv.policies.policy import Policy
from lpagv.simulation.confidence import error
from lpagv.simulation.deciders.adapter import is_asked
from lpagv.simulation.design import USUAL_REPLICATIONS, Design
from lpagv.simulation.pace import effort, most_events
from lpagv.simulation.settling import Trend
from lpagv.solving.any_fleet import must_fall_behind
from lpagv.solving.outcome import Outcome

_ROUNDING = 1e-6

BUDGET = 150_000_000  # events times their effort, in the longest runs together
_ASKED_COST, _TOURS_COST = 150, 10  # of an event, for a rule that is asked in Python, and for planning tours
_BRIEF_SHARE = 0.1  # of the budget, for runs that began briefly and have settled. A search makes many
_SHORT_SHARES = (1 / 8, 1 / 4, 1 / 2)  # of the usual length. The later ones run only while a queue grows
_WAIT_PRECISION = 0.03  # half the 95% interval, as a share of the mean wait
_NEGLIGIBLE_WAIT = 0.01  # of a loaded trip; no wait needs to be known better than this
_LATE_PRECISION, _NEGLIGIBLE_SHARE = 0.15, 0.001  # the same two, for the share that is late or lost
_LEAST_STEP, _MOST_STEP = 2, 4  # the factors by which runs are made longer
_MARGIN = 1.3  # on the length that should just do, so that one more step is seldom needed
_NO_PROGRESS = 0.95  # an interval that keeps this much of its width comes from the phases of takts, and stays
_NEARLY_ALWAYS = 0.999  # of the time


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
            and not network.has_priorities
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


def first_runs(
    scenario: Scenario, targets: Targets, name: str, policy: Policy, design: Design, deadline: float = np.inf
) -> Outcome:
    """Those of the design, unless shorter ones show that the plant falls behind, or the deadline passes."""
    may_fall_behind = scenario.network.limits.any_unlimited or routing_cycle(PlantShape.of(scenario))
    try:
        for short in dict.fromkeys(map(design.scaled, _SHORT_SHARES if may_fall_behind else ())):
            if design.is_brief or short == design:  # whole days or replays may leave no shorter one
                break
            with progress.about("A first look"):
                outcome = judged(Outcome.of(scenario, targets, name, policy, short, deadline))
            if outcome.raw_runs.falls_behind:
                return outcome
            if not outcome.raw_runs.growing.any():
                break
        return Outcome.of(scenario, targets, name, policy, design, deadline)
    except LimitError:
        if not is_past(deadline):
            raise
    return replace(Outcome.of(scenario, targets, name, policy, design.hurried(scenario)), hurried=True)


def judged(outcome: Outcome, is_overloaded: Callable[[Scenario], bool] = must_fall_behind) -> Outcome:
    """At exactly 100%, queues grow too slowly for runs to show it. The flow LP does."""
    runs = outcome.raw_runs
    busiest = runs.measures.machines_in_use.max(initial=1 - runs.measures.fleet(outcome.scenario.agvs).idle)
    in_doubt = not runs.settled or busiest > _NEARLY_ALWAYS
    if in_doubt and not runs.falls_behind and is_overloaded(outcome.scenario):
        return replace(outcome, raw_runs=replace(runs, trend=Trend.BEHIND))
    return outcome


def affordable_factor(outcome: Outcome, budget: float) -> float:
    """How many times as much as its own runs the budget pays for."""
    network, policy, design = outcome.scenario.network, outcome.policy, outcome.design
    cost = effort(network, by_rule=isinstance(policy, FlowRule))
    if is_asked(policy):
        cost *= _ASKED_COST
    elif isinstance(policy, PricedPolicy) and network.has_tours:
        cost *= _TOURS_COST
    # A user who asks for more replications still gets runs of the same length.
    replications = design.replications if network.replay else min(design.replications, USUAL_REPLICATIONS)
    return budget / (most_events(network) * cost * replications * design.horizon)


def imprecision(outcome: Outcome) -> float:
    """Of runs that have settled: the widest of their intervals, over the width that is wanted."""
    runs, shares = outcome.runs, list(outcome.runs.on_time_by_due)
    if runs.carried < 1:
        shares.append((runs.carried, error(runs.least_carried)))
    widths = [half / max(_LATE_PRECISION * (1 - share), _NEGLIGIBLE_SHARE) for share, half in shares]
    if (wait := outcome.mean_wait) is not None:
        trip = min(flow.loaded_time for flow in outcome.scenario.network.flows)
        widths.append(error(runs.mean_waits) / max(_WAIT_PRECISION * wait, _NEGLIGIBLE_WAIT * trip))
    return float(np.nanmax([0.0, *widths]))


def _longer_design(outcome: Outcome, budget: float) -> Design | None:
    """None where the runs will do, or must."""
    design, settled = outcome.design, outcome.runs.settled
    step: float = _MOST_STEP
    if settled:
        if is_asked(outcome.policy) or (excess := imprecision(outcome)) <= 1:
            return None
        step = float(np.clip(_MARGIN * excess**2, _LEAST_STEP, _MOST_STEP))
        budget *= _BRIEF_SHARE if design.is_brief else 1
    if (step := min(step, affordable_factor(outcome, budget))) < _LEAST_STEP:
        return None
    if settled and outcome.scenario.orders:  # a replication draws its further loads once, however long it is
        return replace(design, replications=design.replications * round(step))
    return design.scaled(round(step))


def lengthened(
    outcome: Outcome,
    is_clear: Callable[[Outcome], bool] = lambda _: False,
    *,
    budget: float | None = None,
    deadline: float = np.inf,
) -> Outcome:
    """`is_clear` says whether an outcome answers the caller's question already."""
    is_overloaded = cache(lambda: must_fall_behind(outcome.scenario))
    while outcome.runs.settled or not is_clear(outcome):
        outcome = judged(outcome, lambda _: is_overloaded())
        if outcome.is_final or outcome.hurried or outcome.runs.falls_behind or is_clear(outcome):
            break
        if not (design := _longer_design(outcome, budget or BUDGET)):
            break
        why = "for closer figures" if outcome.runs.settled else "as the queues have not settled"
        try:
            with progress.about(f"Longer runs, {why}"):
                longer = outcome.under_design(design, deadline)
        except LimitError:
            return replace(outcome, hurried=is_past(deadline), is_final=True)
        both_settled = outcome.runs.settled and longer.runs.settled
        is_no_closer = both_settled and inf > imprecision(longer) > _NO_PROGRESS * imprecision(outcome)
        outcome = replace(longer, is_final=is_no_closer and _has_takts(outcome.scenario))
    return outcome


def _has_takts(scenario: Scenario) -> bool:
    network = scenario.network
    return any(flow.cv != 1 for flow in network.flows) or any(product.cv != 1 for product in network.products)
