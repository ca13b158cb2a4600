"""The simulator's memory: a board that has more fields, and what no controller sees."""

from typing import NamedTuple

from lpagv.arrays import Flags, Floats, Ints
from lpagv.compiled import inner
from lpagv.policies import board
from lpagv.policies.board import NONE, Record, Records, record

# Running totals. One that ends in `_time` adds up a count over time.
PLACE_TOTALS = "made offered lost stock_time busy_time blocked_time down_time empty_time"
FLOW_TOTALS = "moved offered lost taken waited waiting_time loaded_time"
PRODUCT_TOTALS = "made flow_time"

CLOCK = record(
    "controller is_star only_goal "  # AGVs start back to an only goal by themselves
    "first_agv first_source first_timer "  # actors are numbered: machines, AGVs, sources, timers
    "begun idle deciding events decisions spare_part used_parts first_changed plugged "
    "answered kind origin destination level",  # an order from Python
    "runtime charge_time charging_time since least_wait hop_time",
    "seed",
    base=board.CLOCK,
)
PLACE = record(
    "work trip failure repair "  # numbers of times
    "head tail first_machine spare_machine started leaving jobs trips changed next_changed "
    "holds_parts locked",
    f"{PLACE_TOTALS} since",
    base=board.PLACE,
)
FLOW = record("trip head tail trips", f"{FLOW_TOTALS} share since", base=board.FLOW)
AGV = record("flow part time left resting plugged hops", "mean charge", "job", base=board.AGV)
MACHINE = record("place part time left state failures next", "work life", "job")
SOURCE = record("place flow step gap count stream")  # it feeds the flow, or else the station at the place
STEP = record("product flow work")  # of a route: the time at a place, and then the flow onward
PART = record("step next", "born ready", "job")
PRODUCT = record(floats=PRODUCT_TOTALS)
TIME = record("form phases first count", "mean low mode high cv")  # `first` and `count` are of its samples
NODE = record("who", "key")

WORKING, FAILING, DOWN = range(3)  # what a machine's next event ends
CHARGERS, REVIEW = range(2)  # the timers
BINS, BINS_PER_DOUBLING = 400, 16  # of waits, from the clock's `least_wait` up


class Plant(NamedTuple):
    clock: Records
    places: Records
    flows: Records
    agvs: Records
    machines: Records
    sources: Records
    parts: Records  # a pool, which is replaced by a larger one when it is used up
    products: Records
    agenda: Records  # a tournament of each actor's next event
    ranking: Records  # a tournament of the stations' indices
    waits: Ints  # [flow, bin]
    # These are shared by all runs.
    steps: Records
    times: Records
    samples: Floats
    drives: Floats
    stop: Flags


@inner
def enter(tree: Records, who: int, key: float) -> None:
    """Set a key in a knockout tournament. The least is at tree[1], and a tie goes to the lower number."""
    node = len(tree) // 2 + who
    tree[node].key = key
    while node > 1:
        left = node & ~1
        winner = tree[left + (tree[left + 1].key < tree[left].key)]
        node >>= 1
        tree[node].key, tree[node].who = winner.key, winner.who


@inner
def book_place(place: Record, now: float) -> None:
    span, place.since = now - place.since, now
    place.stock_time += span * place.stock
    place.busy_time += span * (place.started - place.down)
    place.down_time += span * place.down
    if place.holds_parts:
        place.blocked_time += span * place.finished
    else:
        place.blocked_time += span * (min(place.stock, place.machines) - place.started)
    place.empty_time += span * place.leaving


@inner
def book_flow(flow: Record, now: float) -> None:
    span, flow.since = now - flow.since, now
    flow.waiting_time += span * flow.waiting
    flow.loaded_time += span * flow.loaded


@inner
def changing(clock: Record, places: Records, i: int) -> Record:
    """A place whose counts are about to change: its totals are brought up to date, and its index is due."""
    place = places[i]
    book_place(place, clock.now)
    if not place.changed:
        place.changed, place.next_changed, clock.first_changed = 1, clock.first_changed, i
    return place


@inner
def has_spare_part(clock: Record, parts: Records) -> bool:
    return bool(clock.spare_part != NONE or clock.used_parts < len(parts))


@inner
def new_part(clock: Record, parts: Records) -> int:
    part: int = clock.spare_part
    if part == NONE:
        part, clock.used_parts = clock.used_parts, clock.used_parts + 1
    else:
        clock.spare_part = parts[part].next
    parts[part].step, parts[part].born = NONE, clock.now
    return part


@inner
def append(parts: Records, line: Record, part: int) -> None:
    """Put a part last in a station's or a flow's line."""
    parts[part].next = NONE
    if line.head == NONE:
        line.head = part
    else:
        parts[line.tail].next = part
    line.tail = part
