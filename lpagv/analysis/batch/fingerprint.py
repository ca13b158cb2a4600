"""What tells two plants apart in a batch folder.

The fields are written out, in the order that stored folders have them, so that a new field changes no stored key.
To add one, append it to its list.
Unless the user wrote it, it must be None or in `_LATER_DEFAULTS`: those are left out.
"""

import hashlib
import json
from collections.abc import Mapping

import numpy as np

from lpagv.plant.demand.day import Day
from lpagv.plant.demand.orders import OrderLog
from lpagv.plant.floor.plan import FloorPlan, Traffic
from lpagv.plant.scenario import Scenario
from lpagv.plant.station import Station
from lpagv.plant.stops import Place, Round
from lpagv.plant.times import Time
from lpagv.plant.transport import Battery, Flow, Product
from lpagv.plant.travel import Travel

FIELDS: dict[type, tuple[str, ...]] = {
    Scenario: (
        "agvs",
        "stations",
        "flows",
        "products",
        "battery",
        "travel",
        "availability",
        "traffic_factor",
        "demand_factor",
        "max_phases",
        "efficiency",
        "due",
        "day",
        "orders",
        "capacity",
        "places",
        "round",
        "traffic",
        "idle",
    ),
    Station: (
        "name",
        "processing_time",
        "delivery_time",
        "return_time",
        "buffer",
        "reward",
        "holding_cost",
        "min_throughput",
        "machines",
        "output_buffer",
        "mtbf",
        "mttr",
        "arrivals",
    ),
    Flow: (
        "origin",
        "destination",
        "rate",
        "share",
        "cv",
        "queue",
        "reward",
        "holding_cost",
        "min_throughput",
        "due",
    ),
    Product: ("name", "route", "rate", "processing_times", "reward", "cv", "min_throughput"),
    Battery: ("runtime", "charge_time", "chargers", "place", "levels"),
    Travel: (
        "times",
        "distances",
        "speed",
        "empty_speed",
        "handling_time",
        "cv",
        "phases",
        "distance_unit",
        "load_time",
        "unload_time",
        "stop_time",
    ),
    Place: ("name", "load_time", "unload_time", "stop_time", "docks"),
    Traffic: ("spacing",),
    FloorPlan: ("nodes", "edges", "blocks", "docks", "by_distance", "unit"),
    Round: ("stops", "interval"),
    Day: ("period", "demand"),
    OrderLog: ("pairs", "flow_numbers", "times", "span", "hour", "closed"),
}
_KEPT_WHEN_NONE = ("battery", "travel")  # stored folders have these as null
_LATER_DEFAULTS = {"efficiency": 1, "capacity": 1, "places": ()}  # stored folders have none of these


def _plain(part: object) -> object:
    """A part of a scenario, as JSON can hold it."""
    if isinstance(part, Time):
        return part.mean, part.phases, part.form, np.array(part.figures)
    if isinstance(part, np.ndarray):
        return hashlib.sha256(part.astype("<f8").tobytes()).hexdigest()
    if isinstance(part, Mapping):
        return dict(part)
    names = next(names for kind, names in FIELDS.items() if isinstance(part, kind))
    values = {name: getattr(part, name) for name in names}
    if isinstance(part, Scenario) and part.network.floor:  # without traffic, the plan changes no result
        values["plan"] = part.network.floor.zones.plan
    for name, default in _LATER_DEFAULTS.items():
        if values.get(name) == default:
            del values[name]
    return {name: value for name, value in values.items() if value is not None or name in _KEPT_WHEN_NONE}


def fingerprint(scenario: Scenario) -> str:
    """Differs between any two plants, also by a time's description alone. The name and the unit have no part."""
    return hashlib.sha256(json.dumps(scenario, default=_plain).encode()).hexdigest()
