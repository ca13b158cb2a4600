"""The inside view of a scenario: places by number, with every default and factor applied."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from lpagv.arrays import Floats, Ints
from lpagv.plant.times import Time

MODEL_PLACES = 50  # what the model gives a queue or a buffer that has no limit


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
class Site:
    """A station. Its phases and its places are those that the model takes."""

    name: str
    processing: Time
    machines: int
    buffer: int
    output_buffer: int  # 0 where no flow leaves
    holds_parts: bool  # as described, a finished part stays on its machine until an AGV takes it
    mtbf: Time | None
    mttr: Time | None
    arrivals: float
    remainder: float  # the share of its parts that leaves the plant here
    reward: float
    holding_cost: float
    min_throughput: float | None

    @property
    def stay(self) -> float:
        """The mean time of a part on its machine, with repairs."""
        return self.processing.mean * (
            1 + (self.mttr.mean / self.mtbf.mean if self.mtbf and self.mttr else 0)
        )


@dataclass(frozen=True)
class Leg:
    """A flow."""

    origin: int
    destination: int
    rate: float | None  # None from a station or an unlimited supply
    offered: float | None  # what it carries if nothing is lost, where the given rates determine that
    share: float
    cv: float
    queue: int  # the model's places; 0 from a station or an unlimited supply
    reward: float
    holding_cost: float
    min_throughput: float | None
    trip: Time  # the driving alone
    handling: float

    @property
    def loaded_time(self) -> float:
        return self.trip.mean + self.handling

    def is_supply(self, stations: int) -> bool:
        """Whether its loads never run out. The stations are the first places."""
        return self.rate is None and self.origin >= stations


@dataclass(frozen=True)
class Route:
    """A product. Its `times` are per place, and None where that has no machine."""

    name: str
    rate: float
    cv: float
    reward: float
    station_rewards: float  # earned on the way, besides
    min_throughput: float | None
    places: tuple[int, ...]
    legs: tuple[int, ...]
    times: tuple[Time | None, ...]


@dataclass(frozen=True)
class Charging:
    runtime: float
    charge_time: float
    chargers: int
    place: int
    levels: int


@dataclass(frozen=True, eq=False)
class Network:
    """Site i is place i. The other places follow in order of first use."""

    agvs: int
    places: tuple[str, ...]
    sites: tuple[Site, ...]
    legs: tuple[Leg, ...]
    routes: tuple[Route, ...]
    charging: Charging | None
    goals: tuple[int, ...]
    start: int
    empty_times: Floats  # [place, place]; inf where there is no way
    is_star: bool
    default_holding_cost: float
    limits: Limits
    same_times: bool  # the model has the times as described, and there is no battery and no product
    hop_time: float  # what a trip of no length takes in the model; 0 where there is none
    stops: tuple[str, ...]  # the places, and then the names that only the table of trips has
    empty_trips: tuple[Time, ...]
    next_stops: Ints | None  # [0 at the start of a trip or 1 on the way, stop, destination]; None on a star

    @property
    def same_places(self) -> bool:
        """Whether the model's queues and buffers are those of the plant as described."""
        return not self.limits.any_unlimited and not any(site.holds_parts for site in self.sites)

    @property
    def same_as_model(self) -> bool:
        return self.same_times and self.same_places

    @property
    def has_supply(self) -> bool:
        """Whether the loads of some flow never run out."""
        return any(leg.is_supply(len(self.sites)) for leg in self.legs)

    def empty_trip(self, place: int) -> Time:
        """The phases and the description of the empty trips from there. `empty_times` has their means."""
        return self.empty_trips[place]

    def chain(self, origin: int, destination: int) -> list[tuple[int, int]]:
        """The listed trips that make up a trip, as numbers of `stops`. It is empty where there is no way."""
        trips: list[tuple[int, int]] = []
        if self.empty_times[origin, destination] == float("inf"):
            return trips
        while origin != destination:
            if self.next_stops is None:
                following = destination if origin == self.start else self.start
            else:
                following = int(self.next_stops[min(len(trips), 1), origin, destination])
            trips.append((origin, following))
            origin = following
        return trips
