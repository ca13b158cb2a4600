"""The engine's inner loops, and how they are shared out among threads. No result depends on how many there are.

`after` holds a value per row (just after a decision), and `bias` one per state (just before it).
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.compiled.kernels import Kernel
from lpagv.compiled.sources import fast_math
from lpagv.compiled.threads import side_by_side, spans, threads_for
from lpagv.smdp.process import Process

ONE = np.uint32(1)  # unsigned indices spare Numba its check for negative ones

PIECE = 2048  # sums are formed piece by piece, so that they round alike on any number of threads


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


@Kernel
def row_values(p: Arrays, gain: float, bias: Floats, after: Floats, first: int, last: int) -> None:
    for row in range(np.uint64(first), np.uint64(last)):
        earned, leaving = p.reward[row] - gain, 0.0
        for event in range(p.event_start[row], p.event_start[row + ONE]):
            rate = p.rates[p.event_code[event]]
            earned += rate * bias[p.event_target[event]]
            leaving += rate
        after[row] = earned * (1 / leaving) if leaving > 0 else 0.0


@Kernel
@fast_math("contract")
def sweep(p: Arrays, gain: float, after: Floats, bias: Floats, blocks: Ints) -> None:
    """An ascending Gauss-Seidel sweep over some blocks, each given by its first state and its end."""
    for block in range(len(blocks)):
        first, last = np.uint64(blocks[block, 0]), np.uint64(blocks[block, 1])
        # This is `row_values` and `settle`, but what has only just been written comes last: a tenth faster.
        choice = np.uint64(p.choice_start[first])
        for state in range(first, last):
            earned, leaving, event = p.reward[state] - gain, 0.0, np.uint64(p.event_start[state + ONE])
            while event > p.event_start[state]:
                event -= ONE
                rate = p.rates[p.event_code[event]]
                earned += rate * bias[p.event_target[event]]
                leaving += rate
            own = after[state] = earned * (1 / leaving) if leaving > 0 else 0.0
            best, end = -np.inf, np.uint64(p.choice_start[state + ONE])
            stays = p.choice_row[choice] == state
            choice += np.uint64(stays)
            while choice < end:
                best = max(best, after[p.choice_row[choice]])
                choice += ONE
            bias[state] = max(best, own) if stays else best


@Kernel
def greedy(p: Arrays, bias: Floats, worth: Floats, picks: Ints, first: int, last: int) -> None:
    """The certificate's best worth in each state, and which of the state's choices has it."""
    for number in range(first, last):
        state = np.uint32(number)
        best, pick, here = -np.inf, 0, bias[state]
        for choice in range(p.choice_start[state], p.choice_start[state + ONE]):
            row = p.choice_row[choice]
            value = p.reward[row]
            for event in range(p.event_start[row], p.event_start[row + ONE]):
                value += p.rates[p.event_code[event]] * (bias[p.event_target[event]] - here)
            if value > best:
                best, pick = value, choice - p.choice_start[state]
        worth[state], picks[state] = best, pick


@Kernel
def settle(p: Arrays, after: Floats, bias: Floats, first: int, last: int) -> None:
    for state in range(np.uint64(first), np.uint64(last)):
        best = -np.inf
        for choice in range(p.choice_start[state], p.choice_start[state + ONE]):
            best = max(best, after[p.choice_row[choice]])
        bias[state] = best


@Kernel
def best_rows(p: Arrays, after: Floats, chosen: Ints, first: int, last: int) -> None:
    for state in range(first, last):
        best = p.choice_row[p.choice_start[state]]
        for choice in range(p.choice_start[state] + 1, p.choice_start[state + 1]):
            if after[p.choice_row[choice]] > after[best]:
                best = p.choice_row[choice]
        chosen[state] = best


@Kernel
def fastest_exit(p: Arrays) -> float:
    fastest = 0.0
    for row in range(len(p.reward)):
        leaving = 0.0
        for event in range(p.event_start[row], p.event_start[row + 1]):
            leaving += p.rates[p.event_code[event]]
        fastest = max(fastest, leaving)
    return fastest


def in_pieces(work: Callable[[int, int], object], length: int) -> None:
    """Call `work(first, last)` for runs of pieces that together cover a vector."""
    side_by_side(work, spans(pieces(length), threads_for(length // 2)))


def pieces(length: int) -> int:
    return -(-length // PIECE)


def schedule(start: Ints, level: Ints) -> list[list[tuple[Ints]]]:
    """The steps of a sweep over blocks, by rising level. A step has a run of blocks for each thread.

    A block is given by its first entry and its end. Levels too small to share are joined into one step.
    """
    ends = np.column_stack([start[:-1], start[1:]]).astype(np.int64)
    middles, steps = (start[:-1] + start[1:]) / 2, [[0, 0]]
    for first, last in pairwise([0, *np.flatnonzero(np.diff(level)) + 1, len(level)]):
        threads = threads_for(2 * int(start[last] - start[first]))
        if threads == 1 and len(steps[-1]) == 2:
            steps[-1][1] = last
        else:
            cuts = np.searchsorted(middles, np.linspace(start[first], start[last], threads + 1)[1:-1])
            steps.append([first, *cuts, last])
    return [[(ends[a:b],) for a, b in pairwise(cuts) if b > a] for cuts in steps]
