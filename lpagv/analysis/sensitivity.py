"""What to improve first: derivatives from one solve's duals, and whole steps by solving again."""

import itertools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from lpagv import progress
from lpagv.arrays import Flags, Floats
from lpagv.dispatch import duals
from lpagv.dispatch.dynamics import WORK
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.infeasible import InfeasibleError
from lpagv.dispatch.plan import DIRECT_STATES
from lpagv.dispatch.solution import Solution
from lpagv.dispatch.solve import Solver
from lpagv.errors import LimitError
from lpagv.plant.scenario import TIMES, Scenario, Station
from lpagv.tables import Result, Row, frame

if TYPE_CHECKING:
    from pandas import DataFrame

PARAMETERS = (*TIMES, "reward", "holding_cost")
_NUDGE = 1e-5
_ONE_AT_A_TIME = 2000  # states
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


def _values(station: Station) -> list[float]:
    return [*(time.mean for time in station.times), station.reward, station.holding_cost]


def gradient(solution: Solution) -> Floats:
    """The derivative of the gain, per station and parameter."""
    detail, stations = solution._detail, solution.scenario.stations
    measures = detail.lp_measures
    values = np.array([_values(station) for station in stations])
    # A leg's rates are inversely proportional to its time, and so is the rate of finishing parts.
    flows = detail.leg_values()
    flows[:, WORK] += (values[:, 3] + detail.targets.bonus(detail.prices)) * measures.throughput
    return np.column_stack([-flows / values[:, :3], measures.throughput, -measures.stock]) + 0.0


def _nudged(scenario: Scenario, nudges: Floats) -> Scenario:
    """A value of 0 is nudged by a share of what is typical for the plant."""
    typical = max(abs(station.reward) for station in scenario.stations) or 1.0
    for station, own in zip(scenario.stations, nudges, strict=True):
        values = np.array(_values(station)) * (1 + own)
        values[3] = values[3] or own[3] * typical
        values[4] = values[4] or abs(own[4]) * typical / station.processing_time.mean / station.buffer
        scenario = scenario.with_station(station.name, **dict(zip(PARAMETERS, values.tolist(), strict=True)))
    return scenario


def _alike(solution: Solution, solver: Solver) -> Solver:
    """Variants must be solved like the plant itself: exactly, or for the same bound."""
    if solution.method == "relaxation":
        return replace(solver, method="relaxation", bound_only=True)
    return replace(solver, exact_only=True)


def _level(solution: Solution) -> float:
    """The figure whose changes are reported."""
    return solution.gain_bounds[1] if solution.method == "relaxation" else solution.gain


def _slopes(solution: Solution, solver: Solver) -> Floats:
    """The gradient, and where optimal policies tie, the gradients on either side of the tie."""
    own = gradient(solution)
    small = solution.states <= _ONE_AT_A_TIME
    if not small and isinstance(solution._detail, Exact) and not duals.has_spare_ties(solution._detail):
        return own[None]

    def nearby(nudges: Floats) -> Floats:
        progress.report("Looking for kinks")
        try:
            return gradient(_alike(solution, solver).again(_nudged(solution.scenario, nudges), solution))
        except InfeasibleError:
            return own

    # Nudging all parameters at once shows whether the tie matters. One at a time gives each its exact sides.
    together = _NUDGE * np.random.default_rng(0).uniform(-1, 1, own.shape)
    # A holding cost of 0 can only rise, which would tilt both nudges the same way. Those get nudges of their own.
    at_zero = np.zeros(own.shape, dtype=bool)
    at_zero[:, 4] = [not station.holding_cost for station in solution.scenario.stations]
    nudges = [together * ~at_zero, -together * ~at_zero]
    nudges += [(_NUDGE + sign * together) * at_zero for sign in (1, -1) if at_zero.any()]
    slopes = np.array([own, *map(nearby, nudges)])
    if small and _kinks(slopes).any():
        slopes = slopes[:3]
        for side, (i, j) in itertools.product((1, 2), np.ndindex(own.shape)):
            alone = np.zeros(own.shape)
            alone[i, j] = _NUDGE if side == 1 else -_NUDGE
            slopes[side, i, j] = nearby(alone)[i, j]
    return slopes


def _kinks(slopes: Floats) -> Flags:
    return np.asarray(np.ptp(slopes, axis=0) > 1e-3 * np.abs(slopes).max(axis=(0, 1)) + 1e-12)


def slope_range(solution: Solution, solver: Solver) -> tuple[Floats, Floats, Floats, Flags]:
    """Per station and parameter: the derivative, the least and the greatest slope, and whether they differ."""
    slopes = _slopes(solution, solver)
    kinks = _kinks(slopes)
    sides = np.where(kinks, slopes, slopes[0])
    return slopes[0], sides.min(axis=0), sides.max(axis=0), kinks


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
        for j, (parameter, value) in enumerate(zip(PARAMETERS, _values(station), strict=True))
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
        _steps=_step_rows(solution, _alike(solution, solver)) if steps else [],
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
