"""Targets out of reach: which ones, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, inf
from typing import TYPE_CHECKING

from lpagv.errors import LimitError, LpagvError, listed, shown
from lpagv.model.counting import count_for_json, count_states
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant import units
from lpagv.plant.scenario import Scenario
from lpagv.solving.plan import has_star_relaxation
from lpagv.tables import JSON_FORMAT, Json, Row, frame, optional, plain

if TYPE_CHECKING:
    from pandas import DataFrame

    from lpagv.smdp.targets.rows import OutOfReach
    from lpagv.solving.flows.optimum import Limit

_REASONS = {
    "machine": "the machine makes at most {most:.4g}. Shorten its processing_time, or lower the target.",
    "buffer": "its buffer lets through at most {most:.4g} with any fleet. Add a place, or shorten its delivery_time.",
}
_TOTAL_REASONS = {
    "machine": "the machines make at most {most:.4g}. Shorten a processing_time, or lower the target.",
    "buffer": "the buffers let through at most {most:.4g} with any fleet. Add places, or shorten a delivery_time.",
}
_LIMITS = {
    "machine": "station {station} needs {needed:.4g} machines, and has {available:g}. Add one, or speed it up.",
    "buffer": "station {station} needs {needed:.4g} places in its buffer, and has {available:g}. Add some.",
    "docks": "{station} needs {needed:.4g} docks, and has {available:g}. Add one, or shorten the handling there.",
    "chargers": "The fleet needs {needed:.4g} chargers, and has {available:g}. Add one, or shorten charge_time.",
    "fleet": "The fleet is too small: it needs {needed:.4g} AGVs, and has {available:g}. lpagv size says how many.",
}
_OTHERS = {
    "supply": "the given rates do not bring that much. Raise them, or lower the target.",
    "waiting": "waiting and blocking keep every policy from it. Add an AGV or buffer places, or lower the target.",
}
_ROUNDING = 1e-9
_NAMED_ZONES = 8


def _per(scenario: Scenario) -> str:
    return f"per {scenario.time_unit or 'time unit'}"


@dataclass(frozen=True, kw_only=True)
class Obstacle(Row):
    """One reason why the targets are out of reach: about a target, or about a resource that falls short."""

    # None for all stations together, the fleet or the chargers. A leg or a zone has its name.
    station: str | None
    cause: str
    target: float | None = None
    most: float | None = None  # that can be made of it
    needed: float | None = optional()  # of the resource
    available: float | None = optional()

    @classmethod
    def of(cls, limit: "Limit", fraction: float) -> "Obstacle":
        """A limit of the flow LP that lets only this fraction of the demand through."""
        return cls(
            station=limit.station, cause=limit.kind, needed=limit.use / fraction, available=limit.capacity
        )

    @property
    def subject(self) -> str:
        """What the target is for, as a message names it."""
        if self.station is None:
            return "all stations"
        return shown(self.station)

    def _leg_in_words(self, scenario: Scenario) -> str:
        assert self.needed and self.available
        factor, unit = units.in_minutes(scenario.time_unit)
        capacity = floor(scenario.capacity * self.needed / self.available * (1 + _ROUNDING)) + 1
        return (
            f"The leg from {self.station} needs an interval under {factor / self.needed:.5g} {unit}, and the timetable "
            f"has {factor / self.available:.5g}. Shorten the interval, or raise the capacity to {capacity}."
        )

    def in_words(self, scenario: Scenario) -> str:
        """A sentence with the remedy."""
        if self.cause == "leg":
            return self._leg_in_words(scenario)
        if self.needed is not None:
            return _LIMITS[self.cause].format(
                station=self.subject, needed=self.needed, available=self.available
            )
        asked = f"{self.subject}: the target is {self.target:.4g} {_per(scenario)}, but "
        if self.cause in _OTHERS:
            return asked + _OTHERS[self.cause]
        if self.station is None:
            return asked + _TOTAL_REASONS[self.cause].format(most=self.most)
        return f"station {asked}" + _REASONS[self.cause].format(most=self.most)


def _cause_lines(causes: Sequence[Obstacle], scenario: Scenario) -> list[str]:
    """The targets that only compete for the fleet share one line, and so do the zones."""
    competing = [cause for cause in causes if cause.cause == "fleet" and cause.needed is None]
    zones = [cause for cause in causes if cause.cause == "zone"]
    lines = [cause.in_words(scenario) for cause in causes if cause.cause != "zone" and cause not in competing]
    if zones:
        names = listed([cause.subject for cause in zones], _NAMED_ZONES)
        remedy = "Add a way round or a second node, or put more nodes on long edges."
        stops = scenario.floor_plan.lifts if scenario.floor_plan else {}
        if lifts := [shown(stops[cause.station]) for cause in zones if cause.station in stops]:
            remedy = f"The lift {listed(list(dict.fromkeys(lifts)))} needs a second car, or a quicker ride."
        lines.append(
            f"The track is full, however the AGVs are routed (proven): {names} would have to be held "
            f"{zones[0].needed:.1%} of the time. {remedy}"
        )
    if competing:
        targets = ", ".join(f"{cause.subject} ({cause.target:.4g} {_per(scenario)})" for cause in competing)
        lines += [f"The fleet is too small for {targets}.", "Add AGVs: lpagv size says how many."]
    return lines


class BeyondModel(LimitError):
    """The model cannot meet the targets, which proves nothing about the plant as described."""

    def __init__(self, scenario: Scenario, fraction: float) -> None:
        self.reach = f"model, which differs from the plant, reaches at most {fraction:.1%} of the targets"
        super().__init__(f"{scenario.name}: the {self.reach}. Use lpagv solve or size.")


class InfeasibleError(LpagvError):
    """The targets cannot be met. `fraction` is the largest common fraction of them that can."""

    exit_code = 3
    track_limit: float | None = None  # as `check` gives it, where no fleet is enough

    def __init__(
        self,
        scenario: Scenario,
        method: str | None,
        fraction: float,
        causes: Sequence[Obstacle],
        *demands: str,
    ) -> None:
        """`method` proved it for the plant's own fleet. With None, the relaxation did so for any."""
        self.fraction, self._causes = fraction, list(causes)
        self._method, self._states = method or "relaxation", count_states(PlantShape.of(scenario))
        limit = "At most" if self._method == "relaxation" else "Up to"
        last = f"{limit} {floor(fraction * 1e4 + 1e-6) / 100:.2f}% of every {' and '.join(demands)} can be met at once."
        if fraction == 1 and any(cause.cause == "leg" for cause in causes):
            last = "It would be full all the time, and since loads vary, their queue would grow without end."
        self.reasons = [*_cause_lines(causes, scenario), last]
        what = " and ".join(f"{demand}s" for demand in demands)
        title = f"{scenario.name}: the {what} cannot be met{'' if method else ' by any fleet'}."
        super().__init__("\n".join([title, *self.reasons]))

    @property
    def causes(self) -> "DataFrame":
        """A row for each target that is out of reach, or resource that falls short."""
        return frame(self._causes)

    def to_dict(self) -> Json:
        """What a command prints with --json."""
        of_track = {} if self.track_limit is None else {"track_limit": self.track_limit}
        return {
            "format": JSON_FORMAT,
            "status": "infeasible",
            "method": self._method,
            **dict.fromkeys(("gain", "gain_bounds", "gain_interval", "cross_check")),
            "targets_met": False,
            "states": count_for_json(self._states),
            "reachable_fraction": self.fraction,
            "causes": plain(self._causes),
            **of_track,
        }


def _star_causes(
    scenario: Scenario, targets: Targets, found: "OutOfReach", *, any_fleet: bool
) -> list[Obstacle]:
    from lpagv.solving.star_lp import most_throughput, star_stations

    stations = star_stations(scenario)
    weights = targets.weights[:, : len(stations)]
    machines = weights @ [1 / station.processing_time.mean for station in stations]
    buffers = weights @ [most_throughput(s) if weights[:, i].any() else 0.0 for i, s in enumerate(stations)]
    causes: list[Obstacle] = []
    figures = zip(targets.least.tolist(), machines.tolist(), buffers.tolist(), found.binding, strict=False)
    for name, (target, machine, buffer, binding) in zip(targets.names, figures, strict=False):
        if target >= machine:
            causes.append(Obstacle(station=name, cause="machine", target=target, most=machine))
        elif target > buffer:
            causes.append(Obstacle(station=name, cause="buffer", target=target, most=buffer))
        elif binding:
            causes.append(Obstacle(station=name, cause="fleet", target=target))
    at_stations = [cause for cause in causes if cause.cause != "fleet"]
    # Unless the fleet is short too, the others only compete with a station that is itself the cause.
    busy = sum((station.min_throughput or 0) * station.round_trip for station in stations)
    if at_stations and (any_fleet or busy < scenario.agvs):
        return at_stations
    return causes


def flow_causes(
    scenario: Scenario, total: float | None, agvs: float, *, with_rates: bool = False
) -> list[Obstacle]:
    """What keeps the flow LP from the targets, and from the rates if asked."""
    from lpagv.solving.flows.flow_lp import FlowLp

    most = FlowLp(scenario, total).reach(agvs, with_rates=with_rates)
    if not 0 < most.value < 1 - _ROUNDING:
        return []
    return [Obstacle.of(limit, most.value) for limit in most.limits if limit.price > _ROUNDING]


def explain(scenario: Scenario, targets: Targets, method: str | None, found: "OutOfReach") -> InfeasibleError:
    """The error for targets that a solver has proven out of reach. `method` is as for the error."""
    if scenario.model_fit.same_as_model and has_star_relaxation(scenario):
        causes = _star_causes(scenario, targets, found, any_fleet=not method)
    else:
        # This is the cause where no resource of the flow LP falls short.
        cause = "supply" if method in ("relaxation", None) else "waiting"
        missed = zip(targets.names, targets.least.tolist(), found.binding, strict=False)
        causes = flow_causes(scenario, targets.total, scenario.agvs if method else inf) or [
            Obstacle(station=name, cause=cause, target=target) for name, target, binding in missed if binding
        ]
    return InfeasibleError(scenario, method, found.fraction, causes, "target")
