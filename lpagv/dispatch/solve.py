"""Runs the planned method on a plant, and checks what it returns."""

import time

import numpy as np

from lpagv.dispatch.exact import Exact
from lpagv.dispatch.model import Model
from lpagv.dispatch.plan import DIRECT_STATES, check
from lpagv.dispatch.solution import Solution
from lpagv.errors import SolverError, warn
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario
from lpagv.smdp import lp, policy_iteration
from lpagv.smdp.certificate import Answer, certify
from lpagv.smdp.cross_check import CrossCheck, Disagreement
from lpagv.smdp.cross_check import cross_check as run_cross_check


def _cross_check(exact: Exact, deadline: float) -> CrossCheck:
    try:
        return run_cross_check(exact.process, exact.answer, deadline)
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


def solve(
    scenario: Scenario,
    *,
    method: str = "auto",
    gain_only: bool = False,
    cross_check: bool = True,
    time_limit: float | None = None,
) -> Solution:
    """Find the best dispatch policy, with proven bounds on the best gain."""
    seconds = np.inf if time_limit is None else fields.number("--time-limit", time_limit, positive=True)
    deadline = time.monotonic() + seconds
    plan = check(scenario, method=method)
    model = Model(scenario)
    process = model.process
    if plan.method == "lp":
        answer = lp.solve(process, deadline=deadline)
    else:
        gain, bias, chosen, _ = policy_iteration.solve(process, deadline=deadline)
        policy = process.policy_of(chosen)
        answer = Answer(gain, certify(process, bias, policy), bias, policy)
    exact = Exact(model, process, answer, plan.method)
    checkable = cross_check and plan.method != "policy-iteration" and plan.states <= DIRECT_STATES
    if answer.bounds.high < 0:
        warn("The best gain is negative, as the plant may not stand empty. Check rewards and holding costs.")
    return Solution(
        scenario=scenario,
        status="optimal" if answer.bounds.closed(process.reward_scale) else "bounded",
        method=plan.method,
        gain=answer.gain,
        gain_bounds=(min(answer.bounds.low, answer.gain), max(answer.bounds.high, answer.gain)),
        states=plan.states,
        cross_check=_cross_check(exact, deadline) if checkable else None,
        _detail=exact,
        _measured=not gain_only,
    )
