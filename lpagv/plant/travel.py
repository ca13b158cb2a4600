"""The trips between places, and how the AGVs drive them, as the user gave that."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Annotated, Any

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, shown
from lpagv.plant import fields, units
from lpagv.plant.floor import FloorPlan
from lpagv.plant.motion import DOOR_SECONDS, Motion
from lpagv.plant.parts import LOAD_TIME, STOP_TIME, UNLOAD_TIME
from lpagv.plant.schema import ACCELERATION, NUMBER_OR_0, SPEED, TIME_OR_0, Form, Key, Kind, Part, count
from lpagv.plant.times import Time

TripTable = Mapping[str, Mapping[str, float]]
Positions = Mapping[str, tuple[float, float]]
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


def _positions(_: str, given: object) -> Positions | None:
    if not isinstance(given, Mapping) or not all(np.shape(point) == (2,) for point in given.values()):
        raise InputError('positions must give places their x and y, such as {"Store": (0, 12.5)}.')
    return {
        fields.name(name): (fields.number("x", x), fields.number("y", y)) for name, (x, y) in given.items()
    } or None


_TRIPS = Kind(Form.TRIPS, lambda key, table: table if isinstance(table, Trips) else Trips(key, table))
_UNIT = Kind(Form.NAME, lambda key, unit: units.length_unit(unit, key))


@dataclass(frozen=True, kw_only=True)
class Travel(Part):
    """The trips, as `times` or as `distances` with a `speed`, each by origin and then by destination.

    A speed is in the unit of the distances per unit of the plant's time. None stands for what was left out.
    `load_time` and `unload_time` are for each load, or else `handling_time` for both. `stop_time` is for each stop.
    `acceleration` is in the unit of the speed per unit of time. `turn_time`, `lift_time` and `door_time` hold on a
    floor plan. `positions` are the places' x and y on a floor plan, in metres. They change no result.
    """

    times: Annotated[TripTable | None, Key(_TRIPS, "By origin, and then by destination.")] = None
    distances: Annotated[TripTable | None, Key(_TRIPS, "In place of the times, with a speed.")] = None
    speed: Annotated[
        float | None, Key(SPEED, 'Of the AGVs, such as "50 m/min".', option=True, bare="m/s")
    ] = None
    empty_speed: Annotated[float | None, Key(SPEED, "By default, the same.")] = None
    handling_time: Annotated[
        float | None, Key(TIME_OR_0, 'Loading plus unloading, such as "1 min".', option="handling", bare="s")
    ] = None
    cv: Annotated[float | None, Key(NUMBER_OR_0, "How much trips vary.")] = None
    phases: Annotated[int | None, Key(count(fields.MAX_PHASES), "1 means an exponential time.")] = None
    distance_unit: Annotated[str | None, Key(_UNIT, "Of bare distances. By default, m.", option=True)] = None
    load_time: Annotated[float | None, LOAD_TIME] = None
    unload_time: Annotated[float | None, UNLOAD_TIME] = None
    stop_time: Annotated[float | None, STOP_TIME] = None
    acceleration: Annotated[
        float | None, Key(ACCELERATION, 'And braking, such as "0.5 m/s2".', option=True, bare="m/s2")
    ] = None
    turn_time: Annotated[
        float | None, Key(TIME_OR_0, "At a floor plan's corner of over 30 degrees.", option=True, bare="s")
    ] = None
    lift_time: Annotated[
        float | None, Key(TIME_OR_0, "A ride in its lift, with the call and doors.", option=True, bare="s")
    ] = None
    door_time: Annotated[
        float | None, Key(TIME_OR_0, "The wait at its door. By default, 8 s.", option=True, bare="s")
    ] = None
    positions: Annotated[
        Positions | None, Key(Kind(Form.NONE, _positions), "Of the places, in metres.", is_label=True)
    ] = field(default=None, compare=False, repr=False)

    def conflicts(self) -> Iterator[str]:
        if self.times is None and self.distances is None:
            yield "the trips are missing. Add [travel.times], or [travel.distances] and a speed."
        elif self.times is not None and self.distances is not None:
            yield "times and distances both give the trips. Keep one of them."
        elif self.distances is not None and self.speed is None:
            yield 'distances need a speed. Add it, such as speed = "50 m/min".'
        elif self.times is not None and (
            self.speed or self.empty_speed or (self.distance_unit and not self.acceleration)
        ):
            yield (
                "speed, empty_speed and distance_unit go with distances. "
                "Drop them, or write [travel.distances] in place of [travel.times]."
            )
        if self.handling_time is not None and (self.load_time, self.unload_time) != (None, None):
            yield (
                "handling_time already counts the loading and the unloading. "
                "Keep either that, or load_time and unload_time."
            )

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
    def metres(self) -> float:
        """In one unit of its distances."""
        return units.metres_in(self.distance_unit or "m") or 1.0

    def speeds(self, pace: float) -> tuple[float, float]:
        """What divides its trips: without a load, and with one."""
        return (self.empty_speed or self.speed or 1) * pace, (self.speed or 1) * pace

    @property
    def motion(self) -> Motion:
        """In the plant's unit of time."""
        second = 1 / self.trips.plan.seconds if self.trips.plan else 1.0
        return Motion(
            acceleration=(self.acceleration or inf) * self.metres,
            turn_time=self.turn_time or 0.0,
            lift_time=inf if self.lift_time is None else self.lift_time,
            door_time=DOOR_SECONDS * second if self.door_time is None else self.door_time,
            second=second,
        )

    @property
    def is_timed_on_its_plan(self) -> bool:
        """Whether a trip takes longer than its listed length says, by what lies on its way."""
        plan = self.trips.plan
        return bool(plan and (self.acceleration or self.turn_time or not plan.is_plain))

    @property
    def unit_trip(self) -> Time:
        """A trip with a mean of 1."""
        if self.cv is None and self.phases is not None:
            return Time(1, self.phases)
        return Time.gamma(1, self.cv or 0).modelled_with(self.phases or 1)
