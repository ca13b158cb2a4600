"""Runs one exact method on a plant, and finds the exact time shares of a policy.

Each solver is imported only when it runs: together they take longer to load than most plants take to solve.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from lpagv import progress
from lpagv.arrays import Floats
from lpagv.deadline import GRACE_SECONDS, within
from lpagv.errors import LimitError, SolverError
from lpagv.model.plant_model import Model
from lpagv.model.targets import Targets
from lpagv.smdp.certificate import TOLERANCE, Answer, Bounds, Occupancy, certify
from lpagv.smdp.process import Process
from lpagv.smdp.targets.rows import FINE, Mix, TargetRows
from lpagv.smdp.targets.stationary import stationary_policy


def occupancy_of(process: Process, policy: Floats, deadline: float = np.inf) -> Occupancy:
    """By the transposed sweep for a process built for the engine, and directly otherwise."""
    if process.blocks:
        from lpagv.smdp.engine import long_run

        return long_run.occupancy(process, policy, deadline)
    from lpagv.smdp.direct import chain

    return within(
        deadline, process.states, "Finding the time shares", partial(chain.occupancy, process, policy)
    )


def _show(bounds: Bounds) -> None:
    progress.report(f"Gain between {bounds.low:.9g} and {bounds.high:.9g}")


def _price(method: str, deadline: float, process: Process, start: Floats | None, tolerance: float) -> Answer:
    """The optimum without targets, as a step of the decomposition."""
    if method == "iterative":
        from lpagv.smdp.engine import iterative

        return iterative.solve(process, start, deadline, tolerance=tolerance)
    if method == "lp":
        from lpagv.smdp.direct import completion, lp

        gain, bias, chosen = completion.complete(process, lp.good_choices(process, start), deadline)
    else:
        from lpagv.smdp.direct import policy_iteration

        gain, bias, chosen, _ = policy_iteration.solve(process, deadline=deadline)
    policy = process.policy_of(chosen)
    return Answer(gain, certify(process, bias, policy), bias, policy)


def _without_targets(process: Process, method: str, deadline: float, start: Floats | None) -> Answer:
    if method == "lp":
        from lpagv.smdp.direct import lp

        return lp.solve(process, start, deadline)
    if method == "iterative":
        from lpagv.smdp.engine import iterative

        return iterative.solve(process, start, deadline, _show)
    return _price(method, deadline, process, start, TOLERANCE)


def with_targets(process: Process, targets: TargetRows, method: str, deadline: float) -> Answer:
    from lpagv.smdp.targets.decomposition import Decomposition

    evaluate = partial(occupancy_of, process, deadline=deadline + GRACE_SECONDS if process.blocks else np.inf)
    decomposition = Decomposition(process, partial(_price, method, deadline), evaluate, deadline, _show)
    if process.blocks:
        from lpagv.smdp.engine import long_run

        decomposition.estimate = lambda policy, *rough: long_run.occupancy(process, policy, deadline, *rough)

    def by_rows(asked: TargetRows) -> Mix:
        from lpagv.smdp.direct import lp

        # Phase one says quickly, and with a figure, what the simplex method is slow to prove infeasible.
        free = decomposition.price(process, None, FINE)
        fraction = decomposition.reach(asked, free)
        return lp.solve_with_targets(
            process, TargetRows(asked.rates, asked.least * fraction), free.bias, deadline
        )

    answer = stationary_policy(
        process, targets, by_rows if method == "lp" else decomposition.optimise, evaluate
    )
    if method == "lp" and not answer.bounds.closed(process.reward_scale):
        # Flows under the simplex method's tolerance can matter to a target. Whole policies lose none of them.
        with suppress(LimitError, SolverError):
            other = stationary_policy(process, targets, decomposition.optimise, evaluate)
            if other.bounds.gap < answer.bounds.gap / 2:
                return other
    return answer


def run_exact(
    model: Model,
    targets: Targets,
    method: str,
    deadline: float,
    start: Floats | None = None,
    *,
    strict: bool = True,
) -> tuple[Process, Answer]:
    """The process with the priced rewards, and its answer.

    Without `strict`, a factorisation may run past the deadline.
    """
    progress.report("Building the model")
    process = model.process
    progress.report("Solving")
    held = partial(
        within, deadline if strict and not process.blocks else np.inf, process.states, f"The method {method}"
    )
    if not targets:
        return process, held(partial(_without_targets, process, method, deadline, start))
    rows = model.target_rows(targets)
    answer = held(partial(with_targets, process, rows, method, deadline))
    return rows.priced(process, answer.prices), answer
