"""How a policy file describes its plant: one JSON object.

The paper's plant is format 1, with a row per station. Any other is format 2, with the whole of its shape.
"""

import json
from dataclasses import replace
from math import inf
from typing import Any

from lpagv.errors import LpagvError
from lpagv.model.shape import BatteryShape, FlowShape, PlantShape, StationShape
from lpagv.plant import fields
from lpagv.plant.network import Limits
from lpagv.readers.text import check_json_nesting

NEWEST_FORMAT = 2


class Damage(Exception):
    """What is wrong with a saved policy."""


def format_of(shape: PlantShape) -> int:
    return 1 if shape.is_plain_star else 2


def limits_key(shape: PlantShape) -> dict[str, Any]:
    """The places of the plant as described, where they are not the model's. JSON has null for unlimited."""
    if not shape.described:
        return {}
    sizes = shape.described._asdict().items()
    return {"limits": {key: [None if size == inf else size for size in own] for key, own in sizes}}


def with_limits(shape: PlantShape, plant: dict[str, Any]) -> PlantShape:
    """Reads what `limits_key` wrote."""
    if "limits" not in plant:
        return shape
    read = []
    for key, of_model in shape.limits._asdict().items():
        sizes = [
            inf
            if size is None
            else fields.whole(key, size, least=least, most=fields.MAX_PLACES if least else 0)
            for size, least in zip(plant["limits"][key], of_model, strict=True)
        ]
        read.append(tuple(sizes))
    return replace(shape, described=Limits(*read))


def describe(kind: str, shape: PlantShape, dropped: int = 0) -> str:
    plant: dict[str, Any] = {"kind": kind, "agvs": shape.agvs}
    if shape.is_plain_star:
        rows = zip(shape.names, shape.stations, shape.flows, shape.empty_phases, strict=False)
        plant["stations"] = [
            [name, station.buffer, station.phases, flow.phases, back] for name, station, flow, back in rows
        ]
    else:
        plant |= {
            key: getattr(shape, key)
            for key in ("places", "stations", "flows", "empty_phases", "battery", "is_star")
        }
        plant |= {"dropped": dropped} | limits_key(shape)
    return json.dumps(plant, separators=(",", ":"))


def _star(plant: dict[str, Any]) -> PlantShape:
    names = tuple(fields.name(station[0]) for station in plant["stations"])
    rows = [(fields.buffer(b), *map(fields.phases, (k, out, m))) for _, b, k, out, m in plant["stations"]]
    fields.whole("stations", len(names), most=fields.MAX_STATIONS)
    fields.whole("places", sum(row[0] for row in rows), most=fields.MAX_PLACES)
    return PlantShape.star(fields.agvs(plant["agvs"]), names, rows)


def _with_flows(plant: dict[str, Any]) -> PlantShape:
    places = tuple(map(fields.name, plant["places"]))

    def count(value: object, least: int = 0, most: int = fields.MAX_PLACES) -> int:
        return fields.whole("a count", value, least=least, most=most)

    def place(value: object) -> int:
        return count(value, most=len(places) - 1)

    stations = tuple(
        StationShape(
            count(b, 1), fields.phases(k), count(machines, 1), count(output), bool(fails), bool(arrivals)
        )
        for b, k, machines, output, fails, arrivals in plant["stations"]
    )
    flows = tuple(
        FlowShape(place(a), place(b), fields.phases(k), count(queue)) for a, b, k, queue in plant["flows"]
    )
    empty_phases, battery = tuple(map(fields.phases, plant["empty_phases"])), plant["battery"]
    if not flows or not len(stations) <= len(places) == len(empty_phases) <= fields.MAX_WAYPOINTS + 1:
        raise ValueError
    battery = (
        BatteryShape(fields.phases(battery[0]), count(battery[1], 1), place(battery[2])) if battery else None
    )
    return PlantShape(
        fields.agvs(plant["agvs"]), places, stations, flows, empty_phases, battery, bool(plant["is_star"])
    )


def described(text: str) -> tuple[str, PlantShape, int]:
    """The kind of policy, its plant, and how many of that plant's states are dropped."""
    check_json_nesting(text)
    try:
        plant = json.loads(text)
        shape = with_limits(_with_flows(plant), plant) if "flows" in plant else _star(plant)
        return (
            str(plant["kind"]),
            shape,
            fields.whole("dropped", plant.get("dropped", 0), least=0, most=10**8),
        )
    except (ValueError, KeyError, TypeError, IndexError, RecursionError, LpagvError) as error:
        raise Damage("its description of the plant cannot be read") from error


def count_columns(shape: PlantShape) -> list[str]:
    """The headers of a flat state without phases. What stands in brackets is only for the reader."""
    if shape.is_plain_star:
        counts = ("stock", "inbound", "returning")
        return [
            *(f"{count}_{i} ({name})" for count in counts for i, name in enumerate(shape.names, 1)),
            "at_home",
        ]
    places, columns = shape.places, []
    for name, owner in shape.slots:
        label = (
            " to ".join(places[end] for end in shape.flows[owner][:2]) if name == "waiting" else places[owner]
        )
        columns.append(f"{'stock' if name == 'work' else name}_{owner + 1} ({label})")
    for number, (task, origin, destination, _, level) in enumerate(shape.agv_states, 1):
        where = (
            f"at {places[origin]}" if origin == destination else f"{places[origin]} to {places[destination]}"
        )
        columns.append(f"agvs_{number} ({task} {where}{f', level {level}' if shape.battery else ''})")
    return columns
