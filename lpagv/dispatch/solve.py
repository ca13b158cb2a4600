"""Runs the planned method on a plant, and checks what it returns.

Each solver is imported only when it runs: together they take longer to load than most plants take to solve.
"""

import time
from dataclasses import replace

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.model import Model
from lpagv.dispatch.plan import DIRECT_STATES, check
from lpagv.dispatch.solution import Solution
from lpagv.errors import LimitError, SolverError, warn
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario
from lpagv.smdp.certificate import Answer, Bounds, CrossCheck, certify

_AUTO_LP_SECONDS = 30  # ten times what the LP should need in its range


def deadline_in(time_limit: float | None) -> float:
    seconds = np.inf if time_limit is None else fields.number("--time-limit", time_limit, positive=True)
    return time.monotonic() + seconds


def _show(bounds: Bounds) -> None:
    progress.report(f"Gain between {bounds.low:.9g} and {bounds.high:.9g}")


def run_exact(scenario: Scenario, method: str, deadline: float, start: Floats | None = None) -> Exact:
    progress.report("Building the model")
    model = Model(scenario, compiled=method == "iterative")
    process = model.process
    progress.report("Solving")
    if method == "lp":
        from lpagv.smdp import lp

        answer = lp.solve(process, start, deadline)
    elif method == "iterative":
        from lpagv.smdp import iterative

        answer = iterative.solve(process, start, deadline, _show)
    else:
        from lpagv.smdp import policy_iteration

        gain, bias, chosen, _ = policy_iteration.solve(process, deadline=deadline)
        policy = process.policy_of(chosen)
        answer = Answer(gain, certify(process, bias, policy), bias, policy)
    return Exact(model, process, answer, method)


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
    optimal = answer.bounds.closed(exact.process.reward_scale)
    stopped = answer.interrupted or (not optimal and time.monotonic() > deadline)
    solution = Solution(
        scenario=exact.model.scenario,
        status="optimal" if optimal else "bounded",
        method=exact.method,
        gain=answer.gain,
        gain_kind="exact" if optimal or exact.method != "iterative" else "lower bound",
        gain_bounds=(min(answer.bounds.low, answer.gain), max(answer.bounds.high, answer.gain)),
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
    if not optimal:
        notes.append("Rounding keeps the bounds from closing to 1e-8, so the policy is not proven optimal.")
    try:
        if not gain_only:
            progress.report("Finding time shares")
            exact.measure(deadline)
            solution = replace(solution, _measured=True)
        if cross_check and exact.method != "policy-iteration" and states <= DIRECT_STATES:
            solution = replace(solution, cross_check=_cross_check(exact, deadline))
    except (LimitError, KeyboardInterrupt) as stop:
        notes.append("Stopped after solving, before the time shares or the cross-check were done.")
        solution = replace(solution, _interrupted=isinstance(stop, KeyboardInterrupt))
    return replace(solution, notes=tuple(notes))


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
    deadline, notes = deadline_in(time_limit), []
    plan = check(scenario, method=method, max_memory=max_memory)
    if method == "auto" and plan.method == "lp":
        try:
            exact = run_exact(scenario, "lp", min(deadline, time.monotonic() + _AUTO_LP_SECONDS))
        except (LimitError, SolverError) as error:
            notes.append(f"The iterative engine ran in place of the LP. {str(error).split('. ')[0]}.")
            exact = run_exact(scenario, "iterative", deadline)
    else:
        exact = run_exact(scenario, plan.method, deadline)
    solution = _solution(exact, deadline, notes, gain_only=gain_only, cross_check=cross_check)
    if solution.gain_bounds[1] < 0:
        warn("The best gain is negative, as the plant may not stand empty. Check rewards and holding costs.")
    return solution
