"""How long the trips between places take."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, shown
from lpagv.plant import fields, units
from lpagv.plant.floor.plan import FloorPlan
from lpagv.plant.stops import STOP_TIMES
from lpagv.plant.times import Time

TRAVEL_NUMBERS = ("speed", "empty_speed", "handling_time", "cv", "phases", *STOP_TIMES)
TripTable = Mapping[str, Mapping[str, float]]
Positions = Mapping[str, tuple[float, float]]
# What stands for a trip of 0, as a share of the shortest other trip. The model needs more, or its solvers stall.
_NO_LENGTH, _NO_LENGTH_IN_MODEL = 1e-6, 0.01
_ROUNDING = 1e-12  # a chain must be shorter by this share to count as shorter


class Trips(Mapping[str, Mapping[str, float]]):
    """A frozen table of listed trips, by origin and destination. Copies of a `Travel` share it, and its chains.

    `plan` is the floor plan that they were measured on. A table in which a trip was changed has none.
    """

    def __init__(self, key: str, table: object, plan: FloorPlan | None = None) -> None:
        if not isinstance(table, Mapping) or not all(isinstance(row, Mapping) for row in table.values()):
            raise InputError(f"{key} must give each origin its trips, such as Store = {{ Lathe = 40 }}.")
        names = dict.fromkeys(name for origin, row in table.items() for name in (origin, *row))
        fields.check_count("places", len(names), fields.MAX_WAYPOINTS)
        plain = {name: fields.name(name, "a place") for name in names}
        self.names = tuple(dict.fromkeys(plain.values()))
        self.plan = plan
        self._rows: dict[str, dict[str, float]] = {}
        faults = fields.Faults()
        for origin, row in table.items():
            onward = self._rows.setdefault(plain[origin], {})
            for destination, value in row.items():
                if plain[destination] == plain[origin]:
                    continue  # the diagonal of a matrix
                try:
                    if plain[destination] in onward:
                        raise InputError("it is listed twice. Keep one.")
                    onward[plain[destination]] = trip_length(value)
                except InputError as error:
                    faults.add(f"{key} from {shown(origin)} to {shown(destination)}: {error}")
        faults.raise_any()
        self._check_has_lengths(key)

    def _check_has_lengths(self, key: str) -> None:
        if not any(self._rows.values()):
            raise InputError(f"{key} lists no trip. Add some, such as Store = {{ Lathe = 40 }}.")
        if not any(length for row in self._rows.values() for length in row.values()):
            raise InputError(f"{key}: every trip is 0. Give their lengths.")

    def __getitem__(self, origin: str) -> Mapping[str, float]:
        return dict(self._rows[origin])

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __hash__(self) -> int:
        return hash(frozenset((origin, frozenset(row.items())) for origin, row in self._rows.items()))

    def __repr__(self) -> str:
        return repr(self._rows)

    def __getstate__(self) -> dict[str, Any]:
        return {"names": self.names, "plan": self.plan, "_rows": self._rows}

    @cached_property
    def all_pairs(self) -> tuple[Floats, Ints]:
        """Between any two `names`: the length of the trip, and its first waypoint. A listed trip is taken as it is."""
        size, number = len(self.names), {name: i for i, name in enumerate(self.names)}
        listed = np.full((size, size), np.inf)
        np.fill_diagonal(listed, 0)
        for origin, row in self._rows.items():
            listed[number[origin], [number[name] for name in row]] = list(row.values())
        direct = np.tile(np.arange(size), (size, 1))
        best, first = listed.copy(), direct.copy()
        if np.isinf(listed).any():
            for via in range(size):  # Floyd and Warshall; SciPy's takes longer to import than this to run
                joined = best[:, via, None] + best[via]
                shorter = joined < best * (1 - _ROUNDING)
                np.copyto(best, joined, where=shorter)
                np.copyto(first, first[:, via, None].copy(), where=shorter)
        is_listed = np.isfinite(listed)
        return np.where(is_listed, listed, best), np.stack([np.where(is_listed, direct, first), first])


def trip_length(value: object) -> float:
    """Two places may stand side by side, so a trip may have no length."""
    if fields.number("a trip", value, least=0) == 0:
        return 0.0
    return fields.number("a trip", value, positive=True)


def _checked_positions(given: object) -> Positions:
    if not isinstance(given, Mapping) or not all(np.shape(point) == (2,) for point in given.values()):
        raise InputError('positions must give places their x and y, such as {"Store": (0, 12.5)}.')
    return {
        fields.name(name): (fields.number("x", x), fields.number("y", y)) for name, (x, y) in given.items()
    }


def _check_one_form(handling_time: float | None, load_time: float | None, unload_time: float | None) -> None:
    if handling_time is not None and (load_time, unload_time) != (None, None):
        raise InputError(
            "handling_time already counts the loading and the unloading. "
            "Keep either that, or load_time and unload_time."
        )


@dataclass(frozen=True, init=False)
class Travel:
    """The trips, as `times` or as `distances` with a `speed`, each by origin and then by destination.

    A speed is in the unit of the distances per unit of the plant's time. None stands for what was left out.
    `load_time` and `unload_time` are for each load, or else `handling_time` for both. `stop_time` is for each stop.
    `positions` are the places' x and y on a floor plan, in metres. They change no result.
    """

    times: Trips | None
    distances: Trips | None
    speed: float | None
    empty_speed: float | None
    handling_time: float | None
    cv: float | None
    phases: int | None
    distance_unit: str | None
    load_time: float | None
    unload_time: float | None
    stop_time: float | None
    positions: Positions | None = field(compare=False, repr=False)

    def __init__(
        self,
        *,
        times: TripTable | None = None,
        distances: TripTable | None = None,
        speed: float | None = None,
        empty_speed: float | None = None,
        handling_time: float | None = None,
        cv: float | None = None,
        phases: int | None = None,
        distance_unit: str | None = None,
        positions: Positions | None = None,
        load_time: float | None = None,
        unload_time: float | None = None,
        stop_time: float | None = None,
    ) -> None:
        faults, place = fields.Faults(), "travel: "
        with faults.at(place):
            object.__setattr__(self, "positions", _checked_positions(positions) if positions else None)
        for key, table in (("times", times), ("distances", distances)):
            with faults.at(place):
                if table is not None and not isinstance(table, Trips):
                    table = Trips(key, table)
                object.__setattr__(self, key, table)
        if times is None and distances is None:
            faults.add(
                f"{place}the trips are missing. Add [travel.times], or [travel.distances] and a speed."
            )
        elif times is not None and distances is not None:
            faults.add(f"{place}times and distances both give the trips. Keep one of them.")
        elif distances is not None and speed is None:
            faults.add(f'{place}distances need a speed. Add it, such as speed = "50 m/min".')
        elif times is not None and (speed, empty_speed, distance_unit) != (None, None, None):
            faults.add(
                f"{place}speed, empty_speed and distance_unit go with distances. "
                "Drop them, or write [travel.distances] in place of [travel.times]."
            )
        numbers = (speed, empty_speed, handling_time, cv, phases, load_time, unload_time, stop_time)
        fields.set_numbers(self, dict(zip(TRAVEL_NUMBERS, numbers, strict=True)), faults, place)
        with faults.at(place):
            if distance_unit is not None:
                distance_unit = units.length_unit(distance_unit)
            object.__setattr__(self, "distance_unit", distance_unit)
        with faults.at(place):
            _check_one_form(handling_time, load_time, unload_time)
        faults.raise_any()

    @property
    def kind(self) -> str:
        """The field that has the trips: "times" or "distances"."""
        return "distances" if self.times is None else "times"

    @property
    def trips(self) -> Trips:
        """The times or the distances, whichever were given."""
        trips: Trips = getattr(self, self.kind)
        return trips

    @property
    def unit_trip(self) -> Time:
        """A trip with a mean of 1."""
        if self.cv is None and self.phases is not None:
            return Time(1, self.phases)
        return Time.gamma(1, self.cv or 0).modelled_with(self.phases or 1)


class TripTimes(NamedTuple):
    """A plant's trips in its own numbering, with speeds and factors applied."""

    loaded: Floats  # [from, to]: the mean time of the driving alone; inf where there is no way
    empty: Floats
    unit_trip: Time  # the form and the phases of every trip, with a mean of 1
    hop_time: float  # this and the rest are as in `Network`
    waypoints: tuple[str, ...]
    next_waypoints: Ints


def trip_times(travel: Travel, places: Sequence[str], pace: float) -> TripTimes:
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

    lengths, hop = _without_zeros(lengths[: len(places), : len(places)], trips)
    speed = travel.speed or 1
    empty_speed = travel.empty_speed or speed
    empty = lengths / (empty_speed * pace)
    loaded = lengths / (speed * pace)
    loaded.flags.writeable = empty.flags.writeable = False
    return TripTimes(
        loaded=loaded,
        empty=empty,
        unit_trip=travel.unit_trip,
        hop_time=hop / (max(speed, empty_speed) * pace),
        waypoints=waypoints,
        next_waypoints=following,
    )


def _without_zeros(lengths: Floats, trips: Trips) -> tuple[Floats, float]:
    """The lengths with a trace for each trip of 0, and the length that the model gives such a trip, or else 0."""
    side_by_side = (lengths == 0) & ~np.eye(len(lengths), dtype=bool)
    if not side_by_side.any():
        return lengths, 0.0
    shortest = min(length for row in trips.values() for length in row.values() if length)
    return np.where(side_by_side, _NO_LENGTH * shortest, lengths), _NO_LENGTH_IN_MODEL * shortest
