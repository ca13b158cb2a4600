"""What a run knows of its floor. The letters e, m and z stand for the number of an edge, a move and a zone."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.records import NONE
from lpagv.simulation.state.records import Match

# What an AGV is doing about its way. While it RESTS, it is out of service.
STANDS, RESTS, NEEDS_ROUTE, QUEUES, MOVES = range(5)
# The kinds of goal at a place: its nodes for loading, for an AGV with no load or with some, and those for unloading.
FETCH, FETCH_LOADED, DELIVER = GOAL_KINDS = range(3)
NO_AGVS = np.uint64(0)  # a set of AGVs has a bit for each, and several share one where there are over 64


@dataclass(kw_only=True)
class Control:
    """What holds for the floor as a whole."""

    has_track: bool = False  # otherwise its zones are the docks of places
    is_opentcs: bool = False  # otherwise its control is safe
    dispatches: bool = False  # idle AGVs need not be at a place, so `dispatching` stands in for some rules
    reach: float = 0.0  # as in `Zones`
    most_under: int = 0  # the steps that one AGV can cover
    held_room: int = 0  # for each AGV in `Floor.held`. It is a power of two
    half_a_break: float = inf  # of the demand. An AGV that waits longer for an idle one is stranded
    availability: float = 1.0
    acceleration: float = inf  # in service
    patience: float = 0.0  # an AGV that has waited longer than this for a zone is overtaken there no more
    foresight: float = 0.0  # AGVs that are expected at an edge further apart than this are taken not to meet

    is_due: bool = False  # something has changed since the queue was last served
    has_news: bool = False  # some AGV needs a route, or goes out of service
    has_idle: bool = False  # some AGV has fallen idle, and may still hold its zone
    first_queueing: int = NONE  # the AGV that has waited longest; `next_queueing` leads on
    last_queueing: int = NONE
    stirred: np.uint64 = (
        NO_AGVS  # those that have moved or changed their routes since the queue was last served
    )
    frontier: int = 0  # the nodes in `Floor.frontier`
    first_turn: int = 0  # all turns lie between this and the next
    last_turn: int = 0

    # Of the present rehearsal.
    cast: int = 0  # how many AGVs have a part in it
    rehearsed_moves: int = 0

    # These count up from the start, and so give each of their kind its number.
    servings: int = 0
    searches: int = 0

    # The AGV time that is lost, in all.
    blocked_loaded: float = 0.0
    blocked_empty: float = 0.0
    detours: float = 0.0
    behind_idle: float = 0.0  # of the first two, what was spent behind an idle AGV
    strandings: float = 0.0  # how often one of those waits went on through a break
    booked_at: float = 0.0  # when all these were last brought up to date


@dataclass(kw_only=True)
class Zone:
    """A node, a block, or the docks of a place."""

    room: int = 1  # for that many AGVs
    is_shared: bool = False  # a block for any number of AGVs that go the same way
    first_edge: int = 0  # of those that start here
    end_edge: int = 0  # the one after the last
    first_passage: int = 0  # of a node: through the blocks that an AGV on it always holds
    end_passage: int = 0
    first_member: int = 0  # of a block: the nodes of the steps that claim it, in `Floor.members`
    end_member: int = 0
    is_for_parking: bool = False  # under safe control, which lets no other AGV through

    holders: int = 0  # on a track, each step that holds it counts
    owner: int = NONE  # the last AGV to claim it
    parked: int = NONE  # the AGV that parks on this node, or is bound to
    way: int = NONE  # of the AGVs in a block
    refused_in: int = 0  # the last serving of the queue in which a block had to refuse an AGV
    occupant: int = NONE  # the AGV that holds it, and will still when its present move ends
    first_step: int = NONE  # of the routes that still lead here; `next_here` leads on
    routes: int = 0  # how many those are
    ending: int = 0  # the AGVs whose routes end here, or have ended here
    kept_for: int = NONE  # an AGV that has lost its patience

    booked_at: float = 0.0  # when `held_time` was last brought up to date
    held_time: float = 0.0  # as a share of its room
    blocking_time: float = 0.0  # of the AGVs that waited for it


@dataclass(kw_only=True)
class Edge:
    start: int
    end: int
    reverse: int = NONE
    metres: float
    first_passage: int = 0  # of those through its blocks
    end_passage: int = 0
    routes: int = 0  # that still lead along it


@dataclass(kw_only=True)
class State:
    """This and the next are those of `plant.motion`. A *graph* has those without a load, or those with one."""

    node: int = NONE
    first_move: int = 0  # of those that start here
    end_move: int = 0

    # The search for a route notes these for itself.
    found_in: int = 0  # the last search that came here
    found_by: int = NONE  # the last move of the best way here
    cost: float = 0.0  # of that way
    time: float = 0.0  # at which it comes here
    settled_in: int = 0  # the last search that went on from here


@dataclass(kw_only=True)
class Move:
    """Its times and speeds are those of an AGV in service."""

    graph: int = 0  # the first of its states in `Floor.states`. The next two count from there
    start: int = NONE
    end: int = NONE
    edge: int = NONE
    node: int = NONE  # at its end
    time: float = 0.0
    cost: float = 0.0  # what the router goes by on empty aisles
    starting: float = 0.0  # these two are parts of its time
    waiting: float = 0.0
    metres: float = 0.0
    first_speed: float = 0.0
    last_speed: float = 0.0
    top_speed: float = 0.0


@dataclass(kw_only=True)
class Passage:
    zone: int
    way: int


@dataclass(kw_only=True)
class Step:
    """One move of a route. The next record is the next move."""

    agv: int = NONE
    node: int = NONE  # that it leads to
    edge: int = NONE  # NONE for the step out of a bay, as is the next
    move: int = NONE
    time_left: float = 0.0  # from the start of this step to the end of the route
    next_here: int = NONE  # another AGV's step to the same node
    turn: int = 0  # see `turns`
    rehearsed_turn: int = 0


@dataclass(kw_only=True)
class HeldStep:
    node: int = NONE
    edge: int = NONE  # NONE for the step out of a bay, as is the next
    move: int = NONE


@dataclass(kw_only=True)
class Driver:
    """An AGV, as the floor knows it."""

    stage: int = STANDS
    node: int = NONE  # where it stands, is driving to, or has its bay. Without a track, the zone of its dock
    is_on_track: bool = False  # or at a dock
    bay: int = NONE  # the place beside which it stands, while it is in a bay
    stretch: float = 1.0  # what chance multiplies the times of its present trip by
    speed: float = 0.0  # at the end of its last move
    owed: float = 0.0  # the time out of service that it has still to spend
    idle_since: float = 0.0  # infinite while it has an order
    is_parking: bool = False  # it has no order, and is on its parking point or on the way there
    parking: int = NONE  # that node, until it has left or given it up

    # Its steps are numbered from the start of the run.
    first_held: int = 0
    end_held: int = 0  # the one after the last
    first_kept: int = 0  # under safe control: what `first_held` will be when its present move ends
    state: int = 0  # under openTCS control: at the end of those, in the graph of its goal
    ahead: int = 0  # and how many of them it has not finished

    goal: int = NONE  # the row of `Floor.costs` that its route is for
    is_loaded: bool = False  # on that route
    stays_put: bool = False  # it wants to stand on its node, and takes the route only later
    step: int = 0  # the next of its route
    end_step: int = 0  # the one after the last
    arrives_at: float = 0.0  # at its end, as it was planned
    changes: int = 0  # of the route, in this trip
    last_node: int = NONE  # of its route, until it leaves there
    edge: int = NONE  # which it is driving along
    must_turn: bool = False  # it has got an order, and its route still leads to its parking point

    is_asking: bool = False  # it is in the queue
    next_queueing: int = NONE
    queueing_since: float = 0.0
    booked_at: float = 0.0  # when its wait was last added to the totals
    waits_for: int = NONE  # that zone
    held_back_by: np.uint64 = (
        NO_AGVS  # until one of those stirs, another rehearsal would fail as the last did
    )

    # A rehearsal notes these for itself.
    has_part: bool = False
    is_waiting: bool = False  # in the chain of those that wait for the next
    is_off: bool = False  # it has reached its bay
    rehearsed_step: int = 0


@dataclass(kw_only=True)
class Stand:
    """What the floor knows of a place."""

    dock_zone: int = NONE  # without a track, where its docks are limited
    in_bays: int = 0  # AGVs
    booked_at: float = 0.0  # when `Floor.bay_times` was last brought up to date


class Floor(NamedTuple):
    """Of one run."""

    control: Sequence[Control]  # just one
    zones: Sequence[Zone]
    edges: Sequence[Edge]
    states: Sequence[State]
    drivers: Sequence[Driver]
    steps: Sequence[Step]  # each AGV has twice as many as a graph has states
    held: Sequence[HeldStep]  # each AGV has a ring of them
    stands: Sequence[Stand]
    bay_times: Floats  # [place, AGVs]: for how long that many stood beside it
    frontier: Sequence[Match]  # a heap, of `routing`
    cast: Ints  # the AGVs that have a part in a rehearsal
    chain: Ints  # those of them that wait, each for the next

    # All runs share these.
    moves: Sequence[Move]
    passages: Sequence[Passage]
    members: Ints
    parking: Ints  # the nodes
    parking_goals: Ints  # for each of those: a row of the last four
    goals: Ints  # [place, kind of goal]: the same
    graphs: Ints  # per goal: the first state of the graph that AGVs drive there on
    costs: Floats  # [goal, state]: of the best way there on empty aisles; 0 at rest on the goal's own nodes
    quickest: Floats  # the same for the time of the quickest way
    ways: Ints  # under openTCS control: the first move of the best way, or NONE
