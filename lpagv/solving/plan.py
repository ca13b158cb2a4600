"""Which method a plant gets and what that will take, decided before anything is built."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import comb, isnan, nan
from typing import TYPE_CHECKING

from lpagv import memory
from lpagv.errors import InputError, LimitError, shown, suggest
from lpagv.model.counting import agv_kinds, count_for_json, count_in_words, count_states
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant import fields
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.plant.station import Station
from lpagv.smdp.engine import GMRES_BYTES, GMRES_STEPS
from lpagv.smdp.targets.rows import OutOfReach
from lpagv.tables import JSON_FORMAT, Json, Result

if TYPE_CHECKING:
    from lpagv.solving.bounds.flow_lp import FlowLp, FlowOptimum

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
    states: int
    method: str
    memory_bytes: int
    reason: str | None = None  # why auto chose no exact method
    scenario: Scenario = field(repr=False, compare=False, kw_only=True)

    @cached_property
    def _flows(self) -> "FlowLp":
        from lpagv.solving.bounds.flow_lp import FlowLp

        return FlowLp(self.scenario)

    @cached_property
    def flow_optimum(self) -> "FlowOptimum | None":
        with suppress(OutOfReach):
            return self._flows.bound()
        return None

    @property
    def flow_bound(self) -> float | None:
        """What no policy earns more than. None where the targets cannot be met."""
        return None if self.flow_optimum is None else self.flow_optimum.value

    @property
    def has_demand(self) -> bool:
        return self._flows.has_demand

    @cached_property
    def workload(self) -> float | None:
        """The fewest AGVs, as a real number, that meet all rates and targets. None with none, or if no fleet does."""
        with suppress(OutOfReach):
            return -self._flows.workload().value if self.has_demand else None
        return None

    @property
    def station_loads(self) -> list[float | None]:
        """The share of each station's machine time that the given rates ask for, or else the flow bound."""
        network = self.scenario.network
        asked = [station.arrivals for station in network.stations]
        for flow in (flow for flow in network.flows if flow.destination < len(asked)):
            asked[flow.destination] += nan if flow.offered is None else flow.offered
        most = self.flow_optimum.throughput.tolist() if self.flow_optimum else asked
        parts = [other if isnan(own) else own for own, other in zip(asked, most, strict=True)]
        return [
            None if isnan(own) else own * s.stay / s.machines
            for own, s in zip(parts, network.stations, strict=True)
        ]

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
        plan: Json = {"method": self.method, "memory_bytes": self.memory_bytes, "reason": self.reason}
        plan["memory_left_out"] = self.memory_left_out
        flows = {"flow_bound": self.flow_bound, "workload": self.workload}
        return {"format": JSON_FORMAT, "states": count_for_json(self.states), **plan, **flows}


def _engine_bytes(scenario: Scenario, states: int) -> int:
    shape, agvs = PlantShape.of(scenario), scenario.agvs
    loaded, others = agv_kinds(shape)
    kinds, stations = loaded.total() + others, len(shape.stations)
    idle = len(shape.levels) * (1 if len(shape.goals) == 1 else len(shape.visited))
    distinct = kinds * agvs / (kinds + agvs - 1)  # states of a single AGV that the fleet has
    # A machine is blocked about half the time where its output places are few.
    events = distinct * (1 - idle / kinds) * (2 if shape.battery else 1) + sum(
        flow.queue > 0 for flow in shape.flows
    )
    events += sum(
        (1 - 1 / (s.buffer * s.phases + 1)) * (1 + s.fails / 2) * (0.8 if s.output_buffer else 1) + s.arrivals
        for s in shape.stations
    )
    room = [s.buffer / (s.buffer + 1) for s in shape.stations]
    carries = sum(room[f.destination] if f.destination < stations else 1 for f in shape.flows) / len(
        shape.goals
    )
    ready = idle * count_states(replace(shape, agvs=agvs - 1)) / states
    choices = 1 + ready * (len(shape.goals) - 1 + carries * (1 if len(shape.goals) == 1 else 0.4))
    tables = min(comb(agvs + kinds - 1, agvs), states) * int(100 + 4 * kinds + 50 * (distinct + choices))
    if routing_cycle(shape.modelled):
        tables += int(states * 25 * (events + choices))  # the search for traps
    targets = len(Targets.of(scenario))
    for_targets = (
        targets and 74 + 41 * targets + 28 * choices
    )  # their rates, the columns, and policies in hand
    return 170_000_000 + tables + int(states * (104 + 6 * events + 13 * choices + for_targets))


def _direct_bytes(scenario: Scenario, states: int, method: str) -> int:
    """The LU factors fill in as in a grid with one dimension per station."""
    factors = states ** (2 - 1 / max(len(PlantShape.of(scenario).slots), 2)) * 15
    return int(70_000_000 + factors + states * (6000 if method == "lp" else 1000))


def shape_alone(station: Station, agvs: int, *, with_returns: bool = False) -> PlantShape:
    """Of a plant with that one station. Without returns, an AGV is home as soon as it has delivered."""
    work, out, back = (time.phases for time in station.times)
    fleet = agvs if with_returns else min(agvs, station.buffer)
    return PlantShape.star(fleet, ("",), [(station.buffer, work, out, back * with_returns)])


def check_states_alone(scenario: Scenario, agvs: int) -> int:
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
    if not PlantShape.of(scenario).is_plain_star:
        return False
    try:
        return bool(check_states_alone(scenario, scenario.agvs))
    except LimitError:
        return False


def _plan(scenario: Scenario, states: int, method: str, budget: int) -> Plan:
    size = f"{scenario.name} has {count_in_words(states)} states"
    if method == "relaxation":
        network = scenario.network
        needed = 210_000_000 + 3000 * len(network.places) * len(network.goals) + 10_000 * len(network.flows)
        needed += 6000 * check_states_alone(scenario, scenario.agvs) if has_star_relaxation(scenario) else 0
    elif states > _MOST_STATES[method]:
        raise LimitError(
            f"{size}, and the method {method} stops at {_MOST_STATES[method]:,}. Use --method auto, or {_SHRINK}."
        )
    else:
        needed = (
            _engine_bytes(scenario, states)
            if method == "iterative"
            else _direct_bytes(scenario, states, method)
        )
    if needed > budget:
        raise LimitError(
            f"{size}, and the method {method} needs about {memory.in_words(needed)} where {memory.in_words(budget)} "
            f"may be used. Raise --max-memory, or use {_SHRINK}."
        )
    return Plan(states, method, needed, scenario=scenario)


def _automatic(scenario: Scenario, states: int, budget: int, seconds: float) -> Plan:
    has_targets = bool(Targets.of(scenario))
    per_state = _ENGINE_SECONDS * (1 if PlantShape.of(scenario).is_plain_star else _FLOWS_SLOWER)
    if states <= (_TARGET_LP_STATES if has_targets else DIRECT_STATES):
        return _plan(scenario, states, "lp", budget)
    if states > _MOST_STATES["iterative"]:
        reason = f"exact methods stop at {_MOST_STATES['iterative']:,} states"
    elif (needed := _engine_bytes(scenario, states)) > budget:
        reason = f"an exact solve needs about {memory.in_words(needed)} where {memory.in_words(budget)} may be used"
    elif (expected := states * per_state * (_TARGETS_SLOWER if has_targets else 1)) > seconds:
        reason = f"an exact solve would take about {expected:,.0f} s, past {seconds:,.0f} s; --method iterative runs it"
    else:
        return Plan(states, "iterative", needed, scenario=scenario)
    try:
        return replace(_plan(scenario, states, "relaxation", budget), reason=reason)
    except LimitError as error:
        raise LimitError(
            f"{scenario.name} has {count_in_words(states)} states: {reason}.\n{error}"
        ) from error


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"there is no method {shown(method)}. {suggest(str(method), METHODS)}")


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
        method, time_limit, max_memory: As for `solve`.

    Returns:
        The number of states, the method and its memory.

    Example:
        >>> plan = lpagv.check(lpagv.load("scenarios/example-1.toml"))
        >>> plan.states, plan.method
        (549, 'lp')
    """
    check_scenario(scenario)
    check_method(method)
    states = count_states(PlantShape.of(scenario))
    if time_limit is not None:
        fields.number("--time-limit", time_limit, positive=True)
    if method == "auto":
        return _automatic(scenario, states, memory.budget(max_memory), max(AUTO_SECONDS, time_limit or 0))
    return _plan(scenario, states, method, memory.budget(max_memory))
