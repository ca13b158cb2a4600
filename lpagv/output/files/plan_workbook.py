"""Writes a floor plan as the tables of lanes and points, to be edited in a spreadsheet."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from pathlib import Path

from lpagv.errors import InputError, LpagvError, listed, shown, suggest
from lpagv.files import written_whole
from lpagv.output.files.ownership import refuse_existing
from lpagv.output.sheets import Page, write_pages
from lpagv.plant import fields
from lpagv.plant.floor import DOOR, USUAL_SPACING, Block
from lpagv.plant.motion import DOOR_SECONDS
from lpagv.plant.parts import OPENTCS
from lpagv.plant.resolving.traffic import PARK, STAY
from lpagv.plant.scenario import KEYS
from lpagv.readers.keys import value_of
from lpagv.readers.layouts.lane_rows import DOUBLE, ONE_WAY, TWO_WAY
from lpagv.readers.layouts.read import Layout, layout
from lpagv.readers.layouts.routes import check_route
from lpagv.readers.layouts.track import Edge, Track, narrowed
from lpagv.readers.linking.settings import SETTINGS
from lpagv.readers.options import Options
from lpagv.readers.tables.cells import folded

_Row = Sequence[object]
_BlockOf = dict[str, list[str]]  # by the name of an edge, or of a node
_EXPLANATIONS = {
    "Lanes": "The way is one-way, two-way for a single track, or double. Between floors, no delay means the lift time.",
    "Points": "A point may be a dock of a place, and has a row for each such place.",
    "Settings": "How this floor is driven, unless the plant says otherwise.",
}


def _edges(track: Track, vehicle: str | None, load_set: str | None) -> list[Edge]:
    """Those that the vehicle can drive."""
    first, *others = track.edges_of(vehicle).values()
    if any(edges != first for edges in others):
        raise InputError(
            f"the lanes depend on the vehicle type, so pass --vehicle. {suggest('', track.edges)}"
        )
    if load_set:
        first = [
            edge._replace(loaded=edge.loaded and load_set in (edge.load_sets or [load_set]), load_sets=())
            for edge in first
        ]
    return [
        edge
        for edge in first
        if edge.top_speed != 0 and edge.start != edge.end and (edge.loaded or edge.empty)
    ]


def _blocks_of(blocks: Sequence[Block]) -> tuple[_BlockOf, _BlockOf]:
    of_edges, of_nodes = defaultdict(list), defaultdict(list)
    for block in blocks:
        for name in dict.fromkeys(block.edges):
            of_edges[name].append(block.name)
        for name in dict.fromkeys(block.nodes):
            of_nodes[name].append(block.name)
    return of_edges, of_nodes


def _twice(names: Sequence[str]) -> list[str]:
    """Those that a table would not tell from one before."""
    first = {folded(name): number for number, name in reversed(list(enumerate(names)))}
    return [name for number, name in enumerate(names) if first[folded(name)] != number]


def _beyond_the_tables(track: Track, edges: list[Edge], overlaps: Sequence[Block]) -> dict[str, list[str]]:
    """By kind: the names of all that the tables cannot hold."""
    of_edges, _ = _blocks_of(track.blocks)
    docks = {node for place in track.places for node in place.nodes}
    others = set(map(folded, set(track.nodes) - docks))
    return {
        "lanes for certain loads only": [e.name for e in edges if e.load_sets or not (e.loaded and e.empty)],
        "lanes with a cost, a time or a share of the speed": [
            e.name for e in edges if e.cost or e.seconds or e.pace != 1
        ],
        "forbidden turns after": [edge.name for edge in edges if edge.barred],
        "second lanes between the same points": _twice([f"{edge.start} to {edge.end}" for edge in edges]),
        "lanes in several blocks": [name for name, blocks in of_edges.items() if len(blocks) > 1],
        "blocks for one direction": [block.name for block in track.blocks if not block.is_single],
        "envelopes that overlap": [block.name for block in overlaps],
        "places with points only to load or only to unload": [
            place.name
            for place in track.places
            if any(narrowed(place, kind).nodes not in ((), place.nodes) for kind in ("loading", "unloading"))
        ],
        "names that differ only in letter case": _twice(track.nodes)
        + _twice([block.name for block in track.blocks]),
        "places named as a point elsewhere": [
            place.name for place in track.places if place.nodes and folded(place.name) in others
        ],
    }


def _lanes(edges: list[Edge], blocks: _BlockOf, door_time: float) -> Iterator[_Row]:
    """The way back has a row of its own only where its figures differ."""
    by_ends, written = {(edge.start, edge.end): edge for edge in edges}, dict[tuple[str, str], _Row]()
    yield ["From", "To", "Way", "Length (m)", "Speed (m/s)", "Delay (s)", "Block"]
    for (start, end), edge in by_ends.items():
        way = DOUBLE if edge.is_double else TWO_WAY
        delay = edge.delay + door_time * (edge.device == DOOR)
        figures = [round(edge.metres, 9), edge.top_speed, delay or None, *blocks.get(edge.name, [None])]
        if written.get((end, start)) != figures:
            written[start, end] = figures
            yield [start, end, way if (end, start) in by_ends else ONE_WAY, *figures]


def _points(track: Track, blocks: _BlockOf) -> Iterator[_Row]:
    places, has_floors = defaultdict[str, list[str]](list), len(set(track.floors.values())) > 1
    for place in track.places:
        for node in place.nodes:
            places[node] += dict.fromkeys(filter(None, (place.name, place.alias)))
    yield ["Point", "X (m)", "Y (m)", "Floor", "Place", "Parking", "Block"]
    parking = dict.fromkeys(track.parking)
    for node in dict.fromkeys(track.nodes):
        floor = track.floors[node] if has_floors else None
        for name, block in list(zip_longest(places[node], blocks.get(node, ()))) or [(None, None)]:
            yield [
                node,
                *track.points.get(node, (None, None)),
                floor,
                name,
                "yes" if node in parking else None,
                block,
            ]


def _settings(track: Track, route: str | None, spacing: float) -> Iterator[_Row]:
    values = {
        "Traffic control": track.control,
        "Route": route or track.route,
        "Idle": PARK if track.parking and track.parks else STAY,
        "Traffic spacing": f"{spacing:.9g} m",
        **({"Made for": OPENTCS} if track.is_opentcs else {}),
    }
    yield ["Setting", "Value", "Meaning"]
    yield from ([label, value, SETTINGS[label].key.sentence] for label, value in values.items())


def _seconds(door_time: str) -> float:
    return float(value_of(KEYS["door_time"], Options.of(door_time=door_time).keys["door_time"], "s"))


def write_plan_workbook(
    plan: Layout,
    path: Path,
    vehicle: str | None = None,
    load_set: str | None = None,
    route: str | None = None,
    door_time: str | None = None,
) -> None:
    """It is read back first, since tables take some names for what they are not, such as a point called -."""
    track, place = plan.track, f"{plan.source}: "
    refuse_existing(path)
    check_route(route)
    if track.direct:
        raise InputError(f"{place}it has whole trips, and no lanes to write. Name a floor plan.")
    with fields.located(place):
        edges = _edges(track, vehicle, load_set)
    bodies = track.bodies_of(vehicle)
    with warnings.catch_warnings(action="ignore"):
        beyond = _beyond_the_tables(track, edges, list(chain(*(body.overlaps for body in bodies))))
    if lost := [
        f"{kind} ({listed(list(map(shown, dict.fromkeys(names))), 3)})"
        for kind, names in beyond.items()
        if names
    ]:
        raise InputError(
            f"{place}the tables cannot hold its {'; '.join(lost)}. Use the plan itself, or take those out."
        )
    of_edges, of_nodes = _blocks_of(track.blocks)
    tables = {
        "Lanes": _lanes(edges, of_edges, DOOR_SECONDS if door_time is None else _seconds(door_time)),
        "Points": _points(track, of_nodes),
        "Settings": _settings(track, route, max((body.length for body in bodies), default=USUAL_SPACING)),
    }
    with written_whole(path) as scratch, warnings.catch_warnings(action="ignore"):
        write_pages(
            scratch, {title: Page(_EXPLANATIONS[title], list(rows)) for title, rows in tables.items()}
        )
        try:
            again = layout(scratch).track
            missing = [e.name for e in edges if (e.start, e.end) not in again.rows]
        except LpagvError as error:
            missing = [str(error).replace(str(scratch), path.name).splitlines()[0]]
        if missing:
            raise InputError(
                f"{place}the tables would not give back all of it ({listed(missing, 3)}). Rename those."
            )
