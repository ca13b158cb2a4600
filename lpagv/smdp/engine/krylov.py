"""GMRES for the fixed point of a linear sweep. Slow modes cost it a few steps each, however slow they are."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lpagv.arrays import Floats
from lpagv.compiled.kernels import Kernel
from lpagv.compiled.sources import fast_math
from lpagv.smdp.engine import GMRES_BYTES, GMRES_STEPS
from lpagv.smdp.engine.kernels import PIECE, in_pieces, pieces

_CANCELLED = 0.1  # a vector that shrinks to this share has lost digits
_RANK_CUTOFF = 1e-14


@Kernel
@fast_math("reassoc", "contract")
def _reduce(basis: Floats, weights: Floats, vector: Floats, sums: Floats, first: int, last: int) -> None:
    """Take weights @ basis from `vector`. Per piece, `sums` gets its square, and any products with the basis."""
    for piece in range(first, last):
        stretch = vector[piece * PIECE : (piece + 1) * PIECE]
        for number in range(len(weights)):
            other, weight = basis[number, piece * PIECE : (piece + 1) * PIECE], weights[number]
            for i in range(len(stretch)):
                stretch[i] -= weight * other[i]
        total = 0.0
        for i in range(len(stretch)):
            total += stretch[i] * stretch[i]
        sums[piece, 0] = total
        for number in range(sums.shape[1] - 1):
            other, total = basis[number, piece * PIECE : (piece + 1) * PIECE], 0.0
            for i in range(len(stretch)):
                total += stretch[i] * other[i]
            sums[piece, number + 1] = total


def _reduced(basis: Floats, weights: Floats, vector: Floats, products: int = 0) -> tuple[float, Floats]:
    sums = np.empty((pieces(len(vector)), products + 1))
    in_pieces(partial(_reduce, basis, weights, vector, sums), len(vector))
    totals = sums.sum(axis=0)
    return float(np.sqrt(totals[0])), totals[1:]


def norm(vector: Floats) -> float:
    return float(np.sqrt(np.einsum("i,i", vector, vector)))


def correct(
    point: Floats, residual: Floats, sweep: Callable[[], None], enough: float, shift: float = 0.0
) -> bool:
    """Add to `point` the d that best solves (1 + shift) d - G d = residual.

    `sweep` applies G to `residual` in place. Returns whether only `enough` was left before the basis was full.
    """
    steps = int(np.clip(GMRES_BYTES // residual.nbytes, *GMRES_STEPS))
    basis = np.empty((steps, len(point)))
    images, right = np.zeros((steps + 1, steps)), np.zeros(steps + 1)
    right[0] = left = size = norm(residual)
    weights: Floats = np.zeros(0)
    nothing = weights
    for known in range(1, steps + 1):
        if not (left > enough and size > 0):
            break
        residual /= size
        basis[known - 1] = residual
        sweep()
        for _ in range(2):  # once more where cancellation has cost digits
            before, products = _reduced(basis, nothing, residual, known)
            size = _reduced(basis, products, residual)[0]
            images[:known, known - 1] += products
            if size > _CANCELLED * before:
                break
        if not np.isfinite(size):
            break
        images[known, known - 1] = size
        matrix = (1 + shift) * np.eye(known + 1, known) - images[: known + 1, :known]
        weights = np.linalg.lstsq(matrix, right[: known + 1], rcond=_RANK_CUTOFF)[0]
        left = norm(right[: known + 1] - matrix @ weights)
    _reduced(basis, -weights, point)
    return left <= enough
