"""The inside view of a scenario: places by number, with every default and factor applied.

All times are in the plant's unit, and all rates per that unit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

from lpagv.arrays import Flags, Floats, Ints
from lpagv.plant.floor import Zones
from lpagv.plant.motion import Motion, Moves
from lpagv.plant.orders import OrderLog
from lpagv.plant.parts import OPENTCS
from lpagv.plant.times import Time
from lpagv.plant.trip_times import TripParts

# How a floor is driven. With EITHER, each edge is taken the faster way. A load RIDING on a tour may pass docks.
EMPTY, LOADED, EITHER, RIDING = range(4)
MODEL_PLACES = 50  # what the model gives a queue or a buffer that has no limit


def classes_of(priorities: Iterable[int | None]) -> list[int | None]:
    """Each priority once, the most urgent first."""
    return sorted(set(priorities), key=lambda priority: priority or inf)


def urgencies_of(priorities: Sequence[int | None]) -> list[int]:
    """For each: how many other priorities come after it."""
    after = {priority: count for count, priority in enumerate(reversed(classes_of(priorities)))}
    return [after[priority] for priority in priorities]


class Limits(NamedTuple):
    """The places that the plant has as described. They are infinite where there is no limit."""

    buffers: tuple[float, ...]  # per station
    # Per station: 0 where no flow leaves, and its machines where those hold their parts.
    outputs: tuple[float, ...]
    queues: tuple[float, ...]  # per flow: 0 from a station or from an unlimited supply

    @property
    def any_unlimited(self) -> bool:
        return inf in (*self.buffers, *self.outputs, *self.queues)


@dataclass(frozen=True)
class ResolvedStation:
    """A station. Its phases and its places are those that the model takes."""

    name: str
    processing: Time
    machines: int
    buffer: int
    output_buffer: int  # 0 where no flow leaves
    holds_parts: bool  # as described, a finished part stays on its machine until an AGV takes it
    mtbf: Time | None
    mttr: Time | None
    arrivals: float  # parts that come from outside, and not by AGV
    remainder: float  # the share of its parts that leaves the plant here
    reward: float
    holding_cost: float
    min_throughput: float | None

    @property
    def stay(self) -> float:
        """The mean time of a part on its machine, with repairs."""
        if self.mtbf and self.mttr:
            return self.processing.mean * (1 + self.mttr.mean / self.mtbf.mean)
        return self.processing.mean


@dataclass(frozen=True, kw_only=True)
class ResolvedFlow:
    """A flow. Its loads come at a rate, from a station's machines, or from an unlimited supply."""

    origin: int
    destination: int
    from_station: bool
    to_station: bool
    trip: Time  # the driving alone
    handling: float = 0.0  # loading and unloading together, with the stops that one load needs
    rate: float | None = None  # None from a station or an unlimited supply
    offered: float | None = None  # what it carries if nothing is lost, where the given rates determine that
    share: float = 0.0  # of the parts that its origin's machines finish
    cv: float = 1.0  # of the gaps between its loads
    queue: int = 0  # the model's places; 0 from a station or an unlimited supply
    reward: float = 0.0
    holding_cost: float = 0.0
    min_throughput: float | None = None
    due: float | None = None  # its own, or else the plant's
    has_own_due: bool = False  # in a log, each of its orders may have, and `due` is their median
    priority: int | None = None

    @property
    def loaded_time(self) -> float:
        """How long one load keeps an AGV busy, if it rides alone."""
        return self.trip.mean + self.handling

    @property
    def is_supply(self) -> bool:
        """Whether its loads never run out."""
        return self.rate is None and not self.from_station


@dataclass(frozen=True)
class ResolvedProduct:
    """A product and its route."""

    name: str
    rate: float
    cv: float
    reward: float
    station_rewards: float  # earned on the way, besides
    min_throughput: float | None
    places: tuple[int, ...]
    flows: tuple[int, ...]  # from each of those places to the next
    times: tuple[Time | None, ...]  # per place; None where that has no machine


@dataclass(frozen=True)
class ResolvedBattery:
    runtime: float
    charge_time: float
    chargers: int
    place: int
    levels: int
    top_up_below: float
    resume_above: float


@dataclass(frozen=True)
class ResolvedDay:
    """The network's rates are the means over it."""

    period: float
    paces: tuple[float, ...]  # per period: its rates over the mean ones


class StopTimes(NamedTuple):
    """Each is per place."""

    load: tuple[float, ...]  # for each load
    unload: tuple[float, ...]
    stop: tuple[float, ...]  # for each stop, however many loads

    @classmethod
    def none(cls, places: int) -> "StopTimes":
        return cls(*((0.0,) * places,) * len(cls._fields))


class Ride(NamedTuple):
    """Of a flow's loads on a round."""

    boards: int  # at this visit, which is a position in the round's stops
    legs: int
    is_tied: bool  # a later visit would give as short a ride


@dataclass(frozen=True)
class ResolvedRound:
    stops: tuple[int, ...]
    interval: float | None
    rides: tuple[Ride, ...]  # per flow

    @cached_property
    def legs(self) -> list[tuple[int, int]]:
        """The places at the ends of each. Leg i begins at visit i, and the last leads back to the first stop."""
        return list(zip(self.stops, (*self.stops[1:], self.stops[0]), strict=True))

    def legs_of(self, ride: Ride) -> list[int]:
        return [(ride.boards + leg) % len(self.stops) for leg in range(ride.legs)]

    def on_legs(self, loads: Iterable[float]) -> list[float]:
        """Per leg: the sum of the loads of those flows that ride on it."""
        sums = [0.0] * len(self.stops)
        for ride, of_flow in zip(self.rides, loads, strict=True):
            for leg in self.legs_of(ride):
                sums[leg] += of_flow
        return sums


@dataclass(frozen=True, eq=False, kw_only=True)
class ResolvedFloor:
    """The zones on which the AGVs get in each other's way."""

    zones: Zones
    motion: Motion
    moves: tuple[Moves, ...]  # EMPTY and LOADED, and on tours the other two
    is_faster_loaded: Flags  # per edge
    loading: tuple[tuple[int, ...], ...]  # per place: the nodes at which AGVs load, wait or charge
    unloading: tuple[tuple[int, ...], ...]
    control: str  # one of `parts.CONTROLS`
    parking: tuple[int, ...]  # the nodes on which AGVs can park, in the plan's order
    parks: bool  # idle AGVs drive to those

    @property
    def is_opentcs(self) -> bool:
        return self.control == OPENTCS

    def nodes_of(self, place: int) -> tuple[int, ...]:
        return tuple(dict.fromkeys(self.loading[place] + self.unloading[place]))

    @property
    def all_docks(self) -> tuple[int, ...]:
        """The nodes of all places, in their order."""
        return tuple(sorted({node for nodes in (*self.loading, *self.unloading) for node in nodes}))


class Replay(NamedTuple):
    log: OrderLog
    factor: float  # on its demand
    due: float | None  # of the orders that have none of their own


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """Station i is place i. The other places follow in order of first use."""

    agvs: int
    capacity: int = 1  # the loads that an AGV holds
    round: ResolvedRound | None = None
    floor: ResolvedFloor | None = None
    docks: tuple[tuple[int, int], ...] = ()  # without a floor: each place that has a limit, and that limit
    availability: float = 1.0  # the share of each AGV time here in which it holds a zone or a dock
    places: tuple[str, ...]
    stations: tuple[ResolvedStation, ...]
    flows: tuple[ResolvedFlow, ...]
    products: tuple[ResolvedProduct, ...] = ()
    battery: ResolvedBattery | None
    limits: Limits
    day: ResolvedDay | None = None
    replay: Replay | None = None  # with one, it gives the loads of all flows
    is_star: bool = False  # it was written with trips from and to home
    default_holding_cost: float = 0.0  # breaks ties where the user gave no cost
    start: int  # where the AGVs stand at first
    goals: tuple[int, ...]  # the places that an empty AGV may drive to
    idle: int | None  # where an AGV with no order goes. With None, it stays
    empty_times: Floats  # [from, to]: the mean time of an empty trip; inf where there is no way
    loaded_drives: Floats  # the same with a load aboard, and without any handling
    stop_times: StopTimes
    empty_trips: tuple[Time, ...]  # per place: the phases and the form of the empty trips from there
    hop_time: float = 0.0  # what a trip of no length takes in the model; 0 where there is none
    trip_parts: TripParts | None = None  # where a trip is more than a length at one speed
    waypoints: tuple[str, ...]  # the places, and then the names that only the table of trips has
    # [0 at the start of a trip or 1 on the way, waypoint, destination]. None where all trips lead through home.
    next_waypoints: Ints | None = None

    @property
    def has_tours(self) -> bool:
        """Whether AGVs hold several loads, or drive a round. Otherwise a load is one trip."""
        return self.capacity > 1 or self.round is not None

    @property
    def times_stops(self) -> bool:
        """Whether each drive and each stop is timed on its own. Otherwise a trip's time includes its handling."""
        return self.has_tours or self.has_zones

    @property
    def has_zones(self) -> bool:
        """Whether AGVs may have to wait for one another: on the floor, or for a dock."""
        return bool(self.floor or self.docks)

    @property
    def zone_names(self) -> tuple[str, ...]:
        """Without a floor, the docks of each place count as one zone."""
        if self.floor:
            return self.floor.zones.names
        return tuple(self.places[place] for place, _ in self.docks)

    @property
    def has_handling(self) -> bool:
        return any(flow.handling for flow in self.flows)

    def zone_in_words(self, name: str) -> str:
        """With the place whose dock it is, or the lift whose stop it is, if any."""
        lift = self.floor.zones.plan.lifts.get(name) if self.floor else None
        place = self._places_by_node.get(name, name)
        if place == name and lift not in (None, name):
            return f"{name} (a stop of {lift})"
        return name if place == name else f"{name} (at {place})"

    @cached_property
    def _places_by_node(self) -> dict[str, str]:
        if not (floor := self.floor):
            return {}
        return {
            floor.zones.names[node]: name for i, name in enumerate(self.places) for node in floor.nodes_of(i)
        }

    def leg_name(self, leg: int) -> str:
        """Of the round, as in "Store to Line 1"."""
        assert self.round
        return " to ".join(self.places[place] for place in self.round.legs[leg])

    @property
    def has_supply(self) -> bool:
        """Whether the loads of some flow never run out."""
        return any(flow.is_supply for flow in self.flows)

    @property
    def has_waits(self) -> bool:
        """Whether some loads can wait for an AGV. Those of an unlimited supply never do."""
        return not all(flow.is_supply for flow in self.flows)

    @property
    def has_rates(self) -> bool:
        """Whether some loads or parts come from outside at a given rate."""
        return any(flow.rate for flow in self.flows) or any(station.arrivals for station in self.stations)

    @property
    def has_dues(self) -> bool:
        """Whether some loads can be late."""
        return any(flow.due for flow in self.flows)

    @property
    def cycle(self) -> float:
        """The time after which its demand repeats: a day, or the span of a log. It is 0 for a flat demand."""
        if self.day:
            return self.day.period * len(self.day.paces)
        if self.replay:
            return self.replay.log.span
        return 0.0

    @property
    def overtime(self) -> float:
        """The whole clock over the working time, which its rates are counted over. Work may go on in closed time."""
        if self.replay:
            return self.replay.log.span / self.replay.log.working_time
        return 1.0

    @property
    def round_interval(self) -> float | None:
        """Where it has a round with a timetable."""
        return self.round.interval if self.round else None

    @property
    def has_parking(self) -> bool:
        """Whether idle AGVs go to a place, other than the one where all loads start. The model knows only that."""
        return self.idle is not None and len(self.goals) > 1

    @cached_property
    def by_priority(self) -> dict[int | None, list[int]]:
        """The flows of each, the most urgent first. It is empty where no flow has a priority."""
        flows: dict[int | None, list[int]] = {
            one: [] for one in classes_of(flow.priority for flow in self.flows)
        }
        for f, flow in enumerate(self.flows):
            flows[flow.priority].append(f)
        return flows if any(flows) else {}

    @property
    def has_priorities(self) -> bool:
        """Whether some loads come before others."""
        return len(self.by_priority) > 1

    @property
    def needs_own_orders(self) -> bool:
        """Whether it asks for orders that the model does not know, so that a table cannot run it."""
        return self.has_parking or self.has_priorities

    @cached_property
    def due_groups(self) -> list[list[int]]:
        """The flows that must be on time together: each with its own due alone, and then all others with one.

        In a log, a flow may have only a few orders. So there, those of one priority count together.
        """
        own = [f for f, flow in enumerate(self.flows) if flow.has_own_due]
        groups = [[f] for f in own]
        if self.replay:
            classes = self.by_priority.values() or [own]
            groups = [[f for f in flows if self.flows[f].has_own_due] for flows in classes]
        groups.append([f for f, flow in enumerate(self.flows) if flow.due and not flow.has_own_due])
        return [group for group in groups if group]

    def chain(self, origin: int, destination: int) -> list[tuple[int, int]]:
        """The listed trips that make up a trip, as numbers of `waypoints`. It is empty where there is no way."""
        trips: list[tuple[int, int]] = []
        if self.empty_times[origin, destination] == inf:
            return trips
        while origin != destination:
            if self.next_waypoints is not None:
                following = int(self.next_waypoints[min(len(trips), 1), origin, destination])
            elif origin == self.start:
                following = destination
            else:
                following = self.start
            trips.append((origin, following))
            origin = following
        return trips
