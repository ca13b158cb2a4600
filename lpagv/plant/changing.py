"""Copies of a plant's parts with some fields changed, for `Scenario`, studies and analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from lpagv.errors import InputError, shown
from lpagv.plant.floor import FloorPlan
from lpagv.plant.network import Network
from lpagv.plant.parts import ALL_TIMES, Flow, Place, Product, Round, Station, station_number
from lpagv.plant.schema import Part, as_list, keys_of
from lpagv.plant.times import as_time
from lpagv.plant.travel import Travel, Trips

AnyPart = TypeVar("AnyPart", bound=Part)


def _replaced_handling(changes: Mapping[str, Any]) -> dict[str, None]:
    """handling_time takes the place of load_time and unload_time, and those two together take its place."""
    if changes.get("handling_time") is not None:
        return dict.fromkeys(("load_time", "unload_time"))
    if None not in (changes.get("load_time"), changes.get("unload_time")):
        return {"handling_time": None}
    return {}


def changed(part: AnyPart, changes: Mapping[str, Any]) -> AnyPart:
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
    return replace(part, **new)  # type: ignore[type-var]


def changed_or_new(kind: type[AnyPart], part: AnyPart | None, changes: Mapping[str, Any]) -> AnyPart:
    """A plant that has no such part gets one, whose own checks name what is missing."""
    if part:
        return changed(part, changes)
    return kind(**{key.field: None for key in keys_of(kind).values() if key.is_needed} | dict(changes))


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
    if travel.is_timed_on_its_plan:
        raise InputError(
            "a trip cannot change alone, as it would lose the lifts, doors and corners of the floor plan. "
            "Change the plan, which lpagv layout --out plan.xlsx writes as tables."
        )
    table, names = {origin: dict(row) for origin, row in travel.trips.items()}, travel.trips.names
    for ends, value in trips.items():
        origin, destination = (names[station_number(name, names, "place")] for name in ends)
        if origin == destination:
            raise InputError(f"there is no trip from {shown(origin)} to itself. Name two places.")
        table.setdefault(origin, {})[destination] = value
    return {travel.kind: table}


def with_plan(travel: Travel, plan: FloorPlan) -> Travel:
    """For a plan whose lanes are as long as before."""
    return changed(travel, {travel.kind: Trips(travel.kind, travel.trips, plan)})
