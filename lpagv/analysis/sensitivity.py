"""What to improve first: derivatives from one solve's duals, and whole steps by solving again."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from lpagv import progress
from lpagv.analysis.slopes import PARAMETERS, parameter_values, slope_range, solver_like
from lpagv.dispatch import duals
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.infeasible import InfeasibleError
from lpagv.dispatch.plan import DIRECT_STATES
from lpagv.dispatch.solution import Solution
from lpagv.dispatch.solve import Solver
from lpagv.errors import LimitError
from lpagv.plant.scenario import Scenario, Station
from lpagv.tables import Result, Row, frame

if TYPE_CHECKING:
    from pandas import DataFrame

_LISTED_STATES = 20


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    solution: Solution
    _derivatives: list[Row] = field(repr=False)
    _steps: list[Row] = field(repr=False)
    _parts: list[Row] = field(repr=False)
    _ranges: list[Row] = field(repr=False)
    _losses: list[Row] = field(repr=False)

    @property
    def of(self) -> str:
        """What the derivatives and steps describe: the "gain", or the relaxation's "upper bound" on it."""
        return "upper bound" if self.solution.method == "relaxation" else "gain"

    @property
    def derivatives(self) -> "DataFrame":
        """Ranked by the effect of an equal percentage change."""
        return frame(self._derivatives)

    @property
    def steps(self) -> "DataFrame":
        return frame(self._steps, ("parameter", "station", "change", "status", "gain", "gain_change"))

    @property
    def part_worth(self) -> "DataFrame":
        return frame(self._parts)

    @property
    def ranges(self) -> "DataFrame":
        return frame(self._ranges, ("station", "parameter", "value", "low", "high"))

    @property
    def action_losses(self) -> "DataFrame":
        """Reduced costs in the states where a choice is made most often."""
        return frame(self._losses, ("state", "action", "station", "loss"))

    def to_dict(self) -> Row:
        return self.solution._headline() | {
            "of": self.of,
            "derivatives": self._derivatives,
            "steps": self._steps,
            "part_worth": self._parts,
            "ranges": self._ranges,
            "action_losses": self._losses,
        }


def _level(solution: Solution) -> float:
    """The figure whose changes are reported."""
    return solution.gain_bounds[1] if solution.method == "relaxation" else solution.gain


def _derivative_rows(solution: Solution, solver: Solver) -> list[Row]:
    slopes, lowest, highest, kinks = slope_range(solution, solver)
    rows: list[Row] = [
        {
            "station": station.name,
            "parameter": parameter,
            "value": value,
            "derivative": float(slopes[i, j]),
            "elasticity": float(slopes[i, j]) * value / _level(solution) + 0.0 if _level(solution) else None,
            "kink": bool(kinks[i, j]),
            "derivative_low": float(lowest[i, j]),
            "derivative_high": float(highest[i, j]),
        }
        for i, station in enumerate(solution.scenario.stations)
        for j, (parameter, value) in enumerate(zip(PARAMETERS, parameter_values(station), strict=True))
    ]
    return sorted(rows, key=lambda row: -abs(row["derivative"] * row["value"]))


def _step(solution: Solution, solver: Solver, station: Station | None, change: int) -> Row:
    scenario = solution.scenario
    row: Row = {
        "parameter": "buffer" if station else "agvs",
        "station": station and station.name,
        "change": change,
    }
    try:
        if station:
            changed = scenario.with_station(station.name, buffer=station.buffer + change)
        else:
            changed = scenario.with_agvs(scenario.agvs + change)
        other = solver.again(changed, solution)
    except (InfeasibleError, LimitError) as error:
        status = "infeasible" if isinstance(error, InfeasibleError) else "too large"
        return row | {"status": status, "gain": None, "gain_change": None}
    difference = other.gain - _level(solution)
    noise = abs(difference) <= 2e-8 * abs(other.gain)
    return row | {"status": other.status, "gain": other.gain, "gain_change": 0.0 if noise else difference}


def _step_rows(solution: Solution, solver: Solver) -> list[Row]:
    counts = [
        (None, solution.scenario.agvs),
        *((station, station.buffer) for station in solution.scenario.stations),
    ]
    steps = [(station, change) for station, count in counts for change in (1, -1) if count + change > 0]
    return [_step(solution, solver, *step) for step in progress.counting("Steps", steps)]


def _range_rows(solution: Solution) -> list[Row]:
    if (
        not isinstance(solution._detail, Exact)
        or solution.status != "optimal"
        or solution.states > DIRECT_STATES
    ):
        return []
    rows = []
    for station, pair in zip(solution.scenario.stations, duals.stable_ranges(solution._detail), strict=True):
        for parameter, steps in zip(("reward", "holding_cost"), pair, strict=True):
            value = getattr(station, parameter)
            low, high = (value + step if np.isfinite(step) else None for step in steps)
            low = max(low or 0.0, 0.0) if parameter == "holding_cost" else low
            rows.append(
                {"station": station.name, "parameter": parameter, "value": value, "low": low, "high": high}
            )
    return rows


def _loss_rows(solution: Solution) -> list[Row]:
    exact = solution._detail
    if not isinstance(exact, Exact):
        return []
    return [
        {
            "state": ",".join(map(str, state)),
            "action": other.action,
            "station": other.station,
            "loss": other.loss,
        }
        for state, _, _ in exact.frequent_decisions(_LISTED_STATES)
        for other in exact.policy.decide(state).alternatives
    ]


def sensitivity_of(solution: Solution, solver: Solver, *, steps: bool) -> Sensitivity:
    worths = zip(solution.scenario.names, solution._detail.part_worth(), strict=True)
    return Sensitivity(
        solution,
        _derivatives=_derivative_rows(solution, solver),
        _steps=_step_rows(solution, solver_like(solution, solver)) if steps else [],
        _parts=[{"station": name, "worth": worth} for name, worth in worths],
        _ranges=_range_rows(solution),
        _losses=_loss_rows(solution),
    )


def sensitivity(
    scenario: Scenario,
    *,
    steps: bool = True,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Sensitivity:
    """How the best gain answers to every time, reward and cost, and with `steps` to an AGV or a place more or fewer."""
    solver = Solver(method, time_limit, max_memory)
    return sensitivity_of(solver.first(scenario), solver, steps=steps)
