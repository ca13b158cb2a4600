"""The board: what a controller sees of a plant. The simulator keeps one up to date, and `decide` makes one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lpagv.plant.network import Limits
from lpagv.records import NONE

TASKS = ("idle", "loaded", "empty")  # of an AGV
IDLE, LOADED, EMPTY = range(3)
ORDER_KINDS = ("wait", "carry", "drive")
WAIT, CARRY, DRIVE = range(3)
# What an AGV does at a stop. On a visit it only comes. The last three are in `simulation/events/onward`.
PICK_UP, DROP_OFF, VISIT, FILL_UP, MOVE_ON, HALT = range(6)
ENDLESS = 1 << 40  # the places where there is no limit


class Choice(NamedTuple):
    """An order, in numbers. It names no AGV, since those at one place and battery level are alike."""

    kind: int
    origin: int
    destination: int
    level: int
    books: int  # on a drive: the flow whose next load the AGV must fetch, or NONE


NO_ORDER = Choice(WAIT, NONE, NONE, 0, NONE)


@dataclass(kw_only=True)
class SeenStatus:
    """What holds for the plant as a whole."""

    now: float = 0.0
    counted_since: float = 0.0  # when the count of deliveries began
    capacity: int = 1  # of an AGV
    levels: int = 0  # of a battery; 0 where there is none
    charger: int = 0  # the place of the chargers
    chargers: int = 0  # how many there are
    has_priorities: bool = False

    # The routines note these for themselves, anew at each decision.
    first_idle: int = NONE  # the first place at which an AGV is ready; `next_idle` leads on
    driving: int = 0  # AGVs
    charging: int = 0  # AGVs that are not full, and are at the chargers or on their way
    crowding: float = 0.0  # parts in the plant, per machine
    search: int = 0  # counts the searches for a deadlock


@dataclass(kw_only=True)
class SeenPlace:
    machines: int = 0  # 0 where it is no station
    buffer: int = ENDLESS  # places for the parts that are not finished, those on machines included
    output_buffer: int = 0  # places for finished parts; 0 where no flow leaves a station
    first_flow: int = NONE  # that starts here; `next_flow` leads on
    has_supply: bool = False  # whether the loads of one of those never run out

    stock: int = 0  # parts in the buffer
    inbound: int = 0  # loads on their way here, each of which has its place reserved
    waiting: int = 0  # loads that wait here for an AGV
    first_with_loads: int = NONE  # of its flows that have any, in their order; `next_with_loads` leads on
    down: int = 0  # machines under repair
    booked: int = 0  # of the loads that wait here
    promised: int = 0  # places that are kept for booked loads

    # The routines note these for themselves, anew at each decision.
    coming: int = 0  # empty AGVs on their way here
    idle: int = 0  # AGVs that stand here, ready for an order
    level: int = NONE  # the fullest battery among those; NONE where there is no such AGV
    charge: float = 0.0  # of that battery
    next_idle: int = NONE  # the next place at which an AGV is ready
    score_of_staying: float = 0.0  # an order must score above this to take an AGV away
    found_in: int = 0  # the last search for a deadlock that came here
    next_found: int = NONE  # the next place that this search must still look at


@dataclass(kw_only=True)
class SeenFlow:
    origin: int = 0
    destination: int = 0
    queue: int = 0  # places for its waiting loads; 0 from a station or a supply
    is_supply: bool = False  # whether its loads never run out
    next_flow: int = NONE  # with the same origin
    urgency: int = 0  # how many priorities come after its own
    boards: int = NONE  # the visit of the round at which its loads do

    waiting: int = 0  # loads
    next_with_loads: int = NONE  # with the same origin
    oldest_ready: float = 0.0  # when the first of those began to wait
    booked: int = 0  # the oldest of those, or loads of a supply, which AGVs are to fetch
    unbooked_ready: float = 0.0  # when the first of the others began to wait
    loaded: int = 0  # loads on AGVs
    delivered: int = 0  # loads, since `counted_since`

    # The routines note these for themselves, anew at each decision.
    claimed: int = 0  # loads that other AGVs would take first
    urge: float = 0.0  # the score that it gets from targets that are behind


@dataclass(kw_only=True)
class SeenAgv:
    task: int = IDLE
    origin: int = 0  # where it stands, or where its trip began
    destination: int = 0  # where its trip ends; its own place while it is idle
    level: int = 0  # of its battery, and 0 while it takes no order for the sake of that
    charge: float = 1.0  # as a share of a full battery
    aboard: int = 0  # loads
    booked: int = 0  # loads that it is still to fetch
    first_stop: int = NONE  # of those that it must still make; `next` leads on
    free_at: float = 0.0  # when its present trip or stay should end, by its mean

    # The routines note these for themselves, anew at each decision.
    tour_time: float = 0.0  # until its last stop is done
    tour_weight: float = 0.0  # of all its stops


@dataclass(kw_only=True)
class SeenStop:
    """One thing that an AGV must do at one place."""

    action: int = VISIT
    place: int = NONE
    flow: int = NONE  # of the load that it picks up or drops off
    next: int = NONE  # of the same AGV
    drop_off: int = NONE  # of a PICK_UP: the other stop of its load
    reviewed_at: float = 0.0  # of a PICK_UP: when its place in the tours was last chosen
    ready: float = 0.0  # of a DROP_OFF: when its load began to wait
    planned_at: float = 0.0  # of a DROP_OFF: when its load was booked

    # The routines note these for themselves, anew at each decision.
    done_in: float = 0.0  # the time from now
    aboard: int = 0  # loads, after it
    weight_so_far: float = 0.0  # of the AGV's stops, with this one


class Board(NamedTuple):
    status: Sequence[SeenStatus]  # just one, since compiled code can change a record only inside an array
    places: Sequence[SeenPlace]  # the stations come first
    flows: Sequence[SeenFlow]
    agvs: Sequence[SeenAgv]
    stops: Sequence[SeenStop]


def lay_out(
    places: Sequence[SeenPlace], flows: Sequence[SeenFlow], machines: Sequence[int], limits: Limits
) -> None:
    """Fill in what never changes. The flows have their ends already, and `machines` is per station."""
    for place, count, buffer, output in zip(places, machines, limits.buffers, limits.outputs, strict=False):
        place.machines = count
        place.buffer = int(min(buffer, ENDLESS))
        place.output_buffer = int(min(output, ENDLESS))
    for f in reversed(range(len(flows))):
        flow, origin = flows[f], places[flows[f].origin]
        flow.queue = int(min(limits.queues[f], ENDLESS))
        flow.is_supply = not flow.queue and not origin.machines
        origin.has_supply |= flow.is_supply
        flow.next_flow = origin.first_flow
        origin.first_flow = f
        if flow.is_supply:
            flow.next_with_loads = origin.first_with_loads
            origin.first_with_loads = f
