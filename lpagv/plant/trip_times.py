"""How long the trips between places take on empty aisles, and what those times consist of."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.plant import fields
from lpagv.plant.floor import DOOR, LIFT, FloorPlan
from lpagv.plant.motion import PARTS, STARTING, Motion, Moves, Search, moves_on, single_runs
from lpagv.plant.times import Time
from lpagv.plant.travel import Travel, Trips

if TYPE_CHECKING:
    from scipy import sparse

# What stands for a trip of 0, as a share of the shortest other trip. The model needs more, or its solvers stall.
_NO_LENGTH, _NO_LENGTH_IN_MODEL = 1e-6, 0.01
SAME_SPOT = 0.001  # metres or seconds between places on one node of a plan, since a trip needs a length
Nodes = Sequence[Sequence[int]]  # per place


@dataclass(frozen=True, eq=False)
class Ways:
    """The best ones on a plan, from the nearest node of each origin to the nearest of each destination."""

    moves: Moves
    origins: Nodes
    destinations: Nodes

    def _search(self, origin: int) -> tuple[Search, Ints]:
        """With the last state of the way to each destination. That is negative where there is none."""
        search = self.moves.search(self.origins[origin])
        ends = [
            min(self.moves.stops_at(nodes), key=search.costs.__getitem__, default=-1)
            for nodes in self.destinations
        ]
        return search, np.where(np.isfinite(search.costs[ends]), ends, -1)

    def _routes(self, origin: int, search: Search, ends: Ints) -> "sparse.csr_array":
        return self.moves.routes(search.before, np.where(ends < 0, self.origins[origin][0], ends))

    def times(self, parts: Floats | None = None) -> Floats:
        """[origin, destination]. It fills in `parts`, if given, with what they consist of."""
        times = np.full((len(self.origins), len(self.destinations)), np.inf)
        for origin in (origin for origin, nodes in enumerate(self.origins) if nodes):
            search, ends = self._search(origin)
            times[origin, ends >= 0] = self.moves.times_of(search)[ends[ends >= 0]]
            if parts is not None:
                parts[origin] = self._routes(origin, search, ends) @ self.moves.parts
        return times

    def routes(self, origin: int) -> "sparse.csr_array":
        """[destination, move]."""
        return self._routes(origin, *self._search(origin))

    def metres(self, origin: int, destination: int) -> float:
        return float((self.routes(origin) @ self.moves.lanes.lengths[self.moves.edges])[destination])


class TripParts(NamedTuple):
    """Each is for the empty trips, and then for the loaded ones."""

    parts: tuple[Floats, ...]  # [from, to, part], as in `motion`
    ways: tuple[Ways, ...] = ()  # on a plan


class TripTimes(NamedTuple):
    """A plant's trips in its own numbering, with speeds and factors applied."""

    loaded: Floats  # [from, to]: the mean time of the driving alone; inf where there is no way
    empty: Floats
    parts: TripParts | None  # this and the last three are as in `Network`
    unit_trip: Time  # the form and the phases of every trip, with a mean of 1
    hop_time: float
    waypoints: tuple[str, ...]
    next_waypoints: Ints


@lru_cache(maxsize=2)
def _moves(plan: FloorPlan, motion: Motion, speed: float, has_load: bool) -> Moves:
    lanes = plan.lanes
    return moves_on(lanes, (lanes.loaded if has_load else lanes.empty) / speed, motion, plan.dock_numbers)


@lru_cache(maxsize=4)  # every variant of a plant asks
def _on_the_plan(
    plan: FloorPlan, places: tuple[str, ...], motion: Motion, speed: float, has_load: bool
) -> tuple[Floats, Floats, Ways]:
    """The times, and their parts. An empty AGV leaves from where it has unloaded, for where it will load."""
    moves = _moves(plan, motion, speed, has_load and not np.array_equal(plan.lanes.loaded, plan.lanes.empty))
    sides = [
        [[plan.numbers[node] for node in plan.docks.get(name, ((), ()))[side]] for name in places]
        for side in ((0, 1) if has_load else (1, 0))
    ]
    ways, parts = Ways(moves, *sides), np.zeros((len(places), len(places), PARTS))
    times = ways.times(parts)
    times[times == 0] = SAME_SPOT / plan.unit / speed
    np.fill_diagonal(times, 0)
    parts[np.diag_indices(len(places))] = 0
    return times, parts, ways


def _with_motion(
    travel: Travel, places: tuple[str, ...], plain: Sequence[Floats], pace: float, has_tours: bool
) -> tuple[Sequence[Floats], TripParts | None]:
    """From the times at one speed, without a load and with one. On tours, any trip may have a load aboard."""
    motion, speeds = travel.motion.at_pace(pace), travel.speeds(pace)
    if travel.is_timed_on_its_plan:
        empty, loaded = (
            _on_the_plan(travel.trips.plan, places, motion, its, has_load or has_tours)
            for its, has_load in zip(speeds, (False, True), strict=True)
        )
        return (empty[0], loaded[0]), TripParts((empty[1], loaded[1]), (empty[2], loaded[2]))
    if not (travel.acceleration and travel.speed):
        return plain, None
    runs = tuple(
        single_runs(np.where(np.isfinite(time), time, 0) * top, top, motion.acceleration)
        for time, top in zip(plain, np.multiply(speeds, travel.metres), strict=True)
    )
    return [time + run[..., STARTING] for time, run in zip(plain, runs, strict=True)], TripParts(runs)


def trip_times(travel: Travel, places: tuple[str, ...], pace: float, *, has_tours: bool) -> TripTimes:
    """The times between these places. `pace` divides them all."""
    trips = travel.trips
    waypoints = tuple(dict.fromkeys((*places, *trips.names)))
    fields.check_count("places", len(waypoints), fields.MAX_WAYPOINTS)
    number = {name: i for i, name in enumerate(waypoints)}
    renumbered = np.array([number[name] for name in trips.names])
    listed_lengths, listed_following = trips.all_pairs
    lengths = np.full((len(waypoints), len(waypoints)), np.inf)
    lengths[renumbered[:, None], renumbered] = listed_lengths
    np.fill_diagonal(lengths, 0)
    following = np.zeros((2, *lengths.shape), np.int16)
    following[:, renumbered[:, None], renumbered] = renumbered[listed_following]

    lengths, speeds = lengths[: len(places), : len(places)], travel.speeds(pace)
    times, parts = _with_motion(travel, places, [lengths / its for its in speeds], pace, has_tours)
    side_by_side = (lengths == 0) & ~np.eye(len(lengths), dtype=bool)
    shortest = _shortest(trips) if side_by_side.any() else 0.0
    empty, loaded = (
        np.where(side_by_side, _NO_LENGTH * shortest / its, time)
        for time, its in zip(times, speeds, strict=True)
    )
    loaded.flags.writeable = empty.flags.writeable = False
    return TripTimes(
        loaded=loaded,
        empty=empty,
        parts=parts,
        unit_trip=travel.unit_trip,
        hop_time=_NO_LENGTH_IN_MODEL * shortest / max(speeds),
        waypoints=waypoints,
        next_waypoints=following,
    )


def _shortest(trips: Trips) -> float:
    """Of those that have a length."""
    return min(length for row in trips.values() for length in row.values() if length)


def motion_cautions(travel: Travel) -> Iterator[str]:
    plan = travel.trips.plan
    if travel.acceleration and not (plan or travel.speed):
        yield "acceleration has no effect, since the trips are times."
    edges = plan.edges if plan else ()
    for key, what, has_any in (
        ("turn_time", "coordinates", any(edge.course for edge in edges)),
        ("lift_time", "a lift with no time of its own", any(edge.device == LIFT for edge in edges)),
        ("door_time", "a door with no time of its own", any(edge.device == DOOR for edge in edges)),
    ):
        if getattr(travel, key) and not has_any:
            yield f"{key} needs a floor plan with {what}, and this plant has none."
