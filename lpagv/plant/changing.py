"""Copies of a plant's parts with some fields changed, for `Scenario`, studies and analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from lpagv.errors import InputError, shown
from lpagv.plant.demand.day import Day
from lpagv.plant.network import Network
from lpagv.plant.station import ALL_TIMES, Station, station_number
from lpagv.plant.stops import Place, Round
from lpagv.plant.times import as_time
from lpagv.plant.transport import Battery, Flow, Product, as_list
from lpagv.plant.travel import Travel

Part = TypeVar("Part", Station, Flow, Product, Battery, Travel, Place)


def _replaced_handling(changes: Mapping[str, Any]) -> dict[str, None]:
    """handling_time takes the place of load_time and unload_time, and those two together take its place."""
    if changes.get("handling_time") is not None:
        return dict.fromkeys(("load_time", "unload_time"))
    if None not in (changes.get("load_time"), changes.get("unload_time")):
        return {"handling_time": None}
    return {}


def changed(part: Part, changes: Mapping[str, Any]) -> Part:
    """A copy in which a bare time is the new mean of the old one, and a rate and a share replace each other."""
    new = dict(changes)
    if isinstance(part, Station):
        for key in ALL_TIMES:
            if new.get(key) is not None:
                new[key] = as_time(key, new[key], getattr(part, key))
    elif isinstance(part, Flow):
        for key, other in (("rate", "share"), ("share", "rate")):
            if new.get(key) is not None:
                new.setdefault(other, None)
    elif isinstance(part, Travel):
        new = _replaced_handling(changes) | new
    elif isinstance(part, Product) and new.get("processing_times") is not None:
        times, old = as_list("processing_times", new["processing_times"], "[4, 7]"), part.processing_times
        if old and len(old) == len(times) and "route" not in new:
            new["processing_times"] = [
                as_time("processing_times", *pair) for pair in zip(times, old, strict=True)
            ]
        else:
            new["processing_times"] = times
    return replace(part, **new)


def changed_battery(battery: Battery | None, changes: Mapping[str, Any]) -> Battery:
    """A plant with no battery gets one, whose own checks name what is missing."""
    if battery is None:
        needed: dict[str, Any] = {"runtime": None, "charge_time": None}
        return Battery(**needed | dict(changes))
    return changed(battery, changes)


def changed_day(day: Day | None, changes: Mapping[str, Any]) -> Day:
    """A plant with no day gets one, whose own checks name what is missing."""
    if day is None:
        return Day(changes.get("period"), changes.get("demand"))  # type: ignore[arg-type]
    return replace(day, **changes)


def changed_round(old: Round | None, changes: Mapping[str, Any]) -> Round:
    """A plant with no round gets one, if its stops are among the changes."""
    if old:
        return replace(old, **changes)
    if "stops" not in changes:
        raise InputError("the plant has no round for this interval. Give its stops too.")
    return Round(**changes)


def round_as_driven(network: Network) -> Round | None:
    """With its stops named. A changed copy of the plant then keeps it, and looks for no other shortest one."""
    if not network.round:
        return None
    return Round([network.places[place] for place in network.round.stops], interval=network.round.interval)


def changed_places(places: Sequence[Place], changes: Mapping[str, Mapping[str, Any]]) -> tuple[Place, ...]:
    """`changes` are by name. A place that had no times of its own gets them."""
    by_name = {place.name: place for place in places}
    for name, times in changes.items():
        by_name[name] = replace(by_name.get(name) or Place(name), **times)
    return tuple(by_name.values())


def trip_changes(travel: Travel, trips: Mapping[tuple[str, str], float]) -> dict[str, Any]:
    """The change to `travel` that lists these trips."""
    table, names = {origin: dict(row) for origin, row in travel.trips.items()}, travel.trips.names
    for ends, value in trips.items():
        origin, destination = (names[station_number(name, names, "place")] for name in ends)
        if origin == destination:
            raise InputError(f"there is no trip from {shown(origin)} to itself. Name two places.")
        table.setdefault(origin, {})[destination] = value
    return {travel.kind: table}
