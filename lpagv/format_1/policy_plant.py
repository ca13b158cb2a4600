"""How a policy file of format 1 describes its plant: a row for each station.

A row has the name, the buffer, and the phases of the work, of the trip out and of the trip back.
"""

from typing import Any

from lpagv.model.shape import PlantShape
from lpagv.plant import fields


def station_rows(shape: PlantShape) -> list[list[object]]:
    rows = zip(shape.names, shape.stations, shape.flows, shape.empty_phases, strict=False)
    return [[name, station.buffer, station.phases, flow.phases, back] for name, station, flow, back in rows]


def shape_from_rows(plant: dict[str, Any]) -> PlantShape:
    names = tuple(fields.name(station[0]) for station in plant["stations"])
    rows = [
        (fields.buffer(buffer), *map(fields.phases, (work, out, back)))
        for _, buffer, work, out, back in plant["stations"]
    ]
    fields.whole("stations", len(names), most=fields.MAX_STATIONS)
    fields.whole("places", sum(row[0] for row in rows), most=fields.MAX_PLACES)
    return PlantShape.star(fields.agvs(plant["agvs"]), names, rows)


def star_columns(shape: PlantShape) -> list[str]:
    """The headers of a flat state without phases."""
    counts = ("stock", "inbound", "returning")
    return [
        *(f"{count}_{i} ({name})" for count in counts for i, name in enumerate(shape.names, 1)),
        "at_home",
    ]
