"""The engine's inner loops. No result depends on the number of threads.

`after` holds a value per row (just after a decision), and `bias` one per state (just before it).
"""

from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.compiled import kernel
from lpagv.smdp.process import Process

ONE = np.uint32(1)  # unsigned indices spare Numba its check for negative ones


class Arrays(NamedTuple):
    """A `Process` in a form that Numba takes."""

    choice_start: Ints
    choice_row: Ints
    event_start: Ints
    event_target: Ints
    event_code: Ints
    rates: Floats
    reward: Floats

    @classmethod
    def of(cls, process: Process) -> "Arrays":
        return cls(*(getattr(process, name) for name in cls._fields))


@kernel(inline="always")
def _row_value(p: Arrays, row: np.uint32, gain: float, bias: Floats) -> float:
    earned, leaving = p.reward[row] - gain, 0.0
    for event in range(p.event_start[row], p.event_start[row + ONE]):
        rate = p.rates[p.event_code[event]]
        earned += rate * bias[p.event_target[event]]
        leaving += rate
    return float(earned * (1 / leaving)) if leaving > 0 else 0.0


@kernel(inline="always")
def _best(p: Arrays, state: np.uint32, after: Floats) -> float:
    best = -np.inf
    for choice in range(p.choice_start[state], p.choice_start[state + ONE]):
        best = max(best, after[p.choice_row[choice]])
    return best


@kernel()
def row_values(p: Arrays, gain: float, bias: Floats, after: Floats, first: int, last: int) -> None:
    for row in range(first, last):
        after[row] = _row_value(p, np.uint32(row), gain, bias)


@kernel(fastmath={"contract"})
def sweep(p: Arrays, gain: float, after: Floats, bias: Floats, blocks: Ints) -> None:
    """An ascending Gauss-Seidel sweep over some blocks, each given by its first state and its end."""
    for block in range(len(blocks)):
        for number in range(blocks[block, 0], blocks[block, 1]):
            state = np.uint32(number)
            after[state] = _row_value(p, state, gain, bias)
            bias[state] = _best(p, state, after)


@kernel()
def greedy(p: Arrays, bias: Floats, worth: Floats, picks: Ints, first: int, last: int) -> None:
    """The certificate's best worth in each state, and which of the state's choices has it."""
    for number in range(first, last):
        state = np.uint32(number)
        best, pick, own = -np.inf, 0, bias[state]
        for choice in range(p.choice_start[state], p.choice_start[state + ONE]):
            row = p.choice_row[choice]
            value = p.reward[row]
            for event in range(p.event_start[row], p.event_start[row + ONE]):
                value += p.rates[p.event_code[event]] * (bias[p.event_target[event]] - own)
            if value > best:
                best, pick = value, choice - p.choice_start[state]
        worth[state], picks[state] = best, pick


@kernel()
def settle(p: Arrays, after: Floats, bias: Floats, first: int, last: int) -> None:
    for state in range(first, last):
        bias[state] = _best(p, np.uint32(state), after)


@kernel()
def best_rows(p: Arrays, after: Floats, chosen: Ints, first: int, last: int) -> None:
    for state in range(first, last):
        best = p.choice_row[p.choice_start[state]]
        for choice in range(p.choice_start[state] + 1, p.choice_start[state + 1]):
            if after[p.choice_row[choice]] > after[best]:
                best = p.choice_row[choice]
        chosen[state] = best


@kernel()
def fastest_exit(p: Arrays) -> float:
    fastest = 0.0
    for row in range(len(p.reward)):
        leaving = 0.0
        for event in range(p.event_start[row], p.event_start[row + 1]):
            leaving += p.rates[p.event_code[event]]
        fastest = max(fastest, leaving)
    return fastest
