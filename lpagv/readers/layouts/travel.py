"""The trips of a plant, from a floor plan or a from-to table, as the keys of [travel]."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lpagv.arrays import Flags
from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.plant.floor import Docks, FloorPlan
from lpagv.readers.layouts.routes import Router, find_place, loading_and_unloading
from lpagv.readers.layouts.track import Edge, Place, Track
from lpagv.readers.tables.cells import folded

Pair = tuple[str, str]
_SAME_SPOT = 0.001  # metres or seconds between places on one node, since a trip needs a length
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


def _holds_any_speed(edge: Edge, fastest: float) -> bool:
    """Whether its time is its length over the vehicle's speed."""
    return edge.seconds is None and edge.pace == 1 and not 0 < (edge.top_speed or 0) < fastest


def _check_loaded_ways(places: Sequence[str], without_way: Flags) -> None:
    faults = fields.Faults()
    for origin, destination in np.argwhere(without_way)[:_LISTED_FAULTS]:
        faults.add(
            f"there is no loaded way from {shown(places[origin])} to {shown(places[destination])}. "
            "Check one-way edges, locks, loads and vehicle types. If each aisle is listed once, pass --two-way."
        )
    faults.raise_any()


def routed_trips(
    router: Router,
    places: Sequence[str],
    carried: Collection[Pair],
    options: dict[str, Any],
    empty_speed: float | None,
) -> tuple[str, dict[Pair, float], FloorPlan]:
    """Between all the plant's places, with their plan. They are distances where one speed holds throughout."""
    fields.check_count("places", len(places), fields.MAX_WAYPOINTS)
    found = _on_the_track(router.track, places)
    number = {name: i for i, name in enumerate(places)}
    is_flow = np.zeros((len(places),) * 2, bool)
    for origin, destination in carried:
        is_flow[number[origin], number[destination]] = True
    edges = router.edges_of(options.get("vehicle"), partial(router.between, places=found, is_flow=is_flow))
    kind = "times"
    if router.speed and all(_holds_any_speed(edge, max(router.speed, empty_speed or 0)) for edge in edges):
        kind, router, empty_speed = "distances", replace(router, speed=1.0), None
        edges = [edge._replace(top_speed=None) for edge in edges if edge.top_speed != 0]
    sizes = router.between(edges, found, is_flow, empty_speed, warns=True)
    _check_loaded_ways(places, is_flow & np.isinf(sizes))
    trips = {
        (places[origin], places[destination]): float(sizes[origin, destination]) or _SAME_SPOT
        for origin, destination in np.argwhere(np.isfinite(sizes))
        if origin != destination
    }
    sides = zip(places, *loading_and_unloading(found, is_flow), strict=True)
    # With no type named, the AGVs need the room of any.
    track, vehicle = router.track, options.get("vehicle")
    bodies = [track.bodies[vehicle]] if vehicle in track.bodies else track.bodies.values()
    plan = FloorPlan(
        nodes=tuple(dict.fromkeys(track.nodes)),
        points=track.points,
        edges=router.plan_edges(edges, empty_speed),
        blocks=track.blocks + tuple(dict.fromkeys(block for body in bodies for block in body.overlaps)),
        docks={name: Docks(loading.nodes, unloading.nodes) for name, loading, unloading in sides},
        by_distance=router.by_distance,
        parking=track.parking,
        vehicle_length=max((body.length for body in bodies), default=None),
        is_opentcs=track.is_opentcs,
    )
    return kind, trips, plan
