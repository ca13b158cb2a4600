"""Solves a plant: plans the method, runs it, and checks what it returns."""

import time
from dataclasses import dataclass, replace

import numpy as np

from lpagv import progress
from lpagv.dispatch.duals import warm_start
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.infeasible import explain
from lpagv.dispatch.methods import run_exact
from lpagv.dispatch.model import Model
from lpagv.dispatch.plan import DIRECT_STATES, check
from lpagv.dispatch.solution import Solution
from lpagv.dispatch.targets import Targets
from lpagv.errors import LimitError, SolverError, warn
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario
from lpagv.smdp.certificate import CrossCheck
from lpagv.smdp.floors import OutOfReach

_AUTO_LP_SECONDS = 30  # ten times what the LP should need in its range


def _cross_check(exact: Exact, deadline: float) -> CrossCheck:
    from lpagv.smdp.cross_check import Disagreement, cross_check

    progress.report("Cross-checking")
    try:
        return cross_check(exact.process, exact.answer, deadline)
    except Disagreement as found:
        message = (
            f"The cross-check failed: {exact.method} gives a gain of {exact.answer.gain:.12g}, and reference "
            f"policy iteration {found.reference_gain:.12g}."
        )
        if found.state is not None:
            space = exact.model.space
            state = ",".join(map(str, space.flat(space.unrank(np.array([found.state])))[0]))
            message += f" In state {state} they take actions {found.actions[0]} and {found.actions[1]}."
        raise SolverError(f"{message}\nTry another --method, and please report this plant.") from found


def _solution(
    exact: Exact, deadline: float, notes: list[str], *, gain_only: bool, cross_check: bool
) -> Solution:
    answer, states = exact.answer, exact.process.states
    low, high = answer.bounds
    met, optimal = low > -np.inf, answer.bounds.closed(exact.model.process.reward_scale)
    stopped = answer.interrupted or (not optimal and time.monotonic() > deadline)
    solution = Solution(
        scenario=exact.model.scenario,
        status="optimal" if optimal else "bounded",
        method=exact.method,
        gain=answer.gain,
        gain_kind="lower bound"
        if not optimal and exact.method == "iterative" and not exact.targets
        else "exact",
        gain_bounds=(min(low, answer.gain), max(high, answer.gain)) if met else (None, high),
        targets_met=met,
        states=states,
        _detail=exact,
        _measured=False,
        _interrupted=answer.interrupted,
    )
    if stopped:
        notes.append(
            f"Stopped by {'Ctrl-C' if answer.interrupted else 'the time limit'}: this is the best policy so far."
        )
        return replace(solution, notes=tuple(notes))
    if not optimal and exact.targets and (answer.policy > 0).all():
        notes.append(
            "No stationary policy attains the LP's optimum, so this one comes close with rare random moves."
        )
    elif not optimal:
        notes.append("Rounding keeps the bounds from closing to 1e-8, so the policy is not proven optimal.")
    try:
        if not gain_only:
            progress.report("Finding time shares")
            exact.measure(deadline)
            solution = replace(solution, _measured=True)
        if cross_check and met and exact.method != "policy-iteration" and states <= DIRECT_STATES:
            solution = replace(solution, cross_check=_cross_check(exact, deadline))
    except (LimitError, KeyboardInterrupt) as stop:
        notes.append("Stopped after solving, before the time shares or the cross-check were done.")
        solution = replace(solution, _interrupted=isinstance(stop, KeyboardInterrupt))
    return replace(solution, notes=tuple(notes))


@dataclass(frozen=True)
class Solver:
    """The settings that an analysis applies to each of its solves."""

    method: str = "auto"
    time_limit: float | None = None
    max_memory: int | str | None = None
    total: float | None = None  # a target for all stations together
    exact_only: bool = False

    def run(
        self, scenario: Scenario, *, gain_only: bool, cross_check: bool, previous: Solution | None = None
    ) -> Solution:
        seconds = (
            np.inf
            if self.time_limit is None
            else fields.number("--time-limit", self.time_limit, positive=True)
        )
        deadline, notes = time.monotonic() + seconds, []
        plan = check(scenario, method=self.method, max_memory=self.max_memory)
        targets = Targets.of(scenario, self.total)

        def attempt(method: str, until: float) -> Exact:
            model = Model(scenario, compiled=method == "iterative")
            start = warm_start(previous._detail, model.space) if previous else None
            try:
                return run_exact(model, targets, method, until, start)
            except OutOfReach as found:
                raise explain(scenario, targets, method, plan.states, found) from found

        if self.method == "auto" and plan.method == "lp":
            try:
                exact = attempt("lp", min(deadline, time.monotonic() + _AUTO_LP_SECONDS))
            except (LimitError, SolverError) as error:
                notes.append(f"The iterative engine ran in place of the LP. {str(error).split('. ')[0]}.")
                exact = attempt("iterative", deadline)
        else:
            exact = attempt(plan.method, deadline)
        return _solution(exact, deadline, notes, gain_only=gain_only, cross_check=cross_check)

    def first(self, scenario: Scenario) -> Solution:
        """The solve that an analysis builds on."""
        solution = _unless_interrupted(_warned(self.run(scenario, gain_only=False, cross_check=True)))
        if not solution._measured:
            low, high = solution.gain_bounds
            raise LimitError(
                f"The solve ran out of time, with the best gain between {low} and {high}. Raise --time-limit."
            )
        return solution

    def again(self, scenario: Scenario, previous: Solution | None) -> Solution:
        """A variant's gain, starting from the solution of a plant with the same stations and phases."""
        return _unless_interrupted(self.run(scenario, gain_only=True, cross_check=False, previous=previous))


def _unless_interrupted(solution: Solution) -> Solution:
    if solution._interrupted:  # Ctrl-C is meant for the whole analysis
        raise KeyboardInterrupt
    return solution


def _warned(solution: Solution) -> Solution:
    if solution.gain_bounds[1] < 0:
        cause = (
            "targets force it" if solution._detail.answer.prices.any() else "the plant may not stand empty"
        )
        warn(f"The best gain is negative, as {cause}. Check rewards and holding costs.")
    return solution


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

    At `time_limit` seconds or at Ctrl-C, the iterative engine returns the best policy so far as "bounded".
    """
    return _warned(
        Solver(method, time_limit, max_memory).run(scenario, gain_only=gain_only, cross_check=cross_check)
    )
