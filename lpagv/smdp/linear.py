"""Linear programs, built with PuLP and solved with HiGHS. All that differs between PuLP 3 and 4 is here."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp
from scipy import sparse

from lpagv.arrays import Flags, Floats
from lpagv.errors import LimitError, SolverError

_PRIMAL_SIMPLEX = 4
_OPTIONS: dict[str, object] = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
# HiGHS sometimes cannot get its rounding errors under those tolerances. Each attempt adds to the one before:
# a slower but more accurate factorisation, and then looser tolerances. The certificate judges the result.
_ATTEMPTS: tuple[dict[str, object], ...] = (
    {},
    {"factor_pivot_threshold": 0.5},
    {"presolve": "off", "dual_feasibility_tolerance": 1e-7},
    {"simplex_strategy": _PRIMAL_SIMPLEX, "primal_feasibility_tolerance": 1e-7},
)
_Status = highspy.HighsModelStatus
# Our programs are all bounded, so "unbounded or infeasible" can only mean infeasible.
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise objective @ x over x >= 0. The first `equalities` rows equal `right`; the rest are at least it."""

    objective: Floats
    matrix: sparse.csr_array
    right: Floats
    equalities: int
    feasible: bool = True  # known to be, so that only rounding can say otherwise


class Infeasible(SolverError):
    pass


class Vertex(NamedTuple):
    value: float
    x: Floats
    duals: Floats  # the change in the maximum per unit of each row's right side


def _loaded(problem: Any) -> Any:
    """HiGHS with PuLP's problem in it. PuLP's own `solve` takes no basis, and copies all results back one by one."""
    solver = pulp.HiGHS(mip=False, msg=False)
    if hasattr(solver, "createAndConfigureSolver"):  # PuLP 3
        solver.createAndConfigureSolver(problem)
    solver.buildSolverModel(problem)
    return problem.solverModel


def _set_basis(highs: Any, program: Program, basic: Flags) -> None:
    kinds = highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic
    basis = highspy.HighsBasis()
    basis.col_status = [kinds[flag] for flag in basic.tolist()]
    basis.row_status = [kinds[row >= program.equalities] for row in range(len(program.right))]
    basis.alien = False  # it has the right size, so HiGHS need not factor it twice
    # Exact steepest-edge weights would cost one solve per row before the first pivot.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
    if highs.setBasis(basis) != highspy.HighsStatus.kOk:
        raise SolverError("HiGHS rejects the starting basis. Try --method iterative.")


def _time_limit(highs: Any, deadline: float) -> float:
    return float(highs.getRunTime() + max(deadline - time.monotonic(), 1e-9))


def _run(highs: Any, program: Program, basic: Flags | None, deadline: float) -> None:
    # Both limits are far past a healthy run. A warm start without inequalities is all but optimal.
    settled = basic is not None and program.equalities == len(program.right)
    options = _OPTIONS | {"simplex_iteration_limit": 50 if settled else 1000 + 10 * len(program.right)}
    for attempt in _ATTEMPTS:
        options |= attempt | {"time_limit": _time_limit(highs, deadline)}
        for name, value in options.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS rejects the option {name}. Upgrade highspy.")
        highs.clearSolver()
        if basic is not None:
            _set_basis(highs, program, basic)
        highs.run()
        status = highs.getModelStatus()
        if status in (_Status.kOptimal, _Status.kTimeLimit) or (
            status in _INFEASIBLE and not program.feasible
        ):
            return


def _model(program: Program, sense: int, columns: Sequence[str], rows: Sequence[str]) -> Any:
    problem = pulp.LpProblem("lpagv", sense)
    variables = [problem.add_variable(name, lowBound=0) for name in columns]
    objective = program.objective if sense == pulp.LpMaximize else -program.objective
    problem += _expression(variables, objective.tolist())
    starts, indices, data = (
        part.tolist() for part in (program.matrix.indptr, program.matrix.indices, program.matrix.data)
    )
    for row, (name, right) in enumerate(zip(rows, program.right.tolist(), strict=True)):
        span = slice(starts[row], starts[row + 1])
        left = _expression([variables[column] for column in indices[span]], data[span])
        problem += (left == right if row < program.equalities else left >= right), name
    return problem


def _expression(variables: list[Any], coefficients: list[float]) -> Any:
    from_terms = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    return from_terms(list(zip(variables, coefficients, strict=True)))


def _built(program: Program) -> Any:
    height, width = program.matrix.shape
    # PuLP 3 orders columns by name. And we minimise, as the duals of a maximum differ in sign between versions.
    columns, rows = [f"x{j:08}" for j in range(width)], [f"r{i}" for i in range(height)]
    return _loaded(_model(program, pulp.LpMinimize, columns, rows))


def _vertex(highs: Any, program: Program) -> Vertex:
    status = highs.getModelStatus()
    if status == _Status.kOptimal:
        solution = highs.getSolution()
        return Vertex(-highs.getObjectiveValue(), np.array(solution.col_value), -np.array(solution.row_dual))
    if status in _INFEASIBLE and not program.feasible:
        raise Infeasible("The LP has no feasible point.")
    if status == _Status.kTimeLimit:
        raise LimitError("The LP was not solved in time. Raise --time-limit, or try --method iterative.")
    raise SolverError(f'HiGHS ended with "{highs.modelStatusToString(status)}". Try --method iterative.')


def maximise(program: Program, basic: Flags | None = None, deadline: float = np.inf) -> Vertex:
    """The optimum. `basic` marks the columns of a starting basis."""
    highs = _built(program)
    _run(highs, program, basic, deadline)
    return _vertex(highs, program)


class Solver:
    """For a program that gains columns. Each solve goes on from the optimum of the last."""

    def __init__(self, deadline: float = np.inf) -> None:
        self._deadline = deadline
        self._highs: Any = None
        self._positions = np.zeros(0, dtype=int)  # of the program's columns in HiGHS

    def _go_on(self, program: Program, new: slice) -> bool:
        """Returns whether that gave the optimum."""
        highs, columns, count = self._highs, sparse.csc_array(program.matrix[:, new]), new.stop - new.start
        self._positions = np.insert(self._positions, new.start, len(self._positions) + np.arange(count))
        bounds = np.zeros(count), np.full(count, np.inf)
        highs.addCols(
            count,
            -program.objective[new],
            *bounds,
            columns.nnz,
            columns.indptr[:-1],
            columns.indices,
            columns.data,
        )
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)  # the last optimum is still feasible
        highs.setOptionValue("time_limit", _time_limit(highs, self._deadline))
        highs.run()
        return bool(highs.getModelStatus() == _Status.kOptimal)

    def maximise(self, program: Program, new: slice) -> Vertex:
        """After the first, `program` is the last one with those columns more."""
        if self._highs is None:
            self._highs, self._positions = _built(program), np.arange(len(program.objective))
            _run(self._highs, program, None, self._deadline)
        elif not self._go_on(program, new):
            _run(self._highs, program, None, self._deadline)
        vertex = _vertex(self._highs, program)
        return vertex._replace(x=vertex.x[self._positions])


def write(
    program: Program, path: Path, columns: Sequence[str], rows: Sequence[str], *, minimise: bool = False
) -> None:
    """Write it as MPS or LP, by the file's ending. `minimise` negates the objective, which then needs no OBJSENSE."""
    problem = _model(program, pulp.LpMinimize if minimise else pulp.LpMaximize, columns, rows)
    if path.suffix.lower() == ".mps":
        problem.writeMPS(str(path), with_objsense=not minimise)
    else:
        problem.writeLP(str(path))
