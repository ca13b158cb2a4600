"""Solves a plant: `bound` runs the planned method, and `with_policy` makes a `Solution` of what that proves."""

import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

from lpagv import progress
from lpagv.deadline import GRACE_SECONDS, is_past, share_of
from lpagv.errors import LimitError, SolverError, warn
from lpagv.model.counting import count_in_words
from lpagv.model.plant_model import Model
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.bound import Bound
from lpagv.solving.exact.duals import bias_for
from lpagv.solving.exact.methods import run_exact
from lpagv.solving.exact.optimum import Optimum
from lpagv.solving.infeasible import BeyondModel, explain
from lpagv.solving.plan import DIRECT_STATES, Settings, has_star_relaxation
from lpagv.solving.solution import Solution

if TYPE_CHECKING:
    from lpagv.solving.flows.bound import FlowBound
    from lpagv.solving.standard import Service

_MODEL_SHARE = 0.7  # of a time limit, where the plant as described must be simulated after it
_SEARCH_SHARE = 0.5  # of the time that is left, for a search by simulation that an analysis builds on
_AUTO_LP_SECONDS = 30  # ten times what the LP should need in its range


@dataclass(frozen=True)
class Solver(Settings):
    """`whole` serves `solve`. An analysis begins with `first`, and asks for the bounds of variants."""

    total: float | None = None  # a target for all stations together

    def for_part(self, share: float) -> "Solver":
        """With that share of the time that is left."""
        return replace(self, deadline=share_of(self.deadline, share))

    def _exactly(self, scenario: Scenario, targets: Targets, method: str, start: Bound | None) -> Optimum:
        def attempt(method: str, until: float) -> Optimum:
            model = Model.of(scenario, for_engine=method == "iterative", deadline=until + GRACE_SECONDS)
            bias = bias_for(model.space, start) if isinstance(start, Optimum) else None
            found = run_exact(model, targets, method, until, bias, strict=self.time_limit is not None)
            return Optimum.of(scenario, targets, model, method, *found)

        if self.method != "auto" or method != "lp":
            return attempt(method, self.deadline)
        try:  # the engine may need the rest of the time
            return attempt("lp", min(share_of(self.deadline, 1 / 2), time.monotonic() + _AUTO_LP_SECONDS))
        except (LimitError, SolverError) as error:
            why = "took too long" if isinstance(error, LimitError) else "HiGHS could not solve"
            note = f"The iterative engine ran in place of the LP, which {why}."
        return replace(attempt("iterative", self.deadline), notes=(note,))

    def flow_bound(self, scenario: Scenario) -> "FlowBound":
        """Raises `InfeasibleError` where the flow LP proves the targets out of reach."""
        from lpagv.solving.flows.bound import FlowBound

        targets = Targets.of(scenario, self.total)
        try:
            return FlowBound.of(scenario, targets)
        except OutOfReach as found:
            raise explain(scenario, targets, "relaxation", found) from found

    def bound(self, scenario: Scenario, start: Bound | None = None) -> Bound:
        """By the planned method. It starts from that of a plant with the same stations and phases, where it can."""
        method, targets = self.plan(scenario), Targets.of(scenario, self.total)
        notes = (f"The relaxation ran because {method.reason}.",) if method.reason else ()
        if method.name == "relaxation" and not has_star_relaxation(scenario):
            return replace(self.flow_bound(scenario), notes=notes)
        if (differs := not scenario.model_fit.same_as_model) and targets:
            self.flow_bound(scenario)  # "infeasible" needs a proof that holds for the plant as described
        try:
            if method.name != "relaxation":
                return self._exactly(scenario, targets, method.name, start)
            from lpagv.solving.star_lp import StarBound

            return replace(StarBound.of(scenario, targets, self.deadline), notes=notes)
        except OutOfReach as found:
            if differs:
                raise BeyondModel(scenario, found.fraction) from found
            raise explain(scenario, targets, method.name, found) from found

    def variant(self, scenario: Scenario, start: Bound | None) -> Bound:
        """As `bound`, within an analysis. Ctrl-C is meant for all of that."""
        if isinstance(bound := self.bound(scenario, start), Optimum) and bound.answer.interrupted:
            raise KeyboardInterrupt
        return bound

    def optimise(self, scenario: Scenario, start: Bound | None = None) -> Optimum:
        """As `variant`, but it refuses a plant that is too large for its optimum."""
        if (method := self.plan(scenario)).name == "relaxation":
            raise LimitError(
                f"{scenario.name} has {count_in_words(method.states)} states, and this needs the exact optimum, but "
                f"{method.reason or 'the relaxation does not give it'}. Use an exact --method on a smaller plant."
            )
        return cast(Optimum, self.variant(scenario, start))

    def again(self, scenario: Scenario, like: Bound) -> Bound:
        """A variant's bound of the same kind, so that the two can be compared."""
        if isinstance(like, Optimum):
            return self.optimise(scenario, like)
        if like.is_from_a_model:
            return replace(self, method="relaxation").bound(scenario)
        return self.flow_bound(scenario)

    def with_policy(
        self, bound: Bound, *, thorough: bool = True, service: "Service | None" = None
    ) -> Solution:
        """For a relaxation, one is searched by simulation. Without `thorough`, it is tuned only to meet targets."""
        from lpagv.solving.star_lp import StarBound
        from lpagv.solving.tuning.indices import star_solution
        from lpagv.solving.tuning.search import Contest

        contest = Contest(bound.scenario, bound.targets, self.deadline, thorough=thorough, service=service)
        if isinstance(bound, StarBound):
            return star_solution(bound, contest)
        return cast("FlowBound", bound).beside(contest.winner())

    def finished(self, optimum: Optimum, *, gain_only: bool = False, cross_check: bool = True) -> Solution:
        """With the time shares and the cross-check, as far as asked and as time allows."""
        notes, checked, measured, interrupted = [], None, False, optimum.answer.interrupted
        if interrupted or (optimum.status != "optimal" and is_past(self.deadline)):
            notes = [
                f"Stopped by {'Ctrl-C' if interrupted else 'the time limit'}: this is the best policy so far."
            ]
            gain_only, cross_check = True, False
        elif optimum.status != "optimal":
            notes = [_why_unproven(optimum)]
        try:
            if not gain_only:
                progress.report("Finding time shares")
                answer = replace(optimum.answer, occupancy=optimum.time_shares(self.deadline))
                optimum, measured = replace(optimum, answer=answer), True
            is_checkable = optimum.method != "policy-iteration" and optimum.process.states <= DIRECT_STATES
            if cross_check and optimum.targets_met and is_checkable:
                checked = optimum.cross_check(self.deadline)
        except (LimitError, KeyboardInterrupt) as stop:
            notes.append("Stopped after solving, before the time shares or the cross-check were done.")
            interrupted = isinstance(stop, KeyboardInterrupt)
        solution = Solution.of(optimum, optimum, notes=notes)
        return replace(solution, cross_check=checked, measured=measured, interrupted=interrupted)

    def run(self, scenario: Scenario, *, gain_only: bool, cross_check: bool) -> Solution:
        """Where only the model misses the targets, the plant as described is searched in its place."""
        try:
            bound = self.bound(scenario)
        except BeyondModel as error:
            note = f"The {error.reach}, so the plant as described was searched by simulation."
            bound = replace(self.flow_bound(scenario), notes=(note,))
        if bound.high < 0:
            cause = "targets force it" if bound.prices.any() else "the plant may not stand empty"
            warn(f"The best gain is negative, as {cause}. Check rewards and holding costs.")
        if isinstance(bound, Optimum):
            return self.finished(bound, gain_only=gain_only, cross_check=cross_check)
        return replace(self.with_policy(bound), measured=not gain_only)

    def whole(self, scenario: Scenario, *, gain_only: bool = False, cross_check: bool = True) -> Solution:
        """With the answer for the plant as described too, where that differs from the model's."""
        scenario = self.as_solved(scenario)
        both = not (gain_only or scenario.model_fit.same_as_model)
        solver = self.for_part(_MODEL_SHARE) if both else self
        solution = solver.run(scenario, gain_only=gain_only, cross_check=cross_check)
        if both and solution.measured and not solution.interrupted:
            return solution.with_outcome(self.deadline)
        return solution

    def first(self, scenario: Scenario) -> Solution:
        """The solve that an analysis builds on."""
        solver = self.for_part(_SEARCH_SHARE) if self.plan(scenario).name == "relaxation" else self
        solution = solver.run(scenario, gain_only=False, cross_check=True)
        if solution.interrupted:
            raise KeyboardInterrupt
        if not solution.measured:
            low, high = solution.gain_bounds
            raise LimitError(
                f"The solve ran out of time, with the best gain between {low} and {high}. Raise --time-limit."
            )
        return solution

    def described(self, solution: Solution) -> Solution:
        """The same, with the plant as described simulated."""
        return solution.with_outcome(share_of(self.deadline, _SEARCH_SHARE))


def _why_unproven(optimum: Optimum) -> str:
    if optimum.targets and (optimum.answer.policy > 0).all():
        return (
            "No policy that attains the LP's optimum was found. This one comes close by rare random moves, so its "
            "figures may hold only over a very long run: check it with lpagv simulate."
        )
    return "The bounds stopped closing short of 1e-8, as rounding can make them, so the policy is not proven optimal."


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
    return Solver(method, time_limit, max_memory).whole(
        scenario, gain_only=gain_only, cross_check=cross_check
    )
