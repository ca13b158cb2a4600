"""The best policy that simulation finds for the plant as described.

Short trials tune the priced policy and pick the best rule. Those two and the given policies then run on fresh,
common random numbers, and the first of them keeps its place unless another is clearly better.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from lpagv import progress
from lpagv.deadline import is_past, share_of
from lpagv.errors import LimitError
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.model.targets import ENOUGH_CARRIED, Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.policies.on_board import PricedPolicy
from lpagv.policies.policy import Policy
from lpagv.policies.rules import ROUND, rule, stand_in_names
from lpagv.simulation.design import Design
from lpagv.simulation.runs import Runs
from lpagv.solving.evaluation import evaluate, first_runs, lengthened
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.outcome import Described, Outcome
from lpagv.solving.standard import Service
from lpagv.solving.tuning.merit import Merit
from lpagv.solving.tuning.pricing import aim_of, priced
from lpagv.solving.tuning.weights import Tuner

PRICED, TOURS = "priced", "tours"  # our policy, for AGVs that hold one load or several
SEARCH_SHARE = 0.6  # of a time limit, for finding the entrants; the rest is for the contest
_NEAR_BOUND = 0.995  # a policy that earns this share of the bound needs no tuning
_FAR_BEHIND = 0.1  # in fitness, which is about a share of the gain
_NEARLY_ALL = 0.999  # of a rate
_QUICK_SEARCH = 0.5  # of a thorough search's rounds


def _may_improve(tuner: Tuner, runs: Runs, bound: float) -> bool:
    network = tuner.scenario.network
    if len(network.flows) == 1 and not (network.stations or network.battery):
        return False  # there is nothing to decide
    if not tuner.merit.service.is_met_by(tuner.scenario, runs):
        return True
    if tuner.merit.has_supply:
        return runs.gain < _NEAR_BOUND * bound
    if (network.has_tours or network.floor) and not (network.stations or network.battery):
        return False  # the best start is then about as good as tuning, and these are slow to try
    return runs.carried < _NEARLY_ALL or bool(runs.mean_waits[0] > tuner.blank.prices.unit / 2)


def _best_rule(tuner: Tuner, ours: Runs) -> dict[str, Policy]:
    """By its name, if it comes near our trial and leaves no flow unserved. Otherwise there is none."""
    scenario, merit = tuner.scenario, tuner.merit
    guarded = bool(routing_cycle(PlantShape.of(scenario)))
    rules = {name: rule(scenario, name, guarded=guarded) for name in stand_in_names(scenario)}
    tried = zip(rules, tuner.first_runs(list(rules.values())), strict=True)
    fitness = {name: merit.fitness(runs) for name, runs in tried if not merit.starves(runs)}
    best = max(fitness, key=fitness.__getitem__, default=None)
    if not best or fitness[best] <= merit.fitness(ours) - _FAR_BEHIND:
        return {}
    return {best: rules[best]}


def _entrants(tuner: Tuner, bound: float, *, thorough: bool) -> dict[str, Policy]:
    """The tuned policy and the best rule, as far as the time allows."""
    merit, rules = tuner.merit, {}
    with suppress(LimitError):
        start = tuner.choose_start()
        rules = _best_rule(tuner, start)
        if merit.shortfall(start) > 0 or (thorough and _may_improve(tuner, start, bound)):
            enough = _NEAR_BOUND * bound / merit.scale if merit.has_supply else np.inf
            tuner.search(enough, 1.0 if thorough else _QUICK_SEARCH)
    return {TOURS if tuner.scenario.network.has_tours else PRICED: tuner.policy(tuner.best), **rules}


def _ranked(entrants: Mapping[str, Policy], merit: Merit, design: Design, deadline: float) -> list[Outcome]:
    """The winner comes first. Whoever is not reached in time is left out."""
    ranked: list[Outcome] = []
    for name, policy in entrants.items():
        with progress.about(f"Under {name}"):
            outcome = first_runs(merit.scenario, merit.targets, name, policy, design, deadline)
        if ranked and outcome.hurried:
            return [replace(ranked[0], hurried=True)]
        leads = not ranked or merit.clearly_better(outcome, ranked[0])
        ranked.insert(0 if leads else len(ranked), outcome)
    return ranked


@dataclass(frozen=True, eq=False)
class Contest:
    scenario: Scenario
    targets: Targets
    deadline: float = np.inf
    given: Mapping[str, Policy] = field(default_factory=dict)
    thorough: bool = True  # or else it tunes only to meet targets
    service: Service | None = None  # by default, the plant's own

    def first_runs(self) -> list[Outcome]:
        """The winner's come first."""
        scenario, targets = self.scenario, self.targets
        design, until = Design.for_outputs(scenario), share_of(self.deadline, SEARCH_SHARE)
        merit = Merit(scenario, targets, Service.usual(scenario) if self.service is None else self.service)
        aim = aim_of(scenario, targets.total, until)
        tuner = Tuner(scenario, priced(scenario, targets, aim), merit, design, until)
        entrants = {**self.given, **_entrants(tuner, aim.bound, thorough=self.thorough)}
        hurried = is_past(until)
        ranked = _ranked(entrants, merit, design, self.deadline)
        return [replace(one, hurried=one.hurried or hurried) for one in ranked]

    def winner(self) -> Outcome:
        """In the long run. If it falls behind, an entrant that keeps up takes its place."""
        if self.scenario.round:
            return evaluate(self.scenario, self.targets, Controller.of_rule(ROUND), self.deadline)
        outcomes = (lengthened(outcome, deadline=self.deadline) for outcome in self.first_runs())
        if (winner := next(outcomes)).runs.falls_behind:
            keeping_up = (one for one in outcomes if one.runs.settled and one.runs.carried >= ENOUGH_CARRIED)
            return next(keeping_up, winner)
        return winner

    def described(self) -> Described:
        optimum = FlowLp(self.scenario, self.targets.total).bound()  # first, since it cannot be cut short
        return self.winner().bounded_by(optimum)


def policy_like(found: Outcome, scenario: Scenario, targets: Targets) -> Policy:
    """For a changed plant with the same flows: the same rule, or new prices under the same weights."""
    if not isinstance(found.policy, PricedPolicy):
        return rule(scenario, found.name, guarded=found.policy.guarded)
    blank = priced(scenario, targets, aim_of(scenario, targets.total))
    return blank.with_weights(
        asdict(found.policy.weights), [terms.bias for terms in found.policy.prices.flows]
    )
