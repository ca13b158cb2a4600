"""The Markov chain that a policy makes of a process, solved by sparse linear algebra."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, SuperLU, bicgstab, splu

from lpagv.arrays import Floats, Ints
from lpagv.errors import SolverError
from lpagv.smdp.certificate import Occupancy
from lpagv.smdp.process import Process

_ALWAYS_FACTOR = 1500


def transitions(process: Process, policy: Floats) -> sparse.csr_array:
    """The probability of the next state, from one decision to the next."""
    used = np.flatnonzero(policy)
    weights = policy[used] * process.choice_time[used], (process.choice_state[used], used)
    return sparse.csr_array(weights, shape=(process.states, process.choices)) @ process.choice_rates


def closed_classes(steps: sparse.csr_array) -> list[Ints]:
    count, labels = csgraph.connected_components(steps, connection="strong")
    source, target = steps.nonzero()
    leaky = labels[source[labels[source] != labels[target]]]
    return [np.flatnonzero(labels == label) for label in np.setdiff1d(np.arange(count), leaky)]


def _factor(matrix: sparse.sparray) -> SuperLU:
    # These matrices are almost diagonally dominant, so the diagonal makes good pivots.
    try:
        return splu(
            matrix.tocsc(),
            permc_spec="COLAMD",
            diag_pivot_thresh=0.01,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise SolverError(f"A policy's equations are singular ({error}). Try --method iterative.") from error


def _bordered(steps: sparse.csr_array, times: Floats) -> sparse.csc_array:
    """I - P with the times as column 0, where the gain takes the place of bias[0] = 0."""
    balance = (sparse.eye_array(len(times)) - steps).tocsc()
    return sparse.hstack([sparse.csc_array(times[:, None]), balance[:, 1:]], format="csc")


def _iterate(matrix: sparse.csc_array, right: Floats, mode: str) -> Floats | None:
    """Solve to rounding error by BiCGSTAB with a Gauss-Seidel preconditioner, or give up with None."""
    lower = sparse.tril(matrix, format="csc")
    if not lower.diagonal().all():
        return None
    sweep = splu(lower, permc_spec="NATURAL", diag_pivot_thresh=0)
    system = matrix.T if mode == "T" else matrix
    guide = LinearOperator(matrix.shape, lambda vector: sweep.solve(vector, mode), dtype=float)
    # From zero, a right side with a single entry breaks BiCGSTAB down.
    solution = np.linspace(1, 2, len(right)) * np.abs(right).mean()
    residual = right - system @ solution
    for _ in range(4):
        size = np.abs(residual).max() or 1.0
        with np.errstate(all="ignore"):
            step, failed = bicgstab(system, residual / size, rtol=1e-8, maxiter=200, M=guide)
        if failed:
            return None
        solution += size * step
        residual = right - system @ solution
        if np.abs(residual).max() <= 2e-15 * (np.abs(solution).max() + np.abs(right).max()):
            return np.asarray(solution)
    return None


def _solve(matrix: sparse.sparray, right: Floats, *, transposed: bool = False) -> Floats:
    mode = "T" if transposed else "N"
    # Many stations fill an LU factor in but mix fast. Deep buffers do the opposite, and end up below.
    if len(right) > _ALWAYS_FACTOR and (solution := _iterate(matrix.tocsc(), right, mode)) is not None:
        return solution
    factors = _factor(matrix)
    solution = factors.solve(right, mode)
    residual = right - (matrix.T if transposed else matrix) @ solution
    return np.asarray(solution + factors.solve(residual, mode))


def gain_and_bias(process: Process, policy: Floats) -> tuple[float, Floats]:
    """For a policy with one closed class."""
    times = process.state_sums(policy * process.choice_time)
    rewards = process.state_sums(policy * process.choice_time * process.reward[process.choice_row])
    unit = float(times.max())
    bias = _solve(_bordered(transitions(process, policy), times / unit), rewards)
    gain, bias[0] = float(bias[0]) / unit, 0.0
    return gain, bias


def class_visits(steps: sparse.csr_array, times: Floats, members: Ints) -> Floats:
    """Decisions per unit time in each state of one closed class."""
    unit = times[members].max()
    first = np.zeros(len(members))
    first[0] = 1 / unit
    matrix = _bordered(steps[members][:, members], times[members] / unit)
    return np.maximum(_solve(matrix, first, transposed=True), 0)


def occupancy(process: Process, policy: Floats) -> Occupancy:
    """The long run from state 0. Several closed classes count by the chance of ending in each."""
    steps = transitions(process, policy)
    times = process.state_sums(policy * process.choice_time)
    reached = csgraph.breadth_first_order(steps, 0, return_predecessors=False)
    classes = [members for members in closed_classes(steps) if members[0] in reached]
    chances = np.ones(1)
    if len(classes) > 1:
        passing = np.setdiff1d(reached, np.concatenate(classes))
        leaving = sparse.eye_array(len(passing)) - steps[passing][:, passing]
        entries = _solve(leaving, (passing == 0).astype(float), transposed=True) @ steps[passing]
        chances = np.array([entries[members].sum() for members in classes])
    visits = np.zeros(process.states)
    for chance, members in zip(chances / chances.sum(), classes, strict=True):
        visits[members] = chance * class_visits(steps, times, members)
    shares = visits[process.choice_state] * policy * process.choice_time
    return Occupancy(visits, np.bincount(process.choice_row, shares, len(process.reward)).astype(float))
