"""How the engine shares its passes out among threads. No result depends on how many there are."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from lpagv.arrays import Ints
from lpagv.compiled.threads import side_by_side, spans, threads_for

PIECE = 2048  # sums are formed piece by piece, so that they round alike on any number of threads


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
