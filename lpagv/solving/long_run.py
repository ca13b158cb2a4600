"""Simulates a policy for as long as its long-run figures take.

Short runs come first, and end it where the plant locks or falls behind. Near a limit, queues settle slowly, so the
runs are made longer until the mean wait is known well, or a fixed budget is spent.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpagv.errors import LimitError
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.policies.on_board import FlowRule, PricedPolicy
from lpagv.policies.policy import Policy
from lpagv.simulation.deciders.adapter import is_asked
from lpagv.simulation.design import USUAL_REPLICATIONS, Design
from lpagv.simulation.pace import effort, most_events
from lpagv.simulation.replications import replicate
from lpagv.simulation.runs import Runs
from lpagv.simulation.settling import Trend
from lpagv.solving.any_fleet import must_fall_behind
from lpagv.solving.service import Care

_SHORT_SHARES = (1 / 8, 1 / 4, 1 / 2)  # of the usual length. The later ones run only while a queue grows
_WAIT_PRECISION = 0.03  # half the 95% interval, as a share of the mean wait
_ROUGH_PRECISION = 0.15  # the same, for a wait that decides nothing
_NEGLIGIBLE_WAIT = 0.01  # of a loaded trip; no wait needs to be known better than this
_BUDGET = 150_000_000  # events times their effort, in the longest runs together
_ASKED_BUDGET = 1_000_000  # the same, for a rule that is asked in Python
_TOURS_BUDGET = 15_000_000  # and for planning tours, whose events cost several times as much
SIDE_SHARE = 0.2  # of the budget, for runs that only stand beside the answer: rules, trials, untuned fleets
_LEAST_STEP, _MOST_STEP = 2, 8  # the factors by which runs are made longer
_NO_PROGRESS = 0.95  # an interval that keeps this much of its width comes from the phases of takts, and stays
_CLEARLY_LOSING = 0.98  # of a rate is carried
_CLEARLY_LOSING_WHILE_GROWING = 0.95  # lower, since what a queue grows by counts as lost too
_NEARLY_ALWAYS = 0.999  # of the time
_MARGIN = 1.3  # on the length that should just do, so that one more step is seldom needed

_runs_of_rules: ContextVar[dict[object, dict[Design, Runs]] | None] = ContextVar(
    "runs_of_rules", default=None
)


@contextmanager
def sharing_runs() -> Iterator[None]:
    """Meanwhile, no rule runs twice on one plant and design. It may be a rival in one search, and lead the next."""
    token = _runs_of_rules.set({})
    try:
        yield
    finally:
        _runs_of_rules.reset(token)


def _budget_of(policy: Policy) -> float:
    if is_asked(policy):
        return _ASKED_BUDGET
    if isinstance(policy, PricedPolicy) and policy.shape.has_tours:
        return _TOURS_BUDGET
    return _BUDGET


class LongRun(NamedTuple):
    runs: Runs  # without waits, unless its queues have settled
    design: Design


@dataclass(frozen=True)
class Runner:
    scenario: Scenario
    usual: Design
    deadline: float = np.inf
    budget_share: float = 1.0
    stops_at_losses: bool = False  # runs that clearly lose too many loads are not made longer
    settles_in_full: bool = False  # until the queues have settled, the whole budget may be spent
    likely_settles: bool = False  # the usual runs then come first, and short ones only if those do not
    care: Care = field(default_factory=Care)
    _made: dict[Policy, dict[Design, Runs]] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def _must_fall_behind(self) -> bool:
        return must_fall_behind(self.scenario)

    def _judged(self, runs: Runs) -> Runs:
        """At exactly 100%, queues grow too slowly for runs to show it. The flow LP does."""
        if runs.falls_behind:
            return runs
        measures = runs.measures
        busiest = measures.machines_in_use.max(initial=1 - measures.fleet(self.scenario.agvs).idle)
        in_doubt = not runs.settled or busiest > _NEARLY_ALWAYS
        if in_doubt and self._must_fall_behind:
            return replace(runs, trend=Trend.BEHIND)
        return runs

    def _runs_of(self, policy: Policy) -> dict[Design, Runs]:
        """Those that have been made so far."""
        shared = _runs_of_rules.get()
        if shared is not None and isinstance(policy, FlowRule):
            number, guarded, drives = policy.terms  # a saved rule has the drives that it was saved with
            return shared.setdefault((self.scenario, number, guarded, drives.tobytes()), {})
        return self._made.setdefault(policy, {})

    def run(self, policy: Policy, design: Design) -> Runs:
        """A contest often asks again for runs that were made before it."""
        made = self._runs_of(policy)
        if design not in made:
            made[design] = self._judged(replicate(self.scenario, policy, design, self.deadline))
        return made[design]

    def stopped_early(self, policy: Policy) -> LongRun | None:
        """Runs shorter than the usual ones, if they show that the plant locks or falls behind."""
        if not (self.scenario.network.limits.any_unlimited or routing_cycle(PlantShape.of(self.scenario))):
            return None
        if self.care.is_proven_to_settle:
            return None
        begins_with_usual = self.likely_settles or self.usual in self._runs_of(policy)
        if begins_with_usual and self.run(policy, self.usual).settled:
            return None
        for design in dict.fromkeys(map(self.usual.scaled, _SHORT_SHARES)):
            if design == self.usual:  # whole days or replays leave no shorter one
                break
            runs = self.run(policy, design)
            if runs.falls_behind:
                return LongRun(runs.without_waits(), design)
            if not runs.growing.any():
                break
        return None

    def _affordable_horizon(self, policy: Policy, share: float) -> float:
        network = self.scenario.network
        budget = share * _budget_of(policy)
        # A user who asks for more replications still gets runs of the same length.
        work = most_events(network) * effort(network) * min(self.usual.replications, USUAL_REPLICATIONS)
        return budget / work

    def _longest_horizon(self, policy: Policy, runs: Runs) -> float:
        if runs.settled:
            return self._affordable_horizon(policy, self.budget_share)
        share = 1.0 if self.settles_in_full else self.budget_share
        # One step is allowed even where the usual runs of a large plant spend the budget.
        one_step = _LEAST_STEP * self.usual.horizon
        return max(self._affordable_horizon(policy, share), one_step)

    def shortened(self, policy: Policy, design: Design) -> Design:
        """The design itself where the budget allows, and else as long a one as it does."""
        longest = max(self._affordable_horizon(policy, self.budget_share), self.usual.horizon)
        return design.scaled(min(longest / design.horizon, 1))

    def _clearly_loses(self, runs: Runs) -> bool:
        """Whether full queues turn far more loads away than they may. Longer runs would only find them fuller."""
        if not runs.growing.any():
            return runs.carried < _CLEARLY_LOSING
        return runs.carried < _CLEARLY_LOSING_WHILE_GROWING and not self.scenario.network.limits.any_unlimited

    def _may_stay_rough(self, runs: Runs) -> bool:
        waits = runs.wait_interval(self.scenario)
        return waits is not None and waits[0] > self.care.precise_up_to

    def _wanted_step(self, policy: Policy, runs: Runs) -> float:
        """How many times as long the runs should be, or 1 where they will do."""
        if runs.falls_behind or (self.stops_at_losses and self._clearly_loses(runs)):
            return 1
        if not runs.settled and runs.growing.any():
            return _MOST_STEP
        if not runs.settled:
            return _MOST_STEP / 2
        wait = runs.measures.mean_wait(self.scenario)
        if wait is None or is_asked(policy):
            return 1
        trip = min(flow.loaded_time for flow in self.scenario.network.flows)
        precision = _ROUGH_PRECISION if self._may_stay_rough(runs) else _WAIT_PRECISION
        excess = runs.wait_error / max(precision * wait, _NEGLIGIBLE_WAIT * trip)
        if excess <= 1:
            return 1
        return float(np.clip(_MARGIN * excess**2, _LEAST_STEP, _MOST_STEP))

    def lengthened(self, policy: Policy, runs: Runs, design: Design) -> LongRun:
        """Longer runs in place of those given, where they are needed and the budget and the deadline allow."""
        with suppress(LimitError):
            while True:
                possible = self._longest_horizon(policy, runs) / design.horizon
                step = min(self._wanted_step(policy, runs), possible)
                if step < _LEAST_STEP:
                    break
                shorter, longer = runs, design.scaled(round(step))
                if self.care.is_proven_to_settle and not runs.settled:
                    longer = replace(longer, replications=min(longer.replications, USUAL_REPLICATIONS // 2))
                runs, design = self.run(policy, longer), longer
                if shorter.settled and runs.settled and runs.wait_error > _NO_PROGRESS * shorter.wait_error:
                    break
        if not runs.settled:
            runs = runs.without_waits()
        return LongRun(runs, design)

    def long_run(self, policy: Policy, like: Design | None = None) -> LongRun:
        """`like` is the design of runs that these are to be compared with. They are then as long, if they may be."""
        if early := self.stopped_early(policy):
            return early
        design = self.usual
        if like and like.horizon > design.horizon:
            design = self.shortened(policy, like)
        return self.lengthened(policy, self.run(policy, design), design)
