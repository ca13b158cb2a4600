"""Judges an exact solver's answer: its status, its checks, and what the user must be told."""

from dataclasses import replace
from functools import partial

import numpy as np

from lpagv import progress
from lpagv.deadline import is_past, within
from lpagv.errors import LimitError, SolverError
from lpagv.model.plant_model import Model
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario
from lpagv.smdp.certificate import Answer, CrossCheck
from lpagv.smdp.process import Process
from lpagv.solving.exact.solved import SolvedExactly
from lpagv.solving.plan import DIRECT_STATES
from lpagv.solving.results import Bound, Evaluation, Kind, Source, about_its_model


def judged(
    scenario: Scenario, targets: Targets, model: Model, method: str, process: Process, answer: Answer
) -> SolvedExactly:
    low, high = answer.bounds
    met, optimal = low > -np.inf, answer.bounds.closed(model.process.reward_scale)
    bound = Bound(high=high, source=Source.CERTIFICATE, about=about_its_model(scenario))
    if met:
        bound = replace(bound, low=min(low, answer.gain), high=max(high, answer.gain))
    kind = Kind.EXACT
    # The engine stopped before it had evaluated its policy.
    if model.for_engine and not optimal and not targets:
        kind = Kind.LOWER_BOUND
    return SolvedExactly(
        scenario=scenario,
        targets=targets,
        prices=answer.prices,
        method=method,
        states=model.space.size,
        status="optimal" if optimal else "bounded",
        bound=bound,
        evaluation=Evaluation(answer.gain, kind),
        targets_met=met,
        can_deadlock=model.safe.can_deadlock,
        measured=False,
        interrupted=answer.interrupted,
        model=model,
        process=process,
        answer=answer,
    )


def _cross_check(solved: SolvedExactly, deadline: float) -> CrossCheck:
    from lpagv.smdp.direct.cross_check import Disagreement, cross_check

    progress.report("Cross-checking")
    try:
        check = partial(cross_check, solved.process, solved.answer, deadline)
        return within(deadline, solved.states, "The cross-check", check)
    except Disagreement as found:
        message = (
            f"The cross-check failed: {solved.method} gives a gain of {solved.gain:.12g}, and reference "
            f"policy iteration {found.reference_gain:.12g}."
        )
        if found.state is not None:
            state = ",".join(map(str, solved.model.space.flat(np.array([found.state]))[0]))
            message += f" In state {state} they take actions {found.actions[0]} and {found.actions[1]}."
        raise SolverError(f"{message}\nTry another --method, and please report this plant.") from found


def finish(solved: SolvedExactly, deadline: float, *, gain_only: bool, cross_check: bool) -> None:
    """Add the time shares and the cross-check, as far as asked and as time allows."""
    optimal = solved.status == "optimal"
    if solved.interrupted or (not optimal and is_past(deadline)):
        cause = "Ctrl-C" if solved.interrupted else "the time limit"
        solved.notes += (f"Stopped by {cause}: this is the best policy so far.",)
        return
    if not optimal and solved.targets and (solved.answer.policy > 0).all():
        solved.notes += (
            "No policy that attains the LP's optimum was found. This one comes close by rare random moves, so its "
            "figures may hold only over a very long run: check it with lpagv simulate.",
        )
    elif not optimal:
        solved.notes += (
            "The bounds stopped closing short of 1e-8, as rounding can make them, so the policy is not proven optimal.",
        )
    try:
        if not gain_only:
            progress.report("Finding time shares")
            solved.measure(deadline)
            solved.measured = True
        if (
            cross_check
            and solved.targets_met
            and solved.method != "policy-iteration"
            and solved.states <= DIRECT_STATES
        ):
            solved.cross_check = _cross_check(solved, deadline)
    except (LimitError, KeyboardInterrupt) as stop:
        solved.notes += ("Stopped after solving, before the time shares or the cross-check were done.",)
        solved.interrupted = isinstance(stop, KeyboardInterrupt)
