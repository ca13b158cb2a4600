"""The best policy that simulation finds for the plant as described.

Short trials tune the priced policy and pick the best rule. Those two and the given policies then run on fresh,
common random numbers, and the first of them keeps its place unless another is clearly better.
"""

import time
from collections.abc import Mapping
from dataclasses import asdict, replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from lpagv.errors import LimitError
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.model.targets import ENOUGH_CARRIED, Targets
from lpagv.plant.scenario import Scenario
from lpagv.policies.controller import Controller
from lpagv.policies.on_board import FlowRule, PricedPolicy
from lpagv.policies.policy import Policy
from lpagv.policies.rules import ROUND, rule, stand_in_names
from lpagv.simulation.deciders.adapter import is_asked
from lpagv.simulation.design import Design
from lpagv.simulation.pace import most_events
from lpagv.simulation.runs import Runs
from lpagv.solving.bounds.merit import Merit
from lpagv.solving.bounds.pricing import aim_of, priced
from lpagv.solving.bounds.weights import Tuner
from lpagv.solving.contest import SEARCH_SHARE, Contest, Found
from lpagv.solving.long_run import SIDE_SHARE, Runner
from lpagv.solving.service import Care, Service

PRICED, TOURS = "priced", "tours"  # our policy, for AGVs that hold one load or several
_NEAR_BOUND = 0.995  # a policy that earns this share of the bound needs no tuning
_FAR_BEHIND = 0.1  # in fitness, which is about a share of the gain
_FAR_LONGER = 1.15  # where only the waits count, a rule with waits that many times as long is out too
_LONG_RUN = 100_000  # events; of such runs, half as many give narrow intervals
_NEARLY_ALL = 0.999  # of a rate
_QUICK_SEARCH = 0.5  # of a thorough search's rounds


def _may_improve(tuner: Tuner, runs: Runs, bound: float) -> bool:
    network = tuner.scenario.network
    if len(network.flows) == 1 and not (network.stations or network.battery):
        return False  # there is nothing to decide
    if tuner.merit.service.shortfall(tuner.scenario, runs):
        return True
    if tuner.merit.has_supply:
        return runs.gain < _NEAR_BOUND * bound
    if (network.has_tours or network.floor) and not (network.stations or network.battery):
        return False  # the best start is then about as good as tuning, and these are slow to try
    return runs.carried < _NEARLY_ALL or bool(runs.mean_waits[0] > tuner.blank.prices.unit / 2)


def _best_rule(tuner: Tuner, ours: Runs, *, guarded: bool) -> dict[str, Policy]:
    """By its name, if it comes near our trial and leaves no flow unserved. Otherwise there is none."""
    rules = {name: rule(tuner.scenario, name, guarded=guarded) for name in stand_in_names(tuner.scenario)}
    tried = dict(zip(rules, tuner.first_runs(list(rules.values())), strict=True))
    fitness = {
        name: tuner.merit.fitness(runs) for name, runs in tried.items() if not tuner.merit.starves(runs)
    }
    best = max(fitness, key=fitness.__getitem__, default=None)
    if not best or fitness[best] <= tuner.merit.fitness(ours) - _FAR_BEHIND:
        return {}
    if (
        tuner.merit.is_about_waits
        and ours.settled
        and tried[best].mean_waits[0] > _FAR_LONGER * ours.mean_waits[0]
    ):
        return {}
    return {best: rules[best]}


def _measure(runner: Runner, entrants: Mapping[str, Policy], merit: Merit, design: Design) -> Found:
    """Whoever is not reached in time is left out."""
    contest, (first, *rest) = Contest(design, runner.run, merit.clearly_better), entrants.items()
    contest.enter(*first)
    try:
        for name, policy in rest:
            contest.enter(name, policy)
    except LimitError:
        return contest.winner._replace(hurried=True)
    return contest.winner


def _contest(runner: Runner, entrants: Mapping[str, Policy], merit: Merit) -> Found:
    """Short runs settle it where every entrant falls behind."""
    if early := runner.stopped_early(next(iter(entrants.values()))):
        found = _measure(runner, entrants, merit, early.design)
        if all(runs.falls_behind for runs in found.others.values()):
            return found
    return _measure(runner, entrants, merit, runner.usual)


def _in_the_long_run(runner: Runner, entrants: Mapping[str, Policy], found: Found) -> Found:
    """The winner's long-run figures. If it turns out to fall behind, an entrant that keeps up takes its place."""
    runs, design = runner.lengthened(found.policy, found.runs, found.design)
    if runs.falls_behind:
        for name in (name for name in found.others if name != found.name):
            longer = runner.lengthened(entrants[name], found.others[name], found.design)
            if longer.runs.settled and longer.runs.carried >= ENOUGH_CARRIED:
                return Found(name, entrants[name], longer.runs, longer.design, {}, found.hurried)
    others = {name: other for name, other in found.others.items() if other.settled and design == found.design}
    return found._replace(runs=runs, design=design, others=others)


def _usual_design(scenario: Scenario) -> Design:
    design = Design.usual(scenario, "described")
    if design.horizon * most_events(scenario.network) > _LONG_RUN:
        return replace(design, replications=design.replications // 2)
    return design


def side_runner(scenario: Scenario) -> Runner:
    """For runs that are compared with those of `best_described`."""
    return Runner(scenario, _usual_design(scenario), budget_share=SIDE_SHARE)


class _Trials(NamedTuple):
    rules: dict[str, Policy]  # the best one, if it is worth entering
    worth_tuning: bool
    hurried: bool
    likely_settles: bool = False


def _trials(tuner: Tuner, bound: float, *, guarded: bool, thorough: bool) -> _Trials:
    """The short runs before the contest. They leave the best priced policy in the tuner."""
    merit, rules, worth_tuning = tuner.merit, {}, True
    try:
        start = tuner.choose_start()
        rules = _best_rule(tuner, start, guarded=guarded)
        misses_targets = merit.shortfall(start) > 0
        worth_tuning = misses_targets or _may_improve(tuner, start, bound)
        if misses_targets or (thorough and worth_tuning):
            enough = _NEAR_BOUND * bound / merit.scale if merit.has_supply else np.inf
            tuner.search(enough, 1.0 if thorough else _QUICK_SEARCH)
    except LimitError:
        return _Trials(rules, worth_tuning, hurried=True)
    return _Trials(rules, worth_tuning, hurried=False, likely_settles=merit.is_about_waits and start.settled)


def _winner(runner: Runner, entrants: Mapping[str, Policy], merit: Merit) -> Found:
    try:
        found = _contest(runner, entrants, merit)
    except LimitError:
        design = runner.usual
        found = _measure(Runner(runner.scenario, design), entrants, merit, design.hurried(runner.scenario))
        found = found._replace(hurried=True)
    return _in_the_long_run(runner, entrants, found)


def under_controller(
    scenario: Scenario, targets: Targets, controller: Controller, deadline: float, care: Care
) -> Found:
    """As `best_described`, with nothing to choose. Its queues get as long to settle, or ours would look too good."""
    policy, design = controller.policy_for(scenario), _usual_design(scenario)
    if is_asked(policy):
        design = design.for_python()
    runner = Runner(
        scenario,
        design,
        deadline,
        SIDE_SHARE,
        stops_at_losses=True,
        settles_in_full=True,
        care=care,
    )
    found = _winner(runner, {controller.name: policy}, Merit(scenario, targets, Service()))
    return found._replace(others={})


def best_described(
    scenario: Scenario,
    targets: Targets,
    given: Mapping[str, Policy] = MappingProxyType({}),
    *,
    deadline: float = np.inf,
    thorough: bool = True,
    service: Service | None = None,
) -> Found:
    """Without a deadline the work is fixed and seeded. Without `thorough`, it tunes only to meet targets."""
    now, design = time.monotonic(), _usual_design(scenario)
    until = now + SEARCH_SHARE * (deadline - now)
    merit = Merit(scenario, targets, Service.usual(scenario) if service is None else service)
    if scenario.round:
        return _winner(Runner(scenario, design, deadline), {ROUND: rule(scenario, ROUND)}, merit)._replace(
            others={}
        )
    aim = aim_of(scenario, targets.total, until)
    tuner = Tuner(scenario, priced(scenario, targets, aim), merit, design, until)
    guarded = bool(routing_cycle(PlantShape.of(scenario)))
    rules, worth_tuning, hurried, likely_settles = _trials(
        tuner, aim.bound, guarded=guarded, thorough=thorough
    )
    entrants = {**given, TOURS if scenario.network.has_tours else PRICED: tuner.policy(tuner.best), **rules}
    tuning_left = worth_tuning and not thorough
    runner = Runner(scenario, design, deadline, likely_settles=likely_settles)
    if tuning_left:  # these runs only tell whether the fleet is enough
        deciding = merit.service.longest_deciding_wait
        runner = replace(runner, budget_share=SIDE_SHARE, stops_at_losses=True, care=Care(deciding))
    found = _winner(runner, entrants, merit)
    # A guarded rule is not the rule that `compare` shows.
    others = {
        name: runs for name, runs in found.others.items() if name in given or (name in rules and not guarded)
    }
    return found._replace(others=others, hurried=hurried or found.hurried, tuning_left=tuning_left)


def policy_like(found: Found, scenario: Scenario, targets: Targets) -> Policy:
    """For a changed plant with the same flows: the same rule, or new prices under the same weights."""
    if not isinstance(found.policy, PricedPolicy):
        return rule(
            scenario, found.name, guarded=isinstance(found.policy, FlowRule) and found.policy.terms.guarded
        )
    blank = priced(scenario, targets, aim_of(scenario, targets.total))
    return blank.with_weights(
        asdict(found.policy.weights), [terms.bias for terms in found.policy.prices.flows]
    )
