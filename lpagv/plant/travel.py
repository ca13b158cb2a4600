"""How long the trips between places take."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.errors import InputError, shown
from lpagv.plant import fields, units
from lpagv.plant.times import Time

TRAVEL_NUMBERS = ("speed", "empty_speed", "handling_time", "cv", "phases")
TripTable = Mapping[str, Mapping[str, float]]
Positions = Mapping[str, tuple[float, float]]


class Trips(Mapping[str, Mapping[str, float]]):
    """A frozen table of listed trips, by origin and destination. Copies of a `Travel` share it, and its chains."""

    def __init__(self, key: str, table: object) -> None:
        if not isinstance(table, Mapping) or not all(isinstance(row, Mapping) for row in table.values()):
            raise InputError(f"{key} must give each origin its trips, such as Store = {{ Lathe = 40 }}.")
        names = dict.fromkeys(name for origin, row in table.items() for name in (origin, *row))
        fields.check_count("places", len(names), fields.MAX_STOPS)
        plain = {name: fields.name(name, "a place") for name in names}
        self.names = tuple(dict.fromkeys(plain.values()))
        self._rows: dict[str, dict[str, float]] = {}
        faults = fields.Faults()
        for origin, row in table.items():
            own = self._rows.setdefault(plain[origin], {})
            for destination, value in row.items():
                if plain[destination] == plain[origin]:
                    continue  # the diagonal of a matrix
                try:
                    if plain[destination] in own:
                        raise InputError("it is listed twice. Keep one.")
                    own[plain[destination]] = trip_length(value)
                except InputError as error:
                    faults.add(f"{key} from {shown(origin)} to {shown(destination)}: {error}")
        faults.raise_any()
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
        return {"names": self.names, "_rows": self._rows}

    @cached_property
    def all_pairs(self) -> tuple[Floats, Ints]:
        """Between any two `names`: the length of the trip, and its first stop. A listed trip is taken as it is."""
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
                shorter = joined < best * (1 - 1e-12)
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


@dataclass(frozen=True, init=False)
class Travel:
    """The trips, as `times` or as `distances` with a `speed`, each by origin and then by destination.

    A speed is in the unit of the distances per unit of the plant's time. None stands for what was left out.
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
    ) -> None:
        faults, place = fields.Faults(), "travel: "
        with faults.at(place):
            object.__setattr__(self, "positions", _checked_positions(positions) if positions else None)
        for key, table in (("times", times), ("distances", distances)):
            with faults.at(place):
                trips = table if table is None or isinstance(table, Trips) else Trips(key, table)
                object.__setattr__(self, key, trips)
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
        numbers = (speed, empty_speed, handling_time, cv, phases)
        fields.set_numbers(self, dict(zip(TRAVEL_NUMBERS, numbers, strict=True)), faults, place)
        with faults.at(place):
            unit = None if distance_unit is None else units.length_unit(distance_unit)
            object.__setattr__(self, "distance_unit", unit)
        faults.raise_any()

    @property
    def kind(self) -> str:
        return "distances" if self.times is None else "times"

    @property
    def trips(self) -> Trips:
        trips: Trips = getattr(self, self.kind)
        return trips

    @property
    def unit_trip(self) -> Time:
        """A trip with a mean of 1."""
        if self.cv is None and self.phases is not None:
            return Time(1, self.phases)
        return Time.gamma(1, self.cv or 0).modelled_with(self.phases or 1)
