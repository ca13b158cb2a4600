"""A user's own rule, as a function of what can be observed."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from lpagv.errors import InputError, shown
from lpagv.model.counting import count_states
from lpagv.model.shape import CARRY, EMPTY, IDLE, LOADED, WAIT, Agv, Order, PlantShape
from lpagv.model.space import space_of
from lpagv.plant.scenario import Scenario
from lpagv.policies.policy import Policy, named
from lpagv.policies.state import State
from lpagv.policies.table import ActionTable, TablePolicy

MOST_OBSERVATIONS = 5_000_000
_ROUNDING = 1e-9  # of probabilities that add up to 1
_LISTED_ORDERS = 12


@dataclass(frozen=True)
class Observation:
    """What a controller sees. The first counts are by station, and `room` has only stations with a free place.

    The others have the names and keys that `decide` takes, and `orders` lists all that a rule may return now.
    `priority` is that of the most urgent waiting load, where it has one.
    On a star with no battery, breakdowns, arrivals or parallel machines, a rule is asked once for each state, so
    there it has no past: `oldest_wait`, `delivered` and `elapsed` are 0.
    """

    stock: dict[str, int]
    inbound: dict[str, int]
    returning: dict[str, int]
    room: dict[str, int]
    at_home: int
    _: KW_ONLY
    down: dict[str, int] = field(default_factory=dict, repr=False)
    waiting: dict[tuple[str, str], int] = field(default_factory=dict, repr=False)
    idle: dict[Any, int] = field(default_factory=dict, repr=False)
    loaded: dict[Any, int] = field(default_factory=dict, repr=False)
    empty: dict[Any, int] = field(default_factory=dict, repr=False)
    oldest_wait: dict[tuple[str, str], float] = field(default_factory=dict, repr=False)
    delivered: dict[tuple[str, str], int] = field(default_factory=dict, repr=False)
    elapsed: float = field(default=0.0, repr=False)
    priority: dict[tuple[str, str], int] = field(default_factory=dict, repr=False)
    orders: tuple[Any, ...] = field(default=(), repr=False)


# Returns None to wait, on a star a station's name, on flows an order such as ("carry", from, to), or
# probabilities for several of those.
Rule = Callable[[Observation], str | tuple[Any, ...] | Mapping[Any, float] | None]


def _checked_odds(
    rule: Rule, seen: Observation, meant: Mapping[Any, Order], situation: Callable[[], str]
) -> dict[Order, float]:
    """The rule's answer, as odds of orders. `meant` has the order for each answer that is allowed."""
    answer = rule(seen)
    odds: dict[Order, float] = {}
    with suppress(KeyError, TypeError):
        for given, p in answer.items() if isinstance(answer, Mapping) else [(answer, 1.0)]:
            if p:
                order = meant[tuple(given) if isinstance(given, list) else given]
                odds[order] = odds.get(order, 0.0) + p
        if abs(sum(odds.values()) - 1) < _ROUNDING and min(odds.values()) > 0:
            return odds
    raise InputError(
        f"The rule answers {shown(answer)} in this state: {situation()}. It must return one of its "
        f"observation's orders, here {list(seen.orders)[:_LISTED_ORDERS]}, "
        "or probabilities for them that add up to 1."
    )


def _spellings(shape: PlantShape, order: Order) -> list[Any]:
    """The answers that mean an order. The first is the one that an observation lists."""
    if order.kind == WAIT:
        return [None, (WAIT,)] if WAIT in shape.names else [None, (WAIT,), WAIT]
    kind, origin, destination, level = named(shape, order)
    spellings: list[Any] = [(kind, origin, destination), (kind, origin, destination, level)]
    if shape.battery:
        spellings.reverse()
    return [*spellings, destination] if shape.is_star else spellings


def _star_observation(shape: PlantShape, flat: list[int], *, may_wait: bool) -> Observation:
    """From a flat state of the paper's plant. This is many times quicker than by way of a `State`."""
    names, home, count = shape.names, shape.places[-1], len(shape.names)
    stock, inbound, returning = (dict(zip(names, flat[i * count :], strict=False)) for i in range(3))
    free = {
        name: s.buffer - stock[name] - inbound[name] for name, s in zip(names, shape.stations, strict=True)
    }
    room = {name: places for name, places in free.items() if places}
    carries = [(CARRY, home, name) for name in room]
    flows = [(home, name) for name in names]
    return Observation(
        stock,
        inbound,
        returning,
        room,
        at_home=flat[-1],
        down=dict.fromkeys(names, 0),
        waiting=dict.fromkeys(flows, 0),
        idle={home: flat[-1]},
        loaded={(home, name): agvs for name, agvs in inbound.items() if agvs},
        empty={(name, home): agvs for name, agvs in returning.items() if agvs},
        oldest_wait=dict.fromkeys(flows, 0.0),
        delivered=dict.fromkeys(flows, 0),
        orders=(None, *carries) if may_wait else tuple(carries),
    )


def tabulate(shape: PlantShape, rule: Rule) -> TablePolicy:
    """Ask the rule once in every state of the paper's plant in which an AGV can be sent."""
    space = space_of(shape)
    spelt = {
        _spellings(shape, order)[0]: dict.fromkeys(_spellings(shape, order), order) for order in shape.orders
    }
    entries = []
    for chunk in space.chunks():
        flats = space.flat(chunk)
        at_home = flats[:, -1] > 0
        for number, flat in zip(chunk[at_home].tolist(), flats[at_home].tolist(), strict=True):
            seen = _star_observation(shape, flat, may_wait=number > 0)
            if seen.room:
                meant = {answer: order for listed in seen.orders for answer, order in spelt[listed].items()}
                odds = _checked_odds(rule, seen, meant, seen.__repr__)
                entries += [(number, shape.actions[order], p) for order, p in odds.items()]
    states, actions, probabilities = map(np.array, zip(*entries, strict=True))
    return TablePolicy(ActionTable.from_choices(space, states, actions, probabilities))


def _room(state: State) -> dict[str, int]:
    """An unlimited buffer shows what the model's has left, and one place at least."""
    shape, room = state.shape, {}
    for i, (stock, inbound) in enumerate(zip(state.stock, state.inbound, strict=True)):
        if stock + inbound < shape.limits.buffers[i]:
            room[shape.names[i]] = max(shape.stations[i].buffer - stock - inbound, 1)
    return room


def _agv_key(shape: PlantShape, agv: Agv) -> object:
    """As `decide` takes it: the place or the two ends of the trip, and then any battery level."""
    key: list[object] = [shape.places[agv.origin]]
    if agv.task != IDLE:
        key.append(shape.places[agv.destination])
    if shape.battery:
        key.append(agv.level)
    if len(key) == 1:
        return key[0]
    return tuple(key)


def _observation(state: State, orders: tuple[Any, ...]) -> Observation:
    shape = state.shape
    stock, inbound, returning, down = (
        dict(zip(shape.names, per_station, strict=True))
        for per_station in (state.stock, state.inbound, state.returning, state.down)
    )
    ends = [(shape.places[flow.origin], shape.places[flow.destination]) for flow in shape.flows]
    counts: dict[str, Any] = {IDLE: {}, LOADED: {}, EMPTY: {}}
    for agv, count in state.agvs.items():
        if count:
            counts[agv.task][_agv_key(shape, agv)] = count
    # A log may have several flows between two places.
    for name in ("waiting", "oldest_wait", "delivered"):
        by_ends = counts[name] = dict.fromkeys(ends, 0)
        for pair, value in zip(ends, getattr(state, name), strict=False):
            by_ends[pair] = max(by_ends[pair], value) if name == "oldest_wait" else by_ends[pair] + value
    urgent = [
        (priority, ends[f])
        for f, priority in enumerate(shape.priorities)
        if priority and (state.waiting[f] or not shape.has_queue(shape.flows[f]))
    ]
    counts["priority"] = {pair: priority for priority, pair in sorted(urgent, reverse=True)}
    return Observation(
        stock,
        inbound,
        returning,
        _room(state),
        sum(count for agv, count in state.ready.items() if agv.origin == shape.start.origin),
        down=down,
        elapsed=state.elapsed,
        orders=orders,
        **counts,
    )


class CalledRule(Policy):
    """Asks the rule whenever an order is possible. Without a level, an order is for the fullest battery."""

    def __init__(self, shape: PlantShape, rule: Rule) -> None:
        super().__init__(shape)
        self.rule = rule

    def for_fleet(self, shape: PlantShape) -> Policy:
        """The same function."""
        return CalledRule(shape, self.rule)

    def odds(self, state: State) -> dict[Order, float]:
        """What the rule answers."""
        shape, possible = self.shape, sorted(state.possible_orders(), key=lambda order: order.level)
        if all(order.kind == WAIT for order in possible):
            return {Order(WAIT): 1.0}
        meant = {answer: order for order in possible for answer in _spellings(shape, order)}
        listed = tuple(_spellings(shape, order)[0] for order in possible)
        return _checked_odds(self.rule, _observation(state, listed), meant, state.in_words)


def check_has_choices(scenario: Scenario) -> None:
    """Refuse a rule where there is nothing for it to decide."""
    if scenario.round:
        raise InputError(
            "Every AGV drives the round, so no rule has anything to decide. Drop the rule, or the round."
        )


def user_policy(scenario: Scenario, function: Rule) -> Policy:
    """On the paper's plant it is tabulated, so that the model can follow it too, unless the states are too many."""
    check_has_choices(scenario)
    shape = PlantShape.of(scenario).observable
    has_model = not scenario.model_fit.unmodelled
    if has_model and shape.is_plain_star and count_states(shape) <= MOST_OBSERVATIONS:
        return tabulate(shape, function)
    return CalledRule(shape, function)
