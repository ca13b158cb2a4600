"""Reference policy iteration, as in section 4 of Tamaki, Hu and Ohno. It shares no solver code with the LP.

For a choice, `time` is the paper's tau, `earned` its c and `steps` its p. `gain` is v and `bias` is h.

1. Take any policy.
2. Solve  h + v tau - p h = c  under that policy, with h = 0 in state 0.
3. In each state take the choice with the greatest  c + p h - v tau,  keeping the old one on a tie.
4. Stop when nothing changed, or go back to 2.

Step 2 is singular when a policy has several closed classes, so we first steer it into its best one.
"""

import time as clock
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from lpagv.arrays import Floats, Ints
from lpagv.errors import LimitError, SolverError
from lpagv.smdp.process import Process


class Reference(NamedTuple):
    gain: float
    bias: Floats
    chosen: Ints
    losses: Floats  # per choice: what taking it once loses against the best choice of its state


def _evaluate(steps: sparse.csr_array, time: Floats, earned: Floats) -> tuple[float, Floats]:
    """Step 2. The unknown v stands where h[0] would."""
    balance = sparse.csc_array(sparse.eye_array(len(time)) - steps)
    system = sparse.hstack([time[:, None] / time.max(), balance[:, 1:]], format="csc")
    solver = splu(system, "COLAMD", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
    unknowns = solver.solve(earned)
    unknowns += solver.solve(earned - system @ unknowns)
    return unknowns[0] / time.max(), np.concatenate([[0.0], unknowns[1:]])


def _steer(process: Process, steps: sparse.csr_array, earned: Floats, chosen: Ints) -> Ints:
    """Make the best closed class the only one."""
    moves = steps[chosen]
    _, label = connected_components(moves, connection="strong")
    here, there = moves.nonzero()
    closed = np.setdiff1d(label, label[here[label[here] != label[there]]])
    if len(closed) == 1:
        return chosen

    def class_gain(number: int) -> float:
        inside = chosen[label == number]
        return _evaluate(steps[inside][:, label == number], process.choice_time[inside], earned[inside])[0]

    chosen, arrives = chosen.copy(), label == max(closed, key=class_gain)
    while not arrives.all():
        chance = steps @ arrives.astype(float)
        if not (joins := ~arrives & (chance[chosen] > 0)).any():
            likeliest = process.best(chance)
            if not (joins := ~arrives & (chance[likeliest] > 0)).any():
                raise SolverError("Some states cannot reach the best closed class, so no single gain exists.")
            chosen[joins] = likeliest[joins]
        arrives |= joins
    return chosen


def solve(process: Process, start: Ints | None = None, deadline: float = np.inf) -> Reference:
    time = process.choice_time
    steps = sparse.csr_array(sparse.diags_array(time) @ process.choice_rates)
    earned = process.reward[process.choice_row] * time
    chosen = process.choice_start[1:].astype(np.int64) - 1 if start is None else start
    tried = set()
    for _ in range(1000):
        if clock.monotonic() > deadline:
            raise LimitError("Policy iteration did not finish in time. Raise --time-limit.")
        chosen = _steer(process, steps, earned, chosen)
        gain, bias = _evaluate(steps[chosen], time[chosen], earned[chosen])
        test = earned + steps @ bias - gain * time
        best = process.best(test)
        rounding = 4 * (np.abs(test[chosen] - bias).max() + np.spacing(np.abs(bias).max()))
        tie = np.maximum(max(1e-10 * abs(gain), 1e-13 * process.reward_scale) * time[best], rounding)
        keep = test[best] - test[chosen] <= tie
        if keep.all() or chosen.tobytes() in tried:  # only rounding can bring a policy back
            return Reference(float(gain), bias, chosen, test[best][process.choice_state] - test)
        tried.add(chosen.tobytes())
        chosen = np.where(keep, chosen, best)
    raise SolverError("Policy iteration did not settle in 1,000 rounds. Try --method lp --no-cross-check.")
