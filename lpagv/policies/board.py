"""The board: what a controller sees of a plant, as arrays of records.

The simulator keeps one up to date, and `decide` makes one from a state. So one routine can choose for both,
compiled in the first and as plain Python in the second.
"""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lpagv.plant.network import Limits

if TYPE_CHECKING:
    from lpagv.policies.state import State

Record = Any  # its fields are attributes
Records = Any
Choice = tuple[int, int, int, int]  # an order: its kind, from where, to where, and the AGV's battery level

TASKS = ("idle", "loaded", "empty")
IDLE, LOADED, EMPTY = range(3)
WAIT, CARRY, DRIVE = range(3)
NO_ORDER = (WAIT, -1, -1, 0)
NONE = -1  # also ends a linked list
ENDLESS = 1 << 40  # the places where there is no limit, and the loads of an unlimited supply


def record(
    ints: str = "", floats: str = "", keys: str = "", base: "np.dtype[Any] | None" = None
) -> "np.dtype[Any]":
    """A record's type from the names of its fields, after those of `base`."""
    kinds = (ints, "i8"), (floats, "f8"), (keys, "u8")
    own = [(name, kind) for names, kind in kinds for name in names.split()]
    return np.dtype([*(base.descr if base else ()), *own], align=True)


# The last line of each kind of field is scratch space for the routines that choose.
CLOCK = record(
    "levels charger chargers "  # no levels without a battery
    "stamp first_idle driving charging",
    "now start "  # deliveries are counted from `start`
    "crowding",
)
PLACE = record(
    "machines buffer output_buffer first_flow supplies stock inbound finished down "  # `finished`: all that wait
    "coming idle level next_idle mark next_marked",
    "holds",
)
FLOW = record(
    "origin destination queue unlimited next_flow waiting loaded delivered "  # `next_flow` has the same origin
    "claimed",
    "oldest "  # when its first load became ready
    "urge",
)
AGV = record("task origin destination level")


class Board(NamedTuple):
    clock: Records  # just one
    places: Records
    flows: Records
    agvs: Records


def lay_out(
    places: Records, flows: Records, stations: Sequence[Any], legs: Sequence[Any], limits: Limits
) -> None:
    """Fill in what never changes, from the stations and flows of a network or of a shape."""
    places["buffer"], first, following = ENDLESS, [NONE] * len(places), [NONE] * len(legs)
    places["machines"][: len(stations)] = [station.machines for station in stations]
    places["buffer"][: len(stations)] = np.minimum(limits.buffers, ENDLESS)
    places["output_buffer"][: len(stations)] = np.minimum(limits.outputs, ENDLESS)
    flows["queue"] = np.minimum(limits.queues, ENDLESS)
    for name in ("origin", "destination"):
        flows[name] = [getattr(leg, name) for leg in legs]
    flows["unlimited"] = (flows["queue"] == 0) & (flows["origin"] >= len(stations))
    places["supplies"] = np.bincount(flows["origin"], flows["unlimited"], len(places))
    for f in reversed(range(len(legs))):
        following[f], first[legs[f].origin] = first[legs[f].origin], f
    places["first_flow"], flows["next_flow"] = first, following


def as_objects(records: Records) -> Records:
    """For plain Python, which reads an attribute far faster than a field."""
    return [SimpleNamespace(**dict(zip(records.dtype.names, row, strict=True))) for row in records.tolist()]


def board_of(state: "State") -> Board:
    shape, stations = state.shape, len(state.work)
    clock, places, flows = (
        np.zeros(1, CLOCK),
        np.zeros(len(shape.places), PLACE),
        np.zeros(len(shape.flows), FLOW),
    )
    lay_out(places, flows, shape.stations, shape.flows, shape.limits)
    clock["start"] = -state.elapsed
    if battery := shape.battery:
        clock["levels"], clock["charger"], clock["chargers"] = battery.levels, battery.place, battery.chargers
    for name in ("stock", "inbound", "down"):
        places[name][:stations] = getattr(state, name)
    places["finished"] = np.bincount(flows["origin"], state.waiting, len(places))
    flows["waiting"], flows["delivered"] = state.waiting, state.delivered or 0
    flows["oldest"] -= state.oldest_wait or 0
    agvs = []
    for (task, origin, destination, _, level), count in state.agvs.items():
        agvs += [(TASKS.index(task), origin, destination, level)] * count
        if task == TASKS[LOADED]:
            flows["loaded"][shape.flow_numbers[origin, destination]] += count
    return Board(*map(as_objects, (clock, places, flows, np.array(agvs, AGV))))
