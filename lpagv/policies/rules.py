"""The built-in rules. Every command, study and search takes them from `RULES`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, shown, suggest
from lpagv.model.shape import PlantShape
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario
from lpagv.policies.index import IndexPolicy, held_grid
from lpagv.policies.on_board import FlowRule
from lpagv.policies.policy import Policy
from lpagv.policies.routines import choosing


class BuiltInRule(NamedTuple):
    """A rule may be for stars, for plants with flows, or for both."""

    name: str
    # On a star: a station's index, from the parts that it holds or has coming. The greatest gets the AGV.
    score: Callable[[Station, Ints], Floats | Ints | float] | None = None
    number: int | None = None  # on flows: what `routines/choosing` knows it by
    # For the report. They follow "the station that has" and "the load with".
    picks_station: str = ""
    picks_load: str = ""
    proportional: bool = False  # on a star, the station is drawn in proportion to its index
    may_stand_in: bool = True  # for our policy, where it measures better


RULES = (
    BuiltInRule(
        "most-free", score=lambda station, held: station.buffer - held, picks_station="the most free places"
    ),
    BuiltInRule("least-stock", score=lambda station, held: -held, picks_station="the least stock"),
    BuiltInRule(
        "nearest",
        score=lambda station, held: -station.delivery_time.mean,
        picks_station="the shortest delivery time",
        number=choosing.NEAREST,
        picks_load="the shortest empty drive",
    ),
    BuiltInRule(
        "random-free",
        score=lambda station, held: station.buffer - held,
        picks_station="a free place that is drawn at random",
        proportional=True,
    ),
    BuiltInRule("longest-queue", number=choosing.LONGEST_QUEUE, picks_load="the longest queue"),
    BuiltInRule(
        "fullest-output", number=choosing.FULLEST_OUTPUT, picks_load="the least room left at its origin"
    ),
    BuiltInRule("oldest", number=choosing.OLDEST, picks_load="the longest wait"),
    BuiltInRule(
        "pull",
        score=lambda station, held: -held / station.buffer,
        picks_station="the emptiest buffer",
        number=choosing.PULL,
        picks_load="the emptiest destination",
    ),
    BuiltInRule(
        "fifo",
        number=choosing.FIFO,
        picks_load="the longest wait (first come, first served)",
        may_stand_in=False,
    ),
    BuiltInRule(
        "first-idle",
        number=choosing.FIRST_IDLE,
        picks_load="the longest wait, by the idle AGV with the lowest number",
        may_stand_in=False,
    ),
)
_ON_STARS = {rule.name: rule for rule in RULES if rule.score}
ON_FLOWS = {rule.name: rule.number for rule in RULES if rule.number is not None}
ROUND = "round"  # the one policy of a plant that has a round, where there is nothing to decide
# A batch has columns for these, and the tuner of stars starts from them.
FIRST_STAR_RULES = ("most-free", "least-stock", "nearest", "random-free")


def rule_names(scenario: Scenario) -> tuple[str, ...]:
    """The rules that this plant can run under."""
    if scenario.round:
        return (ROUND,)
    return tuple(_ON_STARS if scenario.network.is_star else ON_FLOWS)


def what_rules_pick(scenario: Scenario) -> dict[str, str]:
    """By name, in words."""
    if scenario.network.is_star:
        return {rule.name: rule.picks_station for rule in RULES if rule.score}
    return {rule.name: rule.picks_load for rule in RULES if rule.number is not None}


def stand_in_names(scenario: Scenario) -> list[str]:
    """Those that the search for our policy tries."""
    names = rule_names(scenario)
    return [rule.name for rule in RULES if rule.name in names and rule.may_stand_in]


def rule(scenario: Scenario, name: str, *, guarded: bool = False) -> Policy:
    """One of `rule_names`. Each sends an AGV whenever it may. With `guarded`, it never locks the plant."""
    if name not in (names := rule_names(scenario)):
        raise InputError(f"{shown(name)} is no rule for this plant. {suggest(name, names)}")
    if scenario.network.is_star:
        return star_rule(scenario, name)
    shape = PlantShape.of(scenario).observable
    return flow_rule(shape, name, scenario.network.empty_times, guarded=guarded)


def flow_rule(shape: PlantShape, name: str, drives: Floats, *, guarded: bool) -> FlowRule:
    return FlowRule(shape, name, choosing.ROUND if name == ROUND else ON_FLOWS[name], drives, guarded=guarded)


def star_rule(scenario: Scenario, name: str) -> IndexPolicy:
    built_in = _ON_STARS[name]
    assert built_in.score
    indices = []
    for station in scenario.stations:
        held = held_grid(station.buffer, scenario.agvs)
        indices.append(np.where(held < station.buffer, built_in.score(station, held), -np.inf))
    never_waits = np.full(scenario.agvs + 1, -np.inf)
    shape = PlantShape.of(scenario).observable
    return IndexPolicy(shape, indices, never_waits, proportional=built_in.proportional)
