"""Derivatives of the gain from one solve's duals, and their two sides at a kink."""

import itertools
from dataclasses import replace

import numpy as np

from lpagv import progress
from lpagv.arrays import Flags, Floats
from lpagv.dispatch import duals
from lpagv.dispatch.dynamics import WORK
from lpagv.dispatch.exact import Exact
from lpagv.dispatch.infeasible import InfeasibleError
from lpagv.dispatch.solution import Solution
from lpagv.dispatch.solve import Solver
from lpagv.plant.scenario import TIMES, Scenario, Station

PARAMETERS = (*TIMES, "reward", "holding_cost")
_NUDGE = 1e-5
_ONE_AT_A_TIME = 2000  # states


def parameter_values(station: Station) -> list[float]:
    return [*(time.mean for time in station.times), station.reward, station.holding_cost]


def gradient(solution: Solution) -> Floats:
    """The derivative of the gain, per station and parameter."""
    detail, stations = solution._detail, solution.scenario.stations
    measures = detail.lp_measures
    values = np.array([parameter_values(station) for station in stations])
    # A leg's rates are inversely proportional to its time, and so is the rate of finishing parts.
    flows = detail.leg_values()
    flows[:, WORK] += (values[:, 3] + detail.targets.bonus(detail.prices)) * measures.throughput
    return np.column_stack([-flows / values[:, :3], measures.throughput, -measures.stock]) + 0.0


def _nudged(scenario: Scenario, nudges: Floats) -> Scenario:
    """A value of 0 is nudged by a share of what is typical for the plant."""
    typical = max(abs(station.reward) for station in scenario.stations) or 1.0
    for station, own in zip(scenario.stations, nudges, strict=True):
        values = np.array(parameter_values(station)) * (1 + own)
        values[3] = values[3] or own[3] * typical
        values[4] = values[4] or abs(own[4]) * typical / station.processing_time.mean / station.buffer
        scenario = scenario.with_station(station.name, **dict(zip(PARAMETERS, values.tolist(), strict=True)))
    return scenario


def solver_like(solution: Solution, solver: Solver) -> Solver:
    """Variants must be solved like the plant itself: exactly, or for the same bound."""
    if solution.method == "relaxation":
        return replace(solver, method="relaxation", bound_only=True)
    return replace(solver, exact_only=True)


def _slopes(solution: Solution, solver: Solver) -> Floats:
    """The gradient, and where optimal policies tie, the gradients on either side of the tie."""
    own = gradient(solution)
    small = solution.states <= _ONE_AT_A_TIME
    if not small and isinstance(solution._detail, Exact) and not duals.has_spare_ties(solution._detail):
        return own[None]

    def nearby(nudges: Floats) -> Floats:
        progress.report("Looking for kinks")
        try:
            return gradient(solver_like(solution, solver).again(_nudged(solution.scenario, nudges), solution))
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
