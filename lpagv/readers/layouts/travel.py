"""The trips of a plant, from a floor plan or a from-to table, as the keys of [travel]."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats
from lpagv.errors import InputError, shown, warn
from lpagv.plant import fields
from lpagv.plant.floor import LIFT, Docks, FloorPlan
from lpagv.plant.motion import moves_on
from lpagv.plant.trip_times import SAME_SPOT
from lpagv.readers.layouts.routes import DRIVING_ALONE, Router, find_place, loading_and_unloading
from lpagv.readers.layouts.track import Edge, Place, Track
from lpagv.readers.tables.cells import folded

Pair = tuple[str, str]
_LISTED_FAULTS = 10


def listed_trips(track: Track, places: Sequence[str]) -> tuple[str, dict[Pair, float]]:
    """Those of a table: "distances" in metres or "times" in seconds, with the names spelt as the plant does."""
    spelt = {folded(name): name for name in places}
    names = {name: name if name in places else spelt.get(folded(name), name) for name in track.nodes}
    fields.check_count("places", len(names), fields.MAX_WAYPOINTS)
    (edges,) = track.edges.values()
    trips = {(names[edge.start], names[edge.end]): edge.seconds or edge.metres for edge in edges}
    return "distances" if edges[0].seconds is None else "times", trips


def _on_the_track(track: Track, places: Sequence[str]) -> list[Place]:
    faults, found = fields.Faults(), []
    for name in places:
        with faults.at(""):
            found.append(place := find_place(track, name))
            if not place.nodes:
                raise InputError(f"{shown(name)} is locked, or linked to no point of the track.")
    faults.raise_any()
    return found


def _is_sized_in_metres(edges: list[Edge], fastest: float, is_timed_later: bool) -> bool:
    """Whether each takes its length over the vehicle's speed. Trips that are timed on the plan can add the limits."""
    return all(
        edge.seconds is None
        and edge.pace == 1
        and (is_timed_later or not 0 < (edge.top_speed or 0) < fastest)
        for edge in edges
    )


def _in_metres(router: Router, edges: list[Edge], *, with_limits: bool) -> FloorPlan:
    limits = {(edge.name, edge.start): edge.top_speed for edge in edges if edge.top_speed and with_limits}
    plan = replace(router, speed=1.0).plan(
        [edge._replace(top_speed=None) for edge in edges if edge.top_speed != 0]
    )
    return replace(
        plan,
        edges=tuple(edge._replace(limit=limits.get((edge.name, edge.start), inf)) for edge in plan.edges),
    )


def _check_can_be_left(track: Track, plan: FloorPlan, places: Sequence[Place], cut_off: Flags) -> None:
    """`cut_off` is [place, origin of loads]. In a table, the row to look at is that of a lane into the dead end."""
    faults, moves = fields.Faults(), moves_on(plan.lanes, plan.lanes.empty, DRIVING_ALONE)
    for number in np.flatnonzero(cut_off.any(axis=1))[:_LISTED_FAULTS]:
        place, origin = places[number], places[cut_off[number].argmax()]
        is_reached = np.isfinite(moves.search([plan.numbers[node] for node in place.nodes]).costs)
        for (start, end), row in track.rows.items():
            if is_reached[plan.numbers[end]] and not is_reached[plan.numbers[start]]:
                faults.add(
                    f"{row}: its lane leads one way to {shown(end)}, so an AGV at {shown(place.name)} cannot get back "
                    f"to {shown(origin.name)}. Add a lane that leads back, or make this one two-way."
                )
                break
    faults.raise_any()


def _check_loaded_ways(places: Sequence[str], without_way: Flags) -> None:
    faults = fields.Faults()
    for origin, destination in np.argwhere(without_way)[:_LISTED_FAULTS]:
        faults.add(
            f"there is no loaded way from {shown(places[origin])} to {shown(places[destination])}. "
            "Check one-way edges, locks, loads and vehicle types. If each aisle is listed once, pass --two-way."
        )
    faults.raise_any()


def _with_places(plan: FloorPlan, track: Track, vehicle: str | None, docks: dict[str, Docks]) -> FloorPlan:
    bodies = track.bodies_of(vehicle)
    lanes = track.edges_of(vehicle) if any(track.edges) else track.edges
    limits = (inf if edge.top_speed is None else edge.top_speed for edges in lanes.values() for edge in edges)
    return replace(
        plan,
        blocks=track.blocks + tuple(dict.fromkeys(block for body in bodies for block in body.overlaps)),
        docks=docks,
        parking=track.parking,
        vehicle_length=max((body.length for body in bodies), default=None),
        top_speed=max(limits, default=inf),
        is_opentcs=track.is_opentcs,
        control=track.control,
        parks=track.parks,
        floors=track.floors if len(set(track.floors.values()) - {""}) > 1 else {},
    )


class Routed(NamedTuple):
    kind: str  # "distances" in metres, or "times" in seconds
    trips: dict[Pair, float]  # of the driving alone
    plan: FloorPlan
    needs_lift_time: bool  # as some trip takes a lift, or a table has one


def routed_trips(
    router: Router,
    places: Sequence[str],
    carried: Collection[Pair],
    vehicle: str | None,
    empty_speed: float | None,
    has_motion: bool,
) -> Routed:
    """Between all the plant's places: with a load where there is a flow, and else empty.

    `has_motion` says whether the vehicle takes time to start or to turn.
    """
    fields.check_count("places", len(places), fields.MAX_WAYPOINTS)
    found = _on_the_track(router.track, places)
    number = {name: i for i, name in enumerate(places)}
    is_flow = np.zeros((len(places),) * 2, bool)
    for origin, destination in carried:
        is_flow[number[origin], number[destination]] = True

    def sizes_on(plan: FloorPlan, router: Router = router) -> Floats:
        return np.where(is_flow, *router.between(plan, found, is_flow))

    edges = router.edges_of(vehicle, lambda of_vehicle: sizes_on(router.plan(of_vehicle)))
    kind, plan = "times", router.plan(edges, empty_speed)
    is_timed_later = has_motion or not plan.is_plain
    if router.speed and _is_sized_in_metres(edges, max(router.speed, empty_speed or 0), is_timed_later):
        kind, plan = "distances", _in_metres(router, edges, with_limits=is_timed_later)
    loaded, empty = router.between(plan, found, is_flow)
    sizes = np.where(is_flow, loaded, empty)
    differ = np.argwhere(is_flow & np.isfinite(loaded) & ~np.isclose(loaded, empty))
    if len(differ) and not is_timed_later:
        a, b = (shown(found[i].name) for i in differ[0])
        warn(f"An empty trip along a flow, as from {a} to {b}, is taken to be as long as the loaded one.")
    if router.track.rows:
        _check_can_be_left(router.track, plan, found, np.isinf(empty) & is_flow.any(axis=1))
    _check_loaded_ways(places, is_flow & np.isinf(sizes))
    trips = {
        (places[origin], places[destination]): float(sizes[origin, destination]) or SAME_SPOT
        for origin, destination in np.argwhere(np.isfinite(sizes))
        if origin != destination
    }
    needs_lift_time = any(edge.device == LIFT for edge in plan.edges) and (
        bool(router.track.rows) or not np.array_equal(sizes, sizes_on(plan, router.with_lift_time(inf)))
    )
    sides = zip(places, *loading_and_unloading(found, is_flow), strict=True)
    docks = {name: Docks(loading.nodes, unloading.nodes) for name, loading, unloading in sides}
    return Routed(kind, trips, _with_places(plan, router.track, vehicle, docks), needs_lift_time)
