"""Solves a plant: plans the method and runs it."""

import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from lpagv.deadline import GRACE_SECONDS, share_of
from lpagv.errors import LimitError, SolverError, warn
from lpagv.model.counting import count_in_words
from lpagv.model.plant_model import Model
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.exact.methods import run_exact
from lpagv.solving.exact.proof import finish, judged
from lpagv.solving.exact.solved import SolvedExactly
from lpagv.solving.infeasible import BeyondModel, explain
from lpagv.solving.plan import Plan, check_method, plan_for
from lpagv.solving.results import About, Source, about_its_model
from lpagv.solving.solution import Solution
from lpagv.solving.solved import SolvedPlant

if TYPE_CHECKING:
    from lpagv.solving.outcome import Described, Outcome

_MODEL_SHARE = 0.7  # of a time limit, where the plant as described must be simulated after it
_SEARCH_SHARE = 0.5  # of the time that is left, for a search by simulation that an analysis builds on
_AUTO_LP_SECONDS = 30  # ten times what the LP should need in its range


@dataclass(frozen=True)
class Solver:
    """The settings that an analysis applies to each of its solves. The time limit is for all of them together."""

    method: str | Source = "auto"  # with Source.FLOW_LP, no model is solved, whatever the plant
    time_limit: float | None = None
    max_memory: int | str | None = None
    total: float | None = None  # a target for all stations together
    exact_only: bool = False
    bound_only: bool = False  # where the relaxation runs, skip its simulation
    deadline: float = np.inf  # on the monotonic clock

    def __post_init__(self) -> None:
        if self.time_limit is not None and self.deadline == np.inf:
            seconds = fields.number("--time-limit", self.time_limit, positive=True)
            object.__setattr__(self, "deadline", time.monotonic() + seconds)

    def for_part(self, share: float) -> "Solver":
        """With that share of the time that is left."""
        return replace(self, deadline=share_of(self.deadline, share))

    def plan(self, scenario: Scenario) -> Plan:
        """Raises `LimitError` where only the optimum will do, and the plant is too large for it."""
        plan = plan_for(scenario, self.method, self.time_limit, self.max_memory)
        if self.exact_only and plan.method == "relaxation":
            raise LimitError(
                f"{scenario.name} has {count_in_words(plan.states)} states, and this needs the exact optimum, but "
                f"{plan.reason or 'the relaxation does not give it'}. Use an exact --method on a smaller plant."
            )
        return plan

    def for_sizing(self, scenario: Scenario, *, simulate: bool) -> "Solver":
        """A fleet size is about the plant as described, so the model may judge it only where the two are the same."""
        check_method(self.method)
        method = self.method
        if simulate or about_its_model(scenario) is About.MODEL:
            if method not in ("auto", "relaxation"):
                warn(
                    f"--method {method} has no effect here: this plant is sized by the flow LP and simulation."
                )
            method = Source.FLOW_LP
        elif PlantShape.of(scenario).is_plain_star:
            # If one fleet gets the relaxation, all do, so that the figures are alike.
            if self.plan(scenario).method == "relaxation":
                method = "relaxation"
        elif method == "relaxation":
            method = Source.FLOW_LP
        return replace(self, method=method, bound_only=True)

    def like(self, solved: SolvedPlant) -> "Solver":
        """Solves variants as the plant itself was: exactly, or for the same bound."""
        if solved.bound.source is Source.CERTIFICATE:
            return replace(self, exact_only=True)
        if solved.bound.source is Source.FLOW_LP:
            return replace(self, method=Source.FLOW_LP, bound_only=True)
        return replace(self, method="relaxation", bound_only=True)

    @property
    def may_use_model(self) -> bool:
        """Whether a model may judge the plant. Otherwise only the flow LP and simulation do."""
        return self.method is not Source.FLOW_LP

    @property
    def simulates(self) -> bool:
        """Whether every gain costs a simulation, while a bound is cheap."""
        return self.method in ("relaxation", Source.FLOW_LP)

    def _exact(
        self, scenario: Scenario, targets: Targets, method: str, previous: SolvedPlant | None
    ) -> SolvedExactly:
        def attempt(method: str, until: float) -> SolvedExactly:
            model = Model.of(scenario, for_engine=method == "iterative", deadline=until + GRACE_SECONDS)
            start = None
            if previous:
                start = previous.bias_for(model.space)
            found = run_exact(model, targets, method, until, start, strict=self.time_limit is not None)
            return judged(scenario, targets, model, method, *found)

        if self.method != "auto" or method != "lp":
            return attempt(method, self.deadline)
        try:  # the engine may need the rest of the time
            return attempt("lp", min(share_of(self.deadline, 1 / 2), time.monotonic() + _AUTO_LP_SECONDS))
        except (LimitError, SolverError) as error:
            why = "took too long" if isinstance(error, LimitError) else "HiGHS could not solve"
            note = f"The iterative engine ran in place of the LP, which {why}."
        return replace(attempt("iterative", self.deadline), notes=(note,))

    def _bounded(self, scenario: Scenario, plan: Plan, previous: SolvedPlant | None) -> SolvedPlant:
        """The answer of an LP. "Infeasible" needs a proof that holds for the plant as described."""
        targets = Targets.of(scenario, self.total)
        if plan.source is Source.FLOW_LP:
            return _without_a_model(scenario, targets, plan)
        in_reach_as_described = None
        if targets and about_its_model(scenario) is About.MODEL:
            in_reach_as_described = _without_a_model(scenario, targets, plan)
        try:
            if plan.source is Source.STAR_RELAXATION:
                from lpagv.solving.bounds.solved import solve_relaxation

                return solve_relaxation(scenario, targets, plan, self.deadline)
            return self._exact(scenario, targets, plan.method, previous)
        except OutOfReach as found:
            if not in_reach_as_described:
                raise explain(scenario, targets, plan.method, plan.states, found) from found
            reach = (
                f"model, which differs from the plant, reaches at most {found.fraction:.1%} of the targets"
            )
            if self.exact_only or self.bound_only:
                raise BeyondModel(f"{scenario.name}: the {reach}. Use lpagv solve or size.") from found
            note = f"The {reach}, so the plant as described was searched by simulation."
            return replace(in_reach_as_described, notes=(note,))

    def run(
        self, scenario: Scenario, *, gain_only: bool, cross_check: bool, previous: SolvedPlant | None = None
    ) -> SolvedPlant:
        """One solve. It starts from `previous`, a plant like this one, where the method can."""
        solved = self._bounded(scenario, self.plan(scenario), previous)
        if isinstance(solved, SolvedExactly):
            finish(solved, self.deadline, gain_only=gain_only, cross_check=cross_check)
            return solved
        solved.measured = not gain_only
        return solved if self.bound_only else solved.with_policy(self.deadline)

    def described(self, solved: SolvedPlant) -> "Described":
        """The plant as described, under the solve's policy or a better one."""
        return solved.describe(share_of(self.deadline, _SEARCH_SHARE))

    def whole(self, scenario: Scenario, *, gain_only: bool = False, cross_check: bool = True) -> SolvedPlant:
        """With the answer for the plant as described too, where that differs from the model's."""
        check_scenario(scenario)
        both = not gain_only and about_its_model(scenario) is About.MODEL
        solver = self.for_part(_MODEL_SHARE) if both else self
        solved = solver.run(scenario, gain_only=gain_only, cross_check=cross_check)
        if both and solved.measured and not solved.interrupted:
            solved.describe(self.deadline)
        return solved

    def first(self, scenario: Scenario) -> SolvedPlant:
        """The solve that an analysis builds on."""
        solver = self.for_part(_SEARCH_SHARE) if self.plan(scenario).method == "relaxation" else self
        solved = _unless_interrupted(_warned(solver.run(scenario, gain_only=False, cross_check=True)))
        if not solved.measured:
            low, high = solved.bound.low, solved.bound.high
            raise LimitError(
                f"The solve ran out of time, with the best gain between {low} and {high}. Raise --time-limit."
            )
        return solved

    def around(self, outcome: "Outcome") -> SolvedPlant:
        """A plant that has been simulated, with the flow LP's bound and prices."""
        from lpagv.solving.bounds.without_model import solve_flow_lp

        plan = replace(self, method=Source.FLOW_LP).plan(outcome.scenario)
        return solve_flow_lp(outcome.scenario, outcome.targets, plan).with_outcome(outcome)

    def exactly(self, scenario: Scenario) -> SolvedExactly:
        """As `first`, for a question about the optimum itself."""
        return cast(SolvedExactly, replace(self, exact_only=True).first(scenario))

    def again(self, scenario: Scenario, previous: SolvedPlant | None) -> SolvedPlant:
        """A variant's gain, starting from a solved plant with the same stations and phases."""
        return _unless_interrupted(self.run(scenario, gain_only=True, cross_check=False, previous=previous))


def _without_a_model(scenario: Scenario, targets: Targets, plan: Plan) -> SolvedPlant:
    """Raises `InfeasibleError` where the flow LP proves the targets out of reach."""
    from lpagv.solving.bounds.without_model import solve_flow_lp

    try:
        return solve_flow_lp(scenario, targets, plan)
    except OutOfReach as found:
        raise explain(scenario, targets, "relaxation", plan.states, found) from found


def _unless_interrupted(solved: SolvedPlant) -> SolvedPlant:
    if solved.interrupted:  # Ctrl-C is meant for the whole analysis
        raise KeyboardInterrupt
    return solved


def _warned(solved: SolvedPlant) -> SolvedPlant:
    if solved.bound.high < 0:
        cause = "targets force it" if solved.prices.any() else "the plant may not stand empty"
        warn(f"The best gain is negative, as {cause}. Check rewards and holding costs.")
    return solved


def solve(
    scenario: Scenario,
    *,
    method: str = "auto",
    gain_only: bool = False,
    cross_check: bool = True,
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Solution:
    """Find the best dispatch policy, with proven bounds on the best gain.

    Args:
        scenario: The plant.
        method: "auto", "lp", "policy-iteration", "iterative" or "relaxation".
        gain_only: Leave out the stations' and the fleet's figures.
        cross_check: Check a small plant's answer by reference policy iteration.
        time_limit: In seconds. Then, or at Ctrl-C, the engine returns its best policy so far as "bounded".
        max_memory: In bytes, or as in "8GB". By default, what is free.

    Returns:
        The gain with its bounds, the policy, and what it achieves.

    Raises:
        InputError: An argument is wrong.
        InfeasibleError: The targets cannot be met.
        LimitError: The plant is too large, or the time or the memory ran out.
        SolverError: A solver failed, or the cross-check disagreed.

    Example:
        >>> solution = lpagv.solve(lpagv.load("scenarios/machining-cell.toml"))
        >>> solution.status, round(solution.gain, 4)
        ('optimal', 3.9458)
    """
    solver = Solver(method, time_limit, max_memory)
    return Solution.of(_warned(solver.whole(scenario, gain_only=gain_only, cross_check=cross_check)))
