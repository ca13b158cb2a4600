"""Where AGVs stop: the times of one place, and the round that they all drive. None stands for what was left out."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.plant.transport import as_list

STOP_TIMES = ("load_time", "unload_time", "stop_time")
PLACE_NUMBERS = (*STOP_TIMES, "docks")
SHORTEST = "shortest"  # may stand for the stops of a round


@dataclass(frozen=True)
class Place:
    """The docks of one place, and its times where they are not those of `Travel`.

    `load_time` and `unload_time` are for each load, and `stop_time` is for each stop, however many loads. `docks`
    is how many AGVs can handle loads there at once.
    """

    name: str
    _: KW_ONLY
    load_time: float | None = None
    unload_time: float | None = None
    stop_time: float | None = None
    docks: int | None = None

    def __post_init__(self) -> None:
        faults, place = fields.Faults(), f"place {shown(self.name)}: "
        with faults.at(place):
            object.__setattr__(self, "name", fields.name(self.name))
        fields.set_numbers(self, {key: getattr(self, key) for key in PLACE_NUMBERS}, faults, place)
        faults.raise_any()


@dataclass(frozen=True, init=False)
class Round:
    """Every AGV drives from stop to stop, back to the first, and so on.

    With "shortest" for the stops, it is the shortest round through all places. `interval` is a timetable: the least
    time from one AGV's turn to load at the first stop to the next one's.
    """

    stops: tuple[str, ...] | str
    interval: float | None

    def __init__(self, stops: Iterable[str] | str, *, interval: float | None = None) -> None:
        faults, place = fields.Faults(), "round: "
        with faults.at(place):
            object.__setattr__(self, "stops", checked_stops(stops))
        fields.set_numbers(self, {"interval": interval}, faults, place)
        faults.raise_any()

    @property
    def named_stops(self) -> tuple[str, ...]:
        """None are named where the shortest round is to be found."""
        if isinstance(self.stops, str):
            return ()
        return self.stops


def checked_stops(stops: object) -> tuple[str, ...] | str:
    """The value of the key stops. People close a round by naming its first stop again, which is dropped."""
    if isinstance(stops, str) and stops.strip().casefold() == SHORTEST:
        return SHORTEST
    if isinstance(stops, set | frozenset):
        raise InputError("stops must be in their order, which a set lacks. Give a list.")
    listed = as_list("stops", stops, f'["Store", "Line 1", "Line 2"], or "{SHORTEST}"')
    names = [fields.name(name, "a stop") for name in listed]
    if len(names) > 1 and names[0] == names[-1]:
        names.pop()
    fields.check_count("stops", len(names), fields.MAX_STOPS, "Split the round.")
    if len(names) < 2:
        raise InputError('a round needs two stops at least. Name them, as in ["Store", "Line 1"].')
    for name, following in zip(names, [*names[1:], names[0]], strict=True):
        if name == following:
            raise InputError(f"{shown(name)} follows itself in stops. Drop one of the two.")
    return tuple(names)
