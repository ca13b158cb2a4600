"""What the AGVs carry, and what they run on. None stands for what the user left out."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise

from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.plant.times import Time, as_time

FLOW_NUMBERS = ("rate", "share", "cv", "queue", "reward", "holding_cost", "min_throughput", "due")
PRODUCT_NUMBERS = ("rate", "reward", "cv", "min_throughput")
BATTERY_NUMBERS = ("runtime", "charge_time", "chargers", "levels")


def flow_label(origin: object, destination: object) -> str:
    """A flow, as messages name it."""
    return f"flow from {shown(origin)} to {shown(destination)}"


@dataclass(frozen=True)
class Flow:
    """Loads that go from one place to another: at a `rate`, as a `share` of a station's parts, or on demand."""

    origin: str
    destination: str
    _: KW_ONLY
    rate: float | None = None
    share: float | None = None
    cv: float | None = None
    queue: int | str | None = None  # or "unlimited"
    reward: float | None = None
    holding_cost: float | None = None
    min_throughput: float | None = None
    due: float | None = None  # in place of the plant's

    def __post_init__(self) -> None:
        faults, place = fields.Faults(), f"{self.label}: "
        with faults.at(place):
            object.__setattr__(self, "origin", fields.name(self.origin, "from"))
            object.__setattr__(self, "destination", fields.name(self.destination, "to"))
            if self.origin == self.destination:
                raise InputError("it leads to the place that it starts from. Correct one end, or drop it.")
        if self.rate is not None and self.share is not None:
            faults.add(f"{place}rate and share both say how much it carries. Keep one of them.")
        fields.set_numbers(self, {key: getattr(self, key) for key in FLOW_NUMBERS}, faults, place)
        faults.raise_any()

    @property
    def label(self) -> str:
        """As messages name it."""
        return flow_label(self.origin, self.destination)


@dataclass(frozen=True, init=False)
class Product:
    """Parts that come at a `rate` and follow a `route`, with one of `processing_times` at each station on it."""

    name: str
    route: tuple[str, ...]
    rate: float
    processing_times: tuple[Time, ...] | None
    reward: float | None
    cv: float | None
    min_throughput: float | None

    def __init__(
        self,
        name: str,
        route: Iterable[str],
        *,
        rate: float,
        processing_times: Iterable[Time | float] | None = None,
        reward: float | None = None,
        cv: float | None = None,
        min_throughput: float | None = None,
    ) -> None:
        faults, place = fields.Faults(), f"product {shown(name)}: "
        with faults.at(place):
            object.__setattr__(self, "name", fields.name(name))
        with faults.at(place):
            object.__setattr__(self, "route", checked_route(route))
        with faults.at(place):
            times = None
            if processing_times is not None:
                listed = as_list("processing_times", processing_times, "[4, 7]")
                times = tuple(as_time("processing_times", time) for time in listed)
            object.__setattr__(self, "processing_times", times)
        if rate is None:
            faults.add(f"{place}rate is missing. Add how many parts come per unit time.")
        numbers = dict(zip(PRODUCT_NUMBERS, (rate, reward, cv, min_throughput), strict=True))
        fields.set_numbers(self, numbers, faults, place)
        faults.raise_any()


def as_list(key: str, value: object, example: str) -> list[object]:
    """The items of a value that must be a list with something in it."""
    if isinstance(value, str | dict) or not isinstance(value, Iterable) or not (listed := list(value)):
        raise InputError(f"{key} must be a list such as {example}, not {shown(value)}.")
    return listed


def checked_route(route: object) -> tuple[str, ...]:
    """The names of a route's places."""
    listed = as_list("route", route, '["Store", "Lathe", "Dock"]')
    fields.check_count("places on a route", len(listed), fields.MAX_ROUTE)
    names = tuple(fields.name(place, "a place of the route") for place in listed)
    if twice := [shown(name) for name, following in pairwise(names) if name == following]:
        raise InputError(
            f"its route goes from {', '.join(dict.fromkeys(twice))} to the same place. "
            "Name it once, and add up the times there."
        )
    return names


@dataclass(frozen=True)
class Battery:
    """An AGV drives for `runtime` on a full charge, which takes `charge_time` at one of the `chargers`."""

    runtime: float
    charge_time: float
    chargers: int | None = None
    place: str | None = None
    levels: int | None = None

    def __post_init__(self) -> None:
        faults = fields.Faults()
        for key in BATTERY_NUMBERS[:2]:
            if getattr(self, key) is None:
                faults.add(f"battery: {key} is missing. Add it.")
        fields.set_numbers(self, {key: getattr(self, key) for key in BATTERY_NUMBERS}, faults, "battery: ")
        if self.place is not None:
            with faults.at("battery: "):
                object.__setattr__(self, "place", fields.name(self.place, "place"))
        faults.raise_any()
