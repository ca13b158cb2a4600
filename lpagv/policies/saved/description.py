"""How a policy file describes its plant: one JSON object.

The paper's plant is format 1, with a row per station. Any other is format 2, with the whole of its shape.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

from lpagv.errors import LpagvError
from lpagv.model.shape import BatteryShape, FlowShape, PlantShape, StationShape
from lpagv.plant import fields
from lpagv.plant.network import Limits
from lpagv.plant.scenario import KEYS
from lpagv.policies.saved.stars import shape_from_rows, star_columns, station_rows
from lpagv.policies.state import trip_name, whereabouts

NEWEST_FORMAT = 2
_MOST_DROPPED = 10**8


class Damage(Exception):
    """What is wrong with a saved policy."""


def format_of(shape: PlantShape) -> int:
    return 1 if shape.is_plain_star else 2


def limits_key(shape: PlantShape) -> dict[str, Any]:
    """The places of the plant as described, where they are not the model's. JSON has null for unlimited."""
    if not shape.described:
        return {}

    def written(sizes: Sequence[float]) -> list[float | None]:
        return [None if size == inf else size for size in sizes]

    limits = shape.described
    return {
        "limits": {
            "buffers": written(limits.buffers),
            "outputs": written(limits.outputs),
            "queues": written(limits.queues),
        }
    }


def _limit(key: str, size: object, in_model: float) -> float:
    if size is None:
        return inf
    if not in_model:
        return fields.whole(key, size, least=0, most=0)
    return fields.whole(key, size, least=int(in_model), most=fields.MAX_PLACES)


def with_limits(shape: PlantShape, plant: dict[str, Any]) -> PlantShape:
    """Reads what `limits_key` wrote."""
    if "limits" not in plant:
        return shape

    def read(key: str, in_model: Sequence[float]) -> tuple[float, ...]:
        return tuple(_limit(key, *sizes) for sizes in zip(plant["limits"][key], in_model, strict=True))

    model = shape.limits
    limits = Limits(
        buffers=read("buffers", model.buffers),
        outputs=read("outputs", model.outputs),
        queues=read("queues", model.queues),
    )
    return replace(shape, described=limits)


def _written_out(shape: PlantShape) -> dict[str, Any]:
    """Field by field, so that a new field of a shape changes no file. `_with_flows` reads it."""
    battery = shape.battery
    return {
        "places": shape.places,
        "stations": [
            [
                station.buffer,
                station.phases,
                station.machines,
                station.output_buffer,
                station.fails,
                station.arrivals,
            ]
            for station in shape.stations
        ],
        "flows": [[flow.origin, flow.destination, flow.phases, flow.queue] for flow in shape.flows],
        "empty_phases": shape.empty_phases,
        "battery": battery and [battery.levels, battery.chargers, battery.place],
        "is_star": shape.is_star,
    }


def describe(kind: str, shape: PlantShape, dropped: int = 0) -> str:
    plant: dict[str, Any] = {"kind": kind, "agvs": shape.agvs}
    if shape.is_plain_star:
        plant["stations"] = station_rows(shape)
    else:
        plant |= _written_out(shape) | {"dropped": dropped} | limits_key(shape)
    return json.dumps(plant, separators=(",", ":"))


def _with_flows(plant: dict[str, Any]) -> PlantShape:
    places = tuple(map(fields.name, plant["places"]))

    def count(value: object, least: int = 0, most: int = fields.MAX_PLACES) -> int:
        return fields.whole("a count", value, least=least, most=most)

    def place(value: object) -> int:
        return count(value, most=len(places) - 1)

    stations = tuple(
        StationShape(
            count(buffer, 1),
            fields.phases(phases),
            count(machines, 1),
            count(output),
            bool(fails),
            bool(arrivals),
        )
        for buffer, phases, machines, output, fails, arrivals in plant["stations"]
    )
    flows = tuple(
        FlowShape(place(origin), place(destination), fields.phases(phases), count(queue))
        for origin, destination, phases, queue in plant["flows"]
    )
    empty_phases, battery = tuple(map(fields.phases, plant["empty_phases"])), None
    if not flows or not len(stations) <= len(places) == len(empty_phases) <= fields.MAX_WAYPOINTS + 1:
        raise ValueError
    if plant["battery"]:
        levels, chargers, charger_place = plant["battery"]
        battery = BatteryShape(fields.phases(levels), count(chargers, 1), place(charger_place))
    return PlantShape(
        KEYS["agvs"].checked(plant["agvs"]),
        places,
        stations,
        flows,
        empty_phases,
        battery,
        bool(plant["is_star"]),
    )


def described(text: str) -> tuple[str, PlantShape, int]:
    """The kind of policy, its plant, and how many of that plant's states are dropped."""
    try:
        plant = json.loads(text)
        if "flows" in plant:
            shape = with_limits(_with_flows(plant), plant)
        else:
            shape = shape_from_rows(plant)
        return (
            str(plant["kind"]),
            shape,
            fields.whole("dropped", plant.get("dropped", 0), least=0, most=_MOST_DROPPED),
        )
    except (ValueError, KeyError, TypeError, IndexError, RecursionError, LpagvError) as error:
        raise Damage("its description of the plant cannot be read") from error


def count_columns(shape: PlantShape) -> list[str]:
    """The headers of a flat state without phases. What stands in brackets is only for the reader."""
    if shape.is_plain_star:
        return star_columns(shape)
    columns = []
    for name, owner in shape.slots:
        if name == "waiting":
            label = trip_name(shape, shape.flows[owner].origin, shape.flows[owner].destination)
        else:
            label = shape.places[owner]
        columns.append(f"{name.replace('work', 'stock')}_{owner + 1} ({label})")
    for number, agv in enumerate(shape.agv_states, 1):
        label = whereabouts(shape, agv)
        if shape.battery:
            label += f", level {agv.level}"
        columns.append(f"agvs_{number} ({label})")
    return columns
