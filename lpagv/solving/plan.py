"""Which method a plant gets and what that will take, decided before anything is built."""

import time
from dataclasses import dataclass, replace
from math import comb, inf
from typing import NamedTuple

from lpagv import memory
from lpagv.errors import InputError, LimitError, shown, suggest, warn
from lpagv.model.counting import agv_kinds, count_in_words, count_states
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant import fields
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario, check_scenario
from lpagv.plant.variants import on_empty_aisles

# Python with the libraries that the method loads.
_DIRECT_BASE, _ENGINE_BASE, _RELAXATION_BASE = 70_000_000, 170_000_000, 210_000_000

_PER_FACTOR_ENTRY = 15
_PER_DIRECT_STATE = {"lp": 6000, "policy-iteration": 1000}
_PER_EMPTY_TRIP, _PER_FLOW = 3000, 10_000  # of the flow LP

# The engine's, for each state of the plant.
_PER_STATE, _PER_EVENT, _PER_CHOICE = 104, 6, 13
# Bytes that targets add, for their rates, the columns, and the policies in hand.
_WITH_TARGETS, _PER_TARGET, _PER_CHOICE_WITH_TARGETS = 74, 41, 28
_PER_MOVE_IN_TRAP_SEARCH = 25
# And for each state of the fleet.
_PER_FLEET_STATE, _PER_AGV_KIND, _PER_FLEET_MOVE = 100, 4, 50

_UNBLOCKED = 0.8  # the share of the states in which a machine with an output buffer can work
_LOAD_AT_HAND = 0.4  # the share of the states in which a flow has a load, where there are several goals

METHODS = ("auto", "lp", "policy-iteration", "iterative", "relaxation")
DIRECT_STATES = 10_000  # up to here, factoring the whole model takes seconds
_TARGET_LP_STATES = 2_000  # target rows cost the simplex method hundreds of pivots
_MOST_STATES = {"lp": 30_000, "policy-iteration": 12_000, "iterative": 200_000_000}
_MOST_ALONE, _MOST_TOGETHER = 20_000, 100_000  # states of one station on its own, and of all
AUTO_SECONDS = 300
_ENGINE_SECONDS = 3e-6  # per state of a star, on two cores
_TARGETS_SLOWER = 20  # for five that bind; two take about seven solves
_FLOWS_SLOWER = 2  # other plants take more sweeps, over fewer events
_SHRINK = "fewer phases, smaller buffers or fewer AGVs"


def _idle_kinds(shape: PlantShape) -> int:
    """The states that one idle AGV can be in."""
    return len(shape.levels) * len(shape.idle_places)


def _events_per_state(shape: PlantShape, driving_kinds: float) -> float:
    events = driving_kinds
    if shape.battery:  # it may also lose a level
        events *= 2
    events += sum(flow.queue > 0 for flow in shape.flows)
    for station in shape.stations:
        working = 1 - 1 / (station.buffer * station.phases + 1)
        if station.output_buffer:
            working *= _UNBLOCKED
        events += working * (1 + station.fails / 2) + station.arrivals
    return events


def _choices_per_state(shape: PlantShape, states: int) -> float:
    has_room = [station.buffer / (station.buffer + 1) for station in shape.stations]
    has_room += [1] * (len(shape.places) - len(has_room))
    carries = sum(has_room[flow.destination] for flow in shape.flows) / len(shape.goals)
    if len(shape.goals) > 1:
        carries *= _LOAD_AT_HAND
    ready = _idle_kinds(shape) * count_states(replace(shape, agvs=shape.agvs - 1)) / states
    return 1 + ready * (len(shape.goals) - 1 + carries)


def engine_bytes(scenario: Scenario, states: int) -> int:
    shape, agvs = PlantShape.of(scenario), scenario.agvs
    loaded, others = agv_kinds(shape)
    kinds = loaded.total() + others
    distinct = kinds * agvs / (kinds + agvs - 1)  # states of a single AGV that a fleet has, on average
    events = _events_per_state(shape, distinct * (1 - _idle_kinds(shape) / kinds))
    choices = _choices_per_state(shape, states)

    fleet_states = min(comb(agvs + kinds - 1, agvs), states)
    tables = fleet_states * int(
        _PER_FLEET_STATE + _PER_AGV_KIND * kinds + _PER_FLEET_MOVE * (distinct + choices)
    )
    if routing_cycle(shape.modelled):
        tables += int(states * _PER_MOVE_IN_TRAP_SEARCH * (events + choices))
    per_state = _PER_STATE + _PER_EVENT * events + _PER_CHOICE * choices
    if targets := len(Targets.of(scenario)):
        per_state += _WITH_TARGETS + _PER_TARGET * targets + _PER_CHOICE_WITH_TARGETS * choices
    return _ENGINE_BASE + tables + int(states * per_state)


def direct_bytes(scenario: Scenario, states: int, method: str) -> int:
    """The LU factors fill in as in a grid with one dimension per station."""
    factors = states ** (2 - 1 / max(len(PlantShape.of(scenario).slots), 2)) * _PER_FACTOR_ENTRY
    return int(_DIRECT_BASE + factors + states * _PER_DIRECT_STATE[method])


def relaxation_bytes(scenario: Scenario, states_alone: int) -> int:
    """`states_alone` are those of a star's stations, each on its own, or 0 where only the flow LP runs."""
    network = scenario.network
    flow_lp = _PER_EMPTY_TRIP * len(network.places) * len(network.goals) + _PER_FLOW * len(network.flows)
    return _RELAXATION_BASE + flow_lp + _PER_DIRECT_STATE["lp"] * states_alone


class Method(NamedTuple):
    name: str
    states: int
    memory_bytes: int
    reason: str | None = None  # why auto chose no exact method


def shape_alone(station: Station, agvs: int, *, with_returns: bool = False) -> PlantShape:
    """Of a plant with that one station. Without returns, an AGV is home as soon as it has delivered."""
    work, out, back = (time.phases for time in station.times)
    if not with_returns:
        agvs, back = min(agvs, station.buffer), 0
    return PlantShape.star(agvs, ("",), [(station.buffer, work, out, back)])


def states_alone(scenario: Scenario, agvs: int) -> int:
    """Those of a star's stations, each on its own. It is 0 where they are too many for the relaxation."""
    counts = [count_states(shape_alone(station, agvs)) for station in scenario.stations]
    return sum(counts) if max(counts) <= _MOST_ALONE and sum(counts) <= _MOST_TOGETHER else 0


def has_star_relaxation(scenario: Scenario) -> bool:
    """The paper's plant has a relaxation that is tighter than the flow LP, while its stations alone are small."""
    is_the_papers = not scenario.model_fit.unmodelled and PlantShape.of(scenario).is_plain_star
    return is_the_papers and states_alone(scenario, scenario.agvs) > 0


def for_the_model(scenario: Scenario) -> Scenario:
    """As `on_empty_aisles`, and it tells the user."""
    if (plain := on_empty_aisles(scenario)) is not scenario:
        warn(
            "The exact model and its tables take the aisles to be empty, so these figures leave out the traffic. "
            "--traffic counts it."
        )
    return plain


def check_has_model(scenario: Scenario, what: str) -> None:
    """Refuse what needs the exact model, for a plant that has none."""
    if features := scenario.model_fit.unmodelled:
        raise LimitError(
            f"{scenario.name}: {what} needs the exact model, which cannot hold {' or '.join(features)}. "
            "Use lpagv solve with --method auto, which bounds and simulates the plant."
        )


def _method(scenario: Scenario, states: int, method: str, budget: int) -> Method:
    size = f"{scenario.name} has {count_in_words(states)} states"
    if method == "relaxation":
        alone = states_alone(scenario, scenario.agvs) if has_star_relaxation(scenario) else 0
        needed = relaxation_bytes(scenario, alone)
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
    return Method(method, states, needed)


def _engine_seconds(scenario: Scenario, states: int) -> float:
    per_state = _ENGINE_SECONDS
    if not PlantShape.of(scenario).is_plain_star:
        per_state *= _FLOWS_SLOWER
    if Targets.of(scenario):
        return states * per_state * _TARGETS_SLOWER
    return states * per_state


def _automatic(scenario: Scenario, states: int, budget: int, seconds: float) -> Method:
    if features := scenario.model_fit.unmodelled:
        reason = f"the exact model cannot hold {' or '.join(features)}"
    elif states <= (_TARGET_LP_STATES if Targets.of(scenario) else DIRECT_STATES):
        return _method(scenario, states, "lp", budget)
    elif states > _MOST_STATES["iterative"]:
        reason = f"exact methods stop at {_MOST_STATES['iterative']:,} states"
    elif (needed := engine_bytes(scenario, states)) > budget:
        reason = f"an exact solve needs about {memory.in_words(needed)} where {memory.in_words(budget)} may be used"
    elif (expected := _engine_seconds(scenario, states)) > seconds:
        reason = f"an exact solve would take about {expected:,.0f} s, past {seconds:,.0f} s; --method iterative runs it"
    else:
        return Method("iterative", states, needed)
    try:
        return _method(scenario, states, "relaxation", budget)._replace(reason=reason)
    except LimitError as error:
        raise LimitError(
            f"{scenario.name} has {count_in_words(states)} states: {reason}.\n{error}"
        ) from error


@dataclass(frozen=True)
class Settings:
    """What an analysis applies to each of its solves. The time limit is for all of them together."""

    method: str = "auto"
    time_limit: float | None = None
    max_memory: int | str | None = None
    deadline: float = inf  # on the monotonic clock

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"there is no method {shown(self.method)}. {suggest(str(self.method), METHODS)}")
        if self.time_limit is not None and self.deadline == inf:
            seconds = fields.number("--time-limit", self.time_limit, positive=True)
            object.__setattr__(self, "deadline", time.monotonic() + seconds)

    def as_solved(self, scenario: Scenario, *, by_default: bool = True) -> Scenario:
        """On empty aisles where an exact method can run on those, and the user wrote no [traffic].

        Without `by_default`, that is only where such a method was asked for.
        """
        check_scenario(scenario)
        if self.method == "auto" and not by_default:
            return scenario
        plain = on_empty_aisles(scenario)
        if plain is scenario or self.plan(plain).name == "relaxation":
            return scenario
        return for_the_model(scenario)

    def plan(self, scenario: Scenario) -> Method:
        """Raises `LimitError` where the plant is too large for the method, or for the memory."""
        check_scenario(scenario)
        states, budget = count_states(PlantShape.of(scenario)), memory.budget(self.max_memory)
        if self.method == "auto":
            return _automatic(scenario, states, budget, max(AUTO_SECONDS, self.time_limit or 0))
        if self.method != "relaxation":
            check_has_model(scenario, f"--method {self.method}")
        return _method(scenario, states, self.method, budget)
