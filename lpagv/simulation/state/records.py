"""The simulator's memory: the board that a controller sees, with all that it does not see.

Records refer to one another by their numbers, with NONE for none. The letters a, f, i, m and s stand for the number of
an AGV, a flow, a place, a machine and a source. A *key* is what a random time is drawn from: see `events/draws`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpagv.arrays import Flags, Floats, Ints
from lpagv.policies.routines.board import Board, SeenAgv, SeenFlow, SeenPlace, SeenStatus, SeenStop
from lpagv.records import NONE

# A machine's next event ends its job or phase, breaks it, or ends its repair.
WORKING, FAILING, DOWN = range(3)
# When the chargers change hands, and when a waiting policy is asked again.
CHARGERS, REVIEW = TIMERS = range(2)
LOADS, STOPS, TRACE = range(3)  # the pools
SAME_CHARGE = 1e-8  # of a full one. Less is rounding, which must not choose between AGVs
WHOLE = 0  # in place of a count of phases left: the job or trip is timed in one piece
_NO_KEY = np.uint64(0)


@dataclass(kw_only=True)
class StatusTotals:
    charging_time: float = 0.0  # of all AGVs together
    queueing_time: float = 0.0  # of those that have run out, and wait for a charger
    loaded_starting: float = 0.0  # these four are parts of the driving, as in `plant.motion`
    loaded_waiting: float = 0.0
    empty_starting: float = 0.0
    empty_waiting: float = 0.0
    # The rest is kept only where AGVs make tours.
    carrying_time: float = 0.0  # of the AGVs with a load aboard
    moving_time: float = 0.0  # of those that drive
    riding_time: float = 0.0  # of the loads on those
    loaded_stop_time: float = 0.0  # the places' stop times that AGVs spent with a load aboard
    empty_stop_time: float = 0.0
    legs: float = 0.0  # of the round, begun so far


@dataclass(kw_only=True)
class Status(SeenStatus, StatusTotals):
    seed: np.uint64 = _NO_KEY
    controller: bool = False  # the policy sees no phases, and may give any number of orders at once
    has_tours: bool = False
    times_stops: bool = False  # each drive and each stop is timed on its own: on tours, or with zones
    reserve: int = 0  # more records than one step of the event loop takes from any pool
    guarded: bool = False  # an AGV that fills up leaves a load that would lock the plant
    interval: float = 0.0  # of the round's timetable; 0 where there is none
    only_goal: int = NONE  # where all loads start at one place: AGVs drive back there before any order
    idle_place: int = NONE  # where an AGV with no order goes
    hop_time: float = 0.0  # a trip that is shorter than this has no length
    least_time: float = 0.0  # where the first bin of waits and lead times ends
    period: float = 0.0  # of the day; 0 where there is none
    span: float = 0.0  # of the log of orders; 0 where there is none
    runtime: float = 0.0  # of a full battery
    charge_time: float = 0.0  # of an empty one
    top_up_below: float = 0.0
    resume_above: float = 0.0
    plans_charging: bool = False  # the policy itself says when an AGV tops up

    # The agenda numbers its actors in this order: machines from 0, AGVs, sources, timers.
    first_agv: int = 0
    first_source: int = 0
    first_timer: int = 0

    until: float = 0.0  # when the run stops next
    begun: bool = False
    tracing: bool = False
    needs_room: bool = False  # a pool must grow before the next step
    decision_due: bool = False  # something has changed since the policy last said to wait
    idle: int = 0  # AGVs
    plugged: int = 0  # AGVs on a charger
    queueing: int = 0  # AGVs that have run out, and wait for one
    carrying: int = 0  # this and the next two are the counts behind the totals of tours
    moving: int = 0
    riding: int = 0
    fleet_booked_at: float = 0.0  # when those were last brought up to date
    next_turn: float = 0.0  # from when on the timetable lets an AGV load at the first stop
    batteries_at: float = 0.0  # when the charges were last brought up to date
    period_number: int = 0  # counts on from day to day
    period_booked_at: float = 0.0  # when its totals were last brought up to date
    first_changed: int = 0  # of the places whose index is out of date; `next_changed` leads on

    # These count up from the start, and so give each of their kind its number.
    events: int = 0
    decisions: int = 0
    assignments: int = 0
    loads: int = 0


@dataclass(kw_only=True)
class PlaceTotals:
    """A total that ends in `_time` adds up a count over time."""

    made: float = 0.0  # parts
    offered: float = 0.0  # parts that came from outside
    lost: float = 0.0  # those that found no room
    stock_time: float = 0.0
    busy_time: float = 0.0  # of its machines, as are the next two
    blocked_time: float = 0.0
    down_time: float = 0.0
    empty_time: float = 0.0  # of the AGVs that left here empty


@dataclass(kw_only=True)
class Place(SeenPlace, PlaceTotals):
    work_time: int = NONE  # this and the next three are numbers of `Plant.times`
    time_to_failure: int = NONE
    repair_time: int = NONE
    empty_trip_time: int = NONE
    load_time: float = 0.0  # this and the next two are 0 where a trip's time includes them
    unload_time: float = 0.0
    stop_time: float = 0.0
    first_machine: int = NONE
    holds_parts: bool = False  # a finished part stays on its machine until an AGV takes it
    a_flow_in: int = NONE  # one of the flows that end here

    first_load: int = NONE  # in the line for its machines
    last_load: int = NONE
    free_machine: int = NONE  # the first; `next_free` leads on
    started: int = 0  # machines that have a part to finish, broken ones included
    leaving: int = 0  # AGVs that left here empty, and are still driving
    jobs: int = 0  # begun so far
    empty_trips: int = 0  # begun from here so far
    locked: bool = False  # it has had a part in a deadlock
    booked_at: float = 0.0  # when its totals were last brought up to date
    changed: bool = True  # its index is out of date
    next_changed: int = NONE


@dataclass(kw_only=True)
class FlowTotals:
    """A total that ends in `_time` adds up a count of loads over time."""

    offered: float = 0.0  # loads
    lost: float = 0.0  # those that found the queue full
    taken: float = 0.0  # those that an AGV took after a wait, which may be 0
    waited: float = 0.0  # the sum of those waits
    moved: float = 0.0  # loads that were delivered
    led: float = 0.0  # the sum of their lead times
    owed: float = 0.0  # those of them that had a due
    punctual: float = 0.0  # and were on time
    waiting_time: float = 0.0
    loaded_time: float = 0.0


@dataclass(kw_only=True)
class Flow(SeenFlow, FlowTotals):
    trip_time: int = NONE  # a number of `Plant.times`. It includes the handling
    loading_share: float = 0.0  # of that time, which passes before the AGV sets out
    share: float = 0.0  # of the parts that its origin's machines finish
    due: float = 0.0  # the longest lead time that is on time; 0 where there is none

    first_load: int = NONE  # in the line for an AGV
    last_load: int = NONE
    first_unbooked: int = NONE  # in that line
    longest_lead: float = 0.0  # of those in `Plant.lead_times`
    trips: int = 0  # begun so far
    booked_at: float = 0.0  # when its totals were last brought up to date


@dataclass(kw_only=True)
class Agv(SeenAgv):
    visit: int = NONE  # its position on the round: where it stands, or is bound for
    has_stopped: bool = False  # it has spent the stop time of the place where it stands
    is_away: bool = False  # from the place where it counts as standing, such as on a parking point

    # Its present trip.
    trip_time: int = NONE  # a number of `Plant.times`, which gives the form
    trip_mean: float = 0.0
    trip_key: np.uint64 = _NO_KEY
    phases_left: int = WHOLE
    hops: int = 0  # the trips of no length that it has made in a row

    has_run_out: bool = False  # and is not yet above `resume_above`
    is_bound: bool = False  # for the chargers, by the charging rule
    plugged: bool = False


@dataclass(kw_only=True)
class Stop(SeenStop):
    load: int = NONE  # which it picks up or drops off
    is_aboard: bool = False  # of a DROP_OFF: its load has been picked up
    assignment: int = 0  # the number of the order that it is part of
    stay: float = 0.0  # the time that the AGV must still stand there, before its action is done


@dataclass(kw_only=True)
class Load:
    """It keeps this record from entering the plant to leaving it, also while it is a part at a station."""

    number: int = 0  # as the trace shows it. It gets a new one for each flow that it takes
    step: int = NONE  # of its product's route, if it has one
    key: np.uint64 = _NO_KEY  # of its times on that route
    entered: float = 0.0  # the plant
    ready: float = 0.0  # when it began to wait for an AGV
    period: int = 0  # in which that was
    due: float = 0.0  # as that of a flow
    next: int = NONE  # in its line


@dataclass(kw_only=True)
class Machine:
    place: int = NONE
    next_free: int = NONE  # at the same place
    state: int = WORKING
    life: float = 0.0  # the working time that is left after its next event, until it fails
    failures: int = 0  # so far

    # Its present job.
    load: int = NONE
    job_time: int = NONE  # a number of `Plant.times`
    job_key: np.uint64 = _NO_KEY
    phases_left: int = WHOLE
    work: float = 0.0  # the time that is left of the job or its phase, after the next event


@dataclass(kw_only=True)
class LoadSource:
    """Loads or parts that come from outside."""

    place: int
    flow: int = NONE  # which it feeds. With NONE, it feeds the station at the place
    step: int = NONE  # the first of its product's route
    gap_time: int  # a number of `Plant.times`
    stream: int  # of its random numbers
    count: int = 0  # of the gaps drawn so far

    # A source that replays the log has no gaps to draw. Its flow is that of its next order.
    order: int = NONE  # the next one
    replay_began: float = 0.0  # when the log's first order came, or would have


@dataclass(kw_only=True)
class LoggedLoad:
    """One load of the log."""

    time: float  # since the first
    flow: int
    period: int
    due: float


@dataclass(kw_only=True)
class PeriodTotals:
    taken: float = 0.0  # loads that became ready in it, and that an AGV has taken since
    waited: float = 0.0  # the sum of their waits
    busy_time: float = 0.0  # of the AGVs that drive, handle or charge


@dataclass(kw_only=True)
class Period(PeriodTotals):
    """Of the day, or an hour of the log."""

    pace: float  # of the sources' clocks


@dataclass(kw_only=True)
class RouteStep:
    """Of a product's route: the work at one place, and then the flow onward. The next record is the next step."""

    product: int
    work_time: int  # a number of `Plant.times`; NONE where the place has no machine
    flow: int  # NONE at the end


@dataclass(kw_only=True)
class ProductTotals:
    made: float = 0.0  # parts that left the plant
    flow_time: float = 0.0  # the sum of their times in it


@dataclass(kw_only=True)
class RandomTime:
    form: int  # a position in `draws.FORMS`
    phases: int
    mean: float
    cv: float
    low: float = 0.0  # this and the next two are for a mean of 1
    mode: float = 0.0
    high: float = 0.0
    first_sample: int = 0
    samples: int = 0  # how many


@dataclass(kw_only=True)
class Match:
    """A node of a knockout tournament: the entrant with the least key below it."""

    entrant: int
    key: float


@dataclass(kw_only=True)
class Pool:
    """Which records of an array are free to use."""

    used: int = 0  # those from here on have never been
    first_returned: int = NONE  # of those that were used and given back; `next` leads on


@dataclass(kw_only=True)
class TraceRow:
    time: float
    event: int  # a position in `tracing.EVENTS`
    agv: int
    load: int  # its number
    at: int
    to: int
    assignment: int


class Plant(NamedTuple):
    """One run. All that it knows is here, so it can stop at any time and go on."""

    status: Sequence[Status]  # just one
    places: Sequence[Place]
    flows: Sequence[Flow]
    agvs: Sequence[Agv]
    machines: Sequence[Machine]
    sources: Sequence[LoadSource]
    products: Sequence[ProductTotals]
    periods: Sequence[Period]
    agenda: Sequence[Match]  # a tournament of each actor's next event
    ranking: Sequence[Match]  # a tournament of minus each station's index
    log: Sequence[LoggedLoad]
    waits: Ints  # [flow, bin]: how many loads waited that long
    lead_times: Ints  # the same for the time from ready until delivered

    # Each of these three has a pool, and is replaced by a longer array when that runs low.
    pools: Sequence[Pool]
    loads: Sequence[Load]
    stops: Sequence[Stop]
    trace: Sequence[TraceRow]

    # All runs share these.
    steps: Sequence[RouteStep]
    times: Sequence[RandomTime]
    samples: Floats
    drives: Floats  # [from, to]: the mean times of empty trips
    loaded_drives: Floats  # the same with a load, for tours
    slowing: Floats  # [has a load, from, to, STARTING or WAITING]. It is empty with traffic, and where there is none
    round: Ints  # the places of its stops
    cancelled: Flags  # just one, which another thread may set


def board_of(plant: Plant) -> Board:
    """A plant has all the fields of a board. A copy of just those would be slower to compile and to hand on."""
    return plant  # type: ignore[return-value]
