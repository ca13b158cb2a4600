"""Derivatives of the gain from one solve's duals, and their two sides at a kink."""

import numpy as np

from lpagv import progress
from lpagv.analysis.parameters import MANY, Parameter, parameters_of, with_values
from lpagv.arrays import Flags, Floats
from lpagv.errors import InputError
from lpagv.model.targets import outputs_of
from lpagv.plant.scenario import Scenario
from lpagv.solving.infeasible import InfeasibleError
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import Json

_NUDGE = 1e-5
_ONE_AT_A_TIME = 2000  # states


def _nudged(scenario: Scenario, parameters: list[Parameter], nudges: Floats) -> Scenario:
    """A value of 0 is nudged by a share of what is typical for the plant."""
    network, values = scenario.network, {}
    reward = max(abs(output.reward) for output in outputs_of(network)) or 1.0
    trip = network.flows[0].loaded_time
    for own, nudge in zip(parameters, nudges.tolist(), strict=True):
        station = network.stations[own.number] if own.part == "stations" else None
        stay = station.processing.mean * station.buffer if station else trip
        from_zero = {"reward": nudge * reward, "holding_cost": abs(nudge) * reward / stay}
        if own.part and nudge:
            values[own] = own.value * (1 + nudge) or from_zero.get(own.key, abs(nudge) * trip)
    return with_values(scenario, values)


def _kinks(slopes: Floats, parameters: list[Parameter]) -> Flags:
    keys, sizes = np.array([own.key for own in parameters]), np.abs(slopes).max(axis=0)
    for key in set(keys):
        sizes[keys == key] = sizes[keys == key].max()
    return np.asarray(np.ptp(slopes, axis=0) > 1e-3 * sizes + 1e-12)


def _slopes(solved: SolvedPlant, solver: Solver, parameters: list[Parameter], own: Floats) -> Floats:
    """The gradient, and where optimal policies tie, the gradients on either side of the tie."""
    small = solved.states <= _ONE_AT_A_TIME
    if not small and not solved.may_have_kinks():
        return own[None]

    def nearby(nudges: Floats) -> Floats:
        progress.report("Looking for kinks")
        try:
            slopes = solver.like(solved).again(_nudged(solved.scenario, parameters, nudges), solved).slopes()
        except (InfeasibleError, InputError):
            return own
        return np.array([parameter.derivative(slopes) for parameter in parameters])

    # Nudging all parameters at once shows whether the tie matters. One at a time gives each its exact sides.
    together = _NUDGE * np.random.default_rng(0).uniform(-1, 1, len(own))
    # A cost of 0 can only rise, which would tilt both nudges the same way. Those get nudges of their own.
    at_zero = np.array([parameter.key != "reward" and not parameter.value for parameter in parameters])
    nudges = [together * ~at_zero, -together * ~at_zero]
    nudges += [(_NUDGE + sign * together) * at_zero for sign in (1, -1) if at_zero.any()]
    slopes = np.array([own, *map(nearby, nudges)])
    if small and _kinks(slopes, parameters).any():
        slopes = slopes[:3]
        for j in (j for j, parameter in enumerate(parameters) if parameter.part):
            slopes[1:, j] = [nearby(sign * _NUDGE * np.eye(len(own))[j])[j] for sign in (1, -1)]
    return slopes


def derivative_rows(solved: SolvedPlant, solver: Solver) -> list[Json]:
    """For every parameter: the derivative, the least and the greatest slope, and whether those differ."""
    found = solved.slopes()
    parameters = parameters_of(solved.scenario, of_flow_lp=found.of_flow_lp)
    workload = solved.workload_slopes()
    if sum(own.part == "trips" for own in parameters) > MANY:  # most of them are never driven
        used = [found, *filter(None, [workload])]
        parameters = [own for own in parameters if own.part != "trips" or any(map(own.derivative, used))]
    slopes = _slopes(solved, solver, parameters, np.array([own.derivative(found) for own in parameters]))
    kinks = _kinks(slopes, parameters)
    sides = np.where(kinks, slopes, slopes[0])
    rows = [
        {
            "station": None,
            **own.labels,
            "parameter": own.key,
            "value": own.value,
            "derivative": float(slopes[0, j]),
            "elasticity": float(slopes[0, j]) * own.value / solved.level + 0.0 if solved.level else None,
            "kink": bool(kinks[j]),
            "derivative_low": float(sides[:, j].min()),
            "derivative_high": float(sides[:, j].max()),
        }
        for j, own in enumerate(parameters)
    ]
    if workload:
        by_flows = parameters if found.of_flow_lp else parameters_of(solved.scenario, of_flow_lp=True)
        agvs = {(own.key, *own.labels.values()): 0.0 - own.derivative(workload) for own in by_flows}
        for row, own in zip(rows, parameters, strict=True):
            row["workload_derivative"] = agvs.get((own.key, *own.labels.values()), 0.0)
    return rows
