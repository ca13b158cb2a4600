"""Derivatives of the gain from one solve's duals, and their two sides at a kink."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lpagv import progress
from lpagv.analysis.changes import Tweak
from lpagv.analysis.parameters.listing import MANY, parameters_of
from lpagv.analysis.parameters.parameter import Parameter, with_values
from lpagv.analysis.traffic.prices import Duals
from lpagv.arrays import Flags, Floats
from lpagv.deadline import check_time
from lpagv.errors import InputError
from lpagv.model.targets import outputs_of
from lpagv.plant.scenario import Scenario
from lpagv.solving.infeasible import InfeasibleError
from lpagv.solving.slopes import Slopes
from lpagv.solving.solved import SolvedPlant
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Row

_NUDGE = 1e-5  # of a parameter, to get to one side of a kink
_ONE_AT_A_TIME = 2000  # states; up to here, each parameter gets solves of its own at a kink
_KINK = 1e-3  # of the largest slope of its kind; sides that differ by less are one
_ROUNDING = 1e-12
_OF_THE_PACE = ("availability", "traffic_factor", "efficiency")
_SHARES = (*_OF_THE_PACE, "share")
_BETTER_HIGHER = ("reward", "rate", "arrivals", "demand_factor", "mtbf", "runtime", "speed", "empty_speed")


@dataclass(frozen=True, kw_only=True)
class Derivative(Row):
    parameter: Parameter
    slope: float
    elasticity: float | None
    kink: bool  # a rise and a fall have different slopes
    low: float  # the least of those
    high: float
    of_workload: float | None  # the workload's own slope, where the plant has one
    of_track_limit: float | None = None  # for the times of the AGVs

    @property
    def improving(self) -> Tweak:
        """The change by 10% for the better. A share stays within 1."""
        key, value = self.parameter.key, self.parameter.value
        tenth = abs(value) / 10
        if key in _SHARES and self.slope >= 0:
            return Tweak(self.parameter, float(min(tenth, 1 - value)))
        if key in _BETTER_HIGHER:
            return Tweak(self.parameter, float(tenth))
        return Tweak(self.parameter, float(-tenth))

    @property
    def gain_added(self) -> float:
        """By that change, to first order."""
        return self.slope * self.improving.change

    @property
    def gain_added_by_side(self) -> tuple[float, float]:
        """The least and the most, which differ at a kink."""
        least, most = sorted((self.improving.change * self.low, self.improving.change * self.high))
        return least, most

    @property
    def agvs_saved(self) -> float:
        """By that change, to first order."""
        return -(self.of_workload or 0) * self.improving.change

    @property
    def track_limit_added(self) -> float:
        """By that change, to first order."""
        return (self.of_track_limit or 0) * self.improving.change

    def to_dict(self) -> Json:
        keys = self.parameter.owner.to_dict() | {
            "parameter": self.parameter.key,
            "value": self.parameter.value,
            "derivative": self.slope,
            "elasticity": self.elasticity,
            "kink": self.kink,
            "derivative_low": self.low,
            "derivative_high": self.high,
        }
        if self.of_workload is not None:
            keys["workload_derivative"] = self.of_workload
        if self.of_track_limit is not None:
            keys["track_limit_derivative"] = self.of_track_limit
        return keys


def _nudged(scenario: Scenario, parameters: list[Parameter], nudges: Floats) -> Scenario:
    """A value of 0 is nudged by a share of what is typical for the plant."""
    network, values = scenario.network, {}
    reward = max(abs(output.reward) for output in outputs_of(network)) or 1.0
    trip = network.flows[0].loaded_time
    for parameter, nudge in zip(parameters, nudges.tolist(), strict=True):
        if not parameter.part or not nudge:
            continue
        stay = trip
        if parameter.part == "stations":
            station = network.stations[parameter.number]
            stay = station.processing.mean * station.buffer
        from_zero = {"reward": nudge * reward, "holding_cost": abs(nudge) * reward / stay}
        values[parameter] = parameter.value * (1 + nudge) or from_zero.get(parameter.key, abs(nudge) * trip)
    return with_values(scenario, values)


def _gradient(parameters: list[Parameter], slopes: Slopes) -> Floats:
    return np.array([parameter.derivative(slopes) for parameter in parameters])


def _kinks(gradients: Floats, parameters: list[Parameter]) -> Flags:
    keys, sizes = np.array([parameter.key for parameter in parameters]), np.abs(gradients).max(axis=0)
    for key in set(keys):
        sizes[keys == key] = sizes[keys == key].max()
    return np.asarray(np.ptp(gradients, axis=0) > _KINK * sizes + _ROUNDING)


def _gradients(solved: SolvedPlant, solver: Solver, parameters: list[Parameter], here: Floats) -> Floats:
    """The gradient here, and where optimal policies tie, those on either side of the tie."""
    is_small = solved.states <= _ONE_AT_A_TIME
    if not is_small and not solved.may_have_kinks():
        return here[None]

    def nearby(nudges: Floats) -> Floats:
        progress.report("Looking for kinks")
        try:
            other = solver.like(solved).again(_nudged(solved.scenario, parameters, nudges), solved)
            if other.status != solved.status:  # an unfinished solve would show kinks where there are none
                check_time(solver.deadline, "Looking for kinks")
            return _gradient(parameters, other.slopes())
        except (InfeasibleError, InputError):
            return here

    # Nudging all parameters at once shows whether the tie matters. One at a time gives each its exact sides.
    together = _NUDGE * np.random.default_rng(0).uniform(-1, 1, len(here))
    # A cost of 0 can only rise, which would tilt both nudges the same way. Those get nudges of their own.
    at_zero = np.array([parameter.key != "reward" and not parameter.value for parameter in parameters])
    nudges = [np.where(at_zero, 0, sign * together) for sign in (1, -1)]
    if at_zero.any():
        nudges += [np.where(at_zero, _NUDGE + sign * together, 0) for sign in (1, -1)]
    gradients = np.array([here, *map(nearby, nudges)])
    if is_small and _kinks(gradients, parameters).any():
        gradients = gradients[:3]
        for j, parameter in enumerate(parameters):
            if parameter.part:
                gradients[1:, j] = [nearby(sign * _NUDGE * np.eye(len(here))[j])[j] for sign in (1, -1)]
    return gradients


def _workload_gradient(
    solved: SolvedPlant, parameters: list[Parameter], slopes: Slopes, workload: Slopes
) -> list[float]:
    """The flow LP has other terms than the model, so its parameters are matched to these by name."""
    of_flow_lp = parameters
    if not slopes.of_flow_lp:
        of_flow_lp = parameters_of(solved.scenario, of_flow_lp=True)
    by_name = {
        (parameter.key, parameter.owner): 0.0 - parameter.derivative(workload) for parameter in of_flow_lp
    }
    return [by_name.get((parameter.key, parameter.owner), 0.0) for parameter in parameters]


def _of_track_limit(parameter: Parameter, duals: Duals) -> float | None:
    if duals.of_track_limit and (parameter.part in ("travel", "places") or parameter.key in _OF_THE_PACE):
        return parameter.derivative(duals.of_track_limit)
    return None


def derivatives_of(solved: SolvedPlant, solver: Solver, duals: Duals | None = None) -> list[Derivative]:
    """For every parameter. `duals` are those of the plant, where they are at hand."""
    duals = duals or Duals.of(solved)
    slopes, workload = duals.of_gain, duals.of_workload
    parameters = parameters_of(solved.scenario, of_flow_lp=slopes.of_flow_lp)
    if sum(parameter.part == "trips" for parameter in parameters) > MANY:  # most of them are never driven
        known = [slopes, *filter(None, [workload])]
        parameters = [
            parameter
            for parameter in parameters
            if parameter.part != "trips" or any(map(parameter.derivative, known))
        ]
    gradients = _gradients(solved, solver, parameters, _gradient(parameters, slopes))
    kinks = _kinks(gradients, parameters)
    sides = np.where(kinks, gradients, gradients[0])
    of_workload: Sequence[float | None] = [None] * len(parameters)
    if workload:
        of_workload = _workload_gradient(solved, parameters, slopes, workload)
    return [
        Derivative(
            parameter=parameter,
            slope=slope,
            elasticity=slope * parameter.value / solved.level + 0.0 if solved.level else None,
            kink=bool(kinks[j]),
            low=float(sides[:, j].min()),
            high=float(sides[:, j].max()),
            of_workload=of_workload[j],
            of_track_limit=_of_track_limit(parameter, duals),
        )
        for j, (parameter, slope) in enumerate(zip(parameters, gradients[0].tolist(), strict=True))
    ]
