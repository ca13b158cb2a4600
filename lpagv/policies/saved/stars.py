"""How the tables of the paper's plant are stored.

Its description has a row for each station: the name, the buffer, and the phases of the work, of the trip out and of the
trip back. Its states are in lexicographic order by station. A station's own states are sorted by the AGVs that it
uses, then by those on the way out and back (most phases left first), and then by its work.
"""

from typing import Any

import numpy as np

from lpagv.arrays import Ints
from lpagv.model.shape import EMPTY, LOADED, Agv, PlantShape
from lpagv.model.space import StateSpace
from lpagv.plant import fields
from lpagv.plant.scenario import KEYS


def station_rows(shape: PlantShape) -> list[list[object]]:
    rows = zip(shape.names, shape.stations, shape.flows, shape.empty_phases, strict=False)
    return [[name, station.buffer, station.phases, flow.phases, back] for name, station, flow, back in rows]


def shape_from_rows(plant: dict[str, Any]) -> PlantShape:
    names = tuple(fields.name(station[0]) for station in plant["stations"])
    rows = [
        (fields.whole("buffer", buffer, most=fields.MAX_PLACES), *map(fields.phases, (work, out, back)))
        for _, buffer, work, out, back in plant["stations"]
    ]
    fields.whole("stations", len(names), most=fields.MAX_STATIONS)
    fields.whole("places", sum(row[0] for row in rows), most=fields.MAX_PLACES)
    return PlantShape.star(KEYS["agvs"].checked(plant["agvs"]), names, rows)


def star_columns(shape: PlantShape) -> list[str]:
    """The headers of a flat state without phases."""
    counts = ("stock", "inbound", "returning")
    return [
        *(f"{count}_{i} ({name})" for count in counts for i, name in enumerate(shape.names, 1)),
        "at_home",
    ]


def stored_numbers(space: StateSpace) -> Ints:
    """For each state, its number in a file. Any other plant keeps the numbers of the space."""
    shape, fleet = space.shape, space.fleet
    if not shape.is_plain_star:
        return np.arange(space.size, dtype=np.int32)
    first = np.zeros(len(fleet), dtype=np.int64)  # per block: the number of its state with no work
    steps = np.zeros((len(shape.stations), len(fleet)), dtype=np.int64)  # what a phase of work adds to that
    tails = np.ones(shape.agvs + 1, dtype=np.int64)  # the later stations' states, by the AGVs left for them
    free = fleet.states.counts[fleet.column[shape.start]].astype(np.int64)
    spare = np.subtract.outer(np.arange(shape.agvs + 1), np.arange(shape.agvs + 1))
    for i, (home, _, out) in reversed([(i, flow[:3]) for i, flow in enumerate(shape.flows)]):
        agvs = [Agv(LOADED, home, i, left) for left in range(out, 0, -1)]
        agvs += [Agv(EMPTY, i, home, left) for left in range(shape.empty_phases[i], 0, -1)]
        counts = fleet.states.counts[[fleet.column[agv] for agv in agvs]]
        busy = counts.sum(axis=0)
        _, sample, kind = np.unique(np.vstack([busy, counts]), axis=1, return_index=True, return_inverse=True)
        lengths = space.sizes[space.grid[sample], i]
        by_busy = np.bincount(busy[sample], lengths, shape.agvs + 1).astype(np.int64)
        position = (np.cumsum(lengths) - lengths)[kind.ravel()] - (np.cumsum(by_busy) - by_busy)[busy]
        # By AGVs free for this station on, and busy at it.
        sizes = np.where(spare >= 0, by_busy * tails[spare], 0)
        steps[i] = tails[free]
        free += busy
        first += (np.cumsum(sizes, axis=1) - sizes)[free, busy] + position * steps[i]
        tails = sizes.sum(axis=1)
    numbers = np.empty(space.size, dtype=np.int32)
    for chunk in space.chunks():
        blocks, work = space.unrank(chunk)
        numbers[chunk] = first[blocks] + (work * steps[:, blocks]).sum(axis=0)
    return numbers
