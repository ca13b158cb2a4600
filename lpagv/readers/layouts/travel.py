"""The trips of a plant, from a floor plan or a from-to table, as the keys of [travel]."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lpagv.errors import InputError, shown
from lpagv.plant import fields
from lpagv.readers.layouts.routes import Router, find_place
from lpagv.readers.layouts.track import Point, Track
from lpagv.readers.tables.cells import folded

Pair = tuple[str, str]
_SAME_SPOT = 0.001  # metres or seconds between places on one node, since a trip needs a length


def listed_trips(track: Track, places: Sequence[str]) -> tuple[str, dict[Pair, float]]:
    """Those of a table: "distances" in metres or "times" in seconds, with the names spelt as the plant does."""
    spelt = {folded(name): name for name in places}
    names = {name: name if name in places else spelt.get(folded(name), name) for name in track.nodes}
    fields.check_count("places", len(names), fields.MAX_WAYPOINTS)
    (edges,) = track.edges.values()
    trips = {(names[edge.start], names[edge.end]): edge.seconds or edge.metres for edge in edges}
    return "distances" if edges[0].seconds is None else "times", trips


def routed_trips(
    router: Router,
    places: Sequence[str],
    carried: Collection[Pair],
    options: dict[str, Any],
    empty_speed: float | None,
) -> tuple[str, dict[Pair, float], dict[str, Point]]:
    """Between all the plant's places, and where those are. They are distances where one speed holds throughout."""
    fields.check_count("places", len(places), fields.MAX_WAYPOINTS)
    track, faults, found = router.track, fields.Faults(), []
    for name in places:
        with faults.at(""):
            found.append(place := find_place(track, name))
            if not place.nodes:
                raise InputError(f"{shown(name)} is locked, or linked to no point of the track.")
    faults.raise_any()
    number = {name: i for i, name in enumerate(places)}
    is_flow = np.zeros((len(places),) * 2, bool)
    for origin, destination in carried:
        is_flow[number[origin], number[destination]] = True
    edges = router.edges_of(options.get("vehicle"), lambda own: router.between(own, found, is_flow))
    fastest = max(router.speed or np.inf, empty_speed or 0)
    is_plain = all(e.seconds is None and e.pace == 1 and not 0 < (e.top_speed or 0) < fastest for e in edges)
    if is_plain := is_plain and router.speed is not None:
        router = replace(router, speed=1.0)
        edges = [edge._replace(top_speed=None) for edge in edges if edge.top_speed != 0]
    sizes = router.between(edges, found, is_flow, None if is_plain else empty_speed, warns=True)
    for a, b in np.argwhere(is_flow & np.isinf(sizes))[:10]:
        faults.add(
            f"there is no loaded way from {shown(places[a])} to {shown(places[b])}. Check one-way edges, locks, "
            "loads and vehicle types. If each aisle is listed once, pass --two-way."
        )
    faults.raise_any()
    trips = {
        (places[a], places[b]): float(sizes[a, b]) or _SAME_SPOT
        for a, b in np.argwhere(np.isfinite(sizes))
        if a != b
    }
    at = {
        name: track.points[p.nodes[0]]
        for name, p in zip(places, found, strict=True)
        if p.nodes[0] in track.points
    }
    return "distances" if is_plain else "times", trips, at
