"""What the duals say: the derivative by each parameter, with its two sides at a kink, and the price of each zone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpagv import progress
from lpagv.analysis.parameters import MANY, Parameter, parameters_of, with_values
from lpagv.analysis.what_if import Tweak
from lpagv.arrays import Flags, Floats
from lpagv.deadline import check_time
from lpagv.errors import InputError
from lpagv.model.shape import Clock
from lpagv.model.targets import outputs_of
from lpagv.plant.network import Network
from lpagv.plant.scenario import Scenario
from lpagv.solving.bound import Bound, Slopes
from lpagv.solving.flows.bound import slopes_of, track_slopes
from lpagv.solving.flows.driving import held
from lpagv.solving.flows.flow_lp import FlowLp
from lpagv.solving.flows.routes import Routes, move_figure
from lpagv.solving.flows.track import Track
from lpagv.solving.infeasible import InfeasibleError
from lpagv.solving.solution import Solution
from lpagv.solving.solver import Solver
from lpagv.tables import Json, Row

_NUDGE = 1e-5  # of a parameter, to get to one side of a kink
_ONE_AT_A_TIME = 2000  # states; up to here, each parameter gets solves of its own at a kink
_KINK = 1e-3  # of the largest slope of its kind; sides that differ by less are one
_ROUNDING = 1e-12
_OF_THE_PACE = ("availability", "traffic_factor", "efficiency")
_SHARES = (*_OF_THE_PACE, "share")
_BETTER_HIGHER = (
    "reward",
    "rate",
    "arrivals",
    "demand_factor",
    "mtbf",
    "runtime",
    "speed",
    "empty_speed",
    "acceleration",
)


@dataclass(frozen=True, kw_only=True)
class Worth(Row):
    """The change for a unit more of something. The last two need rates or targets."""

    derivative: float  # of the upper bound on the gain
    workload_derivative: float | None
    track_limit_derivative: float | None


@dataclass(frozen=True, kw_only=True)
class ZonePrice(Row):
    name: str
    worth: Worth  # of room for one more AGV
    second_dock: float | None  # what the track limit gains if another node takes half of the handling here


@dataclass(frozen=True, kw_only=True)
class EdgePrice(Row):
    name: str
    origin: str
    destination: str
    time: float  # of driving it at full speed: with a load, where that is allowed
    worth: Worth  # of that time, and of the same with no load


@dataclass(frozen=True)
class Duals:
    """The slopes of all that a plant's LPs give."""

    of_gain: Slopes
    of_workload: Slopes | None  # of minus the workload
    track: Track | None

    @classmethod
    def of(cls, bound: Bound) -> "Duals":
        scenario, of_workload = bound.scenario, None
        if not scenario.network.is_star and (flows := (lp := FlowLp(scenario)).workload_if_any()):
            of_workload = slopes_of(lp, flows, of_workload=True)
        track = Track.of(scenario, bound.targets.total, None) if scenario.network.has_zones else None
        return cls(bound.slopes(), of_workload, track)

    @cached_property
    def of_track_limit(self) -> Slopes | None:
        if self.track and self.track.limit:
            return track_slopes(self.track.lp, self.track.at_limit)
        return None

    def _worths(self, owners: dict[Clock, tuple[int, float]], count: int) -> list[Worth]:
        """Each figure counts for one of that many owners, with a weight."""

        def per_owner(slopes: Slopes | None, sign: float) -> list[float | None]:
            if slopes is None:
                return [None] * count
            sums = np.zeros(count)
            for figure, slope in slopes.items():
                if figure in owners:
                    sums[owners[figure][0]] += sign * slope * owners[figure][1]
            return list((sums + 0.0).tolist())

        columns = (
            per_owner(self.of_gain, 1),
            per_owner(self.of_workload, -1),
            per_owner(self.of_track_limit, 1),
        )
        return [
            Worth(derivative=gain or 0.0, workload_derivative=workload, track_limit_derivative=limit)
            for gain, workload, limit in zip(*columns, strict=True)
        ]

    def zone_prices(self, network: Network) -> list[ZonePrice]:
        names, handling = network.zone_names, None
        if network.floor:
            names = names[: network.floor.zones.exclusive]
        if self.track and isinstance(driving := self.track.lp.driving, Routes):
            handling = network.availability * driving.handling_in_zones(self.track.at_limit.moves)
        worths = self._worths({Clock("zone", z): (z, 1.0) for z in range(len(names))}, len(names))
        return [
            ZonePrice(name=name, worth=worth, second_dock=_second_dock(worth, handling, z))
            for z, (name, worth) in enumerate(zip(names, worths, strict=True))
        ]

    def edge_prices(self, network: Network) -> list[EdgePrice]:
        """Of the plan's own edges, whose pieces count together."""
        if not (floor := network.floor):
            return []
        zones, owners = floor.zones, {}
        pieces = np.bincount(zones.plan_edges)
        for mode, moves in enumerate(floor.moves):
            for m, edge in enumerate(zones.plan_edges[moves.edges].tolist()):
                owners[move_figure(mode, m)] = owners[held(move_figure(mode, m))] = edge, 1 / pieces[edge]
        empty, loaded = (moves.driving for moves in floor.moves[:2])
        usual = np.where(np.isfinite(loaded), loaded, empty)
        times, worths = np.bincount(zones.plan_edges, usual).tolist(), self._worths(owners, len(pieces))
        return [
            EdgePrice(name=edge.name, origin=edge.start, destination=edge.end, time=time, worth=worth)
            for edge, time, worth in zip(zones.plan.edges, times, worths, strict=True)
        ]


def _second_dock(worth: Worth, handling: Floats | None, z: int) -> float | None:
    """To first order, and None where no load is handled."""
    if handling is None or not handling[z] or worth.track_limit_derivative is None:
        return None
    return float(worth.track_limit_derivative * handling[z] / 2)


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


def _gradients(solution: Solution, solver: Solver, parameters: list[Parameter], here: Floats) -> Floats:
    """The gradient here, and where optimal policies tie, those on either side of the tie."""
    is_small = solution.states <= _ONE_AT_A_TIME
    if not is_small and not solution.bound.may_have_kinks():
        return here[None]

    def nearby(nudges: Floats) -> Floats:
        progress.report("Looking for kinks")
        try:
            other = solver.again(_nudged(solution.scenario, parameters, nudges), solution.bound)
            if other.status != solution.status:  # an unfinished solve would show kinks where there are none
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
    bound: Bound, parameters: list[Parameter], slopes: Slopes | None
) -> list[float | None]:
    """The flow LP has other terms than the model, so its parameters are matched to these by name."""
    if slopes is None:
        return [None] * len(parameters)
    of_flow_lp = parameters_of(bound.scenario, of_flow_lp=True) if bound.is_from_a_model else parameters
    by_name = {(one.key, one.owner): 0.0 - one.derivative(slopes) for one in of_flow_lp}
    return [by_name.get((parameter.key, parameter.owner), 0.0) for parameter in parameters]


def _of_track_limit(parameter: Parameter, duals: Duals) -> float | None:
    if duals.of_track_limit and (
        parameter.part in ("travel", "places", "lanes") or parameter.key in _OF_THE_PACE
    ):
        return parameter.derivative(duals.of_track_limit)
    return None


def derivatives_of(solution: Solution, solver: Solver, duals: Duals | None = None) -> list[Derivative]:
    """For every parameter. `duals` are those of the plant, where they are at hand."""
    duals = duals or Duals.of(solution.bound)
    slopes, workload, level = duals.of_gain, duals.of_workload, solution.bound.level
    parameters = parameters_of(solution.scenario, of_flow_lp=not solution.bound.is_from_a_model)
    if sum(parameter.part == "trips" for parameter in parameters) > MANY:  # most of them are never driven
        known = [slopes, *filter(None, [workload])]
        parameters = [
            parameter
            for parameter in parameters
            if parameter.part != "trips" or any(map(parameter.derivative, known))
        ]
    gradients = _gradients(solution, solver, parameters, _gradient(parameters, slopes))
    kinks = _kinks(gradients, parameters)
    sides = np.where(kinks, gradients, gradients[0])
    of_workload = _workload_gradient(solution.bound, parameters, workload)
    return [
        Derivative(
            parameter=parameter,
            slope=slope,
            elasticity=slope * parameter.value / level + 0.0 if level else None,
            kink=bool(kinks[j]),
            low=float(sides[:, j].min()),
            high=float(sides[:, j].max()),
            of_workload=of_workload[j],
            of_track_limit=_of_track_limit(parameter, duals),
        )
        for j, (parameter, slope) in enumerate(zip(parameters, gradients[0].tolist(), strict=True))
    ]
