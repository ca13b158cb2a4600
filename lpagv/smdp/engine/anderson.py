"""Anderson acceleration of x <- F(x): take the mix of recent images whose residuals F(x) - x cancel best.

The history holds only differences, which shrink with the error, so single precision is enough for it.
"""

from functools import partial

import numpy as np

from lpagv.arrays import Floats
from lpagv.compiled.kernels import Kernel
from lpagv.compiled.sources import fast_math
from lpagv.smdp.engine.kernels import PIECE, in_pieces, pieces

DEPTH = 6


@fast_math("reassoc", "contract")
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += np.float64(left[i]) * right[i]
    return total


@Kernel
def _absorb(
    image: Floats,
    point: Floats,
    residual: Floats,
    changes: Floats,
    moves: Floats,
    slot: int,
    sums: Floats,
    first: int,
    last: int,
) -> None:
    """Store the new residual and its change in `slot`. Per piece, `sums` gets their products with the history."""
    for piece in range(first, last):
        span = slice(piece * PIECE, (piece + 1) * PIECE)
        new = image[span]
        old = point[span]
        kept = residual[span]
        change = changes[slot][span]
        move = moves[slot][span]
        for i in range(len(new)):
            difference = new[i] - old[i]
            change[i] = difference - kept[i]
            move[i] += change[i]
            kept[i] = difference
        for past in range(len(changes)):
            sums[piece, 0, past] = _dot(changes[past][span], change)
            sums[piece, 1, past] = _dot(changes[past][span], kept)
        sums[piece, 2, 0] = _dot(kept, kept)


@Kernel
def _mix(
    image: Floats, point: Floats, moves: Floats, weights: Floats, slot: int, first: int, last: int
) -> None:
    """Extrapolate `image` into the next point, and leave the step to it in `slot`."""
    for piece in range(first, last):
        span = slice(piece * PIECE, (piece + 1) * PIECE)
        new, old, step = image[span], point[span], moves[slot][span]
        for past in range(len(weights)):
            move, weight = moves[past][span], weights[past]
            for i in range(len(new)):
                new[i] -= weight * move[i]
        for i in range(len(new)):
            step[i] = new[i] - old[i]
            old[i] = new[i]


class Anderson:
    def __init__(self, start: Floats, depth: int = DEPTH) -> None:
        self.depth = depth
        self.point = start.copy()
        self._residual = np.zeros(len(start), dtype=np.float32)
        self._changes = np.zeros((depth, len(start)), dtype=np.float32)  # of the residual
        self._moves = np.zeros((depth, len(start)), dtype=np.float32)  # of the image
        self._gram = np.zeros((depth, depth))
        self._steps = 0

    def restart(self, start: Floats) -> None:
        self.point[:] = start
        self._steps = 0

    def step(self, image: Floats) -> float:
        """Turn `image`, which is F(point), into the next point. Returns the norm of the residual."""
        slot, known = max(self._steps - 1, 0) % self.depth, min(self._steps, self.depth)
        sums = np.zeros((pieces(len(image)), 3, self.depth))
        history = self._residual, self._changes[: max(known, 1)], self._moves
        in_pieces(partial(_absorb, image, self.point, *history, slot, sums), len(image))
        with_change, with_residual, squares = sums.sum(axis=0)
        if not np.isfinite(sums).all():
            return np.inf
        self._gram[slot] = self._gram[:, slot] = with_change
        gram = self._gram[:known, :known]
        norms = np.sqrt(gram.diagonal()) + 1e-150
        scaled = gram / norms / norms[:, None] + 1e-10 * np.eye(known)
        weights = np.linalg.solve(scaled, with_residual[:known] / norms) / norms
        in_pieces(
            partial(_mix, image, self.point, self._moves, weights, self._steps % self.depth), len(image)
        )
        self._steps += 1
        return float(np.sqrt(squares[0]))
