"""Which method a plant gets and what that will take, decided before anything is built."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isnan, nan
from typing import TYPE_CHECKING

import numpy as np

from lpagv import memory
from lpagv.errors import InputError, LimitError, shown, suggest
from lpagv.model.counting import count_for_json, count_in_words, count_states
from lpagv.model.rows import ZoneRow
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.plant.station import Station
from lpagv.smdp.engine import GMRES_BYTES, GMRES_STEPS
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.solving.memory_needs import direct_bytes, engine_bytes, relaxation_bytes
from lpagv.solving.results import Source
from lpagv.tables import JSON_FORMAT, Json, Result, frame, plain

if TYPE_CHECKING:
    from pandas import DataFrame

    from lpagv.solving.flows.flow_lp import FlowLp, FlowOptimum
    from lpagv.solving.flows.lap import Lap
    from lpagv.solving.flows.peak import Peak
    from lpagv.solving.flows.track import Track

METHODS = ("auto", "lp", "policy-iteration", "iterative", "relaxation")
DIRECT_STATES = 10_000  # up to here, factoring the whole model takes seconds
_TARGET_LP_STATES = 2_000  # target rows cost the simplex method hundreds of pivots
_MOST_STATES = {"lp": 30_000, "policy-iteration": 12_000, "iterative": 200_000_000}
_MOST_STATES_ALONE = (20_000, 100_000)  # of one station, and of all together
AUTO_SECONDS = 300
_ENGINE_SECONDS = 3e-6  # per state of a star, on two cores
_TARGETS_SLOWER = 20  # for five that bind; two take about seven solves
_FLOWS_SLOWER = 2  # other plants take more sweeps, over fewer events
_BYTES_PER_NUMBER = 8
_SHRINK = "fewer phases, smaller buffers or fewer AGVs"


@dataclass(frozen=True)
class Plan(Result):
    """What `check` returns."""

    states: int
    method: str
    memory_bytes: int
    reason: str | None = None  # why auto chose no exact method
    scenario: Scenario = field(repr=False, compare=False, kw_only=True)
    # What will prove its bound.
    source: Source = field(default=Source.CERTIFICATE, repr=False, compare=False, kw_only=True)

    @cached_property
    def _flows(self) -> "FlowLp":
        from lpagv.solving.flows.flow_lp import FlowLp

        return FlowLp(self.scenario)

    @cached_property
    def flow_optimum(self) -> "FlowOptimum | None":
        """For the package's own use. It is None where the targets cannot be met."""
        with suppress(OutOfReach):
            return self._flows.bound()
        return None

    @property
    def flow_bound(self) -> float | None:
        """What no policy earns more than. None where the targets cannot be met."""
        if self.flow_optimum is None:
            return None
        return self.flow_optimum.value

    @property
    def has_demand(self) -> bool:
        """Whether the plant has rates or targets."""
        return self._flows.has_demand

    @cached_property
    def _least_driving(self) -> "FlowOptimum | None":
        if self.has_demand:
            with suppress(OutOfReach):
                return self._flows.workload()
        return None

    @property
    def workload(self) -> float | None:
        """The fewest AGVs, as a real number, that meet all rates and targets. None with none, or if no fleet does."""
        return -self._least_driving.value if self._least_driving else None

    @cached_property
    def peak(self) -> "Peak | None":
        """For the package's own use."""
        from lpagv.solving.flows.peak import peak_of

        return peak_of(self.scenario, None, self._least_driving)

    @property
    def peak_workload(self) -> float | None:
        """The same for the busiest period of its day, or the busiest hour of its log."""
        return self.peak.workload if self.peak else None

    @cached_property
    def lap(self) -> "Lap | None":
        """For the package's own use: of its round, for the rates and targets, or with none for the flow bound."""
        from lpagv.solving.flows.flow_lp import FlowLp
        from lpagv.solving.flows.lap import lap_of

        if not self.scenario.round:
            return None
        flows = self._least_driving if self.has_demand else self.flow_optimum
        if flows is None:  # then the lap shows by how much it falls short
            with suppress(OutOfReach):
                flows = FlowLp(self.scenario, agvs_alone=True).workload()
        return lap_of(self.scenario, flows)

    @property
    def laps(self) -> float | None:
        """On a round, per unit time: those of the timetable, or else those that the fullest leg needs."""
        return self.lap.laps if self.lap else None

    @cached_property
    def track(self) -> "Track | None":
        """For the package's own use."""
        from lpagv.solving.flows.track import Track

        return Track.of(self.scenario, None, self._least_driving)

    @property
    def track_limit(self) -> float | None:
        """With traffic or docks: the largest multiple of the rates and targets that any fleet could carry."""
        return self.track.limit if self.track else None

    @property
    def zone_rows(self) -> list[ZoneRow]:
        """For the package's own use."""
        from lpagv.solving.flows.track import zone_rows

        if self.track:
            return self.track.zones
        return zone_rows(self.flow_optimum) if self.flow_optimum else []

    @property
    def zones(self) -> "DataFrame":
        """The share of the time in which each is held: for the rates and targets, or else for the flow bound."""
        return frame(self.zone_rows, ("name", "use"))

    @property
    def station_loads(self) -> list[float | None]:
        """The share of each station's machine time that the given rates ask for, or else the flow bound."""
        network = self.scenario.network
        parts = np.array([station.arrivals for station in network.stations], dtype=float)
        for flow in network.flows:
            if flow.to_station:
                parts[flow.destination] += nan if flow.offered is None else flow.offered
        if self.flow_optimum:
            parts = np.where(np.isnan(parts), self.flow_optimum.throughput, parts)
        return [
            None if isnan(rate) else rate * station.stay / station.machines
            for rate, station in zip(parts.tolist(), network.stations, strict=True)
        ]

    @property
    def notes(self) -> tuple[str, ...]:
        """What a result says of this plan."""
        if self.reason:
            return (f"The relaxation ran because {self.reason}.",)
        return ()

    @property
    def memory_left_out(self) -> list[str]:
        """What `memory_bytes` does not count, since it is needed only at times."""
        left_out = []
        if self.method == "iterative":
            basis = min(GMRES_STEPS[1] * self.states * _BYTES_PER_NUMBER, GMRES_BYTES)
            left_out.append(f"up to {memory.in_words(basis)} for GMRES, if the engine stalls")
        if self.method == "relaxation":
            left_out.append(
                "the first compilation of the simulator, and the backlog of a run that falls behind"
            )
        else:
            left_out.append("the simulator, where a command runs it")
        return left_out

    def to_dict(self) -> Json:
        """What `check --json` prints, apart from how the files were read."""
        plan: Json = {"method": self.method, "memory_bytes": self.memory_bytes, "reason": self.reason}
        plan["memory_left_out"] = self.memory_left_out
        flows = {
            "flow_bound": self.flow_bound,
            "workload": self.workload,
            "peak_workload": self.peak_workload,
            "working_time": self.scenario.working_time,
            "laps": self.laps,
            "round": plain(self.lap),
            "track_limit": self.track_limit,
            "bound_by": [zone.station for zone in self.track.binding] if self.track else [],
            "zones": plain(self.zone_rows),
        }
        return {"format": JSON_FORMAT, "states": count_for_json(self.states), **plan, **flows}


def shape_alone(station: Station, agvs: int, *, with_returns: bool = False) -> PlantShape:
    """Of a plant with that one station. Without returns, an AGV is home as soon as it has delivered."""
    work, out, back = (time.phases for time in station.times)
    if not with_returns:
        agvs, back = min(agvs, station.buffer), 0
    return PlantShape.star(agvs, ("",), [(station.buffer, work, out, back)])


def check_states_alone(scenario: Scenario, agvs: int) -> int:
    """The states of a star's stations, each on its own. Raises `LimitError` where they are too many."""
    counts = [count_states(shape_alone(station, agvs)) for station in scenario.stations]
    largest = scenario.names[counts.index(max(counts))]
    subjects = (f"station {shown(largest)} alone has", "its stations, each on its own, have")
    for subject, count, most in zip(subjects, (max(counts), sum(counts)), _MOST_STATES_ALONE, strict=True):
        if count > most:
            raise LimitError(
                f"{scenario.name}: {subject} {count_in_words(count)} states, and the relaxation stops at {most:,}. "
                "Use fewer phases or smaller buffers."
            )
    return sum(counts)


def has_star_relaxation(scenario: Scenario) -> bool:
    """The paper's plant has a relaxation that is tighter than the flow LP, while its stations alone are small."""
    if scenario.model_fit.unmodelled or not PlantShape.of(scenario).is_plain_star:
        return False
    try:
        return bool(check_states_alone(scenario, scenario.agvs))
    except LimitError:
        return False


def check_has_model(scenario: Scenario, what: str) -> None:
    """Refuse what needs the exact model, for a plant that has none."""
    if features := scenario.model_fit.unmodelled:
        raise LimitError(
            f"{scenario.name}: {what} needs the exact model, which cannot hold {' or '.join(features)}. "
            "Use lpagv solve with --method auto, which bounds and simulates the plant."
        )


def _plan(scenario: Scenario, states: int, method: str, budget: int) -> Plan:
    size, source = f"{scenario.name} has {count_in_words(states)} states", Source.CERTIFICATE
    if method == "relaxation" and has_star_relaxation(scenario):
        source = Source.STAR_RELAXATION
        needed = relaxation_bytes(scenario, check_states_alone(scenario, scenario.agvs))
    elif method == "relaxation":
        source, needed = Source.FLOW_LP, relaxation_bytes(scenario, 0)
    elif states > _MOST_STATES[method]:
        raise LimitError(
            f"{size}, and the method {method} stops at {_MOST_STATES[method]:,}. Use --method auto, or {_SHRINK}."
        )
    elif method == "iterative":
        needed = engine_bytes(scenario, states)
    else:
        needed = direct_bytes(scenario, states, method)
    if needed > budget:
        raise LimitError(
            f"{size}, and the method {method} needs about {memory.in_words(needed)} where {memory.in_words(budget)} "
            f"may be used. Raise --max-memory, or use {_SHRINK}."
        )
    return Plan(states, method, needed, scenario=scenario, source=source)


def _engine_seconds(scenario: Scenario, states: int) -> float:
    per_state = _ENGINE_SECONDS
    if not PlantShape.of(scenario).is_plain_star:
        per_state *= _FLOWS_SLOWER
    if Targets.of(scenario):
        return states * per_state * _TARGETS_SLOWER
    return states * per_state


def _automatic(scenario: Scenario, states: int, budget: int, seconds: float) -> Plan:
    if features := scenario.model_fit.unmodelled:
        reason = f"the exact model cannot hold {' or '.join(features)}"
    elif states <= (_TARGET_LP_STATES if Targets.of(scenario) else DIRECT_STATES):
        return _plan(scenario, states, "lp", budget)
    elif states > _MOST_STATES["iterative"]:
        reason = f"exact methods stop at {_MOST_STATES['iterative']:,} states"
    elif (needed := engine_bytes(scenario, states)) > budget:
        reason = f"an exact solve needs about {memory.in_words(needed)} where {memory.in_words(budget)} may be used"
    elif (expected := _engine_seconds(scenario, states)) > seconds:
        reason = f"an exact solve would take about {expected:,.0f} s, past {seconds:,.0f} s; --method iterative runs it"
    else:
        return Plan(states, "iterative", needed, scenario=scenario)
    try:
        return replace(_plan(scenario, states, "relaxation", budget), reason=reason)
    except LimitError as error:
        raise LimitError(
            f"{scenario.name} has {count_in_words(states)} states: {reason}.\n{error}"
        ) from error


def check_method(method: str | Source) -> None:
    """Refuse a name that is no method's."""
    if method not in (*METHODS, Source.FLOW_LP):
        raise InputError(f"there is no method {shown(method)}. {suggest(str(method), METHODS)}")


def plan_for(
    scenario: Scenario, method: str | Source, time_limit: float | None, max_memory: int | str | None
) -> Plan:
    """As `check`. The package's own analyses may also ask for the flow LP in place of a method."""
    check_scenario(scenario)
    check_method(method)
    states = count_states(PlantShape.of(scenario))
    if time_limit is not None:
        fields.number("--time-limit", time_limit, positive=True)
    budget = memory.budget(max_memory)
    if isinstance(method, Source):
        return replace(_plan(scenario, states, "relaxation", budget), source=method)
    if method == "auto":
        return _automatic(scenario, states, budget, max(AUTO_SECONDS, time_limit or 0))
    if method != "relaxation":
        check_has_model(scenario, f"--method {method}")
    return _plan(scenario, states, method, budget)


def check(
    scenario: Scenario,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    max_memory: int | str | None = None,
) -> Plan:
    """How large a plant is and how it would be solved. Raises `LimitError` where it would be refused.

    Args:
        scenario: The plant.
        method: As for `solve`.
        time_limit: As for `solve`.
        max_memory: As for `solve`.

    Returns:
        The number of states, the method and its memory.

    Raises:
        InputError: An argument is wrong.
        LimitError: The plant is too large for the method, or for the memory.

    Example:
        >>> plan = lpagv.check(lpagv.load("scenarios/example-1.toml"))
        >>> plan.states, plan.method
        (549, 'lp')
    """
    from lpagv.solving.flows.track import warn_of_crowding

    plan = plan_for(scenario, method, time_limit, max_memory)
    warn_of_crowding(scenario)
    return plan
