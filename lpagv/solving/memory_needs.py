"""How much memory each method takes, from a plant's shape alone. The bytes were fitted to measured runs."""

from dataclasses import replace
from math import comb

from lpagv.model.counting import agv_kinds, count_states
from lpagv.model.deadlock import routing_cycle
from lpagv.model.shape import PlantShape
from lpagv.model.targets import Targets
from lpagv.plant.scenario import Scenario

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
