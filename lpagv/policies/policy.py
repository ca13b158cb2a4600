"""A policy as a controller uses it: a state in, a decision out."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from lpagv.arrays import Floats
from lpagv.errors import InputError, shown, warn
from lpagv.model.shape import CARRY, DRIVE, WAIT, Order, PlantShape
from lpagv.model.space import StateSpace
from lpagv.plant.scenario import Scenario
from lpagv.policies.counts import Counts, read_state
from lpagv.policies.state import State
from lpagv.smdp.process import Process
from lpagv.tables import Json, Row, plain

JUST_BEGUN = "This policy depends on Erlang phases, so every job and trip is taken as just begun."
NamedOrder = tuple[str, str | None, str | None, int | None]


@dataclass(frozen=True)
class TourStop(Row):
    """What an AGV does at one place. It unloads first."""

    place: str
    unload: int  # loads
    load: tuple[str, ...]  # the destination of each load that it takes, in their order


@dataclass(frozen=True)
class Tour:
    """One AGV's stops. The first is where it stands, if it has loads to handle there."""

    agv: int  # from 1: those given as `aboard` in their order, and then the others
    origin: str  # where it stands, or where its trip began
    stops: tuple[TourStop, ...]

    @property
    def next_stop(self) -> str | None:
        """None where it has nothing to do."""
        return self.stops[0].place if self.stops else None

    def to_dict(self) -> Json:
        """As the JSON has it."""
        return {"agv": self.agv, "from": self.origin, "next_stop": self.next_stop, "stops": plain(self.stops)}


def first_order(state: State, tours: tuple[Tour, ...]) -> Order:
    """How the first AGV that stands, and has somewhere to go, sets out."""
    names = state.shape.places
    for a, (agv, tour) in enumerate(zip(state.each_agv, tours, strict=True)):
        onward = [stop.place for stop in tour.stops if stop.place != tour.origin]
        if agv.origin == agv.destination and onward:
            aboard, first = len(state.cargo_of(a)), tour.stops[0]
            if first.place == tour.origin:
                aboard += len(first.load) - first.unload
            return Order(CARRY if aboard else DRIVE, agv.origin, names.index(onward[0]), agv.level)
    return Order(WAIT)


def named(shape: PlantShape, order: Order) -> NamedOrder:
    """Its kind, its two places, and the battery level of the AGV that gets it."""
    if order.kind == WAIT:
        return WAIT, None, None, None
    return (
        order.kind,
        shape.places[order.origin],
        shape.places[order.destination],
        order.level if shape.battery else None,
    )


@dataclass(frozen=True)
class Alternative(Row):
    """An order that is allowed, with the fields of a `Decision`."""

    action: int | None
    station: str | None
    probability: float
    loss: float | None  # what taking it once loses against the best order, where that is known
    order: str
    origin: str | None
    destination: str | None
    level: int | None


def _on_a_star(shape: PlantShape, order: Order) -> tuple[int | None, str | None]:
    """Its action's number and its station."""
    if not shape.is_star:
        return None, None
    return order.destination + 1, named(shape, order)[2]


def alternatives_of(
    shape: PlantShape, odds: dict[Order, float], losses: dict[Order, float | None]
) -> tuple[Alternative, ...]:
    """The likeliest comes first, and then the one that loses least."""
    rows = []
    for order, loss in (dict.fromkeys(odds) | losses).items():
        action, station = _on_a_star(shape, order)
        rows.append(Alternative(action, station, odds.get(order, 0.0), loss, *named(shape, order)))
    return tuple(sorted(rows, key=lambda row: (-row.probability, row.loss or 0.0)))


@dataclass(frozen=True)
class Decision:
    """`order` is "wait", "carry" or "drive", for an AGV at `origin` whose battery is at `level`.

    On a star, `action` is 0 to wait, or the number of the `station` to send an AGV to, from 1. There
    `probabilities` is keyed by action, and on flows by (order, origin, destination, level).

    Where AGVs hold several loads, `tours` has each AGV's `stops` and its `next_stop`. The order is then how the first
    AGV that stands sets out, and `destination` is where it stops next.
    """

    action: int | None
    station: str | None
    probabilities: dict[Any, float]
    order: str
    origin: str | None
    destination: str | None
    level: int | None
    _alternatives: Callable[[], tuple[Alternative, ...]] = field(repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # on the state, or on the order
    tours: tuple[Tour, ...] = ()

    @property
    def alternatives(self) -> tuple[Alternative, ...]:
        """Every allowed order, the best first."""
        return self._alternatives()


class Policy:
    """Tells where the next AGV goes."""

    review: float = 0.0  # after a wait, it is to be asked again this much later at the latest; 0 for never
    plans_charging: bool = False  # it says itself when an AGV tops up. Otherwise the charging rule does
    guarded: bool = False  # of a rule: it leaves a load that would lock the plant

    def __init__(self, shape: PlantShape) -> None:
        self.shape = shape

    @property
    def stations(self) -> tuple[str, ...]:
        """The names of the stations of its plant."""
        return self.shape.names

    def decide(
        self, state: Sequence[int] | None = None, *, rng: random.Random | None = None, **counts: Counts
    ) -> Decision:
        """The decision in a state. What is left out is 0, and other AGVs are idle and full where the plant starts.

        Args:
            state: The flat state, with its phases, in place of the counts.
            rng: Draws the order where the policy is random. Without it, the likeliest is taken.
            **counts: `stock` and `down`, and on a star `inbound` and `returning`, by name or in the stations'
                order. `waiting`, `loaded` and `empty` by (from, to), and `idle` by place. An AGV's key may end
                in its battery level. Rules and priced policies also read `oldest_wait` and `delivered` by
                (from, to), and `elapsed`, the time over which the deliveries were counted. Where AGVs hold
                several loads, `aboard` lists AGVs by their place or (from, to), each with its loads by destination,
                as in [("Store", {"Lathe": 2})].

        Returns:
            The order, and its alternatives.

        Raises:
            InputError: The plant cannot be in this state.

        Example:
            >>> policy = lpagv.solve(lpagv.load("scenarios/example-1.toml")).dispatch_table.policy
            >>> policy.decide(stock=[2, 1, 1]).station
            'W2'
        """
        read = read_state(self.shape, state, **counts)
        if state is None and self.shape.has_phases:
            warn(JUST_BEGUN)
        return self.decide_in(read, rng)

    def decide_in(self, state: State, rng: random.Random | None = None) -> Decision:
        """As `decide`, for a state that has been read and checked."""
        seen = state.observed() if state.shape.has_phases and not self.shape.has_phases else state
        tours = self.tours_in(seen)
        odds = {first_order(seen, tours): 1.0} if tours else self.odds(seen)
        if rng is None or len(odds) == 1:
            order = max(odds, key=odds.__getitem__)
        else:
            order = rng.choices(list(odds), list(odds.values()))[0]
        shares: dict[Any, float] = {}
        for possible, probability in odds.items():
            action, _ = _on_a_star(self.shape, possible)
            key = named(self.shape, possible) if action is None else action
            shares[key] = shares.get(key, 0.0) + probability
        action, station = _on_a_star(self.shape, order)
        return Decision(
            action,
            station,
            shares,
            *named(self.shape, order),
            lambda: alternatives_of(self.shape, odds, self.losses(seen)),
            state.notes + self.notes_on(seen),
            tours,
        )

    def check_plant(self, scenario: Scenario, source: str = "the policy") -> None:
        """Times and rewards may differ from those that the policy was made for. The states may not."""
        ours, other = self.shape, PlantShape.of(scenario)
        if ours in (other, other.observable):
            return
        if ours.agvs != other.agvs:
            difference = f"it is for agvs = {ours.agvs}, not {other.agvs}"
        elif ours.capacity != other.capacity:
            difference = f"it is for capacity = {ours.capacity}, not {other.capacity}"
        elif ours.has_round != other.has_round:
            difference = "only one of the two has a round"
        elif ours.names != other.names:
            difference = f"its stations are {shown(', '.join(ours.names))}"
        elif ours.is_plain_star and other.is_plain_star:
            difference = "its buffers or phases differ"
        else:
            difference = "its flows, buffers, machines, battery or phases differ"
        raise InputError(f"{source} is not of this plant: {difference}. Solve this plant with --out.")

    def odds(self, state: State) -> dict[Order, float]:
        """The probability of each order that it may give."""
        raise NotImplementedError

    def notes_on(self, state: State) -> tuple[str, ...]:
        """What its order in this state means, beyond the order itself."""
        return ()

    def tours_in(self, state: State) -> tuple[Tour, ...]:
        """Each AGV's stops, where it plans those."""
        return ()

    def for_fleet(self, shape: PlantShape) -> "Policy | None":
        """The same policy for its plant with another number of AGVs. A table has orders for one number only."""
        return None

    def choice_odds(self, space: StateSpace, process: Process) -> Floats | None:
        """The same for every choice of a plant's process, where the model can follow this policy."""
        return None

    def losses(self, state: State) -> dict[Order, float | None]:
        """Every allowed order, with its loss where that is known. Tours have too many to list."""
        if self.shape.has_tours:
            return {}
        return dict.fromkeys(state.possible_orders())
